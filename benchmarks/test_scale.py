"""Every command at its benchmark's size and at ten times it. This needs FFmpeg, and 30 GB of disk.

The time is CPU time, since the larger files do not stay in the page cache. The system may
itself take more than ten times as long over them, so `cp` is timed beside the commands: their
time in the system may grow as its does, and their own time tenfold.
"""

import random
from functools import partial

import pytest

from benchmarks.measure import SADM, remove, run, usage
from benchmarks.test_validate import clock, moving
from sadm import adm, wav
from sadm.audio import AudioFormat, pcm
from tests.rules.emission_examples import Maker

pytestmark = pytest.mark.slow

#: Each job reads what one before it wrote. A name alone is a file that is done with, and
#: FFmpeg only makes inputs.
CP = "cp master.wav back.wav"
AUDIO_JOBS = f"""
{CP}
back.wav
convert master.wav live.wav --to st2116
info live.wav
extract live.wav --jsonl
validate live.wav
report live.wav -o page.html
convert live.wav frames --to frames
convert live.wav back.wav
back.wav
cut live.wav one.wav --end HALF
cut live.wav two.wav --start HALF
join one.wav two.wav -o back.wav
one.wav two.wav back.wav
ffmpeg -i live.wav -c copy live.mov
extract live.mov --jsonl
live.mov
ffmpeg -i live.wav -af channelmap=16|0:stereo,asetnsamples=1920 -c:a s302m -strict -2 live.ts
extract live.ts --jsonl
live.ts live.wav
embed frames --audio master.wav -o live.wav
live.wav
ffmpeg -f lavfi -i color=s=64x64:r=25 -t WHOLE -c:v mpeg2video picture.mxf
convert master.wav live.mxf --picture picture.mxf --to st2116
extract live.mxf --jsonl
embed frames --audio live.mxf --channel 17 --replace-audio -o back.mxf
picture.mxf live.mxf back.mxf
convert master.wav clip.mxf
convert clip.mxf back.wav
clip.mxf back.wav
convert master.wav serial.mxf --to st2127
convert serial.mxf back.wav
serial.mxf back.wav
convert master.wav sxml.wav --to sxml
sxml.wav
convert master.wav aes3.pcap --to st2110-31
extract aes3.pcap --jsonl
aes3.pcap
conform master.wav back.wav --profile emission-2
back.wav
render master.wav back.wav --layout 0+5+0
back.wav
loudness master.wav
author master.wav -o back.wav --layout 9.1.6
back.wav master.wav
"""
BED_JOBS = f"""
{CP}
back.wav
conform master.wav back.wav --profile emission-1 --lossy --bed 0+5+0
back.wav master.wav
"""
DOCUMENT_JOBS = """
info master.xml
programmes master.xml
validate master.xml
conform master.xml out.xml --profile emission-2
report master.xml -o page.html
master.xml out.xml
"""


def write_master(folder, seconds, objects=0):
    """A static programme of 16 channels and more `objects`, so that only audio and flow grow."""
    make = Maker()
    make.top(make.bed("AP_00010017"))
    make.group(4)
    for _ in range(objects):
        make.top(make.mono())
    xml = make.adm().replace("00:00:00.04000", clock(seconds * 10)).encode()
    if objects:  # as music, since dialogue is never rendered into a bed
        xml = xml.replace(b'dialogueContentKind="1">1', b'nonDialogueContentKind="1">0')
    format = AudioFormat(16 + objects)
    second = memoryview(random.Random(1).randbytes(48000 * format.stride))
    audio = pcm.Generated(format, 48000 * seconds, lambda: (second for _ in range(seconds)))
    chna = wav.chna.build(adm.tracks_of(adm.Document.parse(xml)))
    with (folder / "master.wav").open("w+b") as file:
        wav.write(file, audio, [wav.Chunk("chna", chna), wav.Chunk("axml", xml)])


def write_document(folder, megabytes):
    (folder / "master.xml").write_text(moving(220 * megabytes))


def used_by(jobs, size):
    """Each job, and its `usage`."""
    for job in jobs.strip().splitlines():
        words = job.replace("HALF", str(size // 2)).replace("WHOLE", str(size)).split()
        if "." in words[0]:
            remove(*words)
        elif words[0] == "ffmpeg":
            run(*words)
        else:
            yield job, usage(*words) if job == CP else usage(SADM, *words)


@pytest.mark.parametrize(
    ("jobs", "write", "size", "growth"),
    [
        (AUDIO_JOBS, write_master, 300, 1.25),
        (BED_JOBS, partial(write_master, objects=8), 200, 1.25),
        (DOCUMENT_JOBS, write_document, 20, 10),
    ],
    ids=["5 and 50 minutes", "a bed of as many bytes", "20 and 200 MB"],
)
def test_ten_times_the_size(figure, tmp_path, monkeypatch, jobs, write, size, growth):
    used = {}
    for times in (1, 10):
        (folder := tmp_path / str(times)).mkdir()
        monkeypatch.chdir(folder)
        write(folder, size * times)
        for job, cost in used_by(jobs, size * times):
            used.setdefault(job, []).append(cost)
    in_system = max(10, used[CP][1][2] / used[CP][0][2]) if CP in used else 10
    for job, ((peak, *time), (long_peak, *long_time)) in used.items():
        seconds = f"{sum(time):.2f} s to {sum(long_time):.1f} s, {long_time[1]:.1f} in the system"
        most = None if job == CP else round(1.3 * (10 * time[0] + in_system * time[1]) / sum(time))
        figure(job, sum(long_time) / sum(time), f"× the time ({seconds})", at_most=most)
        megabytes = f"{peak:.0f} to {long_peak:.0f} MB"
        figure(job, long_peak / peak, f"× the memory ({megabytes})", at_most=growth)
