"""The table of layouts, against BS.2094, BS.2168 and BS.2388."""

import re

import pytest

import sadm
from sadm.adm import Document, PackFormat
from sadm.renderer.layouts import LAYOUTS, named, of_pack
from sadm.tools.author import layouts, speakers
from tests.support import shared


@pytest.mark.parametrize("layout", LAYOUTS, ids=lambda layout: layout.name)
def test_a_layout_is_its_common_pack(layout):
    channels = Document().get(layout.pack, PackFormat).all_channel_formats()
    assert [one.channel for one in layout.speakers] == [one.id for one in channels]
    for speaker, channel in zip(layout.speakers, channels, strict=True):
        assert speaker.lfe == bool(channel.frequencies)
        if not speaker.lfe and "SC" not in speaker.label:
            assert (speaker.azimuth, speaker.elevation) == channel.blocks[0].position[:2]
    assert named(layout.name) is of_pack(layout.pack.upper()) is layout


@pytest.mark.parametrize(
    "layout", [one for one in LAYOUTS if one.channel_mask], ids=lambda one: one.name
)
def test_a_mask_names_the_loudspeakers_in_their_order(layout):
    names = [name for bit, name in enumerate(speakers.MASK) if layout.channel_mask >> bit & 1]
    found, places = layouts.of_speakers(names)
    assert (found.pack, places) == (layout.pack, list(range(len(names))))


def test_every_bed_of_the_emission_profile_is_a_layout():
    text = shared("specs/bs2168-emission-profile.txt").read_text(encoding="utf-8")
    table = text.partition("#### TABLE 16")[2].partition("####")[0]
    rows = re.findall(r"AP.(\w{8})[ *]*, AP.(\w{8}).*\t(\S+)( \(w/o LFE\))?\n", table)
    assert len(rows) == 15
    for polar, cartesian, system, without_lfe in rows:
        layout = of_pack(f"AP_{polar}")
        assert layout is of_pack(f"AP_{cartesian}")
        assert layout.system == system
        assert (layout.name != system) == bool(without_lfe)


def test_names():
    assert named(" 5.1.4") is named("4+5+0")
    assert named("Stereo").pack == "AP_00010002"
    assert of_pack("AP_00031001") is None
    with pytest.raises(sadm.UsageError, match=r"'5\.2' is not a layout.* 4\+7\+0 \(7\.1\.4\)"):
        named("5.2")
