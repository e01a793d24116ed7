"""The kinds of flow, and how one claims the BS.2168 emission profile. This imports nothing."""

from __future__ import annotations

# Table 29
PROFILE_VALUE = "ITU-R BS.2168"
PROFILE_NAME = "Advanced sound system: ADM and S-ADM profile for emission"
PROFILE_VERSION = "1"

FLOWS = ("full", "intermediate", "mixed", "divided")
TIME_REFERENCES = ("total", "local")
PROFILES = ("emission-0", "emission-1", "emission-2")

#: Tables 23 and 42: no frame is shorter, and no block that has any length.
SHORTEST_MS = 5
