"""Masters whose loudness can be worked out: a tone of -20 dBFS reads -23.01 LUFS from the front."""

import numpy as np

import sadm
from sadm import wav
from tests.loudness import tone
from tests.tools.conform.masters import block, refs, tag

FRONT, SIDE = -23.01, -21.52


def still(master, azimuth=0, **keywords):
    return master.mover(block(at=(azimuth, 0)), **keywords)


def claim(pack=None, **values):
    inside = "".join(tag(name, value) for name, value in values.items())
    renderer = tag("renderer", refs("audioPackFormatIDRef", pack), uri="urn:x") if pack else ""
    return tag("loudnessMetadata", inside + renderer)


def reference(pack):
    return tag("authoringInformation", tag("referenceLayout", refs("audioPackFormatIDRef", pack)))


def write(path, rows, chunks=()):
    data = np.rint(np.array(rows).T * 2**15).astype("<i2").tobytes()
    with path.open("w+b") as file:
        wav.write(file, sadm.BytesAudio(sadm.AudioFormat(len(rows), bits=16), data), chunks)
    return path


def saved(master, folder, rows=None):
    """By default each track has half a second of its own tone, all near enough to 997 Hz."""
    if rows is None:
        rows = [tone(0.5, -20, hertz=997 + 5 * n) for n in range(master.tracks)]
    tracks = [sadm.Track(n - 1, uid, ref[:-3], pack) for n, uid, ref, pack in master.chna]
    chunks = [wav.Chunk("chna", wav.chna.build(tracks)), wav.Chunk("axml", master.xml())]
    return write(folder / "in.wav", rows, chunks)


def flow(folder, frames, rows):
    """Frames of 100 ms. `frames` has for each a gain and a claimed loudness, of one object."""
    document = sadm.Document()
    programme = document.add(sadm.adm.Programme(name="Live"))
    writer, made = sadm.serial.Writer(document, frame_rate=10), []
    id = writer.add_object("Voice", 0, sadm.adm.Polar(0))
    for gain, lufs in frames:
        writer.change(id, gain=gain)
        loudness = [] if lufs is None else [sadm.adm.Loudness(integrated=lufs)]
        writer.change(programme.id, loudness=loudness)
        made += [frame.to_bytes() for frame in writer.next_frame()]
    sadm.embed(made, folder / "live.wav", audio=write(folder / "audio.wav", rows))
    return folder / "live.wav"
