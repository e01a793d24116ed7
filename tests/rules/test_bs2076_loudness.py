"""`validate --loudness`."""

import numpy as np
import pytest

import sadm
from tests.loudness import tone
from tests.tools.conform.masters import Master, tag
from tests.tools.loudness.masters import claim, flow, saved, still

DIFFERS, UNMEASURED = "bs2076.loudness-differs", "bs2076.loudness-unmeasured"


def findings(subject):
    return sadm.validate(subject, select="bs2076.loudness", loudness=True).findings


def claiming(folder, claims, rows=None, dialogue=1):
    """One tone at the side: -21.52 LUFS on 0+5+0, and -26.02 on stereo."""
    m = Master()
    m.version = "ITU-R_BS.2076-3"
    m.programme(m.content(still(m, 110), more=tag("dialogue", dialogue)), more=claims)
    return saved(m, folder, rows)


@pytest.mark.parametrize(
    ("code", "claims", "words"),
    [
        (
            DIFFERS,
            claim(integratedLoudness=-22.6),
            "-22.6 LUFS (integrated), and a render to 0+5+0 measures -21.5",
        ),
        (DIFFERS, claim(integratedLoudness=-20.4), "-20.4 LUFS"),
        (DIFFERS, claim("AP_00010002", integratedLoudness=-21.5), "0+2+0 measures -26.0"),
        (DIFFERS, claim(maxTruePeak=-1), "-1 dBTP (true peak)"),
        (DIFFERS, claim(dialogueLoudness=-27), "(dialogue)"),
        (UNMEASURED, claim(loudnessRange=3), "too short"),
    ],
)
def test_a_claim_that_is_off_is_a_warning(tmp_path, code, claims, words):
    (found,) = findings(claiming(tmp_path, claims))
    assert (found.rule, found.severity, found.element) == (code, "warning", "APR_1001")
    assert words in found.message


def test_claims_within_1_lu_pass_each_on_its_own_layout(tmp_path):
    claims = claim(integratedLoudness=-22.5, maxTruePeak=-20, dialogueLoudness=-20.6)
    assert findings(claiming(tmp_path, claims + claim("AP_00010002", integratedLoudness=-26))) == []


def test_nothing_is_measured_unless_it_is_asked_for(cli, tmp_path):
    path = claiming(tmp_path, claim(integratedLoudness=-10))
    assert DIFFERS not in cli("validate", path).out
    result = cli("validate", path, "--loudness")
    assert result.status == 0 and DIFFERS in result.out


def test_a_claim_that_cannot_be_checked_does_not_pass_unremarked(tmp_path):
    silence, lufs = [np.zeros(24000)], claim(integratedLoudness=-23)
    assert "silent" in findings(claiming(tmp_path, lufs, silence))[0].message
    assert findings(claiming(tmp_path, claim(integratedLoudness=-70), silence)) == []
    mixed = claiming(tmp_path, claim(dialogueLoudness=-23), dialogue=2)
    assert "dialogue" in findings(mixed)[0].message
    with sadm.open(mixed) as source:
        assert "no audio" in findings(source.xml())[0].message
    m = Master()
    ears = m.playing(["AC_00050001", "AC_00050002"], "AP_00050001")
    m.programme(m.content(ears, still(m)), more=lufs)
    assert "binaural" in findings(saved(m, tmp_path))[0].message


@pytest.mark.parametrize(
    ("later", "samples"),
    [([-29] * 10, []), ([-25] * 10, []), ([-20] * 10, [48000]), ([-24, -25.1] * 5, [])],
)
def test_a_flows_claim_may_be_of_its_own_time_or_of_all_so_far(tmp_path, later, samples):
    live = flow(tmp_path, [(1, -23)] * 10 + [(0.5, one) for one in later], [tone(2, -20)])
    assert [one.sample for one in findings(live)] == samples
