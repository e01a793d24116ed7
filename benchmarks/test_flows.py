"""Reading and making frames, and a master's way into ST 2116 and back."""

import random
import time
from collections import deque
from itertools import islice

import pytest
from lxml import etree

import sadm
from benchmarks.measure import SADM, peak_megabytes, remove, run
from benchmarks.test_adm import master
from sadm import adm, wav
from sadm.audio import AudioFormat, pcm
from sadm.serial import Frame, Receiver, Writer, rebuild, segment
from sadm.serial.peek import peek

FORMAT = AudioFormat(16)
SHAPES = {
    "full": {},
    "full, local": {"time": "local"},
    "emission": {"profile": "emission-1"},
    "mixed": {"flow": "mixed"},
    "divided": {"flow": "divided"},
}


def programme(seconds, objects=16):
    """Objects with a block every 100 ms."""
    return master((seconds * 10 + 0.5) * objects * 363 / 1e6, objects)


def write_master(path, seconds, format=FORMAT):
    xml, second = programme(seconds), random.Random(1).randbytes(format.sample_rate * format.stride)
    audio = pcm.Generated(
        format, seconds * format.sample_rate, lambda: (memoryview(second) for _ in range(seconds))
    )
    chna = wav.chna.build(adm.tracks_of(adm.Document.parse(programme(1))))
    with open(path, "w+b") as file:
        wav.write(file, audio, [wav.Chunk("chna", chna), wav.Chunk("axml", xml)])
    return len(xml) / 1e6


def drain(things):
    deque(things, 0)


def texts(document, **options):
    return (frame.to_bytes() for frame in segment(document, **options))


@pytest.fixture(scope="module")
def minute():
    return adm.Document.parse(programme(60))


@pytest.fixture(scope="module")
def ten_minutes(scratch):
    return scratch / "master.wav", write_master(scratch / "master.wav", 600)


def test_reading_a_frame(ratio):
    text = next(islice(texts(adm.Document.parse(programme(1, 6))), 2, None))
    assert 9000 < len(text) < 11500

    def read():
        frame = Frame.parse(text)
        return frame.start, frame.document

    work = "Read a 10 kB frame"
    ratio(work, read, "lxml", lambda: etree.fromstring(text), at_most=1.5, calls=10, rounds=200)


def test_peeking(ratio, minute):
    frames = list(islice(texts(minute), 300))
    work = "Read only the headers of 300 frames"
    ratio(
        work, lambda: drain(map(peek, frames)), "lxml", lambda: drain(map(etree.fromstring, frames))
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_making_frames(ratio, minute, shape):
    frames = list(texts(minute, **SHAPES[shape]))
    ratio(
        f"Make a minute of frames ({shape}), setting up included",
        lambda: drain(texts(minute, **SHAPES[shape])),
        "lxml parsing them",
        lambda: drain(map(etree.fromstring, frames)),
        at_most=0.5,
        rounds=3,
    )


@pytest.mark.parametrize("shape", ["full", "full, local", "emission"])
def test_rebuilding(ratio, minute, shape):
    frames = list(texts(minute, **SHAPES[shape]))
    ratio(
        f"Rebuild a minute of frames ({shape})",
        lambda: rebuild(frames),
        "lxml parsing them",
        lambda: drain(map(etree.fromstring, frames)),
        rounds=2,
    )


def test_live(figure):
    writer, receiver = Writer(), Receiver()
    objects = [writer.add_object(f"Object {number}", number) for number in range(16)]
    frames, start = [], time.perf_counter()
    for step in range(200):
        for id in objects:
            writer.move(id, adm.Polar(step / 2))
        frames += writer.next_frame()
    written = time.perf_counter()
    for frame in frames:
        receiver.push(frame)
        assert len(receiver.blocks()) == 16
    figure("Move 16 objects and write a live frame", (written - start) * 5, "ms")
    figure("Receive it and get 16 positions", (time.perf_counter() - written) * 5, "ms")


def test_master_to_st2116(ratio, scratch, ten_minutes):
    path, out = ten_minutes[0], scratch / "live.wav"
    ratio(
        "Master to st2116: 16 moving objects, 10 minutes",
        lambda: run(SADM, "convert", path, out, "--to", "st2116"),
        "cp",
        lambda: run("cp", path, out),
        at_most=4,
        rounds=3,
        before=lambda: remove(out),
    )


def test_memory(figure, scratch, ten_minutes):
    (path, size), live, back = ten_minutes, scratch / "live.wav", scratch / "back.wav"
    for work, command in (
        ("Memory, master to st2116", (path, live, "--to", "st2116", "--force")),
        ("Memory, st2116 to master", (live, back)),
    ):
        peak = peak_megabytes(SADM, "convert", *command)
        figure(f"{work} ({size:.0f} MB of XML)", peak, "MB", at_most=round(100 + 12 * size))
    remove(live, back)


def test_validating_takes_no_more_memory_for_a_longer_flow(figure, scratch):
    peaks, xml, live = [], scratch / "flow.xml", scratch / "flow.wav"
    for seconds in (150, 600):  # The shorter is long enough to fill the cache of recent frames.
        xml.write_bytes(programme(seconds, 2))
        run(SADM, "convert", xml, live, "--to", "st2116", "--flow", "mixed", "--force")
        peaks.append(peak_megabytes(SADM, "validate", live))
    figure("Validate a mixed flow four times as long", peaks[1] - peaks[0], "MB more", at_most=5)


def test_ten_times_as_long(figure, scratch):
    """One minute against ten. The whole job at 100 minutes is the slow test below."""
    times = []
    for seconds in (60, 600):
        document, start = adm.Document.parse(programme(seconds)), time.process_time()
        rebuilt = sadm.rebuild(segment(document))
        times.append(time.process_time() - start)
        assert len(rebuilt.channel_formats[0].blocks) == seconds * 10
    figure("Segment and rebuild ten times as much", times[1] / times[0], "× the time", at_most=13)


@pytest.mark.slow
def test_master_to_st2116_at_ten_times_the_size(figure, scratch, ten_minutes):
    long, out = scratch / "long.wav", scratch / "live.wav"
    size, times = write_master(long, 6000), []
    for path in (ten_minutes[0], long):
        remove(out)
        start = time.perf_counter()
        peak = peak_megabytes(SADM, "convert", path, out, "--to", "st2116")
        times.append(time.perf_counter() - start)
    remove(long, out)
    figure(
        "Master to st2116, 100 minutes against 10", times[1] / times[0], "× the time", at_most=13
    )
    figure(f"Its memory ({size:.0f} MB of XML)", peak, "MB", at_most=round(100 + 12 * size))
