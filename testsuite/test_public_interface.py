"""What has been released stays. After adding a name, run `python -m testsuite.test_public_interface` to record it."""

import importlib
import inspect
from pathlib import Path

RECORD = Path(__file__).with_name("public_interface.txt")
MODULES = (
    "Prog", "Prog.Hamiltonians", "Prog.Predefined", "Prog.Predefined.observables", "Prog.observables", "Prog.exact",
    "Prog.Hamiltonians.hubbard", "Analysis", "Libraries.wick", "Libraries.maxent", "Libraries.storage",
)  # fmt: skip


def is_result(cls):
    return cls.__module__.startswith("Analysis") or cls.__name__.endswith(("Spectrum", "Expression"))


def arguments(thing):
    """Positional names in their order, then *keyword-only ones; optional ones end in =."""
    is_made_by_users = inspect.isclass(thing) and not issubclass(thing, Exception) and not is_result(thing)
    if not (inspect.isfunction(thing) or is_made_by_users):
        return []
    return [
        ("*" if each.kind >= each.KEYWORD_ONLY else "")
        + each.name
        + ("=" if each.default is not each.empty or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) else "")
        for each in inspect.signature(thing).parameters.values()
    ]


def present():
    modules = map(importlib.import_module, MODULES)
    return {f"{each.__name__}.{name}": arguments(getattr(each, name)) for each in modules for name in each.__all__}


def recorded():
    return {name: words for name, *words in map(str.split, RECORD.read_text().splitlines())}


def accepts(now, then):
    """Whether every call that fitted the arguments `then` still fits."""
    positional = [word.rstrip("=") for word in then if not word.startswith("*")]
    kept = all(word in now or word + "=" in now for word in then)
    in_order = [word.rstrip("=") for word in now[: len(positional)]] == positional
    return kept and in_order and all(word.endswith("=") or word in then for word in now)


def test_the_rule_for_arguments():
    assert accepts(["a", "b=", "c=", "*d="], ["a", "b"])
    assert not any(accepts(now, ["a", "b="]) for now in (["a"], ["a", "b"], ["a", "c=", "b="], ["a", "b=", "*c"]))


def test_released_names_keep_their_arguments():
    now = present()
    assert sorted(now) == sorted(recorded())
    assert not [name for name, then in recorded().items() if not accepts(now[name], then)]


if __name__ == "__main__":
    RECORD.write_text("".join(" ".join([name, *words]) + "\n" for name, words in sorted(present().items())))
