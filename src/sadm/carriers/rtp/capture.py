"""Opens a packet capture: finds its streams, picks one, and hands it to its carrier."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import Any, BinaryIO

from sadm import notices
from sadm.carriers.rtp import st2110
from sadm.carriers.source import Source
from sadm.errors import FormatError, InputError, NoMetadataError, UsageError
from sadm.events import Fault
from sadm.rtp import Media, Packet, parse_sdp, sdp as descriptions
from sadm.rtp._header import parse
from sadm.rtp.capture import Datagrams
from sadm.rtp.streams import Stream, survey
from sadm.support.losses import Part
from sadm.support.output import StrPath

_LISTED = 32


class SeveralStreams(InputError):
    """A capture holds more than one stream that could be meant."""

    #: As `sadm info` lists them.
    streams: Sequence[dict[str, Any]] = ()


def carrier_module(name: str | None) -> ModuleType:
    """The module of `st2110-31` or `st2110-41`."""
    if name == "st2110-31":
        from sadm.carriers.rtp import st2110_31

        return st2110_31
    if name == "st2110-41":
        from sadm.carriers.rtp import st2110_41

        return st2110_41
    raise UsageError(f"a stream is st2110-31 or st2110-41, and not {name}")


def read_sdp(path: StrPath) -> list[Media]:
    try:
        with open(path, "rb") as file:
            return parse_sdp(file.read(descriptions.MAX_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror or error}") from error
    except FormatError as error:
        raise FormatError(f"{os.fspath(path)}: {error}") from error


def _listing(streams: Sequence[Stream]) -> str:
    lines = [""]
    for about in st2110.summaries(streams[:_LISTED]):
        name = f" ({about['name'][:60]})" if about["name"] else ""
        lines.append(
            "  {stream}: {destination} from {sender}, SSRC {ssrc}, {packets:,} packets of ".format(
                **about
            )
            + (about["format"] or "an unknown format")
            + name
        )
    if len(streams) > _LISTED:
        lines.append(f"  and {len(streams) - _LISTED} more")
    return "\n".join(lines)


def _is_named(stream: Stream, name: str) -> bool:
    host, port = stream.flow.destination
    return name in (str(stream.flow.destination), str(port), f":{port}") or (
        descriptions.canonical(name) == host
    )


def _is_ours(stream: Stream) -> bool:
    return bool((media := stream.format()) and media.carrier)


def _pick(streams: Sequence[Stream], wanted: int | str | None, given: Sequence[Media]) -> Stream:
    if isinstance(wanted, int) and 1 <= wanted <= len(streams):
        return streams[wanted - 1]
    if wanted is not None:
        found = [stream for stream in streams if _is_named(stream, str(wanted).lower())]
        if not found:
            raise UsageError(f"the capture has no stream {wanted}; it has:{_listing(streams)}")
    else:
        found = [stream for stream in streams if stream.described in given] or list(streams)
    found = [stream for stream in found if _is_ours(stream)] or found
    if len(found) > 1:
        advice = "" if _is_ours(found[0]) else ", and describe it with --sdp"
        error = SeveralStreams(
            f"the capture has {len(streams)} RTP streams; pick one with --stream NUMBER{advice}:"
            + _listing(streams)
        )
        error.streams = st2110.summaries(streams)
        raise error
    if wanted is None and len(streams) > 1:
        notices.note(f"stream {streams.index(found[0]) + 1} is read, of these:{_listing(streams)}")
    return found[0]


def format_of(stream: Stream) -> Media:
    """The format to read a stream in, with a warning where that overrules its SDP."""
    media, said, where = stream.format(), stream.described, stream.flow.destination
    if media is None or not media.encoding:
        raise InputError(
            f"the packets to {where} do not show whether they are ST 2110-31 or ST 2110-41, "
            "or how many channels they hold; give the stream's SDP file (--sdp)"
        )
    if media.carrier is None:
        raise NoMetadataError(
            f"the stream to {where} is {media.encoding[:40]}; S-ADM travels as AM824 or ST2110-41"
        )
    if said and (said.encoding, said.channels) != (media.encoding, media.channels):
        actual = st2110.rtpmap(media)
        notices.warn(f"the SDP does not fit the packets to {where}, which are read as {actual}")
    return media


def source_of(
    incoming: st2110.Incoming, channel: int | None, faults: Sequence[Fault] = ()
) -> Source:
    if incoming.stream.described is None and incoming.stream.measured_rate() is None:
        notices.note("with no SDP, the stream's clock is taken to run at 48 kHz")
    source: Source = carrier_module(incoming.media.carrier).source_of(incoming, channel, faults)
    return source


def open_source(
    file: BinaryIO,
    *,
    channel: int | None = None,
    stream: int | str | None = None,
    sdp: StrPath | None = None,
) -> Source:
    """`stream` is a number in the list of streams, from 1, or a destination or a part of one."""
    given = [] if sdp is None else read_sdp(sdp)
    datagrams = Datagrams(file)
    streams = survey(datagrams, given)
    if not streams:
        causes = "".join(f"; {cause}" for cause in [*datagrams.unread, *datagrams.faults])
        raise NoMetadataError(f"the capture holds no RTP stream{causes}")
    for cause in datagrams.unread:
        notices.warn(cause)
    chosen = _pick(streams, stream, given)
    media = format_of(chosen)

    def arrivals() -> Iterator[Packet]:
        wanted, ssrc = chosen.flow, chosen.ssrc
        for _, flow, data in datagrams:
            if flow == wanted and (packet := parse(Packet, data)) and packet[4] == ssrc:
                yield packet

    source = source_of(st2110.Incoming(chosen, media, arrivals, streams), channel, datagrams.faults)
    source.unread += [
        Part("other", f"RTP stream {number} (to {other.flow.destination})")
        for number, other in enumerate(streams, 1)
        if other is not chosen
    ]
    return source
