"""Workbooks as they are kept: errors, formulas, hidden parts, merges and other sheets."""

import datetime
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text
from records import rows_of, told
from support import COLUMNS, assert_same_pairs, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import load


def workbook(rows, change, name="b.xlsx"):
    with xlsxwriter.Workbook(name) as book:
        sheet = book.add_worksheet("Data")
        for k, row in enumerate(rows):
            sheet.write_row(k, 0, row)
        change(book, sheet)
    return name


def edit(name, member, pattern, replacement):
    with zipfile.ZipFile(name) as archive:
        members = {each: archive.read(each) for each in archive.namelist()}
    members[member], count = re.subn(pattern, replacement, members[member])
    assert count
    with zipfile.ZipFile(name, "w") as archive:
        for each, content in members.items():
            archive.writestr(each, content)


def ods(rows, cell_of=lambda row, column: None, hidden=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for k, values in enumerate(rows):
        row = table.TableRow(**({"visibility": "collapse"} if k in hidden else {}))
        for column, value in enumerate(values):
            cell = cell_of(k, column)
            if cell is None and isinstance(value, str):
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            row.addElement(
                table.TableCell(valuetype="float", value=value) if cell is None else cell
            )
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    book.save("b.ods")
    return "b.ods"


def test_rows_of_errors_at_the_end_are_refused_by_cell(pairs):
    def errors(_, sheet):
        for row, column in np.ndindex(10, 7):
            sheet.write_formula(51 + row, column, "=Gone!A1", None, "#REF!")

    name = workbook(rows_of(pairs[:50]), errors)
    with pytest.raises(
        InputError, match=r"(?s)70 problems.*cell A52, column L1: '#REF!' is an err"
    ):
        load(name)
    kept, said = told(name, on_invalid="skip")
    assert (len(kept), "Skipped 10 invalid rows: 52-61" in said) == (50, True)


def test_an_error_among_counts_is_no_zero():
    rows = [["strip", "da", "db", "dL", "r1", "r2"], [1, 1, 0, 0, 4, 6], [2, 0, 1, 0, 3]]
    name = workbook(rows, lambda _, sheet: sheet.write_formula("F3", "=X", None, "#REF!"))
    with pytest.raises(InputError, match="cell F3, column r2: '#REF!'"):
        load(name)


def test_formulas_with_no_stored_value_are_refused(pairs):
    def formulas(_, sheet):
        for row, column in np.ndindex(10, 7):
            sheet.write_formula(51 + row, column, "=A2+1", None, 12345)

    name = workbook(rows_of(pairs[:50]), formulas)
    assert len(load(name, lab_scale=100)) == 60
    edit(name, "xl/worksheets/sheet1.xml", rb"<v>12345</v>", b"<v/>")
    with pytest.raises(InputError, match=r"cell A52, column L1: the formula '=A2\+1' was never"):
        load(name)


def test_formulas_that_all_store_zero(pairs):
    def formulas(_, sheet):
        for row in range(1, 61):
            sheet.write_formula(row, 4, f"=B{row + 1}+1")

    name = workbook(rows_of(pairs), formulas)
    with pytest.raises(InputError, match=r"cell E2, column a2: .* never calculated"):
        load(name)
    edit(name, "xl/workbook.xml", rb' fullCalcOnLoad="1"', b"")
    assert "Warning: Every formula in column E has the stored value 0" in told(name)[1]


def test_an_error_in_a_column_that_is_not_read_is_only_mentioned(pairs):
    rows = [[*row, "dE" if k == 0 else 1.5] for k, row in enumerate(rows_of(pairs))]
    name = workbook(rows, lambda _, sheet: sheet.write_formula("H5", "=1/0", None, "#DIV/0!"))
    loaded, said = told(name)
    assert (loaded["dE"].isna().sum(), loaded["dE"].sum(), "cell H5" in said) == (1, 88.5, True)


def test_errors_and_hidden_rows_in_ods_and_xls(pairs):
    def error(row, column):
        if row == 5:
            cell = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
            cell.addElement(text.P(text="#DIV/0!"))
            return cell
        return None

    rows = rows_of(pairs[:5])
    with pytest.raises(InputError, match="cell A6, column L1: '#DIV/0!'"):
        load(ods(rows, error))
    assert "like the others: 3" in told(ods(rows, hidden=[2]))[1]

    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for row, column in np.ndindex(6, 7):
        sheet.write(row, column, rows[row][column])
    sheet.row(2).hidden = True
    book.save("b.xls")
    assert "like the others: 3" in told("b.xls")[1]
    for column in range(7):
        sheet.row(6).set_cell_error(column, "#REF!")
    book.save("b.xls")
    with pytest.raises(InputError, match="cell A7, column L1: '#REF!'"):
        load("b.xls")


def test_hidden_rows_and_columns_are_read_and_mentioned(pairs):
    def hide(_, sheet):
        for row in range(2, 12):
            sheet.set_row(row, options={"hidden": True})
        sheet.set_column("G:G", options={"hidden": True})

    loaded, said = told(workbook(rows_of(pairs), hide))
    assert_same_pairs(loaded, pairs)
    assert "Warning: Hidden or filtered rows were read like the others: 3-12" in said
    assert "hidden, and were read like the others: dv" in said


def test_a_hidden_sheet_is_read_only_by_name(pairs):
    def old_sheet(book, _):
        sheet = book.add_worksheet("old")
        for k, row in enumerate(rows_of(pairs[:20])):
            sheet.write_row(k, 0, row)
        sheet.hide()

    name = workbook([[*COLUMNS[:6], "Score"], *rows_of(pairs)[1:]], old_sheet)
    with pytest.raises(InputError, match=r"missing column dv.*hidden sheet.*'old'"):
        load(name)
    assert len(load(name, sheet="old")) == 20
    loaded, said = told(workbook(rows_of(pairs), old_sheet))
    assert (len(loaded), "hidden sheet" in said) == (60, True)


def test_cells_merged_downwards_in_ods(pairs):
    def merged(row, column):
        if column > 2 or row not in (1, 2, 3):
            return None
        if row > 1:
            return table.CoveredTableCell()
        return table.TableCell(valuetype="float", value=pairs.iloc[0, column], numberrowsspanned=3)

    expected = pairs[:12].copy()
    expected.iloc[1:3, :3] = pairs.iloc[0, :3].to_numpy()
    assert_same_pairs(load(ods(rows_of(pairs[:12]), merged)), expected)


def test_a_sheet_that_is_too_wide_blocks_no_other(pairs):
    write_sheets("b.xlsx", {"Data": rows_of(pairs), "spectra": [list(range(1200))]})
    assert_same_pairs(load("b.xlsx"), pairs)
    with pytest.raises(InputError, match=r"\[spectra\] has 1,200 columns"):
        load("b.xlsx", sheet="spectra")


def test_a_grade_that_became_a_date(pairs):
    rows = [[*COLUMNS[:6], "grade"], *([*row[:6], 4] for row in rows_of(pairs[:5])[1:])]

    def date(book, sheet):
        sheet.write_datetime("G6", datetime.date(2024, 3, 4), book.add_format({"num_format": 14}))

    with pytest.raises(InputError, match=r"cell G6, column grade: '2024-03-04' is a date.*3\.5"):
        load(workbook(rows, date), grey_scale="iso105-a02")
    write("g.csv", "L1,a1,b1,L2,a2,b2,grade\n50,1,1,51,1,1,04-Mar\n")
    with pytest.raises(InputError, match="'04-Mar' is a date"):
        load("g.csv", grey_scale="iso105-a02")


@pytest.mark.slow
def test_a_control_character_in_a_label_gives_well_formed_figures(pairs, cli):
    from xml.etree import ElementTree

    pairs.assign(subset=["B\vC", "D"] * 30).to_csv("data.csv", index=False)
    assert cli("audit", "data.csv", "--figures", "svg", "--checks", "fuzzy").status == 0
    figures = list(Path("data-audit").glob("*.svg"))
    assert figures
    assert all(ElementTree.parse(figure).getroot().tag.endswith("svg") for figure in figures)
