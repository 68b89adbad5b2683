"""solution.xdmf, as VTK's own reader sees it."""

import json
import shutil
import sys

import numpy as np
import pytest
from support.launch import execute
from support.stored import FACTORS, fields_case, node_positions, polynomial, polynomial_case

import parcut

# In a process of its own, because VTK brings another HDF5.
READER = """
import json, sys
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

def frames(path):
    reader = vtkXdmfReader()
    reader.SetFileName(path)
    reader.UpdateInformation()
    for time in reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        if grid.IsA("vtkMultiBlockDataSet"):
            grid = grid.GetBlock(0)
        data, points = grid.GetPointData(), range(grid.GetNumberOfPoints())
        arrays = map(data.GetArray, range(data.GetNumberOfArrays()))
        values = {array.GetName(): list(map(array.GetValue, points)) for array in arrays}
        yield time, grid.GetNumberOfCells(), list(zip(*map(grid.GetPoint, points))), values

print(json.dumps([list(frames(path)) for path in sys.argv[1:]]))
"""


def read(*paths):
    """Of each file, the frames: time, number of cells, x, y and z of the points, and arrays."""
    result = execute([sys.executable, "-c", READER, *paths])
    assert result.stderr == ""
    return json.loads(result.stdout)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_vtk_finds_the_field_in_a_copy_made_at_any_step(tmp_path, dimension):
    case, folder = polynomial_case(dimension), tmp_path / "run"
    copies = [tmp_path / f"moved & copied {step}" for step in range(5)]
    parcut.run(case, folder, observers=[lambda state: shutil.copytree(folder, copies[state.step])])
    shutil.rmtree(folder)
    nodes = node_positions(case)
    for step, frames in enumerate(read(*(copy / "solution.xdmf" for copy in copies))):
        assert [frame[0] for frame in frames] == [0, 0.25, 0.5][: 1 + step // 2]
        for time, cells, place, arrays in frames:
            assert cells == np.prod([len(at) - 1 for at in nodes])
            for found, expected in zip(place, [*nodes, [0], [0]], strict=False):
                assert np.unique(found) == pytest.approx(expected, abs=1e-14)
            assert abs(arrays["u"] - polynomial(*np.array(place), t=time)).max() < 1e-8


def test_vtk_finds_each_member_of_snapshots_and_slices_in_its_place(tmp_path):
    cuts = {"across": {"x": 0.3}, "flat": {"z": 2.2}, "line": {"x": 1, "z": 1.5}}
    parcut.run(fields_case(3, precision="single", slices=cuts), tmp_path)
    paths = [tmp_path / "solution.xdmf", *(tmp_path / f"slices/{name}.xdmf" for name in cuts)]
    for frames, cut in zip(read(*paths), [{}, *cuts.values()], strict=True):
        assert len(frames) == 3
        for time, _, place, arrays in frames:
            assert {axis: {*place["xyz".index(axis)]} for axis in cut} == {
                axis: {at} for axis, at in cut.items()
            }
            exact = polynomial(*np.array(place), t=time)
            for name, factor in FACTORS.items():
                assert arrays[name] == pytest.approx(factor * exact, 1e-7)


def test_vtk_finds_a_cylinder_s_radius_as_x_and_its_axis_as_y(tmp_path):
    case = parcut.make_case(
        mesh={"domain": [[0, 2], [1, 4]], "cells": [3, 2], "degree": 3, "geometry": "cylindrical"},
        initial={"u": "x^2 + y"},
        time={"end": 1e-3, "steps": 1},
    )
    parcut.run(case, tmp_path)
    (((_, _, (x, y, _), arrays), _),) = read(tmp_path / "solution.xdmf")
    assert (max(x), min(y), max(y)) == (2, 1, 4)
    assert arrays["u"] == pytest.approx(np.square(x) + y)
    assert "x is the radius" in (tmp_path / "solution.xdmf").read_text()
