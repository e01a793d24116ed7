"""The columns of a table, against the same values read one by one."""

import math
import random
from array import array

import pytest

from sadm.adm import columns
from sadm.adm.table import shapes
from sadm.adm.table._rows import Rows, not_finite, outside
from sadm.adm.time import Time


def rows_of(blocks):
    table = shapes.table_of("".join(blocks).encode(), shapes.FRAGMENT)
    return Rows(table, [range(len(table))])


@pytest.mark.parametrize("count", [0, 1, 7, 3000])
def test_cells_that_repeat_or_are_absent_keep_their_own_values(count):
    chance, texts = random.Random(count), []
    while len(texts) < count:
        text = chance.choice([None, "+1.5", "1.50", "1.5", f"{chance.randrange(900)}.25"])
        texts += [text] * chance.randint(1, 3)
    rows = rows_of(
        f'<audioBlockFormat rtime="{text}"><gain>{text}</gain></audioBlockFormat>'
        if text
        else "<audioBlockFormat/>"
        for text in texts
    )
    assert columns.texts(rows, "gain") == texts
    assert rows.distinct(lambda shape: columns.places(shape)["gain"]) == set(texts)
    assert list(columns.gains(rows)) == [float(text or 1) for text in texts]
    times = columns.times(rows, "rtime")
    assert times.ticks(100) == [text and Time.parse(text) * 100 for text in texts]
    assert all(times.shortest <= len(text) for text in texts if text)


def test_an_id_counts_in_either_case_but_for_its_prefix():
    ids = ["AB_0003100a_00000009", "AB_0003100A_0000000A", "ab_0003100a_00000001"]
    rows = rows_of(f'<audioBlockFormat audioBlockFormatID="{id}"/>' for id in ids)
    stems = [b"AB_0003100a_"] * 2
    assert rows.counters(lambda shape: columns.places(shape)["id"], stems, [2, 1]) == [9, None]


def test_numbers_out_of_range_are_found_and_nan_is_in_every_range():
    numbers = array("d", [-1, 1, 1.5, math.nan, -math.inf])
    assert (outside(numbers, -1, 1), not_finite(numbers)) == ([2, 4], [3, 4])
    with pytest.raises(TypeError):
        outside(array("b", [1]), 0, 1)
