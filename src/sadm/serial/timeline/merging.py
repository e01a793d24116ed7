"""Several scenes as one outline, in which each change of an object is an object of its own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from sadm import limits
from sadm.adm import ids
from sadm.errors import LimitError
from sadm.serial._text import spell, ticks
from sadm.serial.outline import (
    CHANNEL,
    CONTENT,
    ID_NAMES,
    OBJECT,
    PROGRAMME,
    UID,
    Piece,
    programme_start,
    programme_ticks,
    retimed,
    span_of,
)
from sadm.serial.timeline.blocks import Extent, rate_for
from sadm.serial.timeline.meaning import ROUTING, VALUE_SET, meaning, referring, renamed, targets
from sadm.serial.timeline.runs import (
    CONTENTS,
    FIRST,
    LOOSE,
    OBJECTS,
    PICKS,
    Run,
    first_programme,
    format_links,
    reached_from,
    runs_of,
)
from sadm.serial.timeline.scenes import Pieces, Scene, Timeline

_RANK = {kind: rank for rank, kind in enumerate(ID_NAMES)}
_LOOSE = Piece(
    CONTENT,
    b"ACO_1001",
    LOOSE,
    b'<audioContent audioContentID="ACO_1001" audioContentName="Main"/>',
)


class Merged(NamedTuple):
    #: With the routing, and channels without their timed blocks.
    pieces: list[Piece]
    #: By a channel's key here: its key in the timeline, and the time that its blocks are of.
    extents: dict[bytes, tuple[bytes, Extent]]
    #: Some object has a start or an end that only a change of scene gave it.
    is_divided: bool
    #: The elements that keep only the last of several values.
    overwritten: list[str]
    #: By an object's key here, its key in the timeline.
    origins: dict[bytes, bytes]


def merged(timeline: Timeline, scenes: Iterable[Scene]) -> Merged:
    """The first scene is taken to reach back to 0, and the last to go on."""
    merger = _Merger(timeline)
    return merger.merge(runs_of(timeline, merger.following(scenes)))


def _is_overwritten(old: Piece, new: Piece) -> bool:
    """Whether a value changes that cannot be heard, with no copy of the element to keep it."""
    is_one = old.kind in (PROGRAMME, CONTENT) or meaning(old).heard == meaning(new).heard
    return is_one and meaning(old).unheard != meaning(new).unheard


def _kept(runs: list[Run]) -> Iterator[Run]:
    """Less those in which no programme plays objects that one does play at other times."""
    ranks = [(bool(run.spans) and run.is_played, bool(run.spans)) for run in runs]
    best: dict[bytes, tuple[bool, bool]] = {}
    for run, rank in zip(runs, ranks, strict=True):
        best.update({key: max(rank, best.get(key, rank)) for key in run.holders})
    for run, rank in zip(runs, ranks, strict=True):
        if any(best[key] == rank for key in run.holders):
            yield run
            best.update(dict.fromkeys(() if run.spans else run.holders, (True, True)))


class _Merger:
    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        #: The last text of every element, in order of first appearance, and its programme's shift.
        self._latest: Pieces = {}
        self._shifts: dict[bytes, tuple[int, int, int | None]] = {}
        self._firsts: set[bytes] = set()
        self._attributes = b""
        self._stretches = 0
        self._passing: set[bytes] = set()
        self._overwritten: dict[bytes, None] = {}
        #: By key, what an element has become, each by what tells it from the others.
        self._copies: dict[bytes, dict[object, Piece]] = {}
        self._extents: dict[bytes, tuple[bytes, Extent]] = {}
        self._values: dict[tuple[bool, int], int] = {}
        self._divided = False
        #: By stretch of scenes. Each format of a long chain leads to all that come after it.
        self._followed: Counter[int] = Counter()

    def following(self, scenes: Iterable[Scene]) -> Iterator[Scene]:
        for scene in scenes:
            is_first = not self._stretches
            changes = scene.pieces if is_first else scene.change.changes
            for key, piece in changes.items():
                old = self._latest.get(key)
                if not is_first and not (piece and old):
                    self._passing.add(key)
                if old and piece and _is_overwritten(old, piece):
                    self._overwritten[piece.id or piece.kind.rpartition(b"}")[2]] = None
                if piece:
                    self._latest[key] = piece
            if is_first or scene.is_heard:
                self._stretches += 1
                self._firsts.add(first_programme(scene.pieces) or FIRST)
                origin = programme_start(scene.pieces.values())
            for key in (key for key, one in changes.items() if one and one.kind == PROGRAMME):
                self._shifts[key] = scene.change.shift, scene.change.last_shift, origin
            self._attributes = scene.change.around.attributes
            yield scene

    def merge(self, runs: list[Run]) -> Merged:
        holders: dict[tuple[bytes, frozenset[bytes]], list[bytes]] = {}
        picks: dict[object, list[bytes]] = {}
        for run in _kept(runs):
            new = self._add(run)
            for key, held in run.holders.items():
                for content, programmes in held:
                    holders.setdefault((content, programmes), []).append(new.get(key, key))
                    for owner, pick in run.picks:
                        if owner == content:
                            picks.setdefault((content, programmes), []).append(new.get(pick, pick))
            for owner, pick in run.picks:
                picks.setdefault(owner, []).append(new.get(pick, pick))
        members = self._contents(holders, picks) if self._stretches > 1 else None
        main = min(self._firsts - {FIRST}, default=None)
        pieces: list[Piece] = []
        for key, piece in self._latest.items():
            if piece.kind == PROGRAMME:
                text, role = self._programme_timed(piece), FIRST if key == main else key
                if members is not None and role in members:
                    text = self._with_members(text, piece, CONTENTS, members[role])
                    text = self._with_members(text, piece, PICKS, picks.get(role, []))
                elif members and self._timeline.holes and self._shares_contents(piece):
                    continue  # it was never whole, and would play what others played
                pieces.append(piece._replace(text=text))
            elif key in self._copies:
                pieces += self._copies[key].values()
            else:
                pieces.append(piece)
                if key in self._timeline.channels:
                    self._extents[key] = key, Extent(0, self._timeline.length, False)
        pieces += self._copies.get(LOOSE, {}).values() if main else ()
        if self._timeline.shuffled or self._divided:
            pieces.sort(key=lambda piece: _RANK.get(piece.kind, len(_RANK)))
        names = [name.decode(errors="replace") for name in self._overwritten]
        copies = ((key, one) for key, each in self._copies.items() for one in each.values())
        origins = {one.key: key for key, one in copies if one.kind == OBJECT}
        return Merged(pieces, self._extents, self._divided, names, origins)

    def _shares_contents(self, programme: Piece) -> bool:
        return any(key in self._copies for key in targets(programme, CONTENTS))

    def _with_members(self, text: bytes, piece: Piece, name: bytes, found: list[bytes]) -> bytes:
        """The references in the order of the last text, with any that never led anywhere."""
        last = targets(piece, name)
        keeps = name != PICKS and not self._timeline.holes  # or it is only their frame that is lost
        dangling = [key for key in last if keeps and key not in self._latest]
        members = {id.upper(): id for id in (*found, *dangling)}
        return referring(
            text, name, [members[key] for key in (last if {*last} == {*members} else members)]
        )

    def _contents(
        self,
        holders: Mapping[tuple[bytes, frozenset[bytes]], list[bytes]],
        picks: Mapping[object, list[bytes]],
    ) -> dict[bytes, list[bytes]]:
        """A content for each set of programmes that has it. Gives each programme's contents."""
        members: dict[bytes, list[bytes]] = {}
        for (key, programmes), objects in holders.items():
            piece = self._latest.get(key, _LOOSE)
            id = self._id_for(piece, {}) if key in self._copies or key == LOOSE else piece.id
            text = self._with_members(piece.text, piece, OBJECTS, objects)
            text = self._with_members(text, piece, PICKS, picks.get((key, programmes), []))
            made = Piece(CONTENT, id, id.upper(), renamed(text, {piece.id.upper(): id}))
            self._copies.setdefault(key, {})[programmes] = made
            for programme in programmes:
                members.setdefault(programme, []).append(id)
        return members

    def _id_for(self, piece: Piece, chosen: dict[tuple[int, int], int]) -> bytes:
        """One that nothing has. Formats that shared their digits share the new ones."""
        parts = ids.parse(piece.id.decode(errors="replace").upper())
        if parts is None:
            raise LimitError(
                f"{piece.id[:40].decode(errors='replace')!r} changes, and is not an ID that a "
                "second one can be made from; correct it"
            )
        family = parts.prefix == "ATU", parts.type
        if family not in self._values:
            known = filter(
                None, (ids.parse(key.lstrip(ROUTING).decode("latin-1")) for key in self._latest)
            )
            values = (id.value for id in known if (id.prefix == "ATU", id.type) == family)
            self._values[family] = max([0 if family[0] else 0x1000, *values])
        slot = parts.type + 8 * family[0], parts.value
        if slot not in chosen:
            self._values[family] = chosen[slot] = self._values[family] + 1
        if chosen[slot] > (0xFFFFFFFF if family[0] else 0xFFFF):
            raise LimitError(
                "the programme changes more often than a document has IDs for; keep it as frames, "
                "or take a part of it with sadm cut"
            )
        return str(parts._replace(value=chosen[slot])).encode()

    def _add(self, run: Run) -> dict[bytes, bytes]:
        """Copy a run's objects and their formats. Gives the new IDs of objects and value sets."""
        new: dict[bytes, bytes] = {}
        for key in (key for key in run.holders if key in self._copies):
            new[key] = id = self._id_for(run.pieces[key], {})
            sets = (
                one for one in span_of(run.pieces[key].text).children() if one.name == VALUE_SET
            )
            for old in (one.get(b"alternativeValueSetID") or b"" for one in sets):
                new[old.upper()] = b"AVS%s_%s" % (id[2:], old.rpartition(b"_")[2])
        links = format_links(run.pieces)
        self._divided |= run.closed or run.first > 0
        for key in run.holders:
            piece = run.pieces[key]
            text, extent = self._object_timed(piece, run)
            formats = self._formats(run, key, extent, links)
            id = new.get(key, piece.id)
            made = Piece(OBJECT, id, id.upper() or key, renamed(text, new | formats))
            self._copies.setdefault(key, {})[id, run.first] = (
                made if key in new else made._replace(key=key)
            )
        return new

    def _formats(
        self, run: Run, owner: bytes, extent: Extent, links: dict[bytes, list[bytes]]
    ) -> dict[bytes, bytes]:
        """Copy those of an object's formats that differ from earlier copies. Gives new IDs."""

        def own_extent(key: bytes) -> Extent | None:
            piece, delay = run.pieces.get(key), run.delays.get((owner, key), 0)
            if (
                key not in self._timeline.channels
                or not piece
                or b"<audioBlockFormat" in piece.text
            ):
                return None
            return Extent(extent.start - delay, extent.end - delay, extent.closed)

        def sound(key: bytes) -> object:
            own = own_extent(key)  # blocks that are not cut short are the same however long it is
            return key in run.pieces and meaning(run.pieces[key]).heard, own and (
                own if own.closed else own.start
            )

        new: dict[bytes, bytes] = {}
        chosen: dict[tuple[int, int], int] = {}
        fresh: dict[bytes, object] = {}
        for key in (key for key in run.formats[owner] if not key.startswith(ROUTING)):
            piece = run.pieces.get(key) or run.pieces[ROUTING + key]
            is_uid = piece.kind in (UID, ROUTING)
            self._followed[run.first] += len(reached := reached_from([key], links))
            limits.check("references", self._followed[run.first], "the document")
            mark = tuple(map(sound, reached)), is_uid and (run.first, run.last)
            copies = self._copies.get(piece.key, {})
            parts = ids.parse(key.decode("latin-1"))
            # A common definition that only some scenes restate must stay itself for the others.
            if mark in copies:
                new[key] = copies[mark].id
                continue
            if copies or (key in self._passing and parts and parts.is_common):
                new[key] = self._id_for(piece, chosen)
            fresh[key] = mark
        new = {key: id for key, id in new.items() if id.upper() != key}
        for key in fresh:
            for piece in filter(None, (run.pieces.get(key), run.pieces.get(ROUTING + key))):
                prefix = ROUTING if piece.kind == ROUTING else b""
                text = piece.text if prefix else renamed(piece.text, new)
                made = piece._replace(text=text)
                if key in new:
                    made = made._replace(id=new[key], key=prefix + new[key].upper())
                self._copies.setdefault(piece.key, {})[fresh[key]] = made
                if piece.kind == CHANNEL and (own := own_extent(key)):
                    self._extents[made.key] = key, own
        return new

    def _object_timed(self, piece: Piece, run: Run) -> tuple[bytes, Extent]:
        """An object with its times on the audio's clock, and the time that it has blocks for."""
        timeline = self._timeline
        start, _, duration = map(ticks, meaning(piece).times)
        first, last = run.spans.get(piece.key) or run.idle[piece.key]
        first = 0 if first == -math.inf or (first < 0 and run.moved) else first
        if run.closed and piece.key not in run.spans:
            last = first
        if timeline.bounded:
            first = min(first, timeline.length)
            last = last if last == math.inf else min(last, timeline.length)
        last = max(first, last)
        end = int(min(last, max(timeline.length, first)))
        extent = Extent(max(int(first), 0), end, run.closed or timeline.bounded)
        if (first, last) == (start or 0, math.inf if duration is None else (start or 0) + duration):
            return piece.text, extent
        length = (end if last == math.inf else int(last)) - int(first)
        return self._retimed(piece, {b"start": int(first), b"duration": length}), extent

    def _programme_timed(self, piece: Piece) -> bytes:
        """All programmes keep to one clock, which is that of the first scene."""
        timeline, (shift, last_shift, origin) = self._timeline, self._shifts[piece.key]
        start, end, _ = map(programme_ticks, meaning(piece).times)
        is_same_clock = timeline.origin == (None if origin is None else origin - shift)
        is_moved = start is not None and (shift or last_shift or timeline.bounded)
        if is_same_clock and not is_moved and (end is None or not timeline.bounded):
            return piece.text
        first = start - shift if is_same_clock and start is not None else timeline.origin
        times = {} if first is None else {b"start": max(first, 0)}
        if end is not None:
            times[b"end"] = times.get(b"start", 0) + timeline.length
        return self._retimed(piece, times)

    def _retimed(self, piece: Piece, times: dict[bytes, int]) -> bytes:
        rate = rate_for([*times.values()], self._attributes)
        return retimed(piece.text, {name: spell(time, rate) for name, time in times.items()})
