"""What MXF labels say of the ADM, worked out from the ADM as the EBU's practice has it."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING, NamedTuple

from sadm.mxf import ul

if TYPE_CHECKING:
    from sadm.adm.xml import Node

_ARIB_KINDS = ("production", "completed program", "emission")
#: The labels of profiles in the SMPTE register, with the names that `sadm info` gives them.
PROFILES = {
    ul.NO_PROFILE: "ITU-R BS.2076",
    ul.parse("060e2b34.0401010d.04020211.02010000"): "ITU-R BS.2168 level 0",
    ul.parse("060e2b34.0401010d.04020211.02020000"): "ITU-R BS.2168 level 1",
    ul.parse("060e2b34.0401010d.04020211.02030000"): "ITU-R BS.2168 level 2",
    ul.parse("060e2b34.04010101.0d020201.01000000"): "EBU Tech 3393 level 1",
    ul.parse("060e2b34.04010105.0e090101.06010100"): "Dolby Atmos master 1.0",
    ul.parse("060e2b34.04010105.0e090101.06010200"): "Dolby Atmos master 1.1",
    ul.parse("060e2b34.04010105.0e090101.06020100"): "Dolby E emission",
    **{
        ul.parse(f"060e2b34.04010101.0d060101.{number:02x}{level:02x}0100"): (
            f"ARIB TR-B48 {kind} level {level}"
        )
        for number, kind in enumerate(_ARIB_KINDS, 1)
        for level in (1, 2)
    },
    **{
        ul.parse(f"060e2b34.04010101.0e210101.01{profile:02x}{level:02x}01"): (
            f"MPEG-H profile {profile} level {level}"
        )
        for profile in (1, 2)
        for level in (1, 2, 3, 4)
    },
}
_LABELS = {name: label for label, name in PROFILES.items()}

#: A content's `dialogue` value and kind (BS.2076 §5.7.3): MCAContent and MCAUseClass.
_MUSIC_AND_EFFECTS, _DESCRIBED, _PRIMARY = ("ME", "ICMP"), ("DV", "FCMP"), ("PRM", "FCMP")
_KINDS = {
    ("0", "1"): ("MX", "ICMP"),
    ("0", "2"): ("FX", "ICMP"),
    ("0", "3"): _MUSIC_AND_EFFECTS,
    ("1", "0"): ("DX", "ICMP"),
    ("1", "1"): ("DX", "ICMP"),
    ("1", "2"): ("VO", "SING"),
    ("1", "4"): ("VI", "SING"),
    ("1", "5"): ("CM", "SING"),
    ("2", "3"): ("HI", "FCMP"),
    ("2", "4"): _DESCRIBED,
}
_KIND_NAMES = {"0": "nonDialogueContentKind", "1": "dialogueContentKind", "2": "mixedContentKind"}
_IDS = re.compile(rb"""audio(?:Programme|Content|Object)ID\s*=\s*["']([^"']*)""")
_LANGUAGE_TAG = re.compile(r"([A-Za-z]{2,3}|[Xx](?=-))(-[A-Za-z0-9]{1,8}){0,8}")


def is_language_tag(text: str) -> bool:
    """Whether the text has the form of an RFC 5646 tag."""
    return bool(_LANGUAGE_TAG.fullmatch(text))


@functools.cache
def _two_letter_codes() -> dict[str, str]:
    from langcodes.data_dicts import LANGUAGE_ALPHA3, LANGUAGE_ALPHA3_BIBLIOGRAPHIC

    withdrawn = ("in", "iw", "ji", "jw", "mo")
    pairs = (*LANGUAGE_ALPHA3.items(), *LANGUAGE_ALPHA3_BIBLIOGRAPHIC.items())
    return {long: short for short, long in pairs if len(short) == 2 and short not in withdrawn}


def language_tag(code: str) -> str | None:
    """An ISO 639 code as RFC 5646 has it (`eng` is `en`). None if it names no one language."""
    if not is_language_tag(code) or code.lower() in ("und", "zxx", "mis", "mul"):
        return None
    language, dash, rest = code.partition("-")
    if len(language) == 3:
        language = _two_letter_codes().get(language.lower(), language)
    return language.lower() + dash + rest


def profile_name(label: bytes) -> str:
    named = (name for known, name in PROFILES.items() if ul.same(label, known))
    return next(named, ul.dotted(label))


def profile_label(text: str, name: str, version: str, level: str, id: str = "") -> bytes | None:
    """The label for a `profile` element, if one is registered. `id` is MPEG-H's `profileID`."""
    words, is_first = f"{text} {name}".lower(), version in ("1", "1.0", "1.0.0")
    if "2168" in words and is_first:
        return _LABELS.get(f"ITU-R BS.2168 level {level}")
    if "arib" in words and is_first:
        kind = next((kind for kind in _ARIB_KINDS if kind in words), None)
        return _LABELS.get(f"ARIB TR-B48 {kind} level {level}")
    if "mpeg-h" in words and is_first:
        return _LABELS.get(f"MPEG-H profile {id} level {level}")
    if "3393" in words:
        return _LABELS.get(f"EBU Tech 3393 level {level}")
    if "atmos" in words and "master" in words:
        return _LABELS.get(f"Dolby Atmos master {(version + '.0')[:3]}")
    return _LABELS["Dolby E emission"] if "dolby e " in words else None


class Programme(NamedTuple):
    id: str
    name: str
    #: The first audioProgrammeLabel.
    label: str
    language: str
    content_ids: list[str]


class _Content(NamedTuple):
    language: str
    dialogue: str
    kind: str


class Outline:
    """The programmes, contents and profiles of a document, or of all the frames of a flow."""

    def __init__(self) -> None:
        #: By ID in upper case, as `ids` are.
        self.programmes: dict[str, Programme] = {}
        #: Those of the programmes, contents and objects.
        self.ids: set[str] = set()
        #: The label of each profile that is claimed, or else its name.
        self.profiles: dict[bytes | str, None] = {}
        self._contents: dict[str, _Content] = {}
        self._seen: set[bytes] = set()

    def add(self, root: Node) -> None:
        from sadm.adm import xml

        def value(node: Node, name: str) -> str:
            return (node.get(name) or "").strip()

        for claims in root.iter("{*}profileList"):
            for claim in xml.children(claims, "profile"):
                about = [value(claim, f"profile{name}") for name in ("Name", "Version", "Level")]
                self.profiles[profile_label(xml.text(claim), *about) or about[0]] = None
        for claims in root.iter("{*}admInformation"):  # MPEG-H's, in audioFormatCustom
            for claim in xml.children(claims, "profile"):
                names = "profileName", "profileVersion", "levelID", "profileID"
                about = [value(claim, name) for name in names]
                self.profiles[profile_label("", *about) or about[0]] = None
        adm = next(root.iter("{*}audioFormatExtended"), root)
        for node in xml.children(adm, "audioProgramme", "audioContent", "audioObject"):
            tag = xml.name(node)
            id, language = value(node, f"{tag}ID"), value(node, f"{tag}Language")
            if not id or id.upper() in self.ids:
                continue
            self.ids.add(id.upper())
            if tag == "audioProgramme":
                label = next(map(xml.text, xml.children(node, "audioProgrammeLabel")), "")
                refs = [xml.text(ref).upper() for ref in xml.children(node, "audioContentIDRef")]
                name = value(node, "audioProgrammeName")
                self.programmes[id.upper()] = Programme(id, name, label, language, refs)
            elif tag == "audioContent":
                dialogue = kind = ""
                if (found := xml.child(node, "dialogue")) is not None:
                    dialogue = xml.text(found)
                    kind = value(found, _KIND_NAMES.get(dialogue, "kind")) or "0"
                self._contents[id.upper()] = _Content(language, dialogue, kind)

    def add_frame(self, text: bytes) -> None:
        """Parse a frame only if it names something new. `FormatError` if it then is not XML."""
        ids = {b"", *_IDS.findall(text)}
        if not ids <= self._seen:
            from sadm.adm.tree import Tree

            self.add(Tree.parse(text, limit="frame_bytes").root)
            self._seen |= ids

    def _contents_of(self, programme: Programme) -> list[_Content]:
        return [self._contents[id] for id in programme.content_ids if id in self._contents]

    def languages(self, programme: Programme) -> set[str]:
        """Those of its contents that have speech."""
        spoken = {one.language for one in self._contents_of(programme) if one.dialogue != "0"}
        return {tag for code in spoken if (tag := language_tag(code))}

    def language(self, programme: Programme) -> str | None:
        """The programme's own, or else the one that all its contents with speech agree on."""
        if programme.language:
            return language_tag(programme.language)
        tags = self.languages(programme)
        return tags.pop() if len(tags) == 1 else None

    def content(self, programme: Programme) -> tuple[str, str]:
        """MCAContent and MCAUseClass (ST 377-41)."""
        contents = self._contents_of(programme)
        kinds = {_KINDS.get((one.dialogue, one.kind), _PRIMARY) for one in contents}
        if len(kinds) == 1:
            return kinds.pop()
        if kinds & {_DESCRIBED, ("VI", "SING")}:
            return _DESCRIBED
        if ("HI", "FCMP") in kinds:
            return "HI", "FCMP"
        is_wordless = contents and all(one.dialogue == "0" for one in contents)
        return _MUSIC_AND_EFFECTS if is_wordless else _PRIMARY
