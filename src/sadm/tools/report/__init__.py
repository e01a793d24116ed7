"""One page, whole in itself, that shows a programme and what is wrong with it."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING, BinaryIO

from sadm.carriers.source import FlowSource, Source
from sadm.support import extras, output
from sadm.support.output import StrPath
from sadm.tools.inputs import source_of
from sadm.tools.options import Opening, Unpack

if TYPE_CHECKING:
    from sadm.rules.findings import Verdict


def report(
    input: StrPath | BinaryIO | Source,
    out: StrPath,
    *,
    profile: str | None = None,
    force: bool = False,
    **options: Unpack[Opening],
) -> Verdict:
    """Write the page to `out`, and return the verdict that it shows.

    `profile` is the emission level to check against, and `options` are those of `sadm.open`.
    """
    extras.require("jinja2", "report", "a report")
    from sadm.tools.report.page import page_of
    from sadm.tools.report.reading import FlowPass
    from sadm.tools.validate import checked_options, validate

    inputs = input.inputs if isinstance(input, Source) else [input, options.get("sdp")]
    output.check(out, force=force, inputs=inputs)
    with ExitStack() as opened:
        input = source_of(input, opened, **options)
        if input.carrier == "none":
            raise input.nothing_found()
        read = None
        if isinstance(input, FlowSource):
            read = FlowPass(input, checked_options(profile=profile))
        verdict = read.verdict if read else validate(input, profile=profile)
        page = page_of(input, verdict, read)
    with output.new_file(out, force=force, inputs=inputs) as file:
        file.write(page.encode("utf-8", "replace"))  # a file's name may not be Unicode
    return verdict
