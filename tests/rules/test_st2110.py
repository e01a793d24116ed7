import pytest

import sadm
from tests import samples
from tests.rtp import support
from tests.rtp.support import capture, item, rtp, shifted
from tests.rules.support import clean, findings, only
from tests.support import corpus, corpus_names


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The packets and the SDP of a sound stream of each kind."""
    folder, made = tmp_path_factory.mktemp("st2110"), {}
    master = samples.master(folder / "master.wav")
    for kind in (31, 41):
        sadm.convert(master, folder / f"{kind}.pcap", to=f"st2110-{kind}")
        packets = [
            (time, frame[42:]) for time, frame in support.records(folder / f"{kind}.pcap")[1:]
        ]
        made[kind] = packets, (folder / f"{kind}.sdp").read_text().replace("192.0.2.1", "192.0.2.9")
    return made


def each(change):
    return lambda packets: [(t, change(n, p)) for n, (t, p) in enumerate(packets)]


def third(change):
    return each(lambda n, packet: change(packet) if n == 2 else packet)


def masked(mask):
    def change(_, packet):
        data = bytearray(packet)
        data[12::4] = bytes(flags & mask for flags in data[12::4])
        return bytes(data)

    return each(change)


def halved(packets):
    size = (len(packets[0][1]) - 12) // 2
    parts = [p[at : at + size] for _, p in packets for at in (12, 12 + size)]
    return [(n / 2000, rtp(n, 24 * n, part)) for n, part in enumerate(parts)]


def fifth_channel(_, packet):
    rows = (packet[at : at + 16] + b"\x10\0\0\0" for at in range(12, len(packet), 16))
    return packet[:12] + b"".join(rows)


OTHER_ITEM = (0x2000A1 << 10 | 300).to_bytes(4, "big") + bytes(1200)


@pytest.mark.parametrize("kind", [31, 41])
def test_what_we_write_is_clean(kind, written, tmp_path):
    (tmp_path / "a.sdp").write_text(written[kind][1])
    clean(capture(tmp_path, written[kind][0]), sdp=tmp_path / "a.sdp")


@pytest.mark.parametrize(
    ("code", "kind", "change"),
    [
        ("st2110.packet-loss", 41, lambda packets: packets[:2] + packets[3:]),
        ("st2110.packet-loss", 31, lambda packets: packets[:35] + packets[36:]),
        (
            "st2110.sequence-restart",
            41,
            each(lambda n, p: shifted(p, 30000 * (n > 2), -9000 * (n > 2))),
        ),
        ("st2110.timestamp-jump", 41, each(lambda n, p: shifted(p, 0, 2**30 * (n > 2)))),
        ("st2110.subframe-size", 31, each(lambda n, p: p[:-4] if n == 35 else p)),
        ("st2110.data-item", 41, third(lambda p: p[:-4])),
        ("st2110.frame-damaged", 41, third(lambda p: p[:99] + bytes(9) + p[108:])),
        ("st2110.payload-type", 41, third(lambda p: b"\x80\x61" + p[2:])),
        ("st2110.payload-type", 31, each(lambda _, p: b"\x80\x0a" + p[2:])),
        ("st2110.datagram-size", 41, third(lambda p: p + OTHER_ITEM)),
        ("st2110.marker", 41, third(lambda p: b"\x80\xe2" + p[2:])),
        ("st2110.packet-interval", 41, lambda packets: [*packets, (1, rtp(5, 48000, b""))]),
        ("st2110.data-item-type", 41, each(lambda _, p: p[:12] + item(b"", 0x3FF000)[:2] + p[14:])),
        ("st2110.aes3-pairs", 31, each(fifth_channel)),
        ("st2110.packet-time", 31, halved),
        ("st2110.aes3-flags", 31, masked(0)),
        ("st2110.aes3-flags", 31, masked(0x30)),
    ],
)
def test_packets_break_one_rule(code, kind, change, written, tmp_path):
    only(code, capture(tmp_path, change(written[kind][0])), select="st2110")


@pytest.mark.parametrize(
    ("code", "kind", "old", "new", "words"),
    [
        ("st2110.sdp-mismatch", 31, "48000/4", "48000/2", "channels as 2, and the packets have 4"),
        ("st2110.sdp-mismatch", 31, "AM824", "L24", 'encoding as "L24"'),
        ("st2110.sdp-mismatch", 31, "ptime:1", "ptime:0.12", "packet time"),
        ("st2110.sdp-mismatch", 41, "/48000", "/90000", "clock rate as 90000"),
        ("st2110.sdp-mismatch", 41, "98", "99", "payload type as 99"),
        ("st2110.sdp-mismatch", 41, "5004", "5006", "port as 5006"),
        ("st2110.sdp-mismatch", 41, "233.252.0.1", "233.252.0.2", "address"),
        ("st2110.sdp-mismatch", 41, "192.0.2.9", "192.0.2.8", "sender"),
        ("st2110.sdp-parameters", 41, "SSN=ST2110-41:2024;", "", "SSN"),
        ("st2110.sdp-parameters", 41, "DIT=100", "DIT=256", "DIT=100"),
        ("st2110.sdp-clock", 31, "a=mediaclk", "a=other", "lacks a=mediaclk"),
    ],
)
def test_an_sdp_breaks_one_rule(code, kind, old, new, words, written, tmp_path):
    packets, text = written[kind]
    (tmp_path / "a.sdp").write_text(text.replace(old, new))
    found = only(code, capture(tmp_path, packets), sdp=tmp_path / "a.sdp", select="st2110")
    assert words in found.message


@pytest.mark.parametrize("code", ["st2110.capture-damaged"])
def test_a_capture_is_cut_short(code, written, tmp_path):
    path = capture(tmp_path, written[41][0])
    path.write_bytes(path.read_bytes()[:-9])
    only(code, path, select="st2110")


@pytest.mark.parametrize("name", corpus_names("captures/*"))
def test_dolbys_packets_break_only_the_size_limit(name):
    found = [finding.rule for finding in findings(corpus(name), select="st2110")]
    assert found == (["st2110.datagram-size"] if name == support.ITEMS else [])


@pytest.mark.parametrize(
    ("code", "change"),
    [
        ("st2110.path-loss", lambda packets: packets[:2] + packets[3:]),
        ("st2110.paths-differ", third(lambda p: p[:-1] + b"!")),
        ("st2110.paths-differ", each(lambda _, p: p[:11] + b"!" + p[12:])),
    ],
)
def test_a_second_path_breaks_one_rule(code, change, written, tmp_path):
    packets, text = written[41]
    session, media = text.split("m=")
    second = f"m={media}c=IN IP4 233.252.0.2\na=mid:b\n"
    (tmp_path / "a.sdp").write_text(f"{session}a=group:DUP a b\nm={media}a=mid:a\n{second}")
    frames = support.framed(packets) + support.framed(change(packets), host="233.252.0.2")
    (tmp_path / "a.pcap").write_bytes(support.pcap(frames))
    found = only(code, tmp_path / "a.pcap", sdp=tmp_path / "a.sdp", select="st2110")
    assert "233.252.0.2" in found.message
