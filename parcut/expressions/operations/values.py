"""The values of the operations that NumPy lacks.

Truth values are 0.0, 1.0 and, where an operand is undefined, nan.
"""

from collections.abc import Callable
from typing import Any

import numpy as np


def _undefined_with(result: Any, *operands: Any) -> Any:
    for operand in operands:
        undefined = np.isnan(operand)
        if undefined.any():
            result = np.where(undefined, np.nan, result)
    return result


def compare(relation: np.ufunc, left: Any, right: Any) -> Any:
    return _undefined_with(relation(left, right).astype(float), left, right)


def where(condition: Any, chosen: Any, otherwise: Any) -> Any:
    return _undefined_with(np.where(condition != 0, chosen, otherwise), condition)


def untrue(operand: Any) -> Any:
    return compare(np.equal, operand, 0.0)


def both(left: Any, right: Any) -> Any:
    """False beats undefined, so that ``x > 0 and log(x) < 1`` is defined everywhere."""
    return np.where((left == 0) | (right == 0), 0.0, _undefined_with(1.0, left, right))


def either(left: Any, right: Any) -> Any:
    """True beats undefined."""
    return np.where((abs(left) > 0) | (abs(right) > 0), 1.0, _undefined_with(0.0, left, right))


def reciprocal(function: Callable[..., Any], operand: Any) -> Any:
    return 1.0 / function(operand)


def special(name: str, operand: Any) -> Any:
    import scipy.special  # slow to import, and few cases need it

    return getattr(scipy.special, name)(operand)
