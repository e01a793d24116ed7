import json

import pytest

import sadm
from tests.carriers.test_timecodes import starting, with_picture


@pytest.fixture(autouse=True)
def _here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_info(cli):
    assert (
        "Timecode:     01:11:00;02, 29.97 frames a second"
        in cli("info", with_picture("01:11:00;02", "30000/1001")).out
    )
    found = json.loads(cli("info", "--json", "picture.mxf").out)
    assert (found["timecode"], found["timecode_rate"]) == ("01:11:00;02", "30000/1001")
    assert sadm.info("m.wav")["timecode"] is None
    assert "10:00:00.50000, no frame rate" in cli("info", starting("10:00:00.50000")).out
