"""The fuzz targets still run, with no fuzzer: on their seeds, and on a few changes of them."""

import importlib
import random

import pytest

from fuzz import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_seeds_and_mutations(name):
    target, chance = importlib.import_module(f"fuzz.targets.{name}"), random.Random(name)
    seeds = target.seeds()
    originals = chance.choices(seeds, k=20)
    changed = [target.mutate(seed, chance, lambda data: data[1:]) for seed in originals]
    assert sum(map(bytes.__ne__, originals, changed)) > 10
    for data in [b"", *seeds, *changed]:
        target.run(data)
