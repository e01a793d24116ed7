"""The account of what a job leaves out.

A reader lists the parts that its input holds, a writer says which of them it takes, and `report`
warns of the rest. So a kind of part that no writer knows is reported by default.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple

from sadm import notices

Kind = Literal[
    "audio",  # the programme's
    "routing",  # which track each UID is on
    "chunk",  # one of `Source.chunks`
    "metadata",  # ADM or S-ADM beside that which is read
    "xml",  # an element or attribute outside the ADM
    "picture",
    "timecode",
    "label",  # of an MXF file; a writer that takes these reports those that it does not
    "other",
]

#: A warning names this many parts, and counts the rest.
_NAMED = 24
_held_back: ContextVar[list[str] | None] = ContextVar("held_back", default=None)


class Part(NamedTuple):
    """Something that an input holds."""

    kind: Kind
    #: As a warning gives it: "the picture track".
    name: str
    #: How to keep it, if there is a way: "--from sxml would read that".
    advice: str = ""

    def of(self, owner: str) -> Part:
        """Named with what holds it, where that is not the job's main input."""
        return self._replace(name=f"{self.name} of {owner}")


def report(held: Iterable[Part], taken: Iterable[Part], output: str) -> None:
    """Warn of each part that is held and not taken. `output` names what is written."""
    kept, waiting = set(taken), _held_back.get()
    tell = notices.warn if waiting is None else waiting.append
    names_by_advice: dict[str, list[str]] = {}
    for part in dict.fromkeys(held):
        if part not in kept:
            names_by_advice.setdefault(part.advice, []).append(part.name)
    for advice, names in names_by_advice.items():
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        message = f"left out of {output}: {', '.join(names[:_NAMED])}{more}"
        tell(f"{message}; {advice}" if advice else message)


@contextmanager
def held_back() -> Iterator[list[str]]:
    """Gather the warnings of `report`, while making something that may never be used."""
    messages: list[str] = []
    token = _held_back.set(messages)
    try:
        yield messages
    finally:
        _held_back.reset(token)
