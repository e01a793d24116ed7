"""The ST 2116 codec, and the commands that run it over whole files."""

import itertools
import json
import subprocess
import time
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sadm
from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm import wav
from sadm.audio import AudioFormat, pcm
from sadm.support import compression
from tests.burst.frames import frame

FRAMES = 5 * 60 * 25
D16_SAMPLES = 6 * 4096


def noise(samples, channels, seed=0):
    words = np.random.default_rng(seed).integers(-(2**23), 2**23, (samples, channels), np.int32)
    return words << 8


def in_turn(function, *inputs):
    """A call that takes the next inputs each time."""
    turns = itertools.cycle(zip(*inputs, strict=True))
    return lambda: function(*next(turns))


@pytest.fixture(scope="module")
def megabytes():
    return [frame(index, 1_000_000, D16_SAMPLES) for index in range(4)]


def test_encode_a_megabyte(ratio, megabytes):
    encoder = sadm.Encoder("D16")
    blocks = [encoder.encode(xml, D16_SAMPLES) for xml in megabytes]
    ours = in_turn(lambda xml: encoder.encode(xml, D16_SAMPLES), megabytes)
    copy = in_turn(np.ndarray.copy, blocks)
    ratio("Encode 1 MB of text at D16", ours, "pcm.copy()", copy, at_most=2, calls=100, rounds=15)


def test_decode_a_megabyte(ratio, megabytes):
    encoder, decoder = sadm.Encoder("D16"), sadm.Decoder()
    blocks = [encoder.encode(xml, D16_SAMPLES) for xml in megabytes]
    assert [decoder.feed(block)[0].xml for block in blocks] == megabytes
    ours, copy = in_turn(decoder.feed, blocks), in_turn(np.ndarray.copy, blocks)
    ratio("Decode 1 MB of text at D16", ours, "pcm.copy()", copy, at_most=1.3, calls=100, rounds=15)


@pytest.mark.parametrize("samples", [1920, 48000])
def test_search_audio(ratio, samples):
    block, decoder = noise(samples, 64), sadm.Decoder()
    assert decoder.feed(block) == []
    work = f"Search {samples:,} samples of 64 channels that hold no bursts"
    calls = 500_000 // samples
    ratio(work, lambda: decoder.feed(block), "pcm.copy()", block.copy, at_most=1, calls=calls)


def test_decode_a_small_frame(ratio):
    frames = [frame(index, 10_000) for index in range(25)]
    encoder, decoder = sadm.Encoder("AX1"), sadm.Decoder()
    blocks = [noise(1920, 16, seed) for seed in range(len(frames))]
    for xml, block in zip(frames, blocks, strict=True):
        encoder.encode_into(xml, block[:, 15:])
    assert [decoder.feed(block)[0].xml for block in blocks] == frames
    ours = in_turn(decoder.feed, blocks)
    members = [compression.compress(xml) for xml in frames]  # the bytes that the bursts hold
    inflate = in_turn(zlib.decompress, members, [31] * len(members))
    work = "Decode a 10 kB AX1 frame from 16 channels"
    ratio(work, ours, "zlib.decompress", inflate, at_most=0.7, calls=500, rounds=15)


@pytest.mark.parametrize(
    ("level", "size", "samples", "calls"),
    [("D16", 1_000_000, D16_SAMPLES, 1000), ("DX4", 500_000, D16_SAMPLES, 100)],
)
@pytest.mark.parametrize("work", ["encoders", "decoders"])
def test_threads_scale(figure, work, level, size, samples, calls):
    frames = [frame(index, size, samples) for index in range(2)]
    blocks = [sadm.Encoder(level).encode(xml, samples) for xml in frames]

    def job(_):
        encoder, decoder = sadm.Encoder(level), sadm.Decoder()
        for index in range(calls):
            if work == "encoders":
                encoder.encode(frames[index % 2], samples)
            else:
                decoder.feed(blocks[index % 2])

    def seconds(threads):
        with ThreadPoolExecutor(threads) as pool:
            start = time.perf_counter()
            list(pool.map(job, range(2)))
            return time.perf_counter() - start

    one, two = map(min, zip(*[(seconds(1), seconds(2)) for _ in range(5)], strict=True))
    figure(f"Two {work} at {level} in two threads", one / two, "× one thread", at_least=1.5)


@pytest.fixture(scope="module")
def programme(scratch):
    """Five minutes of 10 kB frames, and of audio with room for them on a sixteenth channel."""
    (scratch / "frames").mkdir()
    with (scratch / "frames.jsonl").open("w") as lines:
        for index in range(FRAMES):
            xml = frame(index, 10_000)
            (scratch / "frames" / f"{index}.xml").write_bytes(xml)
            print(json.dumps({"xml": xml.decode()}), file=lines)
    second = noise(48000, 16)
    second[:, 15] = 0
    packed = memoryview(second.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes())
    audio = pcm.Generated(AudioFormat(16), None, lambda: itertools.repeat(packed, FRAMES // 25))
    with (scratch / "audio.wav").open("wb") as file:
        wav.write(file, audio)
    frames, live = scratch / "frames.jsonl", scratch / "live.wav"
    sadm.embed(frames, live, audio=scratch / "audio.wav", channel=15)
    return scratch


def against_cp(ratio, work, command, folder, at_most):
    copy, out = folder / "copy.wav", folder / "out"
    ratio(
        work,
        command,
        "cp",
        lambda: run("cp", folder / "audio.wav", copy),
        at_most=at_most,
        rounds=5,
        before=lambda: remove(copy, out),
    )
    remove(copy)


def test_extract(ratio, figure, programme):
    command = (SADM, "extract", programme / "live.wav", "--jsonl")

    def extract():
        with (programme / "out").open("wb") as out:
            subprocess.run(command, stdout=out, check=True)

    against_cp(ratio, "sadm extract --jsonl, 16 channels, 5 minutes", extract, programme, 0.9)
    with (programme / "out").open("rb") as lines:
        assert sum(1 for _ in lines) == FRAMES
    figure("Memory of sadm extract", peak_megabytes(*command), "MB", at_most=150)


@pytest.mark.parametrize(
    ("frames", "place", "how"),
    [
        ("frames.jsonl", (), "JSON lines, on a channel that it adds"),
        ("frames", ("--channel", 16), "a folder, on a silent channel"),
    ],
)
def test_embed(ratio, figure, programme, frames, place, how):
    command = (SADM, "embed", programme / frames, "--audio", programme / "audio.wav", *place)
    command += ("-o", programme / "out", "--force")
    against_cp(ratio, f"sadm embed of {how}", lambda: run(*command), programme, 1.6)
    figure(f"Memory of sadm embed of {how}", peak_megabytes(*command), "MB", at_most=150)
