"""What a run shows while it goes on: a bar on a terminal, and in a log a plain line now and then."""

import os
import shutil
import sys
import time
from datetime import timedelta
from typing import Any

# A log gets few lines even from a run of weeks: the pause between them doubles up to the longest.
_FIRST_PAUSE, _LONGEST_PAUSE = 10.0, 900.0


def format_duration(seconds: float) -> str:
    return f"{seconds:.2g} s" if seconds < 10 else str(timedelta(seconds=round(min(seconds, 1e13))))


def is_interactive() -> bool:
    # Open MPI gives each rank a pseudo-terminal, also in a batch job, whose log would get ten bars a second.
    return (sys.stdout.isatty() and "OMPI_COMM_WORLD_SIZE" not in os.environ) or "ipykernel" in sys.modules


class Progress:
    """A run ends after `n_bins`, or if that is None at the `deadline` of time.monotonic()."""

    def __init__(self, n_bins: int | None, deadline: float, bar: bool, shown: bool = True) -> None:
        self._n_bins, self._deadline, self._shown = n_bins, deadline, shown
        self._started = self._last_shown = time.monotonic()
        self._pause = 0.1 if bar else _FIRST_PAUSE
        self._bar: Any = None
        if bar and shown:
            from tqdm import tqdm

            # Some terminals report a size of zero, at which tqdm would show nothing.
            columns, rows = shutil.get_terminal_size()
            # Two columns stay free for the terminal's echo of Ctrl-C.
            size = {"ncols": max(columns - 2, 1), "nrows": rows}
            self._bar = tqdm(total=1.0, file=sys.stdout, bar_format="|{bar}| {desc}", leave=False, **size)

    @property
    def due(self) -> bool:
        return self._shown and time.monotonic() - self._last_shown >= self._pause

    def show(self, bins: float, figures: str, final: bool = False) -> None:
        """`bins` includes the finished part of the open one."""
        if not self._shown:
            return
        self._last_shown = now = time.monotonic()
        elapsed = now - self._started
        if self._n_bins is None:
            count, left = f"{int(bins)}", max(0.0, self._deadline - now)
        else:
            count, left = f"{int(bins)}/{self._n_bins}", elapsed * (self._n_bins - bins) / max(bins, 1e-9)
        when = f"took {format_duration(elapsed)}" if final else f"{format_duration(left)} left"
        line = ", ".join(filter(None, (f"bins {count}", when if bins or final else "", figures)))
        if final:
            self.close()
        if self._bar is None:
            print(line, flush=True)
            self._pause = min(2 * self._pause, _LONGEST_PAUSE)
        else:
            self._bar.n = elapsed / (elapsed + left)
            self._bar.set_description_str(line)

    def say(self, message: str) -> None:
        """A line on the error stream, which leaves the bar intact."""
        if self._bar is None:
            # One write, so that the lines of several processes do not mix.
            print(f"{message}\n", end="", file=sys.stderr, flush=True)
        else:
            self._bar.write(message, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
