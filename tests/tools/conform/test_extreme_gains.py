"""Gains whose products leave the range of a float."""

import pytest

import sadm
from tests.tools.conform.masters import Master, block, conform, tag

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


def test_a_gain_with_no_square_is_refused_for_a_bed(tmp_path):
    m = Master()
    m.play(m.mover(more=LARGE), *(m.mover() for _ in range(18)))
    with pytest.raises(sadm.FormatError, match="AO_1001: its gain is over 300 dB"):
        conform(m, tmp_path, "emission-1", lossy=True, bed="0+5+0")
