"""Frames and bursts against the picture's edit units."""

import pytest

import sadm
from tests.mxf.pictures import film, frames_for


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return film(tmp_path_factory.mktemp("picture") / "video.mxf", "50", 8, (1, 1))


def found(video, out, frames, **options):
    with sadm.notices.collect():
        sadm.embed(frames_for(frames, 4), out, audio=video, channel=1, **options)
    return {one.rule: one.message for one in sadm.validate(out).findings if "picture" in one.rule}


@pytest.mark.parametrize(
    ("code", "frames", "options", "words"),
    [
        ("st2131.picture-start", "50", {"offset": 100}, "starts 100 samples into edit unit 0"),
        ("st2131.picture-start", "50", {"frame_rate": 48}, "80 samples into edit unit 2"),
        ("st2131.picture-duration", "60", {}, "lasts 800 samples"),
    ],
)
def test_fires(video, tmp_path, code, frames, options, words):
    messages = found(video, tmp_path / "out.mxf", frames, **options)
    assert list(messages) == [code] and words in messages[code]


@pytest.mark.parametrize(
    ("frames", "options"), [("50", {"offset": 32}), ("25", {"frame_rate": 25})]
)
def test_a_small_offset_and_two_units_a_frame_are_in_place(video, tmp_path, frames, options):
    assert found(video, tmp_path / "out.mxf", frames, **options) == {}
