"""BS.2127: a timeline and its audio into the loudspeakers of BS.2051."""

from __future__ import annotations

from typing import TYPE_CHECKING

from sadm.support.lazy import export

if TYPE_CHECKING:
    from sadm.renderer.live import Renderer as Renderer
    from sadm.renderer.selection import Choices as Choices
else:  # so that `layouts` can be had without numpy
    export(globals(), live="Renderer", selection="Choices")
