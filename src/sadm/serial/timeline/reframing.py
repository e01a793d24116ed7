"""A timeline into frames, with each change where it was. It is read a few seconds at a time."""

from __future__ import annotations

import uuid
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from sadm import notices
from sadm.audio import frame_rates
from sadm.serial._cut import Cut
from sadm.serial._lanes import Lane
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import Channel, blocks_of
from sadm.serial.composing import Composer
from sadm.serial.frame import Frame
from sadm.serial.outline import CHANNEL, Piece
from sadm.serial.profile import SHORTEST_MS
from sadm.serial.segmenting import frame_count
from sadm.serial.shape import Shape
from sadm.serial.timeline.documents import blocks_in
from sadm.serial.timeline.meaning import ROUTING
from sadm.serial.timeline.merging import merged
from sadm.serial.timeline.scenes import Scene, Timeline, tracks_in, with_claims
from sadm.serial.transport import transport_text

#: The part of a timeline between two ticks. It is asked for later and later parts.
Parts = Callable[[int, int], Timeline]
_PART_SECONDS = 20


def reframed(
    parts: Parts, samples: int, shape_of: Callable[[list[Piece]], Shape], *, regular: bool = False
) -> Iterator[Frame]:
    """`regular` says that the carrier needs every frame to start on the rate's own grid."""
    opening = parts(0, 1)
    pieces = [piece for piece in opening.changes[0].changes.values() if piece]
    shape = shape_of(with_claims(pieces, opening.changes[0].around))
    # The same input gives the same flow, so that a second pass gives the same bytes.
    check = zlib.crc32(b"".join(piece.text for piece in pieces))
    flow_id = uuid.uuid5(uuid.NAMESPACE_OID, repr((check, shape, samples, opening.origin)))
    around = opening.changes[0].around
    origin = max(opening.origin or 0, 0)
    composer = Composer(shape, around.attributes, around.surroundings, origin, str(flow_id))
    framer = _Framer(composer, opening.origin, shape.ticks(samples), regular)
    count, step = (
        frame_count(shape, samples, samples),
        max(round(_PART_SECONDS * shape.frame_rate), 2),
    )

    def edge(number: int) -> int:
        return shape.ticks(samples if number >= count else shape.frame_start(number))

    start = 0
    for first in range(0, count, step):
        last = min(first + step, count)
        edges = [start, *map(edge, range(first + 1, last + 1))]
        yield from framer.frames(parts(start, edge(last + 1)), edges)
        start = edges[-1]
    framer.warn()


class _Framer:
    def __init__(self, composer: Composer, origin: int | None, length: int, regular: bool) -> None:
        self._composer, self._shape = composer, composer.shape
        self._origin, self._length, self._regular = origin, length, regular
        #: By what its text comes from, each lane of the part in hand.
        self._lanes: dict[object, Lane | Cut] = {}
        self._in_use: dict[bytes, Lane | Cut] = {}
        self._pieces: dict[bytes, Piece] = {}
        self._transport = b""
        #: By channel and the start of its object: the blocks numbered before this part, and in all.
        self._before: dict[tuple[bytes, int], int] = {}
        self._numbered: dict[tuple[bytes, int], int] = {}
        #: The changes that are not on the sample where they were: those heard, and the others.
        self._shifted = [0, 0]

    def frames(self, part: Timeline, edges: list[int]) -> Iterator[Frame]:
        """`edges` may be changed, the last of them too."""
        part = replace(part, length=self._length)
        part.origin, self._lanes, self._in_use = self._origin, {}, {}
        self._before, self._numbered = self._numbered, {}
        scenes = list(part.scenes())
        starts = [self._on_sample(scene.start) for scene in scenes]
        heard = [
            start for start, scene in zip(starts[1:], scenes[1:], strict=True) if scene.is_heard
        ]
        if self._shape.emission and not self._regular:
            self._move_edges(edges, heard)
        shown = None
        for start, end in pairwise(edges):
            first, last = max(bisect_right(starts, start) - 1, 0), bisect_left(starts, end) - 1
            inside = [scenes[at].is_heard for at in range(first + 1, last + 1)]
            if self._shape.emission or not any(inside):  # one scene has to stand for the frame
                first = last = max(bisect_left(starts, (start + end) // 2) - 1, first)
                self._shifted[0] += inside.count(True)
            self._shifted[1] += inside.count(False)
            if (first, last) != shown:
                since = scenes[shown[1] + 1 : last + 1] if shown and shown[0] == shown[1] else None
                self._show(part, scenes[first : last + 1], since if first == last else None)
                shown = first, last
            yield from map(Frame._written, self._composer.frame(start, end, end == self._length))

    def _on_sample(self, time: int) -> int:
        """A carrier's clock counts samples, which need not be whole ticks."""
        sample = frame_rates.nearest_sample(Fraction(time, TICKS), self._shape.sample_rate)
        exact = self._shape.ticks(sample)
        return exact if abs(exact - time) <= 1 else time

    def _move_edges(self, edges: list[int], changes: list[int]) -> None:
        """BS.2168 gives objects no start, so a frame has to start where the programme changes."""
        fixed, shortest = {edges[0], self._length}, SHORTEST_MS * TICKS // 1000
        for time in changes:
            nearest = min(range(len(edges)), key=lambda at: abs(edges[at] - time))
            others = edges if edges[nearest] in fixed else edges[:nearest] + edges[nearest + 1 :]
            is_ours = time <= edges[-1] or (
                edges[-1] not in fixed and time - edges[-1] < (edges[-1] - edges[-2]) // 2
            )
            if is_ours and all(abs(other - time) >= shortest for other in (*others, self._length)):
                edges[:] = sorted([*others, time])
                fixed.add(time)

    def _show(self, part: Timeline, scenes: list[Scene], since: list[Scene] | None) -> None:
        """`since` are the scenes after the one that is shown, where both are shown alone."""
        around = scenes[-1].change.around
        changes = [
            (one.before[key], new) for one in since or () for key, new in one.change.changes.items()
        ]
        is_small = since is not None and not any(scene.is_heard for scene in since)
        for old, new in changes if is_small else ():
            is_small = bool(
                is_small
                and old
                and new
                and self._pieces.get(old.key) == old
                and old.kind != CHANNEL
            )
            if is_small and new:
                self._pieces[new.key] = new
        if not is_small:
            self._merge(part, scenes)
        self._composer.surround(around.attributes, around.surroundings)
        pieces = self._shape.with_profiles(with_claims([*self._pieces.values()], around))
        self._composer.update(pieces, self._in_use, self._transport)

    def _merge(self, part: Timeline, scenes: list[Scene]) -> None:
        outline, around = merged(part, scenes), scenes[-1].change.around
        self._transport = transport_text(tracks_in(outline.pieces), None)
        self._pieces = {one.key: one for one in outline.pieces if one.kind != ROUTING}
        self._in_use = {}
        for piece in (one for one in outline.pieces if one.kind == CHANNEL):
            channel, extent = Channel(piece.text), outline.extents.get(piece.key)
            if (piece, extent) not in self._lanes:
                zero = extent[1].start if extent else 0
                before = self._before.get((piece.key, zero), 0)
                blocks = blocks_of(b"".join(blocks_in(part, outline, piece, around, before + 1)))
                self._numbered[piece.key, zero] = before + len(blocks)
                lane = self._shape.lane(channel.head, channel.tail, iter(blocks), (zero, zero))
                self._lanes[piece, extent] = lane
            self._in_use[piece.key] = self._lanes[piece, extent]
            self._pieces[piece.key] = piece._replace(text=channel.head + channel.tail)
        # A lane cannot pause, so one that is not in use is made again if it is wanted.
        used = set(map(id, self._in_use.values()))
        self._lanes = {key: lane for key, lane in self._lanes.items() if id(lane) in used}

    def warn(self) -> None:
        heard, unheard = self._shifted
        if heard:
            notices.warn(
                f"changes of the programme move to the nearest edge of a frame ({heard:,}), since "
                "BS.2168 has no change inside one; keep the frame rate to keep them in place"
            )
        if unheard:
            notices.warn(
                f"changes that cannot be heard, such as of a name, move to the nearest edge of a "
                f"frame ({unheard:,})"
            )
