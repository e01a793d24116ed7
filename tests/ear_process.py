"""Calls functions in the EBU ADM Renderer's own environment, in one process for a whole test run.

The renderer takes a second to import, and several to make the tables of each layout. Run as a
script, this file is that process. Nothing in it uses the product.
"""

import atexit
import copy
import functools
import pickle
import subprocess
import sys
import traceback
import warnings
from pathlib import Path
from unittest import mock


@functools.cache
def _process():
    from tests.support import tool

    python = Path(tool("ear-render")).with_name("python")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([python, "-I", __file__], **pipes)
    atexit.register(process.communicate)
    return process


def call(function, *arguments):
    """What goes there and back must be no array, since the two have different numpys."""
    process = _process()
    try:
        pickle.dump((function, arguments), process.stdin, 4)
        process.stdin.flush()
        answer, failure = pickle.load(process.stdout)
    except BaseException:  # or the next call would get this one's answer
        process.kill()
        _process.cache_clear()
        raise
    assert not failure, f"{failure}for {arguments!r:.500}"
    return answer


class _Late:
    """Stands for the renderer's panner of extents, which is made only if a block has one."""

    def __init__(self, make, panning_func, n_rows):
        self.panning_func, self.n_rows = panning_func, n_rows
        self._made = functools.cache(lambda: make(panning_func, n_rows))

    def __getattr__(self, name):
        return getattr(self._made(), name)


@functools.cache
def _unused(layout):
    from ear.core import Renderer, bs2051
    from ear.core.objectbased import extent

    real = extent.SpreadingPanner
    with mock.patch.object(extent, "SpreadingPanner", functools.partial(_Late, real)):
        return Renderer(bs2051.get_layout(layout))


def gain_calculator(layout):
    return _unused(layout)._object_renderer._gain_calc


def hoa_design(layout):
    return _unused(layout)._hoa_renderer._decoder_design


def new_renderer(layout):
    """It shares with the others of its layout the parts that hold tables and no state."""
    shared = gain_calculator(layout), hoa_design(layout)
    return copy.deepcopy(_unused(layout), {id(part): part for part in shared})


def _serve(questions, answers):
    while questions.peek(1):
        function, arguments = pickle.load(questions)
        try:
            result = function(*arguments), None
        except Exception:
            result = None, traceback.format_exc()
        pickle.dump(result, answers, 4)
        answers.flush()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    _serve(sys.stdin.buffer, answers)
