"""Checking a large document, and long flows."""

import math

import pytest
from lxml import etree

import sadm
from benchmarks import film
from benchmarks.measure import SADM, peak_megabytes, remove, run
from tests.rules.emission_examples import Maker, position, write_master

SECONDS = 300


def clock(tenths):
    return f"{tenths // 36000:02}:{tenths // 600 % 60:02}:{tenths // 10 % 60:02}.{tenths % 10}0000"


def moving(tenths, objects=16, more=""):
    """An emission document whose objects move in every block of 100 ms."""
    make = Maker()
    for number in range(objects):
        make.top(make.mono())
        blocks = "".join(
            f'\n<audioBlockFormat audioBlockFormatID="AB_0003{0x1001 + number:04x}_{at + 1:08x}" '
            f'rtime="{clock(at)}" duration="{clock(1)}">'
            + position(
                f"{180 * math.sin(at / 97 + number):.3f}",
                f"{30 * math.cos(at / 41 + number):.3f}",
                "1.0",
            )
            + f"<gain>{0.6 + 0.4 * math.sin(at / 13 + number):.4f}</gain>{more}</audioBlockFormat>"
            for at in range(tenths)
        )
        head = make.channels[-1].partition("\n")[0]
        make.channels[-1] = f"{head}{blocks}</audioChannelFormat>"
    return make.adm()


@pytest.mark.parametrize(("more", "errors"), [("", 0), ("<width>05</width>", 1)])
def test_a_20_mb_document(ratio, more, errors):
    xml = moving(4200 if more else 4400, more=more).encode()
    assert 19e6 < len(xml) < 22e6
    assert len(sadm.validate(xml, profile="emission-1").findings) == errors
    ratio(
        f"validate 20 MB, emission profile, {'a fault in every block' if more else 'conforming'}",
        lambda: sadm.validate(xml, profile="emission-1"),
        "lxml",
        lambda: etree.fromstring(xml),
        at_most=6,
        rounds=4,
    )


def recording(scratch, seconds, **options):
    """Fifteen channels of a static programme, and one of bursts."""
    make = Maker()
    make.top(make.bed("AP_00010017"))
    make.group(3)
    xml = make.adm().replace("00:00:00.04000", clock(seconds * 10))
    master = write_master(scratch / "master.wav", xml, samples=seconds * 48000)
    path = scratch / f"live{seconds}.wav"
    sadm.convert(master, path, to="st2116", force=True, **options)
    remove(master)
    return path


@pytest.mark.parametrize("profile", ["emission-1", None])
def test_a_static_recording(ratio, scratch, profile):
    path = recording(scratch, SECONDS, profile=profile)
    ratio(
        f"sadm validate, {SECONDS} s of ST 2116 in 16 channels, {profile or 'no profile'}",
        lambda: run(SADM, "validate", path),
        "sadm extract --jsonl",
        lambda: run(SADM, "extract", path, "--jsonl"),
        at_most=3,
        rounds=4,
    )
    remove(path)


def test_a_film_recording(ratio, figure, scratch, film_minute):
    path, shorter = film_minute, film.write_recording(scratch, 10)
    short = peak_megabytes(SADM, "validate", shorter[1])
    remove(*shorter)
    long = peak_megabytes(SADM, "validate", path)
    work = f"validate's memory on six times the film ({short:.0f} MB, {long:.0f} MB)"
    figure(work, long / short, "×", at_most=1.1)
    ratio(
        "sadm validate, a minute of film as ST 2116",
        lambda: run(SADM, "validate", path),
        "sadm extract --jsonl",
        lambda: run(SADM, "extract", path, "--jsonl"),
        at_most=4,
        rounds=3,
    )


def test_memory_is_flat_when_every_frame_differs(figure, scratch):
    peaks = []
    for seconds in (20, 200):
        (scratch / "moving.xml").write_text(moving(seconds * 10, objects=8))
        path = scratch / "moving.wav"
        sadm.convert(scratch / "moving.xml", path, to="st2116", profile="emission-1", force=True)
        peaks.append(peak_megabytes(SADM, "validate", path))
    work = f"validate's memory on ten times the flow ({peaks[0]:.0f} MB, {peaks[1]:.0f} MB)"
    figure(work, peaks[1] / peaks[0], "×", at_most=1.1)
