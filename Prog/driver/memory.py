"""Whether a run fits into the memory that this process may use."""

import math
import os
import resource
from itertools import chain
from pathlib import Path

import numpy as np

from Libraries.exceptions import InputError
from Prog.driver.plan import Plan
from Prog.engine.memory import estimate_memory
from Prog.engine.model import Model
from Prog.engine.symmetry import computed_flavors, flavor_images

# Python with NumPy, SciPy and h5py.
PROCESS_BYTES = 80_000_000


def format_bytes(size: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} PB"


def _control_group_limits(membership: Path, root: Path) -> list[int]:
    """The limits that a batch system or a container sets, on this process's group or any above it."""
    limits = []
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        relative = Path(group.lstrip("/"))
        for file in (top / folder / name for folder in (relative, *relative.parents)):
            if os.access(file, os.R_OK) and (text := file.read_text().strip()).isdigit():
                limits.append(int(text))
    return limits


def node_memory(membership: Path = Path("/proc/self/cgroup"), root: Path = Path("/sys/fs/cgroup")) -> int:
    """The bytes that the job has on this node."""
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_control_group_limits(membership, root)])


def chain_memory(plan: Plan, nwrap: int, n_computed: int, is_complex: bool) -> int:
    """The bytes of one chain that computes so many flavors. Nothing is built for this estimate."""
    ham = plan.ham
    sites, _, slices = ham.size_estimate()
    n_tau = plan.qmc.Ltau * (slices - 2 * ham.n_theta + 1)
    return estimate_memory(
        sites, n_computed, slices, nwrap, is_complex=is_complex, projector=ham.Projector, n_tau=n_tau
    )


def table_memory(model: Model, is_complex: bool) -> int:
    """What dense operators and long-ranged actions add at the peak of set-up. The factors are measured."""
    entries = sum(flavors[0].matrix.size for flavors in model.op_t)
    products = sum(np.shape(term.vertices)[0] for term in model.action)
    return 4 * (16 if is_complex else 8) * entries + 400 * products


def expected_arithmetic(plan: Plan) -> tuple[int, bool]:
    """The number of flavors that a chain will compute, and whether in complex numbers."""
    model = plan.ham.freeze()
    computed = computed_flavors(flavor_images(model, plan.run.Detect_symmetries))
    operators = (flavors[flavor] for flavors in (*model.op_t, *model.op_v) for flavor in computed)
    states = (side[flavor] for side in (model.trial_left, model.trial_right) if side for flavor in computed)
    matrices = chain((operator.g * operator.matrix for operator in operators), states)
    return len(computed), any(matrix.imag.any() for matrix in matrices)


def available_memory(processes: int) -> float:
    """The bytes for each of the processes on this node."""
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    return min(node_memory() / processes, math.inf if address_space == resource.RLIM_INFINITY else address_space)


def require_memory(plan: Plan, per_process: float, processes: int) -> None:
    """Refuse a run of which this node would hold that many processes."""
    if per_process > (available := available_memory(processes)):
        sites, _, slices = plan.ham.size_estimate()
        share = f" for each of the {processes} ranks of this node" if processes > 1 else ""
        raise InputError(
            f"With {sites:.12g} sites and {slices:.12g} time slices the run needs at least "
            f"{format_bytes(per_process)} of memory{share}, but there are only {format_bytes(available)}. "
            "Use a smaller lattice, fewer time slices, a larger Nwrap or fewer ranks on a node."
        )


def require_least_memory(plan: Plan, processes: int) -> None:
    """Before the model is built: refuse what would not fit even with one real flavor."""
    require_memory(plan, PROCESS_BYTES + chain_memory(plan, plan.qmc.Nwrap, n_computed=1, is_complex=False), processes)
