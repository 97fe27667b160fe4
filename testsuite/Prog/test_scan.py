import csv
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from Libraries.exceptions import CyalfError, InputError
from Libraries.storage import open_bins
from Libraries.storage.lock import LOCK
from Prog import Scan
from Prog.cli import main
from Prog.driver.launch import find_mpiexec
from Prog.Hamiltonians import find
from Prog.scanning.directories import count_bins

RING = {"L1": 4, "L2": 1, "Beta": 1.0, "Checkerboard": False, "NBin": 3, "NSweep": 2}
SCAN = [sys.executable, "-m", "Prog.cli", "scan"]


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("seeds").write_text("1\n")


def words(**changes):
    return [f"{name}={value}" for name, value in (RING | changes).items()]


def counts():
    return [count_bins(path) for path in sorted(Path("scan").glob("Temp_*"))]


def energies(directory):
    return open_bins(directory).read("Ener_scal").values


def free_particles(beta, mu):
    return 2 * sum(1 / (np.exp(beta * (energy - mu)) + 1) for energy in (-2, 0, 0, 2))


@pytest.mark.parametrize("processes", ["1", "2"])
def test_each_combination_is_a_row_with_its_own_result(processes, capsys):
    assert main(["scan", *words(Beta="1,2", ham_chem="0.3,-0.5", ham_U=0), "-n", processes, "-q"]) == 0
    rows = list(csv.DictReader(Path("scan/table.csv").read_text().splitlines()))
    grid = [(1, 0.3), (1, -0.5), (2, 0.3), (2, -0.5)]
    assert [(float(row["beta"]), float(row["ham_chem"])) for row in rows] == grid
    assert [float(row["Part"]) for row in rows] == pytest.approx([free_particles(*point) for point in grid])
    assert capsys.readouterr().out.split()[:3] == ["directory", "beta", "ham_chem"]


def test_a_scan_of_models_has_one_column_for_them_and_is_analysed_as_a_whole(capsys):
    assert main(["scan", *words(ham_name="Hubbard,tV"), "-n", "1", "-q"]) == 0
    for text in (capsys.readouterr().out, Path("scan/table.csv").read_text()):
        assert text.count("ham_name") == 1
    assert main(["ana", "scan"]) == 0
    assert len(list(Path("scan").glob("Temp_*/Ener_scalJ"))) == 2
    assert main(["report", "scan"]) == 1
    assert "name scan/Temp_0" in capsys.readouterr().err


def test_a_warning_is_printed_without_its_source_line():
    Path("Hubbard.py").write_text("")
    done = subprocess.run([*SCAN, *words(), "-q"], capture_output=True, text=True)
    assert done.stderr.startswith("warning: Hubbard is a built-in model")
    assert "warnings.warn" not in done.stderr


def test_a_repeated_scan_skips_completes_and_extends():
    Scan("Hubbard", RING | {"ham_U": [2, 4]}, processes=1).run()
    untouched = Path("scan/Temp_1/info").read_text()
    table = Scan("Hubbard", RING | {"ham_U": np.array([6, 4])}, processes=1).run()
    assert table.columns["directory"] == ["scan/Temp_2", "scan/Temp_1"]
    assert Path("scan/Temp_1/info").read_text() == untouched
    Scan("Hubbard", RING | {"ham_U": 2, "NBin": 5}).run()
    assert counts() == [5, 3, 3]
    Scan("Hubbard", RING | {"ham_U": 2, "NBin": 5}, directory="straight").run()
    np.testing.assert_array_equal(energies("scan/Temp_0"), energies("straight/Temp_0"))


def test_sets_that_differ_in_the_run_alone_are_distinct_and_independent():
    table = Scan("Hubbard", RING | {"Nwrap": [2, 5]}, processes=1).run()
    assert table.columns["nwrap"] == [2, 5]
    assert not np.allclose(energies("scan/Temp_0"), energies("scan/Temp_1"))
    assert Scan("Hubbard", RING | {"Nwrap": 3}).run().columns["directory"] == ["scan/Temp_2"]


def test_a_scan_starts_from_the_file_and_the_model_of_its_directory():
    main(["init", "Mine", "--template", "-C", "base", *words(ham_Jz=0.25)])
    assert main(["scan", "ham_h=0,0.5", "-C", "base", "-o", "scan", "-n", "2"]) == 0
    assert open_bins("scan/Temp_1").parameters["var_mine"].items() >= {"ham_jz": 0.25, "ham_h": 0.5}.items()
    assert main(["run", "-C", "scan/Temp_1"]) == 0
    assert counts() == [3, 6]


def test_a_failing_set_of_a_class_is_named_and_the_others_finish():
    class Fussy(find("Hubbard")):
        def op_v(self):
            assert self.ham_U != 2, "not two"
            return super().op_v()

    with pytest.raises(CyalfError, match=r"(?s)1 of 3 sets failed.*Temp_0 ham_U=2.0: Traceback.*not two"):
        Scan(Fussy, RING | {"ham_U": [2, 4, 6]}, processes=2).run()
    assert counts() == [0, 3, 3]


def test_the_directory_of_another_run_is_refused():
    main(["init", "-C", "scan"])
    with pytest.raises(InputError, match="not a scan"):
        Scan("Hubbard", RING).run()
    assert sorted(path.name for path in Path("scan").iterdir()) == ["parameters", "seeds"]


@pytest.mark.parametrize(("ranks", "values", "chains"), [(2, "2,4,6", [1, 1, 1]), (3, "2,4", [2, 1])])
def test_ranks_share_the_sets(ranks, values, chains):
    command = [find_mpiexec(), "-n", str(ranks), *SCAN, *words(ham_U=values)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("directory") == 1
    assert counts() == [3] * len(chains)
    assert [len(list(path.glob("confout_*"))) for path in sorted(Path("scan").glob("Temp_*"))] == chains


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_no_run_outlives_a_stopped_scan(number, status):
    with subprocess.Popen([*SCAN, *words(ham_U="2,4,6", NBin=10**6), "-n", "2"]) as scan:
        try:
            wait_until(lambda: len(list(Path("scan").glob("Temp_*/confout_0.h5"))) == 2)
            scan.send_signal(number)
            assert scan.wait(120) == status
        finally:
            scan.kill()
    wait_until(lambda: not any(Path("scan").glob(f"Temp_*/{LOCK}")))
    assert [count > 0 for count in counts()] == [True, True, False]
    assert main(["scan", *words(ham_U="2,4,6", NBin=1), "-n", "1"]) == 0
    assert counts()[2] == 1


def test_a_directory_of_several_sets_is_no_base(capsys):
    Path("Temp_0").mkdir()
    assert main(["scan", *words(ham_U="1,2")]) == 1
    assert "holds several parameter sets" in capsys.readouterr().err and not Path("scan").exists()


def test_replacing_the_analysis_settings_of_a_set_draws_a_notice(capsys):
    assert main(["scan", *words(n_skip=0)]) == main(["scan", *words(n_skip=0, NBin=4)]) == 0
    assert "is replaced" not in capsys.readouterr().err
    assert main(["scan", *words(n_skip=1)]) == 0 and "is replaced" in capsys.readouterr().err
