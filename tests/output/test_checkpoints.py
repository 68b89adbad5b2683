"""Damaged checkpoints, refused resumes, the checksum, and the two writers."""

import json
import shutil
import sys

import numpy as np
import pytest
from support import launch
from support.meshes import box, meshed, scatter
from support.needs import need
from support.runs import assert_same_run, checkpoints, command, contents, fields, solve

from parcut import InputError
from parcut.output.checkpoints import Checkpoint, DamagedError, checksums
from parcut.output.fields import read_back, write_fields
from parcut.parallel.libraries import hdf5, hdf5_is_parallel


def flip(path, place):
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


def flip_in(name):
    def damage(path):
        with hdf5().File(path, "r") as file:
            place = file[name].id.get_offset() + file[name].nbytes - 8
        flip(path, place)

    return damage


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def from_the_future(path):
    with hdf5().File(path, "r+") as file:
        file.attrs["format_version"] = 99


DAMAGE = {
    "truncated": truncate,
    "empty": lambda path: path.write_bytes(b""),
    "last bit of u": flip_in("u"),
    "last bit of the history": flip_in("forcing_3"),
    "record": lambda path: flip(path, path.read_bytes().index(b'"step": ') + 8),
}


def on_root(comm, action, *arguments):
    comm.Barrier()
    if comm.rank == 0:
        action(*arguments)
    comm.Barrier()


@pytest.mark.mpi
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(shared_path, comm, damage):
    whole, run = shared_path / "whole", shared_path / "run"
    solve(whole)
    solve(run, stop_after=12)
    older, newest = checkpoints(run)
    on_root(comm, DAMAGE[damage], newest)
    (warning,) = solve(run, resume=True)["warnings"]
    assert f"{newest} is damaged" in warning
    assert older.name in warning
    assert newest.with_suffix(".h5.damaged").exists()
    assert_same_run(run, whole)


def test_no_flipped_byte_goes_unnoticed_unless_it_is_padding(tmp_path):
    solve(tmp_path, {"mesh.cells": 2, "time.order": 1}, stop_after=3)
    path = checkpoints(tmp_path)[-1]
    good, values, caught = Checkpoint.open(path), fields(path), 0
    with meshed(box("pn", (2, 2), 2)) as mesh:
        block = np.empty(mesh.shape)
        for place in range(0, path.stat().st_size, 11):
            flip(path, place)
            try:
                found = Checkpoint.open(path)
                for name in found.record["checksums"]:
                    found.read_into(mesh, {name: block})
                    assert np.array_equal(block, values[name])
                assert found == good
            except DamagedError:
                caught += 1
            flip(path, place)
    assert caught > 150


REFUSALS = {
    "mesh.cells": {"mesh.cells": [8, 7]},
    "mesh.degree": {"mesh.degree": 3},
    "equation.epsilon": {"equation.epsilon": 0.21},
    "boundary.y": {"boundary.y": "periodic"},
    "initial.seed": {"initial.seed": 1},
    "time.end": {"time.end": 0.001},
}


@pytest.mark.mpi
@pytest.mark.parametrize("key", REFUSALS)
@pytest.mark.parametrize("stop_after", [12, None])
def test_a_changed_problem_is_refused_and_nothing_is_touched(shared_path, comm, key, stop_after):
    """Not the damaged checkpoint, nor what a killed job left."""
    solve(shared_path, stop_after=stop_after)
    on_root(comm, truncate, checkpoints(shared_path)[-1])
    for name in (".parcut.lock", "checkpoints/.0000000000013.h5.0123abcd.partial"):
        on_root(comm, (shared_path / name).write_text, "from a killed job")
    before = contents(shared_path)
    with pytest.raises(InputError, match=f"^{key}: "):
        solve(shared_path, REFUSALS[key], resume=True)
    comm.Barrier()
    assert contents(shared_path) == before


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("damage", "count", "message"),
    [
        (truncate, 2, "Every checkpoint is damaged"),
        (flip_in("forcing_0"), 2, "Every checkpoint is damaged"),
        (lambda path: path.rename(f"{path}.damaged"), 2, "Every checkpoint is damaged"),
        (lambda path: path.unlink(), 2, "has no checkpoint"),
        (from_the_future, 1, "format version 99"),
    ],
)
def test_a_resume_never_starts_over_silently(shared_path, comm, damage, count, message):
    solve(shared_path, stop_after=12)
    for path in checkpoints(shared_path)[-count:]:
        on_root(comm, damage, path)
    before = contents(shared_path)
    with pytest.raises(InputError, match=message):
        solve(shared_path, resume=True)
    comm.Barrier()
    assert contents(shared_path) == before


def test_checkpoints_that_cannot_be_listed_are_not_taken_for_none(tmp_path):
    solve(tmp_path, stop_after=12)
    (tmp_path / "summary.json").unlink()
    shutil.rmtree(tmp_path / "checkpoints")
    (tmp_path / "checkpoints").symlink_to("checkpoints")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="Cannot list"):
        solve(tmp_path, resume=True)
    assert contents(tmp_path) == before


def test_editing_the_case_of_a_finished_run_is_noticed(tmp_path):
    solve(tmp_path)
    path = tmp_path / "case.toml"
    path.write_text(path.read_text().replace("epsilon = 0.2", "epsilon = 0.3"))
    with pytest.raises(InputError, match=r"^equation\.epsilon"):
        solve(tmp_path, {"equation.epsilon": 0.3}, resume=True)


def documented_checksum(values):
    page, names = (launch.ROOT / "docs/checkpoints.md").read_text(), {}
    exec(page.partition("```python")[2].partition("```")[0], names)
    return names["checksum"](values)


@pytest.mark.mpi
@pytest.mark.parametrize("writer", ["together", "in turn"])
@pytest.mark.parametrize("slab_bytes", ["8", "56", "400", ""])
@pytest.mark.parametrize("cells", [(7,), (5, 3), (3, 2, 5)])
def test_uneven_blocks_in_tiny_slabs(shared_path, monkeypatch, writer, slab_bytes, cells):
    monkeypatch.setenv("PARCUT_SLAB_BYTES", slab_bytes)
    monkeypatch.setenv("PARCUT_HDF5", "serial" if writer == "in turn" else "")
    need(writer == "in turn" or hdf5_is_parallel(), "a parallel h5py")
    path = shared_path / "fields.h5"
    with meshed(box("npn"[: len(cells)], cells, 1 if len(cells) == 3 else 2)) as mesh:
        whole = np.random.default_rng(0).normal(size=mesh.global_shape)
        blocks = {"a": scatter(mesh, whole).array, "b": scatter(mesh, -whole).array}
        write_fields(mesh, path, blocks, lambda file: file.attrs.update(step=0, time=0))
        stored = fields(path)
        assert np.array_equal([stored["a"], stored["b"]], [whole, -whole])
        assert checksums(mesh, blocks)["a"] == documented_checksum(whole)
        read_back(mesh, path, blocks)
        blocks["b"].flat[-1] = 0
        with pytest.raises(OSError, match="does not read back"):
            read_back(mesh, path, blocks)


@pytest.mark.mpi
def test_a_resume_in_tiny_slabs(shared_path, monkeypatch):
    solve(shared_path / "whole")
    monkeypatch.setenv("PARCUT_SLAB_BYTES", "40")
    solve(shared_path / "run", stop_after=7)
    solve(shared_path / "run", resume=True)
    assert_same_run(shared_path / "run", shared_path / "whole")


SERIAL_H5PY = """
import os, sys
hidden = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS", "H5PY_ALWAYS_USE_MPI")
hidden = {name: os.environ.pop(name) for name in hidden if name in os.environ}
import h5py  # Debian's goes by those variables.
os.environ.update(hidden)
if h5py.get_config().mpi:
    sys.exit(9)
from parcut.cli.main import main
sys.exit(main())
"""


def test_a_serial_h5py_writes_the_same_files(tmp_path):
    solve(tmp_path / "whole")
    solve(tmp_path / "run", stop_after=2)
    arguments = command(tmp_path / "run", {}, "--resume")[len(launch.PARCUT) :]
    result = launch.execute([sys.executable, "-c", SERIAL_H5PY, *arguments], 3, status=None)
    need(result.returncode != 9, "a serial build of h5py")
    assert result.stdout.count("the ranks write each file in turn") == 1, result.stderr
    assert_same_run(tmp_path / "run", tmp_path / "whole", 1e-9)


def test_the_record_is_strict_json(tmp_path):
    solve(tmp_path, {"equation.bounds": "none", "output.history_every": 9}, stop_after=3)
    with hdf5().File(checkpoints(tmp_path)[-1], "r") as file:
        level = json.loads(bytes(file.attrs["record"]), parse_constant=pytest.fail)["level"]
    assert (level["bounds"], level["energy"]) == (["-inf", "inf"], "nan")
