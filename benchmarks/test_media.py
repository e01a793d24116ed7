"""`extract` from MOV and MPEG-TS against FFmpeg decoding the same audio, start-up included.

A minute of 50 Mbit/s picture, with 16 channels of audio and one of bursts.
"""

import os

import pytest

from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm import convert, wav
from sadm.audio import AudioFormat, pcm
from tests import samples

FFMPEG = ("ffmpeg", "-v", "error", "-nostdin", "-y")
#: The channels of a track, and its codec. ST 302 has only pairs.
SOUND = {"mov": (1, "pcm_s24le"), "ts": (2, "s302m")}


@pytest.fixture(scope="module")
def inputs(scratch):
    """A second of picture, and a minute of sound."""
    format = AudioFormat(16)
    second = memoryview(os.urandom(48000 * format.stride))
    with open(scratch / "audio.wav", "w+b") as file:
        wav.write(file, pcm.Generated(format, 48000 * 60, lambda: iter([second] * 60)))
    (scratch / "adm.xml").write_bytes(samples.document(60).to_bytes())
    convert(scratch / "adm.xml", scratch / "live.wav", to="st2116", audio=scratch / "audio.wav")
    remove(scratch / "audio.wav")
    picture = "-f lavfi -i testsrc=s=1920x1080:d=1 -c:v mpeg2video -pix_fmt yuv422p -g 12"
    rate = "-b:v 50M -minrate 50M -maxrate 50M -bufsize 17M"
    run(*FFMPEG, *picture.split(), *rate.split(), scratch / "picture.mov")
    return scratch / "live.wav", scratch / "picture.mov"


def record(path, inputs, seconds):
    width, codec = SOUND[path.suffix[1:]]
    tracks = [[min(n + k, 16) for k in range(width)] for n in range(0, 17, width)]
    if width == 2:  # the bursts share their pair with sound
        tracks[-1][1] = 0
    graph = ";".join(
        f"[0:a]channelmap={'|'.join(map(str, track))}:{width}c,asetnsamples=1920[t{n}]"
        for n, track in enumerate(tracks)
    )
    maps = " ".join(f"-map [t{n}]" for n in range(len(tracks)))
    words = f"-filter_complex {graph} -map 1:v {maps} -c:v copy -c:a {codec} -strict -2"
    looped = ("-stream_loop", seconds - 1, "-i", inputs[1])
    run(*FFMPEG, "-t", seconds, "-i", inputs[0], *looped, *words.split(), path)
    return path


@pytest.mark.parametrize("suffix", SOUND)
def test_extract(scratch, inputs, ratio, figure, suffix):
    path = record(scratch / f"minute.{suffix}", inputs, 60)
    copying = ("-non_pcm_mode", "copy") if suffix == "ts" else ()
    ratio(
        f"extract from {suffix.upper()}",
        lambda: run(SADM, "extract", path, "--jsonl"),
        "FFmpeg",
        lambda: run(*FFMPEG, *copying, "-i", path, "-map", "0:a", "-f", "null", "-"),
        at_most=1.5,
        rounds=3,
    )
    short = record(scratch / f"short.{suffix}", inputs, 10)
    long, brief = (peak_megabytes(SADM, "extract", one, "--jsonl") for one in (path, short))
    figure(f"extract from {suffix.upper()}: memory", long, "MB")
    figure(
        f"extract from {suffix.upper()}: memory, 60 s against 10 s", long / brief, "×", at_most=1.2
    )
    remove(path, short)
