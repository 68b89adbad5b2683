"""The bundled cases: every ``*.toml`` in this folder."""

import difflib
import re
from importlib import resources
from itertools import takewhile

from parcut.errors import InputError


def example_names() -> list[str]:
    files = (entry.name for entry in resources.files(__name__).iterdir())
    return sorted(file.removesuffix(".toml") for file in files if file.endswith(".toml"))


def example_text(name: str) -> str:
    names = example_names()
    proper = name.lower().replace("_", "-").removesuffix(".toml")
    if proper not in names:
        close = difflib.get_close_matches(proper[:100], names, n=1)
        remedy = f"did you mean {close[0]}?" if close else f"try {', '.join(names)}"
        raise InputError(f"{name}: there is no such bundled example; {remedy}")
    return (resources.files(__name__) / f"{proper}.toml").read_text(encoding="utf-8")


def example_summary(name: str) -> str:
    """The first sentence of the example's leading comment."""
    lines = takewhile(lambda line: line.startswith("#"), example_text(name).splitlines())
    comment = " ".join(line.lstrip("#").strip() for line in lines)
    return re.split(r"(?<=[.!?])\s", comment, maxsplit=1)[0]
