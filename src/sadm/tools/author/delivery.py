"""What is to be made: the one description that a plan gives, and that guessing gives too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from sadm.tools.author.layouts import Layout
from sadm.tools.author.stems import Slot

#: Language code to text.
Labels = Mapping[str, str]
#: (class, value)
Tags = Sequence[tuple[str, str]]


class Gain(NamedTuple):
    value: float
    in_db: bool


class Interaction(NamedTuple):
    on_off: bool
    #: In dB.
    gain: tuple[float, float] | None
    position: Mapping[str, tuple[float, float]]


class Values(NamedTuple):
    """What an audioObject has, and an alternativeValueSet can replace."""

    gain: Gain | None = None
    mute: bool | None = None
    offset: Mapping[str, float] | None = None
    interaction: Interaction | None = None


class Point(NamedTuple):
    """Where an object is at a time, and what it is like there."""

    time: Fraction
    #: By the names of the block's coordinates and sub-elements, in order.
    state: tuple[tuple[str, float | Gain], ...]
    jump: bool = False


class Downmix(NamedTuple):
    name: str
    source: Layout
    target: Layout
    #: For each channel of the target, the gain of each source channel that it takes.
    gains: Sequence[Mapping[int, Gain]]


@dataclass(eq=False)
class Sound:
    """An audioObject: a bed with a layout, an object with a path, or a group with members."""

    name: str
    slots: Sequence[Slot] = ()
    layout: Layout | None = None
    downmix: Downmix | None = None
    path: Sequence[Point] = ()
    members: Sequence[Sound] = ()
    start: Fraction | None = None
    end: Fraction | None = None
    importance: int | None = None
    values: Values = field(default_factory=Values)
    alternatives: Mapping[str, Values] = field(default_factory=dict)
    tags: Tags = ()
    # The rest goes into its audioContent.
    language: str | None = None
    labels: Labels = field(default_factory=dict)
    #: The value of `dialogue`, and of its kind attribute.
    kind: tuple[int, int] | None = None
    loudness: Mapping[str, float] = field(default_factory=dict)


class Choice(NamedTuple):
    """Complementary objects. The first is the default, and leads the group."""

    options: Sequence[Sound]
    labels: Labels


@dataclass(eq=False)
class Programme:
    name: str
    sounds: Sequence[Sound]
    language: str | None = None
    labels: Labels = field(default_factory=dict)
    loudness: Mapping[str, float] = field(default_factory=dict)
    alternatives: Mapping[Sound, str] = field(default_factory=dict)
    tags: Tags = ()


class Preset(NamedTuple):
    """A programme and the sounds that play in it together (BS.2388 §3.13.2)."""

    name: str
    programme: Programme
    sounds: Sequence[Sound]
    tags: Tags


class Delivery(NamedTuple):
    sounds: Sequence[Sound]
    programmes: Sequence[Programme]
    choices: Sequence[Choice] = ()
    downmixes: Sequence[Downmix] = ()
    presets: Sequence[Preset] = ()
    #: The clock time of the first sample.
    start: Fraction | None = None
    profile: str | None = None
