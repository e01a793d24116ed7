"""ST 2110 against real time, and the size of a report. Packets go over loopback only."""

import subprocess
import time
from fractions import Fraction

import numpy as np
import pytest

import sadm
from benchmarks.measure import SADM, peak_megabytes, run
from sadm.audio import AudioFormat, BytesAudio, pcm
from sadm.carriers.source import FlowSource
from tests import samples
from tests.rtp.support import free_address


class Looped(FlowSource):
    """One frame again and again, as live encoders send it, beside a second of noise."""

    def __init__(self, seconds, channels):
        format = AudioFormat(channels)
        noise = BytesAudio(format, np.random.default_rng(1).bytes(48000 * format.stride))
        blocks = lambda: (block for _ in range(seconds) for block in noise.blocks())  # noqa: E731
        super().__init__("frames", "memory", audio=pcm.Generated(format, 48000 * seconds, blocks))
        self.count = 25 * seconds
        self._xml = next(sadm.segment(samples.document(Fraction(1, 25)))).to_bytes()

    def events(self):
        return (sadm.Payload(self._xml, 1920 * number) for number in range(self.count))


def best_seconds(*command):
    times = []
    for _ in range(3):
        start = time.perf_counter()
        run(*command)
        times.append(time.perf_counter() - start)
    return min(times)


@pytest.mark.parametrize(
    ("channels", "form", "length", "packet_time"),
    [(2, "pcap", 300, 1), (6, "pcapng", 300, 1), (18, "pcap", 120, 0.125)],
)
def test_extract_from_a_capture(channels, form, length, packet_time, scratch, figure):
    path, peaks = scratch / f"stream.{form}", []
    for seconds in (length // 10, length):
        source = Looped(seconds, channels - 1)
        sadm.convert(source, path, to="st2110-31", packet_time=packet_time, force=True)
        peaks.append(peak_megabytes(SADM, "extract", path, "--jsonl"))
    work = (
        f"extract, {length // 60} minutes of ST 2110-31 in {form}, {channels} channels, "
        f"{packet_time} ms packets"
    )
    speed = length / best_seconds(SADM, "extract", path, "--jsonl")
    figure(work, speed, "× real time", at_least=100)
    work += f": memory ({peaks[1]:.0f} MB)"
    figure(work, peaks[1] / peaks[0], "× that for a tenth as long", at_most=1.1)
    path.unlink()


@pytest.mark.parametrize("seconds", [60, pytest.param(600, marks=pytest.mark.slow)])
def test_listen_holds_sixteen_channels(scratch, figure, seconds):
    source, address, out = Looped(seconds, 15), free_address(), scratch / f"{seconds}.wav"
    command = [SADM, "listen", address, "-o", out, "--to", "st2116", f"--duration={seconds + 30}"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as listener:
        assert "listening" in listener.stderr.readline()
        sent = sadm.send(source, address, to="st2110-31")
        listener.terminate()
        said = listener.communicate(timeout=seconds)[1]
    assert sent.packets == 8000 * seconds and b"AM824/48000/16" in sent.sdp
    received = int(said.rpartition(" frames in ")[2].split()[0].replace(",", ""))
    work = f"listen, {seconds} s of 16 channels in {sent.packets:,} packets on loopback"
    figure(work, sent.packets - received, "packets lost", at_most=0)
    assert listener.returncode == 0, said
    with sadm.open(out) as recording:
        assert sum(1 for _ in recording.payloads()) == source.count
        ours, theirs = pcm.Reader(recording.audio), pcm.Reader(source.audio)
        for _ in range(seconds + 1):
            assert bytes(ours.read(48000)) == bytes(theirs.read(48000))


def restless_programme(objects, seconds):
    """Objects that take a random step every second, which is the worst case for thinning."""
    rng, parts = np.random.default_rng(2), []
    clock = [f"{n // 3600:02}:{n // 60 % 60:02}:{n % 60:02}.00000" for n in range(seconds)]
    for number in range(0x1001, 0x1001 + objects):
        places = np.sin(rng.normal(0, 0.3, (seconds, 3)).cumsum(axis=0)).tolist()
        blocks = "".join(
            f'<audioBlockFormat audioBlockFormatID="AB_0003{number:x}_{n + 1:08x}" '
            f'rtime="{clock[n]}" duration="00:00:01.00000"><cartesian>1</cartesian>'
            f'<position coordinate="X">{x:.4f}</position>'
            f'<position coordinate="Y">{y:.4f}</position>'
            f'<position coordinate="Z">{z:.4f}</position><gain>{abs(x * y):.3f}</gain>'
            f"<width>{abs(z):.2f}</width></audioBlockFormat>"
            for n, (x, y, z) in enumerate(places)
        )
        kind = 'typeLabel="0003" typeDefinition="Objects"'
        parts.append(
            f'<audioObject audioObjectID="AO_{number:x}" audioObjectName="Object {number:x}">'
            f"<audioPackFormatIDRef>AP_0003{number:x}</audioPackFormatIDRef></audioObject>"
            f'<audioPackFormat audioPackFormatID="AP_0003{number:x}" '
            f'audioPackFormatName="P" {kind}>'
            f"<audioChannelFormatIDRef>AC_0003{number:x}</audioChannelFormatIDRef>"
            "</audioPackFormat>"
            f'<audioChannelFormat audioChannelFormatID="AC_0003{number:x}" '
            f'audioChannelFormatName="C" {kind}>{blocks}</audioChannelFormat>'
        )
    return f"<audioFormatExtended>{''.join(parts)}</audioFormatExtended>"


def test_the_page_for_two_hours_of_a_hundred_objects(scratch, figure):
    (scratch / "film.xml").write_text(restless_programme(100, 7200))
    run(SADM, "report", scratch / "film.xml", "-o", scratch / "film.html")
    page = (scratch / "film.html").read_bytes()
    assert b"are thinned" in page
    figure("report, two hours of 100 objects in 720,000 blocks", len(page) / 1e6, "MB", at_most=5)
