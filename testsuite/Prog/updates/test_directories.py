"""The bosonic models and Langevin dynamics in a run directory."""

from pathlib import Path

import numpy as np
import pytest

import Analysis
from Libraries.storage import open_bins
from Prog import Simulation
from Prog.main import main

START = Path(__file__).parents[3] / "Scripts_and_Parameters_files/Start/parameters"


@pytest.fixture
def run_start_file(tmp_path, monkeypatch):
    def run(name):
        monkeypatch.chdir(tmp_path)
        Path("parameters").write_text(START.read_text().replace('ham_name = "Hubbard"', f'ham_name = "{name}"'))
        assert main(["NBin=3", "NSweep=1", "Ltau=0"]) == 0
        return Analysis.load(tmp_path)

    return run


def test_the_name_alone_selects_lrc(run_start_file):
    assert run_start_file("LRC").parameters["ham_alpha"] == 0.1
    assert len(Path("Coulomb_Rep").read_text().splitlines()) == 2 * 36


def test_the_name_alone_selects_z2_matter(run_start_file):
    assert run_start_file("Z2_Matter")["Flux"].mean[1] == pytest.approx(36)


def test_a_resumed_langevin_run_starts_with_the_weight_of_its_last_step(tmp_path):
    settings = {"L1": 4, "L2": 1, "Beta": 0.5, "Continuous": True, "NBin": 2, "NSweep": 1}
    settings |= {"Langevin": True, "Delta_t_Langevin_HMC": 0.05, "Max_Force": 0.5}
    Simulation("Hubbard", settings, directory=tmp_path, quiet=True).run()
    last_step = np.loadtxt(tmp_path / "Langevin_time_steps").item()
    Simulation("Hubbard", settings, directory=tmp_path, quiet=True).run()
    weights = open_bins(tmp_path).read("Part_scal").sign
    assert weights[[0, 2]] == pytest.approx([0.05, last_step])
    assert last_step < 0.04
