"""Small masters, written as text and bytes without the product."""

import re
import struct

import numpy as np
from lxml import etree

import sadm
from tests.support import riff_chunks

RATE, SAMPLES = 48000, 4800
#: Each common pack's channels, by the ends of their IDs.
BEDS = {"0001": "3", "0002": "12", "0003": "123456"}


def time(milliseconds):
    return f"00:00:{milliseconds / 1000:09.6f}"


def attributes(values):
    return "".join(f' {name}="{value}"' for name, value in values.items() if value is not None)


def tag(tag, inside="", /, **values):
    return f"<{tag}{attributes(values)}>{inside}</{tag}>"


def refs(name, ids):
    return "".join(tag(name, id) for id in ids.split())


def block(start=None, length=None, at=(0, 0), more=""):
    """Times are in milliseconds. `at` is polar, or a dict of axes."""
    axes = (
        at
        if isinstance(at, dict)
        else dict(zip(("azimuth", "elevation", "distance"), at, strict=False))
    )
    inside = "".join(tag("position", value, coordinate=axis) for axis, value in axes.items())
    times = {"rtime": start, "duration": length}
    times = {name: time(value) for name, value in times.items() if value is not None}
    flag = tag("cartesian", 1) if "X" in axes else ""
    return tag("audioBlockFormat", flag + inside + more, audioBlockFormatID="AB_?", **times)


def jump(milliseconds=None):
    length = None if milliseconds is None else f"{milliseconds / 1000:.6f}"
    return tag("jumpPosition", 1, interpolationLength=length)


def speaker(label, *at, more=""):
    return block(
        at=at[0] if isinstance(at[0], dict) else at, more=tag("speakerLabel", label) + more
    )


def loudness(lufs):
    return tag("loudnessMetadata", tag("integratedLoudness", lufs))


class Master:
    """Each method adds elements, and returns the ID of the first."""

    version = "ITU-R_BS.2076-2"

    def __init__(self):
        self.elements, self.chna, self.tracks, self._counts = [], [], 0, {}

    def next(self, stem):
        self._counts[stem] = self._counts.get(stem, 0x1000) + 1
        return f"{stem}{self._counts[stem]:04x}"

    def add(self, name, id, inside, values):
        self.elements.append(tag(name, inside, **{f"{name}ID": id, f"{name}Name": id, **values}))
        return id

    def channel(self, blocks, type="Objects", more=""):
        id = self.next("AC_0003" if type == "Objects" else "AC_0001")
        numbered = (one.replace("AB_?", f"AB{id[2:]}_{n:08x}") for n, one in enumerate(blocks, 1))
        values = {"typeDefinition": type, "typeLabel": id[3:7]}
        return self.add("audioChannelFormat", id, "".join(numbered) + more, values)

    def pack(self, channels, packs="", **values):
        code = (channels or packs)[3:7]
        inside = refs("audioChannelFormatIDRef", channels) + refs("audioPackFormatIDRef", packs)
        values |= {
            "typeLabel": code,
            "typeDefinition": {"0001": "DirectSpeakers"}.get(code, "Objects"),
        }
        return self.add("audioPackFormat", self.next(f"AP_{code}"), inside, values)

    def uid(self, channel, pack, track=None):
        """On a new track, unless one is given."""
        if track is None:
            track, self.tracks = self.tracks, self.tracks + 1
        id = f"ATU_{len(self.chna) + 1:08x}"
        name = "audioTrackFormatIDRef" if channel.startswith("AT") else "audioChannelFormatIDRef"
        inside = tag(name, channel) + tag("audioPackFormatIDRef", pack)
        self.elements.append(tag("audioTrackUID", inside, UID=id))
        self.chna.append((track + 1, id, channel + "_00", pack))
        return id

    def object(self, packs="", uids="", parts="", more="", id=None, **values):
        inside = refs("audioPackFormatIDRef", packs) + refs("audioObjectIDRef", parts)
        inside += refs("audioTrackUIDRef", uids) + more
        return self.add("audioObject", id or self.next("AO_"), inside, values)

    def playing(self, channels, pack=None, track=None, **keywords):
        pack = pack or self.pack(" ".join(channels))
        return self.object(
            pack, " ".join(self.uid(one, pack, track) for one in channels), **keywords
        )

    def mover(self, *blocks, **keywords):
        return self.playing([self.channel(blocks or [block(0, 100)])], **keywords)

    def bed(self, code="0002", **keywords):
        channels = [f"AC_0001000{end}" for end in BEDS[code]]
        return self.playing(channels, f"AP_0001{code}", **keywords)

    def custom_bed(self, *blocks, **keywords):
        return self.playing([self.channel([one], "DirectSpeakers") for one in blocks], **keywords)

    def content(self, *objects, more="", **values):
        inside = refs("audioObjectIDRef", " ".join(objects)) + more
        return self.add("audioContent", self.next("ACO_"), inside, values)

    def programme(self, *contents, more="", id=None, **values):
        inside = refs("audioContentIDRef", " ".join(contents)) + more
        return self.add("audioProgramme", id or self.next("APR_"), inside, values)

    def play(self, *objects):
        """One programme, with a content for each object."""
        return self.programme(*map(self.content, objects))

    def xml(self):
        adm = tag("audioFormatExtended", "\n".join(self.elements), version=self.version)
        inside = tag("coreMetadata", tag("format", adm))
        return tag("ebuCoreMain", inside, xmlns="urn:ebu:metadata-schema:ebuCore_2017").encode()

    def save(self, path, samples=SAMPLES, edit=lambda xml: xml):
        """With other noise on each track."""
        noise = np.random.default_rng(7).integers(-3000, 3000, (samples, self.tracks), "<i2")
        rows = (
            struct.pack("<H12s14s11sx", n, *(id.encode() for id in ids)) for n, *ids in self.chna
        )
        chunks = {
            b"fmt ": struct.pack(
                "<HHIIHH", 1, self.tracks, RATE, RATE * 2 * self.tracks, 2 * self.tracks, 16
            ),
            b"chna": struct.pack("<HH", self.tracks, len(self.chna)) + b"".join(rows),
            b"axml": edit(self.xml()),
            b"data": noise.tobytes(),
        }
        body = b"".join(
            struct.pack("<4sI", id, len(data)) + data + bytes(len(data) % 2)
            for id, data in chunks.items()
        )
        path.write_bytes(struct.pack("<4sI4s", b"RIFF", 4 + len(body), b"WAVE") + body)
        return path


def downmix(m, source, target, more="", **coefficient):
    inside = tag("outputChannelIDRef", "AC_00010003")
    inside += tag("matrix", tag("coefficient", "AC_00010001", **coefficient))
    id, type = m.next("AC_0002"), {"typeLabel": "0002", "typeDefinition": "Matrix"}
    blocks = tag("audioBlockFormat", inside + more, audioBlockFormatID=f"AB{id[2:]}_00000001")
    inside = tag("audioChannelFormatIDRef", m.add("audioChannelFormat", id, blocks, type))
    inside += tag("inputPackFormatIDRef", source) + tag("outputPackFormatIDRef", target)
    m.add("audioPackFormat", m.next("AP_0002"), inside, type)


def tree(path):
    """A WAV file's audioFormatExtended, without namespaces."""
    root = etree.fromstring(riff_chunks(path)["axml"])
    for node in root.iter("{*}*"):
        node.tag = re.sub("{.*}", "", node.tag)
    return next(root.iter("audioFormatExtended"))


def conform(
    master, folder, profile="emission-0", *, samples=SAMPLES, edit=lambda xml: xml, **options
):
    """The output's tree and the changes as text, once the file on disk has passed."""
    before, after = master.save(folder / "in.wav", samples, edit), folder / "out.wav"
    changes = sadm.conform(before, after, profile=profile, **{"loudness": -23, **options})
    assert sadm.validate(after, profile=profile).errors == []
    return tree(after), "\n".join(map(str, changes))
