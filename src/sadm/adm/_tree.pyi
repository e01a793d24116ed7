from collections.abc import Hashable, Iterable

from lxml.etree import _Element

def column(channel: _Element, name: str) -> list[str | None]: ...
def shapes(
    channels: Iterable[_Element], groups: Iterable[Hashable], kinds: Iterable[str]
) -> list[tuple[list[int], list[int], list[list[str]]]]: ...
