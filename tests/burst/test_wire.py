"""The words on the wire, against values worked out from the standard's tables and figures."""

import gzip

import numpy as np
import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.burst import LEVELS
from sadm.burst.layout import FILLS
from sadm.support import compression
from tests.burst import reference
from tests.burst.frames import frame, noisy
from tests.burst.reference import bursts_in, words_of
from tests.burst.support import decode, kernels  # noqa: F401

pytestmark = pytest.mark.usefixtures("kernels")


def wire(xml, samples=40, **options):
    pcm = sadm.Encoder(**options).encode(xml, samples)
    assert pcm.dtype == np.int32 and len(pcm) == samples
    bits = options.get("bits", 24)
    assert not (pcm.view(np.uint32) << bits).any()
    return [
        " ".join(f"{word:0{bits // 4}X}" for _, burst in bursts_in(line, bits) for word in burst)
        for line in words_of(pcm, bits)
    ]


@pytest.mark.parametrize(
    ("bits", "order", "expected"),
    [
        (24, "table5", "96F872 A54E1F 015F00 000078 000001 000000 636261 666564 000067"),
        (20, "table5", "6F872 54E1F 013F0 00064 00001 00000 66261 65643 06766"),
        (16, "table5", "F872 4E1F 011F 0060 0001 0000 6261 6463 6665 0067"),
        (24, "msb", "96F872 A54E1F 015F00 000078 000001 000000 616263 646566 670000"),
        (20, "msb", "6F872 54E1F 013F0 00064 00001 00000 61626 36465 66670"),
        (16, "msb", "F872 4E1F 011F 0060 0001 0000 6162 6364 6566 6700"),
    ],
)
def test_text_is_packed_as_table_5_has_it(bits, order, expected):
    assert wire(b"abcdefg", level="A1", bits=bits, text_order=order) == [expected]


@pytest.mark.parametrize(
    ("bits", "preamble", "payload"),
    [
        (24, "96F872 A54E1F 055F00", "000001 000000 000100 1F8B08"),
        (20, "6F872 54E1F 053F0", "00001 00000 00010 1F8B0"),
        (16, "F872 4E1F 051F", "0001 0000 0001 1F8B"),
    ],
)
def test_gzip_is_a_big_endian_bit_string(bits, preamble, payload):
    words = wire(frame(), 1920, bits=bits)[0].split()
    assert (" ".join(words[:3]), " ".join(words[4:8])) == (preamble, payload)
    assert int(words[3], 16) == (len(words) - 4) * bits
    assert (
        gzip.decompress(
            bytes.fromhex("".join(words[7:]) + "0" * (bits == 20 and len(words) % 2 == 0))
        )
        == frame()
    )


def test_words_are_dealt_to_the_tracks_as_in_figure_4():
    assert wire(b"abcdefghijklmnopqrs", level="A4", tracks=3, stream=5) == [
        "96F872 A54E1F A35F00 000090 000001 000000 000800 636261 6C6B6A 000073",
        "96F872 A54E1F A35F00 000078 000001 000000 010800 666564 6F6E6D",
        "96F872 A54E1F A35F00 000078 000001 000000 020800 696867 727170",
    ]


def test_three_bursts_in_time_are_as_in_figure_3():
    (line,) = words_of(sadm.Encoder("C2", tracks=1).encode(frame(size=25_000), 9000))
    found = bursts_in(line)
    assert [at for at, _ in found] == [0, 4096, 8192]
    assert [len(burst) for _, burst in found[:2]] == [4092, 4092]
    assert [(burst[2], burst[6]) for _, burst in found] == [
        (0x035F00, 0x000300),
        (0x035F00, 0x000200),
        (0x035F00, 0x000100),
    ]


def test_both_modes_at_once_are_as_in_figure_5():
    lines = words_of(sadm.Encoder("B4", tracks=3).encode(frame(size=30_000), 6400))
    assert [[(at, burst[6]) for at, burst in bursts_in(line)] for line in lines] == [
        [(0, 0x000B00), (3200, 0x000900)],
        [(0, 0x010B00), (3200, 0x010900)],
        [(0, 0x020B00), (3200, 0x020900)],
    ]


def test_chunks_are_as_in_figure_6():
    (line,) = words_of(sadm.Encoder("A1").encode([b"abc", b"def", b"ghi"], 40))
    assert [(at, burst[2], burst[6]) for at, burst in bursts_in(line)] == [
        (0, 0x195F00, 0x636261),
        (11, 0x115F00, 0x666564),
        (22, 0x095F00, 0x696867),
    ]


@pytest.mark.parametrize(
    ("name", "bits"),
    [(name, 24) for name in LEVELS]
    + [(name, bits) for name in ("A1", "B2", "C2", "AX2", "BX1", "DX1") for bits in (16, 20)],
)
def test_every_level_is_as_the_reference_has_it(name, bits):
    level = LEVELS[name]
    words = int((level.bursts - 0.9) * level.length * level.tracks)
    xml = noisy(words * bits // 8 * (13 if level.compressed else 10) // 10)
    pcm = sadm.Encoder(name, bits=bits).encode(xml, level.bursts * level.length)
    lines = [bursts_in(line, bits) for line in words_of(pcm, bits)]
    assert {len(line) for line in lines} == {level.bursts}
    assert max(len(burst) for line in lines for _, burst in line) <= level.length

    head = 7 + level.compressed
    sizes = [sum(len(line[index][1]) - head for line in lines) for index in range(level.bursts)]
    layout = {"tracks": level.tracks, "cuts": np.cumsum(sizes)[:-1].tolist()}
    if level.compressed:
        container, layout["form"] = (
            reference.pack_table6(compression.compress(xml, fill=FILLS[bits][0]), bits),
            1,
        )
    else:
        container = reference.pack_table5(xml, bits)
    expected = reference.samples(reference.tracks_for(container, bits, **layout), bits, len(pcm))
    assert np.array_equal(pcm, expected)
    assert [event.xml for event in decode(expected)] == [xml]


@given(
    text=st.binary(min_size=1, max_size=400).map(lambda data: data.replace(b"\0", b"0")),
    bits=st.sampled_from([16, 20, 24]),
    order=st.sampled_from(["table5", "msb"]),
    tracks=st.sampled_from([1, 1, 2, 3, 16, 64]),
    stream=st.integers(0, 7),
)
def test_any_text_in_any_mode_is_as_the_reference_has_it(text, bits, order, tracks, stream):
    xml, modes = b"<a>" + text, {"tracks": tracks, "stream": stream}
    pcm = sadm.Encoder("A1", bits=bits, text_order=order, **modes).encode(xml, 250)
    assert np.array_equal(pcm, reference.encode(xml, bits, packing=order, length=250, **modes))
    (payload,) = decode(pcm)
    assert (payload.xml, payload.text_order, payload.bits) == (xml, order, bits)


@pytest.mark.parametrize("order", ["table5", "msb"])
def test_vector_loops_agree_at_every_length_and_alignment(order):
    text = b"<a>" + bytes(range(1, 256))
    room = np.zeros((120, 1), np.int32)
    for size in range(3, len(text)):
        pcm = room[size % 8 :][:100]
        sadm.Encoder("A1", text_order=order).encode_into(text[:size], pcm)
        assert np.array_equal(pcm, reference.encode(text[:size], packing=order, length=100))
        assert [event.xml for event in decode(pcm)] == [text[:size]]
