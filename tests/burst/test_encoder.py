import gzip
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sadm
from sadm.audio import AudioFormat
from sadm.burst import LEVELS, CapacityError, capacity
from sadm.burst.layout import smallest_level
from sadm.support import compression
from tests.burst.frames import frame, noisy
from tests.burst.reference import bursts_in, words_of
from tests.burst.support import decode, noise, packed


def test_the_levels_are_those_of_tables_7_to_9():
    table = {"A1": (1, 1, 3200, False), "B2": (2, 2, 3200, False), "C2": (2, 3, 4096, False)}
    for letter, bursts, length in (("A", 1, 3200), ("B", 2, 3200), ("D", 6, 4096)):
        table |= {f"{letter}{n}": (n, bursts, length, False) for n in (4, 8, 16)}
        table |= {f"{letter}X{n}": (n, bursts, length, True) for n in (1, 2, 4)}
    assert len(table) == 21
    assert {name: level[1:] for name, level in LEVELS.items()} == table


@pytest.mark.parametrize(
    ("level", "samples", "room"),
    [
        ("A1", 1920, (1920 - 4 - 6) * 3),
        ("A1", 9000, (3200 - 6) * 3),
        ("A4", 1920, (1920 - 4 - 7) * 3 * 4),
        ("B2", 6400, (3200 - 4 - 7) * 2 * 3 * 2),
        ("D16", 6 * 4096, (4096 - 4 - 7) * 6 * 3 * 16),
    ],
)
def test_a_frame_fits_to_the_last_byte_and_no_further(level, samples, room):
    assert capacity(level, samples) == room
    xml = frame().ljust(room)
    pcm = sadm.Encoder(level).encode(xml, samples)
    assert not pcm[-4:].any()
    assert decode(pcm)[0].xml == xml
    with pytest.raises(CapacityError, match=f"{room + 1:,} bytes.* room for {room:,} ") as error:
        sadm.Encoder(level).encode(xml + b" ", samples)
    assert (error.value.size, error.value.room) == (room + 1, room)


def test_the_error_names_the_smallest_level_that_would_hold_the_frame():
    with pytest.raises(sadm.Error, match="would hold it is AX1, or B2 without gzip"):
        sadm.Encoder("A1").encode(frame(size=10_000), 1920)
    with pytest.raises(CapacityError, match=r"when compressed.*hold it is AX4") as error:
        sadm.Encoder("AX1").encode(noisy(25_000), 1920)
    assert error.value.level == "AX4"
    with pytest.raises(CapacityError, match="no level would hold it"):
        sadm.Encoder("AX1").encode(noisy(100_000), 1920)
    with pytest.raises(CapacityError, match="room for 0 "):
        sadm.Encoder("AX1").encode(frame(), 0)


@pytest.mark.parametrize(("size", "bursts"), [(1000, 1), (24_534, 1), (24_535, 2), (60_000, 3)])
def test_a_payload_takes_the_fewest_bursts_on_a_fixed_number_of_tracks(size, bursts):
    lines = words_of(sadm.Encoder("C2").encode(frame(size=size), 3 * 4096))
    assert [len(bursts_in(line)) for line in lines] == [bursts, bursts]


def test_it_compresses_harder_only_when_the_frame_would_not_fit():
    xml = frame(size=10_000)
    quick, hard = (len(compression.compress(xml, effort=effort)) for effort in (1, 12))
    assert hard < quick - 30
    for size, words in ((quick, 4 * -(-quick // 12)), (hard, -(-hard // 3)), (quick, 1909)):
        (payload,) = decode(sadm.Encoder().encode(xml, 11 + words))
        assert payload.xml == xml and 0 <= payload.size - size < 12


def test_the_same_input_gives_the_same_samples():
    assert np.array_equal(*(sadm.Encoder().encode(frame(), 1920) for _ in range(2)))
    assert compression.compress(frame())[3:8] == bytes(5)  # no name and no time
    assert gzip.decompress(compression.compress(frame())) == frame()


def test_the_changed_flag_compares_each_frame_with_the_one_before():
    encoder, one, two = sadm.Encoder(), frame(0), frame(1)
    frames = [one, one, two, bytearray(two), [one, two], [one, two], [one, one]]
    pcm = np.concatenate([encoder.encode(each, 1920) for each in frames])
    assert [int(payload.changed) for payload in decode(pcm)] == [1, 0, 1, 0, 1, 1, 0, 0, 1, 1]


def test_a_refused_frame_is_not_the_frame_before():
    encoder = sadm.Encoder()
    encoder.encode(frame(0), 1920)
    with pytest.raises(CapacityError):
        encoder.encode(frame(1), 20)
    assert decode(encoder.encode(frame(1), 1920))[0].changed


def test_an_offset_moves_the_burst_and_takes_from_the_room():
    room = (1920 - 32 - 6) * 3
    assert decode(sadm.Encoder("A1", offset=32).encode(frame(size=room), 1920))[0].sample == 32
    with pytest.raises(CapacityError):
        sadm.Encoder("A1", offset=32).encode(frame(size=room + 1), 1920)


@pytest.mark.parametrize(
    ("dtype", "scale", "bits"),
    [(np.int32, 1, 24), (np.int16, 2**-16, 16), (np.float32, 2**-31, 24), (np.float64, 2**-31, 20)],
)
@pytest.mark.parametrize("columns", [slice(1, 3), slice(None, None, -3)])
def test_it_writes_in_place_and_leaves_the_other_channels(dtype, scale, bits, columns):
    expected = noise(400, 5).astype(np.float64) * scale
    pcm = expected.astype(dtype)
    expected[:, columns] = sadm.Encoder("AX2", bits=bits).encode(frame(), 400) * float(scale)
    sadm.Encoder("AX2", bits=bits).encode_into(frame(), pcm[:, columns])
    assert np.array_equal(pcm, expected.astype(dtype))


def test_it_writes_packed_bytes():
    target = bytearray(b"\xff" * 400 * 6)
    end = sadm.Encoder("AX2").encode_into(frame(), target, format=AudioFormat(2))
    pcm = sadm.Encoder("AX2").encode(frame(), 400)
    assert target == packed(pcm) and end == decode(pcm)[0].samples


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "iso-8859-1"])
def test_a_frame_that_is_not_utf8_is_converted(encoding):
    xml = '<?xml version="1.0" encoding="{}"?><frame name="Été"/>'
    pcm = sadm.Encoder("A1").encode(xml.format(encoding).encode(encoding), 100)
    assert decode(pcm)[0].xml == xml.format("UTF-8").encode()


@pytest.mark.parametrize(
    "options",
    [
        {"level": "AX3"},
        {"bits": 32},
        {"tracks": 0},
        {"tracks": 65},
        {"stream": 8},
        {"text_order": "lsb"},
        {"offset": -1},
    ],
)
def test_modes_that_do_not_exist_are_refused(options):
    with pytest.raises(sadm.UsageError):
        sadm.Encoder(**options)


def test_what_cannot_be_carried_is_refused():
    encoder = sadm.Encoder("A1")
    for xml in (b"", [], [b"<a/>", b""], b"<a>\0\0\0\0\0\0</a>", 7):
        with pytest.raises(sadm.Error):
            encoder.encode(xml, 100)
    frozen = np.zeros((100, 1), np.int32)
    frozen.flags.writeable = False
    for pcm in (np.zeros((100, 2), np.int32), np.zeros((100, 1), np.int16), frozen):
        with pytest.raises(sadm.UsageError):
            encoder.encode_into(b"<a/>", pcm)


def test_the_smallest_level_holds_every_frame():
    small, large = ([frame()], 1920), ([noisy(12_000)], 1920)
    assert smallest_level([small]) == "AX1"
    assert smallest_level([small, large, small]) == "AX2"
    assert smallest_level([([noisy(16_000)], 6400)]) == "BX1"
    assert smallest_level([small, ([noisy(40_000)], 1920)]) == "A8"
    with pytest.raises(CapacityError, match="no level"):
        smallest_level([small, ([noisy(100_000)], 1920)])


def test_separate_encoders_and_decoders_work_in_parallel_threads():
    def round_trips(seed):
        encoder, decoder = sadm.Encoder(["B4", "AX2"][seed % 2]), sadm.Decoder()
        frames = [frame(seed * 100 + index, 40_000) for index in range(20)]
        return [p.xml for xml in frames for p in decoder.feed(encoder.encode(xml, 6400))] == frames

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trips, range(4)))
