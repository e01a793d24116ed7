"""How the tests of rules run the engine.

A test with a parameter named `code` claims that it makes that rule fire: conftest.py fails it
if the rule did not, and test_registry.py fails if no test claims a rule.
"""

import pytest

import sadm


def fires(*codes):
    """Marks a test as the one that makes these rules fire. The test takes `code`."""
    return pytest.mark.parametrize("code", codes)


def findings(subject, **options):
    """The findings on XML (bytes or str), a list of frames' XML, a path or a `Source`."""
    if isinstance(subject, str):
        subject = subject.encode()
    if isinstance(subject, list):
        subject = [each.encode() if isinstance(each, str) else each for each in subject]
    return sadm.validate(subject, **options).findings


def codes(subject, **options):
    return sorted({finding.rule for finding in findings(subject, **options)})


def only(code, subject, **options):
    """Asserts that the subject gives exactly one finding, of this rule, and returns it."""
    found = findings(subject, **options)
    assert [finding.rule for finding in found] == [code], "\n".join(map(str, found))
    return found[0]


def clean(subject, **options):
    found = findings(subject, **options)
    assert not found, "\n".join(map(str, found))
