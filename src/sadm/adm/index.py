"""A document's elements by ID. It holds nodes and not views, which would keep the tree alive."""

from __future__ import annotations

from collections.abc import Iterable

from sadm.adm import ids, xml
from sadm.adm.element import Identified
from sadm.adm.elements import Object


class Index:
    def __init__(self, elements: Iterable[Identified]) -> None:
        #: The first main element or value set with each ID, in upper case.
        self.nodes: dict[str, xml.Node] = {}
        #: The last main element of each tag.
        self.last: dict[str, xml.Node] = {}
        self._highest: dict[tuple[str, int], int] = {}
        self._uncounted: list[str] = []
        for element in elements:
            self.enter(element)
            self.last[element.TAG] = element._node

    def enter(self, element: Identified) -> None:
        sets = element.alternative_value_sets if isinstance(element, Object) else ()
        for one in (element, *sets):
            if key := one.key:
                self.nodes.setdefault(key, one._node)
                self._uncounted.append(key)

    def highest(self, prefix: str, type: int) -> int:
        """The highest value among the IDs of one prefix and type; 0 if there are none."""
        for id in filter(None, map(ids.parse, self._uncounted)):
            self._highest[id[:2]] = max(id.value, self._highest.get(id[:2], 0))
        self._uncounted.clear()
        return self._highest.get((prefix, type), 0)
