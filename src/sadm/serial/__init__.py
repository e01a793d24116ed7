"""BS.2125: frames, and the flows that a document is cut into and rebuilt from."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sadm.support.lazy import export

if TYPE_CHECKING:
    from sadm.serial.frame import Frame as Frame
    from sadm.serial.header import (
        AudioTrack as AudioTrack,
        FrameFormat as FrameFormat,
        Transport as Transport,
    )
    from sadm.serial.rebuilding import rebuild as rebuild
    from sadm.serial.receiver import Receiver as Receiver, Update as Update
    from sadm.serial.scene import Scene as Scene
    from sadm.serial.segmenting import segment as segment
    from sadm.serial.writer import Writer as Writer
else:  # so that `peek` can be had without lxml
    export(
        globals(),
        frame="Frame",
        header="AudioTrack FrameFormat Transport",
        rebuilding="rebuild",
        receiver="Receiver Update",
        scene="Scene",
        segmenting="segment",
        writer="Writer",
    )
