"""Commented namelist text from declarations."""

from collections.abc import Container, Iterable

from Libraries.namelist.declarations import Declaration, Parameters
from Libraries.namelist.values import Value, format_literal

Setting = tuple[Declaration, Value]


def render(parameters: Iterable[Parameters | type[Parameters]], as_comments: Container[Declaration] = ()) -> str:
    """Every parameter of the instances, or every default of the classes, group by group and with its meaning.

    Those in `as_comments`, and those that ALF rejects, are comments while they are at their default.
    """
    groups: dict[str, dict[str, Setting]] = {}
    for owner in parameters:
        for declaration in owner.declarations():
            value = declaration.default if isinstance(owner, type) else getattr(owner, declaration.name)
            groups.setdefault(declaration.namelist.lower(), {}).setdefault(declaration.name, (declaration, value))
    return "\n".join(render_group(list(settings.values()), as_comments) for settings in groups.values())


def render_group(settings: list[Setting], as_comments: Container[Declaration] = ()) -> str:
    """One namelist, with its columns aligned."""
    names = [
        f"! {each.name}" if (each.alf_rejects or each in as_comments) and value == each.default else each.name
        for each, value in settings
    ]
    literals = [format_literal(value) for _, value in settings]
    name_width, literal_width = max(map(len, names)), max(map(len, literals))
    lines = [
        commented(f"{name:{name_width}} = {literal:{literal_width}}", declaration)
        for name, literal, (declaration, _) in zip(names, literals, settings, strict=True)
    ]
    return "\n".join([f"&{settings[0][0].namelist}", *lines, "/\n"])


def commented(assignment: str, declaration: Declaration) -> str:
    description = " ".join(declaration.description.split())
    return f"{assignment}  ! {description}" if description else assignment.rstrip()
