"""A scene as callers see it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise

from sadm.adm import Document
from sadm.serial._text import TICKS
from sadm.serial.outline import Piece, status_of
from sadm.serial.timeline.documents import around_changes, document_of
from sadm.serial.timeline.meaning import ROUTING
from sadm.serial.timeline.scenes import Timeline
from sadm.tracks import Track


@dataclass(frozen=True)
class Scene:
    """A span of a programme in which only its blocks change. Times are seconds of the audio."""

    start: Fraction
    end: Fraction
    #: What differs from the scene before: {ID: `new`, `changed`, `extended` or `expired`}. A UID
    #: that goes to another track is `moved`. What has no ID goes by its name. Empty in the first.
    changes: dict[str, str]
    #: False where nothing changes but names, labels, loudness and the like.
    audible: bool
    _timeline: Timeline = field(init=False, repr=False, compare=False)

    def _rebuilt(self) -> tuple[Document, list[Track]]:
        start, end = round(self.start * TICKS), round(self.end * TICKS)
        return document_of(self._timeline.part(start, end))[:2]

    def document(self) -> Document:
        """The scene alone, with its times counted from its start."""
        return self._rebuilt()[0]

    def tracks(self) -> list[Track]:
        return self._rebuilt()[1]


def document_from(pieces: Iterable[Piece]) -> Document:
    """Some elements on their own, to read their values. Their references may lead nowhere."""
    texts = b"".join(piece.text for piece in pieces)
    return Document.parse(b"<audioFormatExtended>%s</audioFormatExtended>" % texts)


def in_words(changes: Iterable[tuple[str, str]], most: int = 6) -> str:
    """`changed APR_1001; new AO_1002, AO_1003 and 4 more`, with `most` names to a status."""
    names: dict[str, list[str]] = {}
    for name, status in changes:
        names.setdefault(status, []).append(name[:40])
    return "; ".join(
        f"{status} {', '.join(each[:most])}"
        + (f" and {len(each) - most:,} more" if len(each) > most else "")
        for status, each in names.items()
    )


def _status(old: Piece | None, new: Piece | None) -> str:
    if old is None or new is None:
        return "expired" if new is None else "new"
    if new.kind == ROUTING:
        return "moved"
    return status_of(old.text, new.text).decode() if new.id else "changed"


def scenes_of(timeline: Timeline) -> list[Scene]:
    found: list[tuple[int, dict[str, str], bool]] = []
    around = timeline.changes[0].around
    for scene in timeline.scenes():
        before, around = around, scene.change.around
        changes = (
            {} if before is around else dict.fromkeys(around_changes(before, around), "changed")
        )
        for key, new in scene.change.changes.items():
            if (old := scene.before[key]) != new and (one := new or old):
                name = (one.id or one.kind.rpartition(b"}")[2] or b"comment").decode(
                    errors="replace"
                )
                changes.setdefault(name, _status(old, new))
        if not found:
            found.append((0, {}, True))
        elif changes and scene.start < timeline.length:  # a leap of the clock alone is none
            found.append((scene.start, changes, scene.is_heard))
    edges = [Fraction(time, TICKS) for time in (*(row[0] for row in found), timeline.length)]
    scenes = [
        Scene(start, end, changes, audible)
        for (_, changes, audible), (start, end) in zip(found, pairwise(edges), strict=True)
    ]
    for made in scenes:
        object.__setattr__(made, "_timeline", timeline)
    return scenes
