"""The HTML of the report. Every text from the run is escaped, and the page loads nothing and runs no script."""

import io
from base64 import b64encode
from html import escape
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from Analysis import figures
from Analysis.correlation import Correlation
from Analysis.results import Results
from Analysis.spectra_figures import spectra
from Analysis.summary import Summary

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = {"font.size": 9.5, "axes.spines.top": False, "axes.spines.right": False, "svg.hashsalt": "cyalf"}
_MAX_HISTORIES = 40
_INFO_BYTES = 100_000
_RESULTS = (
    "τ<sub>int</sub> is the integrated autocorrelation time in bins, 0.5 if they are independent. "
    "Each structure factor is taken at its peak."
)


def render(results: Results) -> tuple[str, Summary]:
    equal_time: list[str] = []
    displaced: list[str] = []
    continued: list[str] = []
    problems: list[str] = []

    def picture(name: str) -> None:
        observable = results[name]
        if isinstance(observable, Correlation) and observable.time_displaced:
            displaced.append(_card(name, figures.imaginary_time(observable)))
            continued.extend(_card(*found) for found in spectra(results.directory, observable, problems))
        elif isinstance(observable, Correlation):
            equal_time.append(_card(name, figures.structure_factor(observable)))

    with style.context(["default", _STYLE]):
        summary = results.summarize(results, picture)
        histories = _histories(summary)
    summary.notices += problems
    sections = {
        "Results": summary.html() + _legend(_RESULTS),
        "Bins": histories,
        "Structure factors": _grid("Equal-time correlations, traced over the orbitals.", equal_time),
        "Imaginary time": _grid("Time-displaced correlations, traced over the orbitals.", displaced),
        "Spectra": _grid("Maximum entropy continuations, as they were last computed in this directory.", continued),
        "Parameters": _parameters(results) + _info(results.directory / "info"),
    }
    return _document(results, {title: body for title, body in sections.items() if body}), summary


def _document(results: Results, sections: dict[str, str]) -> str:
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    links = "".join(f'<a href="#{anchor}">{title}</a>' for title, anchor in anchors.items())
    body = "\n".join(
        f'<section id="{anchors[title]}"><h2>{title}</h2>{sections[title]}</section>' for title in sections
    )
    title = escape(results.directory.name)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}: cyalf report</title>
<style>{Path(__file__).with_name("report.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<header><h1>{title}</h1><p>{escape(_headline(results))}</p><nav>{links}</nav></header>
{body}
<footer>Written by cyalf report from {escape(str(results.directory))}</footer>
</body>
</html>
"""


def _headline(results: Results) -> str:
    values = results.parameters
    parts = [str(values[name]) for name in ("ham_name", "lattice_type") if name in values]
    if "l1" in values:
        parts.append(f"{values['l1']} × {values.get('l2', 1)}")
    symbols = {"beta": "β", "dtau": "Δτ"} | ({"theta": "projector with Θ"} if values.get("projector") else {})
    return " · ".join(parts + [f"{symbol} = {values[name]}" for name, symbol in symbols.items() if name in values])


def _histories(summary: Summary) -> str:
    varying = [series for series in summary.series if series.varies]
    # If there are too many, those with a warning come first.
    shown = sorted(varying, key=lambda series: not series.diagnosis.warnings)[:_MAX_HISTORIES]
    legend = (
        "Left: what each bin contributes, with the mean in red and the skipped bins in grey. Right: the error rises "
        "with the bin size until the merged bins are independent; the dashed line is the N_rebin in use."
    )
    if constant := [series.estimate.name for series in summary.series if not series.varies]:
        legend += f" The same in every bin: {escape(', '.join(constant))}."
    if len(shown) < len(varying):
        legend += f" Only {len(shown)} of {len(varying)} quantities are drawn."
    cards = [
        _card(f"{each.estimate.name}: {each.estimate}", figures.bins(each), warned=bool(each.diagnosis.warnings))
        for each in varying
        if each in shown
    ]
    return _grid(legend, cards)


def _parameters(results: Results) -> str:
    blocks = []
    for namelist, values in results.namelists.items():
        rows = "".join(
            f"<tr><td>{escape(name)}</td><td>{escape(str(value))}</td></tr>" for name, value in values.items()
        )
        blocks.append(f"<div><h3>{escape(namelist)}</h3><table>{rows}</table></div>")
    return f'<div class="columns">{"".join(blocks)}</div>' if blocks else ""


def _info(path: Path) -> str:
    """The end of `info`. A link is not followed, since the page may be passed on."""
    if path.is_symlink() or not path.is_file():
        return ""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - _INFO_BYTES))
        text = file.read(_INFO_BYTES).decode(errors="replace")
    return f"<details><summary>The file <code>info</code></summary><pre>{escape(text)}</pre></details>"


def _legend(html: str) -> str:
    return f'<p class="legend">{html}</p>'


def _grid(legend: str, cards: list[str]) -> str:
    return f'{_legend(legend)}<div class="grid">{"".join(cards)}</div>' if cards else ""


def _card(caption: str, picture: Figure | bytes, warned: bool = False) -> str:
    """A figure as SVG, or the bytes of a PNG, under its caption."""
    kind, data = "png", picture
    if isinstance(data, Figure):
        svg = io.BytesIO()
        data.savefig(svg, format="svg", metadata={"Date": None})
        kind, data = "svg+xml", svg.getvalue()
    image = f'<img alt="{escape(caption)}" src="data:image/{kind};base64,{b64encode(data).decode()}">'
    return f"<figure><figcaption{' class=warned' * warned}>{escape(caption)}</figcaption>{image}</figure>\n"
