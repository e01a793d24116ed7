"""`AP_00010010` means what its tracks show."""

import pytest

from sadm import adm
from sadm.adm import common
from sadm.tracks import Track


def bed(layout):
    channels = common.get(layout).all_channel_formats()
    return adm.document_from_tracks(
        Track(at, f"ATU_{at + 1:08x}", one.id, "AP_00010010") for at, one in enumerate(channels)
    )


@pytest.mark.parametrize(("layout", "count"), [("AP_00010006", 11), ("AP_00010010", 22)])
def test_the_tracks_decide(layout, count):
    document = bed(layout)
    (one,) = document.objects
    assert one.pack_formats.ids == ["AP_00010010"]
    assert len(one.pack_formats[0].channel_formats) == count
    assert {uid.pack_format.id for uid in document.track_uids} == {layout}


def test_a_documents_own_definition_stands():
    document = bed("AP_00010006")
    document.add(adm.PackFormat(id="AP_00010010", name="Own", type="DirectSpeakers"))
    assert document.objects[0].pack_formats[0].name == "Own"
