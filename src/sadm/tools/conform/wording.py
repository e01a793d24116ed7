"""Names, languages, labels and dialogue, and the removal of what the profile does not list."""

from __future__ import annotations

import math
import re
from typing import TypeAlias

from sadm import adm
from sadm.adm import ids, xml
from sadm.adm.choices import kinds
from sadm.adm.lists import Parts
from sadm.adm.values import format_number
from sadm.rules.bs2076.languages import SPECIAL, code_of
from sadm.rules.bs2168 import emission, tables
from sadm.rules.engine.nodes import number
from sadm.tools.conform.job import Entry, Job

Named: TypeAlias = adm.Programme | adm.Content | adm.Object | adm.PackFormat | adm.ChannelFormat

_UNDETERMINED = "und"
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?|-inf")
_WORDS = {"true": "1", "false": "0"}
_OLD_NAMES = {"dialogLoudness": "dialogueLoudness"}
_MEANINGS = ("no dialogue", "dialogue", "mixed")
_MIXED = 2


def _plain(text: str) -> str:
    value = number(text)
    if _PLAIN_NUMBER.fullmatch(text) or math.isnan(value):
        return _WORDS.get(text.lower(), text)
    return format_number(value).removesuffix(".0")


def _strip(job: Job, node: xml.Node, listed: tables.Element, id: str) -> None:
    tag = xml.name(node)
    for name, text in node.items():
        if name[0] != "{" and not listed.allows(name):
            del node.attrib[name]
            job.change(f"Table {listed.attributes_table}", f"removed {name[:40]} from {tag}", id)
        elif name in tables.NUMERIC_ATTRIBUTES and _plain(text.strip()) != text:
            node.set(name, _plain(text.strip()))
            job.change("§2.1.1", "wrote numbers as plain decimals", id)
    if tag in tables.NUMERIC_TEXT and _plain(xml.text(node)) != xml.text(node):
        xml.set_text(node, _plain(xml.text(node)))
        job.change("§2.1.1", "wrote numbers as plain decimals", id)
    for child in list(node.iterchildren("*")):
        name = _OLD_NAMES.get(xml.name(child), xml.name(child))
        if name in listed.children and not xml.is_foreign(child, node):
            child.tag = xml.namespace(child) + name
            inner = tables.ELEMENTS.get((name, emission.MATRIX)) or tables.ELEMENTS.get(name)
            _strip(job, child, inner or tables.text_only(listed), id)
        else:
            heard = name == "headLocked" and _plain(xml.text(child)) != "0"
            message = f"{'dropped' if heard else 'removed'} {name[:40]} from {tag}"
            job.change(f"Table {listed.children_table}", message, id, lossy=heard)
            xml.remove(child)


def strip(job: Job, element: adm.Element, id: str) -> None:
    """Leave only what the profile's tables list (§2.1.1). The only blocks here are a matrix's."""
    named = element.type if isinstance(element, adm.PackFormat | adm.ChannelFormat) else None
    type = ids.TYPES.get(named or "", 0)
    _strip(job, element._node, tables.ELEMENTS[(element.TAG, type) if type else element.TAG], id)


def _shortened(text: str) -> str:
    """ "64 chars (encoded as UTF-8)" may mean characters or bytes. What is cut meets both."""
    if len(text) <= emission.NAME_LENGTH:
        return text
    return text.strip().encode()[: emission.NAME_LENGTH].decode(errors="ignore").rstrip()


def name(job: Job, element: Named, id: str, otherwise: str = "") -> None:
    if not element.name.strip():
        element.name = _shortened(otherwise or id or element.TAG)
        job.change("§2.1", "supplied a name", id)
    elif len(element.name) > emission.NAME_LENGTH:
        element.name = _shortened(element.name)
        job.change("§2.1", f"cut names to {emission.NAME_LENGTH} characters", id)


def _language(
    job: Job, element: adm.Programme | adm.Content | adm.Label, id: str, otherwise: str
) -> None:
    given = element.language
    element.language = code = (code_of(given) or _UNDETERMINED) if given else otherwise
    if code != given:
        was = f'replaced the language "{given[:20]}" with' if given else "supplied the language"
        job.change("Tables 3, 4, 6, 7 and 9", f'{was} "{code}"', id)


def _labels(job: Job, labels: Parts[adm.Label], id: str, language: str, limit: str) -> None:
    kept: dict[str | None, adm.Label] = {}
    for label in labels:
        _language(job, label, id, language)
        if len(label.text) > emission.NAME_LENGTH:
            label.text = _shortened(label.text)
            job.change("Tables 4, 7 and 9", f"cut labels to {emission.NAME_LENGTH} characters", id)
        if not label.text or label.language in kept:
            job.change(
                "Tables 4, 7 and 9", "removed labels that were empty or repeated a language", id
            )
            labels.remove(label)
        elif len(kept) == job.limits[limit]:
            job.change("§2.3", f"dropped the last labels, to meet {limit}", id, lossy=True)
            labels.remove(label)
        else:
            kept[label.language] = label


def _dialogue(job: Job, entry: Entry) -> None:
    """Where the content does not say, its objects may. Else it is "mixed", of no defined kind."""
    said = {item.element.dialogue for item in entry.items[0].walk()} - {None}
    own = entry.element.dialogue
    value = said.pop() if len(said) == 1 else None
    kind = 0
    if own and own.value is not None and (entry.whole or value in (None, own.value)):
        value, kind = own.value, own.kind or 0
    value = value if value in (0, 1) and value is not None else _MIXED
    wanted = kinds.dialogue(value, kind)
    fields = ("value", *kinds.FIELDS)
    if not own or any(getattr(own, name) != getattr(wanted, name) for name in fields):
        entry.element.dialogue = wanted
        job.change("Table 7", f"set dialogue to {value} ({_MEANINGS[value]})", entry.label)


def reword(job: Job) -> None:
    for entry in job.entries():
        content, item = entry.element, entry.items[0]
        _dialogue(job, entry)
        name(job, content, entry.label, item.element.name)
        _language(job, content, entry.label, _UNDETERMINED)
        _labels(job, content.labels, entry.label, content.language or "", "MAX_ACO_CL")
        content.alternative_value_sets.clear()
        strip(job, content, entry.label)
    for show in job.shows:
        programme = show.element
        spoken = {entry.element.language or "" for entry in show.entries} - SPECIAL
        name(job, programme, show.id)
        _language(job, programme, show.id, spoken.pop() if len(spoken) == 1 else _UNDETERMINED)
        _labels(job, programme.labels, show.id, programme.language or "", "MAX_APR_PL")
        strip(job, programme, show.id)
    for item in job.items():
        name(job, item.element, item.id)
        _labels(job, item.element.group_labels, item.id, _UNDETERMINED, "MAX_AO_CL")
        strip(job, item.element, item.id)
