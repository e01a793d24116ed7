"""ST 2110-31: AES3 subframes, each a byte of flags (0 0 B F P C U V) and a 24-bit word."""

from __future__ import annotations

from collections.abc import Collection

from sadm.errors import UsageError
from sadm.rtp._subframes import to_subframes
from sadm.rtp.audio import Unpacker

ENCODING = "AM824"
#: Samples in a packet at each rate, longest first: 1 ms, 125 µs and 83 µs at 48 kHz.
PACKET_SAMPLES = {44100: (48, 6, 4), 48000: (48, 6, 4), 96000: (96, 12, 8)}

BLOCK_START, FRAME_START, PARITY, STATUS, USER = 0x20, 0x10, 0x08, 0x04, 0x02
_BLOCK = 192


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


class SubframeUnpacker(Unpacker):
    """Turns ordered packets into 24-bit little-endian PCM, with silence for what is missing."""

    def __init__(self, channels: int, *, sample_rate: int = 48000) -> None:
        if channels < 1:
            raise UsageError("an ST 2110-31 stream has one channel or more")
        super().__init__(ENCODING, channels, sample_rate)
