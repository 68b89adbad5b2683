"""SLEPc's restarted Krylov method, on one batch of a part's members at a time.

``bordered`` and ``conserved`` pose the solves for the two kinds of part.
"""

from collections.abc import Sequence

import numpy as np

from parcut.case.specs.time import SolverSpec
from parcut.engines.action import PartAction, Parts, batch_size, batches
from parcut.engines.base import Action, Cost, OnProgress, Workload, no_progress
from parcut.engines.mfn import bordered, conserved, cost
from parcut.engines.mfn.function import knows_phi
from parcut.engines.mfn.workspace import TAIL, Forms, Workspace
from parcut.engines.progress import ProgressMeter
from parcut.errors import InputError
from parcut.model.linear import ConservedPart, LinearPart
from parcut.parallel.libraries import petsc
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.assembled import AssembledOperator
from parcut.space.operators.operator import Operator
from parcut.space.operators.stencil import root_mass


class Mfn:
    def __init__(
        self,
        mesh: Mesh,
        parts: Sequence[LinearPart],
        solver: SolverSpec,
        on_progress: OnProgress = no_progress,
    ) -> None:
        self._mesh, self._parts = mesh, Parts(mesh, parts, solver.tolerance)
        self._knows_phi = knows_phi()
        if not self._knows_phi and any(isinstance(part, ConservedPart) for part in parts):
            raise InputError(
                "-mfn_type expokit has only the exponential, and a Cahn-Hilliard field needs "
                "other functions. Leave the option out, or use --engine chebyshev."
            )
        kind = AssembledOperator if solver.operator == "assembled" else Operator
        self._forms = {
            n: Forms(plain, kind(mesh, plain.medium, symmetric=True), root_mass(mesh, plain.medium))
            for n, plain in self._parts.operators.items()
        }
        block = self._parts.block
        self._meter = ProgressMeter(on_progress, block, sum(parts[n].count for n in self._forms))
        # A batch is one Vec, whose global length must be a PetscInt.
        nodes = min(cost.BATCH_NODES, np.iinfo(petsc().IntType).max // mesh.team.size - TAIL)
        self._batches = {
            n: batches(parts[n].count, batch_size(parts[n].count, block, nodes))
            for n in self._forms
        }
        self._spaces: dict[int, Workspace] = {}

    @staticmethod
    def predict(work: Workload) -> Cost:
        work.require_iterable("mfn")
        return cost.predict(work)

    def advance(self, action: Action) -> None:
        actions = self._parts.actions(action)
        self._meter.begin()
        for n, share in actions.items():
            for members in self._batches[n]:
                self._advance_batch(share.of(members), self._forms[n])

    def _advance_batch(self, action: PartAction, forms: Forms) -> None:
        members, block, meter = len(action.u), self._parts.block, self._meter
        if members not in self._spaces:
            self._spaces[members] = Workspace(self._mesh, members, block)
        space = self._spaces[members]

        plain = action.exponent.mobility is None
        method = bordered if plain else conserved
        count = method.substeps(action.exponent)
        for substep in action.substeps(count):
            expected = method.products(substep.exponent, substep.tolerance)
            with meter.open_ended(members, 1 / count, expected) as on_products:
                if plain:
                    bordered.solve(substep, forms, space, on_products, self._knows_phi)
                else:
                    conserved.solve(substep, forms, space, on_products)
