"""Files as people save them, and files that mean harm."""

import codecs
import re
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, strategies as st
from lxml import etree

import sadm
from sadm import limits
from sadm.adm import Document
from sadm.adm.table._scan import Table
from tests.adm.support import CORPUS_XML, EVERYTHING, bare, canonical, corpus_xml, edited

TEXT = EVERYTHING.replace('"Match"', '"Fußball"')
BODY = TEXT.partition("\n")[2]


def declaring(encoding):
    return TEXT.replace("UTF-8", encoding)


def prefixed():
    return re.sub(r"<(/?)(\w+[\s/>])", r"<\1e:\2", TEXT).replace("xmlns=", "xmlns:e=").encode()


def padded():
    values = re.sub(r'(ID|rtime|coordinate|gainUnit)="([^"]*)"', r'\1=" \2 "', TEXT)
    return re.sub(r">([^<\s]+)</", r">\n \1\t</", values).encode()


def gist(document):
    home = document.programmes[0].contents[1].objects[0]
    blocks = home.track_uids[0].channel_format.blocks
    arrays = blocks.arrays()
    return (
        document.programmes[0].name,
        home.gain,
        [(block.id, block.rtime, block.position) for block in blocks],
        arrays.position.tolist(),
        arrays.gain.tolist(),
    )


@pytest.mark.parametrize("name", CORPUS_XML)
def test_the_corpus_is_written_back_as_it_was(name):
    xml = corpus_xml(name)
    document = Document.parse(xml)
    for element in document.elements():
        for field in element.FIELDS:
            getattr(element, field)
    assert canonical(document.to_bytes()) == canonical(xml)


def test_what_the_model_does_not_know_survives_a_change():
    document = Document.parse(EVERYTHING)
    document["AO_1002"].importance = 3
    expected = edited('importance="8"', 'importance="3"')
    assert canonical(document.to_bytes()) == canonical(document.copy().to_bytes())
    assert canonical(document.to_bytes()) == canonical(expected)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(codecs.BOM_UTF8 + TEXT.encode(), id="mark"),
        pytest.param(declaring("UTF-16").encode("utf-16"), id="UTF-16"),
        pytest.param(TEXT.encode("utf-16-be"), id="UTF-16 that says otherwise"),
        pytest.param(declaring("ISO-8859-1").encode("latin-1"), id="Latin-1"),
        pytest.param(TEXT.encode("cp1252"), id="a code page that says UTF-8"),
        pytest.param(declaring("ISO-8859-1"), id="str"),
        pytest.param(TEXT.replace("\n", "\r\n").encode(), id="CRLF"),
        pytest.param(b"\r\n\n " + TEXT.encode(), id="leading blanks"),
        pytest.param(TEXT.encode() + bytes(9), id="trailing NULs"),
        pytest.param(memoryview(TEXT.encode()), id="memoryview"),
        pytest.param(prefixed(), id="prefixes"),
        pytest.param(padded(), id="padded values"),
        pytest.param(TEXT.replace("-30.5", "-3<!-- x -->0.5").encode(), id="comment in a value"),
        pytest.param(f"<isrc/>\n{BODY}".encode(), id="beside another root"),
        pytest.param(f'<!DOCTYPE a SYSTEM "absent.dtd">{BODY}'.encode(), id="idle DOCTYPE"),
    ],
)
def test_each_way_of_saving_reads_the_same(data):
    document = Document.parse(data)
    assert (
        gist(document)
        == gist(Document.parse(document.to_bytes()))
        == gist(Document.parse(TEXT.encode()))
    )
    assert document.programmes[0].name == "Fußball"


@pytest.mark.parametrize(
    ("wrapper", "form"),
    [
        ("audioFormatExtended", "{}"),
        ("ituADM", '<ituADM xmlns="urn:metadata-schema:adm">{}</ituADM>'),
        ("other", "<other><format/><within>{}</within></other>"),
        ("frame", "<frame><frameHeader/><coreMetadata><format>{}</format></coreMetadata></frame>"),
    ],
)
def test_any_wrapper(wrapper, form):
    document = Document.parse(form.format(bare('<audioObject audioObjectID="AO_1001"/>').decode()))
    assert (document.wrapper, document.objects[0].id) == (wrapper, "AO_1001")


@pytest.mark.parametrize(
    ("data", "error", "words"),
    [
        (b"", sadm.FormatError, "empty"),
        (TEXT.encode()[:900], sadm.FormatError, r"not well-formed: .* line \d+"),
        (bare("") * 2, sadm.FormatError, "several documents"),
        (b"<ebuCoreMain/>", sadm.NoMetadataError, "no audioFormatExtended"),
    ],
    ids=["empty", "cut short", "two documents", "no ADM"],
)
def test_what_cannot_be_read_says_why(data, error, words):
    with pytest.raises(error, match=words):
        Document.parse(data)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE a [<!ENTITY b "xx"><!ENTITY e "&b;&b;">]>',
        '<!-- first --><!DOCTYPE a [<!ENTITY e SYSTEM "{url}">]>',
        '<!DOCTYPE a [<!ENTITY % p SYSTEM "{url}">%p;]>',
        '<!DOCTYPE a SYSTEM "{url}">',
    ],
)
@pytest.mark.parametrize("use", ["<a>&e;</a>", '<a b="&e;"/>'])
def test_no_entity_is_ever_loaded(tmp_path, doctype, encoding, use):
    (tmp_path / "own.dtd").write_text('<!ENTITY e "loaded">')
    text = doctype.format(url=(tmp_path / "own.dtd").as_uri()) + bare(use).decode()
    with pytest.raises(sadm.FormatError, match="never loaded"):
        Document.parse(text.encode(encoding))


def nested(levels):
    return bare("<a>" * (levels - 1) + "text" + "</a>" * (levels - 1))


def test_limits():
    most = limits.get("xml_depth")
    assert Document.parse(nested(most)).wrapper == "audioFormatExtended"
    for levels in (most + 1, 100_000):
        with pytest.raises(sadm.LimitError, match="xml_depth"):
            Document.parse(nested(levels))
    with limits.changed(xml_depth=400):
        Document.parse(nested(400))
    with limits.changed(xml_bytes=20), pytest.raises(sadm.LimitError, match="xml_bytes"):
        Document.parse(bare(""))


PIECES = [
    "<e/>",
    "<e a='/>' />",
    "<!--<a>-->",
    "<!--></a>-->",
    "<![CDATA[<a>]]>",
    "<?a <a>?>",
    "/>",
]
STARTS = ["<a>", '<a b="/>">', """<a b='">' c="/">""", "<a >"]
CONTENT = st.recursive(
    st.sampled_from(PIECES),
    lambda inner: st.builds(
        lambda start, parts: f"{start}{''.join(parts)}</a>",
        st.sampled_from(STARTS),
        st.lists(inner),
    ),
)


@given(st.lists(CONTENT))
def test_depth_is_that_of_the_tree(parts):
    xml = bare("".join(parts))
    levels = (len([*node.iterancestors()]) + 1 for node in etree.fromstring(xml).iter("*"))
    assert Table(xml).depth == max(levels)


@given(st.text("<>/!?-[]'\"a\0", max_size=12))
def test_depth_stays_inside_any_text(text):
    assert 0 <= Table(text.encode()).depth <= text.count("<")


def test_threads_read_side_by_side():
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda data: gist(Document.parse(data)), [TEXT.encode()] * 16))
    assert found == [gist(Document.parse(TEXT.encode()))] * 16
