"""Inputs that hold everything, into every carrier: each part comes out, or a warning names it."""

import re
import subprocess
from fractions import Fraction

import pytest
from lxml import etree

import sadm
from sadm import adm, notices, wav
from sadm.audio import AudioFormat, BytesAudio
from sadm.carriers.registry import CARRIERS
from sadm.rtp.st2110_41 import segments
from sadm.support import losses, metadata_value
from sadm.wav import xml_chunks
from tests import samples
from tests.rtp.support import framed, free_address, item, pcap, rtp
from tests.support import riff_chunks, shared, tool
from tests.tools.test_convert import SUFFIXES

SAMPLES = 3840
IDS = ("bext", "iXML", "LIST", "cue ", "dbmd", "levl", "cart", "ubxt", "mine")
CHUNKS = [wav.Chunk(id, f"in the {id} chunk".encode().ljust(603, b"\0")) for id in IDS]
MARK = re.compile(rb"\bmark[A-Z]\w+")
CUSTOM = b'<audioFormatCustom><audioFormatCustomSet audioFormatCustomSetID="AFC_1001"><markCustom/>'
CUSTOM += b"</audioFormatCustomSet></audioFormatCustom>"
#: The names under which a warning may give a mark.
ALSO_CALLED = {
    "markCustom": "audioFormatCustom",
    "markSecond": "audioFormatExtended",
    "markThird": "audioFormatExtended",
}
#: {name: (carrier, suffix)}
TARGETS = {name: (name, SUFFIXES.get(name, ".wav")) for name in CARRIERS}
TARGETS["st2116 in MXF"] = ("st2116", ".mxf")
CONFORM = {"profile": "emission-1", "loudness": -23, "lossy": True}


def marked(xml, *tags):
    """With an unknown attribute and child, each named for its place, in every such element."""
    root = etree.fromstring(xml)
    for node in list(root.iter(*(f"{{*}}{tag}" for tag in tags))):
        name = etree.QName(node).localname
        node.set(f"markOn{name}", "1")
        etree.SubElement(node, node.tag.replace(name, f"markIn{name}"))
        etree.SubElement(node, f"{{urn:example}}markForeignIn{name}")
    return etree.tostring(root)


def full_document():
    made = samples.document(SAMPLES / Fraction(48000))
    names = {etree.QName(node).localname for node in made._root.iter("*") if len(node)}
    xml = marked(made.to_bytes(), *names, "audioTrackUID")
    second = b"<format><audioFormatExtended><markSecond/></audioFormatExtended></format>"
    xml = xml.replace(b"</audioFormatExtended>", b"</audioFormatExtended>" + CUSTOM)
    return xml.replace(b"</coreMetadata>", second + b"</coreMetadata>"), adm.tracks_of(made)


def full_frame(xml):
    xml = marked(xml, "frame", "frameHeader", "frameFormat", "transportTrackFormat", "audioTrack")
    second = b"<audioFormatExtended><markThird/></audioFormatExtended>"
    return xml.replace(b"</frame>", second + b"</frame>")


def write(job, source, folder, target, **options):
    """The output, and the text of the warnings."""
    to, suffix = TARGETS[target]
    out = folder / f"{target}{suffix}"
    with notices.collect() as said:
        changes = job(source, out, to=to, **options)
    assert [notice for notice in said if notice.kind == "damage"] == []
    told = [notice.message for notice in said if notice.kind == "warning"]
    return out, "\n".join([*told, *map(str, changes if isinstance(changes, list) else [])])


def parts_of(path):
    """Each part that a file holds, by the name that a warning would give it."""
    with notices.collect(), sadm.open(path) as source:
        xml = b"".join(payload.xml for payload in source.payloads())
        parts = {"the audio"} if source.audio else set()
        parts |= {"10:00:00"} if source.timecode and source.timecode.seconds == 36000 else set()
    stored = path.read_bytes() if path.is_file() else b""
    parts |= {f"{id.strip()} chunk" for id, data in CHUNKS if data in stored}
    if path.name.startswith("picture"):
        assert "10:00:00" in parts
        parts.add("picture")
    return parts | {mark.decode() for mark in MARK.findall(xml)}


def is_named(part, told):
    names = (part, ALSO_CALLED.get(part, part))
    return any(re.search(rf"\b{name}\b", told) for name in names)


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    xml, tracks = full_document()
    described = [wav.Chunk("chna", wav.chna.build(tracks)), wav.Chunk("axml", xml)]
    master = samples.write_wav(folder / "in.wav", AudioFormat(3), SAMPLES, [*described, *CHUNKS])
    frames, _ = write(sadm.convert, master, tmp_path_factory.mktemp("frames"), "frames")
    for path in frames.iterdir():
        path.write_bytes(full_frame(path.read_bytes()))
    return {
        name: write(
            sadm.convert, frames if CARRIERS[to].serial else master, folder, name, audio=master
        )[0]
        for name, (to, _) in TARGETS.items()
    }


@pytest.fixture(scope="module")
def picture(inputs, tmp_path_factory):
    path = tmp_path_factory.mktemp("picture") / "picture.mxf"
    command = [tool("ffmpeg"), "-v", "error", "-f", "lavfi", "-i", "testsrc=s=64x48:d=0.08"]
    command += ["-i", inputs["st2116"], "-c:a", "pcm_s24le", "-timecode", "10:00:00:00", path]
    subprocess.run(command, check=True)
    return path


def test_the_inputs_hold_everything(inputs):
    document, flow = parts_of(inputs["st2131"]), parts_of(inputs["st2127"])
    assert {"the audio", "mine chunk", "markCustom", "markInaudioBlockFormat"} <= document & flow
    assert {"markInebuCoreMain", "markSecond"} <= document
    assert {"markInframeHeader", "markOnaudioTrack", "markThird"} <= flow


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", [*TARGETS, "picture"])
def test_each_part_comes_out_or_is_named(request, inputs, tmp_path, name, target):
    source = inputs.get(name) or request.getfixturevalue(name)
    out, told = write(sadm.convert, source, tmp_path, target)
    held, kept = parts_of(source), parts_of(out)
    assert {part for part in held - kept if not is_named(part, told)} == set()
    assert "markCustom" in kept
    left_out = "\n".join(line for line in told.splitlines() if line.startswith("left out"))
    assert {part for part in held & kept if re.search(rf"\b{part}\b", left_out)} == set()


@pytest.mark.parametrize("target", ["axml", "st2116", "st2127", "frames"])
@pytest.mark.parametrize("how", ["cut again", "other audio", "padded", "16 bits", "conform"])
@pytest.mark.parametrize("name", ["axml", "picture"])
def test_the_account_outlasts_changes_on_the_way(request, inputs, tmp_path, name, how, target):
    source = inputs.get(name) or request.getfixturevalue(name)
    format = AudioFormat(1 if how == "padded" else 3, bits=16 if how == "16 bits" else 24)
    options = {"audio": samples.write_wav(tmp_path / "other.wav", format, SAMPLES)}
    options = {"cut again": {"frame_rate": 50}, "conform": CONFORM}.get(how, options)
    job = sadm.conform if how == "conform" else sadm.convert
    out, told = write(job, source, tmp_path, target, **options)
    lost = parts_of(source) - parts_of(out)
    assert {part for part in lost if not is_named(part, told)} == set()


@pytest.mark.parametrize("to", ["st2110-31", "st2110-41"])
def test_send_names_what_a_capture_would_lack(inputs, tmp_path, to):
    with notices.collect() as said:
        sadm.send(inputs["axml"], free_address(), to=to, duration=0.01)
    lost = parts_of(inputs["axml"]) - parts_of(write(sadm.convert, inputs["axml"], tmp_path, to)[0])
    told = "\n".join(notice.message for notice in said if notice.kind == "warning")
    assert "mine chunk" in lost
    assert {part for part in lost if not is_named(part, told)} == set()


@pytest.mark.parametrize("target", TARGETS)
def test_a_kind_that_no_writer_knows_is_named(inputs, tmp_path, target):
    with sadm.open(inputs["axml"]) as source:
        source.unread.append(losses.Part("smell", "the smell track"))
        assert "the smell track" in write(sadm.convert, source, tmp_path, target)[1]


def test_routing_that_only_frames_give_is_named(tmp_path):
    master = samples.master(tmp_path / "master.wav")
    frames, _ = write(sadm.convert, master, tmp_path, "frames")
    assert write(sadm.convert, frames, tmp_path, "xml")[1] == ""
    for path in frames.iterdir():
        path.write_bytes(path.read_bytes().replace(b'trackID="1"', b'trackID="4"'))
    assert "which track each UID" in write(sadm.convert, frames, tmp_path, "xml", force=True)[1]


def test_a_second_root_is_named_unless_it_is_copied(tmp_path):
    (path := tmp_path / "two.xml").write_bytes(samples.document().to_bytes() + b"<notes></notes>")
    assert "notes" in write(sadm.convert, path, tmp_path, "frames")[1]
    assert "notes" in write(sadm.conform, path, tmp_path, "xml", **CONFORM)[1]
    assert "notes" not in write(sadm.convert, path, tmp_path, "bxml")[1]


ISRC = b"ISRC:ZZABC2600001"
WITHOUT_ADM = b'<ebuCoreMain xmlns="urn:ebu:metadata-schema:ebuCore_2012"><coreMetadata>'
WITHOUT_ADM += b"<identifier>%s</identifier></coreMetadata></ebuCoreMain>" % ISRC


def wav_with(path, *chunks):
    chna = wav.Chunk("chna", wav.chna.build(adm.tracks_of(samples.document())))
    return samples.write_wav(path, AudioFormat(3), 9600, [chna, *map(wav.Chunk._make, chunks)])


def isrc_count(path):
    with sadm.open(path) as source:
        texts = [source.xml(), *(data for id, data in source.chunks if id == "axml")]
        texts += [xml_chunks.parse_bxml(data) for id, data in source.chunks if id == "bxml"]
        assert source.document().objects
    return b"".join(texts).count(ISRC)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("beside", ["chna", "axml", "bxml"])
def test_xml_without_adm_travels_there_and_back(tmp_path, beside, target):
    xml = samples.document().to_bytes()
    more = {"axml": [("axml", xml)], "bxml": [("bxml", b"\0\0" + xml)]}.get(beside, [])
    source = wav_with(tmp_path / "in.wav", ("axml", WITHOUT_ADM), *more)
    out, told = write(sadm.convert, source, tmp_path, target)
    assert (isrc_count(out), "axml chunk" in told) == (1, False)
    sadm.convert(out, tmp_path / "back.wav")
    assert isrc_count(tmp_path / "back.wav") == 1
    assert (tmp_path / "back.wav").read_bytes().count(b"axml") == 1


def test_the_case_with_an_isrc(cli, tmp_path):
    case = shared("cases/files/isrc-and-chna.wav")
    assert (cli("info", case).status, sadm.info(case)["faults"]) == (0, [])
    assert isrc_count(write(sadm.convert, case, tmp_path, "st2116")[0]) == 1


def test_other_xml_that_cannot_join_the_document_is_named(tmp_path):
    xml = samples.document().to_bytes()
    source = wav_with(tmp_path / "in.wav", ("axml", b"<edl/>"), ("axml", xml))
    out, told = write(sadm.convert, source, tmp_path, "axml")
    assert (riff_chunks(out)["axml"], "axml chunk that holds no ADM" in told) == (xml, True)


@pytest.mark.parametrize("job", ["convert in.wav out.wav", "extract in.wav -o out"])
def test_more_documents_are_named(cli, tmp_path, monkeypatch, job):
    first, second = (samples.document(name=name).to_bytes() for name in "AB")
    chunks = ("axml", b" "), ("axml", first), ("axml", second), ("bxml", b"\0\0" + second)
    monkeypatch.chdir(tmp_path)
    with sadm.open(wav_with(tmp_path / "in.wav", *chunks)) as source:
        assert source.xml() == first
    status, _, err = cli(*job.split())
    assert (status, "axml chunk number 3" in err, "--from bxml" in err) == (0, True, True)


def with_words(path, channel, sample, words):
    """Put 24-bit words on a channel of a WAV file."""
    with path.open("rb") as file:
        format = wav.read(file).audio.format
    data = bytearray(riff_chunks(path)["data"])
    for at, word in enumerate(words, sample):
        at = at * format.stride + 3 * channel
        data[at : at + 3] = word.to_bytes(3, "little")
    with path.open("w+b") as file:
        wav.write(file, BytesAudio(format, bytes(data)))


@pytest.mark.parametrize(
    ("words", "name"),
    [
        ([0x96F872, 0xA54E1F, (27 | 2 << 5) << 8, 48, 1, 2], "KLV data, such as PMD bursts"),
        ([0x123456] * 9, "sound beside the bursts"),
    ],
)
def test_what_shares_the_channel_of_the_bursts_is_named(tmp_path, words, name):
    live, _ = write(sadm.convert, samples.master(tmp_path / "in.wav"), tmp_path, "st2116")
    assert write(sadm.convert, live, tmp_path, "axml")[1] == ""
    with_words(live, 3, 1800, words)
    assert f"{name} on channel 4" in write(sadm.convert, live, tmp_path, "bxml")[1]


def test_sound_long_after_the_last_burst_is_named(tmp_path):
    frames, _ = write(sadm.convert, samples.master(tmp_path / "in.wav"), tmp_path, "frames")
    audio = samples.write_wav(tmp_path / "audio.wav", AudioFormat(3), 24000)
    sadm.embed(frames, live := tmp_path / "live.wav", audio=audio)
    with_words(live, 3, 23000, [0x123456])
    assert "sound beside the bursts on channel 4" in write(sadm.convert, live, tmp_path, "axml")[1]


def test_a_second_stream_on_the_channel_is_named(tmp_path):
    frames, _ = write(sadm.convert, samples.master(tmp_path / "in.wav"), tmp_path, "frames")
    sadm.embed(frames, live := tmp_path / "live.wav")
    sadm.embed(frames, other := tmp_path / "other.wav", stream=2)
    burst = riff_chunks(other)["data"][:2700]
    with_words(
        live, 0, 1000, [int.from_bytes(burst[n : n + 3], "little") for n in range(0, 2700, 3)]
    )
    assert "S-ADM stream 2" in write(sadm.convert, live, tmp_path, "sxml", stream=0)[1]


def test_what_else_a_capture_holds_is_named(tmp_path):
    frames, _ = write(sadm.convert, samples.master(tmp_path / "in.wav"), tmp_path, "frames")
    value = b"\x05\x02ab" + metadata_value.pack(min(frames.iterdir()).read_bytes())
    ours = [(0, rtp(0, 0, segments(value)[0] + item(b"<a/>", kind=0x2000A1)))]
    path = tmp_path / "in.pcap"
    path.write_bytes(pcap(framed(ours) + framed([(0, rtp(0, 0, item(b"<a/>")))], port=5006)))
    told = write(sadm.convert, path, tmp_path, "xml", stream=1)[1]
    assert "RTP stream 2 (to 233.252.0.1:5006)" in told
    assert "data items of type 0x2000A1, the metadata payloads with tag 0x05" in told
