"""Arguments of the form name=value."""

from collections.abc import Iterable

from Libraries.exceptions import InputError


def assignments(arguments: Iterable[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if not (name and equals):
            raise InputError(f"{argument!r} is not of the form name=value. To name a directory, use -C.")
        if name in found:
            raise InputError(f"{name} is given twice. Keep one.")
        found[name] = value
    return found
