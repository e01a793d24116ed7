import gc
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from sadm.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# Hypothesis also draws constants from the modules loaded so far, which vary with the order of
# tests. It has no setting for that.
providers.is_local_module_file = lambda path: False


def pytest_collection_finish():
    gc.freeze()  # or each full collection goes through thousands of tests, which all stay


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """Runs `sadm` in this process: `cli("info", path)` gives (status, out, err)."""

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return Result(status, *capfd.readouterr())

    return run
