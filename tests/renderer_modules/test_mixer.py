"""The kernels, each version held to the same sums in numpy."""

import numpy as np
import pytest

from sadm.audio import AudioFormat, BytesAudio, pcm
from sadm.renderer import _mixer
from sadm.renderer.output import Packed
from tests.burst.support import kernels  # noqa: F401

pytestmark = pytest.mark.usefixtures("kernels")


def expected(samples, sends, start, outputs):
    total, times = np.zeros((outputs, len(samples))), np.arange(len(samples)) + start
    for track, output, first, last, gain, slope in sends:
        gains = (gain + slope * (times - first)) * ((first <= times) & (times < last))
        total[int(output)] += samples[:, int(track)] * gains
    return total


def random_case(channels, rows, seed):
    pick = np.random.default_rng(seed)
    samples = pick.uniform(-1, 1, (rows, channels))
    samples[: rows // 2, ::2] = 0
    samples[:, 1::3] = 0
    samples[-1, 1::3] = 0.5  # one sample is not silence
    first = pick.integers(0, rows + 50, 60)
    columns = pick.integers(0, channels, 60), pick.integers(0, 3, 60), first
    rest = first + pick.integers(0, rows + 1, 60), pick.normal(0, 1, 60), pick.normal(0, 1e-3, 60)
    return samples, np.column_stack([*columns, *rest])


@pytest.mark.parametrize("bits", [16, 24, 32, -32, -64])
@pytest.mark.parametrize(("channels", "rows"), [(1, 9), (3, 700), (11, 257), (40, 515)])
def test_sends_are_summed(bits, channels, rows):
    samples, sends = random_case(channels, rows, channels)
    floats = BytesAudio(AudioFormat(channels, bits=64, is_float=True), samples.tobytes())
    audio = pcm.reformat(floats, abs(bits), is_float=bits < 0)
    (data,) = map(bytes, audio.blocks())
    outputs = np.ones((3, rows + 5), np.float32)
    assert _mixer.add(data, audio.format, sends, 20, outputs, 5) == 0
    wanted = expected(pcm.to_floats(memoryview(data), audio.format), sends, 20, 3)
    np.testing.assert_allclose(outputs[:, 5:] - 1, wanted, atol=1e-5)
    assert (outputs[:, :5] == 1).all()


@pytest.mark.parametrize(
    "view", [np.asfortranarray, lambda a: a[::-1], lambda a: a[:, ::-1], lambda a: a[::2, :12]]
)
def test_arrays_are_read_in_any_layout(view):
    samples = view((random_case(13, 600, 1)[0] * 2**15).astype(np.int16))
    sends, outputs = random_case(12, 300, 2)[1], np.zeros((3, len(samples)), np.float32)
    _mixer.add(samples, None, sends, 0, outputs, 0)
    np.testing.assert_allclose(outputs, expected(samples / 2**15, sends, 0, 3), atol=1e-5)


def test_what_is_no_number_is_counted_and_silent():
    samples, outputs = np.array([[np.nan], [0.5], [np.inf], [1e300]]), np.zeros((1, 4), np.float32)
    assert _mixer.add(samples, None, np.array([[0, 0, 0, 4, 1.0, 0]]), 0, outputs, 0) == 3
    assert outputs.tolist() == [[0, 0.5, 0, 0]]


@pytest.mark.parametrize(("send", "at"), [([2, 0], 0), ([-1, 0], 0), ([0, 1], 0), ([0, 0], 1)])
def test_nothing_outside_the_buffers_is_touched(send, at):
    sends, outputs = np.array([[*send, 0, 4, 1.0, 0]]), np.zeros((1, 4), np.float32)
    with pytest.raises(ValueError, match="send"):
        _mixer.add(np.ones((4, 2)), None, sends, 0, outputs, at)
    assert not outputs.any()


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_packing_rounds_clips_and_counts(bits):
    step = 2.0 ** (1 - bits)
    samples = np.array([[0, 0.4 * step, -0.6 * step, -1, 1], [0.25, -0.5, 2, -3, 0]], np.float32)
    audio = Packed(lambda: [samples], AudioFormat(2, bits=bits), 5)
    for _ in range(2):  # a second pass counts afresh
        found = pcm.to_floats(next(audio.blocks()), audio.format).T
        assert found.tolist() == [[0, 0, -step, -1, 1 - step], [0.25, -0.5, 1 - step, -1, 0]]
        assert (audio.peaks.tolist(), audio.clipped.tolist()) == ([1, 3], [0, 2])
