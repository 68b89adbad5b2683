"""Help, bad flags and the bundled examples."""

import re
import sys
from pathlib import Path

import pytest
from support.launch import ROOT, cli, execute

import parcut
from parcut.cli.main import main

COMMANDS = ["run", "check", "examples", "converge", "sweep", "measure", "plot", "doctor"]


def help_text(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(words)
    assert stop.value.code == 0
    return capsys.readouterr().out


def test_help_lists_the_commands(capsys):
    text = help_text(capsys, "--help")
    assert re.findall(r"^    (\w+)", text, re.M) == COMMANDS
    assert help_text(capsys) == text


@pytest.mark.parametrize("command", COMMANDS)
def test_the_manual_has_every_flag(capsys, command):
    manual = (ROOT / "docs/commands.md").read_text()
    (section,) = re.findall(rf"^## `parcut {command}\b.*?(?=^## |\Z)", manual, re.M | re.S)
    flags = set(re.findall(r"--[a-z]+", help_text(capsys, command, "--help"))) - {"--help"}
    assert flags <= set(re.findall(r"--[a-z]+", section))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plto x", "Did you mean 'plot'?"),
        ("solve", "invalid choice"),
        ("run", "CASE. See parcut run --help"),
        ("run circle-2d --over", "--over. See parcut run --help"),
        ("run circle-2d -o", "expected one argument"),
        ("check circle-2d --ranks 1.5", "positive whole number"),
        ("converge circle-2d --steps 1,x", "positive whole number"),
        ("examples a b", "unrecognized arguments: b. See parcut examples --help"),
        ("measure a --fit 10,1", "an earlier and a later time"),
        ("measure a --level nan", "not a finite number"),
        ("sweep circle-2d", "--vary. See parcut sweep --help"),
        ("plot a -- -log_view", "takes no PETSc options"),
        ("examples circle", "did you mean circle-2d?"),
    ],
)
def test_bad_words_get_one_line_and_status_2(capsys, words, message):
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_ranks_complain_once():
    assert cli("run", "--nonsense", ranks=2, status=2).stderr.count("parcut: ") == 1


def test_examples_are_listed_and_printed_as_they_are(capsys):
    paths = sorted((ROOT / "parcut/examples").glob("*.toml"))
    assert main(["examples"]) == 0
    rows = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert [name for name, _ in rows] == [path.stem for path in paths]
    for path in paths:
        assert main(["examples", path.stem]) == 0
        assert capsys.readouterr().out == path.read_text()


def test_the_module_and_the_script_are_one_program():
    script = Path(sys.executable).with_name("parcut")
    expected = f"parcut {parcut.__version__}\n"
    assert cli("--version").stdout == execute([script, "--version"]).stdout == expected
