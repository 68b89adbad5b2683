"""Gray-Scott spots to t = 1,000 beside exponax and py-pde, at equal error in both fields."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.accuracy import NO_HISTORY
from benchmarks.rows import Row
from benchmarks.tiles import FFT_LAPLACIAN, Tiles
from benchmarks.trials import compare

ERROR, POINTS, TILES = 1e-4, 80, 6
KEYS = {"time.tolerance": 5e-5} | NO_HISTORY
REPEATED = {
    "parameters.seeds": "exp(-((mod(x, 0.8) - 0.3)^2 + 2*(mod(y, 0.8) - 0.35)^2)/0.04^2)"
    " + exp(-(2*(mod(x, 0.8) - 0.55)^2 + (mod(y, 0.8) - 0.5)^2)/0.04^2)"
}


def measure(folder: Path) -> Iterator[Row]:
    spots = Tiles(folder, "gray-scott-2d", points=160, steps=1000)
    rivals = [
        spots.peer("exponax", 1, POINTS, 250, "float64"),
        spots.peer("py-pde", 1, POINTS, 1550, "spectral runge-kutta"),
        spots.waves(1, POINTS, KEYS, ranks=1),
    ]
    trials = spots.race(rivals, rounds=5)
    for peer, least in ("exponax", 1), (FFT_LAPLACIAN, None):
        yield compare("Gray-Scott, time to RMS error", trials, ERROR, peer, "parcut", least=least)
    rivals = [
        spots.peer("exponax", TILES, POINTS, 250, "float64"),
        spots.waves(TILES, POINTS, KEYS | REPEATED),
    ]
    what = f"Gray-Scott on {TILES} x {TILES} tiles, time to RMS error"
    yield compare(what, spots.race(rivals, rounds=3), ERROR, "exponax", "parcut")
