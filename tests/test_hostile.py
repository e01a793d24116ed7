"""Every command gives a clear answer to an input that is made to do harm."""

import gzip
import io
import json
import logging
import os
import re
import shutil
import socket
import sys

import pytest

import sadm
from sadm import limits
from sadm.rules.engine.rows import ChannelRows
from sadm.serial.timeline import runs
from sadm.support import compression
from tests import hostile, hostile_containers, hostile_sound, samples
from tests.capped import runner
from tests.hostile import COMMANDS, MIB
from tests.support import READS_MEDIA

INPUTS = hostile.INPUTS | hostile_sound.INPUTS | hostile_containers.INPUTS
CONTROLS = re.compile("[\0-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e]")
#: These take seconds to build, or to reach a limit at its default.
HEAVY = re.compile(
    "bomb|bxml of| of elements|chain|times|25 Hz|hour|large |entries|wide|digits|all in each"
    "|many (objects|contents|programmes|delays|claims|zones|loudspeakers)|order 30|scene in every"
    "|many (roots|chunks)|sync words|huge chunks"
)


@pytest.fixture(scope="module")
def address():
    """A socket of our own on loopback, for `send`."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
        sock.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{sock.getsockname()[1]}"


def answers(run, name, commands, folder, address):
    """Runs the commands on an input, holds each to the rules, and returns all that they said."""
    (folder / "in").write_bytes(INPUTS[name][0]())
    (folder / "secret.txt").write_text("SECRET")
    said = ""
    for command in commands:
        status, out, err = run(*hostile.arguments(command, folder / "in", folder, address))
        written = [path for path in (folder / "out").rglob("*") if path.is_file()]
        assert status in (0, 1, 2) and not re.search("Traceback|Warning:", err), (command, err)
        assert status != 2 or (err.count("sadm: error: ") == 1 and not written), (command, err)
        assert "not enough memory" not in out + err and "check-failed" not in out, command
        assert not CONTROLS.search(out + err) and "SECRET" not in out + err, command
        assert all(re.fullmatch(r"OUT(\.\w+)?|frame\d{8}\.xml", path.name) for path in written)
        if "ex" in name:
            assert not any(b"SECRET" in path.read_bytes() for path in written), command
        assert sorted(os.listdir(folder)) == ["given", "in", "out", "secret.txt"], command
        shutil.rmtree(folder / "out")
        said += err + (out if command == "validate" else "")
    return said


@pytest.mark.filterwarnings("error::RuntimeWarning")  # as numpy gives for an overflow
@pytest.mark.parametrize("name", [name for name in INPUTS if not HEAVY.search(name)])
def test_a_clear_answer(cli, tmp_path, monkeypatch, address, name):
    monkeypatch.chdir(tmp_path)
    commands = ["validate", "st2116", "expand"]
    for kind in hostile_sound, hostile_containers:
        commands = kind.COMMANDS if name in kind.INPUTS else commands
    commands = COMMANDS if re.search("control|escape|paths", name) else commands
    said = answers(cli, name, commands, tmp_path, address)
    assert not INPUTS[name][1] or f"the limit {INPUTS[name][1]} " in said


@pytest.fixture(scope="module")
def capped():
    with runner() as run:
        yield run


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space that holds")
@pytest.mark.parametrize("name", INPUTS)
def test_every_command_under_a_cap(capped, tmp_path, monkeypatch, address, name):
    monkeypatch.chdir(tmp_path)
    said = answers(capped, name, COMMANDS, tmp_path, address)
    assert not INPUTS[name][1] or f"the limit {INPUTS[name][1]} " in said


def test_a_block_is_read_once_however_many_of_its_elements_are_wrong(monkeypatch):
    read, real = [], ChannelRows.node
    monkeypatch.setattr(ChannelRows, "node", lambda *given: read.append(1) or real(*given))
    found = sadm.validate(io.BytesIO(INPUTS["a block of many zones"][0]())).findings
    assert max(one.count for one in found) >= 2000 and 0 < len(read) < 10


def test_a_frame_of_an_hour_is_refused_as_packets(cli, tmp_path):
    said = answers(cli, "4096 tracks for an hour", ["st2110-31"], tmp_path, None)
    assert "the limit silence_bytes " in said


def test_objects_that_share_a_large_pack_are_refused_before_each_is_followed(monkeypatch):
    followed, real = [], runs.reached_from
    monkeypatch.setattr(runs, "reached_from", lambda *given: followed.append(1) or real(*given))
    with limits.changed(references=10_000), pytest.raises(sadm.LimitError, match="references"):
        sadm.open(io.BytesIO(INPUTS["objects times packs, in a frame"][0]())).document()
    assert 0 < len(followed) < 50


@pytest.mark.parametrize("command", ["cut", "join"])
def test_a_frame_of_99_hours_is_not_edited_into_millions(cli, tmp_path, command):
    said = answers(cli, "a frame of 99 hours in a burst", [command], tmp_path, None)
    assert "the limit bare_frames " in said


@pytest.mark.parametrize("name", [name for name in INPUTS if "huge gain" in name])
def test_a_gain_that_overflows_is_refused(tmp_path, name):
    (tmp_path / "in").write_bytes(INPUTS[name][0]())
    with pytest.raises(sadm.FormatError, match="gain is over 300 dB"):
        sadm.render(tmp_path / "in", tmp_path / "out.wav", layout="0+2+0", sample_format="f32")
    assert all("300 dB" in one.problem for one in sadm.loudness(tmp_path / "in"))


def test_audio_or_whole_frames_explain_any_number_of_scenes(tmp_path):
    (tmp_path / "in").write_bytes(hostile_sound.made(hostile_sound.scenes, 50, 10, 1920))
    with limits.changed(scene_elements=1):
        sadm.convert(tmp_path / "in", tmp_path / "a.wav", to="axml")
    (tmp_path / "in").write_bytes(quick_scenes())
    sadm.convert(tmp_path / "in", tmp_path / "full.wav", to="sxml", flow="full", frame_rate=500)
    with limits.changed(scene_elements=1):
        sadm.convert(tmp_path / "full.wav", tmp_path / "b.wav", to="axml")


def three(carrier):
    return lambda: carrier(hostile.bomb(1, ends=hostile.FRAME), 3)


def sound_master():
    return hostile.axml(hostile.master())


def frames_apart():
    return hostile.frame() + hostile.frame(None, 2, "00:00:09.00000")


def lossy_capture():
    records = hostile.converted("a.pcap", "st2110-31")
    size = 16 + int.from_bytes(records[32:36], "little")  # of the announcement
    step = 16 + int.from_bytes(records[32 + size : 36 + size], "little")
    return records[: 24 + size + 45 * step] + records[-45 * step :]


def two_streams():
    item = hostile.packets.item(hostile.frame(hostile.document()))
    sent = [(0, hostile.packets.rtp(n % 4, 1920 * n, item, ssrc=n // 4)) for n in range(8)]
    return hostile.packets.pcap(hostile.packets.framed(sent))


def quick_scenes():
    return hostile_sound.made(hostile_sound.scenes, 50, 10, 96)


PACKED = gzip.compress(hostile.frame())
#: A limit, a low value for it, and a job on a small input that this value stops.
LOWERED = [
    ("xml_bytes", 1000, hostile.master, "info"),
    ("xml_bytes", 1000, sound_master, "programmes"),
    ("xml_bytes", 1000, lambda: hostile.bxml(gzip.compress(hostile.master())), "extract"),
    *(("frame_bytes", 1000, lambda c=c: c(PACKED), "jsonl") for c in hostile.GZIP_CARRIERS),
    ("frame_bytes", 1000, sound_master, "frames"),
    *(("inflated_bytes", 2 * MIB, three(c), "extract") for c in hostile.GZIP_CARRIERS),
    ("xml_depth", 5, sound_master, "validate"),
    ("xml_elements", 50, lambda: hostile.beside(b"<a/>" * 400), "info"),
    ("xml_attributes", 3, sound_master, "info"),
    ("reference_depth", 3, lambda: hostile.objects(5, lambda n: [n + 1]), "programmes"),
    ("references", 100, lambda: hostile.crossed(10), "programmes"),
    ("references", 100, lambda: hostile.frame(hostile.one_pack(10)), "programmes"),
    ("chunk_bytes", 1000, sound_master, "info"),
    ("chunk_bytes", 1000, lambda: hostile.converted("a.mxf", "st2131"), "info"),
    ("chunks", 2, sound_master, "info"),
    ("channels", 2, sound_master, "author"),
    ("sample_rate", 44100, sound_master, "embed-audio"),
    ("sets", 5, lambda: hostile.converted("a.mxf", "st2131"), "info"),
    ("streams", 1, two_streams, "info"),
    ("reassembly_bytes", 100, lambda: hostile.capture(PACKED), "jsonl"),
    ("reassembly_bytes", 100, lambda: hostile.bursts(PACKED), "jsonl"),
    ("frames", 4, sound_master, "frames"),
    ("frames", 1, frames_apart, "embed"),
    ("bare_frames", 4, hostile.master, "frames"),
    ("flow_bytes", 1000, lambda: hostile.master(seconds=20), "st2110-41"),
    *(("silence_bytes", 1000, frames_apart, to) for to in ("axml", "st2116", "st2110-31")),
    ("silence_bytes", 1000, lambda: hostile.sxml(PACKED, 3, 48000), "st2116"),
    ("gap_bytes", 1000, lossy_capture, "st2116"),
    ("programmes", 3, lambda: hostile.choices(2), "expand"),
    *(
        ("scene_elements", 50, quick_scenes, command)
        for command in ("axml", "render", "bed", "cut", "validate")
    ),
    ("references", 200, lambda: hostile.axml(hostile.packs(30, lambda n: [n + 1])), "cut"),
    *(("routes", 2, sound_master, command) for command in ("render", "loudness")),
    ("routes", 40, lambda: hostile_sound.made(hostile_sound.stages, 2), "bed"),
    ("shared_blocks", 10, lambda: hostile_sound.made(hostile_sound.shared_blocks, 4), "render"),
    ("delay_bytes", 10**6, lambda: hostile_sound.made(hostile_sound.delays, 4), "loudness"),
    ("measurements", 2, sound_master, "loudness"),
    ("measurements", 2, lambda: hostile_sound.made(hostile_sound.contents, 3), "conform"),
    ("silence_bytes", 1000, frames_apart, "cut"),
    ("silence_bytes", 1000, frames_apart, "join"),
    ("frames", 1, frames_apart, "embed-mxf"),
    *(("sets", 5, hostile.film, command) for command in ("as-picture", "into-mxf")),
]
if READS_MEDIA:
    LOWERED += [
        ("channels", 2, lambda: hostile_containers.media("ts"), "render"),
        ("sample_rate", 44100, lambda: hostile_containers.media("mov"), "info"),
    ]


@pytest.mark.parametrize(("limit", "value", "make", "command"), LOWERED)
def test_a_limit_is_enforced_named_and_can_be_changed(cli, tmp_path, limit, value, make, command):
    (tmp_path / "in").write_bytes(make())
    words = hostile.arguments(command, tmp_path / "in", tmp_path, None)
    status, out, err = cli("--limit", f"{limit}={value}", *words)
    assert status and f"the limit {limit} ({value:,} " in out + err
    shutil.rmtree(tmp_path / "out")
    status, out, err = cli(*hostile.arguments(command, tmp_path / "in", tmp_path, None))
    assert status < 2 and "the limit" not in out + err


def test_every_limit_is_tried():
    assert {row[0] for row in LOWERED} == set(limits.TABLE)


def test_the_help_has_every_limit_with_its_default(cli):
    said = " ".join(cli("--help").out.split())
    assert "xml_depth 128 levels of XML nesting" in said
    assert all(f" {name} {most:,} " in said for name, (most, _) in limits.TABLE.items())


@pytest.mark.parametrize("setting", ["frames=0", "frames=-1", "frames=1e3", "fames=1", "frames"])
def test_a_wrong_setting_is_refused(cli, setting):
    assert cli("--limit", setting, "rules").status == 2


def test_the_highest_values_fit_compiled_code(cli, tmp_path):
    highest = [f"--limit={name}={10**18}" for name in limits.TABLE]
    for number, carrier in enumerate(hostile.GZIP_CARRIERS):
        (tmp_path / "in").write_bytes(three(carrier)())
        assert cli(*highest, "convert", tmp_path / "in", tmp_path / f"{number}.xml").status == 0
    assert cli(f"--limit=frames={10**19}", "rules").status == 2


def test_workers_have_the_limits_of_their_parent(cli, tmp_path):
    paths = [samples.master(tmp_path / f"{name}.wav") for name in "ab"]
    out = cli("--limit", "channels=2", "validate", *paths, "--jobs", 2, "--json").out
    found = [[one["rule"] for one in file["findings"]] for file in json.loads(out)["files"]]
    assert found == [["file.limit"]] * 2
    assert limits.get("channels") == limits.TABLE["channels"][0]


def test_frames_after_a_bomb_are_read(tmp_path):
    data = hostile.burst(hostile.bomb(1)) * 3 + hostile.burst(PACKED) * 3
    (tmp_path / "in").write_bytes(hostile.riff(data=data, channels=1))
    with limits.changed(inflated_bytes=1), sadm.open(tmp_path / "in") as source:
        assert [payload.xml for payload in source.payloads()] == [hostile.frame()] * 3
        assert len(source.faults) == 3


def test_bombs_that_turn_out_damaged_count_too():
    inflater, damaged = compression.Inflater(), hostile.bomb(1)[:-8] + bytes(8)
    with limits.changed(inflated_bytes=MIB):
        with pytest.raises(sadm.FormatError):
            inflater.decompress(damaged)
        with pytest.raises(sadm.LimitError):
            inflater.decompress(damaged)


def test_a_huge_frame_is_not_compressed_with_the_last_effort():
    xml = hostile.many(b"<a b='%d'/>", 200_000)
    quick, usual, hardest = (compression.compress(xml, effort=e) for e in compression.EFFORTS)
    assert hardest == usual != quick


def test_a_long_programme_is_no_bomb():
    """The most regular ADM there is: indented blocks that differ only in ID and time."""
    block = re.search(rb"\s*<audioBlockFormat .*?</audioBlockFormat>", hostile.master(), re.DOTALL)
    pattern = block[0].replace(b"00000001", b"%08X").replace(b"00.00000", b"00.%05d")
    xml = hostile.master(block[0], b"".join(pattern % (n, n) for n in range(5000)))
    with limits.changed(inflated_bytes=1, xml_elements=1):
        assert compression.decompress(gzip.compress(xml), "xml_bytes") == xml
        assert len(sadm.adm.Document.parse(xml)["AC_00031001"].blocks) == 5003


@pytest.mark.skipif(os.name != "posix", reason="needs control codes in a file's name")
def test_a_files_name_cannot_drive_the_terminal(cli, tmp_path):
    samples.master(tmp_path / f"{hostile.CONTROLS}\nforged.wav")
    (tmp_path / f"{hostile.CONTROLS}.txt").write_text("no XML")
    for words in (["validate"], ["info"], ["author", "-o", tmp_path / ".wav", "--to", "xml"]):
        _, out, err = cli(*words, tmp_path)
        assert r"\x1b" in out + err and not CONTROLS.search(out + err) and "\nforged" not in out
    assert not CONTROLS.search(cli("info", tmp_path, hostile.CONTROLS).err)


def test_the_log_holds_no_control_codes(caplog):
    with caplog.at_level(logging.WARNING, "sadm"):
        sadm.notices.warn("a\x1b[2J")
    assert caplog.messages == [r"a\x1b[2J"]


@pytest.mark.parametrize("key", ["out", "output", "to", "force"])
def test_a_plan_cannot_choose_the_output(cli, tmp_path, key):
    samples.master(tmp_path / "a.wav")
    plan = f'version = 1\n{key} = "b.wav"\n[bed.a]\nstem = "a.wav"\nlayout = "3.0"\n'
    (tmp_path / "plan.toml").write_text(plan)
    status, _, err = cli("author", "--plan", tmp_path / "plan.toml", "-o", tmp_path / "c.wav")
    assert status == 2 and key in err
    assert sorted(os.listdir(tmp_path)) == ["a.wav", "plan.toml"]
