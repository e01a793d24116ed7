"""RIFF, RF64 and BW64 files, with `fmt `, `ds64`, `chna`, `axml`, `bxml` and `sxml`."""

import io
import struct

import sadm
from fuzz import jobs, mutation, samples

IDS = [b"fmt ", b"data", b"ds64", b"chna", b"axml", b"bxml", b"sxml", b"bext", b"dbmd", b"JUNK"]
IDS += [b"iXML", b"ubxt"]


class Pipe(io.BufferedReader):
    def seekable(self):
        return False


def piped(path):
    with Pipe(io.FileIO(path)) as pipe, sadm.open(pipe, live=True) as source:
        list(source.payloads())


JOBS = [*jobs.ON_CONTAINERS, piped, piped, jobs.convert("out.mxf", to="st2116")]
JOBS += [jobs.convert("out.wav", timecode="10:00:00:00")]


def _split(data):
    """[ID, size or None where it is true, contents] for each chunk."""
    at, chunks = 12, []
    while at + 8 <= len(data):
        name, size = struct.unpack_from("<4sI", data, at)
        held = data[at + 8 : at + 8 + size]
        chunks.append([name, None if len(held) == size else size, held])
        at += 8 + size + size % 2
    return chunks


def _join(head, chunks):
    body = b"".join(
        struct.pack("<4sI", name, len(held) if size is None else size) + held + bytes(len(held) % 2)
        for name, size, held in chunks
    )
    size = struct.pack("<I", len(body) + 4) if head.startswith(b"RIFF") else head[4:8]
    return head[:4] + size + head[8:12] + body


def _shortened(data):
    chunks = _split(data)
    for chunk in chunks:
        chunk[2] = chunk[2][: 1440 if chunk[0] == b"data" else None]
    return _join(data, chunks)


def seeds():
    made = [samples.converted("out.wav", to=to) for to in ("axml", "bxml", "st2116")]
    made.append(samples.converted("out.wav", to="sxml", frame_rate=1000))
    made.append(samples.converted("out.wav", timecode="01:11:00;02"))  # in bext and iXML
    chunks = [chunk for chunk in _split(made[0]) if chunk[0] != b"JUNK"]
    audio = next(len(held) for name, _, held in chunks if name == b"data")
    sizes = struct.pack("<QQQI4sQ", len(made[0]), audio, 0, 1, b"dbmd", 4)
    made.append(_join(b"BW64\xff\xff\xff\xffWAVE", [[b"ds64", None, sizes], *chunks]))
    made.append(_join(made[0], [chunk for chunk in chunks if chunk[0] != b"axml"]))
    found = samples.corpus("wav/*.wav", 1 << 20) + samples.corpus("masters/*.wav", 1 << 20)
    return jobs.numbered(JOBS, made) + jobs.numbered(JOBS, [*made[:1], *map(_shortened, found)])


@jobs.keeping_job
def mutate(data, chance, scramble):
    chunks, action = _split(data), chance.randrange(16)
    if action == 0 or not chunks:
        return scramble(data)
    if action == 1:
        return mutation.field(data, chance, scramble)
    chunk = chance.choice(chunks)
    if action == 2:
        mutation.order(chunks, chance)
    elif action == 3:
        chunk[0] = chance.choice(IDS)
    elif action == 4:
        chunk[1] = chance.choice([0, 1, 2**31, 2**32 - 1, len(chunk[2]) + 1, None])
    elif action == 5:
        chunk[2] = chance.choice([scramble(chunk[2]), chunk[2][: chance.randrange(44)]])
    elif action > 10 and (found := mutation.inner_xml(chunk[2], chance, scramble)):
        start, end, new = found
        head = chunk[2][:start]
        if chunk[0] == b"sxml" and start >= 8:  # the entry's size
            head = head[:-8] + struct.pack("<I", len(new)) + head[-4:]
        chunk[2] = head + new + chunk[2][end:]
    else:
        chunk[2] = mutation.field(chunk[2], chance, scramble)
    return _join(data, chunks)


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
