"""What the codec's tests share."""

import platform

import numpy as np
import pytest

import sadm
from sadm import _burst, wav
from sadm.audio import AudioFormat, BytesAudio


@pytest.fixture(
    params=["portable", "neon" if platform.machine().lower() in ("aarch64", "arm64") else "avx2"]
)
def kernels(request):
    """Runs a test with each version of the kernels."""
    try:
        chosen = _burst.use_kernels(request.param)
        if (request.param, chosen) == ("avx2", "portable"):
            pytest.skip("this processor has no AVX2")
        assert chosen == request.param
        yield
    finally:
        _burst.use_kernels()


def decode(pcm, step=None, **options):
    decoder, step = sadm.Decoder(**options), step or len(pcm) or 1
    events = [e for at in range(0, len(pcm), step) for e in decoder.feed(pcm[at : at + step])]
    return events + decoder.close()


def outcome(pcm):
    """The XML of each payload and the code of each fault, which must not depend on the cuts."""
    events = decode(pcm, detail=True)
    for step in (1, 7, 1000) if len(pcm) < 20_000 else (997,):
        assert decode(pcm, step, detail=True) == events
    return [event.xml if isinstance(event, sadm.Payload) else event.code for event in events]


def noise(samples, channels, seed=0):
    words = np.random.default_rng(seed).integers(-(2**23), 2**23, (samples, channels), np.int32)
    return words << 8


def packed(pcm, bits=24):
    """An int32 array as the bytes of a WAV file's samples."""
    return np.ascontiguousarray(pcm).view(np.uint8).reshape(-1, 4)[:, 4 - bits // 8 :].tobytes()


def audio_of(pcm, bits=24, rate=48000):
    return BytesAudio(AudioFormat(pcm.shape[1], rate, bits), packed(pcm, bits))


def write_wav(path, pcm, bits=24, chunks=(), rate=48000):
    with open(path, "wb") as file:
        wav.write(file, audio_of(pcm, bits, rate), chunks)
    return path
