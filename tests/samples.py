"""A small master that needs no corpus: a stereo bed and one moving object."""

import random
from fractions import Fraction

from sadm import adm, wav
from sadm.audio import AudioFormat, BytesAudio


def document(seconds=Fraction(1, 5), name="Match", label=None):
    made = adm.Document()
    stereo = made["AP_00010002"]
    bed = [
        made.add(adm.TrackUID(channel_format=c, pack_format=stereo)) for c in stereo.channel_formats
    ]
    channel = made.add(adm.ChannelFormat(name="Bird", type="Objects"))
    for index in range(4):
        step = Fraction(seconds) / 4
        channel.blocks.append(
            adm.Block(rtime=index * step, duration=step, position=adm.Polar(30 * index))
        )
    pack = made.add(adm.PackFormat(name="Bird", type="Objects", channel_formats=[channel]))
    bird = made.add(adm.TrackUID(channel_format=channel, pack_format=pack))
    contents = []
    for title, format, uids in (("Bed", stereo, bed), ("Bird", pack, [bird])):
        one = made.add(adm.Object(name=title, pack_formats=[format], track_uids=uids))
        contents.append(made.add(adm.Content(name=title, language="eng", objects=[one])))
    labels = [adm.Label(text=label, language="eng")] if label else []
    made.add(adm.Programme(name=name, language="eng", contents=contents, labels=labels))
    return made


def write_wav(path, format, samples, chunks=()):
    """Noise at a low level, which is a number in every sample format."""
    noise = bytearray(random.Random(samples).randbytes(samples * format.stride))
    noise[format.width - 1 :: format.width] = b"\x01" * (samples * format.channels)
    with open(path, "w+b") as file:
        wav.write(file, BytesAudio(format, bytes(noise)), chunks)
    return path


def master(path, samples=9600, name="Match", chunks=(), label=None, **format):
    format = AudioFormat(3, **format)
    made = document(Fraction(samples, format.sample_rate), name, label)
    described = [
        wav.Chunk("chna", wav.chna.build(adm.tracks_of(made))),
        wav.Chunk("axml", made.to_bytes()),
    ]
    return write_wav(path, format, samples, [*described, *chunks])
