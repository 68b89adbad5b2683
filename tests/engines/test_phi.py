from decimal import Decimal, localcontext
from math import factorial

import numpy as np
import pytest

from parcut.engines.phi import phi


def exact(z, j):
    if z == 0:
        return 1 / factorial(j)
    with localcontext(prec=200):
        z = Decimal(z)
        return float((z.exp() - sum(z**n / factorial(n) for n in range(j))) / z**j)


@pytest.mark.parametrize("highest", range(10))
def test_phi_is_accurate_from_zero_to_very_stiff(highest):
    z = -np.concatenate([[0], np.logspace(-12, 5, 35), np.arange(0.25, 6, 0.25)])
    expected = [[exact(value, j) for value in z] for j in range(highest + 1)]
    np.testing.assert_allclose(phi(z, highest), expected, rtol=1e-13, atol=1e-300)
