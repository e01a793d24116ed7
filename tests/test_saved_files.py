"""Files as people and their tools save them give what a clean file gives, or name the cause."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

import sadm
from sadm import wav
from sadm.audio import AudioFormat, BytesAudio
from tests import samples
from tests.support import tool

NAME = "Köln – Saint-Étienne"


def declaring(text, encoding):
    return text.replace("UTF-8", encoding, 1).encode(encoding)


#: For text of any kind: how it is saved, and the rule that XML so saved breaks.
SAVED = {
    "mark": (lambda text: text.encode("utf-8-sig"), None),
    "UTF-16": (lambda text: declaring(text, "UTF-16"), None),
    "UTF-16 that says UTF-8": (lambda text: text.encode("utf-16"), "file.xml-encoding"),
    "UTF-16BE with no mark": (lambda text: text.encode("utf-16-be"), "file.xml-encoding"),
    "code page": (lambda text: declaring(text, "windows-1252"), None),
    "code page that says UTF-8": (lambda text: text.encode("cp1252"), "file.xml-encoding"),
    "CRLF": (lambda text: text.replace("\n", "\r\n").encode(), None),
    "CR": (lambda text: text.replace("\n", "\r").encode(), None),
    "blank lines": (lambda text: f"\r\n\n  \n{text}\n\n".encode(), "file.xml-declaration"),
    "NULs": (lambda text: text.encode() + bytes(301), "file.xml-padding"),
    "all at once": (
        lambda text: ("\n" + text).replace("\n", "\r\n").encode("utf-16") + bytes(7),
        "file.xml-declaration",
    ),
}


def prefixed(text):
    text = re.sub(r"<(/?)(\w)", r"<\1adm:\2", re.sub(' xmlns="[^"]*"', "", text))
    return re.sub(
        r"<adm:\w+", r'\g<0> xmlns:adm="urn:ebu:metadata-schema:ebuCore_2017"', text, count=1
    )


def padded(text):
    head, _, rest = text.partition("?>")
    rest = re.sub(r'( (?:\w+ID|UID|rtime|start|duration|type\w*))="([^"]*)"', r'\1 = " \2 "', rest)
    return head + "?>" + re.sub(r">([^<>\s]+)</", r">\n  \1\n</", rest)


XML = SAVED | {
    "prefixes": (lambda text: prefixed(text).encode(), None),
    "padded values": (lambda text: padded(text).encode(), None),
    "single quotes": (lambda text: text.replace('"', "'").encode(), None),
    "a comment first": (lambda text: text.replace("?>", "?><!-- <a> -->", 1).encode(), None),
}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    # In a label too, since lxml 5 writes a frame's attributes in ASCII, which no code page changes.
    samples.master(folder / "master.wav", name=NAME, label=NAME)
    for name, to in (("live.wav", "st2116"), ("frames", "frames"), ("a.xml", "xml")):
        sadm.convert(folder / "master.wav", folder / name, to=to)
    return folder


def frames_of(clean):
    return [path.read_text("utf-8") for path in sorted((clean / "frames").iterdir())]


def meaning(path, **options):
    """The programmes, the tracks, and the path of the moving object."""
    with sadm.open(path, **options) as source:
        blocks = source.document()["AC_00031001"].blocks
        return sadm.programmes(source), [(b.rtime, b.duration, b.position) for b in blocks]


def payloads(path, **options):
    with sadm.open(path, **options) as source:
        return [payload.xml for payload in source.payloads()]


def rules(path):
    return {finding.rule for finding in sadm.validate(path).findings}


def about_text(path):
    return {code for code in rules(path) if code.startswith("file.")}


@pytest.mark.parametrize("how", XML)
def test_a_document_in_a_file_or_a_chunk(clean, tmp_path, cli, how):
    save, rule = XML[how]
    xml = save((clean / "a.xml").read_text("utf-8"))
    (tmp_path / "a.xml").write_bytes(xml)
    samples.write_wav(tmp_path / "a.wav", AudioFormat(3), 9600, [wav.Chunk("axml", xml)])
    expected = meaning(clean / "master.wav")
    assert expected[0][0].name == NAME
    for path in (tmp_path / "a.xml", tmp_path / "a.wav"):
        assert meaning(path) == expected
        assert rule in about_text(path) if rule else not about_text(path)
    assert rules(tmp_path / "a.xml") - about_text(tmp_path / "a.xml") == rules(clean / "a.xml")
    for to in ("bxml", "st2116", "st2131", "st2127", "st2110-41"):
        assert cli("convert", tmp_path / "a.wav", tmp_path / to, "--to", to).status == 0
        assert meaning(tmp_path / to) == expected
    flags = "--profile", "emission-1", "--loudness", "-23", "--lossy"
    assert cli("conform", tmp_path / "a.wav", tmp_path / "b.wav", *flags).status == 0
    assert meaning(tmp_path / "b.wav")[0][0].name == NAME


@pytest.mark.parametrize("how", XML)
@pytest.mark.parametrize("joined", [False, True], ids=["folder", "one file"])
def test_frames(clean, tmp_path, cli, how, joined):
    save, rule = XML[how]
    given, texts = tmp_path / "given", [save(text) for text in frames_of(clean)]
    if joined:  # as cat leaves them
        given.write_bytes(b"".join(text[: -7 if how == "all at once" else None] for text in texts))
    else:
        given.mkdir()
        for number, text in enumerate(texts):
            (given / f"{number}.xml").write_bytes(text)
    expected = meaning(clean / "frames")
    assert meaning(given) == expected
    assert about_text(given) >= {rule, "file.xml-several-roots" if joined else None} - {None}
    assert rules(given) - about_text(given) == rules(clean / "frames")
    assert cli("embed", given, "-o", tmp_path / "a.wav").status == 0
    assert cli("convert", given, tmp_path / "b.wav", "--to", "st2116").status == 0
    assert cli("convert", given, tmp_path / "c.mxf", "--to", "st2127").status == 0
    for name in ("a.wav", "b.wav", "c.mxf"):
        assert meaning(tmp_path / name) == expected
        carried = payloads(tmp_path / name)
        assert len(carried) == 5
        assert all(x.startswith(b"<?xml") and NAME.encode() in x and 0 not in x for x in carried)
        assert not about_text(tmp_path / name)


@pytest.mark.parametrize("how", ["UTF-16", "code page"])
def test_frames_in_another_carrier_are_converted_for_bursts(clean, tmp_path, how):
    entries = [(SAVED[how][0](text), 1920, True) for text in frames_of(clean)]
    with open(tmp_path / "a.wav", "w+b") as file:
        sxml = "sxml", lambda out: wav.xml_chunks.write_sxml(out, entries)
        wav.write(file, BytesAudio(AudioFormat(3), bytes(9 * 9600)), last=sxml)
    assert meaning(tmp_path / "a.wav") == meaning(clean / "master.wav")
    for to in ("st2116", "st2110-31"):
        sadm.convert(tmp_path / "a.wav", tmp_path / to, to=to)
        assert payloads(tmp_path / to) == payloads(clean / "frames"), to


@pytest.mark.parametrize("how", SAVED)
def test_json_lines(clean, tmp_path, cli, how):
    rows = [json.dumps({"xml": text}, ensure_ascii=False) for text in frames_of(clean)]
    text = "\n".join(rows).replace("UTF-8", "utf-8")
    (tmp_path / "a.jsonl").write_bytes(SAVED[how][0](text))
    assert cli("embed", tmp_path / "a.jsonl", "-o", tmp_path / "a.wav").status == 0
    expected = [xml.replace(b"UTF-8", b"utf-8") for xml in payloads(clean / "frames")]
    assert payloads(tmp_path / "a.wav") == expected


@pytest.mark.parametrize("text", ['[{"xml": "<frame/>"}]', '{\n  "xml": "<frame/>"\n}'])
def test_json_that_is_not_lines_is_named(tmp_path, cli, text):
    (tmp_path / "a.json").write_text(text)
    status, _, err = cli("embed", tmp_path / "a.json", "-o", tmp_path / "a.wav")
    assert status == 2 and "one on each line" in err


@pytest.mark.parametrize("how", SAVED)
def test_a_plan(tmp_path, how):
    samples.write_wav(tmp_path / "Köln.wav", AudioFormat(2), 480)
    plan = f'version = 1\n[bed.a]\nname = "{NAME}"\nstem = "Köln.wav"\nlayout = "stereo"\n'
    (tmp_path / "plan.toml").write_bytes(SAVED[how][0](plan))
    with sadm.notices.collect() as said:
        document = sadm.author([], tmp_path / "a.wav", plan=tmp_path / "plan.toml")
    assert [one.name for one in document.objects] == [NAME]
    assert any("Windows-1252" in notice.message for notice in said) == ("code page" in how)


@pytest.mark.parametrize("how", SAVED)
def test_an_sdp(clean, tmp_path, how):
    sadm.convert(clean / "master.wav", tmp_path / "a.pcap")
    text = re.sub("s=.*", f"s={NAME}", (tmp_path / "a.sdp").read_text())
    (tmp_path / "a.sdp").write_bytes(SAVED[how][0](text))
    [stream] = sadm.info(tmp_path / "a.pcap", sdp=tmp_path / "a.sdp")["rtp_streams"]
    assert (stream["name"], stream["format"]) == (NAME, "ST2110-41/48000")


def test_several_documents_in_one_file_are_named(clean, tmp_path, cli):
    (tmp_path / "a.xml").write_bytes((clean / "a.xml").read_bytes() * 2)
    status, _, err = cli("programmes", tmp_path / "a.xml")
    assert status == 2 and "several documents" in err


@pytest.mark.parametrize("name", ["A.WAV", "a.mxf", "a.xml", "a", "[試合] ١ *.Wav", "-a b%s{}.txt"])
def test_a_name_does_not_matter(clean, tmp_path, cli, name):
    shutil.copy(clean / "live.wav", tmp_path / name)
    assert payloads(tmp_path / name) == payloads(clean / "live.wav")
    for suffix, carrier in ((".MXF", "st2131"), (".Wav", "axml"), (".PCAPNG", "st2110-41")):
        assert cli("convert", tmp_path / name, tmp_path / (name + suffix)).status == 0
        assert sadm.info(tmp_path / (name + suffix))["carrier"] == carrier
    assert json.loads(cli("validate", tmp_path, "--json").out)["summary"]["files"] == 4


def test_a_folder_is_read_in_natural_order_without_its_strays(clean, tmp_path, cli):
    names = "frame2.xml", "Frame9.XML", "frame10.xml", "frame011.xml", "frame100.xml"
    for name, text in zip(names, frames_of(clean), strict=True):
        (tmp_path / name).write_text(text, "utf-8", newline="")
    for name in (".DS_Store", "._frame2.xml", "Thumbs.db", "desktop.ini", "notes.txt"):
        (tmp_path / name).write_bytes(b"\0\5\x16\7 stray")
    for name in ("frame2.xml~", "frame2.xml.bak", "#frame2.xml#", "frame2.xml.orig"):
        shutil.copy(tmp_path / "frame2.xml", tmp_path / name)
    (tmp_path / "__MACOSX").mkdir()
    with sadm.notices.collect() as said:
        assert payloads(tmp_path) == payloads(clean / "frames")
    assert len(said) == 1 and "notes.txt" in said[0].message
    [verdict] = json.loads(cli("validate", tmp_path, "--json").out)["files"]
    assert verdict["path"] == str(tmp_path)


def command(*arguments, **keywords):
    return subprocess.run(
        [sys.executable, "-m", "sadm", *arguments], capture_output=True, **keywords
    )


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not Unicode")
@pytest.mark.parametrize("arguments", ["info", "report -o a.html", "author -o a.wav"])
def test_a_c_locale(clean, tmp_path, arguments):
    name = "試合".encode() + b"\xff.wav"
    shutil.copy(clean / "master.wav", os.fsencode(tmp_path) + b"/" + name)
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = command(*arguments.split(), name, cwd=tmp_path, env=os.environ | ascii_only)
    assert done.returncode == 0, done.stderr
    if arguments == "info":
        assert rb"K\xf6ln" in done.stdout
    elif "html" in arguments:
        assert NAME in (tmp_path / "a.html").read_text("utf-8")
    else:
        assert sadm.validate(tmp_path / "a.wav").ok


def rewritten(clean, tmp_path, line):
    """`live.wav` through FFmpeg or SoX. An output of - is a pipe, whose sizes stay unfilled."""
    program, *words = line.split()
    out = tmp_path / "out.wav"
    words = [{"IN": clean / "live.wav", "OUT": out}.get(word, word) for word in words]
    quiet = ["-v", "error"] if program == "ffmpeg" else ["-R", "-V1"]
    piped = subprocess.run([tool(program), *quiet, *words], capture_output=True, check=True).stdout
    if piped:
        out.write_bytes(piped)
    return out


@pytest.mark.parametrize(
    ("line", "channel", "kept"),
    [
        ("ffmpeg -i IN -c:a pcm_s32le OUT", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_f32le OUT", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_f64le OUT", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_s24le -rf64 always OUT", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_s24le -f wav -", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_s24le -rf64 always -f wav -", 3, slice(None)),
        ("ffmpeg -i IN -c:a pcm_s24le -af channelmap=3|0|1|2 OUT", 0, slice(None)),
        ("ffmpeg -i IN -c:a pcm_s24le -ss 0.041 -t 0.08 OUT", 3, slice(2, 3)),
        ("sox IN -b 32 OUT", 3, slice(None)),
        ("sox IN -e float -b 32 OUT", 3, slice(None)),
        ("sox IN -t wavpcm OUT remix 1 4 2 3", 1, slice(None)),
        ("sox IN OUT remix 4", 0, slice(None)),
        ("sox IN -t wav - trim 50s", 3, slice(1, None)),
        ("sox IN OUT pad 777s", 3, slice(None)),
    ],
)
def test_a_rewritten_recording_keeps_its_frames(clean, tmp_path, cli, line, channel, kept):
    path = rewritten(clean, tmp_path, line)
    status, out, _ = cli("extract", path, "--jsonl")
    found = [(row["channel"] - 1, row["xml"].encode()) for row in map(json.loads, out.splitlines())]
    assert (status, found) == (0, [(channel, xml) for xml in payloads(clean / "live.wav")[kept]])
    assert cli("convert", path, tmp_path / "back.wav").status == 0
    assert meaning(tmp_path / "back.wav")[0] == meaning(clean / "master.wav")[0]
    if kept == slice(None) and "pad" not in line:
        assert meaning(tmp_path / "back.wav") == meaning(clean / "master.wav")


@pytest.mark.parametrize("line", ["-c:a pcm_s24le", "-c:a pcm_f32le -rf64 always"])
def test_ffmpeg_on_a_pipe(clean, tmp_path, line):
    piped = rewritten(clean, tmp_path, f"ffmpeg -i IN {line} -f wav -").read_bytes()
    done = command("extract", "-", "--jsonl", input=piped)
    found = [json.loads(row)["xml"].encode() for row in done.stdout.splitlines()]
    assert (done.returncode, found) == (0, payloads(clean / "live.wav"))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ffmpeg -i IN -c:a pcm_s24le -af volume=-3dB OUT", "changed by -3.00 dB"),
        ("ffmpeg -i IN -c:a pcm_s24le -ar 44100 OUT", "resampled"),
        ("ffmpeg -i IN OUT", "cut to 16 bits"),
        ("ffmpeg -i IN -c:a pcm_s24le -af loudnorm -ar 48000 OUT", "gain, dither or resampling"),
        ("ffmpeg -i IN -c:a pcm_s24le -ac 2 OUT", "gain, dither or resampling"),
        ("sox IN OUT gain -0.001", "gain, dither or resampling"),
        ("sox IN OUT gain 6", "gain, dither or resampling"),
        ("sox IN OUT vol -1", "polarity"),
        ("sox IN OUT dither -p 20", "dither"),
        ("sox IN -b 16 OUT", "dither"),
        ("sox IN -r 96000 OUT", "resampled"),
    ],
)
def test_destroyed_bursts_are_explained(clean, tmp_path, cli, line, cause):
    path = rewritten(clean, tmp_path, line)
    for words in (["info"], ["extract", "--jsonl"], ["validate"], ["programmes"]):
        status, out, err = cli(*words, path)
        assert status == 1 and cause in out + err, words
