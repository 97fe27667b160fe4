"""Analytic continuation by the stochastic and the classic maximum entropy method."""

from Libraries.maxent.classic import classic_maxent
from Libraries.maxent.correlator import Correlator
from Libraries.maxent.spectrum import ContinuationWarning, Spectrum
from Libraries.maxent.stochastic import StochasticSpectrum, stochastic_maxent

__all__ = [
    "ContinuationWarning",
    "Correlator",
    "Spectrum",
    "StochasticSpectrum",
    "classic_maxent",
    "stochastic_maxent",
]
