"""Products with L as the engines use them."""

from typing import Any

import numpy as np

from parcut.space.operators.operator import Operator

PRODUCTS = 24


def chained(operator: Operator, rate: float, fields: list[Any], repeats: int) -> None:
    """The recurrence of ``chebyshev``."""
    table = np.array([[1, 2, 4 / rate, 2, 1e-3, 0, -1], [2, 1, 4 / rate, 2, 1e-3, -1, 0]])
    for _ in range(repeats):
        operator.chain(fields, np.tile(table, (PRODUCTS // 2, 1)))


def alone(operator: Operator, rate: float, fields: list[Any], repeats: int) -> None:
    """One at a time, as in ``mfn``."""
    for _ in range(repeats * PRODUCTS):
        operator.apply(fields[0], fields[1])


WAYS = {"chained": chained, "alone": alone}
