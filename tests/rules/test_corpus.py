"""Real equipment breaks rules. corpus_findings.txt holds which, and why each finding is right."""

from collections import Counter
from pathlib import Path

import pytest

import sadm
from tests.support import corpus, corpus_names

SUFFIXES = ("wav", "mxf", "pcap", "xml")


def expected(name):
    found = {}
    for entry in (
        Path(__file__).with_name("corpus_findings.txt").read_text("utf-8").split("\n\n")[1:]
    ):
        severity, rule, *files = entry.partition("\n")[2].split()
        counts = dict(each.split(":") for each in files)
        if name in counts:
            found[rule, severity] = int(counts[name])
    return found


@pytest.mark.parametrize("name", [n for each in SUFFIXES for n in corpus_names(f"**/*.{each}")])
def test_the_findings_on_the_corpus(name):
    found = Counter()
    for finding in sadm.validate(corpus(name)).findings:
        found[finding.rule, finding.severity] += finding.count
    assert dict(found) == expected(Path(name).name)


@pytest.mark.parametrize(
    ("name", "reasons"),
    [
        ("", set()),
        ("-bad-no-sadm-subdescriptor", {"st2127.sadm-descriptor"}),
        ("-bad-no-title", {"st2067.title"}),
        ("-bad-two-sadm-sections", {"st2067.sadm-section", "st2127.frame"}),
    ],
)
def test_each_imf_track_file_fails_for_its_own_reason(name, reasons):
    verdict = sadm.validate(corpus(f"mxf/st2127-imf{name}.mxf"))
    assert {finding.rule for finding in verdict.errors} == reasons


@pytest.mark.parametrize("name", corpus_names("xml/dolby-e-*"))
def test_emission_frames_from_another_maker_meet_level_1(name):
    assert sadm.validate(corpus(name)).meets == "emission-1"


@pytest.mark.parametrize("name", corpus_names("xml/dolby-live-*"))
def test_live_frames_meet_level_1_once_their_two_faults_are_mended(name):
    xml = corpus(name).read_bytes().replace(b"and SADM", b"and S-ADM").replace(b"FF_000", b"FF_")
    assert sadm.validate(xml).meets == "emission-1"


@pytest.mark.parametrize("name", corpus_names("masters/*"))
def test_production_masters_meet_no_level(name):
    verdict = sadm.validate(corpus(name), profile="emission-0")
    assert not verdict.ok and verdict.meets is None and len(verdict.findings) < 40
