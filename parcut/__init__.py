"""Bound-preserving, high-order solver for heat and Allen-Cahn equations on box meshes.

The names in ``__all__`` are the whole public API; docs/api.md describes them. They load on first
use, so that the command line can settle threads before NumPy starts.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from parcut.errors import InputError, ParcutError, RunError
from parcut.version import __version__

if TYPE_CHECKING:
    from parcut.analysis.run import Run, open_run
    from parcut.analysis.solving import solve
    from parcut.api import iterate, run
    from parcut.case import Case, load_case, make_case, with_overrides
    from parcut.output.state import State

__all__ = [
    "Case",
    "InputError",
    "ParcutError",
    "Run",
    "RunError",
    "State",
    "__version__",
    "iterate",
    "load_case",
    "make_case",
    "open_run",
    "run",
    "solve",
    "with_overrides",
]
_HOMES = {
    "case": ("Case", "load_case", "make_case", "with_overrides"),
    "output.state": ("State",),
    "api": ("iterate", "run"),
    "analysis.run": ("Run", "open_run"),
    "analysis.solving": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"parcut.{module}"), name)
    raise AttributeError(f"module 'parcut' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
