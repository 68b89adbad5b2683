"""Initial data that a program gives as a NumPy array, with one value for each node."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parcut.case.specs.formula import AXES
from parcut.errors import InputError
from parcut.expressions.formulas import STUB_PREFIX, Stub


@dataclass(frozen=True)
class NodalValues(Stub):
    """It stands where an initial formula would. A stored case keeps only its shape and digest."""

    values: np.ndarray = field(compare=False, repr=False)
    is_family: bool = False

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """An even sample of the array, one value for each point, for the estimates before a run."""
        shape = np.broadcast_shapes(*(np.shape(values[name]) for name in AXES if name in values))
        members = self.values.shape[: self.is_family]
        flat = self.values.reshape(*members, -1)
        chosen = np.linspace(0, flat.shape[-1] - 1, math.prod(shape)).astype(int)
        return flat[..., chosen].reshape(members + shape)


def as_nodal(key: str, value: Any) -> Any:
    """A copy of an array that a dotted key gives as initial data. Anything else stays as it is."""
    is_start = key == "initial.u" or (key.startswith("fields.") and key.endswith(".initial"))
    if not (is_start and isinstance(value, np.ndarray) and value.ndim):
        return value
    if value.dtype.kind not in "fiub" or not value.size or np.ma.is_masked(value):
        raise InputError(
            f"{key}: the array holds {value.dtype} values, of which {np.ma.count(value):,} are "
            "set; give a real number for each node"
        )
    copy = np.array(value, float, order="C")
    copy.flags.writeable = False
    shape, digest = "x".join(map(str, copy.shape)), hashlib.sha256(copy.data).hexdigest()
    return NodalValues(key, f"{STUB_PREFIX} array {shape} {digest[:16]}>", frozenset(), copy)
