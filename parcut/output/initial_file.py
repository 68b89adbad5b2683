"""Initial data from a file: finding and checking it, and reading it once among the ranks."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from parcut.case.nodal_values import NodalValues
from parcut.case.schema.initial import evenly_spaced_advice, misfit
from parcut.case.specs.case import Case
from parcut.equations.initial import Loaded
from parcut.errors import InputError
from parcut.model.bounds import Bounds
from parcut.output import folder
from parcut.output.checkpoints import FORMAT_VERSION as CHECKPOINT_FORMAT
from parcut.output.other_mesh import load_state
from parcut.output.shared_reading import SharedReader
from parcut.output.snapshot_file import SnapshotFile
from parcut.parallel.log import Log
from parcut.space.grid.axis import Axis, axes_of
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh


class _CheckpointFile(SnapshotFile):
    """A checkpoint holds its case, its time and its fields under the same names as a snapshot."""

    newest_format = CHECKPOINT_FORMAT


def check_initial(case: Case) -> list[str]:
    """Refuse a file of initial data that the run could not use. Returns notes on the data."""
    keys = [spec.initial.key for spec in case.fields if isinstance(spec.initial, NodalValues)]
    if case.initial.file and isinstance(_open(case), np.ndarray):
        keys.append("initial.file")
    uneven = any(a.degree > 2 - a.has_centre or a.is_graded for a in axes_of(case))
    return [
        f"{key}: the array is taken as the values at the mesh's nodes, which are not evenly "
        f"spaced. {evenly_spaced_advice(case)}"
        for key in keys[:1]
        if uneven
    ]


def describe_initial(path: Path, axes: Sequence[Axis]) -> str:
    """For the banner. A square array fits the mesh in either order, so the order is spelled out."""
    if not _is_array(path):
        return str(path)
    order = ", ".join(axis.name for axis in reversed(axes))
    return f"{path}, read as [{order}]" + " (its last index is x)" * (len(axes) > 1)


def load_initial(
    case: Case, mesh: Mesh, blocks: Mapping[str, Array], log: Log
) -> dict[str, Loaded]:
    """Fill the block of each member that has no initial formula. Collective."""
    with mesh.team.agreed():
        source = _open(case)
    if isinstance(source, SnapshotFile):
        return load_state(source, case, mesh, blocks, log)
    loaded, stack = {}, source if source.ndim > case.dimension else source[None]
    for (name, block), values in zip(blocks.items(), stack, strict=True):
        box, target = mesh.box, block
        if not source.flags.c_contiguous:
            values, box, target = values.T, box[::-1], block.T
        SharedReader(mesh.team, values.shape, [box]).read(values.__getitem__, [target])
        loaded[name] = Loaded(Bounds(float(block.min()), float(block.max())), source.dtype)
    return loaded


def _is_array(path: Path) -> bool:
    return path.suffix.lower() == ".npy"


def _open(case: Case) -> SnapshotFile | np.ndarray:
    """Open the file, without reading its values, and check that it fits the mesh and members."""
    path = case.initial.file
    assert path is not None
    members = [name for spec in case.fields if spec.initial is None for name in spec.members]
    try:
        if case.initial.time is not None:
            state = _last_state(path, case.initial.time, members)
        elif _is_array(path):
            return _open_array(path, case, members)
        else:
            state = (_CheckpointFile if path.parent.name == folder.CHECKPOINTS else SnapshotFile)(
                path
            )
        state.require_box(axes_of(case))
        if missing := [name for name in members if name not in state.members]:
            raise InputError(
                f"{path} has no field {missing[0]}; it has {', '.join(state.members):.80}. Use a "
                "snapshot that has it, or give that field an initial formula."
            )
        with state.datasets(members):
            return state
    except InputError as error:
        raise InputError(f"initial.file: {error}") from error


def _last_state(run: Path, time: float, members: list[str]) -> SnapshotFile:
    """The run's last snapshot if it holds these members in full, or else its last checkpoint."""
    states: list[SnapshotFile] = []
    for kind, paths in (
        (SnapshotFile, folder.snapshot_paths),
        (_CheckpointFile, folder.checkpoint_paths),
    ):
        with suppress(InputError):
            states += [state for state in map(kind, paths(run)[-1:]) if state.time == time]
    if not states:
        raise InputError(
            f"the run in {run} ended at t = {time:.10g}, but has no whole snapshot or checkpoint "
            "of that time. Name one of its earlier snapshots."
        )
    first = states[0]
    in_full = first.case.output.precision == "double" and set(members) <= set(first.members)
    return first if in_full else states[-1]


def _open_array(path: Path, case: Case, members: list[str]) -> np.ndarray:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # NumPy's header parser raises half a dozen kinds.
        raise InputError(
            f"{path} cannot be read as a NumPy array ({error}). Save it with numpy.save."
        ) from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"{path} holds {array.dtype} values. Save real numbers.")
    is_stack = len(members) > 1 or array.ndim > case.dimension
    if why := misfit(array.shape, case, len(members) if is_stack else None):
        raise InputError(f"{path}, for {', '.join(members):.80}, {why}")
    return array
