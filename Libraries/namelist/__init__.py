"""Typed parameter groups, and the Fortran namelist files that hold them."""

from Libraries.namelist.declarations import Declaration as Declaration
from Libraries.namelist.declarations import ParameterError as ParameterError
from Libraries.namelist.declarations import Parameters as Parameters
from Libraries.namelist.declarations import parameter as parameter
from Libraries.namelist.declarations import unsupported as unsupported
from Libraries.namelist.file import ParameterFile as ParameterFile
from Libraries.namelist.values import Value as Value
from Libraries.namelist.writing import render as render
