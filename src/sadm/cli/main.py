"""The `sadm` command: finds the subcommand, and turns its outcome into an exit status.

A subcommand is `command` in the module of its name. It returns 1 for "does not conform",
gives notices of damage, or raises `sadm.Error`.
"""

from __future__ import annotations

import gc
import importlib
import io
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

import click

from sadm import __version__, limits, notices
from sadm.cli.console import Console, discard, say
from sadm.errors import Error, NoMetadataError

# Listed here so that --help imports none of them.
COMMANDS = {
    "info": "Show what a file holds.",
    "extract": "Take the XML out of a file.",
    "embed": "Put S-ADM frames into audio as data bursts.",
    "convert": "Move audio and metadata from one carrier to another.",
    "cut": "Take a part of a recording or a master.",
    "join": "Put recordings or masters one after another.",
    "validate": "Check files against the standards.",
    "rules": "List the rules that validate applies.",
    "conform": "Make a file meet the emission profile.",
    "author": "Make an ADM master from plain stems.",
    "programmes": "List what a listener can choose.",
    "render": "Write what a programme plays on loudspeakers.",
    "loudness": "Measure each programme and content.",
    "report": "Write a page that shows a programme and its faults.",
    "send": "Play a file out as an ST 2110 stream.",
    "listen": "Receive an ST 2110 stream.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"sadm.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows = [(name, f"{most:,} {what}") for name, (most, what) in limits.TABLE.items()]
        with formatter.section("Limits, unless --limit changes them"):
            formatter.write_dl(rows)


@click.group("sadm", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="sadm %(version)s")
@click.option("--limit", multiple=True, metavar="NAME=N", help="Change one of the limits on input.")
@click.pass_context
def group(context: click.Context, limit: tuple[str, ...]) -> None:
    """Carry, check and repair ADM and S-ADM immersive-audio metadata."""
    if context.obj:
        context.obj()  # click has imported the subcommand by now
    for setting in limit:
        name, _, value = setting.partition("=")
        if not value.isdecimal() or len(value) > 20:
            raise click.BadParameter(f"{setting!r} is not NAME=NUMBER", param_hint="--limit")
        context.with_resource(limits.changed(**{name: int(value)}))


def _invoke(arguments: Sequence[str], on_loaded: Callable[[], None]) -> int:
    if not arguments:  # before 8.2, click takes this for a success
        say(group.get_help(click.Context(group, info_name="sadm", **group.context_settings)))
        return 2
    # Not `group.main`, which has its own ideas about closed pipes and Ctrl-C.
    try:
        with group.make_context("sadm", list(arguments), obj=on_loaded) as context:
            status = group.invoke(context)
    except click.exceptions.Exit as done:
        status = done.exit_code
    with suppress(BrokenPipeError):  # the job is done, so its status stands
        sys.stdout.flush()
    return int(status or 0)


def main(arguments: Sequence[str], on_loaded: Callable[[], None] = lambda: None) -> int:
    """Run a command line, and return its exit status."""
    console = Console()
    try:
        try:
            with notices.listen(console.notice, console.progress):
                return _invoke(arguments, on_loaded) or int(console.damage > 0)
        finally:
            console.close()
    except click.ClickException as error:
        message = io.StringIO()
        error.show(message)
        say(message.getvalue().rstrip())  # it may quote a file's name
        return 2
    except BrokenPipeError:
        return 0
    except KeyboardInterrupt:
        say("sadm: interrupted")
        return 130
    except NoMetadataError as error:
        say(f"sadm: {error}")
        return 1
    except (Error, OSError) as error:
        say(f"sadm: error: {error}")
        return 2
    except MemoryError:
        say("sadm: error: there is not enough memory for this input")
        return 2


def _collect_from_now() -> None:
    """What has been imported is no garbage, and need never be walked."""
    gc.freeze()
    gc.enable()


def run() -> NoReturn:
    # OpenBLAS reserves address space for each processor, and exits if it cannot have it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Once glibc has freed a block this large, it keeps smaller ones for reuse (mallopt(3)).
    bytes(1 << 22)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:  # closed by whoever started us
            setattr(sys, name, stream := open(os.devnull, "w"))  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names that the locale cannot spell
    for number in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, signal.default_int_handler)  # clean up as for Ctrl-C
    arguments = sys.argv[1:]
    if sys.platform == "win32":
        from sadm.cli import windows

        arguments, sys.stdout = windows.expanded(arguments), windows.breakable(sys.stdout)
    gc.disable()
    status = main(arguments, _collect_from_now)
    try:
        sys.stdout.flush()
    except OSError:  # or Python would try again as it leaves, and complain
        discard(sys.stdout)
    gc.freeze()  # or leaving would first walk every object for cycles
    sys.exit(status)
