import numpy as np
import pytest
from numpy.testing import assert_allclose

from Libraries.maxent import Correlator
from Libraries.maxent.problem import Problem
from Libraries.maxent.sampler import Sampler
from Libraries.maxent.table import tabulate
from Libraries.maxent.tempering import Tempering
from testsuite import spectra


def toy(**changes):
    """Two terms with the kernel (3ω, 2ω² + ω³) on [0, 1], in one interval."""
    arguments = {
        "cubics": np.array([[[0, 0], [3.0, 0], [0, 2], [0, 1]]]),
        "target": np.array([1.2, 0.9]),
        "cumulative": np.linspace(0, 1, 5),
        "alphas": np.array([0.2, 1, 5]),
        "positions": np.full((3, 2), 0.5),
        "weights": np.full((3, 2), 0.5),
        "generator": np.random.SFC64(5).state["state"]["state"],
    }
    return Sampler(**(arguments | changes))


@pytest.mark.parametrize("cumulative", [[0, 0.25, 0.5, 0.75, 1], [0, 0.1, 0.6, 0.6, 1]])
def test_distribution_matches_quadrature(cumulative):
    sampler = toy(cumulative=cumulative)
    bins = [[sampler.run_bin(2000)[:2] for _ in range(100)] for _ in range(60)]
    blocks = np.array([[np.column_stack(each) for each in block] for block in bins]).mean(axis=1)

    points = (np.arange(80) + 0.5) / 80
    one, other, share = np.meshgrid(points, points, points)
    rows = [np.stack([3 * omega, 2 * omega**2 + omega**3], axis=-1) for omega in (one, other)]
    chi2 = ((share[..., None] * rows[0] + (1 - share[..., None]) * rows[1] - [1.2, 0.9]) ** 2).sum(axis=-1)
    boxes = (4 * one).astype(int), (4 * other).astype(int)
    prior = np.diff(cumulative)[boxes[0]] * np.diff(cumulative)[boxes[1]]
    exact = []
    for alpha in (0.2, 1, 5):
        weight = prior * np.exp(-alpha * chi2)
        histogram = 2 * np.bincount(boxes[0].ravel(), (weight * share).ravel())
        exact.append(np.append(histogram, (weight * chi2).sum()) / weight.sum())

    errors = blocks.std(axis=0) / np.sqrt(len(blocks) - 1)
    assert (errors <= 0.05 * np.array(exact)).all()
    assert (np.abs(blocks.mean(axis=0) - exact) <= 4.5 * errors).all()


def test_the_generator_is_numpys():
    sampler, bits = toy(), np.random.SFC64(5)
    sampler.run_bin(10)
    # Two draws for each proposal, and one for each exchange.
    bits.random_raw(2 * 3 * 10 * 2 + 2 * 3)
    assert np.array_equal(sampler.generator, bits.state["state"]["state"])


def test_baseline_and_widest_vectors_agree():
    narrow, wide = toy(widest_vectors=False), toy()
    for got, expected in zip(narrow.run_bin(500), wide.run_bin(500), strict=True):
        assert_allclose(got, expected, rtol=1e-9)


@pytest.mark.parametrize("channel", ["P", "PH", "T0", "Matsubara"])
def test_tabulated_chi2_is_that_of_the_exact_kernel(channel):
    case = spectra.known(channel, correlation=0.8)
    data = Correlator(case.times, case.values, covariance=case.covariance, channel=channel, beta=spectra.BETA)
    problem = Problem(data, (-10, 10), 200, None)
    tempering = Tempering(problem, np.array([1.0]), 100, seed=0)
    tempering.run_bin(20_000, measure=False)
    chi2 = tempering.run_bin(1, measure=False).chi2[0]
    frequencies, weights = tempering.coldest_terms()
    assert chi2 < 100
    assert chi2 == pytest.approx(data.chi2(data.weight * weights @ data.kernel(frequencies)), abs=0.03)
    assert tabulate(problem).cubics.nbytes < 2**20


@pytest.mark.parametrize(
    "changes",
    [
        {"target": np.zeros(3)},
        {"cubics": np.zeros((0, 4, 2))},
        {"cumulative": [0, 0.7, 0.6, 1]},
        {"cumulative": [0, np.nan, 1]},
        {"cumulative": [0, 0.5]},
        {"alphas": [1.0]},
        {"positions": np.ones((3, 2))},
        {"positions": np.full((3, 2), np.nan)},
        {"positions": np.zeros((3, 1)), "weights": np.ones((3, 1))},
        {"generator": [1, 2]},
    ],
)
def test_shapes_and_indices_are_checked(changes):
    with pytest.raises(ValueError, match=r"must|needs"):
        toy(**changes)
