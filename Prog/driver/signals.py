"""Signals that ask a run to stop."""

import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)


class StopRequest:
    """Catches the signals while it is entered; calling it tells whether one came, or `also` holds.

    If `impatient`, a second Ctrl-C does not wait. Only the main thread gets signals.
    """

    def __init__(self, also: Callable[[], bool] = lambda: False, on_signal: Callable[[], None] = lambda: None) -> None:
        self.impatient = False
        self.signal: signal.Signals | None = None
        self.since = time.monotonic()
        self._also, self._on_signal = also, on_signal
        self._previous: dict[signal.Signals, Any] = {}

    def __call__(self) -> bool:
        return self.signal is not None or self._also()

    def __enter__(self) -> "StopRequest":
        if threading.current_thread() is threading.main_thread():
            self._previous = {number: signal.signal(number, self._handle) for number in STOP_SIGNALS}
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, _: FrameType | None) -> None:
        if self.impatient and self.signal == number == signal.SIGINT:
            raise KeyboardInterrupt
        self.signal = signal.Signals(number)
        self._on_signal()
