"""The bins and configurations of a run directory, as ALF's text files or in HDF5."""

from Libraries.storage.bins import Bin, CorrelationBin, ScalarBin
from Libraries.storage.configurations import Configuration
from Libraries.storage.directory import RunDirectory, open_bins
from Libraries.storage.store import BinStore

__all__ = ["Bin", "BinStore", "Configuration", "CorrelationBin", "RunDirectory", "ScalarBin", "open_bins"]
