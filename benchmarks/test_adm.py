"""Reading a document, and getting at its blocks."""

import math
import sys

import pytest
from lxml import etree

import sadm
from benchmarks.measure import peak_megabytes
from sadm.adm import ChannelFormat, Content, Document, Object, PackFormat, Programme, TrackUID

BLOCK = """<audioBlockFormat audioBlockFormatID="AB_{}_{:08x}" rtime="{:02}:{:02}:{:02}.{}0000" \
duration="00:00:00.10000">
            <position coordinate="azimuth">{:.3f}</position>
            <position coordinate="elevation">{:.3f}</position>
            <position coordinate="distance">1.0</position>
            <gain>{:.4f}</gain>
          </audioBlockFormat>
          """


def master(megabytes, objects=16):
    """Objects that move in every block of 100 ms."""
    document = Document()
    content = document.add(Content(name="Effects"))
    document.add(Programme(name="Film", contents=[content]))
    for number in range(objects):
        name = f"Object {number + 1}"
        channel = document.add(ChannelFormat(name=name, type="Objects"))
        pack = document.add(PackFormat(name=name, type="Objects", channel_formats=[channel]))
        uid = document.add(TrackUID(channel_format=channel, pack_format=pack))
        one = document.add(Object(name=name, pack_formats=[pack], track_uids=[uid]))
        content.objects.append(one)
    text = document.to_bytes().decode()
    for number, channel in enumerate(document.channel_formats):
        blocks = (
            BLOCK.format(
                channel.id[3:], at + 1, at // 36000, at // 600 % 60, at // 10 % 60, at % 10,
                180 * math.sin(at / 97 + number), 30 * math.cos(at / 41 + number),
                0.6 + 0.4 * math.sin(at / 13 + number),
            )
            for at in range(int(megabytes * 1e6 / objects / 363))
        )  # fmt: skip
        end = text.index("/>", text.index(f'audioChannelFormatID="{channel.id}"'))
        text = f"{text[:end]}>{''.join(blocks)}</audioChannelFormat>{text[end + 2 :]}"
    return text.encode()


@pytest.fixture(scope="module")
def xml():
    data = master(20)
    assert 19e6 < len(data) < 21e6
    return data


def against_lxml(ratio, work, ours, data, **options):
    """Neither side is timed while it frees a tree, which would hide a difference in reading."""
    kept = []
    ratio(
        work,
        lambda: kept.append(ours()),
        "lxml",
        lambda: kept.append(etree.fromstring(data)),
        before=kept.clear,
        **options,
    )


def read(data):
    document = Document.parse(data)
    assert document.programmes[0].all_objects()[0].track_uids[0].channel_format.blocks
    return document


def test_reading(ratio, xml):
    against_lxml(ratio, "Read a 20 MB document", lambda: read(xml), xml, at_most=1.3)


def test_reading_ten_times_as_much(ratio):
    data = master(200)
    against_lxml(ratio, "Read a 200 MB document", lambda: read(data), data, at_most=1.3, rounds=2)


def test_arrays(ratio, xml):
    channels = Document.parse(xml).channel_formats
    work = "Every block of a 20 MB document as arrays"
    against_lxml(ratio, work, lambda: [channel.blocks.arrays() for channel in channels], xml)


def test_writing(ratio, xml):
    against_lxml(ratio, "Write a 20 MB document", Document.parse(xml).to_bytes, xml)


def test_rules(ratio, xml):
    def validate():
        assert sadm.validate(xml).findings == []

    work = "Validate a 20 MB document against BS.2076 and BS.2388"
    against_lxml(ratio, work, validate, xml, at_most=6, rounds=3)


def test_building_is_linear(ratio):
    def build(count):
        document = Document()
        for _ in range(count):
            one = document.add(Object(name="Object", track_uids=[document.add(TrackUID())]))
            document.add(Content(name="Content", objects=[one]))

    work = "Build 4,000 objects, contents and UIDs"
    ratio(work, lambda: build(4000), "400 of each", lambda: build(400), at_most=13, rounds=3)


def test_memory(figure, xml, scratch):
    (scratch / "master.xml").write_bytes(xml)
    script = (
        "import sys, sadm; document = sadm.Document.parse(open(sys.argv[1], 'rb').read()); "
        "arrays = [channel.blocks.arrays() for channel in document.channel_formats]"
    )
    peak = peak_megabytes(sys.executable, "-c", script, scratch / "master.xml")
    figure("Memory to read 20 MB, with its arrays", peak, "MB", at_most=100 + 3 * len(xml) / 1e6)
