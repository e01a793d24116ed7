"""The block table against plain lxml: the same verdict, tree, lines and values."""

import random

import numpy as np
from lxml import etree

import sadm
from fuzz import mutation
from sadm.adm import Block, Document, columns, xml
from sadm.adm.fields import Simple
from sadm.adm.table._rows import Rows
from sadm.adm.tree import Tree

FIELDS = [name for name, field in Block.FIELDS.items() if isinstance(field, Simple)]
FIELDS += ["position", "gain_db", "speaker_labels"]
NUMBERS = ["0", "1", "-0.5", "0.1234567891", "12.", "1e-3", "0.30000000000000004", "-0"]
TIMES = ["00:00:01.50000", "00:00:00.00240S48000", "1920S48000", "0.005208"]
ODD = [
    *("", " 1 ", "\n  0.5\r\n", "+1", "1 2", "&#49;", "&amp;", "é", "-inf", "true", "]]", "a>b"),
    *("00:61:00.0", "1.0000000001", "2019-01-31T00:00:01.50000Z", "9" * 19 + "S48000"),
]
BETWEEN = [
    *("<!-- <audioBlockFormat/> -->", "<?pi <a>?>", "<![CDATA[<audioBlockFormat>]]>", "text"),
    *('<x:gain xmlns:x="urn:x">9</x:gain>', '<gain xmlns="urn:x">9</gain>', "<y:width>9</y:width>"),
    *("<y:audioBlockFormat/>", '<audioBlockFormat xmlns="urn:x"/>', '<audioBlockFormat xmlns=""/>'),
    *('<a xml:id="a"/>', "<frequency>1</frequency>", "\r\n", "&#10;"),
]
PARTS = [
    *(f'<position coordinate="{axis}">#</position>' for axis in ("X", "Y", "azimuth", "distance")),
    *("<gain>#</gain>", "<gain gainUnit='dB' >#</gain>", "<width>#</width>", "<diffuse/>"),
    '<position coordinate="X" bound="min">#</position>',
    '<jumpPosition interpolationLength="@">1</jumpPosition>',
    '<objectDivergence azimuthRange="#">#</objectDivergence>',
    '<matrix><coefficient gain="#">AC_00010001</coefficient></matrix>',
    *("<speakerLabel>M+030</speakerLabel>", "<cartesian>1</cartesian>"),
    *("<order>1<!-- -->0</order>", "<depth><![CDATA[#]]></depth>"),
]
ATTRIBUTES = ['rtime="@"', "duration='@'", '\n lstart = "@"', 'initializeBlock="1"', 'y:rtime="#"']


def generated(chance):
    """A few channels with a few shapes of block, odd in a few places."""
    odds = chance.choice([0, 0.02, 0.2])

    def sometimes(texts, otherwise=""):
        return chance.choice(texts) if chance.random() < odds else otherwise

    def filled(letter):
        usual = {"#": NUMBERS, "@": TIMES}.get(letter)
        return sometimes(ODD, chance.choice(usual)) if usual else letter

    def shape():
        attributes = " ".join(chance.sample(ATTRIBUTES, chance.randrange(4)))
        parts = [part + sometimes(BETWEEN) for part in chance.sample(PARTS, chance.randrange(6))]
        return f"<audioBlockFormat {attributes}>{gap.join(parts)}</audioBlockFormat>"

    def channel():
        blocks = (chance.choice(shapes) + sometimes(BETWEEN) for _ in range(chance.randrange(6)))
        declared = sometimes([' xmlns:y="urn:adm"', ' xmlns="urn:x"', ' xmlns:y="urn:z"'])
        body = "".join(map(filled, gap.join(blocks)))
        return f"<audioChannelFormat{declared}>{gap}{body}</audioChannelFormat>"

    gap = chance.choice(["", "\n  ", "\r\n\t"])
    shapes = [shape() for _ in range(3)]
    adm = f"<audioFormatExtended>{gap.join(channel() for _ in range(3))}<audioTrackUID/>"
    adm += "</audioFormatExtended>"
    text = f"<ituADM>{sometimes([channel()])}{adm}{sometimes([adm])}</ituADM>"
    space = chance.choice(["", ' xmlns="urn:adm"', ' xmlns:a="urn:adm"'])
    text = text.replace("<ituADM", f'<ituADM{space} xmlns:y="urn:y"')
    if "xmlns:a" in space:
        for name in ("ituADM", "audio", "position", "gain"):
            text = text.replace(f"<{name}", f"<a:{name}").replace(f"</{name}", f"</a:{name}")
    return text.encode()


def mutated(data, chance):
    at = chance.randrange(len(data) + 1)
    new = bytes(chance.choices(b"<>/\"'= &:ab1\0\xff]-!?\n", k=chance.randrange(2)))
    return data[:at] + new + data[at + chance.randrange(3) :]


def _outcome(function, *arguments):
    try:
        return function(*arguments)
    except sadm.Error as error:
        return type(error), str(error)


def _canonical(node):
    """An empty CDATA section is a text of "" to lxml, which it writes as none."""
    return [
        (one.tag, dict(one.attrib), one.text or "", one is not node and (one.tail or ""))
        for one in node.iter()
    ]


def _check_channel(ours, theirs):
    blocks = list(theirs.blocks)
    assert len(ours.blocks) == len(blocks)
    rows = Rows(*ours._tree.rows_of([ours._node]))
    for name in FIELDS[:-3]:
        texts = [Block.FIELDS[name].text(block) for block in blocks]
        found = columns.texts(rows, name)
        assert [it and it.strip() for it in found] == [it and it.strip() for it in texts], name
    for name in FIELDS:
        for one, other in zip(ours.blocks[:], blocks, strict=True):
            assert _outcome(getattr, one, name) == _outcome(getattr, other, name), name
    arrays = _outcome(ours.blocks.arrays)
    for row, block in enumerate(() if isinstance(arrays, tuple) else blocks):
        np.testing.assert_array_equal(arrays.position[row], block.position or [np.nan] * 3)
        assert (arrays.gain[row], arrays.width[row]) == (block.gain, block.width)
        start = block.lstart if arrays.local[row] else block.rtime
        assert int(arrays.start_ticks[row]) == (start or 0) * arrays.timebase
    for one, other in zip(ours.blocks, blocks, strict=True):
        assert _canonical(one._node) == _canonical(other._node)
        assert [ours._tree.line(node) for node in one._node.iter("*")] == [
            node.sourceline for node in other._node.iter("*")
        ]


def run(data):
    """True if the XML is well formed."""
    with sadm.notices.collect():
        root, tree = _outcome(xml.parse, data), _outcome(Tree.parse, data)
    if isinstance(root, tuple) or isinstance(tree, tuple):
        assert tree == root
        return False
    written = tree.to_bytes()
    assert _canonical(etree.fromstring(written, root.getroottree().parser)) == _canonical(root)
    if not isinstance(ours := _outcome(Document._from_tree, tree), tuple):
        theirs = Document._from_tree(Tree(root))
        assert [one.line for one in ours.elements()] == [one.line for one in theirs.elements()]
        for pair in zip(ours.channel_formats, theirs.channel_formats, strict=True):
            _check_channel(*pair)
    assert tree.to_bytes() == written  # all of that was only reading
    return True


def seeds():
    return [generated(random.Random(number)) for number in range(40)]


def mutate(data, chance, scramble):
    if not chance.randrange(8):
        return generated(chance)
    return mutated(data, chance) if chance.randrange(2) else mutation.text(data, chance, scramble)
