"""The fused pass, against NumPy's evaluation of the same graphs."""

import os
import sys

import numpy as np
import pytest
from support.graphs import expression, grow
from support.launch import execute

from parcut.expressions.bytecode import KNOWN
from parcut.expressions.fused import Fused
from parcut.expressions.graph import Graph

KINDS = [*sorted(KNOWN), *"++--***", "sum", "exp", "sqrt", "==", "and", "sign"]
SHAPES = [(2,), (127,), (128,), (300,), (7, 41), (3, 5, 19), (2, 1, 130)]


def compare_random_formulas(seed):
    rng = np.random.default_rng(seed)
    shape, count = SHAPES[seed % len(SHAPES)], int(rng.integers(1, 6))
    graph = Graph({"eta": count})
    pool = [graph.constant(1.5), *map(graph.variable, ("t", "x", "eta.i", "c", "eta"))]
    for _ in range(3):
        grow(graph, rng, pool, KINDS, 8)
        pool += rng.permutation(pool[:6]).tolist()
    roots = rng.choice(pool, 4).tolist()
    formulas = [expression(graph, root) for root in roots]
    counts = [count if graph.free[root] or rng.random() < 0.2 else None for root in roots]
    stack = rng.normal(size=(count + 1, *shape[:-1], shape[-1] + seed % 2))[..., : shape[-1]]
    stack[rng.random(stack.shape) < 0.01 * (seed % 3 == 0)] = np.nan
    values = {"t": 0.3, "x": rng.random(shape[-1]), "c": stack[0], "eta": stack[1:]}
    values["eta.i"] = np.arange(1.0, count + 1).reshape(-1, *[1] * len(shape))
    padded = [np.full((n or 1, *shape[:-1], shape[-1] + seed // 2 % 2), 7.0) for n in counts]
    outs = [array[..., : shape[-1]] for array in padded]
    finite = Fused(formulas, counts, ("c", "eta"), "x" * (seed % 5 < 2))(values, shape, outs)
    for formula, out, array in zip(formulas, outs, padded, strict=True):
        np.testing.assert_array_equal(out, np.broadcast_to(formula(values), out.shape), f"{seed}")
        assert (array[..., shape[-1] :] == 7).all()
    assert finite == all(np.isfinite(out).all() for out in outs)
    if counts[0] is None:
        Fused(formulas[:1], [None], ("c", "eta"))(values, shape, [stack[seed % 2]])
        np.testing.assert_array_equal(stack[seed % 2], outs[0][0], f"{seed}, in place")


def test_random_formulas_have_numpys_bits():
    for seed in range(300):
        compare_random_formulas(seed)


@pytest.mark.parametrize("name", ["avx2", "baseline"])
def test_so_they_have_on_narrower_instructions(name):
    script = "import test_fused as t; [t.compare_random_formulas(seed) for seed in range(60)]"
    path = os.pathsep.join([str(__file__).rpartition(os.sep)[0], *sys.path])
    done = execute([sys.executable, "-c", script], env={"PARCUT_KERNEL": name, "PYTHONPATH": path})
    assert done.returncode == 0, done.stderr


def test_a_very_long_formula():
    graph = Graph()
    root = u = graph.variable("u")
    for n in range(3000):
        root = graph.apply("+", root, graph.apply("*", u, graph.constant(float(n))))
    out = np.empty(5)
    Fused([expression(graph, root)], [None], "u")({"u": np.arange(5.0)}, (5,), [out])
    assert out.tolist() == [(1 + 2999 * 1500) * n for n in range(5)]


@pytest.mark.parametrize(
    ("given", "out"), [((2, 4), (3, 4)), ((3, 5), (3, 4)), ((3, 4), (4,)), ((3, 4), (3, 1))]
)
def test_arrays_that_do_not_fit_are_refused(given, out):
    graph = Graph({"eta": 3})
    fused = Fused([expression(graph, graph.variable("eta"))], [3], ["eta"])
    with pytest.raises(ValueError, match=r"fit the nodes|lacks some members"):
        fused({"eta": np.ones(given)}, (4,), [np.empty(out)])
