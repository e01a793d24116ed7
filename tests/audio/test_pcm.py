import numpy as np
import pytest
from hypothesis import given, strategies as st

from sadm import audio as audio_module
from sadm.audio import AudioFormat, BytesAudio, _pcm, pcm


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(audio_module, "BLOCK_BYTES", 200)


def noise(samples, channels, width):
    grid = np.random.default_rng(samples).integers(0, 256, (samples, channels, width), np.uint8)
    return grid, BytesAudio(AudioFormat(channels, bits=8 * width), grid.tobytes())


def joined(audio):
    data = b"".join(map(bytes, audio.blocks()))
    assert len(data) == audio.samples * audio.format.stride
    return data


@given(st.lists(st.none() | st.integers(0, 11), min_size=1, max_size=14), st.integers(2, 4))
def test_select_is_indexing(channels, width):
    grid, audio = noise(37, 12, width)
    padded = np.concatenate([grid, np.zeros_like(grid[:, :1])], axis=1)
    expected = padded[:, [12 if channel is None else channel for channel in channels]]
    assert joined(pcm.select(audio, channels)) == expected.tobytes()


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 12)), min_size=2, max_size=4))
def test_merge_puts_channels_side_by_side_and_pads(shapes):
    grids, parts = zip(*(noise(*shape, 3) for shape in shapes), strict=True)
    longest = max(map(len, grids))
    padded = [np.pad(grid, ((0, longest - len(grid)), (0, 0), (0, 0))) for grid in grids]
    assert joined(pcm.merge(parts)) == np.concatenate(padded, axis=1).tobytes()


@given(st.integers(0, 90), st.integers(0, 90))
def test_resize_cuts_and_pads(start, samples):
    grid, audio = noise(50, 3, 3)
    expected = grid[start : start + samples].tobytes().ljust(9 * samples, b"\0")
    assert joined(pcm.resize(audio, samples, start)) == expected


def test_a_mask_survives_only_while_its_channels_stay():
    audio = BytesAudio(AudioFormat(3, channel_mask=3), b"")
    assert pcm.select(audio, [0, 1]).format.channel_mask == 3
    assert pcm.select(audio, [1, 0]).format.channel_mask is None


def test_widening_is_exact_and_narrowing_rounds_and_clips():
    narrow = BytesAudio(AudioFormat(1, bits=16), bytes.fromhex("3412 0080"))
    assert joined(pcm.reformat(narrow, 24)) == bytes.fromhex("003412 000080")
    floats = np.array([0.5, -1, 2, np.nan, 3 / 2**16], "<f4").tobytes()
    rounded = pcm.reformat(BytesAudio(AudioFormat(1, bits=32, is_float=True), floats), 16)
    assert np.frombuffer(joined(rounded), "<i2").tolist() == [16384, -32768, 32767, 0, 2]


@pytest.mark.parametrize(
    "shape", [(4, 2, 4, 0, 3), (4, 0, 4, -1, 1), (8, 0, 2, 0, 1), (4, 0, 0, 0, 1)]
)
def test_the_kernel_refuses_to_leave_its_buffers(shape):
    with pytest.raises(ValueError, match="row"):
        _pcm.copy_columns(bytearray(8), *shape[:2], bytes(8), *shape[2:])


def test_eight_bit_audio_is_unsigned():
    audio = BytesAudio(AudioFormat(1, bits=16), bytes.fromhex("0080 0000 ff7f"))
    assert b"".join(pcm.reformat(audio, 8).blocks()) == bytes([0, 128, 255])
