"""The built-in models, and the search for a model by its `ham_name`."""

import importlib
import sys
import warnings
from pathlib import Path
from types import ModuleType

from Libraries.exceptions import USER_MODULE, InputError, ModelError
from Libraries.namelist.spelling import suggestion
from Libraries.text import read_text
from Prog.hamiltonian import Hamiltonian

__all__ = ["find"]

BUILT_IN = ("Hubbard", "Hubbard_Plain_Vanilla", "tV", "Kondo", "LRC", "Z2_Matter")


def find(name: str, directory: str | Path = ".") -> type[Hamiltonian]:
    """The built-in model of this name in any case, or else the model in <name>.py of the directory."""
    path = Path(directory, f"{name.removesuffix('.py')}.py")
    if name.lower() in map(str.lower, BUILT_IN):
        if path.is_file():
            warnings.warn(f"{name} is a built-in model, so {path} is not read. Rename it to run it.", stacklevel=1)
        return _model_in(importlib.import_module(f"{__name__}.{name.lower()}"), name)
    if not path.is_file():
        known = [*BUILT_IN, *sorted(file.stem for file in Path(directory).glob("*.py"))]
        raise InputError(f"ham_name = {name!r} is no built-in model, and there is no {path}. {suggestion(name, known)}")
    return _model_in(_execute(path.resolve()), path.stem)


def _execute(path: Path) -> ModuleType:
    """Run the file afresh, as a module that can import its neighbours. What it raises keeps its traceback."""
    module = ModuleType(USER_MODULE + path.stem)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    sys.path.append(str(path.parent))
    try:
        exec(compile(read_text(path), path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module


def _model_in(module: ModuleType, name: str) -> type[Hamiltonian]:
    """The model that the module defines; of several, the one with this name."""
    classes = dict.fromkeys(value for value in vars(module).values() if isinstance(value, type))
    models = [cls for cls in classes if issubclass(cls, Hamiltonian) and cls.__module__ == module.__name__]
    if not models:
        raise ModelError(f"{module.__file__} defines no model: no class in it derives from Hamiltonian.")
    chosen = [model for model in models if model.__name__.lower() == name.lower()] or models
    if len(chosen) > 1:
        names = ", ".join(model.__name__ for model in chosen)
        raise ModelError(f"{module.__file__} defines the models {names}. Call the one to run {name}.")
    return chosen[0]
