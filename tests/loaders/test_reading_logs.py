"""Logs of lots and panels of assessors, as labs keep them."""

import numpy as np
import pandas as pd
import pytest
from support import write_sheets

from chromaudit.core.errors import InputError
from chromaudit.fitting.thresholds.batches import DECIDED_KINDS, UNDECIDED_KINDS
from chromaudit.loaders import read

STANDARDS = {"Ink": (25.13, 4.2, -20.57), "Brick": (44.4, 40.08, 30.9), "Ash": (58.31, 0.2, -2.04)}
BARE, STEPS = ["L*", "a*", "b*"], ["ΔL*", "Δa*", "Δb*"]
PAIR = ["L1", "a1", "b1", "L2", "a2", "b2"]


def lots(count=30, seed=0):
    rng = np.random.default_rng(seed)
    names = (list(STANDARDS) * count)[:count]
    standards = np.array([STANDARDS[name] for name in names])
    colours = (standards + rng.normal(0, 0.6, standards.shape)).round(2)
    table = pd.DataFrame({"Batch": [f"B{k + 1}" for k in range(count)], "Standard": names})
    table[PAIR] = np.hstack([standards, colours])
    return table


def log_of(table, side="2", sign=1):
    log = table.drop(columns=PAIR)
    log[BARE] = table[[letter + side for letter in "Lab"]].to_numpy()
    log[STEPS] = sign * (table[PAIR[3:]].to_numpy() - table[PAIR[:3]].to_numpy()).round(2)
    return log


def rows_of(table):
    return [list(table), *table.astype(object).to_numpy().tolist()]


def reading(source, kind=UNDECIDED_KINDS, **options):
    if isinstance(source, pd.DataFrame):
        source.to_csv("log.csv", index=False)
        source = "log.csv"
    table = read(source, kind=kind, **options).table
    record = table.attrs["provenance"]["inputs"][0]
    again = read(source, kind=kind, options=record["reading"]).table
    pd.testing.assert_frame_equal(again, table)
    return table, record["warnings"]


def assert_pairs(found, expected, tolerance=1e-9):
    np.testing.assert_allclose(found[PAIR], expected[PAIR], rtol=0, atol=tolerance)


LIST = [["Standard", *BARE], *([name, *lab] for name, lab in STANDARDS.items())]


@pytest.mark.parametrize("count", [5, 30, 3000])
@pytest.mark.parametrize(("side", "sign"), [("1", 1), ("2", 1), ("2", -1)])
def test_the_values_tell_whose_colour_stands_beside_the_differences(count, side, sign):
    table = lots(count)
    found, warnings = reading(log_of(table, side, sign))
    assert_pairs(found, table)
    assert warnings == []


def test_so_they_do_with_decisions_one_decimal_or_a_standard_measured_each_time():
    table = lots(60).assign(Decision=["Pass", "Fail"] * 30)
    assert_pairs(reading(log_of(table).round(1), DECIDED_KINDS)[0], table, 0.11)
    table[PAIR[:3]] += np.random.default_rng(1).normal(0, 0.05, (60, 3)).round(2)
    assert_pairs(reading(log_of(table), None)[0], table)
    assert_pairs(reading(log_of(table, "1"), None)[0], table)


def test_where_no_standard_recurs_their_sheet_tells_or_else_a_warning():
    table = lots(3)
    for side in "12":
        write_sheets("log.xlsx", {"Standards": LIST, "Log": rows_of(log_of(table, side))})
        found = read("log.xlsx", kind=UNDECIDED_KINDS).table
        assert_pairs(found, table)
    (warning,) = read(log_of(table), kind=UNDECIDED_KINDS).table.attrs["provenance"]["inputs"][0][
        "warnings"
    ]
    assert "If they are the lot's, give columns='L2=3,a2=4,b2=5'" in warning
    assert_pairs(reading(log_of(table), columns="L2=3,a2=4,b2=5")[0], table)


def test_a_sheet_that_disagrees_with_the_differences_is_named():
    changed = [*LIST[:-1], ["Ash", 58.6, 0.2, -2.04]]
    write_sheets("log.xlsx", {"Log": rows_of(log_of(lots())), "Masters": changed})
    found = read("log.xlsx", kind=UNDECIDED_KINDS).table
    assert "not on the sheet 'Masters'" in found.attrs["provenance"]["inputs"][0]["warnings"][0]
    assert reading("log.xlsx", samples_sheet="Masters")[0]["L1"][2] == 58.6


@pytest.mark.parametrize("count", [3, 30])
@pytest.mark.parametrize("header", ["Standard", "Product", "Farbton"])
def test_the_standards_may_be_on_a_sheet_of_their_own(count, header):
    table = lots(count)
    log = log_of(table).drop(columns=STEPS).rename(columns={"Standard": header})
    listed = [[header, *BARE], *([row[0].upper(), *row[1:]] for row in LIST[:0:-1])]
    write_sheets("log.xlsx", {"Standards": listed, "Log": rows_of(log)})
    assert_pairs(reading("log.xlsx")[0], table)


def test_or_in_a_file_of_their_own():
    table = lots()
    log = log_of(table).drop(columns=STEPS)
    with pytest.raises(InputError, match="Give the standards' colours with samples"):
        reading(log)
    pd.DataFrame(LIST[1:], columns=["Name", "L std", "a std", "b std"]).to_csv("s.csv", index=False)
    assert_pairs(reading(log, samples="s.csv")[0], table)


@pytest.mark.parametrize("header", ["Standard", "Product", "Shade"])
def test_differences_alone_are_added_to_the_standards_that_they_name(header):
    table = lots()
    log = log_of(table).drop(columns=BARE).rename(columns={"Standard": header})
    write_sheets("log.xlsx", {"Log": rows_of(log), "Standards": [[header, *BARE], *LIST[1:]]})
    assert_pairs(reading("log.xlsx")[0], table)
    if header != "Shade":
        pd.DataFrame(LIST[1:], columns=LIST[0]).to_csv("s.csv", index=False)
        assert_pairs(reading(log, samples="s.csv")[0], table)


def test_a_standard_among_its_lots_is_no_lot_but_a_lot_with_no_differences_is():
    table = lots()
    listed = pd.DataFrame(LIST[1:], columns=["Batch", *BARE])
    assert_pairs(reading(pd.concat([listed, log_of(table)]))[0], table)
    with pytest.raises(InputError, match="line 2"):
        reading(pd.concat([listed.assign(**{"L*": 30})[:1], log_of(table)]))


def test_a_bare_colour_beside_the_standards_is_the_lots():
    table = lots()
    assert_pairs(reading(table.rename(columns=dict(zip(PAIR[3:], BARE, strict=True))))[0], table)


# --- Decisions in several columns.

FAILS = np.linspace(-1, 1, 30)[:, None] > np.random.default_rng(2).normal(0, 0.6, (30, 3))


def panel(names, words=("Pass", "Fail")):
    return lots().assign(**{name: np.take(words, FAILS[:, k] * 1) for k, name in enumerate(names)})


@pytest.mark.parametrize(
    ("names", "words", "options"),
    [
        (["JB", "DL", "KO"], ("Pass", "Fail"), {"observer_columns": "JB,DL,KO"}),
        (["JB", "M.R.", "KO"], ("OK", "NG"), {}),
        (["Judge 1", "Judge 2"], ("A", "R"), {}),
        (["Ana", "Bo", "Chen"], ("accept", "reject"), {}),
        (["Assessor 1", "Assessor 2"], (1, 0), {"fail_value": 0}),
        (
            ["x", "y2", "z"],
            ("gut", "schlecht"),
            {"observer_columns": "I:K", "fail_value": "schlecht"},
        ),
    ],
)
def test_each_assessors_column_gives_decisions(names, words, options):
    table = panel(names, words).astype({names[0]: object})
    table.loc[4, names[0]] = "-" if len(names) > 2 else None
    found, _ = reading(table, DECIDED_KINDS, **options)
    by_assessor = found.pivot_table("different", "source_row", "observer")[names]
    expected = FAILS[:, : len(names)].astype(float)
    expected[4, 0] = np.nan
    np.testing.assert_array_equal(by_assessor, expected)
    assert len(reading(table)[0]) == 30


def test_an_assessor_who_passed_everything_or_mistyped_is_not_lost():
    table = panel(["JB", "MR", "KO"], ("P", "F")).assign(KO="P")
    assert len(reading(table, DECIDED_KINDS)[0]) == 90
    table.loc[7, "MR"] = "Fial"
    with pytest.raises(InputError, match=r"line 9, column 'MR': 'Fial' is no decision"):
        reading(table, DECIDED_KINDS)


@pytest.mark.parametrize(
    "names",
    [
        ["Result", "Visual check"],
        ["Instrument", "Booth"],
        ["Decision", "Status"],
        ["QC", "VIS"],
        ["Assessor 1", "Assessor 2", "Result"],
    ],
)
def test_columns_that_could_each_be_the_decision_are_asked_about(names):
    table = panel(names)
    with pytest.raises(InputError, match="could each hold the decisions") as refusal:
        reading(table, DECIDED_KINDS)
    assert all(f"'{name}'" in str(refusal.value) for name in names)
    found, _ = reading(table, DECIDED_KINDS, columns=f"decision={names[1]}")
    assert found["different"].tolist() == FAILS[:, 1].tolist()
    assert len(reading(table)[0]) == 30


def test_a_majority_is_no_assessor_and_a_copy_or_a_constant_no_rival():
    majority = np.where(FAILS.sum(axis=1) > 1, "Fail", "Pass")
    with pytest.raises(InputError, match="If 'JB', 'MR' and 'KO' are assessors"):
        reading(panel(["JB", "MR", "KO"]).assign(ALL=majority), DECIDED_KINDS)
    table = panel(["Visual"]).assign(Calibration="OK", Copy=np.where(FAILS[:, 0], "F", "P"))
    assert reading(table, DECIDED_KINDS)[0]["different"].tolist() == FAILS[:, 0].tolist()


def test_tests_of_other_things_are_no_panel():
    unrelated = np.random.default_rng(3).choice(["Pass", "Fail"], (3, 200))
    table = lots(200).assign(**dict(zip(("Tint", "Gloss", "Viscosity"), unrelated, strict=True)))
    with pytest.raises(InputError, match="could each hold the decisions"):
        reading(table, DECIDED_KINDS)


def test_a_labs_own_word_for_a_fail_needs_only_to_be_named():
    found, _ = reading(panel(["Visual"], ("Pass", "Redye")), DECIDED_KINDS, fail_value="Redye")
    assert read(found, kind=DECIDED_KINDS).table["different"].tolist() == FAILS[:, 0].tolist()
    table = panel(["JB", "MR", "KO"], ("P", "F"))
    table.loc[3, "MR"] = "Marginal"
    found, _ = reading(table, DECIDED_KINDS, fail_value="Marginal")
    assert found["different"].sum() == FAILS.sum() + (not FAILS[3, 1])


# --- What must not be lost or made up.


def test_small_differences_with_one_decimal_are_not_taken_for_a_recurring_standard():
    table = lots(8).assign(Standard="Ash", L1=62.0, a1=0.0, b1=0.0)
    table[PAIR[3:]] = table[PAIR[:3]] + np.random.default_rng(0).normal(0, 0.12, (8, 3)).round(1)
    assert_pairs(reading(log_of(table))[0], table)


def test_a_standard_is_not_filled_down_into_another_product():
    table = lots(2)
    table.loc[1, PAIR[:3]] = np.nan
    with pytest.raises(InputError, match="line 3, column L1: the value is missing"):
        reading(table)


def test_a_sheet_of_lots_under_other_headers_is_named():
    other = rows_of(lots(3).set_axis(list("pqrstuvw"), axis=1))
    write_sheets("log.xlsx", {"Jan": rows_of(lots(3)), "Feb": other, "Notes": [["Checked", 1]]})
    (warning,) = reading("log.xlsx")[1]
    assert "The sheet 'Feb' has rows of numbers" in warning


@pytest.mark.parametrize("last", [{}, {"dE": 0.5}, {"Urteil": "OK"}])
def test_the_best_guess_takes_the_colour_that_recurs_for_the_standard(last):
    table = lots(9)
    names = [f"{letter}* {whose}" for whose in ("Ist", "Soll") for letter in "Lab"]
    log = table[PAIR[3:] + PAIR[:3]].set_axis(names, axis=1).assign(**last)
    with pytest.raises(InputError) as refusal:
        reading(log)
    assert_pairs(reading(log, **refusal.value.guess)[0], table)
