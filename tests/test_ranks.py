"""The tests marked mpi, on several ranks, and the guards around them."""

import re
import shutil
import sys

import pytest
from support.launch import ROOT, execute

PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
FOLDERS = {
    2: ["space", "engines"],
    3: [],
    4: ["space", "engines", "equations", "output", "parallel"],
}
"""All run on three ranks. The others add only other splits of the mesh, and their messages."""


@pytest.mark.time_limit(660)
@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_the_mpi_tests_pass_on(ranks):
    folders = [f"tests/{name}" for name in FOLDERS[ranks]]
    result = execute(
        [*PYTEST, "-m", "mpi" if ranks == 3 else "mpi and not one_split", *folders],
        ranks,
        timeout=600,
        cwd=ROOT,
    )
    passed = re.findall(r"(\d+) passed", result.stdout)
    assert len(passed) == ranks
    assert len(set(passed)) == 1


@pytest.mark.parametrize(
    ("trouble", "sign"),
    [("assert comm.rank == 0", "rank 1 FAILED"), ("time.sleep(60 * comm.rank)", "Timeout")],
)
def test_one_bad_rank_ends_the_suite_red(tmp_path, trouble, sign):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_trouble.py").write_text(
        "import time, pytest\n"
        "@pytest.mark.mpi\n@pytest.mark.time_limit(2)\n"
        f"def test_it(comm):\n    {trouble}\n    comm.Barrier()\n"
    )
    command = [*PYTEST, "-c", ROOT / "pyproject.toml", tmp_path]
    result = execute(command, 2, status=None, timeout=50)
    assert result.returncode != 0
    assert sign in result.stderr
