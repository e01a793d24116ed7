"""Where the frames of a file's picture fall on the samples of its sound."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise
from math import ceil, floor
from typing import TYPE_CHECKING, NamedTuple

from sadm.audio import frame_rates
from sadm.errors import FormatError

if TYPE_CHECKING:
    from sadm.mxf.reader import MxfFile
    from sadm.mxf.sound import SoundTrack


class EditUnits(NamedTuple):
    """Units and samples both count from the zero point."""

    rate: Fraction
    sample_rate: int
    #: Sound that is wrapped at this rate. At 1001 rates its cycle of lengths may start anywhere.
    track: SoundTrack | None = None

    def start(self, unit: int) -> int:
        if track := self.track:
            return track.sample_at(track.origin + unit) - track.sample_at(track.origin)
        return frame_rates.frame_start(unit, self.rate, self.sample_rate)

    def nearest(self, sample: int) -> int:
        """The unit whose start is nearest."""
        return round(sample * self.rate / self.sample_rate)

    def lengths(self) -> tuple[int, int]:
        """The samples in the shortest and in the longest."""
        mean = self.sample_rate / self.rate
        stored = self.track._cadence if self.track else ()
        lengths = [floor(mean), ceil(mean), *(end - start for start, end in pairwise(stored))]
        return min(lengths), max(lengths)


def of_picture(file: MxfFile, sample_rate: int) -> EditUnits | None:
    """None where the file has no picture."""
    rate = file._picture.edit_rate if file._picture else None
    if not rate or not 1 <= rate <= sample_rate:
        return None
    for track in file.tracks:
        try:
            if (track.edit_rate, track.format.sample_rate) == (rate, sample_rate):
                return EditUnits(rate, sample_rate, track)
        except FormatError:
            continue
    return EditUnits(rate, sample_rate)
