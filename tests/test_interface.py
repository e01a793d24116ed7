"""Pins the public interface: names, signatures, flags, JSON keys and rule codes.

To add what is new to interface.txt: python -m tests.test_interface
"""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import click

import sadm
from sadm.audio import AudioFormat
from sadm.burst import LEVELS
from sadm.carriers.registry import CARRIERS
from sadm.cli.main import COMMANDS, group, main
from tests import samples

PINNED = Path(__file__).with_name("interface.txt")
PACKAGES = ("adm", "burst", "mxf", "renderer", "rtp", "serial", "wav")
OTHERS = {
    "limits": ("get", "change", "changed"),
    "notices": ("Notice", "collect", "listen"),
    "wav.chna": ("parse", "build"),
}


def signature(name, function):
    """Positional arguments in order, then a line for each keyword, so that one can be added."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    public = (p for p in parameters if p.name not in ("self", "cls") and p.name[0] != "_")
    for index, one in enumerate(public):
        plain = isinstance(one.default, str | int | float | tuple | None)
        default = "" if one.default is one.empty else f"={one.default!r}" if plain else "=..."
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        place = "" if stars or one.kind == one.KEYWORD_ONLY else f"{index}: "
        yield f"{name}({place}{stars}{one.name}{default})"


def members(name, value, seen):
    yield name
    if id(value) in seen:
        return
    seen.add(id(value))
    if not inspect.isclass(value):
        yield from signature(name, value) if callable(value) else ()
        return
    ours = [base for base in value.__mro__ if base.__module__.startswith("sadm")]
    if any("__init__" in vars(base) or "__new__" in vars(base) for base in ours):
        yield from signature(name, value)
    fields = {f.name for f in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else ()
    for member in sorted({key for base in ours for key in vars(base)}.union(fields)):
        if not member.startswith("_"):
            yield f"{name}.{member}"
            if inspect.isfunction(method := inspect.getattr_static(value, member, None)):
                yield from signature(f"{name}.{member}", method)
            elif isinstance(method, classmethod | staticmethod):
                yield from signature(f"{name}.{member}", method.__func__)


def library():
    seen = set()
    modules = {"": sadm.__all__, **{name: getattr(sadm, name).__all__ for name in PACKAGES}}
    for path, names in {**modules, **OTHERS}.items():
        module = sys.modules.get(f"sadm.{path}") or (getattr(sadm, path) if path else sadm)
        for name in names:
            yield from members(f"{module.__name__}.{name}", getattr(module, name), seen)
    for name, carrier in CARRIERS.items():
        keywords = (carrier.load().__kwdefaults__ if carrier.writer else None) or {}
        yield from (f"carrier {name} {keyword}".strip() for keyword in ["", *keywords])
    yield from (f"limit {name}" for name in sadm.limits.TABLE)
    yield from (f"level {name}" for name in LEVELS)


def flags():
    for name, command in [("", group), *((n, group.get_command(None, n)) for n in COMMANDS)]:
        for index, parameter in enumerate(
            p for p in command.params if isinstance(p, click.Argument)
        ):
            yield f"$ sadm {name} argument {index}: {parameter.name}"
        for option in (p for p in command.params if isinstance(p, click.Option)):
            values = getattr(option.type, "choices", [""] if option.is_flag else ["VALUE"])
            for flag in option.opts:
                yield from (" ".join(f"$ sadm {name} {flag} {value}".split()) for value in values)


def keys(path, value):
    if isinstance(value, list):
        for one in value:
            yield from keys(f"{path}[]", one)
    elif isinstance(value, dict):
        for key, one in value.items():
            yield f"{path}.{key}"
            yield from keys(f"{path}.{key}", one)


def printed(*arguments):
    out = io.TextIOWrapper(io.BytesIO(), write_through=True)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        main([str(argument) for argument in arguments])
    return json.JSONDecoder().raw_decode(out.buffer.getvalue().decode())[0]


def json_keys(folder):
    master = samples.master(folder / "master.wav")
    forms = {"a.wav": "st2116", "b.mxf": "st2131", "c.mxf": "st2127", "d.pcap": "st2110-41"}
    for name, carrier in forms.items():
        sadm.convert(master, folder / name, to=carrier)
        yield from keys("info", printed("info", folder / name, "--json"))
    yield from keys("extract", printed("extract", folder / "a.wav", "--jsonl"))
    plain = samples.write_wav(folder / "plain.wav", AudioFormat(1), 10)
    yield from keys("validate", printed("validate", plain, "--json"))
    yield from keys("programmes", printed("programmes", master, "--json"))
    yield from keys("loudness", printed("loudness", master, "--json"))
    dry = "--profile", "emission-0", "--lossy", "--loudness", "-23", "--dry-run", "--json"
    yield from keys("conform", printed("conform", master, *dry))
    rules = printed("rules", "--json")
    yield from keys("rules", rules)
    yield from (f"rule {rule['code']}" for rule in rules["rules"])


def interface(folder):
    return {*library(), *flags(), *json_keys(Path(folder))}


def test_the_interface_is_the_one_that_is_pinned(tmp_path):
    pinned, now = set(PINNED.read_text("utf-8").splitlines()), interface(tmp_path)
    assert sorted(pinned - now) == [], "these are promised, and are gone"
    assert sorted(now - pinned) == [], "these are new: pin them, or make them private"


def test_type_checkers_see_every_lazy_name():
    tree = ast.parse(Path(sadm.__file__).read_text("utf-8"))
    spelled = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert spelled - {None} == {*sadm.__all__, *sadm._MODULES}


def test_importing_and_help_load_nothing_heavy():
    code = (
        "import sys, sadm; from sadm.cli.main import main; main(['--help']);"
        "sys.exit(' '.join({'numpy', 'lxml', 'rich'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).stderr.strip() == b""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        lines = interface(scratch).union(PINNED.read_text("utf-8").splitlines())
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), "utf-8")
