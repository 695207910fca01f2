"""Mistakes that spoil runs of rows, or move a whole pair."""

import itertools

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_xyz, table_of

from chromaudit.audit import audit, simulate_pairs
from chromaudit.audit.models.runs import find_runs
from chromaudit.colorimetry import colour_difference
from chromaudit.fitting import simulate_decisions
from chromaudit.loaders import load

OF_RUNS = ["filled", "slides", "columns", "units", "blocks"]
FIRST, SECOND = COLUMNS[:3], COLUMNS[3:6]


@pytest.fixture(scope="module")
def clean():
    table = simulate_pairs(120, centres=5, noise=0.1, seed=8)
    return table.sort_values("centre", kind="stable", ignore_index=True)[COLUMNS].round(2)


def found_by(table, checks=OF_RUNS):
    result = audit(table, checks=checks, policy="calibrated")
    return result, result.findings.query("severity != 'note'")


def assert_found(table, clean, kind, spare=2):
    """One warning heads the result, names the spoilt rows, and proposes the way back."""
    result, found = found_by(table)
    spoilt, named = set(np.flatnonzero((table != clean).any(axis=1))), set(found["row"])
    assert (set(found["kind"]), found["message"].nunique()) == ({kind}, 1)
    assert set(found["severity"]) == {"warning"}
    assert found["message"].iloc[0] in " ".join(result.summary["notices"])
    assert result.pairs["kept"].all()
    assert len(spoilt & named) >= 0.9 * len(spoilt)
    assert len(named - spoilt) <= spare
    changes = result.corrections.query("action == 'change'")
    right = [
        each.new == pytest.approx(clean.at[each.row, each.column], abs=0.015)
        for each in changes.itertuples()
    ]
    assert len(right) - sum(right) <= 3 * spare
    return found["message"].iloc[0], sum(right)


def test_runs_are_those_that_brute_force_finds():
    gains = np.random.default_rng(0).normal(-0.5, 2, 200).clip(-8, 8)
    best = max(gains[a:b].sum() for a, b in itertools.combinations(range(201), 2))
    runs = find_runs(gains, 5, 1)
    assert max(run.evidence for run in runs) == pytest.approx(best)
    assert all(gains[run.rows].sum() == pytest.approx(run.evidence) for run in runs)


@pytest.mark.parametrize(
    ("columns", "rows", "shift", "kind", "said"),
    [
        (["dv"], range(30, 44), 1, "slid_dv", "down by 1 row"),
        (["dv"], range(60, 80), -2, "slid_dv", "up by 2 rows"),
        (["dv"], range(15, 120), 1, "slid_dv", "down by 1 row"),
        (SECOND, range(42, 56), -1, "slid_sample", "sample 2 may be shifted up"),
    ],
)
def test_slides(clean, columns, rows, shift, kind, said):
    table = clean.copy()
    table.loc[rows, columns] = np.roll(clean.loc[rows, columns], shift, axis=0)
    # The rows that a shift discards are named too, at either end.
    message, mended = assert_found(table, clean, kind, spare=1 + abs(shift))
    assert said in message
    assert mended >= len(rows) - 3


def test_the_retired_check_is_still_accepted(clean):
    result = audit(clean, checks=["exchanges", "gross"], policy="calibrated")
    assert "'exchanges' is retired" in result.summary["warnings"][0]
    assert "exchanges" not in audit(clean[:20]).summary["settings"]["checks"]


@pytest.mark.parametrize(("columns", "step"), [(["dv"], 0), (["dv"], 1)])
def test_a_run_filled_down(clean, columns, step):
    table = clean.copy()
    table.loc[23:28, columns] = clean.loc[22, columns].to_numpy() + step * np.arange(1, 7)[:, None]
    assert_found(table, clean, "filled_down", spare=0)


@pytest.mark.parametrize(
    ("columns", "others", "said"),
    [
        (["a1", "a2"], ["b1", "b2"], "a* and b* may be swapped"),
        (["a2"], ["b2"], "a* and b* may be swapped in sample 2"),
        (["L2"], ["dv"], "L2 and dv may be swapped"),
    ],
)
def test_columns_exchanged_over_a_block(clean, columns, others, said):
    table = clean.copy()
    table.loc[40:55, columns + others] = clean.loc[40:55, others + columns].to_numpy()
    message, mended = assert_found(table, clean, "exchanged_columns", spare=0)
    assert said in message
    assert "pairs 41 to 56" in message
    assert mended == 16 * 2 * len(columns)


def test_a_block_in_other_units(clean):
    table = clean.copy()
    table.loc[50:64, "dv"] *= 10
    assert assert_found(table, clean, "other_scale", spare=0)[1] == 15


def test_a_block_under_another_white(clean):
    table = clean.copy()
    for sample in (FIRST, SECOND):
        roots = np.cbrt(plain_xyz(clean.loc[30:40, sample].to_numpy()) / (96.42, 100, 82.51))
        lab = [
            116 * roots[:, 1] - 16,
            500 * (roots[:, 0] - roots[:, 1]),
            200 * (roots[:, 1] - roots[:, 2]),
        ]
        table.loc[30:40, sample] = np.column_stack(lab).round(2)
    assert "white D50" in assert_found(table, clean, "other_white", spare=0)[0]


@pytest.mark.parametrize("shuffled", [False, True])
def test_pairs_with_a_sign_lost_in_both_samples(clean, shuffled):
    clean = clean.sample(frac=1, random_state=0, ignore_index=True) if shuffled else clean
    table, rows = clean.copy(), clean.index[clean["b1"].abs() == clean["b1"].abs().max()][[3, 15]]
    table.loc[rows, ["b1", "b2"]] *= -1
    result, found = found_by(table, ["strays"])
    assert set(found["row"]) == set(np.flatnonzero(~result.pairs["kept"])) == set(rows)
    corrected = load(table, corrections=result.corrections.assign(accept="yes"))
    np.testing.assert_allclose(corrected[COLUMNS], clean)


def test_a_pair_far_from_its_label():
    table = simulate_pairs(60, centres=3, seed=9)
    table.loc[7, COLUMNS[:6]] += [-17.3, 21.4, 26.9] * 2
    table.loc[30, "centre"] = "2"
    result, errors = found_by(table, ["strays"])
    assert set(errors["row"]) == {7, 30}
    assert result.pairs["kept"].all()
    (change,) = result.corrections.query("action == 'change'").itertuples()
    assert (change.column, change.old, change.new) == ("centre", "2", "1")


def test_the_proposal_for_witts_pairs_is_the_erratum():
    result, errors = found_by(load("witt"), ["strays"])
    assert "X and Z" in errors["message"].iloc[0]
    mended = load("witt", corrections=result.corrections.assign(accept="yes"))
    np.testing.assert_allclose(mended[COLUMNS], load("witt", errata=True)[COLUMNS], atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["leeds", "macadam1974", "bfd-p-c", "bfd-p-m"])
def test_published_sets_hold_no_run_in_any_order(name):
    table = load(name)[COLUMNS]
    for rows in (table, table.sample(frac=1, random_state=1), table.sort_values("dv")):
        assert found_by(rows, [*OF_RUNS, "local"])[1].empty


def test_a_design_with_mirrored_centres_and_a_sorted_coarse_scale_is_no_mistake():
    steps = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
    steps = steps / np.linalg.norm(steps, axis=1, keepdims=True) * np.resize([1, 2, 3], (26, 1))
    first = np.repeat([[50, 20, 10], [50, -20, 10], [50, 10, 20.0]], 26, axis=0)
    second = (first + np.tile(steps, (3, 1))).round(2)
    dv = colour_difference(first, second) * np.random.default_rng(0).lognormal(0, 0.15, 78)
    table = table_of(np.column_stack([first, second, (2 * dv).round() / 2]))
    assert found_by(table)[1].empty
    assert found_by(table.sort_values("dv", kind="stable"))[1].empty


@pytest.fixture(scope="module")
def judgements(clean):
    noise = np.random.default_rng(2).lognormal(0, 0.2, (120, 6))
    return pd.DataFrame((clean[["dv"]].to_numpy() * noise).round(1), columns=list("ABCDEF"))


def with_observers(clean, judgements, observers="average"):
    rows = [clean.assign(observer=name, dv=column) for name, column in judgements.items()]
    return load(pd.concat(rows, ignore_index=True), observers=observers)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "spoil"),
    [
        ("slid_observer", lambda dv: np.r_[dv["D"][:70], np.roll(dv["D"][70:], 1)]),
        ("reversed_observer", lambda dv: dv["D"].to_numpy()[::-1]),
        ("reversed_observer", lambda dv: dv["D"].max() - dv["D"]),
        ("copied_observer", lambda dv: dv["B"]),
    ],
)
def test_a_faulty_observers_column(clean, judgements, kind, spoil):
    spoilt = judgements.assign(D=spoil(judgements))
    result, errors = found_by(with_observers(clean, spoilt), ["judgements"])
    assert errors["kind"].tolist() == [kind]
    assert result.pairs["kept"].all()
    assert "observer 'D'" in result.summary["notices"][-1]
    without = result.pairs["dv_without_faulty_judgements"][75:115]
    np.testing.assert_allclose(without, spoilt.drop(columns="D").mean(axis=1)[75:115])

    kept_apart = found_by(with_observers(clean, spoilt, "keep"), ["judgements"])[0].pairs
    assert kept_apart["observer"][kept_apart["doubt"] == "suspect"].mode().tolist() == ["D"]


def test_an_erratic_observer_is_no_faulty_column(clean, judgements):
    erratic = judgements["D"] * np.random.default_rng(3).lognormal(0, 0.8, 120)
    result, found = found_by(with_observers(clean, judgements.assign(D=erratic)), ["judgements"])
    assert not result.summary["notices"]
    assert len(found) <= 2


@pytest.mark.slow
@pytest.mark.parametrize("effect", ["cie76", "cie94:kL=3", "a factor", "an exponent"])
def test_a_real_effect_in_growing_steps_is_no_shift(effect):
    """Wherever the formula is off by a factor, the next row's dv fits better than a row's own."""
    first = np.repeat([[44, 37, 23], [87, -7, 47], [56, -32, 0], [36, 5, -31.0]], 21, axis=0)
    steps = np.tile(
        (np.eye(3)[:, None] * 0.6 * 1.4 ** np.arange(7)[:, None]).reshape(-1, 3), (4, 1)
    )
    de = colour_difference(first, first + steps)
    own = {"a factor": 1.4 * de, "an exponent": de**0.6}.get(effect)
    own = colour_difference(first, first + steps, effect) if own is None else own
    dv = np.where(first[:, 0] == 87, own, de) * np.random.default_rng(0).lognormal(0, 0.05, 84)
    result = audit(table_of(np.column_stack([first, first + steps, dv]).round(2)))
    assert (result.summary["doubts"]["errors"], result.summary["notices"]) == (0, [])


@pytest.mark.slow
def test_a_warning_heads_every_command_and_removes_nothing_until_accepted(clean, cli):
    table = clean.copy()
    table.loc[50:64, "dv"] = (10 * table["dv"]).round(2)
    table.to_csv("mine.csv", index=False)
    options = {"tune": ["--bootstrap", 0], "fit": ["--method", "mle", "--bootstrap", 0]}
    for command in ("audit", "compare", "tune", "fit"):
        run = cli(command, "mine.csv", "--no-report", "--out", command, *options.get(command, []))
        assert "In rows 52 to 66 of mine.csv, ΔV may be in other units" in run.out[:200]
    assert len(pd.read_csv("audit/without-errors.csv")) == 120
    accepted = pd.read_csv("audit/corrections.csv").assign(accept="yes")
    np.testing.assert_allclose(load("mine.csv", corrections=accepted)["dv"], clean["dv"])


@pytest.mark.slow
def test_a_whole_centre_is_corrected_in_the_column_that_is_wrong(clean):
    swapped, in_other_units = clean.copy(), clean.copy()
    swapped.loc[24:47, ["a2", "b2"]] = clean.loc[24:47, ["b2", "a2"]].to_numpy()
    in_other_units.loc[24:47, "dv"] *= 10
    assert set(audit(swapped).corrections["column"]) == {"a2", "b2"}
    result = audit(in_other_units)
    assert (set(result.corrections["column"]), result.summary["doubts"]["errors"]) == ({"dv"}, 0)


@pytest.mark.slow
def test_one_odd_value_makes_no_run(clean):
    for row in (5, 31, 58, 97):
        for column, value in (("a2", 999), ("dv", 999), ("dv", 10 * clean["dv"][row])):
            table = clean.copy()
            table.loc[row, column] = value
            assert not audit(table, ["gross", "slides"], policy="calibrated").summary["notices"]


def test_lots_that_are_far_off_shade_make_no_run():
    log = simulate_decisions(200, seed=2).sort_values("product", kind="stable", ignore_index=True)
    far_off = log.index[log["different"] == 1][[4, 30, 55]]
    log.loc[far_off, "L2"] -= 5
    summary = audit(log).summary
    assert (summary["doubts"]["errors"], summary["notices"]) == (0, [])
