"""Exact diagonalization of a small model, from its own operators: without Trotter error, and at the run's Δτ."""

from Prog.exact.comparison import compare, main
from Prog.exact.solution import solve

__all__ = ["compare", "main", "solve"]
