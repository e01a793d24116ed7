"""A master in the terms of readers that know only BS.2076-1."""

from __future__ import annotations

from collections.abc import Sequence

from sadm import adm
from sadm.tracks import Track


def _track_format(document: adm.Document, channel: adm.ChannelFormat) -> str:
    """The common one, or a new pair whose digits match the channel's (BS.2388 §3.2.3)."""
    stream, track = f"AS{channel.id[2:]}", f"AT{channel.id[2:]}_01"
    if document.get(track) is None:
        pcm = {"name": f"PCM_{channel.name}", "format_label": "0001", "format_definition": "PCM"}
        document.add(
            adm.StreamFormat(id=stream, channel_format=channel, track_formats=[track], **pcm)
        )
        document.add(adm.TrackFormat(id=track, stream_format=stream, **pcm))
    return track


def _in_decimals(element: adm.Element, start: str, length: str) -> None:
    """To the nanosecond, with each end rounded alike so that blocks still meet."""
    if (begin := getattr(element, start)) is not None:
        first, last = round(begin, 9), round(begin + getattr(element, length), 9)
        element.update(**{start: first, length: last - first})


def rewrite(document: adm.Document, tracks: Sequence[Track]) -> list[Track]:
    """Add track and stream formats, and spell times and gains in the old way."""
    if not document.tag_groups:
        document.version = "ITU-R_BS.2076-2"
    for programme in document.programmes:
        if programme.start is not None and programme.end is not None:
            programme.update(start=round(programme.start, 9), end=round(programme.end, 9))
    for one in document.objects:
        _in_decimals(one, "start", "duration")
    for channel in document.channel_formats:
        for block in channel.blocks:
            _in_decimals(block, "rtime", "duration")
            if block.has("gain"):
                block.gain = block.gain  # reads dB, and writes a factor
    formats = {t.uid: _track_format(document, document[t.format_ref]) for t in tracks}
    for uid in document.track_uids:
        uid.update(channel_format=None, track_format=formats[uid.id])
    return [track._replace(format_ref=formats[track.uid]) for track in tracks]
