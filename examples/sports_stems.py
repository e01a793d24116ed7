"""Makes the stems of sports.toml: two seconds of tones.

Usage: python sports_stems.py [FOLDER]   (by default stems, beside this file)
"""

import sys
from pathlib import Path

import numpy as np

from sadm import wav
from sadm.audio import AudioFormat, BytesAudio

RATE, SECONDS = 48000, 2
#: name: (peak level in dBFS, each channel's tone in Hz)
STEMS = {
    "stadium": (-33.5, [500, 550, 600, 60, 650, 700, 750, 800, 850, 900]),
    "english": (-22.0, [1000]),
    "german": (-22.2, [1100]),
    "french": (-22.5, [1200]),
    "description": (-21.9, [950]),
}


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    time = np.arange(RATE * SECONDS)[:, None] / RATE
    for name, (level, tones) in STEMS.items():
        samples = np.rint(10 ** (level / 20) * 2**23 * np.sin(2 * np.pi * time * tones))
        packed = samples.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
        with (folder / f"{name}.wav").open("w+b") as file:
            wav.write(file, BytesAudio(AudioFormat(len(tones), RATE, 24), packed))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("stems"))
