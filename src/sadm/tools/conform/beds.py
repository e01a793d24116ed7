"""Channel-based objects: a common pack of BS.2168 Table 16, or else fixed objects."""

from __future__ import annotations

import functools
import re

from sadm import adm
from sadm.adm import common
from sadm.rules.bs2168 import emission
from sadm.tools.conform import controls
from sadm.tools.conform.job import Item, Job, Sound, Speaker

_LFE, _SECOND_LFE = "LFE1", "LFE2"
_LFE_LABELS = {_LFE, _SECOND_LFE, "LFE", "LFEL", "LFER"}
#: BS.2127 §6.3: a channel with a low-pass at or under this is LFE.
_LFE_HERTZ = 200
_URN = re.compile("^urn:itu:bs:2051:[0-9]+:speaker:")


def _labels(channel: adm.ChannelFormat) -> list[str]:
    """Without the ITU's URN. With any other prefix a label means nothing to a renderer."""
    return [_URN.sub("", label) for label in channel.blocks[0].speaker_labels]


@functools.cache
def _labelled() -> dict[str, adm.Polar]:
    """Where the label of each polar common definition puts it."""
    found = (common.get(id) for id in common.all_ids() if id.startswith("AC_000100"))
    channels = [one for one in found if isinstance(one, adm.ChannelFormat)]
    return {_labels(one)[0]: adm.Polar(*one.blocks[0].position or ()) for one in channels}


def _is_marked_lfe(channel: adm.ChannelFormat) -> bool:
    """Whether a BS.2127 renderer takes it for LFE. `_place` takes more hints."""
    cuts = {one.type: one.value or 0 for one in channel.frequencies}
    is_low = cuts.keys() == {"lowPass"} and cuts["lowPass"] <= _LFE_HERTZ
    return is_low or not _LFE_LABELS.isdisjoint(_labels(channel))


def _place(channel: adm.ChannelFormat) -> str | adm.Polar | adm.Cartesian | None:
    """Which loudspeaker a channel is for. Its label counts first, as in a renderer."""
    labels = _labels(channel)
    low = (one.value or 0 for one in channel.frequencies if one.type == "lowPass")
    if any(hertz <= _LFE_HERTZ for hertz in low) or any("LFE" in one.upper() for one in labels):
        return _SECOND_LFE if {"LFE2", "LFER"}.intersection(labels) else _LFE
    for label in labels:
        if label in _labelled():
            return _labelled()[label]
    place = channel.blocks[0].position
    return place and type(place)(*(round(value, 2) for value in place))


def _key(channel: adm.ChannelFormat) -> tuple[object, ...]:
    place = _place(channel)
    return type(place), place  # a polar and a Cartesian tuple can be equal


@functools.cache
def _layout(id: str) -> dict[tuple[object, ...], str]:
    pack = common.get(id)
    assert isinstance(pack, adm.PackFormat)
    return {_key(channel): channel.id for channel in pack.all_channel_formats()}


def _is_plain(sound: Sound) -> bool:
    """Whether a common definition can say all that its blocks do, the gain apart."""
    locks = (axis.screen_edge_lock for axis in sound.channel.blocks[0].coordinates)
    return len({move.values for move in sound.moves}) == 1 and not any(locks)


def _common_part(sounds: list[Sound]) -> tuple[str, list[Sound]] | None:
    """The largest common pack whose channels are all here at one gain, in the pack's order."""
    gain = sounds[0].moves[0].values.gain
    usable = (one for one in sounds if _is_plain(one) and one.moves[0].values.gain == gain)
    by_key = {_key(sound.channel): sound for sound in usable}
    own = sounds[0].pack.id
    if own in emission.PACKS and _layout(own).keys() == by_key.keys():
        fitting = [own]
    else:
        fitting = [id for id in emission.PACKS if _layout(id).keys() <= by_key.keys()]
    id = max(fitting, key=lambda id: len(_layout(id)), default=None)
    return None if id is None else (id, [by_key[key] for key in _layout(id)])


def _make_bed(item: Item, id: str, sounds: list[Sound]) -> None:
    item.bed, item.packs = id, [sounds]
    for sound, channel in zip(sounds, _layout(id).values(), strict=True):
        sound.common = channel
    controls.scale(item, sounds[0].moves[0].values.gain)


def to_objects(job: Job, item: Item, why: str) -> None:
    """Let a bed's channels be written as objects that stay where their loudspeakers are."""
    job.change(
        "Table 16", f"turned loudspeaker channels into fixed objects: {why}", item.id, lossy=True
    )
    sounds = item.sounds()
    for sound in sounds:
        if item.bed:  # its gain went to the object
            controls.set_gain(sound, lambda _: 1.0)
        if sound.speaker and sound.speaker.lfe:
            message = "an LFE channel that became an object plays on the main loudspeakers"
            job.change("Table 20", message, item.id, lossy=True)
        sound.common = None
    item.bed = None


def list_new_lfe(job: Job, sound: Sound) -> None:
    """For a channel that goes into a common pack."""
    if sound.speaker and sound.speaker.lfe and not _is_marked_lfe(sound.channel):
        message = "made an LFE channel of one that a BS.2127 renderer does not take for LFE"
        job.change("Table 16", message, sound.channel.id, lossy=True)


def match_one(job: Job, item: Item) -> None:
    (sounds,) = item.packs
    for sound in sounds:
        sound.speaker = Speaker(lfe=isinstance(_place(sound.channel), str))
    id, part = _common_part(sounds) or ("", [])
    for sound in part:
        list_new_lfe(job, sound)
    if len(part) == len(sounds):
        _make_bed(item, id, part)
        if not sounds[0].pack.is_common or sounds[0].pack.id != id:
            job.change("Table 16", f"matched a bed to {id} ({emission.PACKS[id]})", item.id)
        return
    loose = item
    # Only a bed can have an LFE channel, so the part that holds it stays one.
    if any(sound.speaker and sound.speaker.lfe for sound in part) and not job.is_bound(item):
        bed, loose = item.piece(), item.piece([sound for sound in sounds if sound not in part])
        _make_bed(bed, id, part)
        item.packs, item.parts = [], [bed, loose]
        message = f"kept the channels of {id} ({emission.PACKS[id]}) as a bed"
        job.change("Table 16", message, item.id, lossy=True)
    to_objects(job, loose, "no common pack holds them")


def match(job: Job) -> None:
    for item in job.items():
        if item.packs and item.packs[0][0].pack.type == "DirectSpeakers":
            match_one(job, item)
