"""The spectral engine's compiled loops. Arrays are contiguous float64."""

from collections.abc import Sequence

from parcut.space.lobatto import Array

LANES: int

def mix(
    matrices: Array, shape: Sequence[int], waves: Array, modes: Array, first: int, forward: bool
) -> None:
    """modes[k, :, first + l] = waves[l, k] @ matrices[k], or from the modes to the waves.

    ``shape`` is the number of waves, their size, and ``cells``. If that is not 0, a line has so
    many half waves, and wave k is halves k and -k. The matrices' rows are padded to whole LANES.
    """

def act(
    out: Array,
    fields: list[Array],
    weights: Array,
    members: tuple[int, int],
    eigenvalues: tuple[Array, Array],
    tau: float,
    kappa: float,
    mobility: float,
    adding: bool = False,
) -> None:
    """out = exp(z) fields[0] + Σ_j φ_j(z) P Σ_i weights[j - 1, i] fields[1 + i], mode by mode.

    z = tau P (λ - kappa), where λ is the outer sum of the two ``eigenvalues``. P is 1, or with a
    mobility -mobility λ, and ``out`` is then the change of fields[0]. The arrays are stacks, of
    which only the range ``members`` is used. ``out`` may be one of the fields. With ``adding``,
    fields[0] is an earlier result and is taken as it is.
    """
