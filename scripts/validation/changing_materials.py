"""Coefficients that follow the solution, against exact solutions and another solver."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import parcut
from parcut.space.grid.lobatto import Array
from validation.manufactured import DOMAIN, QUADRATIC, SIDES, SLOPES, WAVE
from validation.ranks import RANKS, on_ranks, solve_together
from validation.report import Report
from validation.runs import l2_error, orders, solve

DIFFUSION, DIFFUSION_SLOPE, CAPACITY = "(2 + U)*(1 + t/2)/20", "(1 + t/2)/20", "2 + U*cos(t)"
WAYS: dict[str, dict[str, str]] = {
    **{e: {"time.scheme": "etdrk4", "solver.engine": e} for e in ("mfn", "chebyshev", "spectral")},
    "implicit": {"time.scheme": "implicit"},
}
TIME_ORDERS = {"etdrk4": 4, "implicit": 3}


def manufactured(
    solution: Mapping[str, str], cells: Sequence[int], degree: int, settings: Mapping[str, Any]
) -> parcut.Case:
    """The case that u = w(p, t) solves, with Dirichlet and flux walls that move."""
    axes = list(zip("xyz"[: len(cells)], SLOPES, SIDES, strict=False))
    k, c = (text.replace("U", "w") for text in (DIFFUSION, CAPACITY))
    boundary = {
        name: {
            end: {kind: "w" if kind == "dirichlet" else f"{outward * slope}*{k}*w_p"}
            for end, outward, kind in zip(("low", "high"), (-1, 1), kinds, strict=True)
        }
        for name, slope, kinds in axes
    }
    spread = sum(slope**2 for _, slope, _ in axes)
    case = parcut.make_case(
        parameters={"p": " + ".join(f"({slope})*{name}" for name, slope, _ in axes), **solution},
        mesh={"domain": list(DOMAIN[: len(cells)]), "cells": list(cells), "degree": degree},
        boundary=boundary,
        equation={
            "diffusion": DIFFUSION.replace("U", "u"),
            "capacity": CAPACITY.replace("U", "u"),
            "source": f"({c})*w_t - {spread}*({k}*w_pp + {DIFFUSION_SLOPE}*w_p^2)",
        },
        initial={"u": "w"},
        time={"end": 1},
        solver={"tolerance": 1e-13},
        output={"exact": "w"},
    )
    return parcut.with_overrides(case, settings)


def time_errors(way: str, dimension: int, steps: Sequence[int]) -> list[float]:
    """The flux is a cubic, which degree 3 holds exactly, so all the error comes from the steps."""
    cells = [4, 1, 1][:dimension]
    cases = (manufactured(QUADRATIC, cells, 3, WAYS[way] | {"time.steps": n}) for n in steps)
    return [l2_error(solve_together(case)) for case in cases]


def space_errors(way: str, dimension: int, degree: int, cells: Sequence[int]) -> list[float]:
    settings = WAYS[way] | {"time.end": 0.1, "time.steps": 10}
    cases = (manufactured(WAVE, [n, n // 2, n // 2][:dimension], degree, settings) for n in cells)
    return [l2_error(solve_together(case)) for case in cases]


def all_orders() -> dict[str, list[float]]:
    """In time, and in space at degree 3."""
    found = {}
    for way, dimension in product(WAYS, (1, 2, 3)):
        steps, cells = (64, 96), ((8, 16) if dimension < 3 else (4, 8))
        found[f"{way}, {dimension}D"] = [
            *orders(steps, time_errors(way, dimension, steps)),
            *orders(cells, space_errors(way, dimension, 3, cells)),
        ]
    return found


def convergence(report: Report) -> None:
    """Orders with a diffusion and a capacity that follow u and t: the worst of 1 to 4 ranks."""
    found, rows = [on_ranks(all_orders, ranks) for ranks in RANKS], []
    for label in found[0]:
        in_time, in_space = np.min([each[label] for each in found], axis=0)
        wanted = TIME_ORDERS[WAYS[label.partition(",")[0]]["time.scheme"]]
        report.require(in_time > wanted - 0.4, f"{label}: order {in_time:.2f} in time")
        report.require(in_space > 3.6, f"{label}: order {in_space:.2f} in space")
        rows.append([label, f"{in_time:.2f}", f"{in_space:.2f}"])
    report.table(["way", "in time", "in space, degree 3"], rows)


def melting_front() -> float:
    """The melted length at t = 2, for a Stefan number of 0.1. Neumann's solution has 0.6223."""
    case = parcut.make_case(
        mesh={"domain": [0, 1], "cells": 16},
        boundary={"x": {"low": {"dirichlet": 1}}},
        parameters={"liquid": "min(max((u + 0.002)/0.004, 0), 1)"},
        equation={"enthalpy": "u + 10*liquid"},
        output={"integrals": {"melted": "liquid"}},
        initial={"u": -0.002},
        time={"end": 2},
    )
    return float(parcut.run(case)["integrals"]["melted"])


def barenblatt() -> tuple[float, float, float]:
    """For u_t = (u²)_xx: the error in L¹, the least value, and the mass's relative drift."""
    exact = "max(t^(-1/3)*(1 - x^2/12*t^(-2/3)), 0)"
    case = parcut.make_case(
        mesh={"domain": [-6, 6], "cells": 64},
        equation={"diffusion": "2*u"},
        initial={"u": exact},
        time={"begin": 1, "end": 2},
    )
    result, x = solve(case), np.linspace(-6, 6, 20001)
    miss = abs(result.at([x]) - np.maximum(2 ** (-1 / 3) - x * x / 24, 0))
    masses = result.series("mass")
    return 12 * miss.mean(), result.series("min").min(), np.ptp(masses) / masses[0]


def kirchhoff_error() -> float:
    """In K, of a steady wall between 300 and 600 K whose k(T) rises by a factor of 1,000."""
    case = parcut.make_case(
        mesh={"domain": [0, 1e-4, 1e-3, 0.01, 0.1], "cells": [[3, 3, 3, 3]]},
        boundary={"x": {"low": {"dirichlet": 300}, "high": {"dirichlet": 600}}},
        equation={"diffusion": "0.1*10^((u - 300)/100)", "capacity": 2e6},
        initial={"u": 300},
        time={"steady": True},
    )
    last = solve(case).states[-1]
    return float(abs(last.u - 300 - 100 * np.log10(1 + 9990 * last.coordinates[0])).max())


def degenerate_mobility() -> tuple[float, float, float]:
    """The mass's drift, the energy's largest rise, and the distance to an independent solver."""
    side, end, start = 32, 200, "0.3*cos(pi*x/8) + 0.2*sin(3*pi*x/16)"
    case = parcut.make_case(
        mesh={"domain": [0, side], "cells": 16, "degree": 6},
        boundary={"x": "periodic"},
        equation={"energy_density": "(c^2 - 1)^2/4"},
        fields={
            "c": {
                "dynamics": "cahn-hilliard",
                "mobility": "1 - c^2",
                "gradient_energy": 1,
                "initial": start,
            }
        },
        time={"end": end},
    )
    result, x = solve(case), side * np.arange(128) / 128
    ik = 2j * np.pi / side * np.arange(65) * (np.arange(65) < 64)

    def slope(values: Array) -> Array:
        return np.fft.irfft(ik * np.fft.rfft(values))

    def rates(_: float, c: Array) -> Array:
        return slope((1 - c * c) * slope(c**3 - c - slope(slope(c))))

    first = 0.3 * np.cos(np.pi * x / 8) + 0.2 * np.sin(3 * np.pi * x / 16)
    right = solve_ivp(rates, (0, end), first, "BDF", rtol=1e-7, atol=1e-9).y[:, -1]
    drift = np.ptp(result.series("mass")) / side
    return drift, np.diff(result.series("energy")).max(), abs(result.at([x]) - right).max()


def fronts(report: Report) -> None:
    """Latent heat, degenerate diffusion and mobility, and k(T), with default time settings."""
    front, (error, least, drift) = melting_front(), barenblatt()
    mass, rise, distance = degenerate_mobility()
    rows = [
        ("melting front, off 0.6223 by the share", abs(front / 0.6223 - 1), 5e-3),
        ("Barenblatt, error in L¹", error, 1e-3),
        ("Barenblatt, depth below 0", -least, 0.0),
        ("Barenblatt, drift of the mass", drift, 1e-10),
        ("k(T) over three decades, error in K", kirchhoff_error(), 0.3),
        ("mobility 1 - c², drift of the mean", mass, 1e-12),
        ("mobility 1 - c², largest rise of the energy in a step", rise, 0.0),
        ("mobility 1 - c², distance to a spectral method of lines", distance, 1e-3),
    ]
    for what, value, most in rows:
        report.require(value <= most, f"{what}: {value:.3g}")
    report.table(["figure", "measured", "at most"], rows)
