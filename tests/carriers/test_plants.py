"""ST 2110-30, two paths, and metadata beside its audio, in captures."""

import random
import struct
import subprocess

import pytest

import sadm
from tests import samples
from tests.rtp import support
from tests.rtp.support import BURSTS, ITEMS, capture, dolby, framed, item, pcap, read, rtp, shifted
from tests.support import riff_chunks, shared, tool

RED, BLUE, GREEN = "233.252.0.1", "233.252.0.2", "233.252.0.3"


def case(name):
    return shared(f"cases/streams/{name}")


def tshark(path, *arguments):
    command = [tool("tshark"), "-n", "-r", path, "-d", "udp.port==5004,rtp", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def merged(folder, *streams):
    """A capture of (address, packets), in order of time."""
    frames = [frame for host, packets in streams for frame in framed(packets, host=host)]
    (folder / "plant.pcap").write_bytes(pcap(sorted(frames, key=lambda frame: frame[0])))
    return folder / "plant.pcap"


def sdp(folder, *streams, session=""):
    """A description of (address, rtpmap, further lines)."""
    sections = (
        f"m=audio 5004 RTP/AVP 98\nc=IN IP4 {host}/32\na=rtpmap:98 {format}\n"
        + "".join(f"{line}\n" for line in more)
        for host, format, *more in streams
    )
    (folder / "plant.sdp").write_text(f"v=0\n{session}\n{''.join(sections)}")
    return folder / "plant.sdp"


def linear(data, channels, width=3, first=0, rate=48000, time=0.0, flags=b""):
    """Little-endian PCM in packets of 48 samples."""
    words = b"".join(flags + data[at : at + width][::-1] for at in range(0, len(data), width))
    size = 48 * channels * (width + len(flags))
    return [
        (time + 48 * n / rate, rtp(n, first + 48 * n, words[at : at + size]))
        for n, at in enumerate(range(0, len(words), size))
    ]


def path_losses(path, **options):
    found = sadm.validate(path, select="st2110.path-loss", **options).findings
    return [finding.message for finding in found]


@pytest.mark.parametrize("described", [True, False])
def test_the_bursts_of_the_l24_case_are_found(described):
    payloads, faults = read(case("l24.pcap"), sdp=case("l24.sdp") if described else None)
    assert (len(payloads), faults) == (12, [])
    assert [payload.sample for payload in payloads] == list(range(1280, 23000, 1920))


def test_l24_is_the_audio_that_tshark_and_ffmpeg_give():
    words = bytes.fromhex(tshark(case("l24.pcap"), *["-T", "fields", "-e", "rtp.payload"]))
    command = [
        tool("ffmpeg"),
        *["-v", "error", "-f", "s24be", "-ac", "2", "-i", "-", "-f", "s24le", "-"],
    ]
    theirs = subprocess.run(command, input=words, capture_output=True, check=True).stdout
    with sadm.open(case("l24.pcap")) as source:
        assert b"".join(map(bytes, source.recording.blocks())) == theirs


@pytest.mark.parametrize(
    ("bits", "said"), [(24, None), (24, "L24/48000/4"), (24, "L24/48000/2"), (16, "L16/48000/4")]
)
def test_linear_pcm_gives_back_its_master(bits, said, tmp_path):
    master = samples.master(tmp_path / "master.wav", bits=bits)
    sadm.convert(master, tmp_path / "live.wav", to="st2116", bits=bits)
    path = capture(tmp_path, linear(riff_chunks(tmp_path / "live.wav")["data"], 4, bits // 8))
    with sadm.notices.collect() as notices:
        sadm.convert(path, tmp_path / "back.wav", sdp=said and sdp(tmp_path, (RED, said)))
    assert riff_chunks(tmp_path / "back.wav")["data"] == riff_chunks(master)["data"]
    assert any("does not fit" in one.message for one in notices) == (said == "L24/48000/2")


def test_a_lost_l24_packet_costs_only_its_frame(tmp_path):
    frames = support.records(case("l24.pcap"))
    (tmp_path / "a.pcap").write_bytes(pcap(frames[:68] + frames[69:]))
    whole = read(case("l24.pcap"))[0]
    assert read(tmp_path / "a.pcap") == (whole[:1] + whole[2:], ["rtp-frame", "rtp-loss"])


def test_silent_pcm_is_not_taken_for_subframes(tmp_path):
    path = capture(tmp_path, linear(bytes(8 * 480), 4, 2))
    [about] = sadm.info(path, sdp=sdp(tmp_path, (RED, "L16/48000/4")))["rtp_streams"]
    assert about["format"] == "L16/48000/4"


@pytest.mark.parametrize("described", [True, False])
def test_the_two_paths_case_loses_no_frame(described):
    path, options = case("two-paths.pcap"), {"sdp": case("two-paths.sdp")} if described else {}
    payloads, faults = read(path, **options)
    assert (len(payloads), faults) == (299, [])
    [about] = sadm.info(path, **options)["rtp_streams"]
    assert (about["lost"], [one["lost"] for one in about["paths"]]) == (0, [1, 1])
    assert read(path, stream=2, **options) == (payloads, [])


def test_each_path_lost_what_tshark_misses_in_it():
    rows = tshark(
        case("two-paths.pcap"), *["-T", "fields", "-e", "ip.dst", "-e", "ip.src", "-e", "rtp.seq"]
    )
    paths = {}
    for to, sender, number in map(str.split, rows.splitlines()):
        paths.setdefault(f"{to}:5004 from {sender}", set()).add(int(number))
    every = set.union(*paths.values())
    expected = [f"the path to {name} lost packet {min(every - got)}" for name, got in paths.items()]
    assert path_losses(case("two-paths.pcap"), sdp=case("two-paths.sdp")) == expected


@pytest.mark.parametrize("name", [BURSTS, ITEMS])
@pytest.mark.parametrize("skew", [0, 0.003, 0.45, -0.45])
def test_paths_fill_each_others_gaps(name, skew, tmp_path):
    sent, rng = dolby(name, 290), random.Random(4)
    first = struct.unpack_from(">HI", sent[100][1], 2)
    sent = [(time, shifted(packet, -first[0], -first[1])) for time, packet in sent]  # they wrap
    lost = [rng.choice("rbnn") for _ in sent]
    red = [one for one, by in zip(sent, lost, strict=True) if by != "r"]
    blue = [(time + skew, p) for (time, p), by in zip(sent, lost, strict=True) if by != "b"]
    assert read(merged(tmp_path, (RED, red), (BLUE, blue))) == read(capture(tmp_path, sent))


def test_what_both_paths_lose_is_damage_and_a_path_that_stops_is_named(tmp_path):
    sent = dolby(ITEMS, 100)
    del sent[10]
    path = merged(tmp_path, (RED, sent), (BLUE, sent[:20] + sent[23:49]))
    payloads, faults = read(path)
    assert (len(payloads), faults) == (49, ["rtp-loss"])
    number = int.from_bytes(sent[9][1][2:4], "big") + 1
    assert [text.partition(".9 ")[2] for text in path_losses(path)] == [
        f"lost packet {number}",
        f"lost 4 packets: {number}, {number + 11} to {number + 13}",
        "lost the last 1.0 s",
    ]


def pair(folder):
    both = ((host, "ST2110-41/48000", f"a=mid:{host}") for host in (RED, BLUE))
    return sdp(folder, *both, session=f"a=group:DUP {RED} {BLUE}")


def test_a_path_with_no_packet_is_named(tmp_path):
    found = path_losses(capture(tmp_path, dolby(ITEMS, 4)), sdp=pair(tmp_path))
    assert found == [f"no packet came by the path to {BLUE}:5004"]


def test_streams_that_differ_anywhere_are_one_only_if_the_sdp_says_so(tmp_path):
    sent = dolby(ITEMS, 200)
    other = [*sent[:-1], (sent[-1][0], sent[-1][1][:-1] + b"!")]
    path = merged(tmp_path, (RED, sent), (BLUE, other))
    with pytest.raises(sadm.InputError, match="2 RTP streams"):
        sadm.open(path)
    assert len(read(path, sdp=pair(tmp_path))[0]) == 100
    assert len(sadm.validate(path, sdp=pair(tmp_path), select="st2110.paths-differ").findings) == 1


EPOCH = 2**32 - 3000  # the timestamps wrap


@pytest.fixture(scope="module")
def programme(tmp_path_factory):
    """A master's audio, and its frames."""
    master = samples.master(tmp_path_factory.mktemp("plant") / "master.wav")
    with sadm.open(master) as source:
        return riff_chunks(master)["data"], [frame.to_bytes() for frame in source.frames()]


def items(frames, first=EPOCH, rate=48000, time=0.01):
    step = rate // 25
    return [(time + n / 25, rtp(n, first + step * n, item(xml))) for n, xml in enumerate(frames)]


def channels(data, wanted):
    return b"".join(
        data[at + 3 * n : at + 3 * n + 3] for at in range(0, len(data), 9) for n in wanted
    )


def converted(path, **options):
    with sadm.notices.collect() as said:
        sadm.convert(path, path.with_suffix(".wav"), **options)
    warnings = " ".join(one.message for one in said if one.kind != "note")
    return riff_chunks(path.with_suffix(".wav"))["data"], warnings


@pytest.mark.parametrize("form", ["described", "audio described", "guessed", "subframes", "paths"])
def test_metadata_and_its_audio_make_one_master(form, programme, tmp_path):
    data, frames = programme
    audio = linear(data, 3, first=EPOCH, time=0.3, flags=b"\x10" * (form == "subframes"))
    streams = [(RED, items(frames)), (BLUE, audio)]
    if form == "paths":
        streams[1:] = (BLUE, audio[:50] + audio[60:]), (GREEN, audio[:70] + audio[80:])
    lines = [(BLUE, "L24/48000/3"), (RED, "ST2110-41/48000")][: 1 if " " in form else 2]
    options = {} if form in ("guessed", "subframes") else {"sdp": sdp(tmp_path, *lines)}
    got, warnings = converted(path := merged(tmp_path, *streams), **options)
    assert got == data
    assert "taken to be L24/48000/3" in warnings if form == "guessed" else not warnings
    assert not sadm.validate(path.with_suffix(".wav")).findings
    assert all(one["read"] for one in sadm.info(path, **options)["rtp_streams"])


@pytest.mark.parametrize("lead", [-1000, 0, 777])
@pytest.mark.parametrize(("rate", "offset"), [(48000, 0), (48000, 123456789), (90000, 0)])
def test_rtp_time_aligns_them(lead, rate, offset, programme, tmp_path):
    data, frames = programme
    now = 1_700_000_000  # by the reference clock, which the capture's is 37 s from
    audio = linear(data, 3, first=now * 48000 + lead + offset, time=now - 37)
    path = merged(tmp_path, (RED, items(frames, now * rate, rate, now - 37)), (BLUE, audio))
    lines = (RED, f"ST2110-41/{rate}"), (BLUE, "L24/48000/3", f"a=mediaclk:direct={offset}")
    payloads, _ = read(path, sdp=sdp(tmp_path, *lines))
    assert [one.sample for one in payloads] == [max(0, -lead) + 1920 * n for n in range(5)]
    assert converted(path, sdp=sdp(tmp_path, *lines))[0] == bytes(9 * max(0, lead)) + data


def test_several_audio_streams_lie_in_the_order_of_the_sdp(programme, tmp_path):
    data, frames = programme
    last, first = linear(channels(data, [2]), 1, first=EPOCH), channels(data, [0, 1])
    path = merged(tmp_path, (RED, items(frames)), (BLUE, last), (GREEN, linear(first, 2, 3, EPOCH)))
    lines = (GREEN, "L24/48000/2"), (RED, "ST2110-41/48000"), (BLUE, "L24/48000/1")
    files = [sdp(tmp_path, line).read_text() for line in lines]  # one for each, as senders give
    (tmp_path / "all.sdp").write_text("".join(files))
    assert converted(path, sdp=tmp_path / "all.sdp") == (data, "")
    got, warnings = converted(path, force=True)
    assert not any(got) and "--sdp with a file" in warnings


@pytest.mark.parametrize("at", [0, 1, -1])
def test_one_user_bit_is_named(at, tmp_path):
    packets = dolby(BURSTS, 200)
    assert sadm.info(capture(tmp_path, packets))["unread"] == []
    time, packet = packets[100]
    flags = bytearray(packet[12::4])
    flags[at] ^= 0x0A  # U, and the parity with it
    changed = bytearray(packet)
    changed[12::4] = flags
    packets[100] = time, bytes(changed)
    assert sadm.info(capture(tmp_path, packets))["unread"] == ["the AES3 user data"]


@pytest.mark.parametrize(
    ("format", "flags", "unread"),
    [
        ("L24", b"", []),
        ("AM824", b"\x3d", []),
        ("AM824", b"\x12", [f"the AES3 user data of the audio to {BLUE}:5004"]),
    ],
)
def test_the_user_bits_of_audio_beside_the_frames_are_named(
    format, flags, unread, programme, tmp_path
):
    audio = linear(random.Random(1).randbytes(6 * 4800), 2, first=EPOCH, flags=flags)
    path = merged(tmp_path, (RED, items(programme[1])), (BLUE, audio))
    described = sdp(tmp_path, (BLUE, f"{format}/48000/2"))
    assert sadm.info(path, sdp=described)["unread"] == unread


def test_audio_on_another_clock_is_left_out_with_the_reason(programme, tmp_path):
    data, frames = programme
    audio = linear(data, 3, first=10**6, flags=b"\x10")
    got, warnings = converted(merged(tmp_path, (RED, items(frames)), (BLUE, audio)))
    assert not any(got) and "do not overlap" in warnings


def test_audio_that_covers_only_part_of_the_frames_is_warned_of(programme, tmp_path):
    data, frames = programme
    audio = linear(data, 3, first=EPOCH, flags=b"\x10")
    _, late = converted(merged(tmp_path, (RED, items(frames)), (BLUE, audio[150:])))
    _, short = converted(merged(tmp_path, (RED, items(frames)), (BLUE, audio[:20])), force=True)
    assert "starts 7,200 samples late" in late and "ends 0.14 s before the last frame" in short


def test_a_loss_in_the_audio_is_located_on_the_common_clock(programme, tmp_path):
    data, frames = programme
    audio = linear(data, 3, first=EPOCH + 100, flags=b"\x10")
    path = merged(tmp_path, (RED, items(frames)), (BLUE, audio[:10] + audio[11:]))
    [fault] = sadm.convert(path, tmp_path / "out.wav").faults
    assert (fault.code, fault.sample) == ("rtp-loss", 580) and BLUE in fault.message
    expected = bytes(900) + data[:4320] + bytes(432) + data[4752:]
    assert riff_chunks(tmp_path / "out.wav")["data"] == expected


def test_a_cut_of_a_capture_keeps_its_audio(programme, tmp_path):
    data, frames = programme
    audio = linear(data, 3, first=EPOCH, flags=b"\x10")
    sadm.cut(
        merged(tmp_path, (RED, items(frames)), (BLUE, audio)), tmp_path / "a.pcap", start="0.08"
    )
    assert converted(tmp_path / "a.pcap")[0] == data[9 * 3840 :]
