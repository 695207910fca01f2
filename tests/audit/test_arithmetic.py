"""A file that contradicts itself, and the corrections that mend one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_xyz, samples

from chromaudit.audit import audit, simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.fitting import compare, tune
from chromaudit.loaders import load

D50 = (96.42, 100, 82.51)


@pytest.fixture(scope="module")
def exact():
    table = simulate_pairs(40, centres=0, noise=0.1, seed=5)[COLUMNS]
    first, second = samples(table)
    return table.assign(
        Abstand=np.linalg.norm(second - first, axis=1),
        dE=colour_difference(first, second, "cmc:l=2"),
        dL=second[:, 0] - first[:, 0],
        h=np.degrees(np.arctan2(second[:, 2], second[:, 1])) % 360,
        lot=np.arange(40) % 7,
    )


def checked(table):
    return audit(table, checks=["arithmetic"], policy="calibrated")


@pytest.mark.parametrize("decimals", [1, 2, 6])
def test_columns_are_known_by_their_values_and_rounding_is_no_error(exact, decimals):
    findings = checked(exact.round(decimals)).findings
    assert set(findings["severity"]) == {"note"}
    said = findings["message"].str.cat()
    for phrase in (
        "'Abstand' is CIE76",
        "'dE' is CMC(2:1)",
        "'dL' is dL*",
        "'h' is the hue angle of sample 2",
    ):
        assert phrase in said
    assert "'lot'" not in said


def test_a_slip_too_small_for_dv_to_show_is_traced_to_its_cell(exact):
    table = exact.round(2)
    table.loc[11, "a2"] = round(table["a2"][11] + 0.6, 2)
    result = checked(table)
    assert np.flatnonzero(~result.pairs["kept"]).tolist() == [11]
    (change,) = result.corrections.itertuples()
    assert (change.row, change.column) == (11, "a2")
    assert change.new == pytest.approx(exact["a2"][11], abs=0.02)


def test_a_slip_in_the_derived_column_keeps_the_pair(exact):
    table = exact.round(2)
    table.loc[4, "dE"] *= 10
    result = checked(table)
    assert result.pairs["kept"].all()
    assert result.pairs["doubt"][4] == "suspect"
    (change,) = result.corrections.itertuples()
    assert (change.column, change.new) == ("dE", pytest.approx(exact["dE"][4], abs=0.02))


def test_the_white_is_worked_out_where_a_file_has_both_xyz_and_cielab(exact):
    xyz = np.hstack([plain_xyz(lab, D50) for lab in samples(exact)])
    table = (
        exact[COLUMNS]
        .round(2)
        .join(pd.DataFrame(xyz.round(3), columns=["X1", "Y1", "Z1", "X2", "Y2", "Z2"]))
    )
    table.loc[9, "b1"] += 20
    result = checked(table)
    assert "'Z1' is Z of sample 1 under the white D50/2" in result.findings["message"].str.cat()
    (change,) = result.corrections.itertuples()
    assert (change.row, change.column, change.new) == (
        9,
        "b1",
        pytest.approx(exact["b1"][9], abs=0.02),
    )

    wrong_white = checked(load(table.drop(index=9), space="xyz", white="D65/10")).findings
    assert "white='D50/2'" in wrong_white.query("severity == 'warning'")["message"].iloc[0]


@pytest.fixture(scope="module")
def larger():
    return simulate_pairs(120, centres=0, noise=0.1, seed=6)[COLUMNS]


def differences(table, formula="ciede2000"):
    return pd.Series(colour_difference(*samples(table), formula))


@pytest.mark.parametrize("factor", [1.15, 3])
@pytest.mark.parametrize(
    ("header", "formula", "count"),
    [
        *(("dE00", "ciede2000", count) for count in (4, 8, 20, 47, 80, 115, 120)),
        ("ΔE*ab", "cie76", 120),
        ("dE CMC(2:1)", "cmc:l=2", 47),
        ("Delta E", "cie94", 47),
        ("Abstand", "cie76", 47),
        ("Abstand", "cie76", 90),
    ],
)
def test_any_share_of_differing_rows_is_counted(larger, header, formula, count, factor):
    own = differences(larger, formula)
    own = own.where(own.index >= count, factor * own + 0.6)
    result = checked(larger.assign(**{header: own}).round(2))
    (column,) = result.findings.query("kind == 'derived_column'").itertuples()
    assert f"{count} of 120 rows differ" in column.message
    if count == 4:
        assert result.summary["notices"] == []
    else:
        (notice,) = result.summary["notices"]
        for phrase in (f"'{header}'", f"in {count} of 120 rows", "pair 1,", "white", "formula"):
            assert phrase in notice
    named = result.findings.query("kind == 'disagrees_with_itself'")["row"].tolist()
    assert named == (list(range(count)) if count < 115 else [])
    assert result.pairs["kept"][0 if count > 24 else count :].all()


def test_the_notice_heads_a_comparison_and_a_tuning(larger):
    table = larger.assign(dE=differences(larger, "cie76")).round(2)
    table.loc[:46, "dE"] += 1
    for result in (compare(table, ["cie76"], bootstrap=0), tune(table, "cie94", bootstrap=0)):
        assert "CIE76 in 47 of 120 rows" in result.summary["notices"][0]


def test_nominal_standards_and_cells_of_text_hide_nothing(larger):
    table = larger.round(2)
    steps = table[COLUMNS[3:6]].to_numpy() - table[COLUMNS[:3]].to_numpy()
    table[COLUMNS[:3]] = table[COLUMNS[:3]].round()
    table[COLUMNS[3:6]] = (table[COLUMNS[:3]].to_numpy() + steps).round(2)
    own = differences(table, "cie76") + 0.7 * (table.index < 47)
    table["dE"] = ["n/a" if k == 119 else f"{value:.2f}" for k, value in enumerate(own)]
    assert "in 47 of 119 rows" in checked(table).summary["notices"][0]


def test_a_column_that_holds_another_quantity_than_its_header_says(larger):
    table = larger.assign(da=larger["b2"] - larger["b1"], dE00=differences(larger, "cie76"))
    (notice,) = checked(table.round(2)).summary["notices"]
    assert "'da' holds db*" in notice
    assert "'dE00' holds CIE76" in notice


def test_a_difference_under_another_white_heads_the_result(larger):
    xyz = np.hstack([plain_xyz(lab, (109.85, 100, 35.58)) for lab in samples(larger)])
    table = pd.DataFrame(xyz, columns=["X1", "Y1", "Z1", "X2", "Y2", "Z2"]).round(4)
    table = table.assign(dv=larger["dv"], dE=differences(larger, "cie76").round(2))
    assert checked(load(table, white="A/2")).summary["notices"] == []
    assert "white='A/2'" in checked(load(table, white="D65/10")).summary["notices"][-1]


def significant(values, digits):
    return values.map(lambda value: float(f"{value:.{digits}g}"))


ROUNDINGS = {
    "whole": lambda table: table.round(0),
    "one decimal": lambda table: table.round(1),
    "cut off": lambda table: np.trunc(100 * table) / 100,
    "three figures": lambda table: significant(table, 3),
    "mixed": lambda table: pd.concat([table[:50].round(1), table[50:].round(3)]),
}


@pytest.mark.parametrize("colours", ["one decimal", "cut off", "three figures", "mixed"])
@pytest.mark.parametrize("columns", [*ROUNDINGS, "halves"])
def test_rounding_raises_nothing(larger, colours, columns):
    own = pd.DataFrame({"dE00": differences(larger), "dE": differences(larger, "cmc")})
    own["dL*"] = larger["L1"] - larger["L2"]
    own = (2 * own).round() / 2 if columns == "halves" else ROUNDINGS[columns](own)
    result = checked(ROUNDINGS[colours](larger[COLUMNS[:6]]).join(larger["dv"]).join(own))
    assert result.summary["notices"] == []
    assert result.findings["message"].str.endswith("no row differs.").tolist() == [True] * 3


def test_columns_that_are_only_near_a_difference_raise_nothing(larger):
    noise = np.random.default_rng(0).normal(size=(3, 120))
    de = differences(larger)
    others = {
        "dE target": de + 0.1 * noise[0],
        "dE visual": de * np.exp(0.2 * noise[1]),
        "dE CAM16": differences(larger, "cam16-ucs"),
        "density": noise[2],
    }
    result = checked(larger.assign(**others).round(2))
    assert result.summary["notices"] == []
    assert result.findings["kind"].tolist() == ["unchecked_column"] * 2


def test_from_two_typos_to_a_clean_rerun(cli, exact):
    clean = exact[COLUMNS].round(2).rename(columns={"dv": "Visual difference"})
    table, signed = clean.copy(), int(clean["a2"].abs().idxmax())
    table.loc[3, "Visual difference"] = round(10 * table["Visual difference"][3], 1)
    table.loc[signed, "a2"] *= -1
    # The file's own dE follows the typo, as a formula in its sheet would.
    table["dE"] = colour_difference(table[COLUMNS[:3]], table[COLUMNS[3:6]]).round(2)
    table.to_csv("mine.csv", index=False)
    before = Path("mine.csv").read_bytes()
    common = ("audit", "mine.csv", "--columns", "dv=Visual difference", "--no-report", "--json")
    assert cli(*common, "--out", "first").json["doubts"]["errors"] == 2

    corrections = pd.read_csv("first/corrections.csv")
    assert corrections["accept"].isna().all()
    assert {tuple(line) for line in corrections[["file", "row", "column", "new"]].to_numpy()} == {
        ("mine.csv", 5, "Visual difference", clean["Visual difference"][3]),
        ("mine.csv", signed + 2, "a2", clean["a2"][signed]),
    }
    corrections.assign(accept="yes").to_csv("accepted.csv", index=False)
    again = cli(*common, "--corrections", "accepted.csv", "--out", "second").json
    assert (again["doubts"]["errors"], len(again["inputs"][0]["corrections"])) == (0, 2)
    assert Path("mine.csv").read_bytes() == before


def test_rulings_overrule_the_checks(exact):
    table = exact[COLUMNS].copy()
    table.loc[3, "dv"] *= 10
    rulings = pd.DataFrame(
        {"accept": "yes", "action": ["keep", "drop"], "row": [3, 8], "reason": ["", "Scratched"]}
    )
    result = audit(load(table, corrections=rulings), policy="calibrated")
    assert np.flatnonzero(~result.pairs["kept"]).tolist() == [8]
    assert "Scratched" in result.pairs["reason"][8]
    assert (result.summary["doubts"]["errors"], result.summary["cleaned"]["dropped_by_ruling"]) == (
        0,
        1,
    )
