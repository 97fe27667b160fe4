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


def test_the_quick_mode_agrees_with_exact_diagonalization(tmp_path, capsys):
    assert script.main(["--quick", "--directory", str(tmp_path)]) == 0
    for (_, mean, error), exact in zip(rows(capsys.readouterr().out), (-2.81711, -19.58094), strict=True):
        assert error < 0.01 * abs(exact)
        assert mean == pytest.approx(exact, abs=5 * error)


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
