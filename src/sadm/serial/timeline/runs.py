"""The runs of time in which objects stay the same in all that can be heard.

Objects that nest or complement each other are one group, and change together.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from sadm import limits
from sadm.serial._text import ticks
from sadm.serial._timed_blocks import SLACK
from sadm.serial.outline import CONTENT, OBJECT, PROGRAMME, Piece, channel_starts
from sadm.serial.timeline.meaning import ROUTING, meaning, targets
from sadm.serial.timeline.scenes import Pieces, Scene, Timeline

CONTENTS, OBJECTS = b"audioContentIDRef", b"audioObjectIDRef"
PICKS, _COMPLEMENTS = b"alternativeValueSetIDRef", b"audioComplementaryObjectIDRef"
#: Stands for whichever programme a scene has first, which a renderer plays unless told otherwise.
FIRST = b""
#: The content that stands in for none, where a scene plays objects that no programme lists.
LOOSE = b"ACO#"
#: A content, and the programmes that have it.
Holder = tuple[bytes, frozenset[bytes]]
#: From when to when an object sounds. Either may be infinite.
Span = tuple[float, float]


@dataclass
class Run:
    sound: object
    #: By each object's key: the contents that hold it, and the keys of its formats.
    holders: dict[bytes, list[Holder]]
    formats: dict[bytes, list[bytes]]
    #: By object and channel: how much later than the channel's first object it starts.
    delays: dict[tuple[bytes, bytes], int]
    #: The programmes and contents that pick one of its value sets, each with that.
    picks: list[tuple[bytes, bytes]]
    #: The numbers of its first and last stretch of scenes.
    first: int
    last: int = 0
    #: The latest of the scenes' pieces.
    pieces: Pieces = field(default_factory=dict)
    spans: dict[bytes, Span] = field(default_factory=dict)
    #: Where the objects lie that have not sounded.
    idle: dict[bytes, Span] = field(default_factory=dict)
    #: Its times are not those that its text gives.
    moved: bool = False
    #: It ends because something else takes over, and not because the timeline does.
    closed: bool = False

    @property
    def is_played(self) -> bool:
        return any(holder[1] for holders in self.holders.values() for holder in holders)


def reached_from(keys: Iterable[bytes], links: dict[bytes, list[bytes]]) -> list[bytes]:
    found = dict.fromkeys(keys)
    waiting = list(found)
    while waiting:
        for key in links.get(waiting.pop(), ()):
            if key not in found:
                found[key] = None
                waiting.append(key)
    return list(found)


def format_links(pieces: Pieces) -> dict[bytes, list[bytes]]:
    """What each object and format leads to among the formats and the routing."""
    links: dict[bytes, list[bytes]] = {}
    for key, piece in pieces.items():
        if piece.kind == ROUTING:
            links.setdefault(key[1:], []).append(key)
        for name, target in meaning(piece).references if piece.kind != CONTENT else ():
            if name not in (OBJECTS, _COMPLEMENTS) and (
                target in pieces or ROUTING + target in pieces
            ):
                links.setdefault(key, []).append(target)
                if name == b"audioTrackFormatIDRef" and piece.kind == b"audioStreamFormat":
                    links.setdefault(target, []).append(key)  # BS.2076-1 needs no way back
    return links


def first_programme(pieces: Pieces) -> bytes | None:
    """BS.2388 §3.11.2: that with the lowest ID."""
    return min((key for key, one in pieces.items() if one.kind == PROGRAMME), default=None)


def _holders(
    pieces: Pieces, nested: set[bytes]
) -> tuple[dict[bytes, list[Holder]], list[tuple[bytes, bytes]]]:
    """By object, its contents; and each pick of a value set."""
    first, picks = first_programme(pieces), []
    having: dict[bytes, set[bytes]] = {}
    for key, piece in pieces.items():
        if piece.kind == PROGRAMME:
            roles = [key, FIRST] if key == first else [key]
            for content in targets(piece, CONTENTS):
                having.setdefault(content, set()).update(roles)
            picks += [(role, pick) for role in roles for pick in targets(piece, PICKS)]
    holders: dict[bytes, list[Holder]] = {}
    for key, piece in pieces.items():
        if piece.kind == CONTENT:
            roles = [*having.get(key, ()), *[FIRST] * (first is None)]
            picks += [(key, pick) for pick in targets(piece, PICKS)]
            for one in targets(piece, OBJECTS):
                holders.setdefault(one, []).append((key, frozenset(roles)))
    for key, piece in pieces.items() if first is None else ():  # a renderer then plays them all
        if piece.kind == OBJECT and key not in holders and key not in nested:
            holders[key] = [(LOOSE, frozenset([FIRST]))]
    return holders, picks


def _groups(pieces: Pieces, number: int) -> Iterator[tuple[tuple[bytes, ...], Run]]:
    objects = {key: piece for key, piece in pieces.items() if piece.kind == OBJECT}
    ties: dict[bytes, list[bytes]] = {}
    for key, piece in objects.items():
        for other in (*targets(piece, OBJECTS), *targets(piece, _COMPLEMENTS)):
            if other in objects:
                ties.setdefault(key, []).append(other)
                ties.setdefault(other, []).append(key)
    nested = {other for piece in objects.values() for other in targets(piece, OBJECTS)}
    (holders, picks), links = _holders(pieces, nested), format_links(pieces)
    zeros, done, followed = channel_starts(pieces.values()), set[bytes](), 0
    for key in (key for key in objects if key not in done):
        done.update(keys := tuple(sorted(reached_from([key], ties))))
        formats = {}
        for one in keys:
            formats[one] = reached_from(links.get(one, ()), links)
            limits.check("references", followed := followed + len(formats[one]), "the document")
        delays = {
            (one, channel): max(ticks(meaning(objects[one]).times[0]) or 0, 0) - zeros[channel][0]
            for one in keys
            for channel in formats[one]
            if channel in zeros
        }
        own = {one: holders.get(one, []) for one in keys}
        picked = [pick for pick in picks if b"AO" + pick[1][3:-5] in keys]
        used = [*keys, *(other for one in keys for other in formats[one] if other in pieces)]
        heard = [meaning(pieces[one]).heard for one in used]
        sound = heard, own, picked, {pair: delay for pair, delay in delays.items() if delay}
        yield keys, Run(sound, own, formats, delays, picked, number)


def own_span(piece: Piece, opening: Scene, ending: Scene, timeline: Timeline) -> Span:
    """By its own times, on the audio's clock."""
    start, _, duration = map(ticks, meaning(piece).times)
    first: float = -math.inf if start is None else start + opening.change.shift
    if opening.change is timeline.changes[0] and opening.change.shift and first <= timeline.first:
        first = -math.inf  # it was there when the recording joined
    if duration is None:
        return first, math.inf
    last = (start or 0) + duration + ending.change.last_shift
    lasts = timeline.leapt and last >= timeline.reached - SLACK
    return first, timeline.length if lasts else last


def stretches(scenes: Iterable[Scene]) -> Iterator[tuple[Scene, Scene, Span]]:
    """The first and last of each stretch of scenes that sound the same, and its time."""
    opening = ending = None
    start = -math.inf
    for scene in scenes:
        if opening and ending and scene.is_heard:
            yield opening, ending, (start, scene.start)
            opening, start = None, scene.start
        opening, ending = opening or scene, scene
    if opening and ending:
        yield opening, ending, (start, math.inf)


def runs_of(timeline: Timeline, scenes: Iterable[Scene]) -> list[Run]:
    runs: list[Run] = []
    going: dict[tuple[bytes, ...], Run] = {}
    for number, (opening, ending, (start, end)) in enumerate(stretches(scenes)):
        before, going = going, {}
        for keys, run in _groups(ending.pieces, number):
            own = {key: own_span(ending.pieces[key], opening, ending, timeline) for key in keys}
            spans = {key: (max(a, start), min(b, end)) for key, (a, b) in own.items()}
            spans = {key: span for key, span in spans.items() if span[0] < span[1]}
            old = before.get(keys)
            if old and old.sound == run.sound and _goes_on(old, spans, timeline):
                run = before.pop(keys)
            else:
                runs.append(run)
            for key, (a, b) in spans.items():
                run.spans[key] = run.spans.get(key, (a,))[0], b
            run.idle = {key: (max(a, start), max(a, b, start)) for key, (a, b) in own.items()}
            run.moved |= bool(opening.change.shift or ending.change.last_shift)
            used = [*keys, *(key for formats in run.formats.values() for key in formats)]
            run.pieces = {key: ending.pieces[key] for key in used if key in ending.pieces}
            run.last, going[keys] = number, run
        for run in before.values():
            run.closed = True
    return runs


def _goes_on(run: Run, spans: dict[bytes, Span], timeline: Timeline) -> bool:
    """Whether no object falls silent and then sounds again, but where frames were lost."""
    gaps = ((run.spans[key][1], span[0]) for key, span in spans.items() if key in run.spans)
    return all(
        b - a <= SLACK or any(c - SLACK <= a and b <= d + SLACK for c, d in timeline.holes)
        for a, b in gaps
    )
