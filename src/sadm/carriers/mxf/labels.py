"""The labels that are written for programmes: taken from the ADM, then from the user."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeVar

from sadm import mxf, notices
from sadm.carriers import contents
from sadm.carriers.mxf import contents as mxf_contents
from sadm.carriers.mxf.outline import Outline, is_language_tag, language_tag
from sadm.carriers.source import Source
from sadm.errors import UsageError
from sadm.mxf import ul
from sadm.mxf.schema import new_uuid
from sadm.support import losses

#: Items by programme ID, or by `*` for every programme. An empty value leaves the item out.
Overrides = Mapping[str, Mapping[str, str]]
#: Dictionary ID, symbol and name.
Naming = tuple[bytes, str, str]
L = TypeVar("L", mxf.ADMLabel, mxf.MGALabel)

ADM: Naming = (ul.ADM_SOUNDFIELD, "ADM", "ADM")
MGA: Naming = (ul.MGA_SOUNDFIELD, "MGASf", "MGA Soundfield")


def _namings(prefix: str, node: str, rows: dict[str, tuple[str, str]]) -> dict[str, Naming]:
    return {
        symbol: (
            ul.parse(f"060e2b34.0401010d.{node}{tail}").ljust(16, b"\0"),
            prefix + symbol,
            name,
        )
        for symbol, (tail, name) in rows.items()
    }


#: The soundfield groups and groups of groups of ST 377-42, by symbol.
SOUNDFIELDS = _namings(
    "sg",
    "030202",
    {
        "51": ("01", "5.1"),
        "71": ("02", "7.1DS"),
        "SDS": ("03", "7.1SDS"),
        "61": ("04", "6.1"),
        "M": ("05", "Monoaural"),
        "ST": ("2001", "Standard Stereo"),
        "DM": ("2002", "Dual Mono"),
        "DNS": ("2003", "Discrete Numbered Sources"),
        "30": ("2004", "3.0"),
        "40": ("2005", "4.0"),
        "50": ("2006", "5.0"),
        "60": ("2007", "6.0"),
        "70": ("2008", "7.0DS"),
        "LtRt": ("2009", "Lt-Rt"),
        "51EX": ("200a", "5.1EX"),
        "HA": ("200b", "Hearing Accessibility"),
        "VA": ("200c", "Visual Accessibility"),
    },
)
GROUPS = _namings(
    "gg",
    "030203",
    {
        "MPg": ("2001", "Main Program"),
        "DVS": ("2002", "Descriptive Video Service"),
        "Dcm": ("2003", "Dialog Centric Mix"),
    },
)
#: The vocabularies of ST 377-41.
_CONTENTS = """
PRM SAP HI DV DX MX FX FFX ME OP MESP DME NDME PNAR ONAR VO VI CM LCM MOS ADR GRP WLA CRD VOC FOL BG
"""
CONTENTS = _CONTENTS.split()
USE_CLASSES = ["FCMP", "ICMP", "SMPL", "SING"]

_TEXTS = ("language", "title", "title_version", "content", "use_class")
_CHOICES = {"use_class": USE_CLASSES, "soundfield": list(SOUNDFIELDS), "group": list(GROUPS)}


def is_content(text: str) -> bool:
    return text in CONTENTS or text.partition("-")[0] == "x"


def check(overrides: Overrides | None, profiles: Sequence[str] | None) -> None:
    """Refuse what cannot be written, before anything is."""
    for items in (overrides or {}).values():
        for item, value in items.items():
            if item not in (*_TEXTS, *_CHOICES):
                known = ", ".join(dict.fromkeys((*_TEXTS, *_CHOICES))).replace("_", "-")
                raise UsageError(f"a label has no item {item!r}; the items are {known}")
            choices = (
                CONTENTS if item == "content" and not is_content(value) else _CHOICES.get(item)
            )
            if value and choices and value not in choices:
                raise UsageError(f"the {item} {value!r} is not one of {', '.join(choices)}")
            if value and item == "language" and not is_language_tag(value):
                raise UsageError(f"{value!r} is not a language tag; give one like en or pt-BR")
    _given_profiles(profiles)


def _given_profiles(texts: Sequence[str] | None) -> list[bytes]:
    labels = []
    for text in [texts] if isinstance(texts, str) else texts or ():
        try:
            labels.append(ul.parse(text))
        except ValueError:
            labels.append(b"")
        if len(labels[-1]) != 16 or not labels[-1].startswith(ul.SMPTE):
            raise UsageError(f"{text!r} is not a label; give one like {ul.dotted(ul.NO_PROFILE)}")
    if ul.NO_PROFILE in labels and len(set(labels)) > 1:
        raise UsageError("the label for plain BS.2076 cannot go with that of a profile")
    return list(dict.fromkeys(labels))


def _input_file(source: Source) -> mxf.MxfFile | None:
    """The MXF file whose ADM the source has, even if it has been given other audio."""
    while source.native is None and source._origin and source.container == "mxf":
        source = source._origin
    return source.native if isinstance(source.native, mxf.MxfFile) else None


def claim_profiles(
    claim: mxf.ADMMetadata | mxf.SADMMetadata,
    outline: Outline,
    source: Source,
    given: Sequence[str] | None,
) -> None:
    """Give it a label for each profile that the ADM claims; if none, those of an MXF input."""
    for name in () if given else outline.profiles:
        if isinstance(name, str):
            notices.note(f"no label is known for the profile {name!r}; --profile-label gives one")
    found = [label for label in outline.profiles if isinstance(label, bytes)]
    earlier = mxf_contents.claims(file) if (file := _input_file(source)) else []
    kept = earlier[0].profiles if len(earlier) == 1 else []
    claim.profiles = _given_profiles(given) or found or kept or [ul.NO_PROFILE]
    if claim.profiles == (found or [ul.NO_PROFILE]):
        mxf_contents.mark_derived(claim)


class Described(Protocol):
    """A writer's descriptors: those of its sound tracks, and that of the package."""

    tracks: list[mxf.SoundDescriptor]
    descriptor: mxf.FileDescriptor


def report_losses(source: Source, writer: Described, output: str) -> None:
    """Warn of the labels of an MXF input that the writer's descriptors have not taken."""
    earlier = _earlier(source)
    taken: list[losses.Part] = []
    for found in writer.descriptor.sub_descriptors:
        if isinstance(found, mxf.ADMMetadata | mxf.SADMMetadata):
            taken += map(mxf_contents.profile_part, found.profiles)
        elif (id := getattr(found, "programme_id", None)) and id.upper() in earlier:
            taken.append(mxf_contents.label_part(id))
    if (level := writer.tracks[0].alignment_level) is not None:
        taken.append(mxf_contents.level_part(level))
    losses.report((part for part in contents.unread(source) if part.kind == "label"), taken, output)


def _earlier(source: Source) -> dict[str, dict[str, str]]:
    """What the labels of an MXF input say, which someone may have typed."""
    if not (file := _input_file(source)):
        return {}
    labels: list[mxf.ADMLabel | mxf.MGALabel] = [*file.find(mxf.ADMLabel), *file.find(mxf.MGALabel)]
    return {
        (label.programme_id or "").upper(): {
            item: value for item in _TEXTS if (value := getattr(label, item))
        }
        for label in labels
    }


def _name(label: mxf.Label, naming: Naming) -> mxf.Label:
    label.link_id = new_uuid()
    label.dictionary_id, label.symbol, label.name = naming
    return label


def build(
    kind: type[L], outline: Outline, source: Source, overrides: Overrides | None, **link: Any
) -> list[mxf.Label]:
    """A label for each programme, then the groups of groups that they are in."""
    given: dict[str, dict[str, str]] = {}
    for id, values in (overrides or {}).items():
        given.setdefault(id.upper(), {}).update(values)
    for id in given.keys() - {"*", *outline.programmes}:
        known = ", ".join(programme.id for programme in outline.programmes.values()) or "none"
        raise UsageError(f"there is no programme {id} to label; the programmes are {known}")
    earlier = _earlier(source)
    labels: list[mxf.Label] = []
    groups: dict[str, mxf.Label] = {}
    for key, programme in outline.programmes.items():
        content, use_class = outline.content(programme)
        derived = {
            "language": outline.language(programme) or "",
            "title": programme.label or programme.name or programme.id,
            "title_version": "n/a",
            "content": content,
            "use_class": use_class,
        }
        items = {**derived, **earlier.get(key, {}), **given.get("*", {}), **given.get(key, {})}
        items["language"] = language_tag(items["language"]) or items["language"]
        if programme.label and items["title"] != programme.label:
            notices.warn(
                f"the title of {programme.id} is not its first audioProgrammeLabel "
                f"({programme.label!r}), as Operational Mode A of IMF requires"
            )
        usual = ADM if kind is mxf.ADMLabel else MGA
        texts: dict[str, Any] = {item: items[item] or None for item in _TEXTS}
        label = kind(programme_id=programme.id, **link, **texts)
        _name(label, SOUNDFIELDS.get(items.get("soundfield", ""), usual))
        if symbol := items.get("group"):
            group = groups.setdefault(symbol, _name(mxf.GroupLabel(), GROUPS[symbol]))
            label.group_link_ids = [group.link_id or b""]
        if {item: value for item, value in items.items() if value or item in derived} == derived:
            mxf_contents.mark_derived(label)
        labels.append(label)
    return [*labels, *groups.values()]
