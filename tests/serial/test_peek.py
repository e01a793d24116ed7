import subprocess
import sys
from fractions import Fraction

import pytest
from hypothesis import given, strategies as st

from sadm.adm.time import Time
from sadm.serial._text import TICKS, element, seconds, spell, ticks, tidy
from sadm.serial.peek import Peek, peek
from tests.support import corpus


def test_a_real_frame():
    assert peek(corpus("xml/dolby-live-stereo.xml").read_bytes()) == Peek(
        *("FF_00000000001", "full", 0, Fraction(1, 25), "local", None, 1),
        *("d0019851-dbaf-45d3-acf9-b92eff0bd433", None),
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_however_the_text_is_written(encoding):
    text = """<s:frame xmlns:s="a>b"><!-- <frameFormat start="9S1"/> --><s:frameHeader>
        <s:frameFormat name=" start='1S1' " start = ' 3S48000 ' type="Divided"
        frameFormatID="FF_0000001A_0b" numMetadataChunks="12"/></s:frameHeader></s:frame>"""
    assert peek(text.encode(encoding)) == Peek(
        "FF_0000001A_0b", "divided", Fraction(1, 16000), None, "total", 11, 26, None, 12
    )


def test_the_header_need_not_come_first():
    text = b"<frame>" + b"<a/>" * 50 + b'<frameFormat duration="00.50000"/></frame>'
    assert peek(text).duration == Fraction(1, 2)


@pytest.mark.parametrize("text", [b"", b"<", b"<frameFormat", b"<a>frameFormat</a>"])
def test_what_is_not_a_frame(text):
    assert peek(text) is None


def test_a_doctype_is_passed_over_and_a_tag_with_no_end_is_the_last():
    assert peek(b'<!DOCTYPE a [<!ELEMENT b ANY>]><frameFormat type="full"/>').type == "full"
    assert peek(b"<a " * 200_000 + b"frameFormat") is None


def test_it_loads_no_parser():
    code = "import sys, sadm.serial.peek; sys.exit('lxml' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("00:00:00.25000", Fraction(1, 4)),
        ("09:59:59.47999S48000", 36000 - Fraction(1, 48000)),
        ("500000S48000", Fraction(125, 12)),
        ("00.25000", Fraction(1, 4)),
        ("00.12000S48000", Fraction(1, 4)),
        ("-00:00:01.000000001", -1 - Fraction(1, 10**9)),
        ("2019-01-31T10:00:00.50000Z", Fraction(72001, 2)),
        ("00:00:01,50000", Fraction(3, 2)),
        ("00:00:01.50000Z", Fraction(3, 2)),
        ("00:00:01.50000000000000000000", Fraction(3, 2)),
    ],
)
def test_every_form_of_time(text, value):
    assert Fraction(*seconds(text.encode())) == value == Time.parse(text)


@pytest.mark.parametrize(
    "text", [b"", b"1S0", b"1S", b"00:01", b"1e3", b"0:0:0:0", b"9" * 30, b"1\0"]
)
def test_what_is_not_a_time(text):
    assert seconds(text) is None


@given(st.integers(-(10**10), 10**11), st.sampled_from([44100, 48000, 96000, 192000]))
def test_samples_are_spelt_exactly(samples, rate):
    text = spell(samples * TICKS // rate, rate)
    assert Time.parse(text.decode()) == Fraction(samples, rate)
    assert ticks(text) * rate == samples * TICKS


@given(st.integers(0, 10**9))
def test_a_pulled_down_rate_too(samples):
    assert Time.parse(spell(samples * TICKS // 47952, 47952).decode()) == Fraction(samples, 47952)


@given(
    st.lists(
        st.sampled_from([*b"< > </ /> <a a <!-- --> <![CDATA[ ]]> <? ?> = ' \" :".split(), b" "])
    )
)
def test_any_text_can_be_sliced(parts):
    text = b"".join(parts)
    assert tidy(text).replace(b" ", b"") == text.replace(b" ", b"")
    if root := element(text):
        assert all(child.whole() in root.content() for child in root.children())
        assert all(part in text for part in root.attributes().split())


def test_tidying_keeps_text():
    text = b'<a>\n <b c="> <"> </b>\n <!-- > < -->\n <d> e </d>\n</a>'
    assert tidy(text) == b'<a><b c="> <"> </b><!-- > < --><d> e </d></a>'
