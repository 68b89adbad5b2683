"""The compiled kernels: each folder in parcut/kernels/ becomes a module _kernel in it.

Everything else about the package is in pyproject.toml.
"""

from pathlib import Path

from setuptools import Extension, setup

setup(
    ext_modules=[
        Extension(
            f"parcut.kernels.{folder.name}._kernel",
            sources=sorted(map(str, folder.glob("*.c"))),
            depends=sorted(map(str, Path("parcut").glob("kernels/*/*.h"))),
            # The loops fuse multiply and add by hand, so that the bits do not depend on where
            # the compiler chooses to.
            extra_compile_args=[
                "-O3",
                "-g0",
                "-ffp-contract=off",
                "-fno-math-errno",
                "-fvisibility=hidden",
                "-Wno-psabi",
            ],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
        for folder in sorted(path.parent for path in Path("parcut").glob("kernels/*/module.c"))
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
