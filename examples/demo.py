"""Puts S-ADM frames into generated audio, and takes them out again."""

import tempfile
from pathlib import Path

import numpy as np

import sadm
from sadm import adm, wav
from sadm.audio import AudioFormat, BytesAudio
from sadm.cli.main import main


def circling_bird():
    """One object that goes from right to left in two seconds."""
    document = adm.Document()
    channel = document.add(adm.ChannelFormat(name="Bird", type="Objects"))
    for second, azimuth in enumerate((-90, 90)):
        channel.blocks.append(adm.Block(rtime=second, duration=1, position=adm.Polar(azimuth)))
    pack = document.add(adm.PackFormat(name="Bird", type="Objects", channel_formats=[channel]))
    uid = document.add(adm.TrackUID(channel_format=channel, pack_format=pack))
    bird = document.add(adm.Object(name="Bird", pack_formats=[pack], track_uids=[uid]))
    content = document.add(adm.Content(name="Bird", objects=[bird]))
    document.add(adm.Programme(name="Dawn", contents=[content]))
    return document


def run(*arguments):
    print("\n$ sadm", *(getattr(argument, "name", argument) for argument in arguments), flush=True)
    if main([str(argument) for argument in arguments]):
        raise SystemExit(1)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    tone = 8000 * np.sin(2 * np.pi * 880 * np.arange(96000) / 48000)
    with open(folder / "tone.wav", "wb") as file:
        wav.write(file, BytesAudio(AudioFormat(1, bits=16), tone.astype("<i2").tobytes()))
    frames = [frame.to_bytes() for frame in sadm.segment(circling_bird())]
    (folder / "frames.xml").write_bytes(b"".join(frames))

    run("embed", folder / "frames.xml", "--audio", folder / "tone.wav", "-o", folder / "live.wav")
    run("info", folder / "live.wav")
    run("extract", folder / "live.wav", "-o", folder / "out")

    found = [path.read_bytes() for path in sorted((folder / "out").iterdir())]
    print(f"\nThe last frame:\n{found[-1].decode()}")
    if found != frames:
        raise SystemExit("the frames that came out differ from those that went in")
    print(f"All {len(found)} frames came out as they went in, byte for byte.")
