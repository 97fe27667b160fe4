"""The right behaviour at each point where the analysis or the files of ALF 2.4 are wrong."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

import Analysis
from Analysis import ana
from Libraries.exceptions import InputError
from Libraries.storage import Configuration, CorrelationBin, RunDirectory
from testsuite.Analysis.runs import correlation, honeycomb, noise, rows, scalar, square, write_run

pytestmark = pytest.mark.usefixtures("in_scratch_directory")


def test_background_keeps_the_fluctuation_of_short_bins_and_survives_a_sign_of_zero(tmp_path):
    # Each bin holds two configurations of four cells with a uniform density m, so N(⟨m²⟩ − ⟨m⟩²) = 4·0.5².
    rng, lattice = np.random.default_rng(1), square(4)
    density, signs = rng.normal(0.7, 0.5, (20_000, 2)), rng.choice([1, -1], (20_000, 2), p=[0.9, 0.1])
    values = 4 * (signs * density**2).mean(axis=1)[:, None, None, None, None] * ~lattice.momenta.any(axis=1)
    background, sign = (signs * density).mean(axis=1, keepdims=True), signs.mean(axis=1)
    assert np.mean(sign == 0) > 0.1
    bins = {"Den_eq": correlation(lattice, values, background, sign), "Part_scal": scalar(background, sign)}
    results = Analysis.load(write_run(tmp_path, bins))
    for result, exact in ((results["Den_eq"].at(k=0), 1), (results["Part"], 0.7)):
        assert abs(result.mean - exact) < 4 * result.error < 0.04


@pytest.mark.parametrize("swapped", [False, True])
def test_orbital_count_is_read_from_the_shape(tmp_path, swapped):
    bins = noise(np.random.default_rng(2), honeycomb(2), 4, n_tau=3)
    write_run(tmp_path, {"G_tau": bins}, swapped=swapped)
    assert ana.main([]) == 0
    assert rows(tmp_path / "G_R0/g_dat")[0][3] == 2
    result = Analysis.load(tmp_path)["G_tau"]
    assert (result.shape, result.lattice.coordination) == ((2, 2, 3, 4), 3)


@pytest.mark.parametrize("n_slices", [1, 9, 10])
def test_susceptibility_of_a_conserved_quantity_is_beta_times_its_fluctuation(tmp_path, n_slices):
    write_run(tmp_path, {"Spin_tau": correlation(square(2), np.full((3, 1, 1, n_slices + 1, 2), 0.3), channel="PH")})
    assert ana.main([]) == 0
    assert_allclose(np.array(rows(tmp_path / "Spin_tauJK"))[:, 2], 0.3 * 0.1 * n_slices)


def test_names_have_no_negative_zero_and_no_overflowing_index(tmp_path):
    rng = np.random.default_rng(3)
    bins = {"Green_tau": noise(rng, honeycomb(9), 3, 2), "Vec_scal": scalar(rng.normal(size=(6, 11)))}
    write_run(tmp_path, bins, "n_skip = 0, N_auto = 2")
    assert ana.main([]) == 0
    assert {"Green_4.19_0.00", "Vec_scal_Auto_10", "Vec_scal_Auto_11"} <= set(os.listdir())
    assert not [name for name in os.listdir() if "-" in name or "*" in name]


def test_folding_with_a_flux_gives_the_free_fermion_value(tmp_path):
    # Density correlations of two colors on a ring of four sites with a quarter of a flux quantum; β = 2, μ = 1.
    lattice, tau = square(4), 0.1 * np.arange(21)[:, None, None]
    k = lattice.momenta[:, 0]
    hole, particle = (-2 * np.cos(q + np.pi / 8) - 1 for q in (k[:, None], k[:, None] + k))
    exact = 2 * np.mean(np.exp(tau * (hole - particle)) / (1 + np.exp(2 * hole)) / (1 + np.exp(-2 * particle)), axis=1)
    write_run(tmp_path, {"Den_tau": correlation(lattice, np.broadcast_to(exact, (3, 1, 1, 21, 4)), channel="PH")})
    assert ana.main([]) == 0
    folded = np.array(rows(tmp_path / "Den_1.57_0.00/g_dat")[1:])[:, 1]
    assert_allclose(folded, exact[:11, 2])
    assert abs((exact[5, 2] + exact[15, 2]) / 2 - folded[5]) > 0.01  # ALF 2.4 pairs k with k, not with −k.
    chi = np.array(rows(tmp_path / "Den_tauJK"))[:, 2]
    assert_allclose(chi, np.trapezoid(exact, dx=0.1, axis=0))
    assert abs(2 * np.trapezoid(exact[:11, 2], dx=0.1) - chi[2]) > 0.01


def test_a_text_run_is_not_continued_on_another_lattice(tmp_path):
    def one_bin(lattice):
        return {"Den_eq": CorrelationBin(np.ones((1, 1, 1, lattice.n_cells)), np.ones(1), 1.0, lattice, 0.1)}

    with RunDirectory(tmp_path, {}, [1] * 16, 10, "text") as directory:
        directory.commit(one_bin(square(4, 4)), [])
    # As ALF writes it: eight integers and the fields, without their dimensions.
    (tmp_path / "confin_0").write_text("1 2 3 4 5 6 7 8\n" + "1\n" * 160)
    before = (tmp_path / "Den_eq").read_bytes()
    with RunDirectory(tmp_path, {}, [1] * 8, 10) as directory:
        with pytest.raises(InputError, match="confin_0"):
            directory.configurations(1)
        with pytest.raises(InputError, match="do not fit"):
            directory.commit(one_bin(square(4, 2)), [Configuration(np.ones((10, 8)), np.arange(8))])
    assert (tmp_path / "Den_eq").read_bytes() == before


def test_star_analyses_every_group_of_data_h5(tmp_path):
    rng = np.random.default_rng(5)
    write_run(tmp_path, {"Ener_scal": scalar([1, 2, 3]), "Den_tau": noise(rng, square(2), 3, 2)})
    for _ in range(2):  # The second time, the shell also passes the results of the first.
        assert ana.main(os.listdir()) == 0
        assert {"Ener_scalJ", "Den_tauJK", "Den_R0"} <= set(os.listdir())
        (tmp_path / "Ener_scalJ").unlink()
