"""One dataset in every container gives the same pairs, and so one STRESS."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt
import yaml
from support import (
    COLUMNS,
    D65,
    ROOT,
    assert_same_pairs,
    plain_xyz,
    samples,
    write,
    write_sheets,
)

from chromaudit.audit import audit
from chromaudit.colorimetry.conversions import lab_to_xyz
from chromaudit.core import InputError
from chromaudit.loaders import load


def xls(table, name):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for row, values in enumerate([COLUMNS, *table.to_numpy().tolist()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value)
    book.save(name)


def indexed(table):
    count = len(table)
    return {
        "reference_white": list(D65),
        "xyz": plain_xyz(np.vstack(samples(table))).tolist(),
        "pairs": [[k, count + k] for k in range(count)],
        "dv": table["dv"].tolist(),
    }


def named_arrays(table):
    first, second = samples(table)
    return {"Lab1": first, "Lab2": second, "dV": table[["dv"]].to_numpy()}


WRITERS = {
    "a.csv": lambda t, name: t.to_csv(name, index=False),
    "indexed.csv": lambda t, name: t.to_csv(name),
    "a.tsv": lambda t, name: t.to_csv(name, sep="\t", index=False),
    "a.txt": lambda t, name: write(name, f"# Run 2\n\n{t.to_string(index=False)}\n# end\n"),
    "a.dat": lambda t, name: np.savetxt(name, t, "%9.3f", header="Run 2\n" + " ".join(t)),
    "matlab.dat": lambda t, name: np.savetxt(name, t, header="  ".join(t), comments="% "),
    "a.xlsx": lambda t, name: t.to_excel(name, index=False, engine="xlsxwriter"),
    "a.xls": xls,
    "a.ods": lambda t, name: t.to_excel(name, index=False, engine="odf"),
    "a.parquet": lambda t, name: t.to_parquet(name),
    "records.json": lambda t, name: t.to_json(name, orient="records"),
    "columns.json": lambda t, name: t.to_json(name),
    "split.json": lambda t, name: t.to_json(name, orient="split"),
    "a.jsonl": lambda t, name: t.to_json(name, orient="records", lines=True),
    "indexed.json": lambda t, name: write(name, json.dumps(indexed(t))),
    "indexed.yaml": lambda t, name: write(name, yaml.safe_dump(indexed(t))),
    "vectors.mat": lambda t, name: scipy.io.savemat(name, {k: t[k].to_numpy() for k in t}),
    "arrays.mat": lambda t, name: scipy.io.savemat(name, named_arrays(t), do_compression=True),
    "struct.mat": lambda t, name: scipy.io.savemat(name, {"run": named_arrays(t)}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_container(pairs, name):
    WRITERS[name](pairs, name)
    assert_same_pairs(load(name), pairs)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet", "records.json", "indexed.yaml"])
def test_standard_input(pairs, name, monkeypatch):
    WRITERS[name](pairs, name)
    with io.FileIO(name) as file:
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BufferedReader(file)))
        assert_same_pairs(load("-"), pairs)


@pytest.mark.parametrize("name", [name for name in WRITERS if name[-3:] not in "csv tsv txt dat"])
def test_a_file_cut_short_is_refused(pairs, name, tmp_path):
    WRITERS[name](pairs, name)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2 + 3])
    with pytest.raises(InputError, match=name):
        load(name)


def test_dataframe(pairs):
    theirs = pairs.rename(columns={"L1": "L*1", "dv": "ΔV"}).astype({"a1": "str"})
    before = theirs.copy()
    assert_same_pairs(load(theirs), pairs)
    pd.testing.assert_frame_equal(theirs, before)


def test_a_bare_matrix_needs_its_columns_named(pairs):
    scipy.io.savemat("m.mat", {"data": pairs.to_numpy()})
    with pytest.raises(InputError, match="columns='L1,a1,b1,L2,a2,b2,dv"):
        load("m.mat")
    assert_same_pairs(load("m.mat", columns=COLUMNS), pairs)


@pytest.mark.slow
def test_the_combvd_workbook(com):
    whites = com[["white_X", "white_Y", "white_Z"]].to_numpy()

    xyz = [lab_to_xyz(lab, whites) for lab in samples(com)]
    numbers = np.column_stack([com["dv"], whites, *xyz]).tolist()
    labels = com["subset"].mask(com["subset"].duplicated(), "")
    header = [
        ["Corrected combined dataset"],
        ["", "", "Reference white", "", "", "Sample 1", "", "", "Sample 2"],
        ["", "DV", "X0", "Y0", "Z0", "X1", "Y1", "Z1", "X2", "Y2", "Z2"],
    ]
    rows = header + [[label, *row] for label, row in zip(labels, numbers, strict=True)]
    sheets = {"COM_Corrected_WEIGHTED": rows[:50], "COM_Corrected_UNWEIGHTED": rows}
    write_sheets("combvd.xlsx", sheets | {"Notes": [["Read the paper"]]})

    with pytest.raises(InputError, match=r"_WEIGHTED', 'COM_Corrected_UNWEIGHTED'\. .*sheet="):
        load("combvd.xlsx")
    table = load("combvd.xlsx", sheet="COM_Corrected_UNWEIGHTED")
    assert_same_pairs(table, com)
    assert table["subset"].tolist() == com["subset"].tolist()
    assert table["source_row"].tolist() == list(range(4, 3817))
    assert round(audit(table, checks=["fuzzy"]).summary["stress"], 2) == 29.20


def test_the_only_sheet_with_a_table_is_taken(pairs):
    write_sheets("b.xlsx", {"Notes": [["Run 2"]], "Data": [COLUMNS, *pairs.to_numpy().tolist()]})
    assert_same_pairs(load("b.xlsx"), pairs)
    assert_same_pairs(load("b.xlsx", sheet="2"), pairs)
    with pytest.raises(InputError, match=r"no sheet 'Date'. It has: 'Notes', 'Data'"):
        load("b.xlsx", sheet="Date")


def test_indices_that_count_from_one_are_caught(pairs):
    content = indexed(pairs)
    content["pairs"] = (np.array(content["pairs"]) + 1).tolist()
    with pytest.raises(InputError, match=r"(?s)pair 60.*counted from 0"):
        load(write("one.json", json.dumps(content)))


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("pass-fail", "Δa*;Δb*;ΔL*;Different;Trials\n0,5;0;−1,5;3;10\n"),
        ("strips-wide", "Strip;da;db;dL;R1;R2;R3\n1;0,5;0;−1,5;0;7;3\n"),
        ("strips-long", "strip;pair;da;db;dL;count\n1;2;0,5;0;−1,5;7\n"),
        ("tolerances", "Centre;da;db;dL;T50\nred;0,5;0;−1,5;1,2\n"),
    ],
)
def test_other_kinds_take_the_same_path(kind, text):
    table = load(write("t.csv", "Session one\r\n" + text, "utf-16"))
    assert table.attrs["kind"] == kind
    assert table[["da", "db", "dL"]].to_numpy().tolist() == [[0.5, 0, -1.5]]


@pytest.mark.parametrize("name", ["pass-fail-five-centres", "strips-red"])
def test_the_published_tables(name):
    path = ROOT / f"tests/data/{name}.csv"
    plain = pd.read_csv(path).drop(columns=["strip", "centre"], errors="ignore")
    np.testing.assert_array_equal(load(path)[plain.columns], plain)
