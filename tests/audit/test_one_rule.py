"""One rule decides the errors: in any row order, in every command, and never for a real effect."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control
from support import COLUMNS, samples, table_of

from chromaudit.audit import audit, simulate_pairs
from chromaudit.audit.errors import SHARES, Evidence, decide
from chromaudit.colorimetry import colour_difference
from chromaudit.fitting import compare, fit, simulate_decisions, threshold, tune
from chromaudit.loaders import load

CENTRES = np.array([[44, 37, 23], [87, -7, 47], [56, -32, 0], [36, 5, -31.0]])


def errors_of(table, **options):
    pairs = audit(table, policy="calibrated", **options).pairs
    return set(pairs.index[pairs["doubt"] == "error"])


def designed(steps, visual=colour_difference, noise=0.08):
    """These steps from each of four standards, one centre after another."""
    first = CENTRES.repeat(len(steps), axis=0)
    second = (first + np.tile(steps, (4, 1))).round(2)
    dv = visual(first, second) * np.random.default_rng(1).lognormal(0, noise, len(first))
    return table_of(np.column_stack([first, second, dv.round(2)]))


def round_the_plane(count, *sizes):
    angle = 2 * np.pi * np.arange(count) / count
    return np.vstack(
        [size * np.column_stack([0 * angle, np.cos(angle), np.sin(angle)]) for size in sizes]
    )


def test_the_rule_is_benjamini_and_hochbergs_on_the_mean_likelihood_ratio():
    ratios = np.random.default_rng(0).normal(2, 5, (2, 200))
    excused = np.arange(200) % 7 == 0
    found = decide({"gross": Evidence(ratios[0], excused), "local": Evidence(ratios[1])}, 200, 0.05)
    e = SHARES["gross"] * np.exp(ratios[0]) * ~excused + SHARES["local"] * np.exp(ratios[1])
    np.testing.assert_allclose(found.q_value, false_discovery_control(np.minimum(1 / e, 1)))
    assert 0 < found.errors.sum() == (found.q_value <= 0.05).sum() < 200
    assert sum(SHARES.values()) == pytest.approx(1)


@pytest.fixture(scope="module")
def spoilt():
    """Every kind of evidence, and a shifted run, some of whose rows are near the threshold."""
    table = simulate_pairs(90, centres=4, noise=0.12, seed=12).sort_values("centre", kind="stable")
    table = table[["centre", *COLUMNS]].round(2).reset_index(drop=True)
    table["dE"] = colour_difference(*samples(table)).round(2)
    table.loc[40:55, "dv"] = np.roll(table.loc[40:55, "dv"], 1)
    table.loc[[3, 17, 64], "dv"] = [999, 10 * table["dv"][17], 2.6 * table["dv"][64]]
    table.loc[25, "L2"] += 0.8
    table.loc[70, "a1"] += 10
    table.loc[80, ["b1", "b2"]] *= -1
    return table, audit(table, policy="calibrated").pairs


@pytest.mark.slow
@settings(max_examples=16)
@given(
    st.permutations(range(90))
    | st.tuples(st.sampled_from(["centre", *COLUMNS, "dE"]), st.booleans())
)
def test_errors_do_not_depend_on_row_order(spoilt, order):
    table, before = spoilt
    is_sort = isinstance(order, tuple)
    rows = table.sort_values(order[0], ascending=order[1]) if is_sort else table.iloc[order]
    after = audit(rows, policy="calibrated").pairs.sort_index()
    assert {3, 17, 25, 70} <= set(before.index[before["doubt"] == "error"])
    assert after["kept"].equals(before["kept"])
    np.testing.assert_allclose(after["q_value"], before["q_value"], rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["witt", "leeds", "rit-dupont", "macadam1974", "bfd-p-c", "bfd-p-m"]
)
def test_published_sets_have_the_same_errors_when_sorted_by_dv(name):
    table, wrong = load(name), {285, 286} if name == "witt" else set()
    assert errors_of(table) == errors_of(table.sort_values("dv")) == wrong


def test_errors_do_not_depend_on_the_formula(spoilt):
    table, before = spoilt
    assert audit(table, policy="calibrated", formula="cie76").pairs["kept"].equals(before["kept"])


@pytest.mark.slow
def test_a_dv_within_a_factor_of_two_is_no_error_however_precise_the_rest():
    table = designed(round_the_plane(12, 1.5, 3), noise=0.01)
    table.loc[[5, 40], "dv"] *= [1.9, 0.53]
    pairs = audit(table, policy="calibrated").pairs
    assert pairs["kept"].all()
    assert pairs["verdict"][[5, 40]].tolist() == ["suspect", "suspect"]
    table.loc[5, "dv"] *= 3
    assert errors_of(table) == {5}


@pytest.mark.slow
def test_real_effects_are_no_errors():
    plane = round_the_plane(10, 1.5, 3)
    few_in_lightness = np.vstack([plane, [3, 0, 0]])
    assert not errors_of(designed(few_in_lightness, lambda *k: colour_difference(*k, "cie94:kL=4")))

    one_centre_apart = designed(plane)
    one_centre_apart.loc[20:39, "dv"] *= 4
    assert not errors_of(one_centre_apart)

    # A deuteranope's thresholds: every pair looks alike, and the steps along a* are long.
    long_in_a = round_the_plane(8, 1)
    long_in_a /= np.linalg.norm(long_in_a * [1, 0.1, 1], axis=1, keepdims=True)
    assert not errors_of(designed(long_in_a).assign(dv=1.0))

    catch_and_anchor = table_of([[50, 0, 0, 50, 0, 0, 0.7], [30, 0, 0, 70, 0, 0, 12]])
    assert not errors_of(pd.concat([designed(plane), catch_and_anchor], ignore_index=True))


def test_a_huge_difference_at_the_top_of_the_scale_is_no_error():
    rated = designed(round_the_plane(8, 1, 2, 4, 8), lambda *k: 2 * colour_difference(*k) ** 0.7)
    anchor = table_of([[88.2, 0.3, 1.1, 8.4, 0.2, 0.9, 10]])
    assert not errors_of(
        pd.concat([rated.assign(dv=rated["dv"].clip(upper=10)), anchor], ignore_index=True)
    )


def test_many_pairs_on_another_scale_are_kept_with_a_notice():
    table = simulate_pairs(200, noise=0.1, seed=2)[COLUMNS]
    table.loc[::6, "dv"] *= 7
    result = audit(table, policy="calibrated")
    assert result.pairs["kept"].all()
    assert "make them a subset" in result.summary["notices"][-1]


def test_a_column_of_targets_is_not_the_files_arithmetic():
    rng = np.random.default_rng(0)
    table = simulate_pairs(300, noise=0.1, seed=3)[COLUMNS].round(2)
    target = 3 * np.linalg.norm(np.subtract(*samples(table)), axis=1)
    table[COLUMNS[3:6]] = samples(table)[0] + 3 * np.subtract(*samples(table)[::-1])
    assert not errors_of(table.assign(target=(target + rng.normal(0, 0.45, 300)).round()))


def named_errors(summary):
    (notice,) = [text for text in summary["notices"] if "likely error" in text]
    return notice.partition("here: ")[2].partition(". ")[0].rstrip(".")


@pytest.mark.slow
def test_every_command_agrees_on_pairs(spoilt):
    table, pairs = spoilt
    results = [
        compare(table, ["cie76", "cmc"], bootstrap=0),
        tune(table, "cie94", bootstrap=0),
        fit(table, "mle", bootstrap=0),
    ]
    assert results[0].differences["kept"].tolist() == pairs["kept"].tolist()
    assert {each.summary["cleaning"]["errors"] for each in results} == {(~pairs["kept"]).sum()}
    assert len({named_errors(each.summary) for each in results}) == 1


@pytest.mark.slow
def test_every_command_agrees_on_decisions():
    table = simulate_decisions(200, seed=4)
    passed = table.index[table["different"] == 0]
    table.loc[passed[3], "L2"] += 20
    table.loc[passed[50], "b2"] = 999
    assert errors_of(table) == set(passed[[3, 50]])
    limit = threshold(table, draws=100)
    assert set(table.index[limit.decisions["error"]]) == set(passed[[3, 50]])
    others = [compare(table, ["cie76", "cmc"], bootstrap=0), fit(table, "mle", bootstrap=0)]
    assert {named_errors(each.summary) for each in others} == {named_errors(limit.summary)}


@pytest.mark.slow
def test_without_errors_lacks_the_errors_and_nothing_else(cli):
    table = load("leeds")[COLUMNS].round(3)
    table.loc[9, "dv"] = 999
    table.to_csv("mine.csv", index=False)
    run = cli("audit", "mine.csv", "--no-report", "--out", "out")
    assert "Use without-errors.csv, not cleaned.csv" in " ".join(run.out.split())
    for name in ("without-errors.csv", "without-errors.parquet"):
        np.testing.assert_allclose(load(f"out/{name}")[COLUMNS], table.drop(index=9))
    assert len(load("out/cleaned.csv")) < 306
    assert audit(table, checks=["fuzzy"]).without_errors is None
