"""A problem as the tables of a case, in some units and from some origins."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from validation.generated.chance import Chance
from validation.generated.problem import AXES, Field, Problem


@dataclass(frozen=True)
class Units:
    """A quantity of the case is its origin plus its unit times that of the problem."""

    length: float = 1.0
    time: float = 1.0
    begin: float = 0.0
    capacity: float = 1.0
    energy: float = 1.0
    sizes: Mapping[str, float] = field(default_factory=dict)
    offsets: Mapping[str, float] = field(default_factory=dict)
    mirrored: bool = False
    """Whether the problem's x runs backwards."""
    swapped: bool = False
    """Whether the problem's x is the case's y."""

    @classmethod
    def drawn(cls, chance: Chance, problem: Problem) -> "Units":
        if chance.one_in(3):
            return cls()
        time, sizes, offsets = chance.decades(1e-9, 1e7), {}, {}
        for each in problem.fields:
            kelvins = not each.has_origin and chance.one_in(1.5)
            sizes[each.name] = chance.decades(*((0.02, 200) if kelvins else (1e-9, 1e20)))
            offsets[each.name] = 300.0 * kelvins
        begin = chance.choice([0, 0, 1000 * time]) * (not problem.steady)
        length, capacity, energy = (
            chance.decades(*span) for span in [(1e-8, 100), *[(1, 1e7)] * 2]
        )
        return cls(length, time, begin, capacity, energy, sizes, offsets)

    def size(self, name: str) -> float:
        return self.sizes.get(name, 1.0)

    def offset(self, name: str) -> float:
        return self.offsets.get(name, 0.0)

    def value(self, name: str, plain: Any) -> Any:
        return self.offset(name) + self.size(name) * plain


class Writer:
    def __init__(self, problem: Problem, units: Units) -> None:
        self._problem, self._units = problem, units
        self._axes = AXES[::-1] if units.swapped else AXES
        self.lows = (units.length * problem.inner_radius, 0.0)[: problem.dimension]
        self._signs = (-1 if units.mirrored else 1, 1)

    def place(self, axis: int, plain: Any) -> Any:
        backwards = self._signs[axis] < 0
        return self.lows[axis] + self._units.length * (1 - plain if backwards else plain)

    def ordered(self, each_axis: list[Any]) -> list[Any]:
        return each_axis[::-1] if self._units.swapped else each_axis

    def side(self, axis: int, end: int) -> tuple[str, str]:
        return self._axes[axis], ("low", "high")[:: self._signs[axis]][end]

    def tables(self) -> dict[str, Any]:
        """All but the cells, the steps, the solver and the output."""
        problem, units = self._problem, self._units
        fields = {each.name: self._field(each) for each in problem.fields}
        periodic = (
            name for name, is_so in zip(self._axes, problem.periodic, strict=False) if is_so
        )
        tables: dict[str, Any] = {
            "mesh": {"geometry": problem.geometry} if problem.geometry != "cartesian" else {},
            "boundary": dict.fromkeys(periodic, "periodic"),
            "time": {"begin": units.begin, "end": units.begin + units.time},
        }
        if problem.steady:
            tables["time"] = {"steady": True}
        if problem.tables:
            tables["data"] = {name: self._table(name) for name in problem.tables}
        if list(fields) == ["u"]:
            tables["boundary"] |= fields["u"].pop("boundary", {})
            return tables | {"initial": {"u": fields["u"].pop("initial")}, "equation": fields["u"]}
        if problem.energy_density:
            tables["equation"] = {
                "energy_density": self._times(units.energy, problem.energy_density)
            }
        return tables | {"fields": fields}

    def _table(self, name: str) -> dict[str, Any]:
        (argument, points), units = self._problem.tables[name], self._units
        pairs = [
            [units.begin + units.time * at if argument == "t" else units.value(argument, at), value]
            for at, value in points
        ]
        return {"values": pairs, "outside": "hold"}

    def _field(self, field: Field) -> dict[str, Any]:
        units, size = self._units, self._units.size(field.name)
        conserved = field.dynamics == "cahn-hilliard"
        capacity = 1.0 if conserved else units.capacity
        rate = capacity * size / units.time
        table = {
            "count": field.count,
            "initial": field.initial and self._value(field, field.initial),
            "reaction": self._times(rate, field.reaction),
            "source": self._times(rate, field.source),
            "enthalpy": self._times(capacity * size, field.enthalpy),
            "bounds": field.bounds and [units.value(field.name, end) for end in field.bounds],
            "boundary": self._walls(field, rate * units.length) or None,
        }
        if not (conserved or field.enthalpy):
            table["capacity"] = 0 if field.in_equilibrium else self._times(capacity, field.capacity)
        if field.flux:
            pairs = zip(self._signs, field.flux, strict=False)
            table["flux"] = self.ordered(
                [self._times(s * rate * units.length, f) for s, f in pairs]
            )
        if field.dynamics:
            mobility = rate * size / units.energy * (units.length**2 if conserved else 1)
            table["dynamics"], table["mobility"] = (
                field.dynamics,
                self._times(mobility, field.mobility),
            )
            table["gradient_energy"] = (
                units.energy * (units.length / size) ** 2 * field.gradient_energy
            )
        else:
            table["diffusion"] = self._times(rate / size * units.length**2, field.diffusion) or 0
        return {key: value for key, value in table.items() if value is not None}

    def _walls(self, field: Field, flux: float) -> dict[str, Any]:
        walls: dict[str, Any] = {}
        for (axis, end), (kind, formula) in field.walls.items():
            name, side = self.side(axis, end)
            data = (
                self._value(field, formula) if kind == "dirichlet" else self._times(flux, formula)
            )
            walls.setdefault(name, {})[side] = {kind: data}
        return walls

    def _value(self, field: Field, formula: str) -> str:
        offset, size = self._units.offset(field.name), self._units.size(field.name)
        return f"{offset!r} + {self._times(size, formula)}"

    def _times(self, factor: float, formula: str | None) -> str | None:
        pattern = r"\b([a-z]+)\(([a-z]+)\)|\b[a-z]+\b"
        return formula and f"{factor!r}*({re.sub(pattern, self._plain, formula)})"

    def _plain(self, match: re.Match[str]) -> str:
        """One of the problem's quantities, in terms of the case's."""
        (function, argument), word, units = match.groups(), match[0], self._units
        if function in self._problem.tables:
            return word
        if function == "dt":
            return f"({word}*{units.time / units.size(argument)!r})"
        if function in ("dx", "dy"):
            axis = AXES.index(function[1])
            factor = self._signs[axis] * units.length / units.size(argument)
            return f"(d{self._axes[axis]}({argument})*({factor!r}))"
        if function:
            return f"{function}({self._times(1.0, argument)})"
        if word in ("x", "y"):
            axis = AXES.index(word)
            length = self._signs[axis] * units.length
            return f"(({self._axes[axis]} - {self.place(axis, 0)!r})/({length!r}))"
        if word == "t":
            return f"((t - {units.begin!r})/{units.time!r})"
        if word in (each.name for each in self._problem.fields):
            return f"(({word} - {units.offset(word)!r})/{units.size(word)!r})"
        return word
