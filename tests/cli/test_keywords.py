"""The typed keywords are those that the commands pass on and the carriers take."""

import inspect
import subprocess
import sys
from importlib.util import find_spec

import click
import pytest

import sadm
from sadm.carriers.registry import CARRIERS
from sadm.cli.main import COMMANDS, group
from sadm.tools import options

#: Flags that the command acts on itself.
OWN = {"as_json", "jsonl", "output", "strict", "jobs", "scheduler"}


def keywords(function):
    """Those in its signature, and those in the type of its `**options`."""
    parameters = inspect.signature(function).parameters.values()
    names = [one.name for one in parameters if one.kind != one.VAR_KEYWORD]
    for one in parameters:
        if one.kind == one.VAR_KEYWORD:
            names += getattr(options, one.annotation.removeprefix("Unpack[")[:-1]).__annotations__
    return set(names)


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"rules"}))
def test_every_flag_is_a_typed_keyword(name):
    flags = {p.name for p in group.get_command(None, name).params if isinstance(p, click.Option)}
    assert flags - OWN - keywords(getattr(sadm, name)) == set()


def test_the_groups_are_what_the_readers_and_writers_take():
    writers = [carrier.load() for carrier in CARRIERS.values() if carrier.writer]
    taken = {keyword for writer in writers for keyword in writer.__kwdefaults__ or ()}
    assert taken == set(options.Writing.__annotations__)
    assert set(sadm.open.__kwdefaults__) == set(options.Opening.__annotations__)
    assert keywords(sadm.convert) - {"input", "out"} == set(options.Every.__annotations__)


@pytest.mark.skipif(not find_spec("mypy"), reason="mypy is not installed")
def test_a_type_checker_knows_the_keywords(tmp_path):
    (tmp_path / "caller.py").write_text(
        "from sadm.tools.convert import convert\n"
        "convert('a', 'b', level='AX1', wrapping='clip', split=[6, 2], channel=0)\n"
        "convert('a', 'b', level=1)\n"
        "convert('a', 'b', wraping='clip')\n"
    )
    # Only the two modules that matter are read, which keeps it quick.
    modules = [sys.modules[sadm.convert.__module__].__file__, options.__file__]
    command = [sys.executable, "-m", "mypy", "--follow-imports=skip", "caller.py", *modules]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    errors = [line for line in said.splitlines() if line.startswith("caller") and "error" in line]
    assert [line.split(":")[1] for line in errors] == ["3", "4"], said
