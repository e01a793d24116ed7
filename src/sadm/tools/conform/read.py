"""The input's outline: what its programmes play, and on which tracks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import TypeVar

from sadm import adm, limits
from sadm.adm import ambiguous_pack, ids
from sadm.adm.lists import References
from sadm.tools.conform.job import MOST_IMPORTANT, Entry, Item, Job, Show, Sound
from sadm.tools.conform.moves import OPEN
from sadm.tools.conform.read_blocks import Reader
from sadm.tracks import Track

_T = TypeVar("_T", bound=adm.Identified)

_CANNOT = {
    "HOA": "HOA content cannot conform; conform --lossy --bed LAYOUT renders it to a bed",
    "Binaural": "binaural content cannot conform; conform --programme ID keeps other programmes",
    "Matrix": "matrix-coded content cannot conform; conform --lossy --bed LAYOUT decodes it",
}
#: No block is written in fewer.
_BLOCK_BYTES = 250


def _targets(job: Job, references: References[_T], owner: adm.Identified) -> list[_T]:
    found = list(references)
    if len(found) < len(references.ids):
        job.change("§2.1", "removed references to elements that do not exist", owner.id)
    return found


def _channels(job: Job, pack: adm.PackFormat) -> Iterator[tuple[adm.ChannelFormat, int]]:
    """A pack's channels, each with the least importance on the way to it (BS.2388 §3.12.2)."""
    least: dict[adm.PackFormat, int] = {}
    for one in pack.all_pack_formats():
        own = MOST_IMPORTANT if one.importance is None else one.importance
        importance = min(own, least.get(one, MOST_IMPORTANT))
        least.update(dict.fromkeys(one.pack_formats, importance))
        if any(len(refs) < len(refs.ids) for refs in (one.channel_formats, one.pack_formats)):
            job.refuse("the pack refers to a channel or pack that is not defined", one.id)
        yield from ((channel, importance) for channel in one.channel_formats)


class _Outline:
    def __init__(self, job: Job, tracks: Sequence[Track]) -> None:
        self.job, self.document = job, job.document
        self.tracks = {ids.key(track.uid): track for track in reversed(tracks)}
        objects = list(self.document.objects)
        times = [time for one in objects for time in (one.start, one.duration) if time]
        self.blocks = Reader(job, times)
        self.tops: dict[adm.Object, Item] = {}
        self.entries: dict[adm.Content, Entry] = {}
        self.read: dict[adm.Object, list[Item]] = {}
        self.count = self.moves = 0

    def grow(self, moves: int = 0) -> None:
        """Count an object or a channel: a few references can ask for very many copies."""
        self.count, self.moves = self.count + 1, self.moves + moves
        limits.check("channels", self.count // 2, "a track for each use of each object")
        limits.check("xml_bytes", self.moves * _BLOCK_BYTES, "blocks for each use of each object")

    def top(self, element: adm.Object) -> Item:
        if element not in self.tops:
            self.tops[element] = self.item(element, ())
        return self.tops[element]

    def item(self, element: adm.Object, above: tuple[adm.Object, ...]) -> Item:
        self.grow()
        limits.check("reference_depth", len(above), f"the nesting of {element.where}")
        item = Item(element.copy(), element.id, self.packs(element))
        self.read.setdefault(element, []).append(item)
        for part in _targets(self.job, element.objects, element):
            if part in (*above, element):
                self.job.refuse("the object contains itself; remove one of the references", part.id)
                self.job.stop_if_refused()
            item.parts.append(self.item(part, (*above, element)))
        if element.start is not None or element.duration is not None:
            item.element.update(start=None, duration=None)
            self.job.change("Table 8", "moved objects' start and duration into blocks", element.id)
        return item

    def uid(self, id: str) -> adm.TrackUID:
        """A UID with direct references, whether the XML gives them or only `chna` does."""
        uid, track = self.document.get(id, adm.TrackUID), self.tracks.get(ids.key(id))
        carried = self.document.get(uid.track_format_id if uid else "") or (
            self.document.get(track.format_ref) if track else None
        )
        if isinstance(carried, adm.TrackFormat):
            stream = carried.find_stream_format()
            if (stream or carried).format_definition not in (None, "PCM"):
                self.job.refuse("the track holds coded audio; decode it to PCM first", id)
            carried = stream.channel_format if stream else None
        direct = uid.copy() if uid else adm.TrackUID(id=id)
        if not (direct.channel_format_id and direct.pack_format_id):
            self.job.change("Table 26", "made audioTrackUIDs name their channel and pack", id)
        if not direct.channel_format_id and isinstance(carried, adm.ChannelFormat):
            direct.channel_format_id = carried.id
        if not direct.pack_format_id and track and track.pack_ref:
            direct.pack_format_id = track.pack_ref
        direct.track_format = None
        if track is None:
            self.job.refuse("no track carries this audioTrackUID; add it to chna", id)
        return direct

    def packs(self, element: adm.Object) -> list[list[Sound]]:
        """Deal the object's tracks to the channels of its packs."""
        job, named = self.job, element.track_uids.ids
        if element in job.rendered:
            return []
        limits.check("channels", len(named), f"the tracks of {element.where}")
        uids = [self.uid(id) for id in named if ids.key(id) != ids.SILENT_UID]
        silent = len(named) - len(uids)
        pack_ids = element.pack_formats.ids or list({uid.pack_format_id: 0 for uid in uids})
        waiting: dict[str, list[adm.TrackUID]] = {}
        for one in uids:
            waiting.setdefault(ids.key(one.channel_format_id), []).append(one)
        packs = []
        for id in pack_ids:
            pack = self.document.get(id, adm.PackFormat)
            if pack and pack.is_common and ambiguous_pack.means_4_5_1(id, _carried(uids, id)):
                pack = self.document.get(ambiguous_pack.PACK_4_5_1, adm.PackFormat)
                message = f"took {ambiguous_pack.PACK} as 4+5+1, as libadm and the EBU renderer do"
                job.change("Table 16", message, element.id)
            if pack is None or pack.type not in ("DirectSpeakers", "Objects"):
                unknown = "its pack is not defined, or is not of a type that the profile has"
                job.refuse(_CANNOT.get((pack and pack.type) or "", unknown), element.id)
                return []
            sounds = []
            for channel, importance in _channels(job, pack):
                uid = _carrier(waiting.get(channel.key) or waiting.get("") or [], pack)
                if uid is None and (silent := silent - 1) < 0:
                    job.refuse("a channel of its pack has no audioTrackUID", element.id)
                sounds.append(self.sound(element, pack, channel, uid, importance))
            packs.append(sounds)
        if any(waiting.values()):
            job.refuse("one of its audioTrackUIDs carries no channel of its packs", element.id)
        return [sounds for sounds in packs if sounds]

    def sound(
        self,
        element: adm.Object,
        pack: adm.PackFormat,
        channel: adm.ChannelFormat,
        uid: adm.TrackUID | None,
        importance: int,
    ) -> Sound:
        job, moves = self.job, self.blocks.moves(channel)
        self.grow(len(moves))
        if not moves or channel.type != pack.type:
            job.refuse("the channel has no blocks, or is not of its pack's type", channel.id)
        if min(element.start or 0, element.duration or 0) < 0:
            job.refuse("its start or duration is negative; correct it", element.id)
        start = job.ticks(element.start or Fraction(0))
        stop = OPEN if element.duration is None else start + job.ticks(element.duration)
        if start:
            moves = moves.holding(start)
            moves = moves.retimed(starts=moves.starts + start, ends=moves.ends + start)
        track = self.tracks.get(uid.key) if uid else None
        channel_index = track.channel if track else None
        return Sound(pack, channel, uid, channel_index, moves, stop, importance)

    def entry(self, content: adm.Content) -> Entry:
        if content not in self.entries:
            items = [self.top(one) for one in _targets(self.job, content.objects, content)]
            self.entries[content] = Entry(content.copy(), content.id, items)
        return self.entries[content]

    def supplied_entry(self, element: adm.Object) -> Entry:
        self.job.change("§2.1.5", "supplied an audioContent", element.id)
        return Entry(adm.Content(name=element.name), "", [self.top(element)])

    def shows(self) -> Iterator[Show]:
        for programme in self.document.programmes:
            if contents := _targets(self.job, programme.contents, programme):
                sets = _targets(self.job, programme.alternative_value_sets, programme)
                for content in contents:
                    if own := _targets(self.job, content.alternative_value_sets, content):
                        sets += own
                        message = "moved contents' alternativeValueSetIDRefs to their programmes"
                        self.job.change("Table 7", message, content.id)
                entries, keys = list(map(self.entry, contents)), [one.key for one in sets]
                yield Show(programme.copy(), programme.id, entries, keys)

    def supplied_show(self) -> Show:
        """With no programme to choose among them, a renderer plays every object."""
        entries = list(map(self.entry, self.document.contents))
        objects = list(self.document.objects)
        nested = {part for one in objects for part in one.objects}
        entries += [
            self.supplied_entry(o) for o in objects if o not in nested and o not in self.read
        ]
        first = next(iter(self.document.programmes), None)
        programme = first.copy() if first else adm.Programme(id="APR_1001", name="Programme")
        message = "gave the programme the contents" if first else "supplied an audioProgramme"
        self.job.change("Table 2", message, programme.id)
        return Show(programme, programme.id, entries)

    def groups(self) -> Iterator[list[Item]]:
        found: list[set[adm.Object]] = []
        for leader in self.document.objects:
            others = _targets(self.job, leader.complementary_objects, leader)
            members = list(dict.fromkeys([leader, *others]))
            if len(members) < 2 or self.read.keys().isdisjoint(members):
                continue
            if any(group.issuperset(members) for group in found):
                self.job.change("Table 9", "left a complementary group one leader", leader.id)
                continue
            found.append(set(members))
            for member in members:  # one that only its leader refers to is offered beside it
                if member not in self.read and leader in self.read:
                    entry = self.supplied_entry(member)
                    for show in self.job.shows:
                        if any(self.read[leader][0] in top.walk() for top in show.items()):
                            show.entries.append(entry)
                if len(self.read.get(member, ())) > 1:
                    self.job.refuse("a complementary object is nested in two places", member.id)
            yield [self.read[member][0] for member in members if member in self.read]


def _carried(uids: list[adm.TrackUID], pack_id: str) -> Iterator[str]:
    """The channels of the UIDs that may belong to this pack."""
    keys = "", ids.key(pack_id)
    return (uid.channel_format_id for uid in uids if ids.key(uid.pack_format_id) in keys)


def _carrier(uids: list[adm.TrackUID], pack: adm.PackFormat) -> adm.TrackUID | None:
    """Take the first that names this pack, or else the first."""
    at = next((at for at, one in enumerate(uids) if ids.key(one.pack_format_id) == pack.key), 0)
    return uids.pop(at) if uids else None


def _measure_length(job: Job, decimal: bool) -> None:
    if job.audio is not None:
        job.samples = job.audio.samples or 0
        seconds = Fraction(job.samples, job.sample_rate)
        if decimal and 10**9 % seconds.denominator:  # not every reader knows times in samples
            seconds = round(seconds, 5)
        job.end = job.ticks(seconds)
    else:
        job.end = job.ticks(job.document.duration() or job.flow_length)
    for sound in job.sounds():
        sound.stop = min(sound.stop, job.end)
        if sound.moves and sound.moves[-1].end >= OPEN:
            sound.moves = sound.moves.retimed(-1, ends=max(sound.moves[-1].start, sound.stop))


def _is_matrix(element: adm.Element) -> bool:
    return isinstance(element, adm.PackFormat | adm.ChannelFormat) and element.type == "Matrix"


def _list_unused(job: Job, reached: set[adm.Identified]) -> None:
    """Nothing has to remove them: only what the outline holds is written."""
    used = {element.key for element in reached} | {ids.key(show.id) for show in job.shows}
    for sound in job.sounds():
        used.update(one.key for one in (sound.channel, sound.uid) if one)
        used.update(pack.key for pack in sound.pack.all_pack_formats())
    for element in job.document.elements():
        if isinstance(element, adm.TrackFormat | adm.StreamFormat):
            job.change("Table 2", "removed audioTrackFormats and audioStreamFormats", element.id)
        elif element.key not in used and not _is_matrix(element):
            job.change("§2.1.4 to §2.1.9", "removed elements that no programme uses", element.id)


def read(job: Job, tracks: Sequence[Track]) -> None:
    document = job.document
    counts = Counter(element.key for element in document.elements())
    for element in document.elements():
        if counts[element.key] > 1 and element.key:
            job.refuse("several elements have this ID; give each its own", element.id)
    outline = _Outline(job, tracks)
    job.shows = list(outline.shows()) or [outline.supplied_show()]
    job.groups = list(outline.groups())
    job.stop_if_refused()
    _list_unused(job, {*outline.read, *outline.entries})
    _measure_length(job, outline.blocks.decimal)
