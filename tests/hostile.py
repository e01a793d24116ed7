"""Inputs that are made to do harm, and every command that reads input."""

import functools
import gzip
import itertools
import json
import struct
import zlib
from fractions import Fraction

import sadm
from sadm.carriers.registry import CARRIERS
from sadm.support import compression
from tests import samples
from tests.mxf import pictures
from tests.rtp import support as packets

MIB = 1 << 20
#: XML may hold C1's CSI and a right-to-left override, but not ESC or BEL.
IN_XML, CONTROLS = "\x9b2J\u202e\r", "\x1b]0;x\x07\x9b2J\u202e"
INPUTS = {}

PROFILE = "--profile emission-1"
COMMANDS = {
    "info": "info IN",
    "extract": "extract IN -o OUT",
    "jsonl": "extract IN --jsonl",
    "embed": "embed IN -o OUT.wav",
    "embed-audio": "embed FRAME --audio IN -o OUT.wav",
    **{to: f"convert IN OUT --to {to}" for to in CARRIERS},
    "mixed": "convert IN OUT --to sxml --flow mixed --time local",
    "dub": "convert FRAME OUT.wav --audio IN",
    "validate": f"validate IN {PROFILE}",
    "conform": f"conform IN OUT.wav {PROFILE} --lossy",
    "author": "author IN -o OUT.wav",
    "programmes": "programmes IN",
    "expand": "programmes IN --expand OUT.xml",
    "loudness": "loudness IN",
    "report": "report IN -o OUT.html",
    "cut": "cut IN OUT.wav --start 0.01",
    "join": "join IN IN -o OUT.wav",
    "render": "render IN OUT.wav --layout 9+10+3",
    "render-dub": "render IN OUT.wav --layout 0+5+0 --audio SOUND --sample-format f32",
    "measure": "validate IN --loudness",
    "bed": f"conform IN OUT.wav {PROFILE} --lossy --bed 5.1 --loudness -23",
    "programme": f"conform IN OUT.wav {PROFILE} --lossy --programme APR_1001",
    "picture": "convert IN OUT.mxf --picture FILM",
    "as-picture": "convert SOUND OUT.mxf --picture IN",
    "embed-mxf": "embed IN --audio FILM -o OUT.mxf --channel 1 --replace-audio",
    "into-mxf": "embed FRAME --audio IN -o OUT.mxf --channel 1 --replace-audio",
    "send-41": "send IN ADDRESS --duration 0.05",
    "send-31": "send IN ADDRESS --duration 0.05 --to st2110-31",
}


def arguments(command, path, folder, address):
    """The command line, whose output goes to `folder`/out."""
    (folder / "out").mkdir(exist_ok=True)
    (folder / "given").mkdir(exist_ok=True)
    given = {"IN": path, "ADDRESS": address}
    for word, make in {"FRAME": frame, "SOUND": lambda: axml(master()), "FILM": film}.items():
        if word in COMMANDS[command]:
            given[word] = folder / "given" / word
            given[word].write_bytes(make())
    return [
        str(folder / "out" / word if word.startswith("OUT") else given.get(word, word))
        for word in COMMANDS[command].split()
    ]


def case(name, limit=None):
    """Lists a function that gives an input's bytes. `limit` is one that some refusal names."""

    def listed(make):
        INPUTS[name] = make, limit
        return make

    return listed


def add(name, make, *given, limit=None, **keywords):
    case(name, limit)(functools.partial(make, *given, **keywords))


# Containers, put together without the product where that is short.


def chunk(id, data, size=None):
    return id + struct.pack("<I", len(data) if size is None else size) + data + bytes(len(data) % 2)


def fmt(channels=3, rate=48000, bits=24):
    align = channels * bits // 8
    fields = 1, channels, rate, rate * align % 2**32, align % 2**16, bits
    return chunk(b"fmt ", struct.pack("<HHIIHH", *fields))


def riff(*chunks, data=b"\1\2\3" * 3 * 9600, **format):
    body = b"".join([fmt(**format), chunk(b"data", data), *chunks])
    return b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body


def axml(xml, **format):
    return riff(chunk(b"axml", xml), **format)


def bxml(packed):
    return riff(chunk(b"bxml", b"\1\0" + packed))


def sxml(packed, count=1, samples=1920, **format):
    table = (struct.pack("<II", len(packed), samples) + packed) * count
    head = struct.pack("<HQI", 1, len(table) + 4, count)
    return riff(chunk(b"sxml", head + table + bytes(4)), **format)


def burst(packed):
    """A 24-bit burst with format_flag set, and format_type gzip."""
    data = packed + bytes(-len(packed) % 3)
    words = [0, 0, 0, 0, 0x96F872, 0xA54E1F, 0x045F00, 72 + 8 * len(packed), 1, 0, 0x100]
    head = b"".join(word.to_bytes(3, "little") for word in words)
    body = b"".join(data[at : at + 3][::-1] for at in range(0, len(data), 3))
    return head + body


def bursts(packed, count=1):
    return riff(data=burst(packed) * count + bytes(12), channels=1)


def capture(packed, count=1, step=1920):
    """ST 2110-41, with as many packets for a frame as it needs."""
    value = b"\x12\x84" + struct.pack(">I", len(packed) + 2) + b"\0\1" + packed
    section = b"\x02" + struct.pack(">I", len(value)) + value
    section += bytes(-len(section) % 4)
    made = []
    for number, at in itertools.product(range(count), range(0, len(section), 1200)):
        part, last = section[at : at + 1200], at + 1200 >= len(section)
        head = struct.pack(">II", 0x100 << 10 | last << 9 | len(part) // 4 + 1, at // 4)
        made.append((number / 25, packets.rtp(len(made), number * step, head + part)))
    return packets.pcap(packets.framed(made))


def converted(name, to, packed=None, count=5, **options):
    """A sound file as the product writes it, with `packed` wherever it would put gzip."""
    import tempfile
    from unittest import mock

    with tempfile.TemporaryDirectory() as folder, sadm.notices.collect():
        source = samples.master(f"{folder}/in.wav", 1920 * count)
        with mock.patch.object(compression, "compress", wraps=compression.compress) as compress:
            if packed:
                compress.return_value = packed
            sadm.convert(source, f"{folder}/{name}", to=to, **options)
        with open(f"{folder}/{name}", "rb") as file:
            return file.read()


def mxf(packed, count=1):
    return converted("a.mxf", "st2127", packed, count, gzip=True)


@functools.cache
def film():
    return pictures.mock_film("25")


# Text


def document(inner=b"", end=b""):
    return b"<audioFormatExtended%b>%b</audioFormatExtended>" % (end, inner)


def master(old=b"", new=b"", seconds=Fraction(1, 5)):
    xml = samples.document(seconds).to_bytes()
    assert old in xml
    return xml.replace(old, new, 1)


def beside(inner):
    """The sound document, with more in it."""
    return master(b"</audioFormatExtended>", inner + b"</audioFormatExtended>")


def frame(xml=None, number=1, start="00:00:00.00000", duration="00:00:00.04000", track=1):
    xml = xml or master()
    adm = xml[xml.index(b"<audioFormatExtended") : xml.rindex(b"</audioFormatExtended>") + 22]
    header = (
        f'<frame version="ITU-R_BS.2125-1"><frameHeader><frameFormat type="full"'
        f' frameFormatID="FF_{number:08X}" start="{start}" duration="{duration}"/>'
        "<transportTrackFormat>"
        f'<audioTrack trackID="{track}"><audioTrackUIDRef>ATU_00000003</audioTrackUIDRef>'
        "</audioTrack></transportTrackFormat></frameHeader>"
    )
    return header.encode() + adm + b"</frame>"


@functools.cache
def bomb(mebibytes, unit=b" ", ends=(b"<frame>", b"</frame>")):
    """A true gzip member, made quickly: blocks after a full flush can be repeated."""
    piece, packer = unit * (MIB // len(unit)), zlib.compressobj(9, wbits=-15)
    head, body = (packer.compress(x) + packer.flush(zlib.Z_FULL_FLUSH) for x in (ends[0], piece))
    check = zlib.crc32(ends[0])
    for _ in range(mebibytes):
        check = zlib.crc32(piece, check)
    size = len(piece) * mebibytes + len(b"".join(ends))
    trailer = struct.pack("<II", zlib.crc32(ends[1], check), size % 2**32)
    tail = packer.compress(ends[1]) + packer.flush() + trailer
    return gzip.compress(b"", mtime=0)[:10] + head + body * mebibytes + tail


GZIP_CARRIERS = bursts, sxml, capture, mxf
ADM = (b"<audioFormatExtended>", b"</audioFormatExtended>")
FRAME = tuple(frame(document(b"|")).split(b"|"))
add("bxml bomb", lambda: bxml(bomb(1024)), limit="inflated_bytes")
add("bxml bomb just under xml_bytes", lambda: bxml(bomb(767, ends=ADM)), limit="inflated_bytes")
add("bxml of blanks within the limits", lambda: bxml(bomb(60, ends=ADM)))
add("bxml of elements", lambda: bxml(bomb(60, b"<a/>", ADM)), limit="xml_elements")
add("bxml of comments", lambda: bxml(bomb(60, b"<!---->", ADM)), limit="xml_elements")
add("bxml of roots", lambda: bxml(bomb(60, b"<a/>", (b"<a/>", b""))))
add("bxml of instructions", lambda: bxml(bomb(60, b"<?a?> ", (b" ", document()))))
add("bxml of character references", lambda: bxml(bomb(60, b"&lt;", ADM)))
for carrier in GZIP_CARRIERS:
    name = carrier.__name__
    add(f"{name} bomb", lambda c=carrier: c(bomb(256)), limit="frame_bytes")
    add(f"{name}, many bombs", lambda c=carrier: c(bomb(33), 200), limit="frame_bytes")
    add(
        f"{name}, many bombs just under frame_bytes",
        lambda c=carrier: c(bomb(31, ends=FRAME), 100),
        limit="inflated_bytes",
    )
    add(
        f"{name}, many small bombs",
        lambda c=carrier: c(bomb(1, ends=FRAME), 2000),
        limit="inflated_bytes",
    )
    add(f"{name} of elements", lambda c=carrier: c(bomb(31, b"<a/>", FRAME)), limit="xml_elements")

LAUGHS = b"".join(b'<!ENTITY e%d "%b">' % (n + 1, b"&e%d;" % n * 10) for n in range(12))
DOCTYPES = {
    "entity expansion": b'<!DOCTYPE a [<!ENTITY e0 "ha">%b<!ENTITY e "&e12;">]>' % LAUGHS,
    "external entity": b'<!DOCTYPE a [<!ENTITY e SYSTEM "secret.txt">]>',
    "external DTD": b'<!DOCTYPE a SYSTEM "secret.txt">',
}


def with_doctype(xml, doctype, encoding="utf-8"):
    xml = doctype + xml.split(b"?>\n")[-1].replace(b"Match", b"&e;")
    return xml.decode().encode(encoding)


def objects(count, inner):
    """Objects from AO_1002 on, each of which holds those that `inner` gives."""
    made = [
        b'<audioObject audioObjectID="AO_%X" audioObjectName="o">%b</audioObject>'
        % (0x2000 + n, b"".join(refer(b"audioObject", b"AO_%X" % to) for to in inner(0x2000 + n)))
        for n in range(count)
    ]
    mark = b"<audioObjectIDRef>AO_1002"
    return beside(b"".join(made)).replace(mark, refer(b"audioObject", b"AO_2000") + mark)


def packs(count, inner):
    made = [
        b'<audioPackFormat audioPackFormatID="AP_0003%X" audioPackFormatName="p" typeLabel="0003">'
        b"%b<audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef></audioPackFormat>"
        % (n, b"".join(refer(b"audioPackFormat", b"AP_0003%X" % to) for to in inner(n)))
        for n in range(0x2000, 0x2000 + count)
    ]
    return beside(b"".join(made)).replace(b">AP_00031001<", b">AP_00032000<")


def refer(kind, id):
    return b"<%bIDRef>%b</%bIDRef>" % (kind, id, kind)


def choices(count):
    """Pairs of complementary objects, whose combinations double with each pair."""
    ids = [b"AO_%X" % n for n in range(0x2000, 0x2000 + 2 * count)]
    sound = refer(b"audioPackFormat", b"AP_00031001")
    sound += b"<audioTrackUIDRef>ATU_00000003</audioTrackUIDRef>"
    made = b"".join(
        b'<audioObject audioObjectID="%b" audioObjectName="o">%b%b</audioObject>'
        % (id, sound, b"" if n % 2 else refer(b"audioComplementaryObject", ids[n + 1]))
        for n, id in enumerate(ids)
    )
    made += b"".join(
        b'<audioContent audioContentID="AC%b" audioContentName="c">%b</audioContent>'
        % (id[1:], refer(b"audioObject", id))
        for id in ids
    )
    held, mark = (refer(b"audioContent", b"AC" + id[1:]) for id in ids), b"</audioProgramme>"
    return beside(made).replace(mark, b"".join(held) + mark)


def crossed(count):
    """Every programme holds one content, which holds every object."""
    made = shared(count, b"audioProgramme", b"APR_%X", b"audioContent", b"ACO_1002")
    xml = objects(count, lambda n: range(n + 1, n + count) if n == 0x2000 else ())
    return xml.replace(b"<audioContent ", made + b"<audioContent ", 1)


def shared(count, kind, id, target, to):
    """Many elements that each refer to one, which refers to many."""
    element = b'<%b %bID="%b">%%b</%b>' % (kind, kind, id, kind)
    return b"".join(element % (0x4000 + n, refer(target, to)) for n in range(count))


def one_pack(count):
    xml = packs(count, lambda n: range(n + 1, n + count) if n == 0x2000 else ())
    made = shared(count, b"audioObject", b"AO_%X", b"audioPackFormat", b"AP_00032000")
    mark = b"<audioObjectIDRef>AO_1002"
    held = b"".join(refer(b"audioObject", b"AO_%X" % (0x4000 + n)) for n in range(count))
    return xml.replace(b"<audioObject ", made + b"<audioObject ", 1).replace(mark, held + mark)


def one_object(count):
    xml = objects(count, lambda n: range(n + 1, n + count) if n == 0x2000 else ())
    made = shared(count, b"audioContent", b"ACO_%X", b"audioObject", b"AO_2000")
    held = b"".join(refer(b"audioContent", b"ACO_%X" % (0x4000 + n)) for n in range(count))
    return xml.replace(b"</audioProgramme>", held + b"</audioProgramme>" + made)


def many(pattern, count):
    return b"".join(pattern % n for n in range(count))


TEXTS = {
    "deep nesting": (lambda: beside(b"<a>" * 50_000 + b"</a>" * 50_000), "xml_depth"),
    "nesting that never ends": (lambda: beside(b"<a>" * 100_000), "xml_depth"),
    "many attributes": (lambda: beside(b"<a%b/>" % many(b' a%d=""', 100_000)), "xml_attributes"),
    "many namespaces": (
        lambda: beside(b"<a%b/>" % many(b' xmlns:a%d="u"', 100_000)),
        "xml_attributes",
    ),
    "object cycle": (lambda: objects(3, lambda n: [0x2000 + (n + 1) % 3]), None),
    "object in itself": (lambda: objects(1, lambda n: [n]), None),
    "object chain": (lambda: objects(5000, lambda n: [n + 1]), "reference_depth"),
    "object lattice": (lambda: objects(60, lambda n: range(n + 1, min(n + 3, 0x203C))), None),
    "objects all in each other": (lambda: objects(60, lambda n: range(0x2000, 0x203C)), None),
    "pack cycle": (lambda: packs(3, lambda n: [0x2000 + (n + 1) % 3]), None),
    "pack chain": (lambda: packs(5000, lambda n: [n + 1]), "reference_depth"),
    "pack lattice": (lambda: packs(60, lambda n: range(n + 1, min(n + 3, 0x203C))), None),
    "many choices": (lambda: choices(60), "programmes"),
    "programmes times objects": (lambda: crossed(2000), "references"),
    "contents times objects": (lambda: one_object(2000), "references"),
    "objects times packs": (lambda: one_pack(2000), "references"),
    "one ID many times": (lambda: beside(b'<audioObject audioObjectID="AO_1001"/>' * 10_000), None),
    "a number of a million digits": (lambda: master(b">30.0<", b">%b<" % (b"9" * 10**6)), None),
    "a time of a million digits": (lambda: master(b".05000", b"." + b"3" * 10**6), None),
    "numbers that are none": (
        lambda: master(b">30.0<", b">nan<").replace(b">1.0<", b">1e999999999<"),
        None,
    ),
    "a time at a rate of zero": (lambda: master(b".05000", b".1S0"), None),
    "control codes in names": (
        lambda: (
            master()
            .replace(b"Match", "".join(f"&#{ord(c)};" for c in IN_XML + "\n").encode())
            .replace(b"AO_1002", f"AO_{IN_XML}[/x]".encode())
            .replace(b'"eng"', f'"{IN_XML}"'.encode())
        ),
        None,
    ),
    "escape in the text": (lambda: master(b"Match", CONTROLS.encode()), None),
    "paths for IDs": (
        lambda: master().replace(b"Match", b"../../x").replace(b"APR_1001", b"../../x"),
        None,
    ),
}
for name, (make, limit) in TEXTS.items():
    add(f"{name}, in axml", lambda make=make: axml(make()), limit=limit)
    add(f"{name}, in a frame", lambda make=make: frame(make()), limit=limit)
for name, doctype in DOCTYPES.items():
    add(f"{name}, in axml", lambda d=doctype: axml(with_doctype(master(), d)))
    add(f"{name}, in UTF-16", lambda d=doctype: with_doctype(master(), d, "utf-16"))
    add(f"{name}, in a burst", lambda d=doctype: bursts(gzip.compress(with_doctype(frame(), d))))

# Small files that ask for much.
HOURS, LATE = "99:00:00.00000", "98:00:00.00000"
SAMPLE = "00:00:00.00001S48000"
add("a document of 99 hours", lambda: master(seconds=99 * 3600), limit="bare_frames")
add("a document of 24 hours", lambda: master(seconds=24 * 3600), limit="bare_frames")
add("a document of 99 hours on short audio", lambda: axml(master(seconds=99 * 3600)))
add(
    "a large document of an hour",
    lambda: master(b"Match", b"x" * MIB, seconds=3600),
    limit="flow_bytes",
)
add("a frame of 99 hours", lambda: frame(duration=HOURS), limit="silence_bytes")
add("a frame of 99 hours in a burst", lambda: bursts(gzip.compress(frame(duration=HOURS))))
add("a gap of 98 hours", lambda: frame() + frame(None, 2, LATE), limit="silence_bytes")
add("many frames of an hour", lambda: frame(duration="01:00:00.00000") * 200, limit="silence_bytes")
# At that rate 7 minutes are past the limit on frames, and at a usual one they are soon written.
add("a frame of one sample", lambda: frame(duration=SAMPLE) * 2 + frame(None, 3, "00:07:00.00000"))
add("a frame of a nanosecond", lambda: frame(duration="00:00:00.000000001") * 3)
add("a frame of no time", lambda: frame(duration="00:00:00.00000") * 3)
add("a frame of negative time", lambda: frame(duration="-00:00:01.00000") * 3)
add("a track far away", lambda: frame(track=999_999_999), limit="channels")
add("4096 tracks for an hour", lambda: frame(track=4096, duration="01:00:00.00000"))
add("sxml entries of a day each", lambda: sxml(gzip.compress(frame()), 50, 2**32 - 1))
add("sxml entries at one time", lambda: sxml(gzip.compress(frame()), 3000, 0))
add(
    "wide audio under a long flow",
    lambda: sxml(gzip.compress(frame()), 2000, 48000, channels=4096),
    limit="silence_bytes",
)
add("packets hours apart", lambda: capture(gzip.compress(frame()), 50, 2**31 - 1))
add("a sample far away", lambda: json.dumps({"sample": 10**30, "xml": frame().decode()}).encode())
add("JSON that nests", lambda: b'{"xml":' + b"[" * 200_000)
add("many roots", lambda: b"<frame/>" * 2000)
UNENDED = {
    "tags": b"<a ",
    "quotes": b'<a b="',
    "comments": b"<!-- ",
    "CDATA": b"<![CDATA[",
    "PIs": b"<?a ",
}
for name, unit in UNENDED.items():
    add(f"{name} that never end", lambda u=unit: b"<frame>" + u * 100_000 + b"frameFormat")
    add(f"{name} that never end, in axml", lambda u=unit: axml(beside(u * 100_000)))
    add(
        f"{name} that never end, in sxml",
        lambda u=unit: sxml(gzip.compress(frame(beside(u * 10_000)) + u * 90_000)),
    )
add("blocks that never end", lambda: frame(beside(b"<audioBlockFormat ><a/>" * 40_000)))
add("a rate of 1 Hz", lambda: axml(master(), rate=1))
add("a rate of 25 Hz", lambda: axml(master(), rate=25, bits=8, data=bytes(9_000_000)))
add("a rate of 4 GHz", lambda: axml(master(), rate=2**32 - 1), limit="sample_rate")

# Lengths and counts that lie.
CHNA = struct.pack("<HH", 65535, 65535) + b"\xff\xffATU_00000001AT_00010001_01AP_00010002\0"
DS64 = b"BW64\xff\xff\xff\xffWAVE" + chunk(b"ds64", b"\xff" * 28) + fmt()
add("zero channels", lambda: axml(master(), channels=0))
add("a rate of zero", lambda: axml(master(), rate=0))
add("zero bits", lambda: axml(master(), bits=0))
add("65535 channels", lambda: axml(master(), channels=65535), limit="channels")
add("no samples", lambda: axml(master(), data=b""))
add("axml of 4 GB", lambda: riff(chunk(b"axml", master(), 2**32 - 2)))
add("data of 4 GB", lambda: riff()[:12] + fmt() + chunk(b"data", bytes(900), 2**32 - 9 * 10**6))
add("ds64 of all ones", lambda: DS64 + chunk(b"data", bytes(900), 2**32 - 1))
add("chna that lies", lambda: riff(chunk(b"chna", CHNA)))
add("chna that lies, beside axml", lambda: riff(chunk(b"chna", CHNA), chunk(b"axml", master())))
add("chna of many rows", lambda: riff(chunk(b"chna", CHNA[:4] + (b"\1\0" + CHNA[6:]) * 3000)))
add("sxml that lies", lambda: riff(chunk(b"sxml", b"\1\0" + b"\xff" * 20)))
add("many chunks", lambda: riff(chunk(b"abcd", b"") * 100_000), limit="chunks")
add("a burst that lies", lambda: bursts(b"x").replace(b"\x50\0\0", b"\xff\xff\xff", 1))
add("sync words and nothing else", lambda: bursts(b"", 5000))
add("a packet of 4 GB", lambda: packets.pcap([]) + struct.pack("<4I", 0, 0, 2**32 - 1, 2**32 - 1))
add("control codes in chunks", lambda: riff(chunk(b"iXML", CONTROLS.encode()), b"\x1b[2J\0\0\0\0"))
add("control codes for a form", lambda: b"RIFF\0\0\0\0\x1b[2J")
add("an empty file", lambda: b"")


@case("many streams", "streams")
def _many_streams():
    item = packets.item(frame(document()))
    sent = [(0, packets.rtp(n % 2, 0, item, ssrc=n // 2)) for n in range(4000)]
    return packets.pcap(packets.framed(sent))


def _cut(name, to, part):
    whole = converted(name, to)
    return whole[: int(len(whole) * part)]


for to, carrier in CARRIERS.items():
    for part in (0.002, 0.03, 0.6) if carrier.writer else ():
        add(f"{to} cut to {part:.1%}", _cut, "a.bin", to, part)
