"""Encodings, separators, headers and the clutter around a table."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import COLUMNS, assert_same_pairs, table_of, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import load, read


def text(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


FORMS = {
    "semicolons and decimal commas": lambda t: text(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: text(t, decimal=","),
    "unicode minus": lambda t: text(t).replace("-", "−"),
    "crlf": lambda t: text(t).replace("\n", "\r\n"),
    "old mac line ends": lambda t: text(t).replace("\n", "\r"),
    "spaces after commas": lambda t: text(t).replace(",", ", "),
    "titles": lambda t: "Experiment 4, spring\nLab B\n\n" + text(t),
    "a separator hint": lambda t: "sep=;\n" + text(t, sep=";"),
    "notes below": lambda t: text(t) + "\nMeasured on 3 May, twice\nSee the lab book\n",
    "a mean below": lambda t: text(pd.concat([t, t.mean().to_frame("Mean").T]).reset_index()),
    "empty rows": lambda t: text(t).replace("\n", "\n,,,,,,\n\n", 3),
    "empty columns": lambda t: "".join(f",,{line},\n" for line in text(t).splitlines()),
    "a repeated header": lambda t: text(t[:30]) + text(t[30:]),
    "another order": lambda t: text(t[COLUMNS[::-1]]),
    "a row of units": lambda t: text(t).replace("\n", "\n-,-,-,-,-,-,units\n", 1),
    "two header rows": lambda t: (
        "Standard,,,Batch,,,\nL*,a*,b*,L*,a*,b*,DV\n" + text(t, header=False)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(pairs, form):
    assert_same_pairs(load(write("data.csv", FORMS[form](pairs))), pairs)


@pytest.mark.parametrize(
    "names",
    [
        "L*1,a*1,b*1,L*2,a*2,b*2,ΔV",
        "L_1,a_1,b_1,L_2,a_2,b_2,Visual difference",
        "L_std,a_std,b_std,L_batch,a_batch,b_batch,DV",
        "l1,A1,B1,l2,A2,B2,Dv",
        "Ref L*,Ref a*,Ref b*,Sample L*,Sample a*,Sample b*,delta V (grey scale)",
    ],
)
def test_spellings(pairs, names):
    assert_same_pairs(load(write("data.csv", text(pairs, header=names.split(",")))), pairs)


@pytest.mark.parametrize(
    ("encoding", "label"),
    [
        *((name, "Grün Δ") for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        ("cp1252", "Grün à côté"),
        ("cp1251", "Зелёные образцы первой серии"),
    ],
)
def test_encodings(pairs, encoding, label):
    table = read(write("data.csv", text(pairs.assign(subset=label)), encoding)).table
    assert_same_pairs(table, pairs)
    assert set(table["subset"]) == {label}
    (record,) = table.attrs["provenance"]["inputs"]
    assert any("encoding=" in each for each in record["warnings"]) == encoding.startswith("cp")


@settings(max_examples=50)
@given(
    rows=st.lists(st.tuples(*[st.floats(-150, 150)] * 6, st.floats(0, 50)), min_size=1, max_size=6),
    label=st.from_regex(r"[a-zé][a-zé ,;\"|]{0,8}[a-z]", fullmatch=True),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_round_trip(rows, label, separator, decimal, encoding, end):
    out = io.StringIO()
    writer = csv.writer(out, delimiter=separator, lineterminator=end)
    writer.writerow([*COLUMNS, "remark"])
    writer.writerows([*(repr(v).replace(".", decimal) for v in row), label] for row in rows)
    options = {"encoding": encoding} if encoding == "cp1252" else {}
    table = load(write("data.csv", out.getvalue(), encoding), lab_scale=100, **options)
    assert table[COLUMNS].equals(table_of(rows))
    assert set(table["remark"]) == {label}


def test_a_sheet_with_merged_headers_away_from_a1(pairs):
    rows = [
        ["Run 2"],
        [],
        ["", "", "Sample 1", "", "", "", "Sample 2", "", "", "Visual difference"],
        ["", "", "L*", "a*", "b*", "", "L*", "a*", "b*"],
        *(["", "", *row[:3], "", *row[3:]] for row in pairs.to_numpy().tolist()),
        [],
        ["", "", "Measured twice"],
    ]
    table = load(write_sheets("b.xlsx", {"Data": rows}, ["C3:E3", "G3:I3", "J3:J4"]))
    assert_same_pairs(table, pairs)
    (record,) = table.attrs["provenance"]["inputs"]
    assert record["header_rows"] == [3, 4]
    assert record["columns"]["a2"] == "Sample 2 a*"
    assert sum(entry["count"] for entry in record["skipped"]) == 4


def test_columns_maps_other_names(pairs):
    write("data.csv", text(pairs.rename(columns={"dv": "Score", "L2": "Other"})))
    with pytest.raises(InputError, match=r"missing columns L2, dv.*columns="):
        load("data.csv")
    assert_same_pairs(load("data.csv", columns="dv=Score,L2=4"), pairs)
    assert_same_pairs(load("data.csv", columns={"dv": "score", "L2": "Other"}), pairs)


def test_columns_names_a_headerless_file(pairs):
    write("data.csv", text(pairs.assign(extra=7), header=False))
    with pytest.raises(InputError, match="no header"):
        load("data.csv")
    with pytest.raises(InputError, match="lists 7 names, and the table has 8"):
        load("data.csv", columns=COLUMNS)
    assert_same_pairs(load("data.csv", columns=[*COLUMNS, "_"]), pairs)


def test_two_columns_with_one_meaning_are_ambiguous(pairs):
    write("data.csv", text(pairs.rename(columns={"dv": "DV"}).assign(ΔV=1.0)))
    with pytest.raises(InputError, match=r"'DV' .* and 'ΔV' .* could each be dv.*columns="):
        load("data.csv")
    assert_same_pairs(load("data.csv", columns="dv=7"), pairs)


def test_labels_and_unknown_columns_keep_their_spelling(pairs):
    table = pairs[:2].assign(pair_id=["007", "7"], subset=["NA", "None"], code=["1e5x", "0012"])
    again = load(write("data.csv", text(table)))
    for name in ("pair_id", "subset", "code"):
        assert again[name].tolist() == table[name].tolist()


def test_the_user_is_told_how_the_file_was_read(cli, pairs):
    write("data.csv", "Run 2\n" + text(pairs.rename(columns={"dv": "ΔV"}), sep=";", decimal=","))
    told = cli("convert", "data.csv", "data.parquet", "--white", "D50/2").err
    for fact in ("header on line 2", "dv=ΔV", "CIELAB", "96.42", "decimal comma", "skipped line 1"):
        assert fact in told
    (record,) = load("data.parquet").attrs["provenance"]["inputs"]
    assert record["derived_from"]["provenance"]["inputs"][0]["columns"]["dv"] == "ΔV"
