# The leading fields of libxml2's nodes. They are its public ABI, and have never moved.

from libc.string cimport strcmp

cdef enum:
    ELEMENT = 1
    TEXT = 3

cdef struct Namespace:
    void* next
    int type
    const char* href

# An attribute has the same fields as far as `ns`.
cdef struct Node:
    void* private_
    int type
    const char* name
    Node* children
    Node* last
    Node* parent
    Node* next
    Node* prev
    void* doc
    Namespace* ns
    const char* content
    Node* properties


cdef Node* node_of(object element) except NULL


cdef inline bint named(Node* node, const char* name) noexcept:
    return node.name[0] == name[0] and strcmp(node.name, name) == 0


cdef inline bint is_adm(Node* node) noexcept:
    """An element in its parent's namespace or in none."""
    cdef Namespace* outer
    if node.type != ELEMENT:
        return False
    outer = node.parent.ns
    if node.ns == NULL or node.ns == outer:
        return True
    return outer != NULL and strcmp(node.ns.href, outer.href) == 0


cdef inline const char* text_of(Node* node) noexcept:
    """The text of an element or attribute if it is in one piece; else what no parser takes."""
    if node.children == NULL:
        return ""
    if node.children != node.last or node.children.type != TEXT:
        return "?"
    return node.children.content


cdef inline const char* attribute(Node* node, const char* name) noexcept:
    cdef Node* each = node.properties
    while each != NULL:
        if each.ns == NULL and named(each, name):
            return text_of(each)
        each = each.next
    return NULL
