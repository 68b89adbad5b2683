import numpy as np
import pytest
from support import dense
from support.meshes import KINDS, box

from parcut.space.grid import lobatto
from parcut.space.operators.medium import Medium


@pytest.mark.parametrize("degree", range(1, 17))
def test_the_rule_is_exact_to_degree_2r_minus_1_and_no_further(degree):
    nodes, weights = lobatto.rule(degree)
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, 2 * degree)
    integrals = weights @ legendre
    np.testing.assert_allclose(integrals[:-1], np.eye(2 * degree)[0], atol=1e-14)
    assert abs(integrals[-1]) > 0.1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("cells", "degree"), [(1, 1), (1, 5), (2, 2), (7, 1), (8, 3), (3, 16)])
def test_operator_and_masses_match_the_dense_reference(kind, cells, degree):
    (axis,) = box(kind, [cells], degree)
    matrix, mass = dense.line(axis)
    np.testing.assert_allclose(axis.weights(np.arange(axis.size)), mass, rtol=1e-12)
    stiffness, masses = Medium((axis,)).line(0)
    found = -stiffness.toarray() / masses[:, None]
    np.testing.assert_allclose(found, matrix, atol=1e-12 * axis.largest_rate)
    assert -np.linalg.eigvals(matrix).real.min() <= axis.largest_rate * (1 + 1e-12)


@pytest.mark.parametrize("degree", range(1, 17))
def test_the_largest_rate_is_attained(degree):
    (axis,) = box("p", [6], degree)
    largest = -np.linalg.eigvals(dense.line(axis)[0]).real.min()
    assert axis.largest_rate == pytest.approx(largest, rel=1e-11)
