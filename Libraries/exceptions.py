"""Failures that a user can remedy, and how a command reports them."""

import errno
import os
import sys
import traceback
import warnings
from collections.abc import Callable

# The start of the module name under which a user's model file runs.
USER_MODULE = "cyalf_model_"
_REMEDIES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space and start again. Stored bins are intact."),
    **dict.fromkeys((errno.EACCES, errno.EROFS), "Get permission, or work in a copy of the directory."),
}


class CyalfError(Exception):
    """A failure whose message gives the cause and the remedy. Commands print it without a traceback."""


class InputError(CyalfError, ValueError):
    """A parameter, an argument or a file is invalid."""


class ModelError(InputError):
    """A model's operators, trial state, action or observables are inconsistent."""


class PrecisionError(CyalfError, ArithmeticError):
    """The Green function has lost its precision."""


def is_remediable(failure: BaseException) -> bool:
    """Whether the message says enough. What the code of a user's model raises needs its traceback."""
    modules = (frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_tb(failure.__traceback__))
    in_model = any(name.startswith(USER_MODULE) for name in modules)
    return isinstance(failure, CyalfError) or (isinstance(failure, OSError) and not in_model)


def message_of(failure: BaseException) -> str:
    """What to tell the user of a remediable failure. The system's own words name no remedy."""
    remedy = _REMEDIES.get(failure.errno or 0) if isinstance(failure, OSError) else None
    return f"{failure}. {remedy}" if remedy else str(failure)


def exit_status(command: Callable[[], int | None]) -> int:
    """Run a command; print a remediable failure as one message and return the status for the shell."""
    original = warnings.formatwarning
    warnings.formatwarning = _plain_warning
    try:
        return command() or 0
    except BrokenPipeError:
        # The reader has seen enough, as `head` has. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (CyalfError, OSError) as failure:
        if not is_remediable(failure):
            raise
        print(f"error: {message_of(failure)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        warnings.formatwarning = original


def _plain_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, line: str | None = None
) -> str:
    """What is meant for the user needs no place in the source."""
    place = "" if issubclass(category, UserWarning) else f"{filename}, line {lineno}: "
    return f"warning: {place}{message}\n"
