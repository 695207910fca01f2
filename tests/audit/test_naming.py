"""Errors are named as the file's owner knows them, and corrections go to the very cell."""

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, write_sheets

from chromaudit.audit import audit, simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.fitting import compare
from chromaudit.loaders import load

GRADES = np.arange(1, 5.25, 0.5)
ISO_105_A02 = np.array([13.6, 9.6, 6.8, 4.8, 3.4, 2.5, 1.7, 0.8, 0])
OBSERVERS = ["Ana", "Ben", "Chi", "Dev", "Eva", "Fay", "Gus", "Hal"]


@pytest.fixture
def pairs():
    return simulate_pairs(60, centres=3, noise=0.08, seed=21)[COLUMNS].round(2)


@pytest.fixture
def grades(pairs):
    exact = np.interp(pairs["dv"], ISO_105_A02[::-1], GRADES[::-1])[:, None]
    given = exact + np.random.default_rng(0).normal(0, 0.3, (60, 8))
    return pd.DataFrame(np.clip(np.round(2 * given) / 2, 1, 5), columns=OBSERVERS)


def as_sheet(table):
    return {"Data": [["Round 1"], list(table), *table.to_numpy().tolist()]}


def test_an_error_gives_the_samples_the_lot_and_the_cell(pairs):
    labels = pd.DataFrame({"Lot no": range(700, 760), "Standard": "S1"})
    labels["Sample ID"] = [f"B{k}" for k in range(60)]
    table = labels.join(pairs).rename(columns={"dv": "Visual difference"})
    right = pairs["dv"][11]
    table.loc[11, "Visual difference"] = round(10 * right, 1)
    loaded = load(write_sheets("mine.xlsx", as_sheet(table)))
    (message,) = audit(loaded).findings.query("severity == 'error'")["message"]
    name = "pair 12 (Lot no 711, Standard S1, Sample ID B11; mine.xlsx [Data], row 14)"
    assert name in message
    assert f"'Visual difference' in cell J14 of mine.xlsx [Data] should be {right:g}" in message
    assert name in compare(loaded, ["cie76"], bootstrap=0).summary["notices"][0]


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["columns", "rows"])
def test_one_observers_mistyped_grade_is_named_and_corrected(pairs, grades, layout):
    row = int(np.flatnonzero((grades["Chi"] == 4.5) & (grades.mean(axis=1) > 4.3))[0])

    def saved(grades):
        table = pairs[COLUMNS[:6]].join(grades)
        if layout == "columns":
            options = {"observer_columns": ",".join(OBSERVERS)}
        else:
            table, options = table.melt(COLUMNS[:6], var_name="observer", value_name="Grade"), {}
        return write_sheets("mine.xlsx", as_sheet(table)), options | {"grey_scale": "iso105-a02"}

    file, options = saved(grades)
    right = load(file, **options)
    assert "outlying_judgement" not in set(audit(right).findings["kind"])
    grades.loc[row, "Chi"] = 1.5
    result = audit(load(saved(grades)[0], **options))

    column, cell = ("Chi", f"I{row + 3}") if layout == "columns" else ("Grade", f"H{row + 123}")
    (message,) = result.findings.query("kind == 'outlying_judgement'")["message"]
    assert f"'{column}' in cell {cell} of mine.xlsx [Data] should be 4.5, not 1.5" in message
    accepted = result.corrections.assign(accept="yes")
    assert accepted[["column", "old", "new"]].to_numpy().tolist() == [[column, 1.5, 4.5]]
    np.testing.assert_allclose(load(file, corrections=accepted, **options)["dv"], right["dv"])


def test_a_shifted_observers_column_is_put_back_cell_by_cell(pairs, grades):
    table = pairs[COLUMNS[:6]].join(grades)
    table.loc[20:, "Dev"] = table["Dev"].shift(1)[20:]
    table.to_csv("mine.csv", index=False)
    options = {"observer_columns": ",".join(OBSERVERS), "grey_scale": "iso105-a02"}
    result = audit(load("mine.csv", **options))
    assert "observer 'Dev' may be shifted down by 1 row" in result.summary["notices"][0]
    accepted = result.corrections.assign(accept="yes")
    assert set(accepted["column"]) == {"Dev"}
    again = load("mine.csv", corrections=accepted, **options)
    right = np.interp(grades, GRADES, ISO_105_A02).mean(axis=1)
    np.testing.assert_allclose(again["dv"][22:59], right[22:59])


@pytest.mark.slow
def test_repeated_trials_are_measurements(pairs):
    trials = pd.concat([pairs] * 4, ignore_index=True)
    trials["dv"] = (trials["dv"] * np.random.default_rng(0).lognormal(0, 0.2, 240)).round(1)
    assert trials.duplicated().sum() > 10
    findings = audit(trials).findings.query("check == 'duplicates'")
    assert findings[["kind", "value"]].to_numpy().tolist() == [["repeated_trials", 180]]
    assert compare(trials, ["cie76"], bootstrap=0).summary["measurements"] == 240


def test_a_sample_that_is_first_in_some_pairs_and_second_in_others_has_one_correction():
    rng = np.random.default_rng(5)
    lab = (
        np.repeat([[44, 37, 23], [56, -32, 8], [70, 5, -25]], 7, 0) + rng.normal(0, 1.2, (21, 3))
    ).round(2)
    one, other = (
        np.concatenate([k + 7 * centre for centre in range(3)]) for k in np.triu_indices(7, 1)
    )
    dv = colour_difference(lab[one], lab[other]) * rng.lognormal(0, 0.1, 63)
    pairs = pd.DataFrame({"standard": one, "batch": other}).map("S{}".format).assign(dv=dv.round(2))
    samples = pd.DataFrame(lab, columns=[*"Lab"])
    samples.insert(0, "id", [f"S{k}" for k in range(21)])
    samples.loc[10, "L"] += 20
    sheets = {"Pairs": as_sheet(pairs)["Data"][1:], "Samples": as_sheet(samples)["Data"][1:]}
    result = audit(load(write_sheets("mine.xlsx", sheets)))
    assert set(np.flatnonzero(result.pairs["doubt"] == "error")) == set(
        np.flatnonzero((one == 10) | (other == 10))
    )
    (change,) = result.corrections.itertuples()
    assert (change.sheet, change.row, change.column, change.new) == ("Samples", 12, "L", lab[10, 0])
    assert not result.summary["notices"]
