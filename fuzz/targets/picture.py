"""MXF files with picture, through the rewriter. What it does not refuse must come out right."""

import shutil
import tempfile
from pathlib import Path

import sadm
from fuzz import jobs
from fuzz.targets import mxf as any_mxf
from sadm import mxf
from sadm.audio import pcm
from tests.mxf import pictures
from tests.mxf.support import master, samples_of

FRAME = pictures.frames_for("60", 1)[0]


def _others(file):
    """Every essence element that is not sound."""
    source, found = file._input, []
    for partition in file.partitions:
        for packet in source.packets(partition.body_start, partition.end):
            if packet.key[4:6] == b"\1\2" and packet.key[12] & 0x0F != 6:
                found.append((packet.key, source.read(packet.start, packet.end)))
    return found


def _compare(path, out, check):
    """Outside `refusable`, since an output that cannot be read is a fault too."""
    with open(path, "rb") as old, open(out, "rb") as new:
        before, after = mxf.read(old), mxf.read(new)
        check(before, after)
        assert not after.faults, after.faults


def convert(**options):
    def job(path, out):
        source = master(samples=2000)
        sadm.convert(source, out, picture=path, **options)

        def check(before, after):
            assert _others(before) == _others(after)
            audio = after.audio()
            wanted = pcm.resize(source.audio, audio.samples)
            assert samples_of(pcm.select(audio, [0, 1, 2])) == samples_of(wanted)
            table, container = after.tracks[0].index, after.tracks[0]._container
            keys = {after._input.packet(container.place(n)[1]).key for n in range(table.units)}
            assert len(keys) <= 1

        return check

    return job


def embed(**options):
    def job(path, out):
        done = sadm.embed([FRAME], out, audio=path, channel=1, replace_audio=True, **options)

        def check(before, after):
            with sadm.notices.collect(), sadm.open(out, channel=1) as back:
                assert [one.xml for one in back.payloads()] == [FRAME] * done.frames

        return check

    return job


JOBS = [convert(), convert(split=[2, 1]), convert(to="st2116"), embed(), embed(repeat=True)]


def seeds():
    made = [pictures.mock_film(rate) for rate in ("60", "60000/1001")]
    with tempfile.TemporaryDirectory() as folder:
        for rate, tracks in ("50", (1, 1)), ("60000/1001", (2,)), ("50", ()):
            if shutil.which("ffmpeg"):
                path = Path(folder, f"{len(made)}.mxf")
                made.append(pictures.film(path, rate, 4, tracks, size="16x16").read_bytes())
    return [bytes([job]) + body for job in range(len(JOBS)) for body in made]


def mutate(data, chance, scramble):
    """Mostly changes that move nothing, since a file whose offsets are wrong is soon refused."""
    changed = any_mxf.mutate(data, chance, scramble)
    for _ in range(chance.choice([0, 8, 8, 8])):
        if len(changed) != len(data):
            changed = any_mxf.mutate(data, chance, scramble)
    return changed


def run(data):
    with tempfile.TemporaryDirectory() as folder:
        path, out, check = Path(folder, "input"), Path(folder, "out.mxf"), None
        path.write_bytes(data[1:])
        with jobs.refusable():
            check = jobs.pick(JOBS, data)(path, out)
        assert out.exists() == bool(check)
        if check:
            _compare(path, out, check)
