"""The table ``[solver]``."""

from parcut.case.entries import Table
from parcut.case.schema import fourier
from parcut.case.specs.mesh import MeshSpec
from parcut.case.specs.time import ENGINES, SolverSpec, TimeSpec


def read_solver(table: Table, mesh: MeshSpec, time: TimeSpec) -> SolverSpec:
    operator = table.get("operator", "matrix-free").choice(("matrix-free", "assembled"))
    engine = table.get("engine").choice(ENGINES) if "engine" in table else None
    if mesh.basis == "fourier":
        fourier.check_solver(engine, operator, time)
        engine = "spectral"
    if engine == "spectral" and time.scheme == "linearized":
        raise table.get("engine").error(
            'time.scheme = "linearized" puts f\'(u) into the exponential, and no transform of '
            '"spectral" can follow that; use "mfn" or "chebyshev", or another scheme'
        )
    tolerance = table.get("tolerance", following_tolerance(time) or 1e-10)
    return SolverSpec(
        engine=engine,
        tolerance=tolerance.number(1e-15, 1e-2),
        operator="assembled" if operator == "assembled" else "matrix-free",
    )


def following_tolerance(time: TimeSpec) -> float | None:
    """The default of ``solver.tolerance``, for the schemes in which it follows the step's."""
    if time.tolerance is None or time.scheme not in ("auto", "linearized", "implicit"):
        return None
    return max(float(f"{time.tolerance / 100:.12g}"), 1e-13)
