"""One cause gives one finding, however many rules it breaks."""

import copy
import re

import pytest
from lxml import etree

from sadm.rules.engine.registry import RULES, Hit, all_rules
from sadm.rules.engine.tally import Tally
from sadm.serial import segment
from tests.rules.emission_examples import document, edit, frame, write_master
from tests.rules.support import clean, codes, findings, fires, only
from tests.serial.support import moving

PROFILE = {"profile": "emission-1"}


def each_fault(xml, kind):
    """The text with one fault, in the first element of each sort."""
    root, seen = etree.fromstring(xml.encode()), set()
    for index, element in enumerate(root.iterdescendants()):
        sort = element.getparent().tag, element.tag
        names = [name for name in element.attrib if name.endswith("ID") or name == "gainUnit"]
        for name in () if sort in seen else names if kind in ("misspelt", "unnamed") else [None]:
            changed = copy.deepcopy(root)
            one = [*changed.iterdescendants()][index]
            if kind == "doubled":
                one.addnext(copy.deepcopy(one))
            elif kind == "lost":
                one.getparent().remove(one)
            elif kind == "misspelt":
                one.set(name, "zz")
            elif name != "gainUnit":
                del one.attrib[name]
            yield (*sort, name), etree.tostring(changed)
        seen.add(sort)


@pytest.mark.parametrize("kind", ["doubled", "lost", "misspelt", "unnamed"])
def test_an_element_or_an_id_that_is_wrong(kind):
    found = {place: codes(xml, **PROFILE) for place, xml in each_fault(frame(), kind)}
    assert sum(map(bool, found.values())) >= 10
    assert {place: rules for place, rules in found.items() if len(rules) > 1} == {}


@pytest.mark.parametrize(
    ("rule", "old", "new"),
    [
        ("bs2168.block-coverage", 'lstart="[^"]*"', 'lstart="-1S48000"'),
        ("bs2168.attribute-not-listed", "lstart=", "ltime="),
        ("bs2168.block-time-attributes", ' initializeBlock="1"', ""),
        ("bs2125.initial-block", 'initializeBlock="1"', 'initializeBlock="x"'),
        ("bs2168.frame-type", '"full"', '"divided"'),
        ("bs2168.frame-type", '"full"', '"intermediate"'),
        ("bs2168.element-not-listed", "</audioFormatExtended>", r"<tagList/>\g<0>"),
        ("bs2076.ref-cycle", r'<audioObject audioObjectID="(\w+)"[^>]*>',
         r"\g<0><audioObjectIDRef>\1</audioObjectIDRef>"),
        ("bs2076.ref-cycle", r'(<audioObject audioObjectID="(\w+)"[^>]*>\s*<audioObjectIDRef>)\w+',
         r"\1\2"),
    ],
)  # fmt: skip
def test_a_fault_that_breaks_several_rules(rule, old, new):
    only(rule, edit(frame(), old, new), **PROFILE)


def test_a_time_with_too_many_seconds_is_not_compared():
    only("bs2076.time-form", edit(document(), ' duration="00:00:00', ' duration="00:00:61'))


def test_a_second_cause_is_still_reported():
    xml = edit(
        frame(), 'lstart="[^"]*" lduration="[^"]*"', 'lstart="-1S48000" lduration="9999S48000"'
    )
    assert len(findings(xml, **PROFILE)) == 2


@pytest.mark.parametrize(
    ("rule", "uid"),
    [("bs2076.chna-duplicate", b"ATU_00000001"), ("bs2076.chna-form", b"ATU_0000000x")],
)
def test_a_wrong_uid_in_chna(tmp_path, rule, uid):
    path = write_master(tmp_path / "a.wav", document())
    path.write_bytes(path.read_bytes().replace(b"ATU_00000002", uid, 1))
    only(rule, path)


@pytest.mark.parametrize(
    ("rule", "type"),
    [("frame-types", "all"), ("count-to-full", "full"), ("transport-missing", "header")],
)
def test_an_intermediate_frame_of_a_false_type(rule, type):
    frames = [one.to_bytes() for one in segment(moving(), flow="mixed", full_every=4)]
    clean(frames)
    frames[2] = frames[2].replace(b'"intermediate"', f'"{type}"'.encode())
    only(f"bs2125.{rule}", frames)


def test_errors_that_explain_each_other_do_not_pass_a_file():
    all_rules()
    one, other = "bs2076.ref-cycle", "bs2076.id-form"
    tally = Tally(bool)
    tally.add([(RULES[one], Hit("a").following(other)), (RULES[other], Hit("b").following(one))])
    assert [finding.rule for finding in tally.findings()] == [one]


PLACES = [
    "<frameHeader",
    "<frameFormat",
    "<audioTrackUIDRef",
    "<audioProgramme ",
    "<audioContentIDRef",
    "<integratedLoudness",
    "<audioBlockFormat",
    "<position ",
    "<coefficient",
]


@fires("bs2168.text-not-listed")
@pytest.mark.parametrize("before", PLACES)
def test_text_between_elements(code, before):
    frames = [frame(0), edit(frame(1), before, r"oops\g<0>"), frame(2)]
    found = only(code, frames)
    assert (found.frame, found.count) == (1, 1) and '"oops"' in found.message
    clean(edit(frame(), before, r" <!-- oops -->\n\g<0>"))


@fires("bs2076.stray-text")
@pytest.mark.parametrize("before", PLACES[3:])
def test_text_between_elements_without_the_profile(code, before):
    xml = re.sub("<profileList>.*</profileList>", "", document(), flags=re.DOTALL)
    assert only(code, edit(xml, before, r"oops\g<0>")).severity == "warning"


@pytest.mark.parametrize("tag", PLACES)
def test_attributes_in_a_namespace(tag):
    def given(attributes):
        return edit(frame(), tag, f"{tag} {attributes} ")

    assert "xml:lang" in only("bs2168.attribute-not-listed", given('xml:lang="en"')).message
    only("bs2168.attribute-not-listed", given('xmlns:a="urn:a" a:b="c"'))
    clean(given('xmlns:s="http://www.w3.org/2001/XMLSchema-instance" s:schemaLocation="a b"'))
