"""The `fmt ` chunk."""

from __future__ import annotations

import struct
from typing import NamedTuple

from sadm.audio import AudioFormat
from sadm.errors import FormatError, UsageError

UNKNOWN, PCM, FLOAT, EXTENSIBLE = 0x0000, 0x0001, 0x0003, 0xFFFE

_COMMON = struct.Struct("<HHIIHH")
_EXTENSION = struct.Struct("<HHIH14s")
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")


class Fmt(NamedTuple):
    """The fields as the file has them, right or wrong."""

    tag: int
    channels: int
    sample_rate: int
    bytes_per_second: int
    block_align: int
    bits: int
    valid_bits: int | None = None
    channel_mask: int | None = None
    #: The tag that the extensible header's SubFormat starts with.
    sub_tag: int | None = None

    def audio_format(self) -> AudioFormat:
        tag = self.tag if self.sub_tag is None else self.sub_tag
        # BS.2388 §3.8 has tag 0 for a file in which some tracks carry data.
        if tag not in (UNKNOWN, PCM, FLOAT):
            raise FormatError(f"the audio is coded (format tag 0x{tag:04X}); decode it to PCM")
        bits = (self.bits + 7) // 8 * 8
        if self.channels and self.block_align % self.channels == 0:
            # Some recorders keep 24 bits in four bytes, and say so only here.
            room = self.block_align // self.channels * 8
            bits = room if bits < room <= 32 and bits else bits
        valid = self.valid_bits or self.bits
        return AudioFormat(
            self.channels,
            self.sample_rate,
            bits,
            tag == FLOAT,
            valid if valid < bits else None,
            self.channel_mask,
        ).checked()


def parse(data: bytes) -> Fmt:
    if len(data) < _COMMON.size or len(data) == _COMMON.size + 1:
        raise FormatError(f"the fmt chunk has a size of {len(data)}; it must be 16, 18 or more")
    fmt = Fmt(*_COMMON.unpack_from(data))
    if fmt.tag != EXTENSIBLE:
        return fmt
    if len(data) < _COMMON.size + _EXTENSION.size:
        raise FormatError(f"the extensible fmt chunk has a size of {len(data)}; it must be 40")
    _, valid_bits, mask, sub_tag, _ = _EXTENSION.unpack_from(data, _COMMON.size)
    return fmt._replace(valid_bits=valid_bits, channel_mask=mask, sub_tag=sub_tag)


def build(format: AudioFormat) -> bytes:
    """The plain header, unless the format has something that only the extensible one holds."""
    tag = FLOAT if format.is_float else PCM
    extensible = format.channel_mask is not None or format.valid_bits is not None
    try:
        common = _COMMON.pack(
            EXTENSIBLE if extensible else tag,
            format.channels,
            format.sample_rate,
            format.sample_rate * format.stride,
            format.stride,
            format.bits,
        )
    except struct.error:
        raise UsageError(
            f"a WAV header cannot hold {format.channels} channels at {format.sample_rate} Hz"
        ) from None
    if not extensible:
        return common + (b"\0\0" if format.is_float else b"")
    valid_bits, mask = format.valid_bits or format.bits, format.channel_mask or 0
    return common + _EXTENSION.pack(22, valid_bits, mask, tag, _GUID_TAIL)
