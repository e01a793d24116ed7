"""What a flow says outside its ADM, and how much of that a document can keep."""

from __future__ import annotations

from contextlib import suppress

from sadm.adm import xml
from sadm.adm.schema import Entry, described, schema_of, unknown_in
from sadm.errors import FormatError
from sadm.serial._text import Span
from sadm.serial.header import REFERENCES, FrameFormat, Header
from sadm.serial.outline import PROFILES, Outline, Piece, span_of
from sadm.support import losses

_HEADER = schema_of(Header)
_HEADER.children[FrameFormat.TAG].children["changedIDs"].children = {
    name: Entry(attributes={"status": Entry()}) for name in REFERENCES.values()
}
_FORMAT_ATTRIBUTES = {name.encode() for name in _HEADER.children[FrameFormat.TAG].attributes}
#: A flow could bring new names for ever.
_MOST_NAMES = 1000


class Omissions:
    """Is shown each frame of a flow that is being made into a document."""

    def __init__(self) -> None:
        self._header: set[bytes] = set()
        self._claims: dict[bytes, None] = {}
        self._unplaced: dict[str, None] = {}

    def take(self, frame: Outline) -> None:
        header = {_lasting(span): span for span in frame.header}
        if len(self._unplaced) < _MOST_NAMES:
            self._unplaced.update(dict.fromkeys(frame.surroundings.unplaced))
            for text, span in header.items():
                if text not in self._header:
                    self._read(span, text)
        self._header = set(header)

    def _read(self, span: Span, text: bytes) -> None:
        with suppress(FormatError):  # That is for the rules to tell.
            header = xml.parse(b"<frameHeader>%s</frameHeader>" % text)
            names = [described(*one) for one in unknown_in(header, _HEADER, comments=True)]
            self._unplaced.update(dict.fromkeys(names))
        if span.name == PROFILES and len(self._claims) < _MOST_NAMES:
            self._claims.update(_claims(span))

    def report(self, pieces: list[Piece], output: str = "the document") -> None:
        """Warn of what a document of these pieces lacks."""
        lists = (span_of(piece.text) for piece in pieces if piece.kind == PROFILES)
        kept = {claim for span in lists for claim in _claims(span)}
        claims = [claim.decode(errors="replace") for claim in self._claims if claim not in kept]
        names = [*self._unplaced, *(f'the profile "{one[:64]}" in frameHeader' for one in claims)]
        losses.report([losses.Part("xml", name) for name in names], (), output)


def _lasting(span: Span) -> bytes:
    """A child of frameHeader, less the attributes that are new in every frame."""
    if span.name != b"frameFormat":
        return span.whole()
    return b"<frameFormat%s>%s</frameFormat>" % (
        span.attributes(_FORMAT_ATTRIBUTES),
        span.content(),
    )


def _claims(profiles: Span) -> dict[bytes, None]:
    return {one.content().strip(): None for one in profiles.children() if one.name == b"profile"}
