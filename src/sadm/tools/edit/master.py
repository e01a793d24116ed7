"""An edit as one document."""

from __future__ import annotations

from fractions import Fraction

from sadm import adm, limits, notices
from sadm.adm import Document
from sadm.adm.reach import check_reach
from sadm.adm.time import format_time
from sadm.audio import Audio, AudioFormat, pcm
from sadm.audio.frame_rates import nearest_sample
from sadm.carriers.source import DocumentSource
from sadm.serial._text import TICKS
from sadm.serial.outline import claims_emission
from sadm.serial.profile import SHORTEST_MS
from sadm.serial.timeline.blocks import Extent, PlacedBlock, within
from sadm.serial.timeline.documents import document_of
from sadm.tools.edit.pieces import Edit, Pass, warn_of_loudness
from sadm.tracks import Track

_SHORTEST = SHORTEST_MS * TICKS // 1000


def _is_short(block: PlacedBlock) -> bool:
    return 0 < (block.end or 0) - block.start < _SHORTEST


def _straightened(blocks: list[PlacedBlock], start: int, end: int) -> list[PlacedBlock]:
    """With one block between two times, or a little more, that starts and ends on the path."""
    edges = [blocks[0].start, *(block.end or 0 for block in blocks)]
    start = min((at for at in edges if 0 <= start - at < _SHORTEST), default=start)
    end = max((at for at in edges if 0 <= at - end < _SHORTEST), default=end)
    start, end = max(start, edges[0]), min(end, edges[-1])
    inside = within(blocks, Extent(start, end, True))
    source, target = inside[0].at(start), inside[-1].resting
    one = PlacedBlock(start, end, target, target, None if source == target else source)
    before = within(blocks, Extent(edges[0], start, True)) if start > edges[0] else []
    after = within(blocks, Extent(end, edges[-1], True)) if end < edges[-1] else []
    return [*before, one, *after]


def _without_short_ends(blocks: list[PlacedBlock]) -> list[PlacedBlock]:
    """BS.2168 Table 23 has no block as short as a cut can leave the first and the last."""
    if len(blocks) > 1 and _is_short(first := blocks[0]):
        blocks = _straightened(blocks, first.start, first.start + _SHORTEST)
    if len(blocks) > 1 and _is_short(last := blocks[-1]):
        blocks = _straightened(blocks, (last.end or 0) - _SHORTEST, last.end or 0)
    return blocks


def _state_length(document: Document, edit: Edit, is_emission: bool) -> None:
    """Without audio, a document lasts until the latest end that it gives."""
    if nearest_sample(document.duration() or Fraction(0), edit.rate) >= edit.samples:
        return
    length = Fraction(edit.samples, edit.rate)
    if is_emission or not document.programmes:  # BS.2168 Table 3 has no `end`
        notices.warn(f"the document has no place to say that it lasts {format_time(length)}")
        return
    for programme in document.programmes:
        programme.end = (programme.start or 0) + length


def _silence(edit: Edit, tracks: list[Track]) -> Audio:
    format = AudioFormat(max(tracks, default=(0,))[0] + 1, edit.rate).checked()
    size = edit.samples * format.stride
    limits.check("silence_bytes", size, "the silence that --audio would replace")
    notices.warn("there is no audio, so the tracks are silent; give the programme's with --audio")
    return pcm.silence(format, edit.samples)


def master_of(edit: Edit, audio: Audio | None, *, needs_audio: bool) -> DocumentSource:
    reading = Pass(edit, "the document")
    timeline = reading.part(0, edit.length)
    reading.finish()
    warn_of_loudness(edit, timeline)
    if is_emission := any(map(claims_emission, timeline.claims())):
        timeline.channels = {
            key: one._replace(blocks=_without_short_ends(one.blocks)) if one.moves else one
            for key, one in timeline.channels.items()
        }
    document, tracks, _ = document_of(timeline)
    check_reach(document)
    if audio is None and needs_audio:
        audio = _silence(edit, tracks)
    elif audio is None:
        _state_length(document, edit, is_emission)
    first = edit.pieces[0].source
    is_implied = audio is None and tracks == adm.tracks_of(document)
    return DocumentSource(
        first.carrier,
        first.container,
        document=document,
        tracks=None if is_implied else tracks,
        audio=audio,
    )
