"""The fields from which element classes are declared.

A field is both an accessor and a line of the schema. Reading gives the default when the XML has
no such value; writing None, or `del`, takes the value out.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

from sadm.adm import xml
from sadm.adm.lists import Parts, References, id_of
from sadm.adm.table._scan import MARK
from sadm.adm.values import Kind, identifier
from sadm.errors import Error, FormatError, UsageError

if TYPE_CHECKING:
    from typing_extensions import Self

    from sadm.adm.element import Element, Identified

R = TypeVar("R")
W = TypeVar("W")
V = TypeVar("V")
E = TypeVar("E", bound="Element")
T = TypeVar("T", bound="Identified")


class Field(Generic[R, W]):
    """`least` and `most` count occurrences. `types` lists the typeDefinitions that have the field,
    if not all do; `since` is the revision of BS.2076 that brought it; `aka` is an older name.
    """

    #: Where the field is in the XML: "attribute", "element", "text", or "derived" from others.
    place = "element"
    #: What its text holds, if it has any.
    kind: Kind[Any, Any] | None = None
    most: int | None = 1

    def __init__(
        self,
        name: str,
        *,
        least: int = 0,
        types: tuple[str, ...] = (),
        since: int = 0,
        aka: str = "",
    ) -> None:
        self.name, self.least, self.types, self.since = name, least, types, since
        self.aka = aka
        self.names = (name, aka) if aka else (name,)

    def __set_name__(self, owner: type, name: str) -> None:
        self.python_name = name

    @overload
    def __get__(self, element: None, owner: type) -> Self: ...
    @overload
    def __get__(self, element: Element, owner: type) -> R: ...
    def __get__(self, element: Element | None, owner: type) -> Self | R:
        return self if element is None else self.get(element)

    def __set__(self, element: Element, value: W | None) -> None:
        element._check_writable()
        if value is None:
            self.clear(element)
        else:
            self.set(element, value)

    def __delete__(self, element: Element) -> None:
        self.__set__(element, None)

    def get(self, element: Element) -> R:
        raise NotImplementedError

    def set(self, element: Element, value: W) -> None:
        raise NotImplementedError

    def present(self, element: Element) -> bool:
        return xml.child(element._sample()._node, *self.names) is not None

    def clear(self, element: Element) -> None:
        for node in list(xml.children(element._node, *self.names)):
            element._discard(node)

    def read(self, kind: Kind[V, Any], element: Element, text: str | None) -> V:
        value: V = kind.default
        if text is not None:
            text = element._filled(text).strip()
            try:
                value = kind.read(text)
            except (ValueError, Error):
                raise FormatError(
                    f"{element.where}: {self.name} is {text[:60]!r}, which is not {kind.what}"
                ) from None
        return value

    def spell(self, kind: Kind[Any, V], value: V) -> str:
        if isinstance(value, str) and value.startswith(MARK):  # a template is being made
            return value
        try:
            text = kind.write(value)
        except (TypeError, ValueError, OverflowError):
            raise UsageError(f"{self.python_name} takes {kind.what}, not {value!r}") from None
        if not xml.is_writable(text):
            raise UsageError(f"{self.python_name} has a character that XML cannot hold: {text!r}")
        return text


class Simple(Field[R, W]):
    """A field that holds one value of a kind."""

    kind: Kind[R, W]

    def __init__(self, name: str, kind: Kind[R, W], **schema: Any) -> None:
        super().__init__(name, **schema)
        self.kind = kind

    def text(self, element: Element) -> str | None:
        raise NotImplementedError

    def get(self, element: Element) -> R:
        return self.read(self.kind, element, self.text(element._sample()))

    def present(self, element: Element) -> bool:
        return self.text(element._sample()) is not None


class Attribute(Simple[R, W]):
    place = "attribute"

    def text(self, element: Element) -> str | None:
        text = element._node.get(self.name)
        return element._node.get(self.aka) if text is None and self.aka else text

    def set(self, element: Element, value: W) -> None:
        element._node.set(self.name, self.spell(self.kind, value))
        if self.aka:
            element._node.attrib.pop(self.aka, "")

    def clear(self, element: Element) -> None:
        for name in self.names:
            element._node.attrib.pop(name, "")


class OwnId(Attribute[str, str]):
    """The element's ID. Setting it changes no reference: `Document.rename` does."""

    def __init__(self, name: str, prefix: str) -> None:
        super().__init__(name, identifier(prefix), least=1)

    def set(self, element: Element, value: str) -> None:
        text, attributes = self.spell(self.kind, value), element._node.attrib
        others = {} if self.name in attributes else dict(attributes)
        if others:  # people look for the ID first
            attributes.clear()
        attributes.update({self.name: text, **others})

    def __set__(self, element: Element, value: str | None) -> None:
        super().__set__(element, value)
        if element._document is not None:
            element._document._forget_id(element._node)


class Text(Simple[R, W]):
    """The element's own text."""

    place = "text"

    def __init__(self, kind: Kind[R, W], *, least: int = 1) -> None:
        super().__init__("its value", kind, least=least)

    def text(self, element: Element) -> str | None:
        return xml.text(element._node) or None

    def set(self, element: Element, value: W) -> None:
        xml.set_text(element._node, self.spell(self.kind, value))

    def clear(self, element: Element) -> None:
        xml.set_text(element._node, None)


class Value(Simple[R, W]):
    """The text of a sub-element."""

    def text(self, element: Element) -> str | None:
        node = xml.child(element._node, *self.names)
        return None if node is None else xml.text(node)

    def set(self, element: Element, value: W) -> None:
        text = self.spell(self.kind, value)
        xml.set_text(element._ensure(*self.names), text)


class ValueOrAttribute(Value[R, W]):
    """A sub-element that a version of the standard, or a common tool, makes an attribute."""

    def text(self, element: Element) -> str | None:
        return super().text(element) or element._node.get(self.name)

    def set(self, element: Element, value: W) -> None:
        super().set(element, value)
        element._node.attrib.pop(self.name, "")

    def clear(self, element: Element) -> None:
        super().clear(element)
        element._node.attrib.pop(self.name, "")


class AttributeOrValue(ValueOrAttribute[R, W]):
    """The same, where the attribute is the form to write."""

    def set(self, element: Element, value: W) -> None:
        text = self.spell(self.kind, value)
        self.clear(element)
        element._node.set(self.name, text)


class Detail(Simple[R, W]):
    """An attribute of a sub-element. Setting it makes the sub-element, with the text `implies`."""

    place = "detail"

    def __init__(self, of: str, name: str, kind: Kind[R, W], *, implies: str = "", **schema: Any):
        super().__init__(name, kind, **schema)
        self.of, self.implies = of, implies

    def text(self, element: Element) -> str | None:
        node = xml.child(element._node, self.of)
        return None if node is None else node.get(self.name)

    def set(self, element: Element, value: W) -> None:
        text = self.spell(self.kind, value)
        node = element._ensure(self.of)
        node.set(self.name, text)
        if self.implies and not xml.text(node):
            node.text = self.implies

    def clear(self, element: Element) -> None:
        for node in xml.children(element._node, self.of):
            node.attrib.pop(self.name, "")


class Values(Field[tuple[str, ...], Iterable[str]]):
    """The texts of a repeated sub-element."""

    kind: Kind[Any, str]
    most = None

    def __init__(self, name: str, kind: Kind[Any, str], **schema: Any) -> None:
        super().__init__(name, **schema)
        self.kind = kind

    def get(self, element: Element) -> tuple[str, ...]:
        nodes = xml.children(element._sample()._node, self.name)
        return tuple(element._filled(xml.text(node)) for node in nodes)

    def set(self, element: Element, value: Iterable[str]) -> None:
        texts = [
            self.spell(self.kind, one) for one in ([value] if isinstance(value, str) else value)
        ]
        self.clear(element)
        for text in texts:
            element._make(self.name).text = text


class Part(Field["E | None", E]):
    """A sub-element with a class of its own."""

    def __init__(self, cls: type[E], **schema: Any) -> None:
        super().__init__(cls.TAG, **schema)
        self.cls = cls

    def get(self, element: Element) -> E | None:
        node = xml.child(element._node, self.name)
        return None if node is None else self.cls._over(node, element._document)

    def set(self, element: Element, value: E) -> None:
        Parts(element, self.name, self.cls).replace([value])


class PartList(Field[Parts[E], Iterable[E]]):
    """A repeated sub-element with a class of its own, perhaps `inside` a plain container."""

    def __init__(
        self,
        cls: type[E],
        name: str = "",
        *,
        most: int | None = None,
        inside: str = "",
        **schema: Any,
    ) -> None:
        super().__init__(inside or name or cls.TAG, **schema)
        self.cls, self.inside = cls, inside
        self.most = 1 if inside else most

    def get(self, element: Element) -> Parts[E]:
        if self.inside:
            return Parts(element, self.cls.TAG, self.cls, self.inside)
        return Parts(element, self.name, self.cls)

    def set(self, element: Element, value: Iterable[E]) -> None:
        self.get(element).replace(value)


class Reference(Field["T | None", "T | str"]):
    """One reference. It reads as the element, or None if it is absent or dangles."""

    kind: Kind[str, str]

    def __init__(self, name: str, prefix: str, **schema: Any) -> None:
        super().__init__(name, **schema)
        self.kind = identifier(prefix)

    def get(self, element: Element) -> T | None:
        found: References[T] = References(element, self.names, self.kind.prefix)
        return next(iter(found), None)

    def set(self, element: Element, value: T | str) -> None:
        text = id_of(value, self.kind.prefix)
        xml.set_text(element._ensure(*self.names), text)


class ReferenceId(Value[str, str]):
    """A `Reference` as it is written, or ""."""

    place = "derived"

    def __init__(self, reference: Reference[Any]) -> None:
        super().__init__(reference.name, reference.kind)
        self.names = reference.names


class ReferenceList(Field[References[T], Iterable["T | str"]]):
    """A repeated reference."""

    kind: Kind[str, str]
    most = None

    def __init__(self, name: str, prefix: str, **schema: Any) -> None:
        super().__init__(name, **schema)
        self.kind = identifier(prefix)

    def get(self, element: Element) -> References[T]:
        return References(element, self.names, self.kind.prefix)

    def set(self, element: Element, value: Iterable[T | str]) -> None:
        self.get(element).replace(value)
