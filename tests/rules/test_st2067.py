import pytest

import sadm
from sadm import mxf, notices
from sadm.audio import AudioFormat
from sadm.mxf import structure, ul
from tests.mxf.support import THREE, add, drop, each, edit, master, put
from tests.rules.support import clean, fires, only

STANDARDS = {"st2131": "ST 2067-204", "st2127": "ST 2067-203"}
BOTH = pytest.mark.parametrize("to", STANDARDS)
LEFT = ul.parse("060e2b34.0401010d.03020101.00000000")


@pytest.fixture
def made(tmp_path):
    def primary(file):
        file.preface.primary_package = file.packages[0].uid

    def make(to, *changes, format=THREE):
        path = tmp_path / "a.mxf"
        with notices.collect():
            sadm.convert(master(format=format, samples=format.sample_rate * 2 // 25), path, to=to)
        return edit(path, each(primary, *changes))

    return make


def label(number=0, **values):
    return put(mxf.SoundfieldLabel, number, **values)


def without_second_label(file):
    file.descriptors[0].sub_descriptors.remove(file.find(mxf.SoundfieldLabel)[1])


@BOTH
@pytest.mark.parametrize("sample_rate", [48000, 96000])
def test_a_track_file_passes(made, to, sample_rate):
    clean(made(to, format=AudioFormat(3, sample_rate)))


@BOTH
@pytest.mark.parametrize(
    ("code", "format"),
    [
        ("st2067.sample-rate", AudioFormat(3, 44100)),
        ("st2067.bit-depth", AudioFormat(3, bits=16)),
        ("st2067.bit-depth", AudioFormat(3, bits=32)),
    ],
)
def test_audio_that_imf_does_not_allow(made, to, code, format):
    only(code, made(to, format=format))


@BOTH
@pytest.mark.parametrize(
    ("code", "change", "said"),
    [
        ("st2067.origin", put(structure.TimelineTrack, 1, origin=-1), "-1"),
        ("st2067.label-count", without_second_label, "APR_1002 has 0"),
        ("st2067.label-items", label(name=None), "lacks MCATagName"),
        ("st2067.label-items", label(programme_id=None), "lacks ADMAudioProgrammeID"),
        ("st2067.label-items", label(channel_id=1), "has MCAChannelID"),
        ("st2067.label-items", label(content_id="ACO_1001"), "has ADMAudioContentID"),
        ("st2067.label-items", label(object_id="AO_1001"), "has ADMAudioObjectID"),
        ("st2067.title", label(title=None), '"Match"'),
        ("st2067.title", label(title="Main"), '"Match"'),
        ("st2067.label-advice", label(1, title=None), "should give MCATitle"),
        ("st2067.label-advice", label(1, title="Other"), '"Stadium"'),
        ("st2067.label-advice", label(content=None), "MCAContent"),
        ("st2067.label-advice", label(use_class=None), "MCAUseClass"),
        ("st2067.label-advice", label(title_version=None), "MCATitleVersion"),
        (
            "st2067.label-forbidden",
            add(mxf.ChannelLabel(link_id=b"c" * 16, dictionary_id=LEFT, symbol="chL")),
            "AudioChannelLabel",
        ),
    ],
)
def test_one_fault_in_either_kind_of_file(made, to, code, change, said):
    found = only(code, made(to, change))
    assert said in found.message and STANDARDS[to] in found.clause


@pytest.mark.parametrize(
    ("code", "to", "change"),
    [
        ("st2067.channel-assignment", "st2131", put(mxf.WaveDescriptor, channel_assignment=None)),
        ("st2067.language", "st2131", label(language=None)),
        ("st2067.profile-missing", "st2131", put(mxf.ADMMetadata, profiles=[])),
        ("st2067.profile-missing", "st2127", put(mxf.SADMMetadata, profiles=[])),
        ("st2067.electro-spatial", "st2127", put(mxf.MGADescriptor, electro_spatial=1)),
        ("st2067.reference-items", "st2127", put(mxf.MGADescriptor, alignment_level=None)),
        ("st2067.sadm-section", "st2127", put(mxf.MGAMetadata, payloads=[LEFT])),
        ("st2067.label-count", "st2127", drop(mxf.MGALabel)),
        ("st2067.label-vocabulary", "st2127", label(symbol="ADM")),
        ("st2067.label-vocabulary", "st2127", label(dictionary_id=LEFT)),
        ("st2067.label-vocabulary", "st2127", label(content="Main")),
    ],
)
def test_one_fault_in_one_kind_of_file(made, code, to, change):
    only(code, made(to, change))


@fires("st2067.adm-descriptor")
def test_axml_that_is_not_said_to_hold_adm(made, code):
    only(code, made("st2131", drop(mxf.ADMLabel, mxf.ADMMetadata)), ignore=["st2131.label-missing"])


@fires("st2067.index")
@pytest.mark.parametrize("junk", [b"\x3f\x0b\x00\x08\x00\x00\x00\x19", b"\x3f\x7f\x00\x08\0\0\0\0"])
def test_an_index_at_another_rate_or_without_one(made, code, junk):
    path = made("st2131")
    path.write_bytes(path.read_bytes().replace(b"\x3f\x0b\x00\x08\x00\x00\xbb\x80", junk))
    only(code, path)


@BOTH
def test_a_file_that_names_no_primary_package_is_not_held_to_imf(made, to):
    clean(made(to, label(title=None), put(structure.Preface, primary_package=None)))


@BOTH
@fires("st2067.timecode")
def test_a_timecode_track(tmp_path, to, code):
    with notices.collect():
        sadm.convert(
            master(format=THREE, samples=3840), tmp_path / "a.mxf", to=to, timecode="10:00:00:00"
        )
        sadm.convert(tmp_path / "a.mxf", tmp_path / "b.mxf", to=to)
    assert only(code, tmp_path / "a.mxf").severity == "warning"
    clean(tmp_path / "b.mxf")
