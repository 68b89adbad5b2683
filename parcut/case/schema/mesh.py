"""The table ``[mesh]``."""

from itertools import pairwise

from parcut.case import limits
from parcut.case.entries import Entry, Table
from parcut.case.schema import fourier
from parcut.case.specs.case import Case
from parcut.case.specs.formula import AXES
from parcut.case.specs.mesh import GEOMETRIES, Geometry, MeshSpec
from parcut.errors import InputError
from parcut.expressions.spelling import DECIMAL_COMMA, shown

_FINEST_RELATIVE_SPACING = 1e-14
"""Nodes closer than this share of their coordinate, some 50 roundings, could not be told apart."""
_ROUND_AXES = {
    "cylindrical": "the radius x and at most the length y",
    "spherical": "only the radius x",
}

_Points = tuple[float, ...]
"""The ends of an axis's stretches."""


def read_mesh(table: Table) -> MeshSpec:
    box = table.required("domain", "domain = [[0, 1], [0, 2]]")
    domain = _domain(box)
    cells = _cells(table.required("cells", "cells = 100"), domain)
    graded = any(len(counts) > 1 for counts in cells)
    waves = table.get("basis", "lobatto").choice(("lobatto", "fourier")) == "fourier"
    if waves and "degree" in table:
        cause = "has no degree, since mesh.cells alone sets its accuracy"
        raise fourier.refusal("mesh.degree", cause, "remove it")
    if waves and graded:
        raise fourier.refusal(box.key, "needs equal intervals", "give each axis two points")
    degree = 1 if waves else table.get("degree", 4).count(1, limits.DEGREE)
    for axis, points, counts in zip(AXES, domain, cells, strict=False):
        for (low, high), count in zip(pairwise(points), counts, strict=True):
            if (high - low) / (count * degree**2) < _FINEST_RELATIVE_SPACING * max(-low, high):
                raise box.error(
                    f"{axis} is so narrow for its distance from 0 that rounding merges its nodes; "
                    "move the box towards 0 or lower mesh.cells"
                )
    stretches = (tuple(zip(p[1:], c, strict=True)) for p, c in zip(domain, cells, strict=True))
    return MeshSpec(
        domain=tuple((points[0], points[-1]) for points in domain),
        cells=tuple(map(sum, cells)),
        degree=degree,
        basis="fourier" if waves else "lobatto",
        stretches=tuple(stretches) if graded else (),
        geometry=_geometry(table.get("geometry", "cartesian"), box, domain, waves),
    )


def check_round_walls(case: Case) -> None:
    """A radius is not periodic, and its centre is no wall."""
    mesh = case.mesh
    if mesh.geometry == "cartesian":
        return
    for field in case.fields:
        low = field.boundary[0][0]
        key = field.wall_key(0, low, case.boundary)
        if low.kind == "periodic":
            raise InputError(
                f"{key}: x is the radius of a {mesh.geometry} mesh, and cannot be periodic; give "
                "the outer wall a condition, as in x = { high = { dirichlet = 0 } }"
            )
        if low.kind != "neumann" and mesh.domain[0][0] == 0:
            raise InputError(
                f"{key}: x = 0 is the centre of a {mesh.geometry} mesh, where there is no wall; "
                f"give the condition to the outer wall alone, as in x = {{ high = {{ {low.kind} = "
                "... } }, or start mesh.domain at the radius of an inner wall"
            )


def _geometry(entry: Entry, box: Entry, domain: list[_Points], waves: bool) -> Geometry:
    geometry = GEOMETRIES[GEOMETRIES.index(entry.choice(GEOMETRIES))]
    if geometry == "cartesian":
        return geometry
    if waves:
        raise fourier.refusal(entry.key, "has no round geometry", "remove it")
    if len(domain) > (2 if geometry == "cylindrical" else 1):
        raise entry.error(
            f"a {geometry} mesh has {_ROUND_AXES[geometry]}, but mesh.domain has {len(domain)} "
            'axes; nothing may vary with an angle, so remove the last, or use "cartesian"'
        )
    if domain[0][0] < 0:
        raise box.error(
            f"x is the radius of a {geometry} mesh, and {shown(domain[0][0])} is negative; start "
            "it at 0, or at the radius of an inner wall"
        )
    return geometry


def _domain(entry: Entry) -> list[_Points]:
    if not isinstance(entry.value, list) or not entry.value:
        raise entry.error(
            f"give one [low, high] per axis, as in [[0, 1], [0, 2]], not {shown(entry.value)}"
        )
    if not any(isinstance(item, list) for item in entry.value):
        return [_points(entry)]
    if len(entry.value) > len(AXES):
        raise entry.error(f"{len(entry.value)} axes are too many; give 1, 2 or 3")
    return [_points(entry.part(item)) for item in entry.value]


def _points(entry: Entry) -> _Points:
    graded = isinstance(entry.value, list) and len(entry.value) > 2
    points = [end.number() for end in (map(entry.part, entry.value) if graded else entry.pair())]
    for low, high in pairwise(points):
        if high <= low and graded:
            raise entry.error(
                f"the points {shown(points)} are out of order, since {shown(high)} follows "
                f"{shown(low)}; list each once, from low to high{entry.comma_hint(2)}"
            )
        if high <= low:
            raise entry.error(f"{shown(points)} is empty; give [low, high] with low < high")
        if high - low < limits.SMALLEST:
            raise entry.error(
                f"{shown([low, high])} is narrower than {limits.SMALLEST:g}; rescale it"
            )
    return tuple(points)


def _cells(entry: Entry, domain: list[_Points]) -> list[tuple[int, ...]]:
    flat = isinstance(entry.value, list) and not any(isinstance(i, list) for i in entry.value)
    if flat and len(domain) == 1 and len(domain[0]) > 2:
        entry = entry.part([entry.value])
    axes = entry.per_axis(len(domain), lambda item: item)
    return [_counts(*each) for each in zip(axes, AXES, domain, strict=False)]


def _counts(entry: Entry, axis: str, points: _Points) -> tuple[int, ...]:
    given, stretches = (
        entry.value if isinstance(entry.value, list) else [entry.value],
        len(points) - 1,
    )
    if len(given) != stretches:
        whole = stretches > 1 and all(point.is_integer() for point in points)
        raise entry.error(
            f"mesh.domain makes {stretches} stretch{'es' * (stretches > 1)} of {axis}, which "
            f"{shown(entry.value)} does not fit; give a count for each, as in "
            "domain = [[0, 0.4, 2], [0, 1]] with cells = [[2, 3], 3]"
            + f" ({DECIMAL_COMMA})"
            * (whole and len(given) == 1)
        )
    counts = tuple(entry.part(item).count(1, limits.CELLS) for item in given)
    if sum(counts) > limits.CELLS:
        raise entry.error(f"{axis} has more than {limits.CELLS:,} cells in all; give fewer")
    return counts
