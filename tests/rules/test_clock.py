"""Frames against the clocks of carriers other than bursts."""

import struct

import numpy as np
import pytest

import sadm
from sadm import wav
from sadm.carriers.source import FlowSource
from sadm.events import Payload
from tests import samples
from tests.burst.support import write_wav
from tests.rules.emission_examples import frame
from tests.rules.support import clean, fires, only

TRACKS = frame().count("<audioTrack ")


def with_sxml(path, counts, length=5760):
    texts = [frame(index).encode() for index in range(len(counts))]
    table = b"".join(
        struct.pack("<II", len(xml), count) + xml for xml, count in zip(texts, counts, strict=True)
    )
    data = struct.pack("<HQI", 0, len(table) + 4, len(counts)) + table + bytes(4)
    return write_wav(path, np.zeros((length, TRACKS), np.int32), chunks=[wav.Chunk("sxml", data)])


@fires("bs2125.frame-position")
@pytest.mark.parametrize(
    ("counts", "index", "times"),
    [
        ((1922, 1920, 1920), 1, 1),
        ((1920, 1000, 1920), 2, 1),
        ((1000, 2840, 1920), 1, 2),
        ((1921, 1921, 1920), 2, 1),
        ((1920, 1920, 1918), 2, 1),
        ((1920, 1920, 1922), 2, 1),
    ],
)
def test_sxml_counts_against_durations(code, tmp_path, counts, index, times):
    found = only(code, with_sxml(tmp_path / "a.wav", counts))
    assert (found.frame, found.count) == (index, times)


def test_a_count_may_be_rounded_or_end_with_the_audio(tmp_path):
    clean(with_sxml(tmp_path / "a.wav", (1921, 1919, 1920)))
    clean(with_sxml(tmp_path / "b.wav", (1920, 1920, 100), length=3940))


@pytest.mark.parametrize("carrier", ["sxml", "st2127", "st2110-41"])
@pytest.mark.parametrize("flow", ["full", "divided"])
def test_what_is_written_keeps_its_clock(tmp_path, carrier, flow):
    out = tmp_path / {"sxml": "b.wav", "st2127": "b.mxf", "st2110-41": "b.pcap"}[carrier]
    sadm.convert(samples.master(tmp_path / "a.wav"), out, to=carrier, flow=flow, frame_rate="29.97")
    clean(out, select="bs2125")


def test_any_carrier_with_a_clock():
    class Late(FlowSource):
        def events(self):
            return (Payload(frame(n).encode(), at) for n, at in enumerate((0, 1920, 4000)))

    assert "160 samples too late" in only("bs2125.frame-position", Late("x", "memory")).message
