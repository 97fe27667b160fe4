"""`dump_conf` and `dump_Aom`, in ALF's layout. Further lines at the end of `dump_conf` say what was sampled."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from Analysis.continuation.outputs import format_table
from Analysis.continuation.rows import Row, RowFile
from Analysis.files import replace_files
from Libraries.exceptions import InputError
from Libraries.maxent.tempering import State, Tempering

CONFIGURATIONS, HISTOGRAMS = "dump_conf", "dump_Aom"


def save(directory: Path, tempering: Tempering) -> None:
    state = tempering.state()
    configurations = [" ".join(map(str, state.generator.astype("<u8").view("<i4"))) + "\n"]
    for positions, weights, sums in zip(state.positions, state.weights, state.chi2_sums.T, strict=True):
        configurations.append(format_table(np.append(positions, sums[0]), np.append(weights, sums[1])))
    configurations += [f"{name} {value!r}\n" for name, value in _signature(tempering, state.n_bins).items()]
    histograms = f"{state.n_bins}\n" + format_table(*state.image_sums.reshape(2, -1))
    replace_files({directory / HISTOGRAMS: histograms, directory / CONFIGURATIONS: "".join(configurations)})


def resume(directory: Path, tempering: Tempering) -> bool:
    """Restore the chains if both files exist, and tell whether they do."""
    paths = directory / CONFIGURATIONS, directory / HISTOGRAMS
    if not all(path.exists() for path in paths):
        return False
    try:
        tempering.restore(_read(RowFile(paths[0]), RowFile(paths[1]), tempering))
    except InputError as failure:
        raise InputError(f"{failure} To start afresh, remove {CONFIGURATIONS} and {HISTOGRAMS}.") from None
    return True


def remove(directory: Path) -> None:
    for name in (CONFIGURATIONS, HISTOGRAMS):
        (directory / name).unlink()


def _signature(tempering: Tempering, n_bins: int) -> dict[str, float]:
    problem, alphas = tempering.problem, tempering.alphas
    ramp = np.linspace(1, 2, len(problem.omega))
    values = {
        "bins": n_bins,
        "Om_st": problem.edges[0],
        "Om_en": problem.edges[-1],
        "alpha_st": alphas[0],
        "R": alphas[1] / alphas[0],
        "data": np.log(problem.data.values).sum(),
        "errors": np.linalg.slogdet(problem.whitening)[1],
        "kernel": np.linalg.norm(problem.data.kernel(problem.support_edges[-2:])),
        "Default": ramp**2 @ problem.default / problem.default.sum(),
    }
    return {name: float(value) for name, value in values.items()}


def _read(configurations: RowFile, histograms: RowFile, tempering: Tempering) -> State:
    problem = tempering.problem
    (n_alpha, n_gamma), n_boxes = tempering.state().positions.shape, len(problem.omega)
    first, *rows = configurations.rows
    recorded = {row.fields[0]: row for row in rows if row.fields[0][0].isalpha() and len(row.fields) == 2}
    rows = rows[: len(rows) - len(recorded)]
    if len(rows) != n_alpha * (n_gamma + 1) or len(histograms.rows) != 1 + n_alpha * n_boxes:
        raise InputError(f"The checkpoint does not fit N_alpha = {n_alpha}, Ngamma = {n_gamma} and Ndis = {n_boxes}.")
    n_bins = histograms.number(histograms.rows[0], 0, int)
    changed = [
        name
        for name, value in _signature(tempering, n_bins).items()
        if name in recorded and not np.isclose(configurations.number(recorded[name], 1, float), value, 1e-6, 1e-9)
    ]
    if changed:
        raise InputError(f"The checkpoint was made with other values of: {', '.join(changed)}.")

    # After the two sums of χ², later versions of ALF write two more.
    blocks = configurations.table([Row(row.line, row.fields[:2]) for row in rows], 2, "two numbers")
    blocks = blocks.reshape(n_alpha, n_gamma + 1, 2)
    sums = histograms.table(histograms.rows[1:], 2, "two sums")
    state = State(
        generator=_generator(configurations, first),
        positions=blocks[:, :-1, 0],
        weights=blocks[:, :-1, 1],
        n_bins=n_bins,
        chi2_sums=blocks[:, -1].T,
        image_sums=sums.T.reshape(2, n_alpha, n_boxes),
    )
    norms = state.image_sums[0].sum(axis=1) * problem.step
    normalized = np.allclose(state.weights.sum(axis=1), 1) and np.allclose(norms, n_bins)
    if (blocks < 0).any() or (sums < 0).any() or (state.positions >= 1).any() or not normalized:
        raise InputError("The checkpoint is damaged, or was made for another frequency range.")
    if not recorded and len(rows[-1].fields) == 2:
        # ALF 2.4 has no default model: its positions are linear in ω.
        frequencies = np.interp(state.positions, [0, 1], problem.edges[[0, -1]])
        state = replace(state, positions=tempering.positions_of(frequencies))
    return state


def _generator(file: RowFile, row: Row) -> np.ndarray:
    """Eight 32-bit integers are the four words of our generator. ALF's, however many, serve as well as any."""
    integers = [file.number(row, column, int) % 2**32 for column in range(len(row.fields))]
    return np.resize(np.array(integers, dtype="<u4"), 8).view("<u8").astype(np.uint64)
