"""One line of the benchmark's table."""

from dataclasses import dataclass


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
