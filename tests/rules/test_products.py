"""Whatever is written from a conforming master passes, in every carrier and flow."""

import itertools

import pytest

import sadm
from sadm import wav
from sadm.audio import BytesAudio
from tests.rules.emission_examples import document, edit, write_master
from tests.rules.support import clean
from tests.support import riff_chunks

DOCUMENTS = [("axml", ".wav"), ("bxml", ".wav"), ("st2131", ".mxf"), ("xml", ".xml")]
FLOWS = [
    ("sxml", ".wav"),
    ("st2116", ".wav"),
    ("st2116", ".mxf"),
    ("st2127", ".mxf"),
    ("st2110-31", ".pcap"),
    ("st2110-41", ".pcap"),
    ("frames", ""),
]


def master(path, samples=14400, cartesian=False):
    """Every feature of the profile, with blocks that end inside frames."""
    xml = edit(
        document(cartesian),
        'duration="00:00:00.00500"', 'duration="00:00:00.10100"',
        'rtime="00:00:00.00500" duration="00:00:00.03500"',
        f'rtime="00:00:00.10100" duration="00:00:00.{samples - 4848:05}S48000"',
    ).replace("00:00:00.04000", f"00:00:00.{samples:05}S48000")  # fmt: skip
    return write_master(path, xml, samples)


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = master(tmp_path_factory.mktemp("master") / "master.wav")
    clean(path, profile="emission-1")
    return path


def meets_level_1(path):
    clean(path)
    assert sadm.validate(path).meets == "emission-1"


@pytest.mark.parametrize(("carrier", "suffix"), DOCUMENTS)
def test_a_document_in_every_carrier(source, tmp_path, carrier, suffix):
    sadm.convert(source, tmp_path / f"out{suffix}", to=carrier)
    meets_level_1(tmp_path / f"out{suffix}")


@pytest.mark.parametrize(("carrier", "suffix"), FLOWS)
@pytest.mark.parametrize("rate", ["25", "29.97"])
def test_an_emission_flow_in_every_carrier_and_back(source, tmp_path, carrier, suffix, rate):
    out = tmp_path / f"out{suffix}"
    sadm.convert(source, out, to=carrier, profile="emission-1", frame_rate=rate)
    meets_level_1(out)
    back = tmp_path / ("back.xml" if carrier in ("frames", "st2110-41") else "back.wav")
    sadm.convert(out, back)
    meets_level_1(back)


@pytest.mark.parametrize(("carrier", "suffix"), FLOWS)
@pytest.mark.parametrize(
    ("flow", "time"),
    list(itertools.product(["full", "intermediate", "mixed", "divided"], ["total", "local"])),
)
def test_every_flow_in_every_carrier(source, tmp_path, carrier, suffix, flow, time):
    out = tmp_path / f"out{suffix}"
    sadm.convert(source, out, to=carrier, flow=flow, time=time)
    clean(out)


@pytest.mark.parametrize("carrier", ["st2131", "st2127"])
def test_frame_wrapping_which_pads_the_audio(source, tmp_path, carrier):
    options = {"profile": "emission-1"} if carrier == "st2127" else {}
    sadm.convert(source, tmp_path / "out.mxf", to=carrier, wrapping="frame", **options)
    meets_level_1(tmp_path / "out.mxf")
    sadm.convert(tmp_path / "out.mxf", tmp_path / "back.wav")
    meets_level_1(tmp_path / "back.wav")
    assert riff_chunks(tmp_path / "back.wav")["data"] == riff_chunks(source)["data"]


@pytest.mark.parametrize("split", [None, "mono"])
def test_sound_past_the_blocks_is_not_taken_for_padding(source, tmp_path, split):
    with sadm.open(source) as opened:
        format = opened.audio.format
    data = bytes(14500 * format.stride - 1) + b"\1"
    with (tmp_path / "longer.wav").open("w+b") as file:
        wav.write(file, BytesAudio(format, data))
    options = {"wrapping": "frame", "split": split, "frame_rate": "29.97"}
    sadm.convert(source, tmp_path / "out.mxf", audio=tmp_path / "longer.wav", **options)
    sadm.convert(tmp_path / "out.mxf", tmp_path / "back.wav")
    assert riff_chunks(tmp_path / "back.wav")["data"].startswith(data)
    assert {one.rule for one in sadm.validate(tmp_path / "out.mxf").errors} == {
        "bs2168.block-coverage"
    }


@pytest.mark.parametrize(("carrier", "suffix"), DOCUMENTS + FLOWS)
@pytest.mark.parametrize("samples", [7680 + 1, 7680 + 239])
def test_audio_that_ends_just_after_a_frame(tmp_path, carrier, suffix, samples):
    options = {"profile": "emission-1"} if (carrier, suffix) in FLOWS else {}
    source = master(tmp_path / "master.wav", samples, cartesian=True)
    sadm.convert(source, tmp_path / f"out{suffix}", to=carrier, **options)
    meets_level_1(tmp_path / f"out{suffix}")
