"""The structural sets of ST 377-1, from the preface down to source clips."""

from __future__ import annotations

from sadm.mxf.schema import (
    BOOLEAN,
    I64,
    RATE,
    TIMESTAMP,
    U16,
    U32,
    UL,
    UMID,
    UTF16,
    UUID,
    Item,
    Items,
    Set,
    owned,
)


class Component(Set):
    data_definition = Item("02.04070100.00000000", UL, 0x0201)
    duration = Item("02.07020201.01030000", I64, 0x0202)


class SourceClip(Component, key="1100"):
    start = Item("02.07020103.01040000", I64, 0x1201)
    package_id = Item("02.06010103.01000000", UMID, 0x1101)
    track_id = Item("02.06010103.02000000", U32, 0x1102)


class Timecode(Component, key="1400"):
    #: In frames since midnight.
    start = Item("02.07020103.01050000", I64, 0x1501)
    base = Item("02.04040101.02060000", U16, 0x1502)
    drop_frame = Item("01.04040101.05000000", BOOLEAN, 0x1503)


class Sequence(Component, key="0f00"):
    components = Items("02.06010104.06090000", owned(Set), 0x1001, required=True)


class TimelineTrack(Set, key="3b00"):
    track_id = Item("02.01070101.00000000", U32, 0x4801)
    number = Item("02.01040103.00000000", U32, 0x4804)
    name = Item("02.01070102.01000000", UTF16, 0x4802)
    edit_rate = Item("02.05300405.00000000", RATE, 0x4B01)
    origin = Item("02.07020103.01030000", I64, 0x4B02)
    sequence = Item("02.06010104.02040000", owned(Component), 0x4803)


class Package(Set):
    package_id = Item("01.01011510.00000000", UMID, 0x4401)
    created = Item("02.07020110.01030000", TIMESTAMP, 0x4405)
    modified = Item("02.07020110.02050000", TIMESTAMP, 0x4404)
    tracks = Items("02.06010104.06050000", owned(Set), 0x4403, required=True)


class MaterialPackage(Package, key="3600"):
    pass


class SourcePackage(Package, key="3700"):
    descriptor = Item("02.06010104.02030000", owned(Set), 0x4701)


class ContainerData(Set, key="2300"):
    """Ties a file package to the streams of its essence and its index."""

    package_id = Item("02.06010106.01000000", UMID, 0x2701)
    index_sid = Item("04.01030405.00000000", U32, 0x3F06)
    body_sid = Item("04.01030404.00000000", U32, 0x3F07)


class ContentStorage(Set, key="1800"):
    packages = Items("02.06010104.05010000", owned(Package), 0x1901, required=True)
    containers = Items("02.06010104.05020000", owned(ContainerData), 0x1902)


class Identification(Set, key="3000"):
    generation = Item("02.05200701.01000000", UUID, 0x3C09)
    company = Item("02.05200701.02010000", UTF16, 0x3C01)
    product = Item("02.05200701.03010000", UTF16, 0x3C02)
    version = Item("02.05200701.05010000", UTF16, 0x3C04)
    product_id = Item("02.05200701.07000000", UUID, 0x3C05)
    modified = Item("02.07020110.02030000", TIMESTAMP, 0x3C06)


class Preface(Set, key="2f00"):
    modified = Item("02.07020110.02040000", TIMESTAMP, 0x3B02)
    version = Item("02.03010201.05000000", U16, 0x3B05)
    #: The UID of the set, which IMF asks to be the file package.
    primary_package = Item("04.06010104.01080000", UUID, 0x3B08)
    identifications = Items("02.06010104.06040000", owned(Identification), 0x3B06, required=True)
    storage = Item("02.06010104.02010000", owned(ContentStorage), 0x3B03)
    pattern = Item("05.01020203.00000000", UL, 0x3B09)
    containers = Items("05.01020210.02010000", UL, 0x3B0A, required=True)
    schemes = Items("05.01020210.02020000", UL, 0x3B0B, required=True)
