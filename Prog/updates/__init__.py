"""The update schemes that act on a whole configuration, and the sweep that combines all schemes."""

from Prog.updates.sampler import Sampler
from Prog.updates.statistics import UpdateStatistics

__all__ = ["Sampler", "UpdateStatistics"]
