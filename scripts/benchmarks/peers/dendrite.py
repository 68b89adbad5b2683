"""dendrite-2d by explicit finite differences, compiled with Numba. Compiling is left out.

    python -m benchmarks.peers.dendrite [CELLS]

The fluxes lie on the faces between cells. The report has the area and the tip at the end.
"""

import json
import math
import sys
from typing import Any

import numba
import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.peers import serve

SIDE, END, D = 60.0, 40.0, 10.0
COUPLING = D / 0.6267
compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def width_and_flux(p: float, q: float) -> tuple[float, float]:
    """a, and the derivative of a²g/2 by the gradient's component p."""
    inverse = 1 / (p * p + q * q + 1e-12)
    fourth = (p**4 + q**4) * inverse * inverse
    a = 0.85 + 0.2 * fourth
    return a, a * p * (a + 0.8 * (p * p * inverse - fourth))


@compiled
def mirror(u: Any) -> None:
    u[0], u[-1] = u[1], u[-2]
    u[:, 0], u[:, -1] = u[:, 1], u[:, -2]


@compiled
def advance(phi: Any, heat: Any, h: float, steps: int) -> tuple[Any, Any]:
    n, dt, r = len(phi) - 1, END / steps, 1 / h
    fx, fy, new_phi, new_heat = np.zeros_like(phi), np.zeros_like(phi), phi.copy(), heat.copy()
    for _ in range(steps):
        mirror(phi)
        mirror(heat)
        for j in range(1, n):
            low, row, high = phi[j - 1], phi[j], phi[j + 1]
            for i in range(1, n):
                across = (high[i] + high[i + 1] - low[i] - low[i + 1]) * r / 4
                fx[j, i] = width_and_flux((row[i + 1] - row[i]) * r, across)[1]
                across = (row[i + 1] + high[i + 1] - row[i - 1] - high[i - 1]) * r / 4
                fy[j, i] = width_and_flux((high[i] - row[i]) * r, across)[1]
            for i in range(1, n):
                a = width_and_flux((row[i + 1] - row[i - 1]) * r / 2, (high[i] - low[i]) * r / 2)[0]
                well, u = 1 - row[i] ** 2, heat[j, i]
                spread = (fx[j, i] - fx[j, i - 1] + fy[j, i] - fy[j - 1, i]) * r
                change = dt * (spread + well * (row[i] - COUPLING * u * well)) / (a * a)
                around = heat[j, i + 1] + heat[j, i - 1] + heat[j + 1, i] + heat[j - 1, i]
                new_phi[j, i] = row[i] + change
                new_heat[j, i] = u + dt * D * r * r * (around - 4 * u) + change / 2
        phi, new_phi, heat, new_heat = new_phi, phi, new_heat, heat
    return phi, heat


def main(cells: int) -> None:
    h = SIDE / cells
    x = h * (np.arange(cells + 2) - 0.5)
    first = np.tanh((8 - np.hypot(x, x[:, None])) / math.sqrt(2))

    def solve(steps: int = math.ceil(END * 4.2 * D / h**2)) -> Any:
        return advance(first.copy(), np.full_like(first, -0.3), h, steps)[0][1:-1, 1:-1]

    def report(phi: Any) -> list[float]:
        on_axis = (9 * phi[0] - phi[1]) / 8
        return [(phi + 1).sum() / 2 * h * h, CubicSpline(x[1:-1], on_axis).roots(False, False)[-1]]

    solve(1)
    serve(solve, report)


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
