"""Flows of frames into `rebuild`, `Receiver`, `validate` and the carriers' writers."""

import json
import re
from fractions import Fraction
from itertools import islice

import numpy as np

import sadm
from fuzz import invention, jobs, mutation, samples
from sadm.renderer import Renderer
from sadm.serial import Receiver
from sadm.serial.peek import peek
from tests.samples import write_wav

BETWEEN = b"\n\n\n"
#: Before a frame, where a carrier's clock would put it.
CLOCK = re.compile(r"<!--at (\S+)-->")
READINGS = "0 1 -1 1919 1920 3840 96000 4294967296 1e3 null true [] " + "9" * 18 + " " + "9" * 400


def on_frames(job):
    return lambda path: job(path.read_bytes().split(BETWEEN))


def as_json_lines(job):
    """The frames as `extract` writes them, with a clock that their own times may contradict."""

    def run(path):
        texts = path.read_bytes().decode(errors="surrogateescape").split(BETWEEN.decode())
        with path.open("w", encoding="utf-8", errors="surrogateescape") as file:
            for index, xml in enumerate(texts):
                sample = match[1] if (match := CLOCK.search(xml)) else 1920 * index
                file.write(f'{{"sample": {sample}, "channel": 1, "xml": {json.dumps(xml)}}}\n')
        job(path)

    return run


def from_folder(path):
    folder = path.with_name("frames")
    folder.mkdir()
    for number, xml in enumerate(path.read_bytes().split(BETWEEN)):
        (folder / f"frame{number}.xml").write_bytes(xml)
    jobs.read(folder)


def look(frames):
    for xml in frames:
        with jobs.refusable():
            peek(xml)
        frame = sadm.Frame.parse(xml)
        for name in ("id", "number", "chunk", "type", "start", "duration", "time_reference"):
            with jobs.refusable():
                getattr(frame, name)
        frame.tracks()
        frame.document.to_bytes()
        frame.to_bytes()


def receive(frames):
    receiver = Receiver()
    for xml in frames:
        with jobs.refusable():
            receiver.push(xml)
        with jobs.refusable():
            receiver.blocks(Fraction(1, 100))
    receiver.tracks()
    receiver.document().to_bytes()


def play(frames):
    renderer, block = Renderer("0+5+0"), np.full((1920, 3), 0.25, np.float32)
    for xml in frames:
        with jobs.refusable():
            renderer.push(xml)
            assert np.isfinite(renderer.render(block)).all()


def with_audio(job):
    def run(path):
        sound = write_wav(path.with_name("sound.wav"), sadm.AudioFormat(3), 5760)
        sadm.convert(path, live := path.with_name("live.wav"), to="sxml", audio=sound)
        job(live)

    return run


def embed(path):
    sadm.embed(path, path.with_name("out.wav"))


JOBS = [
    *[
        on_frames(lambda frames: sadm.rebuild(frames).to_bytes()),
        on_frames(sadm.validate),
        on_frames(receive),
        as_json_lines(jobs.convert("out.xml")),
    ]
    * 4,
    on_frames(look),
    on_frames(lambda frames: sadm.validate(frames, profile="emission-1")),
    as_json_lines(jobs.validate()),
    as_json_lines(embed),
    as_json_lines(jobs.report),
    jobs.info,
    jobs.read,
    from_folder,
    jobs.convert("out.pcap", flow="mixed", time="local"),
    jobs.conform(profile="emission-1", lossy=True),
    *jobs.WRITING,
    *jobs.EDITING,
    *map(with_audio, jobs.PLAYING),
    on_frames(play),
]


def seeds():
    bodies = [BETWEEN.join(flow) for flow in samples.flows()]
    bodies += [xml + BETWEEN + xml for xml in samples.corpus("xml/dolby-*.xml", 20_000)]
    line = json.dumps({"sample": 0, "channel": None, "xml": samples.flows()[0][0].decode()})
    return [*jobs.numbered(JOBS, bodies), bytes([JOBS.index(jobs.info)]) + line.encode()]


def _invented(chance):
    flow = chance.choice(["full", "intermediate", "mixed", "divided"])
    options = {"flow": flow, "time": chance.choice(["total", "local"])}
    with jobs.refusable():
        document = sadm.Document.parse(invention.master(chance))
        frames = sadm.segment(document, **chance.choice([options, {"profile": "emission-1"}]))
        return [frame.to_bytes() for frame in islice(frames, 6)]
    return []


@jobs.keeping_job
def mutate(data, chance, scramble):
    frames = data.split(BETWEEN)
    at, action = chance.randrange(len(frames)), chance.randrange(12)
    if action == 0:
        mutation.order(frames, chance)
    elif action == 1:
        frames.insert(at, chance.choice(chance.choice(samples.flows())))
    elif action == 2:  # much the same change in each
        seed = chance.random()
        frames = [mutation.text(xml, type(chance)(seed), scramble) for xml in frames]
    elif action == 3:
        frames = _invented(chance)
    elif action == 4:
        reading = chance.choice(READINGS.split())
        frames[at] = frames[at].replace(b"<frameH", f"<!--at {reading}--><frameH".encode(), 1)
    else:
        frames[at] = mutation.text(frames[at], chance, scramble)
    return BETWEEN.join(frames)


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
