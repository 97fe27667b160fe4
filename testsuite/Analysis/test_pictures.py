from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path
from numpy.testing import assert_allclose

import Analysis
from Analysis import figures, report
from Analysis.plots import draw_zone
from testsuite.Analysis.runs import correlation, honeycomb, noise, scalar, square, write_run

HOSTILE = "<script>alert(1)</script>$\\frac{$"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.captions, self.text = set(), [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        self.captions += [value for name, value in attributes if name == "alt"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def results(tmp_path):
    rng, lattice = np.random.default_rng(1), square(4, 4)
    bins = {"Ener_scal": scalar([9, 1, 2, 3, 4]), "S_eq": noise(rng, lattice, 5), "G_tau": noise(rng, lattice, 5, 3)}
    return Analysis.load(write_run(tmp_path, bins, "n_skip = 1"))


def drawn(estimate):
    return estimate.plot(ax=Figure().add_subplot()).lines[0].get_xydata().T


def test_results_plot_their_own_numbers(results):
    assert_allclose(drawn(results["Ener"]), [[1, 2, 3, 4, 5], [9, 1, 2, 3, 4]])
    assert_allclose(drawn(2 * results["Ener"]), [[2, 3, 4, 5], [2, 4, 6, 8]])
    assert_allclose(drawn(results["G_tau"]), [[0, 0.1, 0.2], results["G_tau"].at(r=0).mean])
    late = 2 * results["G_tau"].at(k=np.pi)[1:]
    assert_allclose(drawn(late), [[0.1, 0.2], late.mean])
    path = np.pi / 2 * np.array([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 1), (0, 0)])
    assert_allclose(drawn(results["S_eq"])[1], results["S_eq"].at(k=path).mean)


def test_a_plot_goes_to_a_file_or_without_a_display_to_the_terminal(results, tmp_path, capsys):
    results.plot(tmp_path / "all.png")
    assert (tmp_path / "all.png").read_bytes().startswith(b"\x89PNG")
    matplotlib.use("agg")
    results["Ener"].plot()
    title, top, *rest = capsys.readouterr().out.splitlines()
    assert (title.strip(), top.split()) == ("Ener = 2.50 ± 0.65", ["9", "|o"])
    assert "".join(rest).count("o") == 4


@pytest.mark.parametrize("lattice", [square(4, 2), honeycomb(6)])
def test_every_point_of_the_zone_has_the_colour_of_its_nearest_momentum(lattice):
    ax = Figure().add_subplot()
    draw_zone(lattice, np.arange(float(lattice.n_cells)), "", ax)
    (tiles,), (outline,) = ax.collections, ax.patches
    x, y = outline.get_xy().T
    assert abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 == pytest.approx(abs(np.linalg.det(lattice.reciprocal)))
    points = np.random.default_rng(2).uniform(-4.2, 4.2, (200, 2))
    images = np.array([(i, j) for i in (-1, 0, 1) for j in (-1, 0, 1)]) @ lattice.reciprocal
    for point in points[Path(outline.get_xy()).contains_points(points)]:
        nearest = np.linalg.norm(point - images[:, None] - lattice.momenta, axis=2).min(axis=0).argmin()
        assert tiles.get_array()[[tile.contains_point(point) for tile in tiles.get_paths()]].tolist() == [nearest]


def test_a_chain_shows_all_its_momenta(tmp_path):
    values = np.broadcast_to(np.sin(square(6).momenta[:, 0]), (3, 1, 1, 1, 6))
    results = Analysis.load(write_run(tmp_path, {"S_eq": correlation(square(6), values)}))
    (ax,) = figures.structure_factor(results["S_eq"]).axes
    k = np.arange(-2, 4) / 3
    assert_allclose(ax.lines[0].get_xydata().T, [k, np.sin(np.pi * k)], atol=1e-12)


def test_the_report_is_self_contained_and_escapes_the_text_of_the_run(tmp_path):
    rng, lattice = np.random.default_rng(3), honeycomb(3)
    bins = {
        "Ener_scal": scalar(np.resize([1.0, 3.0], 8), mode=HOSTILE),
        "S_eq": noise(rng, lattice, 8),
        "G_tau": noise(rng, lattice, 8, 3, channel=HOSTILE),
    }
    run = write_run(tmp_path / "<script>", bins, parameters={"var_<script>": {"ham_name": HOSTILE, "<script>": 1}})
    (run / "info").write_text(f"Acceptance: {HOSTILE}")
    for folder, text in (("G_R0", "X -1 0 0.2\nX 1 0 0.4\n"), ("G_0.00_0.00", HOSTILE)):
        (run / folder).mkdir()
        (run / folder / "Green").write_text(text)
    Figure().savefig(run / "G_spectra.png")

    assert report.main([str(run)]) == 0
    page = Page(run / "report.html")
    assert not page.tags & {"script", "link", "iframe"}
    assert all(address.startswith(("data:image/", "#")) for address in page.addresses)
    for text in ("2.00 ± 0.38", f"Acceptance: {HOSTILE}", f"ham_name{HOSTILE}", "is taken as identity", "no spectrum"):
        assert text in page.text
    assert page.captions[0] == "Ener: 2.00 ± 0.38"
    assert page.captions[-4:] == ["S_eq", "G_tau", "G along the path, stochastic method", "G, stochastic method"]


def test_the_report_of_one_bin_on_one_cell(tmp_path):
    rng, lattice = np.random.default_rng(4), square(1)
    write_run(tmp_path, {"E_scal": scalar([1.5]), "S_eq": noise(rng, lattice, 1), "G_tau": noise(rng, lattice, 1, 3)})
    assert report.main([str(tmp_path), "-o", str(tmp_path / "one.html")]) == 0
    assert "1.5 (no error estimate)" in Page(tmp_path / "one.html").text


def test_the_report_does_not_replace_the_bins(tmp_path, capsys):
    write_run(tmp_path, {"Ener_scal": scalar([1, 2])})
    assert report.main([str(tmp_path), "-o", str(tmp_path / "data.h5")]) == 1
    assert "Name an .html file" in capsys.readouterr().err
    assert Analysis.load(tmp_path)["Ener"].mean == 1.5
