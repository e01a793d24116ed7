"""`Renderer`, which must play what `sadm render` writes."""

import random

import numpy as np
import pytest

import sadm
from sadm import wav
from sadm.adm import Polar
from sadm.audio import AudioFormat, BytesAudio
from sadm.renderer import Choices, Renderer
from sadm.serial import Writer
from tests.renderer_modules import scenes
from tests.serial.test_cases import recording
from tests.support import corpus, shared


def played(renderer, frames, audio):
    """Each frame just before its samples, which come in pieces of any size."""
    pick, out, at = random.Random(1), [], 0
    for start, frame in [*frames, (len(audio), None)]:
        while at < start:
            count = min(pick.choice([0, 1, 48, 700, 5000]), start - at)
            out.append(renderer.render(audio[at : (at := at + count)]))
        if frame:
            renderer.push(frame, start)
    return np.concatenate([*out, renderer.flush()])[renderer.latency :]


def stored(path):
    with sadm.open(path) as source:
        return [(payload.sample, payload.xml) for payload in source.payloads()]


@pytest.mark.parametrize("options", [{}, {"flow": "mixed", "time": "local"}, {"flow": "divided"}])
def test_it_plays_what_the_file_renders(tmp_path, options):
    master = scenes.random_master(tmp_path / "master.wav", 7, wide=True)
    with sadm.open(master) as source:
        frames = [(round(one.start * 48000), one) for one in source.frames(**options)]
    found = played(Renderer("4+5+0"), frames, scenes.read(master))
    np.testing.assert_allclose(found, scenes.heard(master, tmp_path), atol=1e-6)


@pytest.mark.parametrize("name", ["gone-back", "restart-object", "midnight", "block-not-repeated"])
def test_it_follows_a_programme_that_changes(tmp_path, name):
    live = recording(tmp_path, shared(f"cases/flows/{name}"))
    found = played(Renderer("5.1"), stored(live), scenes.read(tmp_path / "audio.wav"))
    np.testing.assert_allclose(found, scenes.heard(live, tmp_path, "5.1"), atol=1e-6)


def test_one_frame_sent_again_and_again_with_no_clock():
    frame, renderer = corpus("xml/dolby-live-stereo.xml").read_bytes(), Renderer("stereo")
    block = np.full((1920, 2), [0.25, 0.5], np.float32)
    assert not renderer.render(block).any()  # no frame has come
    for number in range(6):
        if number != 3:
            renderer.push(frame)
        assert (renderer.render(block)[renderer.latency :] == [0.25, 0.5]).all()


def test_choices_change_as_it_plays_and_memory_does_not_grow():
    document = sadm.Document()
    document.add(sadm.adm.Programme(name="Live"))
    writer, renderer = Writer(document), Renderer("5.1")
    voice = writer.add_object("Voice", 0, Polar(30))
    block, kept = np.full((1920, 1), 2**29, np.int32), []
    for number in range(40):
        writer.move(voice, Polar(30 - number % 2 * 60), over=0)
        renderer.push(*writer.next_frame())
        assert renderer.render(block)[-1, number % 2] == pytest.approx(0.25)
        kept.append(sum(len(one.blocks) for one in renderer._recorder.timeline().channels.values()))
    assert max(kept) < 8
    with sadm.notices.collect() as said:
        renderer.choose(Choices(programme="Other"))
        assert renderer.render(block)[-1, 1] == pytest.approx(0.25)
    assert "there is no programme 'Other'" in said[0].message
    renderer.choose(Choices(importance=11))
    assert not renderer.render(block)[renderer.latency :].any()


def test_bad_input_is_an_error_and_it_plays_on():
    renderer = Renderer("stereo")
    with pytest.raises(sadm.FormatError):
        renderer.push(b"<frame>")
    with pytest.raises(sadm.UsageError, match="44100"):
        renderer.render(bytes(6), sadm.AudioFormat(2, 44100))
    renderer.push(corpus("xml/dolby-live-stereo.xml").read_bytes())
    samples = b"\0\0\x40\0\0\x20" * 300
    assert renderer.render(samples, sadm.AudioFormat(2))[-1].tolist() == [0.5, 0.25]
    assert renderer.loudspeakers == ("M+030", "M-030")


def test_samples_that_would_overflow_are_refused_live_as_in_a_file(tmp_path):
    document, loud = sadm.Document(), np.full((1920, 1), 1e30, np.float32)
    scenes.add_mover(document, [sadm.adm.Block(position=Polar(30), diffuse=0.5)])
    floats = BytesAudio(AudioFormat(1, bits=32, is_float=True), loud.tobytes())
    with open(master := tmp_path / "in.wav", "wb") as file:
        wav.write(file, floats, [wav.Chunk("axml", scenes.with_programme(document).to_bytes())])
    with pytest.raises(sadm.FormatError, match="500 dB over full scale"):
        scenes.heard(master, tmp_path)
    renderer = Renderer("5.1")
    renderer.push(*Writer(document).next_frame())
    with pytest.raises(sadm.FormatError, match="500 dB over full scale"):
        renderer.render(loud)
    assert 0 < abs(renderer.render(np.full((1920, 1), 0.1, np.float32))).max() < 1
