"""Several formulas of a case in one fused pass over memory."""

from collections.abc import Sequence
from operator import is_not

from parcut.case.specs.case import Case
from parcut.case.specs.equation import FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.expressions.composition import composed
from parcut.expressions.formulas import Expression
from parcut.expressions.fused import Fused
from parcut.expressions.recent import recent
from parcut.expressions.windows import Windows
from parcut.model.formulas import Values, own
from parcut.space.grid.lobatto import Array

Output = tuple[FieldSpec | None, Formula | None]
"""A formula, or None for 0, and the field whose members it has a value for, if any."""


class Evaluation:
    """The formulas share their common parts, such as a family's sums.

    A Python function is called first, and its result is an input of the pass. ``arrays`` names
    the variables that have a value at each node, beside the fields and their derivatives.
    """

    def __init__(self, case: Case, outputs: Sequence[Output], arrays: Sequence[str] = ()) -> None:
        families = families_of(case)
        self._calls: dict[str, Formula] = {}
        formulas = []
        for field, formula in outputs:
            if not isinstance(formula, Expression):
                name = f"{field.name if field else 'python'}.call {len(self._calls)}"
                self._calls |= {name: formula} if formula else {}
                formula = composed("f", {"f": name if formula else 0.0}, families)
            formulas.append(formula)
        derived = {name for each in formulas for name in each.variables if "." in name}
        derived -= {f"{name}.i" for name in families}
        given = [*(field.name for field in case.fields), *arrays, *sorted(derived)]
        counts = [field.count if field else None for field, _ in outputs]
        self._layout = counts, given, AXES[: case.dimension]
        self._formulas, self._fused = formulas, _fused(formulas, *self._layout)
        windows = [Windows(each, case.time.begin, case.time.end) for each in formulas]
        self._windows = windows if any(len(each.starts) > 1 for each in windows) else []
        self.temporaries = self._fused.temporaries + len(self._calls)
        """How many arrays it makes on the way."""

    def __call__(self, values: Values, shape: tuple[int, ...], outs: list[Array]) -> bool:
        """Fill an array for each output, and return whether they are all finite."""
        if self._calls:
            values = values | {
                name: call(own(values, name.partition(".")[0]))
                for name, call in self._calls.items()
            }
        if self._windows:
            formulas = [each.at(values["t"]) for each in self._windows]
            if any(map(is_not, formulas, self._formulas)):
                self._formulas, self._fused = formulas, Fused(formulas, *self._layout)
        return self._fused(values, shape, outs)


@recent
def _fused(
    formulas: list[Expression], counts: list[int | None], given: list[str], axes: Sequence[str]
) -> Fused:
    return Fused(formulas, counts, given, axes)


def families_of(case: Case) -> dict[str, int]:
    return {field.name: field.count for field in case.fields if field.count}
