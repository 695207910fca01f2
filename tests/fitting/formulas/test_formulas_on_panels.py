"""compare and tune on panels, with weights, and in groups, against dense code."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support import plain_stress, read_report, samples

from chromaudit.audit import simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.core import InputError
from chromaudit.fitting import compare, tune
from chromaudit.fitting.weights import weights_of
from chromaudit.loaders import load

RIVALS = ["ciede2000:kL=1.2", "ciede2000:kL=1.8"]


def de_of(table, kL=1.0):
    return colour_difference(*samples(table), f"ciede2000:kL={kL}")


def colours(centres=6, each=15, seed=0):
    table = simulate_pairs(centres * each, centres=centres, seed=seed)
    return table[["centre", "L1", "a1", "b1", "L2", "a2", "b2"]]


def noisy(dv, sd=0.1, seed=0):
    return dv * np.random.default_rng(seed).lognormal(0, sd, np.shape(dv))


def judged(table, kLs, scales=1.0, seed=0):
    dv = noisy(np.column_stack([de_of(table, kL) for kL in kLs]) * scales, seed=seed)
    return table.join(pd.DataFrame(dv, columns=[f"Obs{k + 1}" for k in range(len(kLs))])), dv


def best_kL(table, dv, w=1.0):
    def stress(kL):
        return plain_stress(de_of(table, kL), dv, w)

    return optimize.minimize_scalar(stress, bounds=(0.3, 6), options={"xatol": 1e-7}).x


def by_parameter(result):
    return result.contrasts.set_index("parameter")


# --- Observers


KLS = [0.9, 1.1, 1.3, 1.5, 1.7, 2.0, 2.4]


def test_on_these_colours_the_lead_is_tested_over_observers():
    table, dv = judged(colours(), KLS)
    summary = compare(load(table), RIVALS).summary
    order = [each["name"] for each in summary["formulas"]]
    de = [colour_difference(*samples(table), name) for name in order]

    def stresses(part):
        return np.array([plain_stress(each, part.mean(axis=1)) for each in de])

    whole = stresses(dv)
    leads = [np.diff(stresses(np.delete(dv, k, 1)) ** 2) / whole.sum() for k in range(7)]
    half = stats.t.ppf(0.975, 6) * np.sqrt(6) * np.std(leads)
    lead = summary["formulas"][1]["lead"]
    ends = [lead["these_colours_low"], lead["these_colours_high"]]
    assert ends == pytest.approx(np.diff(whole) + np.array([-half, half]))
    assert lead["low"] <= ends[0] < ends[1] <= lead["high"]
    assert summary["generalises_over"] == ["centres", "observers"]
    assert (summary["observers"], summary["these_colours_over"]) == (7, ["observers"])


@pytest.mark.slow
@pytest.mark.parametrize("scales", [1.0, [2, 1, 0.5, 1, 1.5, 0.7, 1]], ids=["alike", "unlike"])
def test_the_interval_of_kL_is_nearly_that_of_refitting_without_each_unit(scales):
    table, dv = judged(colours(8), KLS, scales)
    (found,) = tune(load(table), parameters=["kL"]).parameters.to_dict("records")
    by_observer = np.log([best_kL(table, np.delete(dv, k, 1).mean(axis=1)) for k in range(7)])
    others = [(table["centre"] != name).to_numpy() for name in table["centre"].unique()]
    by_centre = np.log([best_kL(table, dv.mean(axis=1), rows) for rows in others])
    sd = np.sqrt(6 * by_observer.var() + 7 * by_centre.var())
    assert found["estimate"] == pytest.approx(best_kL(table, dv.mean(axis=1)), rel=1e-4)
    assert found["sd"] / found["estimate"] == pytest.approx(sd, rel=0.1)


@pytest.mark.slow
def test_observers_kept_apart_give_the_interval_of_their_means():
    table = judged(colours(), KLS, [2, 1, 0.5, 1, 1.5, 0.7, 1])[0]
    averaged, apart = (tune(load(table, observers=k)).parameters for k in ("average", "keep"))
    assert apart["sd"][0] == pytest.approx(averaged["sd"][0], rel=0.1)


def test_two_observers_get_no_interval_and_are_told_so():
    table = load(judged(colours(), [1, 2])[0])
    compared, tuned = compare(table, RIVALS).summary, tune(table).summary
    assert (compared["ties"], compared["formulas"][0]["stress_low"]) == (None, None)
    assert (tuned["parameters"]["kL"]["low"], tuned["recommended"]) == (None, "ciede2000")
    for summary in (compared, tuned):
        assert summary["generalises_over"] == []
        assert any("2 observers, too few" in each for each in summary["warnings"])


# --- Verdicts


def test_two_centres_settle_these_colours_and_not_colours_in_general():
    table = colours(2, 40)
    summary = compare(table.assign(dv=noisy(de_of(table, 1.8))), RIVALS).summary
    assert (summary["ties"], summary["ties_on_these_colours"]) == (None, [])


def test_no_formula_is_called_worse_while_one_with_a_higher_stress_is_tied():
    rng, centres = np.random.default_rng(0), np.arange(200) // 40
    dv = rng.uniform(1, 3, 200)
    errors = 0.18 * rng.normal(size=200)
    table = pd.DataFrame(
        {
            "centre": centres.astype(str),
            "dv": dv,
            "dE00": dv * np.exp(errors),
            "dE94": dv * np.exp(1.1 * errors),
            "dE76": dv * np.exp(errors) * np.where(centres == 0, 2, 1),
        }
    )
    summary = compare(table).summary
    second, third = (each["lead"] for each in summary["formulas"][1:])
    assert third["low"] < 0 < second["low"]
    assert summary["ties"] == ["dE94", "dE76"]
    assert summary["ties_on_these_colours"] == []


def test_a_perfect_formula_is_significantly_better():
    table = colours()
    assert compare(table.assign(dv=de_of(table, 1.8)), RIVALS).summary["ties"] == []


# --- What papers tabulate


def test_stress_by_direction_and_at_the_best_kL_and_power():
    table = colours()
    dv = noisy(de_of(table, 1.6) ** 0.7)
    (entry,) = compare(table.assign(dv=dv), ["ciede2000"], clean=False).summary["formulas"]
    first, second = samples(table)
    squares = ((second - first) ** 2).T
    in_chroma = (np.hypot(*second.T[1:]) - np.hypot(*first.T[1:])) ** 2
    parts = {"lightness": squares[0], "chroma": in_chroma, "hue": squares[1:].sum(0) - in_chroma}
    for name, part in parts.items():
        rows = part > squares.sum(axis=0) / 2
        expected = plain_stress(de_of(table)[rows], dv[rows])
        assert entry["directions"][name]["stress"] == pytest.approx(expected)

    def stress(kL, power):
        return plain_stress(de_of(table, kL) ** power, dv)

    both = optimize.minimize(lambda x: stress(*x), [1.5, 0.8], method="Nelder-Mead")
    power = optimize.minimize_scalar(lambda x: stress(1, x), bounds=(0.2, 2))
    expected = {
        "fitted_kL": best_kL(table, dv),
        "fitted_kL_stress": stress(best_kL(table, dv), 1),
        "fitted_power": power.x,
        "fitted_power_stress": power.fun,
        "fitted_both_kL": both.x[0],
        "fitted_both_power": both.x[1],
        "fitted_both_stress": both.fun,
    }
    assert {key: entry[key] for key in expected} == pytest.approx(expected, rel=2e-3)


# --- Weights


def two_kinds_of_row():
    table = colours(8)
    is_trusted = np.arange(len(table)) % 3 == 0
    return table.assign(
        dv=noisy(np.where(is_trusted, de_of(table, 1.9), de_of(table, 1.1)))
    ), is_trusted


def test_a_weight_of_zero_is_the_same_as_leaving_the_row_out():
    table, is_trusted = two_kinds_of_row()
    assert compare(table, RIVALS).formulas["name"][0] == RIVALS[0]
    weighted = compare(table.assign(weight=7.0 * is_trusted), RIVALS, clean=False)
    alone = compare(table[is_trusted], RIVALS, clean=False)
    assert (weighted.formulas["name"][0], weighted.summary["ranked_by"]) == (RIVALS[1], "wstress")
    pd.testing.assert_frame_equal(weighted.leads, alone.leads)
    pd.testing.assert_frame_equal(weighted.residuals, alone.residuals)
    same = ["mse", "pf3", "r", "fitted_kL", "fitted_kL_stress", "share_best"]
    for theirs, ours in [(f"wstress{k}", f"stress{k}") for k in ("", "_low")] + [
        (k, k) for k in same
    ]:
        assert weighted.formulas[theirs].tolist() == pytest.approx(
            alone.formulas[ours].tolist(), 1e-3
        )
    assert any("weighted by 'weight'" in each for each in weighted.summary["warnings"])


def test_a_whole_weight_gives_the_indices_of_so_many_rows():
    table, is_trusted = two_kinds_of_row()
    weighted = compare(table.assign(n=1 + 2 * is_trusted), RIVALS, weights="n", clean=False)
    repeated = compare(pd.concat([table, *[table[is_trusted]] * 2]), RIVALS, clean=False)
    indices = ["mse", "pf3", "gamma", "vab", "cv", "r"]
    assert weighted.formulas[["wstress", *indices]].to_numpy() == pytest.approx(
        repeated.formulas[["stress", *indices]].to_numpy()
    )


def test_tune_takes_the_same_weights():
    table, is_trusted = two_kinds_of_row()
    weights = np.where(is_trusted, 5.0, 1.0)
    for choice, w in ((None, weights), ("none", 1.0)):
        result = tune(table.assign(weight=weights), parameters=["kL"], weights=choice, clean=False)
        assert result.parameters["estimate"][0] == pytest.approx(
            best_kL(table, table["dv"], w), 1e-4
        )


def test_an_incomplete_column_of_weights_is_not_used_unasked():
    table, is_trusted = two_kinds_of_row()
    summary = compare(table.assign(weight=np.where(is_trusted, 5, np.nan)), RIVALS).summary
    assert (summary["ranked_by"], summary["weights"]) == ("stress", None)
    assert any("weight is empty in some rows" in each for each in summary["warnings"])


def test_subset_weights_are_not_the_default_even_in_a_stored_table(cli):
    cli("convert", "com", "both.parquet")
    table = load("both.parquet")
    provenance = table.attrs["provenance"]
    assert weights_of(table, None, provenance).name is None
    assert set(weights_of(table, "manifest", provenance).values) == {1, 7, 9}
    assert weights_of(table.assign(weight=table["dv"]), None, provenance).name == "weight"


def decisions(table, limit, seed):
    p = special.expit(6 * (de_of(table, 1.8) / limit - 1))
    return table.assign(different=np.random.default_rng(seed).binomial(20, p), trials=20)


@pytest.mark.slow
def test_decisions_are_weighted_too():
    table, rows = decisions(colours(), 1.5, 0), np.arange(90) % 3 > 0
    weighted = compare(table.assign(w=0.1 * rows), RIVALS, weights="w", clean=False)
    alone = compare(table[rows], RIVALS, clean=False)
    columns = ["log_loss", "log_loss_low", "wrong_decisions", "limit"]
    assert weighted.formulas[columns].to_numpy() == pytest.approx(alone.formulas[columns], 1e-4)


# --- tune


def test_tune_depends_on_neither_the_seed_nor_the_order_of_the_rows():
    table = colours(7)
    table = table.assign(dv=noisy(de_of(table, 1.6)))
    one, other = tune(table).summary, tune(table.sample(frac=1, random_state=0), seed=9).summary
    assert one["cross_validation"]["folds"] == 7
    assert one["cross_validation"] == pytest.approx(other["cross_validation"], rel=1e-4)
    assert one["parameters"]["kL"] == pytest.approx(other["parameters"]["kL"], rel=1e-4)
    assert one["recommended"] == one["formula"]


def test_a_gain_that_is_not_significant_is_not_recommended():
    table = colours(5)
    summary = tune(table.assign(dv=noisy(de_of(table, 1.15), 0.2)), parameters=["kL"]).summary
    assert summary["cross_validation"]["gain_low"] < 0 < summary["cross_validation"]["gain"]
    assert summary["recommended"] == "ciede2000"


def test_tune_says_when_a_power_would_move_the_parameters():
    table = colours()
    warnings = tune(table.assign(dv=noisy(de_of(table, 2) ** 0.6, 0.05))).summary["warnings"]
    assert any("best power is 0.6" in each and "kL,kC,power" in each for each in warnings)


# --- Groups


def finishes(scales=(1.0, 1.0), centres=6):
    """Gloss makes differences look 1.4 times as large, and multiplies kL by 1.5."""
    table, own = colours(centres), np.exp(np.linspace(-0.4, 0.4, 6))
    matt = judged(table, 1.2 * own, scales[0] * own[::-1], seed=1)[0]
    gloss = judged(table, 1.8 * own, scales[1] * 1.4 * own[::-1], seed=2)[0]
    return pd.concat([matt.assign(Finish="matt"), gloss.assign(Finish="gloss")], ignore_index=True)


@pytest.mark.slow
def test_contrasts_are_ratios_of_separate_fits_and_are_paired():
    table = load(finishes())
    result, fits = tune(table, parameters=["kL"], by="finish"), {}
    for name, rows in table.groupby("Finish"):
        de = de_of(rows, kL := best_kL(rows, rows["dv"]))
        fits[name] = np.array([de @ rows["dv"] / (de @ de), kL])
    contrasts = by_parameter(result)
    assert set(contrasts["group"] + "/" + contrasts["reference"]) == {"gloss/matt"}
    assert contrasts["ratio"].tolist() == pytest.approx(fits["gloss"] / fits["matt"], rel=1e-4)
    assert (contrasts["low"] < [1.4, 1.5]).all()
    assert (contrasts["high"] > [1.4, 1.5]).all()
    own = result.groups.iloc[0]
    assert contrasts["high"]["kL"] / contrasts["low"]["kL"] < (own["high"] / own["low"]) ** 0.5

    reverse = by_parameter(tune(table, parameters=["kL"], by="Finish", reference="Gloss"))
    assert reverse["low"].tolist() == pytest.approx((1 / contrasts["high"]).tolist(), rel=1e-4)


@pytest.mark.slow
def test_neither_a_large_effect_nor_another_labs_unit_is_lost_in_the_scale():
    one, other = finishes((1, 3)), finishes((20, 60), centres=4)
    # The second lab has mostly gloss, so its unit would pass for an effect of gloss.
    table = pd.concat([one.assign(subset="A"), other[40:].assign(subset="B")], ignore_index=True)
    result = tune(load(table), parameters=["kL"], by="Finish")
    assert by_parameter(result)["ratio"]["scale"] == pytest.approx(4.2, rel=0.05)
    assert result.summary["cleaning"]["dropped"] == 0


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [compare, tune])
@pytest.mark.parametrize("names", [("A", "A", "B"), ("A, matt", "A, gloss", "B, matt")])
def test_a_lab_that_lacks_a_group_has_no_part_in_its_ratios(analysis, names):
    pairs = colours()
    parts = [
        pairs.assign(subset=name, finish=finish, dv=noisy(factor * de_of(pairs), 0.05, k))
        for k, (name, finish, factor) in enumerate(
            zip(names, ("matt", "gloss", "matt"), (1, 1.3, 10), strict=True)
        )
    ]
    arguments = [["ciede2000"]] if analysis is compare else []
    result = analysis(pd.concat(parts), *arguments, by="finish")
    alone = analysis(pd.concat(parts[:2]), *arguments, by="finish")
    assert result.contrasts["ratio"].tolist() == pytest.approx(alone.contrasts["ratio"], rel=1e-3)
    assert alone.contrasts["ratio"][0] == pytest.approx(1.3, rel=0.1)
    assert any("leave out B" in each for each in result.summary["warnings"])


def lab(pairs, names, finish, effect=1.0, seed=0):
    """Each observer is named by their scale."""
    dv = noisy(effect * np.outer(de_of(pairs), names), 0.03, seed)
    rows = [
        pairs.assign(observer=f"O{name}", dv=own) for name, own in zip(names, dv.T, strict=True)
    ]
    return pd.concat(rows).assign(finish=finish)


@pytest.mark.parametrize("analysis", [compare, tune])
@pytest.mark.parametrize("of_gloss", [[0.5, 0.7, 1, 1.3], [1, 1.3, 2, 2.5, 3]])
def test_the_scales_of_observers_who_missed_a_group_are_no_effect(analysis, of_gloss):
    parts = [
        lab(colours(), [0.5, 0.7, 1, 1.3, 2], "matt"),
        lab(colours(), of_gloss, "gloss", 1.3, 1),
    ]
    table = load(pd.concat(parts, ignore_index=True), condition="finish")
    arguments = [["ciede2000"]] if analysis is compare else []
    scale = by_parameter(analysis(table, *arguments, by="finish")).loc["scale"]
    assert scale["ratio"] == pytest.approx(1.3, rel=0.02)
    assert 1.15 < scale["low"] < 1.3 < scale["high"] < 1.45


def test_single_judgements_are_compared_by_those_who_judged_both_groups():
    parts = [lab(colours(), [0.7, 1, 1.3, 2], "matt"), lab(colours(), [0.7, 1, 1.3], "gloss", 1.3)]
    result = compare(pd.concat(parts, ignore_index=True), ["ciede2000"], by="finish")
    assert by_parameter(result)["ratio"]["scale"] == pytest.approx(1.3, rel=0.02)
    assert any("are based on those alone" in each for each in result.summary["warnings"])


def test_observers_link_groups_within_each_lab_and_through_other_groups():
    panels = {
        ("A", "matt"): [1, 2],
        ("A", "gloss"): [3, 4],
        ("B", "matt"): [1, 2],
        ("B", "satin"): [1, 2, 3, 4],
        ("B", "gloss"): [3, 4],
    }
    parts = [lab(colours(), names, k[1]).assign(subset=k[0]) for k, names in panels.items()]
    table = load(pd.concat(parts, ignore_index=True), condition="finish")
    warnings = " ".join(compare(table, ["ciede2000"], by="finish").summary["warnings"])
    assert "in A, 0 judged both 'gloss' and 'matt'. So the ratios also hold" in warnings
    assert "in B, 0 judged both 'gloss' and 'matt'. Observers link" in warnings


def test_scales_are_not_compared_across_labs():
    units = {("A", "matt"): 1, ("A", "gloss"): 1.3, ("B", "gloss"): 13, ("B", "satin"): 8}
    pairs = colours()
    parts = [
        pairs.assign(subset=source, finish=finish, dv=noisy(unit * de_of(pairs), 0.03))
        for (source, finish), unit in units.items()
    ]
    result = compare(pd.concat(parts, ignore_index=True), ["ciede2000"], by="finish")
    scales = result.contrasts.query("parameter == 'scale'").set_index("group")["ratio"]
    assert scales.to_dict() == pytest.approx({"gloss": 1.3}, rel=0.02)
    assert any("scales are not compared" in each for each in result.summary["warnings"])


def test_observers_cancel_in_labs_whose_groups_are_uneven():
    one, other, names = colours(), colours(seed=1), np.array([0.5, 0.7, 1, 1.3, 2])
    parts = [
        lab(one, names, "matt").assign(subset="A"),
        lab(one[::3], names, "gloss", 1.3, 1).assign(subset="A"),
        lab(other[::3], 9 * names, "matt", 1, 2).assign(subset="B"),
        lab(other, 9 * names, "gloss", 1.3, 3).assign(subset="B"),
    ]
    table = load(pd.concat(parts, ignore_index=True), condition="finish")
    scale = by_parameter(compare(table, ["ciede2000"], by="finish")).loc["scale"]
    assert scale[["low", "ratio", "high"]].tolist() == pytest.approx([1.3] * 3, rel=0.03)


def test_a_number_names_its_group_however_it_is_written():
    table = colours().assign(gap=[0.5, 1.0] * 45)
    result = compare(table.assign(dv=noisy(de_of(table))), RIVALS, by="gap", reference="1.0")
    assert set(result.contrasts["reference"]) == {"1"}


@pytest.mark.slow
def test_what_could_pass_for_an_effect_is_warned_of():
    table = finishes()
    is_gloss, is_large = table["Finish"] == "gloss", de_of(table) > np.median(de_of(table))
    table.loc[is_gloss, ["Obs1", "Obs2"]] = np.nan
    result = compare(load(table[is_gloss == is_large]), RIVALS, by="Finish")
    warnings = " ".join(result.summary["warnings"])
    assert "Of 6 observers, 4 judged both" in warnings
    assert "differ in size" in warnings


@pytest.mark.slow
def test_compare_ranks_each_group():
    result = compare(load(finishes()), RIVALS, by="Finish")
    assert [each["best"] for each in result.summary["groups"]] == RIVALS
    table = load(finishes())
    de = colour_difference(*samples(table), result.formulas["name"][0])
    matt, gloss = (table["Finish"].eq(name).to_numpy() for name in ("matt", "gloss"))
    stresses = [plain_stress(de[rows], table["dv"][rows]) for rows in (matt, gloss)]
    slopes = [de[rows] @ table["dv"][rows] / (de[rows] @ de[rows]) for rows in (matt, gloss)]
    expected = [slopes[1] / slopes[0], stresses[1] / stresses[0]]
    assert by_parameter(result)["ratio"].tolist() == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("analysis", [compare, tune])
def test_for_decisions_the_scale_is_the_inverse_ratio_of_the_limits(analysis):
    parts = [decisions(colours(), limit, k).assign(gap=k) for k, limit in enumerate((1.2, 1.8))]
    arguments = [RIVALS] if analysis is compare else []
    scale = by_parameter(analysis(pd.concat(parts), *arguments, by="gap")).loc["scale"]
    assert scale["low"] < 1.2 / 1.8 < scale["high"] < 0.8


@pytest.mark.slow
@pytest.mark.parametrize("command", ["compare", "tune"])
def test_the_command_keeps_apart_groups_that_different_observers_judged(cli, command):
    rows = finishes().melt([*colours(), "Finish"], var_name="observer", value_name="dv")
    rows["observer"] += rows["Finish"]
    rows.rename(columns={"Finish": "Lot"}).to_csv("long.csv", index=False)
    summary = cli(command, "long.csv", "--formula", "ciede2000", "--by", "Lot", "--json").json
    assert (summary["pairs"], summary["observers"]) == (180, 12)
    written = pd.read_csv(f"long-{command}/contrasts.csv")
    assert list(written) == ["group", "reference", "parameter", "ratio", "low", "high"]
    assert written["ratio"].tolist() == pytest.approx([k["ratio"] for k in summary["contrasts"]])
    assert "contrasts" in read_report(f"long-{command}/report.html")[1]["charts"]


@pytest.mark.parametrize(
    ("labels", "given", "message"),
    [
        (["a", "b"], {"by": "glos"}, "no column 'glos'.*gloss"),
        (["a", "a"], {"by": "gloss"}, "has 1 value"),
        (["a", None], {"by": "gloss"}, "empty in 45 rows, the first being row 2"),
        (["a", "A"], {"by": "gloss"}, "two ways"),
        (["1", "1.0", "2"], {"by": "gloss"}, r"two ways: 1, 1.0\. "),
        (["matt", "gloss"] * 44 + ["glos", "matt"], {"by": "gloss"}, "row 89.*mean 'gloss'"),
        (["a", "b"], {"by": "gloss", "reference": "c"}, "no group 'c'"),
        (["a", "b"], {"reference": "a"}, "needs by"),
    ],
)
def test_bad_groups_are_refused(labels, given, message):
    with pytest.raises(InputError, match=message):
        tune(colours().assign(dv=1.0, gloss=labels * (90 // len(labels))), **given)
