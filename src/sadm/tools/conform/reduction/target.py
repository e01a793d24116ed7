"""The bed that was asked for, and what lasts from one scene of the job to the next."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from sadm import adm
from sadm.audio import Audio, FileAudio
from sadm.carriers import timelines
from sadm.carriers.source import Source
from sadm.errors import Error, OutputError, UsageError
from sadm.renderer import layouts
from sadm.rules.bs2168 import emission
from sadm.serial.timeline.scenes import Timeline
from sadm.tools.conform.reduction.origins import Origins
from sadm.tools.conform.reduction.placing import Places


def _layout(name: str, level: int) -> layouts.Layout:
    most = emission.LIMITS[level]["MAX_CHANNELS_LAYOUT"]
    beds = [one for one in layouts.LAYOUTS if one.pack in emission.PACKS]
    allowed = [one for one in beds if len(one.speakers) <= most]
    with suppress(UsageError):
        if (layout := layouts.named(name)) in allowed:
            return layout
    raise UsageError(
        f"{name!r} is no bed that BS.2168 allows at level {level}; "
        f"use one of {', '.join(one.name for one in allowed)}"
    )


class Target:
    """New audio is made once, into a temporary file beside `path` that `opened` removes."""

    def __init__(self, name: str, level: int, path: str, opened: ExitStack) -> None:
        self.layout = _layout(name, level)
        #: By a programme's ID in the input, its ID in the output.
        self.programmes: dict[str, str] = {}
        #: Where the sounds went in the first run over scenes that sound alike, by what it had.
        self.earlier: dict[object, tuple[Origins, Places]] = {}
        self._folder = os.path.dirname(os.path.realpath(path)) if path else tempfile.gettempdir()
        self._opened = opened
        self._file: BinaryIO | None = None
        self._timeline: tuple[adm.Document, Timeline] | None = None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if isinstance(error, Error):
                raise
            why = error.strerror or error
            raise OutputError(f"cannot write the bed's audio in {self._folder}: {why}") from error

    @contextmanager
    def scratch(self) -> Iterator[BinaryIO]:
        with self._explained():
            file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            try:
                yield file
            finally:
                with suppress(OSError):  # it would try once more to write what it holds
                    file.close()

    def stored(self, audio: Audio) -> Audio:
        """The same samples, from the temporary file."""
        if isinstance(audio, FileAudio) and audio.file is self._file:
            return audio
        file = self._file = self._file or self._opened.enter_context(self.scratch())
        with self._explained():
            start = file.seek(0, os.SEEK_END)
            size = audio.write_to(file)
            file.flush()
        return FileAudio(audio.format, file, start, size // audio.format.stride)

    def timeline(self, source: Source) -> Timeline:
        """The latest is kept, since both the bed and the difference are rendered from it."""
        if source.serial:
            return timelines.of_source(source)
        if not self._timeline or self._timeline[0] is not source.document():
            self._timeline = source.document(), timelines.of_source(source)
        return self._timeline[1]
