"""Builds each Cython module; its C sources are named in its own `# distutils:` header."""

from Cython.Build import cythonize
from setuptools import setup

setup(ext_modules=cythonize("src/sadm/**/*.pyx"))
