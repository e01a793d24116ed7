"""Reading MXF as a source, and bursts in its sound tracks."""

import hashlib
import io
import json
import random

import pytest

import sadm
from sadm import mxf, notices
from sadm.audio import AudioFormat
from sadm.wav import Chunk, xml_chunks
from tests.mxf.support import (
    XML,
    add,
    each,
    edit,
    edited,
    elements,
    ffmpeg,
    master,
    noise,
    put,
    read,
    samples_of,
    wrapped,
)
from tests.support import corpus, corpus_names, expected_payloads, riff_chunks


@pytest.mark.parametrize("name", corpus_names("mxf/*"))
def test_every_corpus_file_opens(cli, name):
    status, out, _ = cli("info", corpus(name), "--json")
    assert (status, json.loads(out)["carrier"]) == (0, name[4:10])


@pytest.mark.parametrize(
    ("name", "origin", "lost", "ids"),
    [
        ("imf-atmos", "dolby-atmos", 0, {"axml", "chna", "dbmd"}),
        ("frame-wrapped", "ear-moving-objects", 480 * 12, {"axml", "chna"}),
        ("split-tracks", "bmx-two-stereo", 0, {"axml", "chna"}),
        ("chna-only", "bmx-two-stereo", 0, {"chna"}),
    ],
)
def test_files_from_bmx_give_back_their_masters(tmp_path, name, origin, lost, ids):
    sadm.convert(corpus(f"mxf/st2131-{name}.mxf"), tmp_path / "back.wav")
    back, expected = (
        riff_chunks(tmp_path / "back.wav"),
        riff_chunks(corpus(f"masters/{origin}.wav")),
    )
    assert back.keys() - {"JUNK", "fmt ", "data"} == ids
    assert all(back[id] == expected[id] for id in ids)
    assert back["data"] == expected["data"][: len(expected["data"]) - lost]


@pytest.mark.parametrize("name", ["mxf/st2127-imf.mxf", "mxf/st2116-in-sound-tracks.mxf"])
def test_payloads_are_those_of_the_independent_decoder(cli, name):
    status, out, _ = cli("extract", corpus(name), "--jsonl")
    found = [json.loads(line) for line in out.splitlines()]
    texts = [payload["xml"].encode() for payload in found]
    _, count, sample, channel, size, digest = expected_payloads(name).values()
    assert (status, len(texts), len(texts[0])) == (0, int(count), int(size))
    assert hashlib.sha256(b"".join(texts)).hexdigest() == digest
    assert (found[0]["sample"], found[0]["channel"]) == (
        int(sample or 0),
        int(channel or 0) or None,
    )


def test_info_describes_the_file_and_reads_none_of_the_audio():
    class Watched(io.BytesIO):
        total = 0

        def readinto(self, buffer):
            self.total += len(buffer)
            return super().readinto(buffer)

    file = Watched(corpus("mxf/st2131-imf-atmos.mxf").read_bytes())
    with sadm.open(file) as source:
        told = source.describe()["mxf"]
        assert source.audio.samples == 240000
    assert file.total < 100_000  # of 1.4 MB; 64 KB of it is the search for a run-in
    assert (told["pattern"], told["imf"], told["profiles"]) == ("OP1a", True, ["ITU-R BS.2076"])
    assert [(label["programme_id"], label["content"]) for label in told["labels"]] == [
        ("APR_1001", "PRM")
    ]


def test_a_chunk_that_fails_its_hash_is_damage_and_is_still_given(tmp_path, cli):
    path = tmp_path / "a.mxf"
    sadm.convert(master(), path)
    path.write_bytes(path.read_bytes().replace(b'Name="Stadium"', b'Name="Stadion"'))
    status, _, err = cli("convert", path, tmp_path / "a.wav")
    assert (status, "SHA-1" in err) == (1, True)
    assert b"Stadion" in riff_chunks(tmp_path / "a.wav")["axml"]


def cut_short(tmp_path, cli, data):
    """The chunks that are saved of a file that ends 9,000 bytes into its clip, and the messages."""
    (tmp_path / "cut.mxf").write_bytes(data[: elements(data)[0][0] + 24 + 9000])
    status, _, err = cli("convert", tmp_path / "cut.mxf", tmp_path / "a.wav")
    assert (status, "cut short" in err) == (1, True)
    return riff_chunks(tmp_path / "a.wav"), err


def test_a_file_that_is_cut_short_keeps_the_adm_before_its_essence(tmp_path, cli):
    back, _ = cut_short(tmp_path, cli, corpus("mxf/st2131-imf-atmos.mxf").read_bytes())
    assert back["axml"] == riff_chunks(corpus("masters/dolby-atmos.wav"))["axml"]


def test_a_file_that_is_cut_short_keeps_its_audio_and_chna_and_names_the_rest(tmp_path, cli):
    sadm.convert(master(), tmp_path / "a.mxf")
    back, err = cut_short(tmp_path, cli, (tmp_path / "a.mxf").read_bytes())
    assert ("'axml' chunk is lost" in err, b"ATU_00000003" in back["chna"]) == (True, True)
    assert back["data"] == samples_of(master().audio)[:9000]


def test_damage_that_is_met_while_copying_is_told_once(tmp_path, cli):
    path = tmp_path / "a.mxf"
    sadm.convert(master(samples=9600), path, wrapping="frame")
    data = bytearray(path.read_bytes())
    data[elements(data)[2][0]] = 0
    path.write_bytes(data)
    status, _, err = cli("convert", path, tmp_path / "a.wav")
    assert (status, err.count("mxf-essence")) == (1, 1)


def mapped(*chunks):
    streams = dict(enumerate(chunks, 10))
    definitions = [mxf.ChunkDefinition(stream_id=n, chunk_id=c.id) for n, c in streams.items()]
    data = wrapped(noise(3840), streams={sid: chunk.data for sid, chunk in streams.items()})
    return io.BytesIO(edited(data, add(*definitions, mxf.ChunkReferences(stream_ids=streams))))


def test_bxml_and_sxml_in_generic_streams():
    assert sadm.open(mapped(Chunk("bxml", xml_chunks.build_bxml(XML)))).xml() == XML
    table = io.BytesIO()
    xml_chunks.write_sxml(table, [(b"<frame>1</frame>", 1920, True), (b"<frame/>", 1920, True)])
    payloads = sadm.open(mapped(Chunk("sxml", table.getvalue()))).payloads()
    assert [(p.sample, p.xml) for p in payloads] == [(0, b"<frame>1</frame>"), (1920, b"<frame/>")]


def test_one_of_several_documents_is_picked_by_its_stream():
    file = mapped(Chunk("axml", XML), Chunk("axml", b"<audioFormatExtended/>"))
    source = sadm.open(file)
    assert source.xml() == XML
    assert source.unread == [("metadata", "ADM stream 11", "--stream 11 would read that")]
    assert sadm.open(file, stream=11).xml() == b"<audioFormatExtended/>"
    with pytest.raises(sadm.UsageError, match="has 10, 11"):
        sadm.open(file, stream=3)


def test_sound_without_metadata_opens_and_says_so():
    source = sadm.open(io.BytesIO(wrapped(noise(100))))
    assert (source.carrier, source.audio.samples) == ("none", 100)
    with pytest.raises(sadm.NoMetadataError):
        source.document()


def test_tracks_of_different_depths_are_widened_and_other_rates_left_out(tmp_path):
    path = tmp_path / "a.mxf"
    sadm.convert(master(), path, split="mono")
    narrow = put(mxf.WaveDescriptor, 1, bits=8, block_align=3, channels=3)
    edit(path, each(narrow, put(mxf.WaveDescriptor, 2, sample_rate=96000)))
    with sadm.open(path) as source:
        assert source.audio.format == AudioFormat(4)
        assert len(samples_of(source.audio)) == 5760 * 12
    assert "sound track 3 (its sample rate of 96000 Hz" in source.unread[0].name


def test_the_picture_is_named_as_lost(tmp_path, cli):
    sadm.convert(master(samples=9600), tmp_path / "live.wav", to="st2116")
    picture = "-f", "lavfi", "-i", "testsrc=s=64x48:d=0.2"
    ffmpeg(*picture, "-i", tmp_path / "live.wav", "-c:a", "pcm_s24le", tmp_path / "av.mxf")
    status, _, err = cli("convert", tmp_path / "av.mxf", tmp_path / "back.wav")
    assert (status, "picture track" in err) == (0, True)
    assert riff_chunks(tmp_path / "back.wav")["data"] == samples_of(noise(9600))


@pytest.mark.parametrize(
    ("options", "channels"),
    [
        ([], [4]),
        (["--split", "mono"], [1] * 4),
        (["--split", "2,1", "--frame-rate", 50], [2, 1, 1]),
    ],
)
def test_bursts_in_sound_tracks_are_those_of_a_wav(tmp_path, cli, options, channels):
    source, wav, path = tmp_path / "master.wav", tmp_path / "live.wav", tmp_path / "live.mxf"
    sadm.convert(master(samples=5000), source)
    assert cli("convert", source, path, "--to", "st2116", *options).status == 0
    sadm.convert(source, wav, to="st2116", frame_rate=50 if 50 in options else None)
    assert [track.format.channels for track in read(path).tracks] == channels
    with sadm.open(path) as ours, sadm.open(wav) as expected:
        assert (ours.carrier, ours.container) == ("st2116", "mxf")
        assert [p.sample for p in ours.payloads()] == [p.sample for p in expected.payloads()]
        assert samples_of(ours.audio) == samples_of(noise(5000))
        assert ours.xml() == expected.xml()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"split": [2, 1], "frame_rate": "29.97"},
        {"to": "st2127"},
        {"to": "st2127", "wrapping": "frame"},
    ],
)
def test_mangled_files_give_an_error_or_bounded_output(tmp_path, options):
    sadm.convert(master(samples=240, format=AudioFormat(3, 2000)), tmp_path / "a.mxf", **options)
    whole, rng = (tmp_path / "a.mxf").read_bytes(), random.Random(4)
    places = [at for at in range(len(whole) - 8) if any(whole[at : at + 8])]
    opened = 0
    for _ in range(120):
        data = bytearray(whole)
        for at in rng.sample(places[: rng.choice([3000, None])] + places[-600:], 3):
            junk = rng.choice([b"\0" * 4, b"\xff" * 4, b"\x7f", rng.randbytes(1)])
            data[at : at + len(junk)] = junk
        try:
            with notices.collect(), sadm.open(io.BytesIO(data[: rng.choice([None, at])])) as source:
                assert len(samples_of(source.audio)) <= 4 * len(whole)
                json.dumps(source.describe())
                sadm.validate(source)
                opened += 1
        except sadm.Error:
            pass
    assert opened > 30
