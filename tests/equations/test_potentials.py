from decimal import Decimal, localcontext

import numpy as np
import pytest
from support.problems import solved
from validation.published import ALPHA

from parcut.model.potentials import FloryHuggins, GinzburgLandau


def precise_well(theta, theta_c):
    """By bisection in 80 digits."""
    with localcontext(prec=80):
        low, high = Decimal(0), Decimal(1)
        for _ in range(150):
            a = (low + high) / 2
            inside = Decimal(theta) * ((1 + a) / (1 - a)).ln() / 2 < Decimal(theta_c) * a
            low, high = (a, high) if inside else (low, a)
        return float(low)


def test_the_papers_well():
    assert FloryHuggins(1, 0.25, 1).alpha == pytest.approx(ALPHA, abs=2e-16)


@pytest.mark.parametrize(
    "theta", [1 - 2e-16, 1 - 1e-12, 1 - 1e-6, 0.97, 0.979, 0.98, 0.5, 0.1, 0.06, 0.053, 0.01, 1e-9]
)
@pytest.mark.parametrize("theta_c", [1, 300])
def test_the_well_is_right_near_zero_and_one(theta, theta_c):
    alpha = FloryHuggins(1, theta * theta_c, theta_c).alpha
    assert 0 < alpha < 1
    assert alpha == pytest.approx(precise_well(theta * theta_c, theta_c), rel=1e-14, abs=0)
    if alpha > 0.999:
        assert abs(alpha - precise_well(theta * theta_c, theta_c)) < 1e-15


@pytest.mark.parametrize("seed", range(5))
def test_force_and_curvature_are_derivatives_of_the_energy(seed):
    random = np.random.default_rng(seed)
    epsilon, theta = random.uniform(0.1, 2), random.uniform(0.2, 0.9)
    u, h = random.uniform(-0.95, 0.95, 20), 1e-4
    for potential in GinzburgLandau(epsilon), FloryHuggins(epsilon, theta, 1):
        below, here, above = (potential.energy({"u": u + shift}) for shift in (-h, 0, h))
        force, at_well = (potential.force({"u": value}) for value in (u, potential.alpha))
        slack = 1e-5 / epsilon**2
        assert force == pytest.approx((below - above) / (2 * h), abs=slack)
        curvatures = [potential.curvature(value) for value in u]
        assert curvatures == pytest.approx((below - 2 * here + above) / h**2, abs=10 * slack)
        assert abs(at_well) < 1e-12 / epsilon**2


@pytest.mark.parametrize("theta", [1 - 1e-10, 0.1, 0.01])
def test_a_run_stays_within_wells_near_zero_and_one(theta):
    equation = {"potential": "flory-huggins", "theta": theta, "theta_c": 1, "diffusion": 1e-3}
    summary = solved("alpha*sign(x - 0.4)", equation).summary
    alpha = FloryHuggins(1, theta, 1).alpha
    assert (summary["min"], summary["max"]) == (-alpha, alpha)
    assert np.isfinite(summary["energy"])
