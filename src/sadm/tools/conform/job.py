"""What the steps work on: a document's outline as plain objects, and the list of changes.

An object that is nested in two places is read twice, and a channel once for each track that
carries it, so a step can change one without touching another.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple

from sadm import adm
from sadm.errors import ConformError
from sadm.rules.bs2168 import emission
from sadm.tools.conform.moves import Move as Move, Moves, Values as Values
from sadm.tools.conform.spellings import Spellings

if TYPE_CHECKING:
    from sadm.audio import Audio
    from sadm.tools.conform.whole_flow import WholeFlow
    from sadm.tools.loudness.lacking import Measured

#: The highest importance, which is also that of an element that gives none.
MOST_IMPORTANT = 10
_SHOWN_IDS = 6


def listed(ids: Iterable[str]) -> str:
    ids = list(ids)
    more = f" and {len(ids) - _SHOWN_IDS} more" if len(ids) > _SHOWN_IDS else ""
    return ", ".join(ids[:_SHOWN_IDS]) + more


@dataclass(frozen=True)
class Change:
    """One kind of change, however many elements it was made to."""

    #: Such as `BS.2168 Table 24`.
    clause: str
    message: str
    #: True if it changes the sound, or what a listener can do with it.
    lossy: bool = False
    #: IDs, as the input has them.
    elements: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "elements": list(self.elements)}

    def _listed(self) -> str:
        return listed(self.elements)

    def __str__(self) -> str:
        where = f": {self._listed()}" if self.elements else ""
        return f"{'lossy: ' if self.lossy else ''}{self.message}{where} [{self.clause}]"


class _Place(Change):
    """Where objects went. It is there to name each of them."""

    def _listed(self) -> str:
        return ", ".join(self.elements)


class Refusal(ConformError):
    """What stands in the way. `changes` are those that had been worked out by then."""

    changes: tuple[Change, ...] = ()


class Speaker(NamedTuple):
    lfe: bool


@dataclass(eq=False)
class Sound:
    """A channel of an object, and the track that carries it."""

    pack: adm.PackFormat
    channel: adm.ChannelFormat
    #: The audioTrackUID, and the audio's channel. None for a silent track.
    uid: adm.TrackUID | None
    track: int | None
    moves: Moves
    #: When its object ends.
    stop: int
    importance: int
    #: Where it came from a bed: its loudspeaker.
    speaker: Speaker | None = None
    #: Where it stays in a bed: the common definition that it takes.
    common: str | None = None
    #: The times at which its track must be silent, because no block can say so.
    hushed: list[tuple[int, int]] = field(default_factory=list)


@dataclass(eq=False)
class Item:
    """An audioObject. `element` is a loose copy, whose references are written afresh."""

    element: adm.Object
    #: The ID in the input, or that of the object that it is a piece of.
    id: str
    #: One list for each pack.
    packs: list[list[Sound]] = field(default_factory=list)
    parts: list[Item] = field(default_factory=list)
    #: The pack of Table 16, for a bed.
    bed: str | None = None

    def piece(self, sounds: list[Sound] | None = None) -> Item:
        """A new object that plays some of this one's channels."""
        element = adm.Object(name=self.element.name, interact=False)
        if self.element.has("importance"):
            element.importance = self.element.importance
        return Item(element, self.id, [sounds] if sounds else [])

    def walk(self) -> Iterator[Item]:
        yield self
        for part in self.parts:
            yield from part.walk()

    def sounds(self) -> list[Sound]:
        return [sound for item in self.walk() for pack in item.packs for sound in pack]


@dataclass(eq=False)
class Entry:
    """An audioContent."""

    element: adm.Content
    #: The ID in the input; "" for one that was supplied.
    id: str
    items: list[Item]
    #: Whether it stands for all that the input's content did.
    whole: bool = True

    @property
    def label(self) -> str:
        """The ID that a user knows it by. One that is new goes by its object's."""
        return self.id if self.whole and self.id else self.items[0].id or self.id


@dataclass(eq=False)
class Show:
    """An audioProgramme."""

    element: adm.Programme
    id: str
    entries: list[Entry]
    #: The alternativeValueSets that it picks, by their keys in the input.
    sets: list[str] = field(default_factory=list)

    @property
    def label(self) -> str:
        return self.id

    def items(self) -> list[Item]:
        return [item for entry in self.entries for item in entry.items]

    def picked(self, item: Item) -> adm.AlternativeValueSet | None:
        own = {one.key: one for one in item.element.alternative_value_sets}
        return next((own[key] for key in self.sets if key in own), None)


class Job:
    def __init__(
        self, document: adm.Document, audio: Audio | None, level: int, lossy: bool
    ) -> None:
        #: The input, or a copy with fewer programmes. It is never changed.
        self.document = document
        self.audio = audio
        self.level = level
        #: Whether changes to the sound are allowed.
        self.lossy = lossy
        self.limits = emission.LIMITS[level]
        self.shows: list[Show] = []
        #: The complementary groups, each with its default first.
        self.groups: list[list[Item]] = []
        #: The downmix matrices, each with its channels: loose copies.
        self.matrices: list[tuple[adm.PackFormat, list[adm.ChannelFormat]]] = []
        #: The tracks of objects that were dropped.
        self.spare: set[int | None] = set()
        #: The tracks of objects that only other programmes play.
        self.unwanted: set[int] = set()
        #: Whether the output's tracks are not where the input's were.
        self.is_rerouted = False
        #: The sounds that are dialogue, where that has to stay apart from the rest.
        self.dialogue: set[Sound] = set()
        #: Ticks in a second: enough to hold every time in the document, and every sample.
        self.unit = 10**9
        #: The length of the programme in ticks, and of its audio in samples.
        self.end = 0
        self.samples = 0
        #: The seconds that a flow lasts, where there is no audio to say.
        self.flow_length = Fraction(0)
        #: What has been measured, here or over a longer time; or why it could not be.
        self.measured: dict[str, Measured | str] = {}
        #: Set where this is a part of a flow.
        self.whole_flow: WholeFlow | None = None
        #: How the input spells its times, and the gains that it gives in dB.
        self.times = Spellings()
        self.decibels: dict[float, float] = {}
        #: What is to be said of the output, if there is one.
        self.warnings: list[str] = []
        #: The names of the other profiles that the output still claims.
        self.claims: set[str] = set()
        #: The objects whose packs the profile lacks, and which are to be rendered.
        self.rendered: set[adm.Object] = set()
        #: By a channel's key, what its blocks say that is heard and that the profile lacks.
        self.dropped: dict[str, set[str]] = {}
        self._changes: dict[tuple[str, str, bool], dict[str, None]] = {}
        self._places: set[str] = set()
        self._obstacles: dict[str, dict[str, None]] = {}

    @property
    def sample_rate(self) -> int:
        return self.audio.format.sample_rate if self.audio else 48000

    @property
    def shortest(self) -> int:
        """The least that a block may last."""
        return self.unit * emission.SHORTEST_MS // 1000

    def ticks(self, seconds: Fraction) -> int:
        return round(seconds * self.unit)

    def seconds(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.unit)

    def sample(self, ticks: int) -> int:
        """The first at or after a time."""
        return -(-ticks * self.sample_rate // self.unit)

    def entries(self) -> list[Entry]:
        return list(dict.fromkeys(entry for show in self.shows for entry in show.entries))

    def tops(self) -> list[Item]:
        """The objects that contents refer to."""
        return list(dict.fromkeys(item for entry in self.entries() for item in entry.items))

    def items(self) -> list[Item]:
        return [item for top in self.tops() for item in top.walk()]

    def sounds(self) -> list[Sound]:
        return [sound for top in self.tops() for sound in top.sounds()]

    def moving(self) -> list[Sound]:
        """The sounds that are written as channels of the Objects type."""
        return [sound for sound in self.sounds() if sound.common is None]

    def is_bound(self, item: Item) -> bool:
        """Whether a listener or a programme acts on the object as a whole."""
        element = item.element
        chosen = any(item in group for group in self.groups)
        return chosen or element.interact or bool(element.alternative_value_sets)

    def change(self, clause: str, message: str, *ids: str, lossy: bool = False) -> None:
        """List a change. A lossy one is made like any other, and refused at the end."""
        clause = clause if clause.startswith("BS.") else f"BS.2168 {clause}"
        self._changes.setdefault((clause, message, lossy), {}).update(dict.fromkeys(ids))

    def place(self, message: str, *ids: str, lossy: bool = False) -> None:
        """List where objects went."""
        self._places.add(message)
        self.change("§2.3", message, *ids, lossy=lossy)

    def forget(self, ids: set[str]) -> None:
        """Take back what was listed of these elements."""
        keys = set(map(adm.ids.key, ids))
        for change, old in list(self._changes.items()):
            self._changes[change] = {id: None for id in old if adm.ids.key(id) not in keys}
            if old and not self._changes[change]:
                del self._changes[change]

    def changes(self) -> list[Change]:
        return [
            (_Place if key[1] in self._places else Change)(*key, tuple(filter(None, ids)))
            for key, ids in self._changes.items()
        ]

    def include(self, other: Job) -> None:
        """Take on the account of a job that did a part of this one."""
        for key, ids in other._changes.items():
            self._changes.setdefault(key, {}).update(ids)
        self.warnings += [one for one in other.warnings if one not in self.warnings]
        self.spare |= other.spare
        self.claims |= other.claims
        self._places |= other._places
        self.is_rerouted |= other.is_rerouted

    def refuse(self, message: str, *ids: str) -> None:
        """Note what stands in the way, and go on, so that the user learns all of it at once."""
        self._obstacles.setdefault(message, {}).update(dict.fromkeys(ids))

    def stop_if_refused(self) -> None:
        if self._obstacles:
            lines = [f"the input cannot be made to meet {emission.name(self.level)}:"]
            for message, ids in self._obstacles.items():
                lines.append(f"  {listed(ids)}: {message}" if ids else f"  {message}")
            refusal = Refusal("\n".join(lines))
            refusal.changes = tuple(self.changes())
            raise refusal
