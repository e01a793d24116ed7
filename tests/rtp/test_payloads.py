import gzip
import random
import struct

import pytest
from hypothesis import given, strategies as st

from sadm import Fault, Payload
from sadm.rtp import FrameUnpacker, Packet, SubframePacker, SubframeUnpacker, pack_frame
from sadm.rtp.st2110_31 import channel_status
from sadm.rtp.st2110_41 import segments
from tests.rtp.support import BURSTS, ITEMS, dolby, item, rtp


def test_sources_extension_and_padding_are_taken_off():
    head = struct.pack(">BBHII", 0xB2, 0xE2, 7, 8, 9) + bytes(8) + b"\xbe\xde\0\1" + b"ext."
    assert Packet.parse(head + b"data\0\0\3") == Packet(7, 8, b"data", 98, 9, True)


@pytest.mark.parametrize(
    "data",
    [
        b"\x80" * 11,
        b"\x40" + bytes(20),  # version 1
        b"\x80\xc8" + bytes(26),  # RTCP
        b"\x8f" + bytes(20),
        b"\x90" + bytes(11) + b"\0\0\xff\xff",
        b"\x90" + bytes(11),
        b"\xa0" + bytes(11) + b"\x09",
    ],
)
def test_what_is_not_rtp_is_none(data):
    assert Packet.parse(data) is None


def test_our_header_is_dolbys():
    for _, data in dolby(ITEMS, 4) + dolby(BURSTS, 4):
        assert Packet.parse(data).to_bytes() == data


def test_our_subframes_are_dolbys_field_by_field():
    theirs = b"".join(data[12:] for _, data in dolby(BURSTS, 200))  # they start with a block
    words = [theirs[at : at + 4] for at in range(0, len(theirs), 4)]
    packer = SubframePacker(2, data_channels=(0, 1))
    payloads = packer.feed(b"".join(word[:0:-1] for word in words))
    assert {len(payload) for payload in payloads} == {384}
    ours = b"".join(payloads)
    for index, word in enumerate(words):
        our_word = ours[4 * index : 4 * index + 4]
        assert our_word[1:] == word[1:]
        assert our_word[0] & 0xD7 == word[0] & 0xD7  # the reserved bits, F, C, U and V
        # Dolby sets B on both subframes, and counts B and F in the parity. AES3 does neither.
        assert our_word[0] & 0x20 == (0 if index % 2 else word[0] & 0x20)
        assert (int.from_bytes(our_word, "big") & 0x0FFFFFFF).bit_count() % 2 == 0


def test_channel_status_has_dolbys_checksum_and_tells_audio_from_data():
    assert channel_status(48000, data=True).hex() == "83002c" + "00" * 20 + "b4"
    assert channel_status(44100, data=False)[0] == 0x41


@given(st.sampled_from([2, 6, 16]), st.lists(st.integers(0, 300), max_size=5))
def test_subframes_do_not_depend_on_how_the_audio_is_cut(channels, cuts):
    pieces = [random.Random(n).randbytes(3 * channels * n) for n in cuts]
    whole, cut = SubframePacker(channels, samples=6), SubframePacker(channels, samples=6)
    payloads = whole.feed(b"".join(pieces)) + whole.close()
    assert [p for piece in pieces for p in cut.feed(piece)] + cut.close() == payloads
    unpacker = SubframeUnpacker(channels)
    assert not any(unpacker.feed(Packet(n, 6 * n, p)) for n, p in enumerate(payloads))
    assert unpacker.read() == b"".join(pieces) + bytes(-sum(cuts) % 6 * 3 * channels)


def test_missing_and_misshapen_packets_become_silence_of_their_length():
    unpacker, word = SubframeUnpacker(2), b"\x10\3\2\1"
    packets = [(0, word * 4), (2, word * 4), (3, word * 3), (4, word * 4)]
    faults = [f for n, payload in packets for f in unpacker.feed(Packet(n, 2 * n, payload))]
    assert [(fault.code, fault.sample) for fault in faults] == [("rtp-loss", 2), ("rtp-payload", 6)]
    sound, silence = b"\1\2\3" * 4, bytes(12)
    assert b"".join(iter(unpacker.read, b"")) == sound + silence + sound + silence + sound


def test_our_data_items_are_dolbys_byte_for_byte():
    theirs = [data[12:] for _, data in dolby(ITEMS, 2)]
    section = theirs[0][8:] + theirs[1][8:]
    value = section[5 : 5 + int.from_bytes(section[1:5], "big")]
    # Dolby's first packet is a word longer than the standard's limit allows.
    assert segments(value, payload_bytes=1444) == theirs
    xml = gzip.decompress(value[6:])
    ours = pack_frame(xml)
    assert max(map(len, ours)) + 20 <= 1460
    assert ours[0][:2] + ours[0][4:9] == theirs[0][:2] + theirs[0][4:9]  # type, offset, section
    assert ours[0][13:15] + ours[0][17:22] == theirs[0][13:15] + theirs[0][17:22]  # tag to gzip


def events(*packets):
    unpacker = FrameUnpacker()
    found = [event for packet in packets for event in unpacker.feed(Packet.parse(rtp(*packet)))]
    return [event.xml if isinstance(event, Payload) else event.code for event in found]


def test_items_may_share_a_packet_and_have_the_early_type():
    other = struct.pack(">II", 0x2000A1 << 10 | 1, 5)
    payload = item(b"<a/>") + other + item(b"<b/>", 0x3FF000)
    assert events((0, 0, payload), (1, 100, b"")) == [b"<a/>", b"<b/>"]


ONE, TWO = (pack_frame(letter * 2000, compressed=False) for letter in (b"1", b"2"))


@pytest.mark.parametrize(
    ("packets", "expected"),
    [
        ([(1, ONE[1]), (2, TWO[0]), (3, TWO[1])], [b"2" * 2000]),  # a late start is no damage
        ([(0, ONE[0]), (2, ONE[1])], ["rtp-loss", b"1" * 2000]),  # another item's packet
        ([(0, ONE[0]), (3, TWO[1])], ["rtp-loss"]),  # two chunks of one time must not join
        ([(0, ONE[0]), (1, TWO[0]), (2, TWO[1])], ["rtp-data-item", b"2" * 2000]),
        ([(0, ONE[0][:-4]), (1, ONE[1])], ["rtp-data-item"]),
        ([(0, ONE[0]), (1, ONE[1][:4] + b"\xff" * 4 + ONE[1][8:])], ["rtp-data-item"]),
        ([(0, item(b"<a/>")[:9] + b"\xff" + item(b"<a/>")[10:])], ["rtp-frame"]),
    ],
)
def test_segments_join_only_where_they_belong(packets, expected):
    assert events(*((number, 0, payload) for number, payload in packets)) == expected


def test_a_frame_after_a_jump_follows_the_one_before():
    unpacker, times = FrameUnpacker(), [0, 1920, 2**30, 2**30 + 1920]
    found = [
        e for n, time in enumerate(times) for e in unpacker.feed(Packet(n, time, item(b"<a/>")))
    ]
    assert [e.sample for e in found if not isinstance(e, Fault)] == [0, 1920, 3840, 5760]
