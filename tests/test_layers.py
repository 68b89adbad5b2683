"""Imports go one way, and only ``parallel`` knows where the MPI libraries come from."""

import ast
import sys

import pytest
from support.launch import ROOT, execute

LAYERS = [
    "version",
    "errors",
    "floating_point",
    "examples",
    "kernels",
    "parallel",
    "expressions",
    "case",
    "space",
    "model",
    "engines",
    "solvers",
    "equations",
    "schemes",
    "diagnostics",
    "output",
    "simulation",
    "api",
    "analysis",
    "__init__",
    "cli",
    "__main__",
]
MODULES = sorted((ROOT / "parcut").rglob("*.py"))


def layer_of(path):
    return path.relative_to(ROOT / "parcut").with_suffix("").parts[0]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layers_used(path):
    for name in imports(path):
        package, layer, *_ = [*name.split("."), "__init__"]
        if package == "parcut":
            yield layer if layer in LAYERS else "__init__"


def test_each_layer_imports_only_those_before_it():
    assert {layer_of(path) for path in MODULES} == set(LAYERS)
    upward = [
        (path.name, used)
        for path in MODULES
        for used in layers_used(path)
        if LAYERS.index(used) > LAYERS.index(layer_of(path))
    ]
    assert upward == []


def test_the_case_layer_needs_nothing_parallel():
    used = {layer for path in MODULES if layer_of(path) == "case" for layer in layers_used(path)}
    assert used <= {"case", "expressions", "errors", "examples"}


def test_no_module_imports_an_mpi_library_itself():
    libraries = {"mpi4py", "petsc4py", "slepc4py"}
    assert [p.name for p in MODULES if libraries & {n.split(".")[0] for n in imports(p)}] == []


@pytest.mark.parametrize("command", [["check", "quench-3d", "--ranks", "64"], ["examples"]])
def test_commands_for_a_login_node_start_no_mpi(command):
    script = (
        f"import sys; from parcut.cli.main import main; assert main({command}) == 0; "
        "print('MPI' if 'mpi4py.MPI' in sys.modules else 'no MPI')"
    )
    assert execute([sys.executable, "-c", script]).stdout.endswith("no MPI\n")
