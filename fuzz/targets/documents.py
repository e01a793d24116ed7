"""ADM documents into the model, `segment`, `validate`, `conform` and the other tools."""

import random

import sadm
from fuzz import invention, jobs, mutation, samples


def model(path):
    document = sadm.Document.parse(path.read_bytes())
    with jobs.refusable():
        for channel in document.channel_formats:
            channel.blocks.arrays()
    with jobs.refusable():
        document.duration()
    sadm.adm.tracks_of(document)
    sadm.Document.parse(document.copy().to_bytes())


def there_and_back(**options):
    def job(path):
        document = sadm.Document.parse(path.read_bytes())
        frames = list(sadm.segment(document, samples=7000, **options))
        sadm.rebuild(frames).to_bytes()

    return job


def conform(**options):
    return lambda path: sadm.conform(path, path.with_name("out.xml"), loudness=-23, **options)


JOBS = [
    *[
        model,
        jobs.validate(),
        jobs.validate(profile="emission-1"),
        conform(profile="emission-0"),
        conform(profile="emission-1", lossy=True),
        conform(profile="emission-2", lossy=True),
    ]
    * 2,
    there_and_back(),
    there_and_back(flow="intermediate", time="local"),
    there_and_back(flow="mixed", frame_rate="29.97", full_every=2),
    there_and_back(flow="divided"),
    there_and_back(profile="emission-1"),
    jobs.info,
    jobs.report,
    jobs.expand,
    *map(jobs.command, ("info", "validate", "programmes")),
    *jobs.WRITING,
    jobs.cut("out.xml"),
    jobs.join("out.xml"),
]


def _masters():
    for path in sorted(samples.CORPUS.glob("masters/*.wav")):
        with sadm.notices.collect(), sadm.open(path) as source:
            yield source.xml()


def seeds():
    found = [*samples.corpus("xml/libadm/*.xml", 20_000), *_masters()]
    ours = list(samples.documents())
    ours += [invention.master(random.Random(number)) for number in range(8)]
    return jobs.numbered(JOBS, ours) + jobs.numbered(JOBS, ours[:1] + found)


@jobs.keeping_job
def mutate(data, chance, scramble):
    return (
        mutation.text(data, chance, scramble) if chance.randrange(6) else invention.master(chance)
    )


def run(data):
    jobs.on_file(jobs.pick(JOBS, data), data[1:])
