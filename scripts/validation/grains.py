"""Grain growth in Fan and Chen's model: reference values, curvature flow, and triple junctions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import optimize

import parcut
from parcut.space.grid.axis import axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.sampling.elements import sample_scattered
from validation.report import Report
from validation.runs import Result, example, solve

ENERGIES = {0: 656.3117, 10: 359.4545, 50: 273.7268}
FIRST_GRAIN = 384.0895
"""These are from an independent solver."""
ENERGY_DENSITY = "1/4 + sum(eta^4/4 - eta^2/2) + 0.75*(sum(eta^2)^2 - sum(eta^4))"
MOBILITY, GRADIENT_ENERGY = 3, 0.5
RAYS = np.radians([10, 165, 255, 370])
"""The directions in which three boundaries leave the origin at first, and the first again."""


def energies(result: Result) -> dict[int, float]:
    times, found = result.series("time"), result.series("energy")
    return {t: float(found[abs(times - t).argmin()]) for t in ENERGIES if t <= times[-1]}


def reference(report: Report) -> None:
    """The bundled grains-2d against an independent solver."""
    result = example("grains-2d", {"solver.engine": "chebyshev", "output.history_every": 100})
    rows = [(f"energy at t = {t}", found, ENERGIES[t]) for t, found in energies(result).items()]
    rows.append(("first_grain at t = 50", result.summary["integrals"]["first_grain"], FIRST_GRAIN))
    for what, found, target in rows:
        report.near(what, found, target, 1e-5)
    report.table(
        ["", "parcut", "reference", "relative difference"],
        ([what, f"{a:.4f}", f"{b:.4f}", abs(a / b - 1)] for what, a, b in rows),
    )


def _grains(domain: list[float], end: float, own: Mapping[str, Any], **tables: Any) -> parcut.Case:
    """On a square, with a cell for each width of a boundary."""
    family = {"dynamics": "allen-cahn", "mobility": MOBILITY, "gradient_energy": GRADIENT_ENERGY}
    return parcut.make_case(
        mesh={"domain": [domain] * 2, "cells": round((domain[1] - domain[0]) / 2), "degree": 5},
        equation={"energy_density": ENERGY_DENSITY},
        fields={"eta": {**family, "bounds": [0, 1], **own}},
        time={"end": end},
        solver={"engine": "chebyshev"},
        **tables,
    )


def shrinking(radius: float) -> float:
    """The rate at which a round grain loses area, over curvature flow's 2π · mobility ·
    gradient_energy, from three quarters of its area to a half. A quarter of it is solved."""
    theory = 2 * np.pi * MOBILITY * GRADIENT_ENERGY
    end = np.pi * radius**2 / 2 / theory
    own = {"count": 2, "initial": f"(1 + (3 - 2*i)*tanh({radius} - sqrt(x^2 + y^2)))/2"}
    area = {"integrals": {"area": "4*eta[1]^2/sum(eta^2)"}}
    result = solve(_grains([0, radius + 6], end, own, output=area))
    late = [(s.time, s.integrals["area"]) for s in result.states if s.time >= end / 2]
    return float(-np.polyfit(*np.transpose(late), 1)[0] / theory)


def junction_angles(half_width: float, end: float) -> Array:
    """In degrees, between three boundaries whose far ends the walls hold."""

    def of_grain(values: Array) -> str:
        return "where(i == 1, {}, where(i == 2, {}, {}))".format(*values)

    parameters = {
        "middle": of_grain((RAYS[:-1] + RAYS[1:]) / 2),
        "half": of_grain(np.diff(RAYS) / 2),
        "depth": "(x*cos(middle) + y*sin(middle) - sqrt(x^2 + y^2)*cos(half))/sin(half)",
    }
    sectors = "(1 + tanh(depth))/2"
    walls = {axis: {"dirichlet": sectors} for axis in "xy"}
    own = {"count": 3, "initial": sectors, "boundary": walls}
    case = _grains([-half_width, half_width], end, own, parameters=parameters)
    (eta,) = [state.fields["eta"].copy() for state in parcut.iterate(case) if state.final]

    def at(point: complex) -> Array:
        place = [np.array([point.real]), np.array([point.imag])]
        return np.concatenate([sample_scattered(member, axes_of(case), place) for member in eta])

    spread = optimize.minimize(lambda p: at(complex(*p)).var(), [0, 0.5], method="Nelder-Mead")
    junction = complex(*spread.x)

    def crossing(n: int, radius: float) -> complex:
        """Where the boundary of grains n - 1 and n crosses a circle about the junction."""

        def lead(angle: float) -> float:
            members = at(junction + radius * np.exp(1j * angle))
            return float(members[n] - members[n - 1])

        return complex(radius * np.exp(1j * optimize.brentq(lead, RAYS[n] - 0.7, RAYS[n] + 0.7)))

    lines = np.array([crossing(n, 0.55 * half_width) - crossing(n, 2) for n in range(3)])
    return np.asarray(np.angle(np.roll(lines, -1) / lines, deg=True) % 360)


def shapes(report: Report) -> None:
    """A round grain against curvature flow, and the angles at which three equal grains meet."""
    rates = {radius: shrinking(radius) for radius in (8, 16, 32)}
    report.table(["radius", *rates], [["rate over theory", *(f"{r:.4f}" for r in rates.values())]])
    report.near("the rate at radius 32", rates[32], 1, 0.005)
    angles = junction_angles(16, 400)
    rows = {"at first": np.degrees(np.diff(RAYS)), "at rest": angles}
    report.table(["grain", 1, 2, 3], ([k, *(f"{a:.2f}°" for a in v)] for k, v in rows.items()))
    report.require(abs(angles - 120).max() < 0.5, "the angles are within 0.5° of 120°")
