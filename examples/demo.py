"""Makes the files on which the manual's examples run, and says what to try next.

Usage: python demo.py [FOLDER]   (by default demo; the files of an earlier run are replaced)
"""

import os
import shlex
import sys
import tempfile
from pathlib import Path

import numpy as np

import sadm
from sadm import wav
from sadm.audio import AudioFormat, BytesAudio

RATE, SECONDS = 48000, 8
#: Two seconds each, as MIDI notes: C, A minor, F and C.
CHORDS = [(48, 55, 64), (45, 57, 64), (41, 57, 60), (48, 55, 64)]
TUNE = [72, 76, 79, 84, 81, 76, 72, 76, 77, 81, 84, 81, 79, 76, 72]
PLAN = {
    "bed": {
        "strings": {"name": "Strings", "stem": "stems.wav", "channels": [1, 2], "layout": "stereo"}
    },
    "object": {
        "bells": {
            "name": "Bells",
            "stem": "stems.wav",
            "channels": 3,
            # Once round the listener. A renderer fades between a move's ends, so steps are short.
            "path": [{"time": n / 2, "azimuth": (22.5 * n + 180) % 360 - 180} for n in range(17)],
            "interact": {"gain": [-12, 6]},
        },
        "bird": {
            "name": "Bird",
            "stem": "stems.wav",
            "channels": 4,
            "path": [
                {"time": 0, "azimuth": -60, "elevation": 20, "width": 15},
                {"time": 4, "azimuth": 0, "elevation": 60},
                {"time": 8, "azimuth": 60, "elevation": 20},
            ],
        },
    },
    "programme": {"garden": {"name": "Garden"}},
}


def tone(note, seconds, partials):
    """The times of a note's samples, and its sound. `partials` are the harmonics' levels."""
    time = np.arange(round(seconds * RATE)) / RATE
    phase = 2 * np.pi * 440 * 2 ** ((note - 69) / 12) * time
    return time, sum(level * np.sin(n * phase) for n, level in enumerate(partials, 1))


def track(sounds):
    """One channel, from (start in seconds, samples)."""
    mixed = np.zeros(RATE * SECONDS)
    for start, sound in sounds:
        part = mixed[round(start * RATE) :][: len(sound)]
        part += sound[: len(part)]
    return mixed


def strings(detune):
    for bar, chord in enumerate(CHORDS):
        for note in chord:
            time, sound = tone(note + detune, 2, (1, 0.5, 0.25, 0.1))
            yield 2 * bar, 0.035 * sound * np.sin(np.pi * time / 2) ** 0.5


def bells():
    for beat, note in enumerate(TUNE):
        time, sound = tone(note, 1, (1, 0.3, 0, 0.15))
        yield beat / 2, 0.15 * sound * np.minimum(time / 0.004, 1) * (1 - time) ** 4


def bird():
    time = np.arange(RATE // 12) / RATE
    chirp = 0.04 * np.sin(2 * np.pi * (2600 + 9000 * time) * time) * np.hanning(len(time))
    return [(call + n / 8, chirp) for call in (0.7, 2.2, 3.8, 5.3, 6.9) for n in range(3)]


def write_stems(path):
    channels = [track(sounds) for sounds in (strings(-0.05), strings(0.05), bells(), bird())]
    samples = np.rint(np.stack(channels, axis=1) * 2**23).astype("<i4")
    packed = samples.view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    with path.open("w+b") as file:
        wav.write(file, BytesAudio(AudioFormat(len(channels), RATE, 24), packed))


def made(name, what):
    print(f"  {name:12} {what}", flush=True)


def main(folder):
    folder.mkdir(parents=True, exist_ok=True)
    master, live, frames = folder / "master.wav", folder / "live.wav", folder / "frames"
    print(f"In {folder}:")
    with tempfile.TemporaryDirectory() as name:
        write_stems(stems := Path(name, "stems.wav"))
        document = sadm.author(stems, master, plan=PLAN, force=True)
        loudness = document.programmes[0].loudness[0].integrated
        made("master.wav", f"an ADM master: a bed and two objects, measured at {loudness} LUFS")
        sadm.render(master, folder / "audio.wav", layout="stereo", force=True)
        made("audio.wav", "the master rendered to stereo: play this one")
        with sadm.notices.collect():  # that frames leave out the audio goes without saying
            sadm.convert(master, frames, to="frames", force=True)
        made("frames", "its metadata as S-ADM frames")
        sadm.embed(frames, live, audio=stems, force=True)
        made("live.wav", "a live recording, whose last channel is data: do not play it")
    with sadm.open(live) as source:
        found = [payload.xml for payload in source.payloads()]
    if found != [path.read_bytes() for path in sorted(frames.iterdir())]:
        raise SystemExit("the frames that came out differ from those that went in")
    try:
        sadm.report(live, folder / "report.html", force=True)
        made("report.html", "a report on the recording: open it in a browser")
    except sadm.MissingExtraError as error:
        print(f"report.html is left out: {error}", file=sys.stderr)

    print("\nTry next:")
    activate = Path(sys.executable).with_name("activate")
    if os.name == "posix" and activate.exists() and str(activate.parent) not in os.get_exec_path():
        print("  .", shlex.quote(os.path.relpath(activate)))
    print("  cd", shlex.quote(str(folder)))
    print("  sadm info live.wav\n  sadm loudness master.wav\n  sadm --help")
    print(f"\nAll {len(found)} frames came out of live.wav as they went in, byte for byte.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo"))
