"""All compiled code."""

from parcut.kernels.diagnostics._kernel import roughest
from parcut.kernels.engines._kernel import LANES, act, mix
from parcut.kernels.expressions._kernel import OPERATIONS, run
from parcut.kernels.fft._kernel import plan, transform
from parcut.kernels.space._kernel import (
    GHOST,
    WALL,
    WRAP,
    checksum,
    clip,
    instruction_set,
    largest,
    nothing,
    stencil,
    sweep,
    weigh,
)

__all__ = [
    "GHOST",
    "LANES",
    "OPERATIONS",
    "WALL",
    "WRAP",
    "act",
    "checksum",
    "clip",
    "instruction_set",
    "largest",
    "mix",
    "nothing",
    "plan",
    "roughest",
    "run",
    "stencil",
    "sweep",
    "transform",
    "weigh",
]
