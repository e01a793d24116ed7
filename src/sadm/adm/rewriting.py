"""Setting fields of many blocks at once. Rows of one shape go through one template."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from lxml import etree

from sadm.adm import xml
from sadm.adm.derived import Cartesian, Polar
from sadm.adm.table import shapes
from sadm.adm.table._scan import Table
from sadm.adm.table._write import Template, write

if TYPE_CHECKING:
    from sadm.adm.block_list import Blocks
    from sadm.adm.blocks import Block

#: In a column, for a block that keeps the value that it has.
KEEP: Any = object()


def _form(value: object) -> object:
    """What the shape of a block depends on: the type of a value, or a flag or None itself."""
    return value if value is None or value is KEEP or isinstance(value, bool) else type(value)


def _template(block: Block, shape: shapes.Shape, forms: Mapping[str, object]) -> Template:
    """The shape, after the model's own setters have put marks where the values go."""
    marked = block._over(copy.deepcopy(next(shape.sample.iterancestors()))[0], None)
    values: dict[str, object] = {}
    for number, (name, form) in enumerate(forms.items()):
        marks: list[Any] = [shapes.new_value(3 * number + axis) for axis in range(3)]
        if isinstance(form, type):
            values[name] = form(*marks) if form in (Polar, Cartesian) else marks[0]
        elif form is not KEEP:
            values[name] = form
    marked.update(**values)
    tags = [[node.tag for node in one.iter()] for one in (marked._node, shape.sample)]
    if tags[0] != tags[1] and block._document is not None:
        block._document._note_indent()
        if step := block._document._indent:
            etree.indent(marked._node, step, level=block._document._block_level)
    return Template(shapes.text_of_block(marked._node))


def rewrite(blocks: Blocks, columns: Mapping[str, Sequence[Any]]) -> None:
    """Each column is a field, with a value for each block that its setter is known to take.

    The values are floats, positions, flags, None, or the texts of other values.
    """
    blocks._owner._check_writable()
    tree = blocks._owner._tree
    templates: dict[object, Template] = {}
    # By table and context: the rows, their places in the table, their templates and new values.
    batches: dict[tuple[Table, bytes], list[tuple[int, int, Template, tuple[Any, ...]]]] = {}
    for entry, *values in zip(blocks._entries(), *columns.values(), strict=True):
        forms = tuple(map(_form, values))
        if forms.count(KEEP) == len(forms):
            continue
        if not isinstance(entry, int) or (source := tree.source(entry)) is None:
            given = zip(columns, values, strict=True)
            blocks._view(entry).update(**{name: one for name, one in given if one is not KEEP})
            continue
        shape = source[0].shape(source[1])
        if (key := (shape, forms)) not in templates:
            named = dict(zip(columns, forms, strict=True))
            templates[key] = _template(blocks._view(entry), shape, named)
        batch = batches.setdefault((source[0], shape.context), [])
        batch.append((entry, source[1], templates[key], tuple(values)))
    for (table, context), batch in batches.items():
        rows, indices, used, values = map(list, zip(*batch, strict=True))
        cells = [
            [one[axis] if isinstance(one, tuple) else _cell(one) for one in column]
            for column in zip(*values, strict=True)
            for axis in range(3)
        ]
        tree.rewrite(rows, write(used, cells, table, indices), context)


def _cell(value: object) -> object:
    return xml.escaped(value) if isinstance(value, str) else value
