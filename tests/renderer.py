"""The EBU ADM Renderer as an outside judge of whole files.

All but `render` works inside the renderer's own environment. Release 2.1.0 reads only BS.2076-1,
so it is shown each file in those terms: see `_as_first_edition`.
A later renderer is given the file as it is, but for the version and newer common definitions.
Neither part uses the product.
"""

import copy
import functools
import os
import pickle
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests import ear_process

_EMPTY = b"<a><coreMetadata><format><audioFormatExtended/></format></coreMetadata></a>"


class Job(NamedTuple):
    path: object
    layout: str = "4+5+0"
    #: The ID of a programme, and those of complementary objects.
    programme: "str | None" = None
    choose: tuple = ()


def render(jobs):
    """For each path or `Job`, an array of (samples, loudspeakers)."""
    from tests.support import shared

    definitions, sounds = str(shared("specs/bs2094-common-definitions.xml")), []
    for job in jobs:
        path, *choices = job if isinstance(job, Job) else Job(job)
        data, shape = ear_process.call(_render, definitions, os.path.abspath(path), *choices)
        sounds.append(np.frombuffer(data).reshape(shape))
    return sounds


def _seconds(text):
    clock, _, rate = text.partition("S")
    hours, minutes, seconds = clock.split(":")
    whole, _, part = seconds.partition(".")
    fraction = Fraction(int(part), int(rate)) if rate else Fraction(f"0.{part}")
    return int(hours) * 3600 + int(minutes) * 60 + int(whole) + fraction


def _decimal(seconds):
    whole, part = divmod(int(seconds * 10**9), 10**9)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}.{part:09}"


def _linear(node, text):
    return 10 ** (float(text) / 20) if node.get("gainUnit") == "dB" else float(text)


def _add_definitions(adm, definitions):
    """Those of BS.2094 that are newer than the renderer."""
    for tag in ("audioPackFormatIDRef", "audioChannelFormatIDRef"):
        for id in {(ref.text or "").upper() for ref in adm.iter(tag)} & definitions.keys():
            adm.append(copy.deepcopy(definitions[id]))


def _as_first_edition(adm, chna):
    """Edit the tree and `chna`: times in decimals, linear gains, and track and stream formats."""
    from lxml.etree import SubElement

    for block in adm.iter("audioBlockFormat"):
        if "S" in block.get("rtime", "") + block.get("duration", ""):
            start, length = _seconds(block.get("rtime")), _seconds(block.get("duration"))
            start, end = round(start, 9), round(start + length, 9)
            block.attrib.update({"rtime": _decimal(start), "duration": _decimal(end - start)})
        for gain in block.iter("gain"):
            gain.text = str(_linear(gain, gain.text))
    for number, entry in enumerate(chna.audioIDs if chna else (), 0x8001):
        uid = adm.find(f"audioTrackUID[@UID='{entry.audioTrackUID}']")
        if entry.audioTrackFormatIDRef.startswith("AC"):
            pcm, stem = {"formatDefinition": "PCM"}, f"0001{number:04x}"
            stream = SubElement(adm, "audioStreamFormat", pcm, audioStreamFormatID=f"AS_{stem}")
            stream.set("audioStreamFormatName", stem)
            SubElement(stream, "audioChannelFormatIDRef").text = entry.audioTrackFormatIDRef[:11]
            track = SubElement(adm, "audioTrackFormat", pcm, audioTrackFormatID=f"AT_{stem}_01")
            track.set("audioTrackFormatName", stem)
            SubElement(track, "audioStreamFormatIDRef").text = f"AS_{stem}"
            entry.audioTrackFormatIDRef = f"AT_{stem}_01"
            for ref in uid.findall("audioChannelFormatIDRef") if uid is not None else ():
                uid.remove(ref)


def _without_atmos_habits(adm):
    """It refuses a stream that names a pack too, blocks that overlap through rounding, and moves
    that outlast their blocks. And it pans `RC_LFE` as any other loudspeaker.
    """
    refs = adm.xpath("audioStreamFormat[audioChannelFormatIDRef]/audioPackFormatIDRef")
    for ref in refs:
        ref.getparent().remove(ref)
    for block in adm.xpath("*/audioBlockFormat[@rtime]") if refs else ():
        if (following := block.getnext()) is not None:
            length = _seconds(following.get("rtime")) - _seconds(block.get("rtime"))
            if abs(length - _seconds(block.get("duration"))) <= Fraction(1, 10**5):
                block.set("duration", _decimal(length))
        for jump in block.xpath("jumpPosition[@interpolationLength]"):
            glide = min(Fraction(jump.get("interpolationLength")), _seconds(block.get("duration")))
            jump.set("interpolationLength", f"{float(glide):.9f}")
    for label in adm.xpath(".//speakerLabel[. = 'RC_LFE']"):
        label.text = "LFE"


def _apply_controls(item, adm):
    """What BS.2076-2 gave objects: gain, mute, positionOffset, and value sets to replace them."""
    from ear.core.metadata_input import MatrixCoefficientTrackSpec, MetadataSourceIter
    from ear.fileio.adm.elements import MatrixCoefficient

    if not hasattr(item, "adm_path"):
        return
    path, gain, offsets = item.adm_path, 1.0, []
    programme = path.audioProgramme.id if path.audioProgramme else ""
    picked = adm.xpath(f"*[@audioProgrammeID='{programme}']/alternativeValueSetIDRef/text()")
    for one in path.audioObjects or ():
        own = adm.find(f"audioObject[@audioObjectID='{one.id}']")
        sets = [s for s in own.findall("alternativeValueSet") if s.get(s.tag + "ID") in picked]
        said = {child.tag: holder.findall(child.tag) for holder in [own, *sets] for child in holder}
        for node in said.get("gain", ()):
            gain *= _linear(node, node.text)
        gain *= not any(node.text == "1" for node in said.get("mute", ()))
        offsets += said.get("positionOffset", ())
    channel = adm.find(f"*[@audioChannelFormatID='{path.audioChannelFormat.id}']")
    if channel is not None and path.audioChannelFormat.type.name == "DirectSpeakers":
        gains = {node.text for node in channel.iter("gain")}  # its blocks had none before -2
        gain *= float(gains.pop()) if len(gains) == 1 else 1
    item.track_spec = MatrixCoefficientTrackSpec(item.track_spec, MatrixCoefficient(gain=gain))
    blocks = list(iter(item.metadata_source.get_next_block, None))
    for block in blocks if offsets else ():
        block.block_format = copy.deepcopy(block.block_format)
        for node in offsets:
            position, axis = block.block_format.position, node.get("coordinate")
            setattr(position, axis, getattr(position, axis) + float(node.text))
    item.metadata_source = MetadataSourceIter(blocks)


def _plain_tree(xml):
    from lxml import etree

    root = etree.fromstring(xml)
    for node in root.iter("{*}*"):
        node.tag = etree.QName(node).localname
    return root


@functools.cache
def _common(definitions_path, with_hoa):
    """The renderer's own common definitions, pickled, and the elements of those that it lacks.

    It validates all of them for each file, and most are HOA.
    """
    from ear.fileio.adm.adm import ADM
    from ear.fileio.adm.common_definitions import load_common_definitions

    common = ADM()
    load_common_definitions(common)
    known = {element.id.upper() for element in common.elements}
    root = _plain_tree(Path(definitions_path).read_bytes())
    nodes = root.iter("audioPackFormat", "audioChannelFormat")
    by_id = {node.get(node.tag + "ID").upper(): node for node in nodes}
    kept = ADM()
    for element in common.elements:
        if with_hoa or "_0004" not in element.id:
            getattr(kept, f"add{type(element).__name__}")(element)
    return pickle.dumps(kept), {id: node for id, node in by_id.items() if id not in known}


def _render(definitions_path, path, layout, programme, choose):
    from ear.core.select_items import select_rendering_items
    from ear.fileio import openBw64
    from ear.fileio.adm import elements
    from ear.fileio.adm.chna import load_chna_chunk
    from ear.fileio.adm.xml import load_axml_string
    from lxml import etree

    is_old = not hasattr(elements, "AlternativeValueSet")
    with openBw64(path) as file:
        xml, chna, rate, samples = file.axml, file.chna, file.sampleRate, file.read(len(file))
    blank, definitions = _common(definitions_path, "_0004" in f"{xml}{chna and chna.audioIDs}")
    root = _plain_tree(xml or _EMPTY)
    tree = next(root.iter("audioFormatExtended"))
    if tree.get("version") == "ITU-R_BS.2076-3":
        tree.set("version", "ITU-R_BS.2076-2")
    _add_definitions(tree, definitions)
    _without_atmos_habits(tree)
    if is_old:
        _as_first_edition(tree, chna)
    adm = pickle.loads(blank)
    load_axml_string(adm, etree.tostring(root))
    load_chna_chunk(adm, chna)
    adm.validate()
    items = select_rendering_items(adm, programme and adm[programme], [adm[id] for id in choose])
    for item in items if is_old else ():
        _apply_controls(item, tree)
    renderer = ear_process.new_renderer(layout)
    renderer.set_rendering_items(items)
    result = np.vstack([renderer.render(rate, samples), renderer.get_tail(rate, samples.shape[1])])
    return result.tobytes(), result.shape
