"""Documents for the tests of flows, and a reader of blocks that shares nothing with the product."""

import re
from fractions import Fraction
from typing import NamedTuple
from xml.etree import ElementTree

from sadm.adm import Document
from tests.support import shared

FLOWS = ("full", "intermediate", "mixed", "divided")
SHAPES = [(flow, time) for flow in FLOWS for time in ("total", "local")]
CHANNEL = "AC_00031001"
MS = Fraction(1, 1000)
CLAIM = (
    '<profileList><profile profileName="Advanced sound system: ADM and S-ADM profile for emission"'
    ' profileVersion="1" profileLevel="1">ITU-R BS.2168</profile></profileList>'
)


def clock(time):
    whole, part = divmod(round(Fraction(str(time)) * 10**9), 10**9)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{part:09}"


def block(rtime, duration, azimuth, more="", *, jump=None):
    """`jump` is an interpolationLength, or True for none."""
    if jump is not None:
        length = "" if jump is True else f' interpolationLength="{float(jump):.6f}"'
        more += f"<jumpPosition{length}>1</jumpPosition>"
    times = "" if rtime is None else f' rtime="{clock(rtime)}" duration="{clock(duration)}"'
    return (
        f'<audioBlockFormat audioBlockFormatID="AB_00031001_%08x"{times}>'
        f'<position coordinate="azimuth">{azimuth}</position>'
        f'<position coordinate="elevation">0</position>{more}</audioBlockFormat>'
    )


def adm_text(*blocks, programme="", object="", more=""):
    """One object with these blocks. `programme` and `object` are attributes."""
    return f"""<audioFormatExtended version="ITU-R_BS.2076-3">
  <audioProgramme audioProgrammeID="APR_1001" audioProgrammeName="Main" {programme}>
    <audioContentIDRef>ACO_1001</audioContentIDRef>
  </audioProgramme>
  <audioContent audioContentID="ACO_1001" audioContentName="Bird">
    <audioObjectIDRef>AO_1001</audioObjectIDRef>
  </audioContent>
  <audioObject audioObjectID="AO_1001" audioObjectName="Bird" {object}>
    <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
    <audioTrackUIDRef>ATU_00000001</audioTrackUIDRef>
  </audioObject>
  <audioPackFormat audioPackFormatID="AP_00031001" audioPackFormatName="Bird"
      typeLabel="0003" typeDefinition="Objects">
    <audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef>
  </audioPackFormat>
  <audioChannelFormat audioChannelFormatID="AC_00031001" audioChannelFormatName="Bird"
      typeLabel="0003" typeDefinition="Objects">
    {"".join(text % number for number, text in enumerate(blocks, 1))}
  </audioChannelFormat>
  <audioTrackUID UID="ATU_00000001">
    <audioChannelFormatIDRef>AC_00031001</audioChannelFormatIDRef>
    <audioPackFormatIDRef>AP_00031001</audioPackFormatIDRef>
  </audioTrackUID>{more}
</audioFormatExtended>"""


def document(*blocks, **options):
    return Document.parse(adm_text(*blocks, **options))


def moving(**options):
    """0.4 s: a hold, a move, a jump, a quick move within a block, and a last move."""
    return document(
        block(0, 0.05, 10),
        block(0.05, 0.13, 75),
        block(0.18, 0.03, -20, jump=True),
        block(0.21, 0.1, 40, jump=0.05),
        block(0.31, 0.09, -50),
        **options,
    )


def texts(frames):
    return [frame.to_bytes() for frame in frames]


def tree(xml):
    root = ElementTree.fromstring(xml if isinstance(xml, bytes | str) else xml.to_bytes())
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    return root


def content(node):
    """An element as a value that neither layout nor the order of attributes changes."""
    return node.tag, node.attrib, (node.text or "").strip(), [content(child) for child in node]


def seconds(text):
    sign, hours, minutes, whole, part, rate = re.fullmatch(
        r"(-?)(\d\d):(\d\d):(\d\d)\.(\d{5,9})(?:S(\d+))?", text
    ).groups()
    time = int(hours) * 3600 + int(minutes) * 60 + int(whole)
    return (time + Fraction(int(part), int(rate or 10 ** len(part)))) * (-1 if sign else 1)


class Piece(NamedTuple):
    start: Fraction
    end: Fraction
    #: When the values are reached.
    arrives: Fraction
    values: dict


def pieces(xml, channel=CHANNEL):
    """A channel's blocks in seconds of the programme, from a document or a full frame."""
    root = tree(xml)
    programme, object = root.find(".//audioProgramme"), root.find(".//audioObject")
    zero, frame_start = Fraction(0), None
    if object is not None and channel == CHANNEL:
        zero = seconds(object.get("start", clock(0)))
    if (header := root.find(".//frameFormat")) is not None:
        frame_start = seconds(header.get("start")) - seconds(programme.get("start", clock(0)))
    found, initial = [], None
    for node in root.iterfind(f".//*[@audioChannelFormatID='{channel}']/audioBlockFormat"):
        values = {"gain": 1.0, "width": 0.0}
        for child in node:
            value = float(child.text)
            value = 10 ** (value / 20) if child.get("gainUnit") == "dB" else value
            values[child.get("coordinate", child.tag)] = value
        if node.get("initializeBlock") == "1":
            initial = values
            continue
        if "lstart" in node.attrib:
            start, length = frame_start + seconds(node.get("lstart")), node.get("lduration")
        else:
            start, length = zero + seconds(node.get("rtime")), node.get("duration")
        arrives = end = start + seconds(length)
        if values.pop("jumpPosition", 0):
            arrives = start + Fraction(node.find("jumpPosition").get("interpolationLength", "0"))
        if initial and not found:
            found.append(Piece(start, start, start, initial))
        found.append(Piece(start, end, arrives, values))
    return found


def value_at(blocks, time, name="azimuth"):
    """By BS.2076: a block moves from the one before, if they touch. None where there is none."""
    for before, piece in zip([None, *blocks], blocks, strict=False):
        if piece.start <= time < piece.end:
            if before is None or time >= piece.arrives or piece.start - before.end > MS / 100:
                return piece.values[name]
            part = float((time - piece.start) / (piece.arrives - piece.start))
            return before.values[name] + part * (piece.values[name] - before.values[name])
    return None


def example(first, last):
    """The XML between two phrases of BS.2125, less the marks of its pages."""
    text = shared("specs/bs2125-serial-adm.txt").read_text(encoding="utf-8")
    start = text.rindex(first)
    text = text[start : text.index(last, start)]
    return text[text.index("<") : text.rindex(">") + 1].replace("```", "").replace("...", "")
