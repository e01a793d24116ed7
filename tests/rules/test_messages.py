"""A value from the file is quoted in a message, so that it stands apart from the words."""

import re

import pytest

from tests.adm.support import EVERYTHING
from tests.rules.emission_examples import document, edit, frame
from tests.rules.support import findings, only

VALUES = re.compile(r'(?<==")(?!urn:|http)[^"]*(?=")|(?<=>)[^<\s]+(?=</)')
#: IDs stand bare, as they do in a finding's place.
ID = re.compile(r"[A-Z]{2,3}_[0-9A-Fa-f_]+")


@pytest.mark.parametrize("xml", [EVERYTHING, document(), frame()], ids=["all", "emission", "frame"])
def test_every_value_in_a_message_is_quoted(xml):
    places = [one for one in VALUES.finditer(xml, xml.index("?>")) if not ID.fullmatch(one[0])]
    told = set()
    for offset in range(11):
        text = xml
        for place in reversed(places[offset::11]):
            text = f"{text[: place.start()]}zq{text[place.end() :]}"
        told |= {one.message for one in findings(text) if "zq" in one.message}
    assert len(told) > 20
    assert [message for message in told if "zq" in message.replace('"zq"', "")] == []


def test_a_language_that_a_label_lacks_is_quoted():
    xml = edit(document(), '<audioProgrammeLabel language="fra">.*?</audioProgrammeLabel>', "")
    assert 'no label in "fra";' in only("bs2168.label-languages", xml).message
