"""A delivery from stems alone, by BS.2388 §3.5. Every assumption is given as a note."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from sadm import notices
from sadm.errors import UsageError
from sadm.support.output import StrPath
from sadm.tools.author import layouts, speakers, values
from sadm.tools.author.delivery import Sound, Values
from sadm.tools.author.layouts import Layout
from sadm.tools.author.stems import Slot, Stem

_SUFFIX = re.compile(r"(?:(.*)[ _.(-])??((?:UH|[MUBT])[+-](?:\d{3}|SC)|[A-Z]+\d{0,2})\)?", re.I)
_TOKEN = re.compile(r"\d+(?:[.+]\d+)+|hoa\d|s?n3d|[a-z]+")
_FUNCTION = re.compile(rb"<FUNCTION>\s*([A-Za-z]{1,12}\d{0,2})[^<]{0,64}</FUNCTION>")
_HINTS = {"ltrt": "lt-rt", "midside": "mid-side"}
_SCENE_WORDS = ("ambix", "ambisonic", "ambisonics", "hoa", "foa", "fuma")
# commentary_fr.wav is French, and not the front right, unless other stems bear that out.
_LANGUAGES_TOO = {"BR", "CS", "FR", "LB", "RW", "SL", "SR", "TL", "TR"}


class Group(NamedTuple):
    #: None for an object.
    layout: Layout | None
    #: In the order of the layout's channels.
    slots: list[Slot]
    why: str


def _split_name(stem: Stem) -> tuple[str, str]:
    """("mix", "LS") for the mono file `mix.Ls.wav`."""
    match = _SUFFIX.fullmatch(stem.title) if stem.format.channels == 1 else None
    return ((match[1] or "").rstrip(" _.-"), match[2].upper()) if match else (stem.title, "")


def in_places(slots: Sequence[Slot], places: Sequence[int]) -> list[Slot]:
    return [slots[index] for index in sorted(range(len(slots)), key=places.__getitem__)]


def _mask_names(stem: Stem) -> list[str]:
    mask = stem.format.channel_mask or 0
    names = [name for bit, name in enumerate(speakers.MASK) if mask >> bit & 1]
    return names[: stem.format.channels]


def arranged(layout: Layout, slots: Sequence[Slot]) -> list[Slot]:
    """The slots in the layout's order: as file names or a mask place them, or else as given."""
    stem = slots[0].stem
    whole = len(slots) > 1 and list(slots) == stem.slots()
    names = _mask_names(stem) if whole else [_split_name(slot.stem)[1] for slot in slots]
    places = speakers.match(names, layout.labels) if len(names) == len(slots) else None
    if places is None and len(slots) > 1 and names and all(map(layouts.is_speaker, names)):
        clue = f"the channel mask of {stem.path} names" if whole else "the stems' names give"
        if layout.is_loudspeakers:
            notices.warn(
                f"{clue} {' '.join(names)}, which is not {layout.name}; "
                f"the channels are taken in the order given, as {' '.join(layout.labels)}"
            )
    return in_places(slots, places) if places else list(slots)


def _of_names(names: Sequence[str], slots: Sequence[Slot], why: str) -> Group | None:
    """The group whose channels have these names, of loudspeakers or of components."""
    if names and all(map(layouts.is_speaker, names)):
        found = layouts.of_speakers(names)
        return found and Group(found[0], in_places(slots, found[1]), why)
    order = round(len(names) ** 0.5) - 1
    for name in ("lt-rt", "mid-side", f"hoa{order}"):
        layout = layouts.named(name)
        if layout and sorted(names) == sorted(layout.labels):
            return Group(layout, in_places(slots, [*map(layout.labels.index, names)]), why)
    return None


def _hinted(stem: Stem) -> Layout | None:
    """The layout that a name such as `Effects_5.1.wav` or `hall_ambix.wav` tells."""
    count, tokens = stem.format.channels, _TOKEN.findall(stem.title.lower())
    scheme = next((f"-{token}" for token in tokens if token in ("fuma", "n3d")), "")
    for token in tokens:
        name = f"hoa{round(count**0.5) - 1}" if token in _SCENE_WORDS else _HINTS.get(token, token)
        layout = layouts.named(name + scheme if name.startswith("hoa") else name)
        if layout and len(layout.labels) == count:
            return layout
    return None


def _by_count(slots: list[Slot]) -> list[Group]:
    if not slots:
        return []
    if layout := layouts.by_count(len(slots)):
        return [Group(layout, slots, "by the channel count")]
    why = f"since no common layout has {len(slots)} channels"
    names = speakers.MASK[: len(slots)]  # §3.5.2
    if len(names) == len(slots) and (group := _of_names(names, slots, why)):
        return [group]
    return [Group(layouts.required("mono"), [slot], why) for slot in slots]


def _of_file(stem: Stem) -> list[Group]:
    slots, hint, masked = stem.slots(), _hinted(stem), _mask_names(stem)
    # No mask can say binaural or HOA, and converters add one unasked.
    if hint and not (masked and hint.is_loudspeakers):
        return [Group(hint, slots, "by its name")]
    if group := _of_names(masked, slots[: len(masked)], "by its channel mask"):
        return [group, *_by_count(slots[len(masked) :])]
    ixml = stem.file.chunk("iXML") or b""
    functions = [name.decode().upper() for name in _FUNCTION.findall(ixml)]
    if len(functions) == len(slots) > 2 and (group := _of_names(functions, slots, "by its iXML")):
        return [group]
    return _by_count(slots)


def _is_channel_name(name: str) -> bool:
    return layouts.is_speaker(name) or bool(re.fullmatch(r"ACN\d+|LT|RT|MID|SIDE", name))


def _families(stems: Sequence[Stem]) -> list[list[Stem]]:
    """The mono stems whose names differ in the channel alone, or in that and a track number."""
    loose: dict[object, list[Stem]] = {}
    for stem in stems:
        base, suffix = _split_name(stem)
        key = (os.path.dirname(stem.path), re.sub("[0-9]+", "0", base))
        loose.setdefault(key if _is_channel_name(suffix) else stem, []).append(stem)
    families: list[list[Stem]] = []
    for family in loose.values():
        bases, names = zip(*map(_split_name, family), strict=True)
        numbered = len(set(bases)) == len(set(names)) == len(family)  # mix_01_L, mix_02_R
        by_base: dict[str, list[Stem]] = {}
        for stem, base in zip(family, bases, strict=True):
            by_base.setdefault("" if numbered else base, []).append(stem)
        families += by_base.values()
    return families


def groups_of(stems: Sequence[Stem]) -> list[Group]:
    """The groups that stems form by themselves."""
    groups = []
    for family in _families(stems):
        names, group = [_split_name(stem)[1] for stem in family], None
        if not _LANGUAGES_TOO.issuperset(names):
            group = _of_names(names, [Slot(stem, 0) for stem in family], "by file name")
        groups += [group] if group else [one for stem in family for one in _of_file(stem)]
    return groups


def one_group(slots: list[Slot]) -> Group | None:
    """The group that these slots form, if they form one."""
    stems = list(dict.fromkeys(slot.stem for slot in slots))
    whole = slots == [slot for stem in stems for slot in stem.slots()]
    groups = groups_of(stems) if whole else []
    groups = groups if len(groups) == 1 else _by_count(slots)
    return groups[0] if len(groups) == 1 else None


def _parts(spec: str) -> Iterator[tuple[Layout | None, list[int] | None]]:
    """Each layout of `5.1,stereo`, with the places of its channels if it lists them."""
    for part in spec.split(","):
        if part.strip().lower() in ("object", "objects"):
            yield None, None
        elif layout := layouts.named(part):
            yield layout, None
        elif (names := part.split()) and all(map(layouts.is_speaker, names)):
            if not (found := layouts.of_speakers(names)):
                raise UsageError(f"the layout {part.strip()!r} names a loudspeaker twice")
            yield found
        else:
            raise UsageError(
                f"there is no layout {part.strip()!r}; give object, or {layouts.ALLOWED} "
                f"with spaces between them, from {' '.join(speakers.USUAL)} or as M+030"
            )


def _as_told(spec: str, stems: Sequence[Stem]) -> list[Group]:
    slots = [slot for stem in stems for slot in stem.slots()]
    parts = list(_parts(spec))
    sizes = [len(layout.labels) if layout else 1 for layout, _ in parts]
    if len(parts) == 1 and len(slots) % sizes[0] == 0:  # --layout stereo, for four pairs
        parts, sizes = parts * (len(slots) // sizes[0]), sizes * (len(slots) // sizes[0])
    if sum(sizes) != len(slots):
        names = ", ".join(stem.path for stem in stems)
        raise UsageError(
            f"the layout {spec} takes {sum(sizes)} channels, and there are {len(slots)} "
            f"in {names}; give a layout for each group, as in 5.1,stereo"
        )
    groups = []
    for (layout, places), size in zip(parts, sizes, strict=True):
        own, slots = slots[:size], slots[size:]
        own = arranged(layout, own) if layout and not places else in_places(own, places or [0])
        groups.append(Group(layout, own, "as asked"))
    return groups


def _told_groups(stems: Sequence[Stem], layout: Mapping[StrPath, str]) -> list[Group]:
    groups, left = [], list(stems)
    for name, spec in layout.items():
        real = os.path.realpath(name)
        found = [stem for stem in left if os.path.realpath(stem.path) == real]
        found = found or [stem for stem in left if os.path.basename(stem.path) == os.fspath(name)]
        if not found:
            allowed = ", ".join(stem.path for stem in stems)
            raise UsageError(f"a layout is given for {name}, which is not one of: {allowed}")
        groups += [group for stem in found for group in _as_told(spec, [stem])]
        left = [stem for stem in left if stem not in found]
    groups += groups_of(left)
    return sorted(groups, key=lambda group: min(stems.index(slot.stem) for slot in group.slots))


def _name(group: Group) -> str:
    stem = group.slots[0].stem
    if len(group.slots) < stem.format.channels:
        return f"{stem.title} {_span(group.slots)}"
    if len(group.slots) == stem.format.channels:
        return stem.title
    bases = {_split_name(slot.stem)[0] for slot in group.slots}
    if len(bases) > 1:
        bases = {re.sub("[ _.-]*[0-9]+", "", base).lstrip(" _.-") for base in bases}
    return bases.pop() if len(bases) == 1 and all(bases) else "Main"


def _span(slots: Sequence[Slot]) -> str:
    numbers = sorted(slot.channel + 1 for slot in slots)
    return f"{numbers[0]}-{numbers[-1]}" if len(numbers) > 1 else str(numbers[0])


def describe(group: Group) -> str:
    """Words such as `mix.wav: 5.1, by its channel mask`."""
    stem, layout = group.slots[0].stem, group.layout
    what = "an object at the front" if layout is None else layout.name
    if layout and layout.pack:
        what += f" ({layout.pack})"
    if layout and any(slot.stem is not stem for slot in group.slots):
        places = dict.fromkeys(
            f"{slot.stem.path} as {label}" if slot.stem.format.channels == 1 else slot.stem.path
            for slot, label in zip(group.slots, layout.labels, strict=True)
        )
        return f"{', '.join(places)}: {what}, {group.why}"
    part = f", channel {_span(group.slots)}" if len(group.slots) < stem.format.channels else ""
    return f"{stem.path}{part}: {what}, {group.why}"


def sounds_of(stems: Sequence[Stem], layout: str | Mapping[StrPath, str] | None) -> list[Sound]:
    """One sound for each group of channels."""
    if isinstance(layout, str):
        groups = _as_told(layout, stems)
    else:
        groups = _told_groups(stems, layout or {})
    for group in groups:
        notices.note(describe(group))
    if any(group.why != "as asked" for group in groups):
        notices.note("--layout overrides that, as in --layout 5.1,stereo or --layout STEM=hoa1")
    return [
        Sound(
            _name(group),
            group.slots,
            group.layout,
            path=() if group.layout else [values.front(Values())],
        )
        for group in groups
    ]
