"""Timecode in `cut` and `join`."""

from pathlib import Path

import pytest

import sadm
from tests import samples
from tests.carriers.test_timecodes import starting, tags, timecode, warned, with_picture
from tests.support import riff_chunks

STRIDE = 9


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def taken(path, first, end):
    return riff_chunks(path)["data"] == riff_chunks("m.wav")["data"][first * STRIDE : end * STRIDE]


@pytest.mark.parametrize("mark", [";", ":"])
def test_a_picture_file_is_cut_across_dropped_labels(cli, mark):
    with_picture("00:00:59;28", "30000/1001")
    span = "--start", f"00:00:59{mark}29", "--end", f"00:01:00{mark}04"
    done = cli("cut", "picture.mxf", "a.wav", "--to", "axml", *span)
    assert done.status == 0 and "only the sound is cut" in done.err
    assert "--picture" not in done.err
    assert taken("a.wav", 1602, 6406) and timecode("a.wav") == "00:00:59;29"
    sadm.cut("picture.mxf", "b.mxf", start=f"00:01:00{mark}02")
    assert tags("b.mxf")["timecode"] == "00:01:00;02"


def test_a_cut_across_the_midnight_of_drop_frame():
    sadm.convert(samples.master("m.wav"), "a.wav", timecode="23:59:59;28")
    assert warned(sadm.cut, "a.wav", "b.wav", start="00:00:00;01") == ""
    assert taken("b.wav", 4805, 9600) and timecode("b.wav") == "00:00:00;01"


def test_labels_count_on_the_programmes_clock_or_from_zero():
    sadm.cut(starting("10:00:00.00000"), "a.wav", start="10:00:00:01", end="10:00:00:05")
    assert taken("a.wav", 1920, 9600) and "bext" not in riff_chunks("a.wav")
    assert timecode("a.wav") == "10:00:00.04000"
    samples.master("m.wav")
    assert warned(sadm.cut, "m.wav", "b.wav", start=0.01, end="00:00:00:03", frame_rate=30) == ""
    assert taken("b.wav", 480, 4800) and timecode("b.wav") is None


def test_a_cut_inside_a_frame_keeps_its_sample():
    sadm.cut(with_picture("10:00:00:00", "25"), "a.mxf", start="2000S48000")
    assert tags("a.mxf")["timecode"] == "10:00:00:01"
    sadm.cut("a.mxf", "b.wav", start="10:00:00:02", to="axml")
    assert taken("b.wav", 3840, 9600)
    assert tags("b.wav")["time_reference"] == str(36000 * 48000 + 3840)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "00:59:59:29"}, "runs from 01:00:00:00 to 01:00:00:05"),
        ({"end": "01:00:00:06"}, "outside the input"),
        ({"start": "01:00:00;01"}, "is drop frame, and the input's"),
        ({"start": "01:00:00:30"}, "no timecode 01:00:00:30 at 29.97"),
        ({"start": "01:00:00:02", "end": "01:00:00:01"}, "must come after"),
    ],
)
def test_labels_that_the_input_lacks(options, words):
    sadm.convert(samples.master("m.wav"), "a.wav", timecode="01:00:00:00", frame_rate="29.97")
    with pytest.raises(sadm.UsageError, match=words):
        sadm.cut("a.wav", "b.wav", **options)
    assert not Path("b.wav").exists()


def test_join_names_a_timecode_that_does_not_go_on():
    sadm.convert(samples.master("m.wav"), "a.mxf", timecode="10:00:00;00", wrapping="frame")
    sadm.cut("a.mxf", "1.wav", end="10:00:00;02")
    sadm.cut("a.mxf", "2.wav", start="10:00:00;02")
    assert warned(sadm.join, ["1.wav", "2.wav"], "b.wav") == ""
    assert timecode("b.wav") == "10:00:00;00"
    assert "the timecode 10:00:00;00 of 1.wav" in warned(sadm.join, ["2.wav", "1.wav"], "c.wav")
    assert timecode("c.wav") == "10:00:00;02"


def test_an_edit_takes_the_option():
    sadm.cut(samples.master("m.wav"), "a.mxf", start=0.04, to="st2116", timecode="02:00:00;00")
    assert tags("a.mxf")["timecode"] == "02:00:00;00"
    assert sadm.info("a.mxf")["flow"]["frame_rate"] == "30000/1001"
