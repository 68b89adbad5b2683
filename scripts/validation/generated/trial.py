"""A seed's case: its problem in some units, with a mesh and steps of any quality."""

import math
from dataclasses import dataclass, field
from typing import Any

from validation.generated.chance import Chance
from validation.generated.mixing import problem_of
from validation.generated.problem import Problem
from validation.generated.units import Units, Writer

FOLLOW_THE_SOLUTION = {
    *("k(u)", "k(t)", "k table", "capacity(u)", "enthalpy", "mobility"),
    *("flux", "gradient", "dt", "equilibrium"),
}
"""Features that only some schemes take."""
NEED_ELEMENTS = {"layers", "k(x)", "capacity(x)", "round", "steady", *FOLLOW_THE_SOLUTION}


@dataclass(frozen=True)
class Trial:
    seed: int
    problem: Problem
    units: Units
    cells: list[int]
    """Along x on each side of the problem's border, or along all of x."""
    degree: int | None
    """None for the Fourier basis."""
    time: dict[str, Any] = field(default_factory=dict)
    engine: str | None = None
    snapshots: int = 1
    """After the start, evenly spaced."""
    probe: float | None = None
    """Where the first field is probed, along each axis. Its flows are then asked for too."""

    def tables(self) -> dict[str, Any]:
        """The arguments of ``parcut.make_case``."""
        writer, units = Writer(self.problem, self.units), self.units
        tables = writer.tables()
        tables["mesh"] |= self._mesh(writer)
        tables["time"] |= self.time
        if "stabilization" in self.time:
            tables["time"]["stabilization"] = self.time["stabilization"] / units.time
        tables["solver"] = {"engine": self.engine} if self.engine else {}
        tables["output"] = {"every": units.time / self.snapshots} if self.snapshots > 1 else {}
        if self.probe is not None:
            first = self.problem.fields[0]
            at = writer.ordered(
                [writer.place(a, self.probe) for a in range(self.problem.dimension)]
            )
            tables["output"]["probes"] = {"sensor": {"at": at, "value": first.name}}
            tables["output"]["flows"] = {
                f"wall{end}": {"side": ".".join(writer.side(axis, end)), "field": first.name}
                for axis, end in first.walls
            }
        return tables

    def _mesh(self, writer: Writer) -> dict[str, Any]:
        ends = [0, self.problem.border, 1] if len(self.cells) > 1 else [0, 1]
        along_x = self.cells[:: -1 if self.units.mirrored else 1]
        domain = [sorted(writer.place(0, end) for end in ends)]
        cells: list[Any] = [along_x if len(along_x) > 1 else along_x[0]]
        if self.problem.dimension > 1:
            domain.append([writer.place(1, end) for end in (0, 1)])
            cells.append(sum(self.cells))
        basis = {"degree": self.degree} if self.degree else {"basis": "fourier"}
        return {"domain": writer.ordered(domain), "cells": writer.ordered(cells)} | basis


def trial_of(seed: int, variant: int = 0) -> Trial:
    """The variants of a seed share its problem, and so its reference."""
    problem, chance = problem_of(seed), Chance(f"trial {seed} {variant}")
    first, time = problem.fields[0], _time(chance, problem)
    nodes = problem.nodes * chance.decades(0.4, 4 / problem.dimension)
    degree: int | None = chance.choice([1, 2, 3, 4, 4, 4, 4, 6, 8])
    engine = chance.choice([None, None, "auto", "auto", "chebyshev"])
    jumps = not problem.features.isdisjoint({"layers", "jump in space"})
    plain = problem.features.isdisjoint(NEED_ELEMENTS) and not (first.walls or jumps)
    if plain and time.get("scheme") not in ("linearized", "implicit") and chance.one_in(3):
        degree, engine = chance.choice([None, degree]), "spectral"
    count = max(round(nodes / (degree or 1.4)), 2)
    cells = [count]
    if degree and (not chance.one_in(10) if jumps else chance.one_in(8)):
        cells = [math.ceil(count * problem.border), math.ceil(count * (1 - problem.border))]
    if "enthalpy" in problem.features and time.get("scheme", "auto") != "auto":
        time["scheme"] = "implicit"
    if problem.steady or time.get("scheme") == "implicit" or "enthalpy" in problem.features:
        engine = None
    snapshots = 1 if problem.steady else chance.choice([1, 1, 2, 5])
    probe = chance.between(0, 1) if chance.one_in(5) and not first.count else None
    units = Units.drawn(chance, problem)
    return Trial(seed, problem, units, cells, degree, time, engine, snapshots, probe)


def _time(chance: Chance, problem: Problem) -> dict[str, Any]:
    """Two in five leave the steps to parcut, as most users do."""
    if problem.steady or chance.one_in(2.5):
        return {}
    schemes = ["auto", "auto", "etdrk4", "implicit"]
    if problem.features.isdisjoint(FOLLOW_THE_SOLUTION):
        schemes += ["adams", "adams", "etdrk2"]
        schemes += ["linearized"] * ("cahn_hilliard" not in problem.features)
    scheme = chance.choice(schemes)
    time: dict[str, Any] = {"scheme": scheme}
    if scheme == "auto" or (scheme != "etdrk2" and chance.one_in(3)):
        time["tolerance"] = chance.decades(1e-6, 3e-2)
    else:
        time["steps"] = 10 * round(chance.decades(1, 40 if scheme == "adams" else 15))
    if scheme == "adams":
        time["order"] = chance.randint(1 + ("tolerance" in time), 4)
    stabilised = scheme in ("adams", "etdrk2", "etdrk4") and "cahn_hilliard" not in problem.features
    if (
        stabilised
        and problem.rate
        and problem.features.isdisjoint(FOLLOW_THE_SOLUTION)
        and chance.one_in(4)
    ):
        time["stabilization"] = problem.rate * chance.decades(0.3, 10 if "steps" in time else 2)
    return time
