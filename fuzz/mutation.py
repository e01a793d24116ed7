"""Changes that keep enough of an input's structure to get past its first checks.

`chance` is a `random.Random`. `scramble` changes bytes: it is libFuzzer's own mutator, which
uses the operands of the comparisons that it has seen.
"""

import copy
import functools
import gzip
import re
import zlib

from lxml import etree

from fuzz.samples import documents, flows

ODD = [
    "", " ", "0", "1", "-1", "2", "007", "1e999", "-inf", "nan", "1_0", "²", "٣", "9" * 5000,
    "0.5", "true", "é\n", "00:00:00.00000", "-00:00:01.00000", "1S0", "0S48000", "99:99:99.9",
    "999999999:00:00.00000", "00:00:00.99999S48000", "2025-13-45T00:00:00.00000Z",
    "AP_00010003", "AP_00000000", "AP_00040001", "AP_00021001", "AC_00010001", "AC_ffffffff",
    "AT_00010001_01", "AS_00010001", "ATU_00000000", "AO_1001", "AO_", "AB_00031001_00000000",
    "FF_00000000", "FF_00000001_01", "Matrix", "Objects", "HOA", "DirectSpeakers", "0002", "dB",
    "min", "X", "header", "divided", "intermediate", "all", "total", "local",
    "1e308", "-1e308", "1e-320", "180", "-181", "65536", "4294967296", "9" * 19, "9" * 400,
    "1S1", "1S999999937", "1S999999999999", "9" * 18 + "S1", "00:00:00.00001", "00:00:00.01000",
    "00:00:00." + "1" * 18, "00:00:01:24", "AO_ffff", "ATU_ffffffff", "AB_00031001_ffffffff",
    "FF_ffffffffffffffff", "%s{}<&>\"'", "\u2028\x85", "full", "Binaural", "azimuth", "eng",
]  # fmt: skip
#: What a scanner of XML text must step over, and a parser never shows.
MARKUP = [
    b"<!-- <a> -->", b"<?pi <a> ?>", b"<![CDATA[<a>]]>", b"&#49;", b"&amp;", b"\r\n\t ", b"<a/>",
    b"<!DOCTYPE a [<!ENTITY e '1'>]>", b"&e;", b"\xef\xbb\xbf", b"\xe9", b"\0", b"<!--", b"</a>",
    b' xmlns="urn:x"', b' xmlns:p="urn:x" p:a=">"', b" a = '\"/>'", b"<p:a xmlns:p='urn:p'/>",
]  # fmt: skip


@functools.cache
def _donors():
    return [etree.fromstring(xml) for xml in (*documents(), *(flow[-1] for flow in flows()))]


def _by_tag(root):
    groups = {}
    for element in root.iter("*"):
        groups.setdefault(element.tag, []).append(element)
    return groups


def _graft(root, chance):
    """Give an element a child or an attribute that one of its name has in another document."""
    theirs = _by_tag(chance.choice(_donors()))
    donor = chance.choice(chance.choice(list(theirs.values())))
    if hosts := list(root.iter("{*}" + donor.tag.rpartition("}")[2])):
        host = chance.choice(hosts)
        if len(donor) and chance.randrange(3):
            child = copy.deepcopy(chance.choice(donor))
            for element in child.iter("*"):
                element.tag = host.tag[: host.tag.find("}") + 1] + etree.QName(element).localname
            host.insert(chance.randint(0, len(host)), child)
        elif donor.attrib:
            host.set(*chance.choice(donor.items()))


def _nudged(text, chance):
    """One digit changed, which makes near times and other IDs."""
    if places := [match.start() for match in re.finditer("[0-9]", text)]:
        at = chance.choice(places[-chance.choice([1, 6, 99]) :])
        return text[:at] + chance.choice("00112349") + text[at + 1 :]
    return text.swapcase()


def tree(xml, chance):
    """A few changes that leave XML well-formed, mostly with the document's own words."""
    root = etree.fromstring(xml, etree.XMLParser(resolve_entities=False))
    by_tag = _by_tag(root)
    for _ in range(chance.choice([1, 1, 2, 5, 20])):
        one, other = (chance.choice(chance.choice(list(by_tag.values()))) for _ in range(2))
        like = chance.choice(by_tag.get(one.tag, [one]))
        word = chance.choice(["", *chance.sample(ODD, 4), other.text or "", *other.values()[:1]])
        name = chance.choice(one.keys() or other.keys() or ["gain"])
        parent, action = one.getparent(), chance.randrange(16)
        if action == 0 and parent is not None:
            parent.remove(one)
        elif action == 1 and parent is not None:
            one.addnext(copy.deepcopy(one))
        elif action == 2 and other is not root:
            one.insert(0, copy.deepcopy(other))
        elif action == 3 and parent is not None:
            one.tag = other.tag
        elif action == 4:
            one.attrib.pop(name, None)
        elif action == 5:
            one.set(name, like.get(name, word))
        elif action in (6, 7):
            one.text = chance.choice([like.text, word, _nudged(one.text or "", chance)])
        elif action == 8:
            one[:] = [etree.Comment("nothing"), etree.PI("at", "all"), *one[1:]]
        elif action in (9, 10):
            _graft(root, chance)
        elif action in (11, 12):
            one.set(name, _nudged(one.get(name, word), chance))
        else:
            one.set(name, word)
    return etree.tostring(root)


def text(xml, chance, scramble):
    """XML with its tree, its spelling or its bytes changed."""
    action = chance.randrange(24)
    if action < 3 and (places := [match.end() for match in re.finditer(rb'[>"]|^', xml)]):
        at = chance.choice(places)
        return xml[:at] + chance.choice(MARKUP) + xml[at:]
    if action == 3:
        return chance.choice([
            xml.replace(b'"', b"'"),
            re.sub(rb"(</?)(\w+[ />])", rb"\1p:\2", xml).replace(b'" ', b'" xmlns:p="urn:p" ', 1),
            xml.decode("latin-1").encode(chance.choice(["utf-16", "utf-16-be", "utf-32"])),
            b'<?xml version="1.0" encoding="%s"?>' % chance.choice([b"latin1", b"utf-7", b"hex"])
            + xml.split(b"?>", 1)[-1],
        ])  # fmt: skip
    if action > 5:
        try:
            return tree(xml, chance)
        except etree.XMLSyntaxError:
            pass
    return scramble(xml)


def field(data, chance, scramble):
    """Bytes of the same length, in which a number is now at an edge or a little off."""
    size = min(len(data), chance.choice([1, 1, 2, 4, 4, 8]))
    at = chance.randint(0, min(len(data) - size, chance.choice([16, 64, len(data)])))
    if not size or not chance.randrange(4):
        return (data[:at] + scramble(data[at : at + 64]) + data[at + 64 :] + data)[: len(data)]
    order, top = chance.choice(["big", "little"]), 1 << 8 * size
    near = int.from_bytes(data[at : at + size], order) + chance.randint(-4, 4)
    value = chance.choice([0, 1, 2, top - 1, top // 2, top // 2 - 1, near, near, near * 2])
    return data[:at] + (value % top).to_bytes(size, order) + data[at + size :]


def inner_xml(data, chance, scramble):
    """The first XML in `data`, plain or in gzip, changed: (start, end, new bytes), or None."""
    if (start := data.find(b"\x1f\x8b\x08")) >= 0:
        unpacker = zlib.decompressobj(31)
        try:
            xml = text(unpacker.decompress(data[start:], 1 << 20), chance, scramble)
        except zlib.error:
            return None
        return start, len(data) - len(unpacker.unused_data), gzip.compress(xml, 1, mtime=0)
    if match := re.search(rb"(?s)<(\?xml|frame|ebuCore|audioFormatExt).*>", data):
        return *match.span(), text(match[0], chance, scramble)
    return None


def order(parts, chance):
    """Drop, repeat or move one of a list's parts, or cut it short, in place."""
    at, action = chance.randrange(len(parts)), chance.randrange(7)
    if action < 2:
        del parts[at]
    elif action < 6:
        parts.insert(chance.randrange(len(parts)), parts[at] if action < 4 else parts.pop(at))
    else:
        del parts[at + 1 :]
