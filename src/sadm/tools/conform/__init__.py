"""`sadm.conform`: ADM in any carrier, made to meet a level of the BS.2168 emission profile."""

from __future__ import annotations

from sadm.tools.conform.delivery import conform
from sadm.tools.conform.job import Change

__all__ = ["Change", "conform"]
