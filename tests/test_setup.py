"""scripts/setup, on a checkout with nothing to compile."""

import re
import shutil
import site
import sys
from pathlib import Path

from support.launch import ENVIRONMENT, ROOT, execute, finish, kill, start

from parcut.parallel.libraries import slepc

PROJECT = """
project = { name = "parcut", version = "0", scripts = { parcut = "sys:exit" } }
tool = { setuptools = { packages = [] } }
"""


def stack(folder):
    """A Python that has this one's MPI, PETSc and SLEPc, and a module that names it."""
    slepc()
    execute([sys.executable, "-m", "venv", "--without-pip", folder])
    paths = [path for path in sys.path if path.endswith("-packages")] + site.getsitepackages()
    packages = next(folder.glob("lib/python*/site-packages"))
    (packages / "stack.pth").write_text("\n".join(paths))
    (packages / "which_stack.py").write_text(f"print({folder.name!r})")
    return {"PATH": f"{folder}/bin:{ENVIRONMENT['PATH']}", "PARCUT_PYTHON": "", "PIP_NO_INDEX": "1"}


def test_it_follows_the_stack_that_is_active(tmp_path):
    checkout = tmp_path / "checkout"
    for name in "scripts/setup", "setup.py", "parcut/kernels/_compiled.so", "parcut/kernels/a.c":
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        (checkout / name).touch()
    (checkout / "setup.py").write_text("import setuptools; setuptools.setup()")
    (checkout / "pyproject.toml").write_text(PROJECT)
    setup = Path(shutil.copy(ROOT / "scripts/setup", checkout / "scripts"))
    first, second = stack(tmp_path / "first"), stack(tmp_path / "second")
    execute([setup], env=first)
    assert execute([checkout / ".venv/bin/python", "-c", "import which_stack"]).stdout == "first\n"
    assert execute([setup], env=first).stderr == ""
    # The rest would be as before. scripts/validate conda goes on to two ranks.
    again = start([setup], env=second)
    said = "".join(again.stderr.readline() for _ in range(3))
    kill(again)
    finish(again)
    assert re.search(f"another stack is active.*\n.*making .venv from {tmp_path}/second/", said)
