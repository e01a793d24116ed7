"""What an MXF file holds beside its audio and ADM, and the part of its audio that counts."""

import io
import json

import pytest

import sadm
from sadm import mxf, notices
from sadm.mxf import names, structure, ul
from sadm.support import metadata_value
from sadm.wav import Chunk
from tests.mxf.support import (
    add,
    bmx,
    each,
    edit,
    edited,
    ffmpeg,
    master,
    noise,
    put,
    read,
    samples_of,
    wrapped,
)
from tests.support import corpus, riff_chunks, shared

SAMPLES = samples_of(noise(9600))
FRAME = 1920 * 9
MATERIAL, FILE = 0, 1


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.mxf"


def converted(input, output, **options):
    """All that is said."""
    with notices.collect() as said:
        sadm.convert(input, output, force=True, **options)
    return "\n".join(notice.message for notice in said)


def lasting(package, units):
    return each(
        *(put(k, package, duration=units) for k in (structure.Sequence, structure.SourceClip))
    )


def test_the_roll_out_of_a_file_from_bmx(tmp_path, cli):
    path = shared("cases/files/roll-out.mxf")
    _, out, err = cli("info", path, "--json")
    assert (json.loads(out)["audio"]["samples"], "3,840 samples of roll-out" in err) == (7680, True)
    status, _, err = cli("convert", path, tmp_path / "a.wav")
    assert (status, "3,840 samples of roll-out" in err) == (0, True)
    whole = riff_chunks(corpus("masters/ear-moving-objects.wav"))["data"]
    assert riff_chunks(tmp_path / "a.wav")["data"] == whole[: 7680 * 12]
    ours, as_wav = (cli("validate", one, "--json") for one in (path, tmp_path / "a.wav"))
    assert "3,840 samples of roll-out" in ours.out
    verdicts = (json.loads(told.out)["files"][0] for told in (ours, as_wav))
    codes = [{finding["rule"] for finding in verdict["findings"]} for verdict in verdicts]
    assert codes[0] == {"st2131.timeline", *codes[1]} > {"bs2388.block-overrun"}


def test_bmx_plays_the_same_part_of_the_roll_out_file(tmp_path):
    path = shared("cases/files/roll-out.mxf")
    bmx("bmxtranswrap", "-t", "wave", "--no-rollout", "-o", tmp_path / "a.wav", path)
    with sadm.open(path) as source:
        assert samples_of(source.audio) == riff_chunks(tmp_path / "a.wav")["data"]


@pytest.mark.parametrize("counts_the_origin", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"wrapping": "frame"},
        {"to": "st2116", "wrapping": "frame"},
        {"to": "st2127"},
        {"to": "st2127", "wrapping": "frame"},
    ],
)
def test_pre_charge_and_roll_out_are_left_out(path, options, counts_the_origin):
    sadm.convert(master(samples=9600), path, **options)
    unit = 1 if options else 1920
    origin = put(structure.TimelineTrack, FILE, origin=unit)
    edit(
        path,
        each(origin, lasting(MATERIAL, 2 * unit), lasting(FILE, (2 + counts_the_origin) * unit)),
    )
    with notices.collect() as said, sadm.open(path) as source:
        assert samples_of(source.audio) == SAMPLES[FRAME : 3 * FRAME]
        assert [one.sample for one in source.payloads()] == ([0, 1920] if source.serial else [0])
    assert [(notice.kind, notice.message[:25]) for notice in said] == [
        ("note", "the 1,920 samples before "),
        ("note", "the 3,840 samples of roll"),
    ]


def opened(data):
    with notices.collect() as said, sadm.open(io.BytesIO(data)) as source:
        return samples_of(source.audio), " ".join(notice.message for notice in said)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lasting(FILE, -1), ""),
        (each(lasting(FILE, 0), lasting(MATERIAL, 0)), ""),
        (lasting(FILE, 3), ""),  # the material package plays it all
        (lasting(FILE, 7), "is 3,840 samples longer than its audio"),
        (lasting(MATERIAL, 4), "plays only samples 0 to 7,680"),
        (
            each(lasting(MATERIAL, 3), put(structure.SourceClip, MATERIAL, start=2)),
            "plays only samples 3,840 to 9,600",
        ),
        (put(structure.TimelineTrack, FILE, origin=-1), "1,920 samples after"),
    ],
)
def test_other_timelines_keep_all_the_audio(change, said):
    samples, told = opened(edited(wrapped(noise(9600), edit_rate=25), change))
    assert (samples == SAMPLES, said in told, bool(told)) == (True, True, bool(said))


def test_the_duration_in_an_open_header_cuts_nothing():
    data = edited(wrapped(noise(9600), edit_rate=25), each(lasting(FILE, 2), lasting(MATERIAL, 2)))
    assert opened(data)[0] == SAMPLES[: 2 * FRAME]
    assert opened(data[:14] + b"\x01" + data[15:]) == (SAMPLES, "")


def test_less_than_an_edit_unit_is_no_roll_out():
    at_25 = (put(structure.TimelineTrack, package, edit_rate=25) for package in (MATERIAL, FILE))
    data = edited(wrapped(noise(9599)), each(*at_25, lasting(FILE, 4), lasting(MATERIAL, 4)))
    assert opened(data) == (samples_of(noise(9599)), "")


def described_as(key, container):
    def change(file):
        descriptor = file.tracks[0].descriptor
        descriptor.key, descriptor.container = descriptor.key[:14] + key, ul.parse(container)

    return change


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (described_as(b"\x7b\0", "060e2b34.0401010d.0d010301.021d0101"), "an IAB track file"),
        (described_as(b"\x5e\0", "060e2b34.0401010d.0d010301.02170100"), "sound track (AAC)"),
        (described_as(b"\x7f\x7f", "060e2b34.0401010d.0d010301.02700000"), "non-PCM sound track"),
        (described_as(b"\x42\0", "060e2b34.04010101.0d010301.02010101"), "sound is D-10"),
        (
            put(mxf.WaveDescriptor, coding=ul.parse("060e2b34.04010101.04020202.03021c00")),
            "Dolby E",
        ),
        (put(structure.Preface, containers=[names.ENCRYPTED + b"\1\0"]), "encrypted"),
        (put(structure.ContentStorage, containers=[]), "no essence of its own"),
    ],
)
def test_essence_that_is_not_pcm_is_named(path, cli, change, said):
    path.write_bytes(edited(wrapped(noise(100)), change))
    status, _, err = cli("info", path)
    assert (status != 0, said in err) == (True, True), err


def test_a_file_of_picture_alone_is_named(path, cli):
    ffmpeg("-f", "lavfi", "-i", "testsrc=s=64x48:d=0.08", path)
    assert "only the picture track (MPEG)" in cli("info", path).err


@pytest.mark.parametrize(
    ("rate", "timecode"),
    [("25", "10:00:00:07"), ("30000/1001", "01:11:00;02"), ("60000/1001", "23:50:59;59")],
)
def test_picture_timecode_and_comments_from_ffmpeg_are_named(tmp_path, path, rate, timecode):
    sadm.convert(master(), tmp_path / "live.wav", to="st2116")
    inputs = "-f", "lavfi", "-i", f"testsrc=s=64x48:d=0.12:r={rate}", "-i", tmp_path / "live.wav"
    ffmpeg(*inputs, "-c:a", "pcm_s24le", "-timecode", timecode, "-metadata", "comment_a=b", path)
    held = ["the picture track (MPEG)", "the MXF user comments"]
    with sadm.open(path) as source:
        assert str(source.timecode) == timecode
    assert sorted(sadm.info(path)["unread"]) == sorted(held)
    for output, options in ("b.wav", {}), ("b.mxf", {"to": "st2127"}):
        said = converted(path, tmp_path / output, **options)
        assert [name for name in held if name not in said] == []


def test_the_name_that_ffmpeg_gives_a_package_is_named(tmp_path, path):
    sadm.convert(master(), tmp_path / "live.wav", to="st2116")
    inputs = "-f", "lavfi", "-i", "testsrc=s=64x48:d=0.12:r=25", "-i", tmp_path / "live.wav"
    ffmpeg(*inputs, "-c:a", "pcm_s24le", "-metadata", "material_package_name=Café", path)
    assert "the package name 'Café'" in converted(path, tmp_path / "b.wav")
    assert "left out" not in converted(path, tmp_path / "b.mxf", picture=path, to="st2116")


def test_whatever_else_the_header_describes_is_named(path):
    strange = mxf.Set()
    strange.key = ul.parse("060e2b34.02530101.0d010101.01017f7f")

    def with_tracks(file):
        for kind in ul.DESCRIPTIVE, ul.DATA, ul.parse("060e2b34.04010105.01030203.01000000"):
            sequence = structure.Sequence(data_definition=kind, components=[structure.SourceClip()])
            file.packages[0].tracks.append(structure.TimelineTrack(sequence=sequence))

    sets = strange, mxf.ChannelLabel(symbol="chL"), mxf.SoundfieldLabel(symbol="sgST")
    path.write_bytes(edited(wrapped(noise(10), streams={12: b"x"}), each(add(*sets), with_tracks)))
    assert sadm.info(path)["unread"] == [
        "the data track",
        "the descriptive metadata",
        "a track of an unknown kind",
        "generic stream 12",
        "the MXF channel labels",
        "the MXF group label 'sgST'",
        "the sound's sub-descriptor 060e2b34.02530101.0d010101.01017f7f",
    ]


def test_other_sections_and_payloads_of_st_2127_frames_are_named(tmp_path, path):
    two = corpus("mxf/st2127-imf-bad-two-sadm-sections.mxf")
    assert "--stream 2 would read that" in converted(two, tmp_path / "a.wav")
    with sadm.open(two) as source:
        value = metadata_value.pack(next(source.payloads()).xml) + b"\x05\x02ab"
    with path.open("w+b") as file:
        writer = mxf.Writer(file)
        writer.write_mga(noise(960), [value], edit_rate=50)
        writer.close()
    assert "payloads with tag 0x05" in converted(path, tmp_path / "a.wav")


@pytest.mark.parametrize("first", ["st2131", "st2127"])
def test_typed_labels_are_taken_by_track_files_and_named_elsewhere(tmp_path, path, first):
    sadm.convert(master(), path, to=first)
    assert converted(path, tmp_path / "b.wav") == ""  # they only repeat the ADM
    atmos = "060e2b34.04010105.0e090101.06010100"
    labels = {"APR_1002": {"content": "ME"}}
    converted(master(), path, to=first, labels=labels, profile_labels=[atmos], alignment_level=-18)
    held = "MXF label of APR_1002, the profile label Dolby Atmos master 1.0, the alignment level"
    assert held in converted(path, tmp_path / "b.wav")
    assert held in converted(path, tmp_path / "b.mxf", to="st2116")
    for to in "st2131", "st2127":
        assert converted(path, tmp_path / "b.mxf", to=to, alignment_level=-18) == ""
        assert held in converted(tmp_path / "b.mxf", tmp_path / "b.wav")
        assert converted(path, tmp_path / "b.mxf", to=to).endswith(
            ": the alignment level of -18 dBFS"
        )


def test_a_label_that_was_edited_or_has_lost_its_programme_is_named(tmp_path, path):
    sadm.convert(master(), path)
    edit(path, put(mxf.ADMLabel, programme_id="APR_1009"))
    assert "the MXF label of APR_1009" in converted(path, tmp_path / "b.mxf")


def test_xml_without_adm_travels_on(tmp_path, path):
    sadm.convert(master(None, chunks=[Chunk("axml", b"<isrc/>")]), path, to="st2127")
    with sadm.open(path) as source:
        assert (source.chunks, source.unread) == ([("axml", b"<isrc/>")], [])


def test_mpeg_h_labels_are_those_that_fraunhofer_gave_its_file(tmp_path, path):
    theirs = corpus("mxf/st2127-imf.mxf")
    sadm.convert(theirs, tmp_path / "a.wav", to="sxml")
    sadm.convert(tmp_path / "a.wav", path, to="st2127")
    ours, expected = (read(one).find(mxf.SADMMetadata)[0].profiles for one in (path, theirs))
    assert ours == expected
    assert sadm.info(path)["mxf"]["profiles"] == [f"MPEG-H profile {n} level 1" for n in (1, 2)]


def test_typed_labels_survive_other_audio(tmp_path, path):
    sadm.convert(master(), path, labels={"APR_1002": {"title": "Typed"}})
    sadm.convert(master(), tmp_path / "a.wav")
    assert "label" not in converted(path, tmp_path / "b.mxf", audio=tmp_path / "a.wav")
    assert read(tmp_path / "b.mxf").find(mxf.ADMLabel)[1].title == "Typed"
