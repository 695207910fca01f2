"""Limits from products and observers who differ, with weights, and by condition."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from support import report_of

from chromaudit.colorimetry import colour_difference
from chromaudit.fitting import judge, load_threshold, simulate_decisions, threshold
from chromaudit.fitting.rejection import Counts, fit_curve
from chromaudit.fitting.thresholds.decisions import Decisions
from chromaudit.fitting.thresholds.groups import group_limits
from chromaudit.fitting.thresholds.settings import ThresholdSettings
from chromaudit.fitting.thresholds.skew import power_of
from chromaudit.reports import save

STANDARD, BATCH = ["L1", "a1", "b1"], ["L2", "a2", "b2"]
STRICTNESS = {"Al": 0.75, "Bo": 0.85, "Cy": 1.0, "Di": 1.05, "Ed": 1.2, "Flo": 1.35}


def steps(count, seed=0):
    """From an unknown centre, which spares the search for errors. ΔE is dL."""
    return pd.DataFrame({"dL": np.random.default_rng(seed).uniform(0.1, 2.4, count), "trials": 1})


def de_of(table):
    return (
        table["dL"].to_numpy()
        if "dL" in table
        else colour_difference(table[STANDARD], table[BATCH])
    )


def decide(table, limits, seed=0, shifts=0.0):
    p = special.expit(5 * (de_of(table) / limits - 1) + shifts)
    rng = np.random.default_rng([seed, 1])  # Not the stream that drew the steps.
    return table.assign(different=rng.binomial(table["trials"], p))


def panel(batches, names=tuple(STRICTNESS), ratio=1.0, seed=0):
    table = batches.merge(pd.DataFrame({"observer": names}), how="cross")
    return decide(table, ratio * table["observer"].map(STRICTNESS), seed)


def regressed(table, weights=None, power=1):
    """The logarithms of the 50% point and of α, by scikit-learn."""
    fit = LogisticRegression(C=1e9, tol=1e-8).fit(
        de_of(table)[:, None] ** power, table["different"], weights
    )
    intercept, slope = fit.intercept_[0], fit.coef_[0, 0]
    return np.log([(-intercept / slope) ** (1 / power), -intercept * power])


def jackknifed(table, column, statistic):
    """Half of Student's interval, by fitting again without each unit."""
    left_out = np.array([statistic(table[table[column] != each]) for each in set(table[column])])
    return stats.t.ppf(0.975, len(left_out) - 1) * np.sqrt(len(left_out) - 1) * left_out.std(axis=0)


def half_width(estimate):
    return np.log(estimate["high"] / estimate["low"]) / 2


def ends(estimate):
    return [estimate["estimate"], estimate["low"], estimate["high"]]


# --- Intervals.


@pytest.mark.slow
@pytest.mark.parametrize("column", ["observer", "product"])
def test_the_interval_is_the_jackknifes(column):
    table = panel(steps(100)).rename(columns={"observer": column})
    summary = threshold(table, draws=400).summary
    assert summary["generalises_over"] == [f"{column}s"]
    expected = jackknifed(table, column, regressed)[0]
    assert half_width(summary["threshold"]) == pytest.approx(expected, rel=0.1)
    unnamed = threshold(table.drop(columns=column), draws=400).summary
    assert half_width(unnamed["threshold"]) < expected / 2


def many_decisions(limits, column="observer"):
    """Each unit's expected counts, with no noise."""
    table = pd.DataFrame({"dL": np.linspace(0, 3, 31), "trials": 1000})
    table = table.merge(pd.DataFrame({column: [f"u{k}" for k in range(len(limits))]}), how="cross")
    p = special.expit(5 * (table["dL"] / np.tile(limits, 31) - 1))
    return table.assign(different=(1000 * p).round().astype(int))


LOG_NORMAL = np.exp(0.35 * stats.norm.ppf((np.arange(12) + 0.5) / 12))


@pytest.mark.parametrize("column", ["observer", "product"])
def test_every_level_is_that_of_the_population_whose_members_differ(column, tmp_path):
    result = threshold(many_decisions(LOG_NORMAL, column), draws=200)
    for level, tolerance in ((0.1, 0.04), (0.5, 0.015), (0.9, 0.02)):
        true = optimize.brentq(
            lambda de, level=level: special.expit(5 * (de / LOG_NORMAL - 1)).mean() - level, 0, 9
        )
        assert result.limit.at(level)["estimate"] == pytest.approx(true, rel=tolerance)
    assert "Box and Cox" in report_of(result)[0]
    save(result, tmp_path, report=False)
    assert load_threshold(tmp_path).at(0.1) == pytest.approx(result.limit.at(0.1))


def test_one_strict_product_leaves_the_curve_symmetric():
    summary = threshold(many_decisions([0.4, 1, 1, 1, 1], "product"), draws=200).summary
    assert summary["diagnostics"]["curve_power"] == 1


def power_in(table):
    counts = Counts(de_of(table), *table[["different", "trials"]].to_numpy(float).T)
    table = table.assign(**dict.fromkeys(STANDARD + BATCH, 50.0))
    decisions = Decisions.of(table, counts, np.ones(len(table)))
    return power_of(fit_curve(counts, ThresholdSettings()), counts, decisions)


def test_units_that_are_alike_leave_the_curve_symmetric():
    assert power_in(panel(steps(100), ["Cy"]).assign(observer=np.arange(100) % 5)) == 1


def test_observers_who_each_judge_one_product_skew_the_curve_once():
    table = many_decisions(LOG_NORMAL)
    both = table.assign(product=table["observer"])
    assert power_in(both) == pytest.approx(power_in(table), rel=0.01)


def test_a_products_own_curve_is_stored_with_its_skew(tmp_path):
    parts = [many_decisions(LOG_NORMAL[::2] * k).assign(product=f"p{k}") for k in (0.6, 1, 1.01)]
    result = threshold(pd.concat(parts, ignore_index=True), draws=200)
    save(result, tmp_path, report=False)
    batches = pd.DataFrame({"product": ["p0.6", "p1"], "dL": [0.3, 0.5], "da": 0, "db": 0})
    true = special.expit(5 * (0.5 / LOG_NORMAL[::2] - 1)).mean()
    for limit in (result.limit, load_threshold(tmp_path)):
        found = limit.predict(batches, own_limits=True)["p_fail"]
        assert found.tolist() == pytest.approx([true, true], abs=0.012)


def test_the_stored_limit_judges_by_the_widened_interval(tmp_path):
    result = threshold(panel(steps(60)), draws=200)
    save(result, tmp_path, report=False)
    limit = result.summary["threshold"]
    assert load_threshold(tmp_path).at() == pytest.approx(limit)
    batches = pd.DataFrame({"dL": limit["high"] * np.array([0.98, 1.02]), "da": 0, "db": 0})
    judgement = judge(batches, tmp_path)
    assert judgement.judged["borderline"].tolist() == [True, False]
    assert (judgement.judged["p_fail_low"] < 0.5).tolist() == [True, False]
    assert judgement.summary["judged_by"]["generalises_over"] == ["observers"]

    stored = json.loads((tmp_path / "threshold.json").read_text())
    del stored["generalises_over"]
    (tmp_path / "threshold.json").write_text(json.dumps(stored))
    assert load_threshold(tmp_path).generalises_over == []


@pytest.mark.parametrize("names", [["Cy"], ["Cy", "Di"]])
def test_two_observers_are_too_few_and_one_is_no_sample(names):
    summary = threshold(panel(steps(100), names), draws=200).summary
    assert summary["generalises_over"] == []
    assert sum("2 observers are too few" in text for text in summary["warnings"]) == len(names) - 1


@pytest.mark.slow
def test_standards_stand_for_the_products_that_are_not_named():
    table = simulate_decisions(150)
    named, unnamed = (threshold(t, draws=200) for t in (table, table.drop(columns="product")))
    assert unnamed.summary["generalises_over"] == ["centres"]
    assert unnamed.limit.at() == pytest.approx(named.limit.at(), rel=0.01)
    assert "other colour centres like these, and these observers only" in report_of(unnamed)[0]


# --- Limits of their own.


def groups_of(table, weights=None):
    counts = Counts(de_of(table), *table[["different", "trials"]].to_numpy(float).T)
    decisions = Decisions.of(table, counts, np.ones(len(table)) if weights is None else weights)
    return group_limits(decisions, ThresholdSettings())


def test_a_product_is_not_blamed_for_those_who_judged_most_of_it():
    table, rng = simulate_decisions(1500), np.random.default_rng(0)
    table["observer"] = rng.choice(list(STRICTNESS), len(table))
    mostly = (table["product"] == "red") & (rng.random(len(table)) < 0.8)
    table.loc[mostly, "observer"] = rng.choice(["Al", "Bo"], mostly.sum())
    table = decide(table, table["observer"].map(STRICTNESS))
    blamed = groups_of(table.drop(columns="observer")).table.set_index("group").loc["red"]
    assert blamed["own_limit"]
    products = groups_of(table).table.query("by == 'product'").set_index("group")
    assert not products["own_limit"].any()
    assert products.loc["red", "estimate"] == pytest.approx(products["estimate"].median(), rel=0.1)


def test_a_products_own_interval_holds_for_other_observers():
    products = groups_of(panel(simulate_decisions(500))).table.query("by == 'product'")
    students = stats.ttest_1samp(np.log(list(STRICTNESS.values())), 0).confidence_interval()
    assert half_width(products).tolist() == pytest.approx([np.ptp(students) / 2] * 5, rel=0.2)


def test_observers_who_disagree_about_one_product_widen_its_interval():
    table = panel(simulate_decisions(400))
    table = decide(
        table, (table["observer"].map(STRICTNESS) ** 1.5).where(table["product"] == "red", 1)
    )
    products = groups_of(table).table.query("by == 'product'").set_index("group")
    assert half_width(products.loc["red"]) > 1.5 * half_width(products.drop("red")).median()


def test_products_with_no_observer_in_common_are_warned_of():
    table = simulate_decisions(200)
    (warning,) = groups_of(table.assign(observer=table["product"] + "'s")).warnings
    assert warning.startswith("Some products have no observer in common")
    assert groups_of(table.assign(observer=np.arange(200) % 3)).warnings == []


def test_two_products_that_differ_leave_no_rest():
    table = simulate_decisions(500).query("product in ('red', 'grey')")
    groups = groups_of(decide(table, np.where(table["product"] == "red", 0.6, 1.2)))
    assert (list(groups.own_curves), groups.other_curves) == (["grey", "red"], None)


def test_a_heavy_product_is_known_no_better_for_its_weight():
    table = simulate_decisions(500)
    plain, heavy = (
        groups_of(table, w).table for w in (None, np.where(table["product"] == "red", 1, 0.05))
    )
    assert half_width(heavy).tolist() == pytest.approx(half_width(plain).tolist(), rel=0.02)


# --- Weights.


@pytest.fixture(scope="module")
def weighed():
    table = steps(400).assign(w=np.resize([1.0, 3.0, 7.0], 400))
    return decide(table, np.where(table["w"] == 7, 1.4, 0.9))


def test_everything_is_weighted(weighed):
    result, w = threshold(weighed, weights="w", draws=400), weighed["w"]
    summary, rejected = result.summary, weighed["different"] == 1
    limit = summary["threshold"]["estimate"]
    assert limit == pytest.approx(np.exp(regressed(weighed, w)[0]), rel=0.01)
    assert limit > 1.1 * np.exp(regressed(weighed)[0])
    assert summary["diagnostics"]["effective_decisions"] == pytest.approx(w.sum() ** 2 / (w @ w))
    wrong = (weighed["dL"] > limit) != rejected
    (level,) = (row for row in summary["levels"] if row["level"] == 0.5)
    parts = summary["false_accepts"] + summary["false_rejects"]
    for share in (summary["wrong_decisions"], level["wrong_decisions"], parts):
        assert share == pytest.approx(np.average(wrong, weights=w))
    assert summary["agreement"]["wrong"]["count"] == wrong.sum()
    auc = roc_auc_score(rejected, weighed["dL"], sample_weight=w)
    assert summary["agreement"]["auc"] == pytest.approx(auc)
    roc = result.roc[::-1]
    area = np.trapezoid([*1 - roc["false_accept_rate"], 1], [*roc["false_reject_rate"], 1])
    assert area == pytest.approx(auc)
    assert summary["warnings"][0].startswith("The result is weighted by 'w'")


def test_only_the_ratios_of_weights_matter_and_0_leaves_a_row_out(weighed):
    padded = pd.concat([steps(50, 1).assign(different=0, w=0.0), weighed], ignore_index=True)
    plain = threshold(weighed, weights="w", draws=200)
    scaled = threshold(padded.assign(w=padded["w"] * 1e3 / 3), weights="w", draws=200)
    pd.testing.assert_frame_equal(scaled.levels, plain.levels)
    pd.testing.assert_frame_equal(scaled.calibration, plain.calibration)
    assert (scaled.summary["decisions"], scaled.summary["left_out"]) == (400, 50)


def test_a_repeat_of_almost_no_weight_takes_nothing_from_its_batch():
    table = decide(steps(200), 1.0)
    copies = pd.concat([table.assign(w=1.0), *[table.assign(w=1e-6)] * 3])
    diagnostics = threshold(copies, weights="w", draws=100).summary["diagnostics"]
    assert diagnostics["correlation_within_batches"] > 0.5
    assert diagnostics["effective_decisions"] == pytest.approx(200, rel=1e-3)


# --- Conditions.


def finishes(**tables):
    return pd.concat([t.assign(finish=name) for name, t in tables.items()], ignore_index=True)


def contrasts_of(table, **options):
    result = threshold(table, by="finish", draws=300, **options)
    return result.summary, result.contrasts.set_index("parameter")


def log_ratios(table, power=1):
    gloss, matt = (table[table["finish"] == name] for name in ("gloss", "matt"))
    return regressed(gloss, power=power) - regressed(matt, power=power)


@pytest.mark.slow
def test_what_shared_observers_do_to_both_groups_cancels():
    matt, gloss = panel(steps(100)), panel(steps(100, 1), ratio=1.25, seed=1)
    summary, paired = contrasts_of(table := finishes(matt=matt, gloss=gloss))
    power = summary["diagnostics"]["curve_power"]
    assert paired.loc[["limit", "alpha"], "ratio"].tolist() == pytest.approx(
        np.exp(log_ratios(table, power)), rel=0.02
    )
    limit, scale = paired.loc["limit"], paired.loc["scale"]
    assert 1 < limit["low"] < 1.25 < limit["high"]
    assert [scale["ratio"], scale["low"]] == pytest.approx([1 / limit["ratio"], 1 / limit["high"]])
    assert summary["contrasts_generalise_over"] == ["observers"]
    own = np.exp(regressed(gloss, power=power)[0])
    assert summary["by_group"][1]["threshold"]["estimate"] == pytest.approx(own, rel=0.01)

    _, apart = contrasts_of(
        finishes(matt=matt, gloss=gloss.assign(observer=gloss["observer"] + "2"))
    )
    halves = [jackknifed(each, "observer", regressed)[0] for each in (matt, gloss)]
    welch = np.hypot(*halves) * stats.t.ppf(0.975, 10) / stats.t.ppf(0.975, 5)
    assert half_width(apart.loc["limit"]) == pytest.approx(welch, rel=0.1)
    assert half_width(limit) < welch / 2


@pytest.mark.slow
def test_lenient_observers_who_missed_a_group_are_no_effect():
    matt, gloss = panel(steps(100)), panel(steps(100, 1), ["Al", "Bo", "Cy"], 1.25, seed=1)
    summary, found = contrasts_of(table := finishes(matt=matt, gloss=gloss))
    shared = table[table["observer"].isin(gloss["observer"])]
    expected = np.exp(log_ratios(shared, summary["diagnostics"]["curve_power"])[0])
    assert found["ratio"]["limit"] == pytest.approx(expected, rel=0.02)
    assert found["low"]["limit"] < 1.25 < found["high"]["limit"]


@pytest.mark.slow
def test_an_effect_that_differs_between_observers_is_less_sure():
    gloss = panel(steps(100, 1))
    table = finishes(matt=decide(gloss, 1.0, seed=1), gloss=gloss)
    expected = jackknifed(table, "observer", log_ratios)[0]
    assert half_width(contrasts_of(table)[1].loc["limit"]) == pytest.approx(expected, rel=0.1)


@pytest.mark.slow
def test_with_no_units_the_curves_own_uncertainty_counts_less_what_batches_share():
    def independent(summary):
        return np.hypot(*(half_width(each["threshold"]) for each in summary["by_group"]))

    levels = pd.DataFrame({"dL": [0.5, 1, 1.5, 2], "trials": 60})
    summary, rows = contrasts_of(finishes(matt=decide(levels, 1.0), gloss=decide(levels, 1.2, 1)))
    assert half_width(rows.loc["limit"]) == pytest.approx(independent(summary), rel=0.15)
    assert summary["contrasts_generalise_over"] == []

    batches, shifts = steps(200).assign(trials=10), np.random.default_rng(5).normal(0, 2, 200)
    matt, gloss = (decide(batches, 1.0, seed, shifts) for seed in (1, 2))
    summary, rows = contrasts_of(finishes(matt=matt, gloss=gloss))
    assert 0.3 < half_width(rows.loc["limit"]) / independent(summary) < 0.7


@pytest.mark.slow
def test_a_group_whose_decisions_all_agree_gets_a_message_and_no_number(cli, tmp_path):
    batches = simulate_decisions(100)
    flat = batches[de_of(batches) < 0.8].assign(different=0)
    table = finishes(flat=flat, matt=batches, gloss=decide(batches, 1.6))
    table.to_csv(file := tmp_path / "finishes.csv", index=False)
    arguments = ("threshold", file, "--by", "finish", "--draws", 200)
    summary = cli(*arguments, "--json").json
    assert [row["ratio"] for row in summary["contrasts"]] == [None] * 6
    assert any("reference group 'flat' has no limit" in text for text in summary["warnings"])

    printed = cli(*arguments, "--reference", "matt", "--out", tmp_path / "out")
    text = " ".join((printed.out + printed.err).split())
    assert "Group 'flat': It has no limit and no ratios. Every lot was accepted" in text
    assert "Compared with 'matt', the limit of 'gloss' is" in text
    written = pd.read_csv(tmp_path / "out" / "contrasts.csv")
    assert list(written) == ["group", "reference", "parameter", "ratio", "low", "high"]
    assert written["ratio"].notna().tolist() == [False] * 3 + [True] * 3
    assert "Groups compared" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
