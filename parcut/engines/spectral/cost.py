"""What the spectral engine can do, and what it will cost. Needs no MPI."""

import math
from collections.abc import Iterator, Sequence

from parcut.engines.base import Cost, Refusal, Workload
from parcut.engines.spectral.modes import THRIFT_NODES
from parcut.space.grid.axis import Axis
from parcut.space.transforms.lines import Line, lines_of
from parcut.space.transforms.waves import Waves

MOST_DENSE_NODES = 8193
MOST_LINES = 2**31 - 1
"""MPI describes a block of a matrix in 32-bit integers."""
MESSAGE_SECONDS = 2e-6
ONE_HOST = 64
"""More ranks than this are taken to trade over a network, at 1 GB/s each."""


def predict(work: Workload) -> Cost:
    _require_diagonal(work)
    nodes, ranks = math.prod(work.block), math.prod(work.grid)
    shared = len(work.axes) == 1 and ranks > 1
    each, room, pile, lines_seen = 0.0, 0.0, 1.0, set[Line]()
    for part in work.parts:
        lines, _ = lines_of(part.medium)
        each += part.count * nodes * (0.8 * work.terms + 1) * 1e-9 + 8e-5 * len(lines)
        lines_seen.update(lines)
        largest = 0
        for line, parts, values, trades in _stages(lines, work):
            dense = line.is_dense or shared
            if dense:
                _require_short(line.axis, work)
            per_value = _dense_cost(line.axis, len(lines)) if dense else _fft_cost(line.axis)
            per_value += trades * (1.5 if ranks <= ONE_HOST else 8)
            each += 3 * (part.count * values * per_value * 1e-9 + trades * parts * MESSAGE_SECONDS)
            largest = max(largest, values)
        room += part.count * largest
        pile = max(pile, largest / nodes)
    dense_sizes = [line.axis.size for line in lines_seen if line.is_dense or shared]
    setup = sum(1.5e-10 * size**3 for size in dense_sizes)
    matrices = sum(2 * n**2 for n in dense_sizes) + 3 * max(dense_sizes, default=0) ** 2
    matrices += sum(8 * line.axis.size * line.axis.degree for line in lines_seen)
    reason = "three transforms an action"
    if pile > 1.5:
        reason += f", in which one rank gets {pile:.2g} times its share while others idle"
    lean = nodes >= THRIFT_NODES and not work.staged and work.terms > 1
    fields = ((work.terms + (-1 if lean else 2)) * room + matrices) / nodes
    return Cost(setup + work.actions * each, fields, reason)


def _require_diagonal(work: Workload) -> None:
    if work.linearized:
        cause = (
            '"linearized" puts f′(u) into the exponential, and no transform of the spectral '
            "engine makes that diagonal"
        )
        raise Refusal("time.scheme", cause, "choose another scheme")
    if not all(part.medium.separable for part in work.parts):
        cause = (
            "the spectral engine works axis by axis, and here a diffusion, a capacity or a "
            "wall's convection varies in a way that ties the axes together"
        )
        raise Refusal("solver.engine", cause)
    if math.prod(work.grid) > 1 and math.prod(work.block) > MOST_LINES:
        cause = f"the spectral engine cannot exchange blocks of more than {MOST_LINES:,} nodes"
        raise Refusal("solver.engine", cause, "use more ranks")


def _require_short(axis: Axis, work: Workload) -> None:
    if axis.size <= MOST_DENSE_NODES:
        return
    if axis.basis == "fourier":
        cause = (
            f"in 1D on several ranks the Fourier basis takes at most {MOST_DENSE_NODES:,} nodes, "
            f"not {axis.size:,}"
        )
        raise Refusal("mesh.cells", cause, "run on one rank, which has no limit")
    name = next(other.name for other in work.axes if other.size == axis.size)
    cause = (
        f"the spectral engine needs a dense eigenbasis for the {axis.size:,} nodes along {name}, "
        f"and its limit is {MOST_DENSE_NODES:,}"
    )
    raise Refusal("solver.engine", cause)


def _stages(lines: Sequence[Line], work: Workload) -> Iterator[tuple[Line, int, int, int]]:
    """For each axis its ranks, the values on the fullest of them, and the all-to-alls.

    This follows ``Eigenbasis``: whole lines are dealt out, and too few leave ranks idle.
    """
    done: list[int] = []
    for a, (line, parts) in enumerate(zip(lines, work.grid, strict=False)):
        to_come = math.prod(work.block[a + 1 :])
        if len(lines) == 1:
            yield line, parts, -(-line.modes // parts), int(parts > 1)
        elif done:
            done[-1] = -(-done[-1] // parts)
            yield line, parts, math.prod(done) * to_come * line.modes, int(parts > 1)
            done.append(line.modes)
        else:
            yield line, parts, -(-to_come // parts) * line.modes, 2 * (parts > 1)
            done.append(-(-line.modes // parts))


def _dense_cost(axis: Axis, dimension: int) -> float:
    """Nanoseconds for each value."""
    return 1 + axis.size * (0.3 if dimension == 1 else 0.05)


def _fft_cost(axis: Axis) -> float:
    """Nanoseconds for each value. A large prime factor slows an FFT."""
    if axis.degree == 1 and Waves(axis.cells, axis.periodic, axis.dirichlet).is_compiled:
        return 0.8 if axis.periodic else 1.0
    rest = axis.cells
    for prime in (2, 3, 5, 7, 11):
        while rest % prime == 0:
            rest //= prime
    real = 1.3 if axis.periodic else 2.5
    smooth = real if axis.degree == 1 else 2.4 + 0.06 * axis.degree
    return smooth * min(1 + rest / 40, 5)
