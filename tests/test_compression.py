import gzip
import zlib

import pytest

import sadm
from sadm import compression, limits
from tests.burst.frames import frame


@pytest.mark.parametrize("effort", compression.EFFORTS)
def test_zlib_reads_what_we_write(effort):
    assert zlib.decompress(compression.compress(frame(), effort=effort), 31) == frame()


@pytest.mark.parametrize("text", [b"", b"a", frame(), frame(size=65536), b" " * 1_000_000], ids=len)
@pytest.mark.parametrize("rest", [b"", b"\0\0", bytes(2000), b"junk", gzip.compress(b"x")], ids=len)
def test_what_follows_a_member_is_ignored(text, rest):
    assert compression.decompress(memoryview(gzip.compress(text) + rest)) == text


def test_damage_is_named():
    member = gzip.compress(frame())
    for data, cause in [
        (member[:-3], "cut short"),
        (b"", "cut short"),
        (member[:-8] + b"\1\2\3\4" + member[-4:], "data check"),
        (member[:-4] + b"\1\2\0\0", "length check"),
        (frame(), "header"),
    ]:
        with pytest.raises(sadm.FormatError, match=cause):
            compression.decompress(data)


def test_the_limit_is_exact():
    with limits.changed(frame_bytes=1000):
        assert compression.decompress(gzip.compress(frame(size=1000))) == frame(size=1000)
        with pytest.raises(sadm.LimitError, match="frame_bytes"):
            compression.decompress(gzip.compress(frame(size=1001)))
