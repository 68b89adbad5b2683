"""A validated case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from parcut.case.specs.data import DataSpec
from parcut.case.specs.equation import Boundary, EquationSpec, FieldSpec
from parcut.case.specs.initial import InitialSpec
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.output import OutputSpec
from parcut.case.specs.time import SolverSpec, TimeSpec


@dataclass(frozen=True)
class Case:
    """A problem and how to solve it. Make one with ``load_case`` or ``make_case``."""

    name: str
    mesh: MeshSpec
    boundary: Boundary
    equation: EquationSpec
    initial: InitialSpec
    time: TimeSpec
    solver: SolverSpec
    output: OutputSpec
    tables: Mapping[str, Mapping[str, Any]]
    """The case as TOML tables, with defaults and overrides filled in."""
    fields: tuple[FieldSpec, ...] = ()
    """Never empty: a case without ``[fields]`` has the one field ``u``."""
    data: Mapping[str, DataSpec] = field(default_factory=dict)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """About what was given and has no effect, or probably not the one meant."""

    @property
    def has_fields(self) -> bool:
        """Whether it was written with ``[fields]``, which decides the names in its output."""
        return self.fields[0].key != "equation"

    @cached_property
    def members(self) -> tuple[str, ...]:
        """The names of all members of all fields, in the order of the stack."""
        return tuple(name for spec in self.fields for name in spec.members)

    @property
    def dimension(self) -> int:
        return len(self.mesh.cells)
