"""BS.2388 §2.3, §2.4 and §3.5: stems about which little or nothing is known."""

import os
import subprocess

import pytest

import sadm
from tests.support import corpus, tool
from tests.tools.author.support import Master, authored, checked, rows, samples_of, stem

FIVE_ONE = "01 02 03 04 05 06"


@pytest.mark.parametrize(
    ("name", "pack", "channels", "clue"),
    [
        ("mono", "AP_00010001", "03", "channel count"),
        ("stereo", "AP_00010002", "01 02", "channel count"),
        ("5.1", "AP_00010003", FIVE_ONE, "channel mask"),
        ("5.1.4", "AP_00010005", f"{FIVE_ONE} 0d 0f 10 12", "channel mask"),
        ("ambisonics-1", "AP_00040001", "01 02 03 04", "iXML"),
    ],
)
def test_nuendo_files_get_their_layouts_whatever_they_are_called(
    cli, tmp_path, name, pack, channels, clue
):
    source = tmp_path / "take.wav"
    source.write_bytes(corpus(f"wav/nuendo-{name}.wav").read_bytes())
    result = cli("author", source, "-o", tmp_path / "out.wav")
    assert (result.status, result.out) == (0, "")
    assert pack in result.err and clue in result.err
    master = checked(tmp_path / "out.wav")
    assert master.chna == rows(pack, channels)
    assert (master.samples == samples_of(source)).all()


@pytest.mark.parametrize(
    ("pack", "channels"),
    [
        ("AP_00010001", "03"),
        ("AP_00010002", "01 02"),
        ("AP_0001000c", "01 02 03 05 06"),
        ("AP_00010003", FIVE_ONE),
    ],
)
def test_uc3_1_and_uc4_1_one_two_five_and_six_channels(tmp_path, pack, channels):
    master = authored(tmp_path, stem(tmp_path / "a.wav", len(channels.split())))
    assert master.chna == rows(pack, channels)
    assert master.texts("AO_1001", "audioTrackUIDRef") == [row[1] for row in master.chna]
    assert master.adm.find("audioPackFormat") is None  # §3.1: common definitions stay outside


@pytest.mark.parametrize(
    ("layout", "packs"),
    [
        (None, ["AP_00010017"]),
        ("5.1,5.1", ["AP_00010003"] * 2),
        ("stereo", ["AP_00010002"] * 6),
        ("object", [f"AP_0003{number:04x}" for number in range(0x1001, 0x100D)]),
    ],
)
def test_uc3_2_and_uc4_2_twelve_channels(tmp_path, layout, packs):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 12), layout=layout)
    assert master.packs == packs
    assert [row[0] for row in master.chna] == list(range(1, 13))


def test_a_count_without_a_common_pack_takes_the_order_of_the_mask(tmp_path):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 17))
    channels = [f"AC_000100{number:02x}" for number in range(1, 18)]  # §3.5.2
    assert master.texts("AP_00011001", "audioChannelFormatIDRef") == channels
    assert authored(tmp_path, stem(tmp_path / "a.wav", 19)).packs == ["AP_00010001"] * 19


@pytest.mark.parametrize(
    ("mask", "count", "packs", "channels"),
    [
        (0x60F, 6, ["AP_00010003"], FIVE_ONE),
        (0x63F, 8, ["AP_0001000f"], "01 02 03 04 1c 1d 0a 0b"),
        (0x2D63F, 12, ["AP_00010017"], "01 02 03 04 1c 1d 0a 0b 22 23 1e 1f"),
        (0x503F, 8, ["AP_00010004"], f"{FIVE_ONE} 0d 0f"),
        (0x33, 4, ["AP_00011001"], "01 02 05 06"),
        (0x3F, 8, ["AP_00010003", "AP_00010002"], f"{FIVE_ONE} 01 02"),
        (0x3F, 2, ["AP_00010002"], "01 02"),
        (0x80000000, 2, ["AP_00010002"], "01 02"),
    ],
)
def test_the_mask_names_each_channel_and_the_audio_stays_put(
    tmp_path, mask, count, packs, channels
):
    master = authored(tmp_path, stem(tmp_path / "a.wav", count, mask=mask))
    assert master.packs == packs
    assert [row[2][9:11] for row in master.chna] == channels.split()
    assert list(master.samples[0]) == list(range(1, count + 1))


def test_the_back_and_side_channels_are_where_ffmpeg_says(tmp_path):
    levels = "FL=0.1*c0|BL=0.2*c0|SL=0.4*c0|SR=0.8*c0"
    command = ["-i", stem(tmp_path / "a.wav", [1000]), "-af", f"pan=7.1|{levels}"]
    subprocess.run([tool("ffmpeg"), "-v", "error", *command, tmp_path / "b.wav"], check=True)
    found = authored(tmp_path, tmp_path / "b.wav").levels
    assert [found[end] for end in ("01", "1c", "0a", "0b")] == [100, 200, 400, 800]


@pytest.mark.parametrize(
    ("name", "count", "mask", "pack"),
    [
        ("Effects_7.1.2", 10, None, "AP_00010016"),
        ("Effects_5.1", 2, None, "AP_00010002"),
        ("hall ambiX", 16, None, "AP_00040003"),
        ("hall_foa_SN3D", 4, 0x33, "AP_00040001"),
        ("hall_hoa2_N3D", 9, None, "AP_00040012"),
        ("hall_FuMa", 4, None, "AP_00040021"),
        ("walk-binaural", 2, 3, "AP_00050001"),
        ("mix_LtRt", 2, None, "AP_00021002"),
    ],
)
def test_the_file_name_is_a_clue_where_the_count_agrees(tmp_path, name, count, mask, pack):
    assert authored(tmp_path, stem(tmp_path / f"{name}.wav", count, mask=mask)).packs == [pack]


@pytest.mark.parametrize(
    ("form", "names", "pack", "channels"),
    [
        ("mix_{}", "L R C LFE Ls Rs", "AP_00010003", FIVE_ONE),
        ("mix.{}", "l r c lf ls rs", "AP_00010003", FIVE_ONE),
        ("mix_{1:02}_{0}", "L R C LFE Ls Rs", "AP_00010003", FIVE_ONE),
        ("mix - {}", "FL FR FC LFE SL SR", "AP_00010003", FIVE_ONE),
        ("mix ({})", "Left Right", "AP_00010002", "01 02"),
        ("mix_{}", "M+030 M-030 M+000", "AP_0001000a", "01 02 03"),
        ("mix_{}", "L R C LFE Ls Rs Lrs Rrs", "AP_0001000f", "01 02 03 04 0a 0b 1c 1d"),
        ("mix_{}", "L R C LFE Sl Sr Ls Rs", "AP_0001000f", "01 02 03 04 0a 0b 1c 1d"),
        ("mix_{}", "L R C LFE Ls Rs Ltf Rtf Ltr Rtr", "AP_00010005", f"{FIVE_ONE} 0d 0f 10 12"),
        ("mix_{}", "ACN0 ACN1 ACN2 ACN3", "AP_00040001", "01 02 03 04"),
    ],
)
def test_uc3_3_mono_stems_are_placed_by_their_names(tmp_path, form, names, pack, channels):
    stems = [
        stem(tmp_path / f"{form.format(name, number)}.wav", [number])
        for number, name in enumerate(names.split(), 1)
    ]
    master = authored(tmp_path, *sorted(stems))
    assert master.chna == rows(pack, channels)
    assert list(master.samples[0]) == list(range(1, len(stems) + 1))
    assert master["APR_1001"].get("audioProgrammeName") == "mix"


def test_a_folder_of_mono_stems_makes_a_group_of_each_name(cli, tmp_path):
    names = ("reel1_L", "reel1_R", "reel2_L", "reel2_R", "talk_cs", "talk_en", "talk_fr", ".hidden")
    for name in names:
        stem(tmp_path / "stems" / f"{name}.WAV", 1)
    result = cli("author", tmp_path / "stems", "-o", tmp_path / "out.wav")
    assert Master(tmp_path / "out.wav").packs == ["AP_00010002"] * 2 + ["AP_00010001"] * 3
    assert "reel2_R.WAV as M-030" in result.err
    assert "5 groups play together; --separate" in result.err


def test_options_override_each_assumption(cli, tmp_path):
    film, out = stem(tmp_path / "film.wav", 6, mask=0x3F), tmp_path / "out.wav"
    left, pair = stem(tmp_path / "take_L.wav", [7]), stem(tmp_path / "pair.wav", [8, 9])
    layouts = ("--layout", f"{film}=L C R Ls Rs LFE", "--layout", "take_L.wav=mono")
    more = ("--name", "Show", "--language", "de", "--kind", "music", "--start", "10:00:00")
    assert cli("author", film, left, pair, "-o", out, "--separate", *layouts, *more).status == 0
    master = checked(out)
    assert master.packs == ["AP_00010003", "AP_00010001", "AP_00010002"]
    assert [row[2][9:11] for row in master.chna[:6]] == ["01", "03", "02", "05", "06", "04"]
    assert master["APR_1003"].attrib == {
        "audioProgrammeID": "APR_1003",
        "audioProgrammeName": "Show: pair",
        "audioProgrammeLanguage": "deu",
        "start": "10:00:00.00000",
        "end": "10:00:00.01000",
    }
    assert master["ACO_1001"].find("dialogue").attrib == {"nonDialogueContentKind": "1"}


def test_a_named_layout_still_places_stems_by_their_names(cli, tmp_path):
    stems = [stem(tmp_path / f"a_{name}.wav", [n]) for n, name in enumerate("CLR", 1)]
    assert authored(tmp_path, *stems, layout="3.0").levels == {"01": 2, "02": 3, "03": 1}
    result = cli("author", *stems[:2], "--layout", "stereo", "-o", tmp_path / "b.wav")
    assert "warning: the stems' names give C L, which is not stereo" in result.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--layout", "5.2"), "there is no layout '5.2'; give object, or one of mono, stereo"),
        (("--layout", "5.1"), "takes 6 channels, and there are 2 in"),
        (("--layout", "L L"), "names a loudspeaker twice"),
        (("--layout", "b.wav=mono"), "b.wav, which is not one of"),
        (("--layout", "mono", "--layout", "a.wav=mono"), "but not both"),
        (("--language", "english"), '--language: "english" is not allowed; give an ISO 639'),
        (("--kind", "musik"), "(did you mean music?)"),
        (("--start", "noon"), "--start"),
        (("--start", "nan"), "--start"),
        (("--loudness", "23"), "LUFS from -100 to 20"),
        (("--bit-depth", "12"), "give 16, 24 or 32"),
        (("--lossy",), "goes with --profile"),
        (("--plan", "p.toml", "--name", "x"), "do not go with --plan"),
    ],
)
def test_a_wrong_option_is_explained_and_nothing_is_written(cli, tmp_path, options, words):
    result = cli("author", stem(tmp_path / "a.wav", 2), "-o", tmp_path / "out.wav", *options)
    assert result.status == 2
    assert words in result.err
    assert os.listdir(tmp_path) == ["a.wav"]


def test_the_library_returns_the_document_that_it_wrote(tmp_path):
    document = sadm.author(stem(tmp_path / "a <&\x01.wav", 2), tmp_path / "out.wav")
    assert document.programmes[0].name == "a <&"
    assert document.to_bytes() == Master(tmp_path / "out.wav").chunks["axml"]
