"""Text as people save it: byte-order marks, UTF-16, code pages, padding, several roots."""

from __future__ import annotations

import codecs
import re

from sadm import notices
from sadm.errors import FormatError
from sadm.support._search import find

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Python has codecs that are no character set, and some of them take quadratic time.
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{0,200}?\sencoding\s*=\s*["']([\w.:-]{1,40})["']""")
#: How nearly every frame starts. Such a text is UTF-8, or else is broken.
UTF8_STARTS = (
    b'<?xml version="1.0" encoding="UTF-8"',
    b'<?xml version="1.0" encoding="utf-8"',
    b"<frame",
)
_CLEAN_ENDS = (b">\n", b">", b">\r\n")
_DIGITS = re.compile("([0-9]+)")
_PADDING = re.compile(b"\0|" + codecs.BOM_UTF8)
_BLANK = b" \t\r\n"
_MARKUP = re.compile(rb"<(?:(!--)|(!\[CDATA\[)|(\?)|([^\s<>/!?]{1,256}))")
_FIRST_TAG = re.compile(rb"<\?xml [^>]*\?>\s*(?=<\w)" + _MARKUP.pattern)
_TAG_END = re.compile(rb"""[^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*){0,1000}>""")
_PROLOG = re.compile(rb"[ \t\r\n\xef\xbb\xbf]*(?:(<!--)|(<\?xml\s)|(<\?))")
_MOST_BEFORE_DECLARATION = 1000
_CLOSERS = {1: b"-->", 2: b"]]>", 3: b"?>"}


def marked_encoding(head: bytes) -> tuple[str | None, int]:
    """The encoding that the first bytes show, and the length of any byte-order mark."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, len(mark)
    zeros = tuple(byte == 0 for byte in head[:4])
    if zeros == (False, True, False, True):
        return "utf-16-le", 0
    if zeros == (True, False, True, False):
        return "utf-16-be", 0
    return None, 0


def declaration_start(xml: bytes) -> int | None:
    """Where the XML declaration is. Tools put comments before it, though nothing may be there."""
    at = 0
    for _ in range(_MOST_BEFORE_DECLARATION):
        opening = _PROLOG.match(xml, at)
        if opening is None or opening[2]:
            return opening.start(2) if opening else None
        closer = _CLOSERS[opening.lastindex or 0]
        if (at := xml.find(closer, opening.end())) < 0:
            break
        at += len(closer)
    return None


def declared_encoding(xml: bytes) -> str | None:
    """What the XML declaration names."""
    match = _DECLARED.match(xml, declaration_start(xml) or 0)
    return match[1].decode() if match else None


def encoding_of(xml: bytes) -> str:
    """The encoding that XML claims: by its first bytes, else by its declaration, else UTF-8."""
    return marked_encoding(xml)[0] or declared_encoding(xml) or "utf-8"


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder, view, step = codecs.getincrementaldecoder("utf-8")(), memoryview(data), 1 << 16
    try:
        for start in range(0, len(data), step):  # in pieces, so that no copy of it all is made
            decoder.decode(view[start : start + step], start + step >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        place = f" at byte {error.start}" if isinstance(error, UnicodeDecodeError) else ""
        raise FormatError(f"the text is not valid {encoding}{place}; save it as UTF-8") from None


def _guess_code_page(data: bytes) -> str:
    notices.warn(
        "the text is not UTF-8 and names no other encoding, so it is read as Windows-1252; "
        "if names look wrong, save it as UTF-8"
    )
    return _decode_as(data, "cp1252")


def decode(data: bytes) -> str:
    """A text file's characters, without a byte-order mark or trailing NULs."""
    encoding, skip = marked_encoding(data)
    if encoding is None:
        text = data.decode() if _is_utf8(data) else _guess_code_page(data)
    else:
        unit = len("\0".encode(encoding))
        data = data[skip:].rstrip(b"\0")  # padding need not be whole characters
        text = _decode_as(data + bytes(-len(data) % unit), encoding)
    return text.rstrip("\0")


def _charset(declared: str | None) -> str | None:
    """The 8-bit or multi-byte character set that a declaration names, if it is not Unicode."""
    try:
        name = codecs.lookup(declared or "utf-8").name
        "".encode(name)  # a LookupError for zlib, hex and the like
    except (LookupError, UnicodeError):
        name = "undefined"
    if name in _NOT_CHARSETS:
        raise FormatError(f"the XML declares the unknown encoding {declared}; save it as UTF-8")
    return None if name.startswith("utf") or name == "ascii" else name


def xml_as_utf8(data: bytes) -> bytes:
    """XML as clean UTF-8 that declares nothing else. Clean XML is returned as it is."""
    if data.startswith(UTF8_STARTS) and data.endswith(_CLEAN_ENDS) and _is_utf8(data):
        return data
    if marked_encoding(data)[0] is not None:
        data = decode(data).encode()
    elif charset := _charset(declared_encoding(data)):
        data = _decode_as(data, charset).encode(errors="replace")
    elif not _is_utf8(data):
        data = _guess_code_page(data).encode()
    return _tidied(data)


def _tidied(data: bytes) -> bytes:
    """UTF-8 that says so first, without padding or the mark of a document that followed."""
    data = data.lstrip(_BLANK)
    if (start := declaration_start(data)) and (end := data.find(b"?>", start) + 2) > start:
        before = data[:start].removesuffix(codecs.BOM_UTF8)
        data = data[start:end] + before + data[end:]  # all that follows stays on its line
    padding = _PADDING.search(data, data.rfind(b">") + 1)
    if padding and not data[padding.start() :].strip(_BLANK + b"\0" + codecs.BOM_UTF8):
        data = data[: padding.start()]
    match = _DECLARED.match(data)
    if match and match[1].upper() != b"UTF-8":
        data = data[: match.start(1)] + b"UTF-8" + data[match.end(1) :]
    return data


def natural(name: str) -> str:
    """A key that sorts frame2 before frame10. It is one text, as a folder may need millions."""
    parts = _DIGITS.split(name.lower())
    for at in range(1, len(parts), 2):
        number = str(int(parts[at]))
        parts[at] = f"\0{chr(len(number))}{number}"
    return "".join(parts)


def _next_tag(xml: bytes, at: int, markup: re.Pattern[bytes]) -> re.Match[bytes] | None:
    """The next tag that `markup` matches outside comments, CDATA and instructions."""
    while (match := markup.search(xml, at)) and match.lastindex in _CLOSERS:
        at = xml.find(_CLOSERS[match.lastindex], match.end())
        if at < 0:
            return None
    return match


def root_name(xml: bytes) -> str:
    """The first element's name without its prefix, or "" if there is none."""
    root = _next_tag(xml, 0, _MARKUP)
    return root[4].rpartition(b":")[2].decode(errors="replace") if root else ""


def _root_end(xml: bytes, root: re.Match[bytes]) -> int | None:
    tags = re.compile(rb"<(?:(!--)|(!\[CDATA\[)|(\?)|(/?%b)(?=[\s/>]))" % re.escape(root[4]))
    depth, at = 0, root.start()
    while (tag := _next_tag(xml, at, tags)) and (end := _TAG_END.match(xml, tag.end())):
        at = end.end()
        if tag[4].startswith(b"/"):
            depth -= 1
        elif xml[at - 2] != ord("/"):
            depth += 1
        if depth <= 0:
            return at
    return None


def is_closed(xml: bytes) -> bool:
    """Whether a text has a root element, and the end of it."""
    root = _next_tag(xml, 0, _MARKUP)
    return root is not None and _root_end(xml, root) is not None


def split_roots(xml: bytes) -> list[bytes]:
    """The documents of a UTF-8 text that has one or more, each with the space after it."""
    root = _FIRST_TAG.match(xml) or _next_tag(xml, 0, _MARKUP)
    if root and find(xml, b"</%b>" % root[4]) == xml.rfind(b"<"):
        return [xml]  # the usual case, without a walk through a large document
    pieces, start = [], 0
    while root and (end := _root_end(xml, root)) and (root := _next_tag(xml, end, _MARKUP)):
        cut = xml.find(b"<?xml ", end, root.start())
        cut = xml.find(b"<", end) if cut < 0 else cut
        pieces.append(_tidied(xml[start:cut]))
        start = cut
    return [*pieces, _tidied(xml[start:])] if pieces else [xml]
