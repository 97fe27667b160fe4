"""Copy a run directory with its bins and configurations in the other format. The original stays as it is."""

import argparse
import shutil
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from Libraries.exceptions import InputError, exit_status
from Libraries.storage.configurations import encode, read_checkpoint
from Libraries.storage.decision import DECISION
from Libraries.storage.directory import FORMATS, open_bins, open_writer
from Libraries.storage.hdf5_reader import DATA, HDF5Store
from Libraries.storage.journal import JOURNAL, STAGED, Journal, recover
from Libraries.storage.lock import LOCK, DirectoryLock
from Libraries.storage.messages import notice
from Libraries.storage.resume import CONFIGURATION_NAME
from Libraries.storage.store import BinStore
from Libraries.storage.text_store import RECORD


def convert(source: Path, target: Path, format: str | None = None, n_slices: int | None = None) -> int:
    """Returns the number of observables. The target appears only when it is complete."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists already. Name a new directory.")
    if not source.is_dir():
        raise InputError(f"{source} is not a directory. Name the directory of a run.")
    parts = [Path(), *sorted(path.relative_to(source) for path in source.glob("Temp_*") if path.is_dir())]
    target.absolute().parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="cyalf.converting.", dir=target.absolute().parent) as scratch:
        draft = Path(scratch) / "run"
        count = sum(_convert_one(source / part, draft / part, format, n_slices) for part in parts)
        if not count:
            raise InputError(f"{source} holds no bins. Name the directory of a run.")
        draft.replace(target)
    return count


def _convert_one(source: Path, target: Path, format: str | None, n_slices: int | None) -> int:
    if any(source.glob(STAGED + "*")) or (source / JOURNAL).exists():
        # Either a job is running, which the lock tells, or its last configurations may not be in place yet.
        lock = DirectoryLock(source)
        try:
            recover(source)
        finally:
            lock.release()
    store = open_bins(source)
    format = format or ("text" if store.format == "hdf5" else "hdf5")
    target.mkdir()
    if store.names:
        _copy_bins(store, target, format)
    if isinstance(store, HDF5Store) and store.ignored:
        notice(
            f"{', '.join(store.ignored)} in {source / DATA}: not an observable of ALF 2.4, kept in the original only."
        )
    converted = {DATA, RECORD, LOCK, DECISION, *store.names, *(f"{name}_info" for name in store.names)}
    # Of two configurations that get the same name, the later one stays.
    for path in sorted(source.iterdir(), key=lambda path: path.lstat().st_mtime_ns):
        if CONFIGURATION_NAME.fullmatch(path.name):
            _copy_configuration(path, target, format, n_slices)
        elif path.name not in converted and path.is_file():
            shutil.copyfile(path, target / path.name)
    return len(store.names)


def _copy_bins(store: BinStore, target: Path, format: str) -> None:
    writer, journal = open_writer(open_bins(target), format, store.parameters), Journal(target)
    try:
        for name in store.names:
            for block in store.chunks(name):
                journal.commit(*writer.append({name: block}), sync=False)
    finally:
        changes = writer.close()
    journal.commit(changes, {}, sync=False)
    journal.close()


def _copy_configuration(path: Path, target: Path, format: str, n_slices: int | None) -> None:
    checkpoint = read_checkpoint(path)
    fields = checkpoint.configuration.fields
    if format == "hdf5" and fields.ndim == 1:
        if n_slices is None:
            notice(f"{path} does not record its shape and stays text, which cyalf reads. For ALF 2.4, give --slices.")
            format = "text"
        elif n_slices < 1 or fields.size % n_slices:
            raise InputError(f"The {fields.size} fields of {path} do not make {n_slices} slices. Correct --slices.")
        else:
            shaped = replace(checkpoint.configuration, fields=fields.reshape(n_slices, fields.size // n_slices))
            checkpoint = replace(checkpoint, configuration=shaped)
    (target / path.with_suffix(".h5" if format == "hdf5" else "").name).write_bytes(encode(checkpoint, format))


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="cyalf convert", description=__doc__)
    parser.add_argument("source", type=Path, help="a run directory")
    parser.add_argument("target", type=Path, help="the new directory")
    parser.add_argument("--to", choices=FORMATS, help="the format of the copy (default: the other one)")
    parser.add_argument("--slices", type=int, help="number of time slices, which ALF's text configurations lack")
    options = parser.parse_args(argv)

    def run() -> None:
        count = convert(options.source, options.target, options.to, options.slices)
        print(f"Wrote {count} observables to {options.target}.")

    return exit_status(run)


if __name__ == "__main__":
    sys.exit(main())
