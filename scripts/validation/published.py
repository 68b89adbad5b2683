"""The errors that Li, Yang and Zhou print, and those of an independent dense implementation.

The reference values are L² norms against a converged run. The paper does not name its norm.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ALPHA = 0.9993256730151082
"""The well of the paper's Flory-Huggins potential."""
KAPPA = 1 / (4 * (1 - ALPHA**2)) - 1
"""The paper's stabilisation for that potential, times ε²."""


@dataclass(frozen=True)
class Row:
    label: str
    settings: Mapping[str, Any]
    printed: tuple[float, ...]
    reference: tuple[float, ...] = ()
    starred: int = 0
    """The number of leading values that depend on the start. They are for the Gauss start."""
    share: float = field(default=0.05, kw_only=True)
    """How near the other values must come."""


def _adams(order: int, end: int) -> tuple[str, dict[str, Any]]:
    return f"T = {end}, k = {order}", {"time.order": order, "time.end": end}


def _etdrk2(kappa: float) -> dict[str, Any]:
    return {"time.scheme": "etdrk2", "time.stabilization": kappa}


STEPS = (10, 20, 40, 80, 160)
TIME = (
    Row(
        *_adams(2, 1),
        (7.29e-4, 1.88e-4, 4.79e-5, 1.21e-5, 3.03e-6),
        (6.57e-4, 1.71e-4, 4.34e-5, 1.09e-5, 2.75e-6),
    ),
    Row(
        *_adams(3, 1),
        (1.15e-4, 1.52e-5, 1.95e-6, 2.46e-7, 3.10e-8),
        (1.03e-4, 1.36e-5, 1.74e-6, 2.19e-7, 2.75e-8),
    ),
    Row(
        *_adams(4, 1),
        (2.46e-5, 1.64e-6, 1.04e-7, 6.50e-9, 3.96e-10),
        (2.22e-5, 1.47e-6, 9.26e-8, 5.81e-9, 3.7e-10),
    ),
    Row(
        "T = 1, ETD-RK2",
        _etdrk2(2) | {"time.end": 1},
        (2.69e-3, 7.32e-4, 1.91e-4, 4.89e-5, 1.23e-5),
        (2.47e-3, 6.72e-4, 1.75e-4, 4.48e-5, 1.13e-5),
    ),
    Row(
        *_adams(2, 5),
        (1.75e-3, 2.81e-4, 6.87e-5, 1.70e-5, 4.22e-6),
        (1.29e-3, 1.54e-4, 3.58e-5, 8.61e-6, 2.11e-6),
        starred=1,
    ),
    Row(
        *_adams(3, 5),
        (1.18e-2, 8.16e-5, 9.01e-6, 1.07e-6, 1.31e-7),
        (9.65e-3, 5.55e-5, 6.08e-6, 7.42e-7, 9.19e-8),
        starred=1,
    ),
    Row(
        *_adams(4, 5),
        (1.22e-1, 3.65e-3, 2.30e-6, 1.38e-7, 8.25e-9),
        (1.06e-1, 3.37e-3, 9.04e-7, 5.10e-8, 3.04e-9),
        starred=2,
    ),
    Row(
        "T = 5, ETD-RK2",
        _etdrk2(2) | {"time.end": 5},
        (1.30e-2, 2.91e-3, 7.29e-4, 1.74e-4, 3.24e-5),
        (5.01e-3, 1.09e-3, 2.79e-4, 7.32e-5, 1.90e-5),
    ),
)

CELLS = (10, 20, 40, 80, 160)
SPACE = (
    Row(
        "r = 1",
        {"mesh.degree": 1},
        (4.59e-2, 1.22e-2, 3.14e-3, 7.90e-5, 7.90e-5),
        (1.48e-1, 5.56e-2, 1.43e-2, 3.64e-3, 9.14e-4),
    ),
    Row(
        "r = 2",
        {"mesh.degree": 2},
        (6.18e-3, 9.22e-4, 1.13e-4, 1.42e-5, 1.76e-6),
        (4.85e-2, 7.08e-3, 1.14e-3, 1.53e-4, 1.88e-5),
    ),
    Row(
        "r = 3",
        {"mesh.degree": 3},
        (1.27e-3, 6.49e-5, 5.43e-6, 3.44e-7, 2.15e-8),
        (1.29e-2, 1.66e-3, 1.36e-4, 7.89e-6, 5.46e-7),
    ),
    Row(
        "r = 4",
        {"mesh.degree": 4},
        (1.61e-4, 1.19e-5, 2.96e-7, 9.36e-9, 3.14e-10),
        (7.96e-3, 3.68e-4, 1.28e-5, 8.31e-7, 2.18e-8),
    ),
    Row(
        "ETD-RK2, r = 1",
        _etdrk2(2) | {"mesh.degree": 1},
        (6.02e-2, 3.30e-2, 8.03e-3, 2.03e-3, 5.08e-4),
    ),
)

CELLS_AND_STEPS = (20, 40, 80, 160, 320)
FLORY_HUGGINS = (
    Row(
        "r = k = 2",
        {"mesh.degree": 2, "time.order": 2},
        (1.12e-2, 4.03e-3, 4.70e-4, 1.83e-4, 1.27e-5),
        (1.50e-2, 3.47e-3, 7.64e-4, 1.40e-4, 2.73e-5),
    ),
    Row(
        "r = k = 3",
        {"mesh.degree": 3, "time.order": 3},
        (2.85e-2, 1.11e-2, 3.91e-3, 5.33e-4, 4.58e-6),
        (2.83e-2, 9.35e-3, 3.38e-3, 6.19e-4, 3.52e-6),
        share=0.25,
    ),
    Row(
        "ETD-RK2, r = 1",
        _etdrk2(KAPPA) | {"mesh.degree": 1},
        (2.11e-1, 1.25e-1, 5.60e-2, 1.97e-2, 5.92e-3),
        (2.41e-1, 1.77e-1, 1.03e-1, 4.47e-2, 1.53e-2),
    ),
)
