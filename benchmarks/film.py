"""The film workload: a 7.1.2 bed and 118 Cartesian objects, each sounding 15% of the time."""

import random

from sadm import Track, adm, convert, wav
from sadm.audio import AudioFormat, pcm
from sadm.tools.author import legacy

OBJECTS, BED, SPAN = 118, "AP_00010016", 2
FORMAT = AudioFormat(128)
BLOCK = """
<audioBlockFormat audioBlockFormatID="AB_{}_{:08x}" rtime="{}" duration="{}">
<cartesian>1</cartesian>
<position coordinate="X">{:.10f}</position>
<position coordinate="Y">{:.10f}</position>
<position coordinate="Z">{:.10f}</position>
<jumpPosition interpolationLength="0.005208">1</jumpPosition>
</audioBlockFormat>"""


def clock(ms):
    return f"{ms // 3_600_000:02}:{ms // 60_000 % 60:02}:{ms % 60_000 / 1000:08.5f}"


def sounding(seconds):
    """For each object, whether it sounds in each span."""
    pick = random.Random(1)
    return [[pick.random() < 0.15 for _ in range(seconds // SPAN)] for _ in range(OBJECTS)]


def outline():
    document = adm.Document()
    content = document.add(adm.Content(name="Film"))
    document.add(adm.Programme(name="Film", contents=[content]))
    packs = [document[BED]]
    for number in range(OBJECTS):
        kind = {"name": f"Object {number + 1}", "type": "Objects"}
        channel = document.add(adm.ChannelFormat(**kind))
        packs.append(document.add(adm.PackFormat(channel_formats=[channel], **kind)))
    for pack in packs:
        uids = [
            document.add(adm.TrackUID(channel_format=channel, pack_format=pack))
            for channel in pack.all_channel_formats()
        ]
        name = "Bed" if pack.is_common else pack.name
        one = adm.Object(name=name, pack_formats=[pack], track_uids=uids)
        content.objects.append(document.add(one))
    return document


def xml(seconds):
    document, pick, pieces = outline(), random.Random(2), []
    rest = document.to_bytes().decode()
    for channel, spans in zip(document.channel_formats, sounding(seconds), strict=True):
        place, blocks = [pick.uniform(-1, 1), pick.uniform(-1, 1), pick.random()], []
        for index, sounds in enumerate(spans):
            length, speeds = 40 if sounds else SPAN * 1000, [pick.gauss(0, 0.01) for _ in place]
            for start in range(index * SPAN * 1000, (index + 1) * SPAN * 1000, length):
                moved = zip(place, speeds, (-1, -1, 0), strict=True)
                place = [min(max(at + step * sounds, low), 1) for at, step, low in moved]
                times = clock(start), clock(length)
                blocks.append(BLOCK.format(channel.id[3:], len(blocks) + 1, *times, *place))
        end = rest.index("/>", rest.index(f'audioChannelFormatID="{channel.id}"'))
        pieces += rest[:end], ">", *blocks, "</audioChannelFormat>"
        rest = rest[end + 2 :]
    return "".join([*pieces, rest]).encode()


def audio(seconds):
    """Noise at about -35 dBFS on each track that sounds."""
    import numpy as np

    spans, size = sounding(seconds), SPAN * FORMAT.sample_rate
    noise = np.random.default_rng(3).normal(0, 2**23 / 60, (size, FORMAT.channels)).astype("<i4")
    packed = noise.view(np.uint8).reshape(size, -1, 4)[:, :, :3]

    def blocks():
        for index in range(seconds // SPAN):
            heard = [True] * (FORMAT.channels - OBJECTS) + [one[index] for one in spans]
            yield memoryview((packed * np.array(heard, np.uint8)[:, None]).tobytes())

    return pcm.Generated(FORMAT, seconds * FORMAT.sample_rate, blocks)


def tracks() -> list[Track]:
    return adm.tracks_of(outline())


def save(path, xml, tracks, audio):
    with open(path, "w+b") as file:
        wav.write(file, audio, [wav.Chunk("chna", wav.chna.build(tracks)), wav.Chunk("axml", xml)])
    return path


def write_master(path, seconds):
    return save(path, xml(seconds), tracks(), audio(seconds))


def write_recording(folder, seconds):
    """The master, and the same as ST 2116."""
    master, live = write_master(folder / "master.wav", seconds), folder / "film.wav"
    convert(master, live, to="st2116", force=True)
    return master, live


def write_for_the_ebu_renderer(path, seconds):
    """It needs track and stream formats, and its common 7.1.2 has other channels."""
    document = adm.Document.parse(xml(seconds).replace(BED.encode(), b"AP_00011001"))
    channels, kind = document[BED].all_channel_formats(), "DirectSpeakers"
    document.add(adm.PackFormat(id="AP_00011001", name="Bed", type=kind, channel_formats=channels))
    routing = legacy.rewrite(document, adm.tracks_of(document))
    return save(path, document.to_bytes(), routing, audio(seconds))
