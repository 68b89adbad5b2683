"""The tables ``[data.NAME]``, validated."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from parcut.case.data.files import DataFile
from parcut.errors import InputError
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.program import compile_program
from parcut.expressions.tables.coverage import Coverage
from parcut.expressions.tables.curve import Curve
from parcut.expressions.tables.grid import Grid
from parcut.expressions.tokens import ExpressionError

TEXT_KEYS = ("decimal", "dates", "gaps")
KEYS = ("values", "file", "columns", "domain", "interpolation", "outside", *TEXT_KEYS)


@dataclass(frozen=True)
class DataSpec:
    """Two are equal if they give the same function."""

    function: Curve | Grid
    file: DataFile = field(compare=False)
    """For ``values``, a .npy file in memory."""
    settings: Mapping[str, Any] = field(compare=False)
    """The keys, with their defaults filled in."""
    doubt: str | None = field(default=None, compare=False)
    """A warning about it."""
    constants: dict[str, float] = field(default_factory=dict, compare=False)
    """Its values at the constant arguments that formulas use. A stored case records them."""

    @property
    def arguments(self) -> tuple[str, ...]:
        grid = self.function
        return tuple("xyz"[: len(grid.domain)]) if isinstance(grid, Grid) else ("a",)

    def node(self, graph: Graph, *arguments: int) -> int:
        """The node of a call. At constant arguments it is a constant."""
        node = self.function.node(graph, *arguments)
        point = [graph.value(argument) for argument in arguments]
        if None in point:
            return node
        call = Expression("", compile_program(graph, node))
        try:
            for _, complaint in Coverage(call).misses({}, surely=True):
                raise ExpressionError(complaint)
            value = call({})
        except InputError:
            if (value := self.file.known_constants.get(str(point))) is None:
                raise
        self.constants[str(point)] = value
        return graph.constant(value)
