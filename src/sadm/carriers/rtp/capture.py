"""Opens a packet capture: finds its streams, picks one, and hands it to its carrier."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import cache
from types import ModuleType
from typing import BinaryIO

from sadm import notices
from sadm.carriers.rtp import choosing, st2110
from sadm.carriers.rtp.choosing import SeveralStreams as SeveralStreams
from sadm.carriers.rtp.st2110 import Incoming, Paths
from sadm.carriers.source import Source
from sadm.errors import InputError, NoMetadataError, UsageError
from sadm.events import Fault
from sadm.rtp import Media, Packet, gzipped, parse_sdp, sdp as descriptions
from sadm.rtp.capture import Datagrams
from sadm.rtp.paths import grouped
from sadm.rtp.streams import Stream, survey
from sadm.support.files import named
from sadm.support.losses import Part
from sadm.support.output import StrPath


class _Capture:
    def __init__(self, datagrams: Datagrams) -> None:
        self._datagrams = datagrams

    def payloads(self, path: Stream) -> Iterable[bytes]:
        return self._datagrams.payloads(path.flow, path.ssrc)

    def arrivals(self, paths: Paths) -> Iterable[tuple[int, Packet]]:
        return self._datagrams.packets([(path.flow, path.ssrc) for path in paths])


def carrier_module(name: str | None) -> ModuleType:
    """The module of `st2110-31` or `st2110-41`."""
    if name == "st2110-31":
        from sadm.carriers.rtp import st2110_31

        return st2110_31
    if name == "st2110-41":
        from sadm.carriers.rtp import st2110_41

        return st2110_41
    raise UsageError(f"a stream is st2110-31 or st2110-41, and not {name}")


def reader_module(media: Media) -> ModuleType:
    """ST 2110-30 differs from -31 only in its words."""
    return carrier_module(media.carrier or "st2110-31")


def read_sdp(path: StrPath) -> list[Media]:
    with named(os.fspath(path)), open(path, "rb") as file:
        return parse_sdp(file.read(descriptions.MAX_BYTES + 1))


def format_of(stream: Stream) -> Media:
    """The format to read a stream in, with a warning where that overrules its SDP."""
    media, said, where = stream.format(), stream.described, stream.flow.destination
    if media is None or not media.encoding:
        raise InputError(
            f"the packets to {where} do not show whether they are ST 2110-30, -31 or -41, "
            "or how many channels they hold; give the stream's SDP file (--sdp)"
        )
    if not descriptions.is_read(media):
        raise NoMetadataError(
            f"the stream to {where} is {media.encoding[:40]}; "
            "S-ADM travels as L24, AM824 or ST2110-41"
        )
    if said and (said.encoding, said.channels) != (media.encoding, media.channels):
        actual = st2110.rtpmap(media)
        notices.warn(f"the SDP does not fit the packets to {where}, which are read as {actual}")
    return media


def source_of(incoming: Incoming, channel: int | None, faults: Sequence[Fault] = ()) -> Source:
    if incoming.stream.described is None and incoming.stream.measured_rate() is None:
        notices.note("with no SDP, the stream's clock is taken to run at 48 kHz")
    source: Source = reader_module(incoming.media).source_of(incoming, channel, faults)
    return source


def _add_audio(source: Source, items: Incoming, given: Sequence[Media]) -> dict[int, str]:
    """Give ST 2110-41 frames their audio. Returns why other streams are not taken, by number."""
    from sadm.carriers.rtp import companions, st2110_41

    assert isinstance(source, st2110_41.ItemSource)
    chosen, why = companions.choose(items, given)
    sounds: list[Incoming] = []
    for paths in chosen:
        stream = st2110.best(paths)
        if stream.format() is None and (media := stream.guessed()):
            notices.warn(
                f"with no SDP, the audio to {stream.flow.destination} is taken to be "
                f"{st2110.rtpmap(media)}; give --sdp if it is not"
            )
        else:
            media = format_of(stream)
        if sounds and media.sample_rate != sounds[0].media.sample_rate:
            why[paths[0].number] = "its sample rate is not that of the first audio stream"
        else:
            sounds.append(Incoming(paths, media, items.store, items.streams))
    if sounds:
        companions.attach(source, sounds)
    return why


def open_source(
    file: BinaryIO,
    *,
    channel: int | None = None,
    stream: int | str | None = None,
    sdp: StrPath | None = None,
) -> Source:
    """`stream` is a number in the list of streams, from 1, or a destination or a part of one."""
    given = [] if sdp is None else read_sdp(sdp)
    with ExitStack() as resources:
        faults: list[Fault] = []
        file.seek(0)
        if file.read(2) == gzipped.MAGIC:
            file, faults = gzipped.unpacked(file, resources)
        source = _source(Datagrams(file), faults, channel, stream, given)
        source.resources.push(resources.pop_all())
    return source


def _source(
    datagrams: Datagrams,
    faults: list[Fault],
    channel: int | None,
    wanted: int | str | None,
    given: Sequence[Media],
) -> Source:
    store = _Capture(datagrams)
    streams = grouped(survey(datagrams, given), store.arrivals, given)
    faults = faults or datagrams.faults  # gzip that ends early ends inside a record
    if not streams:
        causes = "".join(f"; {cause}" for cause in [*datagrams.unread, *faults])
        raise NoMetadataError(f"the capture holds no RTP stream{causes}")
    for cause in datagrams.unread:
        notices.warn(cause)

    @cache
    def has_bursts(*paths: Stream) -> bool:
        media = st2110.best(paths).format()
        return media is not None and reader_module(media).has_bursts(Incoming(paths, media, store))

    chosen = choosing.pick(streams, wanted, given, lambda paths: has_bursts(*paths))
    incoming = Incoming(chosen, format_of(st2110.best(chosen)), store, streams)
    source = source_of(incoming, channel, faults)
    is_bare = source.carrier == "st2110-41" and len(streams) > 1
    why = _add_audio(source, incoming, given) if is_bare else {}
    read = [chosen, *(one.paths for one in incoming.beside)]
    for first in (paths[0] for paths in streams if paths not in read):
        name = f"RTP stream {first.number} (to {first.flow.destination})"
        source.unread.append(Part("other", name, why.get(first.number, "")))
    return source
