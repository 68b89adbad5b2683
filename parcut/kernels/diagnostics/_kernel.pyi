import numpy as np
from numpy.typing import NDArray

def roughest(
    block: NDArray[np.float64],
    ghost: NDArray[np.float64],
    starts: NDArray[np.int32],
    kinds: NDArray[np.int32],
    stencils: NDArray[np.float64],
    nodes: int,
    inner: int,
    width: int,
    /,
) -> tuple[float, int]:
    """The largest |Σ_j stencils[kinds[w], j] · block[o, starts[w] + j, i]|, and its place.

    ``block`` is read as ``[outer, nodes, inner]``, and ``ghost`` goes on from it along the middle
    axis. The value has 12 bits after the first. The place is the last with that value, counted in
    ``[outer, window, inner]``, or -1 if there is none. ``starts`` must not fall.
    """
