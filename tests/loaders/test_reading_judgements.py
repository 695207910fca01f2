"""Observers' columns and grey scales, up to a whole experiment in one workbook."""

import json

import numpy as np
import pytest
from records import csv, rows_of, told
from support import COLUMNS, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import load
from chromaudit.loaders.options import ReadOptions
from chromaudit.loaders.tables.panel import read_panel

GRADES = [1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]
ISO = [13.6, 9.6, 6.8, 4.8, 3.4, 2.5, 1.7, 0.8, 0]
PAIR = [50, 1, 1, 52, 1, 1]


def test_each_grade_is_converted_and_then_each_observer_counts_once():
    header = [*COLUMNS[:6], "Ann_R2", "Ann_R1", "Bo_R1", "Bo_R2", "Cy_R1", "Cy_R2", "R mean"]
    write("g.csv", csv([header, [*PAIR, "3-4", 1, "", 4, "-", "", 2.8]]))
    table = load("g.csv", observer_columns="*_R?,R*", grey_scale="ISO105-A02")
    assert json.loads(table["dv_by_observer"][0]) == {"Ann": [13.6, 2.5], "Bo": [None, 1.7]}
    means = [8.05, 1.7]
    expected = [np.mean(means), np.std(means, ddof=1), 2, 2.8]
    assert table[["dv", "dv_sd", "dv_count", "R mean"]].iloc[0].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("Observer1 Observer2 Observer3", "Observer1:1 Observer2:1 Observer3:1"),
        ("Obs_1 Obs_2", "Obs_1:1 Obs_2:1"),
        ("R1 R2", "R1:1 R2:1"),
        ("Obs1_1 Obs1_2 Obs2_1", "Obs1:1 Obs1:2 Obs2:1"),
        ("O1a O2a O1b O2b", "O1:1 O2:1 O1:2 O2:2"),
        ("Rep1_Ann Rep2_Ann Rep2_Bo", "Ann:1 Ann:2 Bo:2"),
        ("P1S1 P1S2 P2S1", "P1:1 P1:2 P2:1"),
        ("Ann Bo Ann Bo", "Ann:1 Bo:1 Ann:2 Bo:2"),
        ("Ann Bo Ann.1 Bo.1", "Ann:1 Bo:1 Ann:2 Bo:2"),
    ],
)
def test_observers_and_sessions_are_told_from_headers(headers, expected):
    judges, _ = read_panel([(header,) for header in headers.split()], ReadOptions())
    assert " ".join(f"{who}:{when}" for who, when, _ in judges) == expected


def test_observers_over_their_sessions_in_a_header_of_two_rows():
    rows = [[*[""] * 6, "Obs 1", "", "Obs 2", ""], [*COLUMNS[:6], "R1", "R2", "R1", "R2"]]
    table = load(
        write_sheets("b.xlsx", {"Data": [*rows, [*PAIR, 1, 2, 3, 4]]}), observer_columns="Obs*"
    )
    assert json.loads(table["dv_by_observer"][0]) == {"Obs 1": [1, 2], "Obs 2": [3, 4]}


def test_observers_headed_by_their_numbers():
    write("g.csv", csv([[*COLUMNS[:6], *range(1, 13)], [*PAIR, *[2] * 12]]))
    assert load("g.csv", observer_columns="[0-9]*")["dv_count"].tolist() == [12]


def test_rows_of_judgements_keep_their_sessions():
    rows = [[*PAIR, 2, "A", 2], [*PAIR, 1, "A", 1], [*PAIR, 3, "B", 2]]
    table = load(write("o.csv", csv([[*COLUMNS, "observer", "Session"], *rows])))
    assert json.loads(table["dv_by_observer"][0]) == {"A": [1, 2], "B": [None, 3]}


@pytest.mark.parametrize(
    ("cells", "options", "cause"),
    [
        (["", ""], {}, "line 3, column 'Obs1': no observer judged this pair"),
        ([2, 6], {"grey_scale": "iso105-a02"}, "line 3, column 'Obs2': '6' is outside"),
        ([2, -99], {}, "column 'Obs2': '-99' is negative, and looks like a code"),
        ([2, 3], {"observer_columns": "Judge*"}, "No header matches observer_columns='Judge"),
    ],
)
def test_faults_in_observers_columns(cells, options, cause):
    write("g.csv", csv([[*COLUMNS[:6], "Obs1", "Obs2"], [*PAIR, 2, 3], [*PAIR, *cells]]))
    with pytest.raises(InputError, match=cause):
        load("g.csv", **options)


def test_grades_are_not_averaged_as_if_they_were_differences(pairs):
    grades = np.round(2 * np.interp(pairs["dv"], ISO[::-1], GRADES[::-1])) / 2
    rows = [[*row[:6], grade, grade] for row, grade in zip(rows_of(pairs)[1:], grades, strict=True)]
    with pytest.raises(InputError, match=r"seem to be grey-scale grades.*iso105-a02"):
        load(write("g.csv", csv([[*COLUMNS[:6], "Obs1", "Obs2"], *rows])))


@pytest.mark.parametrize(
    ("curve", "function"),
    [
        ("exponential", lambda g: 26 * np.exp(-0.55 * g) - 1.2),
        ("cubic", lambda g: -0.2 * g**3 + 2.4 * g**2 - 11.5 * g + 23),
    ],
)
def test_a_curve_is_fitted_to_the_labs_own_steps(curve, function):
    write("scale.csv", csv([["Grade", "ΔE*ab"], *([g, function(g)] for g in (1, 2, 3, 4, 5))]))
    write("g.csv", csv([[*COLUMNS[:6], "grade"], [*PAIR, 1.5], [*PAIR, 3.25]]))
    table, said = told("g.csv", grey_scale="scale.csv", grey_scale_curve=curve)
    np.testing.assert_allclose(table["dv"], function(np.array([1.5, 3.25])), rtol=1e-6)
    assert "misses a step by at most 0.00" in said


@pytest.mark.slow
def test_a_workbook_goes_to_the_audit_in_one_command(cli):
    """Forty flat, simulated greys, graded twice by eight observers, of whom one only guesses."""
    rng = np.random.default_rng(5)
    lightness = 50 + np.append(0, rng.uniform(0.5, 8, 40))
    percent = 100 * ((lightness + 16) / 116) ** 3
    seen = (lightness[1:, None] - 50) * rng.lognormal(0, 0.15, (40, 16))
    seen[:, 12:14] = rng.uniform(0.5, 9, (40, 2))
    grades = np.round(2 * np.interp(seen, ISO[::-1], GRADES[::-1])) / 2
    names = [f"Obs{k:02}_R{session}" for k in range(1, 9) for session in (1, 2)]
    judged = [[k + 1, "G0", f"G{k + 1}", *row] for k, row in enumerate(grades.tolist())]
    measured = [[f"G{k}", *[value] * 31] for k, value in enumerate(percent)]
    sheets = {
        "Grades": [["Pair", "Standard", "Batch", *names], *judged],
        "Reflectance": [["Sample", *range(400, 701, 10)], *measured],
        "GreyScale": [["grade", "dE"], *zip(GRADES, ISO, strict=True)],
    }
    table = load(write_sheets("student.xlsx", sheets), white="D65/10")
    np.testing.assert_allclose(table["L2"], lightness[1:])
    np.testing.assert_allclose(table["dv"], np.interp(grades, GRADES, ISO).mean(axis=1))
    spelt_out = {"sheet": "Grades", "samples_sheet": "Reflectance", "grey_scale": "student.xlsx"}
    again = load("student.xlsx", white="D65/10", observer_columns="Obs*", **spelt_out)
    assert again[COLUMNS].equals(table[COLUMNS])

    done = cli("audit", "student.xlsx", "--white", "D65/10", "--no-report", "--json")
    each = done.json["observers"]["each"]
    assert (done.json["pairs"], max(each, key=lambda name: each[name]["inter_stress"])) == (
        40,
        "Obs07",
    )


def test_a_column_of_means_is_no_observer_and_judgements_can_be_kept_apart(pairs):
    table = pairs.drop(columns="dv").assign(Obs1=pairs["dv"], Obs2=2 * pairs["dv"])
    table.assign(Obs_kaikki=(1.5 * pairs["dv"]).round(2)).to_csv("g.csv", index=False)
    assert set(load("g.csv", observer_columns="Obs*")["dv_count"]) == {2}
    apart = load("g.csv", observer_columns="Obs*", observers="keep")
    assert apart["observer"].tolist() == ["Obs1", "Obs2"] * 60
    np.testing.assert_allclose(apart["dv"][1::2], 2 * pairs["dv"])
