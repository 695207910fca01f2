"""Bad values, ambiguous files and limits."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlsxwriter
from support import COLUMNS, assert_same_pairs, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import files, load
from chromaudit.loaders.containers import open_grids
from chromaudit.loaders.options import ReadOptions

HEADER, ROW = "L1,a1,b1,L2,a2,b2,dv\n", "50,1.5,2,51,1,2,1.25\n"


def test_twenty_problems_are_listed_at_once():
    with pytest.raises(InputError) as caught:
        load(write("bad.csv", "Title\n" + HEADER + (ROW + "50,x,2,51,1,2,1\n") * 25))
    assert [each.place for each in caught.value.problems] == [
        f"line {4 + 2 * k}" for k in range(20)
    ]
    assert all(text in str(caught.value) for text in ("bad.csv", "5 more", "on_invalid='skip'"))


def test_a_workbook_error_gives_the_cell():
    rows = [[], ["", *COLUMNS[:6], "ΔV"], ["", *[1] * 7], ["", *[1] * 6, "n.d."]]
    with pytest.raises(InputError, match=r"(?s)\[Run\].*cell H4, column 'ΔV' \(dv\): 'n.d.'"):
        load(write_sheets("bad.xlsx", {"Run": rows}))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("50,1,5,2,51,1,2,1.25\n", "line 3.*more than the 7 fields"),
        ("50,1.5,2,51,1,2\n", "line 3, column dv"),
        ('50,"1,5",2,51,1,2,1.25\n', "line 3, column a1.*has a comma"),
        ("50,1.5,2,51,1,2,#DIV/0!\n", "line 3, column dv"),
        ("50,1.5,2,51,1,2,1e400\n", "line 3, column dv.*infinite"),
        ('50,1.5,2,51,1,2,"1.25\n', "line 3: a quotation mark"),
        ("L2,a2,b2,L1,a1,b1,dv\n", "line 3: a second table"),
        ("lost in the post\n", "line 3, column L1"),
    ],
)
def test_a_broken_line_is_never_passed_over(line, cause):
    with pytest.raises(InputError, match=cause):
        load(write("bad.csv", HEADER + ROW + line + ROW * 3))


def test_a_last_line_cut_short_is_not_taken_for_a_note():
    with pytest.raises(InputError, match="line 5, column b1"):
        load(write("bad.csv", HEADER + ROW * 3 + "50,1"))


def test_a_comma_that_may_group_thousands_is_ambiguous():
    write("data.csv", HEADER.replace(",", ";") + "50;1;2;51;1;2;1,250\n")
    with pytest.raises(InputError, match="decimal="):
        load("data.csv")
    assert load("data.csv", decimal=",")["dv"].tolist() == [1.25]


def test_on_invalid_skip_lists_what_it_left_out(cli, pairs):
    pairs.assign(dv=pairs["dv"].mask(pairs.index == 2, -3)).to_csv("data.csv", index=False)
    done = cli("audit", "data.csv", "--on-invalid", "skip", "--no-report", "--json")
    assert (done.json["pairs"], "skipped.csv" in done.err) == (59, True)
    (skipped,) = pd.read_csv("data-audit/skipped.csv").itertuples()
    assert (skipped.source_row, "negative" in skipped.reason) == (4, True)
    with pytest.warns(UserWarning, match="Skipped 1 invalid line: 4"):
        assert_same_pairs(load("data.csv", on_invalid="skip"), pairs.drop(2))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.yaml", "xyz: !!python/object/apply:builtins.int ['1']", "not plain, valid YAML"),
        ("a.yaml", "dv: [1]\ndv: [2]", "given twice"),
        ("a.yaml", "[" * 33 + "]" * 33, "nested more than 32"),
        ("a.json", "[" * 100_000 + "]" * 100_000, "nested more than 32"),
        (
            "a.yaml",
            "k0: &k0 [1]\n"
            + "".join(f"k{k + 1}: &k{k + 1} [{f'*k{k},' * 9}]\n" for k in range(12)),
            "expands to more than",
        ),
        ("a.csv", ",".join(["1"] * 1001), "1,001 columns, and the limit is 1,000"),
        ("a.xlsx", "not a workbook", "whatever its name says"),
    ],
    ids=range(7),
)
def test_unsafe_documents_are_refused(name, text, cause):
    with pytest.raises(InputError, match=cause):
        load(write(name, text))


@pytest.mark.parametrize(
    ("limit", "name", "cause"),
    [
        ("MAX_BYTES", "a.csv", "larger than the limit"),
        ("MAX_ROWS", "a.csv", "rows, and the limit is 50"),
        ("MAX_ROWS", "a.parquet", "rows, and the limit is 50"),
        ("MAX_UNPACKED_BYTES", "a.xlsx", "when unpacked"),
        ("MAX_UNPACKED_BYTES", "a.mat", "when unpacked"),
    ],
)
def test_limits(pairs, monkeypatch, limit, name, cause):
    pairs.to_csv("a.csv")
    pairs.to_parquet("a.parquet")
    pairs.to_excel("a.xlsx")
    scipy.io.savemat("a.mat", {"m": np.zeros((60, 7))}, do_compression=True)
    monkeypatch.setattr(files, limit, 50)
    with pytest.raises(InputError, match=cause):
        load(name)


@pytest.mark.parametrize("far", ["AU1048576", "XFD1048576", "ZZ40000"])
def test_a_far_cell_costs_no_memory_and_keeps_its_address(pairs, far):
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        for k, row in enumerate([COLUMNS, *pairs[COLUMNS].to_numpy().tolist()]):
            sheet.write_row(k + 4, 30, row)
        sheet.write(far, "checked")
    (grid,) = open_grids(Path("far.xlsx").read_bytes(), "far.xlsx", ReadOptions(), "pyarrow")
    assert grid.cells.size < 10_000
    assert (
        grid.place(grid.cells.index[-1], grid.cells.iloc[-1].tolist().index("checked"))
        == f"cell {far}"
    )
    table = load("far.xlsx", columns="dv=AK")
    assert (table["dv"].tolist(), table["source_row"][0]) == (pairs["dv"].tolist(), 6)


def test_an_ods_sheet_that_is_nearly_all_empty_is_refused(pairs):
    pairs.to_excel("a.ods", engine="odf", index=False)
    far = (
        b'<table:table-row table:number-rows-repeated="900000"><table:table-cell/>'
        b'</table:table-row><table:table-row><table:table-cell office:value-type="float" '
        b'office:value="1"/></table:table-row></table:table>'
    )
    with zipfile.ZipFile("a.ods") as plain, zipfile.ZipFile("far.ods", "w") as changed:
        for name in plain.namelist():
            changed.writestr(name, plain.read(name).replace(b"</table:table>", far))
    with pytest.raises(InputError, match=r"reaches to row 900,062.*far from the table"):
        load("far.ods")


def test_an_ods_row_repeated_without_bound_is_refused(pairs):
    pairs.to_excel("a.ods", engine="odf", index=False)
    with zipfile.ZipFile("a.ods") as plain, zipfile.ZipFile("many.ods", "w") as changed:
        for name in plain.namelist():
            many = b'<table:table-row table:number-rows-repeated="900000000">'
            changed.writestr(name, plain.read(name).replace(b"<table:table-row>", many, 2))
    assert Path("many.ods").stat().st_size < 200_000
    with pytest.raises(InputError, match="900,000,000 rows"):
        load("many.ods")
