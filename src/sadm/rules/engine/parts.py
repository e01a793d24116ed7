"""A frame's text in the parts that change at different rates, without a parse."""

from __future__ import annotations

import re
from typing import NamedTuple

from sadm.adm.table._scan import Table
from sadm.serial._text import start_tag

_CHANGES = re.compile(rb"\s*<changedIDs>(.*?)</changedIDs>", re.DOTALL)
_COUNT = re.compile(rb'(?<= countToFull=")[0-9]{1,9}(?=")')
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


def _in_header(text: bytes) -> tuple[tuple[int, int] | None, tuple[int, int] | None]:
    """Where countToFull and the content of changedIDs are, if each can be told from the rest."""
    tag = start_tag(text, b"frameFormat", 8)
    if tag is None:
        return None, None
    at = text.index(opening := tag.whole())
    if _MAY_QUOTE.search(text, 1, at):
        return None, None
    count = None if b"'" in opening else _COUNT.search(text, at, at + len(opening))
    changes = None if opening.endswith(b"/>") else _CHANGES.match(text, at + len(opening))
    return count.span() if count else None, changes.span(1) if changes and _is_plain(
        changes[1]
    ) else None


class Varying(NamedTuple):
    """What differs among the frames of a scene. None is absent, or part of the fixed text."""

    count_to_full: bytes | None
    #: The content of changedIDs.
    changes: bytes | None
    #: Each run of blocks.
    runs: tuple[bytes, ...]


class Parts:
    """A frame without its ID and start, as `fixed` pieces and what is `varying` between them."""

    def __init__(self, table: Table) -> None:
        fixed, runs, done = [], [], 0
        for rows in table.run_rows():
            start, end = table.bounds(rows[0], rows[-1])
            fixed.append(table.text[done:start])
            runs.append(table.text[start:end])
            done = end
        first, *fixed = *fixed, table.text[done:]
        first = lift_place(first)[0]
        spans = _in_header(first)
        edges = [0, *(edge for span in spans if span for edge in span), len(first)]
        self.fixed = (*(first[a:b] for a, b in zip(edges[::2], edges[1::2], strict=True)), *fixed)
        count, changes = (first[slice(*span)] if span else None for span in spans)
        self.varying = Varying(count, changes, tuple(runs))
        #: The line on which the content of changedIDs starts.
        self.line = first.count(b"\n", 0, edges[-3] if spans[1] else 0) + 1

    def match(self, text: bytes) -> Varying | None:
        """What another frame has between the same pieces. Its runs may be any text at all."""
        if not text.startswith(self.fixed[0]):
            return None
        count, changes, runs = self.varying
        at, found = len(self.fixed[0]), []
        known = [part for part in (count, changes) if part is not None]
        for part, piece in zip((*known, *runs), self.fixed[1:], strict=True):
            end = at + len(part)
            if not (text.startswith(piece, end) and text.startswith(part, at)):
                end = text.find(piece[:_OPENING], at)
                if end < 0 or not text.startswith(piece, end):
                    return None
                part = text[at:end]
            found.append(part)
            at = end + len(piece)
        count = None if count is None else found.pop(0)
        changes = None if changes is None else found.pop(0)
        is_count = count is None or (count.isdigit() and len(count) < 10)
        is_sound = at == len(text) and is_count and _is_plain(changes or b"")
        return Varying(count, changes, tuple(found)) if is_sound else None
