"""The names that people and programs give to loudspeakers, and the labels that they can mean."""

from __future__ import annotations

from collections.abc import Sequence

# Names, then the BS.2051 labels that they can mean, the likeliest first. "Ls" is behind the
# listener in 5.1, at the side in a 7.1 that has "Lrs", and at the back in one that has "Sl".
_LEFT = (
    ("L FL Left FrontLeft", "R FR Right FrontRight", "M+030"),
    ("Ls Lsur SurroundLeft LeftSurround", "Rs Rsur SurroundRight RightSurround",
     "M+110 M+090 M+135"),
    ("Lss SL SideLeft", "Rss SR SideRight", "M+090 M+110"),
    ("Lrs Lsr Lb BL BackLeft", "Rrs Rsr Rb BR BackRight", "M+110 M+135"),
    ("Lc FLC", "Rc FRC", "M+022"),
    ("Lw WL", "Rw WR", "M+060"),
    ("Lsc", "Rsc", "M+SC"),
    ("Ltf TFL TpFL Tl Lh Lvh", "Rtf TFR TpFR Tr Rh Rvh", "U+030 U+045"),
    ("Lts Ltm TSL TpSiL", "Rts Rtm TSR TpSiR", "U+090"),
    ("Ltr Ltb TBL Trl TpBL", "Rtr Rtb TBR Trr TpBR", "U+110 U+135"),
    ("BFL BtFL", "BFR BtFR", "B+045 B+030"),
)  # fmt: skip
_CENTRE = (
    ("C FC Centre Center FrontCentre", "M+000"),
    ("LFE Lf LFE1", "LFE LFE1"),
    ("LFE2", "LFE2"),
    ("Cs BC BackCentre", "M+180"),
    ("TFC TpFC", "U+000"),
    ("TBC Trc TpBC", "U+180 UH+180"),
    ("TC TpC", "T+000"),
    ("BFC BtFC", "B+000"),
)
_ROWS = [
    *_CENTRE,
    *((left, labels) for left, _, labels in _LEFT),
    *((right, labels.replace("+", "-")) for _, right, labels in _LEFT),
]
_MEANINGS = {
    name.upper(): tuple(labels.split()) for names, labels in _ROWS for name in names.split()
}

#: One name for each loudspeaker, for messages.
USUAL = tuple(names.split()[0] for names, _ in _ROWS)
#: The bits of dwChannelMask from the lowest (BS.2388 §3.5.2).
MASK = "FL FR FC LFE BL BR FLC FRC BC SL SR TC TFL TFC TFR TBL TBC TBR".split()  # noqa: SIM905


def meanings(name: str) -> tuple[str, ...]:
    """The labels that a name can mean. A name that is not in the table means itself."""
    return _MEANINGS.get(name.upper(), (name.upper(),))


def match(names: Sequence[str], labels: Sequence[str]) -> list[int] | None:
    """For each name, its own place among `labels`; None if one of them finds no place."""
    places = {label: place for place, label in enumerate(labels)}
    holder: dict[int, int] = {}

    def seat(index: int, tried: set[int]) -> bool:
        wanted = [places[label] for label in meanings(names[index]) if label in places]
        for place in sorted(wanted, key=holder.__contains__):  # a free place before a taken one
            if place not in tried:
                tried.add(place)
                if place not in holder or seat(holder[place], tried):
                    holder[place] = index
                    return True
        return False

    if not all(seat(index, set()) for index in range(len(names))):
        return None
    return sorted(holder, key=holder.__getitem__)
