"""Builds the C kernel. Everything else is in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# No fast maths: reordered sums would differ with the width of the vectors.
UNIX_FLAGS = ["-O3", "-std=c11", "-ffp-contract=fast", "-fno-math-errno", "-fno-trapping-math"]
NATIVE = Path("autoq/native")


def compile_in_parallel(compile_files, sources, **options):
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(lambda source: compile_files([source], **options)[0], sources))


class BuildKernel(build_ext):
    def build_extension(self, ext):
        msvc = self.compiler.compiler_type == "msvc"
        ext.extra_compile_args = ["/O2", "/std:c11"] if msvc else UNIX_FLAGS
        if not msvc:  # whose compiler object sets itself up on first use, which threads would race for
            self.compiler.compile = partial(compile_in_parallel, self.compiler.compile)
        super().build_extension(ext)


setup(
    ext_modules=[
        Extension(
            "autoq.native._kernel",
            sources=sorted(path.as_posix() for path in NATIVE.glob("*.c")),
            depends=sorted(path.as_posix() for path in NATIVE.glob("*.h")),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            # Without a compiler the install goes on with the NumPy twin; a release wheel must not.
            optional=os.environ.get("CIBUILDWHEEL") != "1",
        )
    ],
    cmdclass={"build_ext": BuildKernel},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
