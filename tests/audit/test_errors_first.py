"""The default cleaning: errors go first, have no say in F, and take no sound pair with them."""

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, D65, plain_stress, plain_xyz, samples

from chromaudit.audit import ConsistencyFilter, audit, simulate_pairs
from chromaudit.loaders import load

XYZ = ["X1", "Y1", "Z1", "X2", "Y2", "Z2"]


def rows_with(result, doubt):
    return set(np.flatnonzero(result.pairs["doubt"] == doubt))


def dropped(result):
    return set(np.flatnonzero(~result.pairs["kept"]))


def experiment(count, seed=3, **options):
    return simulate_pairs(count, seed=seed, **options)[COLUMNS].round(2)


@pytest.fixture(scope="module")
def two_typos():
    table = experiment(120)
    table.loc[10, "dv"] *= 10
    row = table.index[table["a2"].abs() > 15][20]
    table.loc[row, "a2"] *= -1
    return table, {10, row}


def test_witts_misprint_costs_its_four_pairs_and_no_others():
    """Table A-I of Witt (1999) prints Y = 32.93 for yellow sample 8, whose Y is 69.62."""
    right = load("witt", errata=True)[[*XYZ, "dv"]]
    printed, spoilt = right.copy(), set()
    for x, y, z in (XYZ[:3], XYZ[3:]):
        yellow_8 = np.isclose(printed[y], 69.62) & np.isclose(printed[x], 63.125, atol=0.02)
        printed.loc[yellow_8, [x, y, z]] *= 32.93 / 69.62
        spoilt |= set(np.flatnonzero(yellow_8))
    before, after = (audit(load(each, white="94.81,100,107.33")) for each in (right, printed))
    assert len(spoilt) >= 4
    assert spoilt <= rows_with(after, "error") & dropped(after)
    assert len(dropped(after) - spoilt - dropped(before)) <= 2
    assert after.summary["scale"] == pytest.approx(before.summary["scale"], rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("count", [8, 25])
@pytest.mark.parametrize("centres", [1, 0], ids=["one centre", "no neighbours"])
def test_gross_errors_are_caught_in_tables_too_small_for_the_local_check(count, centres):
    clean = experiment(count, centres=centres)
    row = int(clean["b2"].abs().idxmax())
    assert not rows_with(audit(clean, policy="calibrated"), "error")
    for column, value in (
        ("dv", 10 * clean["dv"][row]),
        ("dv", 999),
        ("L1", -99),
        ("b2", -clean["b2"][row]),
        ("L2", clean["L2"][row] + (30 if clean["L2"][row] < 60 else -30)),
    ):
        table = clean.copy()
        table.loc[row, column] = value
        assert dropped(audit(table, policy="calibrated")) == {row}, (column, value)


def test_codes_are_known_even_where_they_are_many():
    table = experiment(25)
    table.loc[::3, "dv"] = 999
    result = audit(table)
    assert rows_with(result, "error") == set(range(0, 25, 3))
    assert set(result.findings.query("severity == 'error'")["kind"]) == {"missing_value_code"}
    ratings = experiment(25).assign(dv=lambda t: (t["dv"] / t["dv"].max() * 99).round())
    assert not rows_with(audit(ratings), "error")


def test_a_slip_in_a_shared_tile_shows_though_its_dv_looks_right():
    table = load("macadam1974")[COLUMNS].round(2)
    table.loc[20, "L1"] += 10
    result = audit(table, checks=["gross", "slips"], policy="calibrated")
    assert dropped(result) == {20}
    (change,) = result.corrections.itertuples()
    assert (change.column, change.new) == ("L1", pytest.approx(table["L1"][20] - 10))


def test_errors_set_no_scale_and_are_counted_apart(two_typos):
    table, typos = two_typos
    result, good = audit(table), ~table.index.isin(list(typos))
    de, dv = result.pairs["de"][good], table["dv"][good]
    assert rows_with(result, "error") == typos
    assert result.summary["scale"] == pytest.approx((de @ de) / (de @ dv))
    assert result.summary["without_errors"]["stress"] == pytest.approx(plain_stress(de, dv))
    assert result.cleaned.index.equals(audit(table[good], checks=["fuzzy"]).cleaned.index)

    doubts, cleaned = result.summary["doubts"], result.summary["cleaned"]
    assert (sum(doubts.values()), doubts["errors"], cleaned["dropped_errors"]) == (120, 2, 2)
    assert cleaned["dropped_inconsistent"] == doubts["inconsistent"] == cleaned["dropped"] - 2
    for row in result.pairs[~result.pairs["kept"]].itertuples():
        assert row.reason.startswith(row.doubt.capitalize())
    assert np.array_equal(ConsistencyFilter().fit(table).kept_, result.pairs["kept"])


def test_errors_set_no_subsets_scale(two_typos):
    table, typos = two_typos
    both = pd.concat(
        [
            table.assign(subset="a"),
            experiment(60, seed=4).assign(subset="b", dv=lambda t: 20 * t["dv"]),
        ],
        ignore_index=True,
    )
    result, alone = audit(both, scale="per-subset"), audit(table)
    assert rows_with(result, "error") == typos
    assert result.summary["subsets"]["a"]["scale"] == pytest.approx(alone.summary["scale"])


@pytest.mark.parametrize("published", [{"policy": "fuzzy"}, {"checks": ["fuzzy"]}])
def test_the_published_method_stays_and_warns(two_typos, published):
    table, _ = two_typos
    result = audit(table, **published)
    de, warnings = result.pairs["de"], " ".join(result.summary["warnings"])
    assert result.summary["settings"]["policy"] == "fuzzy"
    assert result.summary["scale"] == pytest.approx((de @ de) / (de @ table["dv"]))
    assert "A few pairs set F" in warnings
    assert "still hold" in warnings
    assert not [
        text for text in audit(experiment(120), **published).summary["warnings"] if "F" in text
    ]


@pytest.mark.slow
def test_com_shows_the_papers_figures_and_witts_two_wrong_pairs(com):
    result = audit(com)
    step1 = result.summary["step1"]
    assert round(result.summary["stress"], 2) == 29.20
    assert (step1["removed"], round(step1["stress"], 2)) == (67, 28.05)
    errors = result.findings.query("severity == 'error'")
    assert errors[["pair_id", "kind"]].to_numpy().tolist() == [
        ["witt-286", "y_corrected_alone"],
        ["witt-287", "y_corrected_alone"],
    ]
    assert not result.summary["notices"]


@pytest.mark.slow
def test_sound_only_with_grounds():
    def sound(table, **options):
        return audit(table, **options).summary["verdicts"]["sound"]

    assert sound(experiment(29, centres=1)) == 0
    assert sound(experiment(200, noise=0.7)) < 10
    assert sound(experiment(120), checks=["fuzzy"]) == 0
    assert sound(experiment(120, centres=5, noise=0.12)) > 100


def test_a_doubled_dv_is_seldom_called_sound():
    table, rows = experiment(120, centres=5, noise=0.12), [3, 30, 57, 84, 111]
    table.loc[rows, "dv"] *= 2
    assert (audit(table).pairs["verdict"][rows] == "sound").sum() <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "remedy", "recode"),
    [
        ("dv_falls", "grey_scale", lambda dv: 6 - dv.clip(upper=5)),
        ("dv_unrelated", "sorted", lambda dv: dv.sample(frac=1, random_state=1).to_numpy()),
        ("dv_binary", "decision", lambda dv: (dv > dv.median()).astype(float)),
        ("dv_constant", "tolerance data", lambda dv: 1.0),
        ("dv_offset", "probit", lambda dv: 3 + dv),
    ],
)
def test_a_dv_that_is_no_difference_heads_the_result(kind, remedy, recode):
    table = experiment(60)
    result = audit(table.assign(dv=recode(table["dv"])))
    (notice,) = result.summary["notices"]
    assert remedy in notice
    assert result.findings.query("check == 'meaning'")["kind"].tolist() == [kind]
    assert not rows_with(result, "error")


def test_a_power_of_the_difference_is_still_a_difference():
    table = experiment(200, noise=0.03)
    assert not audit(table.assign(dv=table["dv"] ** 0.6), checks=["meaning"]).summary["notices"]


def test_one_subset_of_similarities_is_named():
    table = experiment(60).assign(subset=["a", "b"] * 30)
    table.loc[1::2, "dv"] = 6 - table["dv"].clip(upper=5)
    (notice,) = audit(table, checks=["meaning"]).summary["notices"]
    assert notice.startswith("In subset 'b', the column dv falls")


def test_two_slips_under_one_standard_are_no_slide():
    table = experiment(25, centres=1)
    table.loc[2, "a1"] += 20
    table.loc[3, "a2"] -= 30
    result = audit(table, policy="calibrated")
    assert dropped(result) == {2, 3}
    assert "slides" not in set(result.findings["check"])


def test_a_lone_sample_whose_y_was_corrected_without_x_and_z():
    table = experiment(25, centres=1)
    xyz = np.hstack([plain_xyz(lab) for lab in samples(table)])
    xyz[6, [3, 5]] *= 0.47
    result = audit(load(pd.DataFrame(xyz, columns=XYZ).assign(dv=table["dv"]), white=D65))
    assert rows_with(result, "error") == {6}
    assert "X and Z of sample 2" in result.pairs["reason"][6]
