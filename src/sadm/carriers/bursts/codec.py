"""The ST 2116 codec on `Audio`: payloads out of a recording, and frames into burst channels."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, count, pairwise
from typing import TYPE_CHECKING, Any

from sadm import limits, notices
from sadm.audio import Audio, AudioFormat, FileAudio, frame_rates, pcm
from sadm.burst import LEVELS, CapacityError, Decoder, Encoder, layout
from sadm.carriers.bursts.searching import searched
from sadm.errors import FormatError, UsageError
from sadm.events import Fault, Payload
from sadm.support import threads

if TYPE_CHECKING:
    from sadm.carriers.framing import TimedFrame

_RUN_BYTES = 1 << 21
#: So much of a file is decoded without a thread, since many callers want only its start.
_OPENING_BYTES = 1 << 23
#: A smaller frame is compressed in less time than it takes to hand over.
_WORTH_A_THREAD = 1 << 16
_TRY_QUICKEST_EVERY = 16
#: A frame, the samples up to the next, and those that its bursts may take.
_Sized = tuple["TimedFrame", int, int]


def decode(audio: Audio, decoder: Decoder) -> Iterator[Payload | Fault]:
    """All that a decoder finds in the audio."""
    format = audio.format
    if format.bits < 16:
        return
    stored = audio if isinstance(audio, FileAudio) and audio.positional is not None else None
    size, found = 0, False
    for block in audio.blocks():
        yield from (events := decoder.feed(block, format=format))
        size, found = size + len(block), found or bool(events)
        # Until there are bursts, this core would have nothing to do meanwhile.
        if stored and found and size >= _OPENING_BYTES:
            for later, marks in searched(stored, size // format.stride):
                yield from decoder._feed_marked(later, format, marks)
            break
    yield from decoder.close()


def decoder_for(audio: Audio, channel: int | None, stream: int | None, detail: bool) -> Decoder:
    if channel is not None and not 0 <= channel < audio.format.channels:
        raise UsageError(
            f"there is no channel {channel + 1}: the audio has {audio.format.channels}"
        )
    return Decoder(channel=channel, stream=stream, detail=detail)


def scan(
    audio: Audio, *, channel: int | None = None, stream: int | None = None, detail: bool = True
) -> Iterator[Payload | Fault]:
    """The payloads and faults of every stream, or of those on a channel or of a number."""
    return with_warnings(decode(audio, decoder_for(audio, channel, stream, detail)))


def with_warnings(events: Iterable[Payload | Fault]) -> Iterator[Payload | Fault]:
    warned = False
    for event in events:
        if not warned and isinstance(event, Payload) and event.frame_mode:
            warned = True
            notices.warn(
                f"channels {event.channels[0] + 1} and {event.channels[1] + 1} carry S-ADM in "
                "ST 337 frame mode, which ST 2116 excludes; other equipment may not read it"
            )
        yield event


def _with_room(
    frames: Iterable[TimedFrame], sample_rate: int, overhang: bool
) -> Iterator[tuple[TimedFrame, int]]:
    """Each frame, and the samples that its bursts may take."""
    longest = 0
    for frame, following in pairwise(chain(frames, [None])):
        assert frame is not None
        if following is not None:
            room = min(frame.samples, following.sample - frame.sample)
        else:  # the audio may end just after its last frame starts
            usual = frame_rates.frame_start(1, frame_rates.DEFAULT_FRAME_RATE, sample_rate)
            room = max(frame.samples, longest or (usual if overhang else 0))
        if frame.samples > longest:
            longest = frame.samples
        yield frame, room if room > 0 else 0


def bounded(
    frames: Iterable[TimedFrame], format: AudioFormat, beside: Audio | None
) -> Iterator[TimedFrame]:
    """Refuses frames that reach far past the audio. Each is allowed a second of burst channels."""
    under, stride = (beside.samples, beside.format.stride) if beside else (0, 0)
    if under is None:
        under = stride = 0
    safe = under + limits.get("silence_bytes") // (stride + format.stride)
    for number, frame in enumerate(frames, 1):
        if (end := frame.sample + frame.samples) > safe:
            empty = max(0, end - under - number * format.sample_rate)
            size = (end - under) * stride + empty * format.stride
            limits.check("silence_bytes", size, f"the silence up to the end of frame {number:,}")
        yield frame


def in_runs(frames: Iterable[TimedFrame]) -> Iterator[TimedFrame]:
    """Takes many at a time, since making frames and gzip push each other out of the cache."""
    run, size = [], 0
    for frame in frames:
        run.append(frame)
        if (size := size + sum(map(len, frame.chunks))) >= _RUN_BYTES:
            yield from run
            run, size = [], 0
    yield from run


def smallest_level(
    frames: Iterable[TimedFrame], *, sample_rate: int = 48000, bits: int = 24, offset: int = 0
) -> str:
    """The smallest level at which `track_audio` holds every frame, with gzip where it can."""
    sized = ((frame.chunks, room) for frame, room in _with_room(frames, sample_rate, True))
    return layout.smallest_level(sized, bits=bits, offset=offset)


def _compressed(
    frames: Iterable[_Sized], encoder: Encoder
) -> Iterator[tuple[_Sized, layout.Frame]]:
    """Large frames are compressed on other threads, and mostly as hard as their neighbours were."""
    numbers, is_squeezed = count(), False

    def work(one: tuple[_Sized, layout.Frame]) -> Callable[[], object] | None:
        (_, _, samples), text = one
        if sum(map(len, text.chunks)) < _WORTH_A_THREAD:
            return None
        text.skips_quickest = is_squeezed and next(numbers) % _TRY_QUICKEST_EVERY != 0
        return partial(encoder._layout.plan, text, samples)

    for one in threads.prepared(((one, encoder._frame(one[0].chunks)) for one in frames), work):
        yield one
        if not one[1].skips_quickest:
            is_squeezed = one[1].is_squeezed


def track_audio(
    frames: Callable[[], Iterable[TimedFrame]],
    format: AudioFormat,
    *,
    level: str = "AX1",
    overhang: bool = True,
    beside: Audio | None = None,
    **modes: Any,
) -> Audio:
    """The burst channels alone, in the sample format of `format`. `modes` are `Encoder`'s.

    It ends with the last frame. If that is too short for its bursts, it is made as much longer
    as they need, up to the length of the other frames; with `overhang`, a sole frame is too.
    `beside` is the audio that will be padded to the same length.
    """
    first = Encoder(level, **modes)
    bits, depth = modes.get("bits", 24), format.valid_bits or format.bits
    if depth < bits:
        raise UsageError(f"{depth}-bit samples cannot hold {bits}-bit words")
    format = format._replace(channels=first.tracks, channel_mask=None)
    largest = LEVELS[first.level]
    span = largest.bursts * (largest.length + layout.SPACING)
    stride, offset = format.stride, modes.get("offset", 0)

    def taken(frame: TimedFrame, room: int) -> int:
        """However long the frame says it is, its bursts take no more than this."""
        return min(room, len(frame.chunks) * span + offset)

    def blocks() -> Iterator[memoryview]:
        encoder, now = Encoder(level, **modes), 0
        timed = _with_room(bounded(frames(), format, beside), format.sample_rate, overhang)
        sized = ((frame, room, taken(frame, room)) for frame, room in timed)
        for number, ((frame, room, samples), text) in enumerate(_compressed(sized, encoder), 1):
            if frame.sample > now:
                yield from pcm.silence(format, frame.sample - now).blocks()
            block = memoryview(bytearray(samples * stride))
            try:
                end = encoder._encode_into(text, block, format)
            except (CapacityError, FormatError) as error:
                error.args = (f"frame {number}, at sample {frame.sample}: {error}",)
                raise
            length = room
            if room > frame.samples:
                length = min(room, max(frame.samples, end + layout.SPACING))
            yield block if length >= samples else block[: length * stride]
            if length > samples:
                yield from pcm.silence(format, length - samples).blocks()
            now = frame.sample + length

    return pcm.Generated(format, None, blocks)
