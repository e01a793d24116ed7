"""A flow of frames into one document."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from sadm import adm, notices
from sadm.adm import Document
from sadm.adm.time import as_seconds
from sadm.errors import NoMetadataError
from sadm.serial._text import TICKS, spell, ticks, tidy
from sadm.serial._timed_blocks import SLACK
from sadm.serial.assembling import assemble, channel_text
from sadm.serial.finishing import Place, block_texts, rate_for
from sadm.serial.frame import Frame
from sadm.serial.history import History, Moment
from sadm.serial.omissions import Omissions
from sadm.serial.outline import (
    CHANNEL,
    ID_NAMES,
    OBJECT,
    PROFILES,
    PROGRAMME,
    Piece,
    channel_ends,
    channel_starts,
    claims_emission,
    programme_ticks,
    retimed,
    span_of,
    status_of,
    type_of,
)
from sadm.serial.tracking import DAY, Item, Step, Tracker, in_ticks
from sadm.serial.transport import uid_document
from sadm.tracks import Track

_MEMBER = re.compile(rb"<audio(?:Content|Object)IDRef>\s*(\w+)\s*</audio\w+IDRef>")
_RANK = {kind: rank for rank, kind in enumerate(ID_NAMES)}

Time = Fraction | int | float | str


def rebuild(
    frames: Iterable[Frame | bytes | tuple[Time, Frame | bytes]], *, duration: Time | None = None
) -> Document:
    """One document from any flow. The latest value wins, and repeated blocks are merged.

    Frames keep their own times. Give `(start, frame)` pairs to place them on a recording's clock
    instead, and `duration` to hold the last values until the recording ends. Both are seconds.
    """
    rebuilder = Rebuilder()
    for frame in frames:
        if isinstance(frame, tuple):
            rebuilder.push(frame[1], as_seconds(frame[0]))
        else:
            rebuilder.push(frame)
    return rebuilder.document(None if duration is None else as_seconds(duration))


@dataclass(slots=True)
class _Life:
    """An element's latest text, and when on the document's clock it came and went."""

    piece: Piece
    born: int
    #: What was added to total times when its start was last given.
    shift: int
    died: int | None = None
    last_shift: int = 0


class Rebuilder:
    def __init__(self) -> None:
        self._tracker = Tracker()
        self._omissions = Omissions()
        self._lives: dict[bytes, _Life] = {}
        self._channels: dict[bytes, tuple[Item, History]] = {}
        #: By an element's key, the references to contents and objects that it has dropped.
        self._dropped: dict[bytes, dict[bytes, bytes]] = {}
        self._placed: dict[str, list[Track]] = {}
        self._routing: list[Track] | None = None
        self._now: Moment | None = None
        #: Frames that came before the programme's start was known, with their clock times.
        self._waiting: list[tuple[Step, Fraction | None]] = []
        self._shift = self._first = 0
        self._holes: list[tuple[int, int]] = []
        self._lost_since: int | None = None
        #: What a document cannot tell: frames that were missing, and elements that changed.
        self._lost = 0
        self._changed: dict[bytes, None] = {}
        self._was_ready = False
        #: When the first point of access came, and whether values before it had to be guessed.
        self._access: int | None = None
        self._guessed = False
        self._leapt = self._shuffled = self._cut = self._from_start = False

    def push(self, frame: Frame | bytes, start: Fraction | None = None) -> None:
        """Take the next frame or chunk. `start` is its time on the recording's clock."""
        tracker = self._tracker
        step = tracker.push(frame)
        self._omissions.take(tracker.outline)
        self._lost += step.lost
        self._was_ready |= tracker.ready
        self._waiting.append((step, start))
        if tracker.ready or self._now is not None or len(self._waiting) > 10_000:
            self._catch_up()

    def _catch_up(self) -> None:
        tracker = self._tracker
        if self._now is None:
            lists = [Piece(PROFILES, b"", b"", tracker.profiles)] if tracker.profiles else []
            self._cut = any(map(claims_emission, lists))
        for step, start in self._waiting:
            ready = tracker.ready and step is tracker.last
            self._take(step, None if start is None else in_ticks(start), ready)
        self._waiting.clear()
        if tracker.placed is not self._routing:
            self._routing = tracker.placed
            placed: dict[str, list[Track]] = {}
            for track in tracker.placed:
                placed.setdefault(track.uid.upper(), []).append(track)
            for key, tracks in placed.items():
                if self._placed.get(key, tracks) != tracks:
                    self._changed[key.encode()] = None
            self._placed.update(placed)

    def _moment(self, step: Step, clock: int | None) -> Moment:
        """Frames keep their own spacing for as long as it agrees with the clock."""
        last, origin = self._now, self._tracker.timing()[0]
        if last is None:
            own = step.start - origin
            own += DAY if own < -DAY // 2 else 0  # The programme began before midnight.
            at = self._first = max(own, 0) if clock is None else clock
            self._from_start = step.head.type in ("header", "all") or step.head.number == 1
            self._shift, floor, give = at - step.start, 0, 0
            self._lost_since = 0 if clock is not None else None
        elif not step.begins:
            return last
        else:
            at, reached, floor = step.start + self._shift, last.start + last.duration, last.floor
            tolerance = min(step.duration, last.duration) // 2
            if clock is None:
                wanted = at if at > reached - tolerance and not step.new_flow else reached
            else:
                wanted = clock
            if abs(at - wanted) > tolerance:
                self._shift += wanted - at
                at = floor = wanted
                self._leapt = True
            elif abs(at - wanted) <= SLACK and clock is not None:
                at = clock
            if step.new_flow:
                floor = at
            give = abs(at - reached)
            if give > tolerance:
                give = 0
            if (step.lost or at - reached > tolerance) and self._lost_since is None:
                lacked_chunk = at - reached <= tolerance
                self._lost_since = last.start if lacked_chunk else reached
        index = last.number + 1 if last else 0
        shifts = at - step.start, self._shift + origin
        return Moment(index, at, step.duration, *shifts, floor, give, self._cut)

    def _take(self, step: Step, clock: int | None, ready: bool) -> None:
        known = self._now is not None and self._lost_since != 0
        now = self._now = self._moment(step, clock)
        for key, (piece, status) in step.changes.items():
            life = self._lives.get(key)
            if life is None:
                born = now.start if known and now.number else 0
                self._lives[key] = _Life(piece, born, now.total_shift)
                self._shuffled |= step.head.type == "divided" or now.number > 0
            elif status == "expired":
                life.died, life.last_shift = now.start, now.total_shift
            else:
                if piece.kind != CHANNEL and piece.id:
                    self._note_change(life, piece, now)
                elif piece.kind and tidy(life.piece.text) != tidy(piece.text):
                    self._changed[piece.id or piece.kind.rpartition(b"}")[2]] = None
                life.piece, life.died = piece, None
        for item, blocks in step.channels:
            entry = self._channels.get(item.piece.key)
            if entry and entry[0] is item and now.floor != now.start:
                continue  # It is in total time, and as it was.
            history = entry[1] if entry else History(type_of(item.piece.text) == b"Objects")
            self._channels[item.piece.key] = item, history
            history.add(blocks, item.local, now)
        if self._access is None:
            # A recording that is cut inside a burst loses up to one frame at its start.
            late = clock is not None and not now.number and 2 * now.start > 3 * now.duration
            self._guessed |= late or step.head.type == "intermediate"
            self._access = now.start if ready else None
        if ready and self._lost_since is not None:
            if self._lost_since < now.start:
                self._holes.append((self._lost_since, now.start))
            self._lost_since = None

    def _note_change(self, life: _Life, piece: Piece, now: Moment) -> None:
        old = life.piece.text
        if span_of(old).get(b"start") != span_of(piece.text).get(b"start"):
            life.shift = now.total_shift
        if status_of(_MEMBER.sub(b"", old), _MEMBER.sub(b"", piece.text)) == b"changed":
            self._changed[piece.id] = None
        dropped = self._dropped.setdefault(piece.key, {})
        dropped.update({match[1].upper(): match[0] for match in _MEMBER.finditer(old)})
        for match in _MEMBER.finditer(piece.text):
            dropped.pop(match[1].upper(), None)

    def tracks(self) -> list[Track]:
        """Where each UID of the whole flow was last said to be."""
        self._catch_up()
        placed = [track for tracks in self._placed.values() for track in tracks]
        placed.sort(key=lambda track: track.channel)
        return adm.tracks_of(uid_document(life.piece for life in self._lives.values()), placed)

    def document(self, duration: Fraction | None = None) -> Document:
        """`duration` is the length of the recording, if it is known. It can be asked for once."""
        self._catch_up()
        now = self._now
        if now is None:
            raise NoMetadataError("there are no frames to rebuild a document from")
        self._warn()
        reached = now.start + now.duration
        length = reached if duration is None else in_ticks(duration)
        since = reached if self._lost_since is None else self._lost_since
        holes = [*self._holes, (since, length)] if since < length else self._holes
        pieces = [self._finished(life, now, length) for life in self._lives.values()]
        tracker = self._tracker
        listed = any(piece.kind == PROFILES for piece in pieces)
        if tracker.profiles and not listed and b"2076-3" in tracker.attributes:
            pieces.append(Piece(PROFILES, b"", PROFILES, tracker.profiles))
        self._omissions.report(pieces)
        if self._shuffled:
            pieces.sort(key=lambda piece: _RANK.get(piece.kind, len(_RANK)))
        old = channel_starts(life.piece for life in self._lives.values())
        new, ends = channel_starts(pieces), channel_ends(pieces)
        texts: list[bytes] = []
        for piece in pieces:
            if piece.key in self._channels:
                item, history = self._channels.pop(piece.key)
                died = self._lives[piece.key].died
                place = Place(
                    b"AB%s_" % piece.id[2:],
                    old.get(piece.key, (0, 0))[0],
                    new.get(piece.key, (0, 0))[0],
                    min(length if died is None else died, ends.get(piece.key, length)),
                    holes,
                    self._leapt,
                    self._from_start and not self._holes and not self._cut,
                    self._cut,
                    tracker.attributes,
                )
                texts.append(channel_text(item, block_texts(history, place)))
            else:
                texts.append(piece.text)
        return assemble(tracker.attributes, self._omissions.surroundings, texts)

    def _warn(self) -> None:
        if not self._was_ready:
            notices.warn(
                "the flow has no full frame and no whole set of chunks, so the document lacks "
                "whatever was sent before the recording began, and holds the first known values"
            )
        elif self._guessed and self._access is not None:
            notices.warn(
                f"the flow's first point of access is at {self._access / TICKS:.6g} s; before it, "
                "what the frames do not give is held at its first known value"
            )
        if self._lost:
            notices.warn(
                f"frames are missing from the flow ({self._lost:,}); values are held there"
            )
        changed = [name.decode(errors="replace") for name in self._changed]
        if names := [*self._omissions.changed, *changed]:
            more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
            notices.warn(
                "a document keeps only the last values of what changes outside the blocks: "
                f"{', '.join(names[:5])}{more}"
            )

    def _finished(self, life: _Life, now: Moment, length: int) -> Piece:
        """An element with its times on the document's clock, and what it held that has ended."""
        piece, text = life.piece, life.piece.text
        ended = [
            reference
            for key, reference in self._dropped.get(piece.key, {}).items()
            if key in self._lives and self._lives[key].died is not None
        ]
        if ended:
            span = span_of(text)
            members = [*_MEMBER.finditer(content := span.content())][-1:]
            at = members[0].end() if members else 0
            content = b"".join([content[:at], *ended, content[at:]])
            text = b"<%s%s>%s</%s>" % (span.name, span.attributes(), content, span.name)
        if piece.kind not in (PROGRAMME, OBJECT):
            return piece._replace(text=text)
        span = span_of(text)
        read = programme_ticks if piece.kind == PROGRAMME else ticks
        start, end, duration = (read(span.get(name)) for name in (b"start", b"end", b"duration"))
        last_shift = now.total_shift if life.died is None else life.last_shift
        moved = bool(life.shift or last_shift)
        times = {}
        if piece.kind == PROGRAMME:
            if not moved or start is None:
                return piece._replace(text=text)
            times[b"start"] = first = max(start - life.shift, 0)
            if end is not None:
                times[b"end"] = first + length
        else:
            first = life.born if start is None else start + life.shift
            first = 0 if first <= self._first and moved else first
            last = life.died if duration is None else (start or 0) + duration + last_shift
            if last is not None and self._leapt:
                last = length if last >= now.start + now.duration - SLACK else last
            if (first, last) == (start or 0, None if duration is None else (start or 0) + duration):
                return piece._replace(text=text)
            times[b"start"] = first
            times[b"duration"] = max((length if last is None else last) - first, 0)
        rate = rate_for([*times.values()], self._tracker.attributes)
        return piece._replace(
            text=retimed(text, {name: spell(time, rate) for name, time in times.items()})
        )
