import pytest

import sadm
from sadm.carriers.source import DocumentSource, FlowSource
from sadm.tools.validate import many
from sadm.wav import Chunk
from tests.carriers.test_mxf import mapped
from tests.rules.emission_examples import CLAIM, document, frame, write_master
from tests.rules.support import clean, codes, findings, fires, only
from tests.support import corpus

PLAIN = document().replace(CLAIM, "").replace("Label<", "Étiquette<")


def plain_frame(index=0):
    other = CLAIM.replace("2168", "0").replace("emission", "nothing")
    return frame(index).replace(CLAIM, other).replace("Label<", "Étiquette<")


@pytest.mark.parametrize(
    ("code", "spoil"),
    [
        ("file.xml-malformed", lambda xml: xml.encode()[:-30]),
        ("file.xml-malformed", lambda xml: xml.replace("Étiquette", "A & B").encode()),
        ("file.xml-encoding", lambda xml: xml.encode("cp1252")),
        ("file.xml-encoding", lambda xml: xml.encode("utf-16")),
        ("file.xml-encoding", lambda xml: xml.replace("UTF-8", "UTF-16").encode()),
        ("file.xml-declaration", lambda xml: b"\r\n\r\n" + xml.encode()),
        ("file.xml-padding", lambda xml: xml.encode() + bytes(3)),
    ],
)
@pytest.mark.parametrize("place", ["document", "frame", "folder"])
def test_xml_that_is_badly_saved(tmp_path, code, spoil, place):
    path = tmp_path / "frame1.xml"
    path.write_bytes(spoil(PLAIN if place == "document" else plain_frame()))
    only(code, tmp_path if place == "folder" else path)


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1", "utf-8"])
def test_a_declared_encoding_is_no_fault_outside_the_profile(tmp_path, encoding):
    for xml in (PLAIN, plain_frame()):
        (tmp_path / "a.xml").write_bytes(xml.replace("UTF-8", encoding).encode(encoding))
        clean(tmp_path / "a.xml")


@fires("bs2168.encoding")
def test_the_profile_sees_the_encoding_of_frames_that_the_reader_converts(code, tmp_path):
    (tmp_path / "1.xml").write_text(frame(0), "utf-8")
    (tmp_path / "2.xml").write_text(frame(1).replace("UTF-8", "UTF-16"), "utf-16")
    assert only(code, tmp_path).frame == 1


@fires("file.xml-several-roots")
def test_frames_in_one_file(code, tmp_path):
    (tmp_path / "all.xml").write_text(frame(0) + frame(1))
    only(code, tmp_path / "all.xml")


@fires("file.xml-root")
def test_xml_of_another_kind(code):
    only(code, "<html/>")
    assert only(code, [frame(0), document()]).frame == 1


@fires("file.unreadable")
def test_a_file_that_cannot_be_opened(code, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "noise.mxf").write_bytes(bytes(range(256)))
    for name in ("absent.wav", "empty.wav", "noise.mxf"):
        only(code, tmp_path / name)
        only(code, tmp_path / name, select="bs2168")
        clean(tmp_path / name, ignore=code)


@fires("file.unreadable")
def test_what_was_found_before_reading_failed_is_kept(code):
    class Failing(FlowSource):
        def events(self):
            yield sadm.Payload(frame().replace(">110.0<", ">181<").encode())
            raise OSError("the disk is gone")

    assert codes(Failing("frames", "memory")) == ["bs2168.position-value", code]


@fires("file.limit")
def test_a_file_past_a_limit(code):
    with sadm.limits.changed(xml_bytes=1000):
        assert "xml_bytes" in only(code, document()).message


@fires("file.no-metadata")
def test_audio_without_metadata(code):
    assert "Dolby E" in only(code, corpus("pcm/not-sadm-dolby-e.wav")).message


@fires("file.damage")
def test_faults_of_the_reader(code, tmp_path):
    faults = [sadm.Fault("new-kind", "torn", offset=at) for at in (7, 9)]
    source = DocumentSource("xml", "memory", xml=document().encode(), faults=faults)
    found = only(code, source)
    assert (found.message, found.offset, found.count) == ("torn", 7, 2)
    path = write_master(tmp_path / "cut.wav", document())
    path.write_bytes(path.read_bytes()[:-330])
    assert [finding.severity for finding in findings(path)] == ["error"]


@fires("file.check-failed")
@pytest.mark.parametrize("error", [MemoryError, ZeroDivisionError])
def test_a_crash_in_one_of_many_files_is_its_finding(code, monkeypatch, error):
    def crash(path, **options):
        raise error

    monkeypatch.setattr("sadm.tools.validate.validate", crash)
    verdicts = list(many.validate_many(["a.wav", "b.wav"], jobs=1))
    assert [[finding.rule for finding in each.findings] for each in verdicts] == [[code]] * 2


@fires("file.several-documents")
@pytest.mark.parametrize("between", ["", "</format><format>"])
def test_a_second_document(code, between):
    body = document().partition("\n")[2]
    xml = f"<ebuCoreMain><coreMetadata><format>{body}{between}<audioFormatExtended/></format>"
    assert only(code, f"{xml}</coreMetadata></ebuCoreMain>").line == body.count("\n") + 1


@fires("file.several-streams")
def test_a_second_stream_in_mxf_is_not_passed_over(code):
    def said(*texts):
        file = mapped(*(Chunk("axml", text) for text in texts))
        found = sadm.validate(file, ignore="st2131").findings
        return [one.message for one in found if one.rule == code]

    assert said(PLAIN.encode()) == []
    assert said(PLAIN.encode(), b"<audioFormatExtended><broken>") == [
        "ADM stream 11 is not checked; --stream 11 would read that"
    ]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
@pytest.mark.parametrize("before", ["<!-- <?xml licence -->\n", "\n<!--a--><!--b-->", "<?tool a?>"])
def test_what_comes_before_the_declaration_is_read_past(tmp_path, before, encoding):
    for name, xml in (("document", PLAIN), ("frame", plain_frame())):
        path = tmp_path / f"{name}.xml"
        path.write_bytes((before + xml.replace("UTF-8", encoding)).encode(encoding))
        message = only("file.xml-declaration", path).message
        assert message.startswith("a comment" if "!" in before else "a processing instruction")
        with sadm.open(path) as source:
            assert "Étiquette" in source.document().to_bytes().decode()
