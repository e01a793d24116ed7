"""The JSON loops, held to the `json` module."""

import json

import pytest
from hypothesis import given, settings, strategies as st

from sadm.support._json import escape, unescape
from tests.burst.frames import frame
from tests.burst.support import kernels  # noqa: F401

pytestmark = pytest.mark.usefixtures("kernels")

PLAIN = [b"a", b"t", b"n", b"/", b'"', b"\n", b"\r", b"\t", b"\\", b"<position>0.5</position> " * 2]
OTHER = [b"\0", b"\x1b", b"\x7f", b"\xff", "é".encode(), "😀".encode()]


def joined(pieces):
    return st.lists(st.sampled_from(pieces), max_size=60).map(b"".join)


@settings(max_examples=150)
@given(joined(PLAIN) | joined(PLAIN * 5 + OTHER))
def test_escaping_is_that_of_the_json_module(text):
    expected = json.dumps(text.decode(errors="surrogateescape")).encode()
    assert escape(b'"', text, b'"') == expected


@settings(max_examples=150)
@given(joined(PLAIN))
def test_plain_ascii_is_unescaped(text):
    line = b"{" + json.dumps(text.decode()).encode() + b', "more": "' + b"x" * 40
    assert unescape(line, 2) == (text, line.rindex(b', "more"'))


@settings(max_examples=150)
@given(joined(PLAIN[:4] * 4 + PLAIN[-2:] * 6 + [b'\\"', b"\\n", b"\\u00e9", b"\n", b"\xff"]))
def test_anything_else_is_right_or_left_to_the_json_module(line):
    if found := unescape(line, 0):
        assert json.loads(b'"' + line[: found[1]]).encode() == found[0]


def test_a_string_with_no_end_is_left_to_the_json_module():
    line = json.dumps(frame().decode()).encode()
    assert unescape(line, 1) == (frame(), len(line))
    assert not any(unescape(line[:end], 1) for end in range(1, len(line)))
