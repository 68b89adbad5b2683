"""The table ``[solver]``."""

from parcut.case.fields import Table
from parcut.case.model import ENGINES, SolverSpec


def read_solver(table: Table) -> SolverSpec:
    operator = table.get("operator", "matrix-free").choice(("matrix-free", "assembled"))
    return SolverSpec(
        engine=table.get("engine", "mfn").choice(ENGINES),
        tolerance=table.get("tolerance", 1e-10).number(1e-15, 1e-2),
        operator="assembled" if operator == "assembled" else "matrix-free",
    )
