"""Bins of a chain, without a run directory."""

import numpy as np

from Prog.engine.chain import Chain
from Prog.engine.model import Schedule
from Prog.observables import Measurements


def measuring_chain(ham, observables, seed=1, time_displaced=True, amplitude=1.0, **hooks):
    model, rng = ham.freeze(), np.random.default_rng(seed)
    measurements = Measurements(observables, model, time_displaced, **hooks)
    chain = Chain(
        model,
        ham.initial_fields(rng),
        rng,
        schedule=Schedule(amplitude=amplitude),
        equal_time=measurements.equal_time,
        displaced=measurements.displaced,
        observer=measurements.observer,
        observer_t=measurements.observer_t,
    )
    measurements.attach(chain)
    return chain, measurements


def frozen_bin(ham, observables, **options):
    """One sweep over random fields, without updates."""
    chain, measurements = measuring_chain(ham, observables, **options)
    chain.sweep(update=False)
    return measurements.bin(chain)
