"""The Python interface."""

import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from Libraries.exceptions import CyalfError, InputError, ModelError
from Prog import Simulation, parameter
from Prog.driver.walker import Walker
from Prog.Hamiltonians.hubbard import Hubbard
from testsuite.Prog.driver.runs import SMALL, assert_same_bins, energies, info, n_bins, run, small


def scaled_model():
    """A class that no other process can import."""

    class Scaled(Hubbard):
        scale: float = parameter(1.0, "Factor on U")

        def couplings(self):
            return self.scale * super().couplings()

    return Scaled


def test_the_results_are_those_of_the_command_which_can_continue_them(tmp_path):
    results = Simulation("hubbard", SMALL | {"NBin": 5, "n_skip": 2}, directory=tmp_path / "python").run()
    assert "±" in str(results["Ener"])
    assert results["Ener"].mean == pytest.approx(energies(tmp_path / "python")[2:].mean())
    assert run(tmp_path / "python") == run(small(tmp_path / "command", NBin=10)) == 0
    assert_same_bins(tmp_path / "python", tmp_path / "command")


def test_a_users_file_is_the_base_and_is_left_alone(tmp_path):
    text = (small(tmp_path) / "parameters").read_text()
    results = Simulation("Hubbard", {"NBin": 6, "n_skip": 3}, directory=tmp_path).run()
    assert results["Ener"].mean == pytest.approx(energies(tmp_path)[3:].mean())
    assert (tmp_path / "parameters").read_text() == text and info(tmp_path, "Sites") == ["4"]


def test_a_refused_run_leaves_the_saved_parameters(tmp_path):
    Simulation("Hubbard", SMALL | {"ham_U": 2.0}, directory=tmp_path).run()
    text = (tmp_path / "parameters").read_text()
    with pytest.raises(InputError, match="ham_u"):
        Simulation("Hubbard", SMALL, directory=tmp_path).run()
    assert (tmp_path / "parameters").read_text() == text


@pytest.mark.parametrize(
    ("model", "parameters", "processes", "error"),
    [("Hubbard", {"ham_V": 1}, None, InputError), (int, {}, None, ModelError), ("Hubbard", {}, 0, InputError)],
)
def test_bad_input_creates_nothing(tmp_path, model, parameters, processes, error):
    with pytest.raises(error):
        Simulation(model, parameters, directory=tmp_path / "new", processes=processes).run()
    assert not list(tmp_path.iterdir())


def test_simulations_in_one_process_do_not_affect_each_other(tmp_path):
    def simulate(name, u):
        Simulation("Hubbard", SMALL | {"ham_U": u, "NSweep": 30}, directory=tmp_path / name, quiet=True).run()

    simulate("a", 2.0), simulate("b", 5.0)
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(simulate, ["threaded b", "threaded a"], [5.0, 2.0]))
    for name in "ab":
        assert_same_bins(tmp_path / name, tmp_path / f"threaded {name}")


def test_ctrl_c_raises_and_the_simulation_can_go_on(tmp_path, monkeypatch):
    simulation = Simulation("Hubbard", SMALL, directory=tmp_path)
    sweep, calls = Walker.sweep, iter(range(100))
    monkeypatch.setattr(Walker, "sweep", lambda self: (next(calls) == 4 and signal.raise_signal(2), sweep(self)))
    with pytest.raises(KeyboardInterrupt):
        simulation.run()
    assert n_bins(tmp_path) == 1
    simulation.run()
    assert n_bins(tmp_path) == 3


@pytest.mark.parametrize("processes", [None, 2])
def test_a_class_is_a_model(tmp_path, processes):
    parameters = SMALL | {"scale": 0.0}
    Simulation(scaled_model(), parameters, directory=tmp_path / "class", processes=processes).run()
    Simulation("Hubbard", SMALL | {"ham_U": 0.0}, directory=tmp_path / "name").run()
    assert energies(tmp_path / "class") == pytest.approx(energies(tmp_path / "name"))
    assert info(tmp_path / "class", "Processes") == [str(processes or 1)]


def test_a_failure_of_the_ranks_is_raised_with_their_message(tmp_path):
    with pytest.raises(CyalfError, match="Did you mean ham_U"):
        Simulation("Hubbard", {"ham_UU": 1.0}, directory=tmp_path, processes=2).run()


@pytest.mark.parametrize(("beta", "dtau", "u"), [(0.5, 0.1, 4.0), (0.6, 0.2, 2.0)])
def test_ising_fields_do_not_cycle_in_the_atomic_limit(tmp_path, beta, dtau, u):
    atoms = {"L1": 4, "L2": 1, "ham_T": 0.0, "ham_U": u, "Beta": beta, "Dtau": dtau, "two_valued_field": True}
    potential = Simulation("Hubbard", atoms | {"NBin": 40, "NSweep": 100, "Seed": 1}, directory=tmp_path).run()["Pot"]
    exact = 4 * u / (2 + 2 * np.exp(beta * u / 2))
    assert abs(potential.mean - exact) < 5 * potential.error < 0.03 * exact


def test_no_value_is_dropped_without_a_word(tmp_path, capsys):
    with pytest.raises(InputError, match="given twice"):
        Simulation("Hubbard", SMALL | {"ham_name": "tV"}, directory=tmp_path / "twice").run()
    with pytest.raises(InputError, match="N_Cov has no effect"):
        Simulation("Hubbard", {"N_Cov": 1}, directory=small(tmp_path / "own")).run()
    Simulation("Hubbard_Plain_Vanilla", SMALL | {"N_part": 1}, directory=tmp_path / "thermal").run()
    assert "N_part = 1 has no effect" in capsys.readouterr().err


def test_the_parameters_of_the_results_are_those_simulated(tmp_path):
    parameters = Simulation("Hubbard", {"Beta": 1.04, "NSweep": 2}, directory=small(tmp_path)).run().parameters
    assert parameters["beta"] == 1.0 and "nsweep" not in parameters


def test_kinks_of_nearly_free_spins_do_not_move_in_lockstep(tmp_path):
    spins = {"L1": 2, "L2": 2, "ham_T": 0.0, "ham_TZ2": 0.001, "Ham_K": 0.0, "Beta": 1.0}
    results = Simulation("Z2_Matter", spins | {"NBin": 30, "NSweep": 100, "Seed": 1}, directory=tmp_path).run()
    transverse = results["X"][0]
    assert abs(transverse.mean - 8 * np.tanh(1)) < 5 * transverse.error < 0.8
