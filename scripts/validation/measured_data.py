"""Runs from tables and pictures, against answers that need no mesh."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.signal import lfilter

import parcut
from validation.report import Report

HOUR, DEPTH, DIFFUSIVITY, START = 3600.0, 10.0, 1.5 / 2e6, 283.0
SENSORS = np.array([0.05, 0.1, 0.3])


def weather(years: float) -> np.ndarray:
    """Hourly temperatures in kelvin, with seasons, days and a few hours of noise."""
    days = np.arange(round(8760 * years) + 1) / 24
    noise = np.convolve(np.random.default_rng(1).normal(size=len(days)), np.ones(6) / 3, "same")
    return START + 12 * np.sin(2 * np.pi * days / 365) + 5 * np.sin(2 * np.pi * days) + noise


def wall(air: np.ndarray, folder: Path) -> parcut.Case:
    """The ground below this air, which a logger's file holds. Each day has a row of history."""
    hours = np.datetime64("2023-01-01T00:00") + np.arange(len(air)) * np.timedelta64(1, "h")
    rows = (f"{hour},{value}\n" for hour, value in zip(hours, air.tolist(), strict=True))
    (path := folder / "air.csv").write_text("time,air\n" + "".join(rows))
    end = HOUR * (len(air) - 1)
    return parcut.make_case(
        data={"air": {"file": path}},
        mesh={"domain": [[0, 0.5, DEPTH]], "cells": [[5, 10]]},
        boundary={"x": {"low": {"dirichlet": "air(t)"}}},
        equation={"diffusion": 1.5, "capacity": 2e6},
        initial={"u": START},
        time={"end": end},
        solver={"engine": "auto"},
        output={"every": end / 73},
    )


def by_series(air: np.ndarray) -> np.ndarray:
    """The wall's temperatures, shaped [hour, sensor]. Each sine mode is exact for linear pieces."""
    found = np.tile(air[:, None], len(SENSORS))
    slopes = np.r_[0, np.diff(air) / HOUR]
    for k in (np.arange(4000) + 0.5) * np.pi / DEPTH:
        rate = DIFFUSIVITY * k**2
        kicks = slopes * np.expm1(-rate * HOUR) / rate
        kicks[0] = START - air[0]
        amplitude = lfilter([2 / (k * DEPTH)], [1, -np.exp(-rate * HOUR)], kicks)
        found += amplitude[:, None] * np.sin(k * SENSORS)
    return found


def hourly(report: Report) -> None:
    """A year of hourly data into a wall, at every fifth day."""
    air = weather(1)
    with tempfile.TemporaryDirectory() as name:
        summary = parcut.run(wall(air, Path(name)), Path(name, "run"), quiet=True)
        run = parcut.open_run(Path(name, "run"))
        found = np.array([run.evaluate(SENSORS, time=time) for time in run.times[1:]])
    errors = abs(found - by_series(air)[120::120]).max(axis=0)
    report.table(["depth", "largest error in K"], zip(map(str, SENSORS), errors, strict=True))
    print(f"{summary['steps']} steps, and {len(summary['warnings'])} warnings.\n")
    report.require(errors.max() <= 0.01, f"hourly data: {errors.max():.2g} K is within 0.01")


def conductivity(picture: Path, phases: tuple[float, float], axis: str, cells: int) -> float:
    """Of the unit square between two walls that differ by 1."""
    case = parcut.make_case(
        data={"phase": {"file": picture}},
        parameters={"k": "where(phase(x, y) > 128, {}, {})".format(*phases)},
        mesh={"domain": [[0, 1], [0, 1]], "cells": cells, "degree": 4},
        boundary={axis: {"low": {"dirichlet": 1}, "high": {"dirichlet": 0}}},
        equation={"diffusion": "k"},
        initial={"u": f"1 - {axis}"},
        time={"steady": True},
        output={"flows": {"heat": f"{axis}.low"}},
    )
    return float(parcut.run(case)["flows"]["heat"])


def keller(report: Report) -> None:
    """Keller's duality for random two-phase pictures: k_x(4, 1) · k_y(1, 4) = 4."""
    rows = []
    with tempfile.TemporaryDirectory() as name:
        for pixels, cells in (16, 16), (32, 32), (64, 64):
            drawn = 255 * np.random.default_rng(pixels).integers(2, size=(pixels, pixels))
            Image.fromarray(drawn.astype(np.uint8)).save(picture := Path(name, "phases.png"))
            along = conductivity(picture, (4, 1), "x", cells)
            across = conductivity(picture, (1, 4), "y", cells)
            rows.append([pixels, cells, *(f"{k:.4f}" for k in (along, across, along * across))])
            report.near(f"Keller's product for {pixels}² pixels", along * across, 4, 0.02)
    report.table(["pixels", "cells", "k_x", "k_y, swapped", "product"], rows)
