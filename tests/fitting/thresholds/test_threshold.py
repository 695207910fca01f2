"""A limit from decisions, against grids, SciPy and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score, roc_curve
from support import report_of, shared

from chromaudit.colorimetry import colour_difference
from chromaudit.core.errors import InputError
from chromaudit.fitting import simulate_decisions, threshold
from chromaudit.fitting.inference.psychometric import LINKS
from chromaudit.fitting.rejection import Counts, Curves, fit_curve
from chromaudit.fitting.thresholds.decisions import Decisions
from chromaudit.fitting.thresholds.groups import group_limits
from chromaudit.fitting.thresholds.posterior import correlation_within_batches, repeat_weights
from chromaudit.fitting.thresholds.screening import dependence_of
from chromaudit.fitting.thresholds.settings import ThresholdSettings

STANDARD, BATCH = ["L1", "a1", "b1"], ["L2", "a2", "b2"]
TRIALS = pd.DataFrame({"dL": [0.5, 1, 1.5, 2], "different": [4, 16, 25, 29], "trials": 30})


def de_of(table, formula="ciede2000"):
    return colour_difference(table[STANDARD], table[BATCH], formula)


def counts_of(table):
    return Counts(de_of(table), table["different"].to_numpy(float), table["trials"].to_numpy(float))


def decide(table, limits, seed=0, batch_sd=0.0):
    rng = np.random.default_rng(seed)
    log_odds = 5 * (de_of(table) / limits - 1) + rng.normal(0, batch_sd, len(table))
    return table.assign(different=rng.binomial(table["trials"], special.expit(log_odds)))


def grid_quantiles(de, rejected, trials, level=0.5):
    """The median and 95% interval of the limit, by summing the posterior on a grid."""
    log_t, log_alpha = np.meshgrid(np.linspace(-0.7, 0.7, 300), np.linspace(0, 8, 200))
    x = np.exp(log_alpha)[..., None] * (de / np.exp(log_t)[..., None] - 1)
    log_p = special.log_expit(x) @ rejected + special.log_expit(-x) @ (trials - rejected)
    log_p -= ((log_t - np.log(np.median(de))) ** 2 + (log_alpha - np.log(4)) ** 2) / (2 * 1.5**2)
    limits = np.exp(log_t) * (1 + special.logit(level) / np.exp(log_alpha))
    mass = np.exp(log_p - log_p.max())
    return np.quantile(limits, [0.5, 0.025, 0.975], weights=mass, method="inverted_cdf")


def ends(estimate):
    return [estimate["estimate"], estimate["low"], estimate["high"]]


@pytest.fixture(scope="module")
def table():
    return simulate_decisions(300, limit=1.2, formula="cmc:l=2", seed=1)


@pytest.fixture(scope="module")
def result(table):
    return threshold(table, "cmc:l=2")


def test_the_limit_is_recovered_and_for_one_product_is_the_posteriors(table, result):
    assert [group["own_limit"] for group in result.summary["groups"]] == [False] * 5
    result = threshold(table.assign(product="paint"), "cmc:l=2")
    summary = result.summary
    assert summary["threshold"]["low"] < 1.2 < summary["threshold"]["high"]
    data = de_of(table, "cmc:l=2"), table["different"].to_numpy(), table["trials"].to_numpy()
    assert ends(summary["threshold"]) == pytest.approx(grid_quantiles(*data), abs=0.012)
    assert ends(result.limit.at(0.9)) == pytest.approx(grid_quantiles(*data, 0.9), abs=0.03)
    regression = LogisticRegression(C=1e9).fit(data[0][:, None], data[1])
    assert summary["slope"]["estimate"] == pytest.approx(regression.coef_[0, 0] / 4, rel=0.02)
    assert summary["parameters"]["alpha"]["estimate"] == pytest.approx(
        -regression.intercept_[0], rel=0.02
    )
    assert summary["warnings"] == summary["notices"] == []
    assert summary["generalises_over"] == summary["contrasts"] == []


def test_wrong_decisions_and_the_roc_curve(table, result):
    summary, de, rejected = result.summary, de_of(table, "cmc:l=2"), table["different"] == 1
    fails = de > summary["threshold"]["estimate"]
    assert summary["wrong_decisions"] == pytest.approx((fails != rejected).mean())
    assert summary["false_accepts"] == pytest.approx((rejected & ~fails).mean())
    assert result.decisions["wrong"].tolist() == (fails != rejected).tolist()
    false_rejects = summary["agreement"]["false_rejects"]
    interval = stats.binomtest(fails[~rejected].sum(), (~rejected).sum()).proportion_ci(
        method="wilson"
    )
    assert (false_rejects["low"], false_rejects["high"]) == pytest.approx(tuple(interval))
    assert summary["agreement"]["auc"] == pytest.approx(roc_auc_score(rejected, de))
    false_positive, true_positive, _ = roc_curve(rejected, de, drop_intermediate=False)
    assert result.roc["false_reject_rate"].tolist() == pytest.approx(false_positive[-2::-1])
    assert result.roc["false_accept_rate"].tolist() == pytest.approx(1 - true_positive[-2::-1])
    bands = result.calibration
    assert bands["observed"] @ bands["decisions"] == pytest.approx(rejected.sum())


def test_steps_with_counts_and_another_level():
    summary = threshold(TRIALS, level="25%").summary
    expected = grid_quantiles(*TRIALS.to_numpy().T, level=0.25)
    assert ends(summary["threshold"]) == pytest.approx(expected, abs=0.03)
    assert summary["formula"] == "cie76"
    with pytest.raises(InputError, match=r"CIEDE2000 depends on that colour. Give centre="):
        threshold(TRIALS, "ciede2000")
    placed = threshold(TRIALS, centre="20,0,0", draws=100).decisions
    lighter = [[20 + step, 0, 0] for step in TRIALS["dL"]]
    assert placed["de"].tolist() == pytest.approx(colour_difference([20, 0, 0], lighter))


@pytest.mark.parametrize("link", LINKS)
def test_the_gradient_and_the_inverse_of_every_link(table, link):
    settings = ThresholdSettings(link=link, lapse="fit", false_alarm="fit")
    members = pd.get_dummies(table["product"]).to_numpy(float)[:, :2]
    fit = fit_curve(counts_of(table), settings, members)
    away = fit.approximation.mode + 0.2
    numeric = optimize.approx_fprime(away, lambda u: fit.model.log_posterior(u)[0])
    assert fit.model.log_posterior(away)[1] == pytest.approx(numeric, rel=1e-3, abs=1e-3)
    curve = Curves(LINKS[link], np.array([[1.3, 4.0, 0.1, 0.2]]))
    assert curve.probability(curve.limits(0.3)) == pytest.approx(0.3)
    assert [curve.limits(0.05)[0], curve.limits(0.85)[0]] == [0, np.inf]


def test_rates_are_recovered_and_a_level_beyond_them_is_refused():
    table = simulate_decisions(60, false_alarm=0.05, lapse=0.12, alpha=8, trials=60, seed=2)
    result = threshold(table, lapse="fit", false_alarm="fit", draws=200)
    for name, truth in {"false_alarm": 0.05, "lapse": 0.12, "midpoint": 1}.items():
        assert result.summary["parameters"][name]["estimate"] == pytest.approx(truth, abs=0.035)
    assert 0.95 not in result.levels["level"].tolist()
    with pytest.raises(InputError, match="No ΔE is rejected 95% of the time"):
        result.limit.at(0.95)


def test_many_rows_are_pooled_without_moving_the_limit():
    counts = counts_of(simulate_decisions(6000, seed=3))

    def loss(values):
        x = values[1] * (counts.de / values[0] - 1)
        return -special.log_expit(np.where(counts.rejected, x, -x)).sum()

    exact = optimize.minimize(loss, [1, 5], method="Nelder-Mead").x
    assert fit_curve(counts, ThresholdSettings()).mode[:2] == pytest.approx(exact, rel=0.003)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(different=0), "Every lot was accepted"),
        (lambda t: t.assign(different=1), "Every lot was rejected"),
        (lambda t: t.assign(different=0, trials=0), "holds no decisions"),
        (lambda t: t.assign(different=np.arange(len(t)) % 2), "do not depend on ΔE"),
        (lambda t: t.assign(different=1 - t["different"]), "seem to be exchanged"),
        (lambda t: t.assign(L2=t["L1"], a2=t["a1"], b2=t["b1"]), "the same ΔE, 0 in"),
        (lambda t: t.drop(columns=["different", "trials"]), "different"),
        (lambda t: t.to_numpy(), "Expected a pandas DataFrame"),
    ],
)
def test_decisions_that_hold_no_limit_are_refused(table, change, message):
    with pytest.raises(InputError, match=message):
        threshold(change(table))


def test_dependence_is_the_mann_whitney_test():
    de, rejected = np.array([1.0, 2, 3, 4]), np.array([3, 5, 4, 7])
    expected = stats.mannwhitneyu(
        np.repeat(de, rejected),
        np.repeat(de, 10 - rejected),
        alternative="greater",
        use_continuity=False,
    )
    assert dependence_of(Counts(de, rejected, np.full(4, 10))).p_value == pytest.approx(
        expected.pvalue
    )


@pytest.mark.slow
def test_a_perfect_separation_stays_finite(table):
    de = de_of(table[:80])
    separated = table[:80].assign(different=(de > 1.3).astype(int), product="paint")
    summary = threshold(separated, draws=500).summary
    assert de[de <= 1.3].max() < summary["threshold"]["estimate"] < de[de > 1.3].min()
    expected = grid_quantiles(de, (de > 1.3).astype(int), 1)
    assert ends(summary["threshold"]) == pytest.approx(expected, abs=0.012)
    assert summary["wrong_decisions"] == 0
    assert np.isfinite(summary["slope"]["high"])
    assert [text[:32] for text in summary["warnings"]] == ["The decisions separate perfectly"]


def test_mistyped_colours_are_named_and_left_out(table, result):
    first, second = table.index[table["different"] == 0][[3, 40]]
    typed = table.copy()
    typed.loc[first, "L2"] -= 30
    typed.loc[second, "a2"] += 40
    cleaned = threshold(typed, "cmc:l=2", draws=300)
    assert cleaned.decisions.index[~cleaned.decisions["used"]].tolist() == [first, second]
    named = ", ".join(f"pair {row + 1} (product blue)" for row in (first, second))
    assert f"left out here: {named}." in cleaned.summary["notices"][0]
    assert ends(cleaned.summary["threshold"]) == pytest.approx(
        ends(result.summary["threshold"]), abs=0.02
    )
    kept = threshold(typed, "cmc:l=2", clean=False, draws=100)
    assert kept.decisions["used"].all()
    assert "included here" in kept.summary["notices"][0]


def test_a_missing_value_code_is_left_out_where_the_formula_has_no_value(table):
    coded = table.copy()
    row = table.index[table["different"] == 1][5]
    coded.loc[row, BATCH] = [99, -999, -999]
    result = threshold(coded, "cam16-ucs", draws=100)
    assert result.decisions.index[result.decisions["error"]].tolist() == [row]
    assert result.summary["decisions"] == 299
    assert f'<td class="text">pair {row + 1} (product' in report_of(result)[0]


def test_a_lenient_product_is_not_taken_for_errors(table):
    lenient = simulate_decisions(60, limit=9, seed=8).query("product == 'red'")
    summary = threshold(pd.concat([table, lenient.assign(product="Sacking")]), draws=100).summary
    assert summary["left_out"] == 0
    assert {group["group"]: group["own_limit"] for group in summary["groups"]}["Sacking"]


def test_repeats_of_a_batch_add_only_what_they_know(table, result):
    copies = threshold(pd.concat([table] * 4), "cmc:l=2", draws=500).summary
    assert copies["diagnostics"]["effective_decisions"] == pytest.approx(300, rel=0.15)
    assert ends(copies["threshold"]) == pytest.approx(ends(result.summary["threshold"]), abs=0.02)

    rng, batches = np.random.default_rng(0), np.arange(2000)
    p, trials = rng.uniform(0.2, 0.8, 2000), np.full(2000, 10)
    for correlation, own_p in ((0, p), (0.2, rng.beta(4 * p, 4 * (1 - p)))):
        counts = Counts(p, rng.binomial(trials, own_p), trials)
        assert correlation_within_batches(counts, batches, p) == pytest.approx(
            correlation, abs=0.02
        )


@pytest.mark.parametrize(("trials", "batch_sd"), [(1, 0), (12, 1.2)])
def test_the_posterior_covers_the_truth(trials, batch_sd):
    """By its normal approximation, for speed. The benchmark samples it."""
    table, covered = simulate_decisions(100, trials=trials), []
    de, rng, batches = de_of(table), np.random.default_rng(0), np.arange(100)
    for _ in range(100):
        p = special.expit(5 * (de - 1) + rng.normal(0, batch_sd, 100))
        counts = Counts(de, rng.binomial(trials, p).astype(float), np.full(100, float(trials)))
        fitted = fit_curve(counts, ThresholdSettings()).curve.probability(de)
        correlation = correlation_within_batches(counts, batches, fitted)
        weighted = counts.weighted(repeat_weights(counts, batches, correlation))
        normal = fit_curve(weighted, ThresholdSettings()).approximation
        covered.append(abs(normal.mode[0]) < 1.96 * np.linalg.norm(normal.whitening[0]))
    assert 0.9 <= np.mean(covered) < 1


def groups_of(table):
    groups = group_limits(
        Decisions.of(table, counts_of(table), np.ones(len(table))), ThresholdSettings()
    )
    return groups.table.set_index("group")


def test_only_the_odd_product_and_observer_need_their_own_limits():
    table = simulate_decisions(900, seed=4)
    # Bo sees most of the red, and must not be blamed for it.
    table["observer"] = np.random.default_rng(4).choice(["Al", "Bo", "Cy", "Di"], 900)
    table.loc[(table["product"] == "red") & (table.index < 700), "observer"] = "Bo"
    limits = np.where(table["product"] == "red", 0.55, 1) * np.where(
        table["observer"] == "Cy", 1.5, 1
    )
    groups = groups_of(decide(table, limits))
    assert groups.index[groups["own_limit"]].tolist() == ["red", "Cy"]
    assert groups.loc[["red", "Cy"], "ratio"].tolist() == pytest.approx([0.55, 1.5], rel=0.12)


def test_standards_stand_for_products_and_two_groups_mirror_each_other():
    table = simulate_decisions(500, seed=5).query("product in ('red', 'grey')")
    table = decide(table, np.where(table["product"] == "red", 0.6, 1.2)).drop(columns="product")
    groups = groups_of(table)
    assert groups["own_limit"].tolist() == [True, True]
    assert groups["ratio"].prod() == pytest.approx(1)
    assert groups.loc["L44 a37 b23", "low"] < 0.6 < groups.loc["L44 a37 b23", "high"]


def test_a_laboratorys_file_gives_its_limit_in_one_command(cli):
    summary = cli("threshold", shared("cases/qc.csv"), "--formula", "cmc:l=2", "--json").json
    assert summary["threshold"]["low"] < 1.10 < summary["threshold"]["high"] < 1.25
    assert summary["wrong_decisions"] == pytest.approx(0.19, abs=0.01)
