import numpy as np
import pytest

from Libraries.exceptions import InputError, ModelError
from Libraries.namelist import Parameters, parameter, unsupported


class Geometry(Parameters, namelist="VAR_lattice"):
    L1: int = parameter(6, "Length", positive=True)
    Shape: str = parameter("Square", "Lattice", choices=("Square", "Honeycomb"))


class Time(Parameters, namelist="VAR_time"):
    Beta: float = parameter(5, "Inverse temperature", positive=True, maximum=100)


class Toy(Geometry, Time):
    Mz: bool = parameter(True, "Channel")
    fast: bool = parameter(False, "Ours", namelist="VAR_cyalf")
    ham_h0: float = unsupported(0.0, "a pinning field")


def test_each_parameter_stays_in_the_namelist_that_declared_it():
    assert Toy(l1=4, SHAPE="honeycomb").values() == {
        "VAR_time": {"Beta": 5.0},
        "VAR_lattice": {"L1": 4, "Shape": "Honeycomb"},
        "VAR_Toy": {"Mz": True},
        "VAR_cyalf": {"fast": False},
    }


def test_values_take_the_declared_type():
    toy = Toy(L1=np.int64(4), Beta=2, Mz=np.False_)
    assert [type(value) for value in (toy.L1, toy.Beta, toy.Mz, Toy.Beta)] == [int, float, bool, float]
    assert repr(toy) == "Toy(Beta=2.0, L1=4, Mz=False)"


def test_a_subclass_changes_a_default_and_keeps_the_rest():
    class Cold(Toy):
        Beta: float = parameter(20.0)
        L1 = 8

    assert Cold().values()["VAR_time"] == {"Beta": 20.0}
    assert (Cold().L1, Toy().L1, Toy().Beta) == (8, 6, 5.0)
    with pytest.raises(InputError, match="must be positive"):
        Cold(Beta=0)


def test_a_changed_default_survives_a_diamond():
    class Small(Geometry):
        L1 = 2

    class Other(Geometry):
        pass

    class Both(Other, Small):
        pass

    assert Both().L1 == 2


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"L1": 0}, "L1 = 0 must be positive"),
        ({"L1": 2.5}, "must be a whole number"),
        ({"L1": True}, "must be a whole number"),
        ({"L1": 2**31}, "must be at most"),
        ({"Beta": 101}, "must be at most 100"),
        ({"Beta": 10**400}, "finite"),
        ({"Beta": float("nan")}, "finite"),
        ({"Beta": 1j}, "must be a number"),
        ({"Mz": 1}, "must be a logical"),
        ({"Shape": "Sqare"}, "Did you mean Square?"),
        ({"Bta": 1}, "Did you mean Beta?"),
        ({"L1": 2, "l1": 2}, "given twice"),
        ({"ham_h0": 0.1}, "ham_h0 = 0.1 asks for a pinning field, which cyalf lacks"),
    ],
)
def test_bad_values_are_refused_by_name(values, message):
    with pytest.raises(InputError) as failure:
        Toy(**values)
    assert message in str(failure.value)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"beta": parameter(1.0)}, "in case only"),
        ({"values": parameter(1.0)}, "another name"),
        ({"sizes": parameter([1, 2])}, "must be a bool"),
        ({"size": parameter(0, positive=True)}, "bad default"),
    ],
)
def test_bad_declarations_are_refused(body, message):
    with pytest.raises(ModelError, match=message):
        type("Bad", (Toy,), body)
