"""How much work a document's references imply, counted before any of it is done."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from sadm import limits
from sadm.adm import ids
from sadm.adm.document import Document


def _reached(root: str, inner: Mapping[str, list[str]]) -> Iterator[str]:
    seen, waiting = {root}, [root]
    while waiting:
        yield (key := waiting.pop())
        fresh = set(inner.get(key, ())) - seen
        seen |= fresh
        waiting += fresh


def _keys(*lists: Iterable[str]) -> list[str]:
    return [ids.key(id) for each in lists for id in each]


def check_reach(document: Document) -> None:
    """Refuse a document in which many elements share many others.

    A thousand programmes of the same thousand objects take little XML, and whatever lists or
    measures each programme then does a million things.
    """
    inner: dict[str, list[str]] = {}
    for programme in document.programmes:
        inner.setdefault(programme.key, []).extend(_keys(programme.contents.ids))
    for content in document.contents:
        inner.setdefault(content.key, []).extend(_keys(content.objects.ids))
    roots, packs = set(inner), dict[str, list[str]]()
    for one in document.objects:
        inner.setdefault(one.key, []).extend(_keys(one.objects.ids, one.track_uids.ids))
        packs.setdefault(one.key, []).extend(_keys(one.pack_formats.ids))
    roots |= set(packs).difference(*inner.values())
    for pack in document.pack_formats:
        inner.setdefault(pack.key, []).extend(
            _keys(pack.pack_formats.ids, pack.channel_formats.ids)
        )

    @cache
    def of_pack(pack: str) -> int:
        return 1 + sum(len(inner.get(key, ())) for key in _reached(pack, inner))

    count = 0
    for key in (key for root in roots for key in _reached(root, inner)):
        count += len(inner.get(key, ()))
        for pack_key in packs.get(key, ()):
            limits.check("references", count := count + of_pack(pack_key), "the document")
        limits.check("references", count, "the document")
