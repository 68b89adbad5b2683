"""The time of a product in a uniform medium, and in media that vary."""

import math
from contextlib import closing
from functools import partial

import numpy as np

import parcut
from benchmarks.products import PRODUCTS, WAYS
from benchmarks.timing import race
from parcut.model.model import Model
from parcut.parallel.team import Team
from parcut.space.grid.mesh import Mesh
from parcut.space.operators.medium import Medium
from parcut.space.operators.operator import Operator


def medium(dimension: int, cells: int, degree: int, **equation: str) -> Medium:
    case = parcut.make_case(
        mesh={"domain": [[0, 1]] * dimension, "cells": cells, "degree": degree},
        equation=equation,
        initial={"u": 0},
        time={"end": 1, "steps": 1},
    )
    return Model(case).parts[0].medium


def products(
    dimension: int, cells: int, degree: int, rounds: int = 5
) -> dict[str, dict[str, float]]:
    """Nanoseconds for a node of a product, by medium and by the way in which it is used."""
    everywhere = " + ".join("xyz"[:dimension])
    equations = {
        "uniform": {},
        "layers": {"diffusion": "where(x < 0.5, 1, 9)", "capacity": "where(x < 0.5, 2, 1)"},
        "everywhere": {"diffusion": f"2 + sin({everywhere})", "capacity": f"2 + cos({everywhere})"},
    }
    media = {name: medium(dimension, cells, degree, **keys) for name, keys in equations.items()}
    with closing(Team(None)) as team, closing(Mesh(media["uniform"].axes, team)) as mesh:
        fields = [mesh.field().array for _ in range(3)]
        fields[0][...] = np.random.default_rng(0).random(mesh.shape)
        repeats, rivals = math.ceil(1e6 / mesh.nodes), {}
        for name, each in media.items():
            work = Operator(mesh, each), each.largest_rate, fields, repeats
            rivals |= {f"{name} {way}": partial(WAYS[way], *work) for way in WAYS}
        seconds, unit = race(rivals, rounds), 1e9 / (repeats * PRODUCTS * mesh.nodes)
    return {name: {way: unit * min(seconds[f"{name} {way}"]) for way in WAYS} for name in media}
