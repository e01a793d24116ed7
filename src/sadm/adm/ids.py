"""The IDs of BS.2076 §6, and the type codes inside them."""

from __future__ import annotations

import re
from typing import NamedTuple

from sadm.errors import UsageError

#: typeDefinition: its typeLabel, as a number.
TYPES = {"DirectSpeakers": 1, "Matrix": 2, "Objects": 3, "HOA": 4, "Binaural": 5}
TYPE_NAMES = {number: name for name, number in TYPES.items()}

#: Stands in an object's list of tracks for a channel that is silent.
SILENT_UID = "ATU_00000000"

#: prefix: the hex digits of the type, the value and the counter.
FORMS = {
    "APR": (0, 4, 0),
    "ACO": (0, 4, 0),
    "AO": (0, 4, 0),
    "AVS": (0, 4, 4),
    "AP": (4, 4, 0),
    "AC": (4, 4, 0),
    "AB": (4, 4, 8),
    "AS": (4, 4, 0),
    "AT": (4, 4, 2),
    "ATU": (0, 8, 0),
}
_PATTERNS = {
    prefix: re.compile(
        f"{prefix}_([0-9A-Fa-f]{{{type}}})([0-9A-Fa-f]{{{value}}})"
        + (f"_([0-9A-Fa-f]{{{counter}}})" if counter else "()")
    )
    for prefix, (type, value, counter) in FORMS.items()
}


class Id(NamedTuple):
    """`AB_00031001_00000002` is `Id("AB", 3, 0x1001, 2)`. A part that the form lacks is 0."""

    prefix: str
    type: int
    value: int
    counter: int = 0

    def __str__(self) -> str:
        type, value, counter = FORMS[self.prefix]
        if self.value >= 16**value or self.counter >= 16**counter:
            raise UsageError(f"there are no {self.prefix}_ IDs left")
        text = f"{self.prefix}_{f'{self.type:04x}' if type else ''}{self.value:0{value}x}"
        return f"{text}_{self.counter:0{counter}x}" if counter else text

    @property
    def is_common(self) -> bool:
        """In the range 0001 to 0FFF, which is kept for the common definitions."""
        return bool(FORMS[self.prefix][0]) and self.value < 0x1000


def parse(text: str) -> Id | None:
    """The parts of an ID, or None if it has none of the forms."""
    text = text.strip()
    prefix = text.partition("_")[0]
    if prefix in _PATTERNS and (match := _PATTERNS[prefix].fullmatch(text)):
        type, value, counter = (int(part or "0", 16) for part in match.groups())
        return Id(prefix, type, value, counter)
    return None


def key(text: str) -> str:
    """What IDs are compared by: neither padding nor the case of hex digits counts."""
    return text.strip().upper()


def form(prefix: str) -> str:
    """The form as the standard writes it, such as `AT_yyyyxxxx_zz`."""
    type, value, counter = FORMS[prefix]
    letter = "x" if type else "v" if prefix == "ATU" else "w"
    return f"{prefix}_{'y' * type}{letter * value}{'_' if counter else ''}{'z' * counter}"
