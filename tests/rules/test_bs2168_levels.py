"""The figures here are copied from Tables 35 to 38, not from the product's tables."""

import pytest

import sadm
from sadm.adm import common
from sadm.rules.bs2168 import emission
from tests.rules.emission_examples import (
    BEDS,
    CLAIM,
    Maker,
    document,
    edit,
    programme,
    refs,
    value_set,
)
from tests.rules.support import clean, findings, fires, only

LANGUAGES = ["eng", "fra", "deu", "spa", "ita", "jpn", "kor", "zho", "por"]


def programmes(make, count):
    make.top(make.mono())
    make.programmes = [programme(0x1001 + index, make.tops) for index in range(count)]


def lone_objects(make, count):
    for _ in range(count):
        make.top(make.mono())


def nested(make, count):
    make.top(refs("audioObjectIDRef", *(make.inner(make.mono()) for _ in range(count))))


def objects(make, count):
    nested(make, count - 1)


def group(make, count):
    make.group(count + 1)


def groups(make, count):
    for _ in range(count):
        make.group(2)


def tracks_at_once(make, count):
    """A group counts as its largest member: here 6 of its 8 tracks."""
    packs = iter(["AP_00010002", "AP_00010003"])
    make.group(2, lambda: make.bed(next(packs)))
    nested(make, count - 6)


def independent(make, count):
    make.group(2)
    lone_objects(make, count - 1)


def value_sets(make, count):
    make.top(make.mono() + "".join(value_set(n + 1, "<gain>1</gain>") for n in range(count)))


def set_references(make, count):
    for _ in range(count):
        value_sets(make, 1)
    sets = refs("alternativeValueSetIDRef", *(f"AVS_{top:04x}_0001" for top in make.tops))
    make.programmes = [programme(0x1001, make.tops[:1], sets)]


def labelled(make, count):
    make.languages = LANGUAGES[:count]
    make.group(2)


def layout(make, count):
    pack = "AP_00010017" if count < 24 else "AP_00010009"
    extra = [make.uid(pack, "AC_00010001") for _ in range(count - len(BEDS[pack].split()))]
    make.top(make.bed(pack) + "".join(extra))


def made(build, count, level):
    make = Maker()
    build(make, count)
    return make.adm(level)


CASES = [
    ("elements", "MAX_PROGRAMME", programmes, 8, 16),
    ("elements", "MAX_CONTENT", lone_objects, 16, 28),
    ("elements", "MAX_OBJECT", objects, 48, 84),
    ("elements", "MAX_PACK_FORMAT", nested, 32, 56),
    ("elements", "MAX_CHANNEL_FORMAT", nested, 32, 56),
    ("elements", "MAX_TRACK_UID", nested, 32, 56),
    ("tracks", "MAX_TRACK_NON_COMP", tracks_at_once, 16, 28),
    ("complementary-groups", "MAX_GROUP_COMP", groups, 8, 14),
    ("independent-groups", "MAX_GROUP_INDEP", independent, 16, 16),
    ("sub-elements", "MAX_CHANNELS_LAYOUT", layout, 12, 24),
    ("sub-elements", "MAX_APR_ACO", lone_objects, 16, 28),
    ("sub-elements", "MAX_APR_ACO", set_references, 16, 28),
    ("sub-elements", "MAX_APR_PL", labelled, 4, 8),
    ("sub-elements", "MAX_ACO_CL", labelled, 4, 8),
    ("sub-elements", "MAX_AO_CL", labelled, 4, 8),
    ("sub-elements", "MAX_AO_AO", nested, 16, 28),
    ("sub-elements", "MAX_AO_CO", group, 15, 27),
    ("sub-elements", "MAX_AO_AVS", value_sets, 8, 16),
]


@pytest.mark.parametrize(
    ("code", "parameter", "build", "level", "limit"),
    [
        (f"bs2168.limit-{name}", parameter, build, level, limit)
        for name, parameter, build, *limits in CASES
        for level, limit in enumerate(limits, 1)
    ],
)
def test_a_count_passes_at_its_limit_and_fails_past_it(code, parameter, build, level, limit):
    # The limits interlock, so that some cannot be reached without passing another.
    def rules(count, level):
        found = findings(made(build, count, level))
        return {finding.rule for finding in found if f"({parameter})" in finding.message}

    assert rules(limit, level) == set()
    assert rules(limit + 1, level) == {code}
    assert rules(limit + 1, 0) == set()


def test_matrices_are_not_counted():
    make = Maker()
    make.group(2, lambda: refs("audioObjectIDRef", "AO_1001"))
    for number in range(33):
        make.format(f"0002{0x1001 + number:04x}", "Matrix", {f"0002{0x1001 + number:04x}": ""})
    clean(make.adm(), select="bs2168.limit")


@pytest.mark.parametrize(("count", "meets"), [(8, 1), (9, 2), (16, 2), (17, 0)])
def test_the_most_restrictive_level_met_is_told_whichever_is_checked(count, meets):
    for asked in (None, "emission-0", "emission-1", "emission-2"):
        verdict = sadm.validate(made(programmes, count, 0).encode(), profile=asked)
        assert verdict.meets == f"emission-{meets}"
        assert verdict.profile == (asked or "emission-0")


def test_no_level_is_met_with_another_error_even_if_it_is_ignored():
    for change in ((">110.0<", ">181<"), (">AP_00031001<", ">AP_00031009<")):
        verdict = sadm.validate(edit(document(), *change).encode(), ignore="bs")
        assert (verdict.ok, verdict.meets) == (True, None)


def test_the_profile_is_checked_only_if_asked_or_claimed():
    wide = edit(document(), "<jumpPosition>", r"<width>10.0</width>\g<0>")
    only("bs2168.element-not-listed", wide)
    verdict = sadm.validate(edit(wide, CLAIM, "").encode())
    assert (verdict.findings, verdict.profile, verdict.meets) == ([], None, None)


def test_of_several_claims_the_most_restrictive_is_checked():
    xml = edit(made(programmes, 9, 0), "</profileList>", CLAIM + "</profileList>")
    only("bs2168.limit-elements", xml)


@fires("bs2168.claimed-level")
def test_a_false_claim_is_told_when_a_wider_level_is_asked_for(code):
    assert only(code, made(programmes, 9, 1), profile="emission-2").severity == "warning"
    clean(made(programmes, 8, 2), profile="emission-1")


def test_every_pack_of_table_16_is_a_common_definition_that_passes():
    assert len(emission.PACKS) == 30
    for id, configuration in emission.PACKS.items():
        channels = common.get(id).all_channel_formats()
        main = [channel for channel in channels if not channel.frequencies]
        assert len(main) == sum(map(int, configuration.split()[0].split("+"))), id
        make = Maker()
        uids = "".join(make.uid(id, channel.id) for channel in channels)
        make.top(refs("audioPackFormatIDRef", id) + uids)
        clean(make.adm(2))
