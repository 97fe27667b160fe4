"""One commit of several directories with a common parent, as parameter sets that exchange configurations need it.

Each directory prepares its commit up to the mark. When all have, one process names their records in a file of the
parent, and that is the instant of the commit: a recovery finishes a record that is named there instead of undoing it.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from Libraries.storage.changes import opened, sync_names, write_at

DECISION = "cyalf.decision"
_DRAFT = f"{DECISION}.new"


def record_decision(parent: Path, fingerprints: Sequence[str], sync: bool) -> None:
    """This replaces the last decision, which every directory has carried out before it prepares another commit."""
    with opened(parent / _DRAFT, os.O_WRONLY | os.O_CREAT | os.O_TRUNC) as descriptor:
        write_at(descriptor, "".join(f"{each}\n" for each in fingerprints).encode(), 0)
        if sync:
            os.fsync(descriptor)
    os.replace(parent / _DRAFT, parent / DECISION)
    if sync:
        sync_names(parent)


def is_decided(directory: Path, fingerprint: str) -> bool:
    try:
        return fingerprint.encode() in (directory.absolute().parent / DECISION).read_bytes().split()
    except FileNotFoundError:
        return False


def forget_decision(parent: Path) -> None:
    """Once no directory has a commit under way."""
    for name in (_DRAFT, DECISION):
        (parent / name).unlink(missing_ok=True)
