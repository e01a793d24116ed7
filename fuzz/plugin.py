"""For pytest under the sanitizers: which child processes they follow."""

import os
import subprocess
import sys
from pathlib import Path

import sadm
from fuzz.sanitized import BUILD


class Popen(subprocess.Popen):
    def __init__(self, args, *more, env=None, **options):
        program = args if isinstance(args, str | os.PathLike) else args[0]
        # Not outside programs; nor a child under a cap on memory, in which ASan cannot start.
        if Path(program).parent != Path(sys.executable).parent or options.get("preexec_fn"):
            ours = ("LD_PRELOAD", "PYTHONMALLOC", "PYTHONPATH")
            env = {name: value for name, value in (env or os.environ).items() if name not in ours}
        super().__init__(args, *more, env=env, **options)


def pytest_configure():
    assert BUILD in Path(sadm.__file__).parents, "the tests would run on the ordinary build"
    subprocess.Popen = Popen
