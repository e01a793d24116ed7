"""BS.2125: frames, and the flows that a document is cut into and rebuilt from."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sadm.serial.frame import Frame
    from sadm.serial.header import AudioTrack, FrameFormat, Transport
    from sadm.serial.rebuilding import rebuild
    from sadm.serial.receiver import Receiver, Update
    from sadm.serial.segmenting import segment
    from sadm.serial.writer import Writer

__all__ = [
    "AudioTrack",
    "Frame",
    "FrameFormat",
    "Receiver",
    "Transport",
    "Update",
    "Writer",
    "rebuild",
    "segment",
]

# Imported on first use, so that `peek` can be had without lxml.
_HOME = {
    "AudioTrack": "header",
    "Frame": "frame",
    "FrameFormat": "header",
    "Receiver": "receiver",
    "Transport": "header",
    "Update": "receiver",
    "Writer": "writer",
    "rebuild": "rebuilding",
    "segment": "segmenting",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(
            importlib.import_module(f"{__name__}.{_HOME[name]}"), name
        )
        return value

    def __dir__() -> list[str]:
        return __all__
