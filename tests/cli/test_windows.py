import os

import pytest

from sadm.cli import windows


def test_wildcards_are_expanded_and_all_else_stays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("b.wav", "a.wav", "mix [v2].wav", "mix v.wav"):
        (tmp_path / name).touch()
    given = ["validate", "?.wav", "mix [v2]*", "*.mxf", "[ab].wav"]
    assert windows.expanded(given) == ["validate", "a.wav", "b.wav", "mix [v2].wav", *given[3:]]


def test_a_redirected_stream_writes_as_before(tmp_path):
    with open(tmp_path / "out", "w", encoding="ascii", errors="backslashreplace") as file:
        with windows.breakable(file) as stream:
            stream.write("é")
        file.write("!")
    assert (tmp_path / "out").read_text() == "\\xe9!"


@pytest.mark.skipif(not hasattr(os, "eventfd"), reason="needs a descriptor that gives EINVAL")
def test_the_error_that_windows_gives_for_a_closed_pipe_is_translated():
    with open(os.eventfd(0), "w") as file:
        stream = windows.breakable(file)
        with pytest.raises(BrokenPipeError):
            stream.buffer.raw.write(b"short")
