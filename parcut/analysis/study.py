"""The cases of a convergence study: one problem at several resolutions, and their reference."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from parcut.case import Case, with_overrides
from parcut.errors import InputError
from parcut.space.grid.axis import axes_of

MARGIN = 32
"""The reference run is to be this much more accurate than the last, which then has its order
moved by less than 0.05."""
TIGHTEST = 1e-13
"""The least ``time.tolerance`` that a case may have."""
ONLY_FIRST_AND_LAST = {
    **dict.fromkeys(f"output.{key}" for key in ("every", "times", "slices", "fields", "precision")),
    "output.checkpoint_every": "never",
}
EXAMPLES = {"--steps": "10,20,40", "--cells": "10,20,40", "--tolerances": "1e-3,1e-4,1e-5"}


@dataclass(frozen=True)
class Study:
    cases: Sequence[Case]
    """From coarse to fine."""
    finer: Case | None
    """The reference, unless exact solutions give all that is compared."""
    in_time: bool
    in_space: bool

    @property
    def is_adaptive(self) -> bool:
        return self.cases[0].time.tolerance is not None

    @property
    def time_order(self) -> int | None:
        """In theory. None for adaptive steps, whose order may change as they go."""
        return None if self.is_adaptive else self.cases[0].time.order

    @property
    def space_order(self) -> int | None:
        """In theory. None for the Fourier basis, which beats any."""
        mesh = self.cases[0].mesh
        return None if mesh.basis == "fourier" else mesh.degree + 1


def plan_study(
    case: Case,
    steps: Sequence[int] | None,
    cells: Sequence[int] | None,
    tolerances: Sequence[float] | None = None,
) -> Study:
    """``cells`` are along x. The other axes, and all stretches, keep their proportion to it."""
    _check_lists({"--steps": steps, "--cells": cells, "--tolerances": tolerances})
    if case.time.steady and (steps or tolerances):
        raise InputError("A steady state does not depend on the steps. Refine it with --cells.")
    if cells:
        _refuse_noise(case)
    in_time: list[dict[str, Any]] = [{"time.steps": n} for n in sorted(steps or ())]
    in_time += [{"time.tolerance": each} for each in sorted(tolerances or (), reverse=True)]
    in_space = [_scaled(case, count / case.mesh.cells[0]) for count in sorted(cells or ())]
    levels = zip(in_time or [{}] * len(in_space), in_space or [{}] * len(in_time), strict=True)
    cases = [with_overrides(case, a | b | ONLY_FIRST_AND_LAST) for a, b in levels]
    if cells and any(a.mesh.cells[0] == b.mesh.cells[0] for a, b in pairwise(cases)):
        raise InputError(
            "--cells: two of these counts round to the same cells in every stretch. Give "
            f"multiples of the case's {case.mesh.cells[0]}."
        )
    study = Study(cases, None, bool(in_time), bool(in_space))
    has_figures = case.output.probes or case.output.flows or case.time.until
    if all(field.exact for field in case.fields) and not has_figures:
        return study
    return Study(cases, _finer(study), study.in_time, study.in_space)


def exact_keys(case: Case) -> list[str]:
    return [f"{spec.key}.exact" if case.has_fields else "output.exact" for spec in case.fields]


def _check_lists(lists: dict[str, Sequence[float] | None]) -> None:
    given = {flag: values for flag, values in lists.items() if values is not None}
    if not given:
        raise InputError(
            "Say what to refine, as in --steps 10,20,40, --tolerances 1e-3,1e-4,1e-5 or "
            "--cells 8,16,32."
        )
    for flag, values in given.items():
        if len(values) < 2 or len(set(values)) < len(values):
            raise InputError(
                f"{flag}: an order needs two or more values, all different, as in {flag} "
                f"{EXAMPLES[flag]}. To hold one fixed, use --set."
            )
    if {"--steps", "--tolerances"} <= given.keys():
        raise InputError("--steps and --tolerances both set the time step. Give one of them.")
    if len({len(values) for values in given.values()}) > 1:
        raise InputError(f"{' and '.join(given)} are refined together. Give as many of each.")


def _refuse_noise(case: Case) -> None:
    if any(spec.initial and "random" in spec.initial.variables for spec in case.fields):
        raise InputError(
            "--cells: random() gives each mesh other initial data, so the runs cannot converge. "
            "Use noise(length) in its place, which is the same smooth field on every mesh."
        )


def _scaled(case: Case, factor: float) -> dict[str, Any]:
    counts = (np.diff(axis.joints[1]).tolist() for axis in axes_of(case))
    cells = [[max(round(factor * n), 1) for n in stretches] for stretches in counts]
    return {"mesh.cells": [each if len(each) > 1 else each[0] for each in cells]}


def _finer(study: Study) -> Case:
    def factor(order: int | None) -> int:
        return next(n for n in range(2, MARGIN + 1) if order is None or n**order >= MARGIN)

    case = study.cases[-1]
    changes = _scaled(case, factor(study.space_order)) if study.in_space else {}
    if study.in_time and case.time.steps:
        changes["time.steps"] = case.time.steps * factor(study.time_order)
    if study.in_time and case.time.tolerance:
        # The error falls somewhat more slowly than the tolerance.
        changes["time.tolerance"] = case.time.tolerance / (3 * MARGIN)
        if changes["time.tolerance"] < TIGHTEST:
            raise InputError(
                f"--tolerances: {case.time.tolerance:g} leaves no room for a finer run to compare "
                "with. Stop at 1e-11."
            )
    return with_overrides(case, changes)
