"""A flow made as the programme happens (BS.2125 A1.2.5)."""

from __future__ import annotations

import operator
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from sadm import adm, notices
from sadm.adm import ChannelFormat, Document, Object, Polar, xml
from sadm.adm.time import as_seconds
from sadm.audio import frame_rates
from sadm.errors import UsageError
from sadm.serial._cut import Cut
from sadm.serial._lanes import Lane
from sadm.serial._text import tidy
from sadm.serial._timed_blocks import Block, Channel
from sadm.serial.composing import Composer
from sadm.serial.frame import Frame
from sadm.serial.mover import Mover
from sadm.serial.outline import (
    CHANNEL,
    Piece,
    channel_starts,
    programme_start,
    span_of,
    type_of,
)
from sadm.serial.segmenting import carried
from sadm.serial.shape import Shape
from sadm.serial.transport import transport_text
from sadm.tracks import Track

_NOT_VALUES = ("id", "rtime", "duration", "lstart", "lduration", "initialize_block")
_FIRST_ID, _IDS = 0x1001, 0xFFFF - 0x1000


class Writer:
    """Add, change, move and end objects, and take each frame with `next_frame`.

    `document` and `tracks` are what is there from the start, such as a programme and its bed. The
    other arguments are those of `segment`. Its memory does not grow with time.
    """

    def __init__(
        self,
        document: Document | None = None,
        *,
        tracks: Sequence[Track] | None = None,
        frame_rate: frame_rates.Rate = 25,
        flow: str | None = None,
        time: str | None = None,
        profile: str | None = None,
        sample_rate: int = 48000,
        full_every: int | None = None,
        interfaces: Mapping[str, int] | None = None,
    ) -> None:
        self._document = Document() if document is None else document.copy()
        self._tracks = list(adm.tracks_of(self._document) if tracks is None else tracks)
        if not self._document.programmes:
            if profile:
                raise UsageError(
                    "the emission profile needs a document with a programme's loudness"
                )
            self._document.add(adm.Programme(name="Main"))
        for channel in self._document.channel_formats:
            if channel.type == "Objects" and len(channel.blocks) > 1:
                notices.warn(f"{channel.id} stays at its first block until it is moved")
                del channel.blocks[1:]
        parts = carried(self._document, self._tracks)
        self._shape = Shape.of(
            parts.pieces, frame_rate, flow, time, profile, operator.index(sample_rate), full_every
        )
        origin = programme_start(parts.pieces) or 0
        self._composer = Composer(
            self._shape, parts.attributes, parts.surroundings, origin, str(uuid.uuid4())
        )
        self._interfaces = interfaces
        self._lanes: dict[bytes, Lane | Cut] = {}
        self._movers: dict[bytes, Mover] = {}
        #: What each lane was made from: the text of its blocks, and its objects' starts.
        self._made_of: dict[bytes, tuple[bytes, tuple[int, int]]] = {}
        #: By channel, the objects that have ended under the emission profile.
        self._idle: dict[int, str] = {}
        self._added = 0
        self._edited = True

    @property
    def time(self) -> Fraction:
        """The seconds written so far, which is where the next frame starts."""
        return Fraction(self._shape.frame_start(self._composer.count), self._shape.sample_rate)

    def next_frame(self) -> list[Frame]:
        """The next frame: a list of one, or in a divided flow of its chunks."""
        shape, index = self._shape, self._composer.count
        if self._edited:
            pieces = self._refresh()
            transport = transport_text(self._tracks, self._interfaces)
            self._composer.update(pieces, self._lanes, transport)
            self._edited = False
        start, end = (shape.ticks(shape.frame_start(at)) for at in (index, index + 1))
        for key, mover in self._movers.items():
            offset = self._made_of[key][1][0]
            mover.write(start - offset, end - offset)
        return [Frame._written(text) for text in self._composer.frame(start, end)]

    @contextmanager
    def edit(self) -> Iterator[Document]:
        """The document, to change in any way. The changes go out with the next frame."""
        try:
            yield self._document
        finally:
            self._edited = True
            self._tracks = [track for track in self._tracks if track.uid in self._document]

    def route(self, uid: str, channel: int) -> None:
        """Put an audioTrackUID on an audio channel, from 0."""
        tracks = [track for track in self._tracks if track.uid.upper() != uid.upper()]
        tracks.append(Track(channel, self._element(uid, adm.TrackUID).id))
        transport_text(tracks, self._interfaces)
        self._tracks, self._edited = tracks, True

    def change(self, id: str, **fields: Any) -> None:
        """Set fields of an element, as in `change(voice, name="Host", gain_db=-3)`."""
        element = self._element(id, adm.Identified)
        element.copy().update(**fields)  # so that a bad value changes nothing
        element.update(**fields)
        self._edited = True

    def add_object(
        self,
        name: str,
        channel: int,
        position: Polar | adm.Cartesian | None = None,
        *,
        loudness: float | None = None,
        **values: Any,
    ) -> str:
        """Start an object on an audio channel, in a content of its own in every programme.

        `values` are other fields of `Block`. The emission profile needs the content's `loudness`,
        in LUFS. The result is the object's ID; the content's has the same digits.
        """
        emission = self._shape.emission
        block = _block(adm.Block(), {"position": position or Polar(0), **values})
        transport_text([Track(channel, "")], self._interfaces)
        if emission and loudness is None:
            raise UsageError("the emission profile needs the loudness of each object's content")
        content = adm.Content(name=name)
        if loudness is not None:
            content.loudness = [adm.Loudness(integrated=loudness)]
        if channel in self._idle:
            id = self._idle.pop(channel)
            self.change(id, name=name)
            self.change(f"ACO{id[2:]}", name=name, loudness=content.loudness)
            self._movers[self._movable(id)].move(_body(block), 0)
            return id
        if emission and any(track.channel == channel for track in self._tracks):
            raise UsageError(
                f"channel {channel} is in use, and BS.2168 §2.1.9 lets no two share one"
            )
        document, digits = self._document, self._free_digits()
        typed = {"name": name, "type": "Objects"}
        format = document.add(ChannelFormat(id=f"AC_0003{digits}", blocks=[block], **typed))
        pack = adm.PackFormat(id=f"AP_0003{digits}", channel_formats=[format], **typed)
        uid = adm.TrackUID(channel_format=format, pack_format=document.add(pack))
        uid.id = document.next_id(adm.TrackUID) if emission else f"ATU_0003{digits}"
        one = Object(
            id=f"AO_{digits}", name=name, pack_formats=[pack], track_uids=[document.add(uid)]
        )
        content.update(id=f"ACO_{digits}", objects=[document.add(one)])
        if emission:
            one.interact = False
            content.update(language="und", dialogue=adm.Dialogue(value=2, mixed_kind=0))
        elif self.time:
            one.start = self.time
        document.add(content)
        for programme in document.programmes:
            programme.contents.append(content)
        self.route(uid.id, channel)
        return one.id

    def move(
        self,
        id: str,
        position: Polar | adm.Cartesian | None = None,
        *,
        over: Fraction | float | None = None,
        **values: Any,
    ) -> None:
        """Take an object, or a channel of one, to a position or to other values of `Block`.

        It sets off as the next frame starts, and takes `over` seconds: by default that frame, and
        with 0 it jumps.
        """
        key, ticks = self._movable(id), None
        mover, lane = self._movers[key], self._lanes[key]
        if over is not None:
            if as_seconds(over) < 0:
                raise UsageError(f"a move cannot take {over} seconds")
            ticks = self._shape.ticks(
                frame_rates.nearest_sample(as_seconds(over), self._shape.sample_rate)
            )
        # Inside its channel, which may declare a prefix that the block uses.
        text = b"<audioBlockFormat%s>%s</audioBlockFormat>" % (mover.extras, mover.target)
        node = xml.child(xml.parse(lane.head + text + lane.tail), "audioBlockFormat")
        assert node is not None
        if position is not None:
            values["position"] = position
        mover.move(_body(_block(adm.Block._over(node, None), values)), ticks)

    def end_object(self, id: str) -> None:
        """End an object as the next frame starts, and whatever only it used.

        The emission profile keeps every object to the end (BS.2168 §2.1.1), so there it falls
        silent, and the next object on its channel takes it over.
        """
        one = self._element(id, Object)
        if self._shape.emission:
            self.move(id, over=0, gain=0)
            self._idle.update({t.channel: one.id for t in self._tracks if t.uid in one.track_uids})
            return
        with self.edit() as document:
            contents = [content for content in document.contents if one in content.objects]
            used = list(_formats_of(one))
            document.remove(one)
            kept = {part for other in document.objects for part in _formats_of(other)}
            unused: list[adm.Identified] = [content for content in contents if not content.objects]
            unused += (part for part in used if part not in kept)
            for element in unused:
                if element in document:
                    document.remove(element)

    def _element(self, id: str, cls: type[Any]) -> Any:
        found = self._document.get(id, cls)
        if found is None or found.is_common:
            raise UsageError(f"the flow has no {getattr(cls, 'TAG', 'element')} {id}")
        return found

    def _free_digits(self) -> str:
        """IDs count on and wrap around, so that none is used again while it is remembered."""
        for _ in range(_IDS):
            digits = f"{_FIRST_ID + self._added % _IDS:04x}"
            self._added += 1
            stems = ("AO_", "ACO_", "AP_0003", "AC_0003", "ATU_0003")
            if not any(stem + digits in self._document for stem in stems):
                return digits
        raise UsageError("every object ID is in use")

    def _movable(self, id: str) -> bytes:
        """The key of the channel that moves."""
        found = self._element(id, adm.Identified)
        channels: list[adm.Identified] = [found]
        if isinstance(found, Object):
            channels = [one for pack in found.pack_formats for one in pack.all_channel_formats()]
        if self._edited and not all(one.key.encode() in self._movers for one in channels):
            self._refresh()
        if len(channels) != 1 or channels[0].key.encode() not in self._movers:
            raise UsageError(f"{id} cannot be moved: it is not one channel of type Objects")
        return channels[0].key.encode()

    def _refresh(self) -> list[Piece]:
        """Bring the lanes into line with the document, and give its pieces."""
        with notices.collect():  # They were given at the start.
            pieces = self._shape.with_profiles(carried(self._document, self._tracks).pieces)
        starts = channel_starts(pieces)
        channels = {piece.key: piece for piece in pieces if piece.kind == CHANNEL}
        for known in self._lanes, self._movers, self._made_of:
            for key in known.keys() - channels.keys():
                del known[key]
        for key, piece in channels.items():
            channel = Channel(piece.text)
            head, own, tail = channel.head, channel.blocks(), channel.tail
            made_of = b"".join(block.text for block in own), starts.get(key, (0, 0))
            before, self._made_of[key] = self._made_of.get(key), made_of
            if (
                before is None
                or before[1] != made_of[1]
                or (before != made_of and key not in self._movers)
            ):
                blocks: Iterator[Block] = iter(own)
                if own and type_of(piece.text) == b"Objects":
                    old = self._movers.get(key)
                    values = old.target if old else own[0].resting
                    blocks = self._movers[key] = Mover(self._shape, piece.id, values)
                self._lanes[key] = self._shape.lane(head, tail, blocks, made_of[1])
            elif before != made_of and own:
                self._movers[key].move(own[0].resting, 0)
            if own and key in self._movers:
                self._movers[key].extras = own[0].extras()
            self._lanes[key].head, self._lanes[key].tail = head, tail
        return pieces


def _formats_of(one: Object) -> Iterator[adm.Identified]:
    """An object's audioTrackUIDs, and the formats that it leads to."""
    for uid in one.track_uids:
        track = uid.track_format
        yield from filter(None, (uid, track, track.find_stream_format() if track else None))
    for pack in one.pack_formats:
        yield from (*pack.all_pack_formats(), *pack.all_channel_formats())


def _block(block: adm.Block, values: dict[str, Any]) -> adm.Block:
    for name in (*_NOT_VALUES, "jump_position", "interpolation_length"):
        if name in values:
            raise UsageError(f"the writer times the blocks, so {name} cannot be given; use over=")
    block.update(**values)
    return block


def _body(block: adm.Block) -> bytes:
    return span_of(tidy(block.to_bytes())).content()
