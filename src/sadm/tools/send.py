"""Plays a source out as an ST 2110 stream, in real time."""

from __future__ import annotations

import os
import threading
import time as clock
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import chain
from typing import Any, BinaryIO

from sadm import notices
from sadm.audio.frame_rates import Rate
from sadm.carriers.framing import FlowOptions
from sadm.carriers.registry import CARRIERS
from sadm.carriers.rtp import capture
from sadm.carriers.rtp.st2110 import Outgoing
from sadm.carriers.source import Source
from sadm.carriers.wav import other_xml
from sadm.rtp import build_sdp, network
from sadm.rtp.packet import Endpoint
from sadm.support import output
from sadm.support.output import StrPath
from sadm.tools import inputs
from sadm.tools.options import Sending, Unpack
from sadm.tools.stopping import stoppable

#: The shortest sleep. Packets that fall due in it go out together.
_TICK = 0.001


@dataclass(frozen=True)
class Sent:
    carrier: str
    packets: int
    #: The time in the stream of the last packet.
    seconds: float
    #: The stream's description.
    sdp: bytes


def _outgoing(source: Source, to: str, flow: FlowOptions, options: dict[str, Any]) -> Outgoing:
    make = capture.carrier_module(to).outgoing
    inputs.check_options(options, make, to)
    if source.carrier == "none":
        raise source.nothing_found()
    source = other_xml.fitted(source, CARRIERS[to])
    outgoing: Outgoing = make(source, flow, **options)
    CARRIERS[to].report_losses(source)
    if to == "st2110-41" and source.audio is not None:
        notices.note("--to st2110-31 would send the audio too")
    return outgoing


def send(
    input: StrPath | BinaryIO | Source,
    address: str,
    *,
    to: str | None = None,
    duration: float | None = None,
    stop: threading.Event | None = None,
    multicast: bool = False,
    interface: str | None = None,
    ttl: int = 1,
    payload_type: int = 98,
    write_sdp: StrPath | None = None,
    force: bool = False,
    flow: str | None = None,
    time: str | None = None,
    frame_rate: Rate | None = None,
    profile: str | None = None,
    **options: Unpack[Sending],
) -> Sent:
    """Send the input to `address`, `HOST:PORT`, until it ends, `duration` passes or `stop` is set.

    `to` is `st2110-31` or `st2110-41`: by default the former only for a capture with audio.
    The SDP is written to `write_sdp` before the first packet. `options` are those of
    `sadm.open`, and for `st2110-31` `packet_time` and those of bursts, such as `level`.
    """
    destination = Endpoint.parse(address)
    wanted = FlowOptions.of(flow, time, frame_rate, profile)
    reading, writing = inputs.split(options)
    with ExitStack() as held:
        way = network.sending(destination, multicast=multicast, interface=interface, ttl=ttl)
        sock, target = held.enter_context(way)
        input = inputs.source_of(input, held, **reading)
        has_audio = input.container == "capture" and input.recording is not None
        to = to or ("st2110-31" if has_audio else "st2110-41")
        # The clock is this computer's own, and the SDP says so (RFC 7273).
        outgoing = _outgoing(input, to, wanted, writing).addressed(
            Endpoint(*target[:2]), payload_type, reference_clock="local", media_clock="sender"
        )
        description, rate = build_sdp(outgoing.media, ttl=ttl), outgoing.media.sample_rate
        # RFC 3550 §5.1: all three start at random.
        datagrams = outgoing.datagrams(*(int.from_bytes(os.urandom(n), "big") for n in (2, 4, 4)))
        first = next(datagrams, None)  # any slow start is over before the clock runs
        if first is None:
            raise input.nothing_found()
        stop = held.enter_context(stoppable(stop, duration))
        if write_sdp is not None:
            with output.new_file(write_sdp, force=force, inputs=input.inputs) as file:
                file.write(description)
        # Not `monotonic`, which on Windows moves in steps of 16 ms before Python 3.13.
        packets, reached, seconds, start = 0, 0.0, 0.0, clock.perf_counter()
        for sample, datagram in chain([first], datagrams):
            due = (sample - first[0]) / rate
            if duration is not None and due >= duration:
                break
            while due > reached and due > (reached := clock.perf_counter() - start):
                if stop.is_set():
                    break
                clock.sleep(min(max(due - reached, _TICK), 0.05))
            if due > seconds and stop.is_set():  # never between the packets of one frame
                break
            sock.sendto(datagram, target)
            packets, seconds = packets + 1, due
    return Sent(to, packets, seconds, description)
