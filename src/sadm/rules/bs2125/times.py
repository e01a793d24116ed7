"""BS.2125: how frames and their blocks are numbered and timed (A1.4.7, A1.4.9 and A1.5)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from sadm.rules.bs2125.frames import is_first_edition
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, also, fault_rule, rule
from sadm.rules.engine.times import seconds
from sadm.rules.engine.views import Doc, FrameView, Step
from sadm.serial.header import TYPES
from sadm.serial.profile import TIME_REFERENCES

FRAME_ID = re.compile(r"FF_([0-9A-Fa-f]{8}|[0-9A-Fa-f]{11})(?:_([0-9A-Fa-f]{2}))?")
_TIME = re.compile(
    r"(-)?(\d{4}-\d\d-\d\dT)?(\d\d:[0-5]\d:)?(?:([0-5]\d\.)(\d{5,9})|(\d{1,18})(?=S))"
    r"(?:S(\d{5,9}))?(Z)?",
    re.ASCII,
)
_TOTAL, _LOCAL = ("rtime", "duration"), ("lstart", "lduration", "ltime")
_ID = "audioBlockFormatID"
_OVERFLOW = "the samples should be fewer than the rate"


@lru_cache(256)
def _fault_of(text: str, name: str, first_edition: bool) -> str | None:
    """What is wrong with the spelling of a time."""
    match = _TIME.fullmatch(text)
    if match is None or seconds(text) is None:
        return "it must be hh:mm:ss.zzzzz, hh:mm:ss.zzzzzSfffff or zzzzzSfffff, with 5 to 9 digits"
    sign, date, hours, _, part, samples, rate, zone = match.groups()
    if sign and name != "lstart":
        return "it cannot be negative"
    if (date or zone) and not (name == "start" and first_edition and date and hours):
        return "only a start in BS.2125-0 may have a date"
    if name == "start" and not (hours or samples):
        return "it must have hours and minutes, or be in samples"
    if part and rate and len(part) != len(rate):
        return "the samples must have as many digits as the rate"
    return None


def _overflows(text: str) -> bool:
    part, _, rate = text.partition(".")[2].partition("S")
    return bool(rate and _TIME.fullmatch(text)) and len(part) == len(rate) and part >= rate


def _local_times(doc: Doc) -> Iterator[tuple[Node, str]]:
    for shape in doc.shapes:
        yield from ((shape, name) for name in ("lstart", "lduration") if name in shape.attrib)


@rule(
    "bs2125.time-form",
    "Tables 9 and 18",
    "start, duration, lstart and lduration are in one of the standard's forms.",
    on="frame",
)
def _duration_form(frame: FrameView) -> Iterator[Hit]:
    text = frame.attrib.get("duration")
    if frame.format and text is not None and (fault := _fault_of(text, "duration", False)):
        yield from frame.format.hits([0], fault, "duration")


def check_start(step: Step) -> Iterator[Hit]:
    text, frame = step.start_text, step.frame
    if frame.format and text is not None:
        code, fault = "bs2125.time-form", _fault_of(text, "start", is_first_edition(frame))
        if not fault and _overflows(text):
            code, fault = "bs2125.time-samples", _OVERFLOW
        if fault:
            message = f"start of frameFormat is {quote(text)}; {fault}"
            yield Hit(message, frame.format, "@start", "start", code=code)


@also("bs2125.time-form", on="blocks")
def _local_form(doc: Doc) -> Iterator[Hit]:
    for shape, name in _local_times(doc):
        faults = {text: _fault_of(text, name, False) for text in shape.distinct(name)}
        if rows := shape.where(faults.get, name):
            yield from shape.hits(rows, faults[shape.values(name)[rows[0]]] or "", name)


@rule(
    "bs2125.time-samples",
    "A1.4.7.1",
    "In hh:mm:ss.zzzzzSfffff, zzzzz is less than fffff.",
    on="frame",
    severity="warning",
)
def _duration_overflow(frame: FrameView) -> Iterator[Hit]:
    if frame.format and _overflows(frame.attrib.get("duration", "")):
        yield from frame.format.hits([0], _OVERFLOW, "duration")


@also("bs2125.time-samples", on="blocks")
def _local_overflow(doc: Doc) -> Iterator[Hit]:
    for shape, name in _local_times(doc):
        yield from shape.hits(shape.where(_overflows, name), _OVERFLOW, name)


@rule("bs2125.frame-duration", "A1.2", "A frame lasts some time.", on="frame")
def _frame_duration(frame: FrameView) -> Iterator[Hit]:
    if frame.format and frame.duration == 0:
        yield from frame.format.hits([0], "it must be more than 0", "duration")


fault_rule(
    "bs2125.frame-id",
    "Table 19, A1.5.1",
    "frameFormatID is FF_xxxxxxxx, with _zz in a divided frame, and both count from 1.",
)


def check_id(step: Step) -> Iterator[Hit]:
    frame, fault = step.frame, None
    if not frame.format or step.id is None:
        return
    match = FRAME_ID.fullmatch(step.id)
    if match is None:
        fault = "it must be FF_ and eight hex digits"
    elif len(match[1]) > 8 and not is_first_edition(frame):
        fault = "BS.2125-1 gives the counter eight digits, though readers should bear with eleven"
    elif frame.type in TYPES and bool(match[2]) != (frame.type == "divided"):
        fault = "a frame has a chunk number if, and only if, it is divided"
    elif not int(match[1], 16) or match[2] == "00":
        fault = "frames and chunks count from 1"
    if fault:
        message = f"frameFormatID is {quote(step.id)}; {fault}"
        hit = Hit(message, frame.format, "@frameFormatID", fault, code="bs2125.frame-id")
        if frame.type == "divided" and "numMetadataChunks" not in frame.attrib:  # it is the type
            hit.following("bs2168.frame-type").explaining("bs2125.attribute-missing")
        yield hit


@rule(
    "bs2125.block-times",
    "A1.4.9",
    "Blocks have rtime and duration in total time, and lstart and lduration in local time.",
    on="blocks",
)
def _block_times(doc: Doc) -> Iterator[Hit]:
    reference = doc.frame.time_reference if doc.frame and doc.frame.format else None
    for shape in doc.shapes if reference in TIME_REFERENCES else ():
        banned, wanted = (_TOTAL, _LOCAL) if reference == "local" else (_LOCAL, _TOTAL)
        if extra := [name for name in banned if name in shape.attrib]:
            message = (
                f"the block has {' and '.join(extra)}, and timeReference is {quote(reference)}"
            )
            yield shape.hit(f"{message}; it must have {wanted[0]} and {wanted[1]}", f"@{extra[0]}")


@rule(
    "bs2125.ltime",
    "Table 18, note 1",
    "From BS.2125-1 on, a block's local start is called lstart.",
    on="blocks",
)
def _ltime(doc: Doc) -> Iterator[Hit]:
    if doc.frame and doc.frame.time_reference == "local" and not is_first_edition(doc.frame):
        for shape in doc.shapes:
            if "ltime" in shape.attrib:
                yield shape.hit("the block has ltime, an error in BS.2125-0 for lstart", "@ltime")


@rule(
    "bs2125.initial-block",
    "A1.4.9, Table 18",
    "An initial block comes first, has an ID that ends in 00000000, and has no lduration.",
    on="blocks",
)
def _initial_block(doc: Doc) -> Iterator[Hit]:
    for shape in doc.shapes:
        flag = shape.get("initializeBlock")
        if flag not in (None, "0", "1"):
            yield from shape.hits([0], "it must be 0 or 1", "initializeBlock")
        elif flag == "1" and "lduration" in shape.attrib:
            yield shape.hit("the initial block has an lduration; it must have none", "@lduration")
    for blocks in doc.channels if "1" in doc.blocks.column("initializeBlock") else ():
        flags = blocks.column("initializeBlock")
        for index, id in enumerate(blocks.column(_ID)) if "1" in flags else ():
            if flags[index] == "1" and (index or (id and not id.endswith("_00000000"))):
                message = "an initial block must come first, with an ID that ends in 00000000"
                yield blocks.node(index).hit(message, f"@{_ID}")
