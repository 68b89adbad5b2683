"""The two parts of a flux such as laser(x, t) - s·u⁴. Needs no MPI."""

from collections.abc import Collection

from parcut.case.specs.formula import Formula
from parcut.expressions.formulas import Expression
from parcut.expressions.graph import Graph
from parcut.expressions.program import compile_program
from parcut.space.interfaces.sides import inputs_of

_Parts = tuple[int | None, int | None]
"""The nodes of the terms without the fields and of the others, or None for no terms."""


def parts_of(flux: Formula, fields: Collection[str]) -> list[Formula]:
    """Formulas that add up to it. Terms that move in time and use no field come apart.

    Those are known beforehand, so a scheme can follow them inside a step and need not extrapolate.
    """
    if not isinstance(flux, Expression) or flux.variables.isdisjoint(fields):
        return [flux]
    nodes, graph = flux.program.nodes, Graph(flux.program.families)
    indices = graph.copied(nodes)
    parts: dict[int, _Parts] = {}
    for index, inputs in zip(indices, inputs_of(nodes), strict=True):
        parts[index] = (index, None) if inputs.isdisjoint(fields) else _parted(graph, index, parts)
    roots = [root for root in parts[indices[-1]] if root is not None]
    found = [Expression(flux.text, compile_program(graph, root)) for root in roots]
    return [*found] if len(found) == 2 and "t" in found[0].variables else [flux]


def _parted(graph: Graph, index: int, parts: dict[int, _Parts]) -> _Parts:
    kind, operands, _ = graph.nodes[index]
    zero = graph.constant(0.0)
    linear = {"negate": [0], "+": [0, 1], "-": [0, 1], "/": [0], "where": [1, 2]}.get(kind, [])
    if kind == "*":
        linear = [int(parts[operands[0]][1] is None)]
    factors = [operand for n, operand in enumerate(operands) if n not in linear]
    if not linear or any(parts[factor][1] is not None for factor in factors):
        return None, index

    def part(which: int) -> int | None:
        terms = {n: parts[operands[n]][which] for n in linear}
        if all(term is None for term in terms.values()):
            return None
        chosen = (terms.get(n, operand) for n, operand in enumerate(operands))
        return graph.apply(kind, *(zero if term is None else term for term in chosen))

    # h(t)·(T - u) stays whole, so that it still vanishes at u = T.
    moving = any(graph.nodes[n][::2] == ("variable", "t") for n in graph.needed(factors))
    return (None, index) if moving else (part(0), part(1))
