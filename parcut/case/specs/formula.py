"""What a formula of a case offers."""

from collections.abc import Mapping
from typing import Any, Protocol

AXES = ("x", "y", "z")


class Formula(Protocol):
    """An expression from a case file, or a NumPy callable given in code."""

    @property
    def text(self) -> str:
        """The formula as the user gave it."""

    @property
    def variables(self) -> frozenset[str]:
        """The fields, and which of ``x y z t alpha initial_min initial_max random``, it uses.

        A member's number is ``NAME.i`` in an expression, and ``i`` in a Python function.
        ``dx(u)`` is ``u.dx`` and ``dt(u)`` is ``u.dt``, each with the shape of ``u``.
        """

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """Evaluate on floats and arrays that broadcast together, without changing them.

        ``values["random"]`` maps the place of a ``random()`` call, counted from 0, to its array.
        The result is a float, or a float array that may be one of the inputs. Where the formula
        is undefined it is nan or inf, with no warning and no exception.
        """
