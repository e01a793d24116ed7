"""`conform` that changes only metadata: at most 2× `cp` plus 6× lxml's parse of the XML."""

import math
import random
import time

import pytest
from lxml import etree

from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm import Track, wav
from sadm.audio import AudioFormat, pcm

OBJECTS, SECONDS = 16, 240
OPTIONS = "--profile", "emission-1", "--force"
#: Atmos masters give every block an interpolationLength, and each then becomes two.
JUMPS = {"plain": "", "ramped": '<jumpPosition interpolationLength="0.005208">1</jumpPosition>'}


def document(jump, seconds):
    """Objects that move 25 times a second, with much to mend around their blocks."""
    pick, parts = random.Random(0), []
    for number in range(0x1001, 0x1001 + OBJECTS):
        id, kind = f"0003{number:04x}", 'typeDefinition="Objects"'
        blocks = "".join(
            f"""
    <audioBlockFormat audioBlockFormatID="AB_{id}_{n + 1:08x}" duration="00:00:00.04000" \
rtime="00:{n // 1500:02}:{n % 1500 / 25:08.5f}">
      <cartesian>1</cartesian>
      <position coordinate="X">{pick.uniform(-1, 1):.10f}</position>
      <position coordinate="Y">{pick.uniform(-1, 1):.10f}</position>
      <position coordinate="Z">{pick.uniform(0, 1):.10f}</position>
      {jump}
    </audioBlockFormat>"""
            for n in range(seconds * 25)
        )
        parts.append(f"""
  <audioObject audioObjectID="AO_{number:04x}" start="00:00:00.00000">
    <audioPackFormatIDRef>AP_{id}</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_{number:08x}</audioTrackUIDRef>
  </audioObject>
  <audioPackFormat audioPackFormatID="AP_{id}" {kind}>
    <audioChannelFormatIDRef>AC_{id}</audioChannelFormatIDRef>
  </audioPackFormat>
  <audioChannelFormat audioChannelFormatID="AC_{id}" {kind}>{blocks}
  </audioChannelFormat>""")
    return f"<audioFormatExtended>{''.join(parts)}\n</audioFormatExtended>".encode()


def save(path, tracks, xml, audio):
    chunks = [wav.Chunk("chna", wav.chna.build(tracks))] + [wav.Chunk("axml", xml)] * bool(xml)
    with path.open("wb") as file:
        wav.write(file, audio, chunks)


@pytest.mark.parametrize(("blocks", "moving"), [("plain", 120), ("ramped", 120), ("plain", 1)])
def test_metadata_only(figure, scratch, blocks, moving):
    master, out, xml = scratch / "master.wav", scratch / "out.wav", document(JUMPS[blocks], moving)
    numbers = range(0x1001, 0x1001 + OBJECTS)
    tracks = [Track(n - 0x1001, f"ATU_{n:08x}", f"AC_0003{n:04x}") for n in numbers]
    save(master, tracks, xml, pcm.silence(AudioFormat(OBJECTS), SECONDS * 48000))

    works = {
        "conform": lambda: run(SADM, "conform", master, out, *OPTIONS, "--loudness", "-23"),
        "cp": lambda: run("cp", master, out),
        "lxml": lambda: etree.fromstring(xml),
    }
    best = dict.fromkeys(works, math.inf)
    for name in [*works] * 4:
        start = time.perf_counter()
        result = works[name]()  # held, since freeing the tree is no part of the parse
        best[name] = min(best[name], time.perf_counter() - start)
        del result
        remove(out)
    work = f"conform, {OBJECTS * moving * 25:,} {blocks} blocks, {master.stat().st_size >> 20} MiB"
    times = ", ".join(f"{name} {seconds * 1e3:.0f} ms" for name, seconds in best.items())
    allowance = 2 * best["cp"] + 6 * best["lxml"]
    figure(work, best["conform"] / allowance, f"× (2 cp + 6 lxml) ({times})", at_most=1)
    remove(master)


def test_measuring_takes_flat_memory(figure, scratch):
    channels = [f"AC_0001000{number}" for number in range(1, 7)]
    tracks = [Track(n, f"ATU_{n + 1:08x}", id, "AP_00010003") for n, id in enumerate(channels)]
    format, second = AudioFormat(6), memoryview(random.Random(0).randbytes(48000 * 18))
    master, out, peaks = scratch / "bed.wav", scratch / "out.wav", []
    for seconds in (60, 600):
        noise = pcm.Generated(format, seconds * 48000, lambda n=seconds: iter([second] * n))
        save(master, tracks, b"", noise)
        peaks.append(peak_megabytes(SADM, "conform", master, out, *OPTIONS))
    remove(master, out)
    figure("conform, measuring 10 minutes of 5.1: peak memory", peaks[1], "MB")
    figure("the same against 1 minute", peaks[1] / peaks[0], "×", at_most=1.1)
