"""Heat problems with layers, convection, radiation and graded meshes, whose solutions are known."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

import parcut
from parcut.space.grid.lobatto import Array

Solution = Callable[[Array], Array]

DOMAIN = ([0, 0.4, 1], [-0.5, -0.3, 0.25], [0.25, 0.5, 0.6])
MEDIUM = {
    "layer": "where(x < 0.4, 1, 4)",
    "p": "0.9*where(x < 0.4, x, 0.4 + (x - 0.4)/4) - 0.6*Y + 0.4*Z",
    "kx": "layer*(1 + x/2 + Y/4)",
    "ky": "where(x < 0.4, 2, 0.5)*(1 + Y/2 + x*Z)",
    "kz": "0.25 + Z/2 + x^2",
    "c": "where(x < 0.4, 3, 1)*(1 + sin(x + Y + Z)/2)",
}
FLUXES = {"qx": "0.9*kx/layer*w_p", "qy": "-0.6*ky*w_p", "qz": "0.4*kz*w_p"}
"""The slope of p falls where kx rises, so qx is continuous for any w(p, t)."""
DIVERGENCES = (
    "0.45*w_p + 0.81*kx/layer^2*w_pp",
    "-0.3*where(x < 0.4, 2, 0.5)*w_p + 0.36*ky*w_pp",
    "0.2*w_p + 0.16*kz*w_pp",
)
RADIATION = "0.02*((w + 1)^4 - (u + 1)^4)"
WALLS = {
    "x": {"low": {"dirichlet": "w"}, "high": {"flux": f"qx + (5 + Y)*(w - u) + {RADIATION}"}},
    "y": {"low": {"flux": f"-qy + {RADIATION}"}, "high": {"flux": "qy + 30*(1 + x)*(w - u)"}},
    "z": {"low": {"flux": "-qz"}, "high": {"flux": f"qz + 2*(w - u) + {RADIATION}"}},
}


def manufactured(
    solution: dict[str, str],
    cells: Sequence[Sequence[int]],
    degree: int,
    solver: dict[str, str] | None = None,
    **time: Any,
) -> parcut.Case:
    """The case that u = w(p, t) solves. ``cells`` has two counts for each axis."""
    n = len(cells)
    return parcut.make_case(
        parameters={"Y": "y" if n > 1 else 0, "Z": "z" if n > 2 else 0}
        | MEDIUM
        | solution
        | FLUXES,
        mesh={"domain": list(DOMAIN[:n]), "cells": [list(c) for c in cells], "degree": degree},
        boundary={name: WALLS[name] for name in "xyz"[:n]},
        equation={
            "diffusion": ["kx", "ky", "kz"][:n],
            "capacity": "c",
            "reaction": "u - u^3",
            "source": f"c*w_t - ({' + '.join(DIVERGENCES[:n])}) - (w - w^3)",
        },
        initial={"u": "w"},
        time={"end": 1} | time,
        solver={"engine": "chebyshev", "tolerance": 1e-13} | (solver or {}),
        output={"exact": "w", "history_every": 1000},
    )


def composite_wall(engine: str) -> tuple[parcut.Case, Solution]:
    """Three layers, 1e4 apart in conductivity, between a wall at 1 and air at 0. It settles."""
    ends, conductivities, h = [0, 0.2, 0.7, 1], np.array([100, 0.01, 1]), 10
    resistances = np.cumsum([0, *np.diff(ends) / conductivities])
    case = parcut.make_case(
        mesh={"domain": [ends], "cells": [[1, 3, 2]], "degree": 3},
        boundary={"x": {"low": {"dirichlet": 1}, "high": {"flux": f"-{h}*u"}}},
        equation={
            "diffusion": "where(x < 0.2, 100, where(x < 0.7, 0.01, 1))",
            "capacity": "where(x < 0.2, 4, where(x < 0.7, 0.01, 2))",
        },
        initial={"u": 0},
        time={"end": 10, "steps": 10},
        solver={"engine": engine},
    )
    return case, lambda x: 1 - np.interp(x, ends, resistances) / (resistances[-1] + 1 / h)


def contact(engine: str) -> tuple[parcut.Case, Solution]:
    """Two deep bodies, at 1 and at 0. Their effusivities √(k·c) set the value between them."""
    k, c, end = (4, 0.5), (2, 1), 0.01
    case = parcut.make_case(
        mesh={"domain": [[-2, -0.5, 0, 0.3, 1]], "cells": [[4, 4, 5, 4]], "degree": 8},
        equation={
            "diffusion": f"where(x < 0, {k[0]}, {k[1]})",
            "capacity": f"where(x < 0, {c[0]}, {c[1]})",
        },
        initial={"u": "where(x < 0, 1, 0)"},
        time={"end": end, "steps": 1},
        solver={"engine": engine},
    )
    between = 1 / (1 + math.sqrt(k[1] * c[1] / (k[0] * c[0])))

    def exact(x: Array) -> Array:
        depth = 2 * np.sqrt(end * np.where(x < 0, k[0] / c[0], k[1] / c[1]))
        return between + ((x < 0) - between) * special.erf(abs(x) / depth)

    return case, exact


def cooling_slab(biot: float, engine: str) -> tuple[parcut.Case, Solution]:
    """Half a slab at 1 in air at 0, in ten steps. Its series has the roots of λ tan λ = Biot."""
    case = parcut.make_case(
        mesh={"domain": [[0, 0.8, 1]], "cells": [[3, 2]], "degree": 8},
        boundary={"x": {"high": {"flux": f"{biot}*(0 - u)"}}},
        initial={"u": 1},
        time={"end": 0.2, "steps": 10},
        solver={"engine": engine},
    )

    def miss(root: float) -> float:
        return root * math.sin(root) - biot * math.cos(root)

    starts = math.pi * np.arange(12)
    roots = np.array([optimize.brentq(miss, at, at + math.pi / 2, xtol=1e-15) for at in starts])
    weights = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-0.2 * roots**2)
    return case, lambda x: np.cos(np.outer(x, roots)) @ weights


def narrow_source(engine: str = "auto") -> parcut.Case:
    """Ions implanted 4 nm deep, which diffuse through 20 µm. 1e20 of them come in a second."""
    return parcut.make_case(
        parameters={"depth": 4e-9, "width": 1e-9},
        mesh={"domain": [[0, 1e-8, 1e-7, 1e-6, 2e-5]], "cells": [[10, 10, 10, 20]]},
        equation={
            "diffusion": 1e-10,
            "source": "1e20/(sqrt(2*pi)*width) * exp(-(x - depth)^2/(2*width^2))",
        },
        initial={"u": 0},
        time={"end": 1, "steps": 100},
        solver={"engine": engine},
    )


def heated_block(engine: str, operator: str = "matrix-free") -> tuple[parcut.Case, float]:
    """A heater in one layer and a lamp on part of a wall, with the heat that they bring."""
    case = parcut.make_case(
        mesh={"domain": [[0, 0.3, 1], [0, 0.1, 0.5]], "cells": [[3, 2], [2, 2]], "degree": 3},
        boundary={"y": {"high": {"flux": "where(x > 0.3, 6*t^2, 0)"}}, "x": {"low": {"flux": -1}}},
        equation={
            "diffusion": ["where(x < 0.3, 5, 0.1)*(1 + y)", "exp(x*y)"],
            "capacity": "where(y < 0.1, 7, 2) + sin(3*x)",
            "source": "where(x <= 0.3 and y < 0.1, 100, 0)",
        },
        initial={"u": "cos(x + y)"},
        time={"end": 1, "steps": 8},
        solver={"engine": engine, "operator": operator},
    )
    return case, 0.7 * 2 - 0.5 + 100 * 0.3 * 0.1
