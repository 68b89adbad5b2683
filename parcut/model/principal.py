"""The terms with derivatives as an exponential scheme sees them.

Such a scheme keeps a constant multiple of the Laplacian in the exponential, and treats the rest
explicitly. That is stable at any stiffness if the constant is over half of the largest diffusivity.
"""

import math
from collections.abc import Sequence

import numpy as np

from parcut.case.specs.formula import Formula
from parcut.expressions.graph import field_of
from parcut.model.equation import Equation
from parcut.model.evaluation import families_of
from parcut.model.formulas import Part, Values, combined, slope
from parcut.model.linear import ConservedPart, LinearPart, Separated
from parcut.model.terms.kinds import Diffusion, Pointwise
from parcut.space.grid.axis import Axis
from parcut.space.operators.medium import Medium, make_medium
from parcut.space.transforms.lines import lines_of

LONGEST_DENSE_AXIS = 1025
"""Nodes. By the count of operations, a dense transform along a longer axis costs more than a solve
with sparse factors."""


def medium_of(
    equation: Equation,
    axes: Sequence[Axis],
    diffusion: Sequence[float | Formula],
    capacity: float | Formula = 1.0,
) -> Medium:
    spec, shared = equation.spec, equation.case.boundary
    keys = [(spec.side_key(a, 0, shared), spec.side_key(a, 1, shared)) for a in range(len(axes))]
    return make_medium(axes, diffusion, capacity, equation.boundary, spec.key, keys)


def linear_part(equation: Equation, axes: Sequence[Axis], sample: Values | None) -> LinearPart:
    """A quasilinear equation gets a uniform medium, near the coefficient of its ``sample``."""
    spec, members = equation.spec, equation.members
    capacity = spec.capacity if equation.has_steady_capacity and spec.capacity != 0 else 1.0
    steady = [term for term in equation.explicit_terms if isinstance(term, Diffusion)]
    diffusion: Sequence[float | Formula] = steady[0].coefficients if steady else [0.0] * len(axes)
    mobility, constant = spec.mobility, 0.0
    if equation.in_equilibrium:
        diffusion = [0.0] * len(axes)
    elif equation.is_quasilinear:
        assert sample is not None
        # Where nothing diffuses yet, any unit will do, since the run renews the coefficient.
        time = equation.case.time
        unit = (axes[0].high - axes[0].low) ** 2 / (1.0 if time.steady else time.span)
        largest = diffusivity(equation, with_mobility=not equation.is_conserved)
        constant = _typical(largest, sample) or unit
        diffusion = [constant * equation.diffuses(a) for a in range(len(axes))]
        mobility = mobility if isinstance(mobility, float) else _typical(mobility, sample) or 1.0
    medium = medium_of(equation, axes, diffusion, capacity)
    if equation.is_conserved:
        assert isinstance(mobility, float) and isinstance(diffusion[0], float)
        scaled = mobility / diffusion[0]
        return ConservedPart(medium, members, scaled, diffusivity=constant * mobility)
    return LinearPart(medium, members, diffusivity=constant)


def separated(equation: Equation, axes: Sequence[Axis]) -> Separated | None:
    """The operator of a field in equilibrium, if a transform solves for it alone.

    In 1D a sparse solve is faster.
    """
    resting = {field.name for field in equation.case.fields if field.capacity == 0}
    medium, decay = None, 0.0
    for term in equation.terms:
        used = resting.intersection(map(field_of, term.variables))
        if isinstance(term, Diffusion) and medium is None:
            medium = medium_of(equation, axes, term.coefficients)
        elif isinstance(term, Pointwise) and used == {equation.name} and not equation.spec.count:
            if (rate := slope(term.formula, equation.spec)) is None or rate.variables:
                return None
            decay -= float(rate({}))
        elif used or isinstance(term, Diffusion):
            return None
    if medium is None or len(axes) == 1 or decay < 0:
        return None
    if not (medium.separable and all(axis.diffusion for axis in medium.axes)):
        return None
    dense = [line.axis.size for line in lines_of(medium)[0] if line.is_dense]
    return Separated(medium, decay) if max(dense, default=0) <= LONGEST_DENSE_AXIS else None


def diffusivity(equation: Equation, with_mobility: bool = True) -> Formula | None:
    """A bound on the diffusion tensor's eigenvalues, by Gershgorin's theorem.

    It is over a capacity that changes, but not over a steady one, which the medium holds.
    """
    parts: dict[str, Part] = {}
    rows = []
    for a, row in enumerate(equation.diffusion_tensor):
        entries = {f"k{a}{b}": entry for b, entry in enumerate(row) if entry}
        parts |= entries
        rows += [" + ".join(f"abs({name})" for name in entries)] if entries else []
    if not rows:
        return None
    parts["m"] = equation.spec.mobility if equation.force and with_mobility else 1.0
    parts["c"] = 1.0 if equation.has_steady_capacity else equation.capacity
    largest = rows[0] if len(rows) == 1 else f"max({', '.join(rows)})"
    return combined(f"({largest})*m/c", parts, families_of(equation.case))


def transport_rate(equation: Equation, axes: Sequence[Axis]) -> Formula | None:
    """The size of the imaginary rates that advection has, for the step of an explicit scheme.

    A wave of wavenumber k turns at the rate v·k. Diffusion D damps all that turn faster than v²/D.
    """
    parts: dict[str, Part] = {"c": equation.capacity}
    rates = []
    for a, (axis, speed) in enumerate(zip(axes, equation.velocity, strict=True)):
        if speed:
            parts |= {f"v{a}": speed, f"k{a}": math.sqrt(axis.largest_rate)}
            parts[f"d{a}"] = equation.diffusion_tensor[a][a] or 0.0
            rates.append(f"abs(v{a})*min(k{a}, abs(v{a})/max(d{a}, 1e-300))")
    if not rates or equation.in_equilibrium:
        return None
    return combined(f"({' + '.join(rates)})/c", parts, families_of(equation.case))


def _typical(formula: Formula | None, sample: Values) -> float:
    """Its largest value, as a power of 2 so that the choice of the points hardly matters."""
    values = np.ravel(formula(sample)) if formula else np.zeros(1)
    largest = float(values[np.isfinite(values)].max(initial=0))
    return 2.0 ** round(math.log2(largest)) if largest > 0 else 0.0
