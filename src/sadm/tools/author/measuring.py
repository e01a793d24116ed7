"""A loudness for each programme and content that has none, with how it was measured."""

from __future__ import annotations

from sadm import __version__, adm, notices
from sadm.carriers.source import Source

_METHOD = "ITU-R BS.1770"
_RENDERER = "urn:itu:bs:2127:0:itu_adm_renderer"


def supply(source: Source, legacy: bool) -> None:
    """Change the source's document. Only a profile needs a value, so here some may get none."""
    from sadm.audio import meter

    document, audio = source.document(), source.audio
    elements: list[adm.Programme | adm.Content] = [*document.programmes, *document.contents]
    elements = [one for one in elements if not one.loudness]
    if not (elements and audio) or (rate := audio.format.sample_rate) < meter.LOWEST_RATE:
        return
    if meter.is_too_short(audio.samples or 0, rate):
        return
    from sadm.carriers import timelines
    from sadm.tools.loudness import lacking

    wanted = {one.id: lacking.Wanted(one.key) for one in elements}
    found = lacking.measure(timelines.of_source(source), audio, wanted)
    for element in elements:
        if isinstance(one := found[element.id], str):
            notices.note(f"{element.id} ({element.name}) is given no loudness: {one}")
            continue
        metadata = adm.Loudness(method=_METHOD, integrated=one.integrated, dialogue=one.dialogue)
        if not legacy:  # it came with BS.2076-3
            metadata.renderer = adm.Renderer(
                uri=_RENDERER, name="sadm", version=__version__, pack_formats=[one.layout.pack]
            )
        element.loudness.append(metadata)
