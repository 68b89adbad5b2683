"""summary.json."""

import json
import math
from pathlib import Path
from typing import Any

from parcut.output import files
from parcut.output.folder import SUMMARY


def strict(value: Any) -> Any:
    """JSON has no nan or inf, so they become null."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    files.write_text(folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def read_summary(folder: Path) -> dict[str, Any] | None:
    """None while the run is going, or after it was killed."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return None
    whole = isinstance(summary, dict) and isinstance(summary.get("time"), int | float)
    return summary if whole and "status" in summary else None
