"""Calls of the compiled kernels, recorded in one process and done again in another.

    python replay.py FOLDER CALLS

does the pickled calls with the extension in FOLDER, and prints how the results compare as JSON.
It needs nothing but NumPy, so that it can run under emulation.
"""

import ctypes
import json
import pickle
import sys
from collections import defaultdict
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

MADE = "made by"
"""Marks an argument that is itself a kernel's result, such as a stencil: (MADE, name, args)."""


def mapped(item: Any, change: Callable[[Any], Any]) -> Any:
    """Nested tuples and lists, with each leaf changed."""
    if isinstance(item, tuple | list):
        return (list if isinstance(item, list) else tuple)(mapped(each, change) for each in item)
    return change(item)


def arrays_in(item: Any) -> list[np.ndarray]:
    leaves: list[Any] = []
    mapped(item, leaves.append)
    return [leaf for leaf in leaves if isinstance(leaf, np.ndarray) and leaf.size]


def frozen(arguments: Any) -> tuple[dict[int, bytes], Any]:
    """The memory of the arrays by its address, and the arguments with each array as a view of it.

    So strides stay as they were, and arrays that overlap still do.
    """
    spans: list[list[int]] = []
    for low, high in sorted(map(_byte_bounds, arrays_in(arguments))):
        if spans and low < spans[-1][1]:
            spans[-1][1] = max(spans[-1][1], high)
        else:
            spans.append([low, high])

    def view(leaf: Any) -> Any:
        if not (isinstance(leaf, np.ndarray) and leaf.size):
            return leaf
        start = max(low for low, _ in spans if low <= leaf.ctypes.data)
        layout = {"shape": leaf.shape, "strides": leaf.strides, "dtype": leaf.dtype.str}
        return layout | {"buffer": start, "offset": leaf.ctypes.data - start}

    return {low: ctypes.string_at(low, high - low) for low, high in spans}, mapped(arguments, view)


def _byte_bounds(array: np.ndarray) -> tuple[int, int]:
    reach = [(size - 1) * stride for size, stride in zip(array.shape, array.strides, strict=True)]
    low = array.ctypes.data + sum(step for step in reach if step < 0)
    return low, low + sum(map(abs, reach)) + array.itemsize


def _thawed(memory: dict[int, bytes], arguments: Any) -> Any:
    buffers = {start: bytearray(content) for start, content in memory.items()}

    def array(leaf: Any) -> Any:
        is_view = isinstance(leaf, dict)
        return np.ndarray(**leaf | {"buffer": buffers[leaf["buffer"]]}) if is_view else leaf

    return mapped(arguments, array)


def _called(kernels: Any, name: str, arguments: Any) -> Any:
    def is_made(item: Any) -> bool:
        return isinstance(item, tuple) and bool(item) and str(item[0]) == MADE

    ready = [_called(kernels, *item[1:]) if is_made(item) else item for item in arguments]
    return getattr(kernels, name)(*ready)


def _difference(found: Any, expected: Any) -> float:
    """Over the largest value. Values that are not finite must be so in both."""
    found, expected = np.asarray(found, float), np.asarray(expected, float)
    finite = np.isfinite(expected)
    if (np.isfinite(found) != finite).any():
        return np.inf
    scale = abs(expected[finite]).max(initial=1e-300)
    return float(abs(found[finite] - expected[finite]).max(initial=0) / scale)


def main(folder: str, file: str) -> None:
    sys.path.insert(0, folder)
    kernels, differences = import_module("_compiled"), defaultdict(list)
    for name, before, after, expected in pickle.loads(Path(file).read_bytes()):
        arguments = _thawed(*before)
        result = _called(kernels, name, arguments)
        pairs = [*zip(arrays_in(arguments), arrays_in(_thawed(*after)), strict=True)]
        pairs += [(result, expected)] * (expected is not None)
        differences[name].append(max(_difference(*pair) for pair in pairs))
    print(json.dumps([kernels.instruction_set, differences]))


if __name__ == "__main__":
    main(*sys.argv[1:])
