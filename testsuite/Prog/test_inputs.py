"""Whole parameter files: the shipped one, those of pyALF and of later ALF versions, and faulty ones."""

import shutil
from pathlib import Path

import f90nml
import pytest

from Analysis.settings import read_errors, read_max_stoch
from Libraries.exceptions import InputError
from Libraries.namelist import ParameterFile
from Libraries.seeds import read_seeds
from Prog.driver.plan import Layout
from Prog.driver.request import Request
from Prog.Hamiltonians import BUILT_IN

START = Path(__file__).parents[2] / "Scripts_and_Parameters_files" / "Start"


def plan(directory, *changes):
    """The settings of the shipped file, after these replacements."""
    text = (START / "parameters").read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (directory / "parameters").write_text(text)
    return Layout(Request(directory)).plan(0)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_shipped_file_serves_every_model(tmp_path, name):
    settings = plan(tmp_path, ('"Hubbard"', f'"{name}"'))
    model = settings.ham.freeze()
    assert type(settings.ham).__name__ == name
    assert (model.lattice.n_cells, model.n_slices, settings.ham.ham_chem, settings.notices) == (36, 50, 0, [])


def test_the_shipped_file_is_read_as_f90nml_reads_it(tmp_path):
    settings, independent = plan(tmp_path), f90nml.read(START / "parameters")
    file = ParameterFile.read(START / "parameters")
    compared = 0
    for group in (settings.ham, settings.qmc, read_errors(file), read_max_stoch(file)):
        for namelist, values in group.values().items():
            for name, value in independent.get(namelist, {}).items():
                assert {key.lower(): each for key, each in values.items()}[name] == value
                compared += 1
    assert compared > 40
    assert len(set(read_seeds(START / "seeds"))) == 64


def test_what_pyalf_writes_for_a_later_alf_is_read(tmp_path, monkeypatch):
    from py_alf.simulation import write_parameters

    groups = {
        "VAR_ham_name": {"ham_name": "Hubbard"},
        "VAR_lattice": {"Model": "Hubbard", "Lattice_type": "Square", "L1": 4, "L2": 2},
        "VAR_Model_Generic": {"Beta": 2.0, "Phi_X": 1e-5, "Symm": False},
        "VAR_Hubbard": {"ham_U": -3.0, "ham_h0": 0.0},
        "VAR_QMC": {
            **{"Nsweep": 7, "N_global": 1, "N_global_tau": 1, "Nt_sequential_start": 0, "Nt_sequential_end": -1},
            **{"HMC": False, "Leapfrog_steps": 0, "sequential": True, "N_HMC_sweeps": 1, "Amplitude": 1.0},
        },
        "VAR_errors": {"N_skip": 2, "N_rebin": 3, "Extended_Zone": False, "N_BZ_Zones": 1},
        "VAR_TEMP": {"N_exchange_steps": 6, "mpi_per_parameter_set": 2},
        "VAR_Max_Stoch": {"Om_st": -8.0, "Stochastic": True},
    }
    monkeypatch.chdir(tmp_path)
    write_parameters(
        {
            group: {name: {"value": value, "comment": "It's a/b & more"} for name, value in values.items()}
            for group, values in groups.items()
        }
    )
    settings = Layout(Request(tmp_path)).plan(0)
    assert repr(settings.ham) == "Hubbard(L1=4, L2=2, Beta=2.0, Phi_X=1e-05, Symm=False, ham_U=-3.0)"
    assert (settings.qmc.NSweep, settings.tempering, settings.notices) == (7, None, [])


def test_the_group_that_pyalf_adds_for_an_observable_holds_for_it_alone(tmp_path):
    from py_alf.ana import Parameters

    shutil.copy(START / "parameters", tmp_path)
    theirs = Parameters(tmp_path, "Ener_scal")
    theirs.set_N_skip(7)
    theirs.write_nml()
    file = ParameterFile.read(tmp_path / "parameters")
    assert [read_errors(file, name).n_skip for name in ("Ener_scal", "Kin_scal", None)] == [7, 1, 1]
    assert Layout(Request(tmp_path)).plan(0).notices == []
    with pytest.raises(InputError, match="Did you mean n_skip"):
        read_errors(ParameterFile("&Ener_scal nskip = 2 /"), "Ener_scal")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"Hubbard"', '"Hubard"', "Did you mean Hubbard?"),
        ("ham_name =", "hamname =", "Did you mean ham_name?"),
        ("&VAR_ham_name", "&VAR_hamname", "Did you mean &VAR_ham_name?"),
        ("&VAR_Hubbard\n", "&VAR_Hubard\n", "Did you mean &VAR_Hubbard?"),
        ("&VAR_QMC", "&VAR_QCM", "Did you mean &VAR_QMC?"),
        ("Nwrap   = 10", "Beta = 1", "Move it to &VAR_Model_Generic"),
        ("Nwrap   = 10", "Nwrap = 0", "must be positive"),
        ("NBin    = 20", "NBin = 0", "must be positive"),
        ("Dtau         = 0.1", "Dtau = 0", "must be positive"),
        ("N_SUN        = 2", "N_SUN = 3", "must be even"),
        ("ham_T2     = 1.0", "ham_h0 = 0.1", "ham_h0 = 0.1 asks for"),
        ("N_auto  = 0", "Extended_Zone = T", "Extended_Zone = .T. asks for"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, cause):
    line = (START / "parameters").read_text().partition(old)[0].count("\n") + 1
    with pytest.raises(InputError, match=f"parameters, line {line}: ") as failure:
        plan(tmp_path, (old, new))
    assert cause in str(failure.value)


def test_a_file_without_a_model_runs_none(tmp_path):
    with pytest.raises(InputError, match="names no model"):
        plan(tmp_path, ('ham_name = "Hubbard"', ""))


def test_shared_values_that_a_model_does_not_read_draw_a_notice(tmp_path):
    changes = ('"Hubbard"', '"Z2_Matter"'), ("Beta         = 5.0", "Beta = 8"), ("N_Phi        = 0", "N_Phi = 1")
    settings = plan(tmp_path, *changes)
    assert settings.ham.Beta == 5
    beta, flux = settings.notices
    assert "Beta = 8.0 has no effect" in beta
    assert "has no N_Phi" in flux


def test_the_group_of_another_model_of_the_user_is_passed_over(tmp_path):
    added = "&VAR_Hubbard\n", "&VAR_Mine ham_U = 9 /\n&VAR_Hubbard\n"
    assert "&VAR_Mine is not used" in plan(tmp_path, added).notices[0]
    (tmp_path / "Mine.py").touch()
    settings = plan(tmp_path, added)
    assert (settings.ham.ham_U, settings.notices) == (4, [])
