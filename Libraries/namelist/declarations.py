"""Parameters declared once, with type, default, meaning and range."""

import inspect
import math
import numbers
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from Libraries.exceptions import InputError, ModelError
from Libraries.namelist.spelling import suggestion
from Libraries.namelist.values import EXPECTED, Value, format_literal, parse_literal

_V = TypeVar("_V", bool, int, float, str)
_INT32 = 2**31 - 1
_KINDS: dict[object, type] = {key: kind for kind in EXPECTED for key in (kind, kind.__name__)}


class ParameterError(InputError):
    """The parameter `name` has a bad value. A parameter file adds the line on which it is set."""

    def __init__(self, message: str, name: str = "") -> None:
        super().__init__(message)
        self.name = name


@dataclass(frozen=True)
class Declaration:
    """One variable of a namelist."""

    name: str
    namelist: str
    kind: type
    default: Value
    description: str = ""
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: tuple[Value, ...] = ()
    alf_rejects: bool = False
    supported: bool = True

    @property
    def allowed(self) -> str:
        """The choices or the range in words; empty if any value will do."""
        if self.choices:
            return ", ".join(map(str, self.choices))
        limits = (
            ("> ", 0 if self.positive and self.minimum is None else None),
            ("≥ ", self.minimum),
            ("≤ ", self.maximum),
        )
        return ", ".join(f"{relation}{limit}" for relation, limit in limits if limit is not None)

    def parse(self, literal: str) -> Value:
        """The checked value of a Fortran literal."""
        try:
            value = parse_literal(literal, self.kind)
        except ValueError:
            raise self._error(literal, f"must be {EXPECTED[self.kind]}") from None
        return self.checked(value)

    def checked(self, given: object) -> Value:
        """`given` in the declared type, and for a choice in the declared spelling."""
        value = self._typed(given)
        shown = format_literal(value)
        if not self.supported and value != self.default:
            remedy = f"Remove it, or set it to {format_literal(self.default)}"
            raise self._error(shown, f"asks for {self.description}, which cyalf lacks. {remedy}")
        if self.choices:
            return self._chosen(value)
        if isinstance(value, str | bool):
            return value
        if self.positive and value <= 0:
            raise self._error(shown, "must be positive")
        # ALF and data.h5 hold 32-bit integers.
        limit = _INT32 if self.kind is int else math.inf
        minimum = -limit if self.minimum is None else self.minimum
        maximum = limit if self.maximum is None else self.maximum
        if value < minimum:
            raise self._error(shown, f"must be at least {minimum}")
        if value > maximum:
            raise self._error(shown, f"must be at most {maximum}")
        return value

    def _typed(self, given: object) -> Value:
        if isinstance(given, bool | np.bool_):
            if self.kind is bool:
                return bool(given)
        elif isinstance(given, str):
            if self.kind is str and given.isprintable():
                return given.strip()
        elif isinstance(given, numbers.Real) and self.kind in (int, float):
            number = cast(float, given)
            if not abs(number) <= sys.float_info.max:
                raise self._error(str(number), "must be a finite number")
            if self.kind is float:
                return float(number)
            if number == int(number):
                return int(number)
        raise self._error(repr(given), f"must be {EXPECTED[self.kind]}")

    def _chosen(self, value: Value) -> Value:
        for choice in self.choices:
            if str(choice).lower() == str(value).lower():
                return choice
        raise self._error(
            format_literal(value), f"is not available. {suggestion(str(value), map(str, self.choices)).rstrip('.')}"
        )

    def _error(self, shown: str, complaint: str) -> ParameterError:
        end = "" if complaint.endswith("?") else "."
        return ParameterError(f"{self.name} = {shown[:60]} {complaint}{end}", self.name)


@dataclass(frozen=True)
class _Draft:
    """The fields of a declaration that a class body gives. The others are inherited or follow from the class."""

    fields: Mapping[str, Any]


def parameter(
    default: _V,
    description: str | None = None,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
    positive: bool | None = None,
    choices: Sequence[_V] | None = None,
    namelist: str | None = None,
    alf_rejects: bool | None = None,
) -> _V:
    """Declare a parameter in the body of a `Parameters` class. Where a base has it, what is left out is inherited.

    `alf_rejects` marks a name that ALF 2.4 does not know in one of its own groups. Written files have it as a
    comment while it is at its default, so that ALF can run them.
    """
    fields = {
        "default": default,
        "description": description,
        "minimum": minimum,
        "maximum": maximum,
        "positive": positive,
        "choices": None if choices is None else tuple(choices),
        "namelist": namelist,
        "alf_rejects": alf_rejects,
    }
    return cast(_V, _Draft({field: value for field, value in fields.items() if value is not None}))


def unsupported(default: _V, feature: str) -> _V:
    """Declare a variable of a later ALF version that is accepted at its default and otherwise refused by name."""
    return cast(_V, _Draft({"default": default, "description": feature, "supported": False}))


class Parameters:
    """A set of typed, checked values.

        class Errors(Parameters, namelist="VAR_errors"):
            n_skip: int = parameter(1, "Bins dropped at the start", minimum=0)

    The namelist is VAR_<class name> unless given. A class also has the parameters of its bases, each in the namelist
    it was first declared in. Assigning a plain value to an inherited parameter changes its default.
    """

    _own: ClassVar[Mapping[str, Declaration]] = {}
    _declared: ClassVar[Mapping[str, Declaration]] = {}

    def __init_subclass__(cls, namelist: str | None = None, **options: Any) -> None:
        super().__init_subclass__(**options)
        declared: dict[str, Declaration] = {}
        for base in reversed(cls.__mro__[1:]):
            declared |= vars(base).get("_own", {})
        own = {}
        for name, attribute in list(vars(cls).items()):
            inherited = declared.get(name.lower())
            if inherited and inherited.name == name and isinstance(attribute, Value):
                attribute = _Draft({"default": attribute})
            if isinstance(attribute, _Draft):
                declaration = cls._declare(name, attribute, inherited, namelist or f"VAR_{cls.__name__}")
                own[name.lower()] = declared[name.lower()] = declaration
                setattr(cls, name, declaration.default)
        cls._own, cls._declared = own, declared

    @classmethod
    def _declare(cls, name: str, draft: _Draft, inherited: Declaration | None, namelist: str) -> Declaration:
        where = f"Parameter {name} of {cls.__name__}"
        if inherited:
            if inherited.name != name:
                raise ModelError(f"{where} differs from {inherited.name} in case only, which files ignore. Rename it.")
            declaration = replace(inherited, **{"supported": True, **draft.fields})
        else:
            if not name.isascii() or any(hasattr(base, name) for base in cls.__mro__[1:]):
                raise ModelError(f"{where} needs another name: one in ASCII that the base class does not use.")
            annotation = inspect.get_annotations(cls).get(name, type(draft.fields["default"]))
            if annotation not in _KINDS:
                raise ModelError(f"{where} must be a bool, an int, a float or a str.")
            declaration = Declaration(name=name, kind=_KINDS[annotation], **{"namelist": namelist, **draft.fields})
        try:
            return replace(declaration, default=declaration.checked(declaration.default))
        except ParameterError as failure:
            raise ModelError(f"{where} has a bad default: {failure}") from None

    def __init__(self, **values: object) -> None:
        """Take the defaults, then `values`, whose names may be in any case."""
        for declaration in self._declared.values():
            setattr(self, declaration.name, declaration.default)
        seen = set()
        for name, value in values.items():
            if name.lower() not in self._declared:
                hint = suggestion(name, (declaration.name for declaration in self.declarations()))
                raise ParameterError(f"{type(self).__name__} has no parameter {name}. {hint}", name)
            declaration = self._declared[name.lower()]
            if declaration.name in seen:
                raise ParameterError(f"{declaration.name} is given twice. Keep one.", name)
            seen.add(declaration.name)
            setattr(self, declaration.name, declaration.checked(value))
        self.check_parameters()

    def check_parameters(self) -> None:
        """Override to refuse a combination of values, with `ParameterError(message, name)`."""

    @classmethod
    def declarations(cls, include_unsupported: bool = False) -> tuple[Declaration, ...]:
        """The parameters in the order of declaration, those of the bases first."""
        return tuple(each for each in cls._declared.values() if each.supported or include_unsupported)

    def values(self) -> dict[str, dict[str, Value]]:
        """The present values, as {namelist: {name: value}}."""
        groups: dict[str, dict[str, Value]] = {}
        for declaration in self.declarations():
            groups.setdefault(declaration.namelist, {})[declaration.name] = getattr(self, declaration.name)
        return groups

    def __repr__(self) -> str:
        values = ((each, getattr(self, each.name)) for each in self.declarations())
        changed = (f"{each.name}={value!r}" for each, value in values if value != each.default)
        return f"{type(self).__name__}({', '.join(changed)})"
