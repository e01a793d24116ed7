"""A rule gives the same finding in every carrier.

The faulty inputs are those of the rules' own tests. They are put into each carrier as they are,
since cutting a document into frames mends some faults and refuses others.
"""

import itertools
import os
import re

import pytest

import sadm
from sadm.audio import AudioFormat, BytesAudio
from sadm.carriers.source import DocumentSource, FlowSource
from sadm.tracks import Track
from tests.adm.support import edited
from tests.rules import test_bs2076, test_bs2076_files, test_bs2125, test_bs2168, test_bs2168_frames
from tests.rules.emission_examples import CLAIM, framed
from tests.rules.support import clean, only

DOCUMENTS = {"axml": ".wav", "bxml": ".wav", "st2131": ".mxf", "xml": ".xml"}
FLOWS = {
    "sxml": ".wav",
    "st2116": ".wav",
    "st2127": ".mxf",
    "st2110-31": ".pcap",
    "st2110-41": ".pcap",
    "frames": "",
}
SILENT = ("xml", "frames", "st2110-41")
#: By default one input of each rule is written, and the rules take the carriers in turn. This
#: sends every input through every carrier.
ALL = bool(os.environ.get("SADM_ALL_CARRIERS"))
EMISSION = {"profile": "emission-1"}


class Frames(FlowSource):
    clocked = False

    def __init__(self, frames, audio):
        super().__init__("frames", "memory", audio=audio)
        self.texts = frames

    def events(self):
        return map(sadm.Payload, self.texts)


def silence(channels, samples, bits):
    return BytesAudio(AudioFormat(channels, 48000, bits), bytes(channels * samples * bits // 8))


def as_bytes(xml):
    return xml if isinstance(xml, bytes) else xml.encode()


def uids(xml):
    return dict.fromkeys(re.findall(r' UID="(ATU_\w{8})"', xml.decode()))


def in_a_frame(xml):
    """A document's ADM and custom sets, in one frame that lasts as long as its audio."""
    text = xml.decode()
    adm = re.search("(?s)<audioFormatExtended.*</audioFormatExtended>", text)[0]
    custom = re.findall("(?s)<audioFormatCustom[ >].*</audioFormatCustom>", text)
    spaces = "".join(dict.fromkeys(re.findall(r' xmlns:\w+="[^"]*"', text)))
    tracks = "".join(
        f'<audioTrack trackID="{number}"><audioTrackUIDRef>{uid}</audioTrackUIDRef></audioTrack>'
        for number, uid in enumerate(uids(xml), 1)
    )
    return (
        f'<frame version="ITU-R_BS.2125-1"{spaces}><frameHeader><frameFormat '
        'frameFormatID="FF_00000001" start="10:00:00.00000" duration="00:00:00.50000" type="full"/>'
        f'<transportTrackFormat transportID="TP_0001">{tracks}</transportTrackFormat></frameHeader>'
        f"{adm}{''.join(custom)}</frame>"
    ).encode()


def in_an_emission_frame(xml):
    def local(block):
        return block[0].replace(" rtime=", " lstart=").replace(" duration=", " lduration=")

    adm = re.search("(?s)<audioFormatExtended.*</audioFormatExtended>", xml.decode())[0]
    adm = re.sub("<audioBlockFormat [^>]*>", local, adm)
    return framed(f"<!--{CLAIM}-->{adm}").replace(f"<!--{CLAIM}-->", "").encode()


def found(subject, code, **options):
    """What must not depend on the carrier. Only a place, such as a line, may."""
    return sorted(
        (one.severity, re.sub(r"line \d+", "line", one.message), one.element or "")
        for one in sadm.validate(subject, **options).findings
        if one.rule == code
    )


def carried(source, carrier, folder):
    if carrier == "memory":
        return source
    out = folder / f"{carrier}{(DOCUMENTS | FLOWS)[carrier]}"
    with sadm.notices.collect():
        sadm.convert(source, out, to=carrier)
    return out


def cases(rows, carriers, rest=()):
    turns, firsts = itertools.cycle(carriers), {row[0]: row for row in reversed(rows)}
    return [
        pytest.param(carrier, *row, id=f"{row[0]}-{index}-{carrier}")
        for index, row in enumerate(rows)
        for carrier in (carriers if ALL else [next(turns)] if row is firsts[row[0]] else rest)
    ]


PLAIN = [(code, edited(*edits)) for code, _, *edits in test_bs2076.FAULTS] + [
    (code, edited(form.format(now), form.format(past)))
    for code, form, now, _, past in test_bs2076.LIMITS
]
PROFILED = [
    (f"bs2168.{name}", as_bytes(xml)) for name, each in test_bs2168.FAULTS.items() for xml in each
]
#: Only where there is no audio; with audio, bs2168.block-coverage says more.
WITHOUT_AUDIO = "bs2168.block-ends"
FAULTY_DOCUMENTS = [row for row in PLAIN + PROFILED if row[0] != WITHOUT_AUDIO]
#: These are about how a document is saved or timed, and test_bs2168_frames has a frame's own.
OF_DOCUMENTS = ("bs2168.encoding", "bs2168.block-time-attributes")
IN_FRAMES = [row for row in FAULTY_DOCUMENTS if row[0] not in OF_DOCUMENTS]

#: Where the standards ask one thing of a document and another of a frame: a part of the
#: document's message, and the rule that reports it in a frame, if any does.
OTHERWISE_IN_A_FRAME = {
    # A frame holds only what is in force during it.
    "audioContent has no audioObjectIDRef": None,
    "audioChannelFormat has no audioBlockFormat": None,
    "only for the blocks of an S-ADM frame": "bs2125.block-times",
    'start of audioObject is "0.1"': None,  # BS.2125 has shorter forms of time
    "BS.2094 defines this ID otherwise": "bs2125.common-definition",
    "a copy of a common definition": "bs2125.common-definition",
}


def options_for(rule):
    return EMISSION if rule.startswith("bs2168") else {}


@pytest.mark.parametrize(("carrier", "rule", "xml"), cases(FAULTY_DOCUMENTS, [*DOCUMENTS]))
def test_a_document_in_each_carrier(tmp_path, carrier, rule, xml):
    options = options_for(rule)
    audio = silence(16, 1920, 24) if options else silence(4, 24000, 16)
    wanted = found(xml, rule, **options)
    listed = uids(xml) if rule == "bs2076.ref-dangling" else None  # or chna would define it
    tracks = listed and [Track(*each) for each in enumerate(listed)]
    source = DocumentSource("xml", "memory", xml=xml, tracks=tracks, audio=audio)
    if (rule, carrier) == ("bs2076.mxf-look-up", "st2131"):  # whose writer must take it out
        carrier = "axml"
    assert wanted and found(carried(source, carrier, tmp_path), rule, **options) == wanted


@pytest.mark.parametrize(("carrier", "rule", "xml"), cases(IN_FRAMES, [*FLOWS], ["memory"]))
def test_a_document_as_a_frame_in_each_carrier(tmp_path, carrier, rule, xml):
    options = options_for(rule)
    audio = silence(16, 1920, 24) if options else silence(4, 24000, 16)
    wanted = found(xml, rule, **options)
    frame = in_an_emission_frame(xml) if options else in_a_frame(xml)
    out = carried(Frames([frame], audio), carrier, tmp_path)
    for part, other in OTHERWISE_IN_A_FRAME.items():
        if part in wanted[0][1] and not options:
            assert found(out, other, **options) if other else not found(out, rule, **options)
            return
    local = [
        (severity, re.sub(r"\bl(duration)", r"\1", message), element)
        for severity, message, element in found(out, rule, **options)
    ]
    assert local == wanted


FAULTY_FLOWS = [
    (code, lambda shape=shape, edit=edit: test_bs2125.edited(test_bs2125.flow(*shape), *edit))
    for code, shape, edit in (case.values for case in test_bs2125.FAULTS)
] + [
    (f"bs2168.{name}", lambda xml=xml: [xml])
    for name, each in test_bs2168_frames.FAULTS.items()
    if name != "encoding"  # bursts are written as UTF-8
    for xml in each
]


@pytest.mark.parametrize(("carrier", "rule", "make"), cases(FAULTY_FLOWS, [*FLOWS]))
def test_a_flow_in_each_carrier(tmp_path, carrier, rule, make):
    options, frames = options_for(rule), [*map(as_bytes, make())]
    audio = silence(11, 1920, 24) if options else silence(1, 19200, 24)
    wanted = found(frames, rule, **options)
    out = carried(Frames(frames, audio), carrier, tmp_path)
    got = found(out, rule, **options)
    if carrier == "st2127" and not got:  # frames of unequal lengths are cut afresh
        assert len(set(re.findall(rb'<frameFormat [^>]* duration="(.*?)"', b"".join(frames)))) > 1
        clean(out)
    else:
        assert wanted and got == wanted


def test_a_frame_of_negative_duration_in_sxml(tmp_path):
    frames = test_bs2125.edited(test_bs2125.flow(), 'duration="00:', 'duration="-00:', 9)
    out = carried(Frames([*map(as_bytes, frames)], silence(1, 19200, 24)), "sxml", tmp_path)
    only("bs2125.time-form", out)


master = test_bs2076_files.master
#: The others are faults of chna or of the WAV form, which conversion writes anew.
OF_THE_AUDIO = ("uid-audio", "track-shared", "programme-length", "overrun")
#: A flow's audio may be padded to a whole frame, so there three samples more show nothing.
AGAINST_AUDIO = [
    (code, {"samples": 26400} if changes == {"samples": 24003} else changes)
    for code, changes in test_bs2076_files.FAULTS
    if code.endswith(OF_THE_AUDIO)
]


@pytest.mark.parametrize("carrier", [one for one in DOCUMENTS | FLOWS if one not in SILENT])
@pytest.mark.parametrize(("rule", "changes"), AGAINST_AUDIO)
def test_a_master_that_disagrees_with_its_audio(master, tmp_path, carrier, rule, changes):
    path = master(**changes)
    wanted = found(path, rule)
    assert wanted and found(carried(path, carrier, tmp_path), rule) == wanted
