"""Universal labels: the keys of an MXF file's parts, and the labels that its items hold."""

from __future__ import annotations


def parse(text: str) -> bytes:
    """The bytes of `060e2b34.…`, with or without `urn:smpte:ul:`."""
    return bytes.fromhex(text.lower().removeprefix("urn:smpte:ul:").replace(".", ""))


def dotted(label: bytes) -> str:
    return label.hex(".", 4)


def bare(label: bytes) -> bytes:
    """A label without its registry version, which a reader ignores (ST 336)."""
    return label[:7] + label[8:]


def same(first: bytes | None, second: bytes) -> bool:
    return first is not None and bare(first) == bare(second)


def under(label: bytes | None, node: bytes) -> bool:
    """Whether a label starts with these bytes."""
    return label is not None and same(label[: len(node)], node)


SMPTE = parse("060e2b34")

# Keys. A partition pack's key goes on with its kind, its status and a zero.
PARTITION = parse("060e2b34.02050101.0d010201.01")
PRIMER = parse("060e2b34.02050101.0d010201.01050100")
RANDOM_INDEX = parse("060e2b34.02050101.0d010201.01110100")
INDEX_SEGMENT = parse("060e2b34.02530101.0d010201.01100100")
FILL = parse("060e2b34.01010102.03010210.01000000")
STREAM_ELEMENT = parse("060e2b34.0101010c.0d010509.01000000")
#: ST 410 signals other kinds of payload in the bytes after these.
STREAM_ELEMENTS = STREAM_ELEMENT[:12]
#: The item of any set that names the identification of its last change.
GENERATION = parse("060e2b34.01010102.05200701.08000000")
#: An essence element's key goes on with its track number.
ELEMENT = parse("060e2b34.01020101.0d010301")

# Operational patterns. OP1a goes on with its qualifier and a zero.
PATTERN = parse("060e2b34.04010101.0d010201")
OP1A = PATTERN + b"\x01\x01"

# What a track holds.
PICTURE = parse("060e2b34.04010101.01030202.01000000")
SOUND = parse("060e2b34.04010101.01030202.02000000")
DATA = parse("060e2b34.04010101.01030202.03000000")
#: Avid's OP-Atom files use the older AAF definitions.
LEGACY_PICTURE = parse("807d0060.08143e6f.6f3c8ce1.6cef11d2")
LEGACY_SOUND = parse("807d0060.08143e6f.78e1ebe1.6cef11d2")
LEGACY_TIMECODE = parse("807f0060.08143e6f.7f275e81.77e511d2")
DESCRIPTIVE = parse("060e2b34.04010101.01030201.10000000")
#: The node of the timecode and descriptive kinds, and the others that are known.
TRACK_KINDS = (
    DESCRIPTIVE[:12], PICTURE, SOUND, DATA, LEGACY_PICTURE, LEGACY_SOUND, LEGACY_TIMECODE,
)  # fmt: skip

# Essence containers.
PCM_CONTAINERS = parse("060e2b34.04010101.0d010301.0206")
WAVE_FRAME = PCM_CONTAINERS + b"\x01\x00"
WAVE_CLIP = PCM_CONTAINERS + b"\x02\x00"
AES3_CLIP = PCM_CONTAINERS + b"\x04\x00"
MGA_CONTAINERS = parse("060e2b34.0401010d.0d010301.0225")
MGA_FRAME = MGA_CONTAINERS + b"\x01\x00"
MGA_CLIP = MGA_CONTAINERS + b"\x02\x00"
D10_CONTAINERS = parse("060e2b34.04010101.0d010301.0201")
MULTIPLE = parse("060e2b34.04010103.0d010301.027f0100")

#: The element type in the track number of each container that is written.
ELEMENT_TYPES = {WAVE_FRAME: 0x01, WAVE_CLIP: 0x02, MGA_FRAME: 0x0E, MGA_CLIP: 0x0F}

# Sound codings.
COMPRESSED_SOUND = parse("060e2b34.04010101.04020202")
BIG_ENDIAN_SOUND = parse("060e2b34.04010107.04020201.7e")
MGA_UNCOMPRESSED = parse("060e2b34.0401010d.04020201.02010000")

# ST 2131 and ST 2127.
ADM_FRAMEWORK = parse("060e2b34.0401010d.04020210.05010000")
ADM_SOUNDFIELD = parse("060e2b34.0401010d.03020223.00000000")
MGA_SOUNDFIELD = parse("060e2b34.0401010d.03020222.00000000")
SADM_PAYLOAD = parse("060e2b34.0401010d.04040212.00000000")
NO_PROFILE = parse("060e2b34.0401010d.04020211.01010000")
