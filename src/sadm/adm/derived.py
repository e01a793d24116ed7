"""Fields that take their meaning from more than one place in the XML: gains, positions, types."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from sadm.adm import ids, xml
from sadm.adm.fields import Field, PartList, Simple, Value
from sadm.adm.values import NUMBER, to_decibels, to_linear
from sadm.errors import UsageError

if TYPE_CHECKING:
    from sadm.adm.element import Element


class Polar(NamedTuple):
    """Degrees, with azimuth positive to the left; a distance of 1 is at the loudspeakers."""

    azimuth: float
    elevation: float = 0.0
    distance: float = 1.0


class Cartesian(NamedTuple):
    """From -1 to 1: left to right, back to front, and bottom to top."""

    x: float
    y: float
    z: float = 0.0


POLAR_AXES = ("azimuth", "elevation", "distance")
CARTESIAN_AXES = ("X", "Y", "Z")
_COORDINATE = NUMBER.otherwise(0.0)


def _in_decibels(element: Element) -> bool:
    return bool(element.FIELDS["gain_unit"].get(element).lower() == "db")


def _linear(number: Simple[Any, float], element: Element) -> float:
    value: float | None = Simple.get(number, element)
    if value is None:
        return 1.0
    return to_linear(value) if _in_decibels(element) else value


class Gain(Value[float, float]):
    """The `gain` sub-element as a factor, whatever its unit."""

    def __init__(self, **schema: Any) -> None:
        number: Any = NUMBER
        super().__init__("gain", number, **schema)

    def get(self, element: Element) -> float:
        return _linear(self, element)

    def set(self, element: Element, value: float) -> None:
        super().set(element, value)
        if _in_decibels(element):
            element.update(gain_unit=None)


class _GainView(Field[float, float]):
    place = "derived"

    def __init__(self, number: Simple[Any, float]) -> None:
        super().__init__("gain")
        self.number = number

    def present(self, element: Element) -> bool:
        return self.number.present(element)

    def clear(self, element: Element) -> None:
        self.number.clear(element)


class OwnGain(_GainView):
    """An element's own value as a factor, whatever its unit."""

    def get(self, element: Element) -> float:
        return _linear(self.number, element)

    def set(self, element: Element, value: float) -> None:
        self.number.set(element, value)
        element.update(gain_unit=None)


class Decibels(_GainView):
    """The gain in dB, whatever its unit. Setting it writes dB."""

    def get(self, element: Element) -> float:
        value: float | None = Simple.get(self.number, element)
        if value is None:
            return 0.0
        return value if _in_decibels(element) else to_decibels(value)

    def set(self, element: Element, value: float) -> None:
        self.number.set(element, value)
        element.update(gain_unit="dB")


class _Axes(Field["Polar | Cartesian | None", "Polar | Cartesian"]):
    """Coordinate sub-elements as one value. Bounds and screen locks are left alone."""

    place = "derived"
    distance = 1.0  # when it is absent

    def __init__(self, coordinates: PartList[Any]) -> None:
        super().__init__(coordinates.name)
        self.coordinates = coordinates

    def nodes(self, holder: xml.Node) -> tuple[bool, list[xml.Node | None]]:
        """Whether they are Cartesian, and the first sub-element for each of the three axes."""
        nodes = [node for node in xml.children(holder, self.name) if node.get("bound") is None]
        found = {node.get("coordinate", "").strip(): node for node in reversed(nodes)}
        cartesian = not found.keys().isdisjoint(CARTESIAN_AXES)
        return cartesian, [*map(found.get, CARTESIAN_AXES if cartesian else POLAR_AXES)]

    def get(self, element: Element) -> Polar | Cartesian | None:
        cartesian, nodes = self.nodes(element._sample()._node)
        if nodes == [None] * 3:
            return None
        values = [
            absent if node is None else self.read(_COORDINATE, element, xml.text(node))
            for node, absent in zip(nodes, (0.0, 0.0, self.distance * (not cartesian)), strict=True)
        ]
        return Cartesian(*values) if cartesian else Polar(*values)

    def write(self, element: Element, value: Polar | Cartesian, *, zeros: bool) -> None:
        if not isinstance(value, Polar | Cartesian):
            raise UsageError(f"{self.python_name} takes a Polar or a Cartesian, not {value!r}")
        axes = POLAR_AXES if isinstance(value, Polar) else CARTESIAN_AXES
        texts = {
            axis: self.spell(NUMBER, number)
            for axis, number in zip(axes, value, strict=True)
            if zeros or number or axis == axes[0]
        }
        for node in list(xml.children(element._node, self.name)):
            axis, bound = node.get("coordinate", "").strip(), node.get("bound")
            if bound is None and axis in texts:
                xml.set_text(node, texts.pop(axis))
            elif bound is None or axis not in axes:
                element._discard(node)
        for axis, text in texts.items():
            node = element._make(self.name)
            node.set("coordinate", axis)
            node.text = text


class Position(_Axes):
    """A block's position. Setting it also sets `cartesian`."""

    def set(self, element: Element, value: Polar | Cartesian) -> None:
        self.write(element, value, zeros=True)
        element.update(cartesian=isinstance(value, Cartesian) or None)


class Offset(_Axes):
    """An object's offset. An absent axis is 0, the distance too: write `Polar(30, 0, 0)`."""

    distance = 0.0

    def set(self, element: Element, value: Polar | Cartesian) -> None:
        self.write(element, value, zeros=False)


class Type(Field["str | None", str]):
    """One of the five typeDefinitions: from that attribute, else typeLabel, else the ID."""

    place = "derived"

    def __init__(self) -> None:
        super().__init__("typeDefinition")

    def get(self, element: Element) -> str | None:
        node = element._node
        definition = node.get("typeDefinition", "").strip()
        if definition in ids.TYPES:
            return definition
        if name := _LABELS.get(node.get("typeLabel", "").strip()):
            return name
        id = ids.parse(element.FIELDS["id"].get(element))
        return ids.TYPE_NAMES.get(id.type) if id else None

    def set(self, element: Element, value: str) -> None:
        if value not in ids.TYPES:
            raise UsageError(f"{value!r} is not a type; the types are {', '.join(ids.TYPES)}")
        element.update(type_label=f"{ids.TYPES[value]:04x}", type_definition=value)

    def present(self, element: Element) -> bool:
        return element.has("type_label") or element.has("type_definition")

    def clear(self, element: Element) -> None:
        element.update(type_label=None, type_definition=None)


_LABELS = {f"{number:04x}": name for name, number in ids.TYPES.items()}
