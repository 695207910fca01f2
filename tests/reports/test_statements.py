"""What a report states and draws is what the analysis did."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, read_report

from chromaudit.audit import audit, simulate_pairs
from chromaudit.fitting import compare, judge, simulate_decisions, threshold
from chromaudit.loaders import load
from chromaudit.reports import save

COLOURS = np.array(COLUMNS[:6]).reshape(2, 3)


def pairs(count=200):
    return simulate_pairs(count)[COLUMNS].round(2)


def with_its_differences(table):
    first, second = (table[side].to_numpy() for side in COLOURS)
    return table.assign(**{"ΔE*ab": np.linalg.norm(second - first, axis=1).round(2)})


def saved(result):
    save(result, "out", overwrite=True)
    return *read_report("out/report.html"), Path("out/methods.txt").read_text("utf-8")


@pytest.mark.parametrize("column", ["a1", "a2"])
def test_a_lost_sign_is_restored_in_the_sample_that_stands_alone(column):
    table = pairs()
    centres = np.resize([[55, -32, 0], [45, 37, 23], [62, 0, 0], [87, -7, 47]], (200, 3))
    shift = centres + np.random.default_rng(0).normal(0, 1, (200, 3)) - table[COLOURS[0]].to_numpy()
    table[COLUMNS[:6]] = (table[COLUMNS[:6]] + np.tile(shift, 2)).round(2)
    table = with_its_differences(table)
    right = table.loc[0, column]
    table.loc[0, column] = -right
    proposed = audit(table).corrections.iloc[0]
    assert (proposed["column"], proposed["new"]) == (column, right)


def test_a_rejected_correction_is_no_longer_to_do(cli):
    table = pairs()
    table.loc[[3, 9], "dv"] *= 100
    table.to_csv("mine.csv", index=False)
    cli("audit", "mine.csv", "--out", "first", "--no-report")
    lines = pd.read_csv("first/corrections.csv", dtype=str)
    lines.assign(accept=["no", ""], reason=["Metameric", ""]).to_csv("review.csv", index=False)
    done = cli("audit", "mine.csv", "--corrections", "review.csv", "--out", "second", "--verbose")
    assert "Accept or reject 1 proposed correction," in done.out
    again = pd.read_csv("second/corrections.csv")[["accept", "reason"]].fillna("")
    assert again.to_numpy().tolist() == [["no", "Metameric"], ["", ""]]


def test_the_methods_give_each_reason_to_its_own_corrections_and_the_stated_conditions():
    table = pairs()
    table.to_csv("mine.csv", index=False)
    changes = pd.DataFrame({"row": np.arange(2, 9), "column": "dv", "old": table["dv"][:7]})
    changes = changes.assign(new=changes["old"] + 0.01, reason=["Log"] * 3 + [""] * 4)
    settings = {"viewing": {"adapting_luminance": 64, "background_Y": 18}}
    page, _, methods = saved(audit(load("mine.csv", corrections=changes), settings=settings))
    assert "7 values were corrected (for 3: Log). [TO COMPLETE: the grounds" in methods
    assert "adapting luminance of 64 cd/m² and a background of Y = 18" in methods
    assert " as corrected" in page


def test_each_scale_has_its_own_line():
    table = pairs().assign(subset=["Gloss", "Matt"] * 100)
    table.loc[table["subset"] == "Matt", "dv"] *= 3
    result = compare(table, ["ciede2000"], bootstrap=0)
    page, _, methods = saved(result)
    for name, own in result.differences.groupby("scale"):
        factor = (own["ciede2000"] ** 2).sum() / (own["ciede2000"] * own["dv"]).sum()
        assert f"ΔE = {factor:.3g}·ΔV for {name}" in page
    assert "2 subsets: Gloss (100) and Matt (100)" in methods


@pytest.mark.slow
def test_a_formula_with_a_power_is_marked_wherever_it_is_shown(cli):
    Path("mine.py").write_text(
        "import numpy as np\ndef mine(a, b):\n    return np.linalg.norm(a - b, axis=1) ** 0.5\n"
    )
    done = cli("compare", "rit-dupont", "leeds", "--formulas", "cie76,mine.py:mine", "--out", "out")
    assert "formulas that also have a power" in " ".join(done.out.split())
    assert "‡" in str(read_report("out/report.html")[1]["charts"]["scores"])
    assert "mine [TO COMPLETE: its definition" in Path("out/methods.txt").read_text("utf-8")


@pytest.mark.slow
def test_the_limits_that_are_stated_are_those_that_are_applied():
    table = simulate_decisions(600, formula="cie76")
    strict = simulate_decisions(600, formula="cie76", limit=0.5, seed=1)
    name = table["product"][0]
    table = pd.concat([table[table["product"] != name], strict[strict["product"] == name]])
    fitted = threshold(table.reset_index(drop=True), formula="cie76", draws=300)
    lots = table[[*COLUMNS[:6], "product"]].drop_duplicates("product").reset_index(drop=True)
    lots.loc[len(lots)] = [20, 40, -40, 20.5, 40, -40, "New"]
    judged = judge(lots, fitted)
    limits = judged.judged.set_index("product")["limit"]
    stated = f"{limits[name]:.2f} for {name}, and for the other products {limits.iloc[0]:.2f}"
    assert stated in saved(fitted)[0]
    methods = saved(judged)[2]
    assert stated in methods
    assert (
        f"1 lot was of a new or uncertain product, and had a limit of {limits['New']:.2f}"
        in methods
    )


def test_a_lot_with_a_negative_lightness_is_named():
    lots = pairs(3)[COLUMNS[:6]]
    lots.loc[1, "L2"] *= -1
    (warning,) = judge(lots, limit=1, formula="cie76").summary["warnings"]
    assert "L* is negative" in warning
    assert "pair 2" in warning


@pytest.mark.parametrize("seed", range(6))
def test_a_panels_decisions_on_each_lot_are_not_taken_for_a_shifted_column(seed):
    rng = np.random.default_rng(seed)
    lots = simulate_decisions(150, formula="cie76", seed=seed)
    de = np.linalg.norm(lots[COLOURS[1]].to_numpy() - lots[COLOURS[0]].to_numpy(), axis=1)
    table = lots.loc[lots.index.repeat(4)].reset_index(drop=True)
    fails = de.repeat(4) * rng.lognormal(0, 0.25, 600) > 1
    table = table.assign(different=fails.astype(int), observer=list("ABCD") * 150)
    assert audit(table).summary["notices"] == []
