"""SMPTE ST 2116: each payload's bursts by themselves, and the limits of a level."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from sadm.burst import damage
from sadm.burst.layout import SPACING
from sadm.burst.levels import Level, level_named
from sadm.events import Burst, Payload
from sadm.rules.engine.nodes import quote
from sadm.rules.engine.registry import FAULTS, Hit, Severity, also, fault_rule, rule, unchecked
from sadm.support import text

if TYPE_CHECKING:
    from sadm.rules.engine.views import FrameView, Input, Step

fault_rule(
    "st2116.gzip", "§5.3.4.2", "Compressed metadata is gzip data, and is whole.", damage.GZIP
)
fault_rule(
    "st2116.length-code",
    "§5.1",
    "length_code gives the bits of the payload, with Pe and Pf, as ST 337 has it.",
    damage.LENGTH,
)
fault_rule("st2116.muted", "§6.1", "A burst goes on to its end, and is not muted.", damage.MUTED)
fault_rule(
    "st2116.missing-track",
    "§5.3.2.2.2, §6.5",
    "Each of a payload's tracks is there, with its own track_ID and the same stream number.",
    damage.MISSING_TRACK,
)
fault_rule(
    "st2116.missing-slice",
    "§5.3.2.2.1, §6.4",
    "A payload's bursts in time run from a first to a last, and none is left out.",
    damage.MISSING_SLICE,
)
fault_rule(
    "st2116.error-flag", "Table 1", "No burst is marked as holding errors.", damage.ERROR_FLAG
)
fault_rule(
    "st2116.reserved-value",
    "Tables 1, 2 and 4",
    "data_mode is that of the word size, track_ID is one of the tracks, and format_type is 0 or 1.",
    damage.RESERVED,
)
fault_rule(
    "st2116.bursts-differ",
    "§6.4 to §6.6",
    "The bursts of one payload agree on its tracks, its format and its chunk.",
    damage.MISMATCH,
)
FAULTS[damage.LIMIT] = "file.limit"

unchecked(
    "st2116",
    "§5.2.1, §5.2.2.2, §5.2.3.2",
    "The preamble has six words, data_type is 31 and extended_data_type is 1.",
    "These are what mark a burst as S-ADM. One without them is other data: sadm info lists it.",
)
unchecked(
    "st2116",
    "§5.3.1, §5.3.3.1, §6.1",
    "assemble_info, format_info and the container come in that order.",
    "The words have no marks of their own. Another order shows as damage.",
)
unchecked(
    "st2116",
    "§5.1",
    "The AES3 channel status is as ST 337 asks.",
    "PCM samples do not carry the channel status.",
)
unchecked(
    "st2116",
    "§6.8, §6.9",
    "The reference point is aligned with the first sample of the frame's audio.",
    "Nothing in the audio marks that sample. Only the start of the recording and the distance "
    "between bursts can be checked.",
)
unchecked(
    "st2116",
    "§7.1, §7.2",
    "An interface implements the levels of Table 7, and real-time use takes one of them.",
    "They bind equipment, and a file names neither its level nor its use. --level checks a level.",
)


class Group:
    """Rules that the engine calls as one, since a flow has a payload for every frame."""

    def __init__(self) -> None:
        self._checks: list[tuple[str, Callable[..., Iterator[Hit]]]] = []

    def add(
        self, code: str, clause: str, summary: str, *, severity: Severity = "error"
    ) -> Callable[[Callable[..., Iterator[Hit]]], None]:
        fault_rule(code, clause, summary, severity=severity)
        return lambda check: self._checks.append((code, check))

    def hits(self, *given: object) -> list[Hit]:
        return [hit.of(code) for code, check in self._checks for hit in check(*given)]


_OF_PAYLOAD = Group()


def _at(burst: Burst, message: str, key: str | None = None) -> Hit:
    return Hit(message, key=key, sample=burst.sample, channel=burst.channel)


def tracks_of(payload: Payload) -> int:
    return len(payload.channels) >> payload.frame_mode


def _slices(payload: Payload) -> list[tuple[Burst, ...]]:
    """The bursts by time, and then by track."""
    tracks, bursts = tracks_of(payload) or 1, payload.bursts
    return [bursts[start : start + tracks] for start in range(0, len(bursts), tracks)]


@_OF_PAYLOAD.add("st2116.subframe-mode", "§1, §6.1", "Bursts are in ST 337's subframe mode.")
def _subframe_mode(step: Step) -> Iterator[Hit]:
    if step.payload.frame_mode:
        first, second = (channel + 1 for channel in step.payload.channels[:2])
        yield Hit(
            f"the words alternate between channels {first} and {second}, which is frame mode; "
            "a burst must stay on one channel"
        )


@_OF_PAYLOAD.add(
    "st2116.reserved-bits",
    "Tables 1 to 3",
    "Pf and the reserved bits of burst_info, assemble_info and format_info are zero.",
)
def _reserved_bits(step: Step) -> Iterator[Hit]:
    bits = step.payload.bits or 24
    low = bits - 16  # the fields lie in a word's top 16 bits
    for burst in step.payload.bursts:
        for name, word, fields in (
            ("burst_info", burst.burst_info, 0xFFFF),
            ("Pf", burst.pf, 0),
            ("assemble_info", burst.assemble_info, 0x3FFF),
            ("format_info", burst.format_info, 0x000F),
        ):
            if word and (reserved := word & ~(fields << low)):
                message = f"{name} is {word:0{bits // 4}X}; its bits {reserved:0{bits // 4}X}"
                yield _at(burst, f"{message} are reserved, and must be zero", name)


@_OF_PAYLOAD.add(
    "st2116.assemble-flag",
    "§5.2.2.4",
    "assemble_flag is set only where a payload takes more than one burst.",
    severity="warning",
)
def _assemble_flag(step: Step) -> Iterator[Hit]:
    bursts = step.payload.bursts
    if len(bursts) == 1 and bursts[0].assemble_info is not None:
        yield Hit("the payload is one burst, and has assemble_flag 1; for one burst it is 0")


@_OF_PAYLOAD.add(
    "st2116.text-order",
    "Table 5",
    "The first character of a word of text is in its low bits.",
)
def _text_order(step: Step) -> Iterator[Hit]:
    if step.payload.text_order == "msb":
        yield Hit("each word has its first character in the high bits; it belongs in the low ones")


@rule("st2116.encoding", "§5.2.2.5, §5.3.4.2", "The metadata is UTF-8.", on="frame")
def _encoding(frame: FrameView) -> Iterator[Hit]:
    named = text.encoding_of(frame.xml)
    if named.lower() not in ("utf-8", "us-ascii"):
        yield Hit(f"the frame's encoding is {quote(named)}; in a burst it must be UTF-8")


@_OF_PAYLOAD.add(
    "st2116.spacing",
    "§6.1, §6.4",
    "Four zero samples come before each burst.",
)
def _spacing(step: Step) -> Iterator[Hit]:
    for burst in step.payload.bursts:
        # Frame mode has half of them on each channel, and what strays has its own rule.
        if burst.spacing < SPACING >> step.payload.frame_mode and burst.stray is None:
            yield _at(burst, f"{burst.spacing} zero samples come before the burst; it needs 4")


@_OF_PAYLOAD.add(
    "st2116.spacing-not-zero",
    "§6.1",
    "Between its bursts, a channel that carries S-ADM holds nothing but zeros.",
)
def _stray(step: Step) -> Iterator[Hit]:
    for burst in step.payload.bursts:
        if burst.stray is not None and not step.after_damage:
            yield Hit(
                "a sample between two bursts is not zero: the channel holds audio or other data "
                "too, or a burst has lost its preamble",
                sample=burst.stray,
                channel=burst.channel,
            )


@_OF_PAYLOAD.add(
    "st2116.not-continuous",
    "§6.4",
    "A payload's bursts in time follow one another, with only the four zero samples between.",
    severity="warning",
)
def _continuous(step: Step) -> Iterator[Hit]:
    end = None
    for bursts in _slices(step.payload) if len(step.payload.bursts) > 1 else ():
        gap = 0 if end is None else min(burst.sample for burst in bursts) - end
        if gap > SPACING:
            yield _at(bursts[0], f"{gap} samples lie between two bursts of a payload, and not 4")
        end = max(burst.sample + burst.samples for burst in bursts)


@_OF_PAYLOAD.add(
    "st2116.not-simultaneous",
    "§6.5",
    "The bursts on a payload's tracks start on the same sample.",
)
def _simultaneous(step: Step) -> Iterator[Hit]:
    for first, *others in _slices(step.payload) if len(step.payload.bursts) > 1 else ():
        for burst in others:
            if skew := burst.sample - first.sample:
                when = "after" if skew > 0 else "before"
                yield _at(burst, f"the burst starts {abs(skew)} sample(s) {when} that of track 0")


def _level(step: Step) -> Level | None:
    name = step.input.level
    return level_named(name) if name and step.payload.bursts else None


_TABLES = "Tables 7 to 9"


@_OF_PAYLOAD.add("st2116.level-length", _TABLES, "No burst is longer than the level allows.")
def _level_length(step: Step) -> Iterator[Hit]:
    if level := _level(step):
        burst = max(step.payload.bursts, key=lambda burst: burst.samples)
        if burst.samples > level.length:
            message = f"the burst is {burst.samples:,} samples long"
            yield _at(burst, f"{message}; level {level.name} allows {level.length:,}")


@_OF_PAYLOAD.add("st2116.level-tracks", _TABLES, "A payload has no more tracks than the level.")
def _level_tracks(step: Step) -> Iterator[Hit]:
    if (level := _level(step)) and (tracks := tracks_of(step.payload)) > level.tracks:
        yield Hit(f"the payload has {tracks} tracks; level {level.name} allows {level.tracks}")


@_OF_PAYLOAD.add(
    "st2116.level-bursts",
    _TABLES,
    "A payload has no more bursts in time than the level allows.",
)
def _level_bursts(step: Step) -> Iterator[Hit]:
    if (level := _level(step)) and (count := len(_slices(step.payload))) > level.bursts:
        yield Hit(
            f"the payload has {count} bursts in time; level {level.name} allows {level.bursts}"
        )


@_OF_PAYLOAD.add(
    "st2116.level-format",
    _TABLES,
    "The metadata is gzip at the levels with an X, and text at the others.",
)
def _level_format(step: Step) -> Iterator[Hit]:
    if (level := _level(step)) and step.payload.compressed != level.compressed:
        found, wanted = ("text", "gzip") if level.compressed else ("gzip", "text")
        yield Hit(f"the payload is {found}; level {level.name} has {wanted}")


@_OF_PAYLOAD.add("st2116.level-bits", _TABLES, "At every level, words have 24 bits.")
def _level_bits(step: Step) -> Iterator[Hit]:
    if (level := _level(step)) and step.payload.bits != 24:
        yield Hit(f"the words have {step.payload.bits} bits; level {level.name} has 24")


class _Sound:
    """The last payload of one burst in which nothing was found, but for its place and length."""

    def __init__(self, _: Input) -> None:
        self.words: object = None
        self.longest = 0


@also("st2116.reserved-bits", on="payload")
def _all(step: Step) -> list[Hit]:
    payload, sound = step.payload, step.input.shared(_Sound)
    if len(payload.bursts) != 1:
        return _OF_PAYLOAD.hits(step)
    _, _, samples, burst_info, _, *rest = payload.bursts[0]
    words = (burst_info, rest, payload.bits, payload.text_order, payload.frame_mode)
    if words == sound.words and samples <= sound.longest:
        return []
    if not (hits := _OF_PAYLOAD.hits(step)):
        sound.words, sound.longest = words, samples
    return hits
