"""ST 2116 written the slow and obvious way, from its tables, for the kernels to be held to.

Words are plain integers of the word size, and a track is a list of them.
"""

import gzip
from itertools import pairwise

import numpy as np

PA = {16: 0xF872, 20: 0x6F872, 24: 0x96F872}
PB = {16: 0x4E1F, 20: 0x54E1F, 24: 0xA54E1F}
DATA_MODE = {16: 0, 20: 1, 24: 2}
ONLY, LAST, MIDDLE, FIRST = 0b00, 0b01, 0b10, 0b11


def field(value, bit_at_24, bits):
    """A field of Tables 1 to 3, whose place is 4 or 8 bits lower in the smaller words."""
    return value << (bit_at_24 - (24 - bits))


def pack_table6(data, bits):
    string = "".join(f"{byte:08b}" for byte in data)
    return [int(string[at : at + bits].ljust(bits, "0"), 2) for at in range(0, len(string), bits)]


def pack_table5(data, bits):
    """Table 5 gives places in the 24 bits of a subframe, where smaller words lie at the top."""
    slots, size = [], {24: 3, 20: 5, 16: 2}[bits]
    for at in range(0, len(data), size):
        c = data[at : at + size].ljust(size, b"\0")
        if bits == 24:
            slots.append(c[0] | c[1] << 8 | c[2] << 16)
        elif bits == 16:
            slots.append(c[0] << 8 | c[1] << 16)
        else:
            slots.append(c[0] << 4 | c[1] << 12 | (c[2] >> 4) << 20)
            slots.append((c[2] & 15) << 4 | c[3] << 8 | c[4] << 16)
    return [slot >> (24 - bits) for slot in slots][: -(-len(data) * 8 // bits)]


def burst(container, bits=24, *, assemble=None, form=None, stream=0, changed=1, chunk=ONLY):
    """`assemble` is (in_timeline_flag, tracks, track_ID), and `form` is format_type."""
    payload = []
    if assemble is not None:
        position, tracks, track = assemble
        payload += [field(position, 8, bits) | field(tracks - 1, 10, bits) | field(track, 16, bits)]
    if form is not None:
        payload += [field(form, 8, bits)]
    payload += container
    pc = field(31, 8, bits) | field(DATA_MODE[bits], 13, bits) | field(changed, 16, bits)
    pc |= field(assemble is not None, 17, bits) | field(form is not None, 18, bits)
    pc |= field(chunk, 19, bits) | field(stream, 21, bits)
    return [PA[bits], PB[bits], pc, (2 + len(payload)) * bits, 1, 0, *payload]


def position(index, count):
    return ONLY if count == 1 else FIRST if index == 0 else LAST if index == count - 1 else MIDDLE


def tracks_for(words, bits=24, *, tracks=1, cuts=(), gap=4, **flags):
    """Container words as bursts: cut into time slices at `cuts`, each then dealt to the tracks."""
    edges = [0, *cuts, len(words)]
    slices = [words[start:end] for start, end in pairwise(edges)]
    out = [[] for _ in range(tracks)]
    for index, part in enumerate(slices):
        start = max(map(len, out)) + gap if index else 0
        for track, line in enumerate(out):
            place = (position(index, len(slices)), tracks, track)
            assemble = place if tracks > 1 or len(slices) > 1 else None
            line += [0] * (start - len(line))
            line += burst(part[track::tracks], bits, assemble=assemble, **flags)
    return out


def samples(lines, bits=24, length=None):
    """Tracks as an int32 array, with the words in the top bits and zeros after them."""
    pcm = np.zeros((length or max(map(len, lines)) + 4, len(lines)), np.uint32)
    for track, line in enumerate(lines):
        pcm[: len(line), track] = np.array(line, np.uint32) << (32 - bits)
    return pcm.view(np.int32)


def encode(xml, bits=24, *, packing="table5", length=None, **layout):
    """One payload as samples. `packing` is table5, msb or gzip."""
    if packing == "gzip":
        words, layout["form"] = pack_table6(gzip.compress(xml, mtime=0), bits), 1
    else:
        words = (pack_table5 if packing == "table5" else pack_table6)(xml, bits)
    return samples(tracks_for(words, bits, **layout), bits, length)


def words_of(pcm, bits=24):
    """The tracks of an int32 array."""
    return (np.ascontiguousarray(pcm).view(np.uint32) >> (32 - bits)).T.tolist()


def bursts_in(line, bits=24):
    """(sample, words) of each burst of a track that holds nothing else."""
    found, at = [], 0
    while at < len(line):
        if line[at] == 0:
            at += 1
            continue
        assert line[at : at + 2] == [PA[bits], PB[bits]] and line[at + 3] % bits == 0
        found.append((at, line[at : at + 4 + line[at + 3] // bits]))
        at += len(found[-1][1])
    return found
