"""Masters to render: one of given objects, and seeded random ones with every parameter."""

import random
from fractions import Fraction

import numpy as np

import sadm
from sadm import adm, wav
from sadm.audio import AudioFormat, BytesAudio, pcm

RATE = 48000


def add_object(document, packs, channels=None, **values):
    """An object of one pack, with a track for each of its channels or of those given."""
    pack = document[packs] if isinstance(packs, str) else packs
    uids = [
        document.add(adm.TrackUID(channel_format=channel, pack_format=pack))
        for channel in channels or pack.all_channel_formats()
    ]
    values.setdefault("name", pack.name)
    return document.add(adm.Object(pack_formats=[pack], track_uids=uids, **values))


def add_mover(document, blocks, **values):
    channel = document.add(adm.ChannelFormat(name="Mover", type="Objects", blocks=blocks))
    pack = document.add(adm.PackFormat(name="Mover", type="Objects", channel_formats=[channel]))
    return add_object(document, pack, **values)


def add_matrix(document, rows, output="AP_00010002", **references):
    """A pack with a channel for each list of coefficients."""
    outputs = document[output].all_channel_formats() if output else [None] * len(rows)
    channels = [
        document.add(
            adm.ChannelFormat(
                name="Mix",
                type="Matrix",
                blocks=[adm.Block(output_channel_format=to, coefficients=row)],
            )
        )
        for to, row in zip(outputs, rows, strict=True)
    ]
    return document.add(
        adm.PackFormat(
            name="Matrix",
            type="Matrix",
            channel_formats=channels,
            output_pack_format=output,
            **references,
        )
    )


def with_programme(document):
    inner = {member for one in document.objects for member in one.objects}
    tops = [one for one in document.objects if one not in inner]
    content = document.add(adm.Content(name="All", objects=tops))
    document.add(adm.Programme(name="All", contents=[content]))
    return document


def write(path, document, samples):
    """`samples` is (samples, tracks), or how many of seeded noise. The file has 24 bits."""
    tracks = adm.tracks_of(document)
    if isinstance(samples, int):
        samples = np.random.default_rng(samples).uniform(-0.05, 0.05, (samples, len(tracks)))
    floats = AudioFormat(samples.shape[1], bits=64, is_float=True)
    audio = pcm.reformat(BytesAudio(floats, np.asarray(samples, "<f8").tobytes()), 24)
    chunks = [wav.Chunk("chna", wav.chna.build(tracks)), wav.Chunk("axml", document.to_bytes())]
    with open(path, "w+b") as file:
        wav.write(file, audio, chunks)
    return path


def read(path):
    with open(path, "rb") as file:
        audio = wav.read(file).audio
        return np.concatenate([pcm.to_floats(block, audio.format) for block in audio.blocks()])


def heard(input, folder, layout="4+5+0", **options):
    """Our render as (samples, loudspeakers)."""
    out = folder / "heard.wav"
    sadm.render(input, out, layout=layout, sample_format="f32", force=True, **options)
    return read(out)


def difference(ours, theirs):
    """In dB, against the power of theirs."""
    assert ours.shape == theirs.shape
    return 10 * np.log10(max(np.sum((ours - theirs) ** 2), 1e-30) / np.sum(theirs**2))


def _values(pick, cartesian, wide):
    def maybe(chance, **values):
        return values if pick.random() < chance else {}

    def number(low, high):
        return round(pick.uniform(low, high), 4)

    if cartesian:
        values = {"position": adm.Cartesian(number(-1, 1), number(-1, 1), number(-1, 1))}
        values |= maybe(0.3, divergence=number(0, 1), position_range=number(0, 1))
        box = {"min_x": -1, "max_x": 1, "min_y": -1, "max_y": -0.4, "min_z": -1, "max_z": 1}
    else:
        values = {"position": adm.Polar(number(-180, 180), number(-90, 90))}
        values |= maybe(0.3, divergence=number(0, 1), azimuth_range=number(0, 90))
        box = {"min_azimuth": 20, "max_azimuth": 120, "min_elevation": -10, "max_elevation": 10}
    values |= maybe(0.5, gain=number(0, 1.5)) | maybe(0.2, screen_ref=True)
    values |= maybe(0.2, channel_lock=True, **maybe(0.5, max_distance=number(0.1, 1)))
    values |= maybe(0.2, zones=[adm.Zone(**box)])
    if wide:
        most = 1 if cartesian else 180
        values |= maybe(0.7, width=number(0, most), height=number(0, most), depth=number(0, 1))
        values |= maybe(0.5, diffuse=number(0, 1))
    return values


def _blocks(pick, length, wide):
    """Moves, jumps, jumps that take time, and gaps, none of them on the grid of samples."""
    blocks, at, cartesian = [], 0, pick.random() < 0.5
    while (duration := pick.randrange(500, 6000)) + at <= length:
        values = _values(pick, cartesian, wide)
        if (kind := pick.random()) < 0.5:
            values["jump_position"] = True
        if kind < 0.25:
            values["interpolation_length"] = Fraction(pick.randrange(duration), 10**5)
        times = {"rtime": Fraction(at, 10**5), "duration": Fraction(duration, 10**5)}
        blocks.append(adm.Block(**times, **values))
        at += duration + (pick.random() < 0.2) * 700
    return blocks


def random_master(path, seed, wide):
    """A fifth of a second. `wide` adds extent, diffuseness and HOA."""
    pick, document = random.Random(seed), adm.Document()
    for number in range(3):
        start = number * pick.randrange(2000)
        times = {"start": Fraction(start, 10**5), "duration": Fraction(15, 100)} if number else {}
        add_mover(document, _blocks(pick, 15000, wide), **times)
    bed = add_object(document, f"AP_000100{pick.choice(['02', '03', '04', '05', '0f', '17'])}")
    document.add(adm.Object(name="Around", objects=[bed], gain=0.5))
    if wide:
        add_object(
            document,
            f"AP_0004000{pick.randint(1, 3)}",
            start=Fraction(1, 50),
            duration=Fraction(1, 10),
        )
    stereo = document["AP_00010002"]
    rows = [
        [
            adm.Coefficient(channel_format_id=one.id, gain=pick.uniform(-1, 1), delay=delay)
            for one, delay in zip(stereo.channel_formats, (0, pick.randrange(30) / 7), strict=True)
        ]
        for _ in range(3)
    ]
    matrix = add_matrix(document, rows, "AP_0001000a", input_pack_format=stereo)
    add_object(document, matrix, stereo.all_channel_formats())
    return write(path, with_programme(document), RATE // 5)
