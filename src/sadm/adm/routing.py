"""Between a document and the list of tracks that a carrier keeps beside it (BS.2388 §3.2)."""

from __future__ import annotations

from collections.abc import Iterable

from sadm.adm import ids
from sadm.adm.document import Document
from sadm.adm.elements import ChannelFormat, Content, Object, PackFormat, Programme, TrackUID
from sadm.tracks import Track


def tracks_of(document: Document, known: Iterable[Track] | None = None) -> list[Track]:
    """The tracks, with their references.

    `known` gives the channels, and the document fills in the references that it lacks. Without
    it, the UIDs that the document defines or its objects name take a channel each, in order of ID.
    """
    if known is None:
        uids = [uid.id for uid in document.track_uids]
        uids += [id for one in document.objects for id in one.track_uids.ids]
        spelling = {ids.key(id): id for id in reversed(uids) if id and id != ids.SILENT_UID}
        known = [Track(channel, spelling[key]) for channel, key in enumerate(sorted(spelling))]
    tracks = []
    for track in known:
        if uid := document.get(track.uid, TrackUID):
            track = track._replace(
                format_ref=track.format_ref or uid.track_format_id or uid.channel_format_id,
                pack_ref=track.pack_ref or uid.pack_format_id,
            )
        tracks.append(track)
    return tracks


def add_tracks(document: Document, tracks: Iterable[Track]) -> bool:
    """Define the UIDs that only `tracks` has, and fill in their references. True if any were."""
    changed = False
    for track in tracks:
        id = ids.parse(track.uid)
        if id is None or id.prefix != TrackUID.PREFIX or not id.value:
            continue
        uid = document.get(track.uid, TrackUID)
        if uid is None:
            uid, changed = document.add(TrackUID(id=track.uid)), True
        values = {}
        if (ref := ids.parse(track.format_ref)) and not (
            uid.track_format_id or uid.channel_format_id
        ):
            values["channel_format" if ref.prefix == "AC" else "track_format"] = track.format_ref
        if ids.parse(track.pack_ref) and not uid.pack_format_id:
            values["pack_format"] = track.pack_ref
        uid.update(**values)
        changed = changed or bool(values)
    return changed


def document_from_tracks(tracks: Iterable[Track]) -> Document:
    """The document that a `chna` chunk alone implies: one programme, an object for each pack."""
    document = Document(version="ITU-R_BS.2076-2")
    add_tracks(document, tracks)
    content = document.add(Content(name="Main"))
    document.add(Programme(name="Main", contents=[content]))
    filling: dict[str, list[tuple[Object, set[ChannelFormat | None]]]] = {}
    for uid in document.track_uids:
        pack, channel = uid.pack_format, uid.find_channel_format()
        groups = filling.setdefault(ids.key(uid.pack_format_id), [])
        # A channel that comes again starts another use of the pack, as with two stereo pairs.
        group = next((group for group in groups if channel and channel not in group[1]), None)
        if group is None:
            one = document.add(
                Object(
                    name=_name(pack, channel), pack_formats=[_as_written(uid, pack)] if pack else []
                )
            )
            content.objects.append(one)
            groups.append(group := (one, set()))
        group[0].track_uids.append(uid)
        group[1].add(channel)
    return document


def _as_written(uid: TrackUID, pack: PackFormat) -> str:
    """The UID's own ID for its pack, where it has two: an object has to agree with its UIDs."""
    return pack.id if pack.key == ids.key(uid.pack_format_id) else uid.pack_format_id


def _name(pack: PackFormat | None, channel: ChannelFormat | None) -> str:
    named = pack or channel
    return named.name.rpartition(":")[2] if named else "Unknown"
