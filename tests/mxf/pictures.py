"""Picture files from FFmpeg and bmx, and a check of a file's structure without the product."""

import functools
import struct
from fractions import Fraction

import sadm
from sadm import mxf
from sadm.audio import frame_rates
from sadm.mxf import ul
from tests.mxf.plain import MATERIAL, SOURCE, items
from tests.mxf.support import TRACKS, XML, bmx, edited, ffmpeg, noise, packets, wrapped

LONG_GOP = "-c:v", "mpeg2video", "-bf", "2", "-g", "6"
_DATA = ul.parse("060e2b34.04010101.01030202.03000000")
HD = "-pix_fmt", "yuv422p", "-flags", "+ildct+ilme", "-top", "1", "-b:v", "50M"


def length(rate, frames=12):
    return frame_rates.frame_start(frames, Fraction(rate), 48000)


def frames_for(rate, count=12):
    document = sadm.adm.Document.parse(XML)
    made = sadm.segment(document, frame_rate=rate, tracks=TRACKS, samples=length(rate, count))
    return [frame.to_bytes() for frame in made]


def film(path, rate="25", frames=12, tracks=(1, 1, 1, 1), codec=LONG_GOP, size="32x32", bits=24):
    """By FFmpeg, from 10:00:00:00. The first sound track has a tone, and the others silence."""
    seconds = float(frames / Fraction(rate))
    inputs, maps = ["-f", "lavfi", "-i", f"testsrc=s=32x32:r={rate}"], ["-map", "0"]
    for n, channels in enumerate(tracks):
        signal = "|".join(["0" if n else "0.3*sin(2000*t)"] * channels)
        inputs += ["-f", "lavfi", "-i", f"aevalsrc={signal}:s=48000:d={seconds + 0.1}"]
        maps += ["-map", n + 1]
    code = "10:00:00;00" if rate == "30000/1001" else "10:00:00:00"
    options = "-s", size, "-sws_flags", "neighbor", "-c:a", f"pcm_s{bits}le", "-timecode", code
    ffmpeg(*inputs, *maps, *codec, *options, "-t", f"{seconds - 1e-6:.6f}", path)
    return path


def trimmed(source, path, start, frames):
    """FFmpeg's file with pre-charge and roll-out, as `bmxtranswrap --start --dur` says them."""
    data, package = source.read_bytes(), None
    for _, key, value in packets(data):
        if key[:28] == "060e2b34025301010d0101010101":
            package = key[28:] if key[28:] in (MATERIAL, SOURCE) else package
            found = items(value)
            if package == SOURCE:
                numbers = {0x4B02: start, 0x0202: start + frames}
            else:
                numbers = {
                    0x0202: frames,
                    0x1501: int.from_bytes(found.get(0x1501, b""), "big") + start,
                }
            found |= {tag: numbers[tag].to_bytes(8, "big") for tag in numbers.keys() & found.keys()}
            new = b"".join(struct.pack(">HH", tag, len(it)) + it for tag, it in found.items())
            data = data.replace(value, new)
    path.write_bytes(data)
    return path


def mock_film(rate, streams=None, data_track=False):
    """With no outside tool: a sound file whose first track is relabelled as picture."""
    audio = noise(length(rate, 4))
    data = wrapped(audio, edit_rate=Fraction(rate), split=[1, 1, 1], streams=streams)
    others = [(0, "15010500", ul.PICTURE), *[(2, "17010200", _DATA)] * data_track]

    def relabel(file):
        for at, number, kind in others:
            track = file.packages[0].tracks[at]
            track.number = int(number, 16)
            for package in file.preface.storage.packages:
                sequence = package.tracks[at].sequence
                sequence.data_definition = sequence.components[0].data_definition = kind
            file.descriptors[0].descriptors[at] = mxf.FileDescriptor(
                track_id=track.track_id, edit_rate=track.edit_rate, container=ul.MULTIPLE
            )

    data = edited(data, relabel)
    for at, number, _ in others:
        data = data.replace(*(ul.ELEMENT + bytes.fromhex(it) for it in (f"1603010{at}", number)))
    return data


def rewrapped(source, path, kind, *options):
    bmx("bmxtranswrap", "-t", kind, "-o", path, *options, source)
    return path


def picture_of(path):
    """FFmpeg's times and hashes of the coded pictures, whole and after a seek, and the timecode."""
    return _picture_of(path, path.stat().st_mtime_ns)


@functools.cache
def _picture_of(path, _):
    quick = "-probesize", "32", "-analyzeduration", "1", "-threads", "1"
    inputs = *quick, "-i", path, *quick, "-ss", "0.19", "-i", path
    sums = "-map", "0:v", "-map", "1:v", "-c", "copy", "-f", "framemd5", "-"
    lines = ffmpeg(*inputs, *sums, "-f", "ffmetadata", "-").splitlines()
    kept = [line for line in lines if line.startswith((b"0,", b"1,", b"timecode"))]
    assert {line[:1] for line in kept} == {b"0", b"1", b"t"}
    return kept


def checked(data):
    """Holds a file to ST 377-1's partitions, random index and index tables.

    Returns each edit unit's temporal offset, key frame offset and flags; none if it is constant.
    """
    found = list(packets(data))
    starts = {at for at, _, _ in found}
    packs = [
        (at, *struct.unpack_from(">4xIQQQQQIQI", value), key)
        for at, key, value in found
        if key[:26] == "060e2b34020501010d01020101" and key[26:28] in ("02", "03", "04")
    ]
    assert [*struct.iter_unpack(">IQ", found[-1][2][:-4])] == [(p[9], p[0]) for p in packs]
    assert int.from_bytes(data[-4:], "big") == len(data) - found[-1][0]
    stream, elements, previous = 0, {}, 0
    for pack, end in zip(packs, [*(p[0] for p in packs[1:]), found[-1][0]], strict=True):
        at, grid, this, before, footer, header, index, _, offset, sid, key = pack
        assert (this, before, footer) == (at, previous, packs[-1][0])
        inside = [one for one in found if at < one[0] < end and one[1][16:24] != "03010210"]
        previous, first = at, inside[0][0] if inside else end
        body = first + header + index
        assert {first + header, body} <= starts and (body - at) % grid == 0
        for place, name, _ in inside:
            assert (name[16:] == "0d01020101100100") == (first + header <= place < body)
        if sid and key[28:30] != "11":
            assert offset == stream
            for place, name, _ in inside:
                if place >= body and name[8:12] != "0243":  # the rest of a system item
                    elements[stream + place - body] = name
                    assert (place - at) % grid == 0
            stream += end - body
    first_key = elements[0]
    units = [place for place, name in elements.items() if name == first_key]
    pointed, flags = set(), {}
    for table in (items(v) for _, key, v in found if key[16:] == "0d01020101100100"):
        start, length, size = (int.from_bytes(table[t], "big") for t in (0x3F0C, 0x3F0D, 0x3F05))
        deltas = [*struct.iter_unpack(">bBI", table[0x3F09][8:])]
        form = f">3sQ{table[0x3F08][0]}I"
        entries = [] if size else [*struct.iter_unpack(form, table[0x3F0A][8:])]
        for unit in range(start, start + (length or len(units) - start)):
            place, slices = units[start] + (unit - start) * size, []
            if not size:
                flags[unit], place, *slices = entries[unit - start]
            assert place == units[unit]
            pointed |= {place + [0, *slices][slice] + delta for _, slice, delta in deltas}
    assert pointed == set(elements)
    return flags
