"""The values of ``random()``. A node gets the same ones on any number of ranks."""

import numpy as np

from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh, Patch


class Noise(dict[int, Array]):
    """The arrays of a formula's ``random()`` calls on one patch, each made on first use."""

    def __init__(self, mesh: Mesh, patch: Patch, seed: int) -> None:
        self._where = mesh, patch, seed

    def __missing__(self, place: int) -> Array:
        return self.setdefault(place, _uniform(*self._where, place))


def _uniform(mesh: Mesh, patch: Patch, seed: int, place: int) -> Array:
    """Uniform on [0, 1): global node n gets word n of the Philox stream keyed (seed, place)."""
    rows = np.ix_(*(np.arange(part.start, part.stop) for part in patch.box[:-1]))
    starts = mesh.global_index([*rows, patch.box[-1].start]).ravel()
    values = np.empty((len(starts), patch.shape[-1]))
    stream = np.random.Philox(key=np.array([seed, place], np.uint64))
    beginning = stream.state
    for row, start in zip(values, starts.tolist(), strict=True):
        blocks, skipped = divmod(start, 4)
        stream.state = beginning
        words = stream.advance(blocks).random_raw(skipped + len(row))[skipped:]
        row[:] = (words >> np.uint64(11)) * 2.0**-53
    return values.reshape(patch.shape)
