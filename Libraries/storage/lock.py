"""One job to a directory, with no lock to remove by hand after a kill.

The kernel drops a dead job's `flock`. Cluster file systems may lack `flock` or confine it to one node, so the lock file
also names its owner, who touches it regularly and checks before each commit that it is still the owner.
"""

import fcntl
import json
import os
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from Libraries.exceptions import CyalfError
from Libraries.storage.changes import opened, write_at
from Libraries.storage.messages import notice

LOCK = "cyalf.lock"
HEARTBEAT_SECONDS = 2.0
PATIENCE_SECONDS = 30.0  # An owner that is silent for so long while we watch is dead.
CLOCK_SKEW_SECONDS = 900.0  # An older heartbeat needs no watching.


class DirectoryLock:
    def __init__(self, directory: Path) -> None:
        self._path = directory / LOCK
        self._descriptor, has_flock = self._open()
        try:
            self._refuse_living_owner(has_flock)
            owner = {"host": socket.gethostname(), "pid": os.getpid(), "flock": has_flock, "token": os.urandom(8).hex()}
            self._claim = json.dumps(owner).encode().ljust(400) + b"\n"
            write_at(self._descriptor, self._claim, 0)
            if not has_flock:
                os.fsync(self._descriptor)
                time.sleep(HEARTBEAT_SECONDS / 10)  # Of two jobs that start together, the later claim stands.
                self.verify()
        except BaseException:
            os.close(self._descriptor)
            raise
        self._released = threading.Event()
        self._heart = threading.Thread(target=self._beat, name="cyalf lock", daemon=True)
        self._heart.start()

    def verify(self) -> None:
        if not self._is_ours():
            raise CyalfError(
                f"{self._path} was removed or taken over by another job, so this one stops. Stored bins are intact."
            )

    def release(self) -> None:
        if self._released.is_set():
            return
        self._released.set()
        self._heart.join()
        try:
            if self._is_ours():
                self._path.unlink()
        finally:
            os.close(self._descriptor)

    def _open(self) -> tuple[int, bool]:
        while True:
            descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                os.close(descriptor)
                raise self._busy() from None
            except OSError:
                return descriptor, False
            # The previous owner may have removed the file between our open and our flock.
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(descriptor), self._path.stat()):
                    return descriptor, True
            os.close(descriptor)

    def _refuse_living_owner(self, has_flock: bool) -> None:
        owner, (_, beat) = self._owner(), self._look()
        if not owner or time.time() - beat > CLOCK_SKEW_SECONDS:
            return
        if owner["host"] == socket.gethostname() and ((has_flock and owner["flock"]) or not _exists(owner["pid"])):
            return
        started, told = time.monotonic(), False
        while (waited := time.monotonic() - started) < PATIENCE_SECONDS:
            time.sleep(HEARTBEAT_SECONDS / 10)
            if self._look()[1] != beat:
                raise self._busy()
            if waited > 2 * HEARTBEAT_SECONDS and not told:
                notice(f"waiting up to {PATIENCE_SECONDS:g} s for a sign of life from the job on {owner['host']}.")
                told = True

    def _look(self) -> tuple[bytes, float]:
        """The claim and the last heartbeat. Opening the file anew makes NFS drop what it has cached."""
        try:
            with opened(self._path, os.O_RDONLY) as descriptor:
                return os.pread(descriptor, 4096, 0), os.fstat(descriptor).st_mtime
        except FileNotFoundError:
            return b"", 0.0

    def _owner(self) -> dict[str, Any]:
        try:
            owner = json.loads(self._look()[0])
            return {"host": str(owner["host"]), "pid": int(owner["pid"]), "flock": bool(owner["flock"])}
        except (ValueError, KeyError, TypeError):
            return {}

    def _is_ours(self) -> bool:
        return self._look()[0].startswith(self._claim)

    def _busy(self) -> CyalfError:
        owner = self._owner()
        who = f" (process {owner['pid']} on {owner['host']})" if owner else ""
        return CyalfError(
            f"Another job{who} is running in {self._path.parent}. Wait for it to end, or use another directory."
        )

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self._descriptor)


def _exists(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True
