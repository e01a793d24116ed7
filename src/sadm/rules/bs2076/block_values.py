"""BS.2076 §5.4 and §8 to §11: what a block holds, beyond the schema."""

from __future__ import annotations

import functools
import math
from collections import Counter
from collections.abc import Container, Iterator, Sequence

from sadm.adm import ids
from sadm.adm.derived import CARTESIAN_AXES, POLAR_AXES
from sadm.rules.bs2076 import schema  # noqa: F401 (it has rules that these add to)
from sadm.rules.bs2076.graph import CHANNEL, PACK, Graph, key_of, revision, type_name
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import Hit, also, rule, unchecked
from sadm.rules.engine.rows import ShapeNode
from sadm.rules.engine.times import rounding, seconds
from sadm.rules.engine.views import Doc

_RANGES = {"azimuth": (-180, 180), "elevation": (-90, 90), "distance": (0, math.inf)}
_TIME_NAMES = {"rtime", "duration", "lstart", "ltime", "lduration", "initializeBlock"}
_EDGES = {
    "left": ("azimuth", "X"),
    "right": ("azimuth", "X"),
    "top": ("elevation", "Z"),
    "bottom": ("elevation", "Z"),
}
_ZONES = [
    {f"{end}{axis}" for end in ("min", "max") for axis in axes}
    for axes in (CARTESIAN_AXES, ("Azimuth", "Elevation"))
]


def _by_type(doc: Doc) -> dict[str | None, list[ShapeNode]]:
    found: dict[str | None, list[ShapeNode]] = {}
    for shape in doc.shapes:
        found.setdefault(type_name(shape.parent), []).append(shape)
    return found


def shapes(doc: Doc, *types: str) -> list[ShapeNode]:
    return [shape for type in types for shape in doc.shared(_by_type).get(type, ())]


def _flagged(block: Node) -> bool | None:
    flag = block.find("cartesian")
    return {"1": True, "true": True, "0": False, "false": False}.get(flag.text if flag else "0")


def axes_fault(holder: Node, tag: str) -> str | None:
    """What is wrong with a set of coordinates: two systems, or an axis given twice."""
    given = [(one.get("coordinate"), one.get("bound")) for one in holder.all(tag)]
    axes = {axis for axis, _ in given}
    if not axes.isdisjoint(POLAR_AXES) and not axes.isdisjoint(CARTESIAN_AXES):
        return f"{tag} mixes polar and Cartesian coordinates"
    for (axis, bound), count in Counter(given).items():
        if count > 1 and axis in POLAR_AXES + CARTESIAN_AXES:
            which = f"{axis} with the bound {quote(bound)}" if bound else axis
            return f"{tag} gives {which} {count} times"
    return None


def _position_fault(block: Node, is_object: bool, strict: bool) -> str | None:
    positions = block.all("position")
    axes = {one.get("coordinate") for one in positions if one.get("bound") is None}
    if fault := axes_fault(block, "position"):
        return fault
    bounds = {one.get("bound") for one in positions}
    if not axes <= {*POLAR_AXES, *CARTESIAN_AXES} or not bounds <= {None, "min", "max"}:
        return None  # such words have their own rule
    cartesian, flagged = not axes.isdisjoint(CARTESIAN_AXES), _flagged(block)
    needed = (CARTESIAN_AXES if cartesian else POLAR_AXES)[:2]
    if lacking := [axis for axis in needed if axis not in axes]:
        return f"the block has no position for {' or '.join(lacking)}"
    if is_object and any(bounds):
        return "a position has a bound, which only a loudspeaker's may"
    # Loudspeakers had no `cartesian` flag before BS.2076-3.
    if flagged is not None and flagged != cartesian and (is_object or strict or flagged):
        system = "Cartesian" if cartesian else "polar"
        return f"the position is {system}, so cartesian must be {int(cartesian)}"
    return None


@rule(
    "bs2076.position",
    "§5.4.3, §8",
    "A position has azimuth and elevation, or X and Y, each axis once, in the system that "
    "cartesian names.",
    on="blocks",
)
def _position(doc: Doc) -> Iterator[Hit]:
    for type in ("Objects", "DirectSpeakers"):
        for shape in shapes(doc, type):
            if fault := _position_fault(shape, type == "Objects", (revision(doc) or 0) >= 3):
                yield shape.hit(fault, "position", key=fault)


@also("bs2076.range", on="blocks")
def _position_range(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "Objects", "DirectSpeakers"):
        for one in shape.all("position"):
            if bounds := _RANGES.get(one.get("coordinate") or ""):
                low, high = bounds
                allowed = f"from {low} to {high}" if low else "0 or more"
                yield from one.hits(_finite(one, low, high), f"it must be {allowed}", clause="§8")


def _finite(node: Node, low: float, high: float) -> list[int]:
    return [row for row in node.outside(low, high) if math.isfinite(node.numbers()[row])]


@rule(
    "bs2076.outside-room",
    "§5.4.3, §8",
    "Normalised positions and sizes stay within the unit sphere or cube.",
    on="blocks",
    severity="warning",
)
def _outside_room(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "Objects", "DirectSpeakers"):
        sizes = ("width", "height", "depth") if _flagged(shape) else ("depth",)
        for one in shape.children:
            axis = one.get("coordinate") if one.tag == "position" else None
            if axis in CARTESIAN_AXES:
                yield from one.hits(_finite(one, -1, 1), "it should be from -1 to 1")
            elif axis == "distance" or one.tag in sizes:
                yield from one.hits(_finite(one, -math.inf, 1), "it should be from 0 to 1")


@rule(
    "bs2076.screen-edge",
    "§5.4.3",
    "A lock to the left or right edge is on azimuth or X, and to the top or bottom on elevation "
    "or Z.",
    on="blocks",
)
def _screen_edge(doc: Doc) -> Iterator[Hit]:
    name = "screenEdgeLock"
    for shape in shapes(doc, "Objects", "DirectSpeakers"):
        for one in shape.all("position"):
            if name in one.attrib:
                wrong = {edge for edge, axes in _EDGES.items() if one.get("coordinate") not in axes}
                rows = one.where(wrong.__contains__, name)
                yield from one.hits(rows, "that edge is not on this axis", name)


@rule(
    "bs2076.divergence-system",
    "§10.4",
    "Divergence has azimuthRange with polar positions, and positionRange with Cartesian ones.",
    on="blocks",
    severity="warning",
)
def _divergence(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "Objects"):
        name, system = (
            ("azimuthRange", "Cartesian") if _flagged(shape) else ("positionRange", "polar")
        )
        for one in shape.all("objectDivergence"):
            if name in one.attrib:
                yield one.hit(f"{name} has no effect on a {system} position", f"@{name}")


def _above(lows: Sequence[float], highs: Sequence[float]) -> list[int]:
    return [row for row, (low, high) in enumerate(zip(lows, highs, strict=True)) if low > high]


@rule(
    "bs2076.zone",
    "§10.3",
    "A zone has all the limits of one coordinate system, and no minimum above its maximum.",
    on="blocks",
)
def _zone(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "Objects"):
        for zone in [zone for holder in shape.all("zoneExclusion") for zone in holder.all("zone")]:
            if zone.attrib.keys() & (_ZONES[0] | _ZONES[1]) not in _ZONES:
                yield zone.hit(
                    "a zone must have all six Cartesian limits, or all four polar", "self"
                )
                continue
            for axis in (*CARTESIAN_AXES, "Elevation"):  # azimuths go round
                if f"min{axis}" in zone.attrib:
                    rows = _above(zone.numbers(f"min{axis}"), zone.numbers(f"max{axis}"))
                    yield from zone.hits(rows, f"it must not be above max{axis}", f"min{axis}")


@rule("bs2076.hoa-degree", "§11.1", "A degree is from minus the order to the order.", on="blocks")
def _hoa_degree(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "HOA"):
        if (order := shape.find("order")) and (degree := shape.find("degree")):
            rows = _above([abs(value) for value in degree.numbers()], order.numbers())
            rows = [row for row in rows if order.numbers()[row] >= 0]
            yield from degree.hits(rows, "its size must not be above the order")


@rule(
    "bs2076.coefficient",
    "§5.4.3",
    "A coefficient's gain, phase and delay are each a constant or a variable, and not both.",
    on="blocks",
)
def _coefficient(doc: Doc) -> Iterator[Hit]:
    for shape in shapes(doc, "Matrix"):
        for one in shape.walk():
            for name in ("gain", "phase", "delay") if one.tag == "coefficient" else ():
                if name in one.attrib and f"{name}Var" in one.attrib:
                    yield one.hit(f"the coefficient has both {name} and {name}Var", f"@{name}Var")


@rule(
    "bs2076.matrix-pack",
    "§5.5.4",
    "A matrix pack names its input or its output, and the packs it encodes or decodes with are "
    "matrices.",
    on="document",
)
def _matrix_pack(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for pack in doc.all(PACK):
        if type_name(pack) == "Matrix":
            if not (pack.find("inputPackFormatIDRef") or pack.find("outputPackFormatIDRef")):
                message = "the matrix pack has neither an input nor an output pack"
                yield pack.hit(message, "inputPackFormatIDRef")
            for ref in [*pack.all("encodePackFormatIDRef"), *pack.all("decodePackFormatIDRef")]:
                if (type := type_name(graph.get(ref.text, PACK))) not in (None, "Matrix"):
                    yield ref.hit(f"{ref.text} is of type {type}; it must be a matrix", "text")


@rule(
    "bs2076.matrix-channels",
    "§5.5.4",
    "A matrix takes channels from its pack's input, and gives channels of its pack's output.",
    on="blocks",
)
def _matrix_channels(doc: Doc) -> Iterator[Hit]:
    if not shapes(doc, "Matrix"):
        return
    graph = doc.shared(Graph)
    sides: dict[tuple[str, bool], tuple[Node, Container[str]]] = {}  # by channel, and if input
    for pack in doc.all(PACK):
        for name in ("encode", "input", "output"):
            refs = pack.all(f"{name}PackFormatIDRef")
            other = graph.get(refs[0].text, PACK) if len(refs) == 1 else None
            if other and (members := graph.channels(other)):
                for ref in pack.all(f"{CHANNEL}IDRef"):
                    sides[ids.key(ref.text), name != "output"] = other, members
    for shape in shapes(doc, "Matrix"):
        for one in shape.walk():
            if one.tag == "coefficient" or one.tag.startswith("outputChannel"):
                for row, text in enumerate(one.values()):
                    channel = key_of(shape.place(row)[0].channel)
                    found = sides.get((channel, one.tag == "coefficient"))
                    if found and graph.get(text, CHANNEL) and ids.key(text) not in found[1]:
                        yield from one.hits([row], f"that channel is not in {found[0].id}")


@rule(
    "bs2076.block-times",
    "§5.4.1",
    "Where a channel has several blocks, each has rtime and duration, or their local forms.",
    on="blocks",
)
def _block_times(doc: Doc) -> Iterator[Hit]:
    others = _TIME_NAMES - {*doc.time_names}  # which have rules of their own
    for shape in doc.shapes:
        lacking = [name for name in doc.time_names if name not in shape.attrib]
        if lacking and others.isdisjoint(shape.attrib):
            channels = (shape.place(row)[0] for row in range(shape.count))
            rows = [row for row, blocks in enumerate(channels) if len(blocks) - blocks.initial > 1]
            if rows:
                message = f"the block is one of several, and has no {' or '.join(lacking)}"
                yield Hit(message, shape.row(rows[0]), f"@{lacking[0]}", "", len(rows))


@rule(
    "bs2076.interpolation-length",
    "§9.3",
    "An interpolation is no longer than its block.",
    on="blocks",
    severity="warning",
)
def _interpolation_length(doc: Doc) -> Iterator[Hit]:
    name = "interpolationLength"
    for shape in doc.shapes:
        jump = shape.find("jumpPosition")
        spelt = next((one for one in ("duration", "lduration") if one in shape.attrib), None)
        if not (jump and spelt and name in jump.attrib):
            continue
        longest = max(seconds(text) or 0 for text in jump.distinct(name))
        if any((seconds(text) or 0) < longest for text in shape.distinct(spelt)):
            blocks = zip(jump.values(), jump.values(name), shape.values(spelt), strict=True)
            rows = [row for row, block in enumerate(blocks) if _overruns(*block)]
            yield from jump.hits(rows, f"it should not be more than the block's {spelt}", name)


@functools.lru_cache(4096)
def _overruns(jump: str, interpolation: str, duration: str) -> bool:
    length, whole = seconds(interpolation), seconds(duration)
    if jump not in ("1", "true") or length is None or whole is None or length <= whole:
        return False
    return whole >= 0 and length - whole > rounding(interpolation, duration)


unchecked(
    "bs2076",
    "§5.7.3, §5.11",
    "dialogue and tags describe the sound truly, and tags repeat no other element.",
    "That is a matter of meaning.",
)
unchecked(
    "bs2076",
    "§9 to §11",
    "Gains, interpolation, locks, zones and HOA components are rendered as described.",
    "These bind a renderer, not a file.",
)
