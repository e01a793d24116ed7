import pytest

from sadm.rules.engine.tally import Tally


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    """A test with a `code` parameter must make the engine report that rule."""
    code = getattr(item, "callspec", None) and item.callspec.params.get("code")
    reported, findings = set(), Tally.findings

    def recording(tally):
        found = findings(tally)
        reported.update(finding.rule for finding in found)
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Tally, "findings", recording)
        result = yield
    assert not code or code in reported, f"{code} did not fire"
    return result
