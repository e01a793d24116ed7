"""Gains against those of the EBU ADM Renderer. `pytest -s` shows the worst differences."""

from random import Random

import numpy as np
import pytest

from sadm.adm import Document, PackFormat
from sadm.renderer import gains
from sadm.renderer.layouts import LAYOUTS, named
from tests.renderer_modules import random_blocks as blocks
from tests.renderer_modules.peer_gains import ask, document

SYSTEMS = sorted({one.system for one in LAYOUTS} - {"0+1+0", "0+3+0"})  # those of BS.2051
# The peer's loudspeaker packs, but for two that it defines otherwise than BS.2094 does: its
# AP_00010010 is AP_00010006, and its AP_00010016 has M-090 and T+000 for M+090 and M-090.
PACKS = [f"AP_000100{end:02x}" for end in range(1, 0x18) if end not in (0x06, 0x10, 0x16)]
ACN = [(order, degree) for order in range(7) for degree in range(-order, order + 1)]
WITHOUT_EXTENT = [one for one in blocks.FEATURES if one != "extent"]


def _objects(layout, count, features):
    xml = blocks.objects_document(Random(f"{layout} {features}"), count, features)
    return ("objects", layout, xml), np.stack(blocks.objects_gains(layout, xml), axis=1)


def _speakers(layout, count):
    random = Random(count)
    xml = document("DirectSpeakers", [blocks.speaker_channel(random) for _ in range(count)])
    return ("speakers", layout, xml), blocks.speakers_gains(layout, xml)


def _pack(layout, id):
    channels = Document().get(id, PackFormat).all_channel_formats()
    ours = [gains.of_speaker(named(layout), it.blocks[0], it, id, {}) for it in channels]
    return ("pack", layout, id), ours


def _hoa(layout, channels, normalization):
    """As one row, since what counts is the difference in the whole sound field."""
    orders, degrees = zip(*channels, strict=True)
    ours = gains.of_hoa(named(layout), orders, degrees, normalization)
    lfe = np.array([one.lfe for one in named(layout).speakers])
    assert not ours[:, lfe].any()
    return ("hoa", layout, orders, degrees, normalization), ours[None, :, ~lfe]


def _diffuse(layout):
    xml = document("Objects", [([blocks.polar(0, 0, width=360, height=360, diffuse=1)], "")])
    ours = blocks.objects_gains(layout, xml)[1].T * gains.decorrelators(named(layout))
    return ("diffuse_impulse", layout), ours[None]


def _compare(kinds):
    """`kinds` has, by name, the most dB that a row may differ by, and questions with our gains."""
    answers = iter(ask([question for _, cases in kinds.values() for question, _ in cases]))
    for name, (limit, cases) in kinds.items():
        worst = 1e-20
        for question, ours in cases:
            ours = np.reshape(ours, (len(ours), -1))
            theirs = next(answers).reshape(ours.shape)
            size = np.maximum(np.linalg.norm(theirs, axis=1), 1e-3)
            errors = np.linalg.norm(ours - theirs, axis=1) / size
            assert errors.max() < 10 ** (limit / 20), (name, question[1], errors.argmax())
            worst = max(worst, errors.max())
        print(f"{name}: {20 * np.log10(worst):.0f} dB")


def test_a_few_of_each_kind():
    _compare(
        {
            "points": (-120, [_objects("4+7+0", 100, WITHOUT_EXTENT)]),
            "extent": (-90, [_objects("4+7+0", 60, blocks.FEATURES)]),
            "loudspeakers": (-120, [_speakers("3+7+0", 60)]),
            "packs": (-120, [_pack(layout, "AP_00010009") for layout in ("2+5+0", "3+7+0")]),
            "HOA": (-60, [_hoa("4+5+0", ACN[:16], "FuMa")]),
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize("layout", SYSTEMS)
def test_many_of_each_kind(layout):
    flat = [(order, degree) for order, degree in ACN[:9] if abs(degree) == order]
    scenes = [(ACN[:4], "SN3D"), (ACN, "SN3D"), (ACN[:16], "N3D"), (flat, "N3D")]
    _compare(
        {
            "points": (-120, [_objects(layout, 500, WITHOUT_EXTENT)]),
            "extent": (-90, [_objects(layout, 500, blocks.FEATURES)]),
            "loudspeakers": (-120, [_speakers(layout, 500)]),
            "packs": (-120, [_pack(layout, id) for id in PACKS]),
            "HOA": (-60, [_hoa(layout, *it) for it in [*scenes, (ACN[15::-1], "FuMa")]]),
            "diffuse": (-90, [_diffuse(layout)]),
        }
    )
