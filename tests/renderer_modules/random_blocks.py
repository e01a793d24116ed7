"""The insides of blocks and screens as XML: given, or seeded and random with every parameter."""

from sadm.adm import Document
from sadm.renderer import gains
from sadm.renderer.layouts import named
from tests.renderer_modules.peer_gains import document

POLAR, XYZ = ("azimuth", "elevation", "distance"), ("X", "Y", "Z")
FEATURES = ("gain", "extent", "diffuse", "divergence", "lock", "zones", "screen", "edge")


def element(name, text="", **attributes):
    spelt = "".join(f' {key}="{value}"' for key, value in attributes.items() if value is not None)
    return f"<{name}{spelt}>{text}</{name}>"


def position(axes, values, locks=(None, None, None)):
    return "".join(
        element("position", value, coordinate=axis, screenEdgeLock=lock)
        for axis, value, lock in zip(axes, values, locks, strict=False)
    )


def polar(*values, **others):
    return position(POLAR, values) + "".join(element(*item) for item in others.items())


def cartesian(*values, **others):
    others["cartesian"] = 1
    return position(XYZ, values) + "".join(element(*item) for item in others.items())


def objects_gains(layout, xml, offset=None):
    """The direct and the diffuse gains."""
    adm = Document.parse(xml.encode())
    rows, screen = adm.channel_formats[0].blocks._rows(), gains.screen_of(adm.programmes[0])
    return gains.of_objects(named(layout), rows, screen, offset or {})


def speakers_gains(layout, xml, offset=None):
    channels = Document.parse(xml.encode()).channel_formats
    return [gains.of_speaker(named(layout), it.blocks[0], it, "", offset or {}) for it in channels]


def _value(random, low, high, step):
    """Often a round one: those are where loudspeakers, ties and the ends of ranges are."""
    value = random.uniform(low, high)
    return round(round(value / step) * step if random.random() < 0.4 else value, 6)


def _place(random, in_xyz):
    if in_xyz:
        return [_value(random, -1, 1, 0.5) for _ in XYZ]
    return [_value(random, -180, 180, 15), _value(random, -90, 90, 30), 1.0]


def _locks(random, in_xyz):
    across = random.choice(["left", "right", None])
    up = random.choice(["top", "bottom", None])
    return (across, None, up) if in_xyz else (across, up, None)


def _zone(random):
    if random.random() < 0.5:
        spans = {axis: sorted(_value(random, -1, 1, 1) for _ in "ab") for axis in XYZ}
        spans[random.choice(XYZ)] = -1, 1
    else:
        spans = {"Elevation": sorted(_value(random, -90, 90, 30) for _ in "ab")}
        spans["Azimuth"] = [_value(random, -180, 180, 45) for _ in "ab"]
    limits = {f"min{axis}": low for axis, (low, _) in spans.items()}
    return element("zone", **limits, **{f"max{axis}": high for axis, (_, high) in spans.items()})


def objects_block(random, is_cartesian, features):
    in_xyz = is_cartesian != ("extent" in features and random.random() < 0.1)
    place = _place(random, in_xyz)
    parts = [element("cartesian", 1)] if is_cartesian else []
    if "gain" in features:
        parts.append(element("gain", _value(random, 0.3, 2, 0.5)))
    if "extent" in features:
        scale = random.choice([0.04, 0.3, 1, 1])
        for name in random.sample(["width", "height", "depth"], random.randint(1, 3)):
            most = 1 if is_cartesian or name == "depth" else 360
            parts.append(element(name, round(scale * _value(random, 0, most, most / 4), 6)))
        if not in_xyz and random.random() < 0.5:
            place[2] = _value(random, 0.05, 1 if is_cartesian else 1.5, 0.05)
    if "diffuse" in features:
        parts.append(element("diffuse", _value(random, 0, 1, 0.5)))
    if "divergence" in features:
        name, most = ("positionRange", 1) if is_cartesian else ("azimuthRange", 180)
        reach = {name: _value(random, 0, most, most / 4)} if random.random() < 0.8 else {}
        parts.append(element("objectDivergence", _value(random, 0, 1, 0.5), **reach))
    if "lock" in features:
        reach = random.choice([None, _value(random, 0, 1.5, 0.5)])
        parts.append(element("channelLock", 1, maxDistance=reach))
    if "zones" in features:
        zones = (_zone(random) for _ in range(random.randint(1, 3)))
        parts.append(element("zoneExclusion", "".join(zones)))
    if "screen" in features:
        parts.append(element("screenRef", 1))
    locks = _locks(random, in_xyz) if "edge" in features else (None,) * 3
    return position(XYZ if in_xyz else POLAR, place, locks) + "".join(parts)


def screen(random):
    if random.random() < 0.5:
        centre = {"X": random.uniform(-0.3, 0.3), "Y": 0.9, "Z": random.uniform(-0.3, 0.3)}
        width = {"X": random.uniform(0.3, 1.5)}
    else:
        centre = {"azimuth": random.uniform(-20, 20), "elevation": random.uniform(-15, 15)}
        centre, width = centre | {"distance": 0.9}, {"azimuth": random.uniform(20, 100)}
    inside = element("screenCentrePosition", **centre) + element("screenWidth", **width)
    return element("audioProgrammeReferenceScreen", inside, aspectRatio=random.uniform(1.3, 2.4))


def objects_document(random, count, features):
    """Polar and Cartesian blocks in turn, each with some of the features."""
    blocks = [
        objects_block(random, at % 2 == 1, [it for it in features if random.random() < 0.45])
        for at in range(count)
    ]
    return document("Objects", [(blocks, "")], screen(random))


def speaker_channel(random):
    in_xyz = random.random() < 0.5
    axes, place = XYZ if in_xyz else POLAR, _place(random, in_xyz)
    locks = _locks(random, in_xyz) if random.random() < 0.2 else (None,) * 3
    block = position(axes, place, locks)
    for axis, value, most in zip(axes, place, (1, 1, 1) if in_xyz else (180, 90, 1), strict=True):
        for bound, sign in (("min", -1), ("max", 1)) if random.random() < 0.6 else ():
            limit = value + sign * _value(random, 0, most / 2 + 0.5, most / 4)
            block += element("position", min(max(limit, -most), most), coordinate=axis, bound=bound)
    labels = ["M+030", "M-110", "U+045", "T+000", "M-SC", "LFE", "LFE2", "LFER", "Lss", "m+000"]
    for label in random.sample(labels, random.choice([0, 0, 1, 2])):
        block += element("speakerLabel", random.choice(["", "urn:itu:bs:2051:1:speaker:"]) + label)
    cuts = random.choice([{}] * 7 + [{"lowPass": 200}, {"lowPass": 201}])
    cuts = cuts | {"highPass": 20} if random.random() < 0.2 else cuts
    return [block], "".join(element("frequency", cuts[it], typeDefinition=it) for it in cuts)
