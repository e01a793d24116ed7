from lxml.etree import _Element

VALUES: tuple[str, ...]
TIMES: tuple[str, ...]

def block_values(channel: _Element) -> tuple[bytearray, bytearray, list[int]]: ...
