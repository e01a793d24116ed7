"""Times, timecodes, frame rates, IDs and addresses. The readers of times must agree."""

import math
import pickle
from fractions import Fraction
from xml.sax.saxutils import quoteattr

import sadm
from fuzz import jobs, mutation
from sadm.adm import ids
from sadm.adm.time import Time, format_time
from sadm.audio import frame_rates
from sadm.audio.timecode import Timecode
from sadm.rtp.packet import Endpoint
from sadm.rules.engine import times
from sadm.serial import _text
from sadm.tools.edit import times as typed

BLOCK = (
    '<audioFormatExtended><audioChannelFormat audioChannelFormatID="AC_00031001" '
    'typeDefinition="Objects"><audioBlockFormat rtime={0} duration={0}><gain>{1}</gain>'
    "</audioBlockFormat></audioChannelFormat></audioFormatExtended>"
)


def seeds():
    more = ["01.50000", "72000S48000", "30000/1001", "29.97", "[::1]:5004", "AVS_1001_0001"]
    more += ["10:00:00:24", "01:11:00;02", "1:30.5"]
    return [word.encode() for word in mutation.ODD + more if len(word) < 100]


def mutate(data, chance, scramble):
    at = chance.randint(0, len(data))
    piece = chance.choice(["0", "9", "9" * 9, "0" * 9, ":", ".", "S", "-", "e", " ", "_"]).encode()
    return (scramble(data) if chance.randrange(3) else data[:at] + piece + data[at:])[:128]


def _check_time(text, others):
    time = Time.parse(text)
    # The compiled reader stops at 18 decimals.
    assert all(abs(other - time) * 10**18 < 1 for other in others), (text, others)
    assert pickle.loads(pickle.dumps(time)) == time
    assert abs(Time.parse(format_time(time)) - time) <= Fraction(1, 10**9)


def _check_block(text):
    xml = BLOCK.format(quoteattr(text), quoteattr(text)[1:-1])
    blocks = sadm.Document.parse(xml.encode()).channel_formats[0].blocks
    start = blocks.arrays().start[0]
    assert math.isclose(start, blocks[0].rtime, rel_tol=1e-9, abs_tol=1e-9), (text, start)


def run(data):
    text = data.decode(errors="replace")
    ratio, by_rules = _text.seconds(data), times.seconds(text)
    others = [one for one in (ratio and Fraction(*ratio), by_rules) if one is not None]
    times.rounding(text, "1S48000")
    with jobs.refusable():
        if (ticks := _text.ticks(data)) is not None:
            spelt = _text.spell(ticks, 48000)
            error = abs(Time.parse(spelt.decode()) - Fraction(ticks, _text.TICKS))
            assert error <= Fraction(1, 10**9 if b":" in spelt else 96000)
    with jobs.refusable():
        _check_time(text, others)
    with jobs.refusable():
        _check_block(text)
    with jobs.refusable():
        frame_rates.rate_of(1 / frame_rates.frame_rate(text), 48000)
    with jobs.refusable():
        assert Endpoint.parse(str(Endpoint.parse(text))) == Endpoint.parse(text)
    for rate in Fraction(25), Fraction(30000, 1001):
        with jobs.refusable():
            code = Timecode.parse(text, rate)
            assert Timecode.parse(str(code), rate) == code
    with jobs.refusable():
        typed.seconds(text, "--start")
    if id := ids.parse(text):
        assert ids.key(str(id)) == ids.key(text)
