"""XML that uses every feature of BS.2168, written from its tables and not by the product."""

import re
import struct

CLAIM = (
    '<profile profileName="Advanced sound system: ADM and S-ADM profile for emission" '
    'profileVersion="1" profileLevel="1">ITU-R BS.2168</profile>'
)
OTHER_CLAIM = '<profile profileName="House" profileVersion="2" profileLevel="a">House</profile>'
LOUDNESS = (
    "<loudnessMetadata><integratedLoudness>-23.0</integratedLoudness>"
    "<dialogueLoudness>-24.0</dialogueLoudness></loudnessMetadata>"
)
GAIN_RANGE = (
    '<gainInteractionRange bound="min" gainUnit="dB">-12.0</gainInteractionRange>'
    '<gainInteractionRange bound="max" gainUnit="dB">6.0</gainInteractionRange>'
)
#: The channels of some packs of Table 16, from BS.2094.
BEDS = {
    "AP_00010002": "01 02",
    "AP_00010003": "01 02 03 04 05 06",
    "AP_00010017": "01 02 03 04 0a 0b 1c 1d 22 23 1e 1f",
    "AP_00010009": "18 19 03 20 1c 1d 01 02 09 21 0a 0b 22 23 0e 0c 1e 1f 13 14 11 15 16 17",
}


def refs(tag, *ids):
    return "".join(f"<{tag}>{id}</{tag}>" for id in ids)


def labels(tag, languages=("eng", "fra")):
    return "".join(f'<{tag} language="{each}">Label</{tag}>' for each in languages)


def position(*values, cartesian=False):
    axes = ("X", "Y", "Z") if cartesian else ("azimuth", "elevation", "distance")
    flag = "<cartesian>1</cartesian>" * cartesian
    pairs = zip(axes, values, strict=True)
    return flag + "".join(f'<position coordinate="{a}">{v}</position>' for a, v in pairs)


def programme(number, contents, more="", language="eng", languages=("eng", "fra")):
    return (
        f'<audioProgramme audioProgrammeID="APR_{number:04x}" audioProgrammeName="Programme" '
        f'audioProgrammeLanguage="{language}">{labels("audioProgrammeLabel", languages)}'
        f"{refs('audioContentIDRef', *(f'ACO_{each:04x}' for each in contents))}"
        f"{LOUDNESS}{more}</audioProgramme>"
    )


class Maker:
    """Gathers elements, and numbers packs, channels and UIDs as the profile wants."""

    def __init__(self, cartesian=False, local=False, languages=("eng", "fra")):
        self.cartesian, self.local, self.languages = cartesian, local, languages
        self.programmes, self.contents, self.objects = [], [], []
        self.packs, self.channels, self.uids = [], [], []
        self.tops = []
        self.ahead = position(*(("0.0", "1.0", "0.0") if cartesian else ("0.0", "0.0", "1.0")),
                              cartesian=cartesian)  # fmt: skip

    def uid(self, pack, channel):
        uid = f"ATU_{len(self.uids) + 1:08x}"
        self.uids.append(
            f'<audioTrackUID UID="{uid}" sampleRate="48000" bitDepth="24">'
            f"{refs('audioChannelFormatIDRef', channel)}{refs('audioPackFormatIDRef', pack)}"
            "</audioTrackUID>"
        )
        return refs("audioTrackUIDRef", uid)

    def bed(self, pack):
        uids = [self.uid(pack, f"AC_000100{end}") for end in BEDS[pack].split()]
        return refs("audioPackFormatIDRef", pack) + "".join(uids)

    def format(self, digits, kind, channels, more=""):
        typed = f'typeLabel="{digits[:4]}" typeDefinition="{kind}"'
        ids = [f"AC_{each}" for each in channels]
        self.packs.append(
            f'<audioPackFormat audioPackFormatID="AP_{digits}" audioPackFormatName="Pack" {typed}>'
            f"{refs('audioChannelFormatIDRef', *ids)}{more}</audioPackFormat>"
        )
        self.channels += [
            f'<audioChannelFormat audioChannelFormatID="{id}" audioChannelFormatName="Channel" '
            f"{typed}>{blocks}</audioChannelFormat>"
            for id, blocks in zip(ids, channels.values(), strict=True)
        ]

    def mono(self, *blocks, initial=None):
        """Blocks are (milliseconds, children). They last 40 ms in all."""
        digits, at = f"0003{0x1001 + len(self.packs):04x}", 0
        start, length = ("lstart", "lduration") if self.local else ("rtime", "duration")
        text = ""
        if initial and self.local:
            text = (
                f'<audioBlockFormat audioBlockFormatID="AB_{digits}_00000000" initializeBlock="1">'
                f"{initial}</audioBlockFormat>"
            )
        for count, (ms, children) in enumerate(blocks or [(40, self.ahead)], 1):
            text += (
                f'\n<audioBlockFormat audioBlockFormatID="AB_{digits}_{count:08x}" '
                f'{start}="00:00:00.{at:03}00" {length}="00:00:00.{ms:03}00">'
                f"{children}</audioBlockFormat>"
            )
            at += ms
        self.format(digits, "Objects", {digits: text})
        pack = f"AP_{digits}"
        return refs("audioPackFormatIDRef", pack) + self.uid(pack, f"AC_{digits}")

    def inner(self, children, interact=0):
        number = 0x1001 + len(self.objects)
        self.objects.append(
            f'<audioObject audioObjectID="AO_{number:04x}" audioObjectName="Object" '
            f'interact="{interact}">{children.replace("AVS_wwww", f"AVS_{number:04x}")}'
            "</audioObject>"
        )
        return f"AO_{number:04x}"

    def top(self, children, interact=0, language="und"):
        id = self.inner(children, interact)
        self.contents.append(
            f'<audioContent audioContentID="ACO_{id[3:]}" audioContentName="Content" '
            f'audioContentLanguage="{language}">{labels("audioContentLabel", self.languages)}'
            f'{refs("audioObjectIDRef", id)}{LOUDNESS}<dialogue dialogueContentKind="1">1'
            "</dialogue></audioContent>"
        )
        self.tops.append(int(id[3:], 16))
        return id

    def group(self, members, children=None, languages=None):
        """Complementary objects, the leader first. `children` makes those of each."""
        first = 0x1001 + len(self.objects)
        others = (f"AO_{first + index:04x}" for index in range(1, members))
        lead = refs("audioComplementaryObjectIDRef", *others) + labels(
            "audioComplementaryObjectGroupLabel", self.languages
        )
        for index in range(members):
            own = (children or self.mono)() + lead * (index == 0)
            self.top(own, int("Interaction" in own), languages[index] if languages else "und")

    def adm(self, level=1):
        programmes = self.programmes or [programme(0x1001, self.tops, languages=self.languages)]
        parts = (programmes, self.contents, self.objects, self.packs, self.channels, self.uids)
        claims = CLAIM.replace('Level="1"', f'Level="{level}"') + OTHER_CLAIM
        elements = "\n".join(element for part in parts for element in part)
        return (
            f'<audioFormatExtended version="ITU-R_BS.2076-3">\n{elements}\n'
            f"<profileList>{claims}</profileList>\n</audioFormatExtended>"
        )


def value_set(count, children):
    return (
        f'<alternativeValueSet alternativeValueSetID="AVS_wwww_{count:04x}">{children}'
        "</alternativeValueSet>"
    )


def _matrix_block(digits, output, coefficients):
    return (
        f'<audioBlockFormat audioBlockFormatID="AB_{digits}_00000001">'
        f"{refs('outputChannelFormatIDRef', output)}<matrix>{coefficients}</matrix>"
        "</audioBlockFormat>"
    )


def _everything(cartesian, local):
    """AO_1001 is a 5.1 bed, 1002 to 1004 are languages, and 1007 holds 1005 and 1006."""
    make = Maker(cartesian, local)
    axis, reach, offset = ("X", "0.5", "0.25") if cartesian else ("azimuth", "20.0", "10.0")
    ranges = GAIN_RANGE + "".join(
        f'<positionInteractionRange coordinate="{axis}" bound="{bound}">{sign}{reach}'
        "</positionInteractionRange>"
        for bound, sign in (("min", "-"), ("max", ""))
    )

    def interaction(flag):
        return (
            f'<audioObjectInteraction onOffInteract="0" gainInteract="{flag}" '
            f'positionInteract="{flag}">{ranges}</audioObjectInteraction>'
        )

    moved = f'<positionOffset coordinate="{axis}">{offset}</positionOffset>'
    voice = (
        f'{interaction(1)}<gain gainUnit="dB">-3.0</gain>{moved}'
        + value_set(1, f'<gain gainUnit="dB">3.0</gain>{interaction(0)}{moved}')
        + value_set(2, '<gain gainUnit="linear">0.5</gain>')
    )
    muted = value_set(1, '<gain gainUnit="dB">-inf</gain>')
    make.top(make.bed("AP_00010003") + "<gain>1.0</gain>" + muted)
    make.group(3, lambda: make.mono() + voice, ("eng", "fra", "ger"))
    places = ("0.5", "-0.5", "0.75") if cartesian else ("110.0", "45.0", "0.75")
    aside = position(*places, cartesian=cartesian)
    spread = 'positionRange="0.3"' if cartesian else 'azimuthRange="30.0"'
    moving = make.mono(
        (0, make.ahead + "<jumpPosition>1</jumpPosition>"),
        (5, aside + '<gain gainUnit="dB">2.0</gain>'),
        (35, f"{make.ahead}<objectDivergence {spread}>0.4</objectDivergence><gain>0.7</gain>"),
        initial=make.ahead,
    )
    make.top(refs("audioObjectIDRef", make.inner(moving), make.inner(make.mono())))
    left = (
        '<coefficient>AC_00010001</coefficient><coefficient gain="-3.0" gainUnit="dB">'
        "AC_00010003</coefficient>"
    )
    right = '<coefficient gain="0.9">AC_00010002</coefficient>'
    make.format(
        "00021001",
        "Matrix",
        {
            "00021001": _matrix_block("00021001", "AC_00010001", left),
            "00021002": _matrix_block("00021002", "AC_00010002", right),
        },
        refs("inputPackFormatIDRef", "AP_00010003") + refs("outputPackFormatIDRef", "AP_00010002"),
    )
    sets = refs("alternativeValueSetIDRef", "AVS_1002_0001", "AVS_1003_0001", "AVS_1004_0001")
    make.programmes = [
        programme(0x1001, make.tops, sets, "und"),
        programme(0x1002, [0x1001, 0x1003], refs("alternativeValueSetIDRef", "AVS_1001_0001")),
    ]
    return make.adm()


def document(cartesian=False):
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{_everything(cartesian, False)}\n'


def framed(adm, index=0):
    uids = re.findall(r' UID="(\w+)"', adm)
    tracks = "".join(
        f'\n<audioTrack trackID="{number}" formatLabel="0001" formatDefinition="PCM">'
        f"{refs('audioTrackUIDRef', uid)}</audioTrack>"
        for number, uid in enumerate(uids, 1)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<frame version="ITU-R_BS.2125-1">\n<frameHeader>\n'
        f'<frameFormat frameFormatID="FF_{index + 1:08x}" start="{index * 1920}S48000" '
        'duration="00:00:00.04000" type="full" timeReference="local" '
        'flowID="12345678-abcd-4000-a000-112233445566"/>\n'
        f'<transportTrackFormat transportID="TP_0001" transportName="SDI" numTracks="{len(uids)}" '
        f'numIDs="{len(uids)}">{tracks}</transportTrackFormat>\n'
        f"<profileList>{re.search('<profile .*?</profile>', adm)[0]}</profileList>\n"
        f"</frameHeader>\n{adm}\n</frame>\n"
    )


def frame(index=0, cartesian=False):
    return framed(_everything(cartesian, True), index)


def edit(xml, *changes):
    """Replaces the first match of each pattern. `A ~ B` is the first B after the first A."""
    for pattern, new in zip(changes[::2], changes[1::2], strict=True):
        anchor, _, pattern = pattern.rpartition(" ~ ")
        at = xml.index(anchor)
        rest, count = re.subn(pattern, new, xml[at:], count=1, flags=re.DOTALL)
        assert count, pattern
        xml = xml[:at] + rest
    return xml


def write_master(path, xml, samples=1920, rate=48000, track_of=None):
    """A silent 24-bit WAV file with `chna` and `axml`."""
    rows = re.findall(r' UID="(\w+)".*?IDRef>(\w+)<.*?IDRef><.*?IDRef>(\w+)<', xml)
    tracks = [(track_of or {}).get(number, number) for number in range(1, len(rows) + 1)]
    channels = max(tracks)
    chna = struct.pack("<HH", len(set(tracks)), len(rows)) + b"".join(
        struct.pack("<H", track) + f"{uid}{channel}_00{pack}\0".encode()
        for track, (uid, channel, pack) in zip(tracks, rows, strict=True)
    )
    chunks = {
        b"fmt ": struct.pack("<HHIIHH", 1, channels, rate, rate * channels * 3, channels * 3, 24),
        b"chna": chna,
        b"axml": xml.encode(),
        b"data": bytes(samples * channels * 3),
    }
    body = b"WAVE" + b"".join(
        name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)
        for name, data in chunks.items()
    )
    path.write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    return path
