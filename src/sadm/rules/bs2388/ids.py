"""BS.2388 §3.1 to §3.3, §3.12 and §6.3: how IDs are numbered, and other good practice."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

from sadm.adm import ids
from sadm.rules.bs2076.graph import (
    CHANNEL,
    STREAM,
    TRACK,
    UID,
    VALUE_SET,
    Graph,
    common_node,
    key_of,
    revision,
)
from sadm.rules.bs2076.references import common_copies, id_attribute, identified, other_formats
from sadm.rules.bs2168.emission import starts_late
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, rule, unchecked
from sadm.rules.engine.views import Doc

_BLOCK_ID = "audioBlockFormatID"
_OF_INITIAL_BLOCKS = ("bs2125.initial-block", "bs2168.block-counter")
_SET = "audioFormatCustomSet"


@rule(
    "bs2388.id-zero",
    "§3.2.2",
    "An ID's value and counter start from 1; ATU_00000000 stands for silence, and has no element.",
    on="document",
)
def _id_zero(doc: Doc) -> Iterator[Hit]:
    for node, id in doc.shared(identified):
        if id and (not id.value or (ids.FORMS[id.prefix][2] and not id.counter)):
            yield node.hit("the ID counts from 0; it must count from 1", id_attribute(node))


@rule(
    "bs2388.id-reserved",
    "§3.2.2",
    "A custom element's ID has a value of 1000 or more: those below are for common definitions.",
    on="document",
    severity="warning",
)
def _id_reserved(doc: Doc) -> Iterator[Hit]:
    for node, id in doc.shared(identified):
        custom = node.tag not in (UID, VALUE_SET) and not common_node(key_of(node))
        if custom and id and 0 < id.value < 0x1000:
            message = f"the value {id.value:04x} is kept for common definitions; start at 1001"
            yield node.hit(message, id_attribute(node), key=node.tag)


@rule(
    "bs2388.common-copied",
    "§3.1, §3.7",
    "Common definitions are left out of the file.",
    on="document",
    severity="warning",
)
def _common_copied(doc: Doc) -> Iterator[Hit]:
    if doc.frame is None:  # BS.2125 has its own rule
        for node in common_copies([*doc.all(CHANNEL), *other_formats(doc)], same=True):
            yield node.hit("this is a copy of a common definition", id_attribute(node), key="")


@rule(
    "bs2388.id-parent",
    "§3.2.2.4, §3.2.2.7",
    "The ID of a block or a value set holds the digits of its parent's.",
    on="document",
)
def _value_set_parent(doc: Doc) -> Iterator[Hit]:
    for node, id in doc.shared(identified):
        parent = ids.parse(node.parent.id or "") if node.parent and node.tag == VALUE_SET else None
        if id and id.value and parent and parent.value and parent.value != id.value:
            yield node.hit(f"the ID must start AVS_{parent.value:04x}", id_attribute(node))


@rule(
    "bs2388.block-counter",
    "§3.2.2.7",
    "A channel's blocks count up from 1, or in a frame from any number, so no two share an ID.",
    on="blocks",
)
def _block_ids(doc: Doc) -> Iterator[Hit]:
    """The blocks whose IDs are not their channel's, and those that are out of count."""
    for blocks, first in zip(doc.channels, doc.blocks.first_counts, strict=True):
        if not blocks.rows or first == 1 or (first is not None and doc.frame):
            continue
        channel = ids.parse(blocks.channel.id or "")
        # A flow's count runs on from frame to frame, so its first block may have any number.
        runs_on = doc.frame is not None or (doc.profile is not None and starts_late(blocks))
        if not channel or not channel.value or (runs_on and first is not None):
            continue
        texts = blocks.column(_BLOCK_ID)
        parts = [(row, ids.parse(text or "")) for row, text in enumerate(texts)]
        found = [(row, id) for row, id in parts if id and id.prefix == "AB"]
        if rows := [row for row, id in found if id[1:3] != channel[1:3]]:
            message = f"the ID must start AB_{channel.type:04x}{channel.value:04x}_"
            hit = Hit(message, blocks.node(rows[0]), f"@{_BLOCK_ID}", count=len(rows))
            yield hit.of("bs2388.id-parent")
        counts = [(row, id.counter) for row, id in found]
        if doc.frame:  # an initial block is outside the count, and has a rule of its own
            initial = blocks.column("initializeBlock")
            counts = [(row, count) for row, count in counts if initial[row] in (None, "0")]
        if wrong := list(_miscounted(counts, runs_on, doc.complete)):
            row, message = wrong[0]
            hit = Hit(message, blocks.node(row), f"@{_BLOCK_ID}", count=len(wrong))
            yield hit.following(*_OF_INITIAL_BLOCKS) if doc.frame else hit


def _miscounted(
    counts: list[tuple[int, int]], runs_on: bool, complete: bool
) -> Iterator[tuple[int, str]]:
    """After a slip, a count may run on or mend. A frame that is not complete may skip blocks."""
    first = counts[0][1] - counts[0][0] if runs_on and counts else 1
    seen = set()
    for (before, last), (row, count) in pairwise([(-1, first - 1), *counts]):
        if count in seen:
            yield row, "an earlier block of the channel has this ID too"
        elif count not in (first + row, last + row - before) and (complete or count < last):
            yield row, f"in this place the block's ID must end in {first + row:08x}"
        seen.add(count)


@rule(
    "bs2388.id-match",
    "§3.2.2.8, §3.2.2.9, §3.2.3",
    "A stream format's ID has its channel's digits, and a track format's has its stream's.",
    on="document",
    severity="warning",
)
def _id_match(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for node, id in doc.shared(identified):
        if id and id.value and node.tag in (STREAM, TRACK):
            if node.tag == STREAM:
                other = graph.target(node, f"{CHANNEL}IDRef", CHANNEL)
            else:
                other = graph.stream_of(node)
            if other and (theirs := ids.parse(other.id or "")) and theirs[1:3] != id[1:3]:
                message = f"the ID should have the digits of {other.id}"
                yield node.hit(message, id_attribute(node), key=node.tag)


def _is_pcm(node: Node) -> bool:
    return node.get("formatLabel") in (None, "0001") and node.get("formatDefinition") in (
        None,
        "PCM",
    )


@rule(
    "bs2388.format-type",
    "§3.3.1",
    "formatLabel is four hex digits that agree with formatDefinition, which a custom label needs.",
    on="document",
)
def _format_type(doc: Doc) -> Iterator[Hit]:
    for node in [*doc.all(STREAM), *doc.all(TRACK)]:
        label, definition = node.get("formatLabel"), node.get("formatDefinition")
        if label is None:
            continue
        if not re.fullmatch("[0-9A-Fa-f]{4}", label):
            allowed = "it must be four hex digits"
        elif definition is None and int(label, 16) >= 0x1000:
            allowed = "a custom label needs a formatDefinition"
        elif definition is not None and (label == "0001") != (definition == "PCM"):
            allowed = f"formatDefinition is {quote(definition)}, and PCM is 0001"
        else:
            continue
        yield node.hit(f"formatLabel is {quote(label)}; {allowed}", "@formatLabel", key=allowed)


@rule(
    "bs2388.pcm-formats",
    "§3.2.2.8, §3.2.2.9",
    "From BS.2076-3, PCM audio has no stream or track formats: a UID refers to its channel.",
    on="document",
    severity="warning",
)
def _pcm_formats(doc: Doc) -> Iterator[Hit]:
    for node in [*doc.all(STREAM), *doc.all(TRACK)] if (revision(doc) or 0) >= 3 else ():
        if _is_pcm(node):
            yield node.hit(f"PCM audio should have no {node.tag}", "self", key="")


@rule(
    "bs2388.importance-varies",
    "§3.12.1",
    "A channel's blocks all have one importance.",
    on="blocks",
    severity="warning",
)
def _importance_varies(doc: Doc) -> Iterator[Hit]:
    given = {shape: shape.find("importance") for shape in doc.shapes}
    if len({text for node in given.values() for text in (node.values() if node else ["10"])}) < 2:
        return
    first: dict[object, float] = {}
    for shape, node in given.items():
        numbers = node.numbers() if node else [10.0] * shape.count
        rows = [
            row
            for row, value in enumerate(numbers)
            if 0 <= value <= 10 and first.setdefault(shape.place(row)[0], value) != value
        ]
        if rows:
            message = "the block's importance is not that of the others in its channel"
            yield Hit(message, shape.row(rows[0]), "importance", count=len(rows))


def _custom(doc: Doc) -> list[Node]:
    """audioFormatCustom stands beside audioFormatExtended, or at the top of a frame."""
    holders = dict.fromkeys([doc.root.parent, doc.frame.root if doc.frame else None])
    return [node for holder in holders if holder for node in holder.all("audioFormatCustom")]


@rule(
    "bs2388.custom-set",
    "§6.3.1",
    "A custom set has an ID of its own from AFC_1001 up, and a name of 1 to 64 characters.",
    on="document",
)
def _custom_set(doc: Doc) -> Iterator[Hit]:
    seen = set()
    for node in [node for holder in _custom(doc) for node in holder.all(_SET)]:
        id, name = node.id or "", node.get(f"{_SET}Name")
        if not re.fullmatch("AFC_[0-9A-Fa-f]{4}", id) or int(id[4:], 16) < 0x1001:
            yield node.hit(f"the ID is {quote(id)}; it must be AFC_1001 or more", f"@{_SET}ID")
        elif id.upper() in seen:
            yield node.hit("another set has this ID too", f"@{_SET}ID")
        if name is not None and not 1 <= len(name) <= 64:
            yield node.hit(f"the name has {len(name)} characters; 1 to 64 fit", f"@{_SET}Name")
        seen.add(id.upper())


@rule(
    "bs2388.custom-empty",
    "§6.3.1",
    "audioFormatCustom holds at least one set.",
    on="document",
    severity="warning",
)
def _custom_empty(doc: Doc) -> Iterator[Hit]:
    for node in _custom(doc):
        if not node.find(_SET):
            yield node.hit(f"audioFormatCustom has no {_SET}", _SET)


unchecked(
    "bs2388",
    "§3.1, §3.2.2",
    "Software has the common definitions, and reads hex digits in either case.",
    "These bind a reader, not a file.",
)
