"""A document into a flow of frames."""

from __future__ import annotations

import operator
import re
import uuid
import zlib
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction

from sadm import adm, limits, notices
from sadm.adm import Document, ids, xml
from sadm.adm.schema import schema_of, unknown_in
from sadm.audio import frame_rates
from sadm.errors import UsageError
from sadm.serial._cut import Cut
from sadm.serial._lanes import Lane
from sadm.serial._timed_blocks import Channel
from sadm.serial.composing import Composer
from sadm.serial.frame import Frame
from sadm.serial.outline import (
    CHANNEL,
    OBJECT,
    Outline,
    Piece,
    channel_starts,
    outline_of_tree,
    programme_start,
    type_of,
)
from sadm.serial.profile import SHORTEST_MS
from sadm.serial.shape import Shape
from sadm.serial.transport import transport_text, with_track_references
from sadm.support import losses
from sadm.tracks import Track

_VALUE_SET = re.compile(rb"<alternativeValueSet [^<>]*>(?=<\w)(?<!/>)")


def segment(
    document: Document,
    *,
    frame_rate: frame_rates.Rate = 25,
    flow: str | None = None,
    time: str | None = None,
    profile: str | None = None,
    tracks: Sequence[Track] | None = None,
    sample_rate: int = 48000,
    samples: int | None = None,
    full_every: int | None = None,
    interfaces: Mapping[str, int] | None = None,
) -> Iterator[Frame]:
    """The document as frames, each made when it is asked for. A divided frame comes as its chunks.

    `flow` is `full` (the default), `intermediate`, `mixed` or `divided`, and `time` is `total`
    (the default) or `local`. With `profile`, or if the document claims the emission profile, the
    frames follow BS.2168. `samples` is the length of the audio; without it the flow lasts as long
    as the document. A mixed flow has a full frame every `full_every` frames, by default about
    once a second. `interfaces`, such as `{"AES3-A": 2, "AES3-B": 2}`, deals the channels to
    several `transportTrackFormat`s.
    """
    if samples is not None and samples < 0:
        raise UsageError(f"the audio cannot be {samples} samples long")
    # One of numpy's integers would overflow in ticks.
    samples, sample_rate = operator.index(samples or 0), operator.index(sample_rate)
    if document.wrapper == "frame":  # Its blocks may be in local time.
        from sadm.serial.rebuilding import rebuild

        length = Fraction(samples, sample_rate) if samples and sample_rate > 0 else None
        document = rebuild([(0, document.to_bytes())], duration=length)
    tracks = adm.tracks_of(document) if tracks is None else tracks
    parts = carried(document, tracks)
    shape = Shape.of(parts.pieces, frame_rate, flow, time, profile, sample_rate, full_every)
    pieces = shape.with_profiles(parts.pieces)
    transport = transport_text(tracks, interfaces)
    origin, starts = programme_start(pieces) or 0, channel_starts(pieces)
    recorded = samples
    if not samples:
        samples = frame_rates.nearest_sample(document.duration() or Fraction(0), sample_rate)

    # The same input gives the same flow, so that a second pass gives the same bytes.
    check = zlib.crc32(parts.surroundings.custom)
    for piece in pieces:
        check = zlib.crc32(piece.text, check)
    flow_id = uuid.uuid5(uuid.NAMESPACE_OID, repr((check, shape, samples, transport)))

    lanes = {}
    for index, piece in enumerate(pieces):
        if piece.kind == CHANNEL:
            channel, span = Channel(piece.text), starts.get(piece.key, (0, 0))
            _warn_of_losses(channel, piece.id.decode(), shape, span)
            head, tail = channel.head, channel.tail
            lanes[piece.key] = shape.lane(head, tail, channel.in_order(), span)
            pieces[index] = piece._replace(text=head + tail)
    composer = Composer(shape, parts.attributes, parts.surroundings, origin, str(flow_id))
    composer.update(pieces, lanes, transport)
    samples = samples or shape.frame_start(1)
    return _frames(composer, lanes, samples, frame_count(shape, samples, recorded))


def frame_count(shape: Shape, samples: int, recorded: int) -> int:
    count = max(1, samples * shape.frame_rate // shape.sample_rate)
    tail = samples - shape.frame_start(count)
    if tail > 0 and not (shape.emission and tail * 1000 < SHORTEST_MS * shape.sample_rate):
        count += 1
    if shape.emission and samples * 1000 < SHORTEST_MS * shape.sample_rate:
        notices.warn(
            f"the audio is shorter than the {SHORTEST_MS} ms that BS.2168 wants of a frame"
        )
    limits.check("frames", count, f"a flow of {count:,} frames")
    # No real frame is as short as 64 samples, so audio at a few hertz explains none.
    limits.check("bare_frames", count - recorded // 64, f"a flow of {count:,} frames")
    return count


def _frames(
    composer: Composer, lanes: Mapping[bytes, Lane | Cut], samples: int, count: int
) -> Iterator[Frame]:
    shape, end = composer.shape, 0
    for number in range(1, count + 1):
        start, end = end, shape.ticks(samples if number == count else shape.frame_start(number))
        yield from map(Frame._written, composer.frame(start, end, number == count))
    if lost := sum(lane.left_over() for lane in lanes.values()):
        notices.warn(f"{lost:,} audioBlockFormats that start after the audio ends are left out")


def _warn_of_losses(channel: Channel, name: str, shape: Shape, starts: tuple[int, int]) -> None:
    if channel.commented:
        notices.warn(f"the comments between the blocks of {name} are left out")
    is_cut = shape.emission and type_of(channel.head + channel.tail) == b"Objects"
    if is_cut and (extras := channel.extras()):
        text = extras.strip().decode(errors="replace")[:80]
        part = losses.Part("xml", f"the unknown attributes of {name}'s blocks, such as {text}")
        losses.report([part], (), "the frames")
    if shape.local and starts[0] != starts[1] and {*channel.starts()} - {None}:
        notices.warn(
            f"objects that start at different times share {name}, and local time can place its "
            "blocks only for the first of them; use total time"
        )


def carried(document: Document, tracks: Sequence[Track], output: str = "the frames") -> Outline:
    """What frames hold of a document. The rest is named in a warning."""
    parts = outline_of_tree(document._tree)
    pieces = [piece for piece in parts.pieces if not _is_common(piece)]
    for index, piece in enumerate(pieces):
        if piece.kind == OBJECT:  # MediaInfo takes a value set with no text at all for empty.
            pieces[index] = piece._replace(text=_VALUE_SET.sub(rb"\g<0> ", piece.text))
    losses.report([losses.Part("xml", name) for name in parts.surroundings.unplaced], (), output)
    return parts._replace(pieces=with_track_references(pieces, tracks))


def _is_common(piece: Piece) -> bool:
    """A1.3.6.2: whether it only restates a common definition."""
    id = ids.parse(piece.id.decode())
    if id is None or not id.is_common:
        return False
    from sadm.adm import common

    definition = common.get(piece.id.decode().upper())
    if definition is None:
        return False
    node = xml.parse(piece.text)
    is_extended = any(unknown_in(node, schema_of(type(definition))))
    if not is_extended and _statements(node) <= _statements(definition._node):
        return True
    notices.warn(f"{piece.id.decode()} differs from the common definition, so the frames keep it")
    return False


def _statements(node: xml.Node) -> set[tuple[object, ...]]:
    """The references and numbers in an element, less the defaults and the spelling."""
    found: set[tuple[object, ...]] = set()
    for leaf in node.iterdescendants("{*}*"):
        text = xml.text(leaf).rpartition(":")[2].upper()
        try:
            value: object = float(text)
        except ValueError:
            value = text
        name = leaf.get("coordinate") or xml.name(leaf)
        if text and (name, value) not in (("distance", 1), ("gain", 1), ("importance", 10)):
            found.add((name, leaf.get("bound"), value))
    return found
