"""Recordings whose programmes change."""

from sadm import adm
from sadm.serial import Writer
from tests.serial.test_cases import recording
from tests.support import corpus


def stereo_break(folder):
    """Dolby's three programmes, a stereo one from 0.2 s, and the three again from 0.4 s."""
    full, stereo = (
        corpus(f"xml/dolby-live-{name}.xml").read_bytes() for name in ("51-me-2d-ad", "stereo")
    )
    return recording(folder, [full] * 5 + [stereo] * 5 + [full] * 5, 0.6, 16)


def flow(folder, frames, change):
    """A folder of frames, with `change(writer, programme ID, object ID, number)` before each."""
    document = adm.Document()
    programme = document.add(adm.Programme(name="Live"))
    writer = Writer(document)
    voice = writer.add_object("Voice", 0, adm.Polar(30))
    (folder := folder / "frames").mkdir()
    for number in range(frames):
        change(writer, programme.id, voice, number)
        (folder / f"{number:05}.xml").write_bytes(bytes(*writer.next_frame()))
    return folder
