"""Packets back into the order they were sent in, and onto a clock that does not wrap."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush

from sadm import limits
from sadm.events import Fault
from sadm.rtp.packet import Packet

#: A packet further ahead than this is believed only when another follows it (RFC 3550 A.1).
_DROPOUT = 8192
_MISSED = -1
#: With no packet lost, a longer step is a new clock and not a pause.
_PAUSE_SECONDS = 10


def signed(difference: int, bits: int) -> int:
    half = 1 << bits - 1
    return (difference + half) % (2 * half) - half


class Sequencer:
    """Reorders one stream's packets and drops duplicates.

    A missing packet is waited for until `window` later ones have come, or until `flush`.
    """

    def __init__(self, *, window: int = 4096) -> None:
        self.reordered = 0
        self.duplicates = 0
        #: Packets that came too late, or that belong nowhere in the sequence.
        self.discarded = 0
        self._window = window
        self._room = limits.get("reassembly_bytes")
        self._held: list[tuple[int, Packet]] = []
        self._next: int | None = None  # open at the start, where the first may be overtaken too
        self._newest = 0
        self._stray: Packet | None = None
        # A sequence number comes round again; with its timestamp it names one packet.
        self._seen: dict[int, int] = {}

    @property
    def waiting(self) -> bool:
        """Whether packets are held back."""
        return bool(self._held)

    def feed(self, packet: Packet) -> list[Packet]:
        """The packets that can now go on, in order."""
        if packet[0] == self._next and not self._held:
            self._seen[packet[0]] = packet[1]
            self._next = packet[0] + 1 & 0xFFFF
            return [packet]
        seen = self._seen.get(packet.sequence)
        if seen == packet.timestamp and packet.sequence != self._next:
            self.duplicates += 1
            return []
        if not self._held:
            self._newest = packet.sequence if self._next is None else self._next - 1
        ahead = signed(packet.sequence - self._newest, 16)
        behind = self._next is not None and signed(packet.sequence - self._next, 16) < 0
        if behind and seen == _MISSED:
            self.discarded += 1
            return []
        if behind or abs(ahead) > _DROPOUT:
            return self._restart(packet)
        self.reordered += ahead < 0
        heappush(self._held, (self._newest + ahead, packet))
        self._newest += max(ahead, 0)
        self._seen[packet.sequence] = packet.timestamp
        self._room -= len(packet.payload)
        return self._release(self._window)

    def flush(self) -> list[Packet]:
        """Stop waiting: all the packets that are held back."""
        return self._release(0)

    def ordered(self, packets: Iterable[Packet]) -> Iterator[Packet]:
        """Feed them all, then flush."""
        for packet in packets:
            yield from self.feed(packet)
        yield from self.flush()

    def _release(self, keep: int) -> list[Packet]:
        held, ready = self._held, []
        while held and (
            held[0][1].sequence == self._next
            or len(held) > keep
            or self._newest - held[0][0] > _DROPOUT
            or self._room < 0
        ):
            packet = heappop(held)[1]
            self._room += len(packet.payload)
            missed = 0 if self._next is None else signed(packet.sequence - self._next, 16)
            if missed < 0:  # one number with two timestamps
                self.discarded += 1
                continue
            for back in range(1, min(missed, 256) + 1):
                self._seen[packet.sequence - back & 0xFFFF] = _MISSED
            self._next = packet.sequence + 1 & 0xFFFF
            ready.append(packet)
        return ready

    def _restart(self, packet: Packet) -> list[Packet]:
        """Follow the sender to a new place in the sequence, once two packets agree on it."""
        stray, self._stray = self._stray, packet
        if stray is None or not 0 < abs(signed(packet.sequence - stray.sequence, 16)) < 16:
            self.discarded += 1
            return []
        self.discarded -= 1
        ready = self.flush()
        self._next = self._stray = None
        return ready + self.feed(stray) + self.feed(packet)


class Clock:
    """Gives ordered packets their samples, from 0, and reports loss and jumps.

    Whoever reads the stream fills its gaps with silence, `stride` bytes a sample. So that a
    timestamp cannot ask for hours of that, a gap past the limit `gap_bytes` is closed up.
    """

    def __init__(self, rate: int, stride: int) -> None:
        self.lost = 0
        #: The sample of the latest packet.
        self.sample = 0
        self._rate = rate
        self._allowance = limits.get("gap_bytes") // stride
        self._last: Packet | None = None

    def advance(self, packet: Packet, step: int, slack: int) -> list[Fault]:
        """Move to a packet that is due `step` samples after the last.

        If no packet is missing and it is at most `slack` later than that, all is well.
        """
        last, self._last = self._last, packet
        if last is None:
            return []
        due = self.sample + step
        late = (packet[1] - last[1] - step + 0x80000000 & 0xFFFFFFFF) - 0x80000000
        lost = packet[0] - last[0] - 1 & 0xFFFF
        self._allowance += step
        if not lost and 0 <= late <= slack:
            self.sample = due + late
            return []
        faults = []
        if lost and (late < 0 or packet.ssrc != last.ssrc):
            lost = 0
            what = f"the sequence starts again at packet {packet.sequence}, after {last.sequence}"
            faults.append(Fault("rtp-restart", what, due))
        if lost:
            self.lost += lost
            first, final = last.sequence + 1 & 0xFFFF, packet.sequence - 1 & 0xFFFF
            what = (
                f"{lost:,} packets, {first} to {final}, are" if lost > 1 else f"packet {first} is"
            )
            faults.append(Fault("rtp-loss", f"{what} missing", due))
        kept = 0 <= late <= self._allowance and (lost or late <= _PAUSE_SECONDS * self._rate)
        if not faults or (lost and not kept):
            what = f"the timestamp of packet {packet.sequence} jumps by {late:+,} samples"
            if not kept:
                what += "; the stream is joined up, so later times no longer follow its clock"
                if lost and late > self._allowance:
                    what += f": {limits.exceeded('gap_bytes', 'the gap')}"
            faults.append(Fault("rtp-timestamp", what, due))
        self._allowance -= late if kept else 0
        self.sample = due + (late if kept else 0)
        return faults
