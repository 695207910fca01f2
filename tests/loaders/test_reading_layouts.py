"""Layouts stated by options, conditions, cells outside the table, and how a reading is kept."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from records import csv, rows_of, told
from support import COLUMNS, assert_same_pairs, write, write_sheets

from chromaudit.audit import audit
from chromaudit.core import InputError
from chromaudit.core.places import place_of
from chromaudit.loaders import load, read
from chromaudit.loaders.options import ReadOptions
from chromaudit.loaders.tables.panel import read_panel

COLOURS = COLUMNS[:6]


@pytest.fixture
def seen(pairs):
    """Six columns of simulated judgements."""
    noise = np.random.default_rng(1).lognormal(0, 0.2, (60, 6))
    return (pairs[["dv"]].to_numpy() * noise).round(2)


def panel(pairs, seen, names):
    return pairs[COLOURS].assign(**dict(zip(names, seen.T, strict=False)))


def side_by_side(pairs, seen, upper, lower):
    body = np.column_stack([pairs[COLOURS], seen]).tolist()
    return write_sheets("b.xlsx", {"Data": [[*[""] * 6, *upper], [*COLOURS, *lower], *body]})


def guessed_command(done):
    return shlex.split(done.err.splitlines()[-1])[1:]


# --- What the user says.


def test_a_named_column_is_an_observer_whatever_it_spells(pairs, seen, cli):
    panel(pairs, seen, ["AK", "DL", "GS", "LA", "JW"]).to_csv("a.csv", index=False)
    for named in ("AK,DL,GS,LA,JW", "G:K", "G,H,I,J,K", "7:11"):
        table = load("a.csv", observer_columns=named)
        np.testing.assert_allclose(table["dv"], seen[:, :5].mean(axis=1))
        assert "adapting_luminance" not in table
    cli("convert", "a.csv", "a.parquet", "--observer-columns", "AK", "--observer-columns", "JW")
    table = load("a.parquet")
    np.testing.assert_allclose(table["dv"], seen[:, [0, 4]].mean(axis=1))
    assert "adapting_luminance" not in table
    assert "'DL', 'GS', 'LA' could be an observer" in told("a.csv", observer_columns="??")[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"observer_columns": "AK,JV"}, "there is no column 'JV'"),
        ({"observer_columns": "AK,Obs*"}, "No header matches"),
        ({"observer_columns": "G:Z"}, "there is no column 'G:Z'"),
        ({"observer_columns": "AK,JW", "columns": "weight=AK"}, "both name AK"),
        ({"columns": "dv=AK,_=Remarks"}, "there is no column 'Remarks'"),
        ({"columns": ["dv=AK", "dv=JW"]}, "given twice"),
        ({"columns": "dv=AK", "rows": "70:80"}, "no data in a range.*2 to 61"),
        ({"columns": "dv=AK", "rows": "9:2"}, "first row of a range before its last"),
    ],
)
def test_what_matches_nothing_is_refused(pairs, seen, options, cause):
    panel(pairs, seen, ["AK", "JW"]).to_csv("a.csv", index=False)
    with pytest.raises(InputError, match=cause):
        load("a.csv", **options)


def test_letters_are_not_taken_for_the_names_of_coordinates(pairs):
    write("a.csv", csv([[*["L*", "a*", "b*"] * 2, "Score"], *rows_of(pairs)[1:]]))
    assert_same_pairs(load("a.csv", columns="L1=A,a1=B,b1=C,L2=D,a2=E,b2=F,dv=G"), pairs)


def test_a_flag_given_twice_adds_up_or_is_refused(pairs, cli):
    pairs.rename(columns={"dv": "Q", "L1": "P"}).to_csv("a.csv", index=False)
    both = ["--columns", "dv=Q", "--columns", "L1=P", "--rows", "2:11", "--rows", "52:"]
    assert cli("convert", "a.csv", "a.parquet", *both).status == 0
    assert_same_pairs(load("a.parquet"), pd.concat([pairs[:10], pairs[50:]]))
    for flag, values in (("--white", ["D65/2", "D50/2"]), ("--out", ["x", "y"])):
        done = cli("audit", "a.parquet", flag, values[0], f"{flag}={values[1]}")
        assert (done.status, f"{flag} is given more than once" in done.err) == (2, True)


def test_rows_choose_one_of_two_tables(pairs, cli):
    header, *rows = rows_of(pairs)
    for shift in (3, 9):
        lower = [[""] * shift + row for row in [header, *rows[40:]]]
        write_sheets("b.xlsx", {"Data": [header, *rows[:40], *[[]] * 300, *lower]})
        done = cli("convert", "b.xlsx", f"{shift}.parquet")
        assert (done.status, "--rows 2:41" in done.err) == (2, True)
        assert cli(*guessed_command(done)).status == 0
        assert_same_pairs(load(f"{shift}.parquet"), pairs[:40])
        assert_same_pairs(load("b.xlsx", rows="343:362"), pairs[40:])
        assert_same_pairs(load("b.xlsx", header_rows=342), pairs[40:])


# --- Conditions.


def test_sheets_become_subsets(pairs, cli):
    write_sheets("b.xlsx", {"Gap": rows_of(pairs[:20]), "No gap": rows_of(pairs[20:])})
    done = cli("convert", "b.xlsx", "a.parquet")
    assert (done.status, "may be repeated" in done.err) == (2, True)
    assert cli(*guessed_command(done)).status == 0
    table = load("a.parquet")
    assert_same_pairs(table, pairs)
    assert table["subset"].tolist() == ["Gap"] * 20 + ["No gap"] * 40
    with pytest.raises(InputError, match=r"\[Gap\] is among the sources more than once"):
        load("b.xlsx", sheet=["Gap", 1])


@pytest.mark.parametrize(
    ("headers", "expected", "is_a_guess"),
    [
        ("Obs1_gap Obs2_gap Obs1_nogap Obs2_nogap", "gap nogap", False),
        ("D65-AK D65-MT D65-RS A-AK A-MT A-RS", "D65 A", True),
        ("Obs1_cond1 Obs1_cond2 Obs2_cond1 Obs2_cond2", "cond1 cond2", False),
        ("Obs1_test Obs1_retest Obs2_test Obs2_retest", "", False),
        ("Obs1_Sitzung1 Obs1_Sitzung2 Obs2_Sitzung1 Obs2_Sitzung2", "", True),
        ("Obs1_20 Obs1_60 Obs2_20 Obs2_60", "20 60", True),
    ],
)
def test_conditions_are_told_from_sessions(headers, expected, is_a_guess):
    judges, warnings = read_panel([(each,) for each in headers.split()], ReadOptions())
    assert " ".join(dict.fromkeys(judge.condition for judge in judges)) == expected
    assert bool(warnings) == is_a_guess


def test_conditions_side_by_side(pairs, seen):
    name = side_by_side(pairs, seen, ["Silk", "", "", "Wool"], ["Obs1", "Obs2", "Obs3"] * 2)
    table, said = told(name)
    assert "'Silk', 'Wool' were taken for conditions" in said
    assert table["subset"].tolist() == ["Silk"] * 60 + ["Wool"] * 60
    np.testing.assert_allclose(table["dv"], seen.reshape(60, 2, 3).mean(axis=2).T.ravel())
    np.testing.assert_allclose(load(name, repeats="sessions")["dv"], seen.mean(axis=1))
    assert place_of(table, 62, "dv", ("Obs2", 1)).in_words.startswith("'Wool Obs2' in cell K5")

    ruling = {"action": "drop", "row": 5, "column": place_of(table, 62).column}
    change = {"action": "change", "row": 5, "column": "Silk Obs1", "old": seen[2, 0], "new": 9}
    table = read(name, corrections=pd.DataFrame([ruling, change])).table
    assert np.flatnonzero(table["ruling"] == "drop").tolist() == [62]
    assert json.loads(table["dv_by_observer"][2])["Obs1"] == [9]


def test_a_dv_for_each_condition(pairs, seen):
    name = side_by_side(pairs, seen[:, :2], ["Gap", "No gap"], ["dv", "dv"])
    with pytest.raises(InputError, match="could each be dv") as refusal:
        load(name)
    table = load(name, **refusal.value.guess)
    assert table["subset"].tolist() == ["Gap"] * 60 + ["No gap"] * 60
    np.testing.assert_allclose(table["dv"], seen[:, :2].T.ravel())


@pytest.mark.parametrize(
    ("column", "labels", "subsets"),
    [
        ("Condition", ["A", "B"], ["A", "B"]),
        ("Fabric", ["Silk", "Wool"], ["Silk", "Wool"]),
        ("surround", ["dim", "dark"], ["dim", "dark"]),
        ("Gloss", [20, 60], ["Gloss 20", "Gloss 60"]),
        ("Session", ["May", "June"], None),
        ("Durchgang", [1, 2], None),
    ],
)
def test_conditions_in_a_column(pairs, seen, column, labels, subsets):
    rows = [
        pairs.assign(dv=seen[:, k], observer=f"O{k % 3}", **{column: labels[k // 3]})
        for k in range(6)
    ]
    pd.concat(rows).assign(seconds=np.arange(360) % 7).to_csv("a.csv", index=False)
    table = read("a.csv").table
    if subsets is None:
        np.testing.assert_allclose(table["dv"], seen.mean(axis=1))
    else:
        assert table["subset"].unique().tolist() == subsets
        np.testing.assert_allclose(table["dv"], seen.reshape(60, 2, 3).mean(axis=2).T.ravel())


def test_settings_with_a_constant_dv_are_not_averaged(pairs):
    rows = [pairs.assign(dv=1, observer="A"), pairs[:20].assign(dv=1, observer="B")]
    assert len(load(write("a.csv", pd.concat(rows).to_csv(index=False)))) == 80


# --- Summaries, and values with no role.


def test_a_label_alone_makes_no_summary(pairs):
    named = pairs.assign(subset=["Dark", "Dim", "Average"] * 20)[["subset", *COLUMNS]]
    table, said = told(write("a.csv", named.to_csv(index=False)))
    assert (len(table), "Warning" in said) == (60, False)
    named = pairs.set_axis([*(f"P{k}" for k in range(59)), "Total"]).rename_axis("pair")
    table, said = told(write("a.csv", named.to_csv()))
    assert (len(table), "Line 61 ('Total') seems to sum up other rows, but" in said) == (60, True)


def test_a_summary_with_no_label_is_skipped_with_a_warning(pairs):
    write("a.csv", csv([*rows_of(pairs), pairs.mean().round(3)]))
    with pytest.warns(UserWarning, match="Line 62 seems to sum up other rows, and was left out"):
        assert len(load("a.csv")) == 60
    assert len(read("a.csv", rows="2:62").table) == 61


def test_the_middle_of_a_ramp_is_data():
    rows = [[50 + k, k / 8, k / 5, 51 + k, k / 8 + 0.5, k / 5, 1] for k in (-20, -10, 10, 20, 0)]
    assert len(told(write("a.csv", csv([COLUMNS, *rows])))[0]) == 5


def test_summary_columns_are_verified(pairs, seen):
    table = panel(pairs, seen, ["Obs1", "Obs2", "Obs3", "Obs4"])
    own = seen[:, :4]
    table.insert(6, "ObsMean", own.mean(axis=1).round(2))
    table = table.assign(ObsSD=own.std(axis=1, ddof=1).round(2), ObsMax=own.max(axis=1))
    found, said = told(write("a.csv", table.to_csv(index=False)), observer_columns="Obs*")
    np.testing.assert_allclose(found["dv"], own.mean(axis=1))
    assert "Warning" not in said

    table.loc[:22, "ObsMean"] += 0.3
    for options in ({}, {"observer_columns": "Obs*"}):
        said = told(write("a.csv", table.to_csv(index=False)), **options)[1]
        assert "'ObsMean' is not the mean of the observers' columns" in said
        assert "in 23 of 60 rows: 2-24" in said
    assert "in 23 of 60 rows" in audit(read("a.csv").table).summary["notices"][0]
    table["ObsMean"] = seen[:, 5]
    with pytest.raises(InputError, match="'ObsMean' is headed like a summary, but"):
        load(write("a.csv", table.to_csv(index=False)), observer_columns="Obs*")


@pytest.mark.parametrize("names", [["Obs1", "Obs2", "Ann"], ["AK", "DV", "JW"]])
def test_an_observer_who_is_left_out_is_named(pairs, seen, names):
    said = told(write("a.csv", panel(pairs, seen, names).to_csv(index=False)))[1]
    assert "the values are like judgements" in said
    assert repr(names[2]) in said


def test_judgements_under_no_header_stop_the_reading(pairs, seen):
    name = side_by_side(pairs, seen[:, :4], [], ["Obs1", "", "Obs2", ""])
    with pytest.raises(InputError, match="H3:J62 looks like judgements, but has no header"):
        load(name)
    name = side_by_side(pairs, seen[:, :2], [], ["dv", ""])
    assert "Warning: H3:H62 holds values under no header" in told(name)[1]
    assert "Warning" not in told(name, columns="_=H")[1]


def test_rows_of_data_above_the_header_stop_the_reading(pairs):
    header, *rows = rows_of(pairs)
    with pytest.raises(InputError, match=r"A1:G5 \(lines 1 to 5.*looks like data"):
        load(write("a.csv", csv([*rows[:5], header, *rows[5:]])))


@pytest.mark.parametrize("opening", ["#", "# Columns:", "% fields:"])
@pytest.mark.parametrize(("between_names", "separator"), [(" ", "\t"), (" ", " "), (", ", " ")])
def test_a_header_in_a_comment(pairs, opening, between_names, separator):
    header = between_names.join([*COLUMNS, "sd"])
    body = csv(([*row, 0.5] for row in rows_of(pairs)[1:]), separator)
    assert_same_pairs(load(write("a.txt", f"# Run 2\n{opening} {header}\n{body}")), pairs)


def test_names_with_their_space_before_them(pairs):
    names = [f"lab{side}_{letter}" for side in "12" for letter in "lab"]
    assert_same_pairs(load(write("a.csv", csv([[*names, "dv"], *rows_of(pairs)[1:]]))), pairs)


# --- What is written down.


def test_carried_columns_keep_their_text(pairs, cli):
    texts = {
        "code": ["1E3", "2E5", "7"],
        "version": ["1.10", "1.1", "2"],
        "gloss": ["1.10", "-2.50", "0.00"],
        "size": ["2.0", "2.25", "1e-05"],
        "lot": ["007", "+5", "12"],
    }
    pairs.assign(**{k: v * 20 for k, v in texts.items()}).to_csv("a.csv", index=False)
    assert cli("audit", "a.csv", "--out", "out", "--no-report").status == 0
    written = pd.read_csv("out/without-errors.csv", dtype=str)[:3]
    assert written[list(texts)].to_dict("list") == texts | {"lot": ["007", "'+5", "12"]}
    assert load("a.csv")["gloss"][:2].tolist() == [1.1, -2.5]


def test_reading_yaml_reads_the_file_again(pairs, seen, cli):
    name = side_by_side(pairs, seen, ["AK", "", "", "JW"], [1, 2, 3] * 2)
    write("scale.csv", "grade,dE\n0,0\n50,100\n")
    given = ["--observer-columns", "AK,JW", "--grey-scale", "scale.csv", "--white", "D65/10"]
    assert cli("audit", name, "--out", "out", "--no-report", *given).status == 0
    assert yaml.safe_load(Path("out/reading.yaml").read_text()) == {
        "format_version": 1,
        "sheet": "Data",
        "header_rows": "1:2",
        "rows": "3:",
        "columns": dict(zip(COLOURS, COLOURS, strict=True)),
        "encoding": "utf-8",
        "white": "D65/10",
        "observer_columns": "G:L",
        "grey_scale": "../scale.csv",
    }
    np.testing.assert_allclose(load(name, options="out/reading.yaml")["dv"], 2 * seen.mean(axis=1))

    edited = Path("out/reading.yaml").read_text().replace("G:L", "G:I")
    write("out/reading.yaml", edited)
    again = ["--options", "out/reading.yaml", "--overwrite"]
    assert cli("audit", name, "--out", "out", "--no-report", *again).status == 0
    assert Path("out/reading.yaml").read_text() == edited


@pytest.mark.parametrize("names", [["Score"], ["Ann", "Bo", "Cy"], None])
def test_the_best_guess_can_be_pasted(pairs, seen, cli, names):
    table = panel(pairs, seen, names or ["dv"])
    table.to_csv("my data.csv", index=False, header=names is not None)
    done = cli("convert", "my data.csv", "a.parquet")
    assert (done.status, cli(*guessed_command(done)).status) == (2, 0)
    assert_same_pairs(load("a.parquet"), table.assign(dv=table.iloc[:, 6:].mean(axis=1)))


# --- Headings and rows that look like something else.


def test_headings_centred_over_their_blocks(pairs, seen):
    name = side_by_side(pairs, seen, ["", "Gap", "", "", "No gap"], ["Obs1", "Obs2", "Obs3"] * 2)
    np.testing.assert_allclose(load(name)["dv"], seen.reshape(60, 2, 3).mean(axis=2).T.ravel())
    rows = [[*row[3:6], *row[:3], row[6]] for row in rows_of(pairs)[1:]]
    header = [["", "Batch", "", "", "Standard", "", ""], [*["L*", "a*", "b*"] * 2, "dv"]]
    assert_same_pairs(load(write("a.csv", csv([*header, *rows]))), pairs)


@pytest.mark.parametrize(
    "names", [["Anna K", "Anna M", "Tom K", "Tom M"], ["Expert 1", "Expert 2", "Lay 1", "Lay 2"]]
)
def test_people_whose_names_share_their_parts(pairs, seen, names):
    panel(pairs, seen, names).to_csv("a.csv", index=False)
    assert "repeats=" in told("a.csv", observer_columns=names)[1]
    table, said = told("a.csv", observer_columns=names, repeats="none")
    assert (set(table["dv_count"]), "Warning" in said) == ({4}, False)


@pytest.mark.parametrize("other", ["SD", "time"])
def test_other_columns_of_an_observer_are_no_judgements(pairs, seen, other):
    names = ["Obs1", "Obs2", "Obs3", *(f"Obs{k} {other}" for k in (1, 2, 3))]
    table, said = told(write("a.csv", panel(pairs, seen, names).to_csv(index=False)))
    np.testing.assert_allclose(table["dv"], seen[:, :3].mean(axis=1))
    assert f"headed '{other}' were not taken for judgements" in said


def test_a_pattern_takes_in_no_column_unlike_the_others(pairs, seen):
    panel(pairs, seen, ["Obs1", "Obs2", "Obs3", "Obs order"]).to_csv("a.csv", index=False)
    with pytest.raises(InputError, match="'Obs order' is headed unlike") as refusal:
        load("a.csv", observer_columns="Obs*")
    assert refusal.value.guess == {"observer_columns": "G:I"}


def test_rows_of_an_observer_who_is_the_mean(pairs, seen):
    judged = {"A": seen[:, 0], "B": seen[:, 1], "Mean": seen[:, :2].mean(axis=1).round(3)}
    rows = [pairs.assign(observer=name, dv=dv) for name, dv in judged.items()]
    table, said = told(write("a.csv", pd.concat(rows).to_csv(index=False)))
    assert (set(table["dv_count"]), "the observer 'Mean' sum up" in said) == ({2}, True)


def test_blocks_of_the_same_pairs_are_subsets(pairs, seen):
    lines = []
    for k, title in enumerate(["Seide", "Wolle"]):
        lines += [[title], *rows_of(pairs.assign(dv=seen[:, k])), []]
    table = load(write_sheets("b.xlsx", {"Data": lines}), where="subset=wolle")
    assert "centre" not in table
    np.testing.assert_allclose(table["dv"], seen[:, 1])
    with pytest.raises(InputError, match="no sessions to average"):
        load("b.xlsx", repeats="sessions")


def test_rows_at_the_edges_that_are_unlike_the_rest(pairs):
    header, *rows = [[k or "pair", *row] for k, row in enumerate(rows_of(pairs))]
    lines = [header, range(1, 9), *rows, ["Q1", *pairs.quantile(0.25)]]
    table, said = told(write("a.csv", csv(lines)))
    assert_same_pairs(table[:60], pairs)
    assert "Line 2 seems" in said
    assert "Line 63 ('Q1') seems" in said
