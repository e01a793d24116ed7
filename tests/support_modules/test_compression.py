import gzip
import subprocess
import zlib

import pytest

import sadm
from sadm import limits
from sadm.support import compression
from tests.burst.frames import frame
from tests.support import shared, tool


@pytest.mark.parametrize("effort", compression.EFFORTS)
def test_zlib_reads_what_we_write(effort):
    assert zlib.decompress(compression.compress(frame(), effort=effort), 31) == frame()


@pytest.mark.parametrize("text", [b"", b"a", frame(), frame(size=65536), b" " * 1_000_000], ids=len)
@pytest.mark.parametrize("rest", [b"", b"\0\0", bytes(2000), b"junk", b"\x1f\x8b"], ids=len)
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


@pytest.mark.parametrize("gap", [b"", b"\0", bytes(300)], ids=len)
@pytest.mark.parametrize(
    "texts",
    [
        [frame()[:500], frame()[500:]],
        [frame(), frame()],
        [b"a", frame(size=65536)],
        [frame(size=65536), b"a"],
        [b"", frame(), b"", b"", frame(1), b""],
        [bytes([byte]) for byte in frame()],
    ],
    ids=len,
)
def test_all_members_are_read(texts, gap):
    data = b"".join(gzip.compress(text) + gap for text in texts)
    assert compression.decompress(data) == gzip.decompress(data) == b"".join(texts)


def test_a_member_that_is_stored_inside_another_is_only_data():
    text = frame() + gzip.compress(frame())
    assert compression.decompress(gzip.compress(text, 0)) == text


def test_a_later_member_that_is_damaged_is_not_passed_over():
    member = gzip.compress(frame())
    for later, cause in [(member[:-9], "cut short"), (member[:-8] + bytes(8), "data check")]:
        with pytest.raises(sadm.FormatError, match=cause):
            compression.decompress(member + later)


def test_limits_count_all_members_together():
    member = gzip.compress(frame(size=1000))
    with limits.changed(frame_bytes=2000):
        assert len(compression.decompress(member * 2)) == 2000
        with pytest.raises(sadm.LimitError, match="frame_bytes"):
            compression.decompress(member * 2 + gzip.compress(b"x"))
    with limits.changed(inflated_bytes=2_000_000), pytest.raises(sadm.LimitError, match="inflated"):
        compression.decompress(gzip.compress(bytes(1_000_000)) * 20)


def test_a_bxml_chunk_of_two_members_is_whole():
    with sadm.open(shared("cases/files/two-gzip-members.wav")) as source:
        assert [len(payload.xml) for payload in source.payloads()] == [1758]


def test_a_filled_member_is_read_by_zlib_and_gzip():
    texts = [frame(index) for index in range(16)]
    members = [compression.compress(text, fill=[added]) for added, text in enumerate(texts)]
    for added, (text, member) in enumerate(zip(texts, members, strict=True)):
        reader, plain = zlib.decompressobj(31), compression.compress(text)
        assert (reader.decompress(member), reader.eof, reader.unused_data) == (text, True, b"")
        assert (len(member) - len(plain), compression.refilled(member, [0])) == (added, plain)
    done = subprocess.run([tool("gzip"), "-d"], input=b"".join(members), capture_output=True)
    assert (done.returncode, done.stderr, done.stdout) == (0, b"", b"".join(texts))


def test_a_member_is_filled_where_the_library_gives_bytes(monkeypatch):
    wanted, real = compression.compress(frame(0), fill=[3]), compression.deflate.gzip_compress
    monkeypatch.setattr(compression.deflate, "gzip_compress", lambda *given: bytes(real(*given)))
    assert compression.compress(frame(0), fill=[3]) == wanted
