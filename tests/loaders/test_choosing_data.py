"""Which observers are read, and which of a workbook's sheets."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS

from chromaudit.audit import audit, simulate_pairs
from chromaudit.core import InputError
from chromaudit.core.schema import PAIRS
from chromaudit.fitting import simulate_decisions
from chromaudit.loaders import load
from chromaudit.loaders.options import ReadOptions
from chromaudit.loaders.preview import outline

NAMES = ["Obs1", "Obs2", "Obs3", "Obs4"]


def panel():
    pairs = simulate_pairs(30)[COLUMNS].round(2)
    noise = np.random.default_rng(0).lognormal(0, 0.2, (4, 30))
    return pairs.assign(
        **dict(zip(NAMES, (noise * pairs.pop("dv").to_numpy()).round(2), strict=True))
    )


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_excluded_observers_leave_the_means_with_their_bad_cells(layout, cli):
    table = panel()
    expected = table[["Obs1", "Obs3"]].mean(axis=1)
    table["Obs2"] = table["Obs2"].astype(object).mask(table.index == 3, "illegible")
    if layout == "long":
        table = table.melt(COLUMNS[:6], var_name="observer", value_name="dv")
    table.to_csv("mine.csv", index=False)
    cli("audit", "mine.csv", "--exclude-observers", "obs2, Obs4", "--no-report", "--out", "out")
    for read in (load("out"), load("mine.csv", options="out/reading.yaml")):
        np.testing.assert_allclose(read["dv"], expected)
        assert set(read["dv_count"]) == {2}


def test_an_assessor_is_excluded_from_a_panel_of_decisions():
    lots = simulate_decisions(30).drop(columns=["different", "trials"])
    lots = lots.assign(**{f"Assessor {k}": np.roll(["Pass", "Fail"] * 15, k) for k in (1, 2, 3)})
    read = load(lots, exclude_observers="Assessor 2")
    assert read["observer"].value_counts().to_dict() == {"Assessor 1": 30, "Assessor 3": 30}


def test_an_exclusion_that_cannot_be_made_is_refused():
    for source, names, words in (
        (panel(), "Obs1,Obs9", "no observer 'Obs9'. The observers are Obs1, Obs2"),
        (panel(), NAMES, "names every observer"),
        (load(panel()), "Obs1", "already part of this table's means"),
        (simulate_pairs(10), "Obs1", "The data name none"),
    ):
        with pytest.raises(InputError, match=words):
            load(source, exclude_observers=names)


@pytest.mark.parametrize("difference", ["dE", "dV"])
@pytest.mark.parametrize("grade", ["Grade", "Step"])
@pytest.mark.parametrize("observers", [NAMES, ["Ann", "Bo", "Cy", "Di"]])
def test_a_measured_grey_scale_is_never_the_data(difference, grade, observers):
    steps = np.array([0, 0.8, 1.7, 2.5, 3.4, 4.8, 6.8, 9.6, 13.6])
    scale = pd.DataFrame({grade: np.arange(5, 0.9, -0.5), difference: steps})
    scale = scale.assign(L1=41.2, a1=0.1, b1=0.2, L2=41.2 + steps, a2=0.1, b2=0.2)
    grades = panel()
    grades[NAMES] = np.interp(grades[NAMES], steps, scale[grade]).round()
    grades = grades.set_axis([*COLUMNS[:6], *observers], axis=1)
    with pd.ExcelWriter("mine.xlsx") as book:
        for name, sheet in {"Scale": scale, "Grades": grades}.items():
            sheet.to_excel(book, sheet_name=name, index=False)
    for kind in (PAIRS, None):
        assert "[Grades]" in outline(Path("mine.xlsx"), kind, ReadOptions())["cells"]["title"]
    if observers != NAMES:
        with pytest.raises(InputError, match=r"\[Grades\], row 1: missing column dv"):
            load("mine.xlsx")
    elif grade == "Grade":
        expected = np.interp(-grades[NAMES], -scale[grade], steps).mean(axis=1)
        np.testing.assert_allclose(load("mine.xlsx")["dv"], expected)


def log_of_lots(lot):
    table = simulate_pairs(20)[COLUMNS[:6]].round(2)
    table.columns = [f"{side} {letter}*" for side in ("Std", lot) for letter in "Lab"]
    return table


def test_a_lots_coordinates_are_those_of_sample_2():
    table = log_of_lots("Lot")
    table.assign(Result="Pass").to_csv("log.csv", index=False)
    assert load("log.csv")[COLUMNS[:6]].to_numpy().tolist() == table.to_numpy().tolist()


@pytest.mark.parametrize(("place", "spare", "first"), [(6, 0.53, 4), (3, np.arange(20), 5)])
def test_a_guess_passes_over_a_result_or_the_rows_numbers(cli, place, spare, first):
    table = log_of_lots("Prod")
    table.insert(place, "Other", spare)
    table.to_csv("log.csv", index=False)
    refused = cli("judge", "log.csv", "--limit", 1, "--formula", "cmc")
    assert f"--columns L2={first},a2={first + 1},b2={first + 2}" in refused.err


def test_a_guess_names_every_sheet_that_has_the_header(cli):
    table = panel().rename(columns=dict(zip(NAMES, ["AK", "BL", "CM", "DN"], strict=True)))
    with pd.ExcelWriter("mine.xlsx") as book:
        for name in ("Gloss", "Matt"):
            table.to_excel(book, sheet_name=name, index=False)
    guess = cli("convert", "mine.xlsx", "mine.parquet").err.splitlines()[-1]
    assert cli(*guess.split()[1:]).status == 0
    assert load("mine.parquet")["subset"].value_counts().to_dict() == {"Gloss": 30, "Matt": 30}


def two_rows_a_pair(column, labels):
    table = pd.concat([panel().assign(**{column: label}) for label in labels], ignore_index=True)
    table.loc[30:, NAMES] *= np.random.default_rng(1).lognormal(-0.3, 0.2, (30, 4))
    return table


@pytest.mark.filterwarnings("ignore:.*taken for conditions")
@pytest.mark.parametrize(
    ("column", "labels", "options"),
    [
        ("Separation", ["none", "2 mm"], {}),
        ("Finish", ["satin", "matt"], {}),
        ("Run", ["1", "2"], {"condition": "Run"}),
    ],
)
def test_conditions_in_rows_are_no_sessions_of_observers_in_columns(column, labels, options):
    found = audit(load(two_rows_a_pair(column, labels), **options)).summary
    expected = audit(load(two_rows_a_pair("subset", labels))).summary
    assert found["observers"]["intra_stress"] is None
    assert found["observers"]["inter_stress"] == pytest.approx(
        expected["observers"]["inter_stress"]
    )


def test_sessions_in_rows_and_a_lone_repeat_make_no_subsets():
    assert "subset" not in load(two_rows_a_pair("Session", ["1", "2"]))
    assert "subset" not in load(two_rows_a_pair("Booth", ["north", "south"])[:31])
