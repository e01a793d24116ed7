import pytest

import sadm
from sadm import mxf, notices
from sadm.mxf import ul
from sadm.support import metadata_value
from tests.mxf.support import add, drop, each, edit, elements, master, put, read
from tests.rules.support import clean, codes, findings, fires, only
from tests.support import corpus

EMISSION_1 = ul.parse("060e2b34.0401010d.04020211.02020000")
OTHER = ul.parse("060e2b34.0401010d.04040201.00000000")


@pytest.fixture
def made(tmp_path):
    """A frame-wrapped file, so that IMF's rules are silent."""

    def make(*changes, samples=5760, **options):
        path = tmp_path / "a.mxf"
        with notices.collect():
            sadm.convert(
                master(samples=samples), path, to="st2127", **{"wrapping": "frame"} | options
            )
        return edit(path, each(*changes))

    return make


def section(**values):
    return mxf.MGAMetadata(**{"link_id": b"s" * 16, "identifier": 2, "payloads": [OTHER]} | values)


@pytest.mark.parametrize(
    ("code", "change", "said"),
    [
        ("st2127.item-missing", put(mxf.MGADescriptor, block_align=None), "block align"),
        ("st2127.item-missing", put(mxf.MGALabel, section_link_id=None), "section link id"),
        ("st2127.item-missing", put(mxf.MGALabel, symbol=""), "symbol"),
        ("st2127.coding", put(mxf.MGADescriptor, coding=None), "absent"),
        ("st2127.coding", put(mxf.MGADescriptor, container=ul.WAVE_FRAME), "not MGA's"),
        ("st2127.container-constraints", drop(mxf.ContainerConstraints), "are 0"),
        ("st2127.container-constraints", add(mxf.ContainerConstraints()), "are 2"),
        ("st2127.descriptor", put(mxf.MGADescriptor, block_align=10), "take 9"),
        ("st2127.descriptor", put(mxf.MGADescriptor, bytes_per_second=431999), "432000"),
        ("st2127.descriptor", put(mxf.MGADescriptor, edit_rate=50), "track's is 25"),
        ("st2127.section-descriptor", add(section(index=1)), "section 1"),
        ("st2127.section-descriptor", put(mxf.MGAMetadata, payloads=[]), "no payload"),
        ("st2127.sadm-descriptor", drop(mxf.SADMMetadata), "has no"),
        ("st2127.link-dangling", put(mxf.MGALabel, section_link_id=bytes(16)), "APR_1001"),
        ("st2127.label-target", put(mxf.MGALabel, programme_id="APR_1009"), "APR_1009"),
        ("st2127.label-language", put(mxf.MGALabel, language="de"), "programme's is en"),
        ("st2127.profile-label", put(mxf.SADMMetadata, profiles=[EMISSION_1]), "level 1"),
        ("st2127.sections", put(mxf.MGAMetadata, identifier=3), "[(1, 3)]"),
        ("st2127.sections", add(section(index=2)), "(2, 2)"),
        ("st2127.duration", put(mxf.MGADescriptor, duration=4), "there are 3"),
        (
            "st2127.audio-section",
            put(mxf.MGADescriptor, channels=4, block_align=12, bytes_per_second=576000),
            "implies 23040",
        ),
    ],
)
def test_one_fault_in_the_header(made, code, change, said):
    found = only(code, made(change))
    assert said in found.message and found.offset


@pytest.mark.parametrize(
    ("code", "place", "byte"),
    [
        ("st2127.frame", 0, 3),  # the count of sections
        ("st2127.payload", 7 + 17280 + 6 + 5, 9),  # the format of the XML
    ],
)
def test_one_fault_in_the_last_frame(made, code, place, byte):
    path = made()
    data = bytearray(path.read_bytes())
    data[elements(data)[2][0] + 20 + place] = byte
    path.write_bytes(data)
    only(code, path)


def rewritten(path, texts):
    """The file with these frames in its three edit units."""
    old = read(path).tracks[0].descriptor
    with path.open("w+b") as file:
        writer, values = mxf.Writer(file), [metadata_value.pack(xml) for xml in texts]
        writer.write_mga(master().audio, values, edit_rate=old.edit_rate, clip=False)
        writer.descriptor.sub_descriptors = old.sub_descriptors
        writer.close()
    return path


@fires("st2127.section-empty")
def test_an_edit_unit_without_a_frame(made, code):
    frames = master(samples=3840).frames()
    assert only(code, rewritten(made(), [frame.to_bytes() for frame in frames])).sample == 3840


@fires("st2127.frame-duration")
def test_frames_that_are_shorter_than_the_edit_units(made, code):
    frames = master(samples=2880).frames(frame_rate=50)
    path = rewritten(made(), [frame.to_bytes() for frame in frames])
    assert only(code, path, ignore=["bs2125"]).count == 2


@pytest.mark.parametrize("flow", ["full", "intermediate", "mixed", "divided"])
@pytest.mark.parametrize(
    "options",
    [
        {"wrapping": "clip"},
        {"wrapping": "clip", "time": "local", "frame_rate": "29.97", "gzip": True},
        {"frame_rate": 50},
    ],
)
def test_what_is_written_passes(made, flow, options):
    clean(made(samples=14000, flow=flow, **options))


def test_the_imf_file_of_the_corpus_passes(cli):
    assert cli("validate", corpus("mxf/st2127-imf.mxf")).status == 0
    assert codes(corpus("mxf/st2127-imf.mxf"), select=["st2131", "st2127", "st2067"]) == [
        "st2067.reference-items"
    ]


@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("no-sadm-subdescriptor", ["st2127.sadm-descriptor"]),
        ("no-title", ["st2067.title"]),
        # Its second section is also given as two bytes longer than the index and the file allow.
        ("two-sadm-sections", ["st2067.sadm-section", "st2127.frame"]),
    ],
)
def test_each_bad_file_of_the_corpus_fails_for_its_own_reason(name, errors):
    with notices.collect():
        found = findings(corpus(f"mxf/st2127-imf-bad-{name}.mxf"))
    assert sorted(finding.rule for finding in found if finding.severity == "error") == errors
