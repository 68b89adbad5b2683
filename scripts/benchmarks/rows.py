"""One line of the benchmark's table."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Row:
    figure: str
    value: float
    unit: str = ""
    least: float | None = None
    most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool | None:
        if self.least is not None:
            return self.value >= self.least
        return None if self.most is None else self.value <= self.most

    def __str__(self) -> str:
        target = f"≥ {self.least:g}" if self.least else f"≤ {self.most:g}" if self.most else ""
        measured = f"{float(f'{self.value:.3g}'):g}{self.unit}"
        measured += f" ({self.detail})" if self.detail else ""
        verdict = {True: "yes", False: "NO", None: ""}[self.met]
        return f"| {self.figure} | {measured} | {target} | {verdict} |"


def ratio(figure: str, over: Sequence[float], under: Sequence[float], **target: Any) -> Row:
    """The median over the rounds of one rival's cost over another's."""
    ratios = [a / b for a, b in zip(over, under, strict=True)]
    detail = f"rounds from {min(ratios):.2f} to {max(ratios):.2f}"
    return Row(figure, median(ratios), "×", detail=detail, **target)
