"""The two ways into a run directory: `open_bins` to read, `RunDirectory` to add bins."""

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from Libraries.exceptions import CyalfError, InputError, PrecisionError
from Libraries.storage.bins import Bin, as_series, is_observable_name, layout_differences, layout_of
from Libraries.storage.configurations import Checkpoint, Configuration, encode
from Libraries.storage.hdf5_reader import DATA, HDF5Store
from Libraries.storage.hdf5_writer import HDF5Writer
from Libraries.storage.journal import Agreement, Journal, recover
from Libraries.storage.lock import DirectoryLock
from Libraries.storage.messages import notice
from Libraries.storage.parameters import Record, differences, normalized
from Libraries.storage.resume import fitted_fields, starting_points
from Libraries.storage.snapshot import Snapshot, consistently
from Libraries.storage.store import BinStore, BinWriter
from Libraries.storage.text_store import TextStore, TextWriter

FORMATS = ("hdf5", "text")
SYNC_SECONDS = 1.0  # A bin that took less is not worth waiting for the disk.


def open_bins(directory: str | os.PathLike[str] = ".") -> BinStore:
    """The bins in `data.h5`, or else the text bins. Writes nothing, and works during a run and after a kill."""
    path = Path(directory).absolute()
    if not path.is_dir():
        raise InputError(f"{directory} is not a directory. Name the directory of a run.")

    def read(snapshot: Snapshot) -> tuple[BinStore, bool]:
        sizes = snapshot.sizes(lambda name: name == DATA or is_observable_name(name))
        return (HDF5Store(snapshot), len(sizes) > 1) if DATA in sizes else (TextStore(snapshot), False)

    store, both = consistently(path, read)
    if both:
        notice(f"{directory} holds both {DATA} and text bins. The text bins are ignored.")
    return store


def open_writer(store: BinStore, format: str, parameters: Record) -> BinWriter:
    if isinstance(store, TextStore) and format == "text":
        return TextWriter(store, parameters)
    return HDF5Writer(store, parameters)


def choose_format(store: BinStore, wanted: str | None) -> str:
    if store.format == "text" and not store.names:
        return wanted or "hdf5"
    if wanted not in (None, store.format):
        raise InputError(
            f"{store.directory} holds bins in the format {store.format}, but {wanted} is asked for. "
            f"Leave the format open, or convert the directory with `cyalf convert --to {wanted}`."
        )
    return store.format


class RunDirectory:
    """A directory, locked for one job, that takes bins together with the configurations of all its chains.

    Opening it recovers from a kill and refuses changed `parameters`, {namelist: {name: value}}. `field_types` has the
    type of each vertex. `format` is "hdf5", "text", or None for that of the stored bins and else HDF5. Use it in a
    `with` statement, or call `close`.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        parameters: Mapping[str, Mapping[str, Any]],
        field_types: ArrayLike,
        n_slices: int,
        format: str | None = None,
    ) -> None:
        if format not in (None, *FORMATS):
            raise InputError(f"The format of the bins is 'hdf5' or 'text', not {format!r}.")
        self.directory = Path(directory).absolute()
        self._field_types, self._n_slices = np.array(field_types, int), n_slices
        self._journal = Journal(self.directory)
        self._writer: BinWriter | None = None
        self.directory.mkdir(parents=True, exist_ok=True)
        with ExitStack() as on_failure:
            self._lock = DirectoryLock(self.directory)
            on_failure.callback(self._lock.release)
            recover(self.directory)
            store = open_bins(self.directory)
            self.format = choose_format(store, format)
            record = normalized(parameters)
            self._compare(store, record)
            self._counts = {name: store.count(name) for name in store.names}
            kept = [name for name, count in self._counts.items() if count or self.format == "hdf5"]
            self._layouts = {name: store.read(name, 0, 0) for name in kept}
            self._writer = open_writer(store, self.format, record)
            on_failure.pop_all()
        self._bin_began = time.monotonic()
        self._synced: bool | None = None  # Whether the last commit, if any, waited for the disk.

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def n_bins(self) -> int:
        """The most bins that any observable has."""
        return max(self._counts.values(), default=0)

    def configurations(self, n_chains: int) -> list[Configuration]:
        """Where each chain continues. Those that have no file of their own borrow another's fields.

        The list is empty if the directory has no configuration. The caller's seeds must then depend on `n_bins`, or
        the first bins would be repeated.
        """
        return starting_points(self.directory, n_chains, sum(self._counts.values()), self._n_slices, self._field_types)

    def commit(
        self, bins: Mapping[str, Bin], configurations: Sequence[Configuration], *, _agree: Agreement | None = None
    ) -> None:
        """Store one bin of each observable and `confout_n` for each chain n, all or nothing.

        `_agree` is the driver's, for directories that commit as one.
        """
        if self._writer is None:
            raise CyalfError(f"{self.directory} is closed. Open it again to add bins.")
        series = {name: as_series(name, one) for name, one in bins.items()}
        self._check_layouts(series)
        files = self._encode(configurations, sum(self._counts.values()) + len(series))
        sync = time.monotonic() - self._bin_began >= SYNC_SECONDS
        try:
            self._lock.verify()
            changes, replacements = self._writer.append(series)
            self._journal.commit(changes, replacements | files, sync, _agree)
            self._writer.committed()
        except BaseException as failure:
            writer, self._writer = self._writer, None
            with suppress(Exception):
                writer.close()
            if isinstance(failure, OSError):
                raise CyalfError(
                    f"Cannot store bin {self.n_bins + 1} in {self.directory}: {failure.strerror or failure}. "
                    "The earlier bins are intact. Remove the cause and start again to continue."
                ) from failure
            raise
        for name, one in series.items():
            self._counts[name] = self._counts.get(name, 0) + 1
            if name not in self._layouts:
                self._layouts[name] = layout_of(one)
        self._bin_began, self._synced = time.monotonic(), sync

    def close(self) -> None:
        writer, self._writer = self._writer, None
        try:
            with suppress(OSError, CyalfError):  # This only tidies up: every bin is stored already.
                changes = writer.close() if writer else []
                if writer and self._synced is not None:
                    self._lock.verify()
                    self._journal.commit(changes, {}, self._synced)
                    self._journal.close()
        finally:
            self._lock.release()

    def _compare(self, store: BinStore, record: Record) -> None:
        if changed := differences(store.parameters, record):
            raise InputError(
                f"The bins in {self.directory} belong to other parameters:\n"
                + "".join(f"  {line}\n" for line in changed)
                + "Restore these values, or use a new directory."
            )
        if store.names and record and not store.parameters:
            notice(f"the bins in {self.directory} record no parameters. The present ones are taken to be theirs.")

    def _check_layouts(self, series: Mapping[str, Bin]) -> None:
        found = [
            f"  {name}: {difference}\n"
            for name, one in series.items()
            if name in self._layouts
            for difference in layout_differences(self._layouts[name], one)
        ]
        if found:
            raise InputError(
                f"The new bins do not fit those in {self.directory}:\n{''.join(found)}Use a new directory."
            )

    def _encode(self, configurations: Sequence[Configuration], stamp: int) -> dict[str, bytes]:
        files = {}
        for chain, configuration in enumerate(configurations):
            if not np.isfinite(configuration.fields).all():
                raise PrecisionError(f"The fields of chain {chain} hold NaN or infinity. Earlier bins are intact.")
            checkpoint = Checkpoint(configuration, self._field_types, stamp)
            fitted_fields(f"The configuration of chain {chain}", checkpoint, self._n_slices, self._field_types)
            files[f"confout_{chain}{'.h5' if self.format == 'hdf5' else ''}"] = encode(checkpoint, self.format)
        return files
