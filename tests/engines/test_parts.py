"""Stacks, slopes, conserved parts and the pulse, on the engines that are built on products."""

from dataclasses import replace

import numpy as np
import pytest
from support import dense, media
from support.meshes import box, collect, meshed

from parcut.case.specs.time import SolverSpec
from parcut.engines import progress
from parcut.engines.base import Action, no_progress
from parcut.engines.chebyshev import engine as chebyshev
from parcut.engines.choice import ENGINES
from parcut.engines.mfn import cost
from parcut.errors import RunError
from parcut.model.linear import ConservedPart, LinearPart
from parcut.space.operators.medium import Medium

pytestmark = pytest.mark.parametrize("engine", ["mfn", "chebyshev"])
AXES = box("np", [4, 3], 2)
NODES = dense.masses(AXES).size
RATE = Medium(AXES).largest_rate
PLAIN = [LinearPart(Medium(AXES), slice(0, 1))]
CONSERVED = [ConservedPart(Medium(AXES), slice(0, 1), 1.5)]


def medium(diffusion, **walls):
    first, *others = (replace(axis, diffusion=diffusion * axis.diffusion) for axis in AXES)
    return Medium((replace(first, **walls), *others))


def noise(seed, *shape):
    return np.random.default_rng(seed).uniform(-1, 1, (*shape, NODES))


def stack(mesh, whole):
    field = mesh.field(len(whole))
    field.array[...] = whole.reshape(-1, *mesh.global_shape)[:, *mesh.box]
    return field


def build(engine, mesh, parts, tolerance=1e-10, on_progress=no_progress, operator="matrix-free"):
    return ENGINES[engine](mesh, parts, SolverSpec(engine, tolerance, operator), on_progress)


def advance(solver, mesh, u, tau, fields, weights, kappas, slope=None, **options):
    out, diagonal = mesh.field(len(u)), None if slope is None else stack(mesh, slope)
    inputs = [stack(mesh, field) for field in fields]
    solver.advance(Action(stack(mesh, u), tau, inputs, weights, out, kappas, diagonal, **options))
    return np.array([collect(mesh, member) for member in out.array])


def by_expm(parts, u, tau, fields, weights, kappas, slope=None):
    result, terms = np.empty_like(u), np.tensordot(weights, fields, 1)
    for part, kappa in zip(parts, kappas, strict=True):
        operator, conserved = dense.operator(part.medium.axes), isinstance(part, ConservedPart)
        front = -part.mobility * operator if conserved else np.eye(NODES)
        for m in range(part.members.start, part.members.stop):
            diagonal = slope[m] if slope is not None and not conserved else np.zeros(NODES)
            matrix = tau * front @ (operator + np.diag(diagonal - kappa))
            # The exponential of a larger matrix is accurate only on the scale of its 1s.
            size = max(abs(u[m]).max(), abs(terms[:, m]).max())
            result[m] = size * dense.by_expm(matrix, u[m] / size, terms[:, m] @ front.T / size)
    return result


def error(engine, parts, *action, **settings):
    """Over the larger of u and the result."""
    with meshed(AXES) as mesh:
        found = advance(build(engine, mesh, parts, **settings), mesh, *action)
    expected = by_expm(parts, *action)
    return abs(found - expected).max() / max(abs(action[0]).max(), abs(expected).max())


@pytest.mark.mpi
@pytest.mark.parametrize("batch", [2 * NODES, 1 << 16])
def test_each_part_has_its_own_medium_kappa_and_scale(engine, batch, monkeypatch):
    monkeypatch.setattr(chebyshev, "GROUP_NODES", batch)
    monkeypatch.setattr(cost, "BATCH_NODES", batch)
    parts = [
        LinearPart(medium(1, dirichlet=(True, False)), slice(0, 3)),
        LinearPart(medium(0), slice(3, 4)),
        LinearPart(medium(20), slice(4, 5)),
        ConservedPart(medium(0.1), slice(5, 7), 0.05),
    ]
    scales = np.repeat([1, 1e-9, 1e12, 1e-5], [part.count for part in parts])[:, None]
    u, *fields = scales * noise(0, 4, 7)
    weights, tau = noise(1, 3)[:, :3], 10 / RATE
    with meshed(AXES) as mesh:
        solver = build(engine, mesh, parts)
        for kappas, slope in [([0, 3, 50, 2], None), ([9, 0, 0, 0], 4 / tau * noise(2, 7))]:
            action = u, tau, fields, weights, kappas, slope
            misses = abs(advance(solver, mesh, *action) - by_expm(parts, *action)) / scales
            assert misses.max() < (1e-10 if slope is None else 1e-9)


@pytest.mark.parametrize(("fields", "terms"), [(24, 10), (24, 2), (2, 10), (0, 1)])
@pytest.mark.parametrize("parts", [PLAIN, CONSERVED], ids=["plain", "conserved"])
def test_many_fields_and_high_phi(engine, parts, fields, terms):
    tau = 900 / RATE if parts is PLAIN else 900 / RATE**2
    u, forcing = noise(3, 1), tau * RATE * noise(4, fields, 1) / 900
    assert error(engine, parts, u, tau, forcing, noise(5, terms)[:, :fields], [0.3]) < 1e-10


@pytest.mark.parametrize(
    ("least", "most"), [(0, 0), (2, 10), (-1, 1), (-300, 1), (-2e4, 10), (-60, -50), (-1e6, 0)]
)
@pytest.mark.parametrize("diffusion", [0, 1])
def test_a_slope_of_either_sign(engine, diffusion, least, most):
    if engine == "mfn" and diffusion:
        least = max(least, -3e4)  # Its time grows in proportion.
    parts, tau = [LinearPart(medium(diffusion), slice(0, 1))], 5 / RATE
    slope = (most + (least - most) * noise(6, 1) ** 8) / tau
    u, *fields = noise(7, 4, 1)
    assert error(engine, parts, u, tau, fields, np.eye(3), [0.0], slope) < 1e-10


def test_a_slope_that_is_not_finite_or_overflows_spoils_the_result(engine):
    for bad in (np.nan, np.inf, -np.inf, 1e30):
        slope = np.r_[bad, np.zeros(NODES - 1)][None]
        with meshed(AXES) as mesh:
            action = noise(8, 1), 0.1, noise(9, 1, 1), np.eye(1), [0.0], slope
            assert not np.isfinite(advance(build(engine, mesh, PLAIN), mesh, *action)).all()


def test_a_slope_too_steep_ever_to_finish_is_an_error(engine):
    with pytest.raises(RunError, match=r"slope reaches -1e\+20"):
        error(engine, PLAIN, noise(8, 1), 0.1, [], np.eye(1, 0), [0], np.full((1, NODES), -1e20))


def test_random_conserved_actions_meet_their_tolerance(engine):
    random = np.random.default_rng(10)
    for n in range(16):
        stiffness, tolerance, kappa = 10 ** random.uniform([-2, -9, -4], [6.3, -4, 0])
        tau, terms = stiffness / (1.5 * RATE**2), 1 + n % 3
        u, forcing = noise(n, 1), tau * kappa * RATE * noise(n + 50, terms, 1)
        action = u, tau, forcing, np.eye(terms), [kappa * RATE * (n % 4 > 0)]
        assert error(engine, CONSERVED, *action, tolerance=tolerance) < tolerance, n


def test_a_conserved_part_keeps_its_mass_at_any_tolerance(engine):
    masses, tau = dense.masses(AXES).ravel(), 30 / RATE**2
    with meshed(AXES) as mesh:
        solver = build(engine, mesh, CONSERVED, tolerance=1e-3)
        start = 0.5 + 0.1 * noise(11, 1)
        u, out, forcing = stack(mesh, start), mesh.field(1), stack(mesh, 9 + noise(12, 1))
        for _ in range(300):
            solver.advance(Action(u, tau, [forcing], np.array([[tau]]), out, [2.0]))
            u, out = out, u
        assert abs(collect(mesh, u.array) - start).max() > 0.05
        assert abs(masses @ (collect(mesh, u.array) - start[0])) < 3e-14 * masses.sum()


def test_a_looser_tolerance_holds_on_the_scale_of_the_result_where_u_is_zero(engine):
    action = np.zeros((1, NODES)), 200 / RATE, noise(13, 1, 1), np.eye(3)[:, 2:], [0.0]
    with meshed(AXES) as mesh:
        found = advance(build(engine, mesh, PLAIN), mesh, *action, tolerances=[1e-2])
    expected = by_expm(PLAIN, *action)
    assert 1e-10 < abs(found - expected).max() / abs(expected).max() < 1e-2


@pytest.mark.parametrize("seed", range(6))
def test_stacks_with_slopes_in_varying_media(engine, seed):
    random = np.random.default_rng(seed)
    varying = media.random_medium(random, [[9], [4, 3], [2, 2, 2]][seed % 3], 1 + seed % 4)
    free = ~media.fixed_nodes(varying).ravel()
    operator = media.matrices(varying)[0][np.ix_(free, free)]
    tau = 10 ** (seed / 2) / varying.largest_rate
    u, slope, *fields = free * random.uniform(-1, 1, (4, 2, free.size))
    with meshed(varying.axes) as mesh:
        solver = build(engine, mesh, [LinearPart(varying, slice(0, 2))])
        found = advance(solver, mesh, u, tau, fields, np.eye(2), [0.5 / tau], slope / tau)
    for m in range(2):
        matrix = tau * operator + np.diag(slope[m, free] - 0.5)
        expected = dense.by_expm(matrix, u[m, free], [field[m, free] for field in fields])
        assert abs(found[m, free] - expected).max() < 1e-10


def test_the_assembled_operator_takes_stacks_and_slopes(engine):
    parts, tau = [LinearPart(Medium(AXES), slice(0, 2))], 300 / RATE
    u, *fields = noise(14, 4, 2)
    action = u, tau, fields, np.eye(3), [1.0], noise(15, 2) / tau
    assert error(engine, parts, *action, operator="assembled") < 1e-10


@pytest.mark.mpi
@pytest.mark.parametrize("parts", [PLAIN, CONSERVED], ids=["plain", "conserved"])
def test_a_long_action_pulses_and_survives_being_broken_off(engine, parts, monkeypatch):
    monkeypatch.setattr(progress, "LEAST_WORK", 1)
    monkeypatch.setattr(progress, "LEAST_PRODUCTS", 30)
    seen, stop = [], [2]

    def on_progress(done):
        seen.append(done)
        if len(seen) in stop:
            raise TimeoutError

    tau = 900 / RATE if parts is PLAIN else 2e3 / RATE**2
    action = noise(16, 1), tau, tau * noise(17, 2, 1), np.eye(2), [0.0]
    with meshed(AXES) as mesh:
        solver = build(engine, mesh, parts, on_progress=on_progress)
        with pytest.raises(TimeoutError):
            advance(solver, mesh, *action)
        seen.clear(), stop.clear()
        assert abs(advance(solver, mesh, *action) - by_expm(parts, *action)).max() < 1e-10
        assert len(seen) >= 2 and seen == sorted(seen) and 0 <= seen[0] < seen[-1] <= 1
        assert mesh.team.comm.allgather(seen) == [seen] * mesh.team.size


def test_an_ordinary_action_never_pulses(engine, monkeypatch):
    monkeypatch.setattr(progress, "LEAST_WORK", 1)  # As on a mesh of any size.
    seen, parts = [], [LinearPart(Medium(AXES), slice(0, 9))]
    with meshed(AXES) as mesh:
        solver = build(engine, mesh, parts, on_progress=seen.append)
        for n in range(8):
            advance(solver, mesh, noise(n, 9), 50 / RATE, noise(9, 2, 9), np.eye(2), [0.0])
    assert not seen
