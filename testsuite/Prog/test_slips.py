"""A slip in a model's class is refused or draws a warning, and correct classes draw none."""

import warnings

import pytest

from Libraries.exceptions import ModelError
from Prog import ActionTerm, Operator
from Prog.driver.model_files import checked_files
from Prog.Hamiltonians.hubbard import Hubbard
from Prog.Predefined import PredefinedLattice, fermi_sea

RING = {"L1": 4, "L2": 1, "Beta": 0.2}


def model(**members):
    return type("Own", (Hubbard,), {"__module__": __name__, **members})


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"ham_u": 0.0}, "Spell it ham_U"),
        ({"beta": 10}, "Spell it Beta"),
        ({"open_boundaries": lambda self: (False, False)}, "read as a value"),
        ({"bonds": lambda self: None}, "must return a list of bonds"),
        ({"action": lambda self: ActionTerm(1.0, [[0]])}, "must return a list"),
    ],
)
def test_what_cannot_be_meant_is_refused(members, message):
    with pytest.raises(ModelError, match=message):
        model(**members)(**RING).freeze()


@pytest.mark.parametrize(
    ("members", "values", "message"),
    [
        ({"onsite": lambda self: 1.0}, {}, "Did you mean on_site"),
        ({"actions": lambda self: []}, {}, "Did you mean action"),
        ({"open_boundary": (True, False)}, {}, "Did you mean open_boundaries"),
        ({"Ltau": 1}, {}, "does not steer the run"),
        ({"geometry": lambda self: PredefinedLattice("Square", 2, self.L2)}, {}, "L1 seems to have no effect"),
        ({"op_t": lambda self: [Operator(0, 1.0, 0.1)]}, {"Phi_X": 0.5}, "Phi_X seems"),
        (
            {"trial_state": lambda self: fermi_sea(self.hopping.matrix(0), 3)},
            {"Projector": True, "N_part": 1},
            "N_part",
        ),
        ({"n_col": 1}, {"N_SUN": 4}, "N_SUN seems"),
    ],
)
def test_what_may_be_a_slip_draws_a_warning(members, values, message):
    with pytest.warns(UserWarning, match=message):
        model(**members)(**RING, **values).freeze()


def test_helpers_and_parameters_that_are_read_draw_none():
    members = {
        "bond": lambda self: None,
        "bonds": lambda self: [],
        "beta": property(lambda self: self.Beta),
        "geometry": lambda self: [PredefinedLattice("Square", self.L1, self.L2) for _ in "1"].pop(),
        "op_t": lambda self: self.hopping.operators(self.Dtau),
    }
    with warnings.catch_warnings(action="error"):
        assert model(**members)(**RING, Phi_X=0.5).freeze().lattice.n_sites == 4


@pytest.mark.parametrize("name", ["data.h5", "parameters", "confout_0.h5", "Ener_scal", "Own.py", "../notes", ".."])
def test_a_model_cannot_overwrite_the_files_of_the_run(name):
    assert checked_files(model(files=lambda self: {"notes": ""})()) == {"notes": ""}
    with pytest.raises(ModelError, match="could overwrite"):
        checked_files(model(files=lambda self: {name: ""})())
