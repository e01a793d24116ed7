"""Captures (pcap and pcapng), the RTP and SAP in them, ST 2110-31 and -41 payloads, and SDP."""

import functools
import gzip
import re
import struct

import sadm
from fuzz import jobs, mutation, samples
from sadm.rtp import build_sdp, parse_sdp
from sadm.support import metadata_value

PCAP = (b"\xd4\xc3\xb2\xa1", b"\x4d\x3c\xb2\xa1")
UDP_DATA = 42  # after Ethernet, IPv4 and UDP


def sdp(path):
    for media in parse_sdp(path.read_bytes()):
        build_sdp(media)


@functools.cache
def _described():
    return samples.converted("out.pcap", to="st2110-31")


def describing(path):
    """As the SDP of a capture, whose streams its filters and groups choose among."""
    path.with_name("capture").write_bytes(_described())
    sadm.info(path.with_name("capture"), sdp=path)


def value(path):
    metadata_value.unpack(path.read_bytes())


JOBS = [*jobs.ON_CONTAINERS, sdp, describing, value]


def _split(data):
    """[time, frame] for each record of a little-endian pcap file."""
    at, records = 24, []
    while data.startswith(PCAP) and at + 16 <= len(data):
        size = int.from_bytes(data[at + 8 : at + 12], "little")
        records.append([data[at : at + 8], data[at + 16 : at + 16 + size]])
        at += 16 + size
    return records


def _join(head, records):
    return head[:24] + b"".join(
        time + struct.pack("<II", len(frame), len(frame)) + frame for time, frame in records
    )


def _carrying(frame, data):
    """The frame with other data in its datagram. Checksums are not read."""
    ip, udp = (struct.pack(">H", len(data) + more & 0xFFFF) for more in (28, 8))
    return frame[:16] + ip + frame[18:38] + udp + frame[40:42] + data


def _datagram(data, chance, scramble):
    action = chance.randrange(6)
    if b"v=0" in data and action and (words := list(re.finditer(rb"[\w.]+", data))):
        word = chance.choice(words)
        new = chance.choice([chance.choice(words)[0], chance.choice(mutation.ODD).encode()[:30]])
        return data[: word.start()] + new + data[word.end() :]
    if action > 3 and (found := mutation.inner_xml(data, chance, scramble)):
        start, end, new = found
        if 24 <= start < 48 and data[start - 6 : start - 4] == b"\x12\x82":  # one whole item
            held = data[16 : start - 4] + struct.pack(">H", len(new) + 2 & 0xFFFF)
            held += data[start - 2 : start] + new + bytes(-(start + len(new)) % 4)
            first = int.from_bytes(data[12:16], "big") & ~0x1FF | len(held) // 4 & 0x1FF
            return data[:12] + first.to_bytes(4, "big") + held
        return data[:start] + new.ljust(end - start)[: end - start] + data[end:]
    if action == 0:
        return chance.choice([scramble(data), data[: chance.randint(0, len(data))]])
    return mutation.field(data, chance, scramble)


def seeds():
    made = [
        samples.converted("out.pcap", 5760),
        samples.converted("out.pcap", 3840, flow="divided"),
        _described(),
        samples.converted("out.pcapng", 3840),
        samples.converted("out.pcap", 3840, destination="[2001:db8::1]:5004"),
    ]
    made.append(_join(made[0], _split(made[0]) + _split(made[2])))
    made.append(gzip.compress(made[0], mtime=0))
    found = samples.corpus("captures/*.pcap*", 24_000, cut=True)
    description = re.search(rb"(?s)v=0.*recvonly\r\n", made[2])[0]
    session, media = description.split(b"m=", 1)
    filters = b"a=source-filter: excl IN * * 192.0.2.9 192.0.2.8\r\na=group:DUP a b\r\n"
    paths = b"m=%ba=mid:a\r\nm=%ba=mid:b\r\n" % (media, media.replace(b"5004", b"5006"))
    descriptions = description, session + filters + paths, *samples.corpus("captures/*.sdp", 4000)
    return [
        *jobs.numbered(jobs.ON_CONTAINERS, made + found),
        *(bytes([JOBS.index(job)]) + one for job in (sdp, describing) for one in descriptions),
        bytes([JOBS.index(value)]) + metadata_value.pack(b"<frame/>") * 2,
    ]


@jobs.keeping_job
def mutate(data, chance, scramble):
    records, action = _split(data), chance.randrange(12)
    if action == 0 or not records:
        return _datagram(data, chance, scramble)
    record = chance.choice(records[: chance.choice([1, 3, None, None])])
    if action < 3:
        mutation.order(records, chance)
    elif action == 3:
        record[0] = mutation.field(record[0], chance, scramble)
    elif action == 4:
        record[1] = mutation.field(record[1], chance, scramble)
    else:
        seed, every = chance.random(), action == 5
        for one in records[records.index(record) :] if every else [record]:
            one[1] = _carrying(one[1], _datagram(one[1][UDP_DATA:], type(chance)(seed), scramble))
    return _join(data, records)


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
