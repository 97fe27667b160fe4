"""Reads and appends to the text bins of a directory."""

import json
import os
from collections.abc import Mapping

from Libraries.exceptions import InputError
from Libraries.storage.bins import Bin, is_observable_name
from Libraries.storage.changes import ABSENT, Change, size_of
from Libraries.storage.messages import FORMAT_VERSION, check_version, damaged, notice
from Libraries.storage.parameters import Record, merged, normalized
from Libraries.storage.snapshot import Snapshot
from Libraries.storage.store import BinStore
from Libraries.storage.text_file import TextFile
from Libraries.storage.text_format import format_bins, format_info
from Libraries.text import read_text

RECORD = "cyalf.json"  # What ALF's text format has no place for: the format version and the model's parameters.


class TextStore(BinStore):
    format = "text"

    def __init__(self, snapshot: Snapshot) -> None:
        self.directory = snapshot.directory
        self._sizes = snapshot.sizes(is_observable_name)
        self._files: dict[str, TextFile] = {}
        self.names = tuple(name for name, size in self._sizes.items() if size)
        for name in sorted(self._sizes.keys() - self.names):
            notice(f"{self.directory / name} is empty and is skipped.")
        self.parameters = self._read_record() if self.names and (self.directory / RECORD).exists() else {}

    def file(self, name: str) -> TextFile:
        if name not in self._files:
            self._files[name] = TextFile(self.directory / name, self._sizes[name])
        return self._files[name]

    def _read_record(self) -> Record:
        path = self.directory / RECORD
        text = read_text(path)
        try:
            record = json.loads(text)
            check_version(path, record["format_version"])
            return normalized(record["parameters"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as cause:
            raise damaged(
                path, repr(cause), "Without it the bins stay valid, but parameters are not checked."
            ) from cause

    def _place(self, name: str) -> str:
        return str(self.directory / name)

    def _describe(self, name: str) -> tuple[Bin, int]:
        return self.file(name).layout, self.file(name).count

    def _read(self, name: str, start: int, stop: int) -> Bin:
        return self.file(name).read(start, stop)


class TextWriter:
    def __init__(self, store: TextStore, parameters: Record) -> None:
        self._directory = store.directory
        self._sizes: dict[str, int] = {}
        self._unfinished = {name: store.file(name) for name in store.names}
        for file in self._unfinished.values():
            file.check_last_bin()
            if not file.is_plain:
                raise InputError(
                    f"{file.path} was saved in an encoding or with line ends that cannot be appended to. "
                    "`cyalf convert --to text` makes a copy of the directory that can be continued."
                )
        record = merged(store.parameters, parameters)
        self._record_is_old = bool(store.names)
        self._record = None
        if record != store.parameters or not store.parameters:
            self._record = (
                json.dumps({"format_version": FORMAT_VERSION, "parameters": record}, indent=1).encode() + b"\n"
            )

    def append(self, series: Mapping[str, Bin]) -> tuple[list[Change], dict[str, bytes]]:
        changes, replacements = [], {}
        if self._record and self._record_is_old:
            replacements[RECORD] = self._record
        elif self._record:
            changes.append(self._create(RECORD, self._record))
        self._record = None
        for name, bins in series.items():
            data = format_bins(bins)
            if name not in self._sizes:
                file = self._unfinished.pop(name, None)
                if file and file.truncated:
                    os.truncate(file.path, file.ends[-1])
                self._sizes[name] = size = size_of(self._directory / name)
                if file and file.slice(size - 1 if size else 0, size) not in (b"", b"\n"):
                    data = b"\n" + data
                if not file or not file.count:
                    changes.append(self._create(name + "_info", format_info(name, bins)))
            changes.append(Change.appending(name, self._sizes[name], data))
            self._sizes[name] = changes[-1].new_size
        return changes, replacements

    def committed(self) -> None:
        pass

    def close(self) -> list[Change]:
        return []

    def _create(self, name: str, data: bytes) -> Change:
        """A file that describes bins. One that has outlived its bins means nothing."""
        (self._directory / name).unlink(missing_ok=True)
        return Change.appending(name, ABSENT, data)
