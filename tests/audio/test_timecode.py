"""Labels and counts, worked out from ST 12-1."""

from fractions import Fraction

import pytest

from sadm import UsageError
from sadm.audio.timecode import Timecode

NTSC, FILM = Fraction(30000, 1001), Fraction(24000, 1001)


@pytest.mark.parametrize(
    ("label", "rate", "count"),
    [
        ("10:00:00:00", 25, 900_000),
        ("23:59:59:24", 25, 2_159_999),
        ("01:00:00:00", NTSC, 108_000),
        ("01:00:00:00", FILM, 86_400),
        ("00:00:59;29", NTSC, 1799),
        ("00:01:00;02", NTSC, 1800),
        ("00:02:00;02", NTSC, 3598),
        ("00:09:59;29", NTSC, 17_981),
        ("00:10:00;00", NTSC, 17_982),
        ("01:00:00;00", NTSC, 107_892),
        ("23:59:59;29", NTSC, 2_589_407),
        ("00:01:00;04", 2 * NTSC, 3600),
        ("01:00:00;00", 2 * NTSC, 215_784),
    ],
)
def test_a_label_and_its_count(label, rate, count):
    code = Timecode.parse(label, Fraction(rate))
    assert (code.frames, code.seconds) == (count, count / Fraction(rate))
    assert str(Timecode.of_frames(count, Fraction(rate), ";" in label)) == label


def test_drop_frame_skips_two_labels_in_nine_minutes_of_ten():
    labels = [
        f"00:{minute:02}:{second:02};{frame:02}"
        for minute in range(12)
        for second in range(60)
        for frame in range(30)
        if second or frame > 1 or minute % 10 == 0
    ]
    for count, label in enumerate(labels):
        if label[6:8] in ("00", "59"):
            assert str(Timecode.of_frames(count, NTSC, True)) == label
            assert Timecode.parse(label, NTSC).frames == count


@pytest.mark.parametrize(
    ("label", "rate", "words"),
    [
        ("00:01:00;01", NTSC, "starts at ;02"),
        ("00:01:00;03", 2 * NTSC, "starts at ;04"),
        ("10:00:00;00", 25, "is drop frame"),
        ("10:00:00;00", FILM, "23.976 frames"),
        ("10:00:00:25", 25, "no timecode"),
        ("24:00:00:00", 25, "no timecode"),
        ("10:00", 25, "not a timecode"),
    ],
)
def test_labels_that_do_not_exist(label, rate, words):
    with pytest.raises(UsageError, match=words):
        Timecode.parse(label, Fraction(rate))


def test_midnight():
    last = Timecode.parse("23:59:59;29", NTSC)
    after = last.after(2 / NTSC)
    assert str(after) == "00:00:00;01"
    assert (after.since(last), last.since(after)) == (2 / NTSC, -2 / NTSC)


@pytest.mark.parametrize(("sample", "frame"), [(1601, 0), (1602, 1), (3202, 1), (3203, 2)])
def test_a_frame_starts_on_its_nearest_sample(sample, frame):
    code = Timecode(Fraction(0), NTSC).at(sample, 48000)
    assert code.frames == frame
    assert (code.into_frame == 0) == (sample in (1602, 3203))


def test_without_a_rate_it_is_a_time_of_day():
    assert str(Timecode(Fraction(72001, 2))) == "10:00:00.50000"
