import os

import sadm
from sadm.tools.validate.archive import find_inputs
from sadm.tools.validate.many import validate_many
from tests.rules.emission_examples import document


class Fatal(str):
    """A path that ends the process that receives it, as a lack of memory would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_process_that_dies_costs_only_its_file(tmp_path):
    (tmp_path / "good.xml").write_text(document())
    good = str(tmp_path / "good.xml")
    verdicts = list(validate_many([Fatal("fatal"), good, good], jobs=2))
    assert [[finding.rule for finding in each.findings] for each in verdicts] == [
        ["file.check-failed"], [], []
    ]  # fmt: skip


def test_progress_counts_the_files():
    told = []
    with sadm.notices.listen(print, lambda *progress: told.append(progress[1:])):
        list(validate_many(["a", "b", "c"]))
    assert told == [(1, 3), (2, 3), (3, 3)]


def test_links_lead_no_search_in_a_circle_and_broken_ones_are_reported(tmp_path):
    (tmp_path / "again").symlink_to(tmp_path, target_is_directory=True)
    (tmp_path / "lost.wav").symlink_to(tmp_path / "nowhere")
    assert find_inputs([str(tmp_path)]).paths == [str(tmp_path / "lost.wav")]
