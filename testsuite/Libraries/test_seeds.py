import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from Libraries.exceptions import InputError
from Libraries.seeds import read_seeds


def read(directory, content):
    (directory / "seeds").write_bytes(content)
    return read_seeds(directory / "seeds")


@given(
    st.lists(st.integers(-(2**63), 2**63), min_size=1),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n\t", ",\n", " ! côté\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "latin-1"]),
)
def test_seeds_survive_however_they_are_saved(tmp_path_factory, seeds, ending, encoding):
    assert read(tmp_path_factory.getbasetemp(), ending.join(map(str, seeds)).encode(encoding)) == seeds


@pytest.mark.parametrize("entry", ["1.5", "1.23457E+08", "123,456", "123 456", "seed", "1_000", "#VALUE!"])
def test_what_is_not_one_integer_is_named(tmp_path, entry):
    with pytest.raises(InputError, match=r"seeds, line 3: .* is not a seed"):
        read(tmp_path, f"1\n\n{entry}\n".encode())


def test_what_numpy_saves_is_read(tmp_path):
    np.savetxt(tmp_path / "seeds", [594525055, -7], header="my seeds")
    assert read_seeds(tmp_path / "seeds") == [594525055, -7]


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no seed"):
        read(tmp_path, b"\n")


@given(st.binary())
def test_any_bytes_give_seeds_or_our_error(tmp_path_factory, content):
    with contextlib.suppress(InputError):
        assert read(tmp_path_factory.getbasetemp(), content)
