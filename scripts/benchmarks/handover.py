"""The default settings and ``--engine auto`` against the best that a user could name.

No threshold or cost was fitted on these cases. Keep it so: after a refit, change the cases.
"""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import parcut
from benchmarks.rows import Row
from benchmarks.worker import call


def _single(domain: Any, cells: Any, u: Any, end: float, walls: Any = None, **equation: Any) -> Any:
    mesh, tables = {"domain": domain, "cells": cells}, {"initial": {"u": u}, "time": {"end": end}}
    return {"mesh": mesh, "boundary": walls, "equation": equation, **tables}


def _pair(domain: Any, cells: Any, end: float, *fields: tuple[Any, Any, Any]) -> Any:
    keys = "diffusion", "reaction", "initial"
    tables = {name: dict(zip(keys, f, strict=True)) for name, f in zip("ab", fields, strict=True)}
    return {"mesh": {"domain": domain, "cells": cells}, "fields": tables, "time": {"end": end}}


def _cases() -> dict[str, Any]:
    line, square, cube = [0, 1], [[0, 1]] * 2, [[0, 1]] * 3
    held, bump = {"x": {"low": {"dirichlet": 1}}}, "exp(-30*(x^2 + y^2))"
    glowing = {"x": {"high": {"flux": "4e-8*(300^4 - u^4)"}}}
    cases = {
        "radiating slab": _single([0, 0.1], 12, 1400, 2e4, glowing, diffusion=30, capacity=4e6),
        "radiating plate": _single(
            [[0, 0.1]] * 2, 8, "1400 - 2e4*y^2", 2e4, glowing, diffusion=30, capacity=4e6
        ),
        "Fisher front": _single([0, 60], 30, "exp(-x^2)", 20, reaction="u*(1 - u)"),
        "Allen-Cahn disc": _single(
            [[0, 30]] * 2, 16, "tanh(20 - sqrt(x^2 + y^2))", 100, reaction="u - u^3"
        ),
        "heated cube": _single(cube, 8, 0, 0.3, held, source="sin(20*t)*x*y"),
        "cubic loss in a cube": _single(cube, 6, "2*cos(pi*x*y)", 2, reaction="-u^3"),
        "k(T), mild": _single(square, 10, bump, 0.1, diffusion="1 + u"),
        "k(T), three decades": _single(line, 24, "x^2*(3 - 2*x)", 1, diffusion="10^(3*u - 3)"),
        "carried bump": _single(square, 12, bump, 0.5, diffusion=0.01, reaction="-dx(u)"),
        "Brusselator": _pair(
            [[0, 20]] * 2,
            10,
            20,
            (0.2, "1 - 4*a + a^2*b", "1 + 0.3*cos(pi*x/5)*cos(pi*y/4)"),
            (1, "3*a - a^2*b", 3),
        ),
    }
    for power in (1, 3):
        inclusion = f"where(x < 0.5 and y < 0.5, 1e{2 * power}, 1)"
        cases[f"inclusion 1e{2 * power}"] = _single(square, 8, "x", 1, held, diffusion=inclusion)
        cases[f"catalyst 1e{power}"] = _single(line, 30, 1, 2, held, reaction=f"-1e{power}*u^2")
        nerve = (1e-3, f"1e{power}*a*(1 - a)*(a - 0.1) - b", "exp(-50*x^2)"), (0, "a - b", 0)
        cases[f"nerve 1e{power}"] = _pair(line, 40, 1, *nerve)
        rate = f"1e{2 * power + 1}*(a^2 - b)"
        for domain, cells, start in (line, 20, "exp(-30*x^2)"), (square, 8, bump):
            dimers = (1, f"-2*{rate}", start), (0.1, rate, 0)
            cases[f"dimers 1e{2 * power + 1}, {cells} cells"] = _pair(domain, cells, 1, *dimers)
    return cases


CASES = _cases()
SETTINGS: dict[str, dict[str, str]] = {
    "auto": {"solver.engine": "auto"},
    "default": {},
    "implicit": {"time.scheme": "implicit"},
    **{engine: {"solver.engine": engine} for engine in ("spectral", "chebyshev", "mfn")},
}


def measure(folder: Path) -> Iterator[Row]:
    found = call(all_seconds, ranks=1)
    for setting, most in ("default", 10), ("auto", 2):
        losses = {name: each[setting] / min(each.values()) for name, each in found.items()}
        worst = sorted(losses, key=losses.__getitem__, reverse=True)[:4]
        detail = ", ".join(f"{name} {losses[name]:.1f}" for name in worst)
        figure = f"{setting} over the best setting, worst of {len(found)} cases"
        yield Row(figure, losses[worst[0]], "×", most=most, detail=detail)


def _seconds(case: parcut.Case, limit: float) -> float:
    start = time.perf_counter()
    try:
        with closing(parcut.iterate(case)) as states:
            for _ in states:
                if time.perf_counter() - start > limit:
                    return math.inf
    except parcut.ParcutError:
        return math.inf
    return time.perf_counter() - start


def all_seconds() -> dict[str, dict[str, float]]:
    """A named setting is given up once it is no longer the best."""
    parcut.run(parcut.load_case("thermal-bridge-2d"))
    found = {}
    for name, tables in CASES.items():
        seconds = found[name] = dict.fromkeys(SETTINGS, math.inf)
        for setting, changes in [*SETTINGS.items()] * 2:
            best = min(*seconds.values(), 60)
            case = parcut.with_overrides(parcut.make_case(**tables), changes)
            took = _seconds(case, best * (20 if setting in ("auto", "default") else 1))
            seconds[setting] = min(seconds[setting], took)
    return found
