"""Checkpoints: fields in global order, and a record of everything else a resume needs."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from parcut import kernels
from parcut.errors import InputError, RunError
from parcut.output import files
from parcut.output.fields import write_fields
from parcut.output.folder import checkpoint_path, checkpoint_paths
from parcut.output.shared_reading import SharedReader, open_unbuffered
from parcut.output.snapshot_file import require_known_format
from parcut.space.grid.layout import Box
from parcut.space.grid.lobatto import Array
from parcut.space.grid.mesh import Mesh

FORMAT_VERSION = 3
"""The newest that can be read."""
KEPT = 2


class DamagedError(RunError):
    """A checkpoint is not as it was written."""


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    case_text: str
    record: dict[str, Any]
    version: int

    @classmethod
    def open(cls, path: Path) -> "Checkpoint":
        """Read and verify all but the fields. Not collective."""
        with _reading(path), open_unbuffered(path) as file:
            version = int(file.attrs["format_version"])
            require_known_format(path, version, FORMAT_VERSION)
            case, record = bytes(file.attrs["case"]), bytes(file.attrs["record"])
            if _digest(case, record) != bytes(file.attrs["sha256"]):
                raise DamagedError(f"{path} is damaged: its record fails its checksum")
        return cls(path, case.decode(), json.loads(record), version)

    def read(self, mesh: Mesh, name: str, block: Array) -> None:
        self.read_into(mesh, {name: block})

    def read_into(self, mesh: Mesh, blocks: Mapping[str, Array]) -> None:
        """Fill the rank's block of each named dataset, and verify them whole. Collective."""

        def fetch(name: str, piece: Box) -> Array:
            with _reading(self.path):
                dataset = file[name]
                if dataset.shape != mesh.global_shape:
                    raise ValueError(f"{name} has the shape {dataset.shape}")
                return np.asarray(dataset[piece], float)

        reader = SharedReader(mesh.team, mesh.global_shape, [mesh.box])
        with ExitStack() as cleanup:
            with mesh.team.agreed(), _reading(self.path):
                file = cleanup.enter_context(open_unbuffered(self.path))
            for name, block in blocks.items():
                reader.read(partial(fetch, name), [block])
        for name, found in checksums(mesh, blocks).items():
            if found != self.record["checksums"][name]:
                raise DamagedError(f"{self.path} is damaged: {name} fails its checksum")


def write_checkpoint(
    folder: Path,
    mesh: Mesh,
    case_text: str,
    record: dict[str, Any],
    blocks: Mapping[str, Array],
    version: int = 1,
) -> Path:
    """Write one, then remove all but the newest two. Collective.

    ``version`` is the oldest format whose reader would take the record and the blocks rightly.
    """
    sums = checksums(mesh, blocks)
    case = case_text.encode()
    text = json.dumps(_spelled(record | {"checksums": sums}), allow_nan=False).encode()

    def describe(file: Any) -> None:
        file.attrs.update(format_version=version, step=record["step"], time=record["level"]["time"])
        # Fixed-length strings, because HDF5 keeps variable ones in a heap with no checksum.
        for name, value in {"case": case, "record": text, "sha256": _digest(case, text)}.items():
            file.attrs[name] = np.bytes_(value)

    path = checkpoint_path(folder, record["step"])
    write_fields(mesh, path, blocks, describe, len(case) + len(text))
    mesh.team.on_root(_prune, folder)
    return path


def _prune(folder: Path) -> None:
    with suppress(InputError):
        for old in checkpoint_paths(folder)[:-KEPT]:
            files.discard_without_waiting(old)


def _spelled(value: Any) -> Any:
    """JSON has no nan or inf, so they become the texts that ``float`` reads."""
    if isinstance(value, dict):
        return {key: _spelled(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_spelled(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def checksums(mesh: Mesh, blocks: Mapping[str, Array]) -> dict[str, str]:
    """Each is a sum over the nodes of a hash of place and value, so any split gives the same."""
    nodes, sizes = (*mesh.shape[::-1], 1, 1)[:3], (*mesh.global_shape[::-1], 1)
    first, strides = int(mesh.global_index([0] * len(mesh.shape))), (sizes[0], sizes[0] * sizes[1])
    shares = [kernels.checksum(block, nodes, strides, first) for block in blocks.values()]
    # Added as Python's integers, which wrap nowhere, whatever an MPI does at 2⁶⁴.
    totals = mesh.team.comm.allreduce(np.array(shares, object))
    return {name: f"{total % 2**64:016x}" for name, total in zip(blocks, totals, strict=True)}


def _digest(case: bytes, record: bytes) -> bytes:
    return hashlib.sha256(case + record).hexdigest().encode()


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except PermissionError as error:
        raise RunError(f"Cannot read {path}: permission denied. Mend its permissions.") from error
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise DamagedError(f"{path} is damaged: {cause}") from error
