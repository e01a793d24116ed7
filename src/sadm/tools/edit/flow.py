"""An edit as one flow, whose frames are made afresh for each pass, in flat memory."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from sadm import limits, notices
from sadm.audio import Audio, frame_rates, pcm
from sadm.carriers.framing import FlowOptions, TimedFrame, from_parts, timed
from sadm.carriers.made import MadeFlow
from sadm.serial.outline import claims_emission
from sadm.serial.profile import SHORTEST_MS
from sadm.serial.timeline.scenes import Timeline, tracks_in
from sadm.tools.edit.pieces import Edit, Pass, warn_of_loudness
from sadm.tools.edit.sound import burst_layout


def _opening(edit: Edit, number: int) -> Timeline:
    start = edit.places[number][0]
    return Pass(edit, "").of_piece(number, start, start + 1)


def _check_length(edit: Edit, frame_rate: Fraction) -> None:
    """Without audio, a length is only claimed. A stored frame explains a few dozen new ones."""
    bare = [piece for piece in edit.pieces if not piece.source.audio]
    count = sum(len(piece.span) for piece in bare) * frame_rate // edit.rate
    stored = sum(piece.style.frames for piece in bare)
    limits.check("bare_frames", count - 64 * stored, f"a flow of {count:,} frames")


def _keeps_claim(edit: Edit, openings: list[Timeline], wanted: FlowOptions) -> bool:
    """Whether the frames follow BS.2168, as they do where every piece claims it."""
    claims = [any(map(claims_emission, opening.claims())) for opening in openings]
    other = next((one for one, claim in zip(edit.pieces, claims, strict=True) if not claim), None)
    if other and wanted.profile:
        notices.warn(
            f"--profile only shapes frames, which will claim {wanted.profile} though "
            f"{other.name or 'the input'} does not; sadm conform makes a document meet a profile"
        )
    elif other and any(claims):
        notices.warn(
            f"{other.name} does not claim the emission profile, so the output drops the claim; "
            "sadm conform makes a piece meet it"
        )
    return bool(wanted.profile) or not other


class EditedFlow(MadeFlow):
    """What `wanted` leaves open is as the first piece that is a flow has it."""

    def __init__(self, edit: Edit, audio: Audio | None, wanted: FlowOptions) -> None:
        first = edit.pieces[0].source
        super().__init__(first, wanted, audio=audio)
        self.container, self.sample_rate, self._edit = first.container, edit.rate, edit
        self._gaps_told = True  # it has none
        flows = [piece.style for piece in edit.pieces if piece.source.serial]
        own_rates = (one.frame_rate for one in flows if one.frame_rate)
        rate = wanted.frame_rate or next(own_rates, frame_rates.DEFAULT_FRAME_RATE)
        self.options = wanted._replace(frame_rate=rate)
        _check_length(edit, rate)
        openings = [_opening(edit, number) for number in range(len(edit.pieces))]
        self._emission = _keeps_claim(edit, openings, wanted)
        if flows and not self._emission:  # the profile settles both
            flow, time = wanted.flow or flows[0].flow, wanted.time or flows[0].time
            self.options = self.options._replace(flow=flow, time=time)
        routing = [piece for piece in openings[0].changes[0].changes.values() if piece]
        self._first_tracks = {track.channel for track in tracks_in(routing)}

    def _samples(self) -> int:
        """BS.2168 has no frame under 5 ms, and every edit unit needs one, so a short end grows."""
        samples, rate, frame_rate = self._edit.samples, self.sample_rate, self.options.frame_rate
        if not (self._emission and self.options.regular and frame_rate):
            return samples
        start = frame_rates.frame_start(samples * frame_rate // rate, frame_rate, rate)
        added = start - -rate * SHORTEST_MS // 1000 - samples
        if samples == start or added <= 0:
            return samples
        notices.warn(
            f"{added} samples of silence are added, since BS.2168 has no frame under "
            f"{SHORTEST_MS} ms and ST 2127 needs one in the last edit unit"
        )
        return samples + added

    def _timed_frames(self) -> Iterator[TimedFrame]:
        reading, rate = Pass(self._edit, "the frames"), self.sample_rate

        def parts(start: int, end: int) -> Timeline:
            warn_of_loudness(self._edit, part := reading.part(start, end))
            return part

        frames = from_parts(parts, self._samples(), rate, self.options, claims=self._emission)
        yield from timed(frames, rate)
        reading.finish()

    def _with_bursts(self, audio: Audio, bursts: Audio) -> Audio:
        pieces = self._edit.pieces
        # These are read by position, so another thread can make the bursts.
        if all(
            piece.source.container in ("wav", "raw") or not piece.source.serial for piece in pieces
        ):
            bursts = pcm.ahead(bursts)
        own, count = audio.format.channels, bursts.format.channels
        layout = burst_layout(pieces, self._first_tracks) or []
        at = layout.index(None) if layout else own
        if layout.count(None) == count and layout[at : at + count] == [None] * count:
            audio = pcm.select(audio, layout) if at + count < len(layout) else audio
            format = audio.format._replace(channels=len(layout))
            return pcm.Merged(format, [(audio, 0), (bursts, at)])
        if any(one.style.bursts and one.style.bursts.channels[0] != own for one in pieces):
            notices.note(f"the bursts follow the audio, from channel {own + 1}")
        return pcm.merge([audio, bursts])
