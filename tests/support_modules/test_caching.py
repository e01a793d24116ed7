import threading
from concurrent.futures import ThreadPoolExecutor

from sadm.support.caching import cached_property


def test_two_instances_make_their_values_at_once_and_keep_them():
    both = threading.Barrier(2, timeout=10)

    class Thing:
        @cached_property
        def value(self):
            return both.wait()

    things = [Thing(), Thing()]
    with ThreadPoolExecutor(2) as pool:
        values = list(pool.map(lambda thing: thing.value, things))
    assert sorted(values) == [0, 1]
    assert [thing.value for thing in things] == values
