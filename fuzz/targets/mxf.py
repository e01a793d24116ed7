"""MXF files: KLV, partitions, header metadata, index tables, and each kind of essence."""

import struct

from fuzz import jobs, mutation, samples

JOBS = jobs.ON_CONTAINERS
LOCAL_SET = bytes.fromhex("060e2b340253")


def _split(data):
    """[key, the size of the BER length, value] for each whole KLV, and what follows them."""
    at, items = 0, []
    while at + 17 <= len(data):
        first = data[at + 16]
        width = 1 if first < 0x80 else first - 0x7F
        size = first if first < 0x80 else int.from_bytes(data[at + 17 : at + 16 + width], "big")
        if width > 9 or at + 16 + width + size > len(data):
            break
        items.append([data[at : at + 16], width, data[at + 16 + width :][:size]])
        at += 16 + width + size
    return items, data[at:]


def _length(size, width):
    if width == 1 and size < 0x80:
        return bytes([size])
    count = max(width - 1, (size.bit_length() + 7) // 8)
    return bytes([0x80 | count]) + size.to_bytes(count, "big")


def _join(items):
    return b"".join(key + _length(len(value), width) + value for key, width, value in items)


def _properties(value):
    at, found = 0, []
    while at + 4 <= len(value):
        size = int.from_bytes(value[at + 2 : at + 4], "big")
        found.append([value[at : at + 2], value[at + 4 : at + 4 + size]])
        at += 4 + size
    return found


def _set(value, other, chance, scramble):
    """A local set with one property changed, or taken from another set."""
    properties, theirs = _properties(value), _properties(other) or [[b"\0\0", b""]]
    if not properties:
        return other
    one, action = chance.choice(properties), chance.randrange(10)
    if action == 0:
        mutation.order(properties, chance)
    elif action == 1:
        one[0] = chance.choice(theirs)[0]
    elif action == 2:
        one[1] = chance.choice([b"", one[1][:-1], one[1] * 2, scramble(one[1])])[:0xFFFF]
    elif action == 3:  # mostly a reference, or a label
        one[1] = chance.choice([held for _, held in theirs if len(held) == len(one[1])] or [b""])
    elif action == 4:
        one[1] = bytes([chance.choice([0, 0x7F, 0xFF])]) * len(one[1])
    else:
        one[1] = mutation.field(one[1], chance, scramble)
    return b"".join(tag + struct.pack(">H", len(held)) + held for tag, held in properties)


def _shortened(data):
    items, _ = _split(data)
    for item in items:
        item[2] = item[2][: 20_000 if b"<audio" in item[2] else 2880]
    return _join(items[:120])


def seeds():
    made = [
        samples.converted("out.mxf", **options)
        for options in (
            {},
            {"wrapping": "frame", "split": [2, 1]},
            {"to": "st2127"},
            {"to": "st2127", "gzip": True, "wrapping": "frame", "frame_rate": 100},
            {"to": "st2116"},
            {"wrapping": "frame", "frame_rate": "59.94", "timecode": "01:11:00;04"},
        )
    ]
    found = [*map(_shortened, samples.corpus("mxf/*.mxf", 1 << 21))]
    return jobs.numbered(JOBS, made) + jobs.numbered(JOBS[:4], made[:1] + found)


@jobs.keeping_job
def mutate(data, chance, scramble):
    (items, rest), action = _split(data), chance.randrange(16)
    if action == 0 or not items:
        return chance.choice([scramble(data), data[: chance.randint(0, len(data))]])
    sets = [item for item in items if item[0].startswith(LOCAL_SET)] or items
    item = chance.choice(items)
    if action == 1:
        mutation.order(items, chance)
    elif action == 2:
        item[0] = chance.choice(
            [chance.choice(items)[0], mutation.field(item[0], chance, scramble)]
        )
    elif action == 3:  # a length that lies
        at = len(_join(items[: items.index(item)])) + 16
        return data[:at] + mutation.field(data[at : at + 9], chance, scramble) + data[at + 9 :]
    elif action < 9:
        item = chance.choice([one for one in items if one not in sets] or items)
        if action > 6 and (found := mutation.inner_xml(item[2], chance, scramble)):
            start, end, new = found  # the lengths around it stay true if it is padded
            item[2] = item[2][:start] + new.ljust(end - start) + item[2][end:]
        else:
            item[2] = mutation.field(item[2], chance, scramble)
    else:
        item = chance.choice(sets)
        item[2] = _set(item[2], chance.choice(sets)[2], chance, scramble)
    return _join(items) + rest


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
