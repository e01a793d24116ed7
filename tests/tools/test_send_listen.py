"""Every packet here goes over loopback to a socket of the test's own."""

import json
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

import sadm
from sadm.rtp import Packet, network, parse_sdp
from tests import samples
from tests.rtp.support import BURSTS, ITEMS, dolby, free_address, read, rtp, texts
from tests.support import corpus, missing, riff_chunks, tool

both = pytest.mark.parametrize("to", ["st2110-31", "st2110-41"])


@pytest.fixture
def master(tmp_path):
    return samples.master(tmp_path / "master.wav")


@pytest.fixture
def sink():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        sock.settimeout(20)
        yield sock, f"127.0.0.1:{sock.getsockname()[1]}"


@contextmanager
def listening(where, **options):
    """Listens until the block ends. Gives the payloads, and a future of the result."""
    got, ready, stop = [], threading.Event(), threading.Event()
    with ThreadPoolExecutor() as pool:
        hooks = {"on_payload": got.append, "on_ready": ready.set, "stop": stop}
        future = pool.submit(sadm.listen, where, duration=30, **hooks, **options)
        try:
            assert ready.wait(20), future.result()
            yield got, future
        finally:
            stop.set()


def replay(packets, address):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        for _, packet in packets:
            sock.sendto(packet, ("127.0.0.1", int(address.rpartition(":")[2])))


def command(*arguments, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "sadm", *map(str, arguments)],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell's & ignores it
        **options,
    )


@both
@pytest.mark.parametrize("host", ["127.0.0.1", "::1"])
def test_send_into_listen_returns_the_same_frames(to, host, master, tmp_path):
    try:
        address = free_address(host)
    except OSError:
        missing("IPv6 loopback")
    with listening(address, out=tmp_path / "out.wav") as (got, future):
        sent = sadm.send(master, address, to=to)
    with sadm.open(master) as source:
        frames = [frame.to_bytes() for frame in source.frames()]
    assert [(p.sample, p.xml) for p in got] == [(1920 * n, xml) for n, xml in enumerate(frames)]
    received = future.result()
    assert (received.carrier, received.packets, received.faults) == (to, sent.packets, ())
    audio = riff_chunks(master)["data"]
    assert riff_chunks(tmp_path / "out.wav")["data"] == (
        audio if to == "st2110-31" else bytes(len(audio))
    )


def test_no_packet_leaves_before_its_time(master, sink):
    with ThreadPoolExecutor() as pool:
        start = time.monotonic()
        pool.submit(sadm.send, master, sink[1])
        arrivals = [(Packet.parse(sink[0].recv(2000)), time.monotonic() - start) for _ in range(5)]
    for number, (packet, seconds) in enumerate(arrivals):
        assert (packet.timestamp - arrivals[0][0].timestamp) % 2**32 == 1920 * number
        assert seconds >= 0.04 * number


def test_send_stops_on_its_duration_and_describes_what_it_sends(sink, tmp_path, cli):
    sdp = tmp_path / "out.sdp"
    status, _, err = cli("send", corpus(BURSTS), sink[1], "--duration", 0.05, "--write-sdp", sdp)
    assert status == 0 and "sent 50 packets of st2110-31" in err
    [media] = parse_sdp(sdp.read_bytes())
    assert (f"{media.address}:{media.port}", media.channels) == (sink[1], 2)


def test_send_has_no_address_but_the_one_it_is_given(cli):
    status, _, err = cli("send", corpus(ITEMS))
    assert status == 2 and "HOST:PORT" in err


@pytest.mark.parametrize("name", [BURSTS, ITEMS])
def test_listen_takes_dolbys_packets_in_disorder_and_reports_a_loss(name, tmp_path):
    packets, address = dolby(name, 130 if name == BURSTS else 6), free_address()
    del packets[68 if name == BURSTS else 2]
    packets[:2] = packets[1], packets[0], packets[1]
    with listening(address, out=tmp_path / "out", to="frames") as (got, future):
        replay([(0, b"not RTP"), *packets], address)
        deadline = time.monotonic() + 20
        while len(got) < 2 and time.monotonic() < deadline:  # it does not wait for the end
            time.sleep(0.01)
        assert len(got) == 2
    expected = read(corpus(name))[0]
    assert got == [expected[0], expected[2]]
    assert "rtp-loss" in [fault.code for fault in future.result().faults]
    assert texts(tmp_path / "out") == [payload.xml for payload in got]


def test_listen_takes_its_address_from_an_sdp_and_keeps_to_one_sender(tmp_path):
    address, sdp = free_address(), tmp_path / "in.sdp"
    port = address.rpartition(":")[2]
    sdp.write_text(
        f"v=0\nc=IN IP4 127.0.0.1\nm=application {port} RTP/AVP 98\na=rtpmap:98 ST2110-41/48000"
    )
    packets = dolby(ITEMS, 4)
    packets.insert(1, (0, rtp(0, 0, packets[0][1][12:], ssrc=5)))
    with listening(sdp) as (got, future):
        replay(packets, address)
    assert (len(got), future.result().faults) == (2, ())


def test_a_recording_names_the_other_streams_of_its_sdp(tmp_path, caplog):
    address, sdp = free_address(), tmp_path / "in.sdp"
    sdp.write_text(
        f"v=0\nc=IN IP4 127.0.0.1\nm=application {address.rpartition(':')[2]} RTP/AVP 98\n"
        "a=rtpmap:98 ST2110-41/48000\nm=audio 5006 RTP/AVP 97\na=rtpmap:97 L24/48000/2"
    )
    with listening(sdp, out=tmp_path / "out", to="frames") as (_, future):
        replay(dolby(ITEMS, 4), address)
    assert future.result().payloads == 2
    assert "the SDP's L24 stream on port 5006" in caplog.text


def test_a_recording_that_cannot_be_converted_is_kept_as_a_capture(tmp_path):
    address = free_address()
    with listening(address, out=tmp_path / "out.wav", to="st2116", level="A1") as (got, future):
        replay(dolby(ITEMS, 6), address)
    with pytest.raises(sadm.UsageError, match=r"room for.*kept in .*out\.wav\.pcap"):
        future.result()
    assert [path.name for path in tmp_path.iterdir()] == ["out.wav.pcap"]
    assert read(tmp_path / "out.wav.pcap") == (got, [])
    first_second = int.from_bytes((tmp_path / "out.wav.pcap").read_bytes()[24:28], sys.byteorder)
    assert first_second == pytest.approx(time.time(), abs=3600)


def test_a_process_with_many_open_files_can_listen():
    fcntl = pytest.importorskip("fcntl")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as low:
        low.bind(("127.0.0.1", 0))
        try:
            high = socket.socket(fileno=fcntl.fcntl(low, fcntl.F_DUPFD, 1024))
        except OSError:
            pytest.skip("a process here has at most 1024 files")
        low.sendto(b"heard", low.getsockname())
    with high:
        batches = network.batches([high], threading.Event(), 20)
        assert next(data for *_, batch in batches for data, _ in batch) == b"heard"
        batches.close()


def test_listen_writes_nothing_when_nothing_comes(tmp_path, cli):
    status, _, err = cli("listen", free_address(), "--duration", 0.05, "-o", tmp_path / "out.wav")
    assert status == 1 and "no RTP packet came" in err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["-o", "master.wav"], "--force"),
        (["-o", "out.txt"], "give --to"),
        (["-o", "out.wav", "--level", "A1"], "does not apply"),
        (["-o", "out.wav", "--to", "st2116", "--level", "Z9"], "no level"),
        (["-o", "nowhere/out.wav"], "cannot write"),
        (["--to", "axml"], "give -o"),
        (["--duration", "0"], "more than 0"),
    ],
)
def test_listen_refuses_before_it_records(options, words, master, cli, monkeypatch):
    monkeypatch.chdir(master.parent)
    status, _, err = cli("listen", free_address(), "--duration", 5, *options)
    assert status == 2 and words in err and "listening" not in err


@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGINT for one process")
def test_ctrl_c_ends_both_and_leaves_a_whole_file(tmp_path):
    master, out = samples.master(tmp_path / "long.wav", 20 * 48000), tmp_path / "out.wav"
    address = free_address()
    limit = "--duration", 30
    with command(
        "listen", address, "-o", out, "--jsonl", *limit, stdout=subprocess.PIPE
    ) as listener:
        assert b"listening" in listener.stderr.readline()
        with command("send", master, address, "--to", "st2110-31", *limit) as sender:
            lines = [json.loads(listener.stdout.readline()) for _ in range(3)]
            sender.send_signal(signal.SIGINT)
            assert sender.wait(20) == 0
        listener.send_signal(signal.SIGINT)
        listener.communicate(timeout=20)
    assert listener.returncode == 0
    assert [(line["sample"], line["channel"]) for line in lines] == [(0, 4), (1920, 4), (3840, 4)]
    audio, whole = riff_chunks(out)["data"], riff_chunks(master)["data"]
    assert 3840 * 9 < len(audio) < len(whole) and whole.startswith(audio)
    assert sadm.info(out)["carrier"] == "axml"


def section(address, *lines, format="ST2110-41/48000"):
    head = f"m=application {address.rpartition(':')[2]} RTP/AVP 98", "c=IN IP4 127.0.0.1"
    return "\n".join([*head, f"a=rtpmap:98 {format}", *lines, ""])


@pytest.mark.parametrize("name", [BURSTS, ITEMS])
def test_listen_merges_two_paths_and_says_what_each_lost(name, tmp_path, caplog):
    red, blue, sdp = free_address(), free_address(), tmp_path / "in.sdp"
    sdp.write_text(f"v=0\na=group:DUP a b\n{section(red, 'a=mid:a')}{section(blue, 'a=mid:b')}")
    packets, at = (dolby(name, 130), 66) if name == BURSTS else (dolby(name, 6), 2)
    with listening(sdp, out=tmp_path / "out", to="frames") as (got, future):
        replay(packets[:at] + packets[at + 1 :], red)
        replay(packets[: at + 1] + packets[at + 2 :], blue)
    assert (got, future.result().faults) == (read(corpus(name))[0][:3], ())
    assert texts(tmp_path / "out") == [payload.xml for payload in got]
    for address, (_, packet) in zip((red, blue), packets[at:], strict=False):
        number = Packet.parse(packet).sequence
        assert f"the path to {address} from 127.0.0.1 lost packet {number}" in caplog.text
    assert "the SDP's" not in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere loopback has one address")
def test_two_senders_to_one_address_are_two_paths(tmp_path):
    address, sdp, packets = free_address(), tmp_path / "in.sdp", dolby(ITEMS, 6)
    senders = "a=source-filter: incl IN IP4 127.0.0.1 127.0.0.1 127.0.0.2"
    sdp.write_text("v=0\n" + section(address, senders, "a=ssrc-group:DUP 0 0"))
    with listening(sdp) as (got, future), socket.socket(type=socket.SOCK_DGRAM) as second:
        second.bind(("127.0.0.2", 0))
        replay(packets[::2], address)
        for _, packet in packets[1::2]:
            second.sendto(packet, ("127.0.0.1", int(address.rpartition(":")[2])))
    assert (len(got), future.result().faults) == (3, ())


@pytest.mark.parametrize("rule", ["excl IN IP4 * 127.0.0.1", "incl IN IP4 * 127.0.0.9"])
def test_a_source_filter_holds_for_unicast_too(rule, tmp_path, caplog):
    address, sdp = free_address(), tmp_path / "in.sdp"
    sdp.write_text("v=0\n" + section(address, f"a=source-filter: {rule}"))
    with listening(sdp) as (_, future):
        replay(dolby(ITEMS, 4), address)
    with pytest.raises(sadm.NoMetadataError, match="no RTP packet"):
        future.result()
    assert "shuts out the packets from 127.0.0.1" in caplog.text


@pytest.mark.parametrize("described", [True, False])
def test_listen_takes_l24_from_ffmpeg(described, master, tmp_path):
    address, sdp, live = free_address(), tmp_path / "in.sdp", tmp_path / "live.wav"
    sdp.write_text("v=0\n" + section(address, format="L24/48000/4"))
    sadm.convert(master, live, to="st2116")
    sender = [tool("ffmpeg"), "-v", "error", "-nostdin", "-i", live, "-c:a", "pcm_s24be"]
    sender += ["-f", "rtp", "-rtpflags", "skip_rtcp", f"rtp://{address}?localaddr=127.0.0.1"]
    with listening(sdp if described else address, out=tmp_path / "out.wav") as (got, future):
        subprocess.run(sender, check=True, capture_output=True, timeout=20)
    assert (future.result().carrier, future.result().faults) == ("st2110-30", ())
    assert [payload.xml for payload in got] == texts(live)
    assert riff_chunks(tmp_path / "out.wav")["data"] == riff_chunks(master)["data"]
