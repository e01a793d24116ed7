"""XML that is not ADM is carried between documents and frames, or named in a warning."""

import re

import pytest
from lxml import etree

import sadm
from sadm import notices
from sadm.adm import Document, common
from sadm.serial import Receiver, Writer, rebuild, segment
from tests.serial.support import CLAIM, SHAPES, adm_text, block, moving, texts, tree
from tests.support import corpus, corpus_names, shared

CUSTOM = (
    '<audioFormatCustom><audioFormatCustomSet audioFormatCustomSetID="AFC_1001">'
    "<dialnorm>-24</dialnorm><b>a</b> <b>&amp;</b></audioFormatCustomSet></audioFormatCustom>"
)
ADM = adm_text(block(0, 0.2, 0), block(0.2, 0.2, 30))
EBU = '<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2017">%s</ebuCoreMain>'
PLACES = {
    "format": EBU % f"<coreMetadata><format>{ADM}{CUSTOM}</format></coreMetadata>",
    "before": EBU % f"<coreMetadata><format>{CUSTOM}{ADM}</format></coreMetadata>",
    "titled": EBU % f"<coreMetadata><title/><format>{ADM}{CUSTOM}</format></coreMetadata>",
    "bare format": f"<format>{ADM}{CUSTOM}</format>",
    "ituADM": f"<ituADM>{ADM}{CUSTOM}</ituADM>",
}
OUTPUTS = {
    **dict.fromkeys(("axml", "bxml", "sxml", "st2116"), ".wav"),
    **dict.fromkeys(("st2131", "st2127"), ".mxf"),
    **dict.fromkeys(("st2110-31", "st2110-41"), ".pcap"),
    "frames": "",
    "xml": ".xml",
}


def said(action):
    with notices.collect() as found:
        result = action()
    return result, " ".join(one.message for one in found if one.kind != "note")


def sets(xml, path):
    """Each element of the custom sets at `path`."""
    nodes = (node for holder in tree(xml).findall(path) for node in holder.iter())
    return [(node.tag, node.attrib, (node.text or "").strip()) for node in nodes]


WANTED = sets(f"<a>{CUSTOM}</a>", "audioFormatCustom")
IN_DOCUMENT = "coreMetadata/format/audioFormatCustom"


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize(("flow", "time"), SHAPES)
def test_custom_sets_go_wherever_the_programme_does_and_come_back(place, flow, time):
    made = Document.parse(PLACES[place])
    frames, warned = said(lambda: list(segment(made, flow=flow, time=time)))
    for frame in frames:
        has_programme = tree(frame).find(".//audioProgramme") is not None
        assert sets(frame, "audioFormatCustom") == (WANTED if has_programme else [])
        assert frame.to_bytes().count(b"<audioFormatCustom>") == has_programme
    again, more = said(lambda: rebuild(frames))
    assert sets(again, IN_DOCUMENT) == WANTED
    assert CUSTOM.encode() in again.to_bytes()
    assert warned == more == ""


@pytest.mark.parametrize("flow", ["full", "mixed", "divided"])
def test_a_receiver_that_joins_late_has_them_until_another_flow_starts(flow):
    made = Document.parse(PLACES["format"])
    writer = Writer(made, flow=flow, full_every=4 if flow == "mixed" else None)
    receiver = Receiver()
    for frame in [one for _ in range(9) for one in writer.next_frame()][5:]:
        receiver.push(frame)
    assert sets(receiver.document(), IN_DOCUMENT) == WANTED
    receiver.push(next(segment(moving())))
    assert sets(receiver.document(), IN_DOCUMENT) == []


def test_a_flow_with_them_only_in_its_first_frames_format_keeps_them():
    first, *rest = texts(segment(moving()))
    first = first.replace(b"<audioFormatExtended", b"<coreMetadata><format><audioFormatExtended")
    first = first.replace(b"</frame>", CUSTOM.encode() + b"</format></coreMetadata></frame>")
    assert sets(rebuild([first, *rest]), IN_DOCUMENT) == WANTED


def first_xml(path):
    with sadm.open(path) as source:
        return next(source.payloads()).xml, source.serial


@pytest.mark.parametrize("job", ["convert", "conform"])
@pytest.mark.parametrize(
    ("name", "to"),
    [
        *(("cases/files/custom-in-frame.xml", to) for to in OUTPUTS),
        *(("cases/files/custom-in-document.wav", to) for to in ("st2116", "st2127", "st2131")),
        *(("corpus/xml/dolby-e-5.1+2-1.xml", to) for to in ("axml", "st2116")),
        *(("corpus/mxf/st2127-imf.mxf", to) for to in ("xml", "frames")),
    ],
)
def test_custom_sets_reach_every_carrier(tmp_path, name, job, to):
    wanted = sets(first_xml(shared(name))[0], ".//audioFormatCustom")
    out, options = tmp_path / f"out{OUTPUTS[to]}", {}
    if to not in ("axml", "bxml", "xml", "st2131"):
        options["frame_rate"] = 24 if to in ("st2116", "st2110-31") else 50
    if job == "conform":
        options |= {"profile": "emission-0", "lossy": True, "loudness": -23}
    getattr(sadm, job)(shared(name), out, to=to, **options)
    xml, serial = first_xml(out)
    assert len(wanted) > 2
    assert sets(xml, "audioFormatCustom" if serial else ".//audioFormatCustom") == wanted


@pytest.mark.parametrize("name", corpus_names("xml/dolby-e-*.xml"))
def test_dolby_e_metadata_goes_into_the_documents_format(name):
    frame = corpus(name).read_bytes()
    again, warned = said(lambda: rebuild([frame]))
    assert sets(again, IN_DOCUMENT) == sets(frame, "audioFormatCustom") != []
    assert warned == ""


def marked(xml, prefix):
    """With an attribute and a child of their own names in every element that has children."""
    names = []

    def mark(match):
        number = len(names)
        names.extend([f"at{number}z", f"el{number}z"])
        return f'<{match[1]} {prefix}at{number}z="1"{match[2]}><{prefix}el{number}z/>'

    xml = re.sub(r"<(\w+)([^<>]*)(?<!/)>(?=\s*<\w)", mark, xml)
    return re.sub(r"<(\w+)", r'<\1 xmlns:x="urn:x"', xml, count=1) if prefix else xml, names


def unaccounted(names, output, warned):
    return [name for name in names if name.encode() not in output and name not in warned]


def rich():
    made = Document.parse(PLACES["titled"].replace("</audioFormatE", f"{CLAIM}</audioFormatE"))
    made.profiles[0].text = "House"
    made.add(common.get("AP_00010002").copy())
    return made


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize(
    "options", [*({"flow": f, "time": t} for f, t in SHAPES), {"profile": "emission-0"}], ids=str
)
def test_unknown_xml_at_every_level_of_a_document(prefix, options):
    xml, names = marked(rich().to_bytes().decode(), prefix)
    frames, warned = said(lambda: texts(segment(Document.parse(xml), **options)))
    assert len(names) > 24
    if "profile" in options:  # One attribute stands for those of all a channel's blocks.
        assert "unknown attributes of AC_00031001's blocks" in warned
        names.remove(re.findall(r"<audioBlockFormat (?:x:)?(\w+)", xml)[1])
    assert unaccounted(names, b"".join(frames), warned) == []
    again, more = said(lambda: rebuild(frames).to_bytes())
    assert unaccounted(names, again, warned + more) == []


@pytest.mark.parametrize("prefix", ["", "x:"])
@pytest.mark.parametrize("made", [moving, rich])
def test_unknown_xml_at_every_level_of_a_frame(prefix, made):
    first, *rest = texts(segment(made()))
    xml, names = marked(first.decode(), prefix)
    again, warned = said(lambda: rebuild([xml.encode(), *rest]).to_bytes())
    assert "keeps only the last values" in warned
    again, warned = said(lambda: rebuild([xml.encode()]).to_bytes())
    assert unaccounted(names, again, warned) == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<frameFormat ", '<frameFormat take="2" ', "the take attribute of frameFormat"),
        ("</audioTrack>", "<pan/></audioTrack>", "the pan element in audioTrack"),
        ("</frameHeader>", "<!-- a --></frameHeader>", "the comments in frameHeader"),
        ("</frame>", "<audioFormatExtended/></frame>", "audioFormatExtended element in frame"),
        ("</frame>", "words</frame>", "the text in frame"),
        ("<own>", "words<own>", "the text in audioFormatExtended"),
        ("</audioFormatExtended>", " a</audioFormatExtended>", "the text in audioFormatExtended"),
        ("-24", "-31", "last values of what changes outside the blocks: audioFormatCustom"),
        ('ChannelFormatName="Bird"', 'ChannelFormatName="Owl"', "blocks: AC_00031001"),
        ("<own>1", "<own>2", "blocks: own"),
        ("2076-3", "2076-2", "the attributes of audioFormatExtended"),
        ("</frameHeader>", f"{CLAIM}</frameHeader>", '"ITU-R BS.2168" in frameHeader'),
    ],
)
def test_what_one_frame_alone_says_is_reported(old, new, words):
    more = f"<own>1</own>{CLAIM.replace('ITU-R BS.2168', 'House')}</audioFormatExtended>"
    made = Document.parse(PLACES["format"].replace("</audioFormatExtended>", more))
    frames = texts(segment(made))
    frames[3] = re.sub(rb"<profileList>.*?</profileList>(?=</frameHeader>)", b"", frames[3])
    assert said(lambda: rebuild(frames))[1] == ""
    frames[3] = frames[3].replace(old.encode(), new.encode())
    assert words in said(lambda: rebuild(frames))[1]


@pytest.mark.parametrize("time", ["total", "local"])
@pytest.mark.parametrize("declarer", ["audioFormatExtended", "audioBlockFormat"])
def test_a_live_block_keeps_its_foreign_attributes_and_elements(declarer, time):
    text = adm_text(block(0, 0.2, 0)).replace("</audioBlockF", "<x:b>2</x:b></audioBlockF")
    text = text.replace("<audioBlockFormat", '<audioBlockFormat mood="a &amp; b" x:a="1"')
    text = text.replace(f"<{declarer}", f'<{declarer} xmlns:x="urn:x"')
    writer = Writer(Document.parse(text), time=time)
    for azimuth in (0, 30, 30):
        writer.move("AO_1001", sadm.adm.Polar(azimuth))
        found = list(tree(*writer.next_frame()).iter("audioBlockFormat"))
        timed = [one for one in found if not one.get("initializeBlock")]
        assert {(one.get("mood"), one.get("{urn:x}a")) for one in timed} == {("a & b", "1")}
        assert {one.findtext("b") for one in found} == {"2"}
        assert float(found[-1].findtext("position")) == azimuth


@pytest.mark.parametrize("options", [{}, {"time": "local"}, {"profile": "emission-1"}])
def test_a_prefix_that_a_block_declares_is_declared_in_every_block_made_from_it(options):
    children = '<x:b>2</x:b><x:b xmlns:x="urn:y">3</x:b><width x:a="1">5</width></audioBlockF'
    text = ADM.replace("</audioBlockF", children)
    document = Document.parse(
        text.replace("<audioBlockFormat", '<audioBlockFormat xmlns:x="urn:x"')
    )
    for _ in range(2):  # the second time, the declarations are there already
        with notices.collect():
            frames = list(segment(document, **options))
            document = rebuild(frames)
        for made in *frames, document:
            found = list(etree.fromstring(made.to_bytes()).iter("{*}audioBlockFormat"))
            assert {
                (
                    one.findtext("{urn:x}b"),
                    one.findtext("{urn:y}b"),
                    one.find("{*}width").get("{urn:x}a"),
                )
                for one in found
            } == {("2", "3", "1")}
