import gzip
import io
from fractions import Fraction

import pytest
from pymediainfo import MediaInfo

import sadm
from sadm import mxf, notices
from sadm.carriers.source import FlowSource
from sadm.wav import Chunk
from tests.mxf.support import (
    bmx,
    drop,
    each,
    edited,
    elements,
    master,
    noise,
    packets,
    put,
    read,
    samples_of,
)
from tests.support import corpus

IMF = "mxf/st2127-imf.mxf"


@pytest.fixture
def wrap(tmp_path):
    def convert(source=None, **options):
        sadm.convert(source or master(), tmp_path / "a.mxf", to="st2127", force=True, **options)
        return tmp_path / "a.mxf"

    return convert


def contents(path, **options):
    with sadm.open(path, **options) as source:
        return [(p.sample, p.xml) for p in source.payloads()], samples_of(source.audio)


class Flow(FlowSource):
    def __init__(self, starts, texts, samples):
        super().__init__("sxml", "memory", audio=noise(samples))
        self.stored = list(zip(starts, texts, strict=False))

    def events(self):
        return (sadm.Payload(xml, sample) for sample, xml in self.stored)


def texts(samples=9600, **options):
    return [frame.to_bytes() for frame in master(samples=samples).frames(**options)]


def test_a_rewrap_of_an_imf_file_has_the_same_essence_index_and_labels(wrap):
    theirs, ours = corpus(IMF).read_bytes(), wrap(corpus(IMF)).read_bytes()
    assert [found[1:] for found in elements(ours)] == [found[1:] for found in elements(theirs)]
    entries = [
        next(value[-118:] for _, key, value in packets(data) if key.endswith("01100100"))
        for data in (ours, theirs)
    ]
    assert entries[0] == entries[1]
    names = "dictionary_id symbol name programme_id title title_version".split()  # noqa: SIM905
    labels, profiles = [], []
    for file in map(read, (ours, theirs)):
        labels.append([[getattr(x, name) for name in names] for x in file.find(mxf.MGALabel)])
        profiles.append(file.find(mxf.SADMMetadata)[0].profiles)
    assert (labels[0], profiles[0], read(ours).imf) == (labels[1], profiles[1], True)


def test_a_frame_wrapped_element_is_laid_out_as_st_2127_1_says(wrap):
    found = elements(wrap(wrapping="frame", gzip=True).read_bytes())
    assert [key[24:] for _, key, _ in found] == ["16010e01"] * 3
    audio, value = samples_of(master().audio)[:17280], found[0][2]
    assert value.startswith(b"\x02\x00\x00" + (17280).to_bytes(4, "big") + audio + b"\x01\x02")
    metadata = value[7 + 17280 + 6 :]
    assert int.from_bytes(value[7 + 17280 + 2 :][:4], "big") == len(metadata)
    assert metadata[:6] == b"\x12\x82" + (len(metadata) - 4).to_bytes(2, "big") + b"\x00\x01"
    assert b'frameFormatID="FF_00000001"' in gzip.decompress(metadata[6:])


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
@pytest.mark.parametrize("flow", ["full", "intermediate", "mixed", "divided"])
def test_every_flow_comes_back_at_29_97(tmp_path, wrap, wrapping, flow):
    source = master(samples=16016, chunks=[Chunk("dbmd", b"kept")])
    path = wrap(source, wrapping=wrapping, flow=flow, frame_rate="29.97")
    payloads, audio = contents(path)
    assert audio == samples_of(source.audio)
    assert sorted({sample for sample, _ in payloads})[:4] == [0, 1602, 3203, 4805]
    assert [(x.programme_id, x.content) for x in read(path).find(mxf.MGALabel)] == [
        ("APR_1001", "PRM"),
        ("APR_1002", "FX"),
    ]
    with sadm.open(path) as back:
        assert (back.tracks(), back.chunks) == (source.tracks(), source.chunks)
        assert [found.name for found in back.document().programmes] == ["Main", "Stadium"]


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_bmx_opens_it(tmp_path, wrap, wrapping):
    path = wrap(wrapping=wrapping)
    shown = bmx("mxf2raw", "--info", "--mca-detail", path)
    assert "MGA_SADM" in shown and "MGASf(MGA)" in shown and "count='3'" in shown
    bmx("mxf2raw", "--ess-out", tmp_path / "essence", path)
    expected = b"".join(value for *_, value in elements(path.read_bytes()))
    # bmx counts a clip's index from the value. The IMF files in the corpus count from the key.
    skipped = 24 if wrapping == "clip" else 0
    assert next(tmp_path.glob("essence*")).read_bytes() == expected[skipped:]


@pytest.mark.parametrize("options", [{}, {"wrapping": "frame"}, {"gzip": True}])
def test_mediainfo_finds_the_s_adm(wrap, options):
    track = MediaInfo.parse(wrap(**options)).audio_tracks[0]
    assert (track.format, track.channel_s, int(track.number_of_objects)) == ("MGA", 3, 2)
    assert track.metadata_format.startswith("S-ADM")


def test_stored_frames_are_moved_byte_for_byte_at_their_own_rate(wrap):
    source = Flow(range(0, 9600, 960), texts(frame_rate=50), 9600)
    path = wrap(source)
    assert contents(path) == (source.stored, samples_of(source.audio))
    assert read(path).tracks[0].edit_rate == 50


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_the_padding_of_the_last_frame_does_not_come_back(wrap, wrapping):
    path = wrap(master(samples=2000), wrapping=wrapping)
    assert (read(path).audio().samples, contents(path)[1]) == (3840, samples_of(noise(2000)))


def test_sound_after_the_last_frame_is_kept(wrap):
    assert contents(wrap(Flow([0, 1920], texts(2000), 3840)))[1] == samples_of(noise(3840))


def test_a_recording_that_starts_mid_frame_keeps_its_sync(wrap):
    frames = texts()[:2]
    with notices.collect() as said:
        payloads, audio = contents(wrap(Flow([500, 2420], frames, 4340)))
    assert payloads == [(1920, frames[0]), (3840, frames[1])]
    assert audio == bytes(1420 * 9) + samples_of(noise(4340))
    assert "1,420 samples of silence" in said[0].message


def test_a_gap_in_the_flow_stays_a_gap_and_a_stray_frame_is_moved(wrap):
    frames = texts()[:3]
    with notices.collect() as said:
        payloads, _ = contents(wrap(Flow([0, 3840, 7000], frames, 9600)))
    assert [sample for sample, _ in payloads] == [0, 3840, 7680]
    assert "nearest edit unit" in said[0].message


def test_frames_of_several_lengths_are_cut_afresh(wrap):
    frames = texts(3840)[:1] + texts(3840, frame_rate=50)[2:]
    payloads, _ = contents(wrap(Flow([0, 1920, 2880], frames, 3840)))
    assert [sadm.Frame.parse(xml).duration for _, xml in payloads] == [Fraction(1, 25)] * 2


def test_frames_that_come_faster_than_they_claim_set_the_rate(wrap):
    path = wrap(Flow([0, 1602, 3203], texts(5760), 4805))
    assert read(path).tracks[0].edit_rate == Fraction(30000, 1001)
    assert [sample for sample, _ in contents(path)[0]] == [0, 1602, 3203]


def test_a_programme_that_comes_late_is_labelled(wrap):
    first, second = texts(3840)
    path = wrap(Flow([0, 1920], [first, second.replace(b"APR_1002", b"APR_1003")], 3840))
    assert [x.programme_id[-1] for x in read(path).find(mxf.MGALabel)] == ["1", "2", "3"]


def test_the_first_of_two_sections_is_read_whole():
    path = corpus("mxf/st2127-imf-bad-two-sadm-sections.mxf")
    assert contents(path) == contents(corpus(IMF))
    with sadm.open(path) as source:
        assert ("metadata", "S-ADM section 2", "--stream 2 would read that") in source.unread


def test_a_section_of_other_metadata_is_not_taken_for_s_adm(wrap):
    other = each(drop(mxf.SADMMetadata), put(mxf.MGAMetadata, payloads=[bytes(16)]))
    assert contents(io.BytesIO(edited(wrap().read_bytes(), other)))[0] == []


def test_frames_before_the_zero_point_are_left_out(wrap):
    payloads, audio = contents(wrap())
    data = edited(wrap().read_bytes(), put(mxf.structure.TimelineTrack, 1, origin=1))
    later, rest = contents(io.BytesIO(data))
    assert ([sample for sample, _ in later], rest) == ([0, 1920], audio[17280:])
    assert b"FF_00000002" in later[0][1] and len(payloads) == 3


@pytest.mark.parametrize("wrapping", ["clip", "frame"])
def test_a_damaged_frame_costs_only_itself(wrap, wrapping):
    source = master(samples=9600)
    data, audio = wrap(source, wrapping=wrapping).read_bytes(), samples_of(source.audio)
    at = data.index(audio[2 * 17280 :][:30]) - 4
    with notices.collect() as said:
        payloads, back = contents(io.BytesIO(data[:at] + b"\x7f" + data[at + 1 :]))
    assert [sample for sample, _ in payloads] == [0, 1920, 5760, 7680]
    assert back == audio[: 2 * 17280] + bytes(17280) + audio[3 * 17280 :]
    assert [notice.kind for notice in said] == ["damage"]


def test_a_file_that_is_cut_short_gives_its_whole_frames(wrap):
    data = wrap().read_bytes()
    with notices.collect() as said:
        payloads, audio = contents(io.BytesIO(data[: data.rindex(b"<frameHeader")]))
    assert ([sample for sample, _ in payloads], len(audio)) == ([0, 1920], 3 * 17280)
    assert ["cut short" in notice.message for notice in said] == [True]
