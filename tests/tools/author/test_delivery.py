"""From stems to files that pass the emission profile, and that other programs read."""

import json
import re
import runpy
import subprocess

import numpy as np
import pytest

import sadm
from tests.loudness import FIVE_ONE, ffmpeg_meter
from tests.renderer import Job, render
from tests.support import ROOT, corpus, missing, tool
from tests.tools.author.support import Master, planned, samples_of, stem

SPORTS = ROOT / "examples" / "sports.toml"
NAMES = ["Match", "Clear commentary", "Audio described", "Stadium only"]
CARRIERS = {"axml": ".wav", "st2131": ".mxf", "st2127": ".mxf", "st2116": ".wav"}


@pytest.fixture(scope="module")
def sports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sports")
    runpy.run_path(ROOT / "examples" / "sports_stems.py")["main"](folder / "stems")
    paths = {to: folder / (to + suffix) for to, suffix in CARRIERS.items()}
    for to, path in paths.items():
        sadm.author(folder / "stems", path, plan=SPORTS, to=to)
    return paths


@pytest.mark.parametrize("carrier", CARRIERS)
def test_the_sports_plan_passes_level_1_in_each_carrier(cli, sports, carrier):
    result = cli("validate", sports[carrier], "--profile", "emission-1", "--json")
    assert (result.status, json.loads(result.out)["files"][0]["findings"]) == (0, [])
    assert sadm.programmes(sports[carrier]) == sadm.programmes(sports["axml"])


@pytest.mark.parametrize("carrier", CARRIERS)
def test_mediainfo_shows_the_sports_programmes(sports, carrier):
    try:
        from pymediainfo import MediaInfo
    except ImportError:
        missing("pymediainfo")
    text = MediaInfo.parse(sports[carrier], output="", full=False)
    assert re.findall(r"^Programme #\d+ +: (.*?) \(", text, re.M) == NAMES


@pytest.fixture(scope="module")
def rendered(sports, tmp_path_factory):
    """Everything that the EBU renderer is asked here, since it is slow to start."""
    jobs = {id: Job(sports["axml"], programme=id) for id in (f"APR_100{n}" for n in range(1, 5))}
    jobs |= {f"{id} on 5.1": job._replace(layout="0+5+0") for id, job in jobs.items()}
    jobs["german"] = Job(sports["axml"], programme="APR_1001", choose=("AO_1003",))
    for name, (levels, table) in {
        "mid-side": ([3000, 1000], 'bed.a.layout = "mid-side"'),
        "lt-rt": ([3000, 1000], 'bed.a.layout = "lt-rt"'),
        "film": ([1, 2, 3, 4, 5, 6], 'bed.a.layout = ["L", "C", "R", "Ls", "Rs", "LFE"]'),
        "own": ([8, 9], 'bed.a.layout = ["C", { name = "Up", azimuth = -30, elevation = 30 }]'),
        "hoa": ([900, 900, 0, 0], 'bed.a.layout = "hoa1"'),
        "downmix": (
            [100, 200, 400],
            'bed.a.downmix = "d"\n[downmix.d]\nfrom = "3.0"\nto = "2.0"\n'
            "gains = { L = { L = 0, C = { linear = 0.5 } }, R.R = { linear = -1 } }",
        ),
        "path": (
            [1000],
            "object.a.path = [{ time = 0, azimuth = 30 }, { time = 0.04, azimuth = 0 },"
            "{ time = 0.07, azimuth = -110, jump = true }]",
        ),
    }.items():
        folder = tmp_path_factory.mktemp(name)
        stem(folder / "a.wav", levels, samples=4800)
        jobs[name] = planned(folder, f'{table.partition(".")[0]}.a.stem = "a.wav"\n{table}').path
    return dict(zip(jobs, render(jobs.values()), strict=True))


def test_the_ebu_renderer_plays_each_sports_programme_from_its_stems(sports, rendered):
    def mix(**speakers):
        folder = sports["axml"].with_name("stems")
        out = samples_of(folder / "stadium.wav") / 2**23
        for name, (speaker, gain) in speakers.items():
            out[:, speaker] += gain * samples_of(folder / f"{name}.wav")[:, 0] / 2**23
        return out

    for name, expected in {
        "APR_1001": mix(english=(2, 1)),
        "german": mix(german=(2, 1)),
        "APR_1002": mix(english=(2, 10 ** (6 / 20))),
        "APR_1003": mix(english=(2, 1), description=(0, 1)),
        "APR_1004": mix(),
    }.items():
        assert np.abs(rendered[name] - expected).max() < 1e-6, name


def test_the_sports_plan_gets_the_loudness_that_ffmpeg_measures(sports, rendered):
    """On 0+5+0, but for the bed alone, which has its own loudspeakers."""
    *mixed, bed = sadm.programmes(sports["axml"])
    theirs = [ffmpeg_meter(rendered[f"{one.id} on 5.1"].T, FIVE_ONE) for one in mixed]
    theirs.append(ffmpeg_meter(rendered[bed.id].T, FIVE_ONE + [1] * 4))
    ours = [one.loudness for one in (*mixed, bed)]
    assert ours == pytest.approx([one["integrated"] for one in theirs], abs=0.05)
    assert sadm.validate(sports["st2116"], loudness=True).findings == []


@pytest.mark.parametrize(
    ("name", "sample", "levels"),
    [
        ("mid-side", 2400, {0: 4000, 1: 2000}),
        ("lt-rt", 2400, {0: 3000, 1: 1000}),
        ("film", 2400, {0: 1, 1: 3, 2: 2, 3: 6, 4: 4, 5: 5}),
        ("own", 2400, {2: 8, 7: 9}),
        ("downmix", 2400, {0: 300, 1: -200}),
        ("path", 0, {0: 1000}),
        ("path", 960, {0: 500, 2: 500}),
        ("path", 3359, {2: 1000}),
        ("path", 3360, {5: 1000}),
    ],
)
def test_the_ebu_renderer_feeds_the_loudspeakers_that_were_meant(rendered, name, sample, levels):
    expected = [levels.get(speaker, 0) for speaker in range(10)]
    assert rendered[name][sample] * 32767 == pytest.approx(expected, rel=1e-3, abs=0.01)


def test_the_ebu_renderer_hears_w_and_y_on_the_left(rendered):
    left, right = rendered["hoa"][2400][[[0, 4], [1, 5]],].sum(axis=1)
    assert left > 3 * abs(right)


def test_a_bed_alone_conforms_with_its_loudness_measured(cli, tmp_path):
    source, out = corpus("wav/nuendo-stereo.wav"), tmp_path / "out.wav"
    tone = tmp_path / "tone.wav"
    command = ["-f", "lavfi", "-i", "aevalsrc=0.1*sin(2*PI*997*t):s=48000:d=1:c=stereo", tone]
    subprocess.run([tool("ffmpeg"), "-v", "error", *command], check=True)
    assert cli("author", tone, "--profile", "emission-1", "-o", out).status == 0
    assert sadm.validate(out).meets == "emission-1"
    assert sadm.programmes(out)[0].loudness == pytest.approx(-20, abs=0.05)  # BS.1770, Annex 1
    options = ("--profile", "emission-2", "--loudness", -23, "--force")
    assert cli("author", source, "-o", out, *options).status == 0
    assert sadm.validate(out, profile="emission-2").ok
    assert Master(out).xml.findtext(".//contactDetails/name") == "Nuendo"


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('object.voice = { stem = "one.wav" }', "voice"),
        ('bed.hall = { stem = "four.wav", layout = "hoa1", loudness = -23 }', "HOA"),
        ('object.a = { stem = "one.wav", position.width = 40, loudness = -23 }', "--lossy"),
    ],
)
def test_what_cannot_conform_is_not_written(cli, tmp_path, table, words):
    stem(tmp_path / "one.wav", 1)
    stem(tmp_path / "four.wav", 4)
    (tmp_path / "p.toml").write_text(f'profile = "emission-0"\n{table}')
    result = cli("author", "--plan", tmp_path / "p.toml", "-o", tmp_path / "out.wav")
    assert (result.status, words in result.err) == (2, True)
    assert not (tmp_path / "out.wav").exists()


@pytest.mark.parametrize("to", ["axml", "bxml", "sxml", "st2116", "st2127", "st2110-41", "frames"])
def test_moving_timed_and_shared_objects_conform_in_any_carrier(tmp_path, to):
    stem(tmp_path / "a.wav", 1, samples=24001, bits=24)
    path = [{"time": 0.1, "x": -1}, {"time": 0.2, "x": 1}, {"time": 0.3, "z": 1, "jump": True}]
    fixed = {"interact": {"x": [-1, 1], "gain": [-3, 3]}, "alternative": {"off": {"interact": {}}}}
    tables = {
        "object": {
            "moving": {"stem": "a.wav", "start": 0.1, "end": 0.4, "path": path},
            "fixed": {"stem": "a.wav", **fixed},
            "plain": {"stem": "a.wav"},
        },
        "programme": {"p": {"alternative": {"fixed": "off"}, "tags": {"genre": "test"}}},
    }
    out = tmp_path / "out"
    sadm.author(tmp_path, out, plan=tables, profile="emission-1", loudness=-23, to=to)
    assert sadm.validate(out, profile="emission-1").errors == []


@pytest.mark.parametrize("options", [{"wrapping": "frame"}, {"split": "mono"}, {"to": "st2127"}])
def test_blocks_cover_whole_mxf_frames_at_a_1001_rate(tmp_path, options):
    stem(tmp_path / "a.wav", 2, samples=4806, bits=24)
    keywords = {"layout": "object", "profile": "emission-1", "loudness": -23, **options}
    document = sadm.author(tmp_path / "a.wav", tmp_path / "o.mxf", frame_rate="29.97", **keywords)
    assert sadm.validate(tmp_path / "o.mxf", profile="emission-1").errors == []
    assert round(document.duration() * 48000) == (4806 if "to" in options else 6406)


def test_a_profile_is_checked_on_the_file_as_it_was_written(cli, tmp_path):
    source = stem(tmp_path / "a.wav", 2, samples=4800, bits=24)
    options = "--profile", "emission-1", "--loudness=-23", "--to", "sxml", "--frame-rate", 400
    assert cli("author", source, "-o", tmp_path / "o.wav", *options).status == 2
    assert list(tmp_path.iterdir()) == [source]


def test_the_ebu_renderer_s_own_command_takes_a_legacy_master(tmp_path):
    stem(tmp_path / "bed.wav", [100, 200], samples=1001)
    stem(tmp_path / "voice.wav", [1000], samples=1001)
    text = """
        bed.a = { stem = "bed.wav", layout = "mid-side" }
        bed.b = { stem = "bed.wav" }
        object.c = { stem = "voice.wav", start = 0.01, position = { azimuth = -30, gain = -20 } }
        """
    master = planned(tmp_path, text, legacy=True)
    assert {row[2] for row in master.chna} >= {"AT_00010001_01", "AT_00031001_01"}
    subprocess.run([tool("ear-render"), "-s", "0+2+0", master.path, tmp_path / "r.wav"], check=True)
    levels = samples_of(tmp_path / "r.wav")[[400, 900]]
    assert np.abs(levels - [[400, 100], [400, 200]]).max() <= 1
    with pytest.raises(sadm.UsageError, match="forbids the track formats"):
        planned(tmp_path, text, legacy=True, profile="emission-0")
