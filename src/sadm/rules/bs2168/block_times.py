"""BS.2168: the order and times of blocks (Tables 21 and 23), and the audio that they cover."""

from __future__ import annotations

import re
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from sadm.rules.bs2168.emission import MATRIX, OBJECTS, starts_late
from sadm.rules.engine.registry import Hit, also, rule
from sadm.rules.engine.rows import ChannelRows, counter_of
from sadm.rules.engine.times import rounding, show
from sadm.rules.engine.views import Doc, Input
from sadm.serial.profile import SHORTEST_MS

#: What BS.2125 reads and Tables 23 and 42 leave out: bare seconds, and dates.
NOT_LONG = re.compile(r"-?[0-9]+(\.[0-9]*)?|.*T.*|-?[0-9]+\.[0-9]+S[0-9]+")
LONG_FORMS = "the profile allows hh:mm:ss.zzzzz, hh:mm:ss.zzzzzSfffff and zzzzzSfffff"
_TOTAL, _LOCAL = ("rtime", "duration"), ("lstart", "lduration")
_ID = "audioBlockFormatID"
#: initializeBlock of a block that takes time. A misspelt flag has a rule of its own.
_TIMED = (None, "0")
_OF_TIMES = (
    "bs2168.block-coverage",
    "bs2168.block-gap",
    "bs2168.block-duration",
    "bs2076.time-form",
)


class _Run(NamedTuple):
    """A channel's blocks that take time, which are those from `first` on."""

    blocks: ChannelRows
    first: int
    names: tuple[str, str]
    starts: list[int | None]
    lengths: list[int | None]

    def hit(self, index: int, message: str, name: str, count: int = 1) -> Hit:
        return Hit(message, self.blocks.node(self.first + index), f"@{name}", count=count)

    def slack(self, index: int, *more: str | None) -> Fraction:
        texts = (self.blocks.column(name)[self.first + index] for name in self.names)
        return rounding(*texts, *more)

    @property
    def end(self) -> int | None:
        start, length = self.starts[-1], self.lengths[-1]
        return None if start is None or length is None else start + length

    def causes(self, index: int, unit: int) -> list[str]:
        """The rules that already say why a block does not end where it should."""
        causes = ["bs2168.block-duration"] if _is_short(self.lengths[index], unit) else []
        ids = self.blocks.column(_ID)[self.first + index :][:2]
        counts = [count for count in map(counter_of, ids) if count is not None]
        if len(counts) == 2 and counts[1] != counts[0] + 1:  # a block is lost or doubled
            causes.append("bs2168.block-counter")
        return causes

    def wrong_end(self, message: str, unit: int, due: Fraction, slack: Fraction) -> Iterator[Hit]:
        """The fault of ending elsewhere than `due`, unless it is a start that is wrong."""
        last = len(self.starts) - 1
        causes = self.causes(last, unit)
        if abs(Fraction(sum(filter(None, self.lengths)), unit) - due) <= slack:
            if self.starts[0]:
                return
            causes.append("bs2168.block-gap")
        yield self.hit(last, message, self.names[1]).following(*causes)


def _is_short(ticks: int | None, unit: int) -> bool:
    return bool(ticks and ticks * 1000 < unit * SHORTEST_MS)


def _local(doc: Doc) -> bool | None:
    """None in a frame whose timeReference is wrong, which is then the one cause."""
    return doc.frame is not None and (doc.frame.time_reference == "local" or None)


def _runs(doc: Doc) -> list[_Run]:
    names, found = _LOCAL if _local(doc) else _TOTAL, []
    for blocks in doc.channels if _local(doc) is not None else ():
        if blocks.type == OBJECTS and blocks:
            first = blocks.initial if names is _LOCAL else 0
            starts, lengths = (doc.timing.ticks(blocks, name)[first:] for name in names)
            found.append(_Run(blocks, first, names, starts, lengths))
    return found


@rule(
    "bs2168.block-time-attributes",
    "Table 23",
    "A block has rtime and duration in a document, and lstart and lduration in a frame.",
    on="blocks",
)
def _time_attributes(doc: Doc) -> Iterator[Hit]:
    local = _local(doc)
    wanted, banned = (_LOCAL, _TOTAL) if local else (_TOTAL, (*_LOCAL, "initializeBlock"))
    place = "frame" if local else "document"
    for shape in doc.shapes if local is not None else ():
        extra = [name for name in banned if name in shape.attrib]
        exempt = local and shape.get("initializeBlock") not in _TIMED
        given = {"lstart" if name == "ltime" else name for name in shape.attrib}  # BS.2125-0's
        lacking = [name for name in wanted if name not in given and not exempt]
        if shape.type == OBJECTS and (extra or lacking):
            found = f"has {' and '.join(extra)}" if extra else f"has no {' or '.join(lacking)}"
            yield shape.hit(
                f"the block {found}; in a {place} it must have {' and '.join(wanted)} alone",
                f"@{(extra or lacking)[0]}",
            )


@rule(
    "bs2168.block-time-form",
    "Table 23",
    "lstart and lduration are written with hours and minutes, or in samples.",
    on="blocks",
)
def _time_form(doc: Doc) -> Iterator[Hit]:
    for shape in doc.shapes if _local(doc) else ():
        for name in _LOCAL:
            if shape.type == OBJECTS and name in shape.attrib:
                yield from shape.hits(shape.where(NOT_LONG.fullmatch, name), LONG_FORMS, name)


@rule(
    "bs2168.block-counter",
    "§2.2.3, Tables 21 and 23",
    "A channel's block IDs count up by one, and an initial block is first, and is 0; a document's "
    "objects that start past 1 get a warning.",
    on="blocks",
)
def _block_counter(doc: Doc) -> Iterator[Hit]:
    for blocks, first in zip(doc.channels, doc.blocks.first_counts, strict=True):
        in_flow = doc.frame is not None and blocks.type == OBJECTS
        if blocks.type in (MATRIX, OBJECTS) and (in_flow or first != 1):
            wrong = list(_miscounted(blocks, in_flow))
            if wrong and not wrong[0][0] and doc.frame is None and starts_late(blocks):
                hit = Hit(wrong.pop(0)[1], blocks.node(0), f"@{_ID}")
                yield hit.excused("unless the document was cut from a longer one (Table 23, note)")
            if wrong:
                index, message = wrong[0]
                hit = Hit(message, node := blocks.node(index), f"@{_ID}", count=len(wrong))
                unflagged = _local(doc) and not index and len(node.attrib) == len(wrong) == 1
                yield hit.following("bs2168.block-time-attributes") if unflagged else hit


def _miscounted(blocks: ChannelRows, in_flow: bool) -> Iterator[tuple[int, str]]:
    ids = blocks.column(_ID)
    due = None if in_flow else 1  # the count may run on from the frame before
    initial = blocks.column("initializeBlock")
    for index, count in enumerate(map(counter_of, ids)):
        if in_flow and initial[index] not in _TIMED:
            if index or count:
                yield index, "an initial block must come first, with an ID that ends in 00000000"
            continue
        if count is not None and (count == 0 or due not in (None, count)):
            yield index, f"in this place the block's ID must end in {due or 1:08x}"
        due = (due and due + 1) if count is None else count + 1


@rule(
    "bs2168.block-duration",
    "Table 23",
    f"A block lasts 0, or at least {SHORTEST_MS} ms.",
    on="blocks",
)
def _block_duration(doc: Doc) -> Iterator[Hit]:
    for run in doc.shared(_runs):
        if wrong := {ticks for ticks in set(run.lengths) if _is_short(ticks, doc.timing.unit)}:
            short = [index for index, ticks in enumerate(run.lengths) if ticks in wrong]
            found = show(doc.timing.seconds(run.lengths[short[0]] or 0))
            message = f"the block lasts {found}; the profile allows 0, or {SHORTEST_MS} ms or more"
            yield run.hit(short[0], message, run.names[1], len(short))


@rule(
    "bs2168.block-gap",
    "Table 23",
    "A block starts where the one before it ends, but for the rounding of the last digit.",
    on="blocks",
)
def _block_gap(doc: Doc) -> Iterator[Hit]:
    for run in doc.shared(_runs):
        joins = zip(run.starts, run.lengths, run.starts[1:], strict=False)
        gaps = [
            (index, after - start - length)
            for index, (start, length, after) in enumerate(joins)
            if start is not None and length is not None and after is not None
            if after != start + length and (index or after != length)  # only its start is wrong
        ]
        texts = run.blocks.column(run.names[0])[run.first + 1 :]
        slack: dict[int, Fraction] = {}  # times of one length are spelt alike
        wide = []
        for index, ticks in gaps:
            size = len(texts[index] or "")
            if size not in slack:
                slack[size] = run.slack(index, texts[index]) * doc.timing.unit
            if abs(ticks) > slack[size]:
                wide.append((index + 1, ticks))
        if wide:
            index, ticks = wide[0]
            off = f"{show(doc.timing.seconds(abs(ticks)))} {'after' if ticks > 0 else 'before'}"
            message = f"the block starts {off} the end of the one before; they must meet"
            causes = run.causes(index - 1, doc.timing.unit) if len(wide) == 1 else ()
            yield run.hit(index, message, run.names[0], len(wide)).following(*causes)


@rule(
    "bs2168.block-coverage",
    "§2.1.1, §2.1.8, Table 23",
    "Every channel's blocks cover all of the audio, or exactly the frame.",
    on="blocks",
)
def _coverage(doc: Doc) -> Iterator[Hit]:
    length = doc.frame.duration if doc.frame else None
    spelt = doc.frame.attrib.get("duration") if doc.frame else None
    for run in doc.shared(_runs):
        if not run.starts:
            yield run.hit(-1, "the channel has only an initial block; others must follow", _ID)
            continue
        if run.starts[0]:
            found = show(doc.timing.seconds(run.starts[0]))
            yield run.hit(0, f"the first block starts at {found}; it must start at 0", run.names[0])
        if length is not None and (end := run.end) is not None:
            last = len(run.starts) - 1
            exact = end * length.denominator == length.numerator * doc.timing.unit
            if not exact and abs(doc.timing.seconds(end) - length) > (
                slack := run.slack(last, spelt)
            ):
                found = f"the last block ends at {show(doc.timing.seconds(end))}"
                message = f"{found}, and the frame at {show(length)}"
                yield from run.wrong_end(message, doc.timing.unit, length, slack)


def _ending_before(doc: Doc, length: Fraction, slack: Fraction, other: str) -> Iterator[Hit]:
    for run in doc.shared(_runs):
        if run.starts and (end := run.end) is not None:
            last, ends = len(run.starts) - 1, doc.timing.seconds(end)
            if length - ends > run.slack(last) + slack:
                message = f"the last block ends at {show(ends)}, and {other} at {show(length)}"
                message += "; blocks must cover all of the audio"
                yield from run.wrong_end(message, doc.timing.unit, length, run.slack(last) + slack)


@also("bs2168.block-coverage", on="source")
def _covers_audio(input: Input) -> Iterator[Hit]:
    if input.doc and (audio := input.source.audio) and audio.samples:
        rate = audio.format.sample_rate
        slack = Fraction(1, 2 * rate)  # a time that is nearest to the audio's end reaches it
        yield from _ending_before(input.doc, Fraction(audio.samples, rate), slack, "the audio")


@rule(
    "bs2168.block-ends",
    "§2.1.1",
    "Where there is no audio to compare with, all channels end together.",
    on="source",
    severity="warning",
)
def _ends_together(input: Input) -> Iterator[Hit]:
    if (doc := input.doc) and input.source.audio is None:
        latest = max((run.end or 0 for run in doc.shared(_runs) if run.starts), default=0)
        length = doc.timing.seconds(latest)
        for hit in _ending_before(doc, length, Fraction(1, 100_000), "another channel"):
            yield hit.following(*_OF_TIMES)
