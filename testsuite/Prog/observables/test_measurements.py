"""Declared observables become bins; hooks and expressions agree; faulty declarations are explained."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from Libraries.exceptions import InputError, ModelError
from Libraries.lattices import Lattice
from Libraries.wick import c, cdag, density, hop
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.observables import Correlation, HookCorrelation, HookScalar, Measurements, Scalar
from testsuite.measuring import frozen_bin, measuring_chain

LADDER = {"Lattice_type": "N_leg_ladder", "L1": 3, "L2": 2, "Beta": 0.4, "Mz": False, "ham_chem": 0.7, "Phi_X": 0.2}
CELLS = 2 * np.arange(3)


@pytest.mark.parametrize("projector", [False, True])
def test_hooks_give_the_bins_of_the_expressions(projector):
    ham = Hubbard(**LADDER, Projector=projector, Theta=0.2)

    def obser_t(m, gt0, g0t, g00, gtt, fields):
        later, origin = 2 - 2 * gtt[0].diagonal(), 2 - 2 * g00[0].diagonal()
        return {"Own_tau": (np.outer(later, origin) - 2 * g0t[0].T * gt0[0], later)}

    def obser(time_slice, green, fields):
        matrix, background = obser_t(0, green, green - np.eye(6), green, green, fields)["Own_tau"]
        return {"Own_eq": (matrix, background), "Own_scal": [background.sum(), -2 * green[0, 1, 0]]}

    observables = [
        Correlation("Den", [density(CELLS), density(CELLS + 1)], background=True),
        Scalar("Den", density(ham.sites), hop(0, 1)),
        HookCorrelation("Own", times="both"),
        HookScalar("Own", 2),
    ]
    chain, measurements = measuring_chain(ham, observables, obser=obser, obser_t=obser_t)
    for _ in range(2):
        chain.sweep()
        chain.measure(displaced=True, weight=0.3)
        bins = measurements.bin(chain)
        for suffix in ("scal", "eq", "tau"):
            own, compiled = vars(bins[f"Own_{suffix}"]), vars(bins[f"Den_{suffix}"])
            for key in own.keys() & {"values", "background", "sign"}:
                assert_allclose(own[key], compiled[key], atol=1e-11, err_msg=f"{suffix} {key}")
    assert (bins["Own_eq"].channel, bins["Own_tau"].channel) == ("--", "T0" if projector else "PH")
    assert bins["Den_tau"].values.shape == (2, 2, 5, 3)
    assert measurements.bin(chain) == {}


def test_a_hook_sees_the_fields_of_its_slice():
    def obser(time_slice, green, fields):
        return {"Field_scal": fields[time_slice - 1, 0]}

    chain, measurements = measuring_chain(Hubbard(L1=4, L2=1, Beta=0.4), [HookScalar("Field")], obser=obser)
    chain.sweep(update=False)
    assert_allclose(measurements.bin(chain)["Field_scal"].values, np.average(chain.fields[:, 0], weights=[2, 2, 2, 1]))


def test_a_hook_for_displaced_times_rests_without_them():
    observables = [HookCorrelation("Own", times="tau"), Scalar("Part", density(0))]
    bins = frozen_bin(Hubbard(**LADDER), observables, time_displaced=False, obser_t=lambda *_: 1 / 0)
    assert list(bins) == ["Part_scal"]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        (None, "must return a dict with the keys .'Own_eq', 'Own_scal'., but its result is a NoneType"),
        ({"Own": 1.0}, r"its result has \['Own'\]"),
        ({"Own_scal": 1.0, "Own_eq": np.eye(6)}, r"shape \(\) for Own_scal"),
        ({"Own_scal": [1, 2], "Own_eq": np.ones(6)}, r"shape \(6,\) for Own_eq"),
        ({"Own_scal": [1, 2], "Own_eq": (np.eye(6), 0.0)}, "background of Own_eq"),
    ],
)
def test_a_wrong_result_of_a_hook_is_explained(result, message):
    with pytest.raises(ModelError, match=message):
        frozen_bin(Hubbard(**LADDER), [HookScalar("Own", 2), HookCorrelation("Own")], obser=lambda *_: result)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Scalar("A", density(6)), "A acts on site 6"),
        (lambda: Scalar("A", density(-1)), "A acts on site -1"),
        (lambda: Scalar("A", density(0, 1)), "A acts on flavor 1"),
        (lambda: Scalar("A", cdag(0, 0, 2) * c(0, 0, 2)), "A acts on color 2"),
        (lambda: Scalar("A", density("x")), "symbolic"),
        (lambda: Scalar("A", cdag(0, 0, "a") * c(0)), "A: The color index 'a' appears only once"),
        (lambda: Scalar("A", 3.0), "needs operator expressions"),
        (lambda: Scalar("../A", density(0)), "cannot name an observable"),
        (lambda: Scalar("Part", density(0)), "Two observables are called Part_scal"),
        (lambda: density(0), "Scalar and Correlation objects"),
        (lambda: HookScalar("A"), "defines no obser"),
        (lambda: HookScalar("A", 0), "at least one component"),
        (lambda: Correlation("A", density(np.arange(6))), "one entry for each of the 3 cells"),
        (lambda: Correlation("A", density(CELLS), channel="T0"), "channel of A"),
        (lambda: Correlation("A", density(CELLS), times="equal"), "times of A"),
        (lambda: Correlation("A", density(CELLS), background=[density(CELLS)] * 2), "number of orbitals"),
        (lambda: Correlation("A", c(CELLS), cdag(CELLS), background=True), "sums over operators"),
        (lambda: Correlation("A", density(CELLS), lattice=Lattice((1, 0), (0, 1), (1, 0), (0, 3))), "other cells"),
    ],
)
def test_a_faulty_observable_is_named_at_set_up(declare, message):
    with pytest.raises(InputError, match=message):
        Measurements([Scalar("Part", density(0)), declare()], Hubbard(**LADDER).freeze(), True)


def test_a_hook_without_observables_is_refused():
    with pytest.raises(ModelError, match="no HookScalar or HookCorrelation"):
        Measurements([], Hubbard(**LADDER).freeze(), False, obser=lambda *_: {})
