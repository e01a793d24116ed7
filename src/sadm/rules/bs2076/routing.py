"""BS.2076 §5: objects, packs, channels, streams and UIDs agree with each other."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sadm.adm import ambiguous_pack, ids
from sadm.rules.bs2076.graph import (
    CHANNEL,
    CONTENT,
    OBJECT,
    PACK,
    PROGRAMME,
    STREAM,
    TRACK,
    UID,
    VALUE_SET,
    Graph,
    key_of,
    revision,
    type_claims,
    type_name,
)
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.views import Doc

#: BS.2388 §3.5.2 puts any loudspeaker's channel in the mono pack.
_MONO = "AP_00010001"


@rule(
    "bs2076.type",
    "§5.3.1, §5.5.1",
    "A pack or channel has a typeLabel or a typeDefinition, and they and its ID agree.",
    on="document",
)
def _type(doc: Doc) -> Iterator[Hit]:
    for node in [*doc.all(PACK), *doc.all(CHANNEL)]:
        claims, label, definition = (
            type_claims(node),
            node.get("typeLabel"),
            node.get("typeDefinition"),
        )
        custom = min(claims.values(), default=0) >= 0x1000
        if label is None and definition is None:
            yield node.hit("there is neither typeLabel nor typeDefinition", "@typeLabel", key="")
        elif definition is not None and "typeDefinition" not in claims and not custom:
            message = f"typeDefinition is {quote(definition)}; it must be {' or '.join(ids.TYPES)}"
            yield node.hit(message, "@typeDefinition")
        elif label is not None and not custom and claims.get("typeLabel") not in ids.TYPE_NAMES:
            message = f"typeLabel is {quote(label)}; it must be 0001 to 0005, or 1000 or more"
            yield node.hit(message, "@typeLabel")
        elif len(set(claims.values())) > 1:
            said = ", ".join(f"{name} says {type:04x}" for name, type in claims.items())
            yield node.hit(f"the types disagree: {said}", "@typeLabel")


@rule("bs2076.pack-type", "§5.5", "A pack's channels and packs are of its type.", on="document")
def _pack_type(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for pack in doc.all(PACK):
        own = type_name(pack)
        for tag in (CHANNEL, PACK):
            for ref in pack.all(f"{tag}IDRef"):
                other = type_name(graph.get(ref.text, tag))
                if own and other and own != other:
                    yield ref.hit(f"{ref.text} is of type {other}, and the pack of {own}", "text")


@rule(
    "bs2076.stream-tracks",
    "§5.1",
    "A track format refers to the stream format that refers to it.",
    on="document",
)
def _stream_tracks(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for stream in doc.all(STREAM):
        for ref in stream.all(f"{TRACK}IDRef"):
            other = graph.target(graph.get(ref.text, TRACK), f"{STREAM}IDRef", STREAM)
            if other and key_of(other) != key_of(stream):
                yield ref.hit(
                    f"{ref.text} refers to {other.id}, and not back to this stream", "text"
                )
    for track in doc.all(TRACK):
        # Before BS.2076-3 it was enough for either to refer to the other.
        orphan = doc.complete and graph.stream_of(track) is None
        if not track.find(f"{STREAM}IDRef") and (orphan or (revision(doc) or 0) >= 3):
            yield track.hit(f"{TRACK} has no {STREAM}IDRef", f"{STREAM}IDRef", key="")


@rule(
    "bs2076.uid-format",
    "§5.9.2",
    "A UID refers to a track format or to a channel, and not to both.",
    on="document",
)
def _uid_format(doc: Doc) -> Iterator[Hit]:
    for uid in doc.all(UID):
        if uid.find(f"{CHANNEL}IDRef") and (ref := uid.find(f"{TRACK}IDRef")):
            yield ref.hit("the UID refers to a track format as well as a channel", "self", key="")


def _beds_of_4_5_1(doc: Doc) -> dict[Node, list[str]]:
    """The objects that take AP_00010010 for 4+5+1, with their UIDs."""
    graph, found = doc.shared(Graph), {}
    for owner in doc.all(OBJECT) if not doc.get(ambiguous_pack.PACK) else ():
        if (
            len(packs := owner.all(f"{PACK}IDRef")) == 1
            and ids.key(packs[0].text) == ambiguous_pack.PACK
        ):
            uids = [ids.key(ref.text) for ref in owner.all(f"{UID}Ref")]
            channels = (key_of(one) for uid in uids if (one := graph.route(uid).channel))
            if ambiguous_pack.means_4_5_1(packs[0].text, channels):
                found[owner] = uids
    return found


def _strays(doc: Doc) -> dict[str, Hit]:
    """The UIDs whose channel is not in their pack."""
    graph, found = doc.shared(Graph), {}
    in_beds = {uid for uids in doc.shared(_beds_of_4_5_1).values() for uid in uids}
    for uid in dict.fromkeys([*map(key_of, doc.all(UID)), *(graph.tracks or ())]):
        channel, pack = graph.route(uid)
        if uid in in_beds and pack and key_of(pack) == ambiguous_pack.PACK:
            continue
        # A matrix pack is also named beside the channels of its input (BS.2388 §3.4.2).
        if not channel or not pack or type_name(pack) == "Matrix":
            continue
        if key_of(pack) == _MONO and type_name(channel) == "DirectSpeakers":
            continue
        members = graph.channels(pack)
        if members is not None and key_of(channel) not in members:
            message = f"{uid} carries {channel.id}, which is not in its pack {pack.id}"
            found[uid] = Hit(message, doc.get(uid, UID), f"{CHANNEL}IDRef", key=uid)
    return found


@rule("bs2076.uid-pack", "§5.9, §7", "A UID's channel is one of its pack's.", on="document")
def _uid_pack(doc: Doc) -> Iterator[Hit]:
    yield from doc.shared(_strays).values()
    for owner in doc.shared(_beds_of_4_5_1):
        message = (
            "the object's tracks are those of 4+5+1, which is how libadm and the EBU renderer "
            f"define {ambiguous_pack.PACK}; BS.2094 defines it as 22.0, and gives 4+5+1 the ID "
            f"{ambiguous_pack.PACK_4_5_1}"
        )
        yield owner.hit(message, f"{PACK}IDRef", key=ambiguous_pack.PACK).explaining(
            "bs2168.object-tracks"
        )


def _mismatch(doc: Doc, owner: Node) -> str | None:
    graph = doc.shared(Graph)
    packs, channels = graph.targets(owner, PACK), graph.channels_of(owner)
    if packs is None or channels is None or any(type_name(pack) == "Matrix" for pack in packs):
        return None
    uids = [ids.key(ref.text) for ref in owner.all(f"{UID}Ref")]
    if not packs:
        return "the object has tracks but no pack" if uids and graph.stored else None
    routes = {uid: graph.route(uid) for uid in uids if uid != ids.SILENT_UID}
    if owner in doc.shared(_beds_of_4_5_1) or not routes.keys().isdisjoint(doc.shared(_strays)):
        return None  # that is the one cause
    allowed = {key_of(one) for pack in packs for one in graph.nested(pack) or ()}
    for uid, (_, pack) in routes.items():
        if pack and key_of(pack) not in allowed:
            return f"{uid} is of the pack {pack.id}, which is not the object's"
    wanted = Counter(channels)
    carried = Counter(key_of(channel) for channel, _ in routes.values() if channel)
    # A track that leads to no channel may be of a coded stream, which has tracks of its own.
    known = carried.total() == len(routes) and (uids or not owner.find(f"{OBJECT}IDRef"))
    if known and len(routes) + uids.count(ids.SILENT_UID) != wanted.total():
        return f"the object has {len(uids)} tracks, and its packs have {wanted.total()} channels"
    if (extra := carried - wanted) and _MONO not in allowed:
        return f"more of the object's tracks carry {next(iter(extra))} than its packs call for"
    return None


@rule(
    "bs2076.object-tracks",
    "§5.6.2",
    "An object has one track, real or silent, for each channel of its packs.",
    on="document",
)
def _object_tracks(doc: Doc) -> Iterator[Hit]:
    for owner in doc.all(OBJECT):
        if message := _mismatch(doc, owner):
            yield owner.hit(message, f"{UID}Ref")


@rule(
    "bs2076.value-set-ref",
    "§5.6.5, §5.7.2, §5.8.2",
    "A programme or content refers to value sets of its own objects, and to one of each at most.",
    on="document",
)
def _value_set_ref(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for owner in [*doc.all(PROGRAMME), *doc.all(CONTENT)]:
        refs, seen = owner.all(f"{VALUE_SET}IDRef"), set()
        found = graph.objects_of(owner) if refs else None
        objects = None if found is None else set(found)
        for ref in refs:
            one = doc.get(ref.text, VALUE_SET)
            if one is None or one.parent is None:
                continue
            if one.parent in seen:
                yield ref.hit(f"{ref.text} is a second value set for {one.parent.id}", "text")
            elif objects is not None and one.parent not in objects:
                message = f"{ref.text} is of {one.parent.id}, which this {owner.tag} does not hold"
                yield ref.hit(message, "text")
            seen.add(one.parent)
