"""The loops in C agree with the accessors in Python."""

import math
from fractions import Fraction as F

import numpy as np
import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.adm import Cartesian, ChannelFormat, Document
from tests.adm.support import CORPUS_XML, EVERYTHING, bare, corpus_xml

PLAIN = ("gain", "width", "height", "depth", "diffuse", "divergence", "jump_position")


def blocks_of(*blocks):
    body = "".join(f"<audioBlockFormat {block}</audioBlockFormat>" for block in blocks)
    document = Document.parse(bare(f"<audioChannelFormat>{body}</audioChannelFormat>"))
    return document.channel_formats[0].blocks


def assert_agree(blocks):
    arrays = blocks.arrays()
    assert len(arrays) == len(blocks)
    for row, block in enumerate(blocks):
        np.testing.assert_array_equal(arrays.position[row], block.position or [math.nan] * 3)
        assert arrays.cartesian[row] == isinstance(block.position, Cartesian)
        assert arrays.initialize_block[row] == block.initialize_block
        assert [getattr(arrays, name)[row] for name in PLAIN] == [
            getattr(block, name) for name in PLAIN
        ]
        times = (
            (block.lstart, block.lduration) if arrays.local[row] else (block.rtime, block.duration)
        )
        for time, seconds, ticks in zip(
            (*times, block.interpolation_length),
            (arrays.start, arrays.duration, arrays.interpolation_length),
            (arrays.start_ticks, arrays.duration_ticks, arrays.interpolation_ticks),
            strict=True,
        ):
            assert F(int(ticks[row]), arrays.timebase) == (time or 0)
            assert np.isnan(seconds[row]) if time is None else math.isclose(seconds[row], time)


def test_values_worked_by_hand():
    arrays = Document.parse(EVERYTHING)["AC_00031001"].blocks.arrays()
    assert arrays.position.tolist() == [[30, 10, 1], [-30.5, 0, 0.5]]
    assert arrays.gain == pytest.approx([1, 0.501187])
    assert (arrays.timebase, arrays.duration_ticks.tolist()) == (1_200_000, [240_000, 360_000])
    assert len(ChannelFormat().blocks.arrays().position) == 0


@pytest.mark.parametrize("name", CORPUS_XML)
def test_the_corpus(name):
    for channel in Document.parse(corpus_xml(name)).channel_formats:
        assert_agree(channel.blocks)


NUMBERS = st.from_regex(r" ?[-+]?[0-9]{1,20}(\.[0-9]{0,22})?(e-?[0-9]{1,2})?", fullmatch=True)
TIMES = st.from_regex(
    r"-?([0-9]{1,7}:[0-9]{2}:)?[0-9]{1,19}(\.[0-9]{1,11})?(S[1-9][0-9]{0,10})?", fullmatch=True
).filter(lambda text: ":" not in text or text.count(":") == 2)


@given(
    st.lists(st.tuples(TIMES, NUMBERS, NUMBERS, st.sampled_from(["rtime", "lstart"])), max_size=4)
)
def test_any_spelling(rows):
    blocks = (
        f'{name}="{time}"><position coordinate="X">{x}</position><width>{width}</width>'
        for time, x, width, name in rows
    )
    assert_agree(blocks_of(*blocks))


def test_odd_blocks():
    assert_agree(
        blocks_of(
            "><gain>2</gain><gain>3</gain>",
            '><gain gainUnit="dB">-inf</gain>',
            '><gain gainUnit="dB">6200</gain>',
            '><position coordinate="azimuth">1</position><position coordinate="Y">1</position>',
            '><position coordinate="elevation">1</position><position>2</position>',
            'initializeBlock="true"><jumpPosition interpolationLength="5e-3">true</jumpPosition>',
            '><width xmlns="urn:example">9</width><height>1<!-- -->0</height>',
        )
    )


def test_a_bad_value_names_its_block():
    with pytest.raises(sadm.FormatError, match=r"AB_2 .*rtime is 'soon'"):
        blocks_of(">", 'audioBlockFormatID="AB_2" rtime="soon">').arrays()


def test_sample_rates_without_end_are_refused():
    with pytest.raises(sadm.FormatError, match="too many different sample rates"):
        blocks_of(*(f'rtime="1S{48000 + n}">' for n in range(200))).arrays()
