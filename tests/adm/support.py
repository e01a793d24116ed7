"""A document that uses the whole model, and ways to spoil it."""

from pathlib import Path

from lxml import etree

from tests.support import corpus, corpus_names, riff_chunks

EVERYTHING = Path(__file__).with_name("everything.xml").read_text(encoding="utf-8")
CORPUS_XML = corpus_names("xml/**/*.xml") + corpus_names("masters/*.wav")


def edited(*pairs, text=EVERYTHING):
    """The text with the first of each `old` made `new`, given as old, new, old, new ..."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text.encode()


def bare(body):
    return f"<audioFormatExtended>{body}</audioFormatExtended>".encode()


def corpus_xml(name):
    path = corpus(name)
    return riff_chunks(path)["axml"] if name.endswith(".wav") else path.read_bytes()


def canonical(xml):
    return etree.tostring(etree.fromstring(xml.rstrip(b"\0")).getroottree(), method="c14n")
