"""Files with picture against `cp`, start-up included.

A minute of 50 Mbit/s long-GOP MPEG-2 by FFmpeg, with 16 mono tracks and a track for bursts.
"""

import shutil

import pytest

import sadm
from benchmarks.measure import SADM, peak_megabytes, remove, run
from benchmarks.test_mxf import document, write_master

pytestmark = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="FFmpeg is not on PATH")

FFMPEG = "ffmpeg", "-v", "error", "-nostdin", "-y"
CODING = """-c:v mpeg2video -pix_fmt yuv422p -g 12 -bf 2 -flags +ildct+ilme
    -b:v 50M -minrate 50M -maxrate 50M -bufsize 4M"""


class Files:
    """The picture file without bursts and with them, a master for it, and the master's frames."""

    def __init__(self, folder, seconds):
        names = "video.mxf", "playout.mxf", "master.wav", "frames.jsonl"
        self.video, self.playout, self.master, self.frames = (
            folder / f"{seconds}{n}" for n in names
        )
        if not (gop := folder / "gop.mxf").exists():
            run(*FFMPEG, "-f", "lavfi", "-i", "testsrc=s=1920x1080:d=1", *CODING.split(), gop)
        inputs = "-stream_loop", "-1", "-i", gop, "-f", "lavfi", "-i", "anoisesrc=r=48000"
        silence = "-f", "lavfi", "-i", "anullsrc=r=48000:cl=mono"
        maps = "-map", "0:v", *("-map", "1") * 16, "-map", "2"
        coding = "-c:v", "copy", "-c:a", "pcm_s24le", "-t", seconds
        run(*FFMPEG, *inputs, *silence, *maps, *coding, self.video)
        write_master(self.master, seconds, document(seconds))
        run(SADM, "convert", self.master, flow := folder / "flow.wav", "--to", "st2116", "--force")
        with open(self.frames, "wb") as lines:
            sadm.extract(flow, lines)
        remove(flow)
        run(*self.embed(self.playout))

    def extract(self, _):
        return SADM, "extract", self.playout, "--jsonl"

    def embed(self, out):
        return SADM, "embed", self.frames, "--audio", self.video, "--channel", 17, "-o", out

    def convert(self, out):
        return SADM, "convert", self.master, out, "--picture", self.video

    def bmx(self, out):
        return "bmxtranswrap", "-t", "op1a", "-o", out, self.video


@pytest.fixture(scope="module")
def minute(scratch):
    return Files(scratch, 60)


@pytest.mark.parametrize(
    ("job", "work", "at_most"),
    [
        ("extract", "`extract` from MXF with picture", 1.2),
        ("embed", "`embed` in MXF with picture", 2),
        ("convert", "`convert --picture`", 2),
        ("bmx", "MXF with picture, rewrapped by bmx", None),
    ],
)
def test_against_cp(ratio, minute, scratch, job, work, at_most):
    if job == "bmx" and not shutil.which("bmxtranswrap"):
        pytest.skip("bmx is not on PATH")
    out, copy = scratch / "out.mxf", scratch / "copy"
    ratio(
        work,
        lambda: run(*getattr(minute, job)(out)),
        "`cp`",
        lambda: run("cp", minute.playout, copy),
        at_most=at_most,
        rounds=5,
        before=lambda: remove(out, copy),
    )
    remove(out, copy)


def test_memory_does_not_grow_with_the_file(figure, minute, scratch):
    short, out = Files(scratch, 15), scratch / "out.mxf"
    write_master(minute.master, 60, document(15))  # a document is held whole
    for job in ("extract", "embed", "convert"):
        peaks = []
        for files in (short, minute):
            peaks.append(peak_megabytes(*getattr(files, job)(out)))
            remove(out)
        work = f"`{job}` with picture: peak memory for a minute ({peaks[1]:.0f} MB)"
        figure(work, peaks[1] / peaks[0], "× that for 15 s", at_most=1.1)
