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
