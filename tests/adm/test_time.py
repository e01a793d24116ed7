import copy
import datetime
import decimal
import pickle
from fractions import Fraction as F

import pytest
from hypothesis import given, strategies as st

import sadm
from sadm.adm import Block, Programme, Time, format_time, ids
from sadm.adm.values import format_number


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("01:34:16.25000", F(22625, 4)),
        ("01:34:16.12000S48000", F(22625, 4)),
        ("09:59:59.47999S48000", 36000 - F(1, 48000)),
        ("00:00:00.000000001", F(1, 10**9)),
        ("00:00:00.0", 0),
        ("100:00:00.00000", 360000),
        ("500000S48000", F(125, 12)),
        ("0S48000", 0),
        ("00.25000", F(1, 4)),
        ("01.24000S48000", F(3, 2)),
        ("-00:00:01.50000", F(-3, 2)),
        ("00:00:01,50", F(3, 2)),
        ("2019-01-31T10:00:00.50000Z", F(72001, 2)),
    ],
)
def test_a_time_is_exact_and_keeps_its_spelling(text, seconds):
    time = Time.parse(f" {text}\n")
    assert (time, str(time), f"{time}") == (seconds, text, text)
    assert str(pickle.loads(pickle.dumps(time))) == str(copy.deepcopy(time)) == text
    assert Block(rtime=time).to_bytes() == f'<audioBlockFormat rtime="{text}"/>'.encode()


def test_a_dated_time_knows_its_day():
    assert Time.parse("2019-01-31T10:00:00.50000Z").date == datetime.date(2019, 1, 31)
    assert Time.parse("10:00:00.50000").date is None


@pytest.mark.parametrize(
    "text", ["", "soon", "1:2", "1S0", "00:00:00:00", "٣.٥", "9" * 5000, "2019-13-01T00:00:00.0Z"]
)
def test_what_is_no_time(text):
    with pytest.raises(sadm.FormatError, match="is not a time"):
        Time.parse(text)


@pytest.mark.parametrize(
    ("seconds", "rate", "text"),
    [
        (0, None, "00:00:00.00000"),
        (F(3661, 1) + F(1, 10**7), None, "01:01:01.0000001"),
        (F(1601, 48000), None, "00:00:00.01601S48000"),
        (F(1, 44100), 44100, "00:00:00.00001S44100"),
        (F(1001, 30000), 48000, "00:00:00.008008S240000"),
        (F(-1, 3), None, "-00:00:00.16000S48000"),
        (F(1, 3 * 10**9 + 1) + 1, None, "00:00:01.00000"),
    ],
)
def test_spelling(seconds, rate, text):
    assert format_time(seconds, sample_rate=rate) == text


@given(st.fractions(-(10**5), 10**5, max_denominator=10**8))
def test_spelling_is_exact(seconds):
    assert Time.parse(format_time(seconds)) == seconds


def test_a_float_is_the_decimal_that_it_prints_as():
    assert str(Block(rtime=0.1).rtime) == "00:00:00.10000"


def test_interpolation_length_is_written_in_plain_seconds():
    assert b'interpolationLength="0.00500">1<' in Block(interpolation_length=F(1, 200)).to_bytes()
    assert Block(interpolation_length="240S48000").interpolation_length == F(1, 200)


def test_a_programme_may_have_a_timecode():
    programme = Programme(start="10:00:00:05")
    assert (programme.start, str(programme.start)) == (36000 + F(1, 5), "10:00:00:05")
    assert str(Block(rtime=programme.start).rtime) == "10:00:00.20000"


@pytest.mark.parametrize(
    ("number", "text"), [(1e-7, "0.0000001"), (-0.0, "0.0"), (30, "30.0"), (-1e999, "-inf")]
)
def test_numbers_are_written_without_exponents(number, text):
    assert format_number(number) == text


def test_ids():
    assert ids.parse(" AB_0003100A_0000001f ") == ("AB", 3, 0x100A, 31)
    assert str(ids.Id("AT", 1, 0x1C, 1)) == "AT_0001001c_01"
    assert ids.parse("AP_00010fff").is_common and not ids.parse("AP_00011000").is_common
    assert [ids.parse(text) for text in ("AO_101", "ao_1001", "AO_1001_01", "")] == [None] * 4
    with pytest.raises(sadm.UsageError, match="no AO_ IDs left"):
        str(ids.Id("AO", 0, 0x10000))


def test_the_callers_decimal_context_rounds_nothing():
    with decimal.localcontext(decimal.Context(prec=3)):
        assert b'"0.123456"' in Block(interpolation_length=0.123456).to_bytes()
        assert format_number(1.23456e-7) == "0.000000123456"
