"""Signals to measure, and FFmpeg's meter."""

import re
import subprocess

import numpy as np

from tests.support import tool

#: FFmpeg weights by name, and gives 1.5 dB to every back loudspeaker. So each of ours goes by a
#: name that has its weight in BS.1770.
_NAMES = {
    0.0: ["LFE", "LFE2"],
    1.41: ["BL", "BR", "SL", "SR"],
    1.0: ["FL", "FR", "FC", "FLC", "FRC", "TC", "TFL", "TFC", "TFR", "WL", "WR"],
}
_ORDER = "FL FR FC LFE BL BR FLC FRC SL SR TC TFL TFC TFR WL WR LFE2"

FIVE_ONE = [1, 1, 1, 0, 1.41, 1.41]


def tone(seconds, decibels=0, rate=48000, hertz=997):
    phase = 2 * np.pi * hertz * np.arange(round(seconds * rate)) / rate
    return 10 ** (decibels / 20) * np.sin(phase)


def ffmpeg_meter(samples, weights, rate=48000):
    """What `ebur128` reads, of samples with a row for each loudspeaker."""
    free = {weight: iter(names) for weight, names in _NAMES.items()}
    rows = {next(free[weight]): row for weight, row in zip(weights, samples, strict=True)}
    names = [name for name in _ORDER.split() if name in rows]
    options = f"-nostats -f f32le -ar {rate} -ch_layout {'+'.join(names)} -i -"
    options += " -af ebur128=metadata=1:peak=true,ametadata=print -f null -"
    log = subprocess.run(
        [tool("ffmpeg"), *options.split()],
        input=np.array([rows[name] for name in names], "<f4").T.tobytes(),
        capture_output=True,
        check=True,
    ).stderr.decode()

    def values(name):
        found = np.array(re.findall(rf"r128\.{name}=(\S+)", log), float)
        return found[~np.isnan(found)]

    return {
        "integrated": values("I")[-1],
        "range": values("LRA")[-1],
        "max_momentary": values("M").max(),
        "max_short_term": values("S").max(),
        "max_true_peak": float(re.findall(r"Peak: +(\S+) dBFS", log)[-1]),
    }
