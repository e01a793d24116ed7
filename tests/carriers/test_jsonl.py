import json

import pytest

import sadm
from tests import samples


@pytest.mark.parametrize("key", ["sample", "channel"])
@pytest.mark.parametrize("number", [2**63, -(10**400)], ids=["large", "past-floats"])
def test_a_number_that_no_recording_has_is_refused(key, number, tmp_path):
    xml = next(sadm.segment(samples.document())).to_bytes().decode()
    rows = [{"xml": xml, key: 1}, {"xml": xml, key: number}]
    (tmp_path / "frames.jsonl").write_text("\n".join(map(json.dumps, rows)))
    with pytest.raises(sadm.FormatError, match=f'"{key}" of line 2 is too large'):
        sadm.convert(tmp_path / "frames.jsonl", tmp_path / "out.xml")
