"""The matrix of the implicit steps, against differences of the right side."""

import numpy as np
import pytest
from support.problems import started

import parcut

pytestmark = pytest.mark.one_split

WALLS = {"x": {"low": {"flux": "1 - a^3"}, "high": {"dirichlet": 0.5}}}
MODELS = {
    "reactions and walls": {
        "a": {"diffusion": "1 + x", "reaction": "a*b - sin(a)", "boundary": WALLS},
        "b": {"capacity": "2 + x", "reaction": "a^2 - b", "boundary": {"x": {"flux": "a*b"}}},
    },
    "materials and gradients": {
        "a": {"diffusion": "exp(a*b)", "reaction": "dx(b)*a - dx(a)^2", "boundary": WALLS},
        "b": {"flux": "a*b + dx(a)*b^2", "source": "x*t"},
    },
    "families": {
        "a": {"count": 3, "reaction": "i*a*(1 - sum(a^2)) + b[2]", "diffusion": "1 + sum(a^2)"},
        "b": {"count": 2, "reaction": "a[1]*b - sum(b^3)", "boundary": {"x": {"flux": "-b^3"}}},
    },
    "an energy": {
        "a": {"dynamics": "cahn-hilliard", "mobility": "1 + a^2", "gradient_energy": 0.01},
        "b": {"dynamics": "allen-cahn", "mobility": "2 + a"},
    },
}
ENERGY = "a^4 + a^2*b^2 + (1 + a^2)*dx(b)^2 + dx(b)^4/100"


def random_case(name, random):
    dimension = random.integers(1, 4)
    fields = {key: field | {"initial": 0.5} for key, field in MODELS[name].items()}
    for field in fields.values():
        if "flux" in field:
            field["flux"] = [field["flux"], "dy(a)*b", "a*z"][:dimension]
    return parcut.make_case(
        mesh={
            "domain": [[0, 0.3, 1], [0, 2], [0, 1]][:dimension],
            "cells": [[3, 2], 2, 2][:dimension],
            "degree": int(random.integers(1, 12 // dimension)),
        },
        boundary={"y": "periodic"} if dimension > 1 else {},
        equation={"energy_density": ENERGY} if name == "an energy" else {},
        fields=fields,
        time={"end": 1, "scheme": "implicit"},
    )


@pytest.mark.mpi
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", MODELS)
def test_a_solve_undoes_the_derivative_of_the_rates(comm, name, seed):
    """With r = shift·v - (rates)'v, the matrix must give back v."""
    random = np.random.default_rng([seed, len(name)])
    with started(random_case(name, random)) as simulation:
        system, jacobian = simulation.system, simulation.scheme.context.jacobian
        shape = len(system.case.members), *system.mesh.global_shape
        u, v = (random.uniform(0.4, 0.6, shape)[:, *system.mesh.box].copy() for _ in "uv")
        held = np.ones_like(v)
        system.clear_fixed(held)
        v *= held

        def rates(at):
            out = np.empty_like(at)
            return out, system.right_side.rates(at, 0.3, out)

        slope = (rates(u + 1e-6 * v)[0] - rates(u - 1e-6 * v)[0]) / 2e-6
        shift = 10 * comm.allreduce(abs(slope).max(), max)
        jacobian.linearize(rates(u)[1])
        jacobian.prepare(shift, held == 0, [1.0, 1.0])
        found = jacobian.solve_for_rates(shift * v - slope, 1e-12, lambda _: None)
    assert abs(found - v).max() < 1e-7
