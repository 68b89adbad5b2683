"""Reading a stored state as initial data, on its own mesh or onto another."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parcut.case.specs.case import Case
from parcut.case.specs.equation import Ball, FieldSpec
from parcut.case.specs.formula import AXES
from parcut.equations.initial import Loaded
from parcut.errors import InputError
from parcut.floating_point import unwarned
from parcut.model.bounds import Bounds
from parcut.output.shared_reading import PIECE_NODES, SharedReader, open_unbuffered
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.log import Log
from parcut.space.grid.axis import Axis, Indices, axes_of
from parcut.space.grid.layout import Box, pieces
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.coefficient import Coefficient
from parcut.space.sampling import waves
from parcut.space.sampling.projection import (
    add_product,
    interpolation,
    projection,
    same_nodes,
    selection,
)

MOST_BLOCKS = 2
"""The most of a finer snapshot that a rank holds at once, in blocks of its own."""
COMPARED_NODES = 1 << 18
"""The detail that is lost is measured at so many stored nodes at most, which take 2 MB."""
NOTHING_LOST = 1e-12
"""A difference below this share of the field's size is rounding."""
MUCH_LOST = 0.05
"""The share of a field's standard deviation from which a run counts as wrong, and so warns."""


class Loss(NamedTuple):
    """How a member on the new mesh differs from the stored one, at the stored nodes."""

    share: float
    """The root mean square of the difference, over the stored field's standard deviation."""
    largest: float
    member: str


def load_state(
    source: SnapshotFile, case: Case, mesh: Mesh, blocks: Mapping[str, Array], log: Log
) -> dict[str, Loaded]:
    """Fill each member's block, and say what another mesh loses. Collective."""
    loaded, losses, path = {}, [], source.path
    with ExitStack() as cleanup:
        with mesh.team.agreed(), _reading(path):
            file = cleanup.enter_context(open_unbuffered(path))
            datasets = {name: file[name] for name in blocks}
        if all(map(same_nodes, source.axes, mesh.axes)):
            reader = SharedReader(mesh.team, mesh.global_shape, [mesh.box])
            for name, block in blocks.items():
                reader.read(partial(_fetch, path, datasets[name]), [block])
                span = Bounds(float(block.min()), float(block.max()))
                loaded[name] = Loaded(span, datasets[name].dtype)
            return loaded
        fields = [field for field in case.fields if field.initial is None]
        for field in fields:
            transfer = _Transfer(source, case, field, mesh)
            for name in field.members:
                loaded[name], loss = transfer.load(name, datasets[name], blocks[name])
                losses.append(loss)
    _report(max(losses), fields, source, log)
    return loaded


def _report(worst: Loss, fields: Sequence[FieldSpec], source: SnapshotFile, log: Log) -> None:
    kept = "the mass"
    if not all(map(_has_steady_capacity, fields)):
        kept = "each field's integral, which is not its mass where the capacity changes"
    elif any(isinstance(field.bounds, Ball) or field.bounds == "simplex" for field in fields):
        kept = "the mass, but for what the cut-off to a ball or simplex moves"
    lost = "No detail is lost."
    if worst.share:
        lost = (
            f"Detail is lost: at the file's nodes {worst.member} changes by up to "
            f"{worst.largest:.2g}, and on average by {100 * worst.share:.2g}% of its standard "
            "deviation."
        )
    text = f"initial.file is on another mesh, and was carried over so as to keep {kept}. {lost}"
    if worst.share > MUCH_LOST:
        given = source.case.tables["mesh"]
        keys = ("domain",) * bool(source.case.mesh.stretches) + ("cells", "degree")
        own = " with ".join(f"mesh.{key} = {given[key]}" for key in keys if key in given)
        log.warn(f"{text} The file's own mesh, {own}, keeps all of it.")
    elif math.isfinite(worst.share):
        log.note(text)


class _Transfer:
    """Carries the members of one field to the rank's block. Collective throughout."""

    def __init__(self, source: SnapshotFile, case: Case, field: FieldSpec, mesh: Mesh) -> None:
        self._path, self._mesh, self._capacity = source.path, mesh, None
        if not isinstance(field.capacity, float) and _has_steady_capacity(field):
            self._capacity = Coefficient(field.capacity, f"{field.key}.capacity")
        self._old, self._new = source.axes_for(field.members[0]), axes_of(case, field)
        pairs = list(zip(self._old, self._new, mesh.indices, strict=True))
        self._matrices = [projection(*p) for p in pairs] if self._old[0].basis != "fourier" else []
        # Each stored node is counted by one rank: the same share of each axis as its block has.
        self._counted = [_nodes_below(old, new, at[0], at[-1] + 1) for old, new, at in pairs]
        needed = [np.arange(part.start, part.stop) for part in self._counted]
        for a, matrix in enumerate(self._matrices):
            needed[a] = np.union1d(needed[a], matrix.nonzero()[1])
        self._boxes = list(itertools.product(*map(_runs, needed[::-1])))
        # From a far finer mesh each rank reads for itself, a piece at a time.
        small = math.prod(map(len, needed)) <= MOST_BLOCKS * math.prod(mesh.shape) + PIECE_NODES
        self._reader = None
        if mesh.team.lowest(small and bool(self._boxes)):
            shape = [axis.size for axis in reversed(self._old)]
            self._reader = SharedReader(mesh.team, shape, self._boxes)
        self._compared = _compared_nodes(self._old, self._new)
        self._picks = list(map(selection, self._old, self._compared))
        self._returns = [
            interpolation(new, old.nodes(at))
            for (old, new, _), at in zip(pairs, self._compared, strict=True)
        ]

    def load(self, name: str, dataset: Any, block: Array) -> tuple[Loaded, Loss]:
        mesh, low, high, sums = self._mesh, math.inf, -math.inf, np.zeros(2)
        compared = np.zeros((2, *map(len, self._compared[::-1])))
        parts = self._parts(dataset)
        with mesh.team.agreed(), unwarned:
            block[...] = 0
            if not self._matrices:
                with _reading(self._path):
                    block[...] = waves.sample(dataset, self._old, mesh.coordinates)[0]
            for box, values in parts:
                if self._matrices:
                    add_product(self._matrices, box, values, block)
                if (own := _overlap(box, self._counted[::-1])) is not None:
                    counted = values[_shifted(own, box, -1)]
                    low, high = np.minimum(low, counted.min()), np.maximum(high, counted.max())
                    sums += self._integrals(own, counted)
                    add_product(self._picks, own, counted, compared[0])
            add_product(self._returns, mesh.box, block, compared[1])
        (low, high), (mass, capacity) = mesh.team.reduce([-low, high], sums.tolist())
        loaded = Loaded(Bounds(-low, high), dataset.dtype, mass / capacity)
        stored, carried = mesh.team.comm.allreduce(compared)
        return loaded, self._loss(name, stored, carried)

    def _parts(self, dataset: Any) -> Iterator[tuple[Box, Array]]:
        """The stored values that the rank needs. Going through them takes no communication."""
        fetch = partial(_fetch, self._path, dataset)
        if self._reader is None:
            cut = (
                _shifted(p, box) for box in self._boxes for p in pieces(_shape(box), PIECE_NODES)
            )
            return ((box, fetch(box)) for box in cut)
        arrays = [np.empty(_shape(box)) for box in self._boxes]
        self._reader.read(fetch, arrays)
        return zip(self._boxes, arrays, strict=True)

    def _integrals(self, box: Box, values: Array) -> list[float]:
        """Of capacity times the values, and of the capacity, by the stored mesh's quadrature."""
        index = [np.arange(part.start, part.stop) for part in reversed(box)]
        capacity = self._capacity.on(self._old, index) if self._capacity else 1.0
        weights = [axis.weights(at) for axis, at in zip(self._old, index, strict=True)]
        integrands = capacity * values, np.broadcast_to(capacity, values.shape)
        return [float(reduce(np.matmul, weights, each)) for each in integrands]

    def _loss(self, name: str, stored: Array, carried: Array) -> Loss:
        masses = [axis.weights(at) for axis, at in zip(self._old, self._compared, strict=True)]

        def mean(values: Array) -> float:
            return float(reduce(np.matmul, [each / each.sum() for each in masses], values))

        with unwarned:
            largest = float(abs(carried - stored).max())
            if largest <= NOTHING_LOST * abs(stored).max():
                return Loss(0.0, 0.0, name)
            missed, variance = mean((carried - stored) ** 2), mean((stored - mean(stored)) ** 2)
            return Loss(math.sqrt(missed / max(variance, missed)), largest, name)


def _has_steady_capacity(field: FieldSpec) -> bool:
    return isinstance(field.capacity, float) or field.capacity.variables <= set(AXES)


def _nodes_below(old: Axis, new: Axis, start: int, stop: int) -> slice:
    """The old nodes in the cells that begin where the new nodes ``start:stop`` do."""
    ends = np.array([start, stop])
    first, last = old.locate(new.nodes(np.minimum(ends, new.size - 1)))[0] * old.degree
    return slice(int(first) * bool(start), int(last) if stop < new.size else old.size)


def _compared_nodes(old: Sequence[Axis], new: Sequence[Axis]) -> list[Indices]:
    """All stored nodes, or a random selection along each axis, the same on every rank."""
    # In the Fourier basis every node bears on every point, so fewer points are affordable.
    counts = [
        min(axis.size, waves.HELD // other.size + 1) if other.basis == "fourier" else axis.size
        for axis, other in zip(old, new, strict=True)
    ]
    while math.prod(counts) > COMPARED_NODES:
        counts[np.argmax(counts)] = max(counts) * 3 // 4
    random = np.random.default_rng(0)
    return [
        np.sort(random.choice(axis.size, count, replace=False))
        for axis, count in zip(old, counts, strict=True)
    ]


def _runs(nodes: Indices) -> list[slice]:
    """Rising nodes as runs without gaps. There are two where a periodic axis wraps round."""
    runs = np.split(nodes, np.flatnonzero(np.diff(nodes) > 1) + 1)
    return [slice(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def _shape(box: Box) -> list[int]:
    return [part.stop - part.start for part in box]


def _shifted(box: Box, by: Box, sign: int = 1) -> Box:
    """The box, moved by the low corner of another."""
    moves = (sign * part.start for part in by)
    return tuple(slice(p.start + move, p.stop + move) for p, move in zip(box, moves, strict=True))


def _overlap(one: Box, other: Sequence[slice]) -> Box | None:
    pairs = zip(one, other, strict=True)
    common = tuple(slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)
    return common if min(_shape(common)) > 0 else None


def _fetch(path: Path, dataset: Any, box: Box) -> Array:
    with _reading(path):
        return np.asarray(dataset[box], float)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"initial.file: the values in {path} cannot be read ({cause}). Use a whole snapshot."
        ) from error
