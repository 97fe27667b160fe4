"""What a file `parameters` means for a run: which model it names, and whether all that it sets has an effect."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from Analysis.settings import Errors, MaxStoch, is_observable
from Libraries.exceptions import InputError, ModelError
from Libraries.namelist import ParameterFile, Parameters, render
from Libraries.namelist.schema import Schema
from Libraries.namelist.values import format_literal
from Prog import Hamiltonians
from Prog.generic_hamiltonian import GenericHamiltonian
from Prog.hamiltonian import Hamiltonian
from Prog.settings import QMC, HamName, Run, Tempering

SETTINGS = (HamName, QMC, Run, Errors, Tempering, MaxStoch)
_GENERIC = "VAR_Model_Generic"


def overridden(file: ParameterFile, overrides: Mapping[str, object], settings: type[Parameters]) -> ParameterFile:
    """The file with the overrides of one group, which is read before the model is known."""
    names = {declaration.name.lower() for declaration in settings.declarations()}
    own = {key: value for key, value in overrides.items() if key.rpartition(".")[2].lower() in names}
    return file.with_overrides(own, [settings])


def find_model(
    model: object, file: ParameterFile, overrides: Mapping[str, object], *directories: Path
) -> type[Hamiltonian]:
    """`model`, a class or a name, or if it is None the file's ham_name. A user's model lies in one of `directories`."""
    if isinstance(model, type) and issubclass(model, Hamiltonian):
        return model
    if isinstance(model, str):
        holders = (each for each in directories if (each / f"{model}.py").exists())
        return Hamiltonians.find(model, next(holders, directories[-1]))
    if model is not None:
        raise ModelError(f"The model must be a name or a class derived from Hamiltonian, not {model!r}.")
    file.check([HamName])
    name = overridden(file, overrides, HamName).given(HamName).get("ham_name")
    if name is None:
        raise InputError(f'{file.source} names no model. Add a group such as &VAR_ham_name ham_name = "Hubbard" /')
    try:
        return find_model(name, file, overrides, *directories)
    except InputError as failure:
        if isinstance(failure, ModelError) or file.given(HamName).get("ham_name") != name:
            raise
        raise InputError(f"{file.source}, line {file.line('VAR_ham_name', 'ham_name')}: {failure}") from None


def refuse_unread(overrides: Mapping[str, object], read: Iterable[type[Parameters]]) -> None:
    """Refuse an override of a setting that belongs to none of the groups that are `read`."""
    known, used = Schema(SETTINGS), Schema(read)
    for name in (key.rpartition(".")[2] for key in overrides):
        if (homes := known.homes(name)) and not used.homes(name):
            raise InputError(f"{name} has no effect on this run. Set it in &{homes[0].namelist} of `parameters`.")


def settable(model: type[Hamiltonian]) -> list[type[Parameters]]:
    """The groups of a directory with one parameter set, in the order in which they are written."""
    return [HamName, model, QMC, Run, Errors, MaxStoch]


def default_file(model: type[Hamiltonian], ham_name: str) -> ParameterFile:
    """Every parameter with its meaning and its default, but with enough bins for an error bar."""
    # The file stays valid for another ham_name if the model's own options in the shared group are comments.
    options = [each for each in model.declarations() if each.namelist == "VAR_cyalf"]
    text = "! `cyalf run` simulates these parameters, and `cyalf ana` gives means and errors.\n\n" + render(
        settable(model), as_comments=options
    )
    start = {"VAR_ham_name.ham_name": ham_name, "VAR_QMC.NBin": 20, "VAR_QMC.NSweep": 25}
    return ParameterFile(text).with_overrides(start, settable(model))


def with_settings(file: ParameterFile, overrides: Mapping[str, object], model: type[Hamiltonian]) -> ParameterFile:
    """The file with the overrides, if all its values then go together."""
    file = file.with_overrides(overrides, settable(model))
    for cls in settable(model):
        file.load(cls)
    return file


def check_file(file: ParameterFile, model: type[Hamiltonian], directory: Path) -> list[str]:
    """Refuse names that no part of cyalf knows. Return a notice for what is set but has no effect on this model."""
    models = [*Hamiltonians.BUILT_IN, *(path.stem for path in directory.glob("*.py"))]
    others = {f"var_{name}".lower() for name in models} | {_GENERIC.lower()}
    notices = file.check([*SETTINGS, model], lambda name: is_observable(name) or name.lower() in others)
    # A fault in a group that the model does not read is no reason to stop.
    with suppress(InputError):
        notices += _unread_generic_values(file, model)
    return notices


def _unread_generic_values(file: ParameterFile, model: type[Hamiltonian]) -> Iterable[str]:
    """Some models take Beta and the like from their own group, while the file also has them in the shared one."""
    if any(each.namelist == _GENERIC for each in model.declarations()):
        return
    own = {each.name: each.default for each in model.declarations()} | file.given(model)
    defaults = {each.name: each.default for each in GenericHamiltonian.declarations() if each.namelist == _GENERIC}
    for name, value in file.given(GenericHamiltonian).items():
        if name in defaults and value != own.get(name, defaults[name]) and (name != "Theta" or own["Projector"]):
            instead = f"takes {name} from its own group" if name in own else f"has no {name}"
            yield (
                f"{file.source}, line {file.line(_GENERIC, name)}: {name} = {format_literal(value)} has no effect. "
                f"{model.__name__} does not read &{_GENERIC}, and {instead}."
            )
