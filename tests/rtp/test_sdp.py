import zlib
from dataclasses import replace

import pytest

import sadm
from sadm.rtp import Media, build_sdp, parse_sdp
from sadm.rtp.sdp import announced, announcement, source_filter
from tests.rtp.support import BURSTS, ITEMS, records
from tests.support import corpus

TEXT = """v=0
s=Studio é
c=IN IP4 233.252.0.7/32
m=audio 5004 RTP/AVP 97
a=rtpmap:97 am824/96000/16
m=application 9 TCP/MSRP *
m=application 5006/2 RTP/AVP 98
c=IN IP6 FF0E:0::DB8:0:1
a=rtpmap:98 ST2110-41/48000
a=fmtp:98 SSN=ST2110-41:2024;dit=100,3FF000;
"""


def dolby_sdp(name):
    return announced(records(corpus(name))[0][1][42:])


def test_dolbys_announcement_is_read():
    [media] = parse_sdp(dolby_sdp(BURSTS))
    assert (media.carrier, media.sample_rate, media.channels) == ("st2110-31", 48000, 2)
    assert (media.address, media.port, media.sender) == ("239.150.150.1", 5004, "192.168.2.9")
    assert (media.payload_type, media.packet_time) == (98, 1)


@pytest.mark.parametrize("name", [BURSTS, ITEMS])
def test_our_lines_are_dolbys(name):
    theirs = dolby_sdp(name)
    ours = build_sdp(parse_sdp(theirs)[0], ttl=31)
    assert set(ours.split(b"\r\n")) - set(theirs.split(b"\n")) <= {b"a=ptime:1", b"a=ptime:40"}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_description_is_read_however_it_was_saved(encoding):
    audio, items = parse_sdp(("\r\n\r\n" + TEXT.replace("\n", " \r\n") + "\0").encode(encoding))
    assert audio == Media(
        encoding="AM824",
        sample_rate=96000,
        channels=16,
        address="233.252.0.7",
        port=5004,
        payload_type=97,
        name="Studio é",
    )
    assert (items.address, items.port) == ("ff0e::db8:0:1", 5006)
    assert items.parameters == {"SSN": "ST2110-41:2024", "DIT": "100,3FF000"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("96000", "0"),
        ("/16", "/0"),
        ("/16", "/99999"),
        ("/96000/16", ""),
        ("5004", "9" * 5000),
        ("5004", "²"),
        ("RTP/", "UDP/"),
    ],
)
def test_numbers_that_cannot_be_are_refused(old, new):
    with pytest.raises(sadm.FormatError):
        parse_sdp(TEXT.replace(old, new).encode())


def test_no_text_can_add_a_line():
    line = "a\r\nm=audio 1 RTP/AVP 96\u2028m=audio 2 RTP/AVP 96"
    media = replace(
        parse_sdp(TEXT.encode())[0], name=line, media_clock=line, parameters={"A": line}
    )
    assert [one.port for one in parse_sdp(build_sdp(media))] == [5004]


def test_the_forms_of_an_announcement():
    text = TEXT.encode()
    assert announced(announcement(text, "2001:db8::1")) == text
    assert announced(b"\x20\x01\0\1" + bytes(8) + text) == text  # signed, and with no MIME type
    assert announced(b"\x21\0\0\1" + bytes(4) + zlib.compress(text)) == text
    assert announced(b"\x24\0\0\1" + bytes(4) + text) is None  # withdrawn
    assert len(announced(b"\x21\0\0\1" + bytes(4) + zlib.compress(text * 10**4))) == 65536


@pytest.mark.parametrize(
    ("session", "own", "expected"),
    [
        ("incl IN IP4 * 192.0.2.1", "", (("192.0.2.1",), ())),
        ("incl IN * * 192.0.2.1 192.0.2.2", "", (("192.0.2.1", "192.0.2.2"), ())),
        ("incl IN IP6 * 2001:db8::1", "", ((), ())),
        ("incl IN IP4 233.252.0.8 192.0.2.1", "", ((), ())),
        ("incl IN IP4 * 192.0.2.1", "EXCL IN IP4 233.252.0.7 192.0.2.2", ((), ("192.0.2.2",))),
    ],
)
def test_a_filter_holds_for_its_destination_and_the_streams_own_comes_first(session, own, expected):
    text = TEXT.replace("m=audio", f"a=source-filter: {session}\nm=audio")
    text = text.replace("/16\n", "/16\n" + f"a=source-filter:{own}\n" * bool(own))
    media = parse_sdp(text.encode())[0]
    assert source_filter(media) == source_filter(parse_sdp(build_sdp(media))[0]) == expected
