"""Growth laws and convergence from seeded microstructures, with the commands that a user types."""

import io
import re
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import numpy as np

from parcut.analysis.tables import read_table
from parcut.cli.main import main
from validation.report import Report

PERIODIC = """
[boundary]
x = "periodic"
y = "periodic"
[mesh]
domain = [[0, {side}], [0, {side}]]
"""
FOURIER = PERIODIC + 'cells = {side}\nbasis = "fourier"\n'
ALLEN_CAHN = """
[equation]
potential = "ginzburg-landau"
[initial]
u = "0.15*noise(2)"
[time]
end = 1500
dt = 0.8
order = 1
[output]
times = { from = 300, to = 1500, per_decade = 7 }
history_every = 100
"""
WIDE = PERIODIC.format(side=2560) + 'cells = 1920\nbasis = "fourier"\n'
"""Allen-Cahn's law holds only for domains far wider than their interfaces, and far narrower than
the box. From t = 20 to 40 the exponent is still 0.38. Such long steps change the speed of all
fronts alike, and so not the exponent."""
CAHN_HILLIARD = """
[equation]
energy_density = "(c^2 - 1)^2/4"
[fields.c]
dynamics = "cahn-hilliard"
gradient_energy = 1
initial = "0.1*noise(1)"
[time]
end = 5000
tolerance = 1e-3
[output]
times = { from = 500, to = 5000, per_decade = 6 }
"""
GRAINS = """
[equation]
energy_density = "1/4 + sum(eta^4/4 - eta^2/2) + 0.75*(sum(eta^2)^2 - sum(eta^4))"
[fields.eta]
count = 24
dynamics = "allen-cahn"
gradient_energy = 2
initial = "(1 + tanh(grains(400)/2))/2"
[time]
end = 120
dt = 0.2
[output]
every = 10
"""


@contextmanager
def scratch(case: str) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("case.toml").write_text(case)
        yield


def command(line: str) -> str:
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
        status = main(line.split())
    if status:
        raise RuntimeError(f"parcut {line} ended with status {status}:\n{errors.getvalue()}")
    return out.getvalue()


def allen_cahn(report: Report) -> None:
    """The exponent of Allen-Cahn's length, from noise, by sweep and measure over three seeds."""
    _coarsening(report, WIDE + ALLEN_CAHN, 0.5)


def cahn_hilliard(report: Report) -> None:
    """The same for Cahn-Hilliard."""
    _coarsening(report, FOURIER.format(side=192) + CAHN_HILLIARD, 0.33)


def _coarsening(report: Report, case: str, theory: float) -> None:
    with scratch(case):
        command("sweep case.toml --vary initial.seed=1,2,3")
        out = command("measure case-sweep")
    fits = re.findall(r"length .* exponent (\S+) from t = (\S+) to (\S+)", out)
    ((mean, spread),) = re.findall(r"length +(\S+) ± (\S+)", out)
    report.require(abs(float(mean) - theory) <= 0.05, f"the exponent {mean} is {theory} ± 0.05")
    each = ", ".join(exponent for exponent, _, _ in fits)
    row = [" to ".join(fits[0][1:]), each, f"{mean} ± {spread}", str(theory)]
    report.table(["t", "each seed", "mean", "theory"], [row])


def grain_growth(report: Report) -> None:
    """The mean area of Voronoi grains against time, over three seeds."""
    with scratch(FOURIER.format(side=192) + GRAINS):
        command("sweep case.toml --vary initial.seed=1,2,3")
        command("measure case-sweep --level 0.5")
        tables = [read_table(path) for path in sorted(Path().glob("case-sweep/*/measures.csv"))]
    time, count, area = (
        np.mean([[float(row[name]) for row in table] for table in tables], axis=0)
        for name in ("time", "count", "mean_volume")
    )
    # Voronoi cells are more alike in size than grown grains, so their growth starts slowly.
    late = area >= 1.5 * area[0]
    line = np.polynomial.Polynomial.fit(time[late], area[late], 1)
    worst = abs(line(time[late]) / area[late] - 1).max()
    report.table(
        ["t", *(f"{t:g}" for t in time)],
        [["grains", *(f"{n:.0f}" for n in count)], ["mean area", *(f"{a:.0f}" for a in area)]],
    )
    print(f"From t = {time[late][0]:g} on, the area is within {worst:.1%} of a line.\n")
    report.require(area[-1] > 2 * area[late][0], "the mean area doubles within the fit")
    report.require(worst < 0.03, f"the mean area, {worst:.1%} off a line, is within 3% of it")


def noise_orders(report: Report) -> None:
    """A run from noise under converge, on meshes that are not nested."""
    rows = []
    for degree, cells in (2, "31,43,59"), (4, "23,31,43"):
        with scratch(PERIODIC.format(side=32) + f"cells = 16\ndegree = {degree}\n" + ALLEN_CAHN):
            shorter = "--set time.end=4 --set time.dt=0.25 --set time.order=3"
            shorter += " --set output.times=none --engine chebyshev"
            out = command(f"converge case.toml --cells {cells} {shorter}")
        found = re.findall(r"(\d\.\d{3}e[-+]\d+) +(\S+)", out)
        errors, orders = zip(*found, strict=True)
        rows.append([degree, cells, ", ".join(errors), ", ".join(orders[1:])])
        for order in orders[1:]:
            report.require(float(order) > 0.94 * (degree + 1), f"degree {degree}: order {order}")
    report.table(["degree", "cells", "errors", "orders"], rows)
