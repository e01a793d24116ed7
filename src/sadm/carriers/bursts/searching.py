"""A file's samples, read and searched on the second core while the first decodes them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import cycle

from sadm import notices
from sadm._burst import read_marked
from sadm.audio import FileAudio, unreadable
from sadm.support import threads

#: The blocks of one run. Each run waits for the GIL, and a block's events are held all at once.
_RUN_BLOCKS = 4
_RUNS_AHEAD = 1


def searched(audio: FileAudio, start: int) -> Iterator[tuple[memoryview, bytes]]:
    """Each block from sample `start` on, which is valid until the next, and its marks."""
    stride, step = audio.format.stride, audio.format.block_samples
    length = _RUN_BLOCKS * step

    def runs() -> Iterator[tuple[int, memoryview, bytes]]:
        assert audio.positional is not None
        # Beside those that wait, one is being filled and one decoded.
        buffers = [memoryview(bytearray(length * stride)) for _ in range(_RUNS_AHEAD + 2)]
        for first, buffer in zip(range(start, audio.samples, length), cycle(buffers)):
            run = buffer[: (audio.samples - first) * stride]
            marks = read_marked(audio.positional, audio.offset + first * stride, run, audio.format)
            if isinstance(marks, int):
                raise unreadable(marks)
            yield first, run, marks

    for first, run, marks in threads.ahead(runs(), _RUNS_AHEAD):
        for at in range(0, len(marks), step):
            yield run[at * stride : (at + step) * stride], marks[at : at + step]
        notices.progress("audio", first + len(marks), audio.samples)
