"""Descriptors and sub-descriptors: ST 377-1, ST 377-4, ST 382, ST 2127 and ST 2131."""

from __future__ import annotations

from sadm.mxf.schema import (
    BOOLEAN,
    CHUNK_ID,
    I8,
    I64,
    ISO7,
    RATE,
    U8,
    U16,
    U32,
    UL,
    UTF16,
    UUID,
    Item,
    Items,
    S,
    Set,
    owned,
    raw,
)


class FileDescriptor(Set, key="2500"):
    sub_descriptors = Items("09.06010104.06100000", owned(Set))
    track_id = Item("05.06010103.05000000", U32, 0x3006)
    #: SampleRate: the rate of the container's edit units.
    edit_rate = Item("01.04060101.00000000", RATE, 0x3001, required=True)
    duration = Item("01.04060102.00000000", I64, 0x3002)
    container = Item("02.06010104.01020000", UL, 0x3004, required=True)

    def find(self, kind: type[S]) -> list[S]:
        """The sub-descriptors of a class."""
        return [sub for sub in self.sub_descriptors if isinstance(sub, kind)]


class MultipleDescriptor(FileDescriptor, key="4400"):
    descriptors = Items("04.06010104.060b0000", owned(Set), 0x3F01, required=True)


class SoundDescriptor(FileDescriptor, key="4200"):
    sample_rate = Item("05.04020301.01010000", RATE, 0x3D03, required=True)
    locked = Item("04.04020301.04000000", BOOLEAN, 0x3D02)
    electro_spatial = Item("01.04020101.01000000", U8, 0x3D05)
    channels = Item("05.04020101.04000000", U32, 0x3D07, required=True)
    bits = Item("04.04020303.04000000", U32, 0x3D01, required=True)
    coding = Item("02.04020402.00000000", UL, 0x3D06)
    reference_edit_rate = Item("0e.04020101.06000000", RATE)
    alignment_level = Item("0e.04020101.07000000", I8)


class WaveDescriptor(SoundDescriptor, key="4800"):
    block_align = Item("05.04020302.01000000", U16, 0x3D0A, required=True)
    bytes_per_second = Item("05.04020303.05000000", U32, 0x3D09, required=True)
    channel_assignment = Item("07.04020101.05000000", UL, 0x3D32)


class AES3Descriptor(WaveDescriptor, key="4700"):
    pass


class ContainerConstraints(Set, key="6700"):
    """Says by its presence that the container is the constrained one of ST 379-2."""


class Label(Set):
    """What the labels of ST 377-4 share."""

    dictionary_id = Item("0e.01030701.01000000", UL, required=True)
    link_id = Item("0e.01030701.05000000", UUID, required=True)
    symbol = Item("0e.01030701.02000000", UTF16, required=True)
    name = Item("0e.01030701.03000000", UTF16)
    channel_id = Item("0e.0103040a.00000000", U32)
    language = Item("0d.03010102.03150000", ISO7)
    title = Item("0e.01051000.00000000", UTF16)
    title_version = Item("0e.01051100.00000000", UTF16)
    content = Item("0e.03020102.22000000", UTF16)
    use_class = Item("0e.03020102.23000000", UTF16)


class ChannelLabel(Label, key="6b00"):
    soundfield_link_id = Item("0e.01030701.06000000", UUID)


class SoundfieldLabel(Label, key="6c00"):
    group_link_ids = Items("0e.01030701.04000000", UUID)


class GroupLabel(Label, key="6d00"):
    """A group of soundfield groups."""


class ChunkDefinition(Set, key="810d"):
    """ST 2131 §5.3: a RIFF chunk that lies in a generic stream."""

    stream_id = Item("0e.04020308.01000000", U32, required=True)
    chunk_id = Item("0e.04020308.02000000", CHUNK_ID, required=True)
    uuid = Item("0e.04020308.03000000", UUID)
    sha1 = Item("0e.04020308.04000000", raw(20))


class ChunkReferences(Set, key="8110"):
    """ST 2131 §5.4: the chunks that apply to a sound track."""

    stream_ids = Items("0e.04020308.06000000", U32, required=True)


class ChannelMapping(Set, key="810f"):
    """ST 2131 §7.3: a row of `chna`."""

    #: The channel of the sound track, from 1 as in the file.
    channel_id = Item("0e.04020309.04000000", U32, required=True)
    track_uid = Item("0e.04020309.05000000", UTF16, required=True)
    format_ref = Item("0e.04020309.06000000", UTF16, required=True)
    pack_ref = Item("0e.04020309.07000000", UTF16)


class ChnaDescriptor(Set, key="810e"):
    """ST 2131 §7.2."""

    channel_count = Item("0e.04020309.01000000", U16, required=True)
    uid_count = Item("0e.04020309.02000000", U16, required=True)
    mappings = Items("0e.04020309.03000000", owned(ChannelMapping), required=True)


class ADMMetadata(Set, key="8111"):
    """ST 2131 §8.2: says that a chunk holds ADM, and of which profiles."""

    stream_id = Item("0e.0402030a.01000000", U32, required=True)
    profiles = Items("0e.0402030a.02000000", UL)


class ADMLabel(SoundfieldLabel, key="8112"):
    """ST 2131 §9.3."""

    stream_id = Item("0e.0402030b.01000000", U32, required=True)
    programme_id = Item("0e.0402030b.02000000", UTF16)
    content_id = Item("0e.0402030b.03000000", UTF16)
    object_id = Item("0e.0402030b.04000000", UTF16)


class MGADescriptor(SoundDescriptor, key="8106"):
    """ST 2127-1: frames that each hold audio and metadata."""

    block_align = Item("0e.04020304.01000000", U16, required=True)
    bytes_per_second = Item("0e.04020304.02000000", U32, required=True)


class MGAMetadata(Set, key="8107"):
    """ST 2127-1: one metadata section of the frames."""

    link_id = Item("0e.04020305.01000000", UUID, required=True)
    index = Item("0e.04020305.02000000", U8, required=True)
    identifier = Item("0e.04020305.03000000", U8, required=True)
    payloads = Items("0e.04020305.04000000", UL, required=True)


class MGALabel(SoundfieldLabel, key="8108"):
    """ST 2127-1: a soundfield that a metadata section describes."""

    section_link_id = Item("0e.04020306.01000000", UUID, required=True)
    programme_id = Item("0e.04020306.02000000", UTF16)
    content_id = Item("0e.04020306.03000000", UTF16)
    object_id = Item("0e.04020306.04000000", UTF16)


class SADMMetadata(Set, key="8109"):
    """ST 2127-10: says that a section holds S-ADM, and of which profiles."""

    section_link_id = Item("0e.04020307.01000000", UUID, required=True)
    profiles = Items("0e.04020307.02000000", UL)
