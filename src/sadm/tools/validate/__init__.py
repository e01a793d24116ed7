"""`sadm.validate`: every rule that bears on one input."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

from sadm import limits, notices
from sadm.carriers.source import DocumentSource, FlowSource, Source
from sadm.errors import Error, FormatError, InputError, LimitError, NoMetadataError
from sadm.events import Payload
from sadm.rules import checking
from sadm.rules.bs2168 import emission
from sadm.rules.engine.registry import RULES, Hit, prefixes
from sadm.rules.file import reading as file
from sadm.rules.findings import Verdict
from sadm.support import text
from sadm.support.output import StrPath
from sadm.tools.options import Opening, Unpack

if TYPE_CHECKING:
    from sadm.adm import Document
    from sadm.serial import Frame

Codes = str | Iterable[str]


class _Frames(FlowSource):
    clocked = False

    def __init__(self, frames: Iterable[Frame | bytes]) -> None:
        super().__init__("frames", "memory")
        self._frames = frames

    def events(self) -> Iterator[Payload]:
        for frame in self._frames:
            if isinstance(frame, str | os.PathLike):
                raise TypeError("validate takes one path at a time")
            yield Payload(frame if isinstance(frame, bytes) else frame.to_bytes())


def _in_memory(subject: Document | Frame | bytes | Iterable[Frame | bytes]) -> Source:
    if hasattr(subject, "to_bytes"):
        subject = subject.to_bytes()
    if not isinstance(subject, bytes):
        return _Frames(subject)
    if text.root_name(file.head(subject).encode()) == "frame":
        return _Frames([subject])
    return DocumentSource("xml", "memory", xml=subject)


def checked_options(
    *, profile: str | None = None, level: str | None = None, select: Codes = (), ignore: Codes = ()
) -> dict[str, Any]:
    """The arguments of `checking.check`."""
    if level is not None:
        from sadm.burst.levels import level_named

        level = level_named(level).name
    chosen, left_out = prefixes(select) or "", prefixes(ignore)

    def wanted(code: str) -> bool:
        # A file that was not read must not pass because only other rules were selected.
        return (code.startswith(chosen) or code in file.UNREAD) and not code.startswith(left_out)

    held_to = None if profile is None else emission.level_of(profile)
    return {"profile": held_to, "level": level, "wanted": wanted}


def _check(source: Source, options: dict[str, Any], loudness: bool) -> Verdict:
    verdict = checking.check(source, **options)
    if not loudness or any(one.rule in file.UNREAD for one in verdict.findings):
        return verdict
    from sadm.tools.validate.loudness import findings

    return replace(verdict, findings=[*verdict.findings, *findings(source, options["wanted"])])


def validate(
    subject: StrPath | BinaryIO | Source | Document | Frame | bytes | Sequence[Frame | bytes],
    *,
    profile: str | None = None,
    level: str | None = None,
    select: Codes = (),
    ignore: Codes = (),
    loudness: bool = False,
    **open_options: Unpack[Opening],
) -> Verdict:
    """Check a file, a folder of frames, an open source, a document, XML or frames.

    The emission profile is checked at the level of `profile`, or else at the one that the input
    claims. `level` is an ST 2116 level for bursts to keep. `select` and `ignore` take codes or
    their starts. `loudness` renders the audio, to check the loudness that the input claims. Other
    options go to `sadm.open`. A file that cannot be read gives a finding.
    """
    options = checked_options(profile=profile, level=level, select=select, ignore=ignore)
    if isinstance(subject, Source):
        return _check(subject, options, loudness)
    if not isinstance(subject, str | os.PathLike) and not hasattr(subject, "read"):
        return _check(_in_memory(subject), options, loudness)
    from sadm.carriers import detect

    path = os.fspath(subject) if isinstance(subject, str | os.PathLike) else None
    try:
        with notices.listen(lambda notice: None):  # its faults become findings
            source = detect.open(subject, **open_options)  # type: ignore[arg-type]
    except (InputError, FormatError, LimitError, NoMetadataError) as error:
        raised = file.of_error(type(error)(str(error).removeprefix(f"{path}: ")))
        return checking.failure(path, raised, options["wanted"])
    with source:
        source.path = path
        verdict = _check(source, options, loudness)
        if any(open_options.get(pick) is not None for pick in ("carrier", "channel", "stream")):
            return verdict
        return _with_other_carriers(verdict, source, options, loudness)


def _with_other_carriers(
    verdict: Verdict, source: Source, options: dict[str, Any], loudness: bool
) -> Verdict:
    """A reader may pick any of the carriers in a WAV file, so each of them must be sound."""
    from sadm.carriers.wav.reading import other_carriers

    findings = list(verdict.findings)
    for carrier, read in other_carriers(source).items():
        try:
            other = _check(read(), options, loudness)
        except (InputError, FormatError, LimitError) as error:
            other = checking.failure(None, file.of_error(error), options["wanted"])
        findings += [
            replace(finding, message=f"in {carrier}: {finding.message}")
            for finding in other.findings
            if finding not in verdict.findings  # the container's own faults show in each
        ]
    return replace(verdict, findings=sorted(findings, key=lambda one: one.severity != "error"))


def check_failed(path: str, why: str) -> Verdict:
    return checking.failure(path, (RULES["file.check-failed"], Hit(why)))


def check_one(path: str, options: dict[str, Any], bounds: dict[str, int]) -> Verdict:
    """One file of many, in any process. Nothing about it may end the run."""
    limits.change(**bounds)  # for good: a worker's other threads are reading them
    try:
        with notices.listen(lambda _: None, lambda *_: None):
            return validate(path, **options)
    except Error as error:  # options that do not fit this file, or an extra that it needs
        return checking.failure(path, file.of_error(error))
    except MemoryError:
        return check_failed(path, "there is not enough memory for this file")
    except Exception as error:
        why = f"a fault in sadm stopped the check ({error!r:.200})"
        return check_failed(path, f"{why}; validate this file alone, and report the traceback")
