"""The implicit scheme and steady states: stiff cases in real units, orders and invariants."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import parcut
from validation.ranks import on_ranks, solve_together
from validation.report import Report, short
from validation.runs import l2_error, orders

CASES = Path(__file__).with_name("cases")


class Known(NamedTuple):
    """A figure from an independent method of lines, or an exact one."""

    what: str
    read: Callable[[parcut.State], float]
    value: float
    margin: float


SLOW = {
    "chip-stack": [Known("max", lambda s: s.max, 378.384, 0.05)],
    "small-mesh": [Known("left", lambda s: s.integrals["left"], 250.156, 0.1)],
    "thermal-bridge": [
        Known("min", lambda s: s.min, 0.743, 0.02),
        Known("max", lambda s: s.max, 18.332, 0.02),
    ],
    "radiation": [Known("min", lambda s: s.min, 93.57, 0.3)],
    "fast-exchange": [Known("mass of m", lambda s: s.ranges["m"].mass, 4.658e-5, 1e-7)],
    "binding": [
        Known("total", lambda s: s.integrals["total"], 0.1981664, 1e-6),
        Known("max of b", lambda s: s.ranges["b"].max, 0.2412, 1e-4),
    ],
    "strong-trap": [Known("mass of ct", lambda s: s.ranges["ct"].mass, 3.297e22, 3.297e20)],
    "si-mobility": [Known("c2", lambda s: s.integrals["c2"], 0.2263, 5e-4)],
}
ISO_10211 = {
    "A": (0, 0.0475, 7.1),
    "B": (0.5, 0.0475, 0.8),
    "C": (0, 0.0415, 7.9),
    "D": (0.015, 0.0415, 6.3),
    "E": (0.5, 0.0415, 0.8),
    "F": (0, 0.0365, 16.4),
    "G": (0.015, 0.0365, 16.3),
    "H": (0, 0, 16.8),
    "I": (0.5, 0, 18.3),
}
"""The points of the standard's case 2, and their temperatures."""


def slow_case(name: str) -> parcut.Case:
    return parcut.load_case(CASES / f"slow/{name}.toml")


def figures(name: str) -> list[float]:
    *_, last = parcut.iterate(slow_case(name))
    return [known.read(last) for known in SLOW[name]]


def all_figures() -> dict[str, list[float]]:
    return {name: figures(name) for name in SLOW}


def slow(report: Report) -> None:
    """Stiff cases in real units, as they stand, on one rank and on three."""
    one, three = (on_ranks(all_figures, ranks) for ranks in (1, 3))
    rows = []
    for name, knowns in SLOW.items():
        for known, *found in zip(knowns, one[name], three[name], strict=True):
            for value in found:
                report.near(f"{name}, {known.what}", value, known.value, known.margin / known.value)
            rows.append([name, known.what, *(f"{v:.7g}" for v in (known.value, *found))])
    report.table(["case", "figure", "right", "1 rank", "3 ranks"], rows)


def thermal_bridge() -> dict[str, Any]:
    probes = {name: [x, y] for name, (x, y, _) in ISO_10211.items()}
    return parcut.run(parcut.load_case("thermal-bridge-2d", {"output.probes": probes}))


def iso_10211(report: Report) -> None:
    """ISO 10211, case 2, as a steady state."""
    summary = thermal_bridge()
    pairs = {name: (right, summary["probes"][name]) for name, (*_, right) in ISO_10211.items()}
    pairs["W/m"] = 9.5, summary["flows"]["heat"]
    for name, (right, found) in pairs.items():
        report.near(f"ISO 10211, {name}", found, right, 0.1 / right)
    rows = zip(*([f"{right:g}", f"{found:.3f}"] for right, found in pairs.values()), strict=True)
    report.table(["", *pairs], ([a, *b] for a, b in zip(["standard", "parcut"], rows, strict=True)))


def _pair(moving_walls: bool, steps: int) -> parcut.Case:
    """a and b react with each other. Degree 4 holds both exactly, so all error is the steps'."""
    shape, bend = ("x^2", "2") if moving_walls else ("x^2*(1 - x)^2", "(2 - 12*x + 12*x^2)")
    a, b = f"(1 + {shape}*sin(3*t))", f"(2 - {shape}*exp(-t))"

    def field(exact: str, reaction: str, rest: str) -> dict[str, Any]:
        known = reaction.replace("A", a).replace("B", b)
        return {
            "diffusion": 0.1,
            "reaction": reaction.lower(),
            "source": f"{rest} - ({known})",
            "initial": exact,
            "exact": exact,
            "boundary": {"x": {"dirichlet": exact}},
        }

    return parcut.make_case(
        mesh={"domain": [0, 1], "cells": 4, "degree": 5},
        fields={
            "a": field(a, "B - A^2*B", f"3*{shape}*cos(3*t) - 0.1*{bend}*sin(3*t)"),
            "b": field(b, "A^2 - A*B", f"({shape} + 0.1*{bend})*exp(-t)"),
        },
        time={"end": 1, "steps": steps, "scheme": "implicit"},
    )


def implicit_errors(moving_walls: bool, steps: Sequence[int]) -> list[float]:
    return [l2_error(solve_together(_pair(moving_walls, n), "a")) for n in steps]


def order(report: Report) -> None:
    """The order of the implicit scheme, with a nonlinear coupled reaction."""
    steps, rows = (20, 40, 80, 160, 320), []
    for label, moves in ("constant", False), ("moving", True):
        errors = implicit_errors(moves, steps)
        seen = orders(steps, errors)
        report.require(seen[-1] > 2.7, f"implicit, {label} walls: order {seen[-1]:.2f}")
        cells = (f"{short(e)} ({p:.2f})" for e, p in zip(errors[1:], seen, strict=True))
        rows.append([label, *cells])
    report.table(["Dirichlet data", *(f"{n} steps" for n in steps[1:])], rows)
