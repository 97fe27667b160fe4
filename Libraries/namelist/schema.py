"""Which variable belongs to which group, for several `Parameters` classes together."""

from collections.abc import Iterable, Mapping

from Libraries.exceptions import InputError
from Libraries.namelist.declarations import Declaration, Parameters
from Libraries.namelist.spelling import suggestion
from Libraries.namelist.values import Value


class Schema:
    def __init__(self, classes: Iterable[type[Parameters]]) -> None:
        self._groups: dict[str, dict[str, Declaration]] = {}
        for cls in classes:
            for declaration in cls.declarations(include_unsupported=True):
                group = self._groups.setdefault(declaration.namelist.lower(), {})
                group.setdefault(declaration.name.lower(), declaration)

    @property
    def namelists(self) -> list[str]:
        return [next(iter(group.values())).namelist for group in self._groups.values()]

    def has(self, namelist: str) -> bool:
        return namelist.lower() in self._groups

    def homes(self, name: str) -> list[Declaration]:
        """The declarations of this name, one for each group that has it."""
        return [group[name.lower()] for group in self._groups.values() if name.lower() in group]

    def complaint(self, namelist: str, name: str) -> str | None:
        """Why `name` cannot stand in the group `namelist`, or None if it can."""
        group = self._groups[namelist.lower()]
        if name.lower() in group:
            return None
        if homes := self.homes(name):
            return f"{name} does not belong in &{namelist}. Move it to &{homes[0].namelist}."
        names = (each.name for each in group.values() if each.supported)
        return f"unknown variable {name} in &{namelist}. {suggestion(name, names)}"

    def find(self, key: str) -> Declaration:
        """The declaration that `name` or `group.name` means. The VAR_ of a group may be left out."""
        namelist, _, name = key.strip().rpartition(".")
        homes = self.homes(name)
        if not homes:
            names = (each.name for group in self._groups.values() for each in group.values())
            raise InputError(f"unknown parameter {name}. {suggestion(name, names)}")
        spellings = (namelist.lower(), f"var_{namelist.lower()}")
        meant = [each for each in homes if not namelist or each.namelist.lower() in spellings]
        if len(meant) != 1:
            cause = "is in more than one group" if meant else f"is not in {namelist}"
            raise InputError(f"{name} {cause}. Write {' or '.join(f'{each.namelist}.{each.name}' for each in homes)}.")
        return meant[0]

    def resolve(self, overrides: Mapping[str, object]) -> dict[Declaration, Value]:
        """Checked values by declaration. A string is read as a literal."""
        resolved = {}
        for key, value in overrides.items():
            declaration = self.find(key)
            if declaration in resolved:
                raise InputError(f"{declaration.name} is given twice. Keep one.")
            resolved[declaration] = (
                declaration.parse(value.strip()) if isinstance(value, str) else declaration.checked(value)
            )
        return resolved
