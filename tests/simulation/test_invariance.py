"""Units, offsets and mirrors change neither the steps, nor the warnings, nor the result."""

import numpy as np
import pytest
from validation.runs import solve

import parcut

SCHEMES = ["auto", "etdrk4", "implicit"]


def heated(seed, scheme, *, length=1, time=1, size=1, offset=0, begin=0, turned=False, **more):
    """A plate with a reaction, a moving source and three kinds of wall, in some units."""
    a, b, c = np.random.default_rng(seed).uniform(0.5, 2, 3).tolist()
    along, across = (
        (f"(1 - y/{length})", f"x/{length}") if turned else (f"x/{length}", f"y/{length}")
    )
    walls = [{"dirichlet": offset}, {"flux": f"{size * length / time}*(1 - v)"}]
    sides = dict(zip(("high", "low") if turned else ("low", "high"), walls, strict=True))
    field = {
        "diffusion": 0.05 * a * length**2 / time,
        "reaction": f"{b * size / time}*v*(1 - v^2)",
        "source": f"{size / time}*sin({c * 4}*s + 3*p)*cos(pi*q)",
        "initial": f"{offset} + {size}*p^2",
        "boundary": {"y" if turned else "x": sides},
    }
    return solve(
        parcut.make_case(
            parameters={
                "p": along,
                "q": across,
                "s": f"(t - {begin})/{time}",
                "v": f"(T - {offset})/{size}",
            },
            mesh={"domain": [[0, length]] * 2, "cells": [2, 3] if turned else [3, 2]},
            fields={"T": field, **more},
            time={"begin": begin, "end": begin + time, "scheme": scheme, "tolerance": 1e-4},
            solver={"engine": None if scheme == "implicit" else "spectral"},
        )
    )


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "change",
    [
        {"length": 2**-20},
        {"time": 2**30},
        {"size": 2**-60},
        {"offset": 300},
        {"begin": 2**20},
        {"turned": True},
    ],
    ids=lambda change: next(iter(change)),
)
def test_nothing_changes_with(change, scheme):
    plain, other = (heated(SCHEMES.index(scheme), scheme, **each) for each in ({}, change))
    found = (other.u - change.get("offset", 0)) / change.get("size", 1)
    assert (found[::-1].T if "turned" in change else found) == pytest.approx(plain.u, abs=1e-7)
    assert other.series("dt") / change.get("time", 1) == pytest.approx(plain.series("dt"), rel=1e-6)
    assert len(other.summary["warnings"]) == len(plain.summary["warnings"])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_an_uncoupled_field_changes_no_other_beyond_the_tolerance(scheme):
    bystander = {"initial": "1e20*x", "diffusion": 0.1, "reaction": "-3*n"}
    assert heated(0, scheme, n=bystander).u == pytest.approx(heated(0, scheme).u, abs=2e-4)
