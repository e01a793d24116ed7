"""What the tree says of one element."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sadm.tools.tree import Json

LONGEST_TEXT = 600
KINDS = "programme", "content", "object", "track"
#: The kinds of element that each kind holds.
BELOW = {"programme": ["content"], "content": ["object"], "object": ["object", "track"]}


class Part(NamedTuple):
    #: Its classes in the page.
    style: str
    text: str
    title: str = ""


def key_of(about: Json) -> str:
    return str(about.get("id") or about.get("uid") or "").upper()


def held(kind: str, about: Json) -> tuple[str, ...]:
    return tuple(id.upper() for below in BELOW.get(kind, ()) for id in about[f"{below}s"])


def _tracks(channels: Iterable[int | None]) -> str:
    """An object's tracks in a few words, where they are in one run."""
    numbers = sorted({number for number in channels if number})
    if not numbers or numbers[-1] - numbers[0] >= len(numbers):
        return ""
    return f"tracks {numbers[0]}–{numbers[-1]}" if numbers[1:] else f"track {numbers[0]}"


def _parts(kind: str, about: Json, channels: Iterable[int | None]) -> Iterator[Part]:
    yield Part(f"kind {kind}", f"{kind} {about.get('channel') or ''}".strip())
    yield Part("name", about["name"] or "(no name)")
    yield Part("chip", about.get("language") or "", "Language")
    if (loudness := about.get("loudness")) is not None:
        yield Part("chip", f"{loudness:.1f} LUFS".replace("-", "−"), "Integrated loudness")
    yield from (Part("chip", pack["type"] or pack["id"]) for pack in about.get("packs", [])[:4])
    yield Part("chip", _tracks(channels))
    if others := about.get("complementary"):
        yield Part("chip", f"one of {len(others) + 1}")
    if about.get("blocks", 0) > 1:
        yield Part("chip", f"{about['blocks']:,} blocks")
    for label in about.get("labels", [])[:8]:
        if label["text"] != about["name"]:
            language = f" ({label['language']})" if label["language"] else ""
            yield Part("label", f"{label['text']}{language}")
    yield Part("id", about.get("id") or about.get("uid") or "")


def line_of(kind: str, about: Json, channels: Iterable[int | None] = ()) -> tuple[Part, ...]:
    """`about` is as `tree` gives it, and `channels` are those of an object's tracks."""
    return tuple(
        part._replace(text=part.text[:LONGEST_TEXT] + "…")
        if len(part.text) > LONGEST_TEXT
        else part
        for part in _parts(kind, about, channels)
        if part.text
    )
