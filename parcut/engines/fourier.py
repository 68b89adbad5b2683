"""FFTs along axis 1, into a given array. ducc0 does them if it is installed, and SciPy if not.

SciPy's are built for the narrowest vectors, and take twice as long.
"""

from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from scipy import fft


@cache
def ducc() -> Any:
    try:
        return import_module("ducc0").fft
    except ImportError:
        return None


def to_waves(values: np.ndarray, waves: np.ndarray) -> None:
    """Real values give the waves from 0 to half their number, and complex values give all."""
    real = values.dtype == float
    if ducc():
        (ducc().r2c if real else ducc().c2c)(values, axes=(1,), out=waves)
    else:
        waves[...] = (fft.rfft if real else fft.fft)(values, axis=1)


def from_waves(waves: np.ndarray, values: np.ndarray) -> None:
    """The inverse of ``to_waves``. It may overwrite the waves."""
    real, count = values.dtype == float, values.shape[1]
    if not ducc():
        values[...] = (fft.irfft if real else fft.ifft)(waves, count, axis=1, overwrite_x=True)
    elif real:
        ducc().c2r(waves, axes=(1,), lastsize=count, forward=False, inorm=2, out=values)
    else:
        ducc().c2c(waves, axes=(1,), forward=False, inorm=2, out=values)
