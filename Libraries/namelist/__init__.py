"""Typed parameter groups, and the Fortran namelist files that hold them."""

from Libraries.namelist.declarations import Declaration, ParameterError, Parameters, parameter, unsupported
from Libraries.namelist.file import ParameterFile
from Libraries.namelist.values import Value
from Libraries.namelist.writing import render

__all__ = [
    "Declaration",
    "ParameterError",
    "ParameterFile",
    "Parameters",
    "Value",
    "parameter",
    "render",
    "unsupported",
]
