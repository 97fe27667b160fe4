"""Rényi entropies against free fermions and exact diagonalization."""

import numpy as np
import pytest

from Libraries.exceptions import ModelError
from Prog import Simulation, Subsystem, mutual_information, renyi_entropy
from Prog.driver.ranks import Ranks
from Prog.driver.replicas import Replicas
from Prog.Hamiltonians.hubbard import Hubbard
from testsuite.Prog.driver.ring import STEPS, Ring
from testsuite.Prog.driver.runs import assert_mean, bins, mpiexec, run, small, succeeds

DOPED = {"L1": 4, "ham_U": 4.0, "ham_chem": 0.1, "Beta": 1.0, "Dtau": 0.25}


def free_entropy(sites, beta=2.0, length=6):
    """S₂ = −Σ ln[ν² + (1 − ν)²] over the eigenvalues of ⟨c†c⟩ in the subsystem, for one component."""
    levels, modes = np.linalg.eigh(-np.roll(np.eye(length), 1, 0) - np.roll(np.eye(length), -1, 0))
    occupations = np.linalg.eigvalsh((modes / (1 + np.exp(beta * levels)) @ modes.T)[np.ix_(sites, sites)])
    return -np.log(occupations**2 + (1 - occupations) ** 2).sum()


class Free(Hubbard):
    def entanglement(self):
        ways = (
            [0, 1, 3],
            Subsystem([0, 1, 3], colors=1),
            Subsystem.by_flavor([[0, 1], [4, 2, 3]], colors=[2, 1]),
            Subsystem.by_color([[[3, 0, 1], []], [[5, 2], [2]]]),
            [],
        )
        return [renyi_entropy("S", *ways), mutual_information("I", [0, 1], [3])]


def test_each_way_to_give_a_subsystem_matches_free_fermions(tmp_path):
    parameters = {"L1": 6, "L2": 1, "Beta": 2.0, "ham_U": 0, "N_SUN": 4, "Checkerboard": False, "NSweep": 1}
    results = Simulation(Free, parameters, directory=tmp_path).run()
    s = free_entropy
    expected = [4 * s([0, 1, 3]), 2 * s([0, 1, 3]), 2 * s([0, 1]) + s([2, 3, 4]), s([0, 1, 3]) + s([2, 5]) + s([2]), 0]
    np.testing.assert_allclose(results["S"].mean, expected, atol=1e-10)
    assert results["I"].mean == pytest.approx(4 * (s([0, 1]) + s([3]) - s([0, 1, 3])), abs=1e-10)


@pytest.mark.parametrize(
    ("subsystem", "message"),
    [
        ([0, 4], "site 4"),
        ([-1], "site -1"),
        ([0.5], "integers"),
        ([1, 1], "twice"),
        (Subsystem([0], colors=3), "colors"),
        (Subsystem.by_flavor([[0]]), "2 flavors"),
        (Subsystem.by_color([[[0]], [[0]]]), "2 colors"),
    ],
)
def test_a_bad_subsystem_is_refused(subsystem, message):
    with pytest.raises(ModelError, match=f"S: .*{message}"):
        renyi_entropy("S", subsystem).determinants(n_fl=2, n_col=2, n_sites=4)


def test_both_replicas_phases_weight_a_measurement():
    model = Hubbard(L1=4, L2=1, Mz=False).freeze()
    replicas = Replicas([renyi_entropy("S", [0, 1, 2, 3])], model, Ranks())
    first, second = np.random.default_rng(1).normal(size=(2, 4, 4, 2)) @ [1, 1j]
    replicas.record(0, first[None], 1 + 0.3j)
    replicas.record(1, second[None], -1 + 0.8j)
    replicas.combine()
    measured = replicas.bin()["S_scal"]
    determinant = np.linalg.det(first @ second + (np.eye(4) - first) @ (np.eye(4) - second))
    assert measured.values == pytest.approx([(1 + 0.3j) * (-1 + 0.8j) * determinant**2])
    assert measured.sign == -1


def test_the_interacting_ring_matches_exact_diagonalization(tmp_path):
    """The interaction lowers these entropies by 0.26 and 0.30."""
    assert run(small(tmp_path, **DOPED, **STEPS, Renyi_A="0", Renyi_B="1", NSweep=100, NBin=25)) == 0
    ring = Ring(**DOPED)
    one, two = ring.renyi(1), ring.renyi(2)
    assert_mean(tmp_path, "Renyi_scal", [one, one], 0.04, lambda means: -np.log(means))
    assert_mean(tmp_path, "Mutual_information_scal", [one, one, two], 0.05, lambda means: -np.log(means))


def test_a_triangle_with_a_complex_phase_matches_exact_diagonalization(tmp_path):
    """The mean phase of one replica is 0.51. None of the 64 configurations has |Re W| < 0.4 |W|: no tail is heavy.

    Without the imaginary parts of the weights, or without their signs, the entropies are far off.
    """
    system = {"L1": 3, "ham_U": 2.0, "ham_chem": 1.5, "Beta": 1.0, "Dtau": 0.5}
    assert run(small(tmp_path, **system, **STEPS, Mz=False, Renyi_A="0", Renyi_B="1", NSweep=300, NBin=51)) == 0
    ring = Ring(**system)
    one, two = ring.renyi(1), ring.renyi(2)
    assert bins(tmp_path, "Renyi_scal").sign.mean() < 0.65
    assert_mean(tmp_path, "Renyi_scal", [one, one], 0.05, lambda means: -np.log(means))
    assert_mean(tmp_path, "Mutual_information_scal", [one, one, two], 0.07, lambda means: -np.log(means))


def test_a_pair_of_ranks_beside_an_odd_one_gives_the_bins_of_two_replicas_in_one_process(tmp_path):
    serial, ranks = (small(tmp_path / name, Mz=False, ham_chem=2.0, Renyi_A="0-1") for name in ("serial", "ranks"))
    assert run(serial) == 0
    succeeds(mpiexec(3, ranks))
    expected, found = bins(serial, "Renyi_scal"), bins(ranks, "Renyi_scal")
    assert expected.sign.min() < 0.99
    np.testing.assert_allclose(found.values, expected.values, rtol=1e-12)
    np.testing.assert_allclose(found.sign, expected.sign, atol=1e-12)
