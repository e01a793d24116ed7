"""The timeline itself: scenes and blocks, any part of them, and one after another."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from sadm.serial.outline import PROFILES, Piece, programme_start
from sadm.serial.timeline.blocks import ChannelBlocks, Extent, PlacedBlock, filled, within
from sadm.serial.timeline.meaning import ROUTING, meaning
from sadm.serial.timeline.reader import Around
from sadm.tracks import Track

#: By key: an element, which for a channel has only its untimed blocks; or the routing of a UID.
Pieces = dict[bytes, Piece]


@dataclass(slots=True)
class SceneChange:
    """What starts a scene. Only this is kept, since a flow may change in every frame."""

    start: int
    #: By key, with None for what is gone.
    changes: dict[bytes, Piece | None]
    around: Around
    #: What to add to the programme's times, as the scene starts and as it ends. They differ where
    #: one frame is sent again and again.
    shift: int = 0
    last_shift: int = 0


class Scene(NamedTuple):
    """A span in which the outline and the routing stand still. The first also reaches back."""

    start: int
    pieces: Pieces
    change: SceneChange
    #: What `change.changes` were before.
    before: dict[bytes, Piece | None]
    #: Whether anything changed that bears on the sound.
    is_heard: bool


def routing_pieces(tracks: Sequence[Track]) -> Pieces:
    channels: dict[bytes, list[Track]] = {}
    for track in tracks:
        channels.setdefault(ROUTING + track.uid.upper().encode(), []).append(track)
    return {
        key: Piece(ROUTING, rows[0].uid.encode(), key, b" ".join(b"%d" % one[0] for one in rows))
        for key, rows in channels.items()
    }


def tracks_in(pieces: Sequence[Piece]) -> list[Track]:
    """Without their references."""
    routing = (piece for piece in pieces if piece.kind == ROUTING)
    tracks = [Track(int(at), one.id.decode()) for one in routing for at in one.text.split()]
    return sorted(tracks, key=lambda track: track.channel)


def apply(pieces: Pieces, changes: Mapping[bytes, Piece | None]) -> None:
    for key, piece in changes.items():
        if piece is None:
            pieces.pop(key, None)
        else:
            pieces[key] = piece


def with_claims(pieces: list[Piece], around: Around) -> list[Piece]:
    """A header's profileList goes into a BS.2076-3 outline that has none."""
    listed = any(piece.kind == PROFILES for piece in pieces)
    if listed or not around.profiles or b"2076-3" not in around.attributes:
        return pieces
    return [*pieces, Piece(PROFILES, b"", PROFILES + b"#", around.profiles)]


def _sound(piece: Piece | None) -> object:
    return meaning(piece)[:2] if piece else ((), ())


def _moved(blocks: Sequence[PlacedBlock], by: int) -> list[PlacedBlock]:
    return [
        replace(one, start=one.start + by, end=(one.end or 0) + by, zero=one.zero + by)
        for one in blocks
    ]


@dataclass
class Timeline:
    changes: list[SceneChange]
    #: By key, the channels that have blocks in time.
    channels: dict[bytes, ChannelBlocks]
    length: int
    #: Where the first frame starts, and the last one ends.
    first: int = 0
    reached: int = 0
    #: The spans of time, in order, for which frames are missing.
    holes: list[tuple[int, int]] = field(default_factory=list)
    #: The flow's clock did not keep to the recording's.
    leapt: bool = False
    emission: bool = False
    #: Elements came in no order worth keeping.
    shuffled: bool = False
    #: It was cut at `length`, so that nothing may last longer.
    bounded: bool = False
    #: The programme's time at the start of the audio, if it has one. Set on making.
    origin: int | None = None

    def __post_init__(self) -> None:
        first = self.changes[0]
        start = programme_start(piece for piece in first.changes.values() if piece)
        self.origin = None if start is None else start - first.shift

    def scenes(self) -> Iterator[Scene]:
        pieces: Pieces = {}
        shift = None
        for change in self.changes:
            before, pieces = {key: pieces.get(key) for key in change.changes}, dict(pieces)
            apply(pieces, change.changes)
            is_heard = change.shift != shift or any(
                _sound(before[key]) != _sound(piece) for key, piece in change.changes.items()
            )
            shift = change.last_shift
            yield Scene(change.start, pieces, change, before, is_heard)

    def claims(self) -> list[Piece]:
        """Each profileList that frames made from it would have."""
        pieces = (piece for change in self.changes for piece in change.changes.values() if piece)
        listed = {piece for piece in pieces if piece.kind == PROFILES}
        return [
            *listed,
            *{one for change in self.changes for one in with_claims([], change.around)},
        ]

    def blocks(self, key: bytes, extent: Extent) -> list[PlacedBlock]:
        """A channel's blocks for a time, held through the holes."""
        blocks = within(self.channels[key].blocks, extent)
        last = blocks[-1] if blocks and self.leapt else None
        if last and last.is_steady and last.start < extent.end < (last.end or 0):
            blocks[-1] = last.until(extent.end)
        return filled(blocks, extent, self.holes, self.emission)

    def part(self, start: int, end: int, *, at: int = 0) -> Timeline:
        """From one time to another, moved so that it starts `at`."""
        by, pieces, changes = at - start, dict[bytes, Piece](), list[SceneChange]()
        for change in (one for one in self.changes[1:] if start < one.start < end):
            changes.append(replace(change, start=change.start + by))
        opening = self.changes[0]
        for change in (one for one in self.changes if one.start <= start or one is opening):
            apply(pieces, change.changes)
            opening = change
        changes.insert(0, replace(opening, start=at, changes=dict(pieces)))
        for change in changes:
            change.shift, change.last_shift = change.shift + by, change.last_shift + by
        keys = {key for change in changes for key in change.changes}
        channels = {
            key: ChannelBlocks(_moved(self.blocks(key, Extent(start, end, True)), by), one.moves)
            for key, one in self.channels.items()
            if key in keys
        }
        first, reached = self.first + by, self.reached + by
        return replace(
            self,
            changes=changes,
            channels=channels,
            length=end + by,
            first=first,
            reached=reached,
            holes=[(a + by, b + by) for a, b in self.holes if a < end and b > start],
            bounded=True,
        )

    def followed_by(self, other: Timeline) -> Timeline:
        """Two parts, of which the other starts where this one ends."""
        pieces: Pieces = {}
        for change in self.changes:
            apply(pieces, change.changes)
        opening, *rest = other.changes
        changes: dict[bytes, Piece | None] = {
            key: None for key in pieces if key not in opening.changes
        }
        changes |= {key: one for key, one in opening.changes.items() if pieces.get(key) != one}
        channels = dict(self.channels)
        for key, (blocks, moves, _) in other.channels.items():
            channels[key] = ChannelBlocks([*channels.get(key, ([],))[0], *blocks], moves)
        return replace(
            other,
            changes=[*self.changes, replace(opening, changes=changes), *rest],
            channels=channels,
            first=self.first,
            holes=self.holes + other.holes,
            shuffled=True,
        )
