"""Names for the kinds of content that the `dialogue` element of BS.2076 tells apart."""

from sadm.adm import Dialogue

_NAMES = (
    "non-dialogue music effects music-and-effects",
    "dialogue storyline voice-over spoken-subtitle audio-description commentary emergency",
    "mixed complete-main mix hearing-impaired visually-impaired",
)
#: name: (the element's value, its kind attribute)
KINDS = {
    name: (value, kind)
    for value, names in enumerate(_NAMES)
    for kind, name in enumerate(names.split())
}
NAMES = {numbers: name for name, numbers in KINDS.items()}
#: The kind attribute that goes with each value.
FIELDS = ("non_dialogue_kind", "dialogue_kind", "mixed_kind")


def dialogue(value: int, kind: int) -> Dialogue:
    return Dialogue(value=value, **{FIELDS[value]: kind})
