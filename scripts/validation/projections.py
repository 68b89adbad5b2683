"""Families whose exact solution is on the edge of a ball or simplex, so that the cut-off acts."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

import parcut
from parcut.parallel.libraries import mpi
from parcut.space.grid.lobatto import Array
from validation.report import Report, short
from validation.runs import orders

STEPS = (40, 80)
ROUNDING = 4 * float(np.finfo(float).eps)


class Family(NamedTuple):
    """A family v on a circle of length 2π, with diffusion 0.1."""

    parameters: Mapping[str, str]
    """The last is ``solution``."""
    table: Mapping[str, Any]
    outside: Callable[[Array], float]
    """How far the members, [member, x], are outside their set."""


FAMILIES = {
    # A unit vector at the angle θ has v_t - DΔv = (θ_t - D θ_xx) v⊥ + D θ_x² v. The gain, which
    # the source takes back, makes the errors point outward somewhere at every order.
    "ball": Family(
        {
            "angle": "x + 2*t + sin(x - t)/2",
            "angle_t": "2 - cos(x - t)/2",
            "angle_x": "1 + cos(x - t)/2",
            "angle_xx": "-sin(x - t)/2",
            "turning": "angle_t - 0.1*angle_xx",
            "gain": "sin(2*x - 3*t)",
            "solution": "where(i == 1, cos(angle), sin(angle))",
        },
        {
            "count": 2,
            "bounds": {"ball": 1},
            "reaction": "turning*where(i == 1, -v[2], v[1]) + (0.1*angle_x^2 + gain)*v",
            "source": "-gain*solution",
        },
        lambda v: float(np.sqrt((v**2).sum(axis=0)).max() - 1),
    ),
    # Two members take turns and the third is 0. Errors change their sum, and the third's sign.
    "simplex": Family(
        {
            "side": "where(i == 3, 0, 3 - 2*i)",
            "first": "(1 + cos(x - 2*t))/2",
            "solution": "side^2/2 + side*cos(x - 2*t)/2",
        },
        {
            "count": 3,
            "bounds": "simplex",
            "reaction": "(2 - i)*v[1]^2 + v[1]*v[2]",
            "source": "side*(sin(x - 2*t) + 0.05*cos(x - 2*t)) - (2 - i)*first^2 "
            "- first*(1 - first)",
        },
        lambda v: float(max(-v.min(), abs(v.sum(axis=0) - 1).max())),
    ),
}


class Outcome(NamedTuple):
    error: float
    outside: float
    """The most over all nodes and steps."""
    cut_steps: int
    """Those in which the cut-off changed more than rounding."""


def solved(family: Family, k: int, steps: int, **changes: Any) -> Outcome:
    """Collective on the world."""
    case = parcut.make_case(
        parameters=family.parameters,
        mesh={"domain": [0, "2*pi"], "cells": 8, "degree": 10},
        boundary={"x": "periodic"},
        fields={
            "v": {"diffusion": 0.1, "initial": "solution", "exact": "solution", **family.table}
            | changes
        },
        time={"end": 1, "steps": steps, "order": k},
        solver={"engine": "chebyshev", "tolerance": 1e-13},
    )
    seen: list[tuple[float, bool]] = []

    def watch(state: parcut.State) -> None:
        seen.append((family.outside(state.fields["v"]), state.cutoff > 100 * ROUNDING))

    members = parcut.run(case, observers=[watch])["fields"].values()
    outside = mpi().COMM_WORLD.allreduce(max(far for far, _ in seen), mpi().MAX)
    return Outcome(max(m["max_error"] for m in members), outside, sum(cut for _, cut in seen))


def study(report: Report) -> None:
    """The cut-offs onto a ball and a simplex, with 80 steps; the order is from 40 to 80."""

    def row(name: str, k: int) -> list[Any]:
        coarse, fine = (solved(FAMILIES[name], k, steps) for steps in STEPS)
        free = solved(FAMILIES[name], k, STEPS[-1], bounds="none")
        (order,) = orders(STEPS, [coarse.error, fine.error])
        outside, what = max(coarse.outside, fine.outside), f"{name}, k = {k}"
        report.require(order > k - 0.15, f"{what}: order {order:.2f}")
        report.require(outside <= ROUNDING, f"{what}: outside by {outside:.1e}")
        report.require(fine.cut_steps > STEPS[-1] / 2, f"{what}: the cut-off acts in most steps")
        return [name, k, fine.error, f"{order:.2f}", fine.cut_steps, outside, short(free.outside)]

    header = ["set", "k", "error", "order", "steps cut", "outside by", "without bounds"]
    report.table(header, (row(name, k) for name in FAMILIES for k in range(1, 6)))
