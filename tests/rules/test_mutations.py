"""No rule crashes on a file that breaks another. The engine catches nothing for them."""

import os
import random

import pytest

import sadm
from fuzz.mutation import tree as mutated
from tests.rules.emission_examples import document, frame, write_master
from tests.support import corpus

ROUNDS = int(os.environ.get("SADM_MUTATIONS", "20"))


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
