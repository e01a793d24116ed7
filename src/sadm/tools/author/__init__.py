"""From plain stems to an ADM master, in any carrier."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from sadm import adm, notices
from sadm.adm import Document, Loudness, ids
from sadm.carriers.registry import carrier_for
from sadm.carriers.source import DocumentSource, Source
from sadm.carriers.wav.contents import large_form
from sadm.errors import ConformError, UsageError
from sadm.support import output, text
from sadm.support.output import StrPath
from sadm.tools.author import broadcast, guess, measuring, values
from sadm.tools.author.build import Master
from sadm.tools.author.delivery import Delivery, Programme
from sadm.tools.author.fields import Field
from sadm.tools.author.legacy import rewrite
from sadm.tools.author.stems import Stems, carried_chunks, interleave, lay_out
from sadm.tools.convert import convert
from sadm.tools.options import Authoring, Unpack

__all__ = ["author"]

_OTHER_AUDIO = (".flac", ".w64", ".caf", ".aif", ".aiff", ".aifc", ".mka")


def _wav_files(paths: Iterable[str]) -> list[str]:
    """The paths, with each folder's WAV files in its place, or if it has none its other audio."""
    files = []
    for path in paths:
        if not os.path.isdir(path):
            files.append(path)
            continue
        listed = [name for name in os.listdir(path) if name[0] != "."]
        names = [name for name in listed if name.lower().endswith(".wav")]
        names = names or [name for name in listed if name.lower().endswith(_OTHER_AUDIO)]
        files += [os.path.join(path, name) for name in sorted(names, key=text.natural)]
    return files


def _guessed(
    stems: Stems,
    layout: str | Mapping[StrPath, str] | None,
    name: str | None,
    language: str | None,
    kind: str | None,
    separate: bool,
) -> Delivery:
    name = name if name is None else Field(name, "--name").text()
    language = values.language(Field(language, "--language"))
    numbers = values.kind(Field(kind, "--kind"))
    stems.sample_rate()
    sounds = guess.sounds_of(list(stems), layout)
    for sound in sounds:
        sound.language, sound.kind = language, numbers
    if len(sounds) == 1 or separate:
        prefix = f"{name}: " if name else ""
        names = [name or sounds[0].name] if len(sounds) == 1 else [prefix + s.name for s in sounds]
        return Delivery(sounds, [Programme(n, [s]) for n, s in zip(names, sounds, strict=True)])
    notices.note(f"the {len(sounds)} groups play together; --separate makes each a programme")
    return Delivery(sounds, [Programme(name or "Main", sounds)])


def _give_loudness(document: Document, given: float | Mapping[str | None, float] | None) -> None:
    """A value with an ID replaces the plan's, and the one without fills the gaps."""
    owners: dict[str, adm.Programme | adm.Content] = {one.key: one for one in document.programmes}
    owners.update((one.key, one) for one in document.contents)
    by_id = given if isinstance(given, Mapping) else {} if given is None else {None: given}
    for id, value in sorted(by_id.items(), key=lambda item: item[0] is None):
        level = values.loudness(Field(value, "--loudness"))
        if id is None:
            for one in owners.values():
                one.loudness = one.loudness or [Loudness(**level)]
        else:  # a content has the number of its object
            key = Field(ids.key(id).replace("AO_", "ACO_"), "--loudness").word(owners)
            owners[key].loudness = [Loudness(**level)]


def _conform(source: Source, path: str, **options: Any) -> Source:
    from sadm.tools.conform.delivery import deliver

    try:
        result, changes = deliver(source, path, **options)
    except ConformError as error:  # the user has never seen these IDs
        names = {one.id: getattr(one, "name", "") for one in source.document().elements()}
        raise ConformError(
            re.sub(
                r"\bA[A-Z]{1,2}_\w+",
                lambda id: f"{id[0]} ({names[id[0]]})" if names.get(id[0]) else id[0],
                str(error),
            )
        ) from None
    for change in changes:
        (notices.warn if change.lossy else notices.note)(str(change))
    return result


def author(
    stems: StrPath | Iterable[StrPath],
    out: StrPath,
    *,
    plan: StrPath | Mapping[str, Any] | None = None,
    layout: str | Mapping[StrPath, str] | None = None,
    name: str | None = None,
    language: str | None = None,
    kind: str | None = None,
    separate: bool = False,
    start: Fraction | float | str | None = None,
    bit_depth: int | None = None,
    legacy: bool = False,
    profile: str | None = None,
    loudness: float | Mapping[str | None, float] | None = None,
    measure: bool = True,
    lossy: bool = False,
    to: str | None = None,
    force: bool = False,
    **options: Unpack[Authoring],
) -> Document:
    """Write the stems and their ADM to `out`, and return the document.

    `plan` is a TOML file, or its tables, and `stems` then says where the files that it names
    are, if not beside it. Without a plan the layouts are assumed (BS.2388 §3.5), unless
    `layout` gives them: `"5.1,stereo"` for all channels in turn, or a layout by stem.
    `legacy` writes for readers that know only BS.2076-1.
    What is given no loudness is measured, unless `measure` is false.
    `profile`, `loudness` and `lossy` are as for `sadm.conform`, and `to` and `options`
    are as for `sadm.convert`.
    """
    paths = [os.fspath(one) for one in ([stems] if isinstance(stems, str | os.PathLike) else stems)]
    carrier_for(os.fspath(out), to)  # a wrong name is told before any work is done
    if bit_depth not in (None, 16, 24, 32):
        raise UsageError(f"a bit depth of {bit_depth} is not allowed; give 16, 24 or 32")
    with Stems() as opened:
        if plan is None:
            for path in _wav_files(paths):
                opened.open(path)
            if not list(opened):
                raise UsageError("there are no stems; give WAV files, or a plan with --plan")
            delivery = _guessed(opened, layout, name, language, kind, separate)
        else:
            if any((layout, name, language, kind, separate)):
                flags = "--layout, --name, --language, --kind and --separate"
                raise UsageError(f"{flags} do not go with --plan; say it in the plan")
            from sadm.tools.author.plan import read

            delivery = read(plan, paths, opened)
        profile = profile or delivery.profile
        if not profile and lossy:
            raise UsageError("--lossy goes with --profile; give one, such as emission-1")
        if profile and not measure:
            raise UsageError(f"{profile} needs a loudness, so --no-measure does not go with it")
        if profile and legacy:
            raise UsageError(f"{profile} forbids the track formats of --legacy; give one of them")
        files = filter(os.path.isfile, paths)  # of a folder, only the stems are read
        inputs = [*(s.path for s in opened), *files, None if isinstance(plan, Mapping) else plan]
        output.check(out, force=force or os.path.isdir(out), inputs=inputs)

        slots = lay_out(slot for sound in delivery.sounds for slot in sound.slots)
        used = list(dict.fromkeys(slot.stem for slot in slots))
        audio, lead = interleave(slots, bit_depth), broadcast.lead(used)
        chunks = broadcast.read(lead)
        if start is not None:
            delivery = delivery._replace(start=Field(start, "--start").time())
        elif delivery.start is None and not profile and (clock := broadcast.start(chunks)):
            notices.note(f"{lead.path}: its time reference is the start; --start overrides that")
            delivery = delivery._replace(start=clock)
        master = Master(delivery, slots, audio)
        _give_loudness(master.document, loudness)
        broadcast.describe(master.document, chunks)
        carried, left = carried_chunks(used, lead)
        source: Source = DocumentSource(
            "axml",
            "memory",
            document=master.document,
            tracks=rewrite(master.document, master.tracks) if legacy else master.tracks,
            audio=audio,
            chunks=carried,
            unread=left,
        )
        source.inputs = [*inputs]
        source._large_form = large_form(*(stem.file for stem in used))
        writing: dict[str, Any] = {**options, "to": to, "force": force}
        if profile:
            source = _conform(source, os.fspath(out), profile=profile, lossy=lossy, **writing)
        else:
            if measure:
                measuring.supply(source, legacy)
            convert(source, out, **writing)
        return source.document()
