"""pyALF, as an outside reader, analyses a run of cyalf."""

import pickle

import numpy as np
from numpy.testing import assert_allclose
from py_alf.analysis import analysis

from Prog import Simulation


def test_pyalf_agrees_on_a_doped_honeycomb_lattice(tmp_path):
    # pyALF drops surplus bins at the start and divides the background by the sign only once: here there are no
    # surplus bins, and the sign is 1.
    model = {"Lattice_type": "Honeycomb", "L1": 3, "L2": 3, "Beta": 0.6, "ham_U": 2.0, "ham_chem": -0.5}
    run = {"NSweep": 2, "NBin": 12, "Ltau": 1, "n_skip": 2, "N_rebin": 2}
    results = Simulation("Hubbard", model | run, directory=tmp_path, quiet=True).run()
    assert results.sign.mean == 1
    analysis(str(tmp_path), write_plain_text=False)
    theirs = pickle.loads((tmp_path / "res.pkl").read_bytes())

    def compare(name, ours, axes=()):
        # Like ALF, pyALF leaves the factor (M−1)/M out of the variance.
        assert_allclose(np.real(theirs[name]), np.transpose(ours.real.mean, axes), atol=1e-11)
        assert_allclose(
            np.real(theirs[f"{name}_err"]) * np.sqrt(4 / 5), np.transpose(ours.real.error, axes), atol=1e-11
        )

    assert results["Ener"].error > 1e-3
    for name in ("Ener", "Kin", "Pot", "Part"):
        compare(f"{name}_scal0", results[name])
    for name in ("Green", "SpinZ", "Den"):
        equal, displaced = results[f"{name}_eq"], results[f"{name}_tau"]
        cells = equal.lattice.positions
        compare(f"{name}_eqK", equal, (1, 0, 2))
        compare(f"{name}_eqK_sum", equal.at(), (0,))
        compare(f"{name}_eqR_sum", equal.at(r=cells), (0,))
        compare(f"{name}_tauK", displaced.at(), (0, 1))
        compare(f"{name}_tauR", displaced.at(r=cells), (0, 1))
