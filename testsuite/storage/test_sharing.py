"""Other jobs and other programs in the same directory."""

import errno
import fcntl
import json
import os
import socket
import subprocess
import sys

import h5py
import pytest

from Libraries.exceptions import CyalfError
from Libraries.storage import lock
from testsuite.storage import runs


@pytest.fixture(params=["missing", "local to each node"])
def weak_flock(request, monkeypatch):
    def flock(*_):
        if request.param == "missing":
            raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.02)


def test_second_job_touches_nothing(tmp_path):
    with runs.opened(tmp_path) as run:
        runs.add(run)
        before = runs.contents(tmp_path)
        with pytest.raises(CyalfError, match="Another job"):
            runs.opened(tmp_path)
        assert runs.contents(tmp_path) == before
        runs.add(run)
    assert runs.check_bins(tmp_path) == 2


def test_second_job_on_another_node_sees_the_heartbeat(tmp_path, weak_flock, monkeypatch):
    with runs.opened(tmp_path) as run:
        monkeypatch.setattr(socket, "gethostname", lambda: "another node")
        with pytest.raises(CyalfError, match="Another job"):
            runs.opened(tmp_path)
        runs.add(run)
    assert runs.check_bins(tmp_path) == 1


@pytest.mark.parametrize("owner", ["dead process", "silent node", "long ago", "garbage"])
def test_lock_of_a_dead_job_needs_no_removal(tmp_path, weak_flock, monkeypatch, owner):
    claim = {"host": "another node", "pid": os.getpid(), "flock": False}
    if owner == "dead process":
        with subprocess.Popen(["true"]) as process:
            claim |= {"host": socket.gethostname(), "pid": process.pid}
    path = tmp_path / lock.LOCK
    path.write_text("x" * 1000 if owner == "garbage" else json.dumps(claim))
    if owner == "long ago":
        os.utime(path, (0, 0))
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0.1 if owner == "silent node" else None)  # None: must not wait.
    assert runs.check_bins(runs.make(tmp_path, "hdf5", 2)) == 2
    assert not path.exists()


def test_job_that_was_taken_for_dead_stops_writing(tmp_path, weak_flock, monkeypatch):
    monkeypatch.setattr(lock, "PATIENCE_SECONDS", 0)
    with runs.opened(tmp_path) as suspended:
        runs.add(suspended)
        with runs.opened(tmp_path) as successor:
            runs.add(successor)
            with pytest.raises(CyalfError, match="taken over"):
                runs.add(suspended)
            suspended.close()
            runs.add(successor)
    assert runs.check_bins(tmp_path) == 3


def test_notebook_may_hold_the_file_open_for_reading(tmp_path):
    path = runs.make(tmp_path, "hdf5", 2) / "data.h5"
    with h5py.File(path) as notebook:
        runs.make(tmp_path, "hdf5", 3)
        assert runs.check_bins(tmp_path) == 5
        assert notebook["Ener_scal/sign"][1] == runs.bins(1)["Ener_scal"].sign


def test_during_a_run_h5py_can_read_but_not_write(tmp_path):
    with runs.opened(tmp_path) as run:
        runs.add(run)
        with pytest.raises(BlockingIOError):
            h5py.File(tmp_path / "data.h5", "r+")
        runs.add(run)
        with h5py.File(tmp_path / "data.h5") as notebook:
            assert len(notebook["Green_tau/obser"]) == 2


def test_notebook_that_holds_the_file_open_for_writing_cannot_damage_it(tmp_path, caplog):
    path = runs.make(tmp_path, "hdf5", 2) / "data.h5"
    script = (
        "import h5py, sys; f = h5py.File(sys.argv[1], 'a'); print(flush=True); input(); f['x'] = [1.] * 999; f.close()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script, path], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as notebook:
        notebook.stdout.readline()
        runs.make(tmp_path, "hdf5", 5)
        notebook.communicate(b"\n")
    assert notebook.returncode == 0
    assert runs.check_bins(tmp_path) == 7
    assert "open for writing" in caplog.text
