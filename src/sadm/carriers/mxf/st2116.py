"""Writes ST 2116 bursts in the ordinary sound tracks of an MXF file."""

from __future__ import annotations

from typing import BinaryIO

from sadm import mxf
from sadm.audio.timecode import Timecode
from sadm.carriers.bursts import st2116
from sadm.carriers.framing import FlowOptions
from sadm.carriers.mxf import output as mxf_output
from sadm.carriers.source import Source


def write(
    source: Source,
    file: BinaryIO,
    flow: FlowOptions,
    *,
    level: str | None = None,
    bits: int = 24,
    text_order: str = "table5",
    offset: int = 0,
    wrapping: str | None = None,
    split: mxf_output.Split | None = None,
    timecode: Timecode | None = None,
) -> None:
    """`split` counts the channels of the bursts too; those that it leaves over are one track."""
    audio = st2116.with_bursts(
        source, flow, level=level, bits=bits, text_order=text_order, offset=offset
    )
    chunks = st2116.chunks_beside(source, audio)
    audio = mxf_output.integer_audio(audio)
    channels = mxf_output.track_channels(split, audio.format)
    if (rest := audio.format.channels - sum(channels)) > 0:
        channels.append(rest)
    is_framed = mxf_output.is_framed(wrapping, channels)
    rate = mxf_output.edit_rate(source, flow) if is_framed else None
    start = mxf_output.Start(source, timecode, rate or flow.frame_rate)
    streams = mxf_output.streams_of(start.chunks(chunks))
    writer = mxf.Writer(file, streams={sid: chunk.data for sid, chunk in streams.items()})
    writer.write_pcm(audio, edit_rate=rate, split=channels)
    mxf_output.add_chunks(writer, mxf_output.definitions(streams))
    start.close(writer)
