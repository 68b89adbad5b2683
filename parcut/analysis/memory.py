"""Refusing work on one process that its memory cannot hold."""

from parcut.errors import InputError
from parcut.output.progress import size
from parcut.parallel.memory import free_bytes, limit_bytes

SMALL = 1 << 24
"""Bytes that are taken without asking the machine, which would cost more than the work."""


def require_memory(needed: float, what: str, remedy: str) -> None:
    if needed > SMALL and needed > (available := min(free_bytes(), limit_bytes())):
        raise InputError(
            f"{what} needs about {size(needed)} of memory, and this machine has "
            f"{size(available)} available. {remedy}"
        )
