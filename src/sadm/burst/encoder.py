"""S-ADM frames into samples."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from sadm import _burst
from sadm.burst.layout import Frame, Layout, Plan
from sadm.burst.levels import level_named
from sadm.errors import FormatError, UsageError
from sadm.support import text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from sadm._burst import Samples
    from sadm.audio import AudioFormat

TEXT_ORDERS = ("table5", "msb")
_LISTS = (list, tuple)

# XML whose start says that it is not UTF-8, which is all that a burst may hold (§5.2.2.5).
_FOREIGN = re.compile(
    rb"""\xff\xfe[\s<]\0|\xfe\xff\0[\s<]|<\0.\0|\0<\0"""
    rb"""|\s{0,64}<\?xml[^>]{0,200}?\sencoding\s*=\s*["'](?!(?i:utf-8)["'])"""
)


def _as_bytes(xml: bytes | Any) -> bytes:
    if not isinstance(xml, bytes):
        try:
            xml = xml.encode() if isinstance(xml, str) else bytes(memoryview(xml))
        except (TypeError, UnicodeError):
            raise UsageError("a frame is the bytes of its XML, or a list of them") from None
    if xml.startswith(text.UTF8_STARTS) or not _FOREIGN.match(xml):
        return xml
    return text.xml_as_utf8(xml)


class Encoder:
    """Turns the frames of one stream, in order, into data bursts.

    The level gives the packing (text or gzip), the longest burst, the most bursts in time and
    the number of tracks. `bits` of 16 or 20, and more `tracks` than the level has, up to 64,
    are modes of the standard outside its levels. `offset` puts Pa that many samples into each
    frame. `text_order="msb"` puts the first character of a word in its high byte.
    """

    def __init__(
        self,
        level: str = "AX1",
        *,
        bits: int = 24,
        tracks: int | None = None,
        text_order: str = "table5",
        stream: int = 0,
        offset: int = 0,
    ) -> None:
        allowed = level_named(level)
        tracks = allowed.tracks if tracks is None else tracks
        if bits not in (16, 20, 24):
            raise UsageError(f"words have 16, 20 or 24 bits, not {bits!r}")
        if tracks not in range(1, 65):
            raise UsageError(f"a stream has 1 to 64 tracks, not {tracks!r}")
        if text_order not in TEXT_ORDERS:
            raise UsageError(f"the text order is table5 or msb, not {text_order!r}")
        if stream not in range(8):
            raise UsageError(f"stream numbers go from 0 to 7, not {stream!r}")
        if offset < 0:
            raise UsageError(f"the offset is 0 samples or more, not {offset}")
        self._layout = Layout(allowed, tracks, bits, offset)
        self._writer = _burst.Writer(bits, tracks, stream, allowed.compressed, text_order == "msb")
        self._previous: Sequence[bytes] | None = None

    @property
    def level(self) -> str:
        return self._layout.level.name

    @property
    def tracks(self) -> int:
        return self._layout.tracks

    def encode(self, xml: bytes | Sequence[bytes], samples: int) -> NDArray[np.int32]:
        """One frame as (samples, tracks), with the words in the top bits.

        A divided frame is a list of its chunks. Raises `CapacityError` if it does not fit.
        """
        import numpy as np

        chunks, plan = self._plan(self._frame(xml), samples)
        pcm = np.empty((samples, self._layout.tracks), np.int32)
        self._write(chunks, plan, pcm, None)
        return pcm

    def encode_into(
        self, xml: bytes | Sequence[bytes], pcm: Samples, *, format: AudioFormat | None = None
    ) -> int:
        """Write one frame over all of `pcm`, in place, and return where its last burst ends.

        `pcm` is a (samples, tracks) array of int32, int16 or float, which may be a view of some
        channels of a wider one; or packed bytes, with their `format`.
        """
        return self._encode_into(self._frame(xml), pcm, format)

    def _encode_into(self, frame: Frame, pcm: Samples, format: AudioFormat | None) -> int:
        samples, channels, depth = _burst.shape_of(pcm, format)
        if channels != self._layout.tracks:
            raise UsageError(f"the stream has {self.tracks} track(s), and the samples {channels}")
        if depth < self._layout.bits:
            raise UsageError(f"{depth}-bit samples cannot hold {self._layout.bits}-bit words")
        return self._write(*self._plan(frame, samples), pcm, format)

    def _frame(self, xml: bytes | Sequence[bytes]) -> Frame:
        chunks = [*map(_as_bytes, xml)] if isinstance(xml, _LISTS) else [_as_bytes(xml)]
        if not self._layout.level.compressed:
            chunks = [chunk.rstrip(b"\0") for chunk in chunks]  # a reader takes them for padding
        if not chunks or not all(chunks):
            raise UsageError("the frame is empty")
        return Frame(chunks, self._layout.bits)

    def _plan(self, frame: Frame, samples: int) -> tuple[Sequence[bytes], Plan]:
        plan = self._layout.plan(frame, samples)
        if plan is None:
            raise self._layout.refusal(frame, samples)
        return frame.chunks, plan

    def _write(
        self, chunks: Sequence[bytes], plan: Plan, pcm: Samples, format: AudioFormat | None
    ) -> int:
        end = self._writer.write(pcm, format, plan, chunks != self._previous, self._layout.offset)
        if end < 0:
            raise FormatError(
                "the frame holds NUL bytes, which XML cannot, and a reader would take them "
                "for a muted channel"
            )
        self._previous = chunks
        return end
