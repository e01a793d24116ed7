"""What can be wrong with any input: it cannot be read, is damaged, or is not sound XML."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

from sadm import notices
from sadm.adm.tree import Tree
from sadm.errors import Error, LimitError, NoMetadataError
from sadm.events import Fault
from sadm.rules.engine.nodes import Node, quote
from sadm.rules.engine.registry import FAULTS, RULES, Hit, all_rules, also, fault_rule, rule
from sadm.rules.engine.tally import Raised
from sadm.rules.engine.views import Doc, FrameView, Input, Step, find_adm
from sadm.support import text

_XML = "W3C XML 1.0"
_HEAD = 1 << 16
#: The rules that say that the others could not be applied.
UNREAD = frozenset(
    f"file.{name}"
    for name in ("unreadable", "limit", "no-metadata", "check-failed", "xml-malformed", "xml-root")
)

fault_rule("file.unreadable", "", "The input can be opened and read to its end.")
fault_rule("file.limit", "", "The input stays within sadm's limits, so that it can be checked.")
fault_rule("file.damage", "", "The container is whole, and nothing in it is lost.")
fault_rule("file.xml-malformed", f"{_XML} §2.1", "The metadata is well-formed XML.")
fault_rule(
    "file.xml-root",
    "ITU-R BS.2076-3 §5.12, ITU-R BS.2125-1 A1.4.2",
    "A document holds audioFormatExtended, and the root of a frame is frame.",
)
fault_rule(
    "file.check-failed", "", "The check ends without a crash, and without running out of memory."
)


def of_error(error: Exception) -> Raised:
    code = "file.limit" if isinstance(error, LimitError) else "file.unreadable"
    code = "file.no-metadata" if isinstance(error, NoMetadataError) else code
    return RULES[code], Hit(str(error))


def of_fault(fault: Fault) -> Raised:
    if fault.code not in FAULTS:
        all_rules()
    hit = Hit(fault.message, key=fault.code)
    hit.sample, hit.channel, hit.offset = fault.sample, fault.channel, fault.offset
    return RULES[FAULTS.get(fault.code, "file.damage")], hit


def parse(xml: bytes, *, frame: bool) -> tuple[Node | None, list[Raised]]:
    """A frame's root or a document's audioFormatExtended, or else why there is none."""
    try:
        tree = Tree.parse(xml, limit="frame_bytes" if frame else "xml_bytes")
    except LimitError as error:
        return None, [of_error(error)]
    except Error as error:
        return None, [(RULES["file.xml-malformed"], Hit(str(error)))]
    root = Node(tree.root, None, tree)
    found = (root if root.tag == "frame" else None) if frame else find_adm(root)
    if found:
        return found, []
    wanted = "be frame" if frame else "be or hold audioFormatExtended"
    return None, [
        (RULES["file.xml-root"], root.hit(f"the root is {quote(root.tag)}; it must {wanted}"))
    ]


@rule("file.no-metadata", "", "The input holds ADM or S-ADM.", on="source")
def _no_metadata(input: Input) -> Iterator[Hit]:
    if not input.payloads and not input.failed and not input.lost:
        message = str(input.source.nothing_found())
        yield Hit(message.replace(input.source.path or "the input", "the input", 1))


def head(stored: bytes, size: int = _HEAD) -> str:
    """The start of a text in any encoding, read well enough to see its markup."""
    marked, skip = text.marked_encoding(stored)
    return stored[skip:size].decode(marked or "latin-1", errors="ignore")


def _encoding(stored: bytes) -> Iterator[Hit]:
    marked = text.marked_encoding(stored)[0]
    declared = (
        text.declared_encoding(
            head(stored, 1024 if stored.startswith(text.UTF8_STARTS) else _HEAD).encode()
        )
        or ""
    ).lower()
    with notices.collect() as guesses:
        text.xml_as_utf8(stored)
    actual = (marked or "utf-8").removesuffix("-le").removesuffix("-be")
    if guesses:
        message = "the text is not UTF-8 and declares no other encoding"
        yield Hit(message, key="guessed").following("st2116.encoding")
    elif declared and not declared.startswith(actual) and (marked or declared.startswith("utf-")):
        yield Hit(f"the text declares {quote(declared)}, but is {actual}", key="declared")


def _margins(stored: bytes) -> Iterator[Hit]:
    if stored.startswith(text.UTF8_STARTS):
        return
    start = head(stored).encode()
    if at := text.declaration_start(start):
        opening = start[:at].lstrip()[:2]
        what = {b"<!": "a comment", b"<?": "a processing instruction"}.get(opening, "white space")
        yield Hit(f"{what} comes before the XML declaration; nothing may")


def _padding(stored: bytes) -> Iterator[Hit]:
    marked = text.marked_encoding(stored)[0]
    if "\0" in stored[-64:].decode(marked or "latin-1", errors="ignore")[-16:]:
        yield Hit("zero bytes follow the XML, which strict parsers refuse; pad with spaces")


def on_stored_text(code: str, check: Callable[[bytes], Iterator[Hit]]) -> None:
    """Apply a check to the bytes as they are stored, wherever those are."""

    @also(code, on="document")
    def of_document(doc: Doc) -> Iterable[Hit]:
        return check(doc.xml) if doc.frame is None else ()

    @also(code, on="frame")
    def of_frame(frame: FrameView) -> Iterable[Hit]:
        return check(frame.xml)

    @also(code, on="flow")
    def of_converted(step: Step) -> Iterable[Hit]:
        return check(step.payload.stored) if step.payload.stored else ()


fault_rule("file.xml-encoding", f"{_XML} §4.3.3", "The text is in the encoding that it declares.")
on_stored_text("file.xml-encoding", _encoding)
fault_rule("file.xml-declaration", f"{_XML} §2.8", "Nothing comes before the XML declaration.")
on_stored_text("file.xml-declaration", _margins)
fault_rule("file.xml-padding", f"{_XML} §2.2", "No zero bytes pad the XML.", severity="warning")
on_stored_text("file.xml-padding", _padding)


@rule(
    "file.xml-several-roots",
    f"{_XML} §2.1",
    "An XML file holds one frame.",
    on="source",
    severity="warning",
)
def _several_roots(input: Input) -> Iterator[Hit]:
    if input.source.container == "xml" and input.payloads > 1:
        yield Hit(f"the file holds {input.payloads} frames; XML parsers read only one root")


@rule(
    "file.several-documents",
    "",
    "The XML holds one audioFormatExtended, since only one is read and checked.",
    on="document",
    severity="warning",
)
def _several_documents(doc: Doc) -> Iterator[Hit]:
    top = doc.root
    while top.parent:
        top = top.parent
    wrappers = [top]
    for node in wrappers:
        if node.tag != doc.root.tag:
            wrappers += node.children
        elif node is not doc.root:
            message = f"there is a second {node.tag}, which is neither read nor checked"
            yield node.hit(message, key="").following(
                "bs2125.structure", "bs2168.element-count", "st2131.standard-constraints"
            )


@rule(
    "file.several-streams",
    "",
    "An MXF file holds one stream of metadata, since only one is checked at a time.",
    on="source",
    severity="warning",
)
def _several_streams(input: Input) -> Iterator[Hit]:
    for kind, name, advice in input.source.unread if input.source.container == "mxf" else ():
        if kind == "metadata":
            message = f"{name} is not checked{advice and '; '}{advice}"
            yield Hit(message, key=name).following("st2131.xml-chunks")
