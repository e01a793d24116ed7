"""The keywords that tools take as `**options`, each declared once: its type, its help and its flag.

A tool types them with `Unpack[Group]`, and its command gets the flags from `cli.options.flags`.
The annotations are read at run time, so they are not postponed here.
"""

import math
import re
import typing
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, TypedDict

from sadm.audio import AudioFormat
from sadm.audio.frame_rates import Rate
from sadm.carriers.registry import CARRIERS
from sadm.serial.profile import FLOWS, PROFILES, TIME_REFERENCES
from sadm.support.output import StrPath

if TYPE_CHECKING:
    from typing_extensions import Unpack as Unpack
else:  # Python 3.10 has none
    Unpack = getattr(typing, "Unpack", defaultdict(lambda: Any))


class Flag(NamedTuple):
    """A keyword on the command line. One of type bool is a switch."""

    metavar: str | None = None
    #: Where it is not the keyword with hyphens.
    name: str | None = None
    choices: Sequence[str] = ()
    any_case: bool = False
    #: The least and the most of a whole number.
    bounds: tuple[int, int | None] | None = None
    repeats: bool = False
    #: Makes the keyword's value from what was typed, or raises ValueError to say what is wrong.
    parse: Callable[[Any], object] | None = None


def _stream(text: str) -> int | str:
    return int(text) if text.isdecimal() and len(text) < 10 else text


def _raw(text: str) -> AudioFormat:
    match = re.fullmatch(r"(?:s(16|24|32)|f(32|64))le:([0-9]{1,9})(?::([0-9]{1,9}))?", text.lower())
    if not match:
        raise ValueError(
            f"{text!r} is not like s24le:16 or f32le:2:96000; "
            "the formats are s16le, s24le, s32le, f32le and f64le"
        )
    integer, real, channels, rate = match.groups()
    return AudioFormat(int(channels), int(rate or 48000), int(integer or real), bool(real))


def _counts(text: str) -> list[int]:
    if not all(count.isdecimal() and len(count) < 10 for count in text.split(",")):
        raise ValueError("give channel counts such as 8,8")
    return [int(count) for count in text.split(",")]


def _split(text: str) -> str | list[int]:
    try:
        return text if text == "mono" else [int(count) for count in text.split(",")]
    except ValueError:
        raise ValueError("give channel counts such as 6,2, or mono") from None


def _labels(texts: Sequence[str]) -> dict[str, dict[str, str]]:
    labels: dict[str, dict[str, str]] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise ValueError("give one such as language=en or APR_1002:content=DV")
        programme, _, item = name.rpartition(":")
        labels.setdefault(programme or "*", {})[item.replace("-", "_")] = value
    return labels


def _loudness(settings: Sequence[str]) -> dict[str | None, float]:
    values: dict[str | None, float] = {}
    for setting in settings:
        id, _, number = setting.rpartition("=")
        key = id.strip().upper() or None
        try:
            value = float(number)
        except ValueError:
            raise ValueError(f"{setting!r} is not like -23 or APR_1001=-23") from None
        if values.setdefault(key, value) != value:
            raise ValueError(f"two values are given for {key or 'the rest'}")
    return values


def _settings(settings: Sequence[str], example: str) -> Iterator[tuple[str, str]]:
    for setting in settings:
        name, _, value = setting.rpartition("=")
        if not name or not value:
            raise ValueError(f"{setting!r} is not like {example}")
        yield name, value


def _number(text: str) -> float:
    with suppress(ValueError):
        if math.isfinite(number := float(text)):
            return number
    raise ValueError(f"{text!r} is not a number")


def _gains(settings: Sequence[str]) -> dict[str, float]:
    return {sound: _number(value) for sound, value in _settings(settings, "AO_1002=3")}


def _offsets(settings: Sequence[str]) -> dict[str, dict[str, float]]:
    offsets: dict[str, dict[str, float]] = {}
    for name, value in _settings(settings, example := "AO_1002:azimuth=-20"):
        sound, _, axis = name.rpartition(":")
        if not sound:
            raise ValueError(f"{name!r} names no axis, as {example} does")
        offsets.setdefault(sound, {})[axis.lower()] = _number(value)
    return offsets


def _switches(settings: Sequence[str]) -> dict[str, bool]:
    states = dict(_settings(settings, "AO_1002=off"))
    if not {*states.values()} <= {"on", "off"}:
        raise ValueError("a sound is on or off")
    return {sound: state == "on" for sound, state in states.items()}


class Reading(TypedDict, total=False):
    channel: Annotated[
        int | None,
        "Read the bursts on this channel, counted from 1.",
        Flag("N", bounds=(1, None), parse=lambda number: number - 1),
    ]
    carrier: Annotated[
        str | None,
        "What to read from a WAV file that holds several.",
        Flag(name="--from", choices=("axml", "bxml", "sxml", "st2116")),
    ]
    sdp: Annotated[StrPath | None, "The SDP that describes a capture.", Flag("FILE")]
    stream: Annotated[
        int | str | None,
        "In a capture, a stream's number in the list, its ADDRESS:PORT, address or port. "
        "In audio, the bursts' data stream number.",
        Flag("WHICH", parse=_stream),
    ]
    service: Annotated[
        int | None,
        "In a transport stream of several, the one to read, by its program_number.",
        Flag("N", bounds=(1, 65535)),
    ]
    raw: Annotated[
        AudioFormat | None,
        "The input is PCM with no header, such as s24le:16. The rate is 48000 unless given.",
        Flag("FORMAT:CHANNELS[:RATE]", parse=_raw),
    ]
    interface_widths: Annotated[
        Sequence[int] | None,
        "Where frames have several interfaces, the channels of each, such as 8,8.",
        Flag("N,N", parse=_counts),
    ]


class Flow(TypedDict, total=False):
    flow: Annotated[
        str | None, "The kind of flow. By default full, or the input's own.", Flag(choices=FLOWS)
    ]
    time: Annotated[str | None, "The time reference.", Flag(choices=TIME_REFERENCES)]


class Bursts(TypedDict, total=False):
    level: Annotated[
        str | None,
        "Bursts: the ST 2116 level. By default the smallest with gzip that holds every frame.",
        Flag("LEVEL"),
    ]
    bits: Annotated[int | None, "Bursts: the word size (24).", Flag("[16|20|24]")]
    text_order: Annotated[
        str | None,
        "Bursts: the order of characters in a word of plain text (table5).",
        Flag(choices=("table5", "msb")),
    ]
    offset: Annotated[
        int | None,
        "Bursts: how far into its frame each one starts (0).",
        Flag("SAMPLES", bounds=(0, None)),
    ]


class Files(TypedDict, total=False):
    timecode: Annotated[
        str | None,
        "WAV and MXF: that of the first sample, such as 10:00:00:00, or 10:00:00;00 for drop "
        "frame. By default the input's.",
        Flag("TC"),
    ]
    wav_form: Annotated[
        str | None,
        "WAV: this form at any size. By default RIFF, and past 4 GB BW64 or the input's RF64.",
        Flag(choices=("bw64", "rf64"), any_case=True),
    ]
    wrapping: Annotated[
        str | None,
        "MXF: the audio in one piece, as IMF has it (clip), or frame by frame.",
        Flag(choices=("clip", "frame")),
    ]
    split: Annotated[
        Sequence[int] | Literal["mono"] | None,
        "MXF: the number of channels in each sound track. By default there is one track.",
        Flag("N,N...|mono", parse=_split),
    ]
    labels: Annotated[
        Mapping[str, Mapping[str, str]] | None,
        "MXF: set language, title, title-version, content, use-class, soundfield or group "
        "in the label of one programme, or of all. May be repeated.",
        Flag("[ID:]ITEM=VALUE", name="--label", repeats=True, parse=_labels),
    ]
    profile_labels: Annotated[
        Sequence[str] | None,
        "MXF: a profile's label, in place of those that the ADM gives. May be repeated.",
        Flag("UL", name="--profile-label", repeats=True),
    ]
    alignment_level: Annotated[
        int | None,
        "MXF: the reference alignment level. ST 2127 files give -20 by default.",
        Flag("DBFS"),
    ]
    gzip: Annotated[bool | None, "ST 2127: compress each frame's XML.", Flag()]
    destination: Annotated[
        str | None,
        "Captures: the address written in the packets (233.252.0.1:5004). Nothing is sent.",
        Flag("ADDRESS:PORT"),
    ]
    payload_type: Annotated[
        int | None, "ST 2110: the RTP payload type, 96 to 127 (98).", Flag("N", bounds=(96, 127))
    ]
    pcapng: bool | None


class Subframes(TypedDict, total=False):
    packet_time: Annotated[
        float | None,
        "ST 2110-31: 1, 0.125 or 0.083. By default the longest that fits a packet.",
        Flag("MS"),
    ]


class Writing(Bursts, Files, Subframes):
    """The keywords of the carriers' writers."""


# What each tool takes beyond the keywords that its signature names.
class Opening(Reading, total=False):
    live: bool


class Sending(Reading, Bursts, Subframes): ...


class Converting(Reading, Writing): ...


class Conforming(Converting, Flow): ...


class Authoring(Flow, Writing, total=False):
    frame_rate: Annotated[
        Rate | None,
        "Such as 25, 29.97 or 30000/1001. By default 25, or the input's own.",
        Flag("RATE"),
    ]
    audio: Annotated[StrPath | None, "Take the audio from this file.", Flag("FILE")]


class Recording(Authoring, total=False):
    to: Annotated[
        str | None,
        f"{', '.join(CARRIERS)}. By default the output's name decides.",
        Flag("CARRIER", choices=tuple(CARRIERS)),
    ]
    profile: Annotated[str | None, "Cut the frames as BS.2168 has it.", Flag(choices=PROFILES)]


class Editing(Reading, Recording): ...


class Every(Reading, Recording, total=False):
    """All that `sadm.convert` takes."""

    picture: Annotated[
        StrPath | None,
        "MXF: keep all of this file but its sound. It may be the input itself.",
        Flag("VIDEO.mxf"),
    ]
    force: Annotated[bool, "Replace the output if it exists.", Flag()]


# Keywords that the signatures name, and whose flags several commands share.
class Repairs(TypedDict, total=False):
    lossy: Annotated[bool, "Let --profile change the sound, and interaction.", Flag()]
    loudness: Annotated[
        float | Mapping[str | None, float] | None,
        "The loudness of a programme, content or object; with no ID, of each that has none.",
        Flag("[ID=]LUFS", repeats=True, parse=_loudness),
    ]


SAMPLE_FORMATS = ("s16", "s24", "s32", "f32")


class Listening(TypedDict, total=False):
    programme: Annotated[
        str | None, "By ID or name. By default, that with the lowest ID.", Flag("ID")
    ]
    choose: Annotated[
        Sequence[str],
        "One of some complementary objects, by ID, name or language. May be repeated.",
        Flag("OPTION", repeats=True),
    ]
    preset: Annotated[str | None, "A preset, by ID or name.", Flag("NAME")]
    gain_db: Annotated[
        Mapping[str, float] | None,
        "Change the level of a sound that allows it. May be repeated.",
        Flag("SOUND=DB", name="--sound-gain", repeats=True, parse=_gains),
    ]
    offset: Annotated[
        Mapping[str, Mapping[str, float]] | None,
        "Move a sound that allows it. May be repeated.",
        Flag("SOUND:AXIS=N", name="--sound-offset", repeats=True, parse=_offsets),
    ]
    on: Annotated[
        Mapping[str, bool] | None,
        "Turn a sound that allows it on or off. May be repeated.",
        Flag("SOUND=on|off", name="--turn", repeats=True, parse=_switches),
    ]
    importance: Annotated[
        int, "Leave out the objects that are less important.", Flag("N", bounds=(0, 10))
    ]
    gain: Annotated[float, "For the whole render.", Flag("DB")]
    sample_format: Annotated[
        str, "Of the output (s24). f32 cannot clip.", Flag(choices=SAMPLE_FORMATS)
    ]


class Network(TypedDict, total=False):
    duration: Annotated[float | None, "Stop after this long.", Flag("SECONDS")]
    multicast: Annotated[bool, "Allow the address to be a multicast group.", Flag()]
    interface: Annotated[
        str | None,
        "Multicast: the interface, by its address for IPv4 and by its name for IPv6. "
        "To listen on two paths, one or FIRST,SECOND.",
        Flag("WHICH"),
    ]


def flag(keyword: str, hints: Mapping[str, Any] = Every.__annotations__) -> str:
    """An option's name on the command line."""
    declared = getattr(hints.get(keyword), "__metadata__", None)
    return (declared and declared[1].name) or "--" + keyword.replace("_", "-")
