import random

import pytest
from hypothesis import given, strategies as st

from sadm.rtp import Packet, Sequencer
from sadm.rtp.order import Clock
from sadm.rtp.paths import Merger


def run(first, count, timestamp=0):
    return [Packet((first + n) % 2**16, (timestamp + 48 * n) % 2**32, b"") for n in range(count)]


@given(st.sampled_from([0, 32700, 65500]), st.integers(0, 2**32), st.integers(0, 60))
def test_any_shuffle_within_the_window_is_undone(first, seed, reach):
    sent, rng = run(first, 300, 2**32 - 4000), random.Random(seed)
    copies = [
        (n + rng.uniform(0, reach), p) for n, p in enumerate(sent) for _ in range(rng.randint(1, 2))
    ]
    sequencer = Sequencer(window=64)
    assert list(sequencer.ordered(packet for _, packet in sorted(copies))) == sent
    assert sequencer.duplicates == len(copies) - 300


def test_a_sequence_that_wraps_twice_is_not_taken_for_duplicates():
    sent = run(0, 140_000)
    sent[70_000], sent[70_001] = sent[70_001], sent[70_000]
    assert list(Sequencer().ordered(sent)) == run(0, 140_000)


def test_a_missing_packet_is_waited_for_only_so_long():
    sent, sequencer = run(0, 20), Sequencer(window=4)
    out = [p for packet in sent[:10] + sent[11:] for p in sequencer.feed(packet)]
    assert out == sent[:10] + sent[11:]
    assert sequencer.feed(sent[10]) == []


@pytest.mark.parametrize("number", [30, 20000, 60000])
def test_one_stray_number_disturbs_nothing(number):
    sent = run(0, 100)
    arrived = [*sent[:50], Packet(number, 7, b"stray"), *sent[50:]]
    assert list(Sequencer(window=8).ordered(arrived)) == sent


@pytest.mark.parametrize("first", [0, 950, 30000, 60000])
def test_a_sender_that_starts_again_is_followed(first):
    sent = run(900, 100) + run(first, 100, timestamp=10**6)
    assert list(Sequencer(window=8).ordered(sent)) == sent


@pytest.mark.parametrize(
    ("sequence", "timestamp", "sample", "codes"),
    [
        (0, 32, 48, []),  # both counters wrap
        (2, 128, 144, ["rtp-loss"]),
        (0, 4832, 4848, ["rtp-timestamp"]),  # a pause is kept
        (0, 2**31 - 100, 48, ["rtp-timestamp"]),  # half a day is not
        (0, 2**32 - 5000, 48, ["rtp-timestamp"]),
        (2, 2**31 - 100, 48, ["rtp-loss", "rtp-timestamp"]),
        (500, 2**32 - 5000, 48, ["rtp-restart"]),
    ],
)
def test_the_clock_places_a_packet(sequence, timestamp, sample, codes):
    clock = Clock(48000, 6)
    clock.advance(Packet(65535, 2**32 - 16, b""), 0, 0)
    faults = clock.advance(Packet(sequence, timestamp, b""), 48, 0)
    assert (clock.sample, [fault.code for fault in faults]) == (sample, codes)


def test_a_path_that_is_behind_does_not_start_the_sequence_again():
    sent, merger = run(65500, 600), Merger()
    out = [p for packet in sent[300:400] for p in merger.take(packet, True)] + merger.flush()
    for lagging, leading in zip(sent, sent[400:], strict=False):
        out += merger.take(lagging, False) + merger.take(leading, True)
    assert out + merger.flush() == sent[300:]
