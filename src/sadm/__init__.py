"""ADM and S-ADM immersive-audio metadata in PCM, BW64, MXF and ST 2110."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

__version__ = "0.2.0"

# Each name is imported on first use, so that `import sadm` loads neither numpy nor lxml.
_MODULES = ("adm", "burst", "limits", "mxf", "notices", "renderer", "rtp", "serial", "wav")
_HOMES = {
    "adm": "Document",
    "audio": "Audio AudioFormat BytesAudio",
    "burst": "CapacityError Decoder Encoder",
    "carriers.detect": "open",
    "carriers.source": "Source",
    "errors": (
        "ConformError Error FormatError InputError LimitError MissingExtraError NoMetadataError "
        "OutputError UsageError"
    ),
    "events": "Fault Payload",
    "rules.findings": "Finding Verdict",
    "serial": "Frame rebuild segment",
    "tools.author": "author",
    "tools.conform": "Change conform",
    "tools.convert": "convert",
    "tools.edit": "cut join",
    "tools.embed": "embed",
    "tools.extract": "extract",
    "tools.info": "info",
    "tools.listen": "listen",
    "tools.loudness": "loudness",
    "tools.programmes": "programmes",
    "tools.render": "render",
    "tools.report": "report",
    "tools.send": "send",
    "tools.validate": "validate",
    "tracks": "Track",
}
_HOME = {name: module for module, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:
    from sadm import (
        adm as adm,
        burst as burst,
        limits as limits,
        mxf as mxf,
        notices as notices,
        renderer as renderer,
        rtp as rtp,
        serial as serial,
        wav as wav,
    )
    from sadm.adm import Document as Document
    from sadm.audio import Audio as Audio, AudioFormat as AudioFormat, BytesAudio as BytesAudio
    from sadm.burst import CapacityError as CapacityError, Decoder as Decoder, Encoder as Encoder
    from sadm.carriers.detect import open as open
    from sadm.carriers.source import Source as Source
    from sadm.errors import (
        ConformError as ConformError,
        Error as Error,
        FormatError as FormatError,
        InputError as InputError,
        LimitError as LimitError,
        MissingExtraError as MissingExtraError,
        NoMetadataError as NoMetadataError,
        OutputError as OutputError,
        UsageError as UsageError,
    )
    from sadm.events import Fault as Fault, Payload as Payload
    from sadm.rules.findings import Finding as Finding, Verdict as Verdict
    from sadm.serial import Frame as Frame, rebuild as rebuild, segment as segment
    from sadm.tools.author import author as author
    from sadm.tools.conform import Change as Change, conform as conform
    from sadm.tools.convert import convert as convert
    from sadm.tools.edit import cut as cut, join as join
    from sadm.tools.embed import embed as embed
    from sadm.tools.extract import extract as extract
    from sadm.tools.info import info as info
    from sadm.tools.listen import listen as listen
    from sadm.tools.loudness import loudness as loudness
    from sadm.tools.programmes import programmes as programmes
    from sadm.tools.render import render as render
    from sadm.tools.report import report as report
    from sadm.tools.send import send as send
    from sadm.tools.validate import validate as validate
    from sadm.tracks import Track as Track
else:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return importlib.import_module(f"sadm.{name}")
        if name not in _HOME:
            raise AttributeError(f"module 'sadm' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"sadm.{_HOME[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_MODULES, *_HOME})
