"""All that a source holds, as the parts that `sadm.support.losses` keeps account of."""

from __future__ import annotations

from collections.abc import Collection
from typing import TypeVar

from sadm import notices
from sadm.carriers.source import DocumentSource, Source
from sadm.errors import FormatError
from sadm.support import text
from sadm.support.losses import Part
from sadm.wav.chunks import PADDING, Chunk

S = TypeVar("S", bound=Source)

AUDIO = Part("audio", "the audio")


def chunk_name(chunk: Chunk) -> str:
    return f"the {chunk.id.strip()} chunk"


def other_roots(source: Source) -> list[Part]:
    """The elements that a stored document has beside its root, which only a copy keeps."""
    if not isinstance(source, DocumentSource) or source.stored_xml is None:
        return []
    try:
        with notices.collect():
            roots = text.split_roots(text.xml_as_utf8(source.stored_xml))
    except FormatError:
        return []
    others = (xml for xml in roots if len(roots) > 1 and b"audioFormatExtended" not in xml)
    return [Part("xml", f"the second root element, {text.root_name(xml)}") for xml in others]


def made_from(source: S, origin: Source, *, changed: Collection[str] = ()) -> S:
    """`source`, which now stands in for `origin` and answers for all that it holds.

    `changed` has the IDs of the chunks whose loss or change the caller has told of.
    """
    source.path, source.inputs, source._origin = origin.path, origin.inputs, origin
    source._large_form, source._interface_widths = origin._large_form, origin._interface_widths
    source._timecode = source._timecode or origin._timecode
    source.unread += [
        Part("other", chunk_name(chunk))
        for chunk in origin.chunks
        if chunk.id not in (*changed, *PADDING) and chunk not in source.chunks
    ]
    if getattr(source, "stored_xml", None) is not getattr(origin, "stored_xml", None):
        source.unread += [part for part in other_roots(origin) if part not in other_roots(source)]
    return source


def unread(source: Source) -> list[Part]:
    """`Source.unread`, with that of the sources that it was made from."""
    return [*(unread(source._origin) if source._origin else ()), *source.unread]


def routing(source: Source) -> list[Part]:
    """The routing, where the document alone would not give it. For frames, this rebuilds them."""
    if source.serial:
        from sadm.adm import tracks_of

        implied = tracks_of(source.document())
        if {track[:2] for track in source.tracks()} <= {track[:2] for track in implied}:
            return []
        return [Part("routing", "which track each UID is on (transportTrackFormat)")]
    return [Part("routing", "which track each UID is on (chna)")] if source.stored_tracks else []


def held(source: Source) -> list[Part]:
    """All that the input holds, beside the metadata that is read and its `routing`."""
    parts = [AUDIO] if source.audio is not None else []
    parts += [Part("chunk", chunk_name(one)) for one in source.chunks if one.id not in PADDING]
    return parts + unread(source)
