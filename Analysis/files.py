"""Writing results into a run directory, which may hold links to the files of another run."""

import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from Libraries.exceptions import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def require_inside(directory: Path, folder: Path) -> None:
    if not folder.resolve().is_relative_to(directory.resolve()):
        raise InputError(f"{folder} leads out of {directory.absolute()}, so nothing is written there. Remove the link.")


def write_inside(directory: Path, relative: str, text: str) -> None:
    """Replace a file in one step. Neither its name nor a link in the directory can lead the text elsewhere."""
    target = directory / relative
    require_inside(directory, target.parent)
    target.parent.mkdir(exist_ok=True)
    replace_files({target: text})


def replace_files(contents: Mapping[Path, str | bytes]) -> None:
    """All are complete before any replaces the old one, so a full disk leaves the old set. A link is not followed."""
    drafts = {path: path.with_name(f".result.{os.urandom(8).hex()}") for path in contents}
    try:
        for path, content in contents.items():
            with drafts[path].open("xb") as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        for path, draft in drafts.items():
            draft.replace(path)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def write_picture(path: Path, figure: "Figure") -> None:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=120)
    replace_files({path: picture.getvalue()})
