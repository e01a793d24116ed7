"""What a check gives: findings, and the verdict on a file."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any, Literal

Severity = Literal["error", "warning"]


@dataclass(frozen=True)
class Finding:
    """One cause, however often it occurs. The place is that of its first occurrence."""

    #: The rule's code, which is stable. The message is not.
    rule: str
    severity: Severity
    message: str
    clause: str
    count: int = 1
    #: The ID of the element, or of the nearest one above it that has an ID.
    element: str | None = None
    line: int | None = None
    #: The place among the flow's payloads, from 0, and the frameFormatID.
    frame: int | None = None
    frame_id: str | None = None
    sample: int | None = None
    #: From 0.
    channel: int | None = None
    #: In bytes, from the start of the file.
    offset: int | None = None
    #: That of `sample`, if the input has one.
    timecode: str | None = None

    @property
    def place(self) -> str:
        """Where it is, in words. Channels count from 1 here."""
        frame = None if self.frame is None else f"frame {self.frame}"
        parts = [f"{frame} ({self.frame_id})" if frame and self.frame_id else frame]
        channel = None if self.channel is None else self.channel + 1
        sample = f"{self.sample} ({self.timecode})" if self.timecode else self.sample
        for name, value in (("channel", channel), ("sample", sample), ("byte", self.offset)):
            parts.append(None if value is None else f"{name} {value}")
        parts += self.element, None if self.line is None else f"line {self.line}"
        return ", ".join(filter(None, parts))

    def to_json(self) -> dict[str, Any]:
        """As `sadm validate --json` prints it. Channels count from 1 here."""
        values = dataclasses.asdict(self)
        if self.channel is not None:
            values["channel"] += 1
        return values

    def __str__(self) -> str:
        place = f"{self.place}: " if self.place else ""
        times = f" ({self.count:,} times)" if self.count > 1 else ""
        return f"{self.severity}: {place}{self.message}{times} [{self.rule}]"


@dataclass(frozen=True)
class Verdict:
    """All that was found in one input."""

    path: str | None
    #: Errors first.
    findings: list[Finding]
    #: None if the input could not be opened.
    carrier: str | None = None
    #: The emission level that it was held to, such as `emission-1`, whether asked or claimed.
    profile: str | None = None
    #: The most restrictive emission level that it meets. None if it meets none.
    meets: str | None = None

    @property
    def errors(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "error"]

    @property
    def warnings(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.severity == "warning"]

    @property
    def ok(self) -> bool:
        """True if there are no errors."""
        return not self.errors

    def to_json(self) -> dict[str, Any]:
        return {
            "path": self.path,
            "carrier": self.carrier,
            "profile": self.profile,
            "meets": self.meets,
            "findings": [finding.to_json() for finding in self.findings],
        }
