"""From a lab's log to the lots to hold back. No bad lot may pass."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import shared, write, write_sheets

from chromaudit.colorimetry.library import colour_science
from chromaudit.core.errors import InputError
from chromaudit.fitting import judge, load_threshold, threshold
from chromaudit.loaders import load, read
from chromaudit.reports import save

STANDARDS = {"Ink": (25, 4, -20), "Brick": (44, 40, 30), "Sand": (70, 3, 18), "Ash": (58, 0, -2)}
STANDARD, LOT = ["L1", "a1", "b1"], ["L2", "a2", "b2"]
CMC = "CMC(2:1)"


def cmc(standards, lots):
    with colour_science() as colour:
        return colour.difference.delta_E_CMC(np.asarray(standards), np.asarray(lots), l=2, c=1)


def lots_at(*rows):
    """Each row is a product's name, a standard, and the ΔE of a step in lightness."""
    standards = np.array([STANDARDS.get(standard, standard) for _, standard, _ in rows], float)
    unit = cmc(standards, np.add(standards, [1, 0, 0]))
    lots = standards + np.outer([de for *_, de in rows] / unit, [1, 0, 0])
    table = pd.DataFrame(np.hstack([standards, lots]), columns=STANDARD + LOT)
    return table.assign(Lot=[f"K{k + 1}" for k in range(len(rows))], product=[k[0] for k in rows])


def history(limits, seed=0):
    rng = np.random.default_rng(seed)
    names = list(STANDARDS) * 70
    de = np.array([limits.get(name, 1.3) for name in names]) * rng.uniform(0.3, 1.8, len(names))
    table = lots_at(*zip(names, names, de, strict=True))
    seen = de * rng.lognormal(0, 0.2, len(de)) > [limits.get(name, 1.3) for name in names]
    return table.assign(Decision=np.where(seen, "Fail", "Pass"))


@pytest.fixture(scope="module")
def fitted():
    return threshold(history({"Ash": 0.5, "Sand": 2.6}), CMC, draws=200)


# --- An agreed tolerance.

NEW = lots_at(("Ink", "Ink", 0.6), ("Ink", "Ink", 1.2), ("ash ", "Ash", 0.8), ("Brick", "Brick", 1))


def test_a_tolerance_needs_no_fit_and_a_lot_at_it_passes(cli):
    NEW.to_csv("new.csv", index=False)
    command = ("judge", "new.csv", "--limit", "1.0", "--formula", CMC, "--no-report")
    done = cli(*command, "--fail-on", 0, "--out", "out")
    judged, held = (pd.read_csv(f"out/{name}.csv") for name in ("judged", "hold-back"))
    assert judged["de"].tolist() == pytest.approx([0.6, 1.2, 0.8, 1])
    assert judged["decision"].tolist() == ["pass", "fail", "pass", "pass"]
    assert held[["lot", "product", "source_row"]].to_numpy().tolist() == [["K2", "Ink", 3]]
    assert (done.status, "1 of 4 lots failed: K2 (Ink)" in done.err) == (1, True)
    assert cli(*command, "--fail-on", "25%").status == 0


@pytest.mark.parametrize(
    "text",
    [
        "product,limit\nINK,1.5\nAsh,0.5\n",
        "Shade;Max. ΔE CMC\nInk;1,5\nA sh;0,5\n",
        "Agreed with the customer\n\nStandard,Code,DE cmc,Formula\nInk,7,1.5,CMC(2:1)\nAsh,8,.5,\n",
        "Farbe,Grenze\nInk,1.5\nAsh,0.5\n",
        "Ink,1.5\nAsh,0.5\n",
    ],
)
def test_a_table_gives_each_product_its_limit_and_passes_no_other(text):
    result = judge(
        NEW.rename(columns={"product": "Artikel"}), limit=write("t.csv", text), formula=CMC
    )
    assert result.judged["limit"].tolist() == pytest.approx([1.5, 1.5, 0.5, np.nan], nan_ok=True)
    assert result.judged["decision"].tolist() == ["pass", "pass", "fail", "fail"]
    assert result.hold_back["reason"].tolist() == ["no limit", "above the limit"]
    assert "no limit for the product 'Brick' (lot K4)" in result.summary["warnings"][0]
    assert result.summary["not_judged"] == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give one thing to judge by"),
        ({"limit": 0}, "above 0"),
        ({"limit": float("nan")}, "above 0"),
        ({"limit": "one"}, "neither a number nor a file"),
        ({"limit": 1, "level": 0.2}, "no use for level"),
        ({"limit": pd.DataFrame({"product": ["Ink", "ink"], "limit": [1, 2]})}, "another limit"),
        ({"limit": pd.DataFrame({"product": ["Ink"], "Max dE CMC": [1]})}, "headed 'Max dE CMC'"),
        (
            {
                "limit": pd.DataFrame({"product": ["Ink"], "limit": 1, "formula": "cie76"}),
                "formula": CMC,
            },
            "one formula",
        ),
    ],
)
def test_an_unclear_tolerance_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        judge(NEW, **given)


def test_a_tolerance_with_no_formula_says_which_it_takes():
    assert "taken to be in CIEDE2000" in judge(NEW, limit=1).summary["warnings"][0]


def test_the_tolerance_is_drawn_where_the_formula_reaches_it():
    outlines = judge(NEW, limit={"Ink": 1.5, "Ash": 0.5, "Brick": 1}, formula=CMC).outlines
    for name, standard, limit in (("Ink", "Ink", 1.5), ("ash", "Ash", 0.5)):
        steps = outlines.loc[outlines["product"] == name, ["dL", "da", "db"]].to_numpy()
        assert len(steps) > 50
        assert cmc(STANDARDS[standard], STANDARDS[standard] + steps) == pytest.approx(
            limit, rel=0.01
        )


# --- Fitted limits.


def limits_of(result, *rows, **given):
    judged = judge(lots_at(*((*row, 1) for row in rows)), result, **given)
    return judged.judged["limit"].tolist(), " ".join(judged.summary["warnings"])


def test_each_product_has_its_own_limit_unless_the_common_one_is_asked_for(fitted):
    rows = (" ASH", "Ash"), ("sand", "Sand"), ("Ink", "Ink")
    assert limits_of(fitted, *rows) == (pytest.approx([0.5, 2.6, 1.3], rel=0.12), "")
    common, warnings = limits_of(fitted, *rows, common_limit=True)
    assert common == pytest.approx([fitted.summary["threshold"]["estimate"]] * 3)
    assert "does not suit the product 'Ash'" in warnings
    assert limits_of(fitted, *rows, own_limits=False)[0] == common


def test_a_doubtful_product_gets_the_strictest_limit_that_it_could_have(fitted):
    rows = ("Gray", "Ash"), ("Sand gloss", "Sand"), ("Sand", "Ash"), (None, "Ash"), (None, "Sand")
    (gray, gloss, misnamed, unnamed, unnamed_sand), warnings = limits_of(fitted, *rows)
    assert [gray, misnamed, unnamed, unnamed_sand] == pytest.approx([0.5, 0.5, 0.5, 2.6], rel=0.12)
    assert gloss <= fitted.summary["threshold"]["estimate"]
    assert "products 'Gray' (lot K1) and 'Sand gloss' (lot K2)" in warnings
    assert "another standard for the product 'Sand' (lot K3)" in warnings


@pytest.mark.parametrize("header", ["Standard", "Farbton", None])
def test_products_are_known_under_any_header_or_by_their_standards(header):
    table = history({"Ash": 0.5}).rename(columns={"product": header or "none"})
    result = threshold(table.drop(columns="none", errors="ignore"), CMC, draws=200)
    assert list(result.limit.own_curves) == ["Ash" if header else "L58 a0 b-2"]
    save(result, "limit", report=False)
    for new in (NEW, NEW.rename(columns={"product": "Item"}), NEW.drop(columns="product")):
        assert judge(new, "limit").judged["decision"].tolist() == ["pass", "pass", "fail", "pass"]


def test_a_product_that_was_never_accepted_is_not_passed():
    table = history({})
    table.loc[table["product"] == "Ash", "Decision"] = "Fail"
    result = judge(NEW, threshold(table, CMC, draws=200))
    assert result.hold_back[["lot", "reason"]].to_numpy().tolist() == [["K3", "no limit"]]


def test_a_limit_of_release_0_2_lists_no_products_and_still_fails_safe(fitted):
    save(fitted, "limit", report=False)
    stored = json.loads(Path("limit/threshold.json").read_text())
    added = ("products", "names_products", "never_accepted")
    write("old.json", json.dumps({key: stored[key] for key in stored if key not in added}))
    rows = ("ASH", "Ash"), ("Ink", "Ink"), (None, "Ash"), ("Lime", (80, -30, 50))
    limits, warnings = limits_of(load_threshold("old.json"), *rows)
    assert limits[:3] == pytest.approx([0.5, 1.3, 0.5], rel=0.12)
    assert "No decisions were fitted for the product 'Lime'" in warnings
    assert "Check that they include the product 'Ink'" in warnings


# --- Rows that give no lot, and columns that contradict the colours.


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("values", [",,,,,", "pending,,,,,", "25,4,-20,,,", "25,4,-20,x,4,-20"])
def test_a_lot_that_was_not_measured_counts_as_failed(cli, place, values):
    header, *lines = NEW[["Lot", "product", *STANDARD, *LOT]].to_csv(index=False).splitlines()
    lines.insert(place, f"K9-R,Ink,{values}")
    write("log.csv", "\n".join([header, *lines, "", "Checked by the night shift"]))
    command = ("judge", "log.csv", "--limit", 5, "--formula", CMC, "--no-report", "--fail-on", 0)
    assert cli(*command).status in (1, 2)
    done = cli(*command, "--on-invalid", "skip", "--out", "out")
    assert (done.status, "1 of 5 lots failed or could not be read: K9-R (Ink)" in done.err) == (
        1,
        True,
    )
    assert pd.read_csv("out/hold-back.csv")["lot"].tolist() == ["K9-R"]


def test_rows_that_are_skipped_for_different_causes_are_all_counted(cli):
    log = [
        ["Lot", "Shade", "L*", "a*", "b*"],
        ["K1", "Ink", 25.1, 4, -20],
        ["K2", "Ink", "?", 4, -20],
    ]
    standards = [["Shade", "L*", "a*", "b*"], ["Ink", 25, 4, -20]]
    write_sheets("log.xlsx", {"Log": [*log, ["K3", "Teal", 40, -20, -9]], "Standards": standards})
    done = cli("judge", "log.xlsx", "--limit", 1, "--on-invalid", "skip", "--json", "--out", "out")
    assert (done.json["passed"], done.json["unread"]) == (1, 2)
    assert pd.read_csv("out/skipped.csv")["source_row"].tolist() == [3, 4]
    assert pd.read_csv("out/hold-back.csv")["product"].tolist() == ["Ink", "Teal"]


def test_a_logged_difference_that_the_colours_do_not_give_is_named():
    logged = NEW.round(2).assign(**{"dE CMC": [1.11, 1.2, 0.8, 1.0], "dE*ab": 9.0})
    (warning,) = judge(logged, limit=1.05, formula=CMC).summary["warnings"]
    assert "'dE CMC' differs from CMC(2:1) by over 0.05 in 1 of 4 rows" in warning
    assert "1.11 for lot K1 (product Ink), whose colours give 0.60" in warning
    assert "1 more lot would fail" in warning


def test_a_lot_that_passes_only_by_a_standard_in_doubt_is_held_back():
    usual = [("Ash", "Ash", 0.2)] * 4
    table = lots_at(*usual, ("Ash", "Brick", 0.1), ("Ink", "Ink", 0.1))
    table.loc[5, STANDARD + LOT] = 0
    result = judge(table, limit=1, formula=CMC)
    held = result.hold_back[["lot", "reason"]].to_numpy().tolist()
    assert held == [["K6", "no dE"], ["K5", "standard in doubt"]]
    renewal = [("Ash", (61, 0, -2), de) for de in (0.1, 0.2)]
    renewed = judge(lots_at(*usual, *renewal), limit=1, formula=CMC).summary
    assert (renewed["failed"], "another standard than lot K5" in renewed["warnings"][0]) == (
        0,
        True,
    )


@pytest.mark.parametrize(
    ("rows", "held"),
    [
        ([("Ash", "Brick", 0.1), ("Ash", "Ash", 0.1)], ["K3"]),
        ([("Ash", "Ash", 0.1), ("Ash", (62, 0, -2), 0.1)], ["K3", "K4"]),
        ([("Ash", "Brick", 0.1), ("Ash", "Brick", 0.3), *[("Ash", "Ash", 0.1)] * 3], ["K3", "K4"]),
        ([*[("Ash", (62, 0, -2), 0.1)] * 2, *[("Ash", "Ash", 0.1)] * 3], ["K3", "K4"]),
        ([("Matt brick", "Brick", 0.1), ("Matt brick", "Brick", 0.3)], []),
    ],
)
def test_neither_another_product_nor_a_repeated_row_confirms_a_standard(rows, held):
    table = lots_at(("Brick", "Brick", 0.1), ("Brick", "Brick", 0.2), *rows)
    assert sorted(judge(table, limit=1, formula=CMC).hold_back["lot"]) == held


def test_so_is_one_that_would_fail_if_the_bare_colour_were_its_own():
    write("log.csv", "Lot,L*,a*,b*,DL*,Da*,Db*\nK1,62,0,0.8,0,0,0.8\nK2,40,30,9,0.1,0,0\n")
    assert cmc([62, 0, 0.8], [62, 0, 1.6]) < 1.2 < cmc([62, 0, 0], [62, 0, 0.8])
    result = judge(read("log.csv", kind="colour-pairs").table, limit=1.2, formula=CMC)
    assert result.judged["decision"].tolist() == ["fail", "pass"]


def test_logged_steps_that_the_colours_do_not_give_are_named():
    logged = NEW.assign(**{"Db*": [0, 0, 1.5, 0]})
    (warning,) = judge(logged, limit=2, formula=CMC).summary["warnings"]
    assert "'Db*' is not the difference between the colours of lot K3" in warning


def test_a_standard_on_a_row_of_its_own_names_the_product():
    rows = "Ash,Standard,58,0,-2\nK1,Batch,58,1,-2\nInk,Standard,25,4,-20\nK2,Batch,25,4.1,-20\n"
    lots = load(write("log.csv", f"Name,Type,L*,a*,b*\n{rows}"), kind="colour-pairs")
    held = judge(lots, limit={"Ash": 0.5, "Ink": 1}, formula=CMC).hold_back
    assert held[["lot", "product"]].to_numpy().tolist() == [["K1", "Ash"]]


def test_the_product_may_stand_on_the_standards_row_alone():
    rows = "Standard,Ash,58,0,-2\n" + "Batch,,58,1,-2\n" * 2 + "Standard,Ink,25,4,-20\n"
    rows += "Batch,,25,4.1,-20\n" * 2
    lots = load(write("log.csv", f"Type,Product,L*,a*,b*\n{rows}"), kind="colour-pairs")
    assert lots["product"].tolist() == ["Ash", "Ash", "Ink", "Ink"]


def test_an_instruments_verdict_is_not_taken_for_a_persons_unnoticed():
    table = history({})
    by_instrument = np.where(cmc(table[STANDARD], table[LOT]) > 1, "Fail", "Pass")
    visual = table["Decision"].map({"Pass": "gut", "Fail": "schlecht"})
    table.assign(Decision=by_instrument, Sicht=visual).to_csv("both.csv", index=False)
    warnings = threshold(load("both.csv"), CMC, draws=100).summary["warnings"]
    assert any("columns='decision=Sicht'" in each for each in warnings)


def test_the_shared_cases(cli):
    cases = shared("cases/quality-control")
    for name, decisions, limit in (("assessors-mixed", 360, 1.05), ("visual", 120, 1.26)):
        summary = threshold(load(cases / f"{name}.csv"), CMC, draws=200).summary
        assert summary["decisions"] == decisions
        assert summary["threshold"]["estimate"] == pytest.approx(limit, abs=0.04)
    by_standard = threshold(load(cases / "history-by-standard.csv"), CMC, draws=200)
    held = judge(load(cases / "lots-by-standard.csv", kind="colour-pairs"), by_standard).hold_back
    assert sorted(held["lot"]) == ["N102", "N104", "N108"]
    summary = threshold(load(cases / "own-de.csv"), CMC, draws=200).summary
    assert "'DE cmc' differs from CMC(2:1) in 47 of 120 rows" in summary["notices"][0]
