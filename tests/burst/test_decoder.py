import numpy as np
import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.audio import AudioFormat
from tests.burst import reference
from tests.burst.frames import frame, noisy
from tests.burst.reference import PA, PB, encode
from tests.burst.support import decode, kernels, noise, outcome, packed  # noqa: F401

LAYOUTS = [{}, {"tracks": 3}, {"cuts": (30, 60)}, {"tracks": 2, "cuts": (41,)}]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("packing", ["table5", "msb", "gzip"])
@pytest.mark.parametrize("bits", [16, 20, 24])
def test_it_finds_the_mode_by_itself(kernels, bits, packing, layout):  # noqa: F811
    xml, bursts = frame(), encode(frame(), bits, packing=packing, stream=6, changed=0, **layout)
    pcm = noise(len(bursts) + 50, 5)
    columns = [3, 0, 2][: bursts.shape[1]]
    pcm[:, columns] = 0
    pcm[50:, columns] = bursts
    assert outcome(pcm) == [xml]
    (payload,) = decode(pcm)
    assert (payload.sample, payload.channel, payload.channels) == (50, 3, tuple(columns))
    assert (payload.stream, payload.bits, payload.changed, payload.chunk) == (6, bits, False, None)
    assert payload.compressed == (packing == "gzip") and payload.samples == len(bursts) - 4
    assert payload.text_order == (None if packing == "gzip" else packing)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("packing", ["table5", "gzip"])
def test_a_payload_comes_out_of_the_feed_that_completes_it(packing, layout):
    pcm, decoder = encode(frame(), packing=packing, **layout), sadm.Decoder()
    assert [at for at in range(len(pcm)) if decoder.feed(pcm[at : at + 1])] == [len(pcm) - 5]


def test_even_the_shortest_payload_comes_at_once():
    for tracks in (1, 16):
        assert sadm.Decoder().feed(encode(b"<a/>", tracks=tracks)[:-4])[0].xml == b"<a/>"


VIEWS = {
    "int32": lambda pcm: pcm,
    "int16": lambda pcm: (pcm >> 16).astype(np.int16),
    "float32": lambda pcm: (pcm / 2**31).astype(np.float32),
    "float64": lambda pcm: pcm / 2**31,
    "planar": np.asfortranarray,
    "some columns": lambda pcm: np.hstack([pcm, pcm])[:, : pcm.shape[1]],
    "every other row": lambda pcm: np.repeat(pcm, 2, axis=0)[::2],
    "every other column": lambda pcm: np.repeat(pcm, 2, axis=1)[:, ::2],
    "backwards": lambda pcm: pcm[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": lambda pcm: np.frombuffer(b"x" + pcm.tobytes(), np.int32, -1, 1).reshape(
        pcm.shape
    ),
}


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("channels", [1, 5, 40])
def test_the_search_finds_a_burst_at_every_place(kernels, view, channels):  # noqa: F811
    pcm, expected = noise(2200, channels) * (channels != 5), []
    for index in range(70):  # the places take every lane of a vector
        bits = 16 if view == "int16" else (16, 20, 24)[index % 3]
        at, channel = index * 31, index * 7 % channels
        pcm[at : at + 14, channel] = encode(b"<a%d/>" % index, bits, length=14)[:, 0]
        expected.append((b"<a%d/>" % index, at, channel))
    array = VIEWS[view](pcm)
    assert [(p.xml, p.sample, p.channel) for p in decode(array)] == expected
    assert decode(array, 333) == decode(array)


@pytest.mark.parametrize("depth", [16, 24, 32])
def test_it_reads_packed_bytes(kernels, depth):  # noqa: F811
    for lead in range(70):
        pcm = noise(lead + 80, 1, lead)
        bits = min(depth, (16, 20, 24)[lead % 3])
        pcm[lead : lead + 14] = encode(b"<frame/>", bits, length=14)
        (payload,) = sadm.Decoder().feed(packed(pcm, depth), format=AudioFormat(1, bits=depth))
        assert (payload.xml, payload.sample) == (b"<frame/>", lead)


@pytest.mark.parametrize("gap", [0, 1, 5000])
def test_the_search_goes_on_after_text_that_fills_every_channel(kernels, gap):  # noqa: F811
    texts, encoder = [frame(0, 20_000), frame(1, 20_001), frame(2, 20_002)], sadm.Encoder("D16")
    parts = []
    for xml in texts:
        pcm = np.zeros((4096, 16), np.int32)
        parts += [pcm[: encoder.encode_into(xml, pcm) + 4], np.zeros((gap, 16), np.int32)]
    starts = np.cumsum([0, *map(len, parts)])[:-1:2].tolist()
    found = [(payload.xml, payload.sample) for payload in decode(np.concatenate(parts))]
    assert found == list(zip(texts, starts, strict=True))


def test_floats_that_are_not_samples_are_passed_over():
    pcm = (encode(frame(), packing="gzip") / 2**31).astype(np.float32)
    wild = np.resize(np.array([np.nan, np.inf, -np.inf, 1e30, 1.0], np.float32), pcm.shape)
    assert outcome(np.hstack([wild, pcm])) == [frame()]


@given(order=st.permutations(range(8)), step=st.integers(1, 700))
def test_it_follows_several_streams_on_any_channels(order, step):
    streams = [("B2", 1, 2), ("AX4", 2, 3), ("AX1", 2, 1), ("A1", 2, 1)]
    columns = [noise(1800, 1)]
    for index, (level, stream, tracks) in enumerate(streams):
        encoder = sadm.Encoder(level, stream=stream, tracks=tracks, offset=index)
        columns.append(np.vstack([encoder.encode(frame(index * 3 + n), 600) for n in range(3)]))
    pcm = np.hstack(columns)[:, order]
    events = decode(pcm)
    assert decode(pcm, step) == events
    assert sorted(event.xml for event in events) == sorted(map(frame, range(12)))
    assert [e.xml for e in decode(pcm, stream=1)] == [frame(0), frame(1), frame(2)]
    assert [e.xml for e in decode(pcm, channel=order.index(4))] == [frame(3), frame(4), frame(5)]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3), (1, 0, 3, 2)])
def test_streams_that_share_a_number_are_told_apart_by_their_channels(order):
    def stream(first):
        return np.vstack([encode(frame(first + n), tracks=2, length=300) for n in range(3)])

    pcm = np.hstack([stream(0), stream(3)])
    assert sorted(outcome(pcm[:, order])) == sorted(map(frame, range(6)))
    pcm[300:600, 0] = 0
    found = outcome(pcm[:, order])
    assert len(found) == 6 and set(found) == {"burst-missing-track", *map(frame, (0, 2, 3, 4, 5))}


def test_tracks_may_be_a_few_samples_out_of_step():
    pcm = encode(frame(), tracks=2, cuts=(100,), length=400)
    pcm[:, 0] = np.roll(pcm[:, 0], 8)
    assert outcome(pcm) == [frame()]


def test_chunks_come_out_one_by_one_with_their_places():
    chunks = [frame(0), noisy(12_000), frame(2)]
    events = decode(sadm.Encoder("BX1", bits=16).encode(chunks, 9000))
    assert [(e.xml, e.chunk) for e in events] == [
        *zip(chunks, ["first", "middle", "last"], strict=True)
    ]


@pytest.mark.parametrize("bits", [16, 20, 24])
@pytest.mark.parametrize("packing", ["table5", "msb", "gzip"])
def test_a_length_may_be_exact_or_a_word_too_long(bits, packing):
    for size in range(1000, 1005):
        pcm = encode(frame(size=size), bits, packing=packing)
        pcm[3] += bits << (32 - bits)
        assert [event.xml for event in decode(pcm)] == [frame(size=size)]
        if packing != "gzip":
            pcm[3:4].view(np.uint32)[0] = (2 * bits + 8 * size) << (32 - bits)
            assert [event.xml for event in decode(pcm)] == [frame(size=size)]


def test_text_may_be_padded_or_have_a_format_info():
    assert outcome(encode(frame() + bytes(300))) == [frame()]
    assert outcome(encode(frame(), form=0)) == [frame()]


@pytest.mark.parametrize("start", [b"\xef\xbb\xbf", b" ", b"\n\n", b"\r\n", b"\n" * 301])
@pytest.mark.parametrize("bits", [16, 20, 24])
def test_the_text_order_is_found_whatever_the_text_starts_with(start, bits):
    texts = [start + frame()] * 3
    orders = ["table5", "msb", "table5"]
    pcm = np.vstack([encode(x, bits, packing=o) for x, o in zip(texts, orders, strict=True)])
    assert [(e.xml, e.text_order) for e in decode(pcm)] == [*zip(texts, orders, strict=True)]


def test_frame_mode_is_read_and_marked():
    words = encode(frame(), packing="gzip", length=400)
    pcm = np.hstack([noise(200, 1), words.reshape(-1, 2)])
    assert outcome(pcm) == [frame()]
    assert (decode(pcm)[0].frame_mode, decode(pcm)[0].channels) == (True, (1, 2))


def test_other_data_is_passed_over():
    extended = [PA[24], PB[24], 0x005F00, 24 * 5, 2, 0, 1, 2, 3]
    dolby_e = [PA[24], PB[24], 0x005C00, 24 * 5, 1, 0, 1, 2, 3]
    pcm = np.vstack([reference.samples([extended]), reference.samples([dolby_e]), encode(frame())])
    assert outcome(pcm) == [frame()]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("packing", ["table5", "gzip"])
def test_a_recording_may_start_and_end_anywhere(packing, layout):
    parts = [encode(frame(n, 400), packing=packing, **layout) for n in range(3)]
    pcm, first, last = np.vstack(parts), len(parts[0]), len(parts[2])
    for cut in range(1, min(first, last - 4)):
        assert [event.xml for event in decode(pcm[cut : -4 - cut])] == [frame(1, 400)], cut


def test_misuse_gets_a_clear_error():
    for pcm in (np.zeros((9, 2)).astype(">i4"), np.zeros(9, np.int64), b"abc", [1], np.int32(1)):
        with pytest.raises(sadm.UsageError):
            sadm.Decoder().feed(pcm)
    with pytest.raises(sadm.UsageError, match="whole samples"):
        sadm.Decoder().feed(b"abcd", format=AudioFormat(1))
    decoder = sadm.Decoder()
    assert decoder.feed(np.zeros((0, 2), np.int32)) == []
    with pytest.raises(sadm.UsageError, match="2 channels and now 1"):
        decoder.feed(np.zeros(9, np.int32))
    assert decoder.close() == decoder.close() == []
    with pytest.raises(sadm.UsageError, match="closed"):
        decoder.feed(np.zeros((9, 2), np.int32))
