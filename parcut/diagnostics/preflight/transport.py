"""What the sample of the initial data says about terms with gradients. Needs no MPI."""

from collections.abc import Iterator

import numpy as np

from parcut.floating_point import unwarned
from parcut.model.equation import Equation, Matrix
from parcut.model.formulas import own
from parcut.model.model import Model
from parcut.model.sample import POINTS

NEGATIVE = 1e-6
"""An eigenvalue is negative if it is below minus this share of the largest."""


def ill_posed(model: Model) -> Iterator[str]:
    """Where the diffusion tensor has a negative eigenvalue, the shortest waves grow fastest."""
    for equation in model.equations:
        if not equation.is_quasilinear or equation.spec.count:
            continue
        tensor = _sampled(model, equation, equation.diffusion_tensor)
        rates = np.linalg.eigvalsh(np.nan_to_num(tensor + tensor.swapaxes(1, 2), False, 0, 0, 0))
        if (share := np.mean(rates[:, 0] < -NEGATIVE * abs(rates).max(axis=1))) > 0:
            key = "equation.energy_density" if equation.spec.dynamics else equation.spec.key
            yield (
                f"{key} makes the equation of {equation.name} ill-posed: for {share:.0%} of the "
                "gradients that were tried, it diffuses backwards along some direction. The result "
                "then depends on the mesh. Weaken the anisotropy; a fourfold one must stay below "
                "1/15."
            )


def peclet_number(model: Model, n: int) -> float:
    """The largest speed times the nodes' spacing over the diffusion, at the start."""
    equation, found = model.equations[n], 0.0
    for a, (axis, speed) in enumerate(zip(model.axes, equation.velocity, strict=True)):
        if speed and not equation.spec.count:
            pair = _sampled(model, equation, [[speed, equation.diffusion_tensor[a][a]]])[:, 0]
            widths = axis.widths(axis.locate(model.sample.values[axis.name])[0])
            with unwarned:
                numbers = abs(pair[:, 0] / pair[:, 1]) * widths / axis.degree
            found = max(found, float(np.nanmax(numbers, initial=0)))
    return found


def _sampled(model: Model, equation: Equation, matrix: Matrix) -> np.ndarray:
    """Indexed [point, row, column]."""
    values, zero = own(model.sample.values, equation.name), np.zeros(POINTS)
    with unwarned:
        entries = [[zero + (entry(values) if entry else 0) for entry in row] for row in matrix]
    return np.moveaxis(np.array(entries), -1, 0)
