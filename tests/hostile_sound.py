"""Small masters and flows that ask the renderer, the meter and `conform --bed` for much."""

import gzip
import random
import struct

from tests import hostile
from tests.tools.conform.masters import Master, block, loudness, refs, speaker, tag

INPUTS = {}
#: The commands that play an input.
COMMANDS = "render", "loudness", "bed"
MONO, CENTRE = "AP_00010001", "AC_00010003"


def case(name, limit=None):
    """Lists a function that fills a `Master`, or else gives a file's bytes."""

    def listed(fill):
        INPUTS[name] = lambda: made(fill), limit
        return fill

    return listed


def noise(samples=24000):
    return random.Random(1).randbytes(3 * samples)


def wav(m, data=None, **format):
    """With every UID on the one track."""
    rows = (struct.pack("<H12s14s11sx", 1, *map(str.encode, ids)) for _, *ids in m.chna)
    chna = hostile.chunk(b"chna", struct.pack("<HH", 1, len(m.chna)) + b"".join(rows))
    return hostile.riff(
        chna, hostile.chunk(b"axml", m.xml()), data=data or noise(), channels=1, **format
    )


def made(fill, *arguments):
    result = fill(m := Master(), *arguments)
    return result if isinstance(result, bytes) else wav(m)


def typed(m, name, code, type, inside):
    stem = {"audioChannelFormat": "AC_", "audioPackFormat": "AP_"}[name] + code
    return m.add(name, m.next(stem), inside, {"typeLabel": code, "typeDefinition": type})


def harmonics(m, pairs, more=""):
    blocks = (block(at=(), more=tag("order", n) + tag("degree", d) + more) for n, d in pairs)
    ids = [typed(m, "audioChannelFormat", "0004", "HOA", one) for one in blocks]
    inside = refs("audioChannelFormatIDRef", " ".join(ids))
    return m.playing(ids, typed(m, "audioPackFormat", "0004", "HOA", inside))


def matrix(m, stages, gain=0.01):
    """An object whose track goes through a matrix channel for each list of delays."""
    source = CENTRE
    for delays in stages:
        terms = "".join(tag("coefficient", source, gain=gain, delay=delay) for delay in delays)
        inside = tag("outputChannelFormatIDRef", CENTRE) + tag("matrix", terms)
        source = typed(m, "audioChannelFormat", "0002", "Matrix", block(at=(), more=inside))
    inside = tag("audioChannelFormatIDRef", source)
    inside += tag("inputPackFormatIDRef", MONO) + tag("outputPackFormatIDRef", MONO)
    return m.playing([CENTRE], typed(m, "audioPackFormat", "0002", "Matrix", inside))


def gained(m, count, pack=MONO, uid=None):
    """Objects of one track, no two of which sound the same."""
    uid = uid or m.uid(CENTRE, pack)
    return [m.object(pack, uid, more=tag("gain", 1 / (n + 2))) for n in range(count)]


case("HOA of order a million")(lambda m: m.play(harmonics(m, [(0, 0), (10**6, 10**6)])))
case("HOA of order 30")(
    lambda m: m.play(harmonics(m, [(n, d) for n in range(31) for d in range(-n, n + 1)]))
)
case("HOA of one channel many times")(lambda m: m.play(harmonics(m, [(30, 1)] * 1000)))


@case("a bed of many loudspeakers")
def _wide_bed(m):
    m.play(m.custom_bed(*(speaker(f"S{n}", n % 360 - 180, n % 60) for n in range(600))))


@case("matrix stages that multiply", "routes")
def stages(m, count=60):
    m.play(matrix(m, [[n * count**stage / 48 % 199 for n in range(count)] for stage in range(5)]))


@case("a matrix of many delays", "delay_bytes")
def delays(m, count=3000):
    m.play(matrix(m, [[n / 4 for n in range(count)]]))


@case("long delays at a high rate", "delay_bytes")
def _long_delays(m):
    m.play(matrix(m, [[1000]] * 5))
    return wav(m, noise(300_000), rate=1_536_000)


case("a chain of matrices")(lambda m: m.play(matrix(m, [[0]] * 2000)))


@case("many objects on one track")
def _objects(m):
    m.programme(m.content(*gained(m, 1000)))


@case("many contents on one track", "measurements")
def contents(m, count=1100):
    m.play(*gained(m, count))


@case("many programmes on one track", "measurements")
def _programmes(m):
    for one in gained(m, 600):
        m.programme(m.content(one), more=loudness(-23))


@case("many programmes of many objects", "routes")
def _programmes_of_objects(m):
    shared = m.content(*gained(m, 250))
    for one in gained(m, 100):
        m.programme(shared, m.content(one), more=loudness(-23))


@case("many claims")
def _claims(m):
    m.programme(m.content(*gained(m, 1)), more="".join(loudness(-n / 99) for n in range(5000)))


@case("many objects of many blocks", "shared_blocks")
def shared_blocks(m, count=1800):
    channel = m.channel(block(n / 4, 0.25, (n % 360 - 180, 0)) for n in range(count))
    pack = m.pack(channel)
    m.programme(m.content(*gained(m, count, pack, m.uid(channel, pack))))


@case("many objects with offsets")
def _offsets(m):
    pack = m.pack(channel := m.channel([block(0, 500, more=tag("width", 30))]))
    uid = m.uid(channel, pack)
    moved = (tag("positionOffset", n / 20, coordinate="azimuth") for n in range(500))
    m.programme(m.content(*(m.object(pack, uid, more=more) for more in moved)))


@case("a block of many zones")
def _zones(m):
    zones = "".join(tag("zone", "", minAzimuth=n / 99, maxAzimuth=50) for n in range(2000))
    m.play(m.mover(block(0, 500, more=tag("zoneExclusion", zones))))


@case("wide blocks with other zones each")
def _rooms(m):
    def one(n):
        boxes = ((n * k % 19 / 9.5 - 1, n * k % 23 / 11.5 - 1) for k in (1, 7, 31))
        zones = (tag("zone", minX=x, maxX=x + 0.5, minY=y, maxY=y + 0.5) for x, y in boxes)
        more = tag("width", 1) + tag("depth", 1) + tag("objectDivergence", 1)
        return block(n, 1, {"X": 0, "Y": 0}, more + tag("zoneExclusion", "".join(zones)))

    m.play(m.mover(*map(one, range(400))))


#: Objects whose gains no sample can hold.
GAINS = {
    "an object": lambda m: m.bed("0001", more=tag("gain", 1e300)),
    "an object in dB": lambda m: m.mover(more=tag("gain", 1e300, gainUnit="dB")),
    "nested objects": lambda m: m.object(
        parts=m.mover(more=tag("gain", 1e200)), more=tag("gain", 1e200)
    ),
    "what an object and its block make": lambda m: m.mover(
        block(0, 500, more=tag("gain", 1e14)), more=tag("gain", 1e14)
    ),
    "HOA": lambda m: harmonics(m, [(0, 0)], tag("gain", 1e300)),
    "a loudspeaker": lambda m: m.custom_bed(speaker("M+000", 0, 0, more=tag("gain", 1e300))),
    "a matrix": lambda m: matrix(m, [[0, 1]] * 3, 1e200),
}
for name, loud in GAINS.items():
    case(f"a huge gain on {name}")(lambda m, loud=loud: m.play(loud(m)))


@case("the largest floats")
def largest_floats(m):
    m.play(m.mover(block(0, 500, more=tag("gain", 4) + tag("diffuse", 0.5))))
    data = wav(m, struct.pack("<2f", 3e38, -3e38) * 12000, bits=32)
    return data[:20] + b"\3" + data[21:]


LATE = "999999999:00:00.00000"
for name, times in {
    "an object that starts late": {"start": hostile.LATE},
    "an object that starts later still": {"start": LATE, "duration": LATE},
    "an object of a nanosecond": {"duration": "00:00:00.000000001"},
}.items():
    case(name)(lambda m, times=times: m.play(m.mover(**times), m.bed("0001", **times)))


@case("a move that never arrives")
def _slow_move(m):
    last = block(1, 2, (90, 0), tag("jumpPosition", 1, interpolationLength=1e300))
    m.play(m.mover(block(0, 1), last.replace("00:00:00.002000", hostile.HOURS)))


def scenes(m, objects, count, samples=48):
    """A flow in sxml whose small frames each change the gain of one of many objects."""
    m.programme(m.content(*gained(m, objects)))
    length = f"00:00:00.{samples:05}S48000"
    xml = m.xml().replace(b"ATU_00000001", b"ATU_00000003")
    frames = [hostile.frame(xml, duration=length)]
    for number in range(1, count):
        seconds, part = divmod(number * samples, 48000)
        changed = m.elements[1].replace("0.5", str(number / count))
        xml = hostile.document(changed.encode().replace(b"ATU_00000001", b"ATU_00000003"))
        frame = hostile.frame(xml, number + 1, f"00:00:{seconds:02}.{part:05}S48000", length)
        frames.append(frame.replace(b'"full"', b'"intermediate"'))
    table = b"".join(
        struct.pack("<II", len(packed), samples) + packed for packed in map(gzip.compress, frames)
    )
    head = struct.pack("<HQI", 1, len(table) + 4, count)
    chunk = hostile.chunk(b"sxml", head + table + bytes(4))
    return hostile.riff(chunk, data=noise(count * samples), channels=1)


case("a scene in every frame")(lambda m: scenes(m, 1, 300))
case("a scene in every sample")(lambda m: scenes(m, 1, 300, 1))
case("a large scene in every small frame", "scene_elements")(lambda m: scenes(m, 1000, 2000))
