"""The unknowns of the Jacobian, and how many entries it will have."""

from collections.abc import Sequence

from parcut.model.equation import Equation
from parcut.model.formulas import GRADIENTS, mixes_members
from parcut.model.model import Model
from parcut.model.terms.kinds import Diffusion, Term, WeakForm
from parcut.solvers.choice import Shape


def slots_of(equations: Sequence[Equation]) -> tuple[dict[str, int], int]:
    """The first slot of each unknown, fields before forces, and the number of slots."""
    counts = {equation.name: equation.count for equation in equations}
    counts |= {f"{each.name}.force": each.count for each in equations if each.force}
    first, found = 0, {}
    for name, count in counts.items():
        found[name], first = first, first + count
    return found, first


def matrix_shape(model: Model, equations: Sequence[Equation]) -> Shape:
    counts = {equation.name: equation.count for equation in equations}
    entries = sum(
        equation.count * (1 + sum(_entries(term, equation, counts) for term in terms))
        for equation in equations
        for terms in filter(None, (equation.terms, equation.force))
    )
    sizes, slots = tuple(axis.size for axis in model.axes), slots_of(equations)[1]
    return Shape(sizes, model.case.mesh.degree, slots, max(entries, slots))


def _entries(term: Term, equation: Equation, counts: dict[str, int]) -> float:
    """What it adds to one row. Entries that two terms share are counted twice, as they are held."""
    line, dimension = equation.case.mesh.degree + 1, equation.case.dimension
    if isinstance(term, Diffusion):
        return dimension * line
    tests = [(0, formula) for formula in term.formulas]
    if isinstance(term, WeakForm):
        tests = [(a, formula) for a, formula in enumerate((term.value, *term.flux)) if formula]
    entries = 0.0
    for test, formula in tests:
        for variable in formula.variables:
            field, mark = variable.partition(".")[0], variable.rpartition(".")[2]
            if field in counts and not variable.endswith(".i"):
                trial = 1 + GRADIENTS.index(mark) if "." in variable and mark in GRADIENTS else 0
                diagonal = field == equation.name and not mixes_members(formula)
                entries += line ** len({test, trial} - {0}) * (1 if diagonal else counts[field])
    return entries
