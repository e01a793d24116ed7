"""BS.2125: how each frame follows the one before (A1.2, A1.4.7 and A1.5.1)."""

from __future__ import annotations

from fractions import Fraction

from sadm.rules.bs2125.frames import broadcast_metadata, count
from sadm.rules.bs2125.times import FRAME_ID
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, Severity, fault_rule
from sadm.rules.engine.times import programme_time, rounding, show
from sadm.rules.engine.views import FrameView, Step
from sadm.serial._text import TICKS
from sadm.serial.header import TYPES
from sadm.serial.peek import Peek
from sadm.serial.profile import TIME_REFERENCES
from sadm.serial.timeline.clock import Clock, Turn

_DAY, _NONE = 86400, Fraction(0)
_SPLICED = "unless the flow was spliced or edited, as BS.2168 allows (Table 42, note 1)"


class Flow:
    """Judges the headers once for all the rules, since one fault can show in several ways.

    The timeline's clock places each frame. It makes the best of any break; this says what it was.
    """

    def __init__(self) -> None:
        self._node: Node | None = None
        self._faults: dict[str, Hit] = {}
        #: The payload starts a frame; and it comes straight after the one before, in one flow.
        self.begins = self.follows = False
        self._clock = Clock()
        self._restart()

    def _restart(self) -> None:
        self._reference: str | None = None
        self._chunks: int | None = None
        self._divided: bool | None = None
        self._broadcast = False
        self._forget()

    def _forget(self) -> None:
        """Drop what a missing frame makes unknown."""
        #: Frames until the next full one, or 0 for never; and until each chunk comes again.
        self._to_full: int | None = None
        self._to_chunk: dict[int, int] = {}
        self._routed = True

    def check(self, step: Step) -> list[Hit]:
        """Take the next payload, and give what is wrong with it."""
        self._node, self._faults = step.frame.format, {}
        self._advance(step)
        start = step.frame.shared(_programme_start)
        if start and step.start is not None and (duration := step.frame.duration):
            early = start - step.start
            if duration <= early and (early < _DAY / 2 or self._number == 1):
                message = f"the frame starts {show(early)} before its audioProgramme"
                self._fault("programme-start", message, "")
        return list(self._faults.values())

    @property
    def _number(self) -> int | None:
        return self._clock.last.head.number if self._clock.last else None

    def _fault(self, name: str, message: str, about: str, key: str = "") -> None:
        self._faults[name] = Hit(message, self._node, about, key, code=f"bs2125.{name}")

    def _advance(self, step: Step) -> None:
        frame, before = step.frame, step.previous
        last, turn = self._clock.last, self._clock.turn(_head(step))
        self._clock.accept(turn, (), False)
        number, chunk = turn.head.number, turn.head.chunk
        last_number, last_chunk = (last.head.number, last.head.chunk) if last else (None, None)
        counted = None if number is None or last_number is None else number - last_number
        # Chunks that are out of order, or differ in start, are still those of one frame.
        self.begins = not (counted == 0 and chunk and last_chunk and chunk != last_chunk)
        self.follows = False
        if not frame.format:
            self._forget()
            return
        starts = last is None or (turn.new_flow and self._may_start(frame, last, turn, counted))
        if starts or before is None or last is None:
            self._restart()
            self._first(frame)
        elif step.after_damage or not before.frame.format:
            self._forget()
        elif self.begins:
            late = turn.start - last.start - last.duration
            self.follows = self._next(step, before, counted, late)
            if not self.follows:
                self._forget()
        else:
            self.follows = True
            if (step.start, frame.duration) != (before.start, before.frame.duration):
                message = "the chunks of this frame differ in start or duration; they must agree"
                self._fault("chunk-order", message, "@start", "times")
        if self.begins:
            self._begin(frame, starts, step.text.count_to_full if step.text else None)
        if chunk and frame.type == "divided":
            self._take_chunk(frame, chunk, None if self.begins else last_chunk)
        self._routed = self._routed or bool(frame.transports)

    def _may_start(self, frame: FrameView, last: Turn, turn: Turn, counted: int | None) -> bool:
        """Whether what the clock takes for a new flow is one, and no fault in the old."""
        ids = turn.head.flow_id, last.head.flow_id
        if ids[0] == ids[1] or not all(ids):
            # Without a flowID to go by, a header frame that counts from 1 again starts a flow.
            return not all(ids) and frame.type == "header" and self._number == 1 and bool(counted)
        if frame.type != "header" and counted == int(self.begins):
            id = quote(frame.attrib["flowID"])
            message = f"flowID changes to {id}, though the count of frames goes on"
            self._fault("flow-id", f"{message}; a flow should keep one flowID", "@flowID")
        return True

    def _first(self, frame: FrameView) -> None:
        if frame.type == "intermediate" and self._number == 1:
            message = "the flow's first frame is intermediate; it must be header, full or all"
            self._fault("frame-types", message, "@type", "first")
        elif frame.type == "intermediate" and "flow-id" not in self._faults:
            message = (
                "the flow is joined at an intermediate frame, which needs the frames before it"
            )
            self._fault("flow-joined", message, "@type")

    def _next(self, step: Step, before: Step, counted: int | None, late: int) -> bool:
        """Whether a frame comes straight after the one before. If not, one fault says why.

        `late` is in ticks, to which each of three times was rounded down.
        """
        duration, gap = before.frame.duration, _NONE
        if counted == 0 and step.start == before.start:
            message = f"the frame has the ID and start of the one before ({quote(step.id)})"
            self._fault("frame-repeated", f"{message}; both must move on", "")
            return False
        if abs(late) > 1 and step.start is not None and before.start is not None and duration:
            spelt = before.frame.attrib["duration"], before.start_text, step.start_text
            if abs(late) - 2 > rounding(*spelt) * TICKS:
                gap = Fraction(late, TICKS)
        if counted and counted > 1 and duration and round(gap / duration) == counted - 1:
            what = "a frame is" if counted == 2 else f"{counted - 1} frames are"
            self._fault("frame-missing", f"{what} missing before this one", "")
            return False
        if gap:
            off = f"{show(abs(gap))} {'after' if gap > 0 else 'before'}"
            message = f"the frame starts {off} the end of the one before; they must meet"
            self._fault("frame-gap", message, "@start")
        if counted not in (None, 1, 1 - 0xFFFFFFFF):
            message = f"{quote(step.id)} follows {quote(before.id)}; the counter must go up by 1"
            self._fault("frame-counter", message, "@frameFormatID")
            if step.frame.profile is not None:
                self._faults["frame-counter"].excused(_SPLICED)
        return not self._faults

    def _begin(self, frame: FrameView, starts: bool, to_full: str | None) -> None:
        if not self._routed:
            message = "no chunk of the frame before this one has a transportTrackFormat"
            self._fault("transport-missing", message, "")
        self._routed = frame.type != "divided" or not self.follows
        if frame.time_reference in TIME_REFERENCES:
            self._reference = self._reference or frame.time_reference
            if frame.time_reference != self._reference:
                found = quote(frame.time_reference)
                message = f"timeReference is {found} in a flow in {self._reference} time"
                self._fault("time-reference", f"{message}; it must not change", "@timeReference")
        if frame.type in ("header", "all"):
            self._broadcast = bool(frame.shared(broadcast_metadata))
        elif self._broadcast and frame.doc and not frame.root.all("coreMetadata"):
            message = "the flow has broadcast metadata, so this frame too should have coreMetadata"
            self._fault("broadcast-metadata", message, "", "structure")
        if frame.type == "header":  # A1.3.4: it may start a new programme.
            self._divided = None
            self._forget()
        elif not starts and frame.type in TYPES:
            self._check_type(frame)
        self._count_to_full(frame, count(to_full))
        for chunk in tuple(self._to_chunk):
            self._to_chunk[chunk] -= 1
            if self._to_chunk[chunk] < 0:
                del self._to_chunk[chunk]
                message = (
                    f"chunk {chunk} was not in the frame before, where countToSameChunk put it"
                )
                self._fault("count-to-same-chunk", message, "")

    def _check_type(self, frame: FrameView) -> None:
        divided = frame.type == "divided"
        if frame.type == "all":
            self._fault("frame-types", "a frame of type all can only be a flow's first", "@type")
        elif self._divided is None:
            self._divided = divided
        elif self._divided != divided:
            flow = "of divided frames" if self._divided else "that is not divided"
            self._fault(
                "frame-types", f"a frame of type {quote(frame.type)} is in a flow {flow}", "@type"
            )
        if "frame-types" in self._faults:
            self._forget()

    def _count_to_full(self, frame: FrameView, given: int | None) -> None:
        due, message = self._to_full, None
        if frame.type == "full" and due not in (None, 1):
            said = f"one was due in {due} frames" if due else "none would come"
            message = f"a full frame comes, where countToFull in the frame before said that {said}"
        elif frame.type == "intermediate" and due == 1:
            message = "an intermediate frame comes, where countToFull said that a full one was due"
        elif frame.type == "intermediate" and due is not None:
            due = max(due - 1, 0)
            if given not in (None, due):
                message = f"countToFull is {given}; from the frame before it must be {due}"
            given = due if given is None else given
        if message:
            self._fault("count-to-full", message, "@countToFull")
        self._to_full = given if frame.type != "divided" else None

    def _take_chunk(self, frame: FrameView, chunk: int, before: int | None) -> None:
        chunks = count(frame.attrib.get("numMetadataChunks"))
        if chunks and chunks > 1:
            self._chunks = self._chunks or chunks
            if chunks != self._chunks:
                message = (
                    f"numMetadataChunks is {chunks}, and was {self._chunks}; it must not change"
                )
                self._fault("chunk-count", message, "@numMetadataChunks")
            elif chunk > chunks:
                message = f"this is chunk {chunk}, and numMetadataChunks is {chunks}"
                self._fault("chunk-count", message, "@numMetadataChunks")
        # Later frames leave out static chunks (A1.2.4), but the first cannot.
        if chunk < (before or 0) or (
            self._number == 1 and self.follows and chunk != (before or 0) + 1
        ):
            message = f"chunk {chunk} follows chunk {before} in its frame; they must count up"
            self._fault("chunk-order", message, "@frameFormatID")
        if chunks and chunk > chunks:
            self._to_chunk.clear()  # it may be any of them
            return
        if self._to_chunk.pop(chunk, 0):
            message = f"chunk {chunk} comes sooner than its countToSameChunk said"
            self._fault("count-to-same-chunk", message, "")
        if again := count(frame.attrib.get("countToSameChunk")):
            self._to_chunk[chunk] = again


def _head(step: Step) -> Peek:
    """As rules read it, which is more strictly than `peek` does."""
    frame, match = step.frame, FRAME_ID.fullmatch(step.id or "")
    return Peek(
        step.id or "",
        frame.type or "",
        step.start,
        frame.duration if frame.duration and frame.duration.numerator > 0 else _NONE,
        frame.time_reference,
        int(match[2], 16) or None if match and match[2] else None,
        int(match[1], 16) or None if match else None,
        frame.attrib.get("flowID", "").lower() or None,
        None,
    )


def _programme_start(frame: FrameView) -> Fraction:
    programmes = frame.doc.all("audioProgramme") if frame.doc else ()
    return min((programme_time(one.get("start")) or _NONE for one in programmes), default=_NONE)


def _flow_rule(name: str, clause: str, summary: str, severity: Severity = "error") -> None:
    fault_rule(f"bs2125.{name}", clause, summary, severity=severity)


_flow_rule("frame-gap", "A1.2", "Each frame starts where the one before it ends.")
_flow_rule(
    "frame-counter",
    "A1.5.1",
    "The counter in frameFormatID goes up by 1 with each frame; under the emission profile, which "
    "allows splices, this is a warning.",
)
_flow_rule("frame-missing", "A1.2, A1.5.1", "No frame is missing from a flow.")
_flow_rule("frame-repeated", "A1.2, A1.5.1", "No frame has the ID and start of the one before.")
_flow_rule(
    "frame-types",
    "A1.2",
    "After its first frame, which is not intermediate, a flow is all divided, or full and "
    "intermediate.",
)
_flow_rule(
    "flow-joined", "A1.2", "A recording starts at a frame that can be read alone.", "warning"
)
_flow_rule("flow-id", "A1.1.1", "A flow keeps one flowID.", "warning")
_flow_rule("time-reference", "Table 9", "timeReference is the same throughout a flow.")
_flow_rule("count-to-full", "Table 10", "countToFull counts the frames to the next full one.")
_flow_rule(
    "chunk-count",
    "Table 11",
    "numMetadataChunks is the same throughout a flow, and no chunk's number is higher.",
)
_flow_rule("chunk-order", "A1.2.4, A1.5.1", "A frame's chunks count up, and share its times.")
_flow_rule(
    "count-to-same-chunk", "A1.4.7", "countToSameChunk counts the frames until a chunk comes again."
)
_flow_rule(
    "programme-start",
    "A1.4.7",
    "Frames and programmes are on one clock, so only a preamble comes before its programme.",
    "warning",
)
