"""What the spectral engine can do, and what it will cost. Needs no MPI."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from parcut.engines import machine
from parcut.engines.base import Cost, Refusal, Workload
from parcut.engines.spectral.modes import THRIFT_NODES
from parcut.space.grid.axis import Axis
from parcut.space.grid.layout import rank_grids
from parcut.space.transforms.lines import Line, lines_of
from parcut.space.transforms.waves import Waves

MOST_DENSE_NODES = 8193
"""The matrices of a longer axis would take over 1 GB on every rank."""
MOST_LINES = 2**31 - 1
"""MPI describes a block of a matrix in 32-bit integers."""
TRANSFORMS = 3
"""In an action of a multistep scheme: u and the newest term forward, and the result back."""
NOTED_IMBALANCE = 1.5
"""The fullest rank's lines over its share, from which the banner mentions it."""


def predict(work: Workload) -> Cost:
    """On the best rank grid. One that leaves x whole spares two all-to-alls in each transform.

    So slabs need one all-to-all and pencils two, where boxes need four.
    """
    _require_diagonal(work)
    grids = rank_grids(work.axes, math.prod(work.grid))
    uncut = [grid for grid in grids if grid[0] == 1 and grid != work.grid]
    costs = [_on_grid(work), *(_on_grid(replace(work, grid=grid)) for grid in sorted(uncut))]
    return min(costs, key=lambda cost: cost.seconds)


def _on_grid(work: Workload) -> Cost:
    nodes, ranks = math.prod(work.block), math.prod(work.grid)
    shared = len(work.axes) == 1 and ranks > 1
    sent = machine.SHARED_MEMORY_VALUE if ranks <= machine.ONE_HOST else machine.NETWORK_VALUE
    each, room, imbalance, lines_seen = 0.0, 0.0, 1.0, set[Line]()
    for part in work.parts:
        lines, _ = lines_of(part.medium)
        each += part.count * nodes * (machine.MODE + machine.MODE_TERM * work.terms)
        each += machine.AXIS_CALL * len(lines)
        lines_seen.update(lines)
        largest = 0
        for line, parts, values, exchanges in _stages(lines, work):
            dense = line.is_dense or shared
            if dense:
                _require_short(line.axis, work)
            per_value = _dense_cost(line.axis, len(lines)) if dense else _fft_cost(line.axis)
            per_value += exchanges * sent * (parts - 1) / parts
            messages = exchanges * parts * machine.MESSAGE
            each += TRANSFORMS * (part.count * values * per_value + messages)
            largest = max(largest, values)
        room += part.count * largest
        imbalance = max(imbalance, largest / nodes)
    dense_sizes = [line.axis.size for line in lines_seen if line.is_dense or shared]
    setup = sum(machine.EIGENBASIS * size**3 for size in dense_sizes)
    matrices = sum(2 * n**2 for n in dense_sizes) + 3 * max(dense_sizes, default=0) ** 2
    matrices += sum(8 * line.axis.size * line.axis.degree for line in lines_seen)
    reason = "three transforms an action"
    if imbalance > NOTED_IMBALANCE:
        reason += f", in which one rank gets {imbalance:.2g} times its share while others idle"
    lean = nodes >= THRIFT_NODES and not work.staged and work.terms > 1
    fields = ((work.terms + (-1 if lean else 2)) * room + matrices) / nodes
    return Cost(setup + work.actions * each, fields, reason, work.grid)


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
    """Seconds for each value."""
    entry = machine.DENSE_ENTRY_IN_1D if dimension == 1 else machine.DENSE_ENTRY
    return machine.DENSE_VALUE + axis.size * entry


def _fft_cost(axis: Axis) -> float:
    """Seconds for each value."""
    if axis.degree == 1 and Waves(axis.cells, axis.periodic, axis.dirichlet).is_compiled:
        return machine.COMPILED_FFT if axis.periodic else machine.COMPILED_COSINE
    rest = axis.cells
    for prime in (2, 3, 5, 7, 11):
        while rest % prime == 0:
            rest //= prime
    if axis.degree == 1:
        smooth = machine.LIBRARY_FFT if axis.periodic else machine.LIBRARY_COSINE
    else:
        smooth = machine.BLOCH_VALUE + machine.BLOCH_ENTRY * axis.degree
    return smooth * min(1 + rest / machine.DOUBLING_PRIME, machine.WORST_PRIME_COST)
