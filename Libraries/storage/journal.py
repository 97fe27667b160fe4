"""Changes to several files of a directory that happen together or not at all.

A commit takes five steps:

1. append a record with the old and new bytes of every change to the journal;
2. write each file that is replaced whole under a staging name;
3. apply the changes;
4. move the mark in the journal's header past the record, which is the instant of the commit;
5. rename the staged files.

Recovery undoes a record beyond the mark, or else finishes step 5. Readers undo such records in memory.
Directories that commit as one wait for each other before step 4; see decision.py.
"""

import json
import os
import re
import struct
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from pathlib import Path

from Libraries.storage.changes import ABSENT, Change, Patch, opened, require_size, sync_names, write_at
from Libraries.storage.decision import is_decided
from Libraries.storage.messages import FORMAT_VERSION, check_version, damaged, notice

JOURNAL = "cyalf.journal"
STAGED = "cyalf.staged."
MAX_BYTES = 8 << 20  # A longer journal is started anew. A reader that this overtakes repeats its last block.

_MAGIC = b"cyalfjnl"
_HEADER = struct.Struct("<8sQQQI")  # magic, version, start and end (the mark) of the last committed record, CRC
_FRAME = struct.Struct("<QQI")  # lengths of a record's table and of its bytes, CRC of both
_FILE_NAME = re.compile(r"\w[^/\\\0]*")

# Gets the fingerprint of a prepared record and whether it was synced, and returns once the commit is decided.
Agreement = Callable[[str, bool], None]


class Journal:
    """The writer's side. The caller holds the directory's lock and has called `recover`."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._end = 0

    def commit(
        self, changes: Sequence[Change], replacements: Mapping[str, bytes], sync: bool, agree: Agreement | None = None
    ) -> None:
        """With `sync`, each step reaches the disk before the next, so that a power cut is survived as well."""
        for change in changes:
            require_size(self._directory / change.name, change.old_size)
        if self._end > MAX_BYTES:
            self.close()
        try:
            self._commit(changes, replacements, sync, agree)
        except BaseException:
            self._end = 0
            with suppress(OSError):  # What cannot be tidied now stays in the journal for the next start.
                recover(self._directory, quiet=True)
            raise

    def _commit(
        self, changes: Sequence[Change], replacements: Mapping[str, bytes], sync: bool, agree: Agreement | None
    ) -> None:
        directory, record = self._directory, _encode(changes)
        start = self._end or _HEADER.size
        with opened(directory / JOURNAL, os.O_WRONLY | (0 if self._end else os.O_CREAT | os.O_EXCL)) as journal:
            write_at(journal, record if self._end else _header(start, start) + record, self._end)
            if sync:
                os.fsync(journal)
                sync_names(directory)
            for name, data in replacements.items():
                Change.appending(STAGED + name, ABSENT, data).apply(directory, sync)
            for change in changes:
                change.apply(directory, sync)
            if sync:
                sync_names(directory)
            if agree:
                agree(_fingerprint(record), sync)
            write_at(journal, _header(start, start + len(record)), 0)
            self._end = start + len(record)
            if sync:
                os.fsync(journal)
        for name in replacements:
            os.replace(directory / (STAGED + name), directory / name)
        if sync:
            sync_names(directory)

    def close(self) -> None:
        if self._end:
            self._end = 0
            (self._directory / JOURNAL).unlink(missing_ok=True)


def recover(directory: Path, quiet: bool = False) -> None:
    """Undo or finish an interrupted commit. This may itself be interrupted and repeated."""
    path, staged = directory / JOURNAL, sorted(directory.glob(STAGED + "*"))
    last: list[list[Change]] = []
    pending: list[list[Change]] = []
    if path.exists():
        _mark_if_decided(directory)
        with opened(path, os.O_RDONLY) as journal:
            start, mark = read_header(path, journal)
            last, (pending, _) = (
                read_records(path, journal, start)[0][: start < mark],
                read_records(path, journal, mark),
            )
    finish = bool(last) and not pending and all(change.explains(directory) for change in last[0])
    for file in staged:
        name = file.name.removeprefix(STAGED)
        if finish and _FILE_NAME.fullmatch(name):
            os.replace(file, directory / name)
        else:
            file.unlink()
    for changes in reversed(pending):
        for change in changes:
            if change.explains(directory):
                change.undo(directory)
            elif (directory / change.name).exists():
                notice(
                    f"another program wrote to {directory / change.name} after a job was killed while storing a bin. "
                    "The file is kept as it is, and may hold that bin or a part of it."
                )
    if pending and not quiet:
        notice(f"the last job in {directory} was killed while storing a bin. That bin is discarded.")
    if path.exists():
        sync_names(directory)
        path.unlink()


def _mark_if_decided(directory: Path) -> None:
    path = directory / JOURNAL
    with opened(path, os.O_RDWR) as journal:
        mark = read_header(path, journal)[1]
        pending, end = read_records(path, journal, mark)
        if pending and is_decided(directory, _fingerprint(os.pread(journal, _FRAME.size, mark))):
            write_at(journal, _header(mark, end), 0)
            os.fsync(journal)


def _fingerprint(record: bytes) -> str:
    return record[: _FRAME.size].hex()


def read_header(path: Path, journal: int) -> tuple[int, int]:
    """Where the last committed record starts and ends."""
    for _ in range(3):  # A read may overlap with the writer's update.
        data = os.pread(journal, _HEADER.size, 0)
        if len(data) < _HEADER.size or not any(data):
            return _HEADER.size, _HEADER.size
        magic, version, start, mark, checksum = _HEADER.unpack(data)
        if magic == _MAGIC and checksum == zlib.crc32(data[:-4]):
            check_version(path, version)
            return start, mark
    raise damaged(path, "its header is unreadable", "Remove it, then check the last bin of each observable.")


def read_records(path: Path, journal: int, offset: int) -> tuple[list[list[Change]], int]:
    """The whole records from this offset on, and where they end."""
    records, size = [], os.fstat(journal).st_size
    while offset + _FRAME.size <= size:
        table_length, data_length, checksum = _FRAME.unpack(os.pread(journal, _FRAME.size, offset))
        end = offset + _FRAME.size + table_length + data_length
        if not table_length or end > size:
            break
        body = os.pread(journal, table_length + data_length, offset + _FRAME.size)
        if zlib.crc32(body) != checksum:
            break
        try:
            records.append(_decode(body[:table_length], body[table_length:]))
        except (ValueError, TypeError) as cause:
            raise damaged(path, cause, "Remove it, then check the last bin of each observable.") from cause
        offset = end
    return records, offset


def _header(start: int, mark: int) -> bytes:
    fields = (_MAGIC, FORMAT_VERSION, start, mark)
    return _HEADER.pack(*fields, zlib.crc32(_HEADER.pack(*fields, 0)[:-4]))


def _encode(changes: Sequence[Change]) -> bytes:
    rows = [[*change[:3], [[offset, len(old), len(new)] for offset, old, new in change.patches]] for change in changes]
    table = json.dumps(rows).encode()
    data = b"".join(part for change in changes for patch in change.patches for part in (patch.old, patch.new))
    return _FRAME.pack(len(table), len(data), zlib.crc32(data, zlib.crc32(table))) + table + data


def _decode(table: bytes, data: bytes) -> list[Change]:
    rows = json.loads(table)
    lengths = [length for *_, patches in rows for _, *pair in patches for length in pair]
    parts = (data[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0)))
    changes = []
    for name, old_size, new_size, patches in rows:
        if not _FILE_NAME.fullmatch(name):
            raise ValueError(f"it names {name!r}, which is no file of this directory")
        changes.append(Change(name, old_size, new_size, [Patch(at, next(parts), next(parts)) for at, _, _ in patches]))
    return changes
