"""Data bursts into the decoder, and text through the other kernels that have a vector version.

An input is four bytes of options, then 24-bit samples.
"""

import gzip
import io
import json
import random
from itertools import pairwise

import numpy as np

import sadm
from fuzz import jobs, mutation, samples
from sadm import _burst
from sadm.audio import AudioFormat
from sadm.support import _json, _search

CHANNELS = (1, 2, 3, 4, 8, 33)
TEXTS = (b"<a/>", b"<frame>%s</frame>" % (b"0123456789" * 20), b'<frame a="\\\t">\n\xc3\xa9' * 9)
SYNCS = (0x96F872, 0x6F8720, 0xF87200, 0xA54E1F, 0x54E1F0, 0x4E1F00)


def _words(data):
    """(samples, channels) of int32."""
    channels = CHANNELS[data[0] % len(CHANNELS)]
    count = (len(data) - 4) // (3 * channels) * channels
    wide = np.zeros((count, 4), np.uint8)
    wide[:, 1:] = np.frombuffer(data, np.uint8, 3 * count, 4).reshape(count, 3)
    return wide.view("<i4").reshape(-1, channels)


def _packed(words):
    return np.ascontiguousarray(words).view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()


def _form(words, number):
    """Samples and their `format`, in memory of their exact size, where ASan sees each end."""
    if number == 0:
        return np.frombuffer(_packed(words), np.uint8).copy(), AudioFormat(words.shape[1])
    if number == 1:
        return words.copy(order="F"), None
    if number == 2:
        return words[::-1, ::-1].copy()[::-1, ::-1], None
    if number in (3, 4):
        return (words / 2**31).astype("f4" if number == 3 else "f8"), None
    return ((words >> 16).astype("i2") if number == 5 else words.copy()), None


def _decode(pieces, data):
    decoder = sadm.Decoder(detail=bool(data[3] & 1), channel=1 if data[3] & 14 == 14 else None)
    events = [event for pcm, format in pieces for event in decoder.feed(pcm, format=format)]
    return events + decoder.close()


def cut_anywhere(data):
    """The events depend neither on the cuts nor on how the samples are held."""
    words, chance, form = _words(data), random.Random(data[2]), data[1] % 7
    if form == 5:
        words &= -0x10000
    if data[3] & 14 == 12 and data[2] < 64:  # so long that the search hands over the GIL
        at, silence = chance.randint(0, len(words)), (140_000 // words.shape[1], words.shape[1])
        words = np.concatenate([words[:at], np.zeros(silence, "i4"), words[at:]])
    cuts = [chance.randint(0, len(words)) for _ in range(data[2] % 8)]
    cuts += [min(cut + chance.randrange(8), len(words)) for cut in cuts]
    pieces = [_form(words[a:b], form) for a, b in pairwise([0, *sorted(cuts), len(words)])]
    assert _decode(pieces, data) == _decode([_form(words, 6)], data)


def as_recording(data):
    words = _words(data)
    raw = AudioFormat(words.shape[1])
    sadm.validate(io.BytesIO(_packed(words)), raw=raw, select="st2116")
    sadm.info(io.BytesIO(_packed(words)), raw=raw)


def there_and_back(data):
    xml = b"<a>%s</a>" % data[4:].replace(b"\0", b" ")
    encoder = sadm.Encoder(
        ("A1", "B2", "C2", "D4", "AX1", "DX2")[data[0] % 6],
        bits=16 if data[1] % 7 == 5 else (16, 20, 24, 24)[data[2] & 3],
        text_order="msb" if data[2] & 4 else "table5",
        offset=data[2] >> 3,
    )
    pcm, format = _form(np.ones((len(xml) // 2 + 99, encoder.tracks), "i4"), data[1] % 7)
    encoder.encode_into(xml, pcm, format=format)
    decoder = sadm.Decoder()
    assert [event.xml for event in decoder.feed(pcm, format=format) + decoder.close()] == [xml]


def text_kernels(data):
    text = data[4:]
    assert json.loads(_json.escape(b'"', text, b'"')) == text.decode(errors="surrogateescape")
    word = text[data[0] :][: data[1] % 40 + 2].ljust(2, b"a")
    assert _search.find(text, word) == text.find(word)
    if found := _json.unescape(text, 0):
        assert json.loads(b'"' + text[: found[1]]) == found[0].decode()


JOBS = [cut_anywhere] * 13 + [there_and_back, text_kernels, as_recording]


def _burst_words(chance, channels):
    """A payload in any mode, in slices far shorter than the encoder would make."""
    frame = samples.flows()[0][0]
    xml = chance.choice(TEXTS if chance.randrange(6) else [frame, frame + b" " * 4096])
    tracks, packed = min(channels, chance.choice([1, 2, 3, 4, 8])), chance.random() < 0.4
    held = gzip.compress(xml, mtime=0) if packed else xml
    step = 30 * tracks * chance.choice([1, 2, 99])
    sizes = tuple(min(step, len(held) - at) for at in range(0, len(held), step))
    bits, stream = chance.choice([16, 20, 24, 24]), chance.choice([0, 0, 1])
    writer = _burst.Writer(bits, tracks, stream, packed, chance.random() < 0.3)
    words = np.empty((3 * (len(held) + 16 * len(sizes)), tracks), "i4")
    end = writer.write(words, None, [(held, sizes)] * chance.choice([1, 1, 1, 3]), True, 4)
    words = words[: end + end % 2]
    paired = tracks == 1 and channels > 1 and not chance.randrange(4)  # ST 337 frame mode
    return words.reshape(-1, 2) if paired else words


def _stamp(words, chance):
    burst = _burst_words(chance, words.shape[1])
    row = chance.choice([len(words), chance.randint(0, len(words))])
    words = np.pad(words, ((0, max(0, row + len(burst) + 20 - len(words))), (0, 0)))
    column = chance.randint(0, words.shape[1] - burst.shape[1])
    words[row : row + len(burst), column : column + burst.shape[1]] = burst
    return words


def seeds():
    chance, made = random.Random(0), []
    for number in range(42):
        head = bytes([number % 6, number % 7, number, 16 * (number % 16) + 1])
        made.append(head + _packed(_stamp(_stamp(_words(head), chance), chance)))
    escaped = json.dumps(samples.flows()[0][0].decode()[:300]).encode()[1:]
    made.append(bytes([0, 0, 0, 16 * JOBS.index(text_kernels)]) + escaped)
    for path in sorted(samples.CORPUS.glob("pcm/*.wav")):
        with path.open("rb") as file:
            audio = sadm.wav.read(file).audio
            if audio.format.bits == 24 and audio.format.channels in CHANNELS:
                head = bytes([CHANNELS.index(audio.format.channels), 0, 3, 1])
                made.append(head + bytes(next(audio.blocks())[:24_000]))
    return made


def mutate(data, chance, scramble):
    data, action = data.ljust(4, b"\0"), chance.randrange(12)
    words = _words(data)
    if action == 0:
        return data[:1] + chance.randbytes(3) + data[4:]
    if action == 1 or JOBS[data[3] >> 4] in (there_and_back, text_kernels):
        return scramble(data)
    if action == 2 or not len(words):
        return data[:4] + _packed(_stamp(words, chance))
    syncs = np.argwhere(np.isin(words >> 8 & 0xFFFFFF, SYNCS[:3])).tolist()
    row, column = chance.choice([*syncs, [chance.randrange(len(words)), 0]])
    row = min(max(0, row + chance.randint(-2, 8)), len(words) - 1)
    span = chance.choice([1, 2, 5, 9, 70, 300])
    if action == 3:
        words = np.delete(words, slice(row, row + span), 0)
    elif action == 4:
        words = np.insert(words, [row] * span, 0, 0)
    elif action == 5:
        words[row : row + span, column] = 0
    elif action == 6:  # tracks out of step, or on other channels
        other = chance.randrange(words.shape[1])
        words[:, [other, column]] = words[:, [column, other]]
        words[:, column] = np.roll(words[:, column], chance.choice([0, 1, span]))
    elif action == 7:
        words.view("u4")[row, column] = chance.choice(SYNCS) << 8
    elif action == 8:
        at = 4 + 3 * (row * words.shape[1] + column)
        return data[:at] + mutation.field(data[at:], chance, scramble)
    else:
        words.view("u4")[row, column] ^= 1 << chance.randint(8, 31)
    return data[:4] + _packed(words)


def run(data):
    if len(data) >= 4:
        with jobs.refusable():
            JOBS[data[3] >> 4](data)
