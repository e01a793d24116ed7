"""A timeline's scenes as the page shows them: marks in time, and each line of the tree in each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache

from sadm import adm
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import Channel
from sadm.serial.outline import CHANNEL, CONTENT, ID_NAMES, OBJECT, PROGRAMME, Piece
from sadm.serial.scene import Scene, document_from, in_words
from sadm.serial.timeline.documents import tracks_of
from sadm.serial.timeline.meaning import ROUTING
from sadm.serial.timeline.scenes import Pieces, Timeline
from sadm.tools.report.lines import BELOW, KINDS, held, line_of
from sadm.tools.report.series import Steps, step
from sadm.tools.tree import Json, named, pack_entry, spoken, track_entry

#: Past this many scenes, only one in each such part of the time is marked.
MARKS = 1000
_KINDS = {PROGRAMME: "programme", CONTENT: "content", OBJECT: "object"}
#: Elements are parsed this many at a time, since one by one costs several times as much.
_BATCH = 500


def marks_of(scenes: Sequence[Scene]) -> Json:
    """Of scenes that share a mark, it is the first that can be heard, or else the first."""
    width = float(scenes[-1].end) / MARKS or 1
    chosen: dict[int, tuple[int, Scene]] = {}
    for number, scene in enumerate(scenes, 1):
        place = 1 + int(scene.start / width) if len(scenes) > MARKS and number > 1 else -number
        if place not in chosen or scene.audible > chosen[place][1].audible:
            chosen[place] = number, scene
    texts: dict[str, int] = {}
    words = (in_words(scene.changes.items(), 4)[:200] for _, scene in chosen.values())
    return {
        "count": len(scenes),
        "heard": sum(scene.audible for scene in scenes[1:]),
        "numbers": [number for number, _ in chosen.values()],
        "starts": [round(scene.start * 1000) / 1000 for _, scene in chosen.values()],
        "audible": [int(scene.audible) for _, scene in chosen.values()],
        "picks": [texts.setdefault(text, len(texts)) for text in words],
        "texts": [*texts],
    }


def _entry(one: adm.Programme | adm.Content | adm.Object) -> Json:
    """As `tree` gives it, from the element alone."""
    if isinstance(one, adm.Programme):
        return {**spoken(one), "contents": one.contents.ids}
    if isinstance(one, adm.Content):
        return {**spoken(one), "objects": one.objects.ids}
    return {
        **named(one),
        "packs": one.pack_formats.ids,
        "objects": one.objects.ids,
        "complementary": one.complementary_objects.ids,
        "tracks": one.track_uids.ids,
    }


def _entries(timeline: Timeline) -> Iterator[tuple[Piece, Json]]:
    """Of each text that a programme, a content or an object ever has."""
    every = dict.fromkeys(one for change in timeline.changes for one in change.changes.values())
    for kind, name in _KINDS.items():
        pieces = [one for one in every if one and one.kind == kind and b"#" not in one.key]
        for batch in (pieces[at : at + _BATCH] for at in range(0, len(pieces), _BATCH)):
            elements = getattr(document_from(batch), f"{name}s")
            yield from zip(batch, map(_entry, elements), strict=True)


def _bare(piece: Piece) -> Piece:
    if piece.kind != CHANNEL:
        return piece
    channel = Channel(piece.text)
    return piece._replace(text=channel.head + channel.tail)


class _Formats:
    """The packs and tracks of a scene."""

    def __init__(self, pieces: Sequence[Piece], timeline: Timeline) -> None:
        self._document = document_from(one for one in pieces if one.kind != ROUTING)
        self._channels = timeline.channels
        self.routed = {track.uid.upper(): track for track in tracks_of(pieces)}
        self._tracks: dict[str, Json] = {}

    def packs(self, ids: Sequence[str]) -> list[Json]:
        return [pack_entry(pack) for id in ids if (pack := self._document.get(id, adm.PackFormat))]

    def track(self, uid: str) -> Json:
        if uid not in self._tracks:
            about = track_entry(self._document, uid, self.routed.get(uid.upper()))
            channel = self._channels.get((about["format"] or "").upper().encode())
            self._tracks[uid] = about | {"blocks": len(channel.blocks) if channel else 0}
        return self._tracks[uid]


class ChangingTree:
    """A flow's elements under its own IDs, which a rebuilt document would not keep."""

    def __init__(self, timeline: Timeline) -> None:
        #: By key. A value is the keys that the element holds, and then the parts of its line.
        self.series: dict[str, Steps] = {}
        #: By kind and key: an element as it first was, but holding all that it ever does.
        self.ever: dict[tuple[str, str], Json] = {}
        #: The elements that at some time are in no programme, with none above them.
        self.loose: dict[tuple[str, str], None] = {}
        self._holds: dict[tuple[str, str], tuple[str, ...]] = {}
        self._is_rearranged = False
        entries, formats, upper = dict(_entries(timeline)), Pieces(), Pieces()
        # A programme often goes back to the formats that it had.
        formats_of = lru_cache(16)(lambda pieces: _Formats([*pieces], timeline))
        lower = formats_of(())
        for change in timeline.changes:
            if change.start >= timeline.length and change is not timeline.changes[0]:
                break
            time = round(change.start * 1000 / TICKS) if self.series else 0
            lines: dict[tuple[str, str], Json | None] = {}
            is_deep = False
            for key, piece in change.changes.items():
                if piece in entries and piece:
                    upper[key] = piece
                    lines[_KINDS[piece.kind], key.decode("latin-1")] = entries[piece]
                    is_deep |= piece.kind == OBJECT
                elif key in upper:
                    lines[_KINDS[upper.pop(key).kind], key.decode("latin-1")] = None
                    is_deep = True
            if self._take_formats(formats, change.changes):
                lower, is_deep = formats_of((*formats.values(),)), True
            if is_deep:
                lines |= self._objects_and_tracks(upper, entries, lower)
            self._is_rearranged = False
            for (kind, name), about in lines.items():
                self._set(time, kind, name, about, lower)
            if self._is_rearranged:
                self._find_loose()

    @staticmethod
    def _take_formats(formats: Pieces, changes: dict[bytes, Piece | None]) -> bool:
        """Whether any is not as it was."""
        is_changed = False
        for key, piece in changes.items():
            if piece is None:
                is_changed |= formats.pop(key, None) is not None
            elif piece.kind == ROUTING or (piece.kind in ID_NAMES and piece.kind not in _KINDS):
                is_changed |= formats.get(key) != (bare := _bare(piece))
                formats[key] = bare
        return is_changed

    def _objects_and_tracks(
        self, upper: Pieces, entries: dict[Piece, Json], lower: _Formats
    ) -> dict[tuple[str, str], Json | None]:
        lines: dict[tuple[str, str], Json | None] = {
            pair: None for pair in self._holds if pair[0] == "track"
        }
        uids = {key: track.uid for key, track in lower.routed.items()}
        for key, piece in upper.items():
            if piece.kind == OBJECT:
                about = entries[piece]
                lines["object", key.decode("latin-1")] = about | {
                    "packs": lower.packs(about["packs"])
                }
                for uid in about["tracks"]:
                    uids.setdefault(uid.upper(), uid)
        return lines | {("track", key): lower.track(uid) for key, uid in uids.items()}

    def _set(self, time: int, kind: str, key: str, about: Json | None, lower: _Formats) -> None:
        steps = self.series.setdefault(key, [])
        if about is None:
            self._is_rearranged |= self._holds.pop((kind, key), None) is not None
            step(steps, time, ())
            return
        holds = held(kind, about)
        channels = [lower.track(uid)["channel"] for uid in about.get("tracks", ())]
        step(steps, time, (holds, *line_of(kind, about, channels)))
        if self._holds.get((kind, key)) != holds:
            self._holds[kind, key], self._is_rearranged = holds, True
            ever = self.ever.setdefault((kind, key), dict(about))
            for name in (f"{below}s" for below in BELOW.get(kind, ())):
                ever[name] = [*dict.fromkeys(map(str.upper, (*ever[name], *about[name])))]

    def _find_loose(self) -> None:
        holds, reached = {key: each for (_, key), each in self._holds.items()}, set[str]()
        for kind in KINDS:
            for key in (key for one, key in self._holds if one == kind and key not in reached):
                if kind != "programme":
                    self.loose[kind, key] = None
                waiting = [key]
                while waiting:
                    if (next_key := waiting.pop()) not in reached:
                        reached.add(next_key)
                        waiting += holds.get(next_key, ())
