"""Each benchmark is a ratio to a yardstick that is timed in the same run, turn about."""

import compileall
import shutil
import time

import pytest

import sadm
from benchmarks import film

_FIGURES = pytest.StashKey[list]()


def pytest_sessionstart(session):
    # An installed wheel starts from bytecode, and so must a checkout that may not write any.
    compileall.compile_dir(sadm.__path__[0], quiet=1)


@pytest.fixture
def figure(request):
    """Records a figure for the closing table: `figure("memory", 41, "MB", at_most=150)`."""

    def record(work, value, unit, *, at_most=None, at_least=None):
        target, held = "", True
        if at_most is not None:
            target, held = f"at most {at_most:g}", value <= at_most
        if at_least is not None:
            target, held = f"at least {at_least:g}", value >= at_least
        row = f"| {work} | {value:,.2f} {unit} | {target}{'' if held else ': MISSED'} |"
        request.config.stash.setdefault(_FIGURES, []).append(row)

    return record


@pytest.fixture
def ratio(benchmark, figure):
    """Times `ours` against `yardstick`, best round against best round. Once in a test.

    `before` runs untimed ahead of each call, and `calls` is for work too quick to time once.
    """

    def measure(work, ours, name, yardstick, *, at_most=None, rounds=7, calls=1, before=None):
        theirs = []

        def repeated(function):
            for _ in range(calls):
                function()

        def setup():
            if before:
                before()
            start = time.perf_counter()
            repeated(yardstick)
            theirs.append(time.perf_counter() - start)
            if before:
                before()

        benchmark.pedantic(lambda: repeated(ours), setup=setup, rounds=rounds)
        best = benchmark.stats.stats.min
        times = f"{best / calls * 1e3:.4g} ms against {min(theirs) / calls * 1e3:.4g} ms"
        figure(work, best / min(theirs), f"× {name} ({times})", at_most=at_most)

    return measure


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A folder for big files, which goes as soon as the module is done."""
    folder = tmp_path_factory.mktemp("bench")
    yield folder
    shutil.rmtree(folder)


@pytest.fixture(scope="session")
def film_minute(tmp_path_factory):
    """A minute of the film as ST 2116, with `master.wav` beside it. Neither may be changed."""
    folder = tmp_path_factory.mktemp("film")
    yield film.write_recording(folder, 60)[1]
    shutil.rmtree(folder)


def pytest_terminal_summary(terminalreporter, config):
    terminalreporter.section("figures")
    for row in config.stash.get(_FIGURES, []):
        terminalreporter.write_line(row)
