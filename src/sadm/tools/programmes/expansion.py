"""One programme for each combination of complementary objects (BS.2168 Attachment 1)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

from sadm import adm, limits, notices
from sadm.adm.choices.reading import complementary_groups
from sadm.carriers.contents import made_from
from sadm.carriers.source import DocumentSource, Source
from sadm.errors import UsageError
from sadm.rules.bs2076.languages import SPECIAL
from sadm.rules.bs2168 import emission
from sadm.tools.validate import validate

#: For each option of a choice, the contents that bring it in.
_Options = list[list[adm.Content]]


def _choices(programme: adm.Programme, groups: Sequence[Sequence[adm.Object]]) -> list[_Options]:
    holders: dict[adm.Object, list[adm.Content]] = {}
    for content in programme.contents:
        for one in content.all_objects():
            holders.setdefault(one, []).append(content)
    choices = []
    for group in groups:
        options = [one for one in group if one in holders]
        if len(options) < 2:
            continue
        for one in options:
            if shared := [content for content in holders[one] if content.objects != [one]]:
                raise UsageError(
                    f"the complementary object {one.id} does not have {shared[0].id} to itself, "
                    "so a programme cannot take it alone; run sadm conform first"
                )
        choices.append([holders[one] for one in options])
    return choices


def _narrow(programme: adm.Programme, out: set[adm.Content]) -> None:
    """Steps 5 b iii to vi."""
    programme.contents = [content for content in programme.contents if content not in out]
    objects = set(programme.all_objects())
    sets = programme.alternative_value_sets
    sets.replace([one for one in sets if one.object in objects])
    # BS.2168 gives every content a language, so its codes for "none" count as missing.
    spoken = {content.language for content in programme.contents} - {None, *SPECIAL}
    if len(spoken) == 1:
        programme.language = spoken.pop()


def _expand(document: adm.Document, programme: adm.Programme, choices: list[_Options]) -> None:
    whole = programme.copy()
    optional = {content for options in choices for option in options for content in option}
    tag_groups = [group for group in document.tag_groups if programme in group.programmes]
    for group in tag_groups:
        group.programmes.remove(programme)
    for number, combination in enumerate(itertools.product(*choices)):
        # The default combination keeps the ID, and with it the place of BS.2388 §3.11.2.
        if number:
            programme = whole.copy()
            programme.id = None
            document.add(programme)
        out = optional.difference(*combination)
        _narrow(programme, out)
        silent = {one for content in out for one in content.objects}
        for group in tag_groups:  # a preset goes to the combinations that play all it names
            if out.isdisjoint(group.contents) and silent.isdisjoint(group.objects):
                group.programmes.append(programme)


def _claim(source: DocumentSource) -> str | None:
    """Step 6: claim the strictest level that the document meets, if any, and return it."""
    profiles = source.document().profiles
    old = [one for one in profiles if emission.PROFILE_VALUE in one.text]
    was = old[0].level if old else None
    for one in old:
        profiles.remove(one)
    claim = profiles.append(
        adm.Profile(
            text=emission.PROFILE_VALUE,
            name=emission.PROFILE_NAME,
            version=emission.PROFILE_VERSION,
            level="0",
        )
    )
    with notices.collect():
        met = validate(source).meets
    if met is None:
        profiles.remove(claim)
    else:
        claim.level = str(emission.level_of(met))
    if was is not None and met != f"emission-{was}":
        notices.warn(f"the input claims emission-{was}, and the output meets {met or 'no level'}")
    return met


def expanded(source: Source) -> tuple[DocumentSource, str | None]:
    """The source without complementary groups, and the profile that it then meets."""
    document = source.document().copy()
    groups = complementary_groups(document)
    choices = {programme: _choices(programme, groups) for programme in document.programmes}
    if groups and not choices:
        raise UsageError("the document has no programme to expand; run sadm conform first")
    count = sum(math.prod(map(len, each)) for each in choices.values())
    shown = f"{count:,}" if count < 10**30 else f"about 10^{round(math.log10(count))}"
    limits.check("programmes", count, f"expanding would make {shown} programmes, which")
    if not any(choices.values()):
        notices.note("no programme offers a choice, so the programmes stay as they are")
    for programme, each in choices.items():
        if each:
            _expand(document, programme, each)
    for one in document.objects:
        one.update(group_labels=None, complementary_objects=None)
    result = DocumentSource(
        "axml",
        "memory",
        document=document,
        tracks=source.tracks(),
        audio=source.audio,
        chunks=source.chunks,
    )
    made_from(result, source)
    return result, _claim(result)
