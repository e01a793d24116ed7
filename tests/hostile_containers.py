"""MXF with picture, and the containers that PyAV reads, cut short or with numbers that lie."""

import functools
import re
import struct
import tempfile
from fractions import Fraction
from pathlib import Path

from sadm import mxf
from sadm.mxf import structure
from tests import hostile
from tests.carriers.test_media import CODECS
from tests.mxf.support import each, edited, ffmpeg

INPUTS = {}
#: The commands that read these in ways of their own.
COMMANDS = "validate", "st2116", "render", "as-picture", "into-mxf"


def add(name, make, *given, limit=None):
    INPUTS[name] = functools.partial(make, *given), limit


@functools.cache
def _media():
    """A fifth of a second with bursts, in each container."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.wav").write_bytes(hostile.converted("a.wav", "st2116"))
        outputs = []
        for suffix, codec in CODECS.items():
            front = ["-movflags", "+faststart"] * (suffix in ("mov", "mp4"))
            outputs += *codec.split(), *front, Path(folder, f"a.{suffix}")
        ffmpeg("-i", Path(folder, "in.wav"), *outputs)
        return {suffix: Path(folder, f"a.{suffix}").read_bytes() for suffix in CODECS}


def media(suffix):
    return hostile.film() if suffix == "mxf" else _media()[suffix]


def _cut(suffix, part):
    return media(suffix)[: int(len(media(suffix)) * part)]


def _with(suffix, mark, distance, new):
    """With other bytes at a distance from the start of the first mark."""
    data = media(suffix)
    at = data.index(mark) + distance
    return data[:at] + new + data[at + len(new) :]


for suffix in (*CODECS, "mxf"):
    for part in (0.002, 0.03, 0.6):
        add(f"{suffix} container cut to {part:.1%}", _cut, suffix, part)

ONES = b"\x7f" + b"\xff" * 7
LIES = {
    "MOV of 2 billion samples": ("mov", b"stsz", 12, ONES[:4]),
    "MOV of 2 billion chunks": ("mov", b"stco", 8, ONES[:4]),
    "MOV of endless samples": ("mov", b"stts", 12, ONES),
    "MOV of huge chunks": ("mov", b"stsc", 16, ONES[:4]),
    "MOV with a clock of 1 Hz": ("mov", b"mdhd", 16, struct.pack(">I", 1)),
    "MOV whose edit never ends": ("mov", b"elst", 12, ONES),
    "MP4 of huge ALAC frames": ("mp4", b"\0\0\0\x24alac", 12, ONES[:4]),
    "FLAC of 68 billion samples": ("flac", b"fLaC", 21, b"\x7f" + ONES[1:5]),
    "Wave64 of 65535 channels": ("w64", b"fmt ", 26, b"\xff\xff"),
    "Wave64 at 2 GHz": ("w64", b"fmt ", 28, ONES[3::-1]),
    "Wave64 of endless data": ("w64", b"data", 16, ONES[::-1]),
    "CAF of 2 billion channels": ("caf", b"desc", 36, ONES[:4]),
    "CAF at a rate of zero": ("caf", b"desc", 12, bytes(8)),
    "AIFF of 2 billion frames": ("aiff", b"COMM", 10, ONES[:4]),
    "AIFF at an endless rate": ("aiff", b"COMM", 16, ONES),
    "Matroska of endless duration": ("mkv", b"\x44\x89\x88", 3, struct.pack(">d", 1e300)),
    "Matroska with ticks of 16 ms": ("mkv", b"\x2a\xd7\xb1\x83", 4, ONES[1:4]),
}
for name, lie in LIES.items():
    add(name, _with, *lie)


def _stamps_apart(step):
    """Each packet of sound comes so many 90 kHz ticks after the last."""
    data = bytearray(media("ts"))
    for number, found in enumerate(re.finditer(rb"\0\0\x01\xbd..\x80\x80\x05", media("ts"), re.S)):
        time = number * step % 2**33
        parts = 0x21 | time >> 29 & 14, time >> 14 & 0xFFFF | 1, time << 1 & 0xFFFF | 1
        data[found.end() : found.end() + 5] = struct.pack(">BHH", *parts)
    assert data != media("ts")
    return bytes(data)


add("TS packets far apart", _stamps_apart, 90000 * 3600)
add("TS packets at one time", _stamps_apart, 0)
add("TS of sync bytes and nothing else", lambda: (b"G\x1f\xff\x10" + bytes(184)) * 2000)


def _all(kind, **values):
    def change(file):
        for one in file.sets:
            for name, value in values.items() if isinstance(one, kind) else ():
                setattr(one, name, value)

    return change


FILMS = {
    "MXF of an endless picture": _all(structure.Sequence, duration=2**62),
    "MXF of endless clips": each(
        *(
            _all(kind, duration=2**62)
            for kind in (structure.Sequence, structure.SourceClip, mxf.FileDescriptor)
        )
    ),
    "MXF with a far origin": _all(structure.TimelineTrack, origin=2**62),
    "MXF with an origin before its start": _all(structure.TimelineTrack, origin=-(2**40)),
    "MXF of a picture a year": _all(structure.TimelineTrack, edit_rate=Fraction(1, 31_536_000)),
    "MXF of 2 billion pictures a second": _all(
        structure.TimelineTrack, edit_rate=Fraction(2**31 - 1)
    ),
    "MXF of 4 billion channels": _all(mxf.WaveDescriptor, channels=2**32 - 1),
    "MXF with sound at 2 GHz": _all(mxf.WaveDescriptor, sample_rate=Fraction(2**31 - 1)),
}
for name, change in FILMS.items():
    add(name, lambda change: edited(hostile.film(), change), change)
