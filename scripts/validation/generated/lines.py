"""The reference: a method of lines that shares no code and no discretisation with parcut.

In space it is the local discontinuous Galerkin method, on the Gauss points of a few cells of high
degree. In time it is SciPy's BDF. Energies and enthalpies are differentiated by a complex step.
Arrays are indexed [member, x, y, batch], where a batch is several states at once.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy import integrate, interpolate, linalg

from validation.generated.problem import AXES, Field, Problem

Array = np.ndarray
Values = dict[str, Any]

FUNCTIONS = {
    name: getattr(np, name) for name in ("exp", "sin", "cos", "tanh", "sqrt", "where", "pi")
}
FUNCTIONS["sum"] = lambda members: members.sum(axis=0, keepdims=True)
POWERS = {"cartesian": 0, "cylindrical": 1, "spherical": 2}
FULL_ANGLES = (1.0, 2 * math.pi, 4 * math.pi)
COMPLEX_STEP, REAL_STEP = 1e-30, 1e-7
STEADY_TIME = 1e4
"""Every generated problem with a steady state has reached it by then."""


@cache
def _compiled(formula: str) -> Any:
    python = re.sub(r"\b(d[xyt])\((\w+)\)", r"\1_\2", formula).replace("^", "**")
    return compile(python, formula, "eval")


def evaluate(formula: str, values: Values) -> Any:
    return eval(_compiled(formula), FUNCTIONS, values)


def functions_of(problem: Problem) -> Values:
    def function(points: Sequence[tuple[float, float]]) -> Callable[[Array], Array]:
        arguments, values = np.transpose(points)
        return lambda at: np.interp(at, arguments, values)

    return {name: function(table.points) for name, table in problem.tables.items()}


def _derivative(formula: str, values: Values, name: str) -> Array:
    """By each member of the variable."""
    at, rows = values[name], []
    for unit in np.eye(len(at)).reshape(len(at), -1, 1, 1, 1):
        moved = evaluate(formula, values | {name: at + 1j * COMPLEX_STEP * unit})
        rows.append(np.broadcast_to(np.imag(moved), (1, *at.shape[1:])) / COMPLEX_STEP)
    return np.concatenate(rows)


def _along(matrix: Array, values: Array, axis: int) -> Array:
    if axis:
        return matrix @ values
    count, nodes, *rest = values.shape
    return (matrix @ values.reshape(count, nodes, -1)).reshape(count, -1, *rest)


class Line:
    """One axis. At a border the field is taken from below and the flux from above."""

    def __init__(self, problem: Problem, axis: int, cells: int, order: int) -> None:
        self.cells, self.order = cells, order
        points, weights = legendre.leggauss(order)
        self.to_modes = np.linalg.inv(legendre.legvander(points, order - 1))
        self.points = ((np.arange(cells)[:, None] + (points + 1) / 2) / cells).ravel()
        power = 0 if axis else POWERS[problem.geometry]
        areas = FULL_ANGLES[power] * (problem.inner_radius + np.linspace(0, 1, cells + 1)) ** power
        self.weights = FULL_ANGLES[power] * (problem.inner_radius + self.points) ** power
        self.weights *= np.tile(weights, cells) / (2 * cells)
        slopes = legendre.legval(points, legendre.legder(self.to_modes)).T * 2 * cells
        ends = legendre.legvander([-1, 1], order - 1) @ self.to_modes
        below, above = (np.kron(np.eye(cells), end) for end in ends)
        jumps = below - np.roll(above, 1, axis=0)
        jumps[0] *= problem.periodic[axis]
        lift = below.T * areas[:-1] / self.weights[:, None]
        self.gradient = np.kron(np.eye(cells), slopes) + lift @ jumps
        self.divergence = -self.gradient.T * self.weights / self.weights[:, None]
        self.traces = below[:1], above[-1:]
        self.lifts = lift[:, :1], above[-1:].T * areas[-1] / self.weights[:, None]

    def interpolation(self, places: Array) -> Array:
        cell = np.clip((places * self.cells).astype(int), 0, self.cells - 1)
        local = legendre.legvander(2 * (places * self.cells - cell) - 1, self.order - 1)
        matrix = np.zeros((len(places), self.cells, self.order))
        matrix[np.arange(len(places)), cell] = local @ self.to_modes
        return matrix.reshape(len(places), -1)


class Equations:
    """The problem as ordinary differential equations for the fields that are not in equilibrium."""

    def __init__(self, problem: Problem, cells: int, order: int) -> None:
        self.problem = problem
        counts = (cells, max(cells // 2, 1))[: problem.dimension]
        self.lines = [Line(problem, axis, count, order) for axis, count in enumerate(counts)]
        self.shape = (*(len(line.points) for line in self.lines), 1)[:2]
        self._evolving = [field for field in problem.fields if not field.in_equilibrium]
        self._known = functions_of(problem)
        for axis, line in enumerate(self.lines):
            self._known[AXES[axis]] = line.points.reshape(1, -1, *[1] * (2 - axis))
        for field in (field for field in problem.fields if field.count):
            self._known["i"] = np.arange(1.0, len(field.members) + 1).reshape(-1, 1, 1, 1)
        self._inverses: dict[str, Array] = {}

    def initial(self) -> Array:
        fields = (self._full(f, evaluate(f.initial, self._known), 1) for f in self._evolving)
        return np.concatenate(list(fields)).ravel()

    def values(self, time: Any, states: Array) -> Values:
        """All that a formula may use, for states indexed [unknown, batch]."""
        values, first = self._known | {"t": time}, 0
        stack = states.reshape(-1, *self.shape, states.shape[1])
        for field in self._evolving:
            values[field.name] = stack[first : first + len(field.members)]
            first += len(field.members)
        for field in self._evolving:
            self._add_gradient(field, values)
        for field in (field for field in self.problem.fields if field.in_equilibrium):
            self._balance(field, values, states.shape[1])
        return values

    def rates(self, time: float, states: Array) -> Array:
        values, rates = self.values(time, states), []
        for field in self._evolving:
            rates.append(self._right_side(field, values) / self.capacity(field, values))
            values[f"dt_{field.name}"] = rates[-1]
        return np.concatenate(rates).reshape(states.shape)

    def jacobian(self, time: float, state: Array) -> Array:
        steps = REAL_STEP * np.eye(len(state), len(state) + 1)
        rates = self.rates(time, state[:, None] + steps)
        return (rates[:, :-1] - rates[:, -1:]) / REAL_STEP

    def capacity(self, field: Field, values: Values) -> Any:
        if field.enthalpy:
            return _derivative(field.enthalpy, values, field.name)
        return evaluate(field.capacity, values)

    def integral(self, values: Array) -> Array:
        """Indexed [member, batch]."""
        for axis, line in enumerate(self.lines):
            values = _along(line.weights[None], values, axis)
        return values[:, 0, 0]

    def roughness(self, values: Array) -> Array:
        """For each state of the batch, the largest Legendre coefficient of the top degree in x."""
        line = self.lines[0]
        top = np.kron(np.eye(line.cells), line.to_modes[-1])
        return abs(_along(top, values, 0)).max(axis=(0, 1, 2))

    def flow(self, field: Field, values: Values, axis: int, end: int) -> Array:
        """What enters through a wall in unit time."""
        inflow = self._inflow(field, values, axis, end, self._flux(field, values, axis))
        return self.integral(_along(self.lines[axis].lifts[end], inflow, axis))

    def _full(self, field: Field, values: Any, batch: int) -> Array:
        return np.broadcast_to(values, (len(field.members), *self.shape, batch))

    def _on_wall(self, values: Values, axis: int, end: int) -> Values:
        trace = self.lines[axis].traces[end]
        names = (field.name for field in self.problem.fields if field.name in values)
        return values | {n: _along(trace, values[n], axis) for n in names} | {AXES[axis]: end}

    def _add_gradient(self, field: Field, values: Values) -> None:
        for axis, line in enumerate(self.lines):
            gradient = _along(line.gradient, values[field.name], axis)
            for end in (0, 1):
                if (wall := field.walls.get((axis, end))) and wall.kind == "dirichlet":
                    there = self._on_wall(values, axis, end)
                    gap = evaluate(wall.formula, there) - there[field.name]
                    gradient += (2 * end - 1) * _along(line.lifts[end], gap, axis)
            values[f"d{AXES[axis]}_{field.name}"] = gradient

    def _flux(self, field: Field, values: Values, axis: int) -> Array:
        gradient = values[f"d{AXES[axis]}_{field.name}"]
        carried = evaluate(field.flux[axis], values) if field.flux else 0
        return carried - evaluate(field.diffusion or "0", values) * gradient

    def _inflow(self, field: Field, values: Values, axis: int, end: int, flux: Array) -> Array:
        wall, line = field.walls[axis, end], self.lines[axis]
        there = self._on_wall(values, axis, end)
        given = evaluate(wall.formula, there)
        if wall.kind == "flux":
            return given + 0 * there[field.name]
        penalty = line.cells * line.order * evaluate(field.diffusion, there)
        outward = (2 * end - 1) * _along(line.traces[end], flux, axis)
        return penalty * (given - there[field.name]) - outward

    def _right_side(self, field: Field, values: Values) -> Array:
        total = sum(evaluate(each, values) for each in (field.reaction, field.source) if each)
        if field.dynamics:
            return total + self._gradient_flow(field, values)
        for axis, line in enumerate(self.lines):
            flux = self._flux(field, values, axis)
            total = total - _along(line.divergence, flux, axis)
            for end in (end for end in (0, 1) if (axis, end) in field.walls):
                total += _along(line.lifts[end], self._inflow(field, values, axis, end, flux), axis)
        return total

    def _gradient_flow(self, field: Field, values: Values) -> Array:
        density, mobility = self.problem.energy_density, evaluate(field.mobility, values)
        potential = _derivative(density, values, field.name)
        for axis, line in enumerate(self.lines):
            name = f"d{AXES[axis]}_{field.name}"
            slope = field.gradient_energy * values[name]
            if f"d{AXES[axis]}({field.name})" in density:
                slope = slope + _derivative(density, values, name)
            potential -= _along(line.divergence, slope, axis)
        if field.dynamics == "allen-cahn":
            return -mobility * potential
        return sum(
            _along(line.divergence, mobility * _along(line.gradient, potential, axis), axis)
            for axis, line in enumerate(self.lines)
        )

    def _balance(self, field: Field, values: Values, batch: int) -> None:
        """Add a field in equilibrium. Its equation is linear in it, with constant coefficients."""

        def residual(values: Values, guess: Array) -> Array:
            values[field.name] = guess.reshape(1, *self.shape, -1)
            self._add_gradient(field, values)
            return self._right_side(field, values).reshape(size, -1)

        size = math.prod(self.shape)
        if field.name not in self._inverses:
            one = {k: v[..., :1] if np.ndim(v) else v for k, v in values.items()}
            columns = residual(one, np.eye(size, size + 1))
            self._inverses[field.name] = linalg.inv(columns[:, :-1] - columns[:, -1:])
        residual(values, -self._inverses[field.name] @ residual(values, np.zeros((size, batch))))


@dataclass
class Reference:
    """A solved problem. Each piece lies between two breaks, and holds its times and states."""

    problem: Problem
    cells: int
    order: int
    pieces: list[tuple[Array, Array]]

    @classmethod
    def solve(cls, problem: Problem, cells: int, order: int, tolerance: float) -> "Reference":
        equations, pieces = Equations(problem, cells, order), []
        state = equations.initial()
        for begin, end in pairwise([0, *sorted(problem.breaks), _end(problem)]):
            inside = begin + 1e-12, end - 1e-12
            found = integrate.solve_ivp(
                equations.rates,
                inside,
                state,
                "BDF",
                vectorized=True,
                jac=equations.jacobian,
                rtol=tolerance,
                atol=tolerance / 100,
                max_step=_end(problem) / 50,
            )
            if not found.success:
                raise ArithmeticError(found.message)
            pieces.append((found.t, found.y))
            state = found.y[:, -1]
        return cls(problem, cells, order, pieces)

    def at(self, times: Array) -> tuple[Equations, Values]:
        """The values at these times, along the batch. At a break, those just before it."""
        times, states = _end(self.problem) * times, np.empty((len(self.pieces[0][1]), len(times)))
        belongs = np.searchsorted(np.sort(self.problem.breaks) + 1e-7, times)
        for number, (known, values) in enumerate(self.pieces):
            times = np.where(belongs == number, np.clip(times, known[0], known[-1]), times)
            spline = interpolate.make_interp_spline(known, values, min(5, len(known) - 1), axis=1)
            states[:, belongs == number] = spline(times[belongs == number])
        equations = Equations(self.problem, self.cells, self.order)
        return equations, equations.values(times.reshape(1, 1, 1, -1), states)


def on_grid(equations: Equations, values: Array, places: Sequence[Array]) -> Array:
    for axis, (line, along) in enumerate(zip(equations.lines, places, strict=True)):
        values = _along(line.interpolation(along), values, axis)
    return values


def _end(problem: Problem) -> float:
    return STEADY_TIME if problem.steady else 1.0
