import io
import struct
from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

import sadm
from sadm import mxf, notices
from sadm.audio import AudioFormat, FileAudio, PipeAudio, pcm
from tests.mxf.support import elements, ffmpeg, noise, packets, read, samples_of, wrapped

NTSC = Fraction(30000, 1001)


def test_frames_at_29_97_follow_the_cadence_of_st_382():
    data = wrapped(noise(8008 * 2, AudioFormat(1)), edit_rate=NTSC)
    assert [len(value) // 3 for *_, value in elements(data)] == [1602, 1601, 1602, 1601, 1602] * 2


def test_the_last_frame_is_padded_and_that_is_said():
    audio = noise(2000)
    with notices.collect() as said:
        data = wrapped(audio, edit_rate=Fraction(25))
    assert samples_of(read(data).audio()) == samples_of(audio) + bytes(1840 * 9)
    assert [notice.message[:13] for notice in said] == ["1,840 samples"]


@given(
    samples=st.integers(0, 9000),
    bits=st.sampled_from([8, 16, 24, 32]),
    sample_rate=st.sampled_from([44100, 48000, 96000]),
    rate=st.sampled_from([Fraction(25), Fraction(60), NTSC, 2 * NTSC, Fraction(24000, 1001)]),
    split=st.lists(st.integers(1, 3), min_size=1, max_size=3),
    kind=st.sampled_from(["memory", "file", "pipe"]),
)
def test_no_sample_is_dropped_or_moved(samples, bits, sample_rate, rate, split, kind):
    format = AudioFormat(sum(split), sample_rate, bits)
    expected = samples_of(noise(samples, format))
    audio = {
        "memory": noise(samples, format),
        "file": FileAudio(format, io.BytesIO(b"x" + expected), 1, samples),
        "pipe": PipeAudio(format, io.BytesIO(expected)),
    }[kind]
    file = read(wrapped(audio, edit_rate=rate, split=split))
    back = file.audio()
    got = samples_of(back)
    assert (back.format, len(got), file.faults) == (format, back.samples * format.stride, [])
    assert got[: len(expected)] == expected
    assert set(got[len(expected) :]) <= {128 if bits == 8 else 0}
    assert back.samples - samples <= sample_rate / rate


@pytest.mark.parametrize("options", [{}, {"edit_rate": NTSC}, {"edit_rate": NTSC, "split": [2, 1]}])
def test_ffmpeg_decodes_the_same_samples(tmp_path, options):
    audio, path = noise(8008 * 3), tmp_path / "sound.mxf"
    path.write_bytes(wrapped(audio, **options))
    first = 0
    for number, count in enumerate(options.get("split", [3])):
        expected = samples_of(pcm.select(audio, range(first, first + count)))
        assert ffmpeg("-i", path, "-map", f"0:a:{number}", "-f", "s24le", "-") == expected
        first += count


def test_partitions_point_at_each_other_and_the_random_index_lists_them():
    data = wrapped(noise(100), streams={10: b"odd"})
    packs = [(at, value) for at, key, value in packets(data) if key[8:26] == "020501010d01020101"]
    *packs, (_, listed) = [pack for pack in packs if data[pack[0] + 13] != 5]
    offsets = [at for at, _ in packs]
    for (at, value), previous in zip(packs, [0, *offsets], strict=False):
        assert struct.unpack_from(">QQQ", value, 8) == (at, previous, offsets[-1])
    assert [offset for _, offset in struct.iter_unpack(">IQ", listed[:-4])] == offsets


@pytest.mark.parametrize("options", [{}, {"edit_rate": NTSC}])
def test_the_first_partition_with_a_body_sid_starts_with_the_essence(options):
    """That is where asdcplib looks for it: straight after the pack."""
    data = wrapped(noise(100), streams={10: b"odd", 11: b""}, **options)
    *_, (_, _, listed) = packets(data)
    rows = list(struct.iter_unpack(">IQ", listed[:-4]))
    assert [sid for sid, _ in rows] == [0, 2, 0, 10, 11, 0]
    assert next(at for at, *_ in packets(data) if at > rows[1][1]) == elements(data)[0][0]


def test_a_long_index_is_cut_into_segments_that_point_at_every_frame():
    format = AudioFormat(2, 100, 8)
    data = wrapped(noise(20020, format), edit_rate=NTSC, split=[1, 1])
    index, starts = read(data).tracks[0].index, [at for at, *_ in elements(data)][::2]
    assert len(index.segments) > 1
    assert [index.offset(unit) + starts[0] for unit in range(index.units)] == starts


def test_a_header_that_outgrows_its_room_moves_the_rest():
    audio, file = noise(70000), io.BytesIO()
    writer = mxf.Writer(file, streams={10: b"kept"}, header_bytes=0)
    writer.write_pcm(audio)
    rows = [mxf.ChannelMapping(channel_id=1, track_uid=f"ATU_{n:08x}") for n in range(4200)]
    writer.descriptor.sub_descriptors.append(mxf.ChnaDescriptor(mappings=rows))
    writer.close()
    back = read(file.getvalue())
    assert (back.faults, back.stream(10)) == ([], b"kept")
    assert samples_of(back.audio()) == samples_of(audio)
    assert back.find(mxf.ChnaDescriptor)[0].mappings[-1].track_uid == "ATU_00001067"


def test_a_long_clip_lies_in_step_with_its_source():
    format = AudioFormat(1, bits=8)
    audio = FileAudio(format, io.BytesIO(bytes(1_200_000)), 12345, 1_100_000)
    assert read(wrapped(audio, streams={10: b"odd", 11: b""})).audio().offset % 65536 == 12345


def test_bits_in_use_are_kept_only_where_they_imply_the_size_of_a_sample():
    for format, bits in [
        (AudioFormat(1, valid_bits=20), 20),
        (AudioFormat(1, 48000, 32, False, 24), 32),
    ]:
        assert read(wrapped(noise(4, format))).tracks[0].descriptor.bits == bits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edit_rate": Fraction(25), "split": [2, 2]}, "add up to the audio's 3"),
        ({"edit_rate": Fraction(25), "split": [3, 0]}, "add up"),
        ({"split": [2, 1]}, "clip-wrapped file has one"),
        ({"edit_rate": Fraction(1, 1000)}, "edit rate"),
        ({"edit_rate": Fraction(96000)}, "edit rate"),
        ({"streams": {2: b""}}, "start at 10"),
    ],
)
def test_what_cannot_be_written_is_refused(options, message):
    with pytest.raises(sadm.UsageError, match=message):
        wrapped(noise(10), **options)


def test_a_descriptor_refuses_an_item_that_it_lacks():
    assert repr(mxf.ADMMetadata(stream_id=10)) == "ADMMetadata(stream_id=10)"
    with pytest.raises(TypeError, match="no item 'title'"):
        mxf.ADMMetadata(title="x")
