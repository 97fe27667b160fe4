import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import Analysis

ROOT = Path(__file__).parents[2]
script = SimpleNamespace(**runpy.run_path(str(ROOT / "Scripts_and_Parameters_files" / "published_results.py")))


def rows(table):
    """The case, and our mean and error, of each row."""
    found = re.findall(r"^\| `(\w+)` \|[^|]+\|[^|]+\| (-?\d+)\.(\d+)\((\d+)\) \|", table, re.MULTILINE)
    return [(case, float(f"{whole}.{digits}"), int(error) / 10 ** len(digits)) for case, whole, digits, error in found]


# The exact energy, and the shift of it that the test must resolve. The first shift is that of 5% in U, by the exact
# solver. The second is that of 10%, from U dE/dU = ⟨U Σ n↑n↓⟩ = 2.95, rounded down for the curvature.
QUICK = {"open_chain": (-2.81711, 0.105), "ground_4x4_doped": (-19.58094, 0.28)}


def test_the_quick_cases_agree_with_exact_diagonalization(tmp_path, capsys):
    """The window of five errors must be narrower than the shift. That caps the error at over twice its usual size.

    The error of the quick mode's few bins varies threefold with the seed, so the runs go on to three times as many.
    """
    assert script.main(["--quick", "--directory", str(tmp_path)]) == 0
    quick = rows(capsys.readouterr().out)
    assert [case for case, _, _ in quick] == list(QUICK)
    assert script.main([*QUICK, "--bins", str(3 * script.QUICK_BINS), "--directory", str(tmp_path)]) == 0
    for (case, quick_mean, _), (_, mean, error) in zip(quick, rows(capsys.readouterr().out), strict=True):
        exact, shift = QUICK[case]
        assert 5 * error < shift
        assert mean == pytest.approx(exact, abs=5 * error)
        assert quick_mean == pytest.approx(exact, abs=5 * error * 3**0.5)


def test_a_second_call_adds_only_the_missing_bins(tmp_path, capsys):
    def table(bins):
        script.main(["ring", "--bins", str(bins), "--directory", str(tmp_path)])
        return rows(capsys.readouterr().out)

    short, longer, short_again = table(8), table(10), table(8)
    assert short == short_again != longer
    assert [path.name for path in tmp_path.iterdir()] == ["ring"]
    assert len(Analysis.load(tmp_path / "ring", n_skip=0)["Ener"].samples) == 10


def test_the_deviation_combines_both_errors():
    assert str(script.Row("E", "-1.230(30)", -1.13, 0.04)) == "| E | -1.230(30) | -1.130(40) | +2.0 |"
    assert script.Row("E", "-1.23", -1.31, 0.04).deviation() == pytest.approx(-2)


def test_the_extrapolation_propagates_errors():
    points = [SimpleNamespace(mean=2 + 3 * x, error=error) for x, error in ((1, 0.3), (2, 0.8))]
    assert script.intercept([1, 2], points) == pytest.approx((2, 1))  # 2y₁ − y₂


@pytest.mark.parametrize(("arguments", "message"), [(["rings"], "no case rings"), (["--bins", "2"], "8 or more")])
def test_bad_arguments(arguments, message, capsys):
    with pytest.raises(SystemExit):
        script.main(arguments)
    assert message in capsys.readouterr().err


def test_the_manual_has_every_case():
    page = (ROOT / "Documentation" / "validation.md").read_text("utf-8")
    assert {case for case, _, _ in rows(page)} == set(script.CASES)
