"""The input files, and the audio that is made of their channels."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from sadm import limits, notices, wav
from sadm.adm import xml
from sadm.audio import Audio, pcm
from sadm.carriers.contents import chunk_name
from sadm.carriers.wav.contents import Contents
from sadm.errors import InputError, UsageError
from sadm.support.losses import Part
from sadm.support.output import StrPath
from sadm.tools.inputs import read_wav
from sadm.wav.chunks import PADDING


def writable(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return text if xml.is_writable(text) else "".join(filter(xml.is_writable, text))


class Stem:
    """An open WAV file."""

    def __init__(self, path: str, file: wav.WavFile) -> None:
        self.path = path
        self.file = file
        self.format = file.audio.format
        self.samples = file.audio.samples or 0
        #: The file's name without its folder and extension, fit for XML.
        self.title = writable(os.path.splitext(os.path.basename(path))[0]) or "Main"

    def slots(self) -> list[Slot]:
        return [Slot(self, channel) for channel in range(self.format.channels)]


class Slot(NamedTuple):
    """One channel of a stem."""

    stem: Stem
    channel: int


class Stems(ExitStack):
    """Opens each file once, however often and by whatever name it is asked for."""

    def __init__(self) -> None:
        super().__init__()
        self._open: dict[str, Stem] = {}

    def __iter__(self) -> Iterator[Stem]:
        return iter(self._open.values())

    def open(self, path: StrPath) -> Stem:
        name = os.fspath(path)
        if not os.path.isfile(name):
            problem = "is not a regular file" if os.path.exists(name) else "does not exist"
            raise InputError(f"the stem {name} {problem}")
        real = os.path.realpath(name)
        if real not in self._open:
            self._open[real] = Stem(name, read_wav(name, self, called=f"the stem {name}"))
        return self._open[real]

    def sample_rate(self) -> int:
        """The rate that all stems share."""
        names: dict[int, list[str]] = {}
        for stem in self:
            names.setdefault(stem.format.sample_rate, []).append(stem.path)
        if len(names) > 1:
            rates = "; ".join(f"{rate} Hz: {', '.join(paths)}" for rate, paths in names.items())
            raise UsageError(f"the stems differ in sample rate ({rates}); resample them to one")
        return next(iter(names))


def lay_out(slots: Iterable[Slot]) -> list[Slot]:
    """The output's channels: stems in the order of first use, each in its own order."""
    used: dict[Stem, set[int]] = {}
    for stem, channel in slots:
        used.setdefault(stem, set()).add(channel)
    tracks = [
        Slot(stem, channel) for stem, channels in used.items() for channel in sorted(channels)
    ]
    limits.check("channels", len(tracks), f"audio of {len(tracks)} channels")
    return tracks


def _clip_watched(audio: Audio, path: str) -> Audio:
    def blocks() -> Iterator[memoryview]:
        import numpy as np

        told = False
        for block in audio.blocks():
            if not told and (np.abs(np.frombuffer(block, f"<f{audio.format.width}")) > 1).any():
                notices.warn(f"{path} goes past full scale and is clipped; lower its level")
                told = True
            yield block

    return pcm.Generated(audio.format, audio.samples, blocks)


def _part(stem: Stem, channels: list[int], bits: int) -> Audio:
    if unused := [str(c + 1) for c in range(stem.format.channels) if c not in channels]:
        notices.note(f"{stem.path}: nothing uses channel {', '.join(unused)}, so it is left out")
    audio = pcm.select(stem.file.audio, channels)
    if stem.format.is_float:
        notices.note(f"{stem.path}: float is rounded to {bits}-bit PCM; --bit-depth sets the size")
        audio = _clip_watched(audio, stem.path)
    elif (stem.format.valid_bits or stem.format.bits) > bits:
        notices.warn(f"{stem.path}: {stem.format.bits} bits are rounded to {bits}, without dither")
    return pcm.reformat(audio, bits)


def interleave(tracks: Sequence[Slot], bits: int | None) -> Audio:
    """The tracks as integer PCM with a plain header (BS.2388 §3.8), as long as the longest."""
    used: dict[Stem, list[int]] = {}
    for stem, channel in tracks:
        used.setdefault(stem, []).append(channel)
    longest = max(used, key=lambda stem: stem.samples)
    if not longest.samples:
        raise UsageError(f"there is no audio in {', '.join(stem.path for stem in used)}")
    for stem in used:
        if stem.samples < longest.samples:
            notices.warn(
                f"{stem.path} is shorter than {longest.path} ({stem.samples:,} samples against "
                f"{longest.samples:,}), so it is padded with silence"
            )
    bits = bits or max(24 if s.format.is_float else max(16, s.format.bits) for s in used)
    audio = pcm.merge([_part(stem, channels, bits) for stem, channels in used.items()])
    # A mask could contradict chna. The audio is ours alone, so it can be relabelled.
    audio.format = audio.format._replace(channel_mask=None, valid_bits=None)
    return audio


def carried_chunks(stems: Sequence[Stem], lead: Stem) -> tuple[list[wav.Chunk], list[Part]]:
    """The chunks that travel on, and all else that the stems hold.

    A lone stem's chunks travel on. Of several, only the broadcast chunks of `lead` do.
    """
    kept: list[wav.Chunk] = []
    left: list[Part] = []
    for stem in sorted(stems, key=lambda stem: stem is not lead):
        contents = Contents(stem.file)
        if contents.carriers or stem.file.place("chna"):
            left.append(Part("metadata", f"the ADM of {stem.path}", "sadm convert would keep it"))
        for chunk in contents.chunks:
            is_wanted = len(stems) == 1 or chunk.id in ("bext", "ubxt")
            if stem is lead and is_wanted and chunk.id != "dbmd":  # which describes the old ADM
                kept.append(chunk)
            elif chunk not in kept and chunk.id not in PADDING:
                left.append(Part("other", f"{chunk_name(chunk)} of {stem.path}"))
    return kept, left
