"""BS.2168: the values in blocks of type Objects (Table 24), and downmix matrices."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

from sadm.adm.values import to_linear
from sadm.rules.bs2168.emission import (
    BLOCK_GAIN_DB,
    CARTESIAN,
    GAIN_ROUNDING,
    MATRIX,
    MATRIX_GAIN_DB,
    OBJECTS,
    POLAR,
)
from sadm.rules.bs2168.references import is_layout, pack_channels
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.rows import ShapeNode, type_of
from sadm.rules.engine.views import Doc

_AXES = {"polar": POLAR, "Cartesian": CARTESIAN}
#: The attribute of objectDivergence in each system, and its greatest value.
_DIVERGENCE = {"polar": ("azimuthRange", 180), "Cartesian": ("positionRange", 1)}


def _objects(doc: Doc) -> list[ShapeNode]:
    return [shape for shape in doc.shapes if shape.type == OBJECTS]


def _system(block: Node) -> str:
    """By its positions where they agree, since a wrong `cartesian` is a fault of its own."""
    axes = {position.get("coordinate") for position in block.all("position")}
    if axes.isdisjoint(POLAR) != axes.isdisjoint(CARTESIAN):
        return "Cartesian" if axes.isdisjoint(POLAR) else "polar"
    return _flagged_system(block)


def _flagged_system(block: Node) -> str:
    flag = block.find("cartesian")
    return "Cartesian" if flag and flag.text in ("1", "true") else "polar"


def coordinate_system(doc: Doc) -> str | None:
    """`polar` or `Cartesian`, as most blocks have it."""
    counts: Counter[str] = Counter()
    for shape in _objects(doc):
        counts[_system(shape)] += shape.count
    return counts.most_common(1)[0][0] if counts else None


def gain_limit(node: Node, decibels: int, name: str | None = None) -> Iterator[Hit]:
    linear = to_linear(decibels)
    if node.get("gainUnit") == "dB":
        rows = node.outside(-math.inf, decibels, name)
    elif node.get("gainUnit") not in (None, "linear"):
        rows = []
    else:  # a negative gain inverts
        rows = node.outside(-linear * (1 + GAIN_ROUNDING), linear * (1 + GAIN_ROUNDING), name)
    allowed = f"the profile allows at most {decibels} dB ({linear:.6g} linear)"
    return node.hits(rows, allowed, name)


@rule(
    "bs2168.coordinate-system",
    "Table 24",
    "All the blocks of a document are polar, or all are Cartesian.",
    on="blocks",
)
def _coordinate_system(doc: Doc) -> Iterator[Hit]:
    for shape in _objects(doc):
        if (system := _system(shape)) != (usual := doc.shared(coordinate_system)):
            yield shape.hit(f"this block is {system} and others are {usual}; all must be the same")


@rule(
    "bs2168.position-axes",
    "Table 24",
    "A block gives the three axes of the coordinate system that its cartesian element sets.",
    on="blocks",
)
def _position_axes(doc: Doc) -> Iterator[Hit]:
    for shape in _objects(doc):
        axes = [position.get("coordinate") for position in shape.all("position")]
        system = _flagged_system(shape)
        if len(axes) == 3 and None not in axes and set(axes) != set(_AXES[system]):
            found = ", ".join(quote(axis) for axis in axes)
            message = (
                f"the block gives {found}; a {system} one must give {', '.join(_AXES[system])}"
            )
            hit = shape.hit(message, "position").comparing(*shape.all("position"))
            yield hit.explaining("bs2076.divergence-system")


@rule(
    "bs2168.position-value",
    "Table 24",
    "Azimuth is within 180 degrees, elevation within 90, distance 0 to 1, and X, Y and Z within 1.",
    on="blocks",
)
def _position_value(doc: Doc) -> Iterator[Hit]:
    for shape in _objects(doc):
        for position in shape.all("position"):
            axis = position.get("coordinate") or ""
            if limits := POLAR.get(axis) or CARTESIAN.get(axis):
                allowed = "the profile allows {} to {}".format(*limits)
                yield from position.hits(position.outside(*limits), allowed)


@rule(
    "bs2168.divergence",
    "Table 24",
    "objectDivergence is 0 to 1, with an azimuthRange to 180 if polar or a positionRange to 1 if "
    "Cartesian.",
    on="blocks",
)
def _divergence(doc: Doc) -> Iterator[Hit]:
    for shape in _objects(doc):
        for node in shape.all("objectDivergence"):
            system = _system(shape)
            name, most = _DIVERGENCE[system]
            given = [each for each, _ in _DIVERGENCE.values() if each in node.attrib]
            yield from node.hits(node.outside(0, 1), "the profile allows 0 to 1")
            if given == [name]:
                yield from node.hits(node.outside(0, most, name), f"0 to {most} is allowed", name)
            else:
                wrong = next((each for each in given if each != name), name)
                message = f"objectDivergence in a {system} block must have {name}, and only that"
                yield node.hit(message, f"@{wrong}")


@rule(
    "bs2168.block-gain", "Table 24", f"A block's gain is at most {BLOCK_GAIN_DB} dB.", on="blocks"
)
def _block_gain(doc: Doc) -> Iterator[Hit]:
    for shape in _objects(doc):
        for gain in shape.all("gain"):
            yield from gain_limit(gain, BLOCK_GAIN_DB)


def _matrices(doc: Doc) -> Iterator[tuple[Node, Node | None, Node | None]]:
    for pack in doc.all("audioPackFormat"):
        if type_of(pack) == MATRIX:
            yield pack, pack.find("inputPackFormatIDRef"), pack.find("outputPackFormatIDRef")


@rule(
    "bs2168.matrix-packs",
    "Table 15",
    "A matrix goes from a Table 16 pack that an object uses to another Table 16 pack.",
    on="document",
)
def _matrix_packs(doc: Doc) -> Iterator[Hit]:
    objects = doc.all("audioObject")
    used = {ref.text.upper() for node in objects for ref in node.all("audioPackFormatIDRef")}
    for _, source, target in _matrices(doc):
        for ref in (source, target):
            if ref and not is_layout(ref.text):
                yield from ref.hits([0], "it must be a pack of Table 16")
        if source and target and source.text.upper() == target.text.upper():
            hits = target.hits([0], "it must differ from the input pack")
            yield next(hits).explaining("bs2168.matrix-outputs", "bs2168.matrix-inputs")
        if source and is_layout(source.text) and doc.complete and source.text.upper() not in used:
            yield next(source.hits([0], "it must be a pack that an audioObject uses")).following(
                "bs2076.ref-dangling", "bs2168.object-shape", "bs2168.object-tracks"
            )


@rule(
    "bs2168.matrix-repeated",
    "§2.1.6",
    "No two matrices have the same input and output packs.",
    on="document",
)
def _matrix_repeated(doc: Doc) -> Iterator[Hit]:
    seen: dict[tuple[str, str], Node] = {}
    for pack, source, target in _matrices(doc):
        if source and target:
            first = seen.setdefault((source.text.upper(), target.text.upper()), pack)
            if first is not pack:
                message = f"{first.id} has the same input and output; only one matrix may"
                yield pack.hit(message).comparing(pack)


def _matrix_blocks(doc: Doc) -> list[tuple[Node | None, Node | None, list[Node]]]:
    """Each matrix's input, its output, and the first block of each of its channels."""
    blocks = {each.channel: each.node(0) for each in doc.channels if each.type == MATRIX and each}
    found = []
    for pack, source, target in _matrices(doc) if blocks else ():
        channels = doc.targets(pack, "audioChannelFormatIDRef", "audioChannelFormat")
        found.append((source, target, [blocks[c] for c in dict.fromkeys(channels) if c in blocks]))
    return found


def _one_to_one(doc: Doc, refs: list[Node], pack: Node | None) -> Iterator[Hit]:
    if pack and is_layout(pack.text):
        channels, seen = pack_channels(doc, pack.text) or (), set()
        for ref in refs:
            if ref.text.upper() not in channels:
                yield from ref.hits([0], f"it must be a channel of {pack.text}")
            elif ref.text.upper() in seen:
                yield from ref.hits([0], f"each channel of {pack.text} may be named only once")
            seen.add(ref.text.upper())


@rule(
    "bs2168.matrix-outputs",
    "Tables 15 and 22",
    "Each channel of a matrix feeds a different channel of its output pack.",
    on="blocks",
)
def _matrix_outputs(doc: Doc) -> Iterator[Hit]:
    for _, target, blocks in doc.shared(_matrix_blocks):
        refs = [ref for block in blocks if (ref := block.find("outputChannelFormatIDRef"))]
        yield from _one_to_one(doc, refs, target)


def _coefficients(block: Node) -> list[Node]:
    return [each for matrix in block.all("matrix") for each in matrix.all("coefficient")]


@rule(
    "bs2168.matrix-inputs",
    "Table 22",
    "Each coefficient of a block names a different channel of the matrix's input pack.",
    on="blocks",
)
def _matrix_inputs(doc: Doc) -> Iterator[Hit]:
    for source, _, blocks in doc.shared(_matrix_blocks):
        for block in blocks:
            yield from _one_to_one(doc, _coefficients(block), source)


@rule(
    "bs2168.matrix-gain",
    "Table 22",
    f"A coefficient's gain is between -inf and {MATRIX_GAIN_DB} dB.",
    on="blocks",
)
def _matrix_gain(doc: Doc) -> Iterator[Hit]:
    for shape in doc.shapes:
        for node in _coefficients(shape) if shape.type == MATRIX else ():
            if "gain" in node.attrib:
                yield from gain_limit(node, MATRIX_GAIN_DB, "gain")
                if node.get("gainUnit") in (None, "linear"):
                    rows = node.outside(0, math.inf, "gain")
                    yield from node.hits(rows, "a linear gain must not be negative", "gain")
