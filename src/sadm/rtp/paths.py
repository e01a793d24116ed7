"""ST 2022-7: one stream that comes by several paths, each with a copy of every packet."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from sadm.rtp import sdp
from sadm.rtp.order import Sequencer, signed
from sadm.rtp.packet import Endpoint, Packet
from sadm.rtp.streams import Stream

#: Seconds that one path may be behind another. The standard's widest class allows 0.45.
SKEW = 0.5
#: Ticks: a packet that is less behind than this is late, and not from a sender that starts again.
_LATE = 4 * 48000
_COMPARED = 16384
_LISTED = 8

#: The packets of some streams as they arrived, each with its stream's place in the list.
Arrivals = Callable[[Sequence[Stream]], Iterable[tuple[int, Packet]]]


class Merger(Sequencer):
    """Takes the packets of all paths, and gives the first copy of each, in order."""

    def __init__(self) -> None:
        super().__init__(window=8000)  # over `SKEW` of the shortest packets
        self._ssrc: int | None = None

    def take(self, packet: Packet, is_first_path: bool) -> list[Packet]:
        """As `feed`. Paths may differ in SSRC (RFC 7198), which must not look like a restart."""
        if is_first_path or self._ssrc is None:
            self._ssrc = packet[4]
        return self.feed(packet if packet[4] == self._ssrc else packet._replace(ssrc=self._ssrc))

    def _restart(self, packet: Packet) -> list[Packet]:
        if self._next is not None and signed(packet.sequence - self._next, 16) < 0:
            latest = self._seen[self._next - 1 & 0xFFFF]
            if 0 <= signed(latest - packet.timestamp, 32) < _LATE:
                self.discarded += 1
                return []
        return super()._restart(packet)


class Losses:
    """What one path lacks between its first packet and its last."""

    def __init__(self) -> None:
        self.count = 0
        #: The first few gaps: the last packet before each, and how many are missing.
        self.gaps: list[tuple[Packet, int]] = []
        self._missed = 0  # in those gaps
        self._order = Sequencer()
        self._last: Packet | None = None

    def feed(self, packet: Packet) -> None:
        self._count(self._order.feed(packet))

    def close(self) -> None:
        self._count(self._order.flush())

    def _count(self, packets: list[Packet]) -> None:
        for packet in packets:
            last, self._last = self._last, packet
            if last is None or not (lost := packet[0] - last[0] - 1 & 0xFFFF):
                continue
            if packet.ssrc == last.ssrc and signed(packet.timestamp - last.timestamp, 32) >= 0:
                self.count += lost
                if len(self.gaps) < _LISTED:
                    self.gaps.append((last, lost))
                    self._missed += lost

    def __str__(self) -> str:
        spans = [
            f"{last.sequence + 1 & 0xFFFF}" + f" to {last.sequence + lost & 0xFFFF}" * (lost > 1)
            for last, lost in self.gaps
        ]
        listed = ", ".join(spans) + " and more" * (self._missed < self.count)
        return f"{self.count:,} packets: {listed}" if self.count > 1 else f"packet {listed}"


def shortfalls(path: Stream, losses: Losses, paths: Sequence[Stream]) -> list[str]:
    """What a path lost, in words."""
    late = path.began - min(other.began for other in paths)
    early = max(other.ended for other in paths) - path.ended
    said = [f"lost {losses}"] if losses.count else []
    said += [f"lost the first {late:,.1f} s"] * (late > SKEW)
    said += [f"lost the last {early:,.1f} s"] * (early > SKEW)
    return [f"the path to {path.flow.destination} from {path.flow.sender} {what}" for what in said]


def silent_paths(declared: Sequence[sdp.Media], heard: Sequence[Stream]) -> list[str]:
    """Likewise for the paths of an SDP by which nothing came."""
    return [
        f"no packet came by the path to {Endpoint(media.address[:60], media.port)}"
        + f" from {media.sender[:60]}" * bool(media.sender)
        for media in (declared if len(declared) > 1 else ())
        if not any(
            path.flow.destination == (media.address, media.port)
            and sdp.source_filter(media).admits(path.flow.sender)
            for path in heard
        )
    ]


def _declared(one: Stream, other: Stream) -> bool:
    first, second = one.described, other.described
    return bool(first and second and first._duplicates and first._duplicates == second._duplicates)


def _may_be_copies(one: Stream, other: Stream, given: Sequence[sdp.Media]) -> bool:
    if _declared(one, other):
        return one.flow != other.flow
    if one.described != other.described and one.described in given and other.described in given:
        return False  # the SDP has them as two streams
    return one.ssrc == other.ssrc and not one.kinds.keys().isdisjoint(other.kinds)


def _compare(
    arrivals: Iterable[tuple[int, Packet]], pairs: set[tuple[int, int]], firm: set[tuple[int, int]]
) -> tuple[Counter[tuple[int, int]], Counter[tuple[int, int]]]:
    """For each pair of streams, the packets that both have alike, and those that differ.

    Silence is alike in any two streams, so it is no evidence by itself.
    A pair that is not `firm` is given up at its first difference.
    """
    alike: Counter[tuple[int, int]] = Counter()
    unlike: Counter[tuple[int, int]] = Counter()
    recent: dict[tuple[int, int], dict[int, int]] = {}
    older = recent
    for place, packet in arrivals:
        key, payload = packet[:2], hash(packet[2])
        if not (copies := recent.get(key) or older.get(key)):
            if len(recent) >= _COMPARED:
                older, recent = recent, {}
            recent[key] = {place: payload}
            continue
        for other, theirs in () if place in copies else copies.items():
            if (pair := (other, place) if other < place else (place, other)) not in pairs:
                continue
            if theirs != payload:
                unlike[pair] += 1
                pairs = pairs if pair in firm else pairs - {pair}
            elif pair in firm or alike[pair] or packet[2].strip(b"\0"):
                alike[pair] += 1
        if not pairs:
            break
        copies[place] = payload
    return alike, unlike


def grouped(
    streams: Sequence[Stream], arrivals: Arrivals, given: Sequence[sdp.Media]
) -> list[list[Stream]]:
    """The streams, with those together that are paths of one.

    Where no SDP says so, they must have one SSRC, and not one packet may differ.
    """
    # Pictures have far more packets, and nothing is read from them.
    ours = [s for s in streams if sdp.is_read(s.format() or s.guessed())]
    ours = [
        one
        for one in ours
        if any(one is not other and _may_be_copies(one, other, given) for other in ours)
    ]
    places = list(combinations(range(len(ours)), 2))
    pairs = {(a, b) for a, b in places if _may_be_copies(ours[a], ours[b], given)}
    firm = {(a, b) for a, b in pairs if _declared(ours[a], ours[b])}
    groups = {stream: [stream] for stream in streams}
    alike, unlike = _compare(arrivals(ours) if pairs else (), pairs, firm)
    for pair in sorted(pairs):
        one, other = (ours[place] for place in pair)
        is_one = alike[pair] > unlike[pair] if pair in firm else alike[pair] and not unlike[pair]
        if is_one and groups[one] is not groups[other]:
            other.differing = unlike[pair]
            both = sorted(groups[one] + groups[other], key=streams.index)
            groups |= dict.fromkeys(both, both)
    return [group for stream, group in groups.items() if stream is group[0]]
