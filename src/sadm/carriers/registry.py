"""The carriers by name: who writes each, and what it can hold."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from typing import Literal, NamedTuple

from sadm.carriers import contents, timecodes
from sadm.carriers.source import Source
from sadm.errors import UsageError
from sadm.support import losses

#: (source, file, flow, *, options) -> files to put beside the output, by their suffix
Writer = Callable[..., "dict[str, bytes] | None"]


class Carrier(NamedTuple):
    name: str
    #: `module.function` in this package; "" for `frames`, which is no single file.
    writer: str
    serial: bool
    audio: Literal["needed", "optional", "none"]
    #: The kinds of part that its writer takes.
    takes: tuple[losses.Kind, ...]

    def report_losses(self, source: Source, *, for_picture: str = "") -> None:
        """Warn of all that the source holds and this carrier's writer does not take.

        `for_picture` is the job's advice on how to keep a picture.
        """
        held = [
            part._replace(advice=for_picture) if for_picture and part.kind == "picture" else part
            for part in contents.held(source)
        ]
        if self.serial:
            held += contents.other_roots(source)
        if "timecode" not in self.takes:
            held += timecodes.held(source)
        if "routing" not in self.takes:
            held += contents.routing(source)
        taken = (part for part in held if part.kind in self.takes)
        losses.report(held, taken, f"the {self.name} output")

    def load(self) -> Writer:
        module, _, function = self.writer.rpartition(".")
        writer: Writer = getattr(importlib.import_module(f"sadm.carriers.{module}"), function)
        return writer


_WAV: tuple[losses.Kind, ...] = ("audio", "routing", "chunk", "timecode")
_MXF: tuple[losses.Kind, ...] = ("audio", "routing", "chunk", "timecode")
CARRIERS = {
    carrier.name: carrier
    for carrier in (
        Carrier("axml", "wav.writing.write_axml", False, "needed", _WAV),
        Carrier("bxml", "wav.writing.write_bxml", False, "needed", _WAV),
        Carrier("sxml", "wav.writing.write_sxml", True, "needed", _WAV),
        Carrier("st2116", "wav.writing.write_st2116", True, "optional", _WAV),
        Carrier("st2131", "mxf.st2131.write", False, "needed", (*_MXF, "label")),
        Carrier("st2127", "mxf.st2127.write", True, "needed", (*_MXF, "label")),
        Carrier("st2110-31", "rtp.st2110_31.write", True, "optional", ("audio", "routing")),
        Carrier("st2110-41", "rtp.st2110_41.write", True, "none", ("routing",)),
        Carrier("frames", "", True, "none", ("routing",)),
        Carrier("xml", "files.folder.write_xml", False, "none", ()),
    )
}
_BY_SUFFIX = {
    ".wav": "axml",
    ".bw64": "axml",
    ".rf64": "axml",
    ".mxf": "st2131",
    ".xml": "xml",
    ".pcap": "st2110-41",
    ".pcapng": "st2110-41",
}


def carrier_for(path: str, name: str | None) -> Carrier:
    """The carrier of this name, or the one that the output's name implies."""
    suffix = os.path.splitext(path)[1].lower()
    if name is None:
        is_folder = os.path.isdir(path) or path.endswith(("/", os.sep))
        name = "frames" if is_folder else _BY_SUFFIX.get(suffix)
    if name not in CARRIERS:
        cause = f"there is no carrier {name!r}" if name else f"the name {path} implies no carrier"
        raise UsageError(f"{cause}; give --to with one of {', '.join(CARRIERS)}")
    if (name, suffix) == ("st2116", ".mxf"):
        return CARRIERS[name]._replace(writer="mxf.st2116.write", takes=_MXF)
    return CARRIERS[name]
