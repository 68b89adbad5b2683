"""All compiled code: one extension, whose functions ``_compiled.pyi`` describes.

common.h explains the folders, and how one build serves several instruction sets.
"""

from parcut.kernels._compiled import (
    GHOST,
    LANES,
    OPERATIONS,
    WALL,
    WRAP,
    act,
    checksum,
    clip,
    from_points,
    instruction_set,
    largest,
    mix,
    nothing,
    plan,
    roughest,
    run,
    stencil,
    sweep,
    to_points,
    transform,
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
    "from_points",
    "instruction_set",
    "largest",
    "mix",
    "nothing",
    "plan",
    "roughest",
    "run",
    "stencil",
    "sweep",
    "to_points",
    "transform",
    "weigh",
]
