"""The AES3 channel status in a sound descriptor (ST 382), which says what is not PCM."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress

from sadm.mxf import klv, ul
from sadm.mxf.descriptors import SoundDescriptor

_NODE = "060e2b34.01010105.04020501."
_FIXED_STATUS = ul.parse(_NODE + "03000000")
#: The arrays with an entry for each channel, and the size of one: the mode and the fixed data of
#: the channel status, then of the user data.
_ARRAYS = {
    ul.bare(ul.parse(f"{_NODE}{item:02x}000000")): size
    for item, size in ((2, 1), (3, 24), (4, 1), (5, 24))
}
_NOT_PCM = 0x02


def _crc(status: bytes) -> int:
    """AES3's byte 23: x^8 + x^4 + x^3 + x^2 + 1, from all ones and the lowest bit first."""
    crc = 0xFF
    for byte in status:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xB8 if crc & 1 else 0)
    return crc


def _marked(status: bytes, is_data: bool) -> bytes:
    if bool(status[0] & _NOT_PCM) == is_data:
        return status
    new = bytes((status[0] ^ _NOT_PCM,)) + status[1:23]
    return new + bytes((_crc(new) if status[23] else 0,))


def mark(descriptor: SoundDescriptor, channels: Collection[int], *, is_data: bool) -> None:
    """Say whether these channels of a track hold data, if the descriptor gives their status."""
    for label, data in descriptor.unknown.items():
        if ul.same(label, _FIXED_STATUS):
            with suppress(ValueError):
                rows = enumerate(klv.unpack_batch(data, 24))
                marked = [_marked(row, is_data) if n in channels else row for n, row in rows]
                descriptor.unknown[label] = klv.pack_batch(marked, 24)


def is_array(label: bytes) -> bool:
    return ul.bare(label) in _ARRAYS


def arrays(like: SoundDescriptor, channels: int) -> dict[bytes, bytes]:
    """The items for a track of so many channels, each like the first channel of another."""
    made = {}
    for label, data in like.unknown.items():
        if size := _ARRAYS.get(ul.bare(label)):
            with suppress(ValueError):
                made[label] = klv.pack_batch(klv.unpack_batch(data, size)[:1] * channels, size)
    return made
