"""The update schemes that act on a whole configuration, and the sweep that combines all schemes."""

from Prog.updates.sampler import Sampler as Sampler
from Prog.updates.statistics import UpdateStatistics as UpdateStatistics
