"""Flows made from random scenes, and a reader of what ADM plays. Only `Recording` is ours."""

import random
from fractions import Fraction
from typing import NamedTuple

import sadm
from sadm.carriers.source import FlowSource
from tests.serial.support import clock, seconds, tree

FRAME = Fraction(1, 10)
CENTRE = "AC_00010003"
#: Three to a frame, and on no edge at any rate in use.
TIMES = [FRAME * Fraction(14 * n + 5, 42) for n in range(3 * 12)]


class Sound(NamedTuple):
    """An object. `kind` is `moving`, `still` (an untimed block), `speaker` or `common`."""

    kind: str
    track: int
    gain: float
    azimuth: int
    name: str = "Sound"


class Recipe(NamedTuple):
    #: For each frame: the objects by their numbers, and the numbers that each programme plays.
    scenes: list
    #: By an object's number, its azimuth at each edge of a frame.
    paths: dict
    flow: str
    local: bool
    #: The frames before the recording, and the time of day at which the programme began.
    joined: int
    began: Fraction | None

    def plays(self, time, programme=0):
        sounds, programmes = self.scenes[index := int(time / FRAME)]
        found = []
        for number in programmes.get(programme or min(programmes), ()):
            one, azimuth = (
                sounds[number],
                sounds[number].azimuth * (sounds[number].kind != "common"),
            )
            if one.kind == "moving":
                a, b = self.paths[number][index : index + 2]
                azimuth = a + (b - a) * float(time / FRAME - index)
            found.append((one.track, one.gain, azimuth))
        return _sorted(found)


def _sorted(sounds):
    return [
        round(float(value), 2)
        for one in sorted(sounds, key=lambda s: (*s[:2], s[2]))
        for value in one
    ]


def recipe(seed, frames=12):
    pick = random.Random(seed)

    def sound():
        kind = pick.choice(["moving", "moving", "still", "speaker", "common"])
        return Sound(kind, pick.randrange(4), pick.choice([1, 0.5]), pick.choice([-30, 30]))

    sounds, programmes, scenes = {1: sound(), 2: sound()}, {1: {1, 2}}, []
    for _ in range(frames):
        sounds, programmes = dict(sounds), {key: set(them) for key, them in programmes.items()}
        for _ in range(pick.choice([0, 0, 0, 1, 2])):
            number, members = pick.randint(1, 3), pick.choice(list(programmes.values()))
            change = pick.randrange(7)
            if change == 0 or number not in sounds:
                sounds[number] = sound()
                members.add(number)
            elif change == 1:
                field = pick.choice(["track", "gain", "azimuth"])
                sounds[number] = sounds[number]._replace(**{field: getattr(sound(), field)})
            elif change == 2 and all(them - {number} for them in programmes.values()):
                del sounds[number]
                programmes = {key: them - {number} for key, them in programmes.items()}
            elif change == 3 and members != {number}:
                members ^= {number}
            elif change == 4:
                programmes[pick.randint(1, 3)] = {number}
            elif change == 5 and len(programmes) > 1:
                del programmes[pick.choice(list(programmes))]
            else:
                sounds[number] = sounds[number]._replace(name=f"Name {pick.randrange(9)}")
        scenes.append((sounds, programmes))
    paths = {n: [pick.choice([0, 0, 10, 25, -40]) for _ in range(frames + 1)] for n in (1, 2, 3)}
    flow = pick.choice(["full", "intermediate", "mixed", "divided"])
    began = pick.choice([None, Fraction(36000), 86400 - 5 * FRAME, 86400 - 45 * FRAME])
    joined = pick.choice([0, 40]) * (flow != "intermediate")
    return Recipe(scenes, paths, flow, pick.random() < 0.5, joined, began)


def _position(azimuth):
    axes = {"azimuth": azimuth, "elevation": 0}
    return "".join(f'<position coordinate="{axis}">{at}</position>' for axis, at in axes.items())


def _blocks(made, index, number, one, digits):
    opening = f'<audioBlockFormat audioBlockFormatID="AB_{digits}_{{:08x}}"'
    if one.kind != "moving":
        label = f"<speakerLabel>M{one.azimuth:+04}</speakerLabel>" * (one.kind == "speaker")
        return f"{opening.format(1)}>{label}{_position(one.azimuth)}</audioBlockFormat>"
    count, (a, b) = made.joined + index + 2, map(_position, made.paths[number][index : index + 2])
    if made.local:
        lead = f'{opening.format(0)} initializeBlock="1">'
        own = f'{opening.format(count)} lstart="{clock(0)}" lduration="{clock(FRAME)}">'
    else:
        start = (made.joined + index) * FRAME
        before = max(start - FRAME, 0)
        lead = f'{opening.format(count - 1)} rtime="{clock(before)}" '
        lead += f'duration="{clock(start - before)}">'
        own = f'{opening.format(count)} rtime="{clock(start)}" duration="{clock(FRAME)}">'
    return f"{lead}{a}</audioBlockFormat>{own}{b}</audioBlockFormat>"


def _elements(made, index):
    """By ID: the name of a reference to it, and its text."""
    (sounds, programmes), found = made.scenes[index], {}

    def add(tag, id, content, name="x", more=""):
        names = f'UID="{id}"' if tag == "audioTrackUID" else f'{tag}ID="{id}" {tag}Name="{name}"'
        found[id] = f"{tag.removesuffix('ID')}IDRef", f"<{tag} {names}{more}>{content}</{tag}>"

    def ref(tag, id):
        return f"<{tag}IDRef>{id}</{tag}IDRef>"

    for key, members in sorted(programmes.items()):
        start = "" if made.began is None else f' start="{clock(made.began)}"'
        contents = "".join(ref("audioContent", f"ACO_100{number}") for number in sorted(members))
        add("audioProgramme", f"APR_100{key}", contents, more=start)
    for number, one in sorted(sounds.items()):
        type = ("0001", "DirectSpeakers") if one.kind == "speaker" else ("0003", "Objects")
        digits, typed = f"{type[0]}100{number}", ' typeLabel="{}" typeDefinition="{}"'.format(*type)
        pack, channel, uid = f"AP_{digits}", f"AC_{digits}", f"ATU_0000000{number}"
        if one.kind == "common":
            pack, channel = "AP_00010001", CENTRE
        else:
            add("audioPackFormat", pack, ref("audioChannelFormat", channel), more=typed)
            add(
                "audioChannelFormat", channel, _blocks(made, index, number, one, digits), more=typed
            )
        add("audioContent", f"ACO_100{number}", ref("audioObject", f"AO_100{number}"))
        parts = f"<audioTrackUIDRef>{uid}</audioTrackUIDRef><gain>{one.gain}</gain>"
        add("audioObject", f"AO_100{number}", ref("audioPackFormat", pack) + parts, one.name)
        add("audioTrackUID", uid, ref("audioChannelFormat", channel) + ref("audioPackFormat", pack))
    return found


def frames_of(made):
    """For each frame, its chunks."""
    before = {}
    for index, (sounds, _) in enumerate(made.scenes):
        now, number = _elements(made, index), made.joined + index + 1
        start = ((made.began or 0) + (number - 1) * FRAME) % 86400
        tracks = "".join(
            f'<audioTrack trackID="{track + 1}">'
            + "".join(
                f"<audioTrackUIDRef>ATU_0000000{n}</audioTrackUIDRef>"
                for n in sounds
                if sounds[n].track == track
            )
            + "</audioTrack>"
            for track in sorted({one.track for one in sounds.values()})
        )
        gone = "".join(
            f'<{name} status="expired">{id}</{name}>'
            for id, (name, _) in before.items()
            if id not in now
        )
        kind, chunks = "header" if number == 1 else "full", [list(now)]
        if made.flow == "divided":
            kind, chunks = (
                "divided",
                [[id for id in now if id.startswith("AC_") == last] for last in (False, True)],
            )
        elif index and (made.flow == "intermediate" or (made.flow == "mixed" and index % 3)):
            kind, chunks = "intermediate", [[id for id in now if now[id] != before.get(id)]]
        counts = ' numMetadataChunks="2"' * (kind == "divided")
        yield [
            '<frame version="ITU-R_BS.2125-1"><frameHeader>'
            f'<frameFormat frameFormatID="FF_{number:08x}'
            f'{f"_0{at}" * (kind == "divided")}" start="{clock(start)}" duration="{clock(FRAME)}" '
            f'type="{kind}" timeReference="{"local" if made.local else "total"}"{counts}>'
            f"<changedIDs>{gone}</changedIDs></frameFormat>"
            f'<transportTrackFormat transportID="TP_0001">{tracks}</transportTrackFormat>'
            '</frameHeader><audioFormatExtended version="ITU-R_BS.2076-2">'
            f"{''.join(now[id][1] for id in ids)}</audioFormatExtended></frame>".encode()
            for at, ids in enumerate(chunks, 1)
        ]
        before = now


def _azimuth(channel, time):
    """By BS.2076 §5.4.3; None where the channel has no block."""
    before = None
    for block in channel.iterfind("audioBlockFormat"):
        azimuth = float(block.find("position[@coordinate='azimuth']").text)
        if "rtime" not in block.attrib:
            return azimuth
        start, length = seconds(block.get("rtime")), seconds(block.get("duration"))
        if start <= time < start + length:
            moves = before and abs(before[0] - start) < 1e-5 and block.find("jumpPosition") is None
            return (
                before[1] + (azimuth - before[1]) * float((time - start) / length)
                if moves
                else azimuth
            )
        before = start + length, azimuth
    return None


class Player:
    """What a document plays, as `Recipe.plays` has it."""

    def __init__(self, xml, tracks):
        nodes = tree(xml).iter()
        self.ids = {
            id: node for node in nodes if (id := node.get(f"{node.tag}ID") or node.get("UID"))
        }
        self.tracks = {track.uid: track.channel for track in tracks}
        self.programmes = sorted(id for id in self.ids if id.startswith("APR"))

    def _targets(self, node, tag):
        return [self.ids.get(one.text) for one in node.iterfind(tag)]

    def objects(self, time, programme=0):
        node = self.ids[f"APR_100{programme}" if programme else self.programmes[0]]
        for content in self._targets(node, "audioContentIDRef"):
            for one in self._targets(content, "audioObjectIDRef"):
                since = time - seconds(one.get("start", clock(0)))
                if 0 <= since < seconds(one.get("duration", clock(3600))):
                    uid = one.findtext("audioTrackUIDRef")
                    channel = self.ids[uid].findtext("audioChannelFormatIDRef")
                    yield self.tracks[uid], float(one.findtext("gain")), channel, since

    def plays(self, time, programme=0):
        found = [
            (track, gain, 0 if channel == CENTRE else _azimuth(self.ids[channel], since))
            for track, gain, channel, since in self.objects(time, programme)
        ]
        return _sorted([one for one in found if one[2] is not None])

    def live(self, time, blocks):
        """With the values that a `Receiver` gives for the channels."""
        return _sorted(
            [
                (track, gain, 0 if channel == CENTRE else blocks[channel].position.azimuth)
                for track, gain, channel, _ in self.objects(time)
            ]
        )


class Recording(FlowSource):
    """Frames, each with the second at which it was recorded."""

    def __init__(self, frames):
        super().__init__("frames", "memory")
        self._frames = [(round(start * 48000), xml) for start, xml in frames]

    def events(self):
        return (sadm.Payload(xml, sample) for sample, xml in self._frames)


def recording(made, lost=()):
    frames = enumerate(frames_of(made))
    return Recording((n * FRAME, xml) for n, chunks in frames if n not in lost for xml in chunks)
