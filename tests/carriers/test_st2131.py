import hashlib
import json
import os
import struct

import pytest
from pymediainfo import MediaInfo

import sadm
from sadm import mxf, notices
from sadm.audio import AudioFormat, BytesAudio, pcm
from sadm.mxf import ul
from sadm.wav import Chunk
from tests.mxf.support import (
    TRACKS,
    XML,
    as_02_unwrap,
    bmx,
    edit,
    ffmpeg,
    master,
    packets,
    put,
    read,
    samples_of,
)
from tests.support import corpus, corpus_names, riff_chunks

MASTERS = corpus_names("masters/*.wav")
SAME = ("data", "axml", "chna")


@pytest.fixture
def wrap(tmp_path):
    """Writes a.mxf, and gives the file and the warnings."""

    def convert(source=None, **options):
        with notices.collect() as said:
            sadm.convert(source or master(), tmp_path / "a.mxf", force=True, **options)
        return read(tmp_path / "a.mxf"), " ".join(n.message for n in said if n.kind == "warning")

    return convert


def items(file, *names):
    return [tuple(getattr(label, name) for name in names) for label in file.find(mxf.ADMLabel)]


@pytest.mark.parametrize("name", MASTERS)
def test_a_master_comes_back_the_same(tmp_path, cli, name):
    assert cli("convert", corpus(name), tmp_path / "a.mxf") == (0, "", "")
    assert cli("convert", tmp_path / "a.mxf", tmp_path / "a.wav") == (0, "", "")
    back, expected = riff_chunks(tmp_path / "a.wav"), riff_chunks(corpus(name))
    assert {**back, "JUNK": b""} == {**expected, "JUNK": b""}
    assert read(tmp_path / "a.mxf").imf


@pytest.mark.parametrize("name", MASTERS)
def test_bmx_gives_back_the_master_and_shows_the_label(tmp_path, name):
    sadm.convert(corpus(name), tmp_path / "a.mxf")
    bmx("bmxtranswrap", "-t", "wave", "-o", tmp_path / "a.wav", tmp_path / "a.mxf")
    back, expected = riff_chunks(tmp_path / "a.wav"), riff_chunks(corpus(name))
    assert [back[id] for id in SAME] == [expected[id] for id in SAME]
    assert "ADM(ADM)" in bmx("mxf2raw", "--info", "--mca-detail", "--check-end", tmp_path / "a.mxf")


@pytest.mark.parametrize("name", MASTERS)
def test_asdcplib_gives_back_the_audio(tmp_path, name):
    sadm.convert(corpus(name), tmp_path / "a.mxf")
    back = riff_chunks(as_02_unwrap(tmp_path / "a.mxf", tmp_path / "a.wav"))["data"]
    expected = riff_chunks(corpus(name))["data"]
    frame = read(tmp_path / "a.mxf").tracks[0].format.stride * 2000  # it writes whole 24ths
    assert back == expected + bytes(-len(expected) % frame)


@pytest.mark.parametrize("options", [{"split": [2, 1]}, {"split": "mono", "frame_rate": "29.97"}])
def test_bmx_joins_split_tracks(tmp_path, wrap, options):
    source = master(samples=16016 if "frame_rate" in options else 5760)
    sadm.convert(source, tmp_path / "master.wav")
    wrap(source, **options)
    bmx("bmxtranswrap", "-t", "wave", "-o", tmp_path / "a.wav", tmp_path / "a.mxf")
    back, expected = riff_chunks(tmp_path / "a.wav"), riff_chunks(tmp_path / "master.wav")
    assert [back[id] for id in SAME] == [expected[id] for id in SAME]


@pytest.mark.parametrize("name", ["dolby-atmos", "ear-moving-objects", "toolbox-zero-size"])
@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_ffmpeg_decodes_the_samples_and_mediainfo_finds_the_adm(tmp_path, wrap, name, wrapping):
    wav = corpus(f"masters/{name}.wav")
    wrap(wav, wrapping=wrapping)
    decoded, expected = (
        ffmpeg("-i", tmp_path / "a.mxf", "-f", "s24le", "-"),
        riff_chunks(wav)["data"],
    )
    assert decoded == (expected if wrapping == "clip" else expected.ljust(len(decoded), b"\0"))
    ours, theirs = (
        json.loads(MediaInfo.parse(path, output="JSON"))["media"]["track"][1]["extra"]
        for path in (tmp_path / "a.mxf", wav)
    )
    assert ours["Metadata_Format"].startswith("ADM")
    assert ours["NumberOfObjects"] == theirs["NumberOfObjects"]


def test_the_sets_have_the_standards_own_bytes(tmp_path, wrap):
    wrap(master(chunks=[Chunk("dbmd", b"odd")]))
    found = [(key, value) for _, key, value in packets((tmp_path / "a.mxf").read_bytes())]
    streams = [value for key, value in found if key == "060e2b340101010c0d01050901000000"]
    sets = {key[-4:]: value for key, value in found if key[:28] == "060e2b34025301010d0101010101"}
    assert streams == [XML, b"odd"]
    assert hashlib.sha1(b"odd").digest() in sets["810d"]
    assert sets["8110"].endswith(struct.pack(">HIIII", 16, 2, 4, 10, 11))
    assert "AC_00010003_00".encode("utf-16-be") in sets["810f"]
    assert bytes.fromhex("060e2b340401010d0402021005010000") in sets["4800"]


def test_each_programme_is_labelled_from_the_adm(wrap):
    file, warnings = wrap()
    names = "programme_id", "language", "title", "title_version", "content", "use_class", "symbol"
    assert items(file, *names) == [
        ("APR_1001", "en", "Match", "n/a", "PRM", "FCMP", "ADM"),
        ("APR_1002", None, "Stadium", "n/a", "FX", "ICMP", "ADM"),
    ]
    assert (file.imf, warnings) == (True, "")


@pytest.mark.parametrize(
    ("kinds", "expected"),
    [
        ("2.1", "PRM FCMP"),
        ("2.4", "DV FCMP"),
        ("2.1 1.4", "DV FCMP"),
        ("2.3", "HI FCMP"),
        ("0.3", "ME ICMP"),
        ("0.1 0.2", "ME ICMP"),
        ("0.1", "MX ICMP"),
        ("0.2", "FX ICMP"),
        ("1.1", "DX ICMP"),
        ("1.2", "VO SING"),
        ("1.4", "VI SING"),
        ("1.5", "CM SING"),
        ("0.3 1.1", "PRM FCMP"),
        ("", "PRM FCMP"),
    ],
)
def test_content_and_use_class_follow_the_dialogue_kinds(wrap, kinds, expected):
    refs = contents = ""
    for number, (value, _, kind) in enumerate(kinds.split(), 1001):
        attribute = ["nonDialogue", "dialogue", "mixed"][int(value)]
        refs += f"<audioContentIDRef>ACO_{number}</audioContentIDRef>"
        contents += (
            f'<audioContent audioContentID="ACO_{number}">'
            f'<dialogue {attribute}ContentKind="{kind}">{value}</dialogue></audioContent>'
        )
    programme = f'<audioProgramme audioProgrammeID="APR_1001">{refs}</audioProgramme>'
    file, _ = wrap(
        master(f"<audioFormatExtended>{programme}{contents}</audioFormatExtended>".encode())
    )
    assert items(file, "content", "use_class") == [tuple(expected.split())]


@pytest.mark.parametrize(
    ("code", "tag"),
    [
        ("ger", "de"),
        ("deu", "de"),
        ("tgl", "tl"),
        ("gsw", "gsw"),
        ("heb", "he"),
        ("EN-GB", "en-GB"),
        ("und", None),
    ],
)
def test_languages_become_rfc_5646_tags(wrap, code, tag):
    xml = XML.replace(b'ProgrammeLanguage="eng"', b'ProgrammeLanguage="%b"' % code.encode())
    assert items(wrap(master(xml))[0], "language")[0] == (tag,)


def test_a_programme_without_a_language_takes_that_of_its_speech(wrap):
    xml = XML.replace(b'audioProgrammeLanguage="eng"', b"")
    assert items(wrap(master(xml))[0], "language") == [("en",), (None,)]


def claiming(*profiles):
    claims = "".join(
        f'<profile profileName="{name}" profileVersion="{version}" profileLevel="{level}">'
        f"{text}</profile>"
        for text, name, version, level in profiles
    )
    end = b"</audioFormatExtended>"
    return XML.replace(end, f"<profileList>{claims}</profileList>".encode() + end)


@pytest.mark.parametrize(
    ("profiles", "labels"),
    [
        ([], ["0401010d.04020211.01010000"]),
        ([("Ours", "House", 1, 1)], ["0401010d.04020211.01010000"]),
        ([("ITU-R BS.2168", "x", 1, 0)], ["0401010d.04020211.02010000"]),
        ([("EBU Tech 3393", "Production", 1, 1)], ["04010101.0d020201.01000000"]),
        ([("", "Dolby Atmos Master ADM Profile", "1.1", 0)], ["04010105.0e090101.06010200"]),
        (
            [("ARIB TR-B48", "ARIB ADM Production Profile", "1.0", 2)],
            ["04010101.0d060101.01020100"],
        ),
        (
            [
                ("ARIB TR-B48", "ARIB ADM Completed Program Profile", "1.0", 1),
                ("ARIB TR-B48", "ARIB ADM Emission Profile", "1.0", 2),
            ],
            ["04010101.0d060101.02010100", "04010101.0d060101.03020100"],
        ),
        ([("ARIB TR-B48", "ARIB ADM Emission Profile", "2.0", 1)], ["0401010d.04020211.01010000"]),
        (
            [
                ("ITU-R BS.2168", "x", 1, 2),
                ("Dolby E ADM and S-ADM Profile for emission", "", 1, 1),
            ],
            ["0401010d.04020211.02030000", "04010105.0e090101.06020100"],
        ),
    ],
)
def test_profile_labels_come_from_the_document(wrap, profiles, labels):
    file, _ = wrap(master(claiming(*profiles)))
    assert [ul.dotted(label)[9:] for label in file.find(mxf.ADMMetadata)[0].profiles] == labels


def test_every_item_of_a_label_can_be_given(tmp_path, cli):
    sadm.convert(master(), tmp_path / "a.wav")
    given = "title-version=2", "APR_1002:title=Stade: é=1", "apr_1002:language=fra", "content=ME"
    given += "APR_1001:language=", "use-class=SMPL", "APR_1002:soundfield=ST", "group=MPg"
    options = [word for label in given for word in ("--label", label)]
    options += "--profile-label", "urn:smpte:ul:060e2b34.04010105.0e090101.06010100"
    status, _, err = cli("convert", tmp_path / "a.wav", tmp_path / "a.mxf", *options)
    file = read(tmp_path / "a.mxf")
    (group,) = file.find(mxf.GroupLabel)
    assert items(file, "language", "title", "title_version", "content", "use_class", "symbol") == [
        (None, "Match", "2", "ME", "SMPL", "ADM"),
        ("fr", "Stade: é=1", "2", "ME", "SMPL", "sgST"),
    ]
    assert items(file, "group_link_ids") == [([group.link_id],)] * 2
    assert (group.symbol, ul.dotted(group.dictionary_id)[18:]) == ("ggMPg", "03020320.01000000")
    assert file.find(mxf.ADMMetadata)[0].profiles[0].hex().endswith("06010100")
    assert (status, file.imf, "groups of soundfield groups" in err) == (0, False, True)


def test_labels_that_were_typed_survive_a_rewrap(tmp_path, wrap):
    sadm.convert(master(), tmp_path / "typed.mxf")
    edit(tmp_path / "typed.mxf", put(mxf.ADMLabel, 1, title="Typed", language="cy"))
    file, _ = wrap(tmp_path / "typed.mxf", wrapping="frame")
    assert items(file, "title", "language")[1] == ("Typed", "cy")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"labels": {"APR_1009": {"title": "x"}}}, "programmes are APR_1001, APR_1002"),
        ({"labels": {"*": {"colour": "red"}}}, "no item 'colour'"),
        ({"labels": {"*": {"content": "Main"}}}, "not one of PRM"),
        ({"labels": {"*": {"language": "English"}}}, "not a language tag"),
        ({"profile_labels": ["2168"]}, "not a label"),
        ({"wrapping": "custom"}, "not one of clip, frame"),
        ({"split": [2, 1], "wrapping": "clip"}, "one sound track"),
        ({"alignment_level": 3}, "dBFS"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_left(tmp_path, wrap, options, message):
    with pytest.raises(sadm.UsageError, match=message):
        wrap(**options)
    assert not os.listdir(tmp_path)


def test_split_tracks_each_get_their_rows_and_share_the_chunk(tmp_path, wrap):
    shared = [*TRACKS, TRACKS[2]._replace(uid="ATU_00000004", pack_ref="")]
    file, _ = wrap(master(tracks=shared), split=[2, 1])
    (top,), second = file.descriptors, file.tracks[1].descriptor
    (chna,) = second.find(mxf.ChnaDescriptor)
    assert (chna.channel_count, chna.uid_count) == (1, 2)
    assert [(row.channel_id, row.pack_ref) for row in chna.mappings] == [
        (1, "AP_00010001"),
        (1, None),
    ]
    assert second.find(mxf.ChunkReferences)[0].stream_ids == [10]
    assert (len(top.find(mxf.ChunkDefinition)), len(top.find(mxf.ADMLabel))) == (1, 2)
    with sadm.open(tmp_path / "a.mxf") as source:
        assert (source.tracks(), samples_of(source.audio)) == (shared, samples_of(master().audio))


def test_chna_alone_stays_alone(tmp_path, wrap):
    file, warnings = wrap(master(None))
    assert [type(sub) for sub in file.descriptors[0].sub_descriptors] == [mxf.ChnaDescriptor]
    assert "chna and no XML" in warnings
    with sadm.open(tmp_path / "a.mxf") as source:
        assert (source.tracks(), source.has_document) == (TRACKS, False)


def test_forbidden_chunks_are_not_mapped_and_equal_ones_get_their_own_uuids(wrap):
    chunks = [Chunk(id, b"x") for id in ("JUNK", "ds64", "LIST", "LIST", "b\xe4d ")]
    file, warnings = wrap(master(chunks=chunks))
    found = file.find(mxf.ChunkDefinition)
    assert [chunk.chunk_id for chunk in found] == ["axml", "LIST", "LIST"]
    assert (len({chunk.uuid for chunk in found}), "7-bit" in warnings) == (3, True)
    assert wrap()[0].find(mxf.ChunkDefinition)[0].uuid == found[0].uuid


def test_xml_that_cannot_be_parsed_is_wrapped_without_labels(wrap):
    file, warnings = wrap(master(XML[:-30]))
    assert (file.stream(10), file.find(mxf.Label), file.imf) == (XML[:-30], [], False)
    assert file.find(mxf.ChnaDescriptor) and "without labels" in warnings


def test_lookups_are_taken_out_and_a_mere_mention_is_not(wrap):
    lookup = b"<audioMXFLookUp><trackIDRef>1</trackIDRef></audioMXFLookUp></audioTrackUID>"
    file, warnings = wrap(master(XML.replace(b"</audioTrackUID>", lookup)))
    assert (b"MXFLookUp" in file.stream(10), "3 of them" in warnings) == (False, True)
    assert wrap(master(XML + b"<!-- <audioMXFLookUp/> -->"))[0].stream(10).startswith(XML)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (master(XML + b"\0\0"), "padded"),
        (master(XML.replace(b"UTF-8", b"UTF-16").decode().encode("utf-16")), "not in UTF-8"),
        (master(b"<!-- a -->" + XML), "before the XML declaration"),
        (master(XML + b"<notes/>"), "several root"),
        (master(XML.replace(b"</format>", b"<audioFormatExtended/></format>")), "has 2"),
        (master(tracks=[]), "no row of chna"),
        (master(format=AudioFormat(3, bits=16)), "16 bits"),
        (master(format=AudioFormat(3, 44100)), "44100 Hz"),
        (master(b"<audioFormatExtended/>"), "no audioProgramme"),
    ],
)
def test_what_keeps_it_from_being_an_imf_track_file_is_said(wrap, source, reason):
    file, warnings = wrap(source)
    assert (file.imf, reason in warnings, file.stream(10)) == (False, True, source.xml())


def test_rows_that_the_standard_forbids_are_named(wrap):
    file, warnings = wrap(master(tracks=[*TRACKS, TRACKS[0], TRACKS[0]._replace(channel=7)]))
    assert (file.find(mxf.ChnaDescriptor)[0].uid_count, "2 of the rows" in warnings) == (3, True)


def test_float_audio_is_rounded_with_a_warning(wrap):
    audio = BytesAudio(AudioFormat(3, bits=32, is_float=True), struct.pack("<3f", 0.5, -1, 0))
    file, warnings = wrap(master().replaced(audio, []))
    assert (samples_of(file.audio()).hex(), "float" in warnings) == ("000040000080000000", True)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"wrapping": "frame", "frame_rate": "29.97"}])
def test_past_4_gb_both_ways(tmp_path, options):
    def digest(audio):
        total = hashlib.sha1()
        for block in audio.blocks():
            total.update(block)
        return audio.samples, total.hexdigest()

    piece = master(samples=8008 * 7).audio  # no power of two, so a slip of 4 GB would show
    blocks = lambda: (block for _ in range(8600) for block in piece.blocks())  # noqa: E731
    audio = pcm.Generated(piece.format, piece.samples * 8600, blocks)
    mxf_path, wav_path = tmp_path / "big.mxf", tmp_path / "big.wav"
    try:
        sadm.convert(master().replaced(audio, []), wav_path)
        sadm.convert(wav_path, mxf_path, **options)
        wav_path.unlink()
        assert mxf_path.stat().st_size > 2**32
        sadm.convert(mxf_path, wav_path)
        with sadm.open(wav_path) as back:
            assert (digest(back.audio), back.xml(), back.tracks()) == (digest(audio), XML, TRACKS)
    finally:
        mxf_path.unlink(missing_ok=True)
        wav_path.unlink(missing_ok=True)


def test_a_fault_inside_a_block_is_found_at_its_line(wrap):
    blocks = b'<audioBlockFormat a="1">\n</audioBlockFormat>\n' * 50 + b"<audioBlockFormat a=1/>"
    xml = b"<audioFormatExtended><audioChannelFormat>%b</audioChannelFormat></audioFormatExtended>"
    assert "line 101" in wrap(master(xml % blocks))[1]


@pytest.mark.parametrize(("samples", "is_said"), [(1920, False), (1921, True)])
def test_padding_under_an_emission_document_is_warned_of(wrap, samples, is_said):
    source = master(claiming(("ITU-R BS.2168", "x", 1, 1)), samples=samples)
    assert ("past the ADM's blocks" in wrap(source, wrapping="frame")[1]) == is_said
