"""Captures in gzip."""

import gzip
import io
import subprocess

import pytest

import sadm
from tests.rtp.support import ITEMS, pcap, read
from tests.support import corpus, tool


def test_a_capture_in_gzip_is_read(tmp_path):
    subprocess.run([tool("editcap"), "-F", "pcapng", corpus(ITEMS), tmp_path / "a"], check=True)
    expected = read(corpus(ITEMS))
    for data in (corpus(ITEMS).read_bytes(), (tmp_path / "a").read_bytes()):
        members = gzip.compress(data[:5000]) + gzip.compress(data[5000:]) + bytes(40000)
        assert read(io.BytesIO(gzip.compress(data))) == read(io.BytesIO(members)) == expected


def test_damaged_gzip_gives_what_came_before():
    packed = gzip.compress(corpus(ITEMS).read_bytes())
    payloads, faults = read(io.BytesIO(packed[: len(packed) * 3 // 4]))
    assert faults == ["capture-cut"] and 0 < len(payloads) < 149
    payloads, faults = read(io.BytesIO(packed[:-8] + bytes(8)))
    assert (len(payloads), faults) == (149, ["capture-record"])


def test_gzip_cannot_fill_the_disk():
    packed = gzip.compress(pcap([]) + bytes(8 << 20))
    with sadm.limits.changed(inflated_bytes=1000), pytest.raises(sadm.LimitError):
        sadm.open(io.BytesIO(packed))
