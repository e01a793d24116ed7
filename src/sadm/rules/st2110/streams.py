"""ST 2110: what a capture shows of its packets, and of their SDP."""

from __future__ import annotations

from collections.abc import Iterator

from sadm.carriers.rtp.st2110 import Incoming
from sadm.rtp.audio import WIDTHS
from sadm.rtp.packet import MAX_UDP
from sadm.rtp.paths import shortfalls, silent_paths
from sadm.rtp.sdp import source_filter
from sadm.rtp.st2110_31 import BLOCK_START, FRAME_START, PACKET_SAMPLES, STATUS
from sadm.rtp.st2110_41 import EARLY_SADM, SADM
from sadm.rules.engine.nodes import quote
from sadm.rules.engine.registry import Hit, fault_rule, rule, unchecked
from sadm.rules.engine.views import Input

_RTP = "IETF RFC 3550 §5.1"
_7 = "SMPTE ST 2022-7"
_10, _31, _41 = "SMPTE ST 2110-10", "SMPTE ST 2110-31", "SMPTE ST 2110-41"

fault_rule("st2110.packet-loss", _RTP, "No packet is missing from the sequence.", "rtp-loss")
fault_rule(
    "st2110.sequence-restart", _RTP, "Sequence numbers count on without a break.", "rtp-restart"
)
fault_rule("st2110.timestamp-jump", _RTP, "Timestamps follow one steady clock.", "rtp-timestamp")
fault_rule(
    "st2110.subframe-size",
    f"{_31} §5.4",
    "A packet holds the same number of subframes for every channel.",
    "rtp-payload",
)
fault_rule(
    "st2110.data-item",
    f"{_41} §5.4",
    "Each data item lies within its packet, and segments follow on without a gap.",
    "rtp-data-item",
)
fault_rule(
    "st2110.frame-damaged",
    f"{_41} Annex A",
    "The packets of a frame join up to a whole frame.",
    "rtp-frame",
)
fault_rule(
    "st2110.capture-damaged",
    "IETF pcap and pcapng drafts",
    "The capture file is made of whole records.",
    "capture-cut",
    "capture-record",
)
unchecked(
    "st2110",
    _10,
    "Timestamps are locked to the PTP reference clock.",
    "A capture does not show the reference clock.",
)
unchecked(
    "st2110",
    f"{_41} §7",
    "Packets leave the sender within the network compatibility model.",
    "A capture shows when they arrived, and not when they left.",
)


def _incoming(input: Input, encoding: str | None = None) -> Iterator[Incoming]:
    """The streams that are read, if they have this encoding."""
    incoming = input.source.native
    if isinstance(incoming, Incoming):
        yield from (
            one for one in (incoming, *incoming.beside) if encoding in (None, one.media.encoding)
        )


def _packet_samples(incoming: Incoming) -> dict[int, int]:
    """Audio packets by the samples in them."""
    counts: dict[int, int] = {}
    for (_, size), count in incoming.stream.kinds.items():
        samples, rest = divmod(size, WIDTHS[incoming.media.encoding] * incoming.media.channels)
        if not rest:
            counts[samples] = counts.get(samples, 0) + count
    return counts


@rule(
    "st2110.path-loss",
    _7,
    "Each path of a stream that has several delivers every packet.",
    on="source",
    severity="warning",
)
def path_loss(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input):
        paths = incoming.paths
        everything = [path for stream in incoming.streams or [paths] for path in stream]
        said = silent_paths(incoming.stream.declared, everything)
        if len(paths) > 1:
            for path, losses in zip(paths, incoming.losses(), strict=True):
                said += shortfalls(path, losses, paths)
        yield from (Hit(what, key=what) for what in said)


@rule("st2110.paths-differ", _7, "The paths of a stream carry the same packets.", on="source")
def paths_differ(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input):
        first, *others = incoming.paths
        for path in others:
            name = f"the path to {path.flow.destination} from {path.flow.sender}"
            if path.ssrc != first.ssrc:
                what = f"{name} has SSRC {path.ssrc}, and the first has {first.ssrc}"
                yield Hit(what, key=what)
            if path.differing:
                what = f"{name} has a packet that is not as on the first; the earlier is read"
                yield Hit(what, key=what, count=path.differing)


@rule("st2110.payload-type", _10, "A stream keeps one payload type, from 96 to 127.", on="source")
def payload_type(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input):
        types = sorted({kind for kind, _ in incoming.stream.kinds})
        if len(types) > 1 or types[0] < 96:
            found = " and ".join(map(str, types[:4]))
            yield Hit(f"the packets have payload type {found}; one of 96 to 127 is allowed")


@rule(
    "st2110.datagram-size",
    _10,
    "A UDP datagram has at most 1,460 bytes, its header included.",
    on="source",
    severity="warning",
)
def datagram_size(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input):
        if (size := incoming.stream.largest_datagram) > MAX_UDP:
            yield Hit(f"a datagram has {size:,} bytes; the standard limit is {MAX_UDP:,}")


@rule("st2110.marker", f"{_41} §5.2", "The marker bit of an ST 2110-41 packet is 0.", on="source")
def marker(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "ST2110-41"):
        if count := incoming.stream.markers:
            yield Hit("the marker bit is 1, and must be 0", count=count)


@rule(
    "st2110.packet-interval",
    f"{_41} §5.1",
    "An ST 2110-41 stream has a packet, if only an empty one, every 500 ms.",
    on="source",
)
def packet_interval(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "ST2110-41"):
        seconds = incoming.stream.longest_step / incoming.media.sample_rate
        if 0.5 < seconds <= 5:  # a longer one is reported as a jump
            yield Hit(f"packets are {1000 * seconds:,.0f} ms apart; at most 500 ms is allowed")


@rule(
    "st2110.data-item-type",
    f"{_41} §8",
    "S-ADM has the data item type 0x100.",
    on="source",
    severity="warning",
)
def data_item_type(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "ST2110-41"):
        if EARLY_SADM in incoming.stream.item_types():
            yield Hit("the data items have the experimental type 0x3FF000; S-ADM's own is 0x100")


@rule("st2110.aes3-pairs", f"{_31} §6.1", "ST 2110-31 channels come in pairs.", on="source")
def aes3_pairs(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "AM824"):
        if incoming.media.channels % 2:
            yield Hit(f"the stream has {incoming.media.channels} channels; AES3 has even numbers")


@rule(
    "st2110.packet-time",
    f"{_31} §7",
    "All ST 2110-31 packets hold one of the standard's numbers of samples, at one of its rates.",
    on="source",
)
def packet_time(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "AM824"):
        rate, found = incoming.media.sample_rate, sorted(_packet_samples(incoming))
        if rate not in PACKET_SAMPLES:
            yield Hit(f"the clock runs at {rate:,} Hz; 44,100, 48,000 and 96,000 are allowed")
        elif len(found) > 1 or not set(found) <= set(PACKET_SAMPLES[rate]):
            allowed = ", ".join(map(str, PACKET_SAMPLES[rate]))
            sizes = " and ".join(map(str, found[:4]))
            yield Hit(f"packets hold {sizes} samples; one of {allowed} is allowed")


@rule(
    "st2110.aes3-flags",
    f"{_31} §5.4",
    "The F bit marks the first subframe of each pair, and the channel status of bursts says data.",
    on="source",
    severity="warning",
)
def aes3_flags(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "AM824"):
        channels = incoming.media.channels
        whole = [p.payload for p in incoming.stream.first if len(p.payload) % (4 * channels) == 0]
        flags = b"".join(whole)[::4]
        pairs = (flags[first::channels] for first in range(0, channels, 2))
        if not all(flag & FRAME_START for column in pairs for flag in column):
            yield Hit("the first subframe of a pair has F = 0, and must have F = 1", key="F")
        if not (input.first and incoming.stream.in_sequence and incoming is input.source.native):
            continue
        for channel in input.first.payload.channels:
            # The second bit of a channel status block is 1 for data.
            starts, status = flags[channel - channel % 2 :: channels], flags[channel::channels]
            if any(
                b & BLOCK_START and not c & STATUS for b, c in zip(starts, status[1:], strict=False)
            ):
                what = "the channel status says audio, so a receiver may play the bursts"
                yield Hit(what, key="C", channel=channel)


@rule("st2110.sdp-mismatch", _10, "The SDP describes the packets as they are.", on="source")
def sdp_mismatch(input: Input) -> Iterator[Hit]:
    for incoming, stream in ((one, path) for one in _incoming(input) for path in one.paths):
        media, said = incoming.media, stream.described
        if said is None:
            continue
        host, port = stream.flow.destination
        sender = stream.flow.sender
        if not (said.sender or source_filter(said).admits(sender)):
            yield Hit(
                f"the SDP shuts out the sender {sender}, whose packets these are", key="sender"
            )
        elif not source_filter(said).admits(sender):
            what = f"the SDP gives the sender as {quote(said.sender)}"
            yield Hit(f"{what}, and the packets have {sender}", key="sender")
        pairs: list[tuple[str, object, object]] = [
            ("encoding", said.encoding, media.encoding),
            ("payload type", said.payload_type, stream.payload_type),
            ("address", said.address, host),
            ("port", said.port, port),
            ("clock rate", said.sample_rate, stream.measured_rate() or said.sample_rate),
        ]
        if said.encoding == media.encoding and media.encoding in WIDTHS:
            pairs.append(("number of channels", said.channels, media.channels))
            counts = _packet_samples(incoming)
            actual = 1000 * max(counts, key=counts.__getitem__, default=0) / said.sample_rate
            if said.packet_time and actual and abs(said.packet_time - actual) > 0.01:
                pairs.append(("packet time in ms", said.packet_time, round(actual, 3)))
        for name, claimed, found in pairs:
            if claimed != found:
                shown = quote(claimed) if isinstance(claimed, str) else claimed
                what = f"the SDP gives the {name} as {shown}"
                yield Hit(f"{what}, and the packets have {found}", key=name)


@rule(
    "st2110.sdp-parameters",
    f"{_41} §6",
    "The SDP of an ST 2110-41 stream has SSN, and its DIT lists the type that S-ADM comes in.",
    on="source",
    severity="warning",
)
def sdp_parameters(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input, "ST2110-41"):
        said = incoming.stream.described
        if said is None or said.encoding != "ST2110-41":
            return
        if "2110-41:" not in said.parameters.get("SSN", ""):
            yield Hit("a=fmtp lacks SSN=ST2110-41:2024", key="SSN")
        listed = said.parameters.get("DIT", "").split(",")
        for kind in sorted(incoming.stream.item_types() & {SADM, EARLY_SADM}):
            if f"{kind:X}" not in listed:
                yield Hit(f"a=fmtp lacks DIT={kind:X}, the type in the packets", key="DIT")


@rule(
    "st2110.sdp-clock",
    f"{_10} §8.2 and §8.3",
    "The SDP names the reference clock and the media clock.",
    on="source",
)
def sdp_clock(input: Input) -> Iterator[Hit]:
    for incoming in _incoming(input):
        if said := incoming.stream.described:
            clocks = {"a=ts-refclk": said.reference_clock, "a=mediaclk": said.media_clock}
            if lacking := [name for name, value in clocks.items() if not value]:
                yield Hit(f"the SDP lacks {' and '.join(lacking)}")
