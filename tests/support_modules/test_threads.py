import itertools
import threading

import pytest

from sadm import notices
from sadm.support import threads


def test_items_notices_and_an_error_come_in_order():
    def items():
        yield from (0, None, threading.current_thread() is threading.main_thread())
        notices.warn("nearly done")
        raise ValueError("the end")

    got = []
    with notices.collect() as said, pytest.raises(ValueError, match="the end"):
        got.extend(threads.ahead(items(), 2))
    assert (got, said) == ([0, None, False], [("warning", "nearly done")])


def test_the_thread_stays_a_little_ahead_and_ends_with_its_reader():
    before, numbers = threading.active_count(), itertools.count()
    made = threads.ahead(numbers, 3)
    assert next(made) == 0
    made.close()
    assert threading.active_count() <= before and next(numbers) <= 6


def test_the_items_come_where_no_thread_can_be_started(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(threads.ahead(range(5), 2)) == [0, 1, 2, 3, 4]


def test_prepared_items_keep_their_order_and_outlast_work_that_fails():
    done = {}

    def work(number):
        def job():
            done[number] = threading.current_thread() is threading.main_thread()
            return 1 / number

        return job if number % 3 != 2 else None

    found = [(number, done.get(number)) for number in threads.prepared(range(20), work)]
    assert found == [(number, None if number % 3 == 2 else False) for number in range(20)]
