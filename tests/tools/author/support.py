"""Stems written, and masters read, without the product."""

import struct
import xml.etree.ElementTree as ET

import numpy as np

import sadm
from tests.support import riff_chunks

_GUID = bytes.fromhex("000000001000800000aa00389b71")


def stem(path, levels, *, samples=480, rate=48000, bits=16, mask=None, chunks=None):
    """A WAV whose channels each hold one value: those of `levels`, or 1 to `levels`."""
    levels = range(1, levels + 1) if isinstance(levels, int) else levels
    tag = 3 if bits == "float" else 1
    if tag == 3:
        bits, row = 32, struct.pack(f"<{len(levels)}f", *levels)
    else:
        row = b"".join(level.to_bytes(bits // 8, "little", signed=True) for level in levels)
    fields = (len(levels), rate, rate * len(row), len(row), bits)
    fmt = struct.pack("<HHIIHH", tag if mask is None else 0xFFFE, *fields)
    if mask is not None:
        fmt += struct.pack("<HHIH", 22, bits, mask, tag) + _GUID
    body = b"WAVE" + b"".join(
        id.encode() + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
        for id, data in {"fmt ": fmt, **(chunks or {}), "data": row * samples}.items()
    )
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path


def samples_of(path):
    """(samples, channels) of a PCM file, as integers of its own size."""
    chunks = riff_chunks(path)
    channels, bits = struct.unpack_from("<2xH10xH", chunks["fmt "])
    wide = np.zeros((len(chunks["data"]) * 8 // bits, 4), np.uint8)
    wide[:, 4 - bits // 8 :] = np.frombuffer(chunks["data"], np.uint8).reshape(-1, bits // 8)
    return (wide.view("<i4") >> (32 - bits)).reshape(-1, channels)


class Master:
    def __init__(self, path):
        self.path = path
        self.chunks = riff_chunks(path)
        self.samples = samples_of(path)
        #: (track, UID, channel, pack), as BS.2388 prints its tables.
        self.chna = [
            (track, *(text.decode() for text in texts))
            for track, *texts in struct.iter_unpack("<H12s14s11sx", self.chunks["chna"][4:])
        ]
        self.xml = ET.fromstring(self.chunks["axml"])
        for node in self.xml.iter():
            node.tag = node.tag.rpartition("}")[2]
        self.adm = self.xml.find(".//audioFormatExtended")

    def __getitem__(self, id):
        (found,) = (node for node in self.adm.iter() if id in node.attrib.values())
        return found

    def texts(self, id, path):
        return [node.text for node in self[id].findall(path)]

    @property
    def packs(self):
        """The pack of each object."""
        return [node.text for node in self.adm.findall("audioObject/audioPackFormatIDRef")]

    @property
    def levels(self):
        """The value on each channel, by the last two digits of its ID."""
        return {row[2][9:11]: int(self.samples[0, row[0] - 1]) for row in self.chna}

    def blocks(self, id):
        """(rtime, duration, coordinates..., whether it jumps) of a channel's blocks."""
        return [
            (
                block.get("rtime"),
                block.get("duration"),
                *(float(node.text) for node in block.findall("position")),
                block.findtext("jumpPosition") == "1",
            )
            for block in self[id].findall("audioBlockFormat")
        ]


def checked(path):
    """The master, once it is known to break no rule."""
    assert [str(finding) for finding in sadm.validate(path).errors] == []
    return Master(path)


def authored(folder, *stems, **options):
    sadm.author(stems, folder / "out.wav", force=True, **options)
    return checked(folder / "out.wav")


def planned(folder, text, **options):
    (folder / "plan.toml").write_text(text, encoding="utf-8")
    return authored(folder, plan=folder / "plan.toml", **options)


def rows(pack, channels, first=1):
    """The chna rows of a common pack, whose channels' IDs end as in "01 02"."""
    return [
        (track, f"ATU_{track:08x}", f"AC_{pack[3:7]}00{end}_00", pack)
        for track, end in enumerate(channels.split(), first)
    ]
