import io
import json
import random
import struct
import subprocess
import sys

import pytest

import sadm
from sadm.rtp.records import Records
from tests.rtp import support
from tests.rtp.support import (
    BURSTS,
    ITEMS,
    capture,
    dolby,
    ether_type,
    ethernet,
    framed,
    ip,
    pcap,
    read,
    rtp,
    shifted,
    texts,
)
from tests.support import corpus, corpus_names, expected_payloads, tool

both = pytest.mark.parametrize("name", [BURSTS, ITEMS])


def some(name):
    """Packets that hold five frames."""
    return dolby(name, 205 if name == BURSTS else 10)


@pytest.mark.parametrize("with_sap", [True, False])
@pytest.mark.parametrize("name", corpus_names("captures/*"))
def test_the_corpus_comes_out_exactly(name, with_sap, tmp_path):
    path, row = corpus(name), expected_payloads(name)
    if not with_sap:
        path = tmp_path / "bare"
        path.write_bytes(pcap(support.records(corpus(name))[1:]))
    payloads, faults = read(path)
    assert (len(payloads), len(payloads[0].xml)) == (
        int(row["payloads"]),
        int(row["first_xml_bytes"]),
    )
    assert support.digest(payloads) == row["sha256_of_all_xml"]
    assert [p.sample - payloads[0].sample for p in payloads] == [
        1920 * n for n in range(len(payloads))
    ]
    assert not faults


def with_options(packet):
    size = struct.pack(">H", len(packet) + 4)
    return b"\x46\0" + size + packet[4:20] + b"\1\1\1\0" + packet[20:]


def with_hop_header(packet):
    size = struct.pack(">H", len(packet) - 32)
    return packet[:4] + size + b"\0" + packet[7:40] + b"\x11\0\1\4\0\0\0\0" + packet[40:]


LINKS = {
    "ethernet with a trailer": (1, lambda p: ethernet(p) + b"FCS!"),
    "vlan": (1, lambda p: bytes(12) + b"\x81\0\0\5" + ether_type(p) + p),
    "two vlans": (1, lambda p: bytes(12) + b"\x88\xa8\0\7\x81\0\0\5" + ether_type(p) + p),
    "ip options": (1, lambda p: ethernet((with_options if p[0] == 0x45 else with_hop_header)(p))),
    "cooked": (113, lambda p: bytes(14) + ether_type(p) + p),
    "cooked vlan": (113, lambda p: bytes(14) + b"\x81\0\0\5" + ether_type(p) + p),
    "cooked 2": (276, lambda p: ether_type(p) + bytes(18) + p),
    "loopback": (0, lambda p: b"\2\0\0\0" + p),
    "raw": (101, lambda p: p),
}


@pytest.mark.parametrize("host", ["233.252.0.1", "ff0e::db8:0:1"])
@pytest.mark.parametrize("link", LINKS)
def test_every_link_layer_gives_the_same_frames(link, host, tmp_path):
    number, wrap = LINKS[link]
    frames = [(time, wrap(ip(packet, host))) for time, packet in some(ITEMS)]
    assert texts(io.BytesIO(pcap(frames, number))) == texts(corpus(ITEMS))[:5]


@both
def test_header_extensions_and_padding_are_taken_off(name, tmp_path):
    extension = b"\xbe\xde\0\1\x10\xff\0\0"
    packets = [(t, b"\xb0" + p[1:12] + extension + p[12:] + b"\0\0\0\4") for t, p in some(name)]
    assert texts(capture(tmp_path, packets)) == texts(capture(tmp_path, some(name)))


@pytest.mark.parametrize("form", ["pcapng", "nsecpcap", "modpcap"])
def test_wiresharks_file_forms_give_the_same_records(form, tmp_path):
    subprocess.run([tool("editcap"), "-F", form, corpus(ITEMS), tmp_path / "out"], check=True)
    with open(tmp_path / "out", "rb") as file:
        found = list(Records(file))
    expected = support.records(corpus(ITEMS))
    assert [frame for _, _, frame in found] == [frame for _, frame in expected]
    assert [time for time, _, _ in found] == pytest.approx(
        [t for t, _ in expected], abs=1e-6, rel=0
    )
    assert len(texts(tmp_path / "out")) == 149


@pytest.mark.parametrize("ticks", [10**6, 10**9])
def test_a_big_endian_pcap_is_read(ticks):
    assert list(Records(io.BytesIO(pcap([(1.25, b"ab")], 113, ">", ticks)))) == [(1.25, 113, b"ab")]


def block(order, kind, layout, *fields, data=b""):
    body = struct.pack(order + layout, *fields) + data + bytes(-len(data) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def test_each_pcapng_interface_has_its_own_link_and_clock():
    data = b""
    for order in "<>":  # a new section starts its interfaces afresh
        data += block(order, 0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)
        data += block(order, 1, "HHI", 1, 0, 0)
        data += block(order, 1, "HHI HHB3x HHq I", 113, 0, 0, 9, 1, 0x80 | 10, 14, 8, 100, 0)
        data += block(order, 6, "5I", 0, 0, 1_500_000, 3, 3, data=b"one")
        data += block(order, 0xBAD, "I", 0)
        data += block(order, 6, "5I", 1, 0, 512, 3, 3, data=b"two")
        data += block(order, 3, "I", 4, data=b"bare")
    expected = [(1.5, 1, b"one"), (100.5, 113, b"two"), (100.5, 1, b"bare")]
    assert list(Records(io.BytesIO(data))) == expected * 2


@both
def test_disorder_duplicates_and_wrapping_cost_nothing(name, tmp_path):
    sent = dolby(name, 290)
    expected, _ = read(capture(tmp_path, sent))
    sequence, timestamp = struct.unpack_from(">HI", sent[100][1], 2)
    wrapping = [(time, shifted(packet, -sequence, -timestamp)) for time, packet in sent]
    rng = random.Random(1)
    copies = [(n + rng.uniform(0, 30), p) for n, p in enumerate(wrapping) for _ in range(1 + n % 2)]
    path = capture(tmp_path, [packet for _, packet in sorted(copies)])
    assert read(path) == (expected, [])
    [about] = sadm.info(path)["rtp_streams"]
    assert (about["lost"], about["duplicates"]) == (0, 145) and about["reordered"] > 50


@pytest.mark.parametrize(
    ("name", "index", "lost"),
    [(ITEMS, 4, [2]), (ITEMS, 5, [2]), (BURSTS, 64, [1]), (BURSTS, 68, [1]), (BURSTS, 90, [])],
)
def test_a_lost_packet_costs_only_its_frame(name, index, lost, tmp_path, cli):
    packets = some(name)
    whole, _ = read(capture(tmp_path, packets))
    del packets[index]
    status, out, err = cli("extract", capture(tmp_path, packets), "--jsonl")
    lines = [json.loads(line) for line in out.splitlines()]
    kept = [(p.sample, p.xml.decode()) for n, p in enumerate(whole) if n not in lost]
    assert [(line["sample"], line["xml"]) for line in lines] == kept
    assert status == 1 and "is missing [rtp-loss]" in err and "[burst" not in err


@pytest.fixture
def several(tmp_path):
    """Two streams of ours, 24-bit audio, and datagrams that only look like RTP."""
    rng = random.Random(2)
    frames = framed(some(BURSTS)) + framed(some(ITEMS), host="233.252.0.2", port=5006)
    frames += framed([(0, rtp(n, 48 * n, rng.randbytes(288))) for n in range(9)], port=5008)
    for port in range(2000):
        frames += framed([(0, b"\x80" + rng.randbytes(30))] * 2, port=20000 + port)
    (tmp_path / "several.pcap").write_bytes(pcap(frames))
    return tmp_path / "several.pcap"


def test_several_streams_are_listed_and_one_is_picked(several, cli):
    status, out, err = cli("extract", several, "--jsonl")
    assert (status, out) == (2, "")
    assert "3 RTP streams; pick one with --stream" in err
    assert "1: 233.252.0.1:5004 from 192.0.2.9, SSRC 0, 205 packets of AM824/48000/2" in err
    assert "233.252.0.2:5006" in cli("info", several).out
    for which in ("2", "5006", "233.252.0.2", "233.252.0.2:5006"):
        assert (
            json.loads(cli("info", several, "--json", "--stream", which).out)["carrier"]
            == "st2110-41"
        )
    assert "no stream 4" in cli("info", several, "--stream", 4).err


def test_an_sdp_picks_its_stream(several, tmp_path):
    sdp = tmp_path / "a.sdp"
    sdp.write_text(
        "v=0\nc=IN IP4 233.252.0.2\nm=video 5006 RTP/AVP 98\na=rtpmap:98 ST2110-41/96000\n"
    )
    with sadm.open(several, sdp=sdp) as source:
        assert (source.carrier, source.sample_rate) == ("st2110-41", 96000)


def test_packets_that_could_be_plain_audio_ask_for_an_sdp(tmp_path, cli):
    words = sadm.Encoder().encode(b"<frame/>", 480)[:, 0].tolist()
    rows = [struct.pack(">I20x", word >> 8 & 0xFFFFFF) for word in words]  # 6 subframes or 8 of L24
    path = capture(
        tmp_path,
        [(n / 48000, rtp(n // 48, n, b"".join(rows[n : n + 48]))) for n in range(0, 480, 48)],
    )
    status, _, err = cli("extract", path, "--jsonl")
    assert status == 2 and "--sdp" in err
    sdp = tmp_path / "a.sdp"
    sdp.write_text("v=0\nm=audio 5004 RTP/AVP 98\na=rtpmap:98 AM824/48000/6\n")
    assert texts(path, sdp=sdp) == [b"<frame/>"]
    sdp.write_text("v=0\nm=audio 5004 RTP/AVP 98\na=rtpmap:98 opus/48000/2\n")
    with pytest.raises(sadm.NoMetadataError, match="is OPUS"):
        sadm.open(path, sdp=sdp)


@pytest.mark.parametrize("rate", [44100, 48000, 96000])
def test_the_clock_rate_is_told_from_the_times_of_arrival(rate, tmp_path):
    packets = [(48 * n / rate, packet) for n, (_, packet) in enumerate(some(BURSTS))]
    with sadm.open(capture(tmp_path, packets)) as source:
        assert source.sample_rate == rate


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda data, at: data[: at + 30], "capture-cut"),
        (lambda data, at: data[: at + 7], "capture-cut"),
        (lambda data, at: data[: at + 8] + b"\xff" * 4 + data[at + 12 :], "capture-record"),
    ],
)
def test_a_broken_file_gives_what_came_before(change, code):
    frames = framed(some(ITEMS))
    payloads, faults = read(io.BytesIO(change(pcap(frames), len(pcap(frames[:6])))))
    assert (len(payloads), faults) == (3, [code])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (pcap([]), "no RTP stream$"),
        (pcap([(0, bytes(60))], link=105), "link type 105"),
        (pcap([(0, ethernet(ip(rtp(0, 0, bytes(384))))[:96])]), "cut short"),
        (pcap([(0, ethernet(b"\x45\0\0\x40\0\0\x20\0\x09\x11" + bytes(54)))]), "fragments"),
    ],
)
def test_a_capture_with_no_stream_says_why(data, words):
    with pytest.raises(sadm.NoMetadataError, match=words):
        sadm.open(io.BytesIO(data))


def test_too_many_streams_name_the_limit():
    packets = [(0, rtp(n, 0, b"", ssrc=ssrc)) for ssrc in range(5) for n in range(2)]
    with sadm.limits.changed(streams=4), pytest.raises(sadm.LimitError, match="streams"):
        sadm.open(io.BytesIO(pcap(framed(packets))))


@pytest.mark.parametrize("step", [9 * 48000, 2**31 - 1])
def test_timestamps_cannot_ask_for_hours_of_silence(step, tmp_path):
    packets = [
        (t, shifted(p, timestamp=max(0, n - 100) * step)) for n, (t, p) in enumerate(some(BURSTS))
    ]
    with sadm.notices.collect(), sadm.open(capture(tmp_path, packets)) as source:
        assert source.recording.samples * 6 < sadm.limits.get("gap_bytes") + 200_000
        assert len(list(source.payloads())) >= 2
        assert "rtp-timestamp" in {fault.code for fault in source.faults}


@both
def test_damage_anywhere_gives_frames_faults_or_an_error(name):
    rng, frames = random.Random(3), support.records(corpus(name))[: 70 if name == BURSTS else 9]
    data, good, outcomes = pcap(frames), texts(corpus(name))[0], set()
    heads = [len(pcap(frames[:n])) for n in range(len(frames))]
    for _ in range(150):
        damaged = bytearray(data)
        for _ in range(rng.randint(1, 4)):
            damaged[rng.choice(heads) + rng.randrange(-24, 100)] = rng.choice(
                [0, 255, rng.randrange(256)]
            )
        try:
            payloads, faults = read(io.BytesIO(damaged))
        except sadm.Error:
            continue
        outcomes.add(bool(faults))
        assert all(payload.xml == good for payload in payloads)
    assert outcomes == {True, False}


def test_without_dpkt_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "dpkt", None)
    with pytest.raises(sadm.MissingExtraError, match=r"sadm-codec\[capture\]"):
        sadm.open(io.BytesIO(pcap([])))
