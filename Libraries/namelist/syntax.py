"""The groups and assignments of a namelist file, with their places in the text.

f90nml's parser keeps no line numbers, and passes over a missing `/`, a second value or a repeated variable without a
word. So the structure is found here, and f90nml converts only the single literals.
"""

import bisect
import re
from dataclasses import dataclass

from Libraries.exceptions import InputError

_NAME = r"[^\W\d][\w-]*+"
_BLANK = r"(?:[\s\u200b]|[!#].*)*+"
_TARGET = rf"{_NAME}(?:\([^()\n]*\)|%\w+)*+"  # an element of an array or a type may stand in other programs' groups
_VALUE = r"""(?:"(?:[^"\n]|"")*+"|'(?:[^'\n]|'')*+'|[^\s\u200b,;/!#=&$"']++)++"""
_TOKEN = re.compile(
    rf"""{_BLANK}(?:
        (?P<end>/|[&$]end\b|\$(?!\w))
      | (?P<group>[&$]{_NAME})
      | (?P<name>{_TARGET}){_BLANK}=
      | (?P<separator>[,;])
      | (?P<value>{_VALUE})
      | (?P<other>.)
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_OUTSIDE = re.compile(rf"[!#].*|(?<!\w)[&$](?P<name>(?!end\b){_NAME})", re.IGNORECASE)
_BODY = re.compile(rf"{_BLANK}(?:{_TARGET}{_BLANK}=|/|[&$]end\b)", re.IGNORECASE)
_INDENT = re.compile(r"\s*+")
_STRAY = re.compile(rf"^[ \t,]*+({_NAME})[ \t]*+=[ \t]*+{_VALUE}[ \t]*+(?:[,/!#]|{_NAME}[ \t]*+=|$)", re.MULTILINE)
_UNMARKED = re.compile(rf"^[ \t&]*+(var_\w++)[ \t]++{_NAME}[ \t]*+=", re.MULTILINE | re.IGNORECASE)
_LOOKALIKES = (
    ("“”„‘’‚«»", 'is a typographic quote. Use the plain " instead'),
    ("−–—", "is a typographic dash. Use the plain - instead"),
)


@dataclass(frozen=True)
class Token:
    """A name or a literal, the line it is on, and the offset at which it starts."""

    text: str
    line: int
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)


@dataclass(frozen=True)
class Assignment:
    name: Token
    values: list[Token]


@dataclass(frozen=True)
class Group:
    name: Token
    assignments: list[Assignment]
    terminator: Token


class Outline:
    """The `groups` of a text, and the `strays`: names that are assigned to outside any group."""

    def __init__(self, text: str, source: str) -> None:
        self._text, self._source = text, source
        self._line_starts = [0, *(match.end() for match in re.finditer("\n", text))]
        self.groups: list[Group] = []
        self.strays: list[Token] = []
        position = 0
        while name := self._next_group(position):
            self._collect_strays(position, name.start)
            self.groups.append(self._group(name))
            position = self.groups[-1].terminator.end
        self._collect_strays(position, len(text))

    def error(self, token: Token, message: str) -> InputError:
        return InputError(f"{self._source}, line {token.line}: {message}")

    def literal(self, assignment: Assignment) -> Token:
        """The one value of an assignment to a scalar."""
        name, values = assignment.name, assignment.values
        if not values:
            raise self.error(name, f"{name.text} has no value. Give it one, or remove it to get the default.")
        for value in values:
            for characters, complaint in _LOOKALIKES:
                if value.text[0] not in "\"'" and (found := [each for each in value.text if each in characters]):
                    raise self.error(value, f"the {found[0]} in the value of {name.text} {complaint}.")
        if len(values) == 1:
            return values[0]
        first, second = values[:2]
        if second.line != first.line:
            raise self._bare_word(second)
        written = self._text[first.start : second.end]
        if re.fullmatch(r"[+-]?\d+,\d\S*", written):
            remedy = f"Write numbers with a decimal point and no commas, such as {written.replace(',', '.')}"
        else:
            remedy = "Start a comment with !, and give each variable as name = value"
        raise self.error(name, f"{name.text} = {written[:60]} gives more than one value. {remedy}.")

    def _token(self, match: re.Match[str], group: str | int, offset: int = 0) -> Token:
        start = offset + match.start(group)
        return Token(match[group], bisect.bisect(self._line_starts, start), start)

    def _next_group(self, position: int) -> Token | None:
        """The name of the next group. An & in prose starts none: it is not followed by what a group holds."""
        for match in _OUTSIDE.finditer(self._text, position):
            if match["name"]:
                name = self._token(match, "name")
                if _BODY.match(self._text, name.end):
                    return name
                first_word = _INDENT.match(self._text, max(position, self._line_starts[name.line - 1]))
                if name.text.lower().startswith("var_") and first_word and first_word.end() == match.start():
                    return name
        return None

    def _collect_strays(self, start: int, end: int) -> None:
        between = self._text[start:end]
        if unmarked := _UNMARKED.search(between):
            name = self._token(unmarked, 1, start)
            raise self.error(name, f"the group {name.text} lacks its &. Write &{name.text}, without a blank.")
        self.strays += [self._token(match, 1, start) for match in _STRAY.finditer(between)]

    def _group(self, name: Token) -> Group:
        assignments: list[Assignment] = []
        position = name.end
        while (match := _TOKEN.match(self._text, position)) and match.lastgroup:
            kind, position = match.lastgroup, match.end()
            token = self._token(match, kind)
            if kind == "end":
                if token.text == "/" and re.match(r"[ \t]*[(.]?\d", self._text[position : position + 80]):
                    raise self.error(token, f"a / ends &{name.text} here, and does not divide. Write a decimal number.")
                return Group(name, assignments, token)
            if kind == "group":
                raise self.error(token, f"&{name.text} of line {name.line} has no closing /. Add one before this line.")
            if kind == "name":
                assignments.append(Assignment(token, []))
            elif kind == "value":
                if not assignments:
                    raise self._bare_word(token)
                assignments[-1].values.append(token)
            elif kind == "other":
                quote = token.text in "\"'"
                cause = "is not closed. Use a pair of plain quotes" if quote else "is out of place. Write name = value"
                raise self.error(token, f"the {token.text} in &{name.text} {cause}.")
        raise self.error(name, f"&{name.text} has no closing /. Add one after its last variable.")

    def _bare_word(self, token: Token) -> InputError:
        return self.error(token, f"{token.text[:60]} has no value. Write name = value, or start a comment with !.")
