"""Reads an MXF file's header and sound without the product, to stand in where bmx is not there.

It goes by references from the preface, as a player does. The files that bmx wrote hold it.
"""

import struct

import numpy as np

from tests.mxf.support import packets

MATERIAL, SOURCE, TIMECODE = "3600", "3700", "1400"
_CHUNK, _CHNA, _CHUNK_REFERENCES = "810d", "810e", "8110"
_SUB_DESCRIPTORS, _SYMBOL = "0601010406100000", "0103070102000000"
_SOUND = bytes.fromhex("060e2b34040101010103020202000000")


def items(value):
    """A local set's values by tag."""
    at, found = 0, {}
    while at < len(value):
        tag, size = struct.unpack_from(">HH", value, at)
        found[tag], at = value[at + 4 : at + 4 + size], at + 4 + size
    return found


def _number(data):
    return int.from_bytes(data, "big")


def _text(data):
    return data.decode("utf-16-be").rstrip("\0")


def _batch(data):
    count, size = struct.unpack_from(">II", data)
    assert len(data) == 8 + count * size
    return [data[8 + n * size :][:size] for n in range(count)]


class Plain:
    """A set has its kind under "", fixed tags as numbers, and others by the end of their label."""

    def __init__(self, path):
        self._sets, self._streams, self._essence = {}, {}, {}
        for _, key, value in packets(path.read_bytes()):
            if key[8:26] == "020501010d01020101" and key[26:28] in ("02", "03", "04"):
                sid = _number(value[60:64])
            elif key.endswith("01050100"):
                primer = {_number(row[:2]): row[10:].hex() for row in _batch(value)}
            elif key[8:12] == "0253" and key[16:24] != "0d010201":
                one = {tag if tag < 0x8000 else primer[tag]: it for tag, it in items(value).items()}
                self._sets[one[0x3C0A]] = one | {"": key[-4:]}
            elif key[16:24] == "0d010509":
                self._streams[sid] = self._streams.get(sid, b"") + value
            elif key[8:12] == "0102":
                self._essence.setdefault(bytes.fromhex(key[24:]), []).append(value)
        *_, preface = self._of_kind(self._sets.values(), "2f00")
        packages = self._all(self._sets[preface[0x3B03]], 0x1901)
        (self._material,) = self._of_kind(packages, MATERIAL)
        self._source = next(one for one in self._of_kind(packages, SOURCE) if 0x4701 in one)

    def _of_kind(self, sets, kind):
        return [one for one in sets if one[""] == kind]

    def _all(self, holder, tag):
        return [self._sets[id] for id in _batch(holder[tag])] if tag in holder else []

    def _components(self, package):
        for track in self._all(package, 0x4403):
            sequence = self._sets[track[0x4803]]
            for component in self._all(sequence, 0x1001) or [sequence]:
                yield track, component

    def _sound_tracks(self):
        """For each clip that the material package plays: it, its track and the descriptor."""
        top = self._sets[self._source[0x4701]]
        for _, clip in self._components(self._material):
            if clip[0x0201] == _SOUND:
                assert clip[0x1101] == self._source[0x4401]
                (track,) = (
                    it for it in self._all(self._source, 0x4403) if it[0x4801] == clip[0x1102]
                )
                linked = [it for it in self._all(top, 0x3F01) if it.get(0x3006) == track[0x4801]]
                yield clip, track, linked[0] if 0x3F01 in top else top

    def _played(self, clip, track, descriptor):
        """As (samples, bytes), without pre-charge and roll-out."""
        held, stride = self._essence[track[0x4804]], _number(descriptor[0x3D0A])
        first = _number(track[0x4B02]) + _number(clip[0x1201])
        last = first + _number(clip[0x0202])
        if track[0x4B01] == descriptor[0x3D03]:  # an edit unit is a sample
            data = b"".join(held)[first * stride : last * stride]
        else:
            assert last <= len(held)
            data = b"".join(held[first:last])
        return np.frombuffer(data, np.uint8).reshape(-1, stride)

    def _subs(self, descriptor, kind):
        return self._of_kind(self._all(descriptor, _SUB_DESCRIPTORS), kind)

    def chunks(self):
        """Those of the WAV file that ST 2131 makes of it. `chna` has no spare rows."""
        chunks, sounds, rows, channels = {}, [], [], 0
        for clip, track, descriptor in self._sound_tracks():
            sounds.append(self._played(clip, track, descriptor))
            for references in self._subs(descriptor, _CHUNK_REFERENCES):
                for sid in _batch(references["0402030806000000"]):
                    chunks[self._chunk_id(sid)] = self._streams[_number(sid)]
            for chna in self._subs(descriptor, _CHNA):
                for row in self._all(chna, "0402030903000000"):
                    ids = (_text(row[f"040203090{n}000000"]).encode() for n in (5, 6, 7))
                    rows.append((channels + _number(row["0402030904000000"]), *ids))
            channels += _number(descriptor[0x3D07])
        chna = struct.pack("<HH", len({row[0] for row in rows}), len(rows))
        chna += b"".join(struct.pack("<H12s14s11sx", *row) for row in rows)
        return chunks | {"data": np.hstack(sounds).tobytes(), "chna": chna}

    def _chunk_id(self, sid):
        tracks = (descriptor for _, _, descriptor in self._sound_tracks())
        holders = self._sets[self._source[0x4701]], *tracks
        defined = (one for holder in holders for one in self._subs(holder, _CHUNK))
        return next(it for it in defined if it["0402030801000000"] == sid)[
            "0402030802000000"
        ].decode()

    def symbols(self):
        """Of the labels on the sound tracks."""
        subs = (it for *_, one in self._sound_tracks() for it in self._all(one, _SUB_DESCRIPTORS))
        return [_text(one[_SYMBOL]) for one in subs if _SYMBOL in one]

    def essence(self):
        """The elements of the sound tracks."""
        return [one for _, track, _ in self._sound_tracks() for one in self._essence[track[0x4804]]]

    def timecodes(self):
        """By the kind of package: the first frame's count, frames a second, and drop frame."""
        return {
            package[""]: tuple(_number(one[tag]) for tag in (0x1501, 0x1502, 0x1503))
            for package in (self._material, self._source)
            for _, one in self._components(package)
            if one[""] == TIMECODE
        }
