"""Exact solutions with advection, cross-diffusion, and fields in equilibrium."""

import math
import subprocess
import sys
from collections.abc import Mapping, Sequence
from itertools import pairwise
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import parcut
from validation.ranks import ENVIRONMENT, RANKS, on_ranks, solve_together
from validation.report import Report
from validation.runs import l2_error, orders

TIGHT = {"solver.tolerance": 1e-13}


def _field(exact: str, held: str = "", **keys: Any) -> dict[str, Any]:
    """One that starts on its exact solution, which also holds the walls of the axes ``held``."""
    walls = {axis: {"dirichlet": exact} for axis in held}
    return {"initial": exact, "exact": exact, "boundary": walls, **keys}


_GAUSSIAN = "exp(-((x - cos(t)/4)^2 + (y - sin(t)/4)^2)/(0.1 + 0.08*t))/(1 + 0.8*t)"
_EVEN, _ODD = "exp(-1.5*2*t)*cos(x)*cos(y)", "exp(-0.5*5*t)*cos(2*x)*cos(y)"
_SLAVED = "exp(-t/2)*sin(x)*sin(y)"
PROBLEMS: dict[str, dict[str, Any]] = {
    "Burgers front": {
        "domain": [[-1, 1]],
        "fields": {"a": _field("0.5 - tanh((x - t/2)/0.4)", "x", diffusion=0.2, flux=["a^2/2"])},
    },
    "rotating Gaussian": {
        "domain": [[-1, 1]] * 2,
        "fields": {"a": _field(_GAUSSIAN, "xy", diffusion=0.02, flux=["-y*a", "x*a"])},
    },
    "cross-diffusing pair": {
        "domain": [[0, "pi"]] * 2,
        "fields": {
            "a": _field(f"{_EVEN} + {_ODD}", flux=["-dx(b)/2", "-dy(b)/2"]),
            "b": _field(f"{_EVEN} - {_ODD}", flux=["-dx(a)/2", "-dy(a)/2"]),
        },
    },
    "slaved field": {
        "domain": [[0, "pi"]] * 2,
        "fields": {
            "a": _field(_SLAVED, "xy", reaction="3*b"),
            "b": _field(f"{_SLAVED}/2", "xy", reaction="a", capacity=0) | {"initial": 0},
        },
    },
}


def exact_case(name: str, cells: int, degree: int, time: Mapping[str, Any]) -> parcut.Case:
    problem = PROBLEMS[name]
    return parcut.make_case(
        mesh={"domain": problem["domain"], "cells": cells, "degree": degree},
        fields=problem["fields"],
        time={"end": 0.5, **time},
    )


def space_order(name: str, cells: Sequence[int] = (8, 16)) -> float:
    """At degree 3."""
    cases = (exact_case(name, n, 3, {"steps": 50, "scheme": "etdrk4"}) for n in cells)
    return orders(cells, [l2_error(solve_together(case, "a")) for case in cases])[0]


def time_order(name: str, scheme: str, steps: Sequence[int] = (16, 32, 64)) -> float:
    """From the differences between runs on one mesh."""
    cases = (exact_case(name, 4, 4, {"steps": n, "scheme": scheme}) for n in steps)
    ends = [solve_together(parcut.with_overrides(case, TIGHT), "a").u for case in cases]
    return orders(steps[1:], [abs(a - b).max() for a, b in pairwise(ends)])[0]


def all_orders() -> dict[str, list[float]]:
    return {
        name: [space_order(name), time_order(name, "etdrk4"), time_order(name, "implicit")]
        for name in PROBLEMS
    }


def convergence(report: Report) -> None:
    """Orders on exact solutions with gradient terms: the worst of 1 to 4 ranks."""
    found, rows = [on_ranks(all_orders, ranks) for ranks in RANKS], []
    header = ["in space, degree 3", "etdrk4", "implicit"]
    for name in PROBLEMS:
        seen = np.min([each[name] for each in found], axis=0)
        for what, order, wanted in zip(header, seen, (4, 4, 3), strict=True):
            report.require(order > wanted - 0.4, f"{name}, {what}: order {order:.2f}")
        rows.append([name, *(f"{order:.2f}" for order in seen)])
    report.table(["problem", *header], rows)


def eshelby_error() -> float:
    """Of the strain at the centre of a circular inclusion, in plane strain, in a far larger box.

    It is uniform inside, and (λ + μ)/(λ + 2μ) of the misfit, also if the edge is diffuse.
    """
    strains = {"exx": "dx(v) - misfit", "eyy": "dy(w) - misfit", "shear": "dy(v) + dx(w)"}
    rest = {"dynamics": "allen-cahn", "capacity": 0}
    case = parcut.make_case(
        parameters={"misfit": "0.005*(1 - tanh((sqrt(x^2 + y^2) - 1e-8)/2e-9))", **strains},
        mesh={"domain": [[0, 2e-8, 6e-8, 4e-7]] * 2, "cells": [[6, 3, 4]] * 2},
        equation={"energy_density": "1.2e11*(exx + eyy)^2/2 + 8e10*(exx^2 + eyy^2 + shear^2/2)"},
        fields={
            "v": rest | {"boundary": {"x": {"low": {"dirichlet": 0}}}},
            "w": rest | {"boundary": {"y": {"low": {"dirichlet": 0}}}},
        },
        time={"steady": True},
        output={"probes": {"strain": {"at": [1e-9, 2e-9], "value": "dx(v)"}}},
    )
    return float(abs(parcut.run(case)["probes"]["strain"] / (0.01 * 2 / 2.8) - 1))


def tip_of(run: parcut.Run, degrees: float = 0, reach: float = 50) -> float:
    end = [reach * math.cos(math.radians(degrees)), reach * math.sin(math.radians(degrees))]
    return float(run.crossings(0, [0, 0], end, field="phi")[-1])


def turned_dendrite(degrees: float) -> parcut.Case:
    """In the whole box."""
    cos, sin = math.cos(math.radians(degrees)), math.sin(math.radians(degrees))
    along, across = f"({cos}*dx(phi) + {sin}*dy(phi))", f"({cos}*dy(phi) - {sin}*dx(phi))"
    changes = {"parameters.a": f"0.85 + 0.2*({along}^4 + {across}^4)/g^2"}
    return parcut.load_case(
        "dendrite-2d", changes | {"mesh.domain": [[-60, 60]] * 2, "mesh.cells": 32}
    )


def dendrite(report: Report) -> None:
    """dendrite-2d against converged values, turned by 30 degrees, and Eshelby's inclusion."""
    run = parcut.solve(parcut.load_case("dendrite-2d"))
    tip, heat = tip_of(run), run.history["heat"]
    rows = [
        ("area, against 401.552", abs(run.history["area"][-1] / 401.552 - 1), 1e-3),
        ("tip, against 23.7636", abs(tip / 23.7636 - 1), 1e-3),
        ("drift of the heat", np.ptp(heat) / abs(heat[0]), 1e-6),
        ("tip, turned", abs(tip_of(parcut.solve(turned_dendrite(30)), 30) / tip - 1), 1e-2),
        ("strain in Eshelby's inclusion", eshelby_error(), 1e-2),
    ]
    for what, value, most in rows:
        report.require(value <= most, f"{what}: {value:.3g}")
    report.table(["figure", "relative difference", "at most"], rows)


PFHUB_6A = {0: 183.07, 5: 172.82, 10: 154.97, 20: 145.92, 50: 138.43, 100: 130.39}
PFHUB_6A |= {200: 121.74, 400: 103.81}
"""F by finite differences on 100² and 200² cells, which agree to 0.1%."""


def pfhub_6a(report: Report) -> None:
    """PFHub 6a's free energy."""
    changes = {"output.history_times": list(PFHUB_6A)[1:]}
    history = parcut.solve(parcut.load_case("pfhub-6a", changes)).history
    found = np.interp(list(PFHUB_6A), history["time"], history["F"])
    for (time, right), value in zip(PFHUB_6A.items(), found, strict=True):
        report.near(f"PFHub 6a, F at t = {time}", value, right, 5e-3)
    rows = [["finite differences", *map(str, PFHUB_6A.values())]]
    report.table(["t", *PFHUB_6A], [*rows, ["parcut", *(f"{value:.2f}" for value in found)]])


REFINEMENTS = {"as bundled": {}, "finer": {"parameters.fine": 71, "time.tolerance": 2e-3}}


def whole_crystal(run: parcut.Run) -> Figure:
    """The last temperature and the crystal's outline, mirrored in both axes."""
    x, figure = np.linspace(-330, 330, 881), Figure(figsize=(5, 5))
    phi, heat = (run.evaluate(x=abs(x), y=abs(x[:, None]), field=name) for name in ("phi", "U"))
    panel = figure.add_axes((0, 0, 1, 1))
    panel.imshow(heat, extent=(x[0], x[-1]) * 2, cmap="magma")
    panel.contourf(x, x, phi, [0, 2], colors="white")
    panel.set_axis_off()
    return figure


def pfhub_3a_run(report: Report, label: str) -> list[float]:
    """The tip, the solid fraction and the seconds."""
    with TemporaryDirectory() as name:
        changes = REFINEMENTS[label]
        settings = [word for item in changes.items() for word in ("--set", "{}={}".format(*item))]
        command = [
            sys.executable,
            "-m",
            "parcut",
            "run",
            "pfhub-3a",
            "-o",
            f"{name}/run",
            "--quiet",
        ]
        subprocess.run(["mpiexec", "-n", "2", *command, *settings], env=ENVIRONMENT, check=True)
        run = parcut.open_run(f"{name}/run")
        assert run.summary is not None
        report.figure("dendrite", whole_crystal(run))
        seconds = sum(run.summary["seconds"].values())
        return [tip_of(run, reach=400), run.summary["integrals"]["solid_fraction"], seconds]


def pfhub_3a(report: Report) -> None:
    """PFHub 3a at t = 1,500, on two ranks. Uploads have 217 to 285, and 0.0141 to 0.0188."""
    coarse, fine = found = [pfhub_3a_run(report, label) for label in REFINEMENTS]
    report.near("PFHub 3a, tip", coarse[0], fine[0], 0.01)
    report.near("PFHub 3a, solid fraction", coarse[1], fine[1], 0.01)
    rows = (
        [label, *(f"{v:.4g}" for v in row)] for label, row in zip(REFINEMENTS, found, strict=True)
    )
    report.table(["mesh and steps", "tip", "solid fraction", "seconds"], rows)
