"""BS.2125: a flow against the audio that it is stored with (A1.2 and A1.4.8)."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from sadm.rules.bs2125.frames import count
from sadm.rules.engine.registry import Hit, rule
from sadm.rules.engine.times import show
from sadm.rules.engine.views import Input

#: A recording that is cut inside a burst loses up to one frame at that end.
_SLACK_FRAMES = Fraction(3, 2)
_SPACING = 4


@rule(
    "bs2125.audio-uncovered",
    "A1.2",
    "The frames start and end with the audio that they are stored with.",
    on="source",
    severity="warning",
)
def _audio_uncovered(input: Input) -> Iterator[Hit]:
    first, last = input.first, input.last
    if not first or not last or input.failed or input.source.container == "capture":
        return
    audio, start, end = input.source.recording, first.payload.sample, last.payload.sample
    if not audio or not audio.samples or start is None or end is None:
        return
    rate = audio.format.sample_rate
    late = Fraction(start, rate)
    # Frames that were damaged, or are not XML, have findings of their own.
    whole = not first.after_damage and not first.index
    if whole and first.frame.duration and late > _SLACK_FRAMES * first.frame.duration:
        message = f"the first frame comes {show(late)} into the audio, which has no metadata so far"
        yield Hit(message, key="start", sample=start, channel=first.payload.channel)
    # An `all` frame describes the whole programme, however long it lasts itself (A1.3.5).
    if not input.interrupted and last.frame.duration and last.frame.type != "all":
        left = Fraction(audio.samples - end, rate) - last.frame.duration
        # Bursts that outlast a short last frame have padding under them.
        padded = audio.samples <= end + (last.payload.samples or 0) + _SPACING
        if not padded and left > _SLACK_FRAMES * max(
            last.frame.duration, first.frame.duration or 0
        ):
            message = f"the audio goes on for {show(left)} after the last frame, with no metadata"
            yield Hit(message, key="end", sample=end, channel=last.payload.channel)


@rule(
    "bs2125.track-absent",
    "A1.4.8",
    "Audio that is stored with a flow has a channel for each audioTrack.",
    on="source",
    severity="warning",
)
def _track_absent(input: Input) -> Iterator[Hit]:
    first = input.first
    if not first or input.source.container == "capture" or not input.audio_format:
        return
    channels = input.audio_format.channels
    sounding = channels - len(input.burst_channels)
    tracks = [
        count(track.get("trackID")) or 0
        for transport in first.frame.transports
        for track in transport.all("audioTrack")
        if track.find("audioTrackUIDRef")
    ]
    if sounding and (len(tracks) > sounding or max(tracks, default=0) > channels):
        yield Hit(
            f"transportTrackFormat lists {len(tracks)} track(s), up to trackID {max(tracks)}, "
            f"and the file has {sounding} channel(s) of audio",
            frame=first.index,
        )
