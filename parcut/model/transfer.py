"""The part -h · u of a flux, which goes into the operator and so limits no step."""

import numpy as np

from parcut.case.specs.equation import Boundary, Side
from parcut.case.specs.formula import AXES
from parcut.case.specs.mesh import MeshSpec
from parcut.expressions.formulas import Expression
from parcut.expressions.linear import split_decay

_SAMPLES = 257


def with_transfer(boundary: Boundary, name: str, mesh: MeshSpec) -> Boundary:
    return tuple(
        (_split(low, name, mesh, a, 0), _split(high, name, mesh, a, 1))
        for a, (low, high) in enumerate(boundary)
    )


def _split(side: Side, name: str, mesh: MeshSpec, axis: int, end: int) -> Side:
    flux = side.data
    if side.kind != "flux" or not isinstance(flux, Expression) or name not in flux.variables:
        return side
    transfer, rest = split_decay(flux, name, AXES)
    lines = [np.linspace(*ends, _SAMPLES) for ends in mesh.domain]
    lines[axis] = np.array([mesh.domain[axis][end]])
    sampled = np.asarray(transfer(dict(zip(AXES, np.ix_(*lines), strict=False))))
    if not (sampled > 0).any() and (transfer.constant is not None or (sampled < 0).any()):
        return side
    if (sampled < 0).any():
        transfer, rest = split_decay(flux, name, AXES, clipped=True)
    return Side("flux", None if rest.constant == 0 else rest, transfer, flux)
