"""Audio made from other audio, block by block: picked, merged, cut, joined, padded and widened."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from typing import TYPE_CHECKING, BinaryIO

from sadm import notices
from sadm.audio import Audio, AudioFormat, BytesAudio, FileAudio, unreadable
from sadm.audio._pcm import copy_columns, copy_under, reserve
from sadm.errors import UsageError
from sadm.support import threads
from sadm.support.files import descriptor_of

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_PIECES_AHEAD, _PIECE_BYTES = 8, 1 << 18
#: Each step of a merge between files waits for the GIL, which another thread may have.
_STEP_BYTES = 1 << 22


class Generated(Audio):
    """Audio whose blocks come from a function, which is called for each pass."""

    def __init__(
        self,
        format: AudioFormat,
        samples: int | None,
        blocks: Callable[[], Iterator[memoryview]],
        *,
        once: bool = False,
    ) -> None:
        self.format = format
        self.samples = samples
        self.once = once
        self._blocks = blocks

    def blocks(self) -> Iterator[memoryview]:
        return self._blocks()


class _Derived(Generated):
    """Made sample by sample from other audio, so that a part is found without making the rest."""

    def __init__(
        self,
        format: AudioFormat,
        whole: Audio,
        blocks: Callable[[], Iterator[memoryview]],
        again: Callable[[Audio], Audio],
    ) -> None:
        super().__init__(format, whole.samples, blocks, once=whole.once)
        self.whole, self.again = whole, again


class _Concatenated(Audio):
    def __init__(self, parts: Sequence[Audio]) -> None:
        lengths = [part.samples for part in parts if part.samples is not None]
        self.format = parts[0].format
        self.samples = sum(lengths) if len(lengths) == len(parts) else None
        self.once = any(part.once for part in parts)
        self._parts = parts

    def blocks(self) -> Iterator[memoryview]:
        return (block for part in self._parts for block in part.blocks())

    def write_to(self, file: BinaryIO) -> int:
        return sum(part.write_to(file) for part in self._parts)


class Reader:
    """Takes audio in pieces of the caller's size."""

    def __init__(self, audio: Audio) -> None:
        self._stride = audio.format.stride
        self._blocks = audio.blocks()
        self._rest = memoryview(b"")

    def read(self, samples: int) -> memoryview:
        """The next `samples`, or fewer at the end. They are valid until the next call."""
        size = samples * self._stride
        if not self._rest and size:
            self._rest = next(self._blocks, self._rest)
        piece, self._rest = self._rest[:size], self._rest[size:]
        if len(piece) == size:
            return piece
        joined = bytearray(piece)
        for block in self._blocks:
            need = size - len(joined)
            joined += block[:need]
            self._rest = block[need:]
            if len(joined) == size:
                break
        return memoryview(joined)


def ahead(audio: Audio) -> Audio:
    """The same audio, which another thread makes while earlier blocks are used."""

    def pieces() -> Iterator[memoryview]:
        piece = bytearray()
        for block in audio.blocks():
            piece += block
            if len(piece) >= _PIECE_BYTES:
                yield memoryview(piece)
                piece = bytearray()
        if piece:
            yield memoryview(piece)

    return Generated(
        audio.format, audio.samples, lambda: threads.ahead(pieces(), _PIECES_AHEAD), once=audio.once
    )


def silence(format: AudioFormat, samples: int) -> Audio:
    def blocks() -> Iterator[memoryview]:
        step = format.block_samples
        zero = b"\x80" if format.bits == 8 else b"\0"
        zeros = memoryview(zero * (min(step, samples) * format.stride))
        for start in range(0, samples, step):
            yield zeros[: (samples - start) * format.stride]

    return Generated(format, samples, blocks)


def resize(audio: Audio, samples: int, start: int = 0) -> Audio:
    """Exactly `samples` from `start` on: cut, or padded with silence."""
    if start == 0 and audio.samples == samples:
        return audio
    if isinstance(audio, FileAudio) and start + samples <= audio.samples:
        return audio.part(start, samples)
    if isinstance(audio, _Derived):
        return relabel(audio.again(resize(audio.whole, samples, start)), audio.format)
    stride = audio.format.stride

    def blocks() -> Iterator[memoryview]:
        skip, left = start * stride, samples * stride
        for block in audio.blocks():
            piece = block[skip : skip + left]
            skip, left = max(0, skip - len(block)), left - len(piece)
            if piece:
                yield piece
            if not left:
                return
        yield from silence(audio.format, left // stride).blocks()

    return Generated(audio.format, samples, blocks, once=audio.once)


def in_parts(audio: Audio, samples: int) -> Iterator[Audio]:
    """One after another, and each can be read by any thread. A file's are read only then."""
    whole = audio
    while isinstance(whole, _Derived):
        whole = whole.whole
    if isinstance(whole, FileAudio):
        for start in range(0, whole.samples, samples):
            yield resize(audio, min(samples, whole.samples - start), start)
        return
    reader = Reader(audio)
    while block := reader.read(samples):
        yield BytesAudio(audio.format, bytes(block))


def _runs(channels: Sequence[int | None]) -> list[list[int]]:
    """[first output, first input, count] for each run of neighbouring channels."""
    runs: list[list[int]] = []
    for output, channel in enumerate(channels):
        if channel is None:
            continue
        if runs and [runs[-1][0] + runs[-1][2], runs[-1][1] + runs[-1][2]] == [output, channel]:
            runs[-1][2] += 1
        else:
            runs.append([output, channel, 1])
    return runs


def select(audio: Audio, channels: Sequence[int | None]) -> Audio:
    """These channels in this order. One may repeat, and None is a silent one."""
    old = audio.format
    if list(channels) == list(range(old.channels)):
        return audio
    if not channels or any(c is not None and not 0 <= c < old.channels for c in channels):
        raise UsageError(f"the audio has {old.channels} channels, and others were asked for")
    runs = _runs(channels)
    # A mask names the first channels in order, so it holds only while those stay in place.
    kept = runs[0][2] if runs and runs[0][:2] == [0, 0] else 0
    mask = old.channel_mask if (old.channel_mask or 0).bit_count() <= kept else None
    new = old._replace(channels=len(channels), channel_mask=mask)

    def blocks() -> Iterator[memoryview]:
        reader, step, width = Reader(audio), min(old.block_samples, new.block_samples), old.width
        buffer = memoryview(bytearray(next(silence(new, step).blocks())))
        while block := reader.read(step):
            for to, start, count in runs:
                copy_columns(
                    buffer, new.stride, to * width, block, old.stride, start * width, count * width
                )
            yield buffer[: len(block) // old.stride * new.stride]

    return _Derived(new, audio, blocks, partial(select, channels=channels))


def concatenate(parts: Sequence[Audio]) -> Audio:
    """One part after another. Those with fewer channels get silent ones."""
    formats = {part.format for part in parts}
    if len({(one.sample_rate, one.bits, one.is_float) for one in formats}) > 1:
        raise UsageError("audio of different sample rates or sample formats cannot be joined")
    if len(formats) > 1:
        most = max(one.channels for one in formats)
        new = parts[0].format._replace(channels=most, valid_bits=None, channel_mask=None)
        parts = [
            relabel(
                select(part, [n if n < part.format.channels else None for n in range(most)]), new
            )
            for part in parts
        ]
    return parts[0] if len(parts) == 1 else _Concatenated(parts)


class Merged(Audio):
    """Parts that each start at a channel, later ones over earlier. Silence fills the rest."""

    def __init__(self, format: AudioFormat, parts: Sequence[tuple[Audio, int]]) -> None:
        lengths = [part.samples for part, _ in parts if part.samples is not None]
        self.format = format
        self.samples = max(lengths) if len(lengths) == len(parts) else None
        self.once = any(part.once for part, _ in parts)
        self._parts = parts
        self._step = format.block_samples
        self._zero = b"\x80" if format.bits == 8 else b"\0"
        #: The bytes of a sample of the first part that the second covers, if `_took` wants them.
        self._watched = 0

    def _took(self, counts: list[int], covered: bytearray) -> None:
        """For subclasses: the samples that each part gave to a step, and the watched bytes."""

    def blocks(self) -> Iterator[memoryview]:
        yield from self._merged([Reader(part) for part, _ in self._parts])

    def _merged(self, readers: list[Reader]) -> Iterator[memoryview]:
        stride, zero = self.format.stride, self._zero
        places = [(part.format.stride, at * self.format.width) for part, at in self._parts]
        buffer = memoryview(bytearray(zero) * (self._step * stride))
        while any(pieces := [reader.read(self._step) for reader in readers]):
            counts = [len(piece) // size for piece, (size, _) in zip(pieces, places, strict=True)]
            if watched := bytearray(counts[0] * (size := self._watched)):
                copy_columns(watched, size, 0, pieces[0], places[0][0], places[1][1], size)
            self._took(counts, watched)
            rows, covered = max(counts), 0
            block = buffer[: rows * stride]
            if min(counts) < rows:
                block[:] = zero * len(block)
            for piece, (size, at) in zip(pieces, places, strict=True):
                if at < covered and len(piece) < rows * size:  # or what is under it would show
                    piece = memoryview(bytes(piece).ljust(rows * size, zero))
                copy_columns(block, stride, at, piece, size, 0, size)
                covered = max(covered, at + size)
            yield block

    def write_to(self, file: BinaryIO) -> int:
        """A file's audio with one other part goes from file to file, in long steps."""
        (under, first), (over, at) = self._parts[0], self._parts[-1]
        source = under.positional if isinstance(under, FileAudio) else None
        target = descriptor_of(file) if file.seekable() else None
        if source is None or target is None or first or len(self._parts) != 2 or self._zero[0]:
            return super().write_to(file)
        assert isinstance(under, FileAudio)
        file.flush()
        stride, own, size = self.format.stride, under.format.stride, over.format.stride
        position, reader, step = file.tell(), Reader(over), max(1, _STEP_BYTES // stride)
        reserve(target, position, under.samples * stride)
        for start in range(0, under.samples, step):
            rows = min(step, under.samples - start)
            piece, covered = reader.read(rows), bytearray(rows * self._watched)
            failure = copy_under(
                *(target, position + start * stride, stride),
                *(source, under.offset + start * own, own),
                piece if len(piece) == rows * size else bytes(piece).ljust(rows * size, b"\0"),
                *(size, at * self.format.width, covered or None),
            )
            if failure:
                raise unreadable(failure)
            self._took([rows, len(piece) // size], covered)
            notices.progress("audio", start + rows, under.samples)
        file.seek(position + under.samples * stride)
        rest = self._merged([Reader(silence(under.format, 0)), reader])
        return under.samples * stride + sum(map(file.write, rest))


def merge(parts: Sequence[Audio]) -> Audio:
    """The channels of all parts side by side. Shorter parts are padded with silence."""
    first = parts[0].format
    if len(parts) == 1:
        return parts[0]
    if len({(p.format.sample_rate, p.format.bits, p.format.is_float) for p in parts}) > 1:
        raise UsageError("audio of different sample rates or sample formats cannot be merged")
    same_depth = all(part.format.valid_bits == first.valid_bits for part in parts)
    *starts, channels = accumulate((part.format.channels for part in parts), initial=0)
    new = first._replace(channels=channels, valid_bits=first.valid_bits if same_depth else None)
    return Merged(new, list(zip(parts, starts, strict=True)))


def to_floats(block: memoryview, format: AudioFormat) -> NDArray[np.float64]:
    """A block as (samples, channels), with full scale at 1."""
    import numpy as np

    if format.is_float:
        with np.errstate(invalid="ignore"):  # a signalling NaN
            values = np.frombuffer(block, f"<f{format.width}").astype(np.float64)
    elif format.bits == 8:
        values = (np.frombuffer(block, np.uint8).astype(np.float64) - 128) / 128
    else:
        wide = bytearray(len(block) // format.width * 4)
        copy_columns(wide, 4, 4 - format.width, block, format.width, 0, format.width)
        values = np.frombuffer(wide, "<i4").astype(np.float64) / 2**31
    return values.reshape(-1, format.channels)


def reformat(audio: Audio, bits: int, *, is_float: bool = False) -> Audio:
    """The audio in another sample format. Widening is exact; narrowing rounds and clips."""
    old = audio.format
    if (old.bits, old.is_float) == (bits, is_float):
        return audio
    new = old._replace(bits=bits, is_float=is_float, valid_bits=None)

    def widened() -> Iterator[memoryview]:
        for block in audio.blocks():
            wide = bytearray(len(block) // old.width * new.width)
            copy_columns(wide, new.width, new.width - old.width, block, old.width, 0, old.width)
            yield memoryview(wide)

    def converted() -> Iterator[memoryview]:
        import numpy as np

        full = 2 ** (bits - 1)
        for block in audio.blocks():
            values = to_floats(block, old)
            if is_float:
                yield memoryview(values.astype(f"<f{new.width}").tobytes())
                continue
            scaled = np.rint(np.clip(np.nan_to_num(values), -1, 1 - 1 / full) * full)
            if bits == 8:  # which is unsigned
                scaled += 128
            narrow = bytearray(values.size * new.width)
            copy_columns(narrow, new.width, 0, scaled.astype("<i4").tobytes(), 4, 0, new.width)
            yield memoryview(narrow)

    exact = not (old.is_float or is_float) and 8 < old.bits < bits
    again = partial(reformat, bits=bits, is_float=is_float)
    return _Derived(new, audio, widened if exact else converted, again)


def narrowed(audio: Audio, bits: int) -> Audio:
    """The audio in `bits` if that loses nothing, and otherwise as it is."""
    format = audio.format
    unused = range(0 if format.is_float else format.width - bits // 8)
    for data in map(bytes, audio.blocks() if unused else ()):
        if any(data[byte :: format.width].strip(b"\0") for byte in unused):
            return audio
    return reformat(audio, bits) if unused else audio


def relabel(audio: Audio, format: AudioFormat) -> Audio:
    """The same bytes under another channel mask or count of valid bits."""
    relabelled = copy.copy(audio)
    relabelled.format = format
    return relabelled
