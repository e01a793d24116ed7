"""What describes the master as it was, and is untrue of the one that is written."""

from __future__ import annotations

from collections.abc import Sequence

from sadm import adm
from sadm.rules.bs2168 import emission
from sadm.tools.conform.job import Job
from sadm.wav.chunks import Chunk

#: MediaInfo takes this name as a claim to Dolby's master profile, which BS.2168 rules out.
_ATMOS_NAME, _PLAIN_NAME = "Atmos_Master", "Main"
#: Chunks that are worked out from the samples.
_OF_THE_AUDIO = {"levl": "peak envelope", "PEAK": "peak levels", "MD5 ": "checksum"}


def is_atmos_claim(profile: adm.Profile) -> bool:
    words = f"{profile.name} {profile.text}".lower()
    return "atmos" in words and "master" in words


def note_claims(job: Job) -> None:
    """Claims to other profiles stay, and nothing checks them."""
    others = (one for one in job.document.profiles if one.text != emission.PROFILE_VALUE)
    names = {one.name for one in others if not is_atmos_claim(one)}
    job.claims = names - {emission.PROFILE_NAME, ""}


def rename_programmes(job: Job) -> None:
    for show in job.shows:
        if show.element.name.strip() == _ATMOS_NAME:
            show.element.name = _PLAIN_NAME
            message = (
                f'renamed "{_ATMOS_NAME}" to "{_PLAIN_NAME}", '
                "since the output is no Dolby Atmos master"
            )
            job.change("Table 3", message, show.id)


def fitting_chunks(job: Job, chunks: Sequence[Chunk], same_audio: bool) -> list[Chunk]:
    """The chunks that still hold once the master has changed. The others are listed."""
    kept = []
    for chunk in chunks:
        if chunk.id == "dbmd":
            job.change("§2.1", "dropped the dbmd chunk, which describes the master as it was")
        elif chunk.id in _OF_THE_AUDIO and not same_audio:
            what = f"{chunk.id.strip()} chunk, which has the {_OF_THE_AUDIO[chunk.id]}"
            job.change("§2.1", f"dropped the {what} of the audio as it was")
        else:
            kept.append(chunk)
        if chunk.id == "iXML" and job.is_rerouted and b"<TRACK_LIST" in chunk.data:
            job.warnings.append("the iXML chunk is kept, but its TRACK_LIST has the input's tracks")
    return kept
