"""What bmx and asdcplib confirm of our files, by a reader that needs neither."""

import pytest

import sadm
from tests import samples
from tests.mxf.plain import MATERIAL, SOURCE, Plain
from tests.mxf.support import elements, master
from tests.support import corpus, corpus_names, riff_chunks, shared


def assert_same(mxf, wav, ids=("data", "axml", "chna")):
    back, expected = Plain(mxf).chunks(), riff_chunks(wav)
    used = int.from_bytes(expected["chna"][2:4], "little")
    expected["chna"] = expected["chna"][: 4 + 40 * used]
    assert [back[id] for id in ids] == [expected[id] for id in ids]


@pytest.mark.parametrize(
    ("name", "origin"), [("imf-atmos", "dolby-atmos"), ("split-tracks", "bmx-two-stereo")]
)
def test_the_reader_finds_the_masters_in_files_from_bmx(name, origin):
    assert_same(path := corpus(f"mxf/st2131-{name}.mxf"), corpus(f"masters/{origin}.wav"))
    assert "ADM" in Plain(path).symbols()


def test_the_reader_leaves_out_the_roll_out_that_bmx_wrote():
    whole = riff_chunks(corpus("masters/ear-moving-objects.wav"))["data"]
    assert Plain(shared("cases/files/roll-out.mxf")).chunks()["data"] == whole[: 7680 * 12]


@pytest.mark.parametrize("name", corpus_names("masters/*.wav"))
def test_a_track_file_gives_back_its_master(tmp_path, name):
    sadm.convert(corpus(name), path := tmp_path / "a.mxf")
    assert_same(path, corpus(name))
    assert "ADM" in Plain(path).symbols()
    assert len(Plain(path).essence()) == 1  # asdcplib reads only a clip


@pytest.mark.parametrize("options", [{"split": [2, 1]}, {"split": "mono", "frame_rate": "29.97"}])
def test_split_tracks_join(tmp_path, options):
    source = master(samples=16016 if "frame_rate" in options else 5760)
    sadm.convert(source, tmp_path / "a.wav")
    sadm.convert(source, tmp_path / "a.mxf", **options)
    assert_same(tmp_path / "a.mxf", tmp_path / "a.wav")


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_st2127_has_its_labels_and_its_essence_on_the_track(tmp_path, wrapping):
    sadm.convert(master(), path := tmp_path / "a.mxf", to="st2127", wrapping=wrapping)
    assert Plain(path).symbols() == ["MGASf"] * 2
    assert Plain(path).essence() == [value for *_, value in elements(path.read_bytes())] != []


@pytest.mark.parametrize(
    "options", [*({"wrapping": "frame", "to": to} for to in ("st2131", "st2127", "st2116")), {}]
)
def test_both_packages_have_the_timecode(tmp_path, options):
    wav, path = samples.master(tmp_path / "m.wav"), tmp_path / "a.mxf"
    sadm.convert(wav, path, timecode="01:11:00;02", **options)
    count = 107_892 + 17_982 + 1_800
    assert Plain(path).timecodes() == dict.fromkeys((MATERIAL, SOURCE), (count, 30, 1))
    if not options:
        assert_same(path, wav)
