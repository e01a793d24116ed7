"""`sadm conform` on the corpus, between carriers."""

import json

import pytest

import sadm
from tests.support import corpus, corpus_names, riff_chunks
from tests.tools.author.support import stem
from tests.tools.conform.masters import Master

LEVEL_0 = "--profile", "emission-0"
ANYHOW = *LEVEL_0, "--lossy", "--loudness", "-23"
MASTERS = [name for name in corpus_names("masters/*") if "hoa" not in name]


def errors(path, profile="emission-0"):
    return [str(finding) for finding in sadm.validate(path, profile=profile).errors]


@pytest.mark.parametrize("name", MASTERS)
def test_every_master_conforms_as_a_file_and_as_bursts(cli, tmp_path, name):
    file, live, from_live, bursts = (tmp_path / f"{number}.wav" for number in range(4))
    assert cli("conform", corpus(name), file, *ANYHOW).status == 0
    assert cli("convert", file, bursts, "--to", "st2116").status == 0
    assert cli("convert", corpus(name), live, "--to", "st2116").status == 0
    assert cli("conform", live, from_live, *ANYHOW).status == 0
    assert cli("conform", live, tmp_path / "both.wav", "--to", "st2116", *ANYHOW).status == 0
    for path in (file, bursts, from_live, tmp_path / "both.wav"):
        assert errors(path) == []


@pytest.mark.parametrize(
    ("out", "carrier"),
    [
        *(("a.wav", carrier) for carrier in ("axml", "bxml", "sxml", "st2116")),
        *(("a.mxf", carrier) for carrier in ("st2131", "st2127", "st2116")),
        *(("a.pcap", carrier) for carrier in ("st2110-31", "st2110-41")),
        ("a.xml", "xml"),
        ("a", "frames"),
    ],
)
def test_any_carrier_is_written_and_then_needs_no_change(cli, tmp_path, out, carrier):
    first, second = tmp_path / out, tmp_path / f"again-{out}"
    options = "--profile", "emission-1", "--to", carrier
    master = corpus("masters/ear-moving-objects.wav")
    assert cli("conform", master, first, *options, "--lossy", "--loudness", "-23").status == 0
    assert errors(first, "emission-1") == []
    again = cli("conform", first, second, *options, "--loudness", "-9")
    assert (again.status, again.out) == (0, "")
    assert "conforms already" in again.err
    assert errors(second, "emission-1") == []
    if first.suffix in (".wav", ".mxf", ".xml"):
        assert second.read_bytes() == first.read_bytes()


@pytest.mark.parametrize("name", corpus_names("pcm/[dps]*") + corpus_names("xml/dolby*"))
def test_other_makers_frames_conform(cli, tmp_path, name):
    assert cli("conform", corpus(name), tmp_path / "out", "--to", "frames", *ANYHOW).status == 0
    assert errors(tmp_path / "out") == []


def test_the_audio_is_not_touched(cli, tmp_path):
    master, out = corpus("masters/dolby-atmos.wav"), tmp_path / "out.wav"
    assert cli("conform", master, out, *ANYHOW).status == 0
    assert riff_chunks(out)["data"] == riff_chunks(master)["data"]


def test_a_conforming_file_takes_a_narrower_claim_or_a_loudness_by_id(cli, tmp_path):
    first = tmp_path / "first.wav"
    cli("conform", corpus("masters/dolby-atmos.wav"), first, *ANYHOW)
    narrower = cli("conform", first, "--dry-run", "--profile", "emission-1")
    assert narrower.out == "claimed level 1 of the profile in the profileList [BS.2168 §2.1.10]\n"
    louder = cli("conform", first, "--dry-run", *LEVEL_0, "--loudness", "APR_1001=-18")
    assert louder.out == "set the loudness to -18 LUFS, as given: APR_1001 [BS.2168 Table 5]\n"
    assert cli("conform", first, "--dry-run", *LEVEL_0, "--loudness", "APR_1001=-23").out == ""


@pytest.mark.parametrize("name", corpus_names("masters/*hoa*"))
def test_hoa_cannot_conform(cli, tmp_path, name):
    status, _, err = cli("conform", corpus(name), tmp_path / "out.wav", *ANYHOW)
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "HOA content cannot conform" in err


def test_a_dry_run_lists_what_a_real_one_does_and_writes_nothing(cli, tmp_path):
    arguments = "conform", corpus("masters/toolbox-diffuse.wav"), tmp_path / "out.wav"
    listed = cli(*arguments, *ANYHOW, "--dry-run", "--json")
    refused = cli(*arguments, *LEVEL_0, "--dry-run")
    assert list(tmp_path.iterdir()) == []
    assert cli(*arguments, *ANYHOW, "--json") == listed
    assert {
        "clause": "BS.2168 Table 24",
        "message": "dropped diffuse from blocks",
        "lossy": True,
        "elements": ["AC_00031001"],
    } in json.loads(listed.out)["changes"]
    assert refused.status == 2
    assert "set the version" in refused.out
    assert "needs --lossy: dropped diffuse" in refused.err
    assert "APR_1001, ACO_1001: no loudness" in refused.err


def test_xml_alone_asks_for_the_audio_that_it_has_to_change(cli, tmp_path):
    master = Master()
    master.play(master.mover(), master.object("AP_00031001", "ATU_00000001"))
    (xml := tmp_path / "in.xml").write_bytes(master.xml())
    arguments = "conform", xml, tmp_path / "out.wav", *ANYHOW
    assert "give it with --audio" in cli(*arguments).err
    assert cli(*arguments, "--audio", master.save(tmp_path / "in.wav")).status == 0
    assert errors(tmp_path / "out.wav") == []


def test_no_file_is_replaced_unasked(cli, tmp_path):
    first, second = tmp_path / "first.wav", tmp_path / "second.wav"
    cli("conform", corpus("masters/bmx-two-stereo.wav"), first, *ANYHOW)
    second.write_text("mine")
    assert "is an input" in cli("conform", first, first, *ANYHOW, "--force").err
    assert "--force" in cli("conform", first, second, *ANYHOW).err
    assert second.read_text() == "mine"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((), 2, "or --dry-run"),
        (("--dry-run", "--loudness", "loud"), 2, "APR_1001=-23"),
        (("--dry-run", "--loudness=-23", "--loudness=-24"), 2, "two values"),
        (("--dry-run",), 1, "holds no ADM"),
    ],
)
def test_mistakes_get_a_message(cli, arguments, status, message):
    result = cli("conform", corpus("pcm/not-sadm-eac3.wav"), *LEVEL_0, *arguments)
    assert result.status == status
    assert message in result.err


def test_blocks_cover_the_silence_that_fills_a_last_frame(cli, tmp_path):
    master, out = corpus("masters/ear-moving-objects.wav"), tmp_path / "out.mxf"
    assert cli("conform", master, out, *ANYHOW, "--wrapping", "frame").status == 0
    assert errors(out) == []


def test_frames_that_would_not_pass_are_not_written(cli, tmp_path):
    arguments = corpus("masters/dolby-atmos.wav"), tmp_path / "out.wav", "--to", "sxml"
    for more in ((), ("--dry-run",)):
        assert cli("conform", *arguments, *ANYHOW, "--frame-rate", "400", *more).status == 2
    master = Master()
    master.play(master.bed())
    short = master.save(tmp_path / "short.wav", samples=100)
    refused = cli("conform", short, *arguments[1:], *LEVEL_0, "--loudness=-23")
    assert (refused.status, list(tmp_path.iterdir())) == (2, [short])
    assert "5 ms" in refused.err


def test_an_sdp_beside_the_output_is_not_replaced_unasked(cli, tmp_path):
    (sdp := tmp_path / "out.sdp").write_text("mine")
    result = cli("conform", corpus("masters/bmx-two-stereo.wav"), tmp_path / "out.pcap", *ANYHOW)
    assert (result.status, list(tmp_path.iterdir()), sdp.read_text()) == (2, [sdp], "mine")


@pytest.mark.parametrize(
    ("bits", "out", "to"),
    [
        (16, "o.wav", "st2116"),
        (32, "o.pcap", "st2110-31"),
        ("float", "o.mxf", "st2131"),
        ("float", "o.mxf", "st2116"),
    ],
)
def test_bit_depth_follows_a_carrier_that_changes_the_samples(cli, tmp_path, bits, out, to):
    master = Master()
    master.play(master.mover())
    chna = riff_chunks(master.save(tmp_path / "in.wav"))["chna"]
    xml = master.xml().replace(b" UID=", b' bitDepth="%d" UID=' % (16 if bits == 16 else 32))
    chunks = {"chna": chna, "axml": xml}
    arguments = stem(tmp_path / "in.wav", 1, samples=4800, bits=bits, chunks=chunks), tmp_path / out
    result = cli("conform", *arguments, "--to", to, *ANYHOW)
    assert (result.status, "bitDepth" in result.out) == (0, True)
    assert errors(tmp_path / out) == []


def test_mxf_labels_that_would_not_pass_are_not_written(cli, tmp_path):
    master = Master()
    label = '<audioProgrammeLabel language="eng">Match</audioProgrammeLabel>'
    master.programme(master.content(master.mover()), more=label)
    chunks = {id: riff_chunks(master.save(tmp_path / "in.wav"))[id] for id in ("chna", "axml")}
    source = stem(tmp_path / "in.wav", 1, samples=4800, bits=24, chunks=chunks)
    result = cli("conform", source, tmp_path / "o.mxf", *ANYHOW, "--label", "title=Other")
    assert (result.status, list(tmp_path.iterdir())) == (2, [source])
    assert "st2067" in result.err


@pytest.mark.parametrize("name", ["out.wav", "out.mxf", "out.pcap"])
def test_a_missing_folder_is_not_made(cli, tmp_path, name):
    result = cli("conform", corpus("masters/bmx-two-stereo.wav"), tmp_path / "no" / name, *ANYHOW)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
