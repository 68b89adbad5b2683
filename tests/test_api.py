"""The Python API, used as docs/api.md describes it."""

import dataclasses
import inspect
import sys
import typing

import numpy as np
import pytest
from support.launch import execute, summary
from support.solve import final_state

import parcut

SIGNATURES = {
    "load_case": "(case, overrides=None, *, resuming=None)",
    "make_case": "(*, name='case', parameters=None, data=None, mesh, boundary=None, "
    "equation=None, fields=None, initial=None, time, solver=None, output=None)",
    "run": "(case, output=None, *, comm=None, observers=(), resume=False, overwrite=False, "
    "walltime=None, quiet=True)",
    "iterate": "(case, *, comm=None)",
    "open_run": "(folder)",
    "solve": "(case)",
    "with_overrides": "(case, overrides)",
}


def exact(x, y, t):
    return np.cos(np.pi * x) * np.cos(np.pi * y / 2) * (1 + np.sin(t))


def manufactured(end=0.5, engine="chebyshev"):
    """u_t = 0.1 Δu - u³ + source, with every formula a callable."""

    def source(x, y, t):
        u = exact(x, y, t)
        return exact(x, y, 0) * np.cos(t) + 0.125 * np.pi**2 * u + u**3

    return parcut.make_case(
        mesh={"domain": [(0, 1), (0, 2)], "cells": (4, 3), "degree": 6},
        equation={"diffusion": 0.1, "reaction": lambda u: -(u**3), "source": source},
        initial={"u": lambda x, y: exact(x, y, 0)},
        time={"end": end, "dt": 0.025, "order": 4},
        solver={"engine": engine},
        output={"exact": exact},
    )


def bare(function):
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return str(inspect.Signature(plain))


def test_the_public_names_are_frozen():
    classes = {"Case", "State", "Run", "ParcutError", "InputError", "RunError"}
    assert set(parcut.__all__) == {*SIGNATURES, *classes, "__version__"}
    assert {name: bare(getattr(parcut, name)) for name in SIGNATURES} == SIGNATURES
    assert " ".join(field.name for field in dataclasses.fields(parcut.State)) == (
        "step time dt u coordinates block min max mass energy cutoff final fields ranges integrals "
        "probes flows"
    )
    members = {*dir(parcut.Run), *typing.get_type_hints(parcut.Run)}
    assert " ".join(sorted(name for name in members if name[0] != "_")) == (
        "case coordinates crossings evaluate fields folder history length nodal_values on_grid "
        "particles slices structure_factor summary times"
    )
    assert bare(parcut.Run.evaluate) == "(self, x, y=None, z=None, *, time=None, field=None)"
    assert bare(parcut.Run.nodal_values) == "(self, block=(), *, time=None, field=None)"


def test_importing_and_reading_start_no_mpi_and_configure_no_logging(tmp_path):
    parcut.run(manufactured(0.025), tmp_path)
    script = """if True:
        import logging, signal, sys
        def settings():
            root = logging.getLogger()
            interrupt = signal.getsignal(signal.SIGINT)
            return root.level, list(root.handlers), sys.excepthook, interrupt
        before = settings()
        from parcut import *
        load_case("circle-2d")
        assert settings() == before
        open_run(sys.argv[1]).evaluate(0, 0)
        print([name for name in sys.modules if name.endswith((".MPI", ".PETSc", "matplotlib"))])
    """
    assert execute([sys.executable, "-c", script, tmp_path]).stdout == "[]\n"


@pytest.mark.mpi
def test_callables_and_observers_with_no_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    steps = []

    def compare(state):
        x, y = state.coordinates
        assert abs(state.u - exact(x, y[:, None], state.time)).max() < 1e-5
        assert not state.u.flags.writeable
        steps.append((state.step, state.final))

    result = parcut.run(manufactured(), observers=[compare])
    assert steps == [(step, step == 20) for step in range(21)]
    assert (result["status"], result["time"]) == ("finished", 0.5)
    assert result["max_error"] < 1e-5
    assert not list(tmp_path.iterdir())
    assert capsys.readouterr() == ("", "")


@pytest.mark.mpi
def test_iterating_gives_the_run_s_field_even_after_a_loop_left_early(shared_path):
    case = manufactured(0.1)
    for state in parcut.iterate(case):
        if state.step == 2:
            break
    x, y = state.coordinates
    result = parcut.run(case, shared_path)
    assert abs(state.u - exact(x, y[:, None], 0.05)).max() < 1e-5
    assert result == summary(shared_path)
    np.testing.assert_array_equal(final_state(case).u, parcut.open_run(shared_path).nodal_values())


@pytest.mark.mpi
def test_two_runs_on_the_halves_of_a_communicator(comm, shared_path):
    cases = [manufactured(0.1, "mfn"), manufactured(0.2, "spectral")]
    half = comm.Split(comm.rank % 2)
    for number in range(comm.rank % 2, 2, min(comm.size, 2)):
        result = parcut.run(cases[number], shared_path / str(number), comm=half)
        assert result["ranks"] == half.size
    half.Free()
    comm.Barrier()
    for number, case in enumerate(cases):
        run = parcut.open_run(shared_path / str(number))
        assert run.summary["engine"] == case.solver.engine
        assert run.evaluate(0.2, 0.3) == pytest.approx(exact(0.2, 0.3, case.time.end), abs=1e-5)


def test_an_observer_s_exception_passes_through_and_frees_the_folder(tmp_path):
    with pytest.raises(ZeroDivisionError):
        parcut.run(manufactured(0.1), tmp_path, observers=[lambda state: 1 / (state.step - 2)])
    assert parcut.run(manufactured(0.1), tmp_path, resume=True)["status"] == "finished"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "circle-2d"}, "load_case"),
        ({"resume": True}, "output folder"),
        ({"output": "out", "resume": True, "overwrite": True}, "contradict"),
        ({"output": ""}, "empty"),
        ({"output": "out", "walltime": "10:00"}, "seconds"),
        ({"observers": print}, "list of functions"),
        ({"observers": [None]}, "list of functions"),
    ],
)
def test_bad_calls(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(parcut.InputError, match=message):
        parcut.run(**{"case": manufactured()} | options)
    assert not list(tmp_path.iterdir())


def test_iterate_refuses_a_name_at_once():
    with pytest.raises(parcut.InputError, match="load_case"):
        parcut.iterate("circle-2d")


@pytest.mark.mpi
def test_functions_of_several_fields_and_what_an_observer_sees_of_them():
    """a = cos t and b[i] = -i sin t, times a wave that diffusion damps."""
    case = parcut.make_case(
        mesh={"domain": [(0, np.pi)], "cells": 4, "degree": 8},
        fields={
            "a": {"reaction": lambda b: b[0], "initial": lambda x: np.cos(x)},
            "b": {"count": 2, "reaction": lambda a, i: -i * a, "initial": 0},
        },
        time={"end": 1, "steps": 40, "order": 5},
        solver={"engine": "spectral"},
        output={"integrals": {"square": lambda a: a**2}},
    )
    for state in parcut.iterate(case):
        wave, t = np.cos(state.coordinates[0]) * np.exp(-state.time), state.time
        assert state.fields["a"] == pytest.approx(np.cos(t) * wave, abs=1e-6)
        assert state.fields["b"] == pytest.approx(np.outer([-1, -2], np.sin(t) * wave), abs=1e-6)
    assert set(state.fields) == {"a", "b", "b_1", "b_2"}
    assert not any(values.flags.writeable for values in state.fields.values())
    np.testing.assert_array_equal(state.fields["b_2"], state.fields["b"][1])
    size = 2 * np.sin(1) / np.e
    assert state.ranges["b_2"] == pytest.approx((-size, size, 0), abs=1e-6)
    assert state.integrals == pytest.approx({"square": np.pi / 2 * (np.cos(1) / np.e) ** 2}, 1e-5)
