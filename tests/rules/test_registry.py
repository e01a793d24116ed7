import importlib
import re
from pathlib import Path

from sadm.rules import manual
from sadm.rules.engine.registry import RULES, all_rules
from tests.support import ROOT


def claimed():
    """The values of every `code` parameter. conftest.py holds each such test to its claim."""
    for path in Path(__file__).parent.glob("test_*.py"):
        for test in vars(importlib.import_module(f"tests.rules.{path.stem}")).values():
            for mark in getattr(test, "pytestmark", ()) if callable(test) else ():
                names, rows = mark.args[:2] if mark.name == "parametrize" else ((), ())
                names = names.replace(" ", "").split(",") if isinstance(names, str) else list(names)
                for row in rows if "code" in names else ():
                    row = getattr(row, "values", row)
                    yield row if isinstance(row, str) else row[names.index("code")]


def test_every_rule_has_a_test_that_makes_it_fire():
    assert sorted({rule.code for rule in all_rules()} - set(claimed())) == []


def test_every_rule_has_a_clause_and_one_sentence():
    for rule in all_rules():
        assert rule.clause or rule.standard == "file", rule.code
        assert rule.summary.endswith(".") and len(rule.summary) < 200, rule.code


def test_the_codes_that_rules_explain_exist():
    all_rules()
    for path in (ROOT / "src/sadm/rules").glob("*.py"):
        named = re.findall(r'"((?:bs|st)\d{4}\.[a-z0-9-]*[a-z0-9])"', path.read_text("utf-8"))
        assert set(named) <= set(RULES), path.name


def test_the_page_of_rules_is_current():
    page = (ROOT / "docs/rules.md").read_text("utf-8")
    assert page == manual.markdown(all_rules()) + "\n", "run: sadm rules --markdown > docs/rules.md"
