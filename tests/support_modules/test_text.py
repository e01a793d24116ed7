import codecs

import pytest

import sadm
from sadm import notices
from sadm.support import text

XML = '<?xml version="1.0" encoding="{}"?>\n<frame name="Café"/>\n'
CLEAN = XML.format("UTF-8").encode()


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN,
        codecs.BOM_UTF8 + CLEAN,
        b"\r\n\n  " + CLEAN,
        CLEAN + b"\0\0\0",
        CLEAN + b"\0\0 \n",
        XML.format("UTF-16").encode("utf-16"),
        XML.format("UTF-16").encode("utf-16-be"),
        XML.format("UTF-16").encode("utf-16") + b"\0",
        XML.format("UTF-16").encode(),
        XML.format("UTF-8").encode("utf-16-le"),
        XML.format("UTF-32").encode("utf-32"),
        XML.format("ISO-8859-1").encode("latin-1"),
        XML.format("macintosh").encode("mac-roman"),
    ],
)
def test_xml_as_it_is_saved_gives_the_clean_text(saved):
    with notices.collect() as said:
        assert text.xml_as_utf8(saved) == CLEAN
    assert said == []


def test_clean_xml_is_left_alone():
    xml = b"<?xml version='1.0' encoding='utf-8'?>\r\n<a/> \r\n"
    assert text.xml_as_utf8(xml) == xml


def test_a_guessed_code_page_is_named():
    with notices.collect() as said:
        assert text.xml_as_utf8(XML.format("UTF-8").encode("cp1252")) == CLEAN
    assert "Windows-1252" in said[0].message


@pytest.mark.parametrize("name", ["klingon", "zlib", "punycode", "hex", "unicode_escape"])
def test_a_codec_that_is_no_character_set_is_refused(name):
    with pytest.raises(sadm.FormatError, match=f"unknown encoding {name}"):
        text.xml_as_utf8(XML.format(name).encode())


@pytest.mark.parametrize(
    "roots",
    [
        [b"<a></a>\n"],
        [b'<?xml version="1.0"?>\n<a></a>\n'] * 2,
        [b"<a/>", b"<a/>\n", b"<b x='>'/>"],
        [b"<?xml version='1.0'?><a><a/><a></a></a>\n", b"<?xml version='1.0'?>\n<a></a >"],
        [b"<a><!-- </a><a> --><![CDATA[</a>]]></a>", b"<a></a><!-- end -->"],
        [b"<a></a>", b"<a><never closed"],
    ],
)
def test_roots_are_split_byte_for_byte(roots):
    assert text.split_roots(b"".join(roots)) == roots


def test_the_root_is_named_without_its_prefix():
    assert text.root_name(b"<?xml version='1.0'?><!-- <no> --><adm:frame/>") == "frame"


def test_names_sort_by_the_values_of_their_numbers():
    names = ["9", "a", "A2", "a2.1", "a2.10", "a2b", "a009", "a10", "a" + "9" * 200, "a.1", "ab"]
    backwards = names[::-1]
    assert sorted(backwards, key=text.natural) == names
    assert text.natural("Take007") == text.natural("take7")
