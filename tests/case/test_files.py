"""Case files as people save, type and name them."""

import os
from dataclasses import replace

import pytest

from parcut.case import load_case

CLEAN = """\
# Température, 20 °C – “quoted”
[mesh]
domain = [[-0.5, 5.0]]
cells = 100

[equation]
potential = "ginzburg-landau"
conserve_mass = true

[initial]
u = "-x^2"

[time]
end = 1
dt = 0.001

[output]
checkpoint_every = "30m"
"""


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_encodings(load, encoding, mark):
    assert load((mark + CLEAN).encode(encoding)) == load(CLEAN)


def test_code_page_is_harmless_only_in_comments(load, refusal):
    assert load(CLEAN.encode("cp1252")) == load(CLEAN)
    message = refusal(load, CLEAN.replace("^2", "²").encode("cp1252"))
    assert "line 11" in message
    assert "UTF-8" in message


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (" ", "\u00a0"),
        ("-", "−"),
        ("[[-0.5, 5.0]]", "[-.5, 5.]"),
        ("100", "100.0"),
        ("100", '"100"'),
        ("100", "１００"),
        ("true", "True"),
        ("0.001", "1×10⁻³"),
        ("0.001", "1.e-3"),
        ("[mesh]", "[Mesh]"),
        ("conserve_mass", "Conserve-Mass"),
        ('"ginzburg-landau"', "“Ginzburg–Landau”"),
        ('"ginzburg-landau"', "‘ginzburg_landau’"),
        ('"ginzburg-landau"', '"ginzburg landau”'),
        ('"-x^2"', '"""\n-x²"""'),
        ('"30m"', "00:30:00"),
    ],
)
def test_typed_forms(load, clean, typed):
    case, reference = load(CLEAN.replace(clean, typed)), load(CLEAN)
    assert replace(case, tables={}) == replace(reference, tables={})


@pytest.mark.parametrize(
    ("clean", "typed", "line", "words"),
    [
        ("0.001", "0,1", 15, "decimal comma"),
        ("5.0", "5,05", 3, "decimal comma"),
        ("5.0", "2*pi", 3, "in quotes"),
        ("100", "", 4, "give the key a value"),
        ("100", "0100", 4, "leading zeros"),
        ("100", "100;", 4, "semicolon"),
        ("100", "100\ncells = 2", 5, "twice"),
        ("cells =", "cells:", 4, "key = value"),
        ("cells", "ε", 4, "beyond ASCII"),
        ("[time]", "[time", 13, "[mesh]"),
        ("[time]", "; time", 13, "comment"),
        ("# Temp", "```toml\n#", 1, "Markdown"),
        ('u = "-x^2"', r'file = "C:\data\u.npy"', 11, "single quotes"),
        ('"-x^2"', '"-x^2', 11, "quotes"),
        pytest.param("100", "9" * 30_000, 4, "too long", id="integer"),
        pytest.param("100", "[" * 30_000, 4, "nested", id="lists"),
        pytest.param("100", "［" * 30_000, 4, "nested", id="full-width lists"),
        pytest.param("100", "{a=" * 30_000, 4, "nested", id="tables"),
        pytest.param("cells", '"a".' * 30_000 + "a", 4, "nested", id="keys"),
    ],
)
def test_flaws_are_placed_on_their_line(load, refusal, clean, typed, line, words):
    message = refusal(load, CLEAN.replace(clean, typed))
    assert f"case.toml, line {line}: " in message
    assert words in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"PK\3\4\0\0", "not a text file"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"end = 1", "time.end"),
        (b"[mesh]\n[MESH]", "twice"),
        (b"[[mesh]]", "expected a table"),
        pytest.param(b"#" * 300_000, "128 KiB", id="large"),
    ],
)
def test_refused_content(load, refusal, content, words):
    assert words in refusal(load, content)


def test_what_is_not_a_file(tmp_path, refusal):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "mine.toml").touch()
    assert "pipe or a device" in refusal(load_case, tmp_path / "pipe")
    assert "pipe or a device" in refusal(load_case, os.devnull)
    assert "folder" in refusal(load_case, tmp_path)
    assert "mine.toml?" in refusal(load_case, tmp_path / "mine")
    assert "circle-2d?" in refusal(load_case, "circel-2d")
    assert "no such file" in refusal(load_case, "a" * 5000)
    assert "no such file" in refusal(load_case, "a\0")
    assert "give a path" in refusal(load_case, 3)


def test_a_file_hides_an_example_and_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "circle-2d").mkdir()
    (tmp_path / "quench-3d").write_text(CLEAN, encoding="utf-8")
    assert load_case("circle-2d").dimension == 2
    assert load_case("quench-3d").dimension == 1


def test_initial_file_is_relative_to_where_it_is_named(load, tmp_path, monkeypatch):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    for folder in (tmp_path, elsewhere):
        (folder / "u.npy").touch()
    text = CLEAN.replace('u = "-x^2"', 'file = "u.npy"')
    assert load(text).initial.file == tmp_path / "u.npy"
    assert load(CLEAN, {"initial.file": "u.npy"}).initial.file == elsewhere / "u.npy"
    assert load(text, {"initial.u": 1}).initial.file is None
