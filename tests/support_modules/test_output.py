import os

import pytest

import sadm
from sadm.support import output


def test_a_file_appears_only_when_it_is_whole(tmp_path):
    with output.new_file(tmp_path / "out") as file:
        file.write(b"whole")
        assert not (tmp_path / "out").exists()
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out", b"whole")]


@pytest.mark.parametrize("make", [output.new_file, output.new_folder])
def test_an_interruption_leaves_nothing(tmp_path, make):
    with pytest.raises(KeyboardInterrupt), make(tmp_path / "out"):
        raise KeyboardInterrupt
    assert list(tmp_path.iterdir()) == []


def test_an_existing_file_needs_force(tmp_path):
    (tmp_path / "out").write_bytes(b"old")
    with pytest.raises(sadm.OutputError, match="--force"), output.new_file(tmp_path / "out"):
        pass
    with output.new_file(tmp_path / "out", force=True) as file:
        file.write(b"new")
    assert (tmp_path / "out").read_bytes() == b"new"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_never_replaced_even_through_a_link(tmp_path, link):
    (tmp_path / "in").write_bytes(b"master")
    link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(sadm.OutputError, match="is an input"):
        output.check(tmp_path / "out", force=True, inputs=[tmp_path / "in"])


def test_files_are_told_apart_on_a_drive_that_numbers_none(tmp_path, monkeypatch):
    def stat(*arguments, real=os.stat, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    (tmp_path / "in").write_bytes(b"master")
    (tmp_path / "out").write_bytes(b"old")
    monkeypatch.setattr(os, "stat", stat)
    with open(tmp_path / "in", "rb") as file:
        for input in (tmp_path / "in", file):
            output.check(tmp_path / "out", force=True, inputs=[input])
            with pytest.raises(sadm.OutputError, match="is an input"):
                output.check(tmp_path / "in", force=True, inputs=[input])


def test_a_forced_folder_keeps_other_files(tmp_path):
    (tmp_path / "mine").write_bytes(b"kept")
    with pytest.raises(sadm.OutputError, match="--force"), output.new_folder(tmp_path):
        pass
    with output.new_folder(tmp_path, force=True) as folder, open(f"{folder}/new", "wb"):
        pass
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine", "new"]


def test_a_missing_folder_is_named(tmp_path):
    with (
        pytest.raises(sadm.OutputError, match="cannot write"),
        output.new_file(tmp_path / "a" / "b"),
    ):
        pass
