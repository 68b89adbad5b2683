"""python -m benchmarks.peers PEER TILES POINTS STEPS VARIANT FILE

Solves to t = 20 on TILES² tiles of POINTS² points, saves the first tile, and prints the seconds
of each repeat. Compiling is left out.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

END, PERIOD = 20.0, 64.0


def initial(x: Any, y: Any) -> Any:
    q = 2 * np.pi / PERIOD
    waves = np.sin(q * (5 * x + 3 * y)) + np.cos(q * (2 * x - 7 * y) + 2)
    return 0.3 * (np.cos(3 * q * x + 1) * np.cos(2 * q * y) + waves)


def exponax(tiles: int, points: int, steps: int, variant: str) -> tuple[Callable[[], Any], Any]:
    """ETDRK4 in float64. The variant is the dealiasing fraction, of which 1 or more is none."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import exponax as ex

    stepper = ex.stepper.reaction.AllenCahn(
        2,
        PERIOD * tiles,
        points * tiles,
        END / steps,
        diffusivity=1.0,
        order=4,
        dealiasing_fraction=float(variant),
    )
    x = np.arange(points * tiles) * PERIOD / points
    start = jax.numpy.asarray(initial(x[None, None, :], x[None, :, None]))
    # RepeatedStepper stays in Fourier space between the steps.
    solve = jax.jit(ex.RepeatedStepper(stepper, steps).__call__).lower(start).compile()
    return lambda: solve(start).block_until_ready()[0], x


def pypde(tiles: int, points: int, steps: int, variant: str) -> tuple[Callable[[], Any], Any]:
    """The variant is a solver's name, with "spectral " before it for the FFT Laplacian."""
    import pde

    pde.config["backend.numba.multithreading"] = "always"
    pde.config["backend.numba.use_spectral"] = variant.startswith("spectral")
    grid = pde.CartesianGrid([[0, PERIOD * tiles]] * 2, points * tiles, periodic=True)
    x = grid.axes_coords[0]
    start = pde.ScalarField(grid, initial(x[None, :], x[:, None]))
    solver = pde.solvers.base.SolverBase.from_name(variant.split()[-1], pde=pde.AllenCahnPDE())
    stepper = solver.make_stepper(start, END / steps)
    stepper(start.copy(), 0.0, END / steps)

    def solve() -> Any:
        state = start.copy()
        stepper(state, 0.0, END)
        return state.data

    return solve, x


def main(peer: str, tiles: str, points: str, steps: str, variant: str, file: str) -> None:
    solve, x = {"exponax": exponax, "py-pde": pypde}[peer](
        int(tiles), int(points), int(steps), variant
    )
    seconds: list[float] = []
    while len(seconds) < 5 and sum(seconds) < 6:
        start = time.perf_counter()
        u = solve()
        seconds.append(time.perf_counter() - start)
    tile = slice(int(points))
    np.savez(file, u=np.asarray(u)[tile, tile], x=x[tile])
    print("result:", json.dumps(seconds))


main(*sys.argv[1:])
