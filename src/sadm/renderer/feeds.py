"""What feeds each mix, and when: a timeline's scenes, as a listener's choices play them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from sadm import adm, notices
from sadm.adm import xml
from sadm.adm.reach import check_reach
from sadm.errors import UsageError
from sadm.renderer import channels, gains
from sadm.renderer.gains.geometry import Floats
from sadm.renderer.gains.parameters import checked_gain
from sadm.renderer.routes import Route, Tally, routes
from sadm.renderer.selection import Mix
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import SLACK, Channel
from sadm.serial.outline import CHANNEL, OBJECT, Piece, channel_starts, type_of
from sadm.serial.timeline.clock import in_ticks
from sadm.serial.timeline.documents import assemble, channel_text
from sadm.serial.timeline.meaning import ROUTING, meaning
from sadm.serial.timeline.runs import Span, own_span, stretches
from sadm.serial.timeline.scenes import Scene, Timeline, tracks_in

BLOCK = b"<audioBlockFormat>%s</audioBlockFormat>"
_MOST_KEPT = 4096


class Feed:
    """A track on its way to one mix, as one channel."""

    def __init__(
        self, number: int, mix: Mix, route: Route, screen: gains.Screen, packs: channels.Packs
    ) -> None:
        self.mix, self.layout, self.route, self.screen = number, mix.layout, route, screen
        self.key, self.object = route.channel.key.encode(), route.track.sound.upper().encode()
        self.moves = route.channel.type == "Objects"
        #: Whether its blocks are in the timeline, and how much later than there they come.
        self.timed, self.later = False, 0
        self.packs = packs
        self._gains: dict[bytes | None, Floats] = {}

    def fixed_gains(self, body: bytes | None) -> Floats:
        """For a channel that does not move: with a timed block, or with the outline's."""
        if body not in self._gains:
            if len(self._gains) > _MOST_KEPT:
                self._gains.clear()
            block = next(iter(self.route.channel.blocks), None)
            block = block if body is None else adm.Block._over(xml.parse(BLOCK % body), None)
            self._gains[body] = self.packs.fixed_gains(self.layout, self.route, block)
        return self._gains[body]


class Stretch(NamedTuple):
    """A time in which the feeds stay the same."""

    span: Span
    #: Each with the time for which its object sounds.
    feeds: list[tuple[Feed, Span]]
    #: By mix and choice, the reasons why it cannot be had.
    unmet: dict[tuple[int, str], str]


def _offered(piece: Piece | None) -> list[bytes]:
    """What a listener's choices may depend on, beside what is heard."""
    unheard = meaning(piece).unheard if piece else ()
    return [text for text in unheard if not text.startswith(b"<loudnessMetadata")]


def _marked(scene: Scene) -> Scene:
    changes = scene.change.changes.items()
    matters = scene.is_heard or any(_offered(scene.before[k]) != _offered(p) for k, p in changes)
    return scene._replace(is_heard=matters)


def _held(span: Span, timeline: Timeline) -> Span:
    """An object that each frame makes longer goes on where the next frames are missing."""
    ends = (end for start, end in timeline.holes if abs(start - span[1]) <= SLACK)
    return span[0], next(ends, span[1])


def _timed(timeline: Timeline, piece: Piece) -> list[bytes] | None:
    """For a channel whose blocks are in the timeline, those that its outline needs."""
    if piece.kind != CHANNEL or (found := timeline.channels.get(piece.key)) is None:
        return None
    if found.moves:
        return []
    if b"<audioBlockFormat" in piece.text:  # those of another scene are timed
        return None
    blocks = found.blocks if type_of(piece.text) == b"Matrix" else found.blocks[:1]
    return [BLOCK % body for body in dict.fromkeys(block.resting for block in blocks)][:2]


class Feeds:
    """For audio of so many channels at a rate."""

    def __init__(self, mixes: Sequence[Mix], channels: int, rate: int) -> None:
        self._mixes, self._channels, self._rate = mixes, channels, rate
        self._outline: list[tuple[Piece, list[bytes] | None]] | None = None
        self._feeds: list[Feed] = []
        self._unmet: dict[tuple[int, str], str] = {}
        self._said: set[str] = set()

    def warn(self, message: str, tell: Callable[[str], None] = notices.warn) -> None:
        """Each message once, though many scenes give cause."""
        if message not in self._said and len(self._said) < _MOST_KEPT:
            self._said.add(message)
            tell(message)

    def stretches(self, timeline: Timeline) -> Iterator[Stretch]:
        for opening, ending, span in stretches(map(_marked, timeline.scenes())):
            outline = [(piece, _timed(timeline, piece)) for piece in ending.pieces.values()]
            if outline != self._outline:
                self._read(ending, outline)
                self._outline = outline
            spans = {
                key: _held(own_span(piece, opening, ending, timeline), timeline)
                for key, piece in ending.pieces.items()
                if piece.kind == OBJECT
            }
            feeds = [(one, spans.get(one.object, (-math.inf, math.inf))) for one in self._feeds]
            yield Stretch(span, feeds, self._unmet)

    def check_choices(self, timeline: Timeline) -> None:
        """Refuse a choice that no scene offers."""
        never: dict[tuple[int, str], str] | None = None
        for _, _, unmet in self.stretches(timeline):
            never = unmet if never is None else {k: why for k, why in never.items() if k in unmet}
            if not never:
                return
        raise UsageError(next(iter((never or {}).values())))

    def _read(self, scene: Scene, outline: list[tuple[Piece, list[bytes] | None]]) -> None:
        pieces = list(scene.pieces.values())
        texts = [
            channel_text(Channel(piece.text), blocks) if blocks else piece.text
            for piece, blocks in outline
            if piece.kind != ROUTING
        ]
        document = assemble(scene.change.around, texts)
        check_reach(document)
        tracks = adm.tracks_of(document, tracks_in(pieces))
        timed = {piece.key for piece, blocks in outline if blocks is not None}
        zeros, feeds, unmet = channel_starts(pieces), [], dict[tuple[int, str], str]()
        tally, packs = Tally(), channels.Packs()
        for number, mix in enumerate(self._mixes):
            selection = mix.select(document, tracks)
            screen = gains.screen_of(document.get(selection.programme, adm.Programme))
            unmet |= {(number, name): why for name, why in selection.unmet.items()}
            for route in routes(document, selection.tracks, self._rate, tally):
                feed = Feed(number, mix, route, screen, packs)
                feed.timed = feed.key in timed
                if feed.key in zeros:  # several objects may play it, each from its own start
                    feed.later = max(in_ticks(route.track.start), 0) - zeros[feed.key][0]
                feed.later -= route.delay * TICKS // self._rate
                feeds += [feed] * self._can_play(feed)
        self._feeds, self._unmet = feeds, unmet

    def _can_play(self, feed: Feed) -> bool:
        track, channel, pack = feed.route[:3]
        if track.channel is None or track.channel >= self._channels:
            self.warn(f"{track.uid} is on no channel of the audio, so it is not heard")
            return False
        if feed.moves and not feed.timed:
            self.warn(f"{channel.id} has no audioBlockFormat, so it is not heard")
            return False
        # The gains are asked for now, so that a refusal comes before any audio is read.
        checked_gain(track.gain * feed.route.gain, track.sound or track.uid)
        is_silent = not (feed.moves or feed.fixed_gains(None).any())
        if is_silent and channels.is_lfe(channel) and not any(s.lfe for s in feed.layout.speakers):
            left = f"{feed.layout.name} has no LFE, so that channel is not heard, as in BS.2127"
            self.warn(left, notices.note)
        for name in feed.packs.ignored(feed.route):
            self.warn(f"the {name} of {(pack or channel).id} is not rendered, as in BS.2127")
        return True
