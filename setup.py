"""The compiled kernel. Everything else about the package is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

KERNEL = Path("parcut/space/kernel")

setup(
    ext_modules=[
        Extension(
            "parcut.space._kernel",
            sources=sorted(map(str, KERNEL.glob("*.c"))),
            depends=sorted(map(str, KERNEL.glob("*.h"))),
            # The loops fuse multiply and add by hand, so that the bits do not depend on where
            # the compiler chooses to.
            extra_compile_args=[
                "-O3",
                "-g0",
                "-ffp-contract=off",
                "-fvisibility=hidden",
                "-Wno-psabi",
            ],
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
