"""BS.2076 §5: every element against the schema that the model declares."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator

from sadm.adm import values
from sadm.adm.document import Document
from sadm.adm.schema import Entry, schema_of
from sadm.adm.table._rows import not_finite
from sadm.adm.time import TIMECODE
from sadm.rules.bs2076.graph import CHANNEL, PACK, revision, type_name
from sadm.rules.bs2076.languages import ISO_639_2
from sadm.rules.engine.nodes import BLOCK, Node, quote
from sadm.rules.engine.registry import Hit, also, fault_rule
from sadm.rules.engine.views import Doc

SCHEMA = schema_of(Document)
_BLOCK = SCHEMA.children[CHANNEL].children[BLOCK]
#: BS.2125 A1.4.9 adds these to a block.
_SERIAL = ("lstart", "ltime", "lduration", "initializeBlock")
_CLAUSES = {
    "audioTrackFormat": "§5.1",
    "audioStreamFormat": "§5.2",
    CHANNEL: "§5.3",
    BLOCK: "§5.4",
    PACK: "§5.5",
    "audioObject": "§5.6",
    "audioContent": "§5.7",
    "audioProgramme": "§5.8",
    "audioTrackUID": "§5.9",
    "profileList": "§5.10",
    "tagList": "§5.11",
    "audioFormatExtended": "§5.12",
}

_CLOCK = r"[0-9]{2,9}:[0-5][0-9]:[0-5][0-9]"
_USUAL_TIME = re.compile(_CLOCK + r"\.[0-9]{5,20}")
_FEW_DECIMALS = re.compile(f"-?{_CLOCK}" + r"(\.[0-9]{1,4})?")
_IN_SAMPLES = re.compile(_CLOCK + r"\.([0-9]{1,12})S([0-9]{1,12})")
#: BS.2125's shorter forms, and the dates that it tells readers to tolerate.
_SHORT_TIME = re.compile(
    rf"[0-9]{{1,18}}(\.[0-9]{{1,18}}|(\.[0-9]{{1,9}})?S0*[1-9][0-9]{{0,8}})|[-0-9]{{10}}T{_CLOCK}\.[0-9]+Z?"
)
_SECONDS = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?|[0-9.]+S0*[1-9][0-9]*")
_PATTERNS = {
    values.INTEGER.what: re.compile(r"[-+]?[0-9]{1,18}"),
    values.FLAG.what: re.compile("0|1|true|false"),
}


def _is_time(text: str, kind: values.Kind[object, object], in_frame: bool) -> bool:
    if kind.what == values.SECONDS.what and _SECONDS.fullmatch(text):
        return True
    text = text.removeprefix("-")
    if match := _IN_SAMPLES.fullmatch(text):
        return len(match[1]) == len(match[2]) and int(match[1]) < int(match[2])
    return bool(
        _USUAL_TIME.fullmatch(text)
        or _FEW_DECIMALS.fullmatch(text)
        or (in_frame and _SHORT_TIME.fullmatch(text))
        or (kind is values.PROGRAMME_TIME and TIMECODE.fullmatch(text))
    )


def _is_language(text: str) -> bool:
    return text.lower() in ISO_639_2 or bool(re.fullmatch("[A-Za-z]{2}", text))


def _clause(node: Node) -> str:
    while node.tag not in _CLAUSES and node.parent:
        node = node.parent
    return _CLAUSES.get(node.tag, "§5")


class _Walk:
    """One pass over some elements, for many rules."""

    def __init__(self, doc: Doc) -> None:
        self.doc = doc
        self.hits: list[Hit] = []
        #: Each reference, with the prefix of the IDs that it takes.
        self.references: list[tuple[Node, str]] = []
        # With no version a file is BS.2076-0 or -1. A version that is no version has its own rule.
        self.revision = revision(doc) if "version" in doc.root.attrib else 1

    def report(self, code: str, hits: Iterable[Hit]) -> None:
        self.hits += (hit.of(code) for hit in hits)

    def add(self, code: str, node: Node, message: str, about: str, key: str | None = None) -> Hit:
        """One finding for each kind of place, since a tool makes such a fault everywhere."""
        key = f"{node.tag} {about}" if key is None else key
        self.report(code, [hit := node.hit(message, about, key=key, clause=_clause(node))])
        return hit

    def element(self, node: Node, entry: Entry, type: str | None) -> None:
        if node.tag in (PACK, CHANNEL):
            type = type_name(node)
        for name in node.attrib:
            if name in _SERIAL and node.tag == BLOCK and self.doc.frame is None:
                message = f"the block has {name}, which is only for the blocks of an S-ADM frame"
                self.add("bs2076.serial-attribute", node, message, f"@{name}", key="")
            elif inner := self.known(node, entry.attributes.get(name), type, name):
                self.value(node, inner, name)
        for name, inner in entry.attributes.items():
            if inner.least and name not in node.attrib:
                self.add("bs2076.required", node, f"{node.tag} has no {name}", f"@{name}")
        if entry.kind is None:
            self.report("bs2076.stray-text", node.stray_text("the standard gives it none"))
        self.value(node, entry, None)
        for tag, found in node.by_tag.items():
            if found[0].foreign:
                continue
            if inner := self.known(found[0], entry.children.get(tag), type, None):
                if inner.most is not None and len(found) > inner.most:
                    message = (
                        f"{node.tag} has {len(found)} {tag} elements; it may have {inner.most}"
                    )
                    self.add("bs2076.repeated", node, message, tag).removing(*found[inner.most :])
                for one in found:
                    self.element(one, inner, type)
        for tag, inner in entry.children.items():
            if inner.least and tag not in node.by_tag and self.needs(tag, inner, type):
                self.add("bs2076.required", node, f"{node.tag} has no {tag}", tag)

    def needs(self, tag: str, entry: Entry, type: str | None) -> bool:
        # A frame's references are those in force, and `Node` keeps blocks apart.
        left_out = tag == BLOCK or (tag.endswith("IDRef") and self.doc.frame is not None)
        return not left_out and (not entry.types or type in entry.types)

    def known(
        self, node: Node, entry: Entry | None, type: str | None, attribute: str | None
    ) -> Entry | None:
        """The entry of an attribute of `node`, or of `node` itself, if it may be there."""
        holder = node if attribute else node.parent or node
        name, about = (attribute or node.tag)[:80], f"@{attribute}" if attribute else "self"
        if entry is None:
            what = "attribute" if attribute else "sub-element"
            message = (
                f"{holder.tag} has the {what} {quote(name)}, which the standard does not give it"
            )
            self.add("bs2076.unknown-name", node, message, about)
        elif entry.types and type and type not in entry.types:
            message = f"{name} is for {' and '.join(entry.types)}, and this is of type {type}"
            self.add("bs2076.wrong-type", node, message, about)
            return None
        elif self.revision is not None and entry.since > self.revision:
            version = self.doc.root.get("version")
            claim = (
                f"the version is {quote(version)}"
                if version
                else "there is no version, which means -1"
            )
            message = f"{name} in {holder.tag} came with BS.2076-{entry.since}, but {claim}"
            self.report("bs2076.version-too-old", [node.hit(message, key="")])
        return entry

    def value(self, node: Node, entry: Entry, name: str | None) -> None:
        kind = entry.kind
        if kind is None or (entry.may_be_empty and not node.text):
            return
        if kind.prefix:
            if name is None:
                self.references.append((node, kind.prefix))
        elif kind.choices:
            rows = node.where(lambda text: text not in kind.choices, name)
            self.rows("bs2076.value", node, rows, f"it must be {' or '.join(kind.choices)}", name)
        elif kind.what in (values.TIME.what, values.SECONDS.what):
            self.time(node, kind, name)
        elif kind.what == values.LANGUAGE.what:
            rows = node.where(lambda text: not _is_language(text), name)
            self.rows(
                "bs2076.language", node, rows, "it should be an ISO 639 code, such as en", name
            )
        elif kind.what != values.TEXT.what:
            self.number(node, kind, name)

    def number(self, node: Node, kind: values.Kind[object, object], name: str | None) -> None:
        if kind.what in _PATTERNS:
            rows = node.unlike(_PATTERNS[kind.what], name)
        else:
            numbers = node.numbers(name)
            mutes = node.get("gainUnit") == "dB" and name in (None, "gain")
            rows = [row for row in not_finite(numbers) if not (mutes and numbers[row] < 0)]
        self.rows("bs2076.value", node, rows, f"it must be {kind.what}", name)
        if kind.range:
            low, high = kind.range
            allowed = f"from {low:g} to {high:g}" if high < math.inf else f"{low:g} or more"
            outside = sorted({*node.outside(low, high, name)} - {*rows})
            self.rows("bs2076.range", node, outside, f"it must be {allowed}", name)

    def time(self, node: Node, kind: values.Kind[object, object], name: str | None) -> None:
        if node.all_match(_USUAL_TIME, name):
            return
        in_frame, seconds = self.doc.frame is not None, kind.what == values.SECONDS.what
        rows = node.where(lambda text: not _is_time(text, kind, in_frame), name)
        allowed = (
            "it must be hh:mm:ss.zzzzz, or hh:mm:ss.zzzzzSfffff with z less than f and as long"
        )
        allowed = "it must be seconds, or samples as in 240S48000" if seconds else allowed
        self.report("bs2076.time-form", node.hits(rows, allowed, name))
        if name not in ("lstart", "ltime"):
            rows = node.where(lambda text: text[:1] == "-" and _is_time(text, kind, in_frame), name)
            self.report("bs2388.time-negative", node.hits(rows, "it must not be negative", name))
        if not seconds:
            rows = node.where(_FEW_DECIMALS.fullmatch, name)
            for hit in node.hits(rows, "it should have five decimals or more", name):
                hit.key = ""
                self.report("bs2388.time-decimals", [hit])

    def rows(self, code: str, node: Node, rows: list[int], allowed: str, name: str | None) -> None:
        if rows:
            self.report(code, node.hits(rows, allowed, name, _clause(node)))


def outline(doc: Doc) -> _Walk:
    walk = _Walk(doc)
    walk.element(doc.root, SCHEMA, None)
    return walk


def blocks(doc: Doc) -> _Walk:
    walk = _Walk(doc)
    for shape in doc.shapes:
        walk.element(shape, _BLOCK, type_name(shape.parent))
    return walk


fault_rule("bs2076.required", "§5", "Every required attribute and sub-element is there.")
fault_rule("bs2076.repeated", "§5", "No sub-element comes more often than it may.")
fault_rule("bs2076.value", "§5", "A value is the number, flag or word that its place calls for.")
fault_rule("bs2076.range", "§5", "A number is within its range.")
fault_rule("bs2076.wrong-type", "§5.4.3, §5.5.2", "A block or a pack holds only what its type has.")
fault_rule(
    "bs2076.serial-attribute",
    "§5.4.1",
    "lstart, lduration and initializeBlock are used only in S-ADM frames.",
)
fault_rule(
    "bs2076.time-form", "§5.13", "A time is written as hh:mm:ss.zzzzz or hh:mm:ss.zzzzzSfffff."
)
fault_rule(
    "bs2076.unknown-name",
    "§5",
    "Whatever is in ADM's own namespace is an element or attribute that the standard gives.",
    severity="warning",
)
fault_rule("bs2076.stray-text", "§5", "There is no text between elements.", severity="warning")
fault_rule(
    "bs2076.version-too-old",
    "§5.12.2",
    "The version is one that has every element and attribute in use.",
    severity="warning",
)
fault_rule(
    "bs2076.language",
    "§5.7.1, §5.8.1",
    "A language is a two-letter code, or a three-letter code of ISO 639-2.",
    severity="warning",
)
fault_rule("bs2388.time-negative", "§3.6.1", "No time or duration is negative.")
fault_rule(
    "bs2388.time-decimals", "§3.6.1", "A time has five decimals or more.", severity="warning"
)
# Under the first of these codes, so that its hits come before those that other functions add.
also("bs2076.language", on="document")(lambda doc: doc.shared(outline).hits)
also("bs2076.language", on="blocks")(lambda doc: doc.shared(blocks).hits)


@also("bs2076.required", on="blocks")
def _no_blocks(doc: Doc) -> Iterator[Hit]:
    for each in doc.channels if doc.frame is None else ():
        if not each:
            yield each.channel.hit(f"{CHANNEL} has no {BLOCK}", BLOCK, clause="§5.3.2")


@also("bs2076.value", on="document")
def _version(doc: Doc) -> Iterator[Hit]:
    version = doc.root.get("version")
    if version is not None and revision(doc) is None:
        message = f"version is {quote(version)}; it must be of the form ITU-R_BS.2076-3"
        yield doc.root.hit(message, "@version", clause="§5.12.2")
