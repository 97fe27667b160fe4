"""The directories Temp_k of a scan. A set keeps its directory when the scan is repeated, reordered or extended."""

import os
import shutil
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from Analysis.settings import Errors
from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile
from Libraries.storage import open_bins
from Libraries.storage.configurations import read_checkpoint
from Prog.driver.fingerprint import fingerprint, refuse_edited_model
from Prog.driver.plan import set_directories
from Prog.scanning.grid import Point, identity
from Prog.settings import HamName

_MARK = "! Written by cyalf scan. Each directory Temp_k is an independent run with its own `parameters`.\n"
_TOP = f"{_MARK}\n&VAR_TEMP\nN_exchange_steps = 0\n/\n"


def claim(top: Path) -> None:
    """Make `top` the directory of a scan, unless it is that of another run."""
    path = top / "parameters"
    if path.exists() and ParameterFile.read(path).text.startswith(_MARK):
        return
    if path.exists() or set_directories(top):
        raise InputError(f"{top} holds a run that is not a scan. Choose another directory for the scan.")
    top.mkdir(parents=True, exist_ok=True)
    ParameterFile(_TOP).write(path)


def place(points: Sequence[Point], top: Path, seed: int | None) -> list[Path]:
    """The directory of each point, with its `parameters` up to date."""
    existing = set_directories(top)
    known = _identities(existing, points)
    directories = []
    for point in points:
        directory = known.get(identity(point.model, point.file))
        if directory is None:
            directory = top / f"Temp_{len(existing)}"
            _create(directory, point, None if seed is None else [seed, len(existing)])
            existing.append(directory)
        else:
            _refuse_stale_bins(directory, point)
            old = ParameterFile.read(directory / "parameters")
            if old.load(Errors).values() != point.file.load(Errors).values():
                print(f"notice: VAR_errors in {old.source} is replaced by that of the scan.", file=sys.stderr)
            if old.text != point.file.text:
                point.file.write(directory / "parameters")
        directories.append(directory)
    return directories


def count_bins(directory: Path) -> int:
    store = open_bins(directory)
    return max((store.count(name) for name in store.names), default=0)


def _refuse_stale_bins(directory: Path, point: Point) -> None:
    """A finished set is not run again, so no run would notice that the model's code has changed."""
    path = next(directory.glob("confout_0*"), None)
    if path and count_bins(directory) and (now := fingerprint(point.file.load(point.model))):
        refuse_edited_model(now, read_checkpoint(path).configuration.state, directory)


def _identities(directories: Sequence[Path], points: Sequence[Point]) -> dict[object, Path]:
    models = {point.file.load(HamName).ham_name.lower(): point.model for point in points}
    found: dict[object, Path] = {}
    for directory in directories:
        file = ParameterFile.read(directory / "parameters")
        if model := models.get(file.load(HamName).ham_name.lower()):
            found.setdefault(identity(model, file), directory)
    return found


def _create(directory: Path, point: Point, entropy: list[int] | None) -> None:
    """The directory appears complete or not at all. Each set has a seed of its own, so their errors are independent."""
    draft = directory.with_name(".new_set")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    point.file.write(draft / "parameters")
    (draft / "seeds").write_text(f"{np.random.SeedSequence(entropy).generate_state(1)[0] >> 1}\n")
    if source := point.source:
        # Only a later `cyalf run` in this directory needs the link, and not every file system has links.
        with suppress(OSError):
            (draft / source.name).symlink_to(os.path.relpath(source.resolve(), directory.resolve()))
    draft.rename(directory)
