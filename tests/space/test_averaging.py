"""Formulas at nodes where cells meet."""

import numpy as np
import pytest

from parcut.expressions.composition import composed
from parcut.space.grid.axis import Axis
from parcut.space.interfaces.averaging import at_nodes
from parcut.space.interfaces.sides import cell_points

RING = Axis("x", 0, 1, 8, 3, periodic=True)
GRADED = Axis("x", 0, 1, 5, 3, periodic=True, stretches=((0.25, 3), (1, 2)))


@pytest.mark.parametrize("axis", [RING, GRADED])
@pytest.mark.parametrize(
    ("text", "integral"), [("x < 0.25", 0.25), ("u*(x <= 0.25)", 0.5), ("t*x^2", 1), ("x", 0.5)]
)
def test_nodes_and_cells_give_the_exact_integral(axis, text, integral):
    formula, state, nodes = composed(text, {}), {"u": 2.0, "t": 3.0}, np.arange(axis.size)
    seen = at_nodes(formula, [axis])(state | {"x": axis.nodes(nodes)})
    assert axis.weights(nodes) @ seen == pytest.approx(integral, rel=1e-10)
    cells = np.arange(axis.cells)
    own = formula(state | {"x": cell_points(axis, cells)})
    assert (axis.cell_rules(cells)[1] * own).sum() == pytest.approx(integral, rel=1e-10)


@pytest.mark.parametrize(
    "text", ["u^3", "log(u)*sin(6.283185307179586*(40*x - t/1e9))", "0.3 < x < 0.4", "x*(1 - x)"]
)
def test_a_formula_with_no_jump_on_a_border_stays_as_it_is(text):
    formula = composed(text, {})
    assert at_nodes(formula, [RING]) is formula
