"""φ_q(p_n(... p_1(x))) as a SLEPc FN, for polynomials p."""

from collections.abc import Sequence
from typing import Any

from parcut.parallel.libraries import petsc, slepc

Polynomial = tuple[float, ...]
"""Highest power first."""


def knows_phi() -> bool:
    """Whether the solver that the PETSc options choose takes any function but exp."""
    return bool(petsc().Options().getString("mfn_type", "krylov") != "expokit")


class Function:
    """Gives ``whole``, which a solver owns, the form for so many polynomials."""

    def __init__(self, whole: Any, polynomials: int, comm: Any) -> None:
        self._inner: list[Any] = []
        self._outer = whole
        self._given: object = None
        for _ in range(polynomials):
            inner, outer = slepc().FN().create(comm), slepc().FN().create(comm)
            inner.setType("rational")
            self._outer.setType("combine")
            self._outer.setCombineChildren(slepc().FN.CombineType.COMPOSE, inner, outer)
            self._inner.append(inner)
            if self._outer is not whole:
                self._outer.destroy()  # Only this reference: its parent keeps it.
            self._outer = outer
        self._outer.setType("phi" if knows_phi() else "exp")
        self._is_phi = knows_phi()

    def set(self, index: int, polynomials: Sequence[Polynomial]) -> None:
        if self._given == (index, polynomials):
            return
        self._given = index, polynomials
        for inner, coefficients in zip(self._inner, polynomials, strict=True):
            inner.setRationalNumerator(coefficients)
        if self._is_phi:
            self._outer.setPhiIndex(index)

    def close(self) -> None:
        for piece in (*self._inner, self._outer):
            piece.destroy()
