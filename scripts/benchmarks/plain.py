"""The plain recipe: an assembled matrix, and one MFN solve with default settings for each φ."""

from collections.abc import Callable

import numpy as np

from parcut.parallel.libraries import slepc
from parcut.schemes.exponential.polynomials import polynomial_weights
from parcut.simulation.loop import Simulation
from parcut.space.operators.assembled import assemble


def plain_action(simulation: Simulation) -> Callable[[], None]:
    """The action of the simulation's next step. Calling it checks the result against the step's."""
    mesh, tau = simulation.mesh, simulation.dt
    history = list(simulation.scheme.stored().values())
    terms = [mesh.field(1) for _ in range(len(history) + 1)]
    terms[0].array[...] = simulation.u.array
    weights = tau * polynomial_weights(tuple(range(0, -len(history), -1)))
    for term, row in zip(terms[1:], weights, strict=True):
        term.combine(history, row)
    simulation.advance()
    expected, part, total = simulation.u.array.copy(), mesh.field(1), mesh.field(1)
    solver = mesh.own(slepc().MFN().create(mesh.team.comm))
    solver.setOperator(mesh.own(assemble(mesh)))
    solver.setTolerances(1e-10)

    def act() -> None:
        total.vec.zeroEntries()
        for index, term in enumerate(terms):
            function = solver.getFN()
            function.setType("phi" if index else "exp")
            function.setScale(tau)
            if index:
                function.setPhiIndex(index)
            solver.solve(term.vec, part.vec)
            total.vec.axpy(1, part.vec)
        np.testing.assert_allclose(total.array.clip(-1, 1), expected, rtol=0, atol=1e-9)

    return act
