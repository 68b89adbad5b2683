"""The manual's examples run, and its links lead somewhere.

Fences marked ``sh`` or ``python`` are run, in order. Mark one ``bash`` or ``text`` to only show it.
"""

import os
import re
import shlex
import sys
from itertools import groupby
from pathlib import Path

import pytest
from support.launch import ROOT, execute
from validation import gallery

import parcut
from parcut.examples import example_names

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def programs(page):
    """Neighbouring examples in one language make one program."""
    fences = FENCE.findall((ROOT / page).read_text())
    examples = [fence for fence in fences if fence[0] in ("sh", "python")]
    return [
        (language, "".join(text for _, text in group))
        for language, group in groupby(examples, key=lambda fence: fence[0])
    ]


@pytest.fixture
def checkout(tmp_path):
    """A scratch folder with the checkout's .venv and scripts, of which ``test`` runs no tests."""
    (tmp_path / ".venv").symlink_to(ROOT / ".venv")
    (tmp_path / "scripts").mkdir()
    for script in filter(Path.is_file, (ROOT / "scripts").iterdir()):
        # Called through a link, a script would take the scratch folder for the checkout.
        real = shlex.quote(str(script))
        line = f"test -x {real}" if script.name == "test" else f'exec {real} "$@"'
        (tmp_path / "scripts" / script.name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / "scripts" / script.name).chmod(0o755)
    return tmp_path


@pytest.mark.time_limit(660)
@pytest.mark.parametrize(
    ("page", "product"),
    [
        ("README.md", "spiral-2d-run/field.png"),
        ("docs/tutorial.md", "drop-run/animation.gif"),
        ("docs/quench.md", "bar-sweep/comparison.png"),
        ("docs/api.md", "order-2-run/summary.json"),
    ],
)
def test_the_examples_run(checkout, page, product):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, text in programs(page):
        interpreter = ["bash", "-euo", "pipefail"] if language == "sh" else [sys.executable]
        execute([*interpreter, "-c", text], cwd=checkout, env={"PATH": path}, timeout=600)
    assert (checkout / product).exists()


def test_the_api_page_runs_on_two_ranks(tmp_path):
    ((_, script),) = programs("docs/api.md")
    execute([sys.executable, "-c", script], ranks=2, cwd=tmp_path)
    assert (tmp_path / "order-3-run/summary.json").exists()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", page.read_text()), re.M)
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text()))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_gallery_has_every_bundled_case():
    assert sorted(gallery.commands()) == example_names()
    assert sorted(path.stem for path in gallery.PICTURES.iterdir()) == example_names()


def test_the_gallery_s_recipe_makes_pfhub_s_file(tmp_path):
    small = {"mesh.cells": 16, "time.end": 1, "solver.engine": "spectral"}
    parcut.run(parcut.load_case("pfhub-1b", small), tmp_path / "pfhub-1b-run")
    ((_, script),) = programs("docs/gallery.md")
    execute([sys.executable, "-c", script], cwd=tmp_path)
    header, first, *_ = (tmp_path / "free_energy.csv").read_text().splitlines()
    assert header == "time,free_energy"
    assert list(map(float, first.split(","))) == pytest.approx([0, 319.04], rel=1e-4)
    assert gallery.thumbnail(parcut.open_run(tmp_path / "pfhub-1b-run")).size == (390, 145)
