"""The values that a plan's keys take: gains, positions, layouts, languages and the rest."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction

from sadm.adm import Cartesian, Polar
from sadm.adm.choices.kinds import KINDS
from sadm.rules.bs2076.languages import ISO_639_2, code_of
from sadm.tools.author import layouts, speakers
from sadm.tools.author.delivery import Downmix, Gain, Interaction, Labels, Point, Tags, Values
from sadm.tools.author.fields import Field
from sadm.tools.author.layouts import Layout, Speaker

_POLAR = {"azimuth": (-180, 180), "elevation": (-90, 90), "distance": (0, 100)}
_CARTESIAN = dict.fromkeys("xyz", (-1, 1))
_AXES = {**_POLAR, **_CARTESIAN}
_SHIFTS = {"azimuth": 180, "elevation": 90, "distance": 1, "x": 2, "y": 2, "z": 2}
_QUALITIES = {
    "width": (0, 360),
    "height": (0, 360),
    "depth": (0, 1),
    "diffuse": (0, 1),
    "divergence": (0, 1),
}
_STATE_KEYS = (*_AXES, "gain", *_QUALITIES)
_LOUDNESS = {
    "integrated": (-100, 20),
    "dialogue": (-100, 20),
    "range": (0, 100),
    "max_true_peak": (-100, 20),
    "max_momentary": (-100, 20),
    "max_short_term": (-100, 20),
}
_MOST_DB = 60
VALUE_KEYS = ("gain", "mute", "offset", "interact")


def language(field: Field) -> str | None:
    """An ISO 639-2 code, from that or from one of two letters."""
    if not field:
        return None
    code = field.value.lower() if isinstance(field.value, str) else ""
    if len(code) == 2 and code.isascii() and code.isalpha():
        code = code_of(code) or ""
    if code not in ISO_639_2:
        raise field.wrong('an ISO 639 code such as "eng" or "de"; "zxx" means no language')
    return code


def labels(field: Field) -> Labels:
    found: dict[str, str] = {}
    for name, text in field.items('a table by language, such as { eng = "Main", deu = "Haupt" }'):
        code = language(text.holding(name)) or ""
        if code in found:
            raise text.error(f"{code} has a label already; give one for each language")
        found[code] = text.text()
    return found


def kind(field: Field) -> tuple[int, int] | None:
    return KINDS[field.word(KINDS)] if field else None


def tags(field: Field) -> Tags:
    entries = field.items('a table by class, such as { genre = "sport" }')
    return [(name, one.text()) for name, texts in entries for one in texts.each("text")]


def loudness(field: Field) -> Mapping[str, float]:
    if field.is_table:
        keys = field.table(_LOUDNESS).value
        return {key: field[key].number(*_LOUDNESS[key]) for key in keys}
    return {"integrated": field.number(*_LOUDNESS["integrated"], "LUFS")} if field else {}


def gain(field: Field) -> Gain:
    if field.is_table:
        return Gain(field.table(["linear"])["linear"].number(-1000, 1000), False)
    return Gain(field.number(-math.inf, _MOST_DB, "{ linear = 0.5 }, or dB"), True)


def _is_cartesian(field: Field, keys: Iterable[str]) -> bool:
    given = set(keys)
    if given & set(_POLAR) and given & set(_CARTESIAN):
        raise field.error("give azimuth, elevation and distance, or x, y and z, but not both")
    return bool(given & set(_CARTESIAN))


def _interaction(field: Field) -> Interaction:
    axes = [key for key in field.table(["on_off", "gain", *_SHIFTS]).value if key in _SHIFTS]
    _is_cartesian(field, axes)
    return Interaction(
        field["on_off"].flag(),
        field["gain"].bounds(-math.inf, _MOST_DB, "dB") if field["gain"] else None,
        {axis: field[axis].bounds(-_SHIFTS[axis], _SHIFTS[axis]) for axis in axes},
    )


def _offset(field: Field) -> Mapping[str, float]:
    _is_cartesian(field, field.table(_SHIFTS).value)
    return {axis: field[axis].number(-_SHIFTS[axis], _SHIFTS[axis]) for axis in field.value}


def object_values(given: Callable[[str], Field]) -> Values:
    level, mute, offset, interact = map(given, VALUE_KEYS)
    return Values(
        gain(level) if level else None,
        mute.flag() if mute else None,
        _offset(offset) if offset else None,
        _interaction(interact) if interact else None,
    )


def _front(cartesian: bool) -> dict[str, float | Gain]:
    return dict((Cartesian(0.0, 1.0) if cartesian else Polar(0.0))._asdict())


def _changes(field: Field) -> dict[str, float | Gain]:
    ranges = {**_AXES, **_QUALITIES}
    return {
        key: gain(field[key]) if key == "gain" else field[key].number(*ranges[key])
        for key in field.value
        if key in _STATE_KEYS
    }


def front(values: Values, *, cartesian: bool = False) -> Point:
    """The default position: in the axes along which the object is moved, if it is."""
    axes = {*(values.offset or ()), *(values.interaction.position if values.interaction else ())}
    cartesian = not axes.isdisjoint(_CARTESIAN) if axes else cartesian
    return Point(Fraction(0), tuple(_front(cartesian).items()))


def position(field: Field) -> Point:
    state = _front(_is_cartesian(field, field.table(_STATE_KEYS).value)) | _changes(field)
    return Point(Fraction(0), tuple(state.items()))


def path(field: Field, start: Fraction, end: Fraction) -> list[Point]:
    """Each point keeps what it does not give from the point before."""
    allowed = "a list of points, such as [{ time = 0, azimuth = 30 }, { time = 2, azimuth = 0 }]"
    entries = [one.table(("time", "jump", *_STATE_KEYS)) for one in field.each(allowed)]
    state = _front(_is_cartesian(field, (key for one in entries for key in one.value)))
    points: list[Point] = []
    for entry in entries:
        time = entry["time"].time()
        if not start <= time <= end:
            raise entry["time"].wrong(
                f"a time from {float(start):.10g} to {float(end):.10g} s, while the object lasts"
            )
        if points and time <= points[-1].time:
            raise entry["time"].wrong(
                f"a time after the point before, at {float(points[-1].time):.10g} s"
            )
        state |= _changes(entry)
        points.append(Point(time, tuple(state.items()), entry["jump"].flag()))
    return points


def _speaker(field: Field) -> str | Speaker:
    if field.is_table:
        cartesian = _is_cartesian(field, field.table(("name", "lfe", *_AXES)).value)
        place = (_front(cartesian) | _changes(field)).values()
        where = (Cartesian if cartesian else Polar)._make(place)
        return Speaker(field["name"].text(), where, field["lfe"].flag())
    if not isinstance(field.value, str) or not layouts.is_speaker(field.value):
        raise field.wrong(
            f"one of {', '.join(speakers.USUAL)}; a label such as M+030; "
            'or a table such as { name = "Roof", azimuth = 20, elevation = 60 }'
        )
    return field.value


def layout(field: Field) -> tuple[Layout, list[int] | None]:
    """The layout and, if the plan lists loudspeakers, the place of each in it."""
    if field.is_list:
        found = layouts.of_speakers([_speaker(one) for one in field.each("loudspeakers")])
        if found is None:
            raise field.error("a loudspeaker comes twice; name each once")
        return found
    # 5.1 without quotes is a number to TOML, and plain enough.
    named = layouts.named(str(field.value)) if isinstance(field.value, str | float) else None
    if named is None:
        raise field.wrong(layouts.ALLOWED)
    return named, None


def _by_channel(field: Field, layout: Layout) -> Sequence[tuple[int, Field]]:
    allowed = f"a table whose keys are loudspeakers of {layout.name}"
    entries = dict(field.items(allowed))
    if not entries:
        raise field.wrong(allowed)
    names = list(entries)
    for count, name in enumerate(names, 1):
        if (places := speakers.match(names[:count], layout.labels)) is None:
            raise entries[name].error(
                f"{layout.name} has no such loudspeaker, or none left; "
                f"use {', '.join(layout.labels)}, or their names such as L and Ls"
            )
    return list(zip(places or (), entries.values(), strict=True))


def downmix(field: Field, name: str) -> Downmix:
    source, target = layout(field["from"])[0], layout(field["to"])[0]
    for key, one in (("from", source), ("to", target)):
        if not one.is_loudspeakers:
            raise field[key].wrong("a layout of loudspeakers, such as 5.1")
    rows = dict(_by_channel(field["gains"], target))
    gains = [
        {at: gain(one) for at, one in _by_channel(rows[row], source)} if row in rows else {}
        for row in range(len(target.labels))
    ]
    return Downmix(field["name"].text() if field["name"] else name, source, target, gains)
