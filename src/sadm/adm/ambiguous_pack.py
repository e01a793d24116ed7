"""`AP_00010010`: 22.0 in BS.2094 and BS.2168, but 4+5+1 in libadm and the EBU renderer."""

from __future__ import annotations

from collections.abc import Iterable

from sadm.adm import ids

PACK = "AP_00010010"
#: The ID that BS.2094 gives to 4+5+1.
PACK_4_5_1 = "AP_00010006"

_IN_BOTH = {f"AC_0001{value:04X}" for value in (0x1, 0x2, 0x3, 0x15)}
_ONLY_4_5_1 = {f"AC_0001{value:04X}" for value in (0x4, 0x5, 0x6, 0xD, 0xF, 0x10, 0x12)}


def means_4_5_1(pack_id: str, channel_ids: Iterable[str]) -> bool:
    """Whether this is that pack, on tracks whose channels fit 4+5+1 and do not fit 22.0."""
    if ids.key(pack_id) != PACK:
        return False
    others = set(map(ids.key, channel_ids)) - _IN_BOTH
    return bool(others) and others <= _ONLY_4_5_1
