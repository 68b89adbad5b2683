"""The FFTs that ``parcut.fft`` leaves: ducc0 does them if it is installed, and SciPy if not.

SciPy's are built for the narrowest vectors, and take twice as long.
"""

from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from typing import Any

import numpy as np
import scipy
from scipy import fft


@cache
def ducc() -> Any:
    try:
        return import_module("ducc0").fft
    except ImportError:
        return None


@cache
def _installed_ducc() -> str:
    return f"ducc0 {metadata.version('ducc0')}"


def library(in_use: bool = True) -> str:
    """Its name and version. A run that takes no FFTs is spared the memory of loading it."""
    if not in_use:
        with suppress(metadata.PackageNotFoundError):
            return _installed_ducc()
    module = import_module("ducc0") if ducc() else scipy
    return f"{'ducc0' if ducc() else 'SciPy'} {module.__version__}"


def halfcomplex(source: np.ndarray, target: np.ndarray, forward: bool) -> None:
    """Along the last axis, to the mean and each wave's real and imaginary part, or back."""
    if ducc():
        ducc().r2r_fftpack(source, (-1,), forward, forward, 0 if forward else 2, target)
    else:
        fftpack = import_module("scipy.fftpack")
        target[...] = (fftpack.rfft if forward else fftpack.irfft)(source)


def symmetric(
    name: str, quarter: bool, source: np.ndarray, target: np.ndarray, forward: bool
) -> None:
    """A "dct" or "dst" along the last axis: type 3 for quarter waves, and type 1 otherwise."""
    if ducc():
        kind = (3 if forward else 2) if quarter else 1
        getattr(ducc(), name)(source, kind, (-1,), 0 if forward else 2, target)
    else:
        target[...] = getattr(fft, name if forward else f"i{name}")(source, 3 if quarter else 1)


def to_waves(values: np.ndarray, waves: np.ndarray) -> None:
    """Along axis 1. Real values give the waves up to half their number, and complex ones all."""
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
