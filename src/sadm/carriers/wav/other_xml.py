"""XML without ADM from an `axml` or `bxml` chunk, where the output has no room for that chunk."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sadm import notices
from sadm.carriers.contents import made_from
from sadm.carriers.registry import Carrier
from sadm.carriers.source import DocumentSource, Source
from sadm.carriers.wav.contents import XML_CHUNKS, text_of
from sadm.errors import FormatError, NoMetadataError
from sadm.support.losses import Part

if TYPE_CHECKING:
    from sadm.adm import Document

_OF_THE_SCHEMA = ("schemaLocation", "noNamespaceSchemaLocation", "schema", "version", "lang")


def _join(document: Document, other: bytes) -> list[Part] | None:
    """Add the coreMetadata of `other` to the document's. Gives the rest, or None if it cannot."""
    from sadm.adm import xml

    root = xml.parse(other)
    added = xml.child(root, "coreMetadata")
    core = next(document._node.iterancestors("{*}coreMetadata"), None)
    if added is None or core is None:
        return None
    rest = [f"the {xml.name(node)} element" for node in root.iterchildren("*") if node is not added]
    names = (str(name).rpartition("}")[2] for name in [*root.attrib, *added.attrib])
    rest += [f"the {name} attribute" for name in names if name not in _OF_THE_SCHEMA]
    for node in list(added):
        is_own = isinstance(node.tag, str) and not xml.is_foreign(node, added)
        core.append(node)
        if is_own:  # each version of EBU Core has a namespace of its own
            xml.rename_namespace(node, xml.namespace(core))
    return [Part("xml", name) for name in rest]


def fitted(source: Source, target: Carrier) -> Source:
    """The source, with such XML moved into its document if the chunk cannot travel as it is."""
    chunk = next((chunk for chunk in source.chunks if chunk.id in XML_CHUNKS), None)
    if chunk is None:
        return source
    # A file has one chunk of each ID. `chna` alone is passed on without a document.
    written = {"st2131": "axml"}.get(target.name, target.name)
    clashes = chunk.id == written and (source.has_document or written == "bxml")
    if not clashes and ("chunk" in target.takes or (source.serial and target.serial)):
        return source
    try:
        document = source.document().copy()
        rest = _join(document, text_of(chunk))
    except (FormatError, NoMetadataError):
        if source.serial:
            raise
        rest = None
    if rest is not None:
        notices.note(f"the {chunk.id} chunk's metadata goes into the ADM document's coreMetadata")
    elif not clashes:
        return source
    result = DocumentSource(
        source.carrier,
        source.container,
        xml=source.xml() if rest is None else document.to_bytes(),
        tracks=source.tracks() if source.serial else source.stored_tracks,
        unread=[Part("xml", f"the {chunk.id} chunk that holds no ADM")] if rest is None else rest,
        audio=source.audio,
        chunks=[one for one in source.chunks if one is not chunk],
    )
    result.soundless = source.soundless
    return made_from(result, source, changed=[chunk.id])
