"""BS.2076 and BS.2388 on whole files: chna, the audio, the WAV form, and the corpus."""

# ruff: noqa: E501 (a case is a row)

import struct

import pytest

import sadm
from tests.adm.support import EVERYTHING, edited
from tests.rules.support import clean, codes, fires, only
from tests.support import corpus, corpus_names

ROWS = [
    (1, "ATU_00000001", "AT_00010001_01", "AP_00010002"),
    (2, "ATU_00000002", "AC_00010002_00", "AP_00010002"),
    (3, "ATU_00000003", "AC_00031001_00", "AP_00031001"),
    (4, "ATU_00000004", "AC_00031002_00", "AP_00031002"),
]
EXTENSION = struct.pack("<HHI", 22, 16, 0) + bytes.fromhex("0100000000001000800000aa00389b71")


def chna(rows=ROWS, counts=None):
    entries = [struct.pack("<H12s14s11sx", row[0], *map(str.encode, row[1:])) for row in rows]
    return struct.pack("<HH", *counts or (len({row[0] for row in rows}), len(rows))) + b"".join(
        entries
    )


def last(*row):
    return chna([*ROWS[:3], row])


def fmt(tag=1, channels=4, rate=None, block=None, bits=16):
    block = block or channels * bits // 8
    return struct.pack("<HHIIHH", tag, channels, 48000, rate or 48000 * block, block, bits)


def own_codes(subject):
    return [code for code in codes(subject) if code.startswith(("bs2076", "bs2388"))]


@pytest.fixture
def master(tmp_path):
    """Half a second of four channels, written without the product."""

    def write(chna=chna(), xml=EVERYTHING.encode(), fmt=fmt(), samples=24000, more=(), tail=b""):  # noqa: B008
        audio = bytes(samples * struct.unpack_from("<H", fmt, 12)[0])
        chunks = [(b"fmt ", fmt), (b"chna", chna), (b"axml", xml), *more, (b"data", audio)]
        body = b"".join(
            struct.pack("<4sI", id, len(data)) + data + bytes(len(data) % 2)
            for id, data in chunks
            if data is not None
        )
        path = tmp_path / "master.wav"
        path.write_bytes(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WAVE" + body + tail)
        return path

    return write


SHORTER = ("10:00:00.24000S48000", "10:00:00.40000")
NO_END = (' end="10:00:00.24000S48000"', "")
SECOND_PROGRAMME = (
    '<audioProgramme audioProgrammeID="APR_1002" audioProgrammeName="Long">'
    "<audioContentIDRef>ACO_1001</audioContentIDRef></audioProgramme><profileList>"
)
SHARED = {"chna": last(3, *ROWS[3][1:]), "fmt": fmt(channels=3)}
FAULTS = [
    ("bs2076.chna-missing", {"chna": None}),
    ("bs2076.chna-missing", {"chna": chna([])}),
    ("bs2076.chna-form", {"chna": b"\0\0"}),
    ("bs2076.chna-form", {"chna": chna(counts=(4, 5))}),
    ("bs2076.chna-form", {"chna": chna(counts=(3, 4))}),
    ("bs2076.chna-form", {"chna": chna() + bytes(6)}),
    ("bs2076.chna-form", {"chna": last(4, "ATU_00000004", "AC_00031002", "AP_00031002")}),
    ("bs2076.chna-form", {"chna": last(4, "ATU_00000004", "AS_00031002", "AP_00031002")}),
    ("bs2076.chna-form", {"chna": last(4, "ATU_00000004", "AC_00031002_00", "stereo")}),
    ("bs2076.chna-form", {"chna": chna([*ROWS, (4, "ATU_00000000", *ROWS[3][2:])])}),
    ("bs2076.chna-track", {"chna": last(5, *ROWS[3][1:])}),
    ("bs2076.chna-duplicate", {"chna": chna([*ROWS, ROWS[3]])}),
    ("bs2076.chna-dangling", {"chna": last(4, "ATU_00000004", "AC_00031009_00", "AP_00031002")}),
    ("bs2076.chna-dangling", {"chna": chna([(1, *ROWS[2][1:3], "")]), "xml": None, "fmt": fmt(channels=1)}),
    ("bs2076.chna-mismatch", {"chna": chna([(1, "ATU_00000001", *ROWS[1][2:]), *ROWS[1:]])}),
    ("bs2076.chna-uid", {"chna": chna(ROWS[:3]), "fmt": fmt(channels=3)}),
    ("bs2076.uid-pack", {"chna": last(4, "ATU_00000004", "AC_00031001_00", "AP_00031002")}),
    ("bs2076.object-tracks", {"chna": chna(ROWS[:1]), "xml": None, "fmt": fmt(channels=1)}),
    ("bs2076.uid-audio", {"fmt": fmt(bits=24)}),
    ("bs2076.uid-audio", {"xml": edited('sampleRate="48000"', 'sampleRate="44100"')}),
    ("bs2388.track-shared", SHARED),
    ("bs2388.track-undescribed", {"fmt": fmt(channels=5)}),
    ("bs2388.programme-length", {"xml": edited(*SHORTER)}),
    ("bs2388.programme-length", {"samples": 24003}),
    ("bs2388.object-overrun", {"xml": edited("00:00:00.50000", "00:00:00.50004")}),
    ("bs2388.block-overrun", {"xml": edited(".14400S48000", ".14403S48000")}),
    ("bs2388.fmt-tag", {"fmt": fmt(0xFFFE) + EXTENSION}),
    ("bs2388.fmt-tag", {"fmt": fmt(3, bits=32), "xml": edited('"16"', '"32"')}),
    ("bs2388.fmt-fields", {"fmt": fmt(rate=48000)}),
    ("bs2388.fmt-fields", {"fmt": fmt(block=16)}),
    ("bs2388.riff-form", {"more": [(b"chna", chna())]}),
    ("bs2388.riff-form", {"tail": b"TAG" + bytes(125)}),
]  # fmt: skip


@pytest.mark.parametrize(("code", "changes"), FAULTS)
def test_one_fault_gives_one_finding(master, code, changes):
    only(code, master(**changes))


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"chna": chna() + bytes(80)},
        {"chna": chna(ROWS[:2]), "xml": None, "fmt": fmt(channels=2)},
        {"xml": edited('<audioTrackUID UID="ATU_00000004"/>', "")},
        {"xml": edited(*SHORTER, "<profileList>", SECOND_PROGRAMME)},
        {"samples": 24001},
        {"fmt": fmt(0)},
        {
            **SHARED,
            "samples": 48000,
            "xml": edited(
                *NO_END,
                'interact="1"',
                'interact="1" duration="00:00:00.50000"',
                'Name="Away"',
                'Name="Away" start="00:00:00.50000"',
            ),
        },
    ],
    ids=["plain", "spare", "chna alone", "uid in chna", "versions", "rounding", "tag 0", "in turn"],
)
def test_what_the_standards_allow(master, changes):
    clean(master(**changes))


@fires("bs2076.ref-dangling")
def test_a_uid_in_neither_the_xml_nor_chna(master, code):
    xml = edited('<audioTrackUID UID="ATU_00000004"/>', "")
    only(code, master(chna(ROWS[:3]), xml, fmt(channels=3)))


@pytest.mark.parametrize("flow", ["full", "intermediate", "mixed", "divided"])
@pytest.mark.parametrize("time", ["total", "local"])
def test_the_frames_of_a_clean_document_are_clean(master, flow, time):
    with sadm.open(master()) as source:
        frames = [frame.to_bytes() for frame in source.frames(flow=flow, time=time)]
    assert own_codes(frames) == []


# Each was read against the file and the clause. Files that are not here have no such finding.
EXPECTED = {
    "masters/dolby-atmos.wav": "stream-target",
    "masters/ear-moving-objects.wav": "time-decimals track-shared",
    "masters/pro-tools-atmos.wav": "interpolation-length stream-target",
    "masters/toolbox-channel-routing.wav": "id-match time-decimals",
    "masters/toolbox-diffuse.wav": "id-match time-decimals",
    "masters/toolbox-hoa-routing.wav": "id-match",
    "masters/toolbox-hoa-timing-on-object.wav": "id-match time-decimals",
    "masters/toolbox-interpolation-length.wav": "id-match time-decimals",
    "masters/toolbox-object-delay.wav": "id-match time-decimals",
    "masters/toolbox-silent-before-after-ds.wav": "block-start",
    "masters/toolbox-silent-before-after.wav": "block-start id-match",
    "masters/toolbox-timing-on-object.wav": "id-match",
    "masters/toolbox-zero-size.wav": "block-start id-match time-decimals",
    "xml/libadm/audio_block_format_objects.xml": "block-times divergence-system version-too-old",
    "xml/libadm/audio_content.xml": "required version-too-old",
    "xml/libadm/audio_programme.xml": "required version-too-old",
    "xml/libadm/audio_track_uid_channel_format_reference.xml": "required stream-tracks uid-pack version-too-old",
    "xml/libadm/labels.xml": "group-label label-language required version-too-old",
    "xml/libadm/loudness_metadata.xml": "required",
    "xml/libadm/mixed_objects_and_structures.xml": "required version-too-old",
    "xml/libadm/object_attributes.xml": "version-too-old",
    "xml/libadm/objects_silent_track_ref.xml": "object-tracks",
    "xml/libadm/objects_with_position_offset.xml": "version-too-old",
    "xml/libadm/optional_defaults.xml": "block-times divergence-system version-too-old",
    "xml/libadm/partially_specified_cartesian.xml": "block-start",
    "xml/libadm/partially_specified_spherical.xml": "block-start",
    "xml/libadm/profile_list.xml": "version-too-old",
    "xml/libadm/simple_object.xml": "required",
    "xml/libadm/simple_object_short_structure.xml": "required version-too-old",
    "xml/libadm/simple_scene_default.xml": "block-times",
    "xml/libadm/simple_scene_itu.xml": "block-times divergence-system version-too-old",
    "xml/libadm/specified_HOA_block.xml": "version-too-old",
    "xml/libadm/specified_cartesian_speaker.xml": "block-start version-too-old",
    "xml/libadm/specified_headphone_virtualise.xml": "version-too-old",
    "xml/libadm/specified_spherical_speaker.xml": "block-start version-too-old",
    "xml/libadm/time_format.xml": "block-start required time-form",
    "xml/libadm/time_format_sadm.xml": "required serial-attribute time-form",
    "xml/libadm/total_time_reference.xml": "block-start",
    "wav/24bit-missing-padding.wav": "riff-form",
    "mxf/st2131-frame-wrapped.mxf": "block-overrun time-decimals track-shared",
    "mxf/st2131-imf-atmos.mxf": "stream-target",
}


@pytest.mark.parametrize(
    "name",
    [
        name
        for pattern in ("masters/*", "xml/**/*.xml", "wav/*", "mxf/*", "pcm/*", "captures/*.pcap")
        for name in corpus_names(pattern)
    ],
)
def test_the_corpus(name):
    slugs = {code.partition(".")[2] for code in own_codes(corpus(name))}
    assert slugs == set(EXPECTED.get(name, "").split())
