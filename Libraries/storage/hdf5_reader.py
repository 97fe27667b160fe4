"""Reads `data.h5`."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import h5py
import numpy as np

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice
from Libraries.storage.bins import SUFFIXES, Bin, CorrelationBin, ScalarBin, is_observable_name, with_arrays
from Libraries.storage.hdf5_files import VERSION_ATTRIBUTE, as_text, attribute, from_pairs, member, numbers, reading
from Libraries.storage.messages import check_version, notice
from Libraries.storage.parameters import normalized
from Libraries.storage.snapshot import Snapshot, consistently
from Libraries.storage.store import BinStore

DATA = "data.h5"
_BUFFER_BYTES = 1 << 15  # ALF stores each bin as a chunk of its own; this serves many of them with one read.


class HDF5Store(BinStore):
    format = "hdf5"

    def __init__(self, snapshot: Snapshot) -> None:
        self.directory = snapshot.directory
        self._path = self.directory / DATA
        self._described: dict[str, tuple[Bin, int] | InputError] = {}
        self._notices: dict[str, str] = {}
        with self._open(snapshot) as file:
            check_version(self._path, int(attribute(file, VERSION_ATTRIBUTE, 1)))
            recorded = member(file, "parameters", h5py.Group) if "parameters" in file else {}
            self.parameters = normalized({name: dict(member(recorded, name, h5py.Group).attrs) for name in recorded})
            members = sorted(as_text(name) for name in file)
            self.names = tuple(name for name in members if is_observable_name(name))
            self.ignored = tuple(name for name in members if name not in (*self.names, "parameters", "lattice"))
            for name in self.names:
                try:
                    with reading(self._place(name)):
                        self._described[name] = self._inspect(name, member(file, name, h5py.Group))
                except InputError as failure:  # The other observables stay readable.
                    self._described[name] = failure
        for name in self.ignored:
            if name.endswith(SUFFIXES):
                notice(f"{name!r} in {self._path} is skipped, because its name is not safe as a file name.")

    @contextmanager
    def _open(self, snapshot: Snapshot) -> Iterator[h5py.File]:
        with reading(self._path), h5py.File(io.BufferedReader(snapshot.open(DATA), _BUFFER_BYTES)) as file:
            yield file

    def _inspect(self, name: str, group: h5py.Group) -> tuple[Bin, int]:
        scalar = name.endswith("_scal")
        shapes = {part: numbers(group, part).shape for part in ("obser", "sign", "back")[: 2 if scalar else 3]}
        shape = shapes["obser"][1:]
        layout: Bin
        if len(shape) != (2 if scalar else 5) or shape[-1] != 2 or 0 in shape or len(shapes["sign"]) != 1:
            raise ValueError(f"obser has the shape {shapes['obser']} and sign {shapes['sign']}")
        values, sign = np.empty((0, *shape[:-1]), complex), np.empty(0)
        if scalar:
            mode, description = attribute(group, "analysis_mode", "identity"), attribute(group, "description", "")
            layout = ScalarBin(values, sign, as_text(mode), as_text(description))
        else:
            n_orbitals = shape[0]
            lattice = _lattice(member(group if "lattice" in group else group.file, "lattice", h5py.Group), n_orbitals)
            if (shape[1], shape[3], shapes["back"][1:]) != (n_orbitals, lattice.n_cells, (n_orbitals, 2)):
                raise ValueError(f"the shapes {shapes} do not fit each other or a lattice of {lattice.n_cells} cells")
            dtau, channel = float(attribute(group, "dtau")), as_text(attribute(group, "Channel", "--"))
            layout = CorrelationBin(values, np.empty((0, n_orbitals), complex), sign, lattice, dtau, channel)
        lengths = {part: shape[0] for part, shape in shapes.items()}
        count, longest = min(lengths.values()), max(lengths.values())
        if longest > count + 1:
            raise ValueError(f"its parts have different numbers of bins, {lengths}")
        if longest > count:
            self._notices[name] = f"the last bin of {self._place(name)} is incomplete and is skipped."
        return layout, count

    def _place(self, name: str) -> str:
        return f"{name} in {self._path}"

    def _describe(self, name: str) -> tuple[Bin, int]:
        described = self._described[name]
        if isinstance(described, InputError):
            raise described
        if name in self._notices:
            notice(self._notices.pop(name))
        return described

    def _read(self, name: str, start: int, stop: int) -> Bin:
        layout = self._describe(name)[0]

        def read(snapshot: Snapshot) -> Bin:
            with self._open(snapshot) as file, reading(self._place(name)):
                group = member(file, name, h5py.Group)
                parts = {
                    "values": from_pairs(numbers(group, "obser")[start:stop]),
                    "sign": numbers(group, "sign")[start:stop].astype(float),
                }
                if parts["values"].shape != (stop - start, *layout.values.shape[1:]):
                    raise InputError(f"{self._path} was replaced while it was being read. Open it again.")
                if isinstance(layout, CorrelationBin):
                    parts["values"] = parts["values"].swapaxes(1, 2)
                    parts["background"] = from_pairs(numbers(group, "back")[start:stop])
            return with_arrays(layout, parts)

        return consistently(self.directory, read)


def _lattice(group: h5py.Group, n_orbitals: int) -> Lattice:
    # ALF 2.4 stores Norb and N_coord each under the other's name, and nothing marks the later fix.
    norb, n_coord = int(attribute(group, "Norb", n_orbitals)), int(attribute(group, "N_coord", n_orbitals))
    coordination = int(attribute(group, "Coordination", n_coord if norb == n_orbitals else norb))
    a1, a2, L1, L2 = (attribute(group, vector) for vector in ("a1", "a2", "L1", "L2"))
    orbitals = [attribute(group, f"Orbital{orbital + 1}") for orbital in range(n_orbitals)]
    try:
        return Lattice(a1, a2, L1, L2, orbitals, coordination)
    except InputError as cause:
        raise ValueError(str(cause)) from cause
