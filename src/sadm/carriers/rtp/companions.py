"""The audio streams that go with an ST 2110-41 stream, put on one clock with it by RTP time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from sadm import limits, notices
from sadm.audio import Audio, pcm
from sadm.carriers.rtp import choosing, st2110, st2110_31
from sadm.carriers.rtp.st2110 import Incoming, Paths
from sadm.carriers.rtp.st2110_41 import ItemSource
from sadm.rtp import Media, audio as words, sdp
from sadm.rtp.order import signed
from sadm.rtp.streams import Stream

#: Seconds by which audio may fall short at either end with no warning: a capture cuts its
#: streams at one moment, and they are not sent with one delay.
_EDGE = Fraction(1, 10)
_BY_SDP = "--sdp with a file that describes the metadata and its audio would join them"


def _lead(items: Stream, timed: Media, first: int, media: Media, start: int) -> Fraction:
    """The seconds from the metadata's timestamp `first` to the audio's timestamp `start`."""
    first, start = first - sdp.clock_offset(timed), start - sdp.clock_offset(media)
    if timed.sample_rate != media.sample_rate:
        # The two wrap at different times, so the capture's own clock must say how often.
        now = round(items.began * timed.sample_rate)
        first = now + signed(first - now, 32)
    due = Fraction(first * media.sample_rate, timed.sample_rate)
    return (signed(start - int(due), 32) - due % 1) / media.sample_rate


def _overlaps(items: Incoming, stream: Stream, media: Media) -> bool:
    ours = items.stream
    lead = _lead(ours, items.media, ours.first[0].timestamp, media, stream.first[0].timestamp)
    before = Fraction(stream.ticks, media.sample_rate) + _EDGE
    return -before < lead < Fraction(ours.ticks, items.media.sample_rate) + _EDGE


def choose(items: Incoming, given: Sequence[Media]) -> tuple[list[Paths], dict[int, str]]:
    """The audio streams to take, and by number why others are not.

    They are those of the SDP, in its order, or else the only one on the metadata's clock.
    """
    fitting, why = [], {}
    for paths in items.streams:
        stream = st2110.best(paths)
        media = stream.format() or stream.guessed()
        if not (media and media.encoding in words.WIDTHS and choosing.is_admitted(paths)):
            continue
        if _overlaps(items, stream, media):
            fitting.append(paths)
        else:
            why[paths[0].number] = "its RTP times do not overlap those of the metadata"
    if any(media.encoding in words.WIDTHS for media in given):
        why |= {paths[0].number: _BY_SDP for paths in fitting}
        places = {
            min(given.index(path.described) for path in paths if path.described in given): paths
            for paths in reversed(fitting)
            if choosing.is_given(paths, given)
        }
        _warn_of_missing([places[place] for place in places], given)
        return [places[place] for place in sorted(places)], why
    if len(fitting) > 1:
        return [], why | {paths[0].number: _BY_SDP for paths in fitting}
    return fitting, why


def _warn_of_missing(taken: Sequence[Paths], given: Sequence[Media]) -> None:
    """The tracks of the streams after one that is missing move up."""
    found = [path.described for paths in taken for path in paths if path.described]
    known = {(media.address, media.port) for media in found}
    groups = {media._duplicates for media in found} - {""}
    for media in given if taken else ():
        is_there = (media.address, media.port) in known or media._duplicates in groups
        if media.encoding in words.WIDTHS and not is_there:
            known.add((media.address, media.port))
            notices.warn(
                f"the SDP's audio to {media.address[:60]}, port {media.port}, is not in the "
                "capture at the metadata's time, so its channels are left out"
            )


def attach(source: ItemSource, sounds: Sequence[Incoming]) -> None:
    """Give the frames this audio, side by side. Time starts with whichever stream is first."""
    items, rate = source.native, sounds[0].media.sample_rate
    first = items.first_timestamp()
    leads = [
        _lead(items.stream, items.media, first, one.media, one.first_timestamp()) for one in sounds
    ]
    origin = min(Fraction(0), *leads)
    last_frame = Fraction(items.stream.ticks, items.media.sample_rate) - origin
    bits = 16 if all(one.media.encoding == "L16" for one in sounds) else 24
    parts: list[Audio] = []
    for incoming, lead in zip(sounds, leads, strict=True):
        name = f"the audio to {incoming.stream.flow.destination}"
        sound = st2110_31.source_of(incoming, None, ())
        with notices.collect():  # its faults are told as the source's own
            audio = sound.audio
        if audio is None:
            continue
        if sound.serial:
            notices.warn(f"{name} has S-ADM bursts too, which are left out; --stream reads them")
        silent = round((lead - origin) * rate)
        limits.check("silence_bytes", silent * audio.format.stride, f"the silence before {name}")
        notices.note(f"{name} (stream {incoming.paths[0].number}) is read with the metadata")
        if silent:
            tell = notices.warn if lead - origin > _EDGE else notices.note
            tell(f"{name} starts {silent:,} samples late, so silence comes before it")
        if (short := last_frame - Fraction(silent + (audio.samples or 0), rate)) > _EDGE:
            notices.warn(f"{name} ends {float(short):,.2f} s before the last frame")
        source.faults += [
            replace(fault, message=f"{name}: {fault.message}", sample=(fault.sample or 0) + silent)
            for fault in sound.faults
        ]
        source.unread += [part.of(name) for part in sound.unread]
        if silent:
            audio = pcm.concatenate([pcm.silence(audio.format, silent), audio])
        parts.append(pcm.reformat(audio, bits))
        items.beside.append(incoming)
        incoming.lost = sound.lost
    if parts:
        source.place(pcm.merge(parts), -origin)
