"""`sadm author` against copying its stems, and against FFmpeg's merge of them."""

import os
import shutil

import pytest

from benchmarks.measure import SADM, peak_megabytes, remove, run
from sadm import wav
from sadm.audio import AudioFormat, BytesAudio
from sadm.audio.pcm import Generated
from tests.support import ROOT, tool

SECONDS = 300
SPORTS = {"stadium": 10, "english": 1, "german": 1, "french": 1, "description": 1}
SPEAKERS = ("L", "R", "C", "LFE", "Lss", "Rss", "Lrs", "Rrs", "Ltf", "Rtf", "Ltr", "Rtr")


def stems(folder, channels, seconds):
    """Noise at 48 kHz and 24 bits."""
    folder.mkdir()
    for name, count in channels.items():
        second = BytesAudio(AudioFormat(count), os.urandom(48000 * 3 * count))

        def blocks(second=second):
            return (block for _ in range(seconds) for block in second.blocks())

        with (folder / f"{name}.wav").open("w+b") as file:
            wav.write(file, Generated(second.format, 48000 * seconds, blocks))
    return folder


@pytest.fixture
def folder(scratch):
    yield scratch
    for path in scratch.iterdir():
        shutil.rmtree(path) if path.is_dir() else path.unlink()


def against_copy(ratio, work, source, *options):
    out, copy = source.with_name("out.wav"), source.with_name("copy")

    def clear():
        remove(out)
        shutil.rmtree(copy, ignore_errors=True)

    size = sum(path.stat().st_size for path in source.iterdir()) / 1e6
    ratio(
        f"author, {work}, {size:.0f} MB",
        lambda: run(SADM, "author", source, "-o", out, *options),
        "cp",
        lambda: run("cp", "-r", "--reflink=never", source, copy),
        rounds=5,
        before=clear,
    )


@pytest.mark.parametrize("options", [(), ("--no-measure",)])
def test_one_stem(ratio, folder, options):
    work = " ".join(["one 7.1.4 file", *options])
    against_copy(ratio, work, stems(folder / "in", {"mix": 12}, SECONDS), *options)


def test_the_sports_plan(ratio, folder):
    plan = ROOT / "examples" / "sports.toml"
    against_copy(ratio, "the sports plan", stems(folder / "in", SPORTS, SECONDS), "--plan", plan)


def test_mono_stems(ratio, folder):
    source = stems(folder / "in", {f"mix_{name}": 1 for name in SPEAKERS}, SECONDS)
    against_copy(ratio, "12 mono stems --no-measure", source, "--no-measure")


def test_mono_stems_against_ffmpeg(ratio, folder):
    source = stems(folder / "in", {f"mix_{name}": 1 for name in SPEAKERS}, SECONDS)
    out = folder / "out.wav"
    merge = [part for name in SPEAKERS for part in ("-i", source / f"mix_{name}.wav")]
    merge += ["-filter_complex", "amerge=12", "-c:a", "pcm_s24le", out]
    ratio(
        "author, 12 mono stems --no-measure",
        lambda: run(SADM, "author", source, "-o", out, "--no-measure"),
        "FFmpeg's amerge",
        lambda: run(tool("ffmpeg"), "-v", "error", *merge),
        rounds=2,
        before=lambda: remove(out),
    )


@pytest.mark.parametrize("to", ["axml", "st2131", "st2127", "st2116"])
def test_memory_is_flat_in_the_audio(figure, folder, to):
    plan, peaks = ROOT / "examples" / "sports.toml", []
    for seconds in (SECONDS // 10, SECONDS):
        source = stems(folder / str(seconds), SPORTS, seconds)
        command = ("author", source, "--plan", plan, "--to", to, "-o", folder / "out", "--force")
        peaks.append(peak_megabytes(SADM, *command))
    figure(f"author to {to}, peak memory", peaks[1], "MB")
    figure(f"author to {to}, memory at ten times the length", peaks[1] / peaks[0], "×", at_most=1.1)
