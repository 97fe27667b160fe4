"""Valid files survive a round trip. Damaged ones give a notice or our own error, never wrong bins."""

import contextlib
import shutil
import tempfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays as array_of
from numpy.testing import assert_array_equal

from Libraries.exceptions import InputError
from Libraries.lattices import Lattice
from Libraries.storage import Configuration, CorrelationBin, RunDirectory, ScalarBin, convert, open_bins
from Libraries.storage.bins import arrays
from Libraries.storage.numerals import scan
from Libraries.storage.text_format import reals
from testsuite.storage import runs
from testsuite.storage.runs import FORMATS

REAL = st.floats(allow_nan=False, allow_infinity=False)
COMPLEX = st.builds(complex, REAL, REAL)


@contextlib.contextmanager
def scratch(template=None):
    with tempfile.TemporaryDirectory() as directory:
        yield Path(shutil.copytree(template, directory, dirs_exist_ok=True) if template else directory)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return {format: runs.make(tmp_path_factory.mktemp(format), format, 3) for format in FORMATS}


@pytest.fixture
def text(written, tmp_path):
    return shutil.copytree(written["text"], tmp_path / "run")


def test_numbers_survive_text_bit_for_bit():
    rng = np.random.default_rng(0)
    values = np.concatenate([rng.integers(0, 2**64, 100_000, np.uint64).view(float), [0.0, -0.0, 5e-324, 1e99, 1e-100]])
    values = values[np.isfinite(values)]
    words = [row.tobytes() for row in reals(values)]
    assert np.array([float(word) for word in words]).tobytes() == values.tobytes()
    assert scan(b" ".join(words))[0].tobytes() == values.tobytes()


def test_scanner_rounds_as_python_does():
    rng = np.random.default_rng(1)
    words = [f"{m}e{e}" for m, e in zip(rng.integers(0, 2**63, 100_000), rng.integers(-340, 290, 100_000), strict=True)]
    words += ["9007199254740993", "9007199254740993.0000000000001", "1.", "+.5", "-1.D-3", "1e0000000000000000000002"]
    assert scan("\n".join(words).encode())[0].tolist() == [float(word.replace("D", "e")) for word in words]
    for word in ("1e", "1e+", ".", "-", "1.2.3", "0x10", "1_0", "NaN", "Infinity", "***", "1-5", "1" * 200):
        assert scan(word.encode())[1].tolist() == [-1]


@pytest.mark.parametrize("format", FORMATS)
@settings(max_examples=20)
@given(data=st.data())
def test_round_trip(format, data):
    n1, n2, n_orbitals, n_tau, n_slices = (data.draw(st.integers(1, 3)) for _ in range(5))
    lattice = Lattice((1, 0), (0, 1), (n1, 0), (0, n2), np.zeros((n_orbitals, data.draw(st.integers(2, 3)))))
    values = data.draw(array_of(complex, (n_orbitals, n_orbitals, n_tau, n1 * n2), elements=COMPLEX))
    name = data.draw(st.from_regex(r"[A-Za-z0-9][A-Za-z0-9_+.-]{0,8}", fullmatch=True))
    bins = {
        f"{name}_scal": ScalarBin(
            values[0, 0, 0], data.draw(REAL), "identity", data.draw(st.sampled_from(["", "⟨n⟩²"]))
        ),
        name + ("_eq" if n_tau == 1 else "_tau"): CorrelationBin(values, values[0, :, 0, 0], -0.5, lattice, 0.1, "PH"),
    }
    fields = data.draw(array_of(float, (n_slices, data.draw(st.integers(0, 3))), elements=REAL))
    seed = data.draw(array_of(np.int32, 8))
    state = data.draw(st.dictionaries(st.text(), st.integers() | st.text() | REAL))
    with scratch() as directory:
        with RunDirectory(directory, {}, [3] * fields.shape[1], n_slices, format) as run:
            run.commit(bins, [Configuration(fields, seed, state)])
            (back,) = run.configurations(1)
        assert (back.fields.tolist(), back.seed.tolist(), back.state) == (fields.tolist(), seed.tolist(), state)
        for name, one in bins.items():
            found = vars(open_bins(directory).read(name))
            for key, value in vars(one).items():
                assert np.array_equal(found[key], [value] if key in arrays(one) else value), key


@pytest.mark.parametrize(
    "name",
    ["Ener_scal", "Den_eq", "Den_eq_info", "Ener_scal_info", "cyalf.json", "confout_0", "confout_0.h5", "data.h5"],
)
@given(data=st.data())
def test_mangled_file_gives_our_error_or_is_read(written, name, data):
    with scratch(written["hdf5" if name.endswith(".h5") else "text"]) as directory:
        content = bytearray((directory / name).read_bytes())
        used = [at for at, byte in enumerate(content[:20_000]) if byte]
        at = used[data.draw(st.integers(0, 10**6)) * 7919 % len(used)]
        new = data.draw(st.binary(max_size=4) | st.sampled_from([b"\n", b"9", b"-", b"0", b"1e999", b"\xff" * 8]))
        content[at : at + data.draw(st.sampled_from([0, len(new), len(new), 60, 10**9]))] = new
        (directory / name).write_bytes(content)
        try:
            store = open_bins(directory)
            assert all(np.isfinite(store.read(each).values).all() for each in store.names)
            with runs.opened(directory) as run:
                assert run.configurations(1)[0].fields.shape == (4, 3)
        except InputError as refusal:
            assert str(directory) in str(refusal)


@pytest.mark.parametrize("name", ["Ener_scal", "Den_eq"])
@pytest.mark.parametrize("whole", [0, 2])
def test_cut_at_any_byte_of_the_last_bin(text, name, whole, caplog):
    content = (text / name).read_bytes()
    size, expected = len(content) // 3, open_bins(text).read(name)
    for kept in [*range(12, min(size - 1, 150)), *range(size - 60, size)]:
        caplog.clear()
        (text / name).write_bytes(content[: whole * size + kept])
        count = whole + (kept == size - 1)  # Only the newline is missing.
        found = open_bins(text).read(name)
        assert_array_equal(found.values.ravel(), expected.values[:count].ravel())
        assert_array_equal(found.sign, expected.sign[:count])
        assert ("incomplete" in caplog.text) == (count == whole)


@pytest.mark.parametrize(
    "end", [lambda whole, part: whole + part, lambda whole, _: whole + b"\0" * 99, lambda whole, _: whole[:-1]]
)
def test_run_continues_after_an_unfinished_end(text, end):
    for name in runs.bins(0):
        content = (text / name).read_bytes()
        (text / name).write_bytes(end(content, content[:100]))
    runs.make(text, "text", 2)
    assert runs.check_bins(text) == 5


def test_incomplete_last_bin_in_hdf5_is_skipped_and_overwritten(tmp_path, caplog):
    with h5py.File(runs.make(tmp_path, "hdf5", 2) / "data.h5", "r+") as file:
        file["Den_eq/obser"].resize(3, axis=0)
    assert runs.check_bins(tmp_path) == 2
    assert "incomplete" in caplog.text
    assert runs.check_bins(runs.make(tmp_path, "hdf5", 1)) == 3


@pytest.mark.parametrize(
    ("name", "line", "new", "cause"),
    [
        ("Ener_scal", 2, "3 (1,0) (NaN,0) 1\n", "bin 2, line 2 .*not a finite number"),
        ("Ener_scal", 2, "3 (1,0) (1e999,0) 1\n", "bin 2 holds NaN or infinity"),
        ("Ener_scal", 2, "\n\n3 (1,0) 1\n", "bin 2, line 4 .*4 numbers instead of 6"),
        ("Ener_scal", 1, "bins of the energy\n", "line 1 "),
        ("Den_eq", 28, "(0,5, 0,0)\n", "bin 2, line 28 .*4 numbers instead of 2"),
        ("Den_eq", 28, "", "bin 2, line 46 "),
        ("Den_eq", 27, "1.0 1.0\n", "bin 2, line 27 .*momentum"),
        ("Den_eq", 24, "1.0 2 8\n", "bin 2, line 24 .*a bin should start here"),
        ("Den_eq", 69, "(0,0)\n(0,0)\n", "bin 4, line 70 .*a bin should start here"),
        ("Green_tau_info", 3, "Ntau: 99\n", "bin 1, line 1 .*a bin should start here"),
        ("Green_tau_info", 7, "", "'L1:' is missing"),
    ],
)
def test_damage_elsewhere_is_named_and_never_cut_off(text, name, line, new, cause):
    lines = (text / name).read_text().splitlines(keepends=True)
    lines[line - 1] = new
    (text / name).write_text("".join(lines))
    with pytest.raises(InputError, match=cause):
        open_bins(text).read(name.removesuffix("_info"))
    with contextlib.suppress(InputError):
        runs.make(text, "text", 1)
    assert (text / name).read_text().startswith("".join(lines))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: ("\n" + text.replace("\n", " \t\n\n").replace("E+", "d+")).encode(),
        lambda text: text.rstrip().encode(),
    ],
)
def test_files_as_editors_save_them(text, save):
    for path in text.iterdir():
        path.write_bytes(save(path.read_text()))
    assert runs.check_bins(text) == 3
    try:
        runs.opened(text).close()
    except InputError as refusal:
        assert "cyalf convert --to text" in str(refusal)
        convert.convert(text, text := text.with_name("copy"), "text")
    with runs.opened(text) as run:
        runs.check_configurations(run)
        runs.add(run)
    assert runs.check_bins(text) == 4


def test_lattice_is_inferred_without_an_info_file(text, caplog):
    for path in text.glob("*_info"):
        path.unlink()
    assert runs.check_bins(text) == 3
    green = open_bins(text).read("Green_tau")
    assert (green.lattice.with_orbitals([(0, 0)]).positions == runs.LATTICE.positions).all()
    assert (green.dtau, green.channel) == (0.1, "--")
    assert "Green_tau_info is missing" in caplog.text


def test_hdf5_cannot_reach_outside_the_directory(tmp_path, caplog):
    other = runs.make(tmp_path / "other", "hdf5", 1)
    with h5py.File(runs.make(tmp_path / "run", "hdf5", 1) / "data.h5", "r+") as file:
        for name in (".._scal", "..\\up_scal", "-rf_scal"):
            file.copy("Ener_scal", name)
        file["Linked_scal"] = h5py.ExternalLink(other / "data.h5", "Ener_scal")
        del file["Den_eq/sign"]
        file["Den_eq"].create_dataset("sign", (1,), float, external=[(other / "data.h5", 0, 8)])
    store = open_bins(tmp_path / "run")
    assert store.names == ("Den_eq", "Ener_scal", "Green_tau", "Linked_scal")
    assert caplog.text.count("not safe as a file name") == 3
    assert store.count("Ener_scal") == 1
    for name, cause in [("Linked_scal", "within the file"), ("Den_eq", "other files"), ("../other/X_scal", "no bins")]:
        with pytest.raises(InputError, match=cause):
            store.read(name)
