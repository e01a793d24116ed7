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


@pytest.mark.parametrize("job", ["convert", "embed"])
@pytest.mark.parametrize("in_folder", [False, True])
def test_keys_that_are_not_read_are_named(job, in_folder, tmp_path, cli):
    xml = next(sadm.segment(samples.document())).to_bytes().decode()
    path = tmp_path / "frames" / "a.jsonl"
    path.parent.mkdir()
    output = ["--to", "st2116"] if job == "convert" else ["-o"]

    def said(**more):
        path.write_text(json.dumps({"xml": xml, "stream": 0, "channel": 1, "sample": 0, **more}))
        given = path.parent if in_folder else path
        status, _, err = cli(job, given, *output, tmp_path / f"{len(more)}.wav")
        assert status == 0
        return err

    assert "left out" not in said()
    assert "the JSON key 'take', the JSON key 'note'" in said(take=2, note="late")
