"""Gains whose products leave the range of a float."""

import math

import pytest

import sadm
from tests.tools.conform.masters import Master, block, conform, downmix, tag

HUGE, LARGE, NONE = tag("gain", "1e308", gainUnit="dB"), tag("gain", "1e200"), tag("gain", 0)


@pytest.mark.parametrize("holder", ["block", "bed"])
@pytest.mark.parametrize(("inner", "outer"), [(HUGE, NONE), (NONE, HUGE)], ids=["inner", "outer"])
def test_silence_stays_silence_beside_a_gain_that_overflows(holder, inner, outer, tmp_path):
    m = Master()
    if holder == "block":
        parts = m.mover(block(0, 100, more=inner), more=outer), m.mover()
        m.play(m.object(parts=" ".join(parts)))
    else:
        m.play(m.object(parts=m.bed(more=inner), more=outer))
    adm, _ = conform(m, tmp_path, lossy=True)
    assert [float(gain.text) for gain in adm.iter("gain")] == [0]


@pytest.mark.parametrize(
    ("whole", "coefficient"),
    [(HUGE, {"gain": 0}), (NONE, {"gain": "1e308", "gainUnit": "dB"})],
    ids=["block", "coefficient"],
)
def test_a_silent_downmix_stays_silent_beside_a_gain_that_overflows(whole, coefficient, tmp_path):
    m = Master()
    m.play(m.bed())
    downmix(m, "AP_00010002", "AP_00010001", more=whole, **coefficient)
    adm, _ = conform(m, tmp_path, lossy=True)
    (kept,) = adm.iter("coefficient")
    assert float(kept.get("gain")) == (-math.inf if kept.get("gainUnit") == "dB" else 0)


def test_a_gain_with_no_square_is_refused_for_a_bed(tmp_path):
    m = Master()
    m.play(m.mover(more=LARGE), *(m.mover() for _ in range(18)))
    with pytest.raises(sadm.FormatError, match="AO_1001: its gain is over 300 dB"):
        conform(m, tmp_path, "emission-1", lossy=True, bed="0+5+0")
