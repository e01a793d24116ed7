"""Live views of an element's repeated sub-elements and references."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, cast, overload

from sadm.adm import ids, xml
from sadm.errors import UsageError

if TYPE_CHECKING:
    from sadm.adm.element import Element, Identified

E = TypeVar("E", bound="Element")
T = TypeVar("T", bound="Identified")


class _View(Sequence[E]):
    def _entries(self) -> Sequence[Any]:
        """What `_view` makes each element of."""
        return [*iter(self)]

    def _view(self, entry: Any) -> E:
        return cast("E", entry)

    def __len__(self) -> int:
        return len(self._entries())

    @overload
    def __getitem__(self, index: int) -> E: ...
    @overload
    def __getitem__(self, index: slice) -> list[E]: ...
    def __getitem__(self, index: int | slice) -> E | list[E]:
        found = self._entries()[index]
        return [*map(self._view, found)] if isinstance(index, slice) else self._view(found)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None


class Parts(_View[E]):
    """Sub-elements of one name. What is added is copied if it already has a parent."""

    def __init__(self, owner: Element, name: str, cls: type[E], inside: str = "") -> None:
        self._owner, self._name, self._cls, self._inside = owner, name, cls, inside

    def _walk(self) -> Iterator[xml.Node]:
        node = self._owner._node
        for parent in xml.children(node, self._inside) if self._inside else [node]:
            yield from xml.children(parent, self._name)

    def _nodes(self) -> list[xml.Node]:
        return list(self._walk())

    def _entries(self) -> Sequence[Any]:
        return self._nodes()

    def _view(self, entry: Any) -> E:
        return self._cls._over(entry, self._owner._document)

    def __bool__(self) -> bool:
        return next(self._walk(), None) is not None

    def __iter__(self) -> Iterator[E]:
        return map(self._view, self._entries())

    def __delitem__(self, index: int | slice) -> None:
        nodes = self._nodes()
        for node in nodes[index] if isinstance(index, slice) else [nodes[index]]:
            self._owner._discard(node)
        if self._inside and not self:  # an empty container is against the schema
            for node in list(xml.children(self._owner._node, self._inside)):
                if not len(node):
                    self._owner._discard(node)

    def append(self, part: E) -> E:
        """Add a part at the end, and return it as it now is."""
        return self._add(part, None)

    def insert(self, index: int, part: E) -> E:
        return self._add(part, next(iter(self._nodes()[index:]), None))

    def _add(self, part: E, before: xml.Node | None) -> E:
        self._check(part)
        owner = self._owner
        owner._check_writable()
        part = part._loose()
        part._node.tag = xml.namespace(part._node) + self._name
        owner._admit(part)
        if before is not None:
            before.addprevious(part._node)
        elif self._inside:
            owner._ensure(self._inside).append(part._node)
        else:
            owner._place(part._node)
        owner._adopt(part)
        return part

    def _check(self, part: object) -> None:
        if not isinstance(part, self._cls):
            raise UsageError(f"{self._name} takes a {self._cls.__name__}, not {part!r}")

    def extend(self, parts: Iterable[E]) -> None:
        for part in list(parts):
            self.append(part)

    def remove(self, part: E) -> None:
        try:
            index = self._nodes().index(part._in_tree)
        except ValueError:
            raise UsageError(f"{part!r} is not in {self._owner!r}") from None
        del self[index]

    def clear(self) -> None:
        del self[:]

    def replace(self, parts: Iterable[E]) -> None:
        parts = list(parts)
        for part in parts:
            self._check(part)
        self.clear()
        for part in parts:
            if part._in_tree.getparent() is None and not getattr(part, "is_common", False):
                self._put_back(part)
            else:
                self.append(part)

    def _put_back(self, part: E) -> None:
        """One that was just cleared goes back itself, and not as a copy."""
        part._release()
        self.append(part)


def id_of(target: Identified | str, prefix: str) -> str:
    """The ID to write in a reference to an element whose IDs start with `prefix`."""
    if isinstance(target, str):
        if not xml.is_writable(target):
            raise UsageError(f"{target!r} is not an ID")
        return target
    if getattr(target, "PREFIX", None) != prefix:
        raise UsageError(f"the reference takes an {ids.form(prefix)} element, not {target!r}")
    if not target.id:
        raise UsageError(f"{target!r} has no ID to refer to; add it to the document first")
    return target.id


class References(_View[T]):
    """The elements referred to, in order. A reference that dangles shows only in `ids`."""

    def __init__(self, owner: Element, names: tuple[str, ...], prefix: str) -> None:
        self._owner, self._names, self._prefix = owner, names, prefix

    def _nodes(self) -> list[xml.Node]:
        return list(xml.children(self._owner._node, *self._names))

    @property
    def ids(self) -> list[str]:
        """Every reference, as it is written."""
        return [xml.text(node) for node in self._nodes()]

    def __iter__(self) -> Iterator[T]:
        for id in self.ids:
            found: Any = self._owner._resolve(id, self._prefix)
            if found is not None:
                yield found

    def __contains__(self, target: object) -> bool:
        id = target if isinstance(target, str) else getattr(target, "id", None)
        return id is not None and ids.key(id) in map(ids.key, self.ids)

    def append(self, target: T | str) -> None:
        text = id_of(target, self._prefix)
        self._owner._make(self._names[0]).text = text

    def extend(self, targets: Iterable[T | str]) -> None:
        for target in list(targets):
            self.append(target)

    def remove(self, target: T | str) -> None:
        """Take out every reference to `target`."""
        if target not in self:
            raise UsageError(f"{self._owner!r} does not refer to {target!r}")
        key = ids.key(id_of(target, self._prefix))
        for node in self._nodes():
            if ids.key(xml.text(node)) == key:
                self._owner._discard(node)

    def clear(self) -> None:
        for node in self._nodes():
            self._owner._discard(node)

    def replace(self, targets: Iterable[T | str]) -> None:
        if isinstance(targets, References):
            targets = targets.ids
        elif isinstance(targets, str) or not isinstance(targets, Iterable):
            targets = [targets]
        texts = [id_of(target, self._prefix) for target in targets]
        self.clear()
        self.extend(texts)
