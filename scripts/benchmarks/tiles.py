"""The rivals on a periodic problem whose tiles all hold one solution, and their errors."""

import itertools
import math
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import trials
from benchmarks.peers.periodic import PROBLEMS
from benchmarks.trials import Rival, Trial
from parcut.space.transforms.waves import Waves

FFT_LAPLACIAN = "py-pde with its FFT Laplacian"
CUBE = {
    "boundary.z": "periodic",
    "initial.u": "0.3*(cos(3*q*x + 1)*cos(2*q*y)*cos(q*z) + sin(q*(5*x + 3*y - 2*z))"
    " + cos(q*(2*x - 7*y + 3*z) + 2))",
}


class Tiles:
    """The reference is one tile with so many ``points`` and ``steps`` of etdrk4."""

    def __init__(self, folder: Path, name: str, points: int, steps: int) -> None:
        self._name, self._problem = name, PROBLEMS[name]
        self._files = (folder / f"{name}-{n}.npz" for n in itertools.count())
        fine = self.waves(1, points, {"time.scheme": "etdrk4", "time.steps": steps})
        with np.load(trials.report_of(fine)) as tile:
            self._reference = tile["u"]

    def race(self, rivals: list[Rival], rounds: int) -> list[Trial]:
        return trials.race(rivals, rounds, self._error)

    def _error(self, file: str) -> float:
        """The worst member's RMS over the solver's own nodes, weighted by their masses."""
        with np.load(file) as tile:
            u, x, weights = tile["u"], tile["x"], tile["weights"] / tile["weights"].sum()
        points, axes = self._reference.shape[-1], range(self._problem.dimension)
        matrix = Waves(points, True, (False, False)).interpolation(
            x * points / self._problem.period
        )
        right = reduce(
            lambda values, _: np.tensordot(values, matrix, (1, 1)), axes, self._reference
        )
        return math.sqrt(reduce(lambda squares, _: squares @ weights, axes, (u - right) ** 2).max())

    def peer(self, peer: str, tiles: int, points: int, steps: int, variant: str) -> Rival:
        solver = FFT_LAPLACIAN if variant.startswith("spectral") else peer
        solver += " in float32" * (variant == "float32")
        setting = f"{points} points along a tile, {steps} steps, {variant.split()[-1]}"
        arguments = peer, self._name, tiles, points, steps, variant, next(self._files)
        return trials.peer(solver, setting, "periodic", *arguments)

    def waves(
        self, tiles: int, points: int, keys: dict[str, Any], ranks: int = 2, solver: str = "parcut"
    ) -> Rival:
        mesh = {"mesh.basis": "fourier", "mesh.cells": points * tiles}
        return self.ours(solver, tiles, mesh | keys, ranks)

    def ours(
        self, solver: str, tiles: int, keys: dict[str, Any], ranks: int = 2, ts: str | None = None
    ) -> Rival:
        """``keys`` change the bundled case."""
        dimension, period, end, _ = self._problem
        box = {"mesh.domain": [[0, period * tiles]] * dimension, "time.end": end}
        overrides = box | {"output.every": None} | (CUBE if dimension == 3 else {}) | keys
        words = [
            f"{key.partition('.')[2]} {value}"
            for key, value in keys.items()
            if _is_setting(key, value)
        ]
        job = {"name": self._name.replace("3d", "2d"), "overrides": overrides, "ts_options": ts}
        job |= {"file": next(self._files), "period": period}  # type: ignore[dict-item]
        return trials.ours(solver, ", ".join(words + [ts] * bool(ts)), ranks, **job)


def _is_setting(key: str, value: Any) -> bool:
    return value is not None and key.startswith(("mesh", "time", "solver"))
