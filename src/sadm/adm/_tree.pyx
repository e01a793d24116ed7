# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
"""Loops over every node of an lxml tree.

They only read the nodes' fields and call nothing in libxml2, so nothing is linked. The layout
of an element is lxml's public C API, and is checked on import.
"""

from cpython.bytes cimport PyBytes_FromStringAndSize
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from cpython.object cimport PyObject
from cpython.unicode cimport PyUnicode_AsUTF8AndSize, PyUnicode_DecodeUTF8
from libc.string cimport memcmp, memcpy, strlen

from lxml import etree


cdef struct Proxy:
    void* doc
    Node* node
    void* tag

cdef type Element = etree._Element
cdef Py_ssize_t HEAD = object.__basicsize__


cdef Node* node_of(object element) except NULL:
    if not isinstance(element, Element):
        raise TypeError("an lxml element is needed")
    cdef Node* node = (<Proxy*>(<char*><PyObject*>element + HEAD)).node
    if node == NULL:
        raise TypeError("the element is not part of a tree")
    return node


cdef check_layout():
    cdef Node* node
    probe = etree.fromstring(b'<a xmlns="n" b="c">d</a>')
    if Element.__basicsize__ == HEAD + sizeof(Proxy):
        node = node_of(probe)
        if node.type == ELEMENT and (
            node.name, node.ns.href, node.properties.children.content, node.children.content
        ) == (b"a", b"n", b"c", b"d"):
            return
    raise ImportError(f"sadm does not know the layout of lxml {etree.__version__}; update sadm")


check_layout()


cdef inline bint blank(char letter) noexcept:
    return letter == c" " or letter == c"\n" or letter == c"\t" or letter == c"\r"


cdef str trimmed(Node* node, object before):
    """A node's own text without padding. It is `before` itself if that is the same."""
    cdef Node* piece = node.children
    cdef const char* text = ""
    cdef const char* at
    cdef Py_ssize_t size, known
    while piece != NULL:
        if piece.type == TEXT:
            at = piece.content
            while blank(at[0]):
                at += 1
            if at[0] and text[0]:
                return joined(node)
            if at[0]:
                text = at
        piece = piece.next
    size = strlen(text)
    while size and blank(text[size - 1]):
        size -= 1
    if before is not None:
        at = PyUnicode_AsUTF8AndSize(before, &known)
        if known == size and memcmp(at, text, size) == 0:
            return <str>before
    return PyUnicode_DecodeUTF8(text, size, NULL)


cdef str joined(Node* node):
    cdef Node* piece = node.children
    pieces = []
    while piece != NULL:
        if piece.type == TEXT:
            pieces.append(piece.content)
        piece = piece.next
    return b"".join(pieces).decode().strip(" \t\r\n")


cdef inline Node* next_block(Node* node) noexcept:
    while node != NULL and not (node.type == ELEMENT and named(node, "audioBlockFormat")):
        node = node.next
    return node


def column(channel, str name):
    """An attribute of each of a channel's blocks, trimmed; None where it is absent."""
    cdef bytes wanted = name.encode()
    cdef Node* block = next_block(node_of(channel).children)
    cdef Node* each
    found, last = [], None
    while block != NULL:
        each = block.properties
        while each != NULL and not (each.ns == NULL and named(each, wanted)):
            each = each.next
        last = None if each == NULL else trimmed(each, last)
        found.append(last)
        block = next_block(block.next)
    return found


cdef class Outline:
    """Spells out a block's shape, and lists the nodes whose texts are its values."""

    cdef char* text
    cdef Node** nodes
    cdef Py_ssize_t size, room, count, places
    cdef tuple kinds

    def __dealloc__(self):
        PyMem_Free(self.text)
        PyMem_Free(self.nodes)

    cdef int put(self, const char* text, char mark) except -1:
        """Control characters, which XML cannot hold, mark what each piece is."""
        cdef Py_ssize_t size = strlen(text)
        cdef void* more
        if self.size + size >= self.room:
            more = PyMem_Realloc(self.text, 2 * (self.size + size) + 256)
            if more == NULL:
                raise MemoryError
            self.text, self.room = <char*>more, 2 * (self.size + size) + 256
        memcpy(self.text + self.size, text, size)
        self.text[self.size + size] = mark
        self.size += size + 1
        return 0

    cdef int value(self, Node* node, Node* parent) except -1:
        cdef void* more
        if self.count == self.places:
            more = PyMem_Realloc(self.nodes, (2 * self.count + 32) * sizeof(Node*))
            if more == NULL:
                raise MemoryError
            self.nodes, self.places = <Node**>more, 2 * self.count + 32
        self.nodes[self.count] = node
        self.count += 1
        if node.ns != parent.ns:
            self.put(<const char*>"" if node.ns == NULL else node.ns.href, 1)
        self.put(node.name, 2 if node.type == ELEMENT else 3)
        for kind in self.kinds:
            if named(node, <bytes>kind):
                if node.children != NULL and node.children == node.last:
                    self.put(text_of(node), 4)
                else:
                    self.put(joined(node).encode(), 4)
        return 0

    cdef int element(self, Node* node) except -1:
        cdef Node* each = node.properties
        self.value(node, node.parent)
        while each != NULL:
            self.value(each, &NO_NAMESPACE)
            each = each.next
        each = node.children
        while each != NULL:
            if each.type == ELEMENT:
                self.element(each)  # no deeper than the parser allows
            each = each.next
        return self.put("", 5)


cdef Node NO_NAMESPACE
NO_NAMESPACE.ns = NULL


def shapes(channels, groups, kinds):
    """The blocks of some channels, gathered by shape, in order of first appearance.

    Blocks have one shape if their channels have equal `groups`, their elements and attributes
    have the same names, and those named in `kinds` have the same values. A shape is a triple:
    each block's channel and its place there, as two lists of indices, and a column of trimmed
    texts for each element and then each of its attributes, in the order of the XML.
    """
    cdef Outline outline = Outline()
    cdef Node* block
    cdef Py_ssize_t at, index
    cdef bytes last
    cdef list owners, places, columns, values
    outline.kinds = tuple([kind.encode() for kind in kinds])
    found = {}
    for number, (channel, group) in enumerate(zip(channels, groups)):
        block, index, last = next_block(node_of(channel).children), 0, b""
        while block != NULL:
            outline.size = outline.count = 0
            outline.element(block)
            if len(last) != outline.size or memcmp(<char*>last, outline.text, outline.size):
                last = PyBytes_FromStringAndSize(outline.text, outline.size)
                if (group, last) not in found:
                    found[group, last] = [], [], [[] for _ in range(outline.count)]
                owners, places, columns = found[group, last]
            for at in range(outline.count):
                values = <list>columns[at]
                before = values[len(values) - 1] if values else None
                values.append(trimmed(outline.nodes[at], before))
            owners.append(number)
            places.append(index)
            block, index = next_block(block.next), index + 1
    return list(found.values())
