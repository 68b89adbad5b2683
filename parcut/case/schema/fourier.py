"""What the Fourier basis cannot do. Its waves must be the exact modes of the linear part."""

from parcut.case.specs.equation import Boundary, FieldSpec
from parcut.case.specs.formula import AXES, Formula
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.time import TimeSpec
from parcut.errors import InputError
from parcut.expressions.formulas import Stub


def refusal(key: str, cause: str, remedy: str) -> InputError:
    return InputError(
        f'{key}: mesh.basis = "fourier" {cause}; {remedy}, or use mesh.basis = "lobatto"'
    )


def check_solver(engine: str | None, operator: str, time: TimeSpec) -> None:
    if engine not in ("spectral", "auto", None):
        cause = f'lives in the transforms of "spectral", which "{engine}" does not have'
        raise refusal("solver.engine", cause, "leave the engine out")
    if operator == "assembled":
        raise refusal("solver.operator", "has no sparse matrix to assemble", "leave it out")
    if time.scheme == "linearized":
        cause = 'cannot put f\'(u) into its exponential, as "linearized" does'
        raise refusal("time.scheme", cause, 'use "auto", "adams" or "etdrk4"')
    if time.scheme == "implicit":
        cause = "has no sparse matrix for an implicit step"
        key, remedy = ("steady", "give time.end") if time.steady else ("scheme", 'use "auto"')
        raise refusal(f"time.{key}", cause, f"{remedy} in its place")
    if time.start == "gauss":
        cause = 'has no element operator for the Newton iteration of "gauss"'
        raise refusal("time.start", cause, 'use "exponential"')


def check_field(mesh: MeshSpec, spec: FieldSpec, shared: Boundary, density: Formula | None) -> None:
    if mesh.basis != "fourier":
        return
    for key, values in ("diffusion", spec.diffusion), ("capacity", (spec.capacity,)):
        if not all(isinstance(value, float) for value in values):
            cause = "has exact rates only for a coefficient that is the same everywhere"
            raise refusal(f"{spec.key}.{key}", cause, "give a number")
    if not spec.is_semilinear(density):
        cause = "has no cells in which to take gradients, rates, a flux or a changing coefficient"
        raise refusal(spec.key, cause, "keep to constant diffusion and a reaction of the fields")
    if spec.dynamics == "cahn-hilliard" and spec.has_source:
        cause = "has no element operator to take the source of a Cahn-Hilliard field"
        raise refusal(f"{spec.key}.source", cause, "remove it")
    for a, sides in enumerate(spec.boundary):
        for side in sides:
            key, data = spec.wall_key(a, side, shared), side.given
            if side.kind == "flux":
                cause = "has no wave that carries a flux through a wall"
                raise refusal(key, cause, 'make it "neumann" or a constant dirichlet value')
            if data and not isinstance(data, Stub) and data.variables & {*AXES, "t"}:
                cause = "holds a wall only at a value that neither moves nor varies along it"
                raise refusal(key, cause, "give a constant")
