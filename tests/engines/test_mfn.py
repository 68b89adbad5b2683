"""The traps of SLEPc's MFN."""

import numpy as np
import pytest
from support import dense
from support.actions import TOLERANCE, act, random_miss
from support.launch import cli
from support.meshes import box

from parcut.engines.mfn import bordered, krylov, pages, settings
from parcut.errors import InputError, RunError
from parcut.parallel.libraries import petsc
from parcut.space.grid.axis import largest_rate

AXES = box("np", [5, 3], 3)
MATRIX = dense.operator(AXES)
ROUGH = np.random.default_rng(0).uniform(-1, 1, len(MATRIX))


@pytest.fixture
def options():
    database, before = petsc().Options(), set(petsc().Options().getAll())
    yield database
    for name in set(database.getAll()) - before:
        del database[name]


def error(stiffness, u, terms, **solver):
    tau = stiffness / largest_rate(AXES)
    expected = dense.by_expm(tau * MATRIX, u, terms or [0 * u])
    return abs(act("mfn", AXES, tau, u, terms, **solver) - expected).max()


@pytest.mark.mpi
@pytest.mark.parametrize("stiffness", [1, 50, 390])
def test_zero_constants_and_eigenvectors(stiffness):
    values, vectors = np.linalg.eig(MATRIX)
    modes = [vectors[:, n].real / abs(vectors[:, n].real).max() for n in values.argsort()[[0, -2]]]
    zero, one = 0 * ROUGH, 0 * ROUGH + 1
    for u in (zero, one, *modes):
        for terms in ([], [zero, zero], [u], [zero, u, one]):
            assert error(stiffness, u, terms) < TOLERANCE


@pytest.mark.parametrize("scale", [1e-200, 1e-20, 1e20, 1e200])
def test_the_tolerance_is_relative_to_the_size_of_u(scale):
    tau = 20 / largest_rate(AXES)
    found = act("mfn", AXES, tau, scale * ROUGH, [scale * ROUGH**2]) / scale
    assert abs(found - dense.by_expm(tau * MATRIX, ROUGH, [ROUGH**2])).max() < TOLERANCE


def test_fewer_nodes_than_basis_vectors():
    axes, u = box("n", [1], 1), np.array([1.0, -0.5])
    expected = dense.by_expm(50 * dense.operator(axes), u, [u])
    assert abs(act("mfn", axes, 50, u, [u]) - expected).max() < TOLERANCE


@pytest.mark.parametrize("stiffness", [14, 147])
@pytest.mark.parametrize("drift", [0, 0.1])
def test_a_small_feature_in_a_large_quiet_domain(stiffness, drift):
    axes = box("pp", [128, 128], 4)
    u = np.ones((512, 512))
    u[100:103, 200:203] = np.random.default_rng(1).uniform(-1, 1, (3, 3))
    terms, tau = [drift * u, drift * u**2], stiffness / largest_rate(axes)
    found, exact = (act(engine, axes, tau, u, terms) for engine in ("mfn", "spectral"))
    assert abs(found - exact).max() < TOLERANCE


@pytest.mark.parametrize("many", [1, 1 << 16], ids=["small basis", "large basis"])
def test_random_solves_meet_the_tolerance_at_every_node_on_the_first_try(many, monkeypatch):
    monkeypatch.setattr(bordered, "MANY_NODES", many)
    monkeypatch.delattr(krylov.KrylovSolver, "_converges_with_refinement")
    assert max(random_miss("mfn", seed) for seed in range(20)) < 1


@pytest.mark.mpi
def test_a_mild_step_takes_no_restart_and_loses_no_digit(monkeypatch):
    limits, run = [], krylov.KrylovSolver._run
    monkeypatch.setattr(krylov.KrylovSolver, "_run", lambda *a: limits.append(a[2]) or run(*a))
    random = np.random.default_rng(3)
    for n in range(24):
        stiffness, roughness = 10 ** random.uniform([-4, -8], [0.7, 0])
        u = 1 + roughness * ROUGH
        assert error(stiffness, u, [roughness * stiffness * u] * (n % 5)) < 1e-13 or limits[-1] > 1
    assert 12 < limits.count(1) < len(limits)


def test_no_single_vector_holds_the_whole_basis(options, capfd):
    """That of the type svec would overflow a 32-bit length at 2e8 nodes."""
    options["mfn_view"] = None
    error(30, ROUGH, [])
    assert "type: mat\n" in capfd.readouterr().out


def test_renewing_pages_spares_the_neighbours():
    memory = np.ones(pages.WORTHWHILE // 4)
    pages.renew_as_huge_pages(memory[3:-5])
    assert memory[:3].all() and memory[-5:].all()


def test_a_basis_stays_within_32_bit_offsets():
    most = 2**31 - 1
    assert settings.largest_basis(300_000_000, most) == 6  # Seven columns fit, and eight do not.
    assert settings.largest_basis(800_000_000, most) < 2


@pytest.mark.mpi
def test_the_assembled_operator_gives_the_same():
    assert error(30, ROUGH, [ROUGH**2, ROUGH**3], operator="assembled") < TOLERANCE


def test_a_tolerance_among_the_petsc_options_is_honoured(options):
    options["mfn_tol"] = 1e-2
    assert 1e-8 < error(30, ROUGH, [ROUGH]) < 0.1


def test_expokit_can_be_chosen(options):
    options["mfn_type"], options["mfn_ncv"] = "expokit", 20
    assert error(30, ROUGH, [ROUGH]) < 10 * TOLERANCE


@pytest.mark.mpi
def test_a_solve_that_does_not_converge_is_an_error(options):
    options["mfn_max_it"] = 2
    with pytest.raises(RunError, match="did not converge in 2 restarts"):
        error(300, ROUGH, [ROUGH])


def test_an_unknown_solver_is_bad_input(options):
    options["mfn_type"] = "lanczos"
    with pytest.raises(InputError, match="lanczos"):
        error(1, ROUGH, [])


def test_options_pass_from_the_command_line(tmp_path):
    arguments = "ginzburg-landau-1d", "-o", tmp_path, "--set", "time.steps=4"
    result = cli("run", *arguments, "--", "-mfn_ncv", "17", "-mfn_view", ranks=2)
    assert "(ncv): 17" in result.stdout
