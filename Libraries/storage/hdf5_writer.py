"""Appends to `data.h5`. The HDF5 library writes into memory only; the journal brings its writes to the file."""

import fcntl
import os
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice
from Libraries.storage.bins import Bin, CorrelationBin, ScalarBin
from Libraries.storage.changes import Change, PendingFile, require_size
from Libraries.storage.hdf5_files import READABLE_BY, VERSION_ATTRIBUTE, as_pairs, reading, set_attributes
from Libraries.storage.hdf5_reader import DATA
from Libraries.storage.messages import FORMAT_VERSION, notice
from Libraries.storage.parameters import Record
from Libraries.storage.store import BinStore

CHUNK_BYTES = 4096  # Small bins share a chunk, so that a million of them are read quickly.


class HDF5Writer:
    def __init__(self, store: BinStore, parameters: Record) -> None:
        self._path = store.directory / DATA
        self._counts = {name: store.count(name) for name in store.names}
        self._datasets: dict[tuple[str, str], h5py.h5d.DatasetID] = {}
        self._guard: int | None = None
        self._pending = PendingFile(self._path)
        # Without a chunk cache, a new bin is written alone and not with the rest of its chunk.
        with reading(self._path):
            self._file = h5py.File(
                self._pending, "r+" if self._pending.size else "w", libver=READABLE_BY, rdcc_nbytes=0
            )
            if VERSION_ATTRIBUTE not in self._file.attrs:
                set_attributes(self._file, {VERSION_ATTRIBUTE: FORMAT_VERSION})
            recorded = self._file.require_group("parameters")
            for namelist, values in parameters.items():
                group = recorded.require_group(namelist)
                set_attributes(group, {name: value for name, value in values.items() if name not in group.attrs})
            fixed = [name for name in store.names if not _can_grow(self._file[name])]
        if fixed:
            self._file.close()
            raise InputError(
                f"The datasets of {fixed[0]} in {self._path} have a fixed length. "
                "`cyalf convert --to hdf5` makes a copy of the directory that can be continued."
            )
        self._keep_other_writers_out()

    def append(self, series: Mapping[str, Bin]) -> tuple[list[Change], dict[str, bytes]]:
        require_size(self._path, self._pending.stored_size)
        with reading(self._path):
            for name, bins in series.items():
                parts = datasets_of(bins)
                if name not in self._counts:
                    self._create(name, bins, parts)
                    self._counts[name] = 0
                for part, array in parts.items():
                    self._extend(name, part, array)
                self._counts[name] += len(bins.sign)
            self._file.flush()
        return [self._pending.take_change()], {}

    def committed(self) -> None:
        self._keep_other_writers_out()

    def close(self) -> list[Change]:
        self._datasets.clear()
        try:
            with reading(self._path):
                self._file.close()
        finally:
            if self._guard is not None:
                os.close(self._guard)
                self._guard = None
        return [self._pending.take_change()]

    def _keep_other_writers_out(self) -> None:
        """Hold the lock of an HDF5 reader: other programs can then open the file to read, but not to write.

        One that has it open for writing already would cut off the new bins when it closes. It is left the old inode.
        """
        if self._guard is not None or not self._path.exists():
            return
        self._guard = os.open(self._path, os.O_RDONLY)
        try:
            fcntl.flock(self._guard, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._guard)
            self._guard = None
            notice(f"another program has {self._path} open for writing. What it writes from now on is discarded.")
            _replace_by_copy(self._path.resolve())
            self._keep_other_writers_out()
        except OSError:
            pass  # The file system has no flock.

    def _extend(self, name: str, part: str, array: NDArray[Any]) -> None:
        # h5py's low-level calls take a fraction of the time of resize() and slicing.
        if (name, part) not in self._datasets:
            self._datasets[name, part] = self._file[name][part].id
        dataset, count = self._datasets[name, part], self._counts[name]
        dataset.set_extent((count + len(array), *array.shape[1:]))
        space = dataset.get_space()
        space.select_hyperslab((count,) + (0,) * (array.ndim - 1), array.shape)
        dataset.write(h5py.h5s.create_simple(array.shape), space, array, h5py.h5t.NATIVE_DOUBLE)

    def _create(self, name: str, bins: Bin, parts: dict[str, NDArray[Any]]) -> None:
        group = self._file.create_group(name)
        for part, array in parts.items():
            shape = array.shape[1:]
            chunks = (max(1, CHUNK_BYTES // array[0].nbytes), *shape)
            dataset = group.create_dataset(part, (0, *shape), float, maxshape=(None, *shape), chunks=chunks)
            set_attributes(dataset, {"is_complex": part != "sign"})
        if isinstance(bins, ScalarBin):
            set_attributes(group, {"analysis_mode": bins.analysis_mode})
            if bins.description:
                set_attributes(group, {"description": bins.description.split("\n")})
            return
        set_attributes(group, {"Channel": bins.channel, "dtau": float(bins.dtau)})
        for parent in (group, self._file):
            if "lattice" not in parent:
                set_attributes(parent.create_group("lattice"), _lattice_attributes(bins.lattice))


def datasets_of(bins: Bin) -> dict[str, NDArray[Any]]:
    sign = bins.sign.astype(float)
    if isinstance(bins, CorrelationBin):
        return {"obser": as_pairs(bins.values.swapaxes(1, 2)), "sign": sign, "back": as_pairs(bins.background)}
    return {"obser": as_pairs(bins.values), "sign": sign}


def _can_grow(group: h5py.Group) -> bool:
    return all(group[part].maxshape[0] is None for part in ("obser", "sign", "back") if part in group)


def _lattice_attributes(lattice: Lattice) -> dict[str, Any]:
    return {
        **{vector: getattr(lattice, vector) for vector in ("a1", "a2", "L1", "L2")},
        # ALF 2.4 reads each of these two under the other's name, and later versions do not.
        "Norb": lattice.n_orbitals,
        "N_coord": lattice.n_orbitals,
        "Coordination": lattice.coordination,
        "Ndim": lattice.orbitals.shape[1],
        **{f"Orbital{number}": position for number, position in enumerate(lattice.orbitals, 1)},
    }


def _replace_by_copy(path: Path) -> None:
    copy = path.with_name("cyalf.copy")
    try:
        shutil.copy2(path, copy)
        with copy.open("rb") as file:
            os.fsync(file.fileno())
        os.replace(copy, path)
    finally:
        with suppress(FileNotFoundError):
            copy.unlink()
