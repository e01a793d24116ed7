"""Plain names for what a file holds and is not read here. The labels are the SMPTE register's."""

from __future__ import annotations

from sadm.mxf import ul
from sadm.mxf.descriptors import FileDescriptor, SoundDescriptor
from sadm.mxf.schema import Property, Set

_MAPPING, _CODING = "060e2b34.04010101.0d010301.02", "060e2b34.04010101.04020202."
ENCRYPTED = ul.parse(_MAPPING + "0b")

#: By the start of a sound coding or container label. The first that fits counts.
_ESSENCE = {
    ul.parse(label): name
    for label, name in {
        "060e2b34.04010105.0e090604": "IAB",
        _MAPPING + "1d": "IAB",
        _CODING + "030201": "AC-3",
        _CODING + "03021c": "Dolby E",
        _CODING + "0303": "AAC",
        _CODING + "0403": "AAC",
        _CODING + "0404": "AAC",
        _CODING + "030204": "MPEG audio",
        _CODING + "030205": "MPEG audio",
        _CODING + "030206": "MPEG audio",
        _CODING + "0401": "MPEG audio",
        _CODING + "0402": "MPEG audio",
        _MAPPING + "01": "D-10",
        _MAPPING + "02": "DV",
        _MAPPING + "03": "D-11",
        _MAPPING + "04": "MPEG",
        _MAPPING + "05": "uncompressed",
        _MAPPING + "0a": "A-law",
        _MAPPING + "0c": "JPEG 2000",
        _MAPPING + "0d": "VBI",
        _MAPPING + "0e": "ancillary data",
        _MAPPING + "0f": "AVC",
        _MAPPING + "10": "AVC",
        _MAPPING + "11": "VC-3",
        _MAPPING + "1301": "timed text",
        _MAPPING + "1302": "D-Cinema auxiliary data",
        _MAPPING + "16": "AAC",
        _MAPPING + "17": "AAC",
        _MAPPING + "18": "AAC",
        _MAPPING + "19": "ACES",
        _MAPPING + "1c": "ProRes",
        _MAPPING + "1f": "HEVC",
        _MAPPING + "20": "HEVC",
        _MAPPING + "21": "JPEG XS",
        _MAPPING + "23": "FFV1",
        "060e2b34.04010105.0e090605": "D-Cinema immersive audio or other private data",
        "060e2b34.04010105.0e090607": "ISXD",
    }.items()
}


def item(found: Set, name: str) -> object:
    """An item of a descriptor, even if its class is not known here."""
    if isinstance(found, SoundDescriptor):
        return getattr(found, name)
    row: Property[object] = vars(FileDescriptor).get(name) or vars(SoundDescriptor)[name]
    for label, data in found.unknown.items():
        if ul.same(label, row.label) and len(data) == row.codec.size:
            return row.decode(data)
    return None


def essence(descriptor: Set | None) -> str | None:
    """How the essence is coded: `IAB`, `AAC`, `JPEG 2000` and so on."""
    labels = [item(descriptor, name) for name in ("coding", "container")] if descriptor else []
    for node, name in _ESSENCE.items():
        if any(isinstance(label, bytes) and ul.under(label, node) for label in labels):
            return name
    return None
