"""A bin and its configurations are stored together or not at all."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

from Libraries.exceptions import CyalfError, InputError
from Libraries.storage import directory as directory_module
from Libraries.storage import journal, open_bins, snapshot
from Libraries.storage.bins import as_series
from Libraries.storage.changes import Change
from Libraries.storage.decision import record_decision
from Libraries.storage.hdf5_writer import datasets_of
from Libraries.storage.text_format import format_bins
from testsuite.storage import runs
from testsuite.storage.runs import FORMATS

pytestmark = pytest.mark.parametrize("format", FORMATS)
ROOT = Path(__file__).parents[2]


@contextmanager
def before_each_write(action):
    """Call `action` before each operation that changes a file, and in the middle of each long write."""
    busy = False

    def intercept(name, real):
        def call(*arguments, **keywords):
            nonlocal busy
            if not busy and (name != "open" or arguments[1] & os.O_CREAT):
                busy = True
                try:
                    action()
                finally:
                    busy = False
            if name == "pwrite" and len(arguments[1]) > 1000:
                return real(arguments[0], arguments[1][: max(1000, len(arguments[1]) * 3 // 4)], arguments[2])
            return real(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("open", "pwrite", "replace", "unlink", "ftruncate", "truncate"):
            patch.setattr(os, name, intercept(name, getattr(os, name)))
        yield


def states_during(directory, work, folder):
    """Copies of the directory as a kill at each write of `work` would leave it."""
    copies = []
    with before_each_write(lambda: copies.append(shutil.copytree(directory, folder / str(len(copies))))):
        work()
    return copies


def check_continues(directory, format):
    before = runs.contents(directory)
    count = runs.check_bins(directory)
    assert runs.contents(directory) == before
    with runs.opened(directory, format) as run:
        assert run.n_bins == count
        runs.check_configurations(run)
        runs.add(run)
    assert runs.check_bins(directory) == count + 1
    assert {path.name for path in directory.glob("cyalf.*")} <= {"cyalf.json"}
    return count


@pytest.mark.parametrize(("earlier", "script"), [(0, False), (2, False), (2, True)])
def test_kill_at_every_write(tmp_path, format, earlier, script):
    with runs.opened(tmp_path / "run", format) as run:
        runs.add(run, earlier)
        copies = states_during(run.directory, lambda: (runs.add(run), run.close()), tmp_path)
    for copy in copies if script else ():
        runs.out_to_in(copy)
    counts = [check_continues(copy, format) for copy in copies]
    assert len(counts) > 15
    assert counts == sorted(counts) and set(counts) == {earlier, earlier + 1}


def killed_at_the_mark(tmp_path, format):
    """The last state before the third bin is committed, and the first after."""
    with runs.opened(tmp_path / "run", format) as run:
        runs.add(run, 2)
        copies = states_during(run.directory, lambda: runs.add(run), tmp_path / "kills")
    return next(pair for pair in itertools.pairwise(copies) if runs.check_bins(pair[1], last=1) == 3)


def test_kill_at_every_write_of_a_joint_commit(tmp_path, format):
    """The bin counts from the instant at which the parent's decision names it, and an earlier decision does not."""
    top, decisions = tmp_path / "top", []

    def agree(fingerprint, sync):
        decisions.append(fingerprint)
        record_decision(top, ["of another set", fingerprint], sync)

    def add():
        run.commit(runs.bins(run.n_bins), [runs.configuration(run.n_bins + 1, n) for n in (0, 1)], _agree=agree)

    with runs.opened(top / "Temp_0", format) as run:
        add()
        copies = states_during(top, add, tmp_path / "states")
    counts = []
    for copy in copies:
        with runs.opened(copy / "Temp_0", format) as run:
            runs.check_configurations(run)
        counts.append(runs.check_bins(copy / "Temp_0"))
        assert counts[-1] == 1 + (decisions[1] in (copy / "cyalf.decision").read_text())
    assert set(counts) == {1, 2}


def test_kill_at_every_write_of_a_recovery(tmp_path, format):
    for count, killed in enumerate(killed_at_the_mark(tmp_path, format), 2):
        copies = states_during(killed, lambda killed=killed: journal.recover(killed), tmp_path / f"again{count}")
        assert len(copies) >= 3
        assert {check_continues(copy, format) for copy in copies} == {count}


def add_as_alf_does(directory, n):
    """A bin without our journal, and a configuration without our record."""
    for name, one in runs.bins(n).items():
        series = as_series(name, one)
        if not (directory / "data.h5").exists():
            with (directory / name).open("ab") as file:
                file.write(format_bins(series))
            continue
        with h5py.File(directory / "data.h5", "r+") as file:
            for part, array in datasets_of(series).items():
                file[name][part].resize(n + 1, axis=0)
                file[name][part][n] = array[0]
    (directory / "confout_0").write_text("1 2 3 4 5 6 7 8\n" + "1\n" * 12)
    (directory / "confout_0.h5").unlink(missing_ok=True)


def test_bins_that_alf_adds_after_a_kill_are_kept(tmp_path, format):
    for killed in killed_at_the_mark(tmp_path, format):
        runs.out_to_in(killed)
        add_as_alf_does(killed, 3)
        assert runs.check_bins(killed) == 4
        with runs.opened(killed) as run:
            (start,) = run.configurations(1)
        assert (run.n_bins, start.state) == (4, None)
        assert (start.fields == 1).all()


@pytest.mark.parametrize("lasting", [False, True])
def test_failure_of_every_write(tmp_path, format, lasting):
    template = runs.make(tmp_path / "run", format, 2)
    for failing in itertools.count():
        calls = itertools.count()

        def fail(calls=calls, failing=failing):
            call = next(calls)
            if call == failing or (lasting and call > failing):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with runs.opened(shutil.copytree(template, tmp_path / str(failing))) as run:
            try:
                with before_each_write(fail):
                    runs.add(run)
                break
            except CyalfError as failure:
                assert "No space left on device" in str(failure)
        if not lasting:  # The files are whole for other programs too.
            assert not (run.directory / journal.JOURNAL).exists()
        assert check_continues(run.directory, format) in (2, 3)
    assert failing > 10


def test_cost_of_a_commit_does_not_grow(tmp_path, format, monkeypatch):
    traffic = []
    write, read = os.pwrite, os.pread
    monkeypatch.setattr(os, "pwrite", lambda file, data, at: traffic.append(len(data)) or write(file, data, at))
    monkeypatch.setattr(os, "pread", lambda file, size, at: traffic.append(size) or read(file, size, at))
    costs = []
    with runs.opened(tmp_path, format) as run:
        for _ in range(6):
            traffic.clear()
            runs.add(run, 64)
            costs.append(sum(traffic))
    assert costs[-1] < 1.2 * costs[0]


def test_long_bin_reaches_the_disk_step_by_step(tmp_path, format, monkeypatch):
    events = []
    with runs.opened(tmp_path, format) as run:
        runs.add(run)
        monkeypatch.setattr(directory_module, "SYNC_SECONDS", 0)
        write = os.pwrite
        monkeypatch.setattr(os, "fsync", lambda file: events.append(("sync", os.fstat(file).st_ino)))
        monkeypatch.setattr(os, "pwrite", lambda *a: events.append(("write", os.fstat(a[0]).st_ino)) or write(*a))
        runs.add(run)
        monkeypatch.undo()
    assert sum(kind == "write" for kind, _ in events) > 4
    for (kind, file), (_, following) in itertools.pairwise(events):
        assert kind == "sync" or following == file


def test_reader_keeps_its_state_while_bins_are_added(tmp_path, format):
    name = "data.h5" if format == "hdf5" else "Green_tau"
    with runs.opened(tmp_path, format) as run:
        runs.add(run, 3)
        before, store = (tmp_path / name).read_bytes(), open_bins(tmp_path)

        def read(view):
            file = view.open(name)
            runs.add(run, 70)  # Enough to split a node of HDF5's chunk index.
            return file.read(file.size)

        assert snapshot.consistently(tmp_path, read) == before
        assert len(store.read("Green_tau").sign) == 3


def test_reader_that_a_new_journal_overtakes_starts_again(tmp_path, format, monkeypatch):
    monkeypatch.setattr(journal, "MAX_BYTES", 0)
    with runs.opened(tmp_path, format) as run:
        runs.add(run)

        def read(_):
            seen = run.n_bins
            runs.add(run, seen < 3)
            return seen

        assert snapshot.consistently(tmp_path, read) == 3


def test_real_kills_with_a_reader_and_a_second_job(tmp_path, format):
    count = 0
    for delay in (0.0, 0.003, 0.02):
        command = [sys.executable, "-m", "testsuite.storage.runs", tmp_path, format]
        with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as job:
            try:
                assert job.stdout.readline() == b"running\n"
                with pytest.raises(CyalfError, match=f"Another job .process {job.pid}"):
                    runs.opened(tmp_path)
                seen = [runs.check_bins(tmp_path, last=3) for _ in range(4)]
                assert seen == sorted(seen) and seen[0] > count
                time.sleep(delay)
            finally:
                job.kill()
        count = runs.check_bins(tmp_path, last=3)
    assert check_continues(tmp_path, format) == count


def test_file_that_cannot_grow(tmp_path, format):
    """A real limit of the operating system, which cuts a write short as a full disk does."""
    runs.make(tmp_path, format, 30)
    limit = max(path.stat().st_size for path in tmp_path.iterdir()) + 5000
    script = f"""
import resource, runpy
import Libraries.storage
resource.setrlimit(resource.RLIMIT_FSIZE, ({limit}, {limit}))
runpy.run_module("testsuite.storage.runs", run_name="__main__")"""
    done = subprocess.run([sys.executable, "-c", script, tmp_path, format], cwd=ROOT, capture_output=True, text=True)
    assert "File too large. The earlier bins are intact" in done.stderr
    assert check_continues(tmp_path, format) >= 30


def test_bins_removed_during_a_run_stop_it(tmp_path, format):
    with runs.opened(tmp_path, format) as run:
        runs.add(run)
        (tmp_path / ("data.h5" if format == "hdf5" else "Den_eq")).unlink()
        with pytest.raises(CyalfError, match="changed or removed"):
            runs.add(run)


def test_journal_cannot_name_a_file_outside(tmp_path, format):
    directory, outside = runs.make(tmp_path / "run", format, 1), tmp_path / "outside"
    outside.write_bytes(b"mine")
    record = journal._encode([Change.appending("../outside", -1, b"mine")])
    (directory / journal.JOURNAL).write_bytes(journal._header(36, 36) + record)
    with pytest.raises(InputError, match="no file of this directory"):
        runs.opened(directory)
    assert outside.read_bytes() == b"mine"
