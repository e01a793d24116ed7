"""What the MXF carriers share in writing: the audio's shape, RIFF chunks, and IMF's terms."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice, pairwise
from typing import Literal

from sadm import mxf, notices
from sadm.audio import Audio, AudioFormat, frame_rates, pcm
from sadm.audio.timecode import Timecode
from sadm.carriers import timecodes
from sadm.carriers.framing import FlowOptions, sample_rate, stored_frames
from sadm.carriers.mxf.labels import Described
from sadm.carriers.source import FlowSource, Source
from sadm.errors import UsageError
from sadm.mxf.schema import new_uuid
from sadm.mxf.writer import FIRST_STREAM_ID
from sadm.support import losses
from sadm.wav import Chunk

#: The channels in each sound track.
Split = Sequence[int] | Literal["mono"]

#: ST 2131 §6.2.
FORBIDDEN_CHUNKS = ("BW64", "ds64", "JUNK", "chna")
#: Those that only give a WAV file its structure (§5.1).
STRUCTURAL_CHUNKS = (*FORBIDDEN_CHUNKS, "RF64", "fmt ", "fact", "data", "PAD ", "FLLR", "junk")
IMF_SAMPLE_RATES = (48000, 96000)


def integer_audio(audio: Audio | None) -> Audio:
    if audio is None:
        raise UsageError("an MXF file needs audio; give some with --audio")
    if audio.format.is_float:
        notices.warn("MXF cannot hold float audio, so it is rounded to 24 bits and may clip")
        return pcm.reformat(audio, 24)
    return audio


def is_framed(wrapping: str | None, split: Sequence[int] = ()) -> bool:
    if wrapping not in (None, "clip", "frame"):
        raise UsageError(f"the wrapping {wrapping!r} is not one of clip, frame")
    return wrapping == "frame" or (wrapping is None and len(split) > 1)


def track_channels(split: Split | None, format: AudioFormat) -> list[int]:
    if isinstance(split, str) and split != "mono":
        raise UsageError(f"the split {split!r} is neither a list of channel counts nor mono")
    return [1] * format.channels if isinstance(split, str) else list(split or [format.channels])


def edit_rate(source: Source, flow: FlowOptions) -> Fraction:
    """The rate that is asked for; or else that of the source's frames, or of its wrapping."""
    rate = flow.frame_rate
    if rate is None and isinstance(source, FlowSource):
        head = list(islice(stored_frames(source), frame_rates.FRAMES_FOR_RATE))
        # pmd_tool's frames claim 40 ms at whatever rate they come; a longer step is a gap.
        steps = [(after.sample - one.sample, one.samples) for one, after in pairwise(head)]
        lengths = [step if step <= claimed + 1 else claimed for step, claimed in steps]
        lengths.append(head[-1].samples)
        like_first = Counter(length for length in lengths if abs(length - lengths[0]) <= 1)
        rate = frame_rates.rate_of_lengths(like_first, source.sample_rate)
    elif rate is None and isinstance(source.native, mxf.MxfFile) and source.native.tracks:
        rate = source.native.tracks[0].edit_rate
    is_usable = rate is not None and (flow.frame_rate or 1 <= rate <= 1000)
    return rate if rate and is_usable else frame_rates.DEFAULT_FRAME_RATE


class Start:
    """An output's timecode: in a track, and in `bext` where a track cannot say it."""

    def __init__(
        self, source: Source, asked: Timecode | None, rate: Fraction | None, lead_in: int = 0
    ) -> None:
        """`rate` counts a timecode that has none. `lead_in` samples are put before the audio."""
        self._source, self._is_asked = source, asked is not None
        self._stored = timecodes.to_write(source, asked)
        code = self._stored or source._programme_timecode(rate)
        if code and lead_in:
            code = code.after(-Fraction(lead_in, sample_rate(source)))
        self._changed = code if self._stored and (asked or lead_in) else None
        self._code = code and code.counted(rate or source._video_rate())

    def chunks(self, chunks: Sequence[Chunk], *, may_be_imf: bool = False) -> list[Chunk]:
        needed = bool(self._code and (may_be_imf or self._code.into_frame))
        return timecodes.in_chunks(self._source, chunks, self._changed, needed=needed)

    def close(self, writer: mxf.Writer, *, imf: bool = False) -> None:
        """The IMF User Group's "Timecode in IMF" has writers give a track file no timecode."""
        if self._is_asked or not imf:
            writer._timecode = self._code
        if imf and self._is_asked:
            notices.warn(
                "the timecode track is written as asked, though IMF ignores it and its best "
                "practice is to have none"
            )
        elif imf and self._stored and self._source._timecode:
            notices.warn(
                f"an IMF track file has no timecode track, so only its bext chunk says "
                f"{self._code}; --wrapping frame or --timecode would give it one"
            )
        writer.close(imf=imf)


def streams_of(chunks: Sequence[Chunk]) -> dict[int, Chunk]:
    """The chunks that may be mapped, by the IDs of their generic streams."""
    kept, refused = [], []
    for chunk in chunks:
        if len(chunk.id) != 4 or not chunk.id.isascii():
            why = "MXF holds only IDs of four 7-bit characters"
            refused.append(losses.Part("chunk", f"the chunk {chunk.id!r}", why))
        elif chunk.id not in STRUCTURAL_CHUNKS:
            kept.append(chunk)
    losses.report(refused, (), "the MXF output")
    return dict(enumerate(kept, FIRST_STREAM_ID))


def definitions(streams: dict[int, Chunk]) -> list[mxf.ChunkDefinition]:
    """§5.3. A chunk's UUID comes from its content, so it is the same in every file."""
    made: dict[bytes, mxf.ChunkDefinition] = {}
    for sid, chunk in streams.items():
        digest = hashlib.sha1(chunk.data, usedforsecurity=False).digest()
        uuid = new_uuid(hashlib.sha1(chunk.id.encode() + digest, usedforsecurity=False).digest())
        uuid = new_uuid() if uuid in made else uuid
        made[uuid] = mxf.ChunkDefinition(stream_id=sid, chunk_id=chunk.id, uuid=uuid, sha1=digest)
    return list(made.values())


def add_chunks(writer: Described, chunks: Sequence[mxf.ChunkDefinition]) -> None:
    """§5.4: every chunk applies to every track."""
    writer.descriptor.sub_descriptors += chunks
    for track in writer.tracks if chunks else ():
        references = mxf.ChunkReferences(stream_ids=[chunk.stream_id for chunk in chunks])
        track.sub_descriptors.append(references)


def check_alignment_level(level: int | None) -> None:
    if level is not None and not -128 <= level <= 0:
        raise UsageError(f"the alignment level must be -128 to 0 dBFS, not {level}")


def is_imf(standard: str, format: AudioFormat, labels: Sequence[mxf.Label]) -> bool:
    """Whether a clip-wrapped file can be an IMF track file. If it cannot, says why."""
    reasons = []
    if format.bits != 24 or format.valid_bits not in (None, 24):
        reasons.append(f"its audio has {format.valid_bits or format.bits} bits and not 24")
    if format.sample_rate not in IMF_SAMPLE_RATES:
        reasons.append(f"its audio is at {format.sample_rate} Hz and not 48 or 96 kHz")
    if not labels:
        reasons.append("there is no audioProgramme to label")
    if any(isinstance(label, mxf.GroupLabel) for label in labels):
        reasons.append("it has groups of soundfield groups")
    if reasons:
        notices.warn(f"the output is not an IMF track file ({standard}): {'; '.join(reasons)}")
    return not reasons
