"""The tie between audio channels and ADM, in whichever form a carrier keeps it."""

from __future__ import annotations

from typing import NamedTuple


class Track(NamedTuple):
    """A row of `chna`, a CHNA mapping in MXF, or a UID in `transportTrackFormat`."""

    #: The audio channel, from 0. Several UIDs may share one.
    channel: int
    #: `ATU_xxxxxxxx`
    uid: str
    #: `AT_yyyyxxxx_zz` or `AC_yyyyxxxx` (without the `_00` that pads it in `chna`); "" if unknown.
    format_ref: str = ""
    #: `AP_yyyyxxxx`; "" if unknown.
    pack_ref: str = ""


def padded_ref(format_ref: str) -> str:
    """A reference as `chna` and MXF store it: that to a channel is as long as that to a track."""
    is_short = format_ref.startswith("AC_") and len(format_ref) == 11
    return f"{format_ref}_00" if is_short else format_ref


def unpadded_ref(stored: str) -> str:
    return stored.removesuffix("_00") if stored.startswith("AC_") else stored
