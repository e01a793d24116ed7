import random

from lxml import etree

from sadm.carriers._skim import without_blocks

BLOCK = (
    b"<audioBlockFormat audioBlockFormatID='AB_1' rtime=\"0\" >\n"
    b'<position coordinate="X">0.5</position><zone a="1" b="2"/><gain></gain>'
    b"</audioBlockFormat>\n"
)
XML = b"<channel>" + BLOCK * 2 + b"<other>x</other>" + BLOCK + b"</channel>"


def parses(xml):
    try:
        return etree.fromstring(xml) is not None
    except etree.XMLSyntaxError:
        return False


def test_each_run_of_blocks_becomes_one_element():
    assert without_blocks(XML) == b"<channel><block/>\n<other>x</other><block/>\n</channel>"


def test_what_is_not_plain_stays():
    for old, new in [(b"0.5", b"&#48;"), (b"0.5", b"<!-- -->"), (b' b="2"', b' a="2"')]:
        assert without_blocks(BLOCK.replace(old, new)) == BLOCK.replace(old, new)
    for size in range(len(BLOCK) - 1):
        assert without_blocks(BLOCK[:size]) == BLOCK[:size]


def test_the_rest_parses_exactly_when_the_whole_does():
    rng, verdicts = random.Random(2131), set()
    for _ in range(20000):
        xml = bytearray(XML)
        for _ in range(rng.choice([1, 1, 2])):
            at = rng.randrange(len(xml))
            xml[at : at + rng.randrange(3)] = rng.choices(
                b"<>/\"'= &:ab1\0\xff]", k=rng.randrange(2)
            )
        verdicts.add(verdict := parses(bytes(xml)))
        assert parses(without_blocks(bytes(xml))) == verdict, xml
    assert verdicts == {True, False}
