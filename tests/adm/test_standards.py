"""The model against the ITU's schema and common definitions."""

import math
import subprocess
import sys

import pytest
from lxml import etree

from sadm import adm
from sadm.adm import Document, common, values
from sadm.adm.schema import schema_of
from tests.support import shared

XS = "{http://www.w3.org/2001/XMLSchema}"
KINDS = {
    "float": (values.NUMBER, values.SECONDS),
    "int": (values.INTEGER, values.NUMBER),
    "boolean": (values.FLAG,),
    "timecodeType": (values.TIME,),
    "language": (values.LANGUAGE,),
    "IDREF": (values.identifier(""),),
}


def declared(xsd, node):
    """The simple type, the attributes and the sub-elements of an element of the schema."""

    def named(kind, reference):
        return xsd.find(f"{XS}{kind}[@name='{reference.partition(':')[2]}']")

    node = named("element", node.get("ref")) if node.get("ref") else node
    type = named("complexType", node.get("type")) if node.get("type") else node
    if type is None:
        return node.get("type"), [], []
    groups = [named("attributeGroup", one.get("ref")) for one in type.iter(f"{XS}attributeGroup")]
    attributes = [one for holder in (type, *groups) for one in holder.iter(f"{XS}attribute")]
    base = next((one.get("base") for one in type.iter(f"{XS}extension")), "")
    return base, attributes, type.findall(f"{XS}sequence/{XS}element")


def name_of(node):
    return node.get("name") or node.get("ref").partition(":")[2]


def check_kind(type, entry):
    if kinds := KINDS.get(type.partition(":")[2]):
        assert entry.kind.what in [kind.what for kind in kinds]


def test_the_model_has_all_that_the_schema_has():
    xsd = etree.parse(shared("specs/bs2076-3.xsd")).getroot()
    seen, single = set(), set()

    def compare(node, entry):
        type, attributes, children = declared(xsd, node)
        check_kind(type, entry)
        seen.update([node, *attributes])
        for attribute in attributes:
            check_kind(attribute.get("type"), entry.attributes[attribute.get("name")])
        for child in children:
            if (name_of(node), name_of(child)) == ("audioFormatExtended", "audioBlockFormat"):
                continue  # a block outside any channel means nothing
            inner = entry.children[name_of(child)]
            most = (
                math.inf
                if child.get("maxOccurs") == "unbounded"
                else int(child.get("maxOccurs", 1))
            )
            if (inner.most or math.inf) < most:
                single.add((name_of(node), name_of(child)))
            compare(child, inner)

    compare(xsd.find(f".//{XS}element[@name='audioFormatExtended']"), schema_of(Document))
    every = {node.get("name") for node in xsd.iter(f"{XS}element", f"{XS}attribute")}
    assert every - set(map(name_of, seen)) == {"ituADM", None}
    assert single == {  # the standard's tables allow one of these
        ("audioObject", "audioObjectInteraction"),
        ("audioStreamFormat", "audioChannelFormatIDRef"),
        ("audioStreamFormat", "audioPackFormatIDRef"),
    }


def test_what_is_built_is_in_the_order_of_the_schema():
    document = Document(version=None, wrapper="ituADM")
    block = adm.Block(
        importance=3, screen_ref=True, interpolation_length=0.5, divergence=0.5, channel_lock=True,
        depth=0.1, height=1, width=2, diffuse=1, gain=0.5, position=adm.Cartesian(0, 1), rtime=0,
    )  # fmt: skip
    channel = document.add(adm.ChannelFormat(type="Objects", blocks=[block]))
    pack = document.add(adm.PackFormat(type="Objects", channel_formats=[channel]))
    stream = document.add(adm.StreamFormat(channel_format=channel))
    track = document.add(adm.TrackFormat(stream_format=stream))
    uid = document.add(adm.TrackUID(pack_format=pack, track_format=track))
    one = document.add(adm.Object(interaction=adm.Interaction(on_off=True), track_uids=[uid]))
    one.pack_formats.append(pack)
    content = document.add(adm.Content(dialogue=adm.Dialogue(value=1), objects=[one]))
    content.loudness.append(adm.Loudness(max_true_peak=-1, integrated=-23))
    document.add(adm.Programme(contents=[content], start=0))
    schema = etree.XMLSchema(etree.parse(shared("specs/bs2076-3.xsd")))
    schema.assertValid(etree.fromstring(document.to_bytes()))


def meaning(element):
    fields = {name for name, field in element.FIELDS.items() if field.place == "attribute"}
    found = [getattr(element, name) for name in sorted(fields - {"id", "type_label"})]
    for name in ("channel_formats", "pack_formats", "track_formats"):
        found += [id.upper() for id in getattr(element, name).ids] if name in element.FIELDS else []
    found += [getattr(element, f"{name}_format_id", "").upper() for name in ("channel", "stream")]
    found += [(one.type, one.value) for one in getattr(element, "frequencies", ())]
    for block in getattr(element, "blocks", ()):
        found += block.key, block.speaker_labels, block.position, block.cartesian
        found += block.order, block.degree, block.normalization
        found += [one.screen_edge_lock for one in block.coordinates]
    return found


def test_the_common_definitions_are_the_itus_but_for_its_slips():
    itu = Document.parse(shared("specs/bs2094-common-definitions.xml").read_bytes())
    differ = {one.key for one in itu.elements() if meaning(one) != meaning(common.get(one.id))}
    # That file lists each of these with the channels of the next, and a 5.0.2 with an LFE.
    hoa = [*range(0x11, 0x17), *range(0x21, 0x24), 0x111, 0x112]
    assert differ == {"AP_0001001D", *(f"AP_0004{value:04X}" for value in hoa)}
    # Files in use still refer to these, of an earlier edition.
    earlier = {"AP_00010011", "AP_00040210", "AP_00040211", "AP_00040310"}
    earlier |= {
        form.format(n) for n in "ab" for form in ("AC_0001001{}", "AS_0001001{}", "AT_0001001{}_01")
    }
    assert {id for id in common.all_ids() if id not in itu} == earlier


@pytest.mark.parametrize(
    ("first", "normalization", "orders"), [(1, "SN3D", 6), (0x11, "N3D", 6), (0x21, "FuMa", 3)]
)
def test_an_hoa_pack_has_every_component_up_to_its_order(first, normalization, orders):
    for order in range(1, orders + 1):
        pack = Document()[f"AP_0004{first + order - 1:04x}"]
        blocks = [channel.blocks[0] for channel in pack.all_channel_formats()]
        assert [(block.normalization, block.order, block.degree) for block in blocks] == [
            (normalization, n, m) for n in range(order + 1) for m in range(-n, n + 1)
        ]


def test_every_common_reference_resolves():
    packs = [common.get(id) for id in common.all_ids() if id.startswith("AP")]
    assert all(len(pack.channel_formats) == len(pack.channel_formats.ids) for pack in packs)


def test_only_what_is_used_is_loaded():
    script = """
import sys
from sadm.adm import Time
assert "lxml" not in sys.modules
from sadm.adm import Document, definitions
assert Document().get("AC_00031001") is None and not definitions._rows.cache_info().currsize
assert Document()["AC_00010001"].blocks[0].position and "numpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_every_public_name_is_there():
    assert all(getattr(adm, name).__name__ == name for name in adm.__all__)
