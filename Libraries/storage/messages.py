"""What the storage tells the user: notices, damage, and files from a later release."""

import logging
from pathlib import Path

from Libraries.exceptions import InputError

FORMAT_VERSION = 1


def notice(message: str) -> None:
    """Goes to stderr unless the application configures the logger `cyalf`."""
    logging.getLogger("cyalf").warning("notice: %s", message)


def damaged(place: Path | str, cause: object, remedy: str = "Repair it, or restore it from a copy.") -> InputError:
    return InputError(f"{place} is damaged: {str(cause).rstrip('.')}. {remedy}")


def check_version(path: Path, version: object) -> None:
    if not isinstance(version, int) or version < 1:
        raise damaged(path, f"its format version is {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this cyalf reads versions up to {FORMAT_VERSION}. "
            "Install a newer cyalf."
        )
