"""The table of a run's checked numbers and their warnings, as text and as HTML."""

from html import escape

from Analysis.binning import Binning
from Analysis.observable import Observable, Series
from Analysis.scalar import Scalar

_HEADINGS = ("quantity", "mean ± error", "tau_int", "effective bins")


class Summary:
    """Gathers observables one at a time, and keeps only their watched series."""

    def __init__(self) -> None:
        self.failures: list[str] = []
        self.notices: list[str] = []
        self._scalars: list[Series] = []
        self._peaks: list[Series] = []
        self._sign: Series | None = None
        self._binnings: dict[Binning, list[str]] = {}
        self._complaints: dict[str, list[str]] = {}

    def add(self, observable: Observable) -> None:
        (self._scalars if isinstance(observable, Scalar) else self._peaks).extend(observable.series)
        # Bookkeeping scalars, such as an acceptance, have the sign 1.
        if self._sign is None or (self._sign.estimate.mean == 1 and isinstance(observable, Scalar)):
            self._sign = observable.sign_series
        self._binnings.setdefault(observable.binning, []).append(observable.name)
        for name, text in observable.complaints():
            self._complaints.setdefault(text, []).append(name)

    @property
    def series(self) -> list[Series]:
        """The scalars, the sign, and each structure factor at its peak."""
        return [*self._scalars, *([self._sign] if self._sign else []), *self._peaks]

    @property
    def warnings(self) -> list[str]:
        """Each text once, with the quantities it concerns."""
        return [*self.notices, *(f"{', '.join(names)}: {text}" for text, names in self._complaints.items())]

    def table(self) -> str:
        if not self._binnings:
            return ""
        rows = self._rows()
        indent = max(len(value.partition(" ")[0]) for _, value, _, _ in rows)
        rows = [(name, " " * (indent - value.index(" ")) + value, *rest) for name, value, *rest in rows]
        rows.insert(0, (_HEADINGS[0], " " * max(0, indent - 4) + _HEADINGS[1], *_HEADINGS[2:]))
        a, b, c, d = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [f"{name:{a}}  {value:{b}}  {time:>{c}}  {bins:>{d}}" for name, value, time, bins in rows]
        return "\n".join([*self._captions(), *lines])

    def messages(self) -> list[str]:
        return [f"warning: {text}" for text in self.warnings] + [f"error: {text}" for text in self.failures]

    def __str__(self) -> str:
        return "\n".join(filter(None, [self.table(), *self.messages()]))

    def html(self) -> str:
        warned = {name for names in self._complaints.values() for name in names}
        head = "".join(f"<th>{heading}</th>" for heading in _HEADINGS).replace("tau_int", "τ<sub>int</sub>")
        body = "".join(
            f"<tr{' class=warned' * (row[0] in warned)}>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>"
            for row in self._rows()
        )
        caption = "<br>".join(map(escape, self._captions()))
        notes = [f"<li class=warning><b>Warning.</b> {escape(text)}</li>" for text in self.warnings]
        notes += [f"<li class=error><b>Error.</b> {escape(text)}</li>" for text in self.failures]
        table = f"<table><caption>{caption}</caption><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        return table + (f"<ul>{''.join(notes)}</ul>" if notes else "")

    def _captions(self) -> list[str]:
        """The usual binning, then the exceptions with the observables that have them."""
        ranked = sorted(self._binnings.items(), key=lambda item: -len(item[1]))
        return [f"{', '.join(names)}: " * bool(rank) + str(binning) for rank, (binning, names) in enumerate(ranked)]

    def _rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = []
        for series in self.series:
            time, bins = series.diagnosis.autocorrelation_time, series.diagnosis.effective_bins
            checks = ("-", "-") if time is None else (f"{time:.1f}", f"{bins:.0f}")
            rows.append((series.estimate.name, str(series.estimate), *checks))
        return rows
