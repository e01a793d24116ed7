"""RIFF, RF64 and BW64 files."""

from sadm.wav import chna
from sadm.wav.chunks import Chunk
from sadm.wav.reader import WavFile, read
from sadm.wav.writer import write

__all__ = ["Chunk", "WavFile", "chna", "read", "write"]
