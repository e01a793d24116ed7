"""The Audio Definition Model (ITU-R BS.2076 and BS.2094): a document and its elements."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sadm.adm.arrays import BlockArrays
    from sadm.adm.blocks import Block, Blocks
    from sadm.adm.derived import Cartesian, Polar
    from sadm.adm.document import Document
    from sadm.adm.element import Element, Identified
    from sadm.adm.elements import (
        ChannelFormat,
        Content,
        Object,
        PackFormat,
        Programme,
        StreamFormat,
        TrackFormat,
        TrackUID,
    )
    from sadm.adm.parts import (
        AlternativeValueSet,
        AuthoringInformation,
        Coefficient,
        Coordinate,
        Dialogue,
        Frequency,
        GainRange,
        Interaction,
        Label,
        Loudness,
        MXFLookUp,
        Profile,
        ReferenceLayout,
        ReferenceScreen,
        Renderer,
        ScreenCentre,
        ScreenWidth,
        Tag,
        TagGroup,
        Zone,
    )
    from sadm.adm.routing import add_tracks, document_from_tracks, tracks_of
    from sadm.adm.time import Time, format_time

__all__ = [
    "AlternativeValueSet",
    "AuthoringInformation",
    "Block",
    "BlockArrays",
    "Blocks",
    "Cartesian",
    "ChannelFormat",
    "Coefficient",
    "Content",
    "Coordinate",
    "Dialogue",
    "Document",
    "Element",
    "Frequency",
    "GainRange",
    "Identified",
    "Interaction",
    "Label",
    "Loudness",
    "MXFLookUp",
    "Object",
    "PackFormat",
    "Polar",
    "Profile",
    "Programme",
    "ReferenceLayout",
    "ReferenceScreen",
    "Renderer",
    "ScreenCentre",
    "ScreenWidth",
    "StreamFormat",
    "Tag",
    "TagGroup",
    "Time",
    "TrackFormat",
    "TrackUID",
    "Zone",
    "add_tracks",
    "document_from_tracks",
    "format_time",
    "tracks_of",
]

# Searched in turn on first use, so that times need no lxml and only the arrays need numpy.
_MODULES = (
    "time",
    "derived",
    "element",
    "parts",
    "blocks",
    "elements",
    "document",
    "routing",
    "arrays",
)

if not TYPE_CHECKING:  # or any misspelt name would pass

    def __getattr__(name: str) -> object:
        if name in __all__:
            for module in _MODULES:
                found = vars(importlib.import_module(f"{__name__}.{module}"))
                if name in found:
                    return globals().setdefault(name, found[name])
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
