"""A flow that changes is conformed a scene at a time."""

import numpy as np
import pytest

import sadm
from sadm import notices
from tests.serial.scenes import FRAME, TIMES, Player, Recording, frames_of, recipe
from tests.serial.test_cases import LEVELS, recording
from tests.support import corpus, shared

LEVEL = "emission-2"


def conformed(source, out, **options):
    with notices.collect() as said:
        changes = sadm.conform(source, out, profile=LEVEL, to="st2116", **options)
    assert [one.message for one in said if "document" in one.message] == []
    verdict = sadm.validate(out, profile=LEVEL)
    assert [str(one) for one in verdict.errors] == []
    return changes


def scenes(path):
    with sadm.open(path) as source:
        return [(one.start, one.document(), one.tracks()) for one in source.scenes()]


def test_what_played_before_a_switch_is_kept(tmp_path):
    live = recording(tmp_path, shared("cases/flows/switch-content"))
    conformed(live, tmp_path / "out.wav", loudness=-23)
    played = []
    for start, document, tracks in scenes(tmp_path / "out.wav"):
        (one,) = document.programmes[0].all_objects()
        played += [(start, track.channel) for track in tracks if track.uid in one.track_uids.ids]
    assert played == [(0, 0), (2, 1)]


@pytest.mark.parametrize("name", ["gone-back", "uid-reused", "bed-gain"])
def test_each_change_stays_where_it_was(tmp_path, name):
    live = recording(tmp_path, shared(f"cases/flows/{name}"))
    conformed(live, tmp_path / "out.wav", loudness=-23)
    starts = [[one[0] for one in scenes(path)] for path in (live, tmp_path / "out.wav")]
    assert starts[0] == starts[1] and len(starts[0]) > 1


def renamed(tmp_path, frames=25):
    """One centre channel of noise, whose programme is renamed after two frames."""
    made = recipe(0, frames)
    sound = made.scenes[0][0][1]._replace(kind="common", track=0, gain=1)
    made = made._replace(scenes=[({1: sound}, {1: {1}})] * frames, flow="full", joined=0)
    texts = [chunks[0] for chunks in frames_of(made)]
    assert b'audioProgrammeName="' in texts[0]
    texts[2:] = [one.replace(b'ProgrammeName="', b'ProgrammeName="Late ') for one in texts[2:]]
    noise = np.random.default_rng(1).integers(-3000, 3000, int(frames * FRAME * 48000), "<i2")
    with (tmp_path / "audio.wav").open("w+b") as file:
        sadm.wav.write(file, sadm.BytesAudio(sadm.AudioFormat(1, bits=16), noise.tobytes()), [])
    return Recording((n * FRAME, one) for n, one in enumerate(texts))


def test_a_name_changes_where_it_did_and_loudness_is_measured_across_it(tmp_path):
    conformed(renamed(tmp_path), tmp_path / "out.wav", audio=tmp_path / "audio.wav")
    found = [(start, one.programmes[0]) for start, one, _ in scenes(tmp_path / "out.wav")]
    assert [(start, one.name.startswith("Late")) for start, one in found] == [
        (0, False),
        (2 * FRAME, True),
    ]
    # White noise with an RMS of -25.5 dBFS, which K-weighting raises by about 3.1 dB.
    assert [one.loudness[0].integrated for _, one in found] == pytest.approx([-22.4] * 2, abs=0.3)


def test_a_claim_that_only_a_later_scene_makes_is_warned_of(tmp_path):
    claim = b'<profile profileName="Late" profileVersion="1" profileLevel="1">Other</profile>'
    end = b"</audioFormatExtended>"
    texts = [one.xml for one in renamed(tmp_path, 4).payloads()]
    texts[2:] = [
        one.replace(end, b"<profileList>%b</profileList>" % claim + end) for one in texts[2:]
    ]
    live = Recording((n * FRAME, one) for n, one in enumerate(texts))
    with notices.collect() as said:
        sadm.conform(live, profile=LEVEL, dry_run=True, loudness=-23)
    assert "the input also claims Late, which is not checked" in [one.message for one in said]


def test_a_refusal_names_the_scene(tmp_path):
    with pytest.raises(sadm.ConformError, match=r"in the scene from 0 s to 2\.5 s"):
        sadm.conform(renamed(tmp_path), tmp_path / "out", profile=LEVEL, to="frames")
    with pytest.raises(sadm.UsageError, match="APR_1009, which no scene has"):
        sadm.conform(renamed(tmp_path), profile=LEVEL, dry_run=True, loudness={"APR_1009": -23})
    assert not (tmp_path / "out").exists()


def test_a_stereo_break_survives_a_new_loudness(tmp_path):
    full, stereo = (
        corpus(f"xml/dolby-live-{name}.xml").read_bytes() for name in ("51-me-2d-ad", "stereo")
    )
    frame = sadm.Frame.parse(full).duration
    live = recording(tmp_path, [full] * 5 + [stereo] * 5 + [full] * 5, 15 * frame, 16)
    conformed(live, tmp_path / "out.wav", loudness={"APR_1001": -20, None: -23})
    found = scenes(tmp_path / "out.wav")
    assert [start / frame for start, _, _ in found] == [0, 5, 10]
    beds = [max(len(one.track_uids) for one in made.objects) for _, made, _ in found]
    assert beds == [6, 2, 6]
    assert {made.programmes[0].loudness[0].integrated for _, made, _ in found} == {-20}


@pytest.mark.parametrize("seed", range(8))
def test_random_scenes_play_what_they_played(tmp_path, seed):
    made = recipe(seed)
    for sounds, _ in made.scenes:  # a loudspeaker of its own needs --lossy
        sounds |= {
            n: one._replace(kind="still") for n, one in sounds.items() if one[0] == "speaker"
        }
    live = recording(tmp_path, [xml for chunks in frames_of(made) for xml in chunks], 12 * FRAME, 4)
    conformed(live, tmp_path / "out.wav", loudness=-23)
    with sadm.open(tmp_path / "out.wav") as source:
        master, audio = Player(source.document(), source.tracks()), source.audio
        data, stride = b"".join(map(bytes, audio.blocks())), audio.format.stride

    def level(channel, time):
        at = int(time * 48000) * stride + 3 * int(channel)
        return round(int.from_bytes(data[at : at + 3], "little") / 2**23, 2)

    for time in TIMES:  # a shared track is copied, so each is known by what it carries
        found, wanted = (zip(*[iter(one.plays(time))] * 3, strict=True) for one in (master, made))
        heard = sorted((level(track, time), *rest) for track, *rest in found)
        expected = sorted((LEVELS[int(track)], *rest) for track, *rest in wanted)
        assert np.array(heard) == pytest.approx(np.array(expected), abs=0.02)
