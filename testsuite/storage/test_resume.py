"""A chain continues from the configuration that belongs to the bins, and never repeats a random stream."""

import os
import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from Libraries.exceptions import InputError
from Libraries.storage import RunDirectory
from testsuite.storage import runs
from testsuite.storage.runs import FORMATS

both_formats = pytest.mark.parametrize("format", FORMATS)
FROM_ALF = "1 2 3 4 5 6 7 8\n" + "1\n-2\n0.25\n" * 4


def starts(directory, chains=1):
    with runs.opened(directory) as run:
        return run.configurations(chains)


@both_formats
def test_stale_confin_loses_even_with_a_later_time(tmp_path, format, caplog):
    runs.out_to_in(runs.make(tmp_path, format, 1))
    with runs.opened(tmp_path) as run:
        runs.check_configurations(run)
        runs.add(run)
    with runs.opened(tmp_path) as run:
        runs.check_configurations(run)
        assert not caplog.text
        for path in tmp_path.glob("confout_*"):
            os.utime(path, (0, 0))
        runs.check_configurations(run)
        assert "is not used" in caplog.text


@both_formats
def test_confin_wins_if_it_belongs_to_the_bins(tmp_path, format):
    old = runs.make(tmp_path / "old", format, 1)
    runs.out_to_in(runs.make(tmp_path / "run", format, 2))
    for path in old.glob("confout_*"):
        shutil.copy(path, tmp_path / "run")
    with runs.opened(tmp_path / "run") as run:
        runs.check_configurations(run)


@both_formats
def test_stream_of_an_earlier_checkpoint_is_not_replayed(tmp_path, format, caplog):
    runs.out_to_in(runs.make(tmp_path, format, 1))
    seeds = [runs.configuration(1, 0).seed]
    for _ in range(2):
        runs.make(tmp_path, format, 1, chains=0)
        (start,) = starts(tmp_path)
        assert start.state is None
        assert_array_equal(start.fields, runs.configuration(1, 0).fields)
        seeds.append(start.seed)
    assert len(np.unique(seeds, axis=0)) == 3
    assert "New random streams" in caplog.text


@both_formats
def test_number_of_chains_may_change(tmp_path, format):
    runs.make(tmp_path, format, 1, chains=3)
    runs.make(tmp_path, format, 1, chains=2)
    found = starts(tmp_path, 7)
    assert [start.state and start.state["chain"] for start in found] == [0, 1] + [None] * 5
    assert len(np.unique([start.seed for start in found], axis=0)) == 7
    assert_array_equal(found[2].fields, runs.configuration(1, 2).fields)
    assert_array_equal(found[4].fields, found[1].fields)


def test_record_that_alf_leaves_in_a_file_it_overwrites_is_not_believed(tmp_path):
    with h5py.File(runs.make(tmp_path, "hdf5", 1) / "confout_0.h5", "r+") as file:
        file["configuration"][0, 0] *= -1
    (start,) = starts(tmp_path)
    assert start.state is None
    assert start.fields[0, 0] == -runs.configuration(1, 0).fields[0, 0]


@pytest.mark.parametrize("seed", ["1 2 3 4 5 6 7 8", "-7", "1 2 3 4 5 6\n7 8 9 10 11 12", " ".join(["5"] * 33)])
def test_seed_of_any_length(tmp_path, seed):
    (tmp_path / "confin_0").write_text(seed + "\n" + FROM_ALF.partition("\n")[2])
    (start,) = starts(tmp_path)
    assert (start.fields.tolist(), start.seed.shape) == ([[1, -2, 0.25]] * 4, (8,))


@both_formats
@pytest.mark.parametrize(
    ("types", "slices", "cause"),
    [
        ([1, 2, 3], 5, "4 × 3 fields, but the model has 5 slices"),
        ([1, 2, 3, 1], 3, "4 × 3 fields"),
        ([2, 2, 3], 4, "vertex 0 has a field of type 1"),
    ],
)
def test_other_shape_or_field_type_is_refused(tmp_path, format, types, slices, cause):
    runs.make(tmp_path, format, 1)
    with RunDirectory(tmp_path, runs.PARAMETERS, types, slices) as run, pytest.raises(InputError, match=cause):
        run.configurations(1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FROM_ALF + "1\n", "holds 13 fields"),
        (FROM_ALF.replace("\n1\n", "\n2\n"), "no value of a field of type 1"),
        (FROM_ALF.replace("-2", "0.5"), "no value of a field of type 2"),
        (FROM_ALF.replace("0.25", "0,25"), "line 4"),
        (FROM_ALF.replace("0.25", "NaN"), "line 4"),
        (FROM_ALF.replace("0.25", "(0.25,1.0)"), "complex fields"),
        ("", "empty"),
    ],
)
def test_unfit_text_of_alf_is_refused(tmp_path, text, cause):
    (tmp_path / "confin_0").write_text(text)
    with pytest.raises(InputError, match=cause):
        starts(tmp_path)
