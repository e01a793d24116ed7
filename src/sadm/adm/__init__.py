"""The Audio Definition Model (ITU-R BS.2076 and BS.2094): a document and its elements."""

from typing import TYPE_CHECKING

from sadm.support import lazy

if TYPE_CHECKING:
    from sadm.adm.arrays import BlockArrays as BlockArrays
    from sadm.adm.block_list import Blocks as Blocks
    from sadm.adm.blocks import Block as Block
    from sadm.adm.derived import Cartesian as Cartesian, Polar as Polar
    from sadm.adm.document import Document as Document
    from sadm.adm.element import Element as Element, Identified as Identified
    from sadm.adm.elements import (
        AlternativeValueSet as AlternativeValueSet,
        ChannelFormat as ChannelFormat,
        Content as Content,
        Object as Object,
        PackFormat as PackFormat,
        Programme as Programme,
        StreamFormat as StreamFormat,
        TrackFormat as TrackFormat,
        TrackUID as TrackUID,
    )
    from sadm.adm.parts import (
        AuthoringInformation as AuthoringInformation,
        Coefficient as Coefficient,
        Coordinate as Coordinate,
        Dialogue as Dialogue,
        Frequency as Frequency,
        GainRange as GainRange,
        Interaction as Interaction,
        Label as Label,
        Loudness as Loudness,
        MXFLookUp as MXFLookUp,
        Profile as Profile,
        ReferenceLayout as ReferenceLayout,
        ReferenceScreen as ReferenceScreen,
        Renderer as Renderer,
        ScreenCentre as ScreenCentre,
        ScreenWidth as ScreenWidth,
        Tag as Tag,
        TagGroup as TagGroup,
        Zone as Zone,
    )
    from sadm.adm.routing import (
        add_tracks as add_tracks,
        document_from_tracks as document_from_tracks,
        tracks_of as tracks_of,
    )
    from sadm.adm.time import Time as Time, format_time as format_time
else:  # on first use, so that times need no lxml and only the arrays need numpy
    lazy.export(
        globals(),
        arrays="BlockArrays",
        block_list="Blocks",
        blocks="Block",
        derived="Cartesian Polar",
        document="Document",
        element="Element Identified",
        elements=(
            "AlternativeValueSet ChannelFormat Content Object PackFormat Programme StreamFormat "
            "TrackFormat TrackUID"
        ),
        parts=(
            "AuthoringInformation Coefficient Coordinate Dialogue Frequency "
            "GainRange Interaction Label Loudness MXFLookUp Profile ReferenceLayout "
            "ReferenceScreen Renderer ScreenCentre ScreenWidth Tag TagGroup Zone"
        ),
        routing="add_tracks document_from_tracks tracks_of",
        time="Time format_time",
    )
