"""The examples of these pages are whole cases."""

import re
from pathlib import Path

import pytest

import parcut

ROOT = Path(__file__).parents[2]
PAGE = "".join(
    (ROOT / name).read_text()
    for name in ("docs/case-file.md", "docs/materials.md", "docs/meshes.md", "README.md")
)


def fences(language):
    return re.findall(rf"^```{language}\n(.*?)^```$", PAGE, re.M | re.S)


@pytest.mark.parametrize("text", fences("toml"), ids=range(len(fences("toml"))))
def test_a_case_file_takes_its_first_step(load, text):
    states = parcut.iterate(load(text))
    assert next(states).time < next(states).time
    states.close()


def test_the_cases_in_python():
    names = {}
    exec("".join(fences("python")), names)
    assert names["finer"].time.steps == 40
    assert parcut.run(names["vector"])["fields"]["v_1"]["max"] <= 1
