"""Rows behave as the elements that they stand for, and keep their bytes until they change."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest
from lxml import etree

import sadm
from sadm.adm import Block, Cartesian, ChannelFormat, Document, Polar, xml
from sadm.adm.tree import Tree

BLOCK = (
    "<audioBlockFormat audioBlockFormatID='AB_0003100{c}_{n:08x}' rtime='{n}S1' duration='1S1' >"
    "<position coordinate='azimuth'>{n}.00</position><x:mood x:level='{n}'/></audioBlockFormat>"
)
OWN = [BLOCK.format(c=1, n=n).encode() for n in range(1, 6)]
TEXT = "<ituADM {}>\n <audioFormatExtended>{}</audioFormatExtended></ituADM>".format(
    'xmlns="urn:adm" xmlns:x="urn:x"',
    "".join(
        f'<audioChannelFormat audioChannelFormatID="AC_0003100{c}">\n'
        + "\n".join(BLOCK.format(c=c, n=n) for n in range(1, 6))
        + "</audioChannelFormat>"
        for c in (1, 2)
    ),
).encode()


def gist(text):
    return [(one.tag, dict(one.attrib), xml.text(one)) for one in etree.fromstring(text).iter()]


def kept(document):
    return [own in document.to_bytes() for own in OWN]


def test_only_a_row_that_changes_is_written_afresh():
    document = Document.parse(TEXT)
    blocks = document.channel_formats[0].blocks
    assert [block.coordinates[0].value for block in blocks[:2]] == [1, 2]
    assert len({*blocks, *blocks}) == 5
    assert document.to_bytes() == xml.DECLARATION + TEXT + b"\n"
    blocks[1].coordinates[0].value = 20
    blocks[3].gain = 0.5
    assert kept(document) == [True, False, True, False, True]
    blocks.replace(reversed(blocks))
    assert kept(document) == [True, False, True, False, True]
    assert blocks.arrays().position[:, 0].tolist() == [5, 4, 3, 20, 1]


def test_reading_fields_makes_no_element():
    document = Document.parse(TEXT)
    block = document["AB_00031002_00000003"]
    assert (block.rtime, block.position, block.gain, block.has("gain")) == (3, Polar(3), 1, False)
    assert (document.duration(), document._tree._opened) == (6, {})


def step(document, held, chance):
    channel, other = chance.sample(list(document.channel_formats), 2)
    blocks, number = channel.blocks, chance.randrange(90)
    at = chance.randrange(len(blocks)) if blocks else None
    if at is None:
        blocks.update(start=[0, 1, 2], duration=1)
        return
    held.append(blocks[at])
    [
        lambda: blocks.insert(at, Block(position=Polar(number))),
        lambda: blocks.append(chance.choice(held)),
        lambda: blocks.remove(blocks[at]),
        lambda: document.remove(blocks[at], references=False),
        lambda: blocks.replace([*chance.sample(list(blocks), at), *other.blocks[:1]]),
        lambda: chance.choice(held).update(gain_db=number),
        lambda: blocks[at].coordinates.clear(),
        lambda: blocks.update(gain=np.arange(len(blocks)) % 3, position=[number, 0, 1]),
        lambda: blocks.renumber(),
        lambda: document.rename({channel.id: other.id, other.id: channel.id}),
        lambda: document.channel_formats.replace(reversed(document.channel_formats)),
        lambda: document.add(document.remove(channel) or channel),
    ][chance.randrange(12)]()


@pytest.mark.parametrize("seed", range(60))
def test_any_changes_give_what_they_give_with_elements_alone(seed):
    results = []
    for document in (Document.parse(TEXT), Document._from_tree(Tree(etree.fromstring(TEXT)))):
        chance, held = random.Random(seed), []
        for _ in range(8):
            step(document, held, chance)
        channels = document.channel_formats
        assert gist(document.copy().to_bytes()) == gist(document.to_bytes())
        results.append(
            (
                gist(document.to_bytes()),
                [gist(one.to_bytes()) for one in (*held, *channels, channels[0].copy())],
                [[block in channel.blocks for channel in channels] for block in held],
                [channel.blocks.arrays().gain.tolist() for channel in channels],
            )
        )
    assert results[0] == results[1]


def test_a_copy_of_a_document_changes_apart():
    document = Document.parse(TEXT)
    document.channel_formats[0].blocks[0].gain = 2
    other = document.copy()
    other.channel_formats[0].blocks[0].gain = 3
    other.channel_formats[0].blocks.update(width=9)
    assert [(it.gain, it.width) for it in document.channel_formats[0].blocks[:2]] == [
        (2, 0),
        (1, 0),
    ]


def test_arrays_go_back_in_and_only_what_differs_is_written():
    document = Document.parse(TEXT)
    blocks = document.channel_formats[0].blocks
    held, arrays = blocks[2], blocks.arrays()
    arrays.position[2] = 0.25, -1, 0
    arrays.cartesian[2] = True
    blocks.update(position=arrays.position, cartesian=arrays.cartesian, gain=[1, 1, 1, 1, 1e-7])
    assert kept(document) == [True, True, False, True, False]
    assert (held.position, held.cartesian, held.line) == (Cartesian(0.25, -1, 0), True, 5)
    assert b"<gain>0.0000001</gain>" in blocks[4].to_bytes()
    assert document.to_bytes().count(b"x:level=") == 10
    blocks.update(duration=[1, math.nan, 0.1, Fraction(1, 48000), 1])
    assert [block.duration for block in blocks] == [1, None, Fraction(1, 10), Fraction(1, 48000), 1]


@pytest.mark.parametrize("loose", [False, True])
def test_a_channel_without_blocks_gets_one_for_each_row(loose):
    channel = ChannelFormat(id="AC_00031001", name="Bird", type="Objects")
    channel = channel if loose else Document().add(channel)
    channel.blocks.update(start=[0, 1], duration=1, position=[[30, 0, 1], [-30, 10, 1]])
    assert [(one.id, one.rtime, one.position) for one in channel.blocks] == [
        ("AB_00031001_00000001", 0, Polar(30)),
        ("AB_00031001_00000002", 1, Polar(-30, 10)),
    ]


@pytest.mark.parametrize(
    "columns",
    [
        {"gain": [1, 2]},
        {"gain": "loud"},
        {"start": math.inf},
        {"cartesian": True},
        {"position": [0, 0, math.nan]},
    ],
)
def test_columns_that_do_not_fit_change_nothing(columns):
    document = Document.parse(TEXT)
    with pytest.raises(sadm.UsageError):
        document.channel_formats[0].blocks.update(width=1, **columns)
    assert all(kept(document))
