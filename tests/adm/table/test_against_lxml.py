import random

import pytest

from fuzz.targets import blocks
from sadm.adm import Document
from sadm.adm.tree import Tree
from tests.adm.support import CORPUS_XML, EVERYTHING, bare, corpus_xml
from tests.support import sweep


@pytest.mark.parametrize("first", sweep([0, 100, 200], 1))
def test_generated_documents_give_what_lxml_gives(first):
    verdicts = [
        blocks.run(blocks.generated(random.Random(seed))) for seed in range(first, first + 100)
    ]
    assert verdicts.count(True) > 80


@pytest.mark.parametrize("count", sweep([400, 1500], 1))
def test_mutated_documents_give_what_lxml_gives(count):
    chance = random.Random(2076)
    texts = [blocks.generated(chance) for _ in range(50)]
    verdicts = [blocks.run(blocks.mutated(chance.choice(texts), chance)) for _ in range(count)]
    assert 0.13 < verdicts.count(True) / count < 0.87


@pytest.mark.parametrize("name", [*CORPUS_XML, None])
def test_real_documents_give_what_lxml_gives_and_leave_it_no_block(name):
    xml = corpus_xml(name) if name else EVERYTHING.encode()
    assert blocks.run(xml)
    tree = Tree.parse(xml)
    assert len(tree.table) == xml.count(b"<audioBlockFormat ") + xml.count(b"<audioBlockFormat>")


def test_blocks_that_differ_only_in_values_have_one_shape():
    block = '<audioBlockFormat rtime="{0}S48000"><!-- c --><gain> {0}.5 </gain></audioBlockFormat>'
    channel = f"<audioChannelFormat>{''.join(map(block.format, range(500)))}</audioChannelFormat>"
    table = Tree.parse(bare(channel * 3)).table
    assert (len(table), len(table.shapes)) == (1500, 1)


def test_lines_are_exact_past_what_libxml2_counts():
    block = "<audioBlockFormat>\n<position coordinate='X'>1</position>\n</audioBlockFormat>\n"
    channel = f"<audioChannelFormat>\n{block * 30_000}</audioChannelFormat>\n"
    text = f"<audioFormatExtended>\n{channel}{channel}<audioTrackUID\n/></audioFormatExtended>"
    document = Document.parse(text)
    for each in (document, document.copy()):
        first, second = each.channel_formats
        assert (first.line, second.line, each.track_uids[0].line) == (2, 90_004, 180_007)
        assert (first.blocks[1].line, first.blocks[-1].line) == (6, 90_000)
        assert second.blocks[-1].coordinates[0].line == 180_003


def test_an_empty_cdata_section_is_no_text():
    assert blocks.run(b"<audioFormatExtended><a><![CDATA[]]></a><![CDATA[]]></audioFormatExtended>")
