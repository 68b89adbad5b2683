"""The kernels for 64-bit ARM under emulation, which can show their results but not their speed.

It needs Debian's gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user. ARM's Python and
NumPy are downloaded from Debian into a temporary folder, and nothing is installed.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import parcut
from parcut import kernels
from validation import replay
from validation.report import Report

ROOT = Path(__file__).resolve().parents[2]
COMPILER, EMULATOR = "aarch64-linux-gnu-gcc", "qemu-aarch64"
MOST_CALLS = 6
"""Of each kernel in each run."""
ROUNDING = 1e-14
KERNELS = [name for name in kernels.__all__ if callable(getattr(kernels, name))]


def study(report: Report) -> None:
    """Calls of the kernels from small runs on this machine, done again by the build for ARM."""
    if not (shutil.which(COMPILER) and shutil.which(EMULATOR)):
        print(f"Not run: it needs {COMPILER} and {EMULATOR}.\n")
        return
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "calls").write_bytes(pickle.dumps(_recorded_calls()))
        system = _arm_system(folder)
        instruction_set, found = _replayed(system, _arm_build(folder, system), folder / "calls")
    rows = [[name, len(each), each.count(0), float(max(each))] for name, each in found.items()]
    report.table(["kernel", "calls", f"equal to {kernels.instruction_set}'s", "worst"], rows)
    report.require(instruction_set == "neon", "the build for ARM has its own instruction set")
    for name, differences in found.items():
        report.require(max(differences) <= ROUNDING, f"{name} on ARM agrees to rounding")


def _cases() -> Iterator[parcut.Case]:
    """Every degree in uniform and varying media, and every kind of transform."""
    varying = {"diffusion": "2 + sin(5*x)", "capacity": "1 + x"}
    for degree in range(1, 17):
        dimension = 2 + (degree in (2, 3, 4))
        mesh = {"cells": [max(400 // degree**2, 5), 2, 2][:dimension], "degree": degree}
        yield _case(mesh, "chebyshev", "neumann", {})
        yield _case(mesh, "mfn", {"dirichlet": 0.5}, varying)
        yield _case({"cells": [3, 5], "degree": degree}, "spectral", "periodic", {})
    for cells in [8, 21], [55, 64], [30, 12]:
        for walls in "periodic", "neumann":
            yield _case({"cells": cells, "basis": "fourier"}, "spectral", walls, {})
    yield _case({"cells": [5, 4]}, "chebyshev", "periodic", {"diffusion": "1 + u^2"})


def _case(mesh: dict[str, Any], engine: str, walls: Any, equation: dict[str, str]) -> parcut.Case:
    axes = "xyz"[: len(mesh["cells"])]
    return parcut.make_case(
        mesh=mesh | {"domain": [[0, 10 * cells] for cells in mesh["cells"]]},
        boundary=dict.fromkeys(axes, walls),
        equation={"reaction": "u - u^3", "bounds": [-0.9, 0.9]} | equation,
        initial={"u": "0.9*random()"},
        time={"end": 0.02, "steps": 2, "scheme": "etdrk2"},
        solver={"engine": engine},
    )


def _recorded_calls() -> list[Any]:
    calls, counts, made = [], Counter[str](), dict[int, Any]()

    def recording(name: str, kernel: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            plain = [made[id(item)][1] if id(item) in made else item for item in arguments]
            before, result = replay.frozen(plain), kernel(*arguments)
            if type(result).__name__ == "PyCapsule":
                made[id(result)] = result, (replay.MADE, name, plain)
            elif counts[name] < MOST_CALLS and replay.arrays_in(plain):
                counts[name] += 1
                calls.append((name, before, replay.frozen(plain), result))
            return result

        return call

    with ExitStack() as patches:
        for name in KERNELS:
            kernel = recording(name, getattr(kernels, name))
            patches.enter_context(patch.object(kernels, name, kernel))
        for case in _cases():
            counts.clear()
            parcut.run(case)
    return calls


def _arm_system(folder: Path) -> Path:
    """Debian's Python and NumPy for ARM, by an apt that has its own state."""
    state, system = folder / "apt", folder / "system"
    for part in ("lists/partial", "archives/partial"):
        (state / part).mkdir(parents=True)
    (state / "status").touch()
    settings = {"APT::Architecture": "arm64", "APT::Architectures": "arm64", "Dir::Cache": state}
    settings |= {"Dir::State": state, "Dir::State::status": state / "status"}
    apt = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
    wanted = ["--download-only", "--no-install-recommends", "python3-numpy", "libpython3-dev"]
    # The system's hooks would clean the system's cache.
    (state / "hooks").write_text("#clear APT::Update::Post-Invoke;\n")
    for command in (["update"], ["install", "-y", *wanted]):
        subprocess.run([*apt, "-c", state / "hooks", *command], check=True, capture_output=True)
    for package in (state / "archives").glob("*.deb"):
        subprocess.run(["dpkg-deb", "-x", package, system], check=True)
    return system


def _arm_build(folder: Path, system: Path) -> Path:
    """The folder with the extension, which setup.py builds as it would on ARM."""
    cross = {"CC": COMPILER, "LDSHARED": f"{COMPILER} -shared", "_PYTHON_HOST_PLATFORM": "aarch64"}
    cross["CPPFLAGS"] = f"-idirafter {system}/usr/include"
    places = ["--build-lib", folder / "built", "--build-temp", folder / "objects"]
    command = [sys.executable, "-W", "ignore", "setup.py", "--quiet", "build_ext", *places]
    subprocess.run(command, cwd=ROOT, env=os.environ | cross, check=True)
    return folder / "built/parcut/kernels"


def _replayed(system: Path, built: Path, calls: Path) -> Any:
    libraries = [system / "usr/lib/aarch64-linux-gnu" / part for part in ("", "blas", "lapack")]
    libraries.append(system / "lib/aarch64-linux-gnu")
    loader = next(system.rglob("aarch64-linux-gnu/ld-linux-aarch64.so.1"))
    command = [shutil.which(EMULATOR), "-E", f"PYTHONHOME={system}/usr"]
    command += ["-E", f"LD_LIBRARY_PATH={':'.join(map(str, libraries))}"]
    command += [loader, system / "usr/bin/python3", "-P", replay.__file__, built, calls]
    return json.loads(subprocess.run(command, env={}, check=True, stdout=subprocess.PIPE).stdout)
