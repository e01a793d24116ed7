"""ADM and S-ADM immersive-audio metadata in PCM, BW64, MXF and ST 2110."""

from __future__ import annotations

import importlib

__version__ = "0.1.0"

# Each name is imported on first use, so that `import sadm` loads neither numpy nor lxml.
_HOMES = {
    "sadm.errors": (
        "ConformError Error FormatError InputError LimitError MissingExtraError NoMetadataError "
        "OutputError UsageError"
    ),
    "sadm.events": "Fault Payload",
    "sadm.tracks": "Track",
    "sadm.burst": "Decoder Encoder",
    "sadm.adm": "Document",
    "sadm.serial": "Frame rebuild segment",
    "sadm.carriers.source": "Source",
    "sadm.carriers.detect": "open",
    "sadm.tools.author": "author",
    "sadm.tools.conform": "Change conform",
    "sadm.tools.convert": "convert",
    "sadm.tools.embed": "embed",
    "sadm.tools.extract": "extract",
    "sadm.tools.info": "info",
    "sadm.tools.programmes": "programmes",
    "sadm.tools.report": "report",
    "sadm.tools.send": "send",
    "sadm.tools.listen": "listen",
    "sadm.rules.findings": "Finding Verdict",
    "sadm.tools.validate": "validate",
}
_HOME = {name: module for module, names in _HOMES.items() for name in names.split()}


def __getattr__(name: str) -> object:
    if name in ("adm", "burst", "limits", "mxf", "notices", "rtp", "serial", "wav"):
        return importlib.import_module(f"sadm.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'sadm' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(_HOME[name]), name)
    return value
