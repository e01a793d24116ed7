"""What RTP streams there are among datagrams, and the format that their packets show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from sadm import limits
from sadm.errors import FormatError
from sadm.rtp import audio, sdp, st2110_31, st2110_41
from sadm.rtp._tally import Tally
from sadm.rtp.capture import Datagrams
from sadm.rtp.packet import Flow
from sadm.rtp.sdp import Media

_RATES = (32000, 44100, 48000, 88200, 90000, 96000, 192000)
#: Other protocols look like RTP now and then, a packet at a time.
_CANDIDATES = 1024


class Stream(Tally):
    """The packets of one source to one address, in sum.

    Their times of arrival may be `jitter` seconds out.
    """

    def __init__(self, flow: Flow, ssrc: int, *, jitter: float = 0.003) -> None:
        self.flow = flow
        self.ssrc = ssrc
        #: What an SDP says of it.
        self.described: Media | None = None
        #: The paths that the SDP gives it, its own among them.
        self.declared: list[Media] = []
        #: Its place among a capture's streams, from 1.
        self.number = 1
        #: Where it is a later path of a stream, the packets that are not as on the first.
        self.differing = 0
        self._jitter = jitter

    @property
    def counts_on(self) -> bool:
        """Whether its sequence number moves, as it does not in what only looks like RTP."""
        return any(packet.sequence != self.first[0].sequence for packet in self.first)

    @property
    def payload_type(self) -> int:
        """That of most packets."""
        return max(self.kinds, key=self.kinds.__getitem__)[0]

    def samples(self, media: Media) -> int | None:
        """The length of its audio, if nothing is amiss that could change it."""
        (_, size), count = next(iter(self.kinds.items()))
        regular = self.in_sequence and self.steady and len(self.kinds) == 1
        if regular and size == audio.WIDTHS[media.encoding] * media.channels * (self.step or -1):
            return count * self.step
        return None

    def measured_rate(self) -> int | None:
        """The clock rate that the times of arrival show, where they show a usual one."""
        margin = self._jitter + 0.02 * self.seconds
        rates = [rate for rate in _RATES if abs(self.ticks / rate - self.seconds) < margin]
        if 48000 in rates:
            return 48000 if len(rates) == 1 else None
        return min(rates, key=lambda rate: abs(self.ticks / rate - self.seconds), default=None)

    def shown(self) -> Media | None:
        """The format that the packets leave no doubt of; the clock rate is a guess."""
        full = [packet.payload for packet in self.first if packet.payload]
        if self.item_types() & {st2110_41.SADM, st2110_41.EARLY_SADM}:
            return self._media(st2110_41.ENCODING, 1)
        if not (stride := self._stride()):
            return None
        if stride % 4 == 0 and 2 * sum(_subframes(p, stride) for p in full) > len(full):
            return self._media(st2110_31.ENCODING, stride // 4)
        if self.sync_words and stride % 3 == 0:
            start, end = self.sync_words
            # Subframes with no flags set have some of their words in the same places.
            if end - start in (3, stride) and (stride % 4 or start % 4 != 1 or self._top() > 0x3F):
                return self._media("L24", stride // 3)
        return None

    def guessed(self) -> Media | None:
        """L24, which most ST 2110-30 is, if the packets fit that."""
        stride, size = self._stride(), len(self.first[0].payload)
        if stride and stride % 3 == 0 and size % stride == 0 and len(self.kinds) == 1:
            return self._media("L24", stride // 3)
        return None

    def format(self) -> Media | None:
        """The format to read it in. Where the packets contradict their SDP, they are right."""
        said, shown = self.described, self.shown()
        if not (said and said.encoding):
            return shown or said
        # Silence looks like subframes with no flags set.
        if said.encoding in audio.LINEAR and not (shown and self._top()):
            channels, rest = divmod(self._stride() or 0, audio.WIDTHS[said.encoding])
            return said if rest or not channels else replace(said, channels=channels)
        return replace(said, encoding=shown.encoding, channels=shown.channels) if shown else said

    def _media(self, encoding: str, channels: int) -> Media:
        return Media(
            encoding=encoding,
            sample_rate=self.measured_rate() or 48000,
            channels=channels,
            address=self.flow.destination.host,
            port=self.flow.destination.port,
            payload_type=self.payload_type,
        )

    def _top(self) -> int:
        """The highest of the bytes that would be AES3 flags."""
        return max(max(packet.payload[::4], default=0) for packet in self.first)

    def item_types(self) -> set[int]:
        """The data item types in the first packets, if most of those are made of data items."""
        types, votes = set(), 0
        for packet in self.first:
            try:
                found = st2110_41.items(packet.payload)
            except FormatError:
                votes -= 1
            else:
                votes += bool(found)
                types |= {item.type for item in found}
        return types if votes >= 0 else set()

    def _stride(self) -> int | None:
        """The bytes of payload for each tick of the clock, as most pairs of packets have it."""
        strides: Counter[int] = Counter()
        for one, other in pairwise(sorted(self.first)):
            step = other.timestamp - one.timestamp & 0xFFFFFFFF
            ticked = (other.sequence - one.sequence) * len(one.payload)
            if step and ticked and ticked % step == 0:
                strides[ticked // step] += 1
        return strides.most_common(1)[0][0] if strides else None


def _subframes(payload: bytes, stride: int) -> bool:
    """Whether every fourth byte can only be AES3 flags."""
    flags = payload[::4]
    if len(payload) % stride or max(flags) > 0x3F:
        return False
    if all(flag & st2110_31.FRAME_START for flag in flags[:: stride // 4]):
        return True
    # With no flags set, 24-bit PCM may look the same.
    return stride % 8 == 0 and stride % 3 != 0 and not any(flags)


def survey(datagrams: Datagrams, given: Sequence[Media]) -> list[Stream]:
    """The streams, as they first appear, each described by `given` or else by SAP."""
    streams: dict[tuple[Flow, int], Stream] = {}
    descriptions: dict[bytes, None] = {}
    most = limits.get("streams")

    def stream_of(flow: Flow, ssrc: int) -> Stream:
        return streams.get((flow, ssrc)) or streams.setdefault((flow, ssrc), Stream(flow, ssrc))

    def on_other(flow: Flow, data: bytes) -> None:
        if flow.destination.port == sdp.SAP_PORT and len(descriptions) < most:
            descriptions[sdp.announced(data) or b""] = None

    for _ in datagrams.tally(stream_of, on_other):
        if len(streams) > most + _CANDIDATES:
            streams = {key: s for key, s in streams.items() if s.counts_on}
            limits.check("streams", len(streams), "the capture")
    announced = []
    for description in descriptions:
        try:
            announced += sdp.parse_sdp(description)[:16]
        except FormatError:
            continue  # one bad announcement on the network need not stop us
    for stream in streams.values():
        for described in (given, announced):
            if media := _match(stream, described):
                stream.described, stream.declared = media, sdp.paths_of(media, described)
                break
    found = [s for s in streams.values() if s.counts_on]
    limits.check("streams", len(found), "the capture")
    found = found or list(streams.values())[:most]
    for number, stream in enumerate(found, 1):
        stream.number = number
    if given and not any(stream.described in given for stream in found):
        # The capture may be from the far side of a translator. The rules report the difference.
        ours = [stream for stream in found if stream.shown()] or found
        if len(ours) == 1:
            ours[0].described = preferred(given) or given[0]
    return found


def preferred(described: Sequence[Media]) -> Media | None:
    """The stream of an SDP that is the most likely to hold S-ADM."""
    return min(filter(sdp.is_read, described), key=lambda m: not m.carrier, default=None)


def _match(stream: Stream, described: Sequence[Media]) -> Media | None:
    matches = [m for m in described if (m.address, m.port) == stream.flow.destination]
    return min(
        matches,
        key=lambda m: (
            not sdp.source_filter(m).admits(stream.flow.sender),
            m.payload_type != stream.payload_type,
        ),
        default=None,
    )
