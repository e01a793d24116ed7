"""Timecode tracks (ST 377-1 §9.4): the start that they give the essence."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from sadm.audio.timecode import Timecode
from sadm.mxf import structure
from sadm.mxf.reader import MxfFile
from sadm.mxf.schema import Set
from sadm.mxf.structure import MaterialPackage, Package, SourceClip, TimelineTrack


def _components(package: Package) -> Iterator[tuple[TimelineTrack, Fraction, Set]]:
    """The components of each track, with the seconds from the zero point to where they start."""
    for track in package.tracks:
        if isinstance(track, TimelineTrack) and track.edit_rate and track.edit_rate > 0:
            top, units = track.sequence, -(track.origin or 0)
            for found in top.components if isinstance(top, structure.Sequence) else [top]:
                if isinstance(found, structure.Component):
                    yield track, units / track.edit_rate, found
                    units += max(0, found.duration or 0)


def _stated(package: Package) -> Iterator[tuple[Fraction, Timecode]]:
    """Each timecode component: where it starts, and the timecode that it gives the zero point."""
    for track, at, found in _components(package):
        if isinstance(found, structure.Timecode) and found.base and (found.start or 0) >= 0:
            assert track.edit_rate
            count, rate = found.start or 0, track.edit_rate
            if round(rate) != found.base:  # a sound file's track may count in samples
                is_slow = found.drop_frame or rate.denominator == 1001
                rate = Fraction(found.base * 1000, 1001 if is_slow else 1000)
            yield at, Timecode.of_frames(count, rate, bool(found.drop_frame)).after(-at)


def _clips(package: Package) -> Iterator[tuple[bytes | None, Fraction]]:
    """The packages that it plays, each with that one's time at this one's zero point."""
    for track, at, found in _components(package):
        if isinstance(found, SourceClip) and track.edit_rate:
            yield found.package_id, (found.start or 0) / track.edit_rate - at


def starts(file: MxfFile) -> list[Timecode]:
    """What each timecode says of the essence's zero point, the one that counts first.

    That is the material package's, which players show. Then come the file package's, and those
    of the tape or other source that it was made from.
    """
    own = file.tracks[0].package if file.tracks else next(iter(file.packages), None)
    if own is None or file.preface.storage is None:
        return []
    packages = file.preface.storage.packages
    shifts: list[tuple[Package, Fraction]] = []
    for package in packages:
        if isinstance(package, MaterialPackage):
            shift = next((at for id, at in _clips(package) if id == own.package_id), Fraction(0))
            shifts.append((package, -shift))
    shifts += [(package, Fraction(0)) for package in dict.fromkeys([own, *file.packages])]
    left = {p.package_id: p for p in packages if not isinstance(p, MaterialPackage)}
    for package, shift in shifts:  # which grows
        left.pop(package.package_id, None)
        for id, at in () if isinstance(package, MaterialPackage) else _clips(package):
            if id in left and left[id] not in file.packages:
                shifts.append((left.pop(id), shift + at))
    found = (code.after(shift) for package, shift in shifts for _, code in _stated(package))
    return list(dict.fromkeys(found))
