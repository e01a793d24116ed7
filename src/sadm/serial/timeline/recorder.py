"""Frames into a timeline, as they come."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from sadm import notices
from sadm.errors import NoMetadataError
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import Block
from sadm.serial.frame import Frame
from sadm.serial.outline import CHANNEL, PROFILES, Piece, claims_emission, type_of
from sadm.serial.timeline.clock import Moment, in_ticks
from sadm.serial.timeline.history import History, Sending
from sadm.serial.timeline.meaning import ROUTING
from sadm.serial.timeline.omissions import Omissions
from sadm.serial.timeline.reader import FlowReader, Item, Step
from sadm.serial.timeline.scenes import Pieces, SceneChange, Timeline, apply, routing_pieces
from sadm.serial.transport import Placement
from sadm.tracks import Track

_MOST_WAITING = 10_000


def scene_piece(item: Item, moves: bool) -> Piece:
    """A channel as a scene has it. An object's untimed blocks change as its timed ones do."""
    still = [one.text for one in item.blocks if one.start is None and not one.initial]
    if moves or not item.channel or len(still) < len(item.blocks) or not still:
        return item.piece
    return item.piece._replace(text=b"".join([item.channel.head, *still, item.channel.tail]))


class Recorder:
    """`widths` are the channels of each interface, and `tracks` overrule the frames' routing."""

    def __init__(self, widths: Sequence[int] = (), tracks: Sequence[Track] = ()) -> None:
        self.omissions = Omissions()
        self._reader = FlowReader(widths)
        self._clock = self._reader.clock
        self._changes: list[SceneChange] = []
        self._pieces: Pieces = {}
        self._histories: dict[bytes, History] = {}
        self._placement, self._overruled = Placement(), routing_pieces(tracks)
        #: The reader's `starts` and the clock's origin, as they were for the last frame.
        self._starts, self._origin = self._reader.starts, 0
        #: Frames that came before the programme's start was known, with their clock times.
        self._waiting: list[tuple[Step, Fraction | None]] = []
        self._holes: list[tuple[int, int]] = []
        self._lost_since: int | None = None
        self._lost = self._first = 0
        #: When the first point of access came, and whether values before it had to be guessed.
        self._access: int | None = None
        self._guessed = self._shuffled = self._cut = self._from_start = False
        self._assumed = ""
        #: The elements of all scenes so far, which a job on the whole timeline goes through.
        self.elements = 0

    def push(self, frame: Frame | bytes, start: Fraction | None = None) -> None:
        """Take the next frame or chunk. `start` is its time on the recording's clock."""
        step = self._reader.push(frame)
        self.omissions.take(self._reader.outline)
        self._lost += step.turn.lost
        self._waiting.append((step, start))
        if self._reader.ready or self._clock.now or len(self._waiting) > _MOST_WAITING:
            self._catch_up()

    @property
    def reached(self) -> int:
        """The start of the latest frame that is in the timeline."""
        return self._clock.now.start if self._clock.now else -1

    def _catch_up(self) -> None:
        reader = self._reader
        for step, start in self._waiting:
            if reader.last and (not self._changes or step.around is not self._changes[-1].around):
                claims = Piece(PROFILES, b"", b"", reader.last.around.profiles or b"<a/>")
                self._cut = claims_emission(claims)
            ready = reader.ready and step is reader.last
            self._take(step, None if start is None else in_ticks(start), ready)
        self._waiting.clear()

    def _take(self, step: Step, recorded: int | None, ready: bool) -> None:
        turn, last = step.turn, self._clock.now
        now = self._clock.place(turn, recorded)
        if last is None:
            self._first = now.start
            self._from_start = turn.head.type in ("header", "all") or turn.head.number == 1
            self._lost_since = None if recorded is None else 0
        elif turn.begins and (turn.lost or now.late) and self._lost_since is None:
            # If no time is missing, the frame before lacks a chunk.
            self._lost_since = last.start + last.duration if now.late else last.start
        self._shuffled |= turn.head.type == "divided"
        self._keep_scene(step, self._keep_blocks(step, now), now)
        if self._access is None:
            # A recording that is cut inside a burst loses up to one frame at its start.
            late = recorded is not None and not now.number and 2 * now.start > 3 * now.duration
            self._guessed |= late or turn.head.type == "intermediate"
            self._access = now.start if ready else None
        if ready and self._lost_since is not None:
            if self._lost_since < now.start:
                self._holes.append((self._lost_since, now.start))
            self._lost_since = None

    def _keep_blocks(self, step: Step, now: Moment) -> dict[bytes, Piece | None]:
        """Gives the channels that are not as the scene has them."""
        reader, histories = self._reader, self._histories
        sent: dict[bytes, tuple[Item, list[Block]]] = {
            one[0].piece.key: one for one in step.channels
        }
        known = self._access is not None
        # A channel starts anew with its object, and all of them do where the clock is set anew.
        anew = {key for key in sent if key in histories and key not in self._pieces}
        if known and (now.broken or self._origin != self._clock.origin):
            anew.update(histories)
        elif known and reader.starts is not self._starts:
            old, new = self._starts, reader.starts
            anew.update(key for key in old | new if old.get(key, (0,))[0] != new.get(key, (0,))[0])
        self._starts, self._origin = reader.starts, self._clock.origin
        for key in anew if not step.turn.repeats else histories:
            if (item := reader.items.get(key)) and not item.local:  # its times mean others now
                sent.setdefault(key, (item, item.blocks))
        played = now.start if self._lost_since is None else self._lost_since
        changes: dict[bytes, Piece | None] = {}
        for key, (item, blocks) in sent.items():
            if key not in histories:
                histories[key] = History(type_of(item.piece.text) == b"Objects")
            if key in anew:
                histories[key].restart(now.start)
            zero = now.total_shift + reader.starts.get(key, (0, 0))[0]
            histories[key].add(blocks, Sending(now, item.local, zero, played, self._cut))
            if (piece := scene_piece(item, histories[key].moves)) != self._pieces.get(key):
                changes[key] = piece
        return changes

    def _keep_scene(self, step: Step, channels: dict[bytes, Piece | None], now: Moment) -> None:
        changes = {
            key: None if status == "expired" else channels.get(key, piece)
            for key, (piece, status) in step.changes.items()
            if piece.kind != CHANNEL or status == "expired" or key in channels
        }
        changes |= channels
        if step.placement is not self._placement or None in changes.values():
            changes |= self._routing(step.placement)
        self._shuffled |= now.number > 0 and any(key not in self._pieces for key in changes)
        is_news = self._pieces.keys().isdisjoint(changes) and self._access is None
        apply(self._pieces, changes)
        last = self._changes[-1] if self._changes else None
        shift = now.total_shift
        if last and (last.start >= now.start or is_news):  # it completes what the scene says
            last.changes.update(changes)
            last.around, last.last_shift = step.around, shift
            last.shift = last.shift if step.turn.repeats and step.turn.begins else shift
        elif (
            last is None
            or changes
            or step.around is not last.around
            or (shift != last.last_shift and not step.turn.repeats)
        ):
            self._changes.append(SceneChange(now.start, changes, step.around, shift, shift))
            self.elements += len(self._pieces)
        else:
            last.last_shift = shift

    def _routing(self, placement: Placement) -> dict[bytes, Piece | None]:
        """A UID stays where it was last said to be, for as long as the flow has it."""
        self._placement, self._assumed = placement, self._assumed or placement.assumed
        said = routing_pieces(placement.tracks)
        said |= {
            k: one for k, one in self._overruled.items() if k in said or k[1:] in self._reader.items
        }
        changes: dict[bytes, Piece | None] = {
            key: None
            for key, piece in self._pieces.items()
            if piece.kind == ROUTING and key not in said and key[1:] not in self._reader.items
        }
        return changes | {key: one for key, one in said.items() if self._pieces.get(key) != one}

    def forget(self, time: int) -> None:
        """Drop what is over by a time, so that memory stays flat."""
        while len(self._changes) > 1 and self._changes[1].start <= time:
            pieces: Pieces = {}
            for change in self._changes[:2]:
                apply(pieces, change.changes)
            del self._changes[0]
            self._changes[0].changes = dict(pieces)
        alive = {key for change in self._changes for key in change.changes}
        self._histories = {key: one for key, one in self._histories.items() if key in alive}
        self._holes = [hole for hole in self._holes if hole[1] > time]
        for history in self._histories.values():
            history.forget(time)

    def timeline(self, length: int | None = None) -> Timeline:
        """Of the frames so far. Their last values are held until `length`, if that is later."""
        self._catch_up()
        if (now := self._clock.now) is None:
            raise NoMetadataError("there are no frames to rebuild a document from")
        reached = now.start + now.duration
        length = reached if length is None else length
        since = reached if self._lost_since is None else self._lost_since
        intact = self._from_start and not self._holes and not self._cut
        channels = {key: one.blocks(intact) for key, one in self._histories.items()}
        return Timeline(
            self._changes,
            {key: one for key, one in channels.items() if one.blocks},
            length,
            self._first,
            reached,
            [*self._holes, (since, length)] if since < length else list(self._holes),
            self._clock.leapt,
            self._cut,
            self._shuffled,
        )

    def warn(self) -> None:
        """Of what had to be guessed."""
        if self._access is None:
            notices.warn(
                "the flow has no full frame and no whole set of chunks, so the document lacks "
                "whatever was sent before the recording began, and holds the first known values"
            )
        elif self._guessed:
            notices.warn(
                f"the flow's first point of access is at {self._access / TICKS:.6g} s; before it, "
                "what the frames do not give is held at its first known value"
            )
        if self._lost:
            notices.warn(
                f"frames are missing from the flow ({self._lost:,}); values are held there"
            )
        if self._clock.choice:
            notices.warn(
                "the frames leave open when their programme began; total time is counted from "
                f"{self._clock.choice}, since the blocks then fall inside their frames"
            )
        if self._assumed:
            notices.warn(self._assumed)
