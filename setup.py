"""Builds every Cython module, on all cores."""

import os

from Cython.Build import cythonize
from setuptools import setup
from setuptools.command.build_ext import build_ext

JOBS = os.cpu_count() or 1


class Build(build_ext):
    def build_extensions(self):
        self.parallel = self.parallel or JOBS
        # Python's own flags ask for debugging symbols, which are most of the time and the size.
        if self.compiler.compiler_type == "unix" and "CFLAGS" not in os.environ:
            for extension in self.extensions:
                extension.extra_compile_args.append("-g0")
        super().build_extensions()


if __name__ == "__main__":  # Cython's worker processes import this file
    setup(ext_modules=cythonize("src/sadm/**/*.pyx", nthreads=JOBS), cmdclass={"build_ext": Build})
