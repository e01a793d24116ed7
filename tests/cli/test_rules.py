import json

from sadm.rules.engine.registry import UNCHECKED, all_rules


def test_every_rule_and_every_unchecked_requirement_is_listed(cli):
    status, out, _ = cli("rules")
    words = " ".join(out.split())
    assert status == 0
    assert all(f"{rule.code} {rule.severity}" in words for rule in all_rules())
    assert words.count("not checked ") >= len(UNCHECKED) > 0


def test_one_rule(cli):
    assert cli("rules", "bs2168.block-gain").out == (
        "bs2168.block-gain  error  ITU-R BS.2168-0 Table 24\n    A block's gain is at most 10 dB.\n"
    )


def test_one_standard_as_json(cli):
    listed = json.loads(cli("rules", "bs2168", "--json").out)
    assert {rule["code"].partition(".")[0] for rule in listed["rules"]} == {"bs2168"}
    assert {entry["standard"] for entry in listed["unchecked"]} == {"bs2168"}


def test_an_unknown_code(cli):
    status, out, err = cli("rules", "bs9")
    assert (status, out) == (2, "") and "'bs9'" in err
