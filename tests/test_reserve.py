import io

from sadm._reserve import reserve


def test_reserving_changes_neither_the_size_nor_the_position(tmp_path):
    with open(tmp_path / "a", "w+b") as real:
        for file in (real, io.BytesIO()):
            file.write(b"head")
            for size in (0, 1 << 20, 1 << 70):
                reserve(file, size)
            assert (file.tell(), file.seek(0, 2)) == (4, 4)
