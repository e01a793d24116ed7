"""MXF sound files (ST 377-1): their descriptors, generic streams and samples."""

from sadm.mxf.descriptors import (
    ADMLabel,
    ADMMetadata,
    AES3Descriptor,
    ChannelLabel,
    ChannelMapping,
    ChnaDescriptor,
    ChunkDefinition,
    ChunkReferences,
    ContainerConstraints,
    FileDescriptor,
    GroupLabel,
    Label,
    MGADescriptor,
    MGALabel,
    MGAMetadata,
    MultipleDescriptor,
    SADMMetadata,
    SoundDescriptor,
    SoundfieldLabel,
    WaveDescriptor,
)
from sadm.mxf.reader import MxfFile, read
from sadm.mxf.schema import Set
from sadm.mxf.sound import SoundTrack
from sadm.mxf.writer import Writer

__all__ = [
    "ADMLabel",
    "ADMMetadata",
    "AES3Descriptor",
    "ChannelLabel",
    "ChannelMapping",
    "ChnaDescriptor",
    "ChunkDefinition",
    "ChunkReferences",
    "ContainerConstraints",
    "FileDescriptor",
    "GroupLabel",
    "Label",
    "MGADescriptor",
    "MGALabel",
    "MGAMetadata",
    "MultipleDescriptor",
    "MxfFile",
    "SADMMetadata",
    "Set",
    "SoundDescriptor",
    "SoundTrack",
    "SoundfieldLabel",
    "WaveDescriptor",
    "Writer",
    "read",
]
