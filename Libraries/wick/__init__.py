"""Operator expressions, and their expansion by Wick's theorem."""

from Libraries.wick.expression import Expression, bilinear, c, cdag, delta, density, hop
from Libraries.wick.symbolic import wick

__all__ = ["Expression", "bilinear", "c", "cdag", "delta", "density", "hop", "wick"]
