"""For pytest under the sanitizers: they follow our own commands, and no outside program."""

import os
import subprocess
import sys
from pathlib import Path

import sadm
from fuzz.sanitized import BUILD


class Popen(subprocess.Popen):
    def __init__(self, args, *more, env=None, **options):
        program = args if isinstance(args, str | os.PathLike) else args[0]
        if Path(program).parent != Path(sys.executable).parent:
            ours = ("LD_PRELOAD", "PYTHONMALLOC", "PYTHONPATH")
            env = {name: value for name, value in (env or os.environ).items() if name not in ours}
        super().__init__(args, *more, env=env, **options)


def pytest_configure():
    assert BUILD in Path(sadm.__file__).parents, "the tests would run on the ordinary build"
    subprocess.Popen = Popen
