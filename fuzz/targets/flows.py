"""Flows of frames into `rebuild`, `Receiver`, `validate` and the carriers' writers."""

import json
from fractions import Fraction

import sadm
from fuzz import jobs, mutation, samples
from sadm.serial import Receiver
from sadm.serial.peek import peek

BETWEEN = b"\n\n\n"


def on_frames(job):
    return lambda path: job(path.read_bytes().split(BETWEEN))


def as_json_lines(job):
    """The frames as `extract` writes them, with a clock that their own times may contradict."""

    def run(path):
        texts = path.read_bytes().decode(errors="surrogateescape").split(BETWEEN.decode())
        lines = [{"sample": 1920 * at, "channel": 1, "xml": xml} for at, xml in enumerate(texts)]
        path.write_text("\n".join(map(json.dumps, lines)))
        job(path)

    return run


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
    jobs.convert("out.pcap", flow="mixed", time="local"),
    jobs.conform(profile="emission-1", lossy=True),
    *jobs.WRITING,
]


def seeds():
    bodies = [BETWEEN.join(flow) for flow in samples.flows()]
    bodies += [xml + BETWEEN + xml for xml in samples.corpus("xml/dolby-*.xml", 20_000)]
    line = json.dumps({"sample": 0, "channel": None, "xml": samples.flows()[0][0].decode()})
    return [*jobs.numbered(JOBS, bodies), bytes([JOBS.index(jobs.info)]) + line.encode()]


@jobs.keeping_job
def mutate(data, chance, scramble):
    frames = data.split(BETWEEN)
    at, action = chance.randrange(len(frames)), chance.randrange(8)
    if action == 0:
        mutation.order(frames, chance)
    elif action == 1:
        frames.insert(at, chance.choice(chance.choice(samples.flows())))
    elif action == 2:  # much the same change in each
        seed = chance.random()
        frames = [mutation.text(xml, type(chance)(seed), scramble) for xml in frames]
    else:
        frames[at] = mutation.text(frames[at], chance, scramble)
    return BETWEEN.join(frames)


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
