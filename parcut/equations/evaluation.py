"""Some formulas of a case, and the arithmetic around them, in one fused pass. Needs no MPI."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES
from parcut.equations.variables import own
from parcut.expressions.composition import Part, composed
from parcut.expressions.formulas import Expression
from parcut.expressions.fused import Fused
from parcut.space.grid.lobatto import Array

Values = dict[str, Any]
"""What a formula may ask for: coordinates, the time, alpha and the fields."""
Callback = Callable[[Values], Any]


class Term(NamedTuple):
    """One result: ``text``, with each name replaced by its part."""

    field: FieldSpec | None
    """The one whose members it has, if it has any."""
    text: str
    parts: Mapping[str, Part | Callback]


class Evaluation:
    """Terms share their common parts, such as a family's sums. A Python function is called
    first, and its result is an input of the pass. So are the variables in ``arrays``."""

    def __init__(self, case: Case, terms: Sequence[Term], arrays: Sequence[str] = ()) -> None:
        families = {field.name: field.count for field in case.fields if field.count}
        self._calls: list[tuple[str, Callback, str]] = []
        formulas = [composed(term.text, self._named(term), families) for term in terms]
        counts = [term.field.count if term.field else None for term in terms]
        given = [*(field.name for field in case.fields), *arrays, *(c[0] for c in self._calls)]
        self._fused = Fused(formulas, counts, given, AXES[: case.dimension])
        self.temporaries = self._fused.temporaries + len(self._calls)
        """How many arrays it makes on the way."""

    def _named(self, term: Term) -> dict[str, Part]:
        owner, parts = term.field.name if term.field else "", dict[str, Part]()
        for name, part in term.parts.items():
            if callable(part) and not isinstance(part, Expression):
                parts[name] = variable = shaped_like(term.field, f"call {len(self._calls)}")
                self._calls.append((variable, part, owner))
            else:
                parts[name] = part
        return parts

    def __call__(self, values: Values, shape: tuple[int, ...], outs: list[Array]) -> bool:
        """Fill an array for each term, and return whether they are all finite."""
        if self._calls:
            values = values | {name: call(own(values, owner)) for name, call, owner in self._calls}
        return self._fused(values, shape, outs)


def shaped_like(field: FieldSpec | None, what: str) -> str:
    """A name for a variable that has the field's members. The graph knows a family's by the dot."""
    return f"{field.name}{'.' if field.count else ' '}{what}" if field else what
