"""A frame's text in the parts that change at different rates, without a parse."""

from __future__ import annotations

import re

from sadm.adm.table._scan import Table
from sadm.serial._text import start_tag

_CHANGES = re.compile(rb"\s*<changedIDs>(.*?)</changedIDs>", re.DOTALL)
#: What would make the content of changedIDs mean something else when it is parsed alone.
_NOT_PLAIN = (b":", b"!", b"?", b"xmlns", b"changedIDs", b"audioBlockFormat")
#: A comment or an instruction, which could hold the text of a frameFormat.
_MAY_QUOTE = re.compile(rb"<[!?]")
#: So much of a fixed piece shows where the part before it ends.
_OPENING = 24


def lift_place(xml: bytes) -> tuple[bytes, str | None, str | None]:
    """A frame without the values of its ID and start, and those values.

    Values that are not plain words are left in, for the parser to read.
    """
    tag = start_tag(xml, b"frameFormat", 8)
    found = tag and tag.without_words(b"frameFormatID", b"start")
    return found or (xml, None, None)


def _is_plain(changes: bytes) -> bool:
    return not any(mark in changes for mark in _NOT_PLAIN)


def _changes_in(text: bytes) -> re.Match[bytes] | None:
    tag = start_tag(text, b"frameFormat", 8)
    if tag is None or (opening := tag.whole()).endswith(b"/>"):
        return None
    at = text.index(opening) + len(opening)
    found = None if _MAY_QUOTE.search(text, 1, at) else _CHANGES.match(text, at)
    return found if found and _is_plain(found[1]) else None


class Parts:
    """A frame as `fixed` text, and between that the content of changedIDs and each run of blocks.

    Its ID and start are left out.
    """

    def __init__(self, table: Table) -> None:
        fixed, self.runs, done = [], [], 0
        for rows in table.run_rows():
            start, end = table.bounds(rows[0], rows[-1])
            fixed.append(table.text[done:start])
            self.runs.append(table.text[start:end])
            done = end
        fixed.append(table.text[done:])
        first = fixed[0] = lift_place(fixed[0])[0]
        #: None if changedIDs is absent, or is part of the fixed text.
        self.changes: bytes | None = None
        #: The line on which that content starts.
        self.line = 1
        if found := _changes_in(first):
            self.changes, self.line = found[1], first.count(b"\n", 0, found.start(1)) + 1
            fixed[:1] = first[: found.start(1)], first[found.end(1) :]
        self.fixed = tuple(fixed)

    def match(self, text: bytes) -> tuple[bytes | None, list[bytes]] | None:
        """What another frame has between the same fixed text. It may be anything at all."""
        if not text.startswith(self.fixed[0]):
            return None
        at, found = len(self.fixed[0]), []
        known = self.runs if self.changes is None else [self.changes, *self.runs]
        for part, piece in zip(known, self.fixed[1:], strict=True):
            end = at + len(part)
            if not (text.startswith(part, at) and text.startswith(piece, end)):
                end = text.find(piece[:_OPENING], at)
                if end < 0 or not text.startswith(piece, end):
                    return None
                part = text[at:end]
            found.append(part)
            at = end + len(piece)
        if at != len(text):
            return None
        if self.changes is None:
            return None, found
        return (found[0], found[1:]) if found[0] is self.changes or _is_plain(found[0]) else None
