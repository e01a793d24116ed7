"""The kinds of flow, and how one claims the BS.2168 emission profile. It is quick to import."""

from __future__ import annotations

from sadm.errors import UsageError

# Table 29
PROFILE_VALUE = "ITU-R BS.2168"
PROFILE_NAME = "Advanced sound system: ADM and S-ADM profile for emission"
PROFILE_VERSION = "1"

FLOWS = ("full", "intermediate", "mixed", "divided")
TIME_REFERENCES = ("total", "local")
PROFILES = ("emission-0", "emission-1", "emission-2")

#: Tables 23 and 42: no frame is shorter, and no block that has any length.
SHORTEST_MS = 5


def check_choices(flow: str | None, time: str | None, profile: str | None) -> None:
    for name, value, allowed in (
        ("flow", flow, FLOWS),
        ("time", time, TIME_REFERENCES),
        ("profile", profile, PROFILES),
    ):
        if value is not None and value not in allowed:
            raise UsageError(f"the {name} {value!r} is not one of {', '.join(allowed)}")


def mentions_emission(xml: bytes) -> bool:
    """Whether XML, as it is stored, may claim the profile. It is searched, and not parsed."""
    if b"\0" in xml[:4]:  # UTF-16, in either byte order
        return "BS.2168".encode("utf-16-be")[1:] in xml
    return b"BS.2168" in xml
