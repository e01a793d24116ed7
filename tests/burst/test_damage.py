"""Damage gives one fault, costs one payload, and never gives XML that was not sent."""

import gzip
import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import sadm
from sadm import limits
from tests.burst import reference
from tests.burst.frames import frame
from tests.burst.reference import PA, PB, encode
from tests.burst.support import decode, noise, outcome

LENGTH = 500
FRAMES = [frame(index) for index in range(4)]
SLICED = {"cuts": (40, 80)}
MODES = [
    {"packing": packing, **layout}
    for packing in ("table5", "gzip")
    for layout in ({}, {"tracks": 2}, SLICED, {"tracks": 2, **SLICED})
]


def flow(**mode):
    """Four frames, and the words of the second."""
    pcm = np.vstack([encode(xml, length=LENGTH, **mode) for xml in FRAMES])
    return pcm, pcm[LENGTH : 2 * LENGTH].view(np.uint32)


def costs_the_second(pcm, *codes):
    first, fault, *rest = outcome(pcm)
    assert [first, *rest] == [FRAMES[0], *FRAMES[2:]] and fault in codes
    fault = decode(pcm)[1]
    assert LENGTH <= fault.sample < 2 * LENGTH and fault.message
    return fault


def starts(words):
    return np.flatnonzero(words[:, 0] == PA[24] << 8).tolist()


@pytest.mark.parametrize("mode", MODES[4:])
def test_a_bad_checksum(mode):
    pcm, second = flow(**mode)
    second[20, -1] ^= 0x100
    assert costs_the_second(pcm, "burst-gzip").sample == LENGTH


@pytest.mark.parametrize("mode", MODES)
def test_the_error_flag(mode):
    pcm, second = flow(**mode)
    second[starts(second)[-1] + 2, -1] |= 1 << 15 << 8
    assert costs_the_second(pcm, "burst-error-flag").channel == pcm.shape[1] - 1


@pytest.mark.parametrize(
    ("mode", "row", "bits"),
    [
        ({"packing": "gzip"}, 6, 0x000200),  # format_type 3
        ({"packing": "gzip"}, 2, 0x002000),  # data_mode 3
        ({"tracks": 2}, 6, 0x040000),  # track_ID 4 of two
        (SLICED, 6, 0x010000),  # track_ID 1 of one
    ],
)
def test_a_reserved_value(mode, row, bits):
    pcm, second = flow(**mode)
    second[row, 0] |= bits << 8
    costs_the_second(pcm, "burst-reserved")


def test_bursts_of_one_payload_that_disagree():
    pcm, second = flow(tracks=2)
    second[2, 1] |= 1 << 19 << 8
    costs_the_second(pcm, "burst-mismatch")


@pytest.mark.parametrize("mode", MODES[1::2])
@pytest.mark.parametrize("track", [0, 1])
def test_a_missing_track_is_named(mode, track):
    pcm, second = flow(**mode)
    second[:, track] = 0
    assert costs_the_second(pcm, "burst-missing-track").channel == track
    assert [type(event) for event in decode(pcm, channel=track)][1] is sadm.Fault


@pytest.mark.parametrize("mode", [*MODES[2:4], *MODES[6:]])
@pytest.mark.parametrize("index", [0, 1, 2])
def test_a_missing_slice(mode, index):
    pcm, second = flow(**{**mode, "cuts": (50, 100)} if "tracks" in mode else mode)
    edges = [*starts(second), LENGTH]
    second[edges[index] : edges[index + 1]] = 0
    if index == 1 and mode["packing"] == "table5":
        costs_the_second(pcm, "burst-missing-slice")
    else:
        costs_the_second(pcm, "burst-missing-slice", "burst-gzip")


def test_slices_of_two_frames_are_never_joined():
    pcm, second = flow(cuts=(200,))
    pcm[LENGTH + starts(second)[1] : 2 * LENGTH + starts(second)[1]] = 0
    assert [x for x in outcome(pcm) if x != "burst-missing-slice"] == [FRAMES[0], FRAMES[3]]


def test_a_last_slice_that_never_comes_is_owed_at_the_close():
    pcm, second = flow(packing="gzip", cuts=(50,))
    second[starts(second)[1] :] = 0
    decoder = sadm.Decoder()
    assert len(decoder.feed(pcm[: 2 * LENGTH])) == 1
    assert [fault.code for fault in decoder.close()] == ["burst-missing-slice"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("start", [2, 4, 12, 25])
def test_a_channel_that_is_muted_inside_a_burst(mode, start):
    pcm, second = flow(**mode)
    second[start:, -1] = 0
    costs_the_second(pcm, "burst-muted", "burst-missing-track", "burst-missing-slice", "burst-gzip")


@pytest.mark.parametrize("mode", MODES[:4])
def test_one_lost_sample_in_text(mode):
    pcm, second = flow(**mode)
    second[15, 0] = 0
    costs_the_second(pcm, "burst-muted")


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("words", [0, LENGTH + 30, 2 * LENGTH + 450, 699_050])
def test_a_false_length_swallows_nothing(mode, words):
    pcm, second = flow(**mode)
    second[3, 0] = words * 24 << 8
    if mode == {"packing": "gzip"} and words == LENGTH + 30:  # it ends first, and is whole
        assert outcome(pcm) == FRAMES
    else:
        costs_the_second(pcm, "burst-length", "burst-muted")


def test_the_burst_after_a_false_length_comes_on_time():
    pcm, second = flow(packing="gzip")
    second[3] = 0xFFFFFF00
    end = decode(pcm)[2].sample + decode(pcm)[2].samples
    assert sadm.Decoder().feed(pcm[:end])[-1].xml == FRAMES[2]


def test_false_lengths_in_a_row_and_at_the_end_are_each_a_fault():
    pcm, _ = flow(packing="gzip")
    pcm[3::LENGTH] = 0x7FFFFF00
    assert outcome(pcm) == ["burst-length"] * 4
    assert outcome(pcm[:LENGTH]) == ["burst-length"]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("which", [0, -1])
@pytest.mark.parametrize("lost", [1, 2, 5])
def test_a_length_that_is_too_short(mode, which, lost):
    pcm, second = flow(**mode)
    second[starts(second)[which] + 3] -= (lost + 1) * 24 << 8
    costs_the_second(pcm, "burst-gzip" if mode["packing"] == "gzip" else "burst-length")


def test_text_that_is_cut_short_just_after_a_tag():
    xml = b"<frame><a></a><b></b></frame>"
    pcm = encode(xml)
    pcm[3] = (2 + xml.index(b"</frame>") // 3) * 24 << 8
    assert outcome(pcm) == ["burst-length"]


def test_unfinished_xml_that_was_sent_so_comes_out_a_sample_late():
    pcm, decoder = encode(b"<frame><a>"), sadm.Decoder()
    assert decoder.feed(pcm[:-4]) == []
    assert [event.xml for event in decoder.feed(pcm[-4:-3])] == [b"<frame><a>"]
    assert outcome(pcm[:-4]) == [b"<frame><a>"]


@pytest.mark.parametrize("mode", MODES)
def test_an_edit_that_joins_a_burst_to_the_next(mode):
    pcm, _ = flow(**mode)
    spliced = np.vstack([pcm[: LENGTH + 15], pcm[2 * LENGTH :]])
    first, fault, *rest = outcome(spliced)
    assert [first, *rest] == [FRAMES[0], *FRAMES[2:]] and fault.startswith("burst-")


@pytest.mark.parametrize("bits", [16, 20, 24])
def test_a_sync_pattern_in_audio_is_no_fault(bits):
    pcm = np.hstack([noise(4 * LENGTH, 1), flow()[0]])
    for length in (2, 3, 4):
        pattern = reference.samples([reference.burst([1] * 900, bits)[:length]], bits)
        pcm[length * 300 :][:length, :1] = pattern[:length]
    assert outcome(pcm) == FRAMES


@pytest.mark.parametrize("spacing", [0, 4])
@pytest.mark.parametrize("words", [3, 40, 5000])
@pytest.mark.parametrize("form", [None, 1])
def test_even_a_whole_preamble_inside_a_payload_loses_nothing(spacing, words, form):
    inner = [0] * spacing + reference.burst([0x313233] * words, form=form)[:12]
    xml = b"<" * 3 + b"".join(word.to_bytes(3, "big") for word in inner) + frame()
    stored = reference.pack_table6(gzip.compress(xml, 0), 24)
    assert PA[24] in stored
    pcm = np.vstack([reference.samples([reference.burst(stored, form=1)]), flow()[0]])
    assert outcome(pcm) == [xml, *FRAMES]


def test_sync_words_inside_text_lose_nothing():
    xml = b"<a>" + PA[24].to_bytes(3, "little") + PB[24].to_bytes(3, "little") + frame()
    assert outcome(sadm.Encoder("A1").encode(xml, 500)) == [xml]


@pytest.mark.parametrize("mode", [{"tracks": 2}, {"tracks": 3, **SLICED}])
@pytest.mark.parametrize("bits", [16, 20, 24])
def test_text_on_every_channel_hides_no_burst_from_the_search(mode, bits):
    pcm, second = flow(**mode)
    inner = encode(b"<inner/>", bits)[:-4]
    for row in (20, starts(second)[-1] + 30):
        damaged = pcm.copy()
        damaged[LENGTH + row :][: len(inner), -1:] = inner
        assert b"<inner/>" in outcome(damaged)


def test_a_gzip_bomb_is_a_fault_that_names_the_limit():
    pcm = np.vstack([encode(b" " * 4_000_000, packing="gzip"), encode(frame())])
    with limits.changed(frame_bytes=100_000):
        tracemalloc.start()
        fault, payload = decode(pcm)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert (fault.code, payload.xml) == ("burst-limit", frame()) and "frame_bytes" in fault.message
    assert peak < 1_000_000


def test_the_limit_on_a_frame_is_exact():
    for packing in ("gzip", "table5"):
        pcm = np.vstack([encode(frame(size=size), packing=packing) for size in (999, 1000, 1001)])
        with limits.changed(frame_bytes=1000):
            assert outcome(pcm) == [frame(size=999), frame(size=1000), "burst-limit"]


def test_slices_without_end_stay_within_the_limit():
    words = reference.pack_table5(b"x" * 300_000, 24)
    endless = reference.samples(reference.tracks_for(words, cuts=range(1000, 100_000, 1000)))
    pcm = np.vstack([endless, encode(frame())])
    with limits.changed(reassembly_bytes=50_000):
        assert outcome(pcm) == ["burst-limit", frame()]


def test_false_lengths_cannot_take_the_room_of_good_bursts():
    pcm = np.hstack([flow()[0]] * 4)
    pcm[3, :3] = 0x7FFFFF00
    with limits.changed(reassembly_bytes=2_000_000):
        assert [e.xml for e in decode(pcm, channel=3)] == FRAMES


def test_memory_does_not_grow_with_the_input():
    pcm, decoder = flow(tracks=2, **SLICED)[0], sadm.Decoder(detail=True)
    pcm[LENGTH + 3, 0] = pcm[2 * LENGTH, 1] = 0x7FFFFF00
    tracemalloc.start()
    sizes = []
    for _ in range(300):
        decoder.feed(pcm[:777])
        decoder.feed(pcm[777:])
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[-1] - sizes[50] < 30_000


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_any_damage_costs_only_what_it_touches(seed):
    chance = random.Random(seed)
    mode = chance.choice(MODES)
    pcm, second = flow(**mode)
    for _ in range(chance.randint(1, 3)):
        row = chance.choice([*starts(second), 0]) + chance.randrange(chance.choice([8, 60]))
        track = chance.randrange(pcm.shape[1])
        if chance.random() < 0.7:
            second[row, track] ^= 1 << chance.randrange(8, 32)
        else:
            second[row : row + chance.randrange(1, 100), track] = 0
    events = decode(pcm)
    assert decode(pcm, chance.randint(1, 99)) == events
    texts = [event.xml for event in events if isinstance(event, sadm.Payload)]
    assert [xml for xml in texts if xml in FRAMES and xml != FRAMES[1]] == [FRAMES[0], *FRAMES[2:]]
    if mode["packing"] == "gzip":
        assert all(e.xml in FRAMES for e in events if getattr(e, "compressed", False))


@settings(max_examples=100)
@given(seed=st.integers(0, 2**32))
def test_a_jumble_of_preambles_gives_the_same_events_however_it_is_cut(seed):
    chance, pcm = random.Random(seed), np.zeros((400, 3), np.int32)
    for _ in range(chance.randint(5, 40)):
        bits, at = chance.choice([24, 24, 20, 16]), chance.randrange(350)
        tracks, text = chance.randint(1, 3), b"<a>" * chance.randint(0, 12)
        for track in chance.sample(range(3), chance.choice([tracks, 1])):
            assemble = chance.choice([None, *[(chance.randrange(4), tracks, track % tracks)] * 3])
            line = reference.burst(reference.pack_table5(text, bits), bits, assemble=assemble)
            line[3] += chance.choice([0, 0, 0, -bits, 8, 50 * bits])
            pcm[at : at + len(line), track] = reference.samples([line], bits)[: len(line), 0]
    assert decode(pcm, chance.randint(1, 30), detail=True) == decode(pcm, detail=True)
