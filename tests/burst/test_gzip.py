"""gzip in bursts: members that fill pairs of words, and payloads of several members."""

import gzip
import os
import subprocess
import sys
import zlib

import numpy as np
import pytest
from pymediainfo import MediaInfo

import sadm
from sadm.burst import CapacityError
from sadm.support import compression
from tests.burst import reference
from tests.burst.frames import frame, noisy
from tests.burst.support import decode, write_wav
from tests.support import corpus, missing

WORD_SIZES = pytest.mark.parametrize("bits", [16, 20, 24])


def data_words(pcm, bits):
    """The words after format_info, of each burst of the first track."""
    return [burst[7:] for _, burst in reference.bursts_in(reference.words_of(pcm, bits)[0], bits)]


@WORD_SIZES
def test_the_member_itself_fills_an_even_number_of_words(bits):
    for size in range(300, 330):
        chunks = [noisy(size), noisy(size + 7)]
        bursts = data_words(sadm.Encoder(bits=bits).encode(chunks, 1920), bits)
        for words, xml in zip(bursts, chunks, strict=True):
            assert len(words) % 2 == 0
            # What MediaInfo writes past its buffer, which must stay inside a multiple of 8 bytes.
            end = len(words) * bits // 8
            assert all(
                at % 8 for at in {16: (), 20: range(end, end + 5), 24: range(end - 3, end)}[bits]
            )
            member = bytes.fromhex("".join(f"{word:0{bits // 4}x}" for word in words))
            reader = zlib.decompressobj(31)
            assert (reader.decompress(member), reader.eof, reader.unused_data) == (xml, True, b"")


@WORD_SIZES
def test_a_frame_that_fits_only_in_an_odd_number_of_words_is_still_written(bits):
    parities = set()
    for size in range(300, 312):
        xml = noisy(size)
        least = min(len(compression.compress(xml, effort=e)) for e in compression.EFFORTS)
        words = -(-least * 8 // bits)
        pcm = sadm.Encoder(bits=bits).encode(xml, 11 + words)
        assert ([event.xml for event in decode(pcm)], len(data_words(pcm, bits)[0])) == (
            [xml],
            words,
        )
        assert len(data_words(sadm.Encoder(bits=bits).encode(xml, 12 + words), bits)[0]) % 2 == 0
        with pytest.raises(CapacityError):
            sadm.Encoder(bits=bits).encode(xml, 10 + words)
        parities.add(words % 2)
    assert parities == {0, 1}


def test_it_compresses_harder_before_it_leaves_an_odd_number():
    xml, words = next(
        (xml, words)
        for xml in (frame(index, 10_000) for index in range(20))
        if (words := -(-len(compression.compress(xml)) // 3)) % 2
    )
    assert len(data_words(sadm.Encoder().encode(xml, 11 + words), 24)[0]) % 2 == 0


_COUNT_PROGRAMMES = """
import json, sys
from pymediainfo import MediaInfo
for path in sys.argv[1:]:
    tracks = json.loads(MediaInfo.parse(path, output="JSON"))["media"]["track"]
    print(sum(int(track.get("extra", {}).get("NumberOfProgrammes", 0)) for track in tracks))
"""


@WORD_SIZES
def test_mediainfo_reads_frames_of_every_length(tmp_path, bits):
    if not MediaInfo.can_parse():
        missing("the MediaInfo library")
    xml, paths = corpus("xml/dolby-live-stereo.xml").read_bytes(), []
    for extra in range(0, 64, 2):
        comment = noisy(40 + extra)[7:-8]
        pcm = sadm.Encoder(bits=bits).encode(xml.replace(b"</frame>", comment + b"</frame>"), 1920)
        stereo = np.tile(np.hstack([0 * pcm, pcm]), (5, 1))
        paths.append(write_wav(tmp_path / f"{extra}.wav", stereo, 16 if bits == 16 else 24))
    # In a process of its own, which glibc's checks make abort where it might have gone on.
    checked = {**os.environ, "LD_PRELOAD": "libc_malloc_debug.so.0", "MALLOC_CHECK_": "3"}
    command = [sys.executable, "-c", _COUNT_PROGRAMMES, *paths]
    done = subprocess.run(command, capture_output=True, env=checked)
    assert (done.returncode, done.stdout.split()) == (0, [b"1"] * len(paths))


@WORD_SIZES
def test_a_payload_of_several_members_is_whole_after_frames_of_one(bits):
    texts, parts = [frame(index) for index in range(4)], []
    for text, cut in zip(texts, (None, 500, 990, 10), strict=True):
        pieces = [text] if cut is None else [text[:cut], text[cut:]]
        words = reference.pack_table6(b"".join(map(gzip.compress, pieces)), bits)
        parts.append(reference.samples(reference.tracks_for(words, bits, form=1), bits))
    assert [event.xml for event in decode(np.vstack(parts))] == texts
