"""What `sadm info` tells of an MXF file, all of it from the header metadata."""

from __future__ import annotations

from typing import Any

from sadm import mxf
from sadm.carriers.mxf.contents import claims
from sadm.carriers.mxf.outline import profile_name

_LABEL_ITEMS = (
    "symbol programme_id content_id object_id language title title_version content use_class"
)


def summary(file: mxf.MxfFile) -> dict[str, Any]:
    profiles = (profile_name(label) for claim in claims(file) for label in claim.profiles)
    writer = file.preface.identifications[-1] if file.preface.identifications else None
    return {
        "pattern": file.pattern,
        "imf": file.imf,
        "written_by": writer and " ".join(filter(None, (writer.product, writer.version))),
        "sound_tracks": [
            {
                "channels": track.descriptor.channels,
                "wrapping": "clip" if track.clip_wrapped else "frame",
                "edit_rate": str(track.edit_rate),
                "origin": track.origin,
            }
            for track in file.tracks
        ],
        "other_tracks": file.other_tracks,
        "chunks": [
            {
                "id": found.chunk_id,
                "stream": found.stream_id,
                "sha1": found.sha1 and found.sha1.hex(),
            }
            for found in file.find(mxf.ChunkDefinition)
        ],
        "profiles": list(dict.fromkeys(profiles)),
        "labels": [
            {item: getattr(label, item, None) for item in _LABEL_ITEMS.split()}
            for label in file.find(mxf.Label)
            if not isinstance(label, mxf.ChannelLabel)
        ],
    }
