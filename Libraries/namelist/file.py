"""A parameter file: reading it into typed groups, checking it, and changing values in it."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

from Libraries.exceptions import InputError
from Libraries.namelist.declarations import Declaration, ParameterError, Parameters
from Libraries.namelist.schema import Schema
from Libraries.namelist.spelling import nearest
from Libraries.namelist.syntax import Assignment, Group, Outline
from Libraries.namelist.values import Value, format_literal, guess_literal
from Libraries.namelist.writing import commented, render_group
from Libraries.text import read_text

SIZE_LIMIT = 1_000_000

_P = TypeVar("_P", bound=Parameters)


class ParameterFile:
    """The `text` of a namelist file, which messages call `source`. Names of groups and variables ignore case."""

    def __init__(self, text: str = "", source: str = "parameters") -> None:
        self.text, self.source = text, source
        self._outline = Outline(text, source)
        self._groups: dict[str, list[Group]] = {}
        for group in self._outline.groups:
            self._groups.setdefault(group.name.text.lower(), []).append(group)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "ParameterFile":
        return cls(read_text(path, limit=SIZE_LIMIT), str(path))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Replace the file at `path` in one step, so that a failure leaves the old one."""
        target = Path(path)
        draft = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            with draft.open("w", encoding="utf-8") as file:
                file.write(self.text)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    @property
    def namelists(self) -> tuple[str, ...]:
        """The names of the groups, as they are spelt."""
        return tuple(group.name.text for group in self._outline.groups)

    def line(self, namelist: str, name: str) -> int | None:
        """The line on which a variable is set, or None if it is not."""
        assignment = self._assignments(namelist).get(name.lower())
        return assignment.name.line if assignment else None

    def given(self, cls: type[Parameters], namelist: str | None = None) -> dict[str, Value]:
        """The parameters of `cls` that the file sets, each in its own group, or else all in `namelist`."""
        values = {}
        for declaration in cls.declarations(include_unsupported=True):
            if assignment := self._assignments(namelist or declaration.namelist).get(declaration.name.lower()):
                literal = self._outline.literal(assignment)
                try:
                    values[declaration.name] = declaration.parse(literal.text)
                except ParameterError as failure:
                    raise self._outline.error(literal, str(failure)) from None
        return values

    def untyped(self, namelist: str) -> dict[str, Value]:
        """What a group sets, by lower-case name, for a reader that lacks its declarations."""
        assignments = self._assignments(namelist).items()
        return {name: guess_literal(",".join(token.text for token in each.values)) for name, each in assignments}

    def load(self, cls: type[_P]) -> _P:
        """An instance with the file's values, and defaults for the rest. Only `check` finds unknown names."""
        try:
            return cls(**self.given(cls))
        except ParameterError as failure:
            declaration = next((each for each in cls.declarations() if each.name == failure.name), None)
            line = self.line(declaration.namelist, declaration.name) if declaration else None
            raise InputError(f"{self.source}{f', line {line}' if line else ''}: {failure}") from None

    def check(
        self, classes: Iterable[type[Parameters]], others: Iterable[str] | Callable[[str], bool] = ()
    ) -> list[str]:
        """Refuse what looks meant for `classes` but would not reach them. Return a notice for each unknown group.

        `others` names, or recognizes, the groups that are known to be for something else, such as another model.
        """
        schema = Schema(classes)
        known = set() if callable(others) else {name.lower() for name in others}
        notices = []
        for group in self._outline.groups:
            name = group.name.text
            if schema.has(name):
                self.check_group(name, schema)
            elif name.lower() not in known and not (callable(others) and others(name)):
                self._refuse_misspelt(group, schema)
                similar = nearest(name, schema.namelists, cutoff=0.85)
                hint = f" If it is meant for &{similar}, move its variables there." if similar else ""
                notices.append(f"{self.source}, line {group.name.line}: &{name} is not used.{hint}")
        for stray in self._outline.strays:
            if homes := schema.homes(stray.text):
                remedy = f"Move it between &{homes[0].namelist} and its /, or start the line with !"
                raise self._outline.error(stray, f"{stray.text} is set outside any group. {remedy}.")
        return notices

    def check_group(self, namelist: str, schema: Schema, like: str | None = None) -> None:
        """Refuse variables of a group that the schema lacks in it, or in the group `like`."""
        for assignment in self._assignments(namelist).values():
            if complaint := schema.complaint(like or namelist, assignment.name.text):
                raise self._outline.error(assignment.name, complaint)
            self._outline.literal(assignment)

    def with_overrides(self, overrides: Mapping[str, object], classes: Iterable[type[Parameters]]) -> "ParameterFile":
        """The same file with other values; comments, order and the other groups stay.

        A key is a parameter of `classes`, or `group.name` if two groups have that name. A string may also be the
        literal of a number or a logical, as on a command line.
        """
        file = self
        for declaration, value in Schema(classes).resolve(overrides).items():
            file = ParameterFile(file._text_with(declaration, value), self.source)
        return file

    def _group(self, namelist: str) -> Group | None:
        groups = self._groups.get(namelist.lower(), [])
        if len(groups) > 1:
            first, second = groups[0].name, groups[1].name
            raise self._outline.error(second, f"&{second.text} is also on line {first.line}. Merge the two groups.")
        return groups[0] if groups else None

    def _assignments(self, namelist: str) -> dict[str, Assignment]:
        group = self._group(namelist)
        found: dict[str, Assignment] = {}
        for assignment in group.assignments if group else ():
            name = assignment.name
            first = found.setdefault(name.text.lower(), assignment)
            if first is not assignment:
                raise self._outline.error(name, f"{name.text} is set twice, first on line {first.name.line}. Keep one.")
        return found

    def _refuse_misspelt(self, group: Group, schema: Schema) -> None:
        """An unknown group is a misspelt one if its name or its variables are those of a group that is missing."""
        name = group.name.text
        missing = [namelist for namelist in schema.namelists if not self._group(namelist)]
        variables = [assignment.name.text for assignment in group.assignments]
        holders = [each for each in missing if variables and not any(schema.complaint(each, v) for v in variables)]
        # All names start alike, so only the rest tells them apart.
        stems = {namelist.lower().removeprefix("var_"): namelist for namelist in missing}
        stem = nearest(name.lower().removeprefix("var_"), stems, cutoff=0.75)
        if meant := stems[stem] if stem else next(iter(holders), None):
            remedy = f"Did you mean &{meant}? If not, add that group, even empty"
            raise self._outline.error(group.name, f"unknown group &{name}. {remedy}.")

    def _text_with(self, declaration: Declaration, value: Value) -> str:
        text, literal = self.text, format_literal(value)
        group = self._group(declaration.namelist)
        if group is None:
            gap = "\n\n" if text.strip() else ""
            return text.rstrip() + gap + render_group([(declaration, value)])
        if assignment := self._assignments(declaration.namelist).get(declaration.name.lower()):
            old = self._outline.literal(assignment)
            rest = text[old.end :]
            # Keep a comment in its column where the blanks allow it.
            blanks = len(rest) - len(rest.lstrip(" "))
            if blanks and rest[blanks:].startswith("!"):
                rest = " " * max(1, blanks + len(old.text) - len(literal)) + rest[blanks:]
            return text[: old.start] + literal + rest
        # A line that was written as a comment becomes the setting.
        default = re.escape(format_literal(declaration.default))
        muted = re.compile(rf"^! ({declaration.name})( *= {default}(?: +!.*)?)$", re.MULTILINE)
        if line := muted.search(text, group.name.end, group.terminator.start):
            revived = f"{text[: line.start()]}{line[1]}  {line[2]}{text[line.end() :]}"
            return ParameterFile(revived, self.source)._text_with(declaration, value)
        before = text[: group.terminator.start].rstrip(" \t").removesuffix("\n")
        return (
            f"{before}\n{commented(f'{declaration.name} = {literal}', declaration)}\n{text[group.terminator.start :]}"
        )
