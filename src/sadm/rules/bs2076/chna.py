"""BS.2076 §7 and BS.2088: the list of tracks against the XML and the audio."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from sadm.adm import ids
from sadm.rules.bs2076.graph import CHANNEL, OBJECT, PACK, TRACK, UID, Graph, key_of, own_refs
from sadm.rules.engine.nodes import number, quote
from sadm.rules.engine.registry import FAULTS, Hit, rule
from sadm.rules.engine.views import Doc, Input
from sadm.tracks import Track
from sadm.wav import WavFile, chna

_BS2088 = "ITU-R BS.2088 §8"
_HEAD, _ENTRY = 4, 40
_REF = 14  # where in an entry its format is, and how long


def wav_of(input: Input) -> WavFile | None:
    native = input.source.native
    return native if isinstance(native, WavFile) else None


def listed(input: Input) -> list[Track]:
    """The entries of `chna`. MXF's mappings have rules of their own."""
    source = input.source
    return [] if source.container == "mxf" else source.stored_tracks or []


def _hit(track: Track, message: str) -> Hit:
    return Hit(f"chna: {message}", key=ids.key(track.uid), channel=track.channel)


def _has_form(text: str, *prefixes: str) -> bool:
    id = ids.parse(text)
    return id is not None and id.prefix in prefixes


@rule("bs2076.chna-missing", "§7", "A WAV file whose ADM has tracks has a chna chunk.", on="source")
def _missing(input: Input) -> Iterator[Hit]:
    file, doc = wav_of(input), input.doc
    if not file or not doc or listed(input):
        return
    data = file.chunk("chna")
    has_tracks = doc.all(UID) or any(owner.find(f"{UID}Ref") for owner in doc.all(OBJECT))
    if has_tracks and (data is None or len(data) >= _HEAD):  # a shorter one has its own rule
        what = "there is no chna chunk" if data is None else "the chna chunk is empty"
        yield Hit(f"{what}, so nothing says which track each {UID} is on")


@rule(
    "bs2076.chna-form",
    _BS2088,
    "chna is whole entries, as many as it says, and their IDs have the right forms.",
    on="source",
)
def _form(input: Input) -> Iterator[Hit]:
    tracks = listed(input)
    for track in tracks:
        if not _has_form(track.uid, "ATU") or track.uid == ids.SILENT_UID:
            message = f"the UID is {quote(track.uid)}; it must be ATU_00000001 or more"
            yield _hit(track, message).explaining("bs2076.chna-uid")
        elif not _has_form(track.format_ref, "AT", "AC"):
            allowed = f"it must be {ids.form('AT')} or {ids.form('AC')}_00"
            yield _hit(track, f"{track.uid} refers to {quote(track.format_ref)}; {allowed}")
        elif track.pack_ref and not _has_form(track.pack_ref, "AP"):
            allowed = f"it must be {ids.form('AP')}, or zeros"
            yield _hit(track, f"the pack of {track.uid} is {quote(track.pack_ref)}; {allowed}")
    file = wav_of(input)
    if not (tracks and file and (place := file.place("chna")) and (data := file.chunk("chna"))):
        return
    claimed_tracks, claimed_uids = chna.counts(data)
    used = len({track.channel for track in tracks})
    if claimed_uids != len(tracks):
        message = f"numUIDs is {claimed_uids}, and {len(tracks)} entries are in use"
        yield Hit(f"chna: {message}", key="uids", offset=place.offset + 2)
    if claimed_tracks not in (used, file.fmt.channels):
        message = f"numTracks is {claimed_tracks}, and the entries name {used}"
        yield Hit(f"chna: {message}", key="tracks", offset=place.offset)
    if left := (len(data) - _HEAD) % _ENTRY:
        message = f"it ends with {left} bytes that are no whole entry"
        yield Hit(f"chna: {message}", key="size", offset=place.offset + len(data) - left)
    for at in range(_HEAD, len(data) - _ENTRY + 1, _ENTRY):
        ref = data[at + _REF : at + 2 * _REF]
        if any(data[at : at + 2]) and ref[:3] == b"AC_" and not ref[11:].strip(b"\0 "):
            yield Hit("chna: a channel's ID must be padded with _00", offset=place.offset + at)


FAULTS["wav-chna"] = "bs2076.chna-form"


@rule("bs2076.chna-track", "§7", "chna names only tracks that the audio has.", on="source")
def _track(input: Input) -> Iterator[Hit]:
    tracks = listed(input)
    if tracks and (audio := input.source.audio):
        count = audio.format.channels
        for track in tracks:
            if track.channel >= count:
                message = f"{quote(track.uid)} is on track {track.channel + 1}, of {count}"
                yield Hit(f"chna: {message}", channel=track.channel)


@rule("bs2076.chna-duplicate", "§7", "chna lists a UID once.", on="source")
def _duplicate(input: Input) -> Iterator[Hit]:
    first: dict[str, int] = {}
    for index, track in enumerate(tracks := listed(input)):
        other = first.setdefault(ids.key(track.uid), index)
        if other != index:
            message = f"{quote(track.uid)} is also on track {tracks[other].channel + 1}"
            yield _hit(track, message).explaining("bs2076.chna-uid")


@rule(
    "bs2076.chna-dangling",
    "§7",
    "The formats that chna names are in the XML or the common definitions.",
    on="document",
)
def _dangling(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    for track in listed(doc.input):
        # Where the XML names it too, the XML's reference is the one that is reported.
        told = map(ids.key, own_refs(doc.get(track.uid, UID))) if graph.stored else ()
        for ref in {ids.key(ref): ref for ref in track[2:]}.keys() - told:
            tag = {"AT": TRACK, "AC": CHANNEL, "AP": PACK}.get(ref[:2])
            if tag and _has_form(ref, ref[:2]) and not graph.get(ref, tag):
                message = f"chna: {quote(track.uid)} refers to {ref}, and there is no such {tag}"
                yield Hit(message, key=ref, channel=track.channel)


@rule(
    "bs2076.chna-mismatch",
    "§5.9, §7",
    "chna and the XML give a UID the same channel and the same pack.",
    on="document",
)
def _mismatch(doc: Doc) -> Iterator[Hit]:
    graph = doc.shared(Graph)
    counts = Counter(ids.key(track.uid) for track in listed(doc.input))
    for track in listed(doc.input):
        if counts[ids.key(track.uid)] == 1 and (node := doc.get(track.uid, UID)):
            format_ref, pack_ref = own_refs(node)
            for ours, theirs in (
                (graph.channel_of(format_ref), graph.channel_of(track.format_ref)),
                (graph.get(pack_ref, PACK), graph.get(track.pack_ref, PACK)),
            ):
                if ours and theirs and key_of(ours) != key_of(theirs):
                    message = f"the XML gives it {ours.id}, and chna gives it {theirs.id}"
                    yield Hit(message, node, channel=track.channel)
                    break


@rule("bs2076.chna-uid", "§7", "chna lists every UID that the XML defines.", on="document")
def _uid(doc: Doc) -> Iterator[Hit]:
    known = {ids.key(track.uid) for track in listed(doc.input)}
    for node in doc.all(UID) if known else ():
        if (
            key_of(node) not in known
            and _has_form(node.id or "", "ATU")
            and node.id != ids.SILENT_UID
        ):
            yield node.hit("chna does not list this UID, so it has no audio")


@rule(
    "bs2076.uid-audio",
    "§5.9.1",
    "A UID's sampleRate and bitDepth are those of the audio that is stored with it.",
    on="document",
)
def uid_audio(doc: Doc) -> Iterator[Hit]:
    for uid in doc.all(UID):
        for name in ("sampleRate", "bitDepth"):
            if (value := number(uid.get(name))) >= 1 and (form := doc.input.audio_format):
                true = [form.sample_rate] if name == "sampleRate" else [form.bits, form.valid_bits]
                if value not in true:
                    message = f"{name} is {quote(uid.get(name))}, and the audio's is {true[0]}"
                    yield uid.hit(message, f"@{name}", key=name)
