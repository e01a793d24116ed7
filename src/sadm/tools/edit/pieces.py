"""The pieces of an edit, each some samples of an input, and the one timeline that they make."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce
from itertools import accumulate, pairwise

from sadm import notices
from sadm.audio.frame_rates import nearest_sample
from sadm.carriers.source import FlowSource, Source
from sadm.carriers.timelines import FlowParts
from sadm.errors import FormatError, UsageError
from sadm.serial._text import TICKS
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.edit import telling
from sadm.tools.edit.style import Style, style_of


@dataclass
class Piece:
    source: Source
    #: What messages call it, where there are several.
    name: str = ""
    style: Style = field(default_factory=Style)
    #: Of the whole input, and those that are taken.
    samples: int = 0
    span: range = range(0)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Notices and errors say which input they are about."""
        try:
            with telling.about(self.name):
                yield
        except FormatError as error:
            raise FormatError(f"{self.name}: {error}" if self.name else str(error)) from error

    def survey(self) -> None:
        if isinstance(self.source, FlowSource):
            with self.reading():
                self.style = style_of(self.source)

    @property
    def own_rate(self) -> int | None:
        """None where only times are given, which suit any."""
        source = self.source
        if source.audio:
            return source.audio.format.sample_rate
        return source.sample_rate if isinstance(source, FlowSource) and source.clocked else None

    def measure(self, rate: int) -> None:
        source, name = self.source, self.source.path or "the input"
        if source.audio and source.audio.samples is not None:
            self.samples = source.audio.samples
        elif source.audio:
            self.samples = sum(map(len, source.audio.blocks())) // source.audio.format.stride
        else:
            with self.reading():
                length = self.style.end if source.serial else source.document().duration()
            self.samples = nearest_sample(length or Fraction(0), rate)
        if not self.samples:
            raise UsageError(f"{name} has no audio, and its metadata gives no length")
        self.span = range(self.samples)


def sample_rate(pieces: Sequence[Piece]) -> int:
    rates: dict[int, str] = {}
    for piece in pieces:
        if rate := piece.own_rate:
            rates.setdefault(rate, piece.name)
    if len(rates) > 1:
        found = " and ".join(f"{name} is at {rate} Hz" for rate, name in rates.items())
        raise UsageError(f"the sample rates differ: {found}; resample to one rate first")
    return next(iter(rates), 48000)


class Edit:
    def __init__(self, pieces: Sequence[Piece], rate: int) -> None:
        self.pieces, self.rate = pieces, rate
        edges = [*accumulate((len(piece.span) for piece in pieces), initial=0)]
        self.samples = edges[-1]
        self.length = self.ticks(self.samples)
        #: Where each piece lies in the output.
        self.places = [*pairwise(map(self.ticks, edges))]

    @property
    def is_whole(self) -> bool:
        """Whether it is all of one input, so that what was true of that still is."""
        return self.samples == self.pieces[0].samples and len(self.pieces) == 1

    def ticks(self, sample: int) -> int:
        return sample * TICKS // self.rate


class Pass:
    """Parts of an edit's timeline, each of which starts no earlier than the one before."""

    def __init__(self, edit: Edit, output: str) -> None:
        self._edit, self._output = edit, output
        #: By its number, each piece that is being read, and the last part that it gave.
        self._open: dict[int, tuple[FlowParts | Timeline, Timeline]] = {}

    def part(self, start: int, end: int) -> Timeline:
        places, parts = self._edit.places, []
        for number, (first, last) in enumerate(places):
            last = max(last, end) if number == len(places) - 1 else last
            if last <= start:
                self._finish(number)
            elif first < end:
                parts.append(self.of_piece(number, max(first, start), min(last, end)))
        return reduce(Timeline.followed_by, parts)

    def of_piece(self, number: int, start: int, end: int) -> Timeline:
        edit, piece = self._edit, self._edit.pieces[number]
        by, source = edit.ticks(piece.span.start) - edit.places[number][0], piece.source
        with piece.reading():
            if number in self._open:
                whole = self._open[number][0]
            elif isinstance(source, FlowSource):
                whole = FlowParts(source, edit.ticks(piece.samples))
            else:
                whole = source._timeline()
            part = whole.part(start + by, end + by, at=start)
        self._open[number] = whole, part
        return part

    def _finish(self, number: int) -> None:
        whole, last = self._open.pop(number, (None, None))
        if last and isinstance(whole, FlowParts):
            with self._edit.pieces[number].reading():
                whole.recorder.warn()
                whole.recorder.omissions.report(last.claims(), self._output)

    def finish(self) -> None:
        """Warn of what had to be guessed or left out."""
        for number in list(self._open):
            self._finish(number)


def warn_of_loudness(edit: Edit, part: Timeline) -> None:
    """It stays, since BS.2168 wants one and a receiver sets its level by it."""
    texts = (one.text for change in part.changes for one in change.changes.values() if one)
    if not edit.is_whole and any(b"loudnessMetadata" in text for text in texts):
        notices.warn("the ADM's loudness is kept as it was before the edit; measure it again")
