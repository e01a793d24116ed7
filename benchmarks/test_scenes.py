"""`info` and `report` on long flows, against taking the same frames out."""

import random

import sadm
from benchmarks.measure import SADM, remove, run
from benchmarks.test_flows import programme
from sadm import AudioFormat, adm, wav
from sadm.audio import pcm


def write_metered(path, seconds):
    """Sixteen channels, and 10 kB frames of a programme in which only the loudness changes."""
    document, pick = adm.Document.parse(programme(1, 8)), random.Random(1)
    document.programmes[0].loudness = [adm.Loudness(integrated=-99.5)]
    for channel in document.channel_formats:
        channel.blocks.clear()
        channel.blocks.append(adm.Block(rtime=0, duration=seconds, position=adm.Polar(30)))
    frames = [
        bytes(frame).replace(b"-99.5", b"%.4f" % (-23 + pick.uniform(0.01, 2) * (-1) ** number))
        for number, frame in enumerate(sadm.segment(document, samples=seconds * 48000))
    ]
    assert 9000 < len(frames[-1]) < 11500, len(frames[-1])
    format = AudioFormat(15)
    second = memoryview(pick.randbytes(format.sample_rate * format.stride))
    audio = pcm.Generated(format, seconds * 48000, lambda: (second for _ in range(seconds)))
    with open(plain := path.with_name("plain.wav"), "w+b") as file:
        wav.write(file, audio, [])
    sadm.embed(frames, path, audio=plain)
    remove(plain)
    return path


def against_extract(ratio, work, command, path, *options, at_most):
    ratio(
        work,
        lambda: run(SADM, command, path, *options),
        "extract",
        lambda: run(SADM, "extract", path, "--jsonl"),
        at_most=at_most,
        rounds=3,
    )


def test_info_on_film(ratio, film_minute):
    against_extract(ratio, "info, a minute of film as ST 2116", "info", film_minute, at_most=2.5)


def test_report_on_film(ratio, scratch, film_minute):
    work, options = "report, a minute of film as ST 2116", ("-o", scratch / "page.html", "--force")
    against_extract(ratio, work, "report", film_minute, *options, at_most=6)


def test_a_loudness_in_every_frame(ratio, figure, scratch):
    path = write_metered(scratch / "metered.wav", 300)
    assert len(sadm.info(path)["scenes"]) == 7500
    work = "info, 5 minutes of 10 kB frames that differ in loudness"
    against_extract(ratio, work, "info", path, at_most=2.5)
    sadm.report(path, scratch / "metered.html")
    figure("Its report", (scratch / "metered.html").stat().st_size / 1e6, "MB", at_most=0.5)
