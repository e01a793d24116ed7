"""The audio of ST 2110-30 and -31 packets, as little-endian PCM."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from sadm.events import Fault
from sadm.rtp._subframes import swapped, to_pcm
from sadm.rtp.order import Clock
from sadm.rtp.packet import Packet

#: The bytes that a channel's sample takes in a packet, by encoding.
WIDTHS = {"AM824": 4, "L24": 3, "L16": 2}
#: Those of ST 2110-30.
LINEAR = ("L24", "L16")
_SILENCE_BYTES = 1 << 19


def _pcm(words: bytes, width: int) -> bytes:
    return to_pcm(words) if width == 4 else swapped(words, width)


def unpack_sound(payloads: Iterable[bytes], encoding: str) -> Iterator[bytes]:
    """The PCM of a stream that is known to have no fault."""
    return (_pcm(words, WIDTHS[encoding]) for words in payloads if words)


class Unpacker:
    """Turns ordered packets into PCM, with silence for what is missing."""

    def __init__(self, encoding: str, channels: int, sample_rate: int) -> None:
        self._width = WIDTHS[encoding]
        self._stride = self._width * channels
        self._clock = Clock(sample_rate, 3 * channels)
        self._step = 0
        self._end = 0
        self._parts: list[bytes | int] = []  # words, or a count of silent ones
        #: The bytes of payload that `read` has yet to give.
        self.pending = 0

    @property
    def lost(self) -> int:
        """The packets that were missing so far."""
        return self._clock.lost

    def feed(self, packet: Packet) -> list[Fault]:
        """Take a packet, and return what is wrong with it or missing before it."""
        clock, payload, stride = self._clock, packet[2], self._stride
        faults = clock.advance(packet, self._step, 0)
        if faults and (gap := (clock.sample - self._end) * stride):
            self._parts.append(gap // self._width)
            self.pending += gap
        if len(payload) % stride:
            what = (
                f"packet {packet.sequence} holds {len(payload)} bytes, which is not whole samples"
            )
            faults.append(
                Fault("rtp-payload", f"{what} of {stride // self._width} channels", clock.sample)
            )
            size = max(self._step, 1) * stride
            self._parts.append(size // self._width)
        else:
            size = len(payload)
            self._parts.append(payload)
        self._step = size // stride
        self._end = clock.sample + self._step
        self.pending += size
        return faults

    def read(self) -> bytes:
        """The next whole samples; a long silence comes in several pieces. Empty at the end."""
        parts, channels = self._parts, self._stride // self._width
        if parts and isinstance(silent := parts[0], int):
            count = min(silent, max(1, _SILENCE_BYTES // self._stride) * channels)
            parts[:1] = [silent - count] if silent > count else []
            self.pending -= self._width * count
            return bytes(min(self._width, 3) * count)
        run = []
        for part in parts:
            if isinstance(part, int):
                break
            run.append(part)
        del parts[: len(run)]
        words = b"".join(run)
        self.pending -= len(words)
        return _pcm(words, self._width) if words or not parts else self.read()
