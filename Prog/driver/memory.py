"""Whether a run fits into the memory that this process may use."""

import os
import resource
from pathlib import Path

from Libraries.exceptions import InputError
from Prog.driver.plan import Plan
from Prog.engine.memory import estimate_memory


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


def chain_memory(plan: Plan, nwrap: int) -> float:
    """The bytes of one chain, estimated before anything is built."""
    return estimate_memory(*plan.ham.size_estimate(), nwrap)


def require_memory(plan: Plan, per_process: float, processes: int) -> None:
    """Refuse a run of which this node would hold that many processes."""
    available = node_memory()
    address_space = resource.getrlimit(resource.RLIMIT_AS)[0]
    if address_space != resource.RLIM_INFINITY:
        available = min(available, address_space * processes)
    if per_process * processes > available:
        share = f" for the {processes} ranks of this node" if processes > 1 else ""
        sites, _, slices = plan.ham.size_estimate()
        raise InputError(
            f"With {sites} sites and {slices} time slices the run "
            f"needs about {format_bytes(per_process * processes)} of memory{share}, but there are only "
            f"{format_bytes(available)}. Use a smaller lattice, fewer time slices, a larger Nwrap "
            "or fewer ranks on a node."
        )
