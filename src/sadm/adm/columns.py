"""The model's fields of a block as columns of the table, with the standard's defaults."""

from __future__ import annotations

import math
from array import array
from collections.abc import Callable

from sadm.adm import xml
from sadm.adm.blocks import Block
from sadm.adm.fields import Simple
from sadm.adm.table._rows import Rows, Times
from sadm.adm.table.shapes import Place, Shape, place
from sadm.adm.values import to_linear

#: The three coordinates, in either system.
AXES = ("first", "second", "third")
#: What moves from one block to the next (BS.2076 §5.4.3.3).
MOVING = (*AXES, "width", "height", "depth", "diffuse", "gain", "divergence")


def moving_nodes(shape: Shape) -> list[xml.Node | None]:
    """The elements of a shape that hold `MOVING`."""
    others = [xml.child(shape.sample, Block.FIELDS[name].name) for name in MOVING[len(AXES) :]]
    return Block.position.nodes(shape.sample)[1] + others


def _places(shape: Shape) -> dict[str, Place]:
    sample = Block._over(shape.sample, None)
    found = {
        name: place(field.text(sample))
        for name, field in Block.FIELDS.items()
        if isinstance(field, Simple)
    }
    cartesian, nodes = Block.position.nodes(shape.sample)
    defaults = ("0", "0", "0" if cartesian else "1") if nodes != [None] * 3 else (None,) * 3
    for axis, node, default in zip(AXES, nodes, defaults, strict=True):
        found[axis] = default if node is None else place(xml.text(node))
    found["is_cartesian"] = str(int(cartesian))
    found["in_decibels"] = str(int(sample.gain_unit.lower() == "db"))
    return found


def places(shape: Shape) -> dict[str, Place]:
    """By the names of `Block`'s fields, `AXES`, `is_cartesian` and `in_decibels`."""
    return shape.derived(_places)


def _place_of(name: str) -> Callable[[Shape], Place]:
    return lambda shape: places(shape)[name]


def texts(rows: Rows, name: str) -> list[str | None]:
    return rows.texts(_place_of(name))


def numbers(rows: Rows, name: str, absent: float = math.nan) -> array[float]:
    """Numbers or flags as they are written. One that is malformed is a ValueError."""
    kind = Block.FIELDS.get(name, Block.gain).kind
    assert kind is not None
    read = kind.read
    return rows.numbers(
        _place_of(name), lambda text: absent if text is None else read(text.strip())
    )


def gains(rows: Rows) -> array[float]:
    """As factors, whatever their unit."""
    found = numbers(rows, "gain", 1.0)
    if "1" not in rows.distinct(_place_of("in_decibels")):
        return found
    units = numbers(rows, "in_decibels")
    return array("d", [to_linear(n) if db else n for n, db in zip(found, units, strict=True)])


def times(rows: Rows, name: str) -> Times:
    """One that is malformed is a ValueError or a FormatError."""
    kind = Block.FIELDS[name].kind
    assert kind is not None
    read = kind.read
    return rows.times(_place_of(name), lambda text: read(text.strip()).as_integer_ratio())
