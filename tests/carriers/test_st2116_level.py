"""The level that a master's bursts are given, when none is asked for."""

import random
from fractions import Fraction

import pytest

import sadm
from sadm import adm, notices
from sadm.audio import AudioFormat, BytesAudio
from sadm.carriers.source import DocumentSource
from tests import samples


@pytest.mark.parametrize(("blocks", "level"), [(1, "AX1"), (400, "AX2")])
def test_a_late_frame_can_decide_it(tmp_path, blocks, level):
    made, noise = samples.document(seconds=3), random.Random(1)
    step = Fraction(1, 25 * blocks)
    made.channel_formats[0].blocks.extend(
        adm.Block(
            rtime=3 + n * step, duration=step, position=adm.Polar(noise.random(), noise.random())
        )
        for n in range(blocks + 1)
    )
    audio = BytesAudio(AudioFormat(3), bytes(9 * (76 * 1920 - 1)))
    source = DocumentSource("axml", "memory", document=made, audio=audio)
    with notices.collect() as said:
        sadm.convert(source, tmp_path / "chosen.wav", to="st2116")
    assert sorted(
        notice.message
        for notice in said
        if "level" in notice.message or "left out" in notice.message
    ) == [
        "1 audioBlockFormats that start after the audio ends are left out",
        f"the bursts are at level {level}, the smallest that holds every frame",
    ]
    sadm.convert(source, tmp_path / "asked.wav", to="st2116", level=level)
    assert (tmp_path / "chosen.wav").read_bytes() == (tmp_path / "asked.wav").read_bytes()
