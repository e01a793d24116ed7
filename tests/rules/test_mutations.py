"""No rule crashes on a file that breaks another. The engine catches nothing for them."""

import copy
import os
import random

import pytest
from lxml import etree

import sadm
from tests.rules.emission_examples import document, frame, write_master
from tests.support import corpus

ROUNDS = int(os.environ.get("SADM_MUTATIONS", "20"))
ODD = [
    "", " ", "0", "1", "-1", "2", "007", "1e999", "-inf", "nan", "1_0", "²", "٣", "9" * 5000,
    "0.5", "true", "é\n", "00:00:00.00000", "-00:00:01.00000", "1S0", "0S48000", "99:99:99.9",
    "999999999:00:00.00000", "00:00:00.99999S48000", "2025-13-45T00:00:00.00000Z",
    "AP_00010003", "AP_00000000", "AP_00040001", "AP_00021001", "AC_00010001", "AC_ffffffff",
    "AT_00010001_01", "AS_00010001", "ATU_00000000", "AO_1001", "AO_", "AB_00031001_00000000",
    "FF_00000000", "FF_00000001_01", "Matrix", "Objects", "HOA", "DirectSpeakers", "0002", "dB",
    "min", "X", "header", "divided", "intermediate", "all", "total", "local",
]  # fmt: skip


def mutated(xml, chance):
    """A few changes, mostly with the document's own words, so that they reach deep."""
    root = etree.fromstring(xml)
    for _ in range(chance.choice([1, 2, 5, 20])):
        elements = list(root.iter("*"))
        by_tag = {}
        for each in elements:
            by_tag.setdefault(each.tag, []).append(each)
        one, other = (chance.choice(chance.choice(list(by_tag.values()))) for _ in range(2))
        like = chance.choice(by_tag[one.tag])
        word = chance.choice([chance.choice(ODD), other.text or "", *other.values()[:1]])
        name = chance.choice(one.keys() or other.keys() or ["gain"])
        parent, action = one.getparent(), chance.randrange(10)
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
        elif action == 6:
            one.text = chance.choice([like.text, word])
        elif action == 7:
            one[:] = [etree.Comment("nothing"), etree.PI("at", "all"), *one[1:]]
        else:
            one.set(name, word)
    return etree.tostring(root)


def check(subject, chance):
    verdict = sadm.validate(subject, profile=chance.choice([None, "emission-1"]))
    assert all(0 < len(each.message) < 1000 and each.count > 0 for each in verdict.findings)
    return bool(verdict.findings)


def stored(name):
    with sadm.open(corpus(name)) as source:
        return source.xml()


DOCUMENTS = {
    "polar": lambda: document().encode(),
    "cartesian": lambda: document(True).encode(),
    "streams": lambda: stored("masters/ear-moving-objects.wav"),
    "hoa": lambda: stored("masters/toolbox-hoa-timing-on-object.wav"),
    "blocks": lambda: stored("xml/libadm/audio_block_format_objects.xml"),
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents(name):
    xml, chance = DOCUMENTS[name](), random.Random(name)
    assert sum(check(mutated(xml, chance), chance) for _ in range(ROUNDS)) > ROUNDS / 2


@pytest.mark.parametrize("carrier", ["axml", "st2131"])
def test_documents_with_audio(tmp_path, carrier):
    """The text is changed where it lies, so that it disagrees with `chna` and the labels."""
    path = write_master(tmp_path / "master.wav", document() + " " * 40_000)
    if carrier == "st2131":
        sadm.convert(path, path := tmp_path / "master.mxf")
    whole, xml = path.read_bytes(), document().encode() + b" " * 40_000
    chance, found = random.Random(carrier), 0
    assert xml in whole
    for _ in range(ROUNDS):
        path.write_bytes(whole.replace(xml, mutated(xml, chance).ljust(len(xml))[: len(xml)]))
        found += check(path, chance)
    assert found > ROUNDS / 2


@pytest.mark.parametrize("flow", ["emission", "full", "intermediate", "mixed", "divided"])
def test_flows(flow):
    if flow == "emission":
        frames = [frame(index).encode() for index in range(3)]
    else:
        whole = sadm.Document.parse(document().encode())
        time = "local" if flow == "mixed" else "total"
        made = sadm.segment(whole, flow=flow, time=time, frame_rate=100)
        frames = [each.to_bytes() for each in made]
    chance, found = random.Random(flow), 0
    for _ in range(ROUNDS):
        changed = [mutated(xml, chance) if chance.random() < 0.5 else xml for xml in frames]
        at = chance.randrange(len(changed))
        changed[at : at + 1] = chance.choice([[], [changed[at]] * 2, [changed[at]], [b"<frame"]])
        found += check(changed, chance)
    assert found > ROUNDS / 2
