"""The state of a live flow: push frames in, and ask what holds now."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from sadm import adm
from sadm.adm import Document, xml
from sadm.adm.time import as_seconds
from sadm.errors import NoMetadataError
from sadm.serial._text import spell
from sadm.serial._timed_blocks import SLACK, reached
from sadm.serial.frame import Frame
from sadm.serial.outline import block_text, channel_ends, type_of
from sadm.serial.timeline.clock import in_ticks
from sadm.serial.timeline.documents import assemble, channel_text
from sadm.serial.timeline.reader import FlowReader, Item, Step
from sadm.serial.transport import uid_document
from sadm.tracks import Track


class Update(NamedTuple):
    """What a frame, or a chunk of one, did to a `Receiver`."""

    #: {ID: `new`, `changed`, `extended` or `expired`}, found by comparing and not from
    #: `changedIDs`. A channel whose values only go on for longer is `extended`.
    changes: dict[str, str]
    #: Whether there is enough to render.
    ready: bool
    #: How many frames are missing just before this one.
    lost: int
    #: Whether this frame belongs to another flow than the one before.
    new_flow: bool


class Receiver:
    """Joins a flow of any kind at any frame. Its memory does not grow with time.

    `interface_widths` are the channels of each interface, for a flow that has several.
    """

    def __init__(self, *, interface_widths: Sequence[int] = ()) -> None:
        self._reader = FlowReader(interface_widths)

    def push(self, frame: Frame | bytes) -> Update:
        """Take the next frame or chunk. One that is damaged raises, and then counts as lost."""
        step = self._reader.push(frame)
        changes = {one.id.decode(): status for one, status in step.changes.values() if one.id}
        return Update(changes, self.ready, step.turn.lost, step.turn.new_flow)

    @property
    def ready(self) -> bool:
        """True from a full frame, or the last of a set of chunks, until a frame is lost."""
        return self._reader.ready

    def tracks(self) -> list[Track]:
        """The latest `transportTrackFormat`, as rows of `chna`."""
        pieces = (item.piece for item in self._reader.items.values())
        placed = self._reader.last.placement.tracks if self._reader.last else ()
        return adm.tracks_of(uid_document(pieces), placed)

    def document(self) -> Document:
        """Every element that holds now, with the blocks around this frame in total time."""
        around = self._last().around
        texts: list[bytes] = []
        for item in self._reader.items.values():
            if item.channel:
                texts.append(channel_text(item.channel, self._in_total_time(item)))
            else:
                texts.append(item.piece.text)
        return assemble(around, texts)

    def blocks(self, at: Fraction | float = 0) -> dict[str, adm.Block]:
        """By channel ID, the values `at` seconds into the latest frame, moves interpolated.

        A channel that is silent then is left out, as are those of the common definitions.
        """
        reader = self._reader
        now = self._last().turn.start + in_ticks(as_seconds(at))
        origin, starts = reader.clock.origin, reader.starts
        ends = channel_ends(item.piece for item in reader.items.values())
        found = {}
        for key, item in reader.items.items():
            first, last = starts.get(key, (0, 0))[0], ends.get(key)
            if now - origin < first > 0 or (last is not None and now - origin > last):
                continue
            if (values := _values(item, now - reader.zero(item))) is not None:
                node = xml.parse(b"<audioBlockFormat>%s</audioBlockFormat>" % values)
                found[item.piece.id.decode()] = adm.Block._over(node, None)
        return found

    def _last(self) -> Step:
        if self._reader.last is None:
            raise NoMetadataError("the receiver has had no frame yet")
        return self._reader.last

    def _in_total_time(self, item: Item) -> list[bytes]:
        if not item.local:
            return [block.text for block in item.blocks]
        origin, starts = self._reader.clock.origin, self._reader.starts
        zero = origin + starts.get(item.piece.key, (0, 0))[0]
        first = next((block.start for block in item.blocks if block.start is not None), zero)
        texts = []
        for block in item.blocks:
            start, end = (first, first) if block.initial else (block.start, block.end)
            if start is None or end is None:
                texts.append(block.text)
            else:
                times = spell(start - zero, 48000), spell(end - start, 48000)
                texts.append(block_text(block.id, *times, block.body, block.extras()))
        return texts


def _values(item: Item, time: int) -> bytes | None:
    before = item.before
    found = None
    for block in item.blocks:
        if block.start is None:
            found = found if block.initial else block.resting
        elif block.start > time + SLACK:
            break
        elif block.end is None or time <= block.end + SLACK:
            joined = before and (before.initial or block.start - (before.end or 0) <= SLACK)
            source = before.resting if before and joined else None
            span = block.glide if block.jumps else (block.end or 0) - block.start
            moves = type_of(item.piece.text) == b"Objects"
            found = reached(
                source if moves else None, block.resting, max(time - block.start, 0), span
            )
        before = block
    return found
