"""Whether the many-body problem fits into memory, judged before any of it is built."""

from math import lgamma, log, log10

from Libraries.exceptions import InputError
from Prog.driver.memory import format_bytes, node_memory

# One species is a 64-bit mask.
MAX_SITES = 62


def _log10_binomial(n: int, k: int) -> float:
    return (lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)) / log(10)


def thermal_size(n_sites: int, n_species: int, n_powers: int, itemsize: int) -> tuple[float, float]:
    """log₁₀ of the largest block's states and of the bytes: `n_powers` matrices of each block, and workspace."""
    block = n_species * _log10_binomial(n_sites, n_sites // 2)
    entries = n_species * _log10_binomial(2 * n_sites, n_sites)
    sectors = n_species * log10(n_sites + 1)
    relative = itemsize * (n_powers + 5 * 10 ** (2 * block - entries)) + 1000 * n_powers * 10 ** (sectors - entries)
    return block, entries + log10(relative)


def projector_size(n_sites: int, particles: list[int], n_vectors: int, itemsize: int) -> tuple[float, float]:
    """log₁₀ of the block's states and of the bytes: `n_vectors` states, and sparse operators while they are built."""
    block = sum(_log10_binomial(n_sites, n) for n in particles)
    return block, block + log10(itemsize * n_vectors + 100 * n_sites * len(particles))


def require_room(n_sites: int, size: tuple[float, float], projector: bool) -> None:
    log_states, log_bytes = size
    if log_bytes > log10(node_memory()):
        states = f"{round(10**log_states):,}" if log_states < 12 else f"10^{log_states:.0f}"
        needed = format_bytes(10**log_bytes) if log_bytes < 18 else f"10^{log_bytes:.0f} bytes"
        remedy = "" if projector else ", fewer time points, or the projector"
        raise InputError(
            f"Exact diagonalization of {n_sites} sites has a block of {states} states and needs about {needed} of "
            f"memory, but there are only {format_bytes(node_memory())}. Use fewer sites or components{remedy}. "
            "With spin ½, 8 sites fit at finite temperature and 12 in the ground state."
        )
    if n_sites > MAX_SITES:
        raise InputError(f"Exact diagonalization handles at most {MAX_SITES} sites, not {n_sites}. Use fewer.")
