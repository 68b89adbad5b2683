"""The package, built and installed outside the checkout."""

import os
import shutil
import site
import subprocess
import sys
import sysconfig

import pytest
from support.launch import ROOT, execute, summary

BUILD = "from setuptools import build_meta as b; print(b.build_{}('..'))"


@pytest.fixture
def source(tmp_path):
    """The checkout's files, with nothing built."""
    copy = tmp_path / "source"
    shutil.copytree(
        ROOT / "parcut", copy / "parcut", ignore=shutil.ignore_patterns("*.so", "*.pyc")
    )
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def built(source, kind, env):
    result = execute([sys.executable, "-c", BUILD.format(kind)], cwd=source, env=env)
    return source.parent / result.stdout.splitlines()[-1]


def git_url(source):
    who = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in (["init", "-q"], ["add", "."], [*who, "commit", "-qm", "Test"]):
        subprocess.run(["git", *command], cwd=source, check=True)
    return f"git+{source.as_uri()}"


def hasty_compiler(folder):
    """Optimising the kernels is slow, and the checkout's own build has shown it to work."""
    path = folder / "cc"
    path.write_text(f'#!/bin/sh\nexec {sysconfig.get_config_var("CC")} "$@" -O0\n')
    path.chmod(0o755)
    return path


# Each route compiles the kernel. CI takes the sdist, from which pip also builds a wheel.
@pytest.mark.parametrize("route", ["sdist"] if os.environ.get("CI") else ["wheel", "sdist", "git"])
def test_an_installed_copy_runs_a_bundled_case_on_two_ranks(route, source, tmp_path):
    # The sources refuse to compile if a site's fast math gets through.
    env = {"CC": str(hasty_compiler(tmp_path)), "CFLAGS": "-ffast-math"}
    package = git_url(source) if route == "git" else built(source, route, env)
    home = tmp_path / "environment"
    execute([sys.executable, "-m", "venv", "--without-pip", home])
    # The stack, by plain paths: the .pth files there, and so the editable checkout, stay out.
    stack = [path for path in sys.path if path.endswith("-packages")] + site.getsitepackages()
    (next(home.glob("lib/python*/site-packages")) / "stack.pth").write_text("\n".join(stack))
    flags = "--no-build-isolation", "--no-deps", "--no-index", "--ignore-installed"
    install = [home / "bin/python", "-m", "pip", "install", *flags, package]
    execute(install, cwd=tmp_path, env=env)
    shutil.rmtree(source)

    where = execute([home / "bin/python", "-c", "import parcut; print(parcut.__file__)"], cwd=home)
    assert where.stdout.startswith(str(home))
    execute([home / "bin/parcut", "run", "ginzburg-landau-1d", "-o", "out"], 2, cwd=tmp_path)
    found = summary(tmp_path / "out")
    assert (found["status"], found["ranks"], found["steps"]) == ("finished", 2, 40)
