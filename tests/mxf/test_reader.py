import io
import struct
from fractions import Fraction

import pytest

import sadm
from sadm import limits, mxf
from sadm.audio import AudioFormat, pcm
from sadm.mxf import klv, structure, ul
from tests.mxf.support import (
    add,
    bmx,
    edited,
    elements,
    ffmpeg,
    noise,
    packets,
    put,
    read,
    samples_of,
    wrapped,
)
from tests.support import corpus

AUDIO = noise(1920 * 5)
SAMPLES = samples_of(AUDIO)
FRAME = 1920 * 9
CLIP = wrapped(AUDIO)
FRAMED = wrapped(AUDIO, edit_rate=Fraction(25))


def patched(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def result(data):
    file = read(data)
    return samples_of(file.audio()), [fault.code for fault in file.faults]


def raw_input(folder, audio):
    (folder / "in.raw").write_bytes(samples_of(audio))
    return "-f", "s24le", "-ar", 48000, "-ac", audio.format.channels, "-i", folder / "in.raw"


def test_descriptors_of_a_file_from_bmx():
    file = read(corpus("mxf/st2131-imf-atmos.mxf"))
    (track,), (label,) = file.tracks, file.find(mxf.ADMLabel)
    assert (file.pattern, file.imf, track.clip_wrapped) == ("OP1a", True, True)
    assert (track.format, track.samples) == (AudioFormat(2), 240000)
    assert (label.programme_id, label.language, label.title) == ("APR_1001", "en", "Main")
    assert [(c.stream_id, c.chunk_id) for c in file.find(mxf.ChunkDefinition)] == [
        (10, "axml"),
        (11, "dbmd"),
    ]


@pytest.mark.parametrize("rate", ["25", "30000/1001"])
def test_sound_between_pictures_from_ffmpeg(tmp_path, rate):
    audio, path = noise(24024), tmp_path / "av.mxf"
    picture = "-f", "lavfi", "-i", f"testsrc=s=64x48:r={rate}:d=0.5"
    tracks = "-filter_complex", "[1:a]asplit[a][b]", "-map", "0", "-map", "[a]", "-map", "[b]"
    ffmpeg(*picture, *raw_input(tmp_path, audio), *tracks, "-c:a", "pcm_s24le", path)
    file = read(path)
    expected = ffmpeg("-i", path, "-map", "0:a:1", "-f", "s24le", "-")
    assert (file.other_tracks, len(file.tracks), len(expected) > 200_000) == (["picture"], 2, True)
    assert samples_of(pcm.select(file.audio(), [3, 4, 5])) == expected
    assert (file.audio().samples * 9, file.faults) == (len(expected), [])


def test_op_atom_from_ffmpeg(tmp_path):
    audio, path = noise(9600, AudioFormat(1)), tmp_path / "atom.mxf"
    ffmpeg(*raw_input(tmp_path, audio), "-c:a", "pcm_s24le", "-f", "mxf_opatom", path)
    file = read(path)
    assert (file.pattern, file.faults) == ("OP-Atom", [])
    assert samples_of(file.audio()) == samples_of(audio)


@pytest.mark.parametrize(
    "options",
    [
        ["-t", "avid"],
        ["-t", "op1a", "-f", "2997", "--part", "2", "--kag-size-512"],
        ["-t", "op1a", "--single-pass", "--body-part", "--repeat-index"],
        ["-t", "op1a", "--clip-wrap"],
    ],
)
def test_layouts_from_bmx(tmp_path, options):
    audio = noise(48048, AudioFormat(1))
    (tmp_path / "in.raw").write_bytes(samples_of(audio))
    bmx("raw2bmx", *options, "-o", tmp_path / "out", "-q", 24, "--pcm", tmp_path / "in.raw")
    got, faults = result(next(tmp_path.glob("out*")).read_bytes())
    assert (faults, len(got) >= 48000 * 3) == ([], True)
    assert got == samples_of(audio)[: len(got)]


def test_body_partitions_with_an_index_each_at_29_97(tmp_path):
    """As bmx writes with --part and --kag-size-512."""
    audio, path = noise(8008 * 104, AudioFormat(1)), tmp_path / "a.mxf"
    picture = "-f", "lavfi", "-i", "color=s=16x16:r=30000/1001:d=17.35"
    ffmpeg(*picture, *raw_input(tmp_path, audio), "-c:a", "pcm_s24le", path)
    file = read(path)
    assert sum(bool(one.body_sid) for one in file.partitions) > 2
    assert (samples_of(file.audio()), file.faults) == (samples_of(audio), [])


def test_an_open_header_from_a_pipe(tmp_path):
    inputs = "-f", "lavfi", "-i", "testsrc=s=64x48:d=0.2", *raw_input(tmp_path, AUDIO)
    file = read(ffmpeg(*inputs, "-c:a", "pcm_s24le", "-f", "mxf", "-"))
    assert file.partitions[0].status == 1  # open and incomplete
    assert (samples_of(file.audio()), file.faults) == (SAMPLES, [])


def test_an_open_header_gives_way_to_the_footer():
    first, *_, last = read(FRAMED).partitions
    early = patched(edited(FRAMED, put(mxf.WaveDescriptor, channels=1)), 14, b"\x01")
    footer = patched(early[: last.start], last.offset + 52, struct.pack(">Q", first.header_bytes))
    assert result(footer + FRAMED[first.start : first.body_start]) == (SAMPLES, [])
    assert read(footer + FRAMED[first.start : first.body_start]).audio().format.channels == 3


class Counted(io.BytesIO):
    reads = 0

    def readinto(self, buffer):
        self.reads += 1
        return super().readinto(buffer)


def test_many_tracks_without_an_index_are_counted_in_one_walk():
    audio = noise(400, AudioFormat(50, 1000))
    data = wrapped(audio, edit_rate=Fraction(25), split=[1] * 50)
    file = Counted(data[: read(data).partitions[-2].offset])
    assert mxf.read(file).audio().samples == 400
    assert file.reads < 4000  # for 500 elements


def test_the_length_is_found_without_a_walk_through_the_essence():
    audio = noise(160160 * 5, AudioFormat(1, bits=8))
    file = Counted(wrapped(audio, edit_rate=Fraction(30000, 1001)))
    assert mxf.read(file).audio().samples == audio.samples
    assert file.reads < 100  # of 500 frames


def test_a_run_in_and_a_missing_random_index_do_no_harm():
    without = FRAMED[: list(packets(FRAMED))[-1][0]]
    assert result(b"\0" * 1000 + FRAMED) == result(without) == (SAMPLES, [])
    assert result(b"junk" + patched(without, 44, bytes(8))) == (SAMPLES, [])  # no footer named


def test_unknown_sets_and_items_are_kept():
    stranger, item = mxf.Set(), ul.parse("060e2b34.01010101.0e010203.04050607")
    stranger.key = ul.parse("060e2b34.02530101.0e010203.04050607")
    stranger.unknown[item] = b"value"
    data = edited(CLIP, add(stranger))
    assert read(data).descriptors[0].sub_descriptors[0].unknown == {item: b"value"}
    assert result(data) == (SAMPLES, [])


@pytest.mark.parametrize(("data", "origin"), [(CLIP, 3840), (FRAMED, 2)])
def test_audio_starts_at_the_zero_point(data, origin):
    data = edited(data, put(structure.TimelineTrack, 1, origin=origin))
    assert result(data) == (SAMPLES[2 * FRAME :], [])


@pytest.mark.parametrize("data", [CLIP, FRAMED])
def test_a_file_that_is_cut_short_gives_what_it_holds(data):
    end = data.index(SAMPLES[2 * FRAME + 900 :][:20]) + 4
    assert result(data[:end]) == (SAMPLES[: 2 * FRAME + 900], ["mxf-cut-short"])


def test_a_clip_whose_length_was_never_filled_in():
    at = elements(CLIP)[0][0]
    unfinished = patched(CLIP, at + 17, bytes(7))[: at + 24 + FRAME]
    assert result(unfinished) == (SAMPLES[:FRAME], ["mxf-cut-short"])


@pytest.mark.parametrize(("place", "junk"), [(0, b"\0\0"), (17, b"\xff")])
def test_a_damaged_frame_is_silence_and_the_rest_keeps_its_time(place, junk):
    data = patched(FRAMED, elements(FRAMED)[2][0] + place, junk)
    expected = SAMPLES[: 2 * FRAME] + bytes(FRAME) + SAMPLES[3 * FRAME :]
    assert result(data) == (expected, ["mxf-essence"])


def test_a_frame_that_is_missing_unnoticed_is_reported_at_the_end():
    data = patched(FRAMED, elements(FRAMED)[2][0] + 15, b"\x09")
    expected = SAMPLES[: 2 * FRAME] + SAMPLES[3 * FRAME :] + bytes(FRAME)
    assert result(data) == (expected, ["mxf-essence"])


def test_a_wrong_index_is_not_believed():
    at = FRAMED.index(struct.pack(">HHI", 0x3F05, 4, FRAME + 20))
    for size in (1, FRAME, 2**31):
        assert result(patched(FRAMED, at + 4, struct.pack(">I", size))) == (SAMPLES, [])


def test_an_index_of_essence_that_is_not_there():
    data = wrapped(noise(8008 * 2), edit_rate=Fraction(30000, 1001))
    body_sid = read(data).partitions[1].offset + 80
    assert result(patched(data, body_sid, bytes(4))) == (b"", ["mxf-essence"])


def test_a_descriptor_that_owns_itself_is_a_fault_and_no_loop():
    child = mxf.ContainerConstraints()
    data = edited(CLIP, add(child))
    data = data.replace(child.uid, read(data).descriptors[0].uid, 1)
    assert result(data) == (SAMPLES, ["mxf-header"])


def test_a_batch_whose_count_lies_is_not_read():
    with pytest.raises(ValueError, match="claims"):
        klv.unpack_batch(struct.pack(">II", 2**32 - 1, 16) + bytes(16), 16)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put(mxf.WaveDescriptor, channels=0), "zero channels"),
        (put(mxf.WaveDescriptor, channels=2**32 - 1), "limit channels"),
        (put(mxf.WaveDescriptor, sample_rate=None), "rate of zero"),
        (put(mxf.WaveDescriptor, bits=2**31), "integer samples"),
        (put(mxf.WaveDescriptor, coding=ul.COMPRESSED_SOUND + bytes(4)), "not little-endian PCM"),
        (put(structure.Preface, storage=None), "no content storage"),
        (put(structure.SourcePackage, descriptor=None), "no sound track"),
    ],
)
def test_a_header_that_makes_no_sense_gets_an_error(change, message):
    with pytest.raises(sadm.Error, match=message):
        read(edited(CLIP, change)).audio()


def test_limits_bound_the_header_and_the_streams():
    data = wrapped(AUDIO, streams={10: bytes(5000)})
    with limits.changed(sets=8), pytest.raises(sadm.LimitError, match="limit sets"):
        read(data)
    with limits.changed(chunk_bytes=4000), pytest.raises(sadm.LimitError, match="stream 10"):
        read(data).stream(10)


@pytest.mark.parametrize("size", [0, 30, 124, 700])
def test_a_file_without_a_whole_header_is_refused(size):
    with pytest.raises(sadm.FormatError):
        read(CLIP[:size])
