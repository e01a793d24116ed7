"""BS.2388 §2.1 with §2.2, each file written and then read; §3.4.2; and the examples of §5."""

import pytest

import sadm
from tests.tools.author.support import authored, planned, rows, stem

FIVE_ONE = "01 02 03 04 05 06"


def read(master):
    """(layout, channels) of each sound of the first programme, as the product reads them."""
    sounds = sadm.programmes(master.path)[0].sounds
    return [(sound.layout, [channel for _, channel in sound.tracks]) for sound in sounds]


def channels_read(master):
    with sadm.open(master.path) as source:
        document = source.document()
        return [document[track.uid].find_channel_format() for track in source.tracks()]


def test_uc1_1_and_uc2_1_one_common_group(tmp_path):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 6), layout="5.1", loudness=-23)
    assert master.chna == rows("AP_00010003", FIVE_ONE)  # the table of §3.4.1
    assert sadm.programmes(master.path)[0].loudness == -23
    azimuths = [channel.blocks[0].position.azimuth for channel in channels_read(master)]
    assert azimuths == [30, -30, 0, 0, 110, -110]


def test_uc1_2_and_uc2_2_several_common_groups(tmp_path):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 8), layout="stereo")
    assert master.chna == [row for at in (1, 3, 5, 7) for row in rows("AP_00010002", "01 02", at)]
    assert read(master) == [("stereo_(0+2+0)", [at, at + 1]) for at in (0, 2, 4, 6)]


def test_uc1_3_and_uc2_3_loudspeakers_of_one_s_own(tmp_path):
    stem(tmp_path / "a.wav", 4)
    master = planned(
        tmp_path,
        """
        [bed.dome]
        stem = "a.wav"
        layout = ["R", { name = "Roof", azimuth = 20, elevation = 60 },
                  { name = "Corner", x = -1, y = 0.5 }, { name = "Sub", lfe = true }]
        """,
    )
    channels = ["AC_00010002", "AC_00011001", "AC_00011002", "AC_00011003"]
    assert master.texts("AP_00011001", "audioChannelFormatIDRef") == channels
    assert master.texts("AB_00011001_00000001", "*") == ["Roof", "20.0", "60.0", "1.0"]
    assert master["AC_00011003"].find("frequency").attrib == {"typeDefinition": "lowPass"}
    positions = [tuple(channel.blocks[0].position) for channel in channels_read(master)]
    assert positions[:3] == [(-30, 0, 1), (20, 60, 1), (-1, 0.5, 0)]


@pytest.mark.parametrize(
    ("layout", "pack", "first", "normalization"),
    [("hoa3", "AP_00040003", 0x001, "SN3D"), ("hoa3-n3d", "AP_00040013", 0x101, "N3D")],
)
def test_uc1_4_and_uc2_4_ambisonics(tmp_path, layout, pack, first, normalization):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 16), layout=layout)
    assert [row[2:] for row in master.chna] == [
        (f"AC_0004{first + acn:04x}_00", pack) for acn in range(16)
    ]
    blocks = [channel.blocks[0] for channel in channels_read(master)]
    assert [b.order**2 + b.order + b.degree for b in blocks] == list(range(16))  # ACN
    assert {block.normalization for block in blocks} == {normalization}


def test_fuma_is_in_its_own_order_and_not_the_pack_s(tmp_path):
    master = authored(tmp_path, stem(tmp_path / "a.wav", 9), layout="hoa2-fuma")
    degrees = [channel.blocks[0].degree for channel in channels_read(master)]
    assert degrees == [0, 1, -1, 0, 0, 1, -1, 2, -2]


def test_uc1_5_and_uc2_5_objects_fixed_and_moving(tmp_path):
    stem(tmp_path / "a.wav", 2, rate=100, samples=400)
    master = planned(
        tmp_path,
        """
        [object.fixed]
        stem = "a.wav"
        channels = 1
        position = { x = 0.5, z = 1, width = 0.2, gain = -3 }
        [object.moving]
        stem = "a.wav"
        channels = 2
        path = [{ time = 0, azimuth = 30 }, { time = 1.5, azimuth = -30, elevation = 10 }]
        """,
    )
    assert master.blocks("AC_00031001") == [("00:00:00.00000", "00:00:04.00000", 0.5, 1, 1, False)]
    assert master.blocks("AC_00031002") == [
        ("00:00:00.00000", "00:00:00.00000", 30, 0, 1, False),
        ("00:00:00.00000", "00:00:01.50000", -30, 10, 1, False),
        ("00:00:01.50000", "00:00:02.50000", -30, 10, 1, False),
    ]
    fixed, moving = channels_read(master)
    assert (fixed.blocks[0].cartesian, fixed.blocks[0].width, fixed.blocks[0].gain_db) == (
        1,
        0.2,
        -3,
    )
    assert [block.duration for block in moving.blocks] == [0, 1.5, 2.5]


def test_uc1_6_and_uc2_6_all_five_types_in_one_file(tmp_path):
    for name, count in {"bed": 6, "hall": 4, "ears": 2, "pair": 2, "voice": 1}.items():
        stem(tmp_path / f"{name}.wav", [len(name) + count] * count)
    master = planned(
        tmp_path,
        """
        object.voice = { stem = "voice.wav" }
        bed.bed = { stem = "bed.wav" }
        bed.hall = { stem = "hall.wav", layout = "hoa1" }
        bed.ears = { stem = "ears.wav", layout = "binaural" }
        bed.pair = { stem = "pair.wav", layout = "mid-side" }
        """,
    )
    assert master.packs == [
        "AP_00010003",
        "AP_00040001",
        "AP_00050001",
        "AP_00021002",
        "AP_00031001",
    ]
    assert list(master.samples[0]) == [9] * 6 + [8] * 4 + [6] * 5
    types = ["DirectSpeakers"] * 6 + ["HOA"] * 4 + ["Binaural"] * 2 + ["Matrix"] * 2 + ["Objects"]
    assert [channel.type for channel in channels_read(master)] == types


def test_3_4_2_a_matrix_on_the_tracks_of_a_bed(tmp_path):
    stem(tmp_path / "a.wav", 6)
    master = planned(
        tmp_path,
        """
        bed.surround = { stem = "a.wav", layout = 5.1 }
        bed.folded = { stem = "a.wav", layout = 5.1, downmix = "fold" }
        [downmix.fold]
        from = "5.1"
        to = "stereo"
        gains.L = { L = 0, C = { linear = 0.7 }, Ls = 0 }
        gains.R = { R = 0, C = { linear = 0.7 }, Rs = 0 }
        """,
    )
    assert master.samples.shape[1] == 6
    assert sorted((row[3], row[0]) for row in master.chna) == [
        (pack, track) for pack in ("AP_00010003", "AP_00021001") for track in range(1, 7)
    ]
    assert master.texts("AP_00021001", "*") == [
        *("AC_00021001", "AC_00021002"),
        *("AP_00010003", "AP_00010002"),
    ]
    right = master["AB_00021002_00000001"]
    assert right.findtext("outputChannelFormatIDRef") == "AC_00010002"
    assert [(node.text, node.attrib) for node in right.iter("coefficient")] == [
        ("AC_00010002", {"gain": "1.0"}),
        ("AC_00010003", {"gain": "0.7"}),
        ("AC_00010006", {"gain": "1.0"}),
    ]


def test_5_1_surround_and_stereo(tmp_path):
    source = stem(tmp_path / "a.wav", 8)
    plan = """
        bed."5.1_mix" = { stem = "a.wav", channels = [1, 2, 3, 4, 5, 6], layout = "5.1" }
        bed.stereo_mix = { stem = "a.wav", channels = [7, 8], layout = "stereo" }
        programme."Complete+International" = {}
        """
    for master in authored(tmp_path, source, layout="5.1,stereo"), planned(tmp_path, plan):
        assert master.chna == rows("AP_00010003", FIVE_ONE) + rows("AP_00010002", "01 02", 7)
        assert master.texts("AO_1002", "*") == ["AP_00010002", "ATU_00000007", "ATU_00000008"]
        assert master.texts("APR_1001", "*") == ["ACO_1001", "ACO_1002"]
        assert master.texts("ACO_1002", "*") == ["AO_1002"]
    assert master["APR_1001"].get("audioProgrammeName") == "Complete+International"


def test_5_2_two_objects_share_a_track_over_a_bed(tmp_path):
    stem(tmp_path / "music.wav", 2, rate=10, samples=12000)
    stem(tmp_path / "objects.wav", 1, rate=10, samples=12000)
    master = planned(
        tmp_path,
        """
        bed.StereoBed = { stem = "music.wav", kind = "music", loudness = -29 }
        [object.ObjectNarration]
        stem = "objects.wav"
        start = "01:00"
        end = "06:00"
        position = { elevation = -10 }
        kind = "voice-over"
        loudness = -21
        [object.ObjectEffects]
        stem = "objects.wav"
        start = 00:08:00
        end = 00:17:00
        path = [
            { time = "11:00", azimuth = -22.5, elevation = 5 },
            { time = "14:00", azimuth = 0 },
            { time = "17:00", azimuth = 22.5 },
        ]
        kind = "effects"
        loudness = -25
        """,
    )
    assert master.chna == [
        *rows("AP_00010002", "01 02"),
        (3, "ATU_00000003", "AC_00031001_00", "AP_00031001"),
        (3, "ATU_00000004", "AC_00031002_00", "AP_00031002"),
    ]
    assert master.blocks("AC_00031001") == [("00:00:00.00000", "00:05:00.00000", 0, -10, 1, False)]
    assert master.blocks("AC_00031002") == [
        ("00:00:00.00000", "00:03:00.00000", -22.5, 5, 1, False),
        ("00:03:00.00000", "00:03:00.00000", 0, 5, 1, False),
        ("00:06:00.00000", "00:03:00.00000", 22.5, 5, 1, False),
    ]
    times = [(master[id].get("start"), master[id].get("duration")) for id in ("AO_1002", "AO_1003")]
    assert times == [("00:01:00.00000", "00:05:00.00000"), ("00:08:00.00000", "00:09:00.00000")]
    assert [(node.text, node.attrib) for node in master.adm.iter("dialogue")] == [
        ("0", {"nonDialogueContentKind": "1"}),
        ("1", {"dialogueContentKind": "2"}),
        ("0", {"nonDialogueContentKind": "2"}),
    ]
    assert [float(node.text) for node in master.adm.iter("integratedLoudness")] == [-29, -21, -25]


def test_5_3_1_two_mixes_of_the_same_tracks(tmp_path):
    stem(tmp_path / "effects.wav", 1)
    stem(tmp_path / "dialogue.wav", 1)
    master = planned(
        tmp_path,
        """
        object.effects = { stem = "effects.wav" }
        object.dialogue = { stem = "dialogue.wav" }
        object.softer = { stem = "effects.wav", gain = { linear = 0.5 } }
        object.louder = { stem = "dialogue.wav", gain = { linear = 2 } }
        programme.Default.include = ["effects", "dialogue"]
        programme.Dia-boost.include = ["softer", "louder"]
        """,
    )
    assert len(master.chna) == master.samples.shape[1] == 2
    assert master.texts("AO_1001", "*") == ["AP_00031001", "ATU_00000001"]
    assert master.texts("AO_1003", "*") == ["AP_00031001", "ATU_00000001", "0.5"]
    assert master.texts("AO_1004", "*") == ["AP_00031002", "ATU_00000002", "2.0"]
    mixes = [[(t.channel, t.gain) for t in one.select()] for one in sadm.programmes(master.path)]
    assert mixes == [[(0, 1), (1, 1)], [(0, 0.5), (1, 2)]]


def test_5_3_2_gains_that_change_with_time(tmp_path):
    stem(tmp_path / "a.wav", 3, rate=10, samples=1000)
    master = planned(
        tmp_path,
        """
        [object]
        a1 = { stem = "a.wav", channels = 3, end = 50 }
        a2 = { stem = "a.wav", channels = 3, start = 50, end = 70 }
        a3 = { stem = "a.wav", channels = 3, start = 70 }
        b1 = { stem = "a.wav", channels = 3, end = 50 }
        b2 = { stem = "a.wav", channels = 3, start = 50, end = 70, gain = { linear = 0.6 } }
        b3 = { stem = "a.wav", channels = 3, start = 70 }
        english = { stem = "a.wav", channels = 1, language = "en" }
        german = { stem = "a.wav", channels = 2, language = "de" }
        [group]
        a.of = ["a1", "a2", "a3"]
        b.of = ["b1", "b2", "b3"]
        [programme]
        English.include = ["a", "english"]
        German.include = ["b", "german"]
        """,
    )
    uids = [(int(row[1][4:]), row[0]) for row in master.chna]
    assert sorted(uids) == [(1, 3), (2, 3), (3, 3), (4, 1), (5, 2)]  # as in Figure 16
    german = sadm.programmes(master.path)[1]
    assert german.language == "deu"
    assert [(t.uid[-1], t.start, t.duration, t.gain) for t in german.select()] == [
        ("1", 0, 50, 1),
        ("2", 50, 20, 0.6),
        ("3", 70, 30, 1),
        ("5", 0, None, 1),
    ]
