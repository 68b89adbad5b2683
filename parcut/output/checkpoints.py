"""Checkpoints: fields in global order, and a record of everything else a resume needs."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parcut.errors import InputError, RunError
from parcut.output import files
from parcut.output.fields import read_block, write_fields
from parcut.output.folder import checkpoint_path, checkpoint_paths
from parcut.output.snapshot_file import require_known_format
from parcut.parallel.libraries import hdf5
from parcut.space import _kernel
from parcut.space.lobatto import Array
from parcut.space.mesh import Mesh

FORMAT_VERSION = 1
KEPT = 2


class DamagedError(RunError):
    """A checkpoint is not as it was written."""


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    case_text: str
    record: dict[str, Any]

    @classmethod
    def open(cls, path: Path) -> "Checkpoint":
        """Read and verify all but the fields. Not collective."""
        with _reading(path) as file:
            require_known_format(path, int(file.attrs["format_version"]), FORMAT_VERSION)
            case, record = bytes(file.attrs["case"]), bytes(file.attrs["record"])
            if _digest(case, record) != bytes(file.attrs["sha256"]):
                raise DamagedError(f"{path} is damaged: its record fails its checksum")
        return cls(path, case.decode(), json.loads(record))

    def read(self, mesh: Mesh, name: str, block: Array) -> None:
        """Fill the rank's block of one field, and verify the whole field. Collective."""
        with mesh.team.agreed(), _reading(self.path) as file:
            read_block(mesh, file[name], block)
        if checksum(mesh, block) != self.record["checksums"][name]:
            raise DamagedError(f"{self.path} is damaged: {name} fails its checksum")


def write_checkpoint(
    folder: Path, mesh: Mesh, case_text: str, record: dict[str, Any], blocks: Mapping[str, Array]
) -> Path:
    """Write one, then remove all but the newest two. Collective."""
    sums = {name: checksum(mesh, block) for name, block in blocks.items()}
    case = case_text.encode()
    text = json.dumps(_spelled(record | {"checksums": sums}), allow_nan=False).encode()

    def describe(file: Any) -> None:
        file.attrs.update(
            format_version=FORMAT_VERSION, step=record["step"], time=record["level"]["time"]
        )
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


def checksum(mesh: Mesh, block: Array) -> str:
    """A sum over the nodes of a hash of place and value, so any split gives the same."""
    nodes, sizes = (*mesh.shape[::-1], 1, 1)[:3], (*mesh.global_shape[::-1], 1)
    first = int(mesh.global_index([0] * block.ndim))
    share = _kernel.checksum(block, nodes, (sizes[0], sizes[0] * sizes[1]), first)
    return f"{mesh.team.comm.allreduce(share) % 2**64:016x}"


def _digest(case: bytes, record: bytes) -> bytes:
    return hashlib.sha256(case + record).hexdigest().encode()


@contextmanager
def _reading(path: Path) -> Iterator[Any]:
    try:
        with hdf5().File(path, "r", locking=False) as file:
            yield file
    except PermissionError as error:
        raise RunError(f"Cannot read {path}: permission denied. Mend its permissions.") from error
    except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
        cause = str(error).partition("\n")[0]
        raise DamagedError(f"{path} is damaged: {cause}") from error
