from typing import Any

OPERATIONS: str
"""The names of the instructions, in the order of their numbers."""
instruction_set: str

def run(
    code: tuple[bytes, bytes, bytes, int, int], shape: tuple[int, ...], arrays: list[Any]
) -> bool:
    """Run an ``assembly.Code`` on the nodes of ``shape``. Returns whether all results are finite.

    ``arrays`` are the inputs, which broadcast to ``[member, *shape]``, and then the results.
    """
