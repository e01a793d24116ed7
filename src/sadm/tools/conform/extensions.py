"""XML that is not ADM: custom sets stay beside it (BS.2388 §6.3), and the rest is listed."""

from __future__ import annotations

import copy
from collections.abc import Mapping

from sadm import adm
from sadm.adm import ids, xml
from sadm.adm.schema import described, schema_of, unknown_in
from sadm.serial.surroundings import CUSTOM
from sadm.tools.conform.job import Job, listed


def place_strays(job: Job, document: adm.Document) -> None:
    """The input's children of audioFormatExtended that the profile does not have."""
    old = job.document
    known = {element.TAG for element in old.elements()} | {"profileList"}
    for child in old._node:
        name = xml.name(child)
        if name == CUSTOM and (parent := document._node.getparent()) is not None:
            parent.append(copy.deepcopy(child))
            job.change("BS.2388 §6.3", f"moved {CUSTOM} out of {old.TAG}, to stand beside it")
        elif name not in known or xml.is_foreign(child, old._node):
            job.change("Table 2", f"removed {name[:40] or 'comments'}")


def list_in_rewritten(job: Job) -> None:
    """What is unknown in the elements that are merged or written afresh, and so never stripped."""
    beds = (sound for sound in job.sounds() if sound.speaker)
    formats = {one for sound in beds for one in (sound.channel, *sound.pack.all_pack_formats())}
    formats.update(one for sound in job.moving() for one in sound.pack.all_pack_formats()[1:])
    kept = {ids.key(entry.id) for entry in job.entries()} | {one.element.key for one in job.items()}
    merged = (one for one in (*job.document.contents, *job.document.objects) if one.key not in kept)
    replaced = {*formats, *merged}
    root = schema_of(adm.Document)
    elements = (one for one in job.document.elements() if one in replaced)
    rewritten = [(one._tree.loose_copy(one._node), one.id) for one in elements]  # with its blocks
    rewritten += [(node, "") for node in xml.children(job.document._node, "profileList")]
    for node, id in rewritten:
        for found in unknown_in(node, root.children[xml.name(node)]):
            job.change("§2.1.1", f"removed {described(*found)}", id)


def follow_ids(job: Job, document: adm.Document, new_ids: Mapping[str, str]) -> None:
    """Keep the references in custom sets true. `new_ids` is by the keys of the input."""
    parents = document._node.iterancestors()
    custom = [node for parent in parents for node in parent if xml.name(node) == CUSTOM]
    gone: dict[str, None] = {}
    for node in (node for holder in custom for node in holder.iter("*")):
        id = xml.text(node)
        if not xml.name(node).endswith("IDRef") or id not in job.document:
            continue
        if (new := new_ids.get(ids.key(id))) is None:
            gone[id] = None
        elif ids.key(new) != ids.key(id):
            xml.set_text(node, new)
            job.change("§2.2", f"renumbered the references in {CUSTOM}", id)
    if gone:
        job.warnings.append(
            f"{CUSTOM} is kept, but refers to elements that are removed or divided: {listed(gone)}"
        )
    if custom and any(change.lossy for change in job.changes()):
        job.warnings.append(
            f"{CUSTOM} is kept, but describes the programme before the lossy changes; check it"
        )
