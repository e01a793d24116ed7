import gzip

import pytest

import sadm
from sadm.support import metadata_value
from tests.support import corpus


def test_text_is_packed_as_photons_file_has_it():
    data = corpus("mxf/st2127-imf.mxf").read_bytes()
    at = data.index(b"<?xml")
    stored = data[at - 6 : at + 20558]
    assert metadata_value.pack(stored[6:], compressed=False) == stored
    assert metadata_value.unpack(stored) == [(stored[6:], 0, False, 20558)]


def test_a_long_value_takes_a_longer_length():
    value = metadata_value.pack(b"x" * 70000, compressed=False)
    assert value[:7] == b"\x12\x83" + (70002).to_bytes(3, "big") + b"\0\0"


def test_other_payloads_and_padding_are_passed_over():
    packed = gzip.compress(b"<a/>")
    value = b"\x11\x01x\x81\x12\x02yz" + bytes([0x12, len(packed) + 2, 0, 1]) + packed + bytes(3)
    assert [found.xml for found in metadata_value.unpack(value)] == [b"<a/>"]


@pytest.mark.parametrize(
    "value",
    [
        "12",
        "92",
        "1280",
        "1284ffffffff0000",
        "128200",
        "120100",
        "12030002ff",
        "120400011f8b",
        "120400001f8b",
    ],
)
def test_a_value_that_lies_is_refused(value):
    with pytest.raises(sadm.FormatError):
        metadata_value.unpack(bytes.fromhex(value))


def test_many_payloads_share_one_limit():
    with sadm.limits.changed(frame_bytes=1500), pytest.raises(sadm.LimitError):
        metadata_value.unpack(metadata_value.pack(b"x" * 1000) * 2)
