import numpy as np
import pytest

import sadm
from sadm import limits
from sadm.carriers.bursts import st2116
from tests.burst import reference
from tests.burst.frames import frame, noisy
from tests.burst.reference import FIRST, LAST, MIDDLE, ONLY, encode
from tests.burst.support import audio_of
from tests.rules import support
from tests.rules.support import fires
from tests.support import corpus, corpus_names

FRAMES = [frame(index) for index in range(3)]


def source(pcm):
    return st2116.BurstSource(audio_of(pcm), "wav")


def only(code, pcm, **options):
    return support.only(code, source(pcm), select="st2116", **options)


def clean(pcm, **options):
    support.clean(source(pcm), select="st2116", **options)


def flow(frames=FRAMES, length=1920, **mode):
    return np.vstack([encode(xml, length=length, **mode) for xml in frames])


def placed(frames, starts):
    pcm = np.zeros((starts[-1] + 1920, 1), np.int32)
    for xml, start in zip(frames, starts, strict=True):
        burst = encode(xml, packing="gzip")
        pcm[start : start + len(burst)] = burst
    return pcm


def chunk(index, number):
    return frame(index).replace(b'" type="full"', b'_%02d" type="divided"' % number)


def divided(flags, streams=(0, 0, 0), changed=1, chunks=chunk):
    """Two frames of three chunks; the second has these flags."""
    frames = []
    for index, marks in enumerate([(FIRST, MIDDLE, LAST), flags]):
        bursts = [
            encode(chunks(index, n + 1), chunk=flag, stream=streams[n] * index, changed=changed)
            for n, flag in enumerate(marks)
        ]
        frames.append(np.vstack([*bursts, np.zeros((1920, 1), np.int32)])[:1920])
    return np.vstack(frames)


@pytest.mark.parametrize("name", sadm.burst.LEVELS)
def test_a_full_frame_of_every_level_passes_at_that_level(name):
    level, encoder = sadm.burst.LEVELS[name], sadm.Encoder(name)
    samples = level.bursts * level.length
    size = sadm.burst.capacity(name, samples) if level.tracks < 8 else 1000
    text = noisy(size * 5 // 4 if level.compressed else size)
    clean(np.vstack([encoder.encode(text, samples)]), level=name)


@pytest.mark.parametrize("flow", ["full", "intermediate", "mixed", "divided"])
@pytest.mark.parametrize("rate", ["25", "29.97"])
def test_what_we_write_passes(tmp_path, flow, rate):
    master = corpus("masters/ear-moving-objects.wav")
    sadm.convert(master, tmp_path / "out.wav", to="st2116", flow=flow, frame_rate=rate)
    support.clean(tmp_path / "out.wav", select="st2116")


@pytest.mark.parametrize(
    ("code", "mode", "row", "bits"),
    [
        ("st2116.gzip", {"packing": "gzip"}, 20, 1),
        ("st2116.length-code", {}, 3, 0x400000),
        ("st2116.error-flag", {}, 2, 0x008000),
        ("st2116.reserved-value", {"packing": "gzip"}, 6, 0x000300),
        ("st2116.bursts-differ", {"tracks": 2}, 2, 0x080000),
        ("st2116.missing-track", {"tracks": 2}, 0, 1),
        ("st2116.missing-slice", {"cuts": (100,)}, 0, 1),
        ("st2116.reserved-bits", {}, 2, 0x000080),
        ("st2116.reserved-bits", {}, 5, 1),
        ("st2116.reserved-bits", {"tracks": 2}, 6, 0x400000),
        ("st2116.reserved-bits", {"tracks": 2}, 6, 0x000080),
        ("st2116.reserved-bits", {"packing": "gzip"}, 6, 0x001000),
        ("st2116.spacing-not-zero", {}, -1, 0x10),
        ("st2116.spacing-not-zero", {}, -900, 0x400000),
    ],
)
def test_one_wrong_word(code, mode, row, bits):
    pcm = flow(**mode)
    clean(pcm)
    pcm[1920 + row, 0] ^= bits << 8
    finding = only(code, pcm)
    assert finding.count == 1 and 1920 + min(row, 0) <= finding.sample < 2100


@fires("st2116.muted")
def test_a_muted_burst(code):
    pcm = flow()
    pcm[2000:3000] = 0
    assert only(code, pcm).sample == 1920


def test_time_slots_4_to_7_of_the_spacing_are_free():
    pcm = flow()
    pcm[[1000, 1919]] = 0xF << 8
    clean(pcm)


def test_a_bomb_is_a_limit_and_no_fault_of_the_stream():
    with limits.changed(frame_bytes=999):
        assert "file.limit" in support.codes(source(flow(packing="gzip")))


@fires("st2116.subframe-mode")
def test_frame_mode(code):
    assert only(code, flow(length=3840).reshape(-1, 2)).count == 3


@fires("st2116.assemble-flag")
def test_one_burst_with_assemble_info(code):
    words = reference.pack_table5(frame(), 24)
    only(code, reference.samples([reference.burst(words, assemble=(ONLY, 1, 0))]))


@fires("st2116.text-order")
def test_the_first_character_in_the_high_byte(code):
    only(code, flow(packing="msb"))


@fires("st2116.encoding")
def test_another_encoding(code):
    only(code, flow([frame().replace(b"UTF-8", b"ISO-8859-1")]))
    only(code, flow([frame().decode().replace("UTF-8", "UTF-16").encode("utf-16")], packing="gzip"))


@pytest.mark.parametrize(("code", "gap"), [("st2116.spacing", 3), ("st2116.not-continuous", 5)])
def test_the_zeros_between_bursts_in_time(code, gap):
    clean(flow(cuts=(100,), gap=4))
    assert only(code, flow(cuts=(100,), gap=gap)).sample == 107 + gap


@fires("st2116.spacing")
def test_the_zeros_between_frames(code):
    frames = [frame(index, 3000, 1010) for index in range(2)]
    clean(flow(frames, 1010))
    only(code, flow([frame(index, 3003, 1010) for index in range(2)], 1010))


@fires("st2116.not-simultaneous")
def test_tracks_out_of_step(code):
    pcm = flow(tracks=2)
    pcm[:, 1] = np.roll(pcm[:, 1], 1)
    assert only(code, pcm).channel == 1


@fires("st2116.tracks-change")
def test_the_number_of_tracks_changes(code):
    pcm = flow(tracks=3)
    pcm[1920:] = 0
    pcm[1920:, :2] = flow(FRAMES[1:], tracks=2)
    assert only(code, pcm).count == 1


@fires("st2116.chunk-flag")
@pytest.mark.parametrize(
    "flags", [(ONLY, ONLY, ONLY), (MIDDLE, MIDDLE, LAST), (FIRST, FIRST, LAST), (FIRST, LAST, LAST)]
)
def test_chunks_out_of_order(code, flags):
    clean(divided((FIRST, MIDDLE, LAST)))
    only(code, divided(flags))


@fires("st2116.chunk-flag")
def test_chunk_flags_at_the_edges_of_frames(code):
    only(code, flow(chunk=LAST))
    only(code, np.vstack([divided((FIRST, MIDDLE, MIDDLE)), flow(FRAMES[2:])]))
    clean(divided((FIRST, MIDDLE, LAST))[100:])  # the recording starts among the chunks


@fires("st2116.stream-number")
def test_chunks_with_another_stream_number(code):
    only(code, divided((FIRST, MIDDLE, LAST), streams=(0, 1, 1)))


@fires("st2116.change-not-flagged")
def test_a_change_without_the_flag(code):
    assert only(code, flow(changed=0)).count == 2
    assert only(code, divided((FIRST, MIDDLE, LAST), changed=0)).count == 3
    # A new ID and start are no change.
    static = [xml[: xml.index(b"<transport")] + FRAMES[0].partition(b"/>")[2] for xml in FRAMES]
    static = [xml.replace(b"\n    \n", b"\n" * index) for index, xml in enumerate(static)]
    clean(flow(static, changed=0))
    clean(flow(static, changed=1))


@fires("st2116.flagged-without-change")
def test_the_flag_without_a_change(code):
    clean(flow(FRAMES[:1] * 3, changed=0))
    assert only(code, flow(FRAMES[:1] * 3)).count == 2


@fires("st2116.position")
@pytest.mark.parametrize("sign", [1, -1])
def test_a_burst_away_from_its_frame(code, sign):
    clean(placed(FRAMES, [0, 1920 + sign, 3840 + sign]))
    finding = only(code, placed(FRAMES, [0, 1920 + 2 * sign, 3840 + 2 * sign]))
    assert finding.count == 1 and ("late" if sign > 0 else "early") in finding.message
    only(code, placed(FRAMES, [0, 1920 + sign, 3840 + 2 * sign]))  # a drift


def test_a_gap_in_the_frames_is_for_bs2125_to_report():
    clean(placed([frame(0), frame(2)], [0, 3840]))
    clean(placed([frame(0), frame(2)], [0, 1920]))


@fires("st2116.offset")
def test_the_first_burst_is_a_little_late(code):
    only(code, placed(FRAMES[:2], [1, 1921]))
    only(code, placed(FRAMES[:2], [64, 1984]))
    clean(placed(FRAMES[:2], [65, 1985]))


@pytest.mark.parametrize(
    ("code", "level", "at", "past"),
    [
        ("st2116.level-length", "A1", {"size": 3194 * 3}, {"size": 3194 * 3 + 1}),
        ("st2116.level-length", "C2", {"size": 4090 * 3}, {"size": 4090 * 3 + 1}),
        ("st2116.level-tracks", "A1", {"tracks": 1}, {"tracks": 2}),
        ("st2116.level-tracks", "B2", {"tracks": 2}, {"tracks": 3}),
        ("st2116.level-tracks", "A4", {"tracks": 4}, {"tracks": 5}),
        ("st2116.level-tracks", "B8", {"tracks": 8}, {"tracks": 9}),
        ("st2116.level-tracks", "D16", {"tracks": 16}, {"tracks": 17}),
        ("st2116.level-bursts", "A4", {}, {"cuts": range(9, 10)}),
        ("st2116.level-bursts", "B2", {"cuts": range(9, 10)}, {"cuts": range(9, 11)}),
        ("st2116.level-bursts", "C2", {"cuts": range(9, 11)}, {"cuts": range(9, 12)}),
        ("st2116.level-bursts", "D4", {"cuts": range(9, 14)}, {"cuts": range(9, 15)}),
        ("st2116.level-format", "A1", {}, {"packing": "gzip"}),
        ("st2116.level-format", "AX1", {"packing": "gzip"}, {}),
        ("st2116.level-bits", "A1", {"bits": 24}, {"bits": 20}),
    ],
)
def test_each_limit_of_a_level_at_it_and_one_past(code, level, at, past):
    def pcm(size=1000, **mode):
        return encode(frame(size=size), **mode)

    clean(pcm(**at), level=level)
    clean(pcm(**past))
    assert level in only(code, pcm(**past), level=level).message


@pytest.mark.parametrize(
    "name",
    corpus_names("pcm/[dps]*") + corpus_names("mxf/st2116*") + corpus_names("captures/*-31-*"),
)
def test_the_corpus(name):
    # Each repeats one frame with the flag set (Table 1). sadm2wav and pmd_tool start 4 and 32
    # samples in (§6.2). pmd_tool's frames last 1920 samples even where they come every 1602.
    expected = {"flagged-without-change"}
    for part, slug in [
        ("sadm2wav", "offset"),
        ("st2116-in", "offset"),
        ("pmd-tool", "offset"),
        ("2997", "position"),
        ("frame-mode", "subframe-mode"),
        ("-text", "text-order"),
    ]:
        expected |= {slug} if part in name else set()
    assert support.codes(corpus(name), select="st2116") == sorted(f"st2116.{s}" for s in expected)
