"""What a model's author meets: finding the file, parameters, and the messages of set-up."""

import shutil
import traceback
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import Prog.Hamiltonians
from Libraries.exceptions import InputError, ModelError
from Prog import FlavorSymmetry, GenericHamiltonian, Hamiltonian, Lattice, Operator, Simulation
from Prog.Hamiltonians import BUILT_IN, find
from Prog.main import main
from Prog.observables import HookScalar
from Prog.Predefined import gaussian_action

Hubbard = find("Hubbard")
SMALL = {"L1": 4, "L2": 1, "Beta": 0.4, "NSweep": 1, "NBin": 2}


def variant(base=Hubbard, **members):
    return type("Variant", (base,), members)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_models_are_found_in_any_case(name):
    assert find(name.upper()).__name__ == name


def test_the_template_runs_as_its_header_says(tmp_path):
    source = Path(shutil.copy(Path(Prog.Hamiltonians.__file__).with_name("template.py"), tmp_path / "My_Model.py"))
    source.write_text(source.read_text("utf-8").replace("class Template", "class My_Model"), "utf-8")
    assert find("My_Model", tmp_path)(ham_U=6).values()["VAR_My_Model"]["ham_U"] == 6
    free = {"ham_U": 0, "ham_Jz": 0, "ham_h": 0.7, "Checkerboard": False}
    results = Simulation("My_Model", SMALL | free, directory=tmp_path).run()
    up, down = (1 / (1 + np.exp(0.4 * (np.array([-2, 0, 0, 2]) + h))) for h in (-0.7, 0.7))
    assert results["Magnetization"].mean == pytest.approx((up - down).sum() / 2)


def test_a_model_file_imports_its_neighbours_and_may_define_bases(tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text("SIZE = 7\n")
    (tmp_path / "mine.py").write_text(
        "from neighbour_of_mine import SIZE\nfrom Prog import Hamiltonian\n"
        "class Base(Hamiltonian): pass\nclass Mine(Base): L1 = SIZE\n"
    )
    assert find("mine", tmp_path)().L1 == 7


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "no built-in model.*Hubbard"),
        ("from Prog import Hamiltonian", "defines no model"),
        ("from Prog import Hamiltonian\nclass A(Hamiltonian): pass\nclass B(A): pass", "A, B. Call the one"),
    ],
)
def test_no_single_model_is_found(tmp_path, source, message):
    if source:
        (tmp_path / "Hubard.py").write_text(source)
    with pytest.raises(InputError, match=message):
        find("Hubard", tmp_path)


def test_a_file_named_like_a_built_in_model_is_not_passed_over_silently(tmp_path):
    (tmp_path / "Kondo.py").write_text("raise SystemExit")
    with pytest.warns(UserWarning, match="is not read"):
        assert find("Kondo", tmp_path).__name__ == "Kondo"


def test_times_round_with_halves_away_from_zero():
    ham = Hubbard(L1=2, L2=1, Dtau=0.5, Beta=1.25, Theta=0.25, Projector=True)
    assert ham.size_estimate() == (2, 2, 3 + 2)
    with pytest.warns(UserWarning, match="no multiple of Dtau") as caught:
        assert ham.freeze().n_theta == 1
    assert "using 1.5" in str(caught[0].message)


def test_parameters_are_recorded_as_set_up_leaves_them():
    generic = Hubbard(N_SUN=4).recorded_parameters()["VAR_Model_Generic"]
    assert (generic["N_FL"], generic["N_SUN"]) == (2, 2)
    vanilla = find("Hubbard_Plain_Vanilla")().recorded_parameters()
    assert set(vanilla) == {"VAR_lattice", "VAR_Hubbard_Plain_Vanilla"}
    assert vanilla["VAR_Hubbard_Plain_Vanilla"]["N_part"] == 18


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("Hubbard", {"N_SUN": 3}, "even with Mz"),
        ("Hubbard", {"N_SUN": 4, "two_valued_field": True}, "needs N_SUN = 2"),
        ("Hubbard", {"Beta": 0.01}, "no time slice"),
        ("Hubbard", {"N_part": 3}, "projector only"),
        ("Hubbard", {"N_part": 37, "Projector": True}, "1 to 36"),
        ("Kondo", {"N_SUN": 1}, "must be even"),
        ("Kondo", {"N_SUN": 3}, "must be even"),
        ("Kondo", {"N_FL": 2}, "at most 1"),
        ("Kondo", {"Lattice_type": "Square"}, "not available"),
        ("Hubbard_Plain_Vanilla", {"L1": 1}, "at least 2"),
    ],
)
def test_settings_that_cannot_work(name, values, message):
    with pytest.raises(InputError, match=message):
        find(name)(**values).freeze()


def test_a_number_of_flavors_is_not_overruled_silently():
    with pytest.warns(UserWarning, match="N_FL = 2 is replaced"):
        find("tV")(L1=2, L2=1, N_FL=2).freeze()


def ring(self):
    return Lattice((1, 0), (0, 1), (4, 0), (0, 1))


def with_vertex(vertex):
    return {"op_v": lambda self: [Operator(0, 1, 0.1, type=2), vertex]}


@pytest.mark.parametrize(
    ("members", "values", "message"),
    [
        (with_vertex(Operator((0, 1), [[0, 1], [0, 0]], 0.1, type=2)), {}, r"op_v\[1\].*Hermitian"),
        (with_vertex(Operator(4, 1, 0.1, type=2)), {}, r"op_v\[1\].*4"),
        (with_vertex(Operator(-1, 1, 0.1, type=2)), {}, r"op_v\[1\].*-1"),
        (with_vertex([Operator(0, 1, 0.1, type=2)] * 3), {}, r"op_v\[1\] is given for 3 flavors"),
        (with_vertex(None), {}, r"op_v\[1\] must be one Operator"),
        ({"op_v": lambda self: None}, {}, "must return a list"),
        ({"op_t": lambda self: [Operator((0, 1), [[0, 1j], [1j, 0]], -0.1)]}, {}, r"op_t\[0\].*Hermitian"),
        ({"symmetries": {1: FlavorSymmetry(source=0)}}, {}, r"op_v\[0\]"),
        ({"geometry": ring}, {"Lattice_type": "Kagome"}, "has its own lattice"),
        ({"geometry": lambda self: None}, {}, "must return a Lattice"),
        (
            {"geometry": ring, "bonds": lambda self: [Prog.Predefined.Bond(0, 0, (1, 0))]},
            {"Projector": True},
            "trial state is degenerate",
        ),
        ({"trial_state": lambda self: np.ones((4, 2))}, {"Projector": True}, "trial"),
    ],
)
def test_faults_are_named_before_anything_is_written(tmp_path, members, values, message):
    with pytest.raises(InputError, match=message):
        Simulation(variant(**members), SMALL | values, directory=tmp_path).run()
    assert not (tmp_path / "data.h5").exists()


def test_what_a_bare_hamiltonian_lacks_is_named():
    with pytest.raises(ModelError, match="defines no op_t"):
        Hamiltonian().freeze()
    with pytest.raises(ModelError, match="defines no trial_state"):
        Hamiltonian(Projector=True).freeze()


@pytest.mark.parametrize(
    ("method", "message"),
    [("op_V", "Spell it op_v"), ("Obser", "Spell it obser"), ("hopping", "bonds"), ("symmetries", "@property")],
)
def test_a_method_that_would_never_be_called(method, message):
    with pytest.raises(ModelError, match=message):
        variant(GenericHamiltonian, **{method: lambda self: []})


@pytest.mark.parametrize("hook", ["obser", "s0"])
def test_an_exception_in_a_hook_keeps_its_traceback(tmp_path, hook):
    def faulty(self, *arguments):
        return 1 / 0

    members = {"observables": lambda self: [HookScalar("Mine")]} if hook == "obser" else {}
    with pytest.raises(ZeroDivisionError) as caught:
        Simulation(variant(**members, **{hook: faulty}), SMALL, directory=tmp_path).run()
    assert traceback.extract_tb(caught.tb)[-1].name == "faulty"


def test_the_command_keeps_the_traceback_of_a_file_error_in_a_model(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(
        "from Prog import GenericHamiltonian\n"
        "class Mine(GenericHamiltonian):\n    def on_site(self): return open('missing')\n"
    )
    (tmp_path / "parameters").write_text("&VAR_ham_name ham_name = 'mine' /\n")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FileNotFoundError) as caught:
        main([])
    assert traceback.extract_tb(caught.tb)[-1].name == "on_site"


def test_the_two_valued_field_is_hirschs():
    up, down = Hubbard(L1=2, L2=1, two_valued_field=True).freeze().op_v[0]
    assert (up.type, down.type, down.g) == (1, 1, -up.g)
    assert np.cosh(up.g) == pytest.approx(np.exp(0.1 * 4 / 2))


def test_different_states_on_the_two_sides_give_the_mixed_estimate(tmp_path):
    left, right = np.random.default_rng(0).normal(size=(2, 4, 2))
    model = variant(trial_state=lambda self: right, left_trial_state=lambda self: left)
    values = SMALL | {"ham_U": 0, "Projector": True, "Theta": 0.2, "Checkerboard": False}
    results = Simulation(model, values, directory=tmp_path).run()
    hopping = model(L1=4, L2=1).hopping.matrix()
    levels, vectors = np.linalg.eigh(hopping)
    projected = left.T @ vectors * np.exp(-0.8 * levels) @ vectors.T
    assert_allclose(results["Kin"].mean, 2 * np.trace(np.linalg.solve(projected @ right, projected @ hopping @ right)))


def test_a_real_field_without_an_action_draws_a_warning(recwarn):
    settings = {"L1": 4, "L2": 1, "Continuous": True}
    Hubbard(**settings).freeze()
    assert not recwarn
    with pytest.warns(UserWarning, match=r"op_v\[3\] is in no term of action"):
        variant(action=lambda self: [gaussian_action(range(3))])(**settings).freeze()


def test_observables_must_be_a_list():
    with pytest.raises(ModelError, match=r"observables\(\) must return a list"):
        variant(observables=lambda self: HookScalar("Flux"))().all_observables()
