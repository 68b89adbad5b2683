"""The compiled kernels, as the one extension parcut.kernels._compiled.

Everything else about the package is in pyproject.toml. parcut/kernels/common.h explains the C.
"""

import os
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("parcut/kernels")
# These follow the site's flags, and so overrule them. Fast math would remove the tests for nan,
# and at the link it would make the whole process flush tiny numbers to zero. The loops fuse
# multiply and add by hand, so that the bits do not depend on where a compiler chooses to.
EXACT = ["-O3", "-fno-unsafe-math-optimizations", "-fno-fast-math", "-ffp-contract=off"]
FLAGS = ["-g0", "-fvisibility=hidden", "-Wno-psabi", *EXACT, "-fno-math-errno"]
SETS = {"baseline": []}
if "x86_64" in sysconfig.get_platform():
    SETS |= {"avx2": ["-mavx2", "-mfma"], "avx512": ["-mavx512f", "-mavx512dq", "-mfma"]}
MOST_COMPILERS = 4
"""At a time, out of regard for a shared login node."""


class BuildForEachSet(build_ext):
    """Compiles each loops.c once for each instruction set, and links them all in."""

    def build_extension(self, extension):
        def compiled(job):
            source, name = job
            return self.compiler.compile(
                [str(source)],
                output_dir=str(Path(self.build_temp, name)),
                macros=[("SET", name)],
                extra_postargs=[*SETS[name], *FLAGS],
            )[0]

        jobs = [(source, name) for source in sorted(KERNELS.glob("*/loops.c")) for name in SETS]
        with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_COMPILERS)) as pool:
            extension.extra_objects = list(pool.map(compiled, jobs))
        self.force = True
        super().build_extension(extension)


setup(
    ext_modules=[
        Extension(
            "parcut.kernels._compiled",
            sources=sorted(str(path) for path in KERNELS.rglob("*.c") if path.name != "loops.c"),
            extra_compile_args=FLAGS,
            extra_link_args=EXACT,
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
    ],
    cmdclass={"build_ext": BuildForEachSet},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
