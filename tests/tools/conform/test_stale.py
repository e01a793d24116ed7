"""What came with a master is kept if it still holds, and is otherwise listed or warned of."""

import json
import struct

import pytest

import sadm
from sadm import notices
from tests.serial.test_surroundings import marked, unaccounted
from tests.support import corpus, riff_chunks, shared
from tests.tools.conform.masters import Master, block, conform, speaker, tag, tree

ANYHOW = {"profile": "emission-1", "lossy": True, "loudness": -23}


def run(path, out, **options):
    """The changes and the warnings, as text."""
    with notices.collect() as found:
        changes = sadm.conform(path, out, **ANYHOW | options)
    return "\n".join(map(str, changes)), " ".join(n.message for n in found if n.kind != "note")


def with_chunks(path, chunks):
    data = path.read_bytes()
    data += b"".join(struct.pack("<4sI", id, len(one)) + one for id, one in chunks.items())
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    return path


def custom_set(inside=""):
    values = {"ID": "AFC_1001", "Name": "House", "Type": "HOUSE", "Version": 1}
    values = {f"audioFormatCustomSet{name}": value for name, value in values.items()}
    return tag("audioFormatCustom", tag("audioFormatCustomSet", inside, **values))


def beside(*references):
    inside = "".join(tag(name, id) for name, id in references)
    custom = custom_set(inside).encode()
    return lambda xml: xml.replace(b"</format>", custom + b"</format>")


@pytest.mark.parametrize("name", ["dolby-atmos", "pro-tools-atmos"])
def test_mediainfo_no_longer_takes_the_output_for_an_atmos_master(tmp_path, name):
    from pymediainfo import MediaInfo

    def profiles(path):
        tracks = json.loads(MediaInfo.parse(path, output="JSON"))["media"]["track"]
        return " ".join(track.get("extra", {}).get("AdmProfile", "") for track in tracks)

    master, out = corpus(f"masters/{name}.wav"), tmp_path / "out.wav"
    changes, warned = run(master, out)
    assert "dropped the dbmd chunk" in changes
    assert 'renamed "Atmos_Master" to "Main"' in changes
    assert "dbmd" not in warned
    assert "Atmos" in profiles(master)
    assert "Atmos" not in profiles(out)


def test_dbmd_goes_with_dropped_objects_and_stays_if_nothing_changes(tmp_path):
    out = tmp_path / "out.wav"
    assert "dropped the dbmd chunk" in run(shared("cases/files/dbmd-20-objects.wav"), out)[0]
    assert "dbmd" not in riff_chunks(out)
    assert run(with_chunks(out, {b"dbmd": b"1234"}), tmp_path / "again.wav") == ("", "")
    assert riff_chunks(tmp_path / "again.wav")["dbmd"] == b"1234"


@pytest.mark.parametrize("objects", [1, 20])
def test_chunks_about_the_audio_go_when_it_changes(tmp_path, objects):
    master = Master()
    master.programme(master.content(*(master.mover(importance=at // 2) for at in range(objects))))
    chunks = {b"levl": b"ab", b"MD5 ": b"cd", b"iXML": b"<TRACK_LIST />", b"own ": b"ef"}
    path = with_chunks(master.save(tmp_path / "in.wav"), chunks)
    changes, warned = run(path, tmp_path / "out.wav")
    written, changed = riff_chunks(tmp_path / "out.wav"), objects > 1
    assert (written["data"] != riff_chunks(path)["data"]) == changed
    for id in ("levl", "MD5 "):
        assert (id not in written) == (f"dropped the {id.strip()} chunk" in changes) == changed
    assert ("TRACK_LIST" in warned) == changed
    assert (written["own "], written["iXML"]) == (b"ef", b"<TRACK_LIST />")


def test_a_claim_to_be_an_atmos_master_goes(tmp_path):
    master, name = Master(), "Dolby Atmos Master ADM Profile"
    master.play(master.bed())
    claim = tag("profile", name, profileName=name, profileVersion=1, profileLevel=0)
    master.elements.append(tag("profileList", claim))
    root, changes = conform(master, tmp_path)
    assert [one.text for one in root.iter("profile")] == ["ITU-R BS.2168"]
    assert f'removed the claim to "{name}"' in changes


def test_references_in_custom_sets_follow_the_renumbering(tmp_path):
    master = Master()
    unused = master.content(master.mover())
    master.programme(master.content(master.bed(id="AO_2005")), id="APR_0007")
    names = "audioProgrammeIDRef", "audioContentIDRef", "audioTrackUIDRef", "audioContentIDRef"
    edit = beside(*zip(names, ("APR_0007", "ACO_1002", "ATU_00000002", unused), strict=True))
    changes, warned = run(master.save(tmp_path / "in.wav", edit=edit), tmp_path / "out.wav")
    found = [one.text for one in tree(tmp_path / "out.wav").getnext()[0]]
    assert found == ["APR_1001", "ACO_2005", "ATU_00000001", unused]
    assert "renumbered the references in audioFormatCustom" in changes
    assert warned.endswith(f"removed or divided: {unused}")


def test_custom_sets_after_lossy_changes_are_kept_with_a_warning(tmp_path):
    master = Master()
    master.play(master.mover(block(0, 100, more=tag("width", 30))))
    _, warned = run(master.save(tmp_path / "in.wav", edit=beside()), tmp_path / "out.wav")
    assert "before the lossy changes" in warned
    assert tree(tmp_path / "out.wav").getnext().tag == "audioFormatCustom"


def test_custom_sets_inside_the_adm_move_beside_it(tmp_path):
    master = Master()
    master.play(master.bed())
    master.elements.append(custom_set())
    root, changes = conform(master, tmp_path)
    assert root.getnext().tag == "audioFormatCustom"
    assert "moved audioFormatCustom" in changes


def test_unknown_xml_at_every_level_is_kept_or_listed(tmp_path):
    master = Master()
    bed = master.custom_bed(speaker("M+030", 30, 0), speaker("M-030", -30, 0))
    master.play(bed, master.object(parts=master.object(parts=master.mover())))
    claim = tag("profile", "House", profileName="House", profileVersion=1, profileLevel=0)
    master.elements.append(tag("profileList", claim))
    xml, names = marked(master.xml().decode(), "")
    path = master.save(tmp_path / "in.wav", edit=lambda _: xml.encode())
    changes, warned = run(path, tmp_path / "out.wav")
    assert unaccounted(names, riff_chunks(tmp_path / "out.wav")["axml"], changes + warned) == []


def test_start_time_is_honoured(tmp_path):
    run(shared("cases/files/start-time-attribute.wav"), tmp_path / "out.wav")
    blocks = tree(tmp_path / "out.wav").iter("audioBlockFormat")
    heard = [one for one in blocks if float(one.findtext("gain", "1"))]
    assert [(one.get("rtime"), one.get("duration")) for one in heard] == [("00:00:00.20000",) * 2]


def test_the_other_meaning_of_a_pack(tmp_path):
    changes, _ = run(shared("cases/files/bed-4+5+1.wav"), tmp_path / "out.wav")
    assert "took AP_00010010 as 4+5+1" in changes
    root = tree(tmp_path / "out.wav")
    packs = [one.findtext("audioPackFormatIDRef") for one in root.iter("audioTrackUID")]
    assert packs[:10] == ["AP_00010005"] * 10
    assert [float(one.text) for one in root.iter("position")] == [0, -30, 1]  # B+000


def test_a_programme_in_which_nothing_sounds(tmp_path):
    _, warned = run(shared("cases/files/bed-starts-at-ten.wav"), tmp_path / "out.wav")
    assert "nothing in APR_1001 sounds: AO_1001 starts at 10:00:00.00000" in warned
    assert "not from the programme's timecode" in warned


@pytest.mark.parametrize(
    ("blocks", "times", "words"),
    [
        (block(5000, 100), {}, "has its first block at 00:00:05.00000"),
        (block(0, 100), {"start": "00:00:01.00000"}, "starts at 00:00:01.00000"),
        (block(0, 100), {"duration": "00:00:00.00000"}, "lasts no time"),
    ],
)
def test_an_object_that_never_sounds(tmp_path, blocks, times, words):
    master = Master()
    master.play(master.bed(), master.mover(blocks, **times))
    _, warned = run(master.save(tmp_path / "in.wav"), tmp_path / "out.wav")
    assert warned.startswith("nothing of AO_1002 sounds")
    assert words in warned


def test_audio_brings_its_own_chna(tmp_path):
    wav, xml = shared("cases/files/chna-out-of-order.wav"), tmp_path / "in.xml"
    xml.write_bytes(riff_chunks(wav)["axml"])
    run(xml, tmp_path / "out.wav", audio=wav)
    written = riff_chunks(tmp_path / "out.wav")
    rows = {uid: track for track, uid in struct.iter_unpack("<H12s26x", written["chna"][4:])}
    assert rows[b"ATU_00000001"] == 2
    assert written["data"] == riff_chunks(wav)["data"]
