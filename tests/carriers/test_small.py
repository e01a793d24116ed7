from sadm.carriers.files import folder
from sadm.carriers.files._small import read_small
from tests.burst.frames import frame


def test_only_whole_small_files_are_given(tmp_path):
    held = {"empty": b"", "most": b"\r\n\x1a" * 21845, "more": bytes(1 << 16), "last": b"z"}
    for name, data in held.items():
        (tmp_path / name).write_bytes(data)
    paths = [str(tmp_path / name) for name in ("absent", "", "last\0", *held)]
    assert read_small(paths) == [None, None, None, b"", held["most"], None, b"z"]
    assert read_small([]) == []


def test_a_large_folder_comes_in_order_whatever_its_sizes_and_names(tmp_path):
    texts = [frame(index, 70_000 if index % 59 == 0 else 1000) for index in range(700)]
    for index, xml in enumerate(texts):
        (tmp_path / f"{index}{'é' * (index % 2)}.xml").write_bytes(xml)
    assert [found.xml for found in folder.read_frames(str(tmp_path), [])] == texts
