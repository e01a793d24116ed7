"""Captures that we write."""

import subprocess
from fractions import Fraction

import pytest

import sadm
from sadm.audio import AudioFormat
from sadm.rtp import parse_sdp
from tests import samples
from tests.rtp import support
from tests.rtp.support import BURSTS, ITEMS, read, texts
from tests.support import corpus, riff_chunks, tool

both = pytest.mark.parametrize("to", ["st2110-31", "st2110-41"])


@pytest.fixture
def master(tmp_path):
    return samples.master(tmp_path / "master.wav")


def tshark(path, *arguments):
    checks = "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"
    command = [tool("tshark"), "-n", "-r", path, *checks, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    ("to", "name", "destination", "encoding"),
    [
        ("st2110-31", "out.pcap", "233.252.0.1:5004", "AM824"),
        ("st2110-41", "out.pcapng", "[ff0e::db8:0:1]:5004", "ST2110-41"),
    ],
)
def test_tshark_finds_one_clean_stream(to, name, destination, encoding, master, tmp_path):
    sadm.convert(master, tmp_path / name, to=to, destination=destination)
    assert ((tmp_path / name).read_bytes()[:4] == b"\n\r\r\n") == name.endswith("ng")
    # It is not told that the port is RTP: it has that from our announcement.
    fields = "-T fields -e rtp.seq -e udp.checksum.status -e _ws.expert -z rtp,streams"
    rows, table = tshark(tmp_path / name, *fields.split()).split("=====", 1)
    count = 200 if to == "st2110-31" else 5
    assert rows.splitlines() == ["\t1\t", *(f"{n}\t1\t" for n in range(count))]
    [stream] = [line for line in table.splitlines() if "0x" in line]
    assert f"{encoding} {count} 0 (0.0%)" in " ".join(stream.split())
    assert not stream.rstrip().endswith("X")  # the mark for problems


@pytest.mark.parametrize(
    ("name", "to"), [(BURSTS, "st2110-31"), ("captures/st2110-41-stereo.pcap", None)]
)
def test_a_rewritten_capture_has_dolbys_headers(name, to, tmp_path):
    sadm.convert(corpus(name), tmp_path / "out.pcap", to=to, destination="239.150.150.1:5004")
    assert texts(tmp_path / "out.pcap") == texts(corpus(name))

    def fields(path):
        frames = [frame for _, frame in support.records(path)[1:41]]
        sequence, timestamp = (
            int.from_bytes(frames[0][a:b], "big") for a, b in ((44, 46), (46, 50))
        )
        return [
            {
                "group's MAC": frame[:6],
                "EtherType, IP version and traffic class": frame[12:16],
                "ID and fragment bits": frame[18:22],
                "protocol, address and port": (frame[23], frame[30:34], frame[36:38]),
                "RTP header": support.shifted(frame[42:54], -sequence, -timestamp),
                "first bytes": frame[42:44],
                "payload": len(frame) if to else (frame[54:56], frame[56] & 0xFE, frame[58:63]),
            }
            for frame in frames
        ]

    assert fields(tmp_path / "out.pcap") == fields(corpus(name))


@both
@pytest.mark.parametrize("flow", ["full", "divided"])
def test_frames_come_back_at_their_samples(to, flow, master, tmp_path):
    sadm.convert(master, tmp_path / "out.pcap", to=to, flow=flow, frame_rate="29.97")
    sadm.convert(master, tmp_path / "frames", to="frames", flow=flow, frame_rate="29.97")
    payloads, faults = read(tmp_path / "out.pcap")
    assert ([payload.xml for payload in payloads], faults) == (texts(tmp_path / "frames"), [])
    assert {0, 1602, 3203, 4805, 6406, 8008} <= {payload.sample for payload in payloads}
    assert not [
        f for f in sadm.validate(tmp_path / "out.pcap").findings if f.rule.startswith("st2110")
    ]


@pytest.mark.parametrize(("channels", "ptime"), [(3, "1"), (4, "1"), (15, "0.12"), (70, "0.08")])
def test_audio_comes_back_bit_for_bit(channels, ptime, master, tmp_path):
    audio = samples.write_wav(tmp_path / "audio.wav", AudioFormat(channels), 9600)
    sadm.convert(master, tmp_path / "out.pcap", to="st2110-31", audio=audio)
    assert f"a=ptime:{ptime}\r\n".encode() in (tmp_path / "out.sdp").read_bytes()
    assert max(len(frame) - 34 for _, frame in support.records(tmp_path / "out.pcap")) <= 1460
    sadm.convert(tmp_path / "out.pcap", tmp_path / "back.wav")
    assert riff_chunks(tmp_path / "back.wav")["data"] == riff_chunks(audio)["data"]


def test_a_large_frame_is_split_across_packets(tmp_path):
    sadm.convert(corpus("masters/pro-tools-atmos.wav"), tmp_path / "out.pcap", frame_rate=2)
    assert len(support.records(tmp_path / "out.pcap")) > 2 * len(texts(tmp_path / "out.pcap"))
    with sadm.open(corpus("masters/pro-tools-atmos.wav")) as source:
        assert texts(tmp_path / "out.pcap") == [f.to_bytes() for f in source.frames(frame_rate=2)]


def test_long_frames_have_empty_packets_between_them(tmp_path):
    master = samples.master(tmp_path / "master.wav", 192000)
    sadm.convert(master, tmp_path / "out.pcap", frame_rate=Fraction(1, 2))
    found = [(time, len(frame) > 54) for time, frame in support.records(tmp_path / "out.pcap")[1:]]
    assert found == [(0, True), (0.5, False), (1, False), (1.5, False), (2, True)]


@pytest.mark.parametrize("name", ["out.pcap", "out.pcapng"])
def test_a_frame_too_late_for_a_capture_is_refused(name, tmp_path):
    frames = b"".join(frame.to_bytes() for frame in sadm.segment(samples.document()))
    late = frames.replace(b'start="00:00:00.16000"', b'start="999999999:00:00.00000"')
    (tmp_path / "frames.xml").write_bytes(late)
    with pytest.raises(sadm.FormatError, match="136 years"):
        sadm.convert(tmp_path / "frames.xml", tmp_path / name)
    assert not (tmp_path / name).exists()


def test_text_with_a_packet_missing_is_not_passed_on(master, tmp_path):
    sadm.convert(master, tmp_path / "out.pcap", to="st2110-31", level="A1")
    whole, frames = texts(tmp_path / "out.pcap"), support.records(tmp_path / "out.pcap")
    (tmp_path / "cut.pcap").write_bytes(support.pcap(frames[:45] + frames[46:]))
    payloads, faults = read(tmp_path / "cut.pcap")
    assert [payload.xml for payload in payloads] == whole[:1] + whole[2:]
    assert faults == ["rtp-frame", "rtp-loss"]


@both
def test_the_sdp_beside_it_has_documentation_addresses(to, master, tmp_path):
    sadm.convert(corpus(ITEMS) if to == "st2110-41" else master, tmp_path / "out.pcap", to=to)
    [media] = parse_sdp((tmp_path / "out.sdp").read_bytes())
    assert (media.carrier, media.address, media.sender) == (to, "233.252.0.1", "192.0.2.1")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--destination", "studio:5004"], "addresses in numbers"),
        (["--to", "st2110-31", "--packet-time", "nan"], "cannot hold"),
        (["--to", "st2110-31", "--packet-time", "500"], "cannot hold"),
        (["--packet-time", "1"], "does not apply"),
    ],
)
def test_a_bad_option_writes_nothing(options, words, master, tmp_path, cli):
    status, _, err = cli("convert", master, tmp_path / "out.pcap", *options)
    assert status == 2 and words in err
    assert list(tmp_path.iterdir()) == [master]


def test_a_rate_that_aes3_streams_lack_is_refused(tmp_path):
    master = samples.master(tmp_path / "master.wav", sample_rate=32000)
    with pytest.raises(sadm.UsageError, match="32000 Hz"):
        sadm.convert(master, tmp_path / "out.pcap", to="st2110-31")
