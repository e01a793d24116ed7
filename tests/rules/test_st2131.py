import pytest

import sadm
from sadm import mxf, notices
from sadm.audio import AudioFormat
from sadm.mxf import klv, structure, ul
from sadm.wav import Chunk, xml_chunks
from tests.mxf.support import XML, add, drop, each, edit, elements, master, put, read
from tests.rules.support import clean, findings, fires, only
from tests.support import corpus

EMISSION_1 = ul.parse("060e2b34.0401010d.04020211.02020000")
STEREO = ul.parse("060e2b34.0401010d.03020220.01000000")
NOTES = Chunk("note", b"<audioFormatExtended/>" + bytes(40))


@pytest.fixture
def made(tmp_path):
    """A frame-wrapped file, so that IMF's rules are silent, with `note` in stream 11."""

    def make(*changes, chunk=NOTES, xml=XML, **options):
        source, path = master(xml, chunks=[chunk]), tmp_path / "a.mxf"
        with notices.collect():
            sadm.convert(source, path, **{"wrapping": "frame", **options})
        return edit(path, each(*changes))

    return make


def same_as_first(kind, item):
    def change(file):
        first, second = file.find(kind)[:2]
        setattr(second, item, getattr(first, item))

    return change


def moved(kind, to):
    """From the multiple descriptor to a sound track's, or the other way."""

    def change(file):
        top, track = file.descriptors[0], file.tracks[1].descriptor
        old, new = (top, track) if to == "track" else (track, top)
        found = old.find(kind)[0]
        old.sub_descriptors.remove(found)
        new.sub_descriptors.append(found)

    return change


def wrong_size(file):
    found = file.find(mxf.ChunkDefinition)[0]
    found.sha1, found.unknown = None, {ul.parse("060e2b34.0101010e.04020308.04000000"): b"short"}


def group(id, symbol):
    made = mxf.GroupLabel(link_id=b"g" * 16, dictionary_id=ul.parse(id), symbol=symbol)
    return each(add(made), put(mxf.ADMLabel, group_link_ids=[b"g" * 16]))


@pytest.mark.parametrize(
    ("code", "change", "said"),
    [
        ("st2131.hash", put(mxf.ChunkDefinition, 1, sha1=bytes(20)), "SHA-1"),
        ("st2131.item-missing", put(mxf.ChannelMapping, format_ref=None), "04020309.06"),
        ("st2131.item-missing", put(mxf.ADMLabel, symbol=None), "symbol"),
        ("st2131.item-missing", wrong_size, "wrong size"),
        (
            "st2131.stream-missing",
            each(
                add(mxf.ChunkDefinition(stream_id=12, chunk_id="lost")),
                put(mxf.ChunkReferences, stream_ids=[10, 11, 12]),
            ),
            "no generic stream 12",
        ),
        ("st2131.stream-shared", add(mxf.ChunkDefinition(stream_id=11, chunk_id="copy")), "11"),
        ("st2131.uuid-duplicate", same_as_first(mxf.ChunkDefinition, "uuid"), '"note"'),
        ("st2131.chunk-id", put(mxf.ChunkDefinition, 1, chunk_id="n\xf6te"), "7-bit"),
        ("st2131.set-place", add(mxf.ChunkReferences(stream_ids=[10])), "has 2 of"),
        ("st2131.chunk-unreferenced", put(mxf.ChunkReferences, stream_ids=[10]), '"note"'),
        (
            "st2131.reference-duplicate",
            put(mxf.ChunkReferences, stream_ids=[10, 11, 10]),
            "2 times",
        ),
        ("st2131.reference-dangling", put(mxf.ChunkReferences, stream_ids=[10, 11, 12]), "12"),
        ("st2131.chunk-forbidden", put(mxf.ChunkDefinition, 1, chunk_id="JUNK"), "JUNK"),
        ("st2131.chna-empty", put(mxf.ChnaDescriptor, mappings=[]), "no mapping"),
        ("st2131.chna-counts", put(mxf.ChnaDescriptor, uid_count=4), "is 4"),
        ("st2131.chna-counts", put(mxf.ChnaDescriptor, channel_count=2), "NumLocalChannels"),
        ("st2131.chna-channel", put(mxf.ChannelMapping, 2, channel_id=4), "1 to 3"),
        ("st2131.chna-channel", put(mxf.ChannelMapping, channel_id=0), "channel 0"),
        (
            "st2131.chna-uid-duplicate",
            put(mxf.ChannelMapping, 1, track_uid="ATU_00000001"),
            "twice",
        ),
        ("st2131.chna-id-form", put(mxf.ChannelMapping, format_ref="AC_00010001"), "_00"),
        ("st2131.chna-id-form", put(mxf.ChannelMapping, pack_ref=""), "left out"),
        ("st2131.metadata-link", add(mxf.ADMMetadata(stream_id=10)), "second"),
        ("st2131.metadata-link", add(mxf.ADMMetadata(stream_id=40)), "stream 40"),
        ("st2131.metadata-link", add(mxf.ADMMetadata(stream_id=11)), '"note"'),
        ("st2131.profile-label", put(mxf.ADMMetadata, profiles=[b"u" * 16]), "not a SMPTE"),
        ("st2131.profile-label", put(mxf.ADMMetadata, profiles=[EMISSION_1]), "level 1"),
        ("st2131.profile-label", put(mxf.ADMMetadata, profiles=[ul.NO_PROFILE, STEREO]), "another"),
        ("st2131.label-missing", drop(mxf.ADMLabel), "no ADM label"),
        ("st2131.label-link", put(mxf.ADMLabel, stream_id=40), "no chunk definition"),
        ("st2131.label-link", drop(mxf.ADMMetadata), "no ADM metadata"),
        ("st2131.label-target", put(mxf.ADMLabel, programme_id="APR_1009"), "APR_1009"),
        ("st2131.label-target", put(mxf.ADMLabel, content_id="AO_1001"), "ACO_"),
        ("st2131.label-language", put(mxf.ADMLabel, language="de"), "programme's is en"),
        ("st2131.label-language", put(mxf.ADMLabel, language="English"), "RFC 5646"),
        ("st2131.label-link-id", same_as_first(mxf.ADMLabel, "link_id"), "earlier label"),
        ("st2131.label-link-id", put(mxf.ADMLabel, group_link_ids=[bytes(16)]), "group"),
        ("st2131.label-naming", put(mxf.ADMLabel, symbol="sgADM"), "sgADM"),
        ("st2131.label-vocabulary", put(mxf.ADMLabel, content="Main"), "MCAContent"),
        ("st2131.label-vocabulary", put(mxf.ADMLabel, use_class="ALL"), "MCAUseClass"),
        ("st2131.label-vocabulary", put(mxf.ADMLabel, dictionary_id=STEREO, symbol="ST"), "sg"),
        ("st2131.label-vocabulary", group("060e2b34.0401010d.0e010101.01000000", "ggX"), "377-42"),
    ],
)
def test_one_fault_in_the_header(made, code, change, said):
    found = only(code, made(change))
    assert said in found.message and found.offset


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("st2131.set-place", moved(mxf.ChunkDefinition, "track")),
        ("st2131.set-place", moved(mxf.ADMMetadata, "track")),
        ("st2131.set-place", moved(mxf.ChunkReferences, "top")),
        (
            "st2131.label-place",
            each(moved(mxf.ADMLabel, "track"), put(mxf.ChunkReferences, 1, stream_ids=[11])),
        ),
    ],
)
def test_a_set_in_the_wrong_descriptor(made, code, change):
    only(code, made(change, split=[2, 1]))


@fires("st2131.xml-chunks")
@pytest.mark.parametrize("id", ["axml", "bxml"])
def test_two_documents_for_one_track(made, code, id):
    unlabelled = drop(mxf.ADMLabel), put(mxf.WaveDescriptor, channel_assignment=None)
    chunk = Chunk("note", xml_chunks.build_bxml(XML) if id == "bxml" else XML)
    renamed = put(mxf.ChunkDefinition, 1, chunk_id=id)
    assert id in only(code, made(*unlabelled, renamed, chunk=chunk)).message


@fires("st2131.timeline")
@pytest.mark.parametrize(
    ("change", "said"),
    [
        (put(structure.SourceClip, 0, duration=2), "plays only samples 0 to 3,840"),
        (
            each(
                put(structure.SourceClip, 0, duration=2), put(structure.TimelineTrack, 1, origin=1)
            ),
            "1,920 samples before the zero point",
        ),
        (
            each(put(structure.SourceClip, 0, duration=1), put(structure.Sequence, 1, duration=1)),
            "3,840 samples of roll-out",
        ),
    ],
)
def test_audio_that_is_stored_and_not_played(made, code, change, said):
    assert said in only(code, made(change)).message


@fires("st2131.stream-form")
@pytest.mark.parametrize("several", [True, False])
def test_a_stream_in_two_elements_or_under_another_key(made, code, several):
    path = made(put(mxf.ChunkDefinition, 1, sha1=None))
    key, data = ul.STREAM_ELEMENT, NOTES.data
    two = klv.pack(key, data[:5]) + klv.pack(key, data[25:])
    other = klv.pack(key[:12] + b"\x03\0\0\0", data)
    path.write_bytes(path.read_bytes().replace(klv.pack(key, data), two if several else other))
    only(code, path)


@fires("st2131.mxf-lookup")
def test_a_lookup_in_the_adm(made, code):
    end = b"</audioTrackUID>"
    lookup = (
        b"<audioMXFLookUp><packageUIDRef>a</packageUIDRef><trackIDRef>b</trackIDRef>"
        b"<channelIDRef>c</channelIDRef></audioMXFLookUp>"
    )
    xml = XML.replace(end, b" " * len(lookup) + end, 1).replace(b"2076-3", b"2076-2")
    path = made(put(mxf.ChunkDefinition, sha1=None), xml=xml)
    path.write_bytes(path.read_bytes().replace(b" " * len(lookup) + end, lookup + end))
    only(code, path)


@fires("st2131.essence")
def test_damage_among_the_frames_is_found_though_no_rule_needs_the_audio(made, code):
    path = made()
    data = bytearray(path.read_bytes())
    at = elements(data)[1][0]
    data[at] = 0
    path.write_bytes(data)
    assert only(code, path).offset == at


@fires("st2131.standard-constraints")
@pytest.mark.parametrize(
    ("xml", "change"),
    [
        (XML, drop(mxf.ChnaDescriptor)),
        (XML.replace(b"UTF-8", b"ISO-8859-1"), each()),
        (XML.replace(b"</format>", b"</format><format><audioFormatExtended/></format>"), each()),
    ],
)
def test_imf_requires_the_standard_constraints(made, code, xml, change):
    def primary(file):
        file.preface.primary_package = file.packages[0].uid

    only(code, made(change, primary, xml=xml, wrapping="clip"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"wrapping": "frame", "frame_rate": "59.94"},
        {"split": "mono", "labels": {"*": {"soundfield": "51", "group": "DVS"}}},
        {"labels": {"*": {"content": "x-mine", "language": "en-GB"}}, "alignment_level": -18},
        {"to": "st2116", "split": [2, 1]},
    ],
)
@pytest.mark.parametrize("format", [AudioFormat(3), AudioFormat(3, 44100, 16)])
def test_what_is_written_passes(tmp_path, options, format):
    with notices.collect():
        sadm.convert(master(format=format, chunks=[NOTES]), tmp_path / "a.mxf", **options)
    clean(tmp_path / "a.mxf")
    assert read(tmp_path / "a.mxf").find(mxf.ChunkDefinition)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("st2131-chna-only", []),
        ("st2131-frame-wrapped", []),
        ("st2131-split-tracks", []),
        ("st2116-in-sound-tracks", []),
        # Its title is "Main", and its programme, which has no label, is named "Atmos_Master".
        ("st2131-imf-atmos", ["st2067.label-advice"]),
    ],
)
def test_findings_on_the_corpus(name, expected):
    found = findings(corpus(f"mxf/{name}.mxf"), select=["st2131", "st2127", "st2067"])
    assert [finding.rule for finding in found] == expected
