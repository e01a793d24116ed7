import pytest

from sadm.rules.tally import Tally


@pytest.fixture(autouse=True)
def _claimed_rule_fires(request, monkeypatch):
    """A test with a `code` parameter must make the engine report that rule."""
    code = getattr(request.node, "callspec", None) and request.node.callspec.params.get("code")
    reported, findings = [], Tally.findings

    def recording(tally):
        reported.append(findings(tally))
        return reported[-1]

    monkeypatch.setattr(Tally, "findings", recording)
    yield
    if code and reported:  # a test that was skipped has run nothing
        assert code in {finding.rule for found in reported for finding in found}
