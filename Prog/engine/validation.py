"""Everything that compiled code relies on is checked here, once, with a message that names the culprit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from Libraries.exceptions import InputError, ModelError
from Prog.action import ActionTerm, FlipMove, ModeMove
from Prog.engine.model import Model, Schedule
from Prog.fields import CONTINUOUS, DISCRETE, ISING, invalid_fields
from Prog.operator import Operator


def validate(model: Model) -> None:
    """Raise ModelError unless the engine can run this model."""
    if min(model.n_fl, model.n_col, model.n_slices) < 1 or not 0 <= 2 * model.n_theta <= model.n_slices:
        raise ModelError(
            f"A model needs at least one flavor, color and time slice, but has {model.n_fl}, {model.n_col} and "
            f"{model.n_slices}, of which 2 × {model.n_theta} project. Check N_FL, N_SUN, Beta, Theta and Dtau."
        )
    _check_operators("op_t", model.op_t, model, types=(0,))
    _check_operators("op_v", model.op_v, model, types=(ISING, DISCRETE, CONTINUOUS))
    _check_trial_state(model)
    for number, term in enumerate(model.action):
        action_arrays(term, len(model.op_v), f"Term {number} of the action")


def indices(values: ArrayLike, limit: int, what: str) -> NDArray[np.intp]:
    """The values as an array of indices below `limit`."""
    array = np.asarray(values)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= limit):
        shown = array.tolist() if array.size <= 8 else f"values from {array.min()} to {array.max()}"
        raise ModelError(f"{what} must be whole numbers from 0 to {limit - 1}, not {shown}. Indices count from 0.")
    return array.astype(np.intp, copy=False)


def distinct_indices(values: ArrayLike, limit: int, what: str) -> NDArray[np.intp]:
    array = indices(values, limit, what)
    if array.ndim != 1 or not array.size or len(set(array.tolist())) < array.size:
        raise ModelError(f"{what} must be a flat list, not empty and without repetition, not {array.tolist()}.")
    return array


def _check_operators(name: str, entries: Sequence[Sequence[Operator]], model: Model, types: tuple[int, ...]) -> None:
    n_sites = model.lattice.n_sites
    for number, flavors in enumerate(entries):
        if len(flavors) != model.n_fl:
            raise ModelError(f"{name}[{number}] has {len(flavors)} operators, but the model has {model.n_fl} flavors.")
        for flavor, operator in enumerate(flavors):
            if flavor and operator is flavors[0]:
                continue
            what = f"{name}[{number}], flavor {flavor}"
            if not isinstance(operator, Operator):
                raise ModelError(f"{what} is {operator!r}, but must be an Operator.")
            if operator.type not in types or operator.type != flavors[0].type:
                raise ModelError(f"{what} has type {operator.type}. Give all its flavors the same type out of {types}.")
            _check_matrix(operator, len(distinct_indices(operator.sites, n_sites, f"The sites of {what}")), what)


def _check_matrix(operator: Operator, size: int, what: str) -> None:
    matrix = operator.matrix
    if matrix.shape != (size, size):
        raise ModelError(f"{what} acts on {size} sites, so its matrix must be {size} × {size}, not {matrix.shape}.")
    scale = np.abs(matrix).max()
    if not np.isfinite(scale + abs(operator.g) + abs(operator.alpha)):
        raise ModelError(f"{what} holds NaN or infinity in its matrix, g or alpha. Check the couplings.")
    defect = np.abs(matrix - matrix.conj().T)
    if defect.max() > 1e-10 * scale:
        a, b = np.unravel_index(defect.argmax(), defect.shape)
        raise ModelError(
            f"{what} is not Hermitian: entry [{a}, {b}] is {matrix[a, b]}, but [{b}, {a}] is {matrix[b, a]}. "
            "Add the conjugate term, and put any complex prefactor into g."
        )


def _check_trial_state(model: Model) -> None:
    left, right = model.trial_left, model.trial_right
    if left is None and right is None and not model.n_theta:
        return
    if left is None or right is None or not len(left) == len(right) == model.n_fl:
        raise ModelError(f"The projector needs a left and a right trial state for each of the {model.n_fl} flavors.")
    n_sites = model.lattice.n_sites
    for flavor, (bra, ket) in enumerate(zip(left, right, strict=True)):
        what = f"The trial states of flavor {flavor}"
        if np.ndim(ket) != 2 or bra.shape != ket.shape or len(ket) != n_sites or ket.shape[1] > n_sites:
            raise ModelError(
                f"{what} have the shapes {np.shape(bra)} and {np.shape(ket)}. "
                f"Both must be [site, particle], with {n_sites} sites and at most as many particles."
            )
        overlap = bra.conj().T @ ket
        if overlap.size and not (np.isfinite(overlap).all() and np.linalg.cond(overlap) < 1e12):
            raise ModelError(f"{what} have no overlap. Use independent columns, and the same state on both sides.")


def action_arrays(
    term: ActionTerm, n_vertices: int, what: str = "A term of the action"
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """The coefficients [row], vertices [row, factor] and time offsets [factor] of a term."""
    vertices = indices(term.vertices, n_vertices, f"{what}: the vertices")
    if vertices.ndim != 2 or not vertices.shape[1]:
        raise ModelError(f"{what} needs one row of vertices per product, but has the shape {vertices.shape}.")
    offsets = np.zeros(vertices.shape[1], np.intp) if term.offsets is None else np.asarray(term.offsets)
    if offsets.shape != vertices.shape[1:] or offsets.dtype.kind not in "iu":
        raise ModelError(f"{what} has {vertices.shape[1]} factors and needs a whole time offset for each.")
    coefficient = np.asarray(term.coefficient)
    if (
        coefficient.shape not in ((), (len(vertices),))
        or np.any(coefficient.imag)
        or not np.isfinite(coefficient).all()
    ):
        raise ModelError(f"{what} needs one finite real coefficient, or one for each of its {len(vertices)} rows.")
    return np.broadcast_to(coefficient.real.astype(float), len(vertices)), vertices, offsets.astype(np.intp)


def checked_fields(fields: ArrayLike, types: NDArray[np.intc], n_slices: int) -> NDArray[np.float64]:
    array = np.ascontiguousarray(fields, dtype=float)
    if array.shape != (n_slices, len(types)):
        raise InputError(
            f"The fields have the shape {array.shape}, but the model has {n_slices} slices of {len(types)} vertices."
        )
    invalid = invalid_fields(array, types)
    if invalid.any():
        row, vertex = np.argwhere(invalid)[0]
        raise InputError(f"fields[{row}, {vertex}] is {array[row, vertex]}, no value of a type {types[vertex]} field.")
    return array


def check_schedule(schedule: Schedule, model: Model) -> None:
    types = model.field_types
    if schedule.nwrap < 1 or schedule.n_slice_moves < 0 or not 0 < schedule.amplitude < np.inf:
        raise InputError("Nwrap and Amplitude must be positive, and N_Global_tau must not be negative.")
    indices(np.array(schedule.sequential or [], np.intp), len(types), "The sequentially updated vertices")
    if any(not 1 <= number <= model.n_slices for number in schedule.measured or ()):
        raise InputError(f"The measured slices {schedule.measured} must lie between 1 and {model.n_slices}.")
    move = schedule.slice_move
    if isinstance(move, FlipMove):
        groups = [distinct_indices(group, len(types), "A group of a FlipMove") for group in move.groups]
        if not groups or np.any(types[np.concatenate(groups)] != ISING):
            raise ModelError("A FlipMove needs at least one group, and all its vertices must have type 1.")
    elif isinstance(move, ModeMove):
        _check_mode_move(move, types)
    elif schedule.n_slice_moves and not callable(move):
        raise ModelError("The schedule asks for moves on a slice, but the model defines none.")


def _check_mode_move(move: ModeMove, types: NDArray[np.intc]) -> None:
    vertices = distinct_indices(move.vertices, len(types), "The vertices of a ModeMove")
    modes, widths = np.asarray(move.modes), np.asarray(move.widths)
    if np.any(types[vertices] != CONTINUOUS) or not 0 < move.probability <= 1:
        raise ModelError("A ModeMove needs vertices of type 3, and a probability above 0 and at most 1.")
    if np.iscomplexobj(modes) or modes.shape != (len(vertices), widths.size) or widths.ndim != 1:
        raise ModelError("A ModeMove needs real modes of the shape [vertex, mode], and one width for each.")
    if not (np.all(widths > 0) and np.allclose(modes.T @ modes, np.eye(widths.size), atol=1e-9)):
        raise ModelError("The modes of a ModeMove must be orthonormal columns, and their widths positive.")
