"""BS.2076: loudness against the audio. That takes a render, so `tools/validate` checks these."""

from __future__ import annotations

from sadm.rules.engine.registry import fault_rule

_CLAUSE = "§5.7.4, §5.8.4"
DIFFERS, UNMEASURED = "bs2076.loudness-differs", "bs2076.loudness-unmeasured"
#: In LU, and for the true peak in dB.
TOLERANCE = 1.0

fault_rule(
    DIFFERS,
    _CLAUSE,
    f"With --loudness: each loudness value is within {TOLERANCE:g} LU of that of the audio.",
    severity="warning",
)
fault_rule(
    UNMEASURED,
    _CLAUSE,
    "With --loudness: what has a loudness value can be rendered and measured.",
    severity="warning",
)
