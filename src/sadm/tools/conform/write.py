"""The outline as a document again, under the IDs of BS.2168 §2.2."""

from __future__ import annotations

import copy
import io
import os
import re
from collections.abc import Sequence
from itertools import count, filterfalse
from typing import NamedTuple

from lxml import etree

from sadm import adm
from sadm.adm import ids, xml
from sadm.adm.document import VERSION
from sadm.adm.tree import Tree
from sadm.rules.bs2168 import emission, tables
from sadm.rules.engine.nodes import Node
from sadm.tools.conform import extensions, retiming, stale, wording
from sadm.tools.conform.block_text import BlockWriter
from sadm.tools.conform.job import Item, Job, Sound
from sadm.tracks import Track

_FIRST = 0x1001


class Written(NamedTuple):
    xml: bytes
    #: The same, with long runs of blocks as `retiming.abridged` has them.
    abridged: bytes
    tracks: list[Track]


def _shell(node: xml.Node, inside: xml.Node) -> xml.Node:
    """A copy of the tree, with `inside` empty."""
    if node is not inside and node not in inside.iterancestors():
        return copy.deepcopy(node)
    new = etree.Element(node.tag, node.attrib, node.nsmap)
    if node is not inside:
        new.text = node.text
        new.extend([_shell(child, inside) for child in node])
    new.tail = node.tail
    return new


def _empty_document(job: Job) -> adm.Document:
    """The input's wrapper, with all that it holds beside the ADM."""
    old = job.document
    root = _shell(old._root, old._node)
    for comment in reversed(list(old._root.itersiblings(preceding=True))):
        root.addprevious(copy.deepcopy(comment))
    for comment in reversed(list(old._root.itersiblings())):
        root.addnext(copy.deepcopy(comment))
    document = adm.Document._from_tree(Tree(root))
    if root.text is None:
        document._indent = "  "
    if document.version != VERSION:
        document.version = VERSION
        job.change("Table 1", f"set the version to {VERSION}")
    wording.strip(job, document, "")
    extensions.place_strays(job, document)
    return document


def _claim(job: Job, document: adm.Document) -> None:
    ours = emission.PROFILE_VALUE, emission.PROFILE_NAME, emission.PROFILE_VERSION, str(job.level)
    given = [(one.text, one.name, one.version, one.level) for one in job.document.profiles]
    others = []
    for profile, one in zip(job.document.profiles, given, strict=True):
        if one[0] == ours[0] or one[1] == ours[1]:
            continue
        name = (profile.name or profile.text)[:64]
        if stale.is_atmos_claim(profile):
            job.change("§2.1.10", f'removed the claim to "{name}", which no longer holds')
        elif not all(one):
            job.change("§2.1.10", f'removed the claim to "{name}", which is incomplete')
        else:
            others.append(one)
    kept = list(dict.fromkeys([ours, *others]))
    if sorted(kept) != sorted(given):
        job.change("§2.1.10", f"claimed level {job.level} of the profile in the profileList")
    for text, name, version, level in kept:
        document.profiles.append(adm.Profile(text=text, name=name, version=version, level=level))


def _numbered(job: Job, old: Sequence[str], prefix: str, type: int = 0) -> list[str]:
    """An ID stays with the first that has it, if it is allowed. The others take free ones."""
    numbers = [
        id.value if id and id[:2] == (prefix, type) and id.value >= _FIRST else 0
        for id in map(ids.parse, old)
    ]
    unclaimed = set(numbers) - {0}
    free = filterfalse(frozenset(numbers).__contains__, count(_FIRST))
    new = []
    for id, number in zip(old, numbers, strict=True):
        if number in unclaimed:
            unclaimed.remove(number)
            new.append(id)
        else:
            new.append(str(ids.Id(prefix, type, next(free))))
            if id and not number:
                job.change("§2.2", "renumbered", id)
    return new


def _identify(job: Job, element: adm.Identified, id: str) -> None:
    """Give an element the one ID that it may have."""
    if ids.key(id) != element.key:
        if element.id:
            job.change("§2.2", "renumbered", element.id)
        _name_first(element, id)


def _name_first(element: adm.Identified, id: str) -> None:
    attributes = {element.FIELDS["id"].name: "", **element._node.attrib}
    element._node.attrib.clear()
    element._node.attrib.update(attributes)
    element.id = id


def _without_blocks(channel: adm.ChannelFormat) -> adm.ChannelFormat:
    node = etree.Element(channel._node.tag, channel._node.attrib)
    node.extend([copy.deepcopy(child.element) for child in Node(channel._node).children])
    return adm.ChannelFormat._over(node, None)


def _format(job: Job, element: adm.PackFormat | adm.ChannelFormat, id: str, type: str) -> None:
    old, was = element.id, (element.type_label, element.type_definition)
    element.type = type
    if was != (element.type_label, element.type_definition) and old[3:7] == id[3:7]:
        job.change("Tables 14 and 18", "set both typeLabel and typeDefinition", old)
    wording.name(job, element, old)
    wording.strip(job, element, old)
    _name_first(element, id)


def _objects_formats(job: Job, document: adm.Document) -> dict[Sound, tuple[str, str]]:
    """A pack and a channel for each sound that is no bed's. Gives their IDs."""
    sounds = job.moving()
    # What was a loudspeaker has no ID of the Objects type to keep or lose.
    old = [("", "") if one.speaker else (one.pack.id, one.channel.id) for one in sounds]
    packs = _numbered(job, [pack for pack, _ in old], "AP", emission.OBJECTS)
    channels = _numbered(job, [channel for _, channel in old], "AC", emission.OBJECTS)
    for sound, pack_id, channel_id in zip(sounds, packs, channels, strict=True):
        pack, channel = sound.pack.copy(), _without_blocks(sound.channel)
        if sound.speaker:
            pack, channel = adm.PackFormat(name=channel.name), adm.ChannelFormat(name=channel.name)
        pack.update(pack_formats=[], channel_formats=[channel_id])
        _format(job, pack, pack_id, "Objects")
        _format(job, channel, channel_id, "Objects")
        document.add(pack)
        document.add(channel)
    return dict(zip(sounds, zip(packs, channels, strict=True), strict=True))


def _matrices(job: Job, document: adm.Document) -> None:
    packs = _numbered(job, [pack.id for pack, _ in job.matrices], "AP", emission.MATRIX)
    old = [channel.id for _, channels in job.matrices for channel in channels]
    channel_ids = iter(_numbered(job, old, "AC", emission.MATRIX))
    for (pack, channels), id in zip(job.matrices, packs, strict=True):
        for channel in channels:
            _format(job, channel, next(channel_ids), "Matrix")
            channel.blocks.renumber()
        _format(job, pack, id, "Matrix")
        pack.channel_formats = list(map(document.add, channels))
        document.add(pack)


def _uids(
    job: Job, document: adm.Document, formats: dict[Sound, tuple[str, str]]
) -> dict[Sound, Track]:
    tracks = {}
    # Those that were there keep their order, and so their numbers if they can.
    firsts = {sound.uid.key: sound for sound in reversed(job.sounds()) if sound.uid}
    order = dict.fromkeys([*(firsts[key] for key in sorted(firsts)), *job.sounds()])
    for number, sound in enumerate(order, 1):
        uid = sound.uid or adm.TrackUID()
        wording.strip(job, uid, uid.id)
        if job.audio:
            format = job.audio.format
            true = {"sample_rate": format.sample_rate, "bit_depth": format.bits}
            if wrong := {
                name: it for name, it in true.items() if getattr(uid, name) not in (None, it)
            }:
                uid.update(**wrong)
                job.change("Table 25", "matched sampleRate and bitDepth to the audio", uid.id)
        _identify(job, uid, str(ids.Id("ATU", 0, number)))
        uid.pack_format_id, uid.channel_format_id = pack, channel = formats[sound]
        tracks[sound] = Track(sound.track or 0, document.add(uid).id, channel, pack)
    return tracks


def _objects(job: Job, document: adm.Document, tracks: dict[Sound, Track]) -> None:
    items = job.items()
    new: dict[Item, str] = dict(
        zip(items, _numbered(job, [item.element.id for item in items], "AO"), strict=True)
    )
    others = {group[0]: group[1:] for group in job.groups}
    for item in items:
        element, own = item.element, [tracks[sound] for pack in item.packs for sound in pack]
        _name_first(element, new[item])
        for number, one in enumerate(element.alternative_value_sets, 1):
            _identify(job, one, f"AVS{new[item][2:]}_{number:04x}")
        element.update(
            pack_formats=[track.pack_ref for track in own[:1]],
            objects=[new[part] for part in item.parts],
            complementary_objects=[new[other] for other in others.get(item, ())],
            track_uids=[track.uid for track in own],
        )
        document.add(element)


def _programmes(job: Job, document: adm.Document, tracks: dict[Sound, Track]) -> None:
    picks = {show: list(filter(None, map(show.picked, show.items()))) for show in job.shows}
    _objects(job, document, tracks)
    for entry in job.entries():
        top = entry.items[0].element
        _identify(job, entry.element, f"ACO{top.id[2:]}")
        entry.element.objects = [top]
        document.add(entry.element)
    old = [show.element.id for show in job.shows]
    kept = all(id and id.prefix == "APR" and id.value >= _FIRST for id in map(ids.parse, old))
    # The lowest ID is the default (BS.2388 §3.11.2), so their order has to last.
    for number, show in enumerate(sorted(job.shows, key=lambda show: show.element.key), _FIRST):
        _identify(job, show.element, show.element.id if kept else str(ids.Id("APR", 0, number)))
    for show in job.shows:
        show.element.contents = [entry.element for entry in show.entries]
        show.element.alternative_value_sets = picks[show]
        if len(picks[show]) < len(show.sets):
            job.change("Table 4", "removed picks of value sets that have no effect", show.id)
        document.add(show.element)


def _remove_strays(job: Job, document: adm.Document) -> None:
    """What the model does not see: text between elements, and attributes in a namespace."""
    for node in document._node.iter("*"):
        for name in [name for name in node.attrib if name[:1] == "{"]:
            if not str(name).startswith(tables.XSI):
                del node.attrib[name]
                job.change("§2.1.1", "removed attributes of other namespaces, such as xml:lang")
        if xml.name(node) in tables.TEXTLESS and xml.text(node, xml.BLANKS):
            xml.set_text(node, None)
            job.change("§2.1.1", "removed text between elements")


def _texts(
    job: Job, document: adm.Document, channels: dict[Sound, tuple[str, str]]
) -> tuple[bytes, bytes]:
    """The document, with each channel's blocks spelt into the place of a comment."""
    mark = os.urandom(8).hex()
    for _, id in channels.values():
        document[id]._node.append(etree.Comment(mark))
    first, *rest = re.split(rb"(\s*)<!--%s-->" % mark.encode(), document.to_bytes())
    whole, short = io.BytesIO(), io.BytesIO()  # which grow in place, where a join would copy
    whole.write(first)
    short.write(first)
    if channels:
        prefix = f"{document._node.prefix}:" if document._node.prefix else ""
        moves = [(sound.moves, retiming.abridged(job, sound)) for sound in channels]
        margin, all = rest[0].decode(), [one for pair in moves for one in pair]
        spell = BlockWriter(job, prefix, margin, document._indent or "", all).blocks
        for (_, id), (every, few), after in zip(channels.values(), moves, rest[1::2], strict=True):
            whole.writelines([spell(id, every), after])
            short.writelines([spell(id, few), after])
    return whole.getvalue(), short.getvalue()


def _successors(job: Job) -> dict[str, adm.Identified]:
    """By their keys in the input, the elements that go on whole. They are yet to be renumbered."""
    items = job.items()
    pairs: list[tuple[str, adm.Identified]] = [(show.id, show.element) for show in job.shows]
    pairs += [(entry.id, entry.element) for entry in job.entries() if entry.whole]
    pairs += [(item.element.id, item.element) for item in items]
    pairs += [(one.id, one) for item in items for one in item.element.alternative_value_sets]
    pairs += [(sound.uid.id, sound.uid) for sound in job.sounds() if sound.uid]
    pairs += [(one.id, one) for pack, channels in job.matrices for one in (pack, *channels)]
    return {ids.key(id): element for id, element in reversed(pairs)}


def _new_ids(successors: dict[str, adm.Identified], tracks: dict[Sound, Track]) -> dict[str, str]:
    new = {key: element.id for key, element in successors.items()}
    became: dict[str, set[str]] = {}
    for sound, track in tracks.items():
        became.setdefault(sound.channel.key, set()).add(track.format_ref)
        became.setdefault(sound.pack.key, set()).add(track.pack_ref)
    return new | {key: found.pop() for key, found in became.items() if len(found) == 1}


def write(job: Job) -> Written:
    document, successors = _empty_document(job), _successors(job)
    extensions.list_in_rewritten(job)
    channels = _objects_formats(job, document)
    beds = {
        sound: (item.bed, sound.common or "")
        for item in job.tops()
        if item.bed
        for sound in item.packs[0]
    }
    _matrices(job, document)
    tracks = _uids(job, document, {**beds, **channels})
    _programmes(job, document, tracks)
    _claim(job, document)
    _remove_strays(job, document)
    extensions.follow_ids(job, document, _new_ids(successors, tracks))
    return Written(*_texts(job, document, channels), sorted(tracks.values()))
