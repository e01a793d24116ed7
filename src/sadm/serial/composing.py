"""The texts of a flow's frames, from elements that are serialised once (BS.2125 A1.2, A1.3)."""

from __future__ import annotations

from collections.abc import Mapping

from sadm import limits
from sadm.adm import xml
from sadm.adm.elements import MAIN
from sadm.serial._cut import Cut
from sadm.serial._lanes import Lane
from sadm.serial._text import spell
from sadm.serial._timed_blocks import Channel, compare
from sadm.serial.frame import VERSION
from sadm.serial.header import REFERENCES
from sadm.serial.outline import (
    CHANNEL,
    ID_NAMES,
    PROFILES,
    Piece,
    status_of,
)
from sadm.serial.shape import Shape
from sadm.serial.surroundings import BARE_WRAPPER, Surroundings, broadcast_parts
from sadm.support import losses

#: The static chunks of a divided frame, as in A2.3. The first also takes what is not listed.
_CHUNKS: tuple[tuple[bytes, ...], ...] = (
    (b"audioProgramme", b"audioContent", b"audioObject"),
    (b"audioPackFormat", b"audioStreamFormat"),
    (b"audioTrackFormat", b"audioTrackUID"),
)
_CHUNK_OF = {kind: index for index, kinds in enumerate(_CHUNKS) for kind in kinds}
_CHUNK_OF[CHANNEL] = len(_CHUNKS)
_NO_PLACE = "the emission profile has no place for coreMetadata in a frame (BS.2168 §4.1.2)"
_OPENING = xml.DECLARATION + b'<frame version="%s">\n<frameHeader>' % VERSION.encode()
_REFERENCE = {cls.TAG.encode(): REFERENCES[cls.PREFIX].encode() for cls in MAIN}


class Composer:
    """Is told what the elements are, once or whenever they change, and then makes frames."""

    def __init__(
        self,
        shape: Shape,
        attributes: bytes,
        around: Surroundings,
        origin: int,
        flow_id: str,
    ) -> None:
        self.shape, self.origin = shape, origin
        self.count = 0
        self._broadcast: tuple[bytes, bytes] | None = None
        self._around, self._beside = Surroundings(), b""
        #: What surrounds the elements has changed: coreMetadata, or anything else.
        self._new_broadcast = self._new_beside = False
        self.surround(attributes, around)
        self._lanes: list[tuple[Piece, Lane | Cut]] = []
        self._parts: list[bytes] = []
        #: By key, the last text of each channel that has a new lane, and the start of its frame.
        self._relaid: dict[bytes, bytes] = {}
        self._start = 0
        self._fixed = b' timeReference="%s" flowID="%s"' % (
            b"local" if shape.local else b"total",
            flow_id.encode(),
        )
        self._pieces: dict[bytes, Piece] = {}
        self._transport = b""
        self._pending: dict[bytes, tuple[Piece, bytes]] = {}
        self._rerouted = False

    def surround(self, attributes: bytes, around: Surroundings) -> None:
        """What stands beside the elements, from the next frame on."""
        wrapper = around.broadcast
        if wrapper and wrapper != self._around.broadcast:
            if self.shape.emission:
                parts = [losses.Part("xml", name, _NO_PLACE) for name in broadcast_parts(wrapper)]
                losses.report(parts, (), "the frames")
            else:
                self._broadcast, self._new_broadcast = wrapper, True
        beside = b"".join(b"\n" + text for text in (around.custom, around.extensions) if text)
        self._new_beside |= beside != self._beside
        self._around, self._beside = around, beside
        self._opening = b"<audioFormatExtended%s>\n" % attributes

    def update(
        self, pieces: list[Piece], lanes: Mapping[bytes, Lane | Cut], transport: bytes
    ) -> None:
        """Once before a frame. A piece that has a lane holds the channel without its blocks."""
        before, self._pieces = self._pieces, {piece.key: piece for piece in pieces}
        if self.count:
            for piece in pieces:
                if (old := before.pop(piece.key, None)) is None:
                    self._pending[piece.key] = piece, b"new"
                elif old.text != piece.text:
                    self._pending[piece.key] = piece, status_of(old.text, piece.text)
            self._pending.update({key: (old, b"expired") for key, old in before.items()})
        self._rerouted, self._transport = transport != self._transport, transport
        self._profiles = b"".join([one.text for one in pieces if one.kind == PROFILES][:1])

        for (piece, lane), text in zip(self._lanes, self._parts[1::2], strict=True):
            if lanes.get(piece.key, lane) is not lane:
                self._relaid[piece.key] = text

        # A full frame: runs of static text, with a place for each lane between them.
        runs: list[list[bytes]] = [[]]
        self._lanes = []
        for piece in pieces:
            if piece.key in lanes:
                self._lanes.append((piece, lanes[piece.key]))
                runs.append([b"\n"])
            else:
                runs[-1] += piece.text, b"\n"
        self._parts = [text for run in runs for text in (b"".join(run), b"")][:-1]
        self._chunks = [
            b"".join(one.text + b"\n" for one in pieces if _CHUNK_OF.get(one.kind, 0) == index)
            for index in range(len(_CHUNKS))
        ]

    def frame(self, start: int, end: int, last: bool = False) -> list[bytes]:
        """The next frame, between two ticks: one text, or one for each chunk."""
        shape, index = self.shape, self.count
        self.count += 1
        self._parts[1::2] = [lane.advance(start, end, last) for _, lane in self._lanes]
        self._compare_relaid(start)
        self._times = b'" start="%s" duration="%s"' % (
            spell(self.origin + start, shape.sample_rate),
            spell(end - start, shape.sample_rate),
        )
        # A1.6.2: broadcast metadata needs a header frame, even to start a divided flow.
        if shape.flow == "divided" and not self._new_broadcast:
            texts = self._divided(index)
        else:
            to_full = {"full": 1, "mixed": shape.full_every - index % shape.full_every}
            count = to_full.get(shape.flow, 0)
            extra = (
                b"" if shape.emission or shape.flow == "divided" else b' countToFull="%d"' % count
            )
            changes = self._changes() if index and not shape.emission else b""
            if not index or self._new_broadcast:
                kind, routed, body = b"header", True, self._parts
            elif shape.flow == "full" or count == shape.full_every:
                kind, routed, body = b"full", True, self._parts
            else:
                kind, routed, body = b"intermediate", self._rerouted, self._news()
            texts = [self._text(b"", kind, extra, changes, routed, body)]
        self._pending, self._relaid, self._start = {}, {}, start
        self._rerouted = self._new_broadcast = self._new_beside = False
        return texts

    def _compare_relaid(self, start: int) -> None:
        """A new lane takes all its blocks for news, so their status is found as a reader would."""
        for (piece, _), text in zip(self._lanes, self._parts[1::2], strict=True):
            if piece.key in self._relaid and piece.key not in self._pending:
                old, new = (
                    Channel(self._relaid[piece.key]).blocks(self._start),
                    Channel(text).blocks(start),
                )
                if status := compare(old, new):
                    self._pending[piece.key] = piece, status.encode()

    def _changes(self) -> bytes:
        changes = [
            (piece, lane.status)
            for piece, lane in self._lanes
            if lane.status and piece.key not in self._relaid
        ]
        if self._pending:
            changes = [one for one in changes if one[0].key not in self._pending]
            changes += self._pending.values()
        text = b"".join(
            [
                b'<%s status="%s">%s</%s>' % (name, status, piece.id, name)
                for piece, status in changes
                if piece.id and (name := _REFERENCE[piece.kind])
            ]
        )
        return text and b"<changedIDs>%s</changedIDs>" % text

    def _news(self) -> list[bytes]:
        """The elements that changed."""
        body = self._edits()
        for (piece, lane), text in zip(self._lanes, self._parts[1::2], strict=True):
            if piece.key in self._pending:
                body += text, b"\n"
            elif lane.status and piece.key not in self._relaid and isinstance(lane, Lane):
                body += lane.news(), b"\n"
        return body

    def _edits(self) -> list[bytes]:
        return [
            piece.text + b"\n"
            for piece, status in self._pending.values()
            if status != b"expired" and piece.kind != CHANNEL
        ]

    def _divided(self, index: int) -> list[bytes]:
        """Every static chunk in the first frame and then one in each, and last the dynamic one."""
        count = len(_CHUNKS)
        chunks = [
            (at, count if index else at + 1, _CHUNKS[at], b"", [self._chunks[at]])
            for at in ([(index - 1) % count] if index else range(count))
        ]
        # A1.3.3: whatever changes goes in the last chunk.
        edited = {one.kind for one, status in self._pending.values() if status != b"expired"}
        kinds = tuple(kind for kind in ID_NAMES if kind in edited or kind == CHANNEL)
        body = [*self._edits(), b"\n".join(self._parts[1::2]), b"\n"]
        chunks.append((count, 1, kinds, self._changes() if self._pending else b"", body))
        return [
            self._text(
                b"_%02x" % (at + 1),
                b"divided",
                b' numMetadataChunks="%d" countToSameChunk="%d"' % (count + 1, again),
                changes
                + b"".join([b"<chunkAdmElement>%s</chunkAdmElement>" % one for one in kinds]),
                at == chunks[0][0],
                body,
            )
            for at, again, kinds, changes, body in chunks
        ]

    def _text(
        self, chunk: bytes, kind: bytes, extra: bytes, inner: bytes, routed: bool, body: list[bytes]
    ) -> bytes:
        before = after = b""
        if self._broadcast:
            before, after = self._broadcast if kind == b"header" else BARE_WRAPPER
        head = b'<frameFormat frameFormatID="FF_%08x%s%s type="%s"%s%s%s' % (
            (self.count - 1) % 0xFFFFFFFF + 1,
            chunk,
            self._times,
            kind,
            self._fixed,
            extra,
            b">%s</frameFormat>" % inner if inner else b"/>",
        )
        transport = self._transport if routed else b""
        # Custom sets are static, so they go wherever the programmes do.
        is_due = (self._new_beside and (routed or not chunk)) or (
            kind != b"intermediate" and chunk in (b"", b"_01")
        )
        beside = self._beside if is_due else b""
        text = b"".join(
            [
                *(_OPENING, head, transport, self._profiles, b"</frameHeader>\n"),
                *(before, self._opening, *body, b"</audioFormatExtended>", after),
                *(beside, b"\n</frame>\n"),
            ]
        )
        limits.check("frame_bytes", len(text), "a frame")
        return text
