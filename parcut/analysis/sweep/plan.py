"""The runs of a sweep: their values, the names of their folders, and their cases."""

import hashlib
import itertools
import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from urllib.parse import quote

from parcut.case import Case, case_text, parse_setting
from parcut.errors import InputError
from parcut.expressions.spelling import clipped

MOST_RUNS = 10_000
"""Every case is checked and held before the first run, which for so many takes minutes."""
NAME_BYTES = 200
"""File systems allow 255 in a name."""
EXAMPLE = "--vary equation.epsilon=0.04,0.02,0.01"


@dataclass(frozen=True)
class SweepRun:
    values: dict[str, str]
    """The varied keys and their values, as they were typed."""
    case: Case

    @property
    def name(self) -> str:
        """Of its folder."""
        return folder_name(self.values)


def combinations(varied: Sequence[str], fixed: Sequence[str]) -> list[dict[str, str]]:
    """From the texts of ``--vary`` and ``--set``. The last key varies fastest."""
    lists: dict[str, list[str]] = {}
    taken = {parse_setting(text)[0].casefold() for text in fixed}
    for text in varied:
        key, _, values = (part.strip() for part in text.partition("="))
        if not key or not all(split_values(values)):
            raise InputError(f"--vary {clipped(text)}: write KEY=A,B,C, as in {EXAMPLE}.")
        if key.casefold() in taken:
            raise InputError(f"--vary {clipped(key)}: the key is given twice. Keep one of the two.")
        taken.add(key.casefold())
        lists[key] = split_values(values)
    if (count := math.prod(map(len, lists.values()))) > MOST_RUNS:
        raise InputError(
            f"--vary: these values make {count:,} runs, and a sweep has at most {MOST_RUNS:,}. "
            "Give fewer, or make several sweeps."
        )
    return [dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values())]


def split_values(text: str) -> list[str]:
    """At the commas outside brackets and quotes, so that a value may be a list or a formula."""
    values, depth = [""], 0
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "([{") - (token in ")]}")
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values]


def folder_name(values: dict[str, str]) -> str:
    """KEY=VALUE,KEY=VALUE, with %2F for a slash and likewise for what cannot be printed."""
    text = ",".join(f"{key}={value}" for key, value in values.items())
    name = "".join(
        letter if letter.isprintable() and letter not in "/%" else quote(os.fsencode(letter), "")
        for letter in text
    )
    if len(whole := os.fsencode(name)) > NAME_BYTES:
        start = whole[: NAME_BYTES - 13].decode(errors="ignore")
        return f"{start}~{hashlib.sha256(whole).hexdigest()[:12]}"
    return name


def require_distinct(runs: Sequence[SweepRun]) -> None:
    """Two runs of one case are a slip of the hand, or a key that is overruled."""
    seen: dict[str, SweepRun] = {}
    for run in runs:
        for mark in run.name, case_text(run.case):
            if (other := seen.setdefault(mark, run)) is not run:
                raise InputError(
                    f"--vary: {other.name} and {run.name} are the same case. Give values that "
                    "differ."
                )


@contextmanager
def naming(values: dict[str, str]) -> Iterator[None]:
    """Say which run's input is bad."""
    try:
        yield
    except InputError as error:
        message = str(error).replace("--set ", "--vary ", str(error).startswith("--set "))
        raise InputError(f"{folder_name(values)}: {message}") from error
