"""Every command at its benchmark's size and at ten times it. This needs 30 GB of disk.

The time is CPU time, since the larger files do not stay in the page cache.
"""

import random

import pytest

from benchmarks.measure import SADM, remove, usage
from benchmarks.test_validate import clock, moving
from sadm import adm, wav
from sadm.audio import AudioFormat, pcm
from tests.rules.emission_examples import Maker

pytestmark = pytest.mark.slow

#: Each job reads what one before it wrote. A name alone is a file that is done with.
AUDIO_JOBS = """
convert master.wav live.wav --to st2116
info live.wav
extract live.wav --jsonl
validate live.wav
report live.wav -o page.html
convert live.wav frames --to frames
convert live.wav back.wav
live.wav back.wav
embed frames --audio master.wav -o live.wav
live.wav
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
author master.wav -o back.wav --layout 9.1.6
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


def write_master(folder, seconds):
    """Sixteen channels of a static programme, so that only the audio and the flow grow."""
    make = Maker()
    make.top(make.bed("AP_00010017"))
    make.group(4)
    xml = make.adm().replace("00:00:00.04000", clock(seconds * 10)).encode()
    format = AudioFormat(16)
    second = memoryview(random.Random(1).randbytes(48000 * format.stride))
    audio = pcm.Generated(format, 48000 * seconds, lambda: (second for _ in range(seconds)))
    chna = wav.chna.build(adm.tracks_of(adm.Document.parse(xml)))
    with (folder / "master.wav").open("w+b") as file:
        wav.write(file, audio, [wav.Chunk("chna", chna), wav.Chunk("axml", xml)])


def write_document(folder, megabytes):
    (folder / "master.xml").write_text(moving(220 * megabytes))


@pytest.mark.parametrize(
    ("jobs", "write", "size", "growth"),
    [(AUDIO_JOBS, write_master, 300, 1.25), (DOCUMENT_JOBS, write_document, 20, 10)],
    ids=["5 and 50 minutes", "20 and 200 MB"],
)
def test_ten_times_the_size(figure, tmp_path, monkeypatch, jobs, write, size, growth):
    used = {}
    for times in (1, 10):
        (folder := tmp_path / str(times)).mkdir()
        monkeypatch.chdir(folder)
        write(folder, size * times)
        for job in jobs.strip().splitlines():
            if "." in job.split()[0]:
                remove(*job.split())
            else:
                used.setdefault(job, []).append(usage(SADM, *job.split()))
    for job, ((peak, *time), (long_peak, *long_time)) in used.items():
        seconds = f"{sum(time):.2f} s to {sum(long_time):.1f} s, {long_time[1]:.1f} in the system"
        figure(job, sum(long_time) / sum(time), f"× the time ({seconds})", at_most=13)
        megabytes = f"{peak:.0f} to {long_peak:.0f} MB"
        figure(job, long_peak / peak, f"× the memory ({megabytes})", at_most=growth)
