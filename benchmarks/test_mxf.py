"""WAV to MXF and back against `cp`: 16 channels of 24 bit for 5 minutes, start-up included."""

import os
import shutil

import pytest

from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm import Track, wav
from sadm.audio import AudioFormat, pcm

FORMAT = AudioFormat(16)
WRAPPINGS = {"clip": 2, "frame": 3}


def document(seconds):
    """Sixteen objects that each move ten times a second: 16 MB for 5 minutes."""

    def time(tenths):
        return f"00:{tenths // 600:02}:{tenths // 10 % 60:02}.{tenths % 10}0000"

    def elements(n):
        blocks = "".join(
            f'<audioBlockFormat audioBlockFormatID="AB_0003{n:x}_{b + 1:08x}" rtime="{time(b)}" '
            f'duration="{time(1)}">\n  <position coordinate="azimuth">{b * 7 % 360 - 180}.0'
            f'</position>\n  <position coordinate="elevation">{b % 60}.0</position>\n  '
            '<position coordinate="distance">1.0</position>\n  <gain>0.5</gain>\n'
            "</audioBlockFormat>\n"
            for b in range(seconds * 10)
        )
        kind = 'typeLabel="0003" typeDefinition="Objects"'
        pack = f"<audioPackFormatIDRef>AP_0003{n:x}</audioPackFormatIDRef>"
        channel = f"<audioChannelFormatIDRef>AC_0003{n:x}</audioChannelFormatIDRef>"
        return (
            f'<audioObject audioObjectID="AO_{n:x}" audioObjectName="{n}">{pack}'
            f"<audioTrackUIDRef>ATU_{n:08x}</audioTrackUIDRef></audioObject>"
            f'<audioPackFormat audioPackFormatID="AP_0003{n:x}" audioPackFormatName="{n}" {kind}>'
            f"{channel}</audioPackFormat>"
            f'<audioChannelFormat audioChannelFormatID="AC_0003{n:x}" '
            f'audioChannelFormatName="{n}" {kind}>{blocks}</audioChannelFormat>'
            f'<audioTrackUID UID="ATU_{n:08x}">{channel}{pack}</audioTrackUID>'
        )

    numbers = range(0x1001, 0x1011)
    refs = "".join(f"<audioObjectIDRef>AO_{n:x}</audioObjectIDRef>" for n in numbers)
    xml = (
        '<audioFormatExtended version="ITU-R_BS.2076-3"><audioProgramme audioProgrammeName="Main" '
        'audioProgrammeID="APR_1001" audioProgrammeLanguage="eng"><audioContentIDRef>ACO_1001'
        '</audioContentIDRef></audioProgramme><audioContent audioContentID="ACO_1001" '
        f'audioContentName="All">{refs}</audioContent>{"".join(map(elements, numbers))}'
        "</audioFormatExtended>"
    )
    tracks = [Track(n - 0x1001, f"ATU_{n:08x}", f"AC_0003{n:x}", f"AP_0003{n:x}") for n in numbers]
    return [wav.Chunk("chna", wav.chna.build(tracks)), wav.Chunk("axml", xml.encode())]


def write_master(path, seconds, chunks):
    second = memoryview(os.urandom(48000 * FORMAT.stride))
    audio = pcm.Generated(FORMAT, 48000 * seconds, lambda: iter([second] * seconds))
    with open(path, "w+b") as file:
        wav.write(file, audio, chunks)
    return path


@pytest.fixture(scope="module")
def master(scratch):
    return write_master(scratch / "master.wav", 300, document(300))


@pytest.fixture
def against_cp(ratio, scratch):
    def measure(work, source, out, *command, at_most=None):
        copy = scratch / "copy"
        ratio(
            work,
            lambda: run(*command),
            "`cp`",
            lambda: run("cp", source, copy),
            at_most=at_most,
            rounds=4,
            before=lambda: remove(out, copy),
        )
        remove(out, copy)

    return measure


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_wav_to_mxf(against_cp, master, scratch, wrapping):
    out = scratch / "out.mxf"
    command = SADM, "convert", master, out, "--wrapping", wrapping
    against_cp(f"WAV to {wrapping}-wrapped MXF", master, out, *command, at_most=WRAPPINGS[wrapping])


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_mxf_to_wav(against_cp, master, scratch, wrapping):
    source, out = scratch / "in.mxf", scratch / "out.wav"
    run(SADM, "convert", master, source, "--wrapping", wrapping)
    command = SADM, "convert", source, out
    against_cp(f"{wrapping}-wrapped MXF to WAV", source, out, *command, at_most=WRAPPINGS[wrapping])
    remove(source)


@pytest.mark.skipif(not shutil.which("raw2bmx"), reason="bmx is not on PATH")
@pytest.mark.parametrize("back", [False, True])
def test_bmx(against_cp, master, scratch, back):
    mxf, out = scratch / "bmx.mxf", scratch / "out.wav"
    wrap = "raw2bmx", "-t", "imf", "-o", mxf, "--adm-wave-chunk", "axml", "--wave", master
    if back:
        run(*wrap)
        unwrap = "bmxtranswrap", "-t", "wave", "-o", out, mxf
        against_cp("clip-wrapped MXF to WAV, by bmx", mxf, out, *unwrap)
        remove(mxf)
    else:
        against_cp("WAV to clip-wrapped MXF, by bmx", master, mxf, *wrap)


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_memory_does_not_grow_with_the_audio(figure, scratch, wrapping):
    source, mxf, back, peaks = scratch / "a.wav", scratch / "a.mxf", scratch / "b.wav", []
    for seconds in (30, 300):
        write_master(source, seconds, document(1))
        there = peak_megabytes(SADM, "convert", source, mxf, "--wrapping", wrapping)
        remove(source)
        peaks.append(max(there, peak_megabytes(SADM, "convert", mxf, back)))
        remove(mxf, back)
    work = f"{wrapping}-wrapped MXF, both ways: peak memory for 5 minutes ({peaks[1]:.0f} MB)"
    figure(work, peaks[1] / peaks[0], "× that for 30 s", at_most=1.1)
