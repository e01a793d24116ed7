"""ST 2110-31: AES3 subframes, each a byte of flags (0 0 B F P C U V) and a 24-bit word."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import islice

from sadm.errors import UsageError
from sadm.events import Fault
from sadm.rtp._subframes import to_pcm, to_subframes
from sadm.rtp.order import Clock
from sadm.rtp.packet import Packet

ENCODING = "AM824"
#: Samples in a packet at each rate, longest first: 1 ms, 125 µs and 83 µs at 48 kHz.
PACKET_SAMPLES = {44100: (48, 6, 4), 48000: (48, 6, 4), 96000: (96, 12, 8)}

BLOCK_START, FRAME_START, PARITY, STATUS = 0x20, 0x10, 0x08, 0x04
_BLOCK = 192
_SILENCE_BYTES = 1 << 19


def channel_status(sample_rate: int, *, data: bool) -> bytes:
    """The AES3 block of a professional 24-bit channel that carries audio, or else data."""
    block = bytearray(23)
    block[0] = {48000: 0x80, 44100: 0x40, 32000: 0xC0}.get(sample_rate, 0) | (3 if data else 1)
    block[2] = 0x2C
    block[4] = 0x10 if sample_rate == 96000 else 0
    check = 0xFF
    for byte in block:  # x^8 + x^4 + x^3 + x^2 + 1, lowest bit first
        check ^= byte
        for _ in range(8):
            check = check >> 1 ^ (0xB8 if check & 1 else 0)
    return bytes((*block, check))


class SubframePacker:
    """Turns 24-bit little-endian PCM into payloads of `samples` samples each.

    `data_channels` are marked as not audio, as ST 337 asks for channels that carry bursts.
    """

    def __init__(
        self,
        channels: int,
        *,
        sample_rate: int = 48000,
        samples: int = 48,
        data_channels: Collection[int] = (),
    ) -> None:
        if channels < 2 or channels % 2 or samples < 1:
            raise UsageError("an ST 2110-31 packet holds one sample or more of pairs of channels")
        self._size = 4 * channels * samples
        self._rest = b""
        self._phase = 0
        self._flags = bytearray(_BLOCK * channels)
        for channel in range(channels):
            status = channel_status(sample_rate, data=channel in data_channels)
            bits = (status[at // 8] >> at % 8 & 1 for at in range(_BLOCK))
            first = 0 if channel % 2 else FRAME_START
            self._flags[channel::channels] = bytes(first | bit * (STATUS | PARITY) for bit in bits)
            self._flags[channel] |= BLOCK_START if first else 0

    def feed(self, pcm: bytes | memoryview) -> list[bytes]:
        """The payloads that these whole samples complete."""
        # AES3's parity covers the word, V, U and C. Dolby's senders count B and F too.
        words = to_subframes(pcm, self._flags, self._phase)
        self._phase = (self._phase + len(words) // 4) % len(self._flags)
        data, size = self._rest + words, self._size
        whole = len(data) - len(data) % size
        self._rest = data[whole:]
        return [data[at : at + size] for at in range(0, whole, size)]

    def close(self) -> list[bytes]:
        """The last payload, filled up with silence."""
        return self.feed(bytes(-len(self._rest) % self._size // 4 * 3))


def unpack_sound(packets: Iterable[Packet], count: int) -> Iterator[bytes]:
    """The PCM of a stream that is known to have no fault, `count` packets at a time."""
    payloads = (packet[2] for packet in packets)
    while words := b"".join(islice(payloads, count)):
        yield to_pcm(words)


class SubframeUnpacker:
    """Turns ordered packets into 24-bit little-endian PCM, with silence for what is missing."""

    def __init__(self, channels: int, *, sample_rate: int = 48000) -> None:
        if channels < 1:
            raise UsageError("an ST 2110-31 stream has one channel or more")
        self._stride = 4 * channels
        self._clock = Clock(sample_rate, 3 * channels)
        self._step = 0
        self._end = 0
        self._parts: list[bytes | int] = []  # subframes, or a count of silent ones
        #: The bytes of subframes that `read` has yet to give.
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
            self._parts.append(gap // 4)
            self.pending += gap
        if len(payload) % stride:
            what = (
                f"packet {packet.sequence} holds {len(payload)} bytes, which is not whole samples"
            )
            faults.append(Fault("rtp-payload", f"{what} of {stride // 4} channels", clock.sample))
            size = max(self._step, 1) * stride
            self._parts.append(size // 4)
        else:
            size = len(payload)
            self._parts.append(payload)
        self._step = size // stride
        self._end = clock.sample + self._step
        self.pending += size
        return faults

    def read(self) -> bytes:
        """The next whole samples; a long silence comes in several pieces. Empty at the end."""
        parts, channels = self._parts, self._stride // 4
        if parts and isinstance(silent := parts[0], int):
            count = min(silent, max(1, _SILENCE_BYTES // self._stride) * channels)
            parts[:1] = [silent - count] if silent > count else []
            self.pending -= 4 * count
            return bytes(3 * count)
        run = []
        for part in parts:
            if isinstance(part, int):
                break
            run.append(part)
        del parts[: len(run)]
        words = b"".join(run)
        self.pending -= len(words)
        return to_pcm(words) if words or not parts else self.read()
