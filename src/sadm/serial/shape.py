"""The kind of flow that is asked for, and what the emission profile makes of the request."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sadm import notices
from sadm.audio import frame_rates
from sadm.errors import UsageError
from sadm.serial._cut import Cut
from sadm.serial._lanes import Lane
from sadm.serial._text import TICKS
from sadm.serial._timed_blocks import Block
from sadm.serial.outline import (
    CHANNEL,
    ID_NAMES,
    PROFILES,
    Piece,
    claims_emission,
    span_of,
    type_of,
)
from sadm.serial.profile import (
    PROFILE_NAME,
    PROFILE_VALUE,
    PROFILE_VERSION,
    SHORTEST_MS,
    check_choices,
)


class Shape(NamedTuple):
    """What kind of flow is written."""

    flow: str
    local: bool
    #: Blocks are cut at the edges of frames, and the header is that of BS.2168.
    emission: bool
    #: The level that the caller asked to claim.
    level: bytes | None
    frame_rate: Fraction
    sample_rate: int
    full_every: int

    @classmethod
    def of(
        cls,
        pieces: list[Piece],
        frame_rate: frame_rates.Rate,
        flow: str | None,
        time: str | None,
        profile: str | None,
        sample_rate: int,
        full_every: int | None,
    ) -> Shape:
        """From a caller's arguments, and from what the document claims."""
        check_choices(flow, time, profile)
        rate = frame_rates.frame_rate(frame_rate)
        if not rate <= sample_rate < 2**32:
            raise UsageError(f"{rate} frames a second do not fit a sample rate of {sample_rate}")
        if full_every is not None and (full_every < 1 or flow != "mixed"):
            raise UsageError("full_every is a number of frames, 1 or more, for the mixed flow")
        breaches = [
            words
            for words, broken in (
                (f"the {flow} flow", flow not in (None, "full")),
                ("total time", time == "total"),
                (
                    f"frames under {SHORTEST_MS} ms",
                    sample_rate // rate * 1000 < SHORTEST_MS * sample_rate,
                ),
            )
            if broken
        ]
        emission = bool(profile) or any(map(claims_emission, pieces))
        if emission and breaches:
            problem = (
                f"the emission profile does not allow {' or '.join(breaches)} (BS.2168 §4.1.4)"
            )
            if profile:
                raise UsageError(f"{problem}; ask for one or the other")
            notices.warn(f"{problem}, so the frames leave out the document's claim to that profile")
            emission = False
        return cls(
            flow or "full",
            emission or time == "local",
            emission,
            profile[-1].encode() if profile else None,
            rate,
            sample_rate,
            full_every or max(4, round(rate)),
        )

    def ticks(self, sample: int) -> int:
        return sample * TICKS // self.sample_rate

    def frame_start(self, index: int) -> int:
        return frame_rates.frame_start(index, self.frame_rate, self.sample_rate)

    def lane(
        self, head: bytes, tail: bytes, blocks: Iterator[Block], starts: tuple[int, int]
    ) -> Lane | Cut:
        """What gives a channel's text frame by frame. `starts` are its objects' first and last."""
        id = span_of(head + tail).get(ID_NAMES[CHANNEL]) or b""
        stem, kind = b"AB%s_" % id[2:], type_of(head + tail)
        if self.emission and kind == b"Objects":
            return Cut(head, tail, stem, blocks, starts[0], self.sample_rate)
        moves, spread = kind in (b"Objects", b"Matrix"), starts[1] - starts[0]
        sparse = self.flow in ("intermediate", "mixed")
        return Lane(
            head, tail, stem, blocks, starts[0], spread, self.local, moves, self.sample_rate, sparse
        )

    def with_profiles(self, pieces: list[Piece]) -> list[Piece]:
        """The pieces, claiming the emission profile if and only if the frames follow it."""
        listed = next((piece for piece in pieces if piece.kind == PROFILES), None)
        spans = span_of(listed.text).children() if listed else []
        claims = [span for span in spans if span.content().strip() == PROFILE_VALUE.encode()]
        if claims and not self.emission:
            texts = [span.whole() for span in spans if span.name and span not in claims]
        elif self.level and self.level not in [span.get(b"profileLevel") for span in claims]:
            claim = f'<profile profileName="{PROFILE_NAME}" profileVersion="{PROFILE_VERSION}" '
            claim += f'profileLevel="{self.level.decode()}">{PROFILE_VALUE}</profile>'
            texts = [*(span.whole() for span in spans), claim.encode()]
        else:
            return pieces
        attributes = span_of(listed.text).attributes() if listed else b""
        text = b"<profileList%s>%s</profileList>" % (attributes, b"".join(texts))
        others = [piece for piece in pieces if piece is not listed]
        return [*others, Piece(PROFILES, b"", PROFILES + b"#", text)] if texts else others
