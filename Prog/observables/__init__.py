"""What a model measures: operator expressions, and values that its hooks compute."""

from Prog.observables.definitions import Correlation, HookCorrelation, HookScalar, Observable, Scalar
from Prog.observables.measurements import Measurements as Measurements

__all__ = ["Correlation", "HookCorrelation", "HookScalar", "Observable", "Scalar"]
