import random

import pytest

from sadm.support._search import find


@pytest.mark.parametrize("word", [b"", b"<", b"</", b"</f", b"</frame>", b"</" + b"f" * 70 + b">"])
def test_a_word_is_found_at_every_place_and_never_past_the_end(word):
    for before in range(200):
        for after in (0, 1, 70):
            text = b"." * before + word + b"." * after
            assert find(text, word) == text.find(word)
        assert find(text := b"." * before + word[:-1], word) == text.find(word)


def test_near_misses_are_passed_over():
    chance = random.Random(0)
    for _ in range(500):
        text = bytes(chance.choices(b"</a>", k=chance.randrange(600)))
        assert find(text, b"</a>") == text.find(b"</a>")
