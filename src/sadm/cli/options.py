"""The library's keywords as flags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, Any, TypeVar, get_args, get_origin

import click

from sadm.tools.options import Every, Flag, flag

F = TypeVar("F", bound=Callable[..., Any])


def _settings(hint: object, help: str, declared: Flag) -> dict[str, Any]:
    kind: Any = (get_args(hint) or [hint])[0]
    if declared.choices:
        kind = click.Choice(declared.choices, case_sensitive=not declared.any_case)
    elif declared.bounds:
        kind = click.IntRange(*declared.bounds)
    elif declared.parse or kind not in (bool, int, float):
        kind = str

    def parsed(_context: click.Context, _parameter: click.Parameter, value: object) -> object:
        try:
            return declared.parse(value) if declared.parse and value not in (None, ()) else value
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    shape = {"is_flag": True} if kind is bool else {"type": kind, "multiple": declared.repeats}
    return {**shape, "help": help, "metavar": declared.metavar, "callback": parsed}


def flags(*wanted: type | str, **changes: Any) -> Callable[[F], F]:
    """The flags of groups and single keywords, in order. `changes` are for `click.option`."""
    hints: dict[str, Any] = {}
    for one in wanted:
        hints |= {one: Every.__annotations__[one]} if isinstance(one, str) else one.__annotations__

    def decorate(command: F) -> F:
        for keyword, hint in reversed(hints.items()):
            if get_origin(hint) is Annotated:
                name, settings = flag(keyword, hints), _settings(*get_args(hint)) | changes
                command = click.option(name, keyword, **settings)(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Those that the user set."""
    return {
        name: value
        for name, value in options.items()
        if value is not None and value is not False and value != ()
    }


json_flag = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
