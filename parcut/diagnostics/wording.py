"""Settings and amounts as the warnings spell them. A setting can be pasted after --set."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.space.grid.axis import Axis, axes_of


def amount(share: float) -> str:
    """Of an estimate, which says little once it is large."""
    return f"{100 * share:.0f}%" if share < 0.5 else "half or more"


def two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def table_key(field: FieldSpec, name: str) -> str:
    return "initial.u" if (field.key, name) == ("equation", "initial") else f"{field.key}.{name}"


def more_cells(case: Case, factors: float | Mapping[str, float]) -> str:
    """The setting that multiplies the cells, along all axes or along those named."""
    counts: list[int | list[int]] = []
    for a, cells in enumerate(case.mesh.cells):
        factor = factors.get(AXES[a], 1) if isinstance(factors, Mapping) else factors
        stretches = case.mesh.stretches[a] if case.mesh.stretches else ()
        # A whole factor keeps every border, where a material may end.
        scaled = [count * math.ceil(factor) for _, count in stretches]
        counts.append(scaled if len(scaled) > 1 else cells * math.ceil(factor))
    same = isinstance(counts[0], int) and counts.count(counts[0]) == len(counts)
    return f"mesh.cells = {counts[0] if same else counts}"


def finer_mesh(case: Case, factor: float) -> str:
    """For that many times the nodes along each axis. They do more good at a higher degree."""
    degree = case.mesh.degree
    if degree > 2 or case.mesh.basis == "fourier":
        return more_cells(case, factor)
    higher = min(math.ceil(factor * degree), 4)
    rest = factor * degree / higher
    return f"mesh.degree = {higher}" + f" with {more_cells(case, rest)}" * (rest > 1)


def graded_mesh(case: Case, patches: Mapping[str, tuple[float, float]], count: int) -> str:
    """The settings that give a span of some axes about ``count`` cells. Every border stays."""
    domain, cells = [], []
    for axis in axes_of(case):
        ends, fine = axis.joints[0].tolist(), (math.inf, math.inf)
        if axis.name in patches:
            low, high = np.clip(patches[axis.name], axis.low, axis.high).tolist()
            first, last = axis.locate(np.array([low, high]))[0].tolist()
            ends += axis.borders(np.arange(first, last + 2)).tolist()
            gap = (high - low) / count
            digits = 1 - math.floor(math.log10(gap))
            ends += [
                round(at, digits) for at in (low, high) if min(abs(at - e) for e in ends) > gap
            ]
            fine = low, high
        ends = sorted({float(f"{end:.15g}") for end in ends})
        counts = [_cells_between(axis, *pair, fine, count) for pair in pairwise(ends)]
        domain.append(ends)
        cells.append(counts if len(counts) > 1 else counts[0])
    return f"mesh.domain = {domain} with mesh.cells = {cells}"


def _cells_between(
    axis: Axis, low: float, high: float, fine: tuple[float, float], count: int
) -> int:
    middle = (low + high) / 2
    width = float(axis.widths(axis.locate(np.array([middle]))[0])[0])
    if fine[0] < middle < fine[1]:
        width = min(width, (fine[1] - fine[0]) / count)
    return math.ceil((high - low) / width - 1e-3) or 1
