"""The files are ALF's: read what it wrote, write what it reads, and convert without loss."""

import json
import shutil

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from Libraries.exceptions import InputError, PrecisionError
from Libraries.lattices import Lattice
from Libraries.storage import (
    Configuration,
    CorrelationBin,
    RunDirectory,
    ScalarBin,
    convert,
    open_bins,
    store,
    text_file,
)
from Libraries.storage.bins import arrays, with_arrays
from Libraries.storage.configurations import read_checkpoint
from testsuite.storage import runs
from testsuite.storage.runs import FORMATS, SAMPLES


def assert_same_bins(first, second):
    first, second = open_bins(first), open_bins(second)
    assert (first.names, first.parameters) == (second.names, second.parameters)
    for name in first.names:
        one, other = vars(first.read(name)), vars(second.read(name))
        for key, value in one.items():
            assert np.array_equal(value, other[key]), (name, key)


def test_reads_text_of_alf():
    bins = open_bins(SAMPLES / "alf_text")
    assert (bins.format, bins.names, bins.parameters) == ("text", ("Ener_scal", "Green_eq"), {})
    energy, green = bins.read("Ener_scal"), bins.read("Green_eq")
    assert energy.values[1, 0] == 21.877207330681550 - 0.32991296782792694e-16j
    assert energy.sign[1] == 0.73768115942028989
    assert green.values.shape == (2, 2, 2, 1, 9)
    assert green.values[0, 0, 1, 0, 0] == 0.41606157524623172 + 0.25109707892095079j  # b runs fastest.
    assert (green.lattice.coordination, green.dtau, green.channel) == (3, 0.25, "--")


def test_reads_hdf5_of_alf_with_its_swapped_orbital_count():
    bins = open_bins(SAMPLES / "alf_hdf5")
    green = bins.read("Green_eq")
    assert (green.lattice.n_orbitals, green.lattice.coordination) == (1, 2)
    assert_allclose(green.values[1, 0, 0, 0, 3], 0.3334398 - 0.0024786j, atol=1e-7)
    assert_allclose(bins.read("Ener_scal", 1, 2).values, [[-2.65656476]])
    assert bins.parameters["var_lattice"] == {"l1": 4, "l2": 4, "lattice_type": "Square", "model": "Hubbard"}


@pytest.mark.parametrize(
    ("name", "shape"),
    [("alf_text/confout_0", (216,)), ("alf_hdf5/confout_0.h5", (8, 16)), ("alf_hdf5/later_confout_0.h5", (28, 8))],
)
def test_reads_configurations_of_alf(name, shape):
    found = read_checkpoint(SAMPLES / name).configuration
    assert (found.fields.shape, found.seed.shape, found.state) == (shape, (8,), None)
    assert set(found.fields.ravel()) == {-2, -1, 1, 2}


def test_text_is_written_as_alf_writes_it(tmp_path):
    convert.convert(SAMPLES / "alf_text", tmp_path / "hdf5")
    convert.convert(tmp_path / "hdf5", tmp_path / "text")
    ours, alfs = runs.contents(tmp_path / "text"), runs.contents(SAMPLES / "alf_text")
    for name in ("Ener_scal", "Ener_scal_info", "Green_eq_info", "confout_0"):
        assert ours[name] == alfs[name]
    for line, expected in zip(ours["Green_eq"].splitlines(), alfs["Green_eq"].splitlines(), strict=True):
        # The momenta are computed anew, so their last digits may differ.
        assert line == expected or (b"(" not in line and (line[:15], len(line)) == (expected[:15], len(expected)))


def test_hdf5_is_laid_out_as_alf_needs_it(tmp_path):
    with h5py.File(runs.make(tmp_path, "hdf5", 2) / "data.h5") as file:
        assert file.attrs["cyalf_format_version"] == 1
        obser, lattice = file["Green_tau/obser"], file["Green_tau/lattice"].attrs
        assert (obser.maxshape, obser.attrs["is_complex"]) == ((None, 2, 2, 9, 4, 2), 1)
        assert complex(*obser[1, 1, 0, 5, 3]) == runs.bins(1)["Green_tau"].values[0, 1, 5, 3]  # a runs fastest.
        assert (lattice["Norb"], lattice["N_coord"], lattice["Coordination"]) == (2, 2, 3)
        assert set(file["lattice"].attrs) == set(lattice)
        assert file["Ener_scal"].attrs["description"].dtype == "S64"
        for path, name, dtype in [
            ("Green_tau", "Channel", "S2"),
            ("parameters/var_lattice", "lattice_type", "S10"),
            ("parameters/var_toy", "mz", "int32"),
            ("parameters/var_toy", "ham_u", "float64"),
        ]:
            attribute = file[path].attrs.get_id(name)
            assert (attribute.dtype, attribute.shape) == (dtype, ())
    with h5py.File(tmp_path / "confout_1.h5") as file:
        assert_array_equal(file["configuration"], runs.configuration(2, 1).fields)
        assert (file["seed"].dtype, file["seed"].shape) == ("int32", (8,))


def test_text_configuration_has_labels_as_integers(tmp_path):
    seed, *lines, record = (runs.make(tmp_path, "text", 1) / "confout_0").read_text().splitlines()
    want = runs.configuration(1, 0)
    assert [int(word) for word in seed.split()] == want.seed.tolist()
    assert [(float if n % 3 == 2 else int)(line) for n, line in enumerate(lines)] == want.fields.ravel().tolist()
    assert record.startswith("#")


@pytest.mark.parametrize(("sample", "shape"), [("alf_text", (12, 18)), ("alf_hdf5", (8, 16))])
def test_directory_of_alf_continues(tmp_path, sample, shape):
    directory = shutil.copytree(SAMPLES / sample, tmp_path / "run")
    old = open_bins(SAMPLES / sample)
    series = {name: old.read(name) for name in old.names}
    first = {name: with_arrays(all_, {k: v[0] for k, v in arrays(all_).items()}) for name, all_ in series.items()}
    with RunDirectory(directory, old.parameters | {"new": {"x": 1}}, [2] * shape[1], shape[0]) as run:
        (start,) = run.configurations(1)
        assert (run.format, start.fields.shape, start.state) == (old.format, shape, None)
        run.commit(first, [start])
    new = open_bins(directory)
    assert new.parameters["new"] == {"x": 1}
    for name, before in series.items():
        assert_array_equal(new.read(name).values, [*before.values, before.values[0]])


@pytest.mark.parametrize("format", FORMATS)
def test_conversion_loses_nothing(tmp_path, format):
    runs.make(tmp_path / "a", format, 3)
    (tmp_path / "a/parameters").write_text("&VAR_lattice /\n")
    before = runs.contents(tmp_path / "a")
    assert convert.main([str(tmp_path / "a"), str(tmp_path / "b")]) == 0
    assert convert.main([str(tmp_path / "b"), str(tmp_path / "c")]) == 0
    assert runs.contents(tmp_path / "a") == before
    assert runs.contents(tmp_path / "c").keys() == before.keys()
    assert open_bins(tmp_path / "b").format != format
    for copy in "bc":
        assert_same_bins(tmp_path / "a", tmp_path / copy)
        with runs.opened(tmp_path / copy) as run:
            runs.check_configurations(run)


def test_conversion_of_tempering_sets_and_of_shapeless_configurations(tmp_path):
    for number in "01":
        shutil.copytree(SAMPLES / "alf_text", tmp_path / f"a/Temp_{number}")
    assert convert.main([str(tmp_path / "a"), str(tmp_path / "b"), "--slices", "12"]) == 0
    assert_same_bins(SAMPLES / "alf_text", tmp_path / "b/Temp_1")
    assert read_checkpoint(tmp_path / "b/Temp_1/confout_0.h5").configuration.fields.shape == (12, 18)


def test_failed_conversion_leaves_nothing(tmp_path, capsys):
    source = runs.make(tmp_path / "a", "text", 2)
    assert convert.main([str(source), str(source)]) == 1
    with runs.opened(source) as run:
        runs.add(run)
        assert convert.main([str(source), str(tmp_path / "b")]) == 1
    (source / "Green_tau_info").write_text("nonsense")
    assert convert.main([str(source), str(tmp_path / "b")]) == 1
    exists, running, damaged = capsys.readouterr().err.splitlines()
    assert "exists already" in exists and "Another job" in running and "Green_tau_info is damaged" in damaged
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


@pytest.mark.parametrize("format", FORMATS)
def test_chunks_are_small_and_cover_the_range(tmp_path, format, monkeypatch):
    runs.make(tmp_path, format, 11)
    monkeypatch.setattr(store, "BLOCK_BYTES", 3 * 16 * 144)
    monkeypatch.setattr(text_file, "BLOCK_BYTES", 100)  # Shorter than a scalar line.
    assert [len(block.sign) for block in open_bins(tmp_path).chunks("Green_tau", 1, -2)] == [3, 3, 2]
    assert runs.check_bins(tmp_path) == 11


@pytest.mark.parametrize("format", FORMATS)
def test_observable_may_join_later(tmp_path, format):
    runs.make(tmp_path, format, 2)
    with runs.opened(tmp_path) as run:
        run.commit(runs.bins(2) | {"New_scal": ScalarBin(np.ones(1), 1.0)}, [])
    assert [open_bins(tmp_path).count(name) for name in ("Ener_scal", "New_scal")] == [3, 1]


@pytest.mark.parametrize("name", ["data.h5", "confout_0.h5", "cyalf.json", "confout_0"])
def test_newer_format_version_is_refused(tmp_path, name):
    path = runs.make(tmp_path, "hdf5" if name.endswith(".h5") else "text", 1) / name
    if name.endswith(".h5"):
        with h5py.File(path, "r+") as file:
            file.attrs["cyalf_format_version"] = 2
    else:
        path.write_text(path.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(InputError, match=r"format version 2.*newer cyalf"), runs.opened(tmp_path) as run:
        run.configurations(1)


@pytest.mark.parametrize("format", FORMATS)
def test_changed_parameters_are_listed_and_nothing_is_touched(tmp_path, format):
    before = runs.contents(runs.make(tmp_path, format, 1))
    changed = {"VAR_lattice": {"L1": 4, "Lattice_type": "Honeycomb"}, "VAR_toy": {"ham_U": 4.000001, "Mz": False}}
    with pytest.raises(InputError) as refusal:
        runs.opened(tmp_path, parameters=changed)
    assert sorted(str(refusal.value).splitlines()[1:-1]) == [
        "  ham_u in var_toy: 4.0 in the bins, 4.000001 now",
        "  l1 in var_lattice: 2 in the bins, 4 now",
        "  mz in var_toy: 1 in the bins, 0 now",
    ]
    with pytest.raises(InputError, match="var_toy: the bins come from a model"):
        runs.opened(tmp_path, parameters={"VAR_lattice": runs.PARAMETERS["VAR_lattice"], "VAR_other": {}})
    with pytest.raises(InputError, match="cyalf convert"):
        runs.opened(tmp_path, "text" if format == "hdf5" else "hdf5")
    runs.opened(tmp_path, parameters={"var_LATTICE": {"Lattice_type": "honeycomb "}, "VAR_toy": {"ham_U": 4}}).close()
    assert runs.contents(tmp_path) == before


def test_records_that_outlive_their_text_bins_mean_nothing(tmp_path):
    runs.make(tmp_path, "text", 1)
    for name in runs.bins(0):
        (tmp_path / name).unlink()
    with runs.opened(tmp_path, "text", {"VAR_toy": {"ham_U": 8.0}}) as run:
        run.commit({"Ener_scal": ScalarBin(np.ones(3), 1.0)}, [])
    assert open_bins(tmp_path).read("Ener_scal").analysis_mode == "identity"
    assert json.loads((tmp_path / "cyalf.json").read_text())["parameters"] == {"var_toy": {"ham_u": 8.0}}


@pytest.mark.parametrize("format", FORMATS)
def test_unfit_bins_are_refused_and_the_run_goes_on(tmp_path, format):
    runs.make(tmp_path, format, 1)
    good, fields = runs.bins(1), runs.configuration(2, 0)
    chain = Lattice((1, 0), (0, 1), (4, 0), (0, 1), runs.LATTICE.orbitals)
    with runs.opened(tmp_path) as run:
        for name, one, error, cause in [
            ("Ener_scal", ScalarBin(np.ones(3), 1.0), InputError, r"shape \(2,\) in the file, \(3,\) now"),
            ("Den_eq", with_arrays(good["Den_eq"], {"lattice": chain}), InputError, "L1"),
            ("Green_tau", with_arrays(good["Green_tau"], {"dtau": 0.2}), InputError, "dtau 0.1 in the file"),
            ("Other_eq", good["Green_tau"], InputError, "do not fit its name"),
            ("Other_eq", CorrelationBin(np.ones((2, 2, 1, 5)), np.ones(2), 1, chain, 0.1), InputError, "its lattice"),
            ("../Other_scal", good["Ener_scal"], InputError, "cannot name"),
            ("Ener_scal", ScalarBin(np.array([1, np.nan]), 1.0), PrecisionError, "NaN"),
        ]:
            with pytest.raises(error, match=cause):
                run.commit(good | {name: one}, [fields])
        with pytest.raises(InputError, match="3 × 3 fields"):
            run.commit(good, [Configuration(fields.fields[:3], fields.seed)])
        runs.add(run)
    assert runs.check_bins(tmp_path) == 2


def test_file_that_a_script_rewrote_with_the_latest_hdf5_continues(tmp_path):
    path = runs.make(tmp_path, "hdf5", 2) / "data.h5"
    with h5py.File(path.replace(tmp_path / "old.h5")) as old, h5py.File(path, "w", libver="latest") as new:
        for name in old:
            old.copy(name, new)
    with runs.opened(tmp_path) as run:
        runs.add(run)
        assert runs.check_bins(tmp_path) == 3
        killed = shutil.copytree(tmp_path, tmp_path / "killed", ignore=shutil.ignore_patterns("killed"))
    for directory in (tmp_path, killed):
        assert runs.check_bins(runs.make(directory, "hdf5", 1)) == 4
        with h5py.File(directory / "data.h5") as file:
            assert len(file["Ener_scal/sign"]) == 4


def test_datasets_of_fixed_length_are_read_and_can_be_made_to_continue(tmp_path):
    with h5py.File(runs.make(tmp_path / "a", "hdf5", 2) / "data.h5", "r+") as file:
        file["Den_eq/sign"] = file["Den_eq"].pop("sign")[()]
    with pytest.raises(InputError, match="cyalf convert --to hdf5"):
        runs.opened(tmp_path / "a")
    convert.convert(tmp_path / "a", tmp_path / "b", "hdf5")
    assert runs.check_bins(runs.make(tmp_path / "b", "hdf5", 1)) == 3
