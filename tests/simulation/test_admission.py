"""Refusing a run that the memory cannot hold."""

import math
import re

import pytest
from support import runs

import parcut
from parcut.parallel.memory import limit_bytes
from parcut.simulation.job import memory_check
from parcut.simulation.plan import PROCESS_BYTES, make_plan


@pytest.mark.parametrize(
    ("line", "folder", "name", "unlimited"),
    [
        ("0::/job/step", "", "memory.max", "max"),
        ("4:memory:/job/step", "memory", "memory.limit_in_bytes", 2**63 - 4096),
    ],
)
def test_the_limit_is_the_least_of_the_groups_above(tmp_path, line, folder, name, unlimited):
    assert limit_bytes(tmp_path) == math.inf
    job = tmp_path / "sys/fs/cgroup" / folder / "job"
    for made in job / "step", tmp_path / "proc/self":
        made.mkdir(parents=True)
    (tmp_path / "proc/self/cgroup").write_text(f"2:cpu:/other\n{line}\n")
    (job / name).write_text("5000\n")
    (job / "step" / name).write_text(f"{unlimited}\n")
    assert limit_bytes(tmp_path) == 5000


@pytest.mark.mpi
def test_a_limit_must_hold_the_processes_too(shared_path, comm, monkeypatch):
    monkeypatch.setattr(memory_check, "limit_bytes", lambda: 0.9 * comm.size * PROCESS_BYTES)
    with pytest.raises(parcut.InputError, match=r"135 MB for the libraries.*fewer ranks"):
        runs.solve(shared_path / "run")


def test_free_memory_has_already_paid_for_the_processes(monkeypatch):
    monkeypatch.setattr(memory_check, "free_bytes", lambda: PROCESS_BYTES / 2)
    assert parcut.run(runs.case())["status"] == "finished"


def test_the_advised_count_of_nodes_is_enough():
    case, limit = parcut.load_case("quench-3d", {"mesh.cells": 256}), 40e9
    message = memory_check.shortage(make_plan(case, 128), 128, 128, limit)
    nodes = int(re.search(r"at least (\d+) cluster nodes", message)[1])
    fields = 128 * (make_plan(case, 128).bytes_per_rank - PROCESS_BYTES)
    assert fields / nodes + 128 * PROCESS_BYTES <= limit < fields / (nodes - 1) + 17.28e9
