"""Bytes that no chunk accounts for."""

import io

import pytest
from hypothesis import assume, given, strategies as st

import sadm
from sadm import wav
from sadm.wav.gaps import KNOWN_ID
from tests.support import riff_chunks, shared
from tests.wav.test_reader import AUDIO, FMT, chunk, pipe_of, read, riff, samples_of

CHUNKS = [
    chunk(b"JUNK", bytes(28)),
    chunk(b"fmt ", FMT),
    chunk(b"data", AUDIO),
    chunk(b"axml", b"<metadata/>"),
    chunk(b"chna", bytes(4)),
]
HELD = [("axml", b"<metadata/>"), ("chna", bytes(4))]


def with_gap(at, gap):
    return riff(*CHUNKS[:at], gap, *CHUNKS[at:])


@pytest.mark.parametrize("opener", [io.BytesIO, pipe_of])
@pytest.mark.parametrize("size", [1, 2, 7, 8, 9, 65535])
@pytest.mark.parametrize("at", range(len(CHUNKS) + 1))
def test_zeros_anywhere_are_skipped_and_counted(opener, size, at):
    with opener(with_gap(at, bytes(size))) as stored:
        file = wav.read(stored)
        assert samples_of(file) == AUDIO
        file.read_rest()
    assert (file.chunks, file.faults) == (HELD, [])
    [skipped] = file.skipped
    assert f" {size:,} zero byte" in skipped.message
    assert (skipped.offset, file.quirks) == (12 + len(b"".join(CHUNKS[:at])), [skipped])


@given(st.integers(0, len(CHUNKS)), st.binary(min_size=1, max_size=7).filter(any))
def test_stray_bytes_anywhere_are_damage_and_cost_no_chunk(at, gap):
    assume(not KNOWN_ID.match(b"".join([gap, *CHUNKS[at:]])))
    file = read(with_gap(at, gap))
    assert (samples_of(file), file.chunks) == (AUDIO, HELD)
    assert [f" {len(gap)} stray byte" in fault.message for fault in file.faults] == [True]


@pytest.mark.parametrize("gap", [b"chna", b"JUNK", b"axml\0\0\0"])
def test_a_stray_known_id_is_a_chunk_that_is_cut_short(gap):
    with pytest.raises(sadm.FormatError, match=r"no fmt chunk .*\[wav-cut-short\]"):
        read(with_gap(0, gap))
    file = read(with_gap(3, gap))
    assert (samples_of(file), [fault.code for fault in file.faults]) == (AUDIO, ["wav-cut-short"])


@pytest.mark.parametrize(
    "gap", [b"x", b"abcd", b"\n</metadata>\n", bytes(8) + b"\1", b"\xff" * 65534], ids=len
)
def test_stray_bytes_that_look_like_a_header(gap):
    file = read(with_gap(4, gap) + chunk(b"long", bytes(1 << 17)))
    assert file.chunks[:2] == HELD
    assert [fault.code for fault in file.faults] == ["wav-gap"]


def test_an_unknown_chunk_is_found_after_zeros():
    assert read(with_gap(5, bytes(6) + chunk(b"mine", b"ab"))).chunk("mine") == b"ab"


def test_what_follows_trailing_zeros_is_damage():
    assert [f.code for f in read(with_gap(5, bytes(8) + b"\1")).faults] == ["wav-trailing"]


def test_part_of_a_sample_is_reported_beside_other_quirks():
    file = read(riff(CHUNKS[1], bytes(2), chunk(b"data", AUDIO + b"ab")))
    assert [skipped.code for skipped in file.skipped] == ["wav-gap", "wav-size"]


@pytest.mark.parametrize("name", ["chna", "dbmd", "fmt"])
def test_the_cases_convert_whole_and_validate_reports_them(cli, tmp_path, name):
    case = shared(f"cases/files/zeros-before-{name}.wav")
    result = cli("convert", case, tmp_path / "out.wav")
    assert (result.status, "zero bytes before" in result.err) == (0, True)
    chunks = riff_chunks(tmp_path / "out.wav")
    assert name.ljust(4) in chunks
    assert all(chunks[id] in case.read_bytes() for id in chunks.keys() - {"JUNK"})
    assert any("zero bytes" in finding.message for finding in sadm.validate(case).findings)
    if name == "chna":
        assert (1, "ATU_00000001") in [row[:2] for row in wav.chna.parse(chunks["chna"])]
