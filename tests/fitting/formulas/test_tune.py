import numpy as np
import pandas as pd
import pytest
from support import plain_stress, read_report, samples

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.library import colour_science
from chromaudit.core import InputError
from chromaudit.fitting import cleaning, tune


def judged_by(formula, noise=0.1, count=900):
    table = simulate_pairs(count, centres=30, seed=8)
    errors = np.random.default_rng(8).lognormal(0, noise, count)
    return table.assign(dv=3 * colour_difference(*samples(table), formula) * errors)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("ciede2000", {"kL": 1.6, "kC": 0.8, "power": 0.7}),
        ("cmc", {"l": 2.0, "c": 1.3}),
    ],
)
def test_known_parameters_are_recovered(formula, truth):
    name = ":".join([formula, *(f"{key}={value}" for key, value in truth.items())])
    exact = tune(judged_by(name, noise=0), formula, list(truth), bootstrap=0)
    assert exact.parameters["estimate"].tolist() == pytest.approx(list(truth.values()), rel=1e-5)
    noisy = tune(judged_by(name), formula, list(truth), bootstrap=40).summary
    for key, value in truth.items():
        each = noisy["parameters"][key]
        assert abs(each["estimate"] - value) < 3 * each["sd"] < 0.1 * value
    assert noisy["cross_validation"]["gain_low"] > 0
    assert noisy["cross_validation"]["tuned"] == pytest.approx(10, abs=1)


@pytest.mark.slow
def test_folds_hold_out_whole_centres_and_the_published_filter_never_sees_them(monkeypatch):
    table, seen, screen = judged_by("ciede2000:kL=2"), [], cleaning.screen

    def watched(rows, *rest, **options):
        seen.append(frozenset(rows.index))
        return screen(rows, *rest, **options)

    monkeypatch.setattr(cleaning, "screen", watched)
    result = tune(table, bootstrap=0, folds=3, jobs=1, settings={"policy": "fuzzy"})
    fold = result.pairs["fold"]
    assert (fold.groupby(table["centre"]).nunique() == 1).all()
    assert set(seen[1:]) == {frozenset(table.index[fold != k]) for k in (1, 2, 3)}
    assert result.folds["tested_on"].sum() == 900
    assert (result.folds["trained_on"] < 600).all()
    held_out = plain_stress(result.pairs["held_out_tuned"], table["dv"])
    assert result.summary["cross_validation"]["tuned"] == pytest.approx(held_out)


@pytest.mark.slow
def test_errors_are_left_out_of_the_fit_and_of_the_held_out_score():
    table = judged_by("ciede2000:kL=2", count=300)
    expected = tune(table.drop([7, 90]), bootstrap=0).summary
    table.loc[[7, 90], "dv"] *= 10
    summary = tune(table, bootstrap=0).summary
    assert summary["parameters"]["kL"] == pytest.approx(expected["parameters"]["kL"])
    assert summary["cross_validation"] == pytest.approx(expected["cross_validation"])
    assert summary["parameters"]["kL"]["estimate"] == pytest.approx(2, rel=0.04)
    assert "On all pairs, kL would be" in summary["notices"][0]


@pytest.mark.slow
def test_copies_count_once():
    table = judged_by("ciede2000:kL=2", count=150)
    once, copied = (
        tune(rows, bootstrap=20).summary for rows in (table, pd.concat([table, *[table[:9]] * 5]))
    )
    assert copied["parameters"]["kL"] == pytest.approx(once["parameters"]["kL"], rel=1e-4)
    assert copied["cross_validation"] == pytest.approx(once["cross_validation"], rel=1e-4)


def test_a_fit_that_predicts_worse_is_not_the_headline(cli):
    # Three centres that want unlike kL: what suits any two is wrong for the third.
    table = simulate_pairs(90, centres=3, seed=4)
    for centre, kL in (("1", 1.5), ("2", 1), ("3", 0.67)):
        rows = table["centre"] == centre
        table.loc[rows, "dv"] = colour_difference(*samples(table[rows]), f"ciede2000:kL={kL}")
    result = tune(table, parameters=["kL"], bootstrap=0)
    assert result.summary["cross_validation"]["gain"] < 0
    assert result.summary["recommended"] == "ciede2000"
    assert "keep CIEDE2000" in repr(result)
    table.to_csv("three.csv", index=False)
    done = cli("tune", "three.csv", "--parameters", "kL", "--bootstrap", 0, "--no-report")
    assert done.out.startswith("Tuning does not improve on CIEDE2000.")


@pytest.mark.slow
def test_a_users_colour_scale_changes_no_fold():
    table = judged_by("cam16-ucs:kL=1.5", count=150)
    expected = tune(table, "cam16-ucs-huang", bootstrap=0, jobs=2).folds
    with colour_science() as colour:
        pass
    with colour.domain_range_scale("1"):
        folds = tune(table, "cam16-ucs-huang", bootstrap=0, jobs=2).folds
        assert colour.get_domain_range_scale() == "1"
    pd.testing.assert_frame_equal(folds, expected)


@pytest.mark.slow
def test_parameters_that_the_data_cannot_fix_are_refused():
    with pytest.raises(InputError, match="cannot determine kL, kC and kH"):
        tune(judged_by("cie94"), parameters="kL,kC,kH")
    table = judged_by("cie94")
    with pytest.raises(InputError, match="cannot determine kL:"):
        tune(table.assign(L2=table["L1"]), "cie76")


@pytest.mark.slow
def test_a_tuned_formula_is_saved_for_audit_and_compare(cli):
    tuned = cli("tune", "leeds", "--formula", "cmc", "--bootstrap", 20, "--json").json
    assert "folds" in read_report("leeds-tune/report.html")[1]["charts"]
    common = ("leeds", "--formula", "leeds-tune/formula.json", "--json", "--no-report")
    expected = pytest.approx(tuned["stress"]["raw"]["tuned"], abs=1e-9)
    assert cli("audit", *common, "--checks", "fuzzy").json["stress"] == expected
    assert cli("compare", *common).json["formulas"][0]["stress"] == expected
