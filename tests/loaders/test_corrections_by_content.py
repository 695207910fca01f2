"""An audit's corrections follow their pairs when the source is sorted or gains rows."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_xyz, write_sheets

from chromaudit.audit import audit, simulate_pairs
from chromaudit.core.content import content_of
from chromaudit.core.errors import InputError
from chromaudit.core.places import place_of
from chromaudit.loaders import load, read

CODED, SHIFTED = 11, 30


def pairs():
    table = simulate_pairs(80, seed=3)[COLUMNS].round(2)
    table.loc[CODED, "dv"] = 999
    table.loc[SHIFTED, "dv"] *= 10
    return table.round(2)


def accepted(source, **options):
    corrections = audit(load(source, **options)).corrections.assign(accept="yes")
    corrections.to_csv("fix.csv", index=False)
    return corrections


def rearranged(table):
    return pd.concat([table[:1].assign(dv=1.11), table.sample(frac=1, random_state=1)])


@pytest.mark.parametrize("form", ["lab", "xyz", "numbered afresh"])
def test_a_drop_and_a_change_follow_their_pairs(form):
    def save(table):
        if form == "xyz":
            xyz = np.hstack([plain_xyz(table[COLUMNS[k : k + 3]].to_numpy()) for k in (0, 3)])
            names = [letter + side for side in "12" for letter in "XYZ"]
            table = pd.DataFrame(xyz.round(3), columns=names).assign(dv=table["dv"].array)
        if form == "numbered afresh":
            table = table.assign(pair=range(1, len(table) + 1))
        table.to_csv("mine.csv", index=False)

    save(table := pairs())
    assert accepted("mine.csv", white="D65/10")["action"].tolist() == ["drop", "change"]
    save(rearranged(table))
    fixed = read("mine.csv", corrections="fix.csv", white="D65/10").table
    assert fixed.loc[fixed["ruling"].notna(), "dv"].tolist() == [999]
    expected = rearranged(
        table.assign(dv=table["dv"].mask(table.index == SHIFTED, table["dv"] / 10))
    )
    assert fixed["dv"].tolist() == pytest.approx(expected["dv"].tolist())
    assert "has moved from line 13" in fixed.attrs["provenance"]["inputs"][0]["warnings"][0]


def test_another_pair_with_the_old_value_on_the_old_row_is_not_changed():
    (table := pairs()).to_csv("mine.csv", index=False)
    accepted("mine.csv")
    table.loc[SHIFTED, COLUMNS[:6]] = [50, 0, 0, 70, 0, 0]
    table.to_csv("mine.csv", index=False)
    with pytest.raises(InputError, match="content no longer matches"):
        load("mine.csv", corrections="fix.csv")


def test_a_pair_that_was_corrected_since_is_not_dropped():
    (table := pairs()).to_csv("mine.csv", index=False)
    accepted("mine.csv")
    table.replace(999, 1.5).to_csv("mine.csv", index=False)
    with pytest.raises(InputError, match=r"content no longer matches.*dv=999"):
        load("mine.csv", corrections="fix.csv")


def test_a_judgement_is_followed_to_its_own_row():
    rng, table = np.random.default_rng(0), simulate_pairs(60, seed=3)[COLUMNS].round(2)
    noisy = [table.assign(observer=k, dv=table["dv"] * rng.lognormal(0, 0.05, 60)) for k in "ABCDE"]
    long = pd.concat(noisy, ignore_index=True).round(2)
    right = long.loc[130, "dv"]
    long.loc[130, "dv"] = round(right * 100, 2)
    long.to_csv("mine.csv", index=False)
    accepted("mine.csv")
    long[::-1].to_csv("mine.csv", index=False)
    for observers in ("average", "keep"):
        assert read("mine.csv", corrections="fix.csv", observers=observers).table["dv"].max() < 20
    kept = read("mine.csv", corrections="fix.csv", observers="keep").table
    assert kept["dv"].iloc[-131] == right


def test_a_line_for_a_panels_pair_reaches_all_its_judgements_when_they_are_kept_apart():
    table = simulate_pairs(60, seed=3)[COLUMNS].round(2)
    long = pd.concat([table.assign(observer=k, dv=table["dv"] + k / 10) for k in range(3)])
    long.to_csv("mine.csv", index=False)
    averaged, old = load("mine.csv"), table.loc[9, "a2"]
    lines = [["drop", 7, "", "", ""], ["change", 11, "a2", old, 1.25]]
    lines = pd.DataFrame(lines, columns=["action", "row", "column", "old", "new"])
    lines["content"] = [content_of(averaged, 5), content_of(averaged, 9)]
    long[::-1].to_csv("mine.csv", index=False)
    kept = read("mine.csv", corrections=lines, observers="keep").table
    assert np.flatnonzero(kept["ruling"].notna()).tolist() == [54, 114, 174]
    assert np.flatnonzero(kept["a2"] == 1.25).tolist() == [50, 110, 170]


def test_an_audit_of_observers_columns_kept_apart_takes_its_own_corrections():
    table = simulate_pairs(60, seed=3)[COLUMNS].round(2)
    noise = np.random.default_rng(0).normal(1, 0.05, (60, 6))
    wide = table.drop(columns="dv")
    wide[[f"Obs{k}" for k in range(1, 7)]] = (table[["dv"]].to_numpy() * noise).round(2)
    right = load(wide, observers="keep")["dv"].tolist()
    wide.loc[20, "Obs3"] = round(10 * wide.loc[20, "Obs3"], 1)
    wide.to_csv("mine.csv", index=False)
    accepted("mine.csv", observers="keep")
    corrected = load("mine.csv", observers="keep", corrections="fix.csv")
    assert corrected["dv"].tolist() == pytest.approx(right)
    with pytest.raises(InputError, match="needs observers="):
        load("mine.csv", corrections="fix.csv")


def test_one_assessors_decision_is_not_taken_for_anothers():
    lots = simulate_pairs(9, seed=3)[COLUMNS[:6]].assign(**{"Judge 1": "Pass", "Judge 2": "Pass"})
    lots.loc[0, ["Judge 1", "Judge 2"]] = "Fail"
    lots.to_csv("mine.csv", index=False)
    table = load("mine.csv")
    line = {"action": "drop", "row": 4, "column": place_of(table, 5).column}
    lines = pd.DataFrame([line | {"content": content_of(table, 5)}])
    assert np.flatnonzero(load("mine.csv", corrections=lines)["ruling"].notna()).tolist() == [5]
    lots.loc[2, "Judge 2"] = None
    lots.to_csv("mine.csv", index=False)
    with pytest.raises(InputError, match="content no longer matches"):
        load("mine.csv", corrections=lines)


def test_a_sample_is_followed_in_its_own_sheet():
    def save(order):
        samples = [
            [f"S{side}-{k}", *table.loc[k, COLUMNS[3 * side :][:3]]]
            for k in order
            for side in (0, 1)
        ]
        judged = [[f"S0-{k}", f"S1-{k}", table.loc[k, "dv"]] for k in order]
        sheets = {"Pairs": [["standard", "sample", "dv"], *judged]}
        write_sheets("mine.xlsx", sheets | {"Samples": [["id", "L", "a", "b"], *samples]})

    table = simulate_pairs(80, seed=3)[COLUMNS].round(2)
    row = int(table["a2"].abs().argmax())
    right = table.loc[row, "a2"]
    table.loc[row, "a2"] = round(10 * right, 1)
    save(range(80))
    assert accepted("mine.xlsx")["sheet"].tolist() == ["Samples"]
    save(range(79, -1, -1))
    assert read("mine.xlsx", corrections="fix.csv").table["a2"][79 - row] == right
    table.loc[row, "L2"] += 1
    save(range(80))
    with pytest.raises(InputError, match="content no longer matches"):
        load("mine.xlsx", corrections="fix.csv")


def test_the_lines_of_a_second_round_are_added_to_those_of_the_first(cli):
    (table := pairs()).to_csv("mine.csv", index=False)
    accepted("mine.csv")[1:].to_csv("first.csv", index=False)
    cli("audit", "mine.csv", "--corrections", "first.csv", "--no-report", "--out", "second")
    lines = pd.read_csv("second/corrections.csv")
    assert lines[["action", "accept"]].fillna("").to_numpy().tolist() == [
        ["drop", ""],
        ["change", "yes"],
    ]
    lines.assign(accept="yes").to_csv("both.csv", index=False)
    rearranged(table).to_csv("mine.csv", index=False)
    fixed = read("mine.csv", corrections="both.csv").table
    assert fixed.loc[fixed["ruling"].isna(), "dv"].max() < 10


def test_a_drop_of_release_0_2_follows_its_pair_or_warns_that_it_cannot(cli):
    (table := pairs()).to_csv("mine.csv", index=False)
    cli("audit", "mine.csv", "--no-report", "--out", "old")
    old = pd.read_csv("old/corrections.csv")[:1].drop(columns="content").assign(accept="yes")
    old.to_csv("old/corrections.csv", index=False)
    Path("alone.csv").write_bytes(Path("old/corrections.csv").read_bytes())
    with pytest.warns(UserWarning, match="by the row alone: 13"):
        assert load("mine.csv", corrections="alone.csv")["ruling"][CODED] == "drop"
    rearranged(table).to_csv("mine.csv", index=False)
    fixed = read("mine.csv", corrections="old/corrections.csv").table
    assert fixed.loc[fixed["ruling"].notna(), "dv"].tolist() == [999]
