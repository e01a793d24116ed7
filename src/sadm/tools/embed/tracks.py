"""Bursts into the sound tracks that an MXF file has."""

from __future__ import annotations

from contextlib import ExitStack
from fractions import Fraction
from typing import BinaryIO

from sadm import mxf, notices
from sadm.audio import Audio, AudioFormat
from sadm.carriers.mxf import picture as mxf_picture
from sadm.carriers.mxf.sound import readable_tracks
from sadm.errors import FormatError, UsageError
from sadm.mxf import edit_units
from sadm.mxf.rewriting import layout, overwriting
from sadm.support.output import StrPath


class SoundTracks:
    """The channels of an MXF file that bursts will take. Making one refuses those that cannot."""

    def __init__(
        self, path: StrPath, opened: ExitStack, channel: int | None, width: int, bits: int
    ) -> None:
        self._file = file = mxf_picture.read(path, opened)
        layout.check(file)
        tracks, _ = readable_tracks(file)
        channels = sum(track.format.channels for track in tracks)
        if channel is None:
            raise UsageError(
                f"bursts go into sound tracks that an MXF file has, so give --channel, from 1 to "
                f"{channels}"
            )
        if channel + width > channels:
            raise UsageError(
                f"the bursts need channel {channel + width}, and the MXF file has {channels}; "
                "sadm convert --picture --to st2116 adds tracks"
            )
        self._targets = overwriting.channels_of(tracks, channel, width)
        for track, _, number, _ in self._targets:
            if not track._is_plain:
                kind = "D-10 (ST 331)" if track._is_d10 else "ST 2127"
                raise FormatError(
                    f"channel {number + 1} is {kind} sound, and bursts go only into ST 382 tracks"
                )
            if (depth := track.format.valid_bits or track.format.bits) < bits:
                advice = f"give --bits {20 if depth >= 20 else 16}, or " * (depth >= 16)
                raise UsageError(
                    f"channel {number + 1} has {depth}-bit samples, which cannot hold {bits}-bit "
                    f"words; {advice}make new tracks with sadm convert --picture --to st2116"
                )
        first = self._targets[0].track
        #: That of the bursts.
        self.format = AudioFormat(width, first.format.sample_rate)
        self.samples = min(one.track.samples for one in self._targets)
        #: None for a clip of sound without picture.
        self.units = edit_units.of_picture(file, self.format.sample_rate)
        if self.units is None and 1 <= first.edit_rate <= min(1000, self.format.sample_rate):
            self.units = edit_units.EditUnits(first.edit_rate, self.format.sample_rate, first)

    def grid(self, rate: Fraction | None) -> edit_units.EditUnits | None:
        """The edit units, if frames at this rate each take a whole number of them."""
        if self.units and rate and self.units.rate % rate:
            if self._file._picture:
                notices.warn(
                    f"frames at {rate} Hz do not sit on the picture's edit units, at "
                    f"{self.units.rate} Hz"
                )
            return None
        return self.units

    def write(self, out: BinaryIO, bursts: Audio, *, replace: bool) -> None:
        overwriting.overwrite(self._file, out, self._targets, bursts, replace=replace)
        for track, first, number, width in self._targets:
            found = track.descriptor
            named = {label.channel_id or 1 for label in found.find(mxf.ChannelLabel)}
            for chna in found.find(mxf.ChnaDescriptor):
                named |= {row.channel_id or 0 for row in chna.mappings}
            for n in sorted(named & {*range(first + 1, first + width + 1)})[:1]:
                notices.warn(
                    f"the file's labels or chna still name channel {number + n - first} as audio"
                )
        if self._file.find(mxf.ADMMetadata):
            notices.note(
                f"the file's own ADM stays and is read first; --channel "
                f"{self._targets[0].number + 1} reads the bursts"
            )
