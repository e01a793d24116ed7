"""Flows as the EBU renderer and MediaInfo see them."""

import functools
import json

import numpy as np
import pytest

import sadm
from sadm.adm import AlternativeValueSet
from tests import samples
from tests.renderer import render
from tests.rules.support import findings
from tests.serial.support import SHAPES
from tests.support import corpus, corpus_names, riff_chunks

MASTERS = corpus_names("masters/*.wav")


@pytest.fixture(scope="module")
def returned(tmp_path_factory):
    """Gives the files that a master came back as, one for each flow and time reference."""

    @functools.cache
    def files(name):
        # Most are shorter than a frame at 25 Hz. At 4 kHz their blocks cross frames too.
        with sadm.open(corpus(name)) as source:
            fine = {"to": "sxml", "frame_rate": 4000} if source.audio.samples < 2500 else None
        folder, found = tmp_path_factory.mktemp("returned"), []
        for flow, time in SHAPES:
            for options in filter(None, ({"to": "st2116"}, fine)):
                live, back = folder / "live.wav", folder / f"{flow}-{time}-{options['to']}.wav"
                sadm.convert(corpus(name), live, flow=flow, time=time, force=True, **options)
                sadm.convert(live, back)
                found.append(back)
        return found

    return files


@pytest.mark.parametrize("name", MASTERS)
def test_the_audio_and_the_tracks_come_back(returned, name):
    with sadm.open(corpus(name)) as source:
        data, tracks = riff_chunks(corpus(name))["data"], source.tracks()
    for back in returned(name):
        assert riff_chunks(back)["data"] == data, back.name
        with sadm.open(back) as source:
            assert source.tracks() == tracks, back.name


@pytest.mark.parametrize("name", [name for name in MASTERS if "atmos" not in name])
def test_the_renderer_gives_exactly_the_same(returned, name):
    # Files with the same bytes need rendering only once.
    distinct = {path.read_bytes(): path for path in returned(name)}
    original, *sounds = render([corpus(name), *distinct.values()])
    assert original.any()
    for back, sound in zip(distinct.values(), sounds, strict=True):
        assert np.array_equal(sound, original), back.name


@pytest.mark.parametrize("name", [name for name in MASTERS if "atmos" in name])
def test_what_the_renderer_refuses_has_the_same_blocks(returned, name):
    def blocks(path):
        with sadm.open(path) as source:
            return [
                (block.id, block.rtime, block.duration, block.position, block.interpolation_length)
                for channel in source.document().channel_formats
                for block in channel.blocks
            ]

    original = blocks(corpus(name))
    assert all(blocks(back) == original for back in returned(name))


@pytest.mark.parametrize("name", MASTERS)
def test_flows_break_no_rule_that_their_master_keeps(name):
    before = {finding.rule for finding in findings(corpus(name))}
    with sadm.open(corpus(name)) as source:
        for flow, time in SHAPES:
            frames = list(source.frames(flow=flow, time=time, frame_rate="29.97"))[:24]
            assert [str(one) for one in findings(frames) if one.rule not in before] == []


@pytest.mark.parametrize("options", [{}, {"time": "local"}, {"flow": "mixed"}])
def test_mediainfo_reads_our_frames(tmp_path, options):
    pymediainfo = pytest.importorskip("pymediainfo")
    live = tmp_path / "live.wav"
    sadm.convert(samples.master(tmp_path / "in.wav", 48000), live, to="st2116", **options)
    report = json.loads(pymediainfo.MediaInfo.parse(live, output="JSON"))
    (adm,) = [
        one["extra"] for one in report["media"]["track"] if "Programme" in one.get("extra", ())
    ]
    assert adm["Programme"][0]["Title"] == "Match"
    assert [one["Title"] for one in adm["Object"]] == ["Bed", "Bird"]
    assert adm["NumberOfTrackUIDs"] == "3"


def test_mediainfo_finds_no_value_set_empty(tmp_path):
    pymediainfo = pytest.importorskip("pymediainfo")
    with sadm.open(samples.master(tmp_path / "in.wav", 48000)) as source:
        source.document().objects[0].alternative_value_sets.append(AlternativeValueSet(gain=0.5))
        sadm.convert(source, tmp_path / "live.wav", to="st2116")
        assert b"AVS_1001_0001" in next(source.frames()).to_bytes()
    report = pymediainfo.MediaInfo.parse(tmp_path / "live.wav", output="JSON")
    assert "Programme" in report
    assert "present but empty" not in report
