import codecs
import contextlib
import re

import f90nml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from Libraries.exceptions import InputError
from Libraries.namelist import ParameterError, ParameterFile, Parameters, parameter, render, unsupported


class Geometry(Parameters, namelist="VAR_lattice"):
    L1: int = parameter(6, "Length", positive=True)
    Lattice_type: str = parameter("Honeycomb", "Lattice", choices=("Square", "Honeycomb"))
    Label: str = parameter("", "Free text", alf_rejects=True)


class Toy(Geometry):
    Beta: float = parameter(5.0, "Inverse temperature", positive=True)
    Dtau: float = parameter(0.1, "Step", positive=True)
    ham_U: float = parameter(0.0, "Interaction")
    Mz: bool = parameter(False, "Channel")
    ham_h0: float = unsupported(0.0, "a pinning field")

    def check_parameters(self):
        if self.Dtau == 7:
            raise ParameterError("Dtau = 7 is unlucky.", "Dtau")


class Fit(Parameters):
    Beta: float = parameter(1.0, "Another Beta")


CLEAN = """\
&VAR_lattice
L1 = 4  ! côté
Lattice_type = "Square"
/
&VAR_Toy
Beta = 1.0
Dtau = 0.00001
ham_U = 4.0
Mz = .T.
/
"""
EXPECTED = Toy(L1=4, Lattice_type="Square", Beta=1.0, Dtau=1e-5, ham_U=4.0, Mz=True).values()


def read(tmp_path, content):
    path = tmp_path / "parameters"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    file = ParameterFile.read(path)
    file.check([Toy])
    return file.load(Toy)


def changed(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "mark before Latin-1": codecs.BOM_UTF8 + CLEAN.encode("latin-1"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "UTF-16 unmarked big endian": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Latin-1": CLEAN.encode("latin-1"),
    "line separators in a comment": changed("côté", "a\x85b\u2028c\fd"),
    "CRLF": changed("\n", "\r\n"),
    "CR": changed("\n", "\r"),
    "tabs": changed(" ", "\t"),
    "no-break spaces": changed(" ", "\xa0"),
    "lower case": CLEAN.lower(),
    "upper case": CLEAN.upper(),
    "order": CLEAN[CLEAN.index("&VAR_Toy") :] + CLEAN[: CLEAN.index("&VAR_Toy")],
    "prose": changed("&VAR_Toy", "R&D, Smith & Co's run/2 for $5: see &VAR_Toy below\n& more\n&c. too\n&VAR_Toy"),
    "prose with a value": "Beta = 9 was too cold\n" + CLEAN,
    "group in a comment": "! &VAR_Toy Beta = 9 /\n" + CLEAN,
    "syntax in a comment": changed("côté", "it's 1/2 & \"L1 = 9"),
    "1.d0": changed("1.0", "1.d0"),
    "1D-05": changed("0.00001", "1D-05"),
    "+.1e1": changed("1.0", "+.1e1"),
    "integer for a real": changed("4.0", "4"),
    "T": changed(".T.", "T"),
    ".true.": changed(".T.", ".true."),
    "True": changed(".T.", "True"),
    "single quotes": changed('"', "'"),
    "no quotes": changed('"', ""),
    "padded text": changed('"Square"', '"Square   "'),
    "tight comment": changed("L1 = 4  ! côté", "L1=4!c"),
    "commas": changed("1.0\nDtau = 0.00001\n", "1.0, Dtau = 0.00001,"),
    "one line": changed("! côté", "").replace("\n", " "),
    "tight slash": changed(".T.\n/", "T/"),
    "value on the next line": changed("Beta = ", "Beta = ! cold\n"),
    "&end": changed("/\n", "&end\n"),
    "dollars": changed("/\n", "$END\n").replace("&", "$"),
    "no final newline": CLEAN.rstrip(),
    "other model": CLEAN + "&VAR_Other\nBeta = 9, J = 1, 2, 3, J = 4, K(2) = (1.0, 2.0), path = 'a/b&c'\n/\n",
    "later variable at its default": changed("Mz", "ham_h0 = 0.d0, Mz"),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_a_file_as_people_save_it_gives_the_clean_values(tmp_path, content):
    assert read(tmp_path, content).values() == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("Beta", "Betta", 6, "unknown variable Betta in &VAR_Toy. Did you mean Beta?"),
        ("ham_U", "U", 8, "Did you mean ham_U?"),
        ("ham_U", "ham-U", 8, "Did you mean ham_U?"),
        ("VAR_lattice", "VAR_latice", 1, "Did you mean &VAR_lattice?"),
        ("VAR_lattice", "geometry", 1, "Did you mean &VAR_lattice?"),
        ("Square", "Sqare", 3, "Did you mean Square?"),
        ("Beta = 1.0", "L1 = 4", 6, "Move it to &VAR_lattice"),
        ("1.0", "1,5", 6, "decimal point and no commas, such as 1.5"),
        ("1.0", "1 5", 6, "more than one value"),
        ("1.0", "1.0 cold", 6, "Start a comment with !"),
        ("1.0", "1/2", 6, "does not divide"),
        ("1.0", "2*0.5", 6, "must be a number"),
        ("1.0", "1-2", 6, "must be a number"),
        ("1.0", "1_0", 6, "must be a number"),
        ("1.0", "", 6, "Beta has no value"),
        ("1.0", ",", 6, "Beta has no value"),
        ("Beta = 1.0", "Beta", 6, "Beta has no value"),
        ("Mz = .T.", "Mz", 9, "Mz has no value"),
        ("Beta =", "Beta ==", 6, "out of place"),
        ("/\n&VAR_Toy", "&VAR_Toy", 4, "&VAR_lattice of line 1 has no closing /"),
        (".T.\n/", ".T.", 5, "&VAR_Toy has no closing /"),
        ("Mz = .T.", "BETA = 1.0", 9, "set twice, first on line 6"),
        ("&VAR_Toy", "&VAR_Toy /\n&var_toy", 6, "also on line 5"),
        ('"Square"', "“Square”", 3, "typographic quote"),
        ('"Square"', '"Square”', 3, "plain quotes"),
        ("4.0", "−4.0", 8, "typographic dash"),
        ("4.0", "NaN", 8, "ham_U = NaN must be a number"),
        ("4.0", "1d999", 8, "finite"),
        ("L1 = 4", "L1 = 0", 2, "must be positive"),
        ("L1 = 4", "L1 = 4.5", 2, "whole number"),
        ("0.00001", "-0.1", 7, "must be positive"),
        ("0.00001", "7", 7, "unlucky"),
        (".T.", "1", 9, "must be a logical"),
        ("Mz = .T.\n/", "/\nMz = .T.", 10, "Mz is set outside any group"),
        ("Mz = .T.\n/", "/ Mz = .T.", 9, "Mz is set outside any group"),
        ("&VAR_Toy", "VAR_Toy", 6, "Beta is set outside any group"),
        ("&VAR_Toy\nBeta = 1.0\nDtau = 0.00001\nham_U = 4.0\n", "& VAR_Toy ", 5, "lacks its &"),
        ("Mz = .T.", "ham_h0 = 0.1", 9, "ham_h0 = 0.1 asks for a pinning field"),
        ("Mz", "\0Mz", 9, "zero byte"),
    ],
)
def test_a_fault_gives_file_line_and_cause(tmp_path, old, new, line, cause):
    with pytest.raises(InputError, match=f"parameters, line {line}: .*{re.escape(cause)}"):
        read(tmp_path, changed(old, new))


def test_an_unknown_group_gets_a_notice_unless_it_is_known_elsewhere():
    file = ParameterFile(CLEAN + "&VAR_Kondo ham_JK = 1 /\n&VAR_Toys Beta = 2 /")
    assert file.check([Toy], others=["var_kondo"]) == [
        "parameters, line 12: &VAR_Toys is not used. If it is meant for &VAR_Toy, move its variables there."
    ]


def test_the_limit_is_one_megabyte(tmp_path):
    full = CLEAN.encode().ljust(1_000_000, b"\n")
    assert read(tmp_path, full).values() == EXPECTED
    with pytest.raises(InputError, match="larger than 1 MB"):
        read(tmp_path, full + b"\n")


def test_missing_and_cut_files_are_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        ParameterFile.read(tmp_path / "absent")
    with pytest.raises(InputError, match="damaged UTF-16"):
        read(tmp_path, CLEAN.encode("utf-16")[:-1])


def test_overrides_change_nothing_else():
    file = ParameterFile(CLEAN).with_overrides({"l1": "12", "LATTICE_TYPE": "honeycomb", "mz": False}, [Toy])
    assert file.text == changed("4  !", "12 !").replace("Square", "Honeycomb").replace(".T.", ".F.")


@pytest.mark.parametrize("text", ["", "&VAR_Toy/", "&VAR_Toy ! note\n  /", "&VAR_Toy Mz = F &end", "! note"])
def test_overrides_add_what_the_file_lacks(text):
    file = ParameterFile(text).with_overrides({"Beta": "1d1", "Label": "it's a/b"}, [Toy])
    assert file.load(Toy).values() == Toy(Beta=10, Label="it's a/b").values()
    assert file.text.count("note") == text.count("note")


def test_a_name_in_two_groups_needs_its_group():
    file = ParameterFile(CLEAN)
    with pytest.raises(InputError, match=r"Write VAR_Toy\.Beta or VAR_Fit\.Beta"):
        file.with_overrides({"Beta": 2}, [Toy, Fit])
    file = file.with_overrides({"toy.beta": 2, "VAR_Fit.Beta": 3}, [Toy, Fit])
    assert (file.load(Toy).Beta, file.load(Fit).Beta) == (2, 3)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [({"U": 1}, "Did you mean ham_U"), ({"L1": "x"}, "whole number"), ({"L1": 2, "l1": 3}, "twice")],
)
def test_bad_overrides_are_refused(overrides, cause):
    with pytest.raises(InputError, match=cause):
        ParameterFile(CLEAN).with_overrides(overrides, [Toy])


def test_a_name_that_alf_rejects_is_written_only_when_it_is_set():
    assert "label" not in f90nml.reads(render([Toy]))["var_lattice"]
    assert f90nml.reads(render([Toy(Label="x")]))["var_lattice"]["label"] == "x"
    assert ParameterFile(render([Toy])).with_overrides({"Label": "x"}, [Toy]).text == render([Toy(Label="x")])


VALUES = st.fixed_dictionaries(
    {
        "L1": st.integers(1, 2**31 - 1),
        "Lattice_type": st.sampled_from(["Square", "Honeycomb"]),
        "Label": st.text(st.characters(min_codepoint=32, max_codepoint=126)).map(str.strip),
        "Beta": st.floats(min_value=0, exclude_min=True, allow_infinity=False),
        "ham_U": st.floats(allow_nan=False, allow_infinity=False),
        "Mz": st.booleans(),
    }
)


@given(VALUES, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
def test_values_survive_writing_and_reading(tmp_path_factory, values, encoding):
    toy = Toy(**values)
    text = render([toy])
    assert read(tmp_path_factory.mktemp("trip"), text.encode(encoding)).values() == toy.values()
    independent = f90nml.reads(text)
    assert independent["var_toy"]["beta"] == toy.Beta
    assert independent["var_toy"]["ham_u"] == toy.ham_U
    assert independent["var_lattice"]["l1"] == toy.L1


@given(VALUES)
def test_overrides_give_their_values(values):
    assert ParameterFile(CLEAN).with_overrides(values, [Toy]).load(Toy).values() == Toy(Dtau=1e-5, **values).values()


SYNTAX = st.sampled_from([each.encode() for each in [*"&$/!#=,;'\"\n\r .-+d(*)%“", "&end", "Beta", "1e999", ""]])
EDITS = st.lists(st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 6), SYNTAX | st.binary(max_size=3)), max_size=4)


@given(EDITS)
@settings(max_examples=500)
def test_a_mangled_file_gives_valid_values_or_our_error(tmp_path_factory, edits):
    content = CLEAN.encode()
    for start, length, insertion in edits:
        content = content[:start] + insertion + content[start + length :]
    with contextlib.suppress(InputError):
        toy = read(tmp_path_factory.getbasetemp(), content)
        assert toy.L1 > 0
        assert 0 < toy.Beta < float("inf")
