"""A frame's text in the parts that change at different rates, without a parse."""

from __future__ import annotations

import re
from typing import NamedTuple

from sadm.adm.table._scan import Table
from sadm.serial._text import start_tag

#: A changedIDs that means the same when it is parsed alone: it has no prefix and no comment.
_CHANGES = re.compile(rb"\s*<changedIDs>([^:!?]*?)</changedIDs>")
#: A comment or an instruction, which could hold the text of a frameFormat.
_MAY_QUOTE = re.compile(rb"<[!?]")


class Parts(NamedTuple):
    table: Table
    #: All but the frame's ID and start, the content of changedIDs, and the blocks.
    outline: bytes
    #: That content after as many line breaks as precede it, or None if it was left in.
    changes: bytes | None


def lift_place(xml: bytes) -> tuple[bytes, str | None, str | None]:
    """A frame without the values of its ID and start, and those values.

    Values that are not plain words are left in, for the parser to read.
    """
    tag = start_tag(xml, b"frameFormat", 8)
    found = tag and tag.without_words(b"frameFormatID", b"start")
    return found or (xml, None, None)


def parts_of(table: Table) -> Parts:
    outline = lift_place(table.outline(False))[0]
    if tag := start_tag(outline, b"frameFormat", 8):
        at = outline.index(opening := tag.whole()) + len(opening)
        found = None if opening.endswith(b"/>") else _CHANGES.match(outline, at)
        is_plain = found and b"xmlns" not in found[1] and b"changedIDs" not in found[1]
        if found and is_plain and not _MAY_QUOTE.search(outline, 1, at):
            start, end = found.span(1)
            lines = b"\n" * outline.count(b"\n", 0, start)
            return Parts(table, outline[:start] + outline[end:], lines + found[1])
    return Parts(table, outline, None)
