"""Which of a capture's streams to read."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from sadm import notices
from sadm.carriers.rtp import st2110
from sadm.carriers.rtp.st2110 import Paths
from sadm.errors import InputError, UsageError
from sadm.rtp import Media, sdp

_LISTED = 32


class SeveralStreams(InputError):
    """A capture holds more than one stream that could be meant."""

    #: As `sadm info` lists them.
    streams: Sequence[dict[str, Any]] = ()


def _listing(streams: Sequence[Paths]) -> str:
    lines = [""]
    for stream in streams[:_LISTED]:
        about = st2110.summary(stream)
        name = f" ({about['name'][:60]})" if about["name"] else ""
        lines.append(
            "  {stream}: {destination} from {sender}, SSRC {ssrc}, {packets:,} packets of ".format(
                **about
            )
            + (about["format"] or "an unknown format")
            + name
            + "".join(f", and by a path to {path.flow.destination}" for path in stream[1:])
        )
    if len(streams) > _LISTED:
        lines.append(f"  and {len(streams) - _LISTED} more")
    return "\n".join(lines)


def _is_named(stream: Paths, name: str) -> bool:
    return any(
        name in (str(to), str(to.port), f":{to.port}") or sdp.canonical(name) == to.host
        for to in (path.flow.destination for path in stream)
    )


def _carrier(stream: Paths) -> str | None:
    media = st2110.best(stream).format()
    return media.carrier if media else None


def _is_read(stream: Paths) -> bool:
    return sdp.is_read(st2110.best(stream).format())


def is_given(stream: Paths, given: Sequence[Media]) -> bool:
    return any(path.described in given for path in stream)


def is_admitted(stream: Paths) -> bool:
    """Whether the source filter of its SDP, if it has one, lets it in."""
    return any(
        path.described is None or sdp.source_filter(path.described).admits(path.flow.sender)
        for path in stream
    )


def pick(
    streams: Sequence[Paths],
    wanted: int | str | None,
    given: Sequence[Media],
    has_bursts: Callable[[Paths], bool],
) -> Paths:
    """The stream that is wanted, or else the only one that holds S-ADM."""

    def holds_frames(stream: Paths) -> bool:
        return _carrier(stream) == "st2110-41" or (_is_read(stream) and has_bursts(stream))

    for stream in streams:
        if any(path.number == wanted for path in stream):
            return stream
    if wanted is not None:
        found = [stream for stream in streams if _is_named(stream, str(wanted).lower())]
        if not found:
            raise UsageError(f"the capture has no stream {wanted}; it has:{_listing(streams)}")
    else:
        found = [stream for stream in streams if is_given(stream, given)] or list(streams)
        # The SDP may be that of the audio alone.
        items = [stream for stream in streams if _carrier(stream) == "st2110-41"]
        if len(items) == 1 and all(_is_read(one) and not holds_frames(one) for one in found):
            found = items
    for is_better in (is_admitted, _is_read, holds_frames, _carrier):
        if len(found) > 1:
            found = list(filter(is_better, found)) or found
    if len(found) > 1:
        advice = "" if _is_read(found[0]) else ", and describe it with --sdp"
        error = SeveralStreams(
            f"the capture has {len(streams)} RTP streams; pick one with --stream NUMBER{advice}:"
            + _listing(streams)
        )
        error.streams = list(map(st2110.summary, streams))
        raise error
    if wanted is None and len(streams) > 1:
        notices.note(f"stream {found[0][0].number} is read, of these:{_listing(streams)}")
    return found[0]
