"""Tables as people arrange them: summaries, groups, blocks, keys, and on their side."""

import json

import numpy as np
import pandas as pd
import pytest
from records import csv, rows_of, told
from support import COLUMNS, assert_same_pairs, sample_pairs, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import load


def with_ids(pairs):
    return [[f"P{k}" if k else "pair", *row] for k, row in enumerate(rows_of(pairs))]


@pytest.mark.parametrize("label", ["Avg", "Keskiarvo", "Átlag", "", "P61"])
def test_a_row_of_means_is_passed_over_whatever_its_label(pairs, label):
    rows = [*with_ids(pairs), [label, *pairs.mean().round(2)]]
    table, said = told(write_sheets("avg.xlsx", {"Data": rows}))
    assert_same_pairs(table, pairs)
    assert "skipped 62: sums up other rows" in said
    assert len(load("avg.xlsx", summary_rows="keep")) == 61


def test_summaries_anywhere(pairs):
    header, *rows = with_ids(pairs)
    first, second = pairs[:25], pairs[25:]
    lines = [header, ["Kaikki", *pairs.mean()], *rows[:25]]
    lines += [["Keskiarvo", *first.mean().round(3)], ["Hajonta", *first.std().round(3)]]
    lines += [*rows[25:], ["Pienin", *second.min()], ["Suurin", *second.max()]]
    lines += [["Yhteensä", *[""] * 6, round(pairs["dv"].sum(), 2)]]
    table, said = told(write("data.csv", csv(lines)))
    assert_same_pairs(table, pairs)
    assert "skipped 2, 28-29, 65-67: sums up" in said


def test_unlabelled_means_after_each_block(pairs):
    lines = [COLUMNS]
    for start in range(0, 60, 20):
        block = pairs[start : start + 20]
        lines += [*rows_of(block)[1:], block.mean().round(3)]
    assert_same_pairs(load(write("data.csv", csv(lines))), pairs)


def test_no_pair_is_taken_for_a_summary(com):
    grid = [[a, b, c, 1, 1] for a, b, c in np.ndindex(2, 2, 2)]
    assert len(load(write("g.csv", csv([["da", "db", "dL", "different", "trials"], *grid])))) == 8
    named = com[:1200:3].assign(subset=["Mean", "Mean", "Max", "SD"] * 100)[["subset", *COLUMNS]]
    assert len(load(write("com.csv", named.round(2).to_csv(index=False)))) == 400
    for seed in range(5):
        few = sample_pairs(10, seed).round(1)
        assert len(load(write("few.csv", few.to_csv(index=False)))) == 10


@pytest.fixture
def grouped(pairs):
    """Three standards with twenty batches each."""
    table = pairs.copy()
    table.iloc[:, :3] = np.repeat(pairs.iloc[[0, 20, 40], :3].to_numpy(), 20, axis=0)
    return table


@pytest.mark.parametrize("mark", ["", '"', "〃"])
def test_a_standard_given_once_for_its_group(grouped, mark):
    header, *rows = rows_of(grouped)
    rows = [row if k % 20 == 0 else [mark] * 3 + row[3:] for k, row in enumerate(rows)]
    assert_same_pairs(load(write_sheets("b.xlsx", {"Data": [header, *rows]})), grouped)


def test_a_standard_on_a_row_of_its_own(grouped):
    lines = [COLUMNS]
    for k, row in enumerate(rows_of(grouped)[1:]):
        if k % 20 == 0:
            lines.append([*row[:3], "", "", "", ""])
        lines.append(["", "", "", *row[3:]])
    assert_same_pairs(load(write("data.csv", csv(lines))), grouped)


def test_standards_and_batches_in_the_same_columns(grouped):
    lines = [["Name", "Type", "L*", "a*", "b*", "dV"]]
    for k, row in enumerate(rows_of(grouped)[1:]):
        if k % 20 == 0:
            lines.append([f"S{k}", "Standard", *row[:3], ""])
        lines.append([f"B{k}", "Batch", *row[3:]])
    table = load(write("data.csv", csv(lines)))
    assert_same_pairs(table, grouped)
    assert table[["source_row_1", "source_row"]].iloc[21].tolist() == [23, 25]


def test_one_missing_standard_is_not_filled(pairs, grouped):
    for table in (pairs, grouped):
        rows = rows_of(table)
        rows[7][:3] = [""] * 3
        with pytest.raises(InputError, match="line 8, column L1: the value is missing"):
            load(write("data.csv", csv(rows)))


@pytest.mark.parametrize("header_repeats", [True, False])
def test_blocks_under_titles_become_centres(pairs, header_repeats):
    header, *rows = rows_of(pairs)
    lines = [] if header_repeats else [header]
    for k, title in enumerate(["Red centre", "Grey centre:", "Blue 2"]):
        lines += [[title], header] if header_repeats else [[title]]
        lines += [*rows[20 * k : 20 * k + 20], []]
    table = load(write_sheets("b.xlsx", {"Data": lines}))
    assert_same_pairs(table, pairs)
    assert (
        table["centre"].tolist() == np.repeat(["Red centre", "Grey centre", "Blue 2"], 20).tolist()
    )


def test_a_remark_under_a_titled_table_is_no_block(pairs):
    header, *rows = rows_of(pairs)
    with pytest.raises(InputError, match="line 13, column L1"):
        load(write("data.csv", csv([["Run 2"], header, *rows[:10], ["lost"], *rows[10:]])))


def test_a_table_on_its_side(pairs):
    lines = [["Run 2"], *map(list, zip(*with_ids(pairs), strict=True))]
    for name in (write_sheets("b.xlsx", {"Data": lines}), write("data.csv", csv(lines))):
        table = load(name)
        assert_same_pairs(table, pairs)
        assert table["pair_id"][59] == "P60"
    lines[8][2] = "x"
    with pytest.raises(InputError, match="cell C9, column dv"):
        load(write_sheets("b.xlsx", {"Data": lines}))


def test_a_second_block_beside_the_first_stops_the_reading(pairs):
    header, *rows = rows_of(pairs)
    lines = [
        header,
        *([*left, "", *right] for left, right in zip(rows[:30], rows[30:], strict=True)),
    ]
    with pytest.raises(InputError, match="I2:O31 looks like a second block") as refusal:
        load(write_sheets("b.xlsx", {"Data": lines}))
    assert_same_pairs(load("b.xlsx", **refusal.value.guess), pairs[:30])
    second = load("b.xlsx", columns="L1=I,a1=J,b1=K,L2=L,a2=M,b2=N,dv=O,_=A:G")
    assert_same_pairs(second, pairs[30:])


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize("has_ids", [False, True])
def test_the_row_names_of_r(pairs, separator, has_ids):
    header, *rows = with_ids(pairs) if has_ids else rows_of(pairs)
    lines = [
        [f'"{name}"' for name in header],
        *([f'"{k + 1}"', *row] for k, row in enumerate(rows)),
    ]
    assert_same_pairs(load(write("r.txt", csv(lines, separator))), pairs)


def test_a_column_too_many_is_not_taken_for_row_names(pairs):
    header, *rows = rows_of(pairs)
    lines = [["id", *header], *([k + 1, *row, 7] for k, row in enumerate(rows))]
    with pytest.raises(InputError, match="more than the 8 fields"):
        load(write("data.csv", csv(lines)))


def test_keys_are_ids(pairs):
    write(
        "tiles.yaml",
        '"1": [0.31, 0.33, 30.0, 9]\n"2": [0.32, 0.33, 30.5, 9]\nB3: [0.3, 0.35, 29, 9]\n',
    )
    write("pairs.yaml", '- [1, "1", "2", 2.1]\n- [2, "1", "B3", 2.6]\n')
    options = {"samples": "tiles.yaml", "white": "D65/10", "columns": "id,sample_1,sample_2,dv"}
    with pytest.raises(InputError, match=r"tiles\.yaml has no header.*keys are the first column"):
        load("pairs.yaml", **options)
    for names in ("id,x,y,Y,_", "x,y,Y,_"):
        assert load("pairs.yaml", samples_columns=names, **options)["Y2"].tolist() == [30.5, 29]

    by_id = pairs.set_axis([f"P{k}" for k in range(60)]).to_json(orient="index")
    table = load(write("ids.json", by_id))
    assert_same_pairs(table, pairs)
    assert table["pair_id"][59] == "P59"


def test_keys_are_centres(pairs):
    centres = {"red": pairs[:20].to_dict("records"), "grey": pairs[20:].to_dict("records")}
    table = load(write("centres.json", json.dumps(centres)))
    assert_same_pairs(table, pairs)
    assert table["centre"].tolist() == ["red"] * 20 + ["grey"] * 40

    row = ["A", "I", 1.5, 0.9, 1.1, 0.3, "--", 44, 37, 23, 1, 0, 0, 0.99]
    table = load(write("berns.json", json.dumps({"red": [row, row], "grey": [row]})))
    assert (table.attrs["kind"], table["centre"].tolist()) == ("tolerances", ["red", "red", "grey"])
    assert table[["t50", "centre_a", "dL"]].iloc[2].tolist() == [1.5, 37, 1]


def test_where_chooses_rows(pairs, cli):
    labels = pd.Series({0: "Red", 30: "Blue"}).reindex(range(60))
    pairs.assign(Subset=labels, Session=[1, 2] * 30).to_csv("data.csv", index=False)
    table, said = told("data.csv", where=["subset=blue", "Session=2.0"])
    assert_same_pairs(table, pairs[31::2])
    assert "not subset=blue and Session=2.0" in said
    assert len(load("data.csv", where={"Session": [1, 2]})) == 60
    assert "'Red', 'Blue'" in cli("convert", "data.csv", "a.pq", "--where", "subset=Green").err
    assert "no column 'Day'" in cli("convert", "data.csv", "a.pq", "--where", "Day=1").err
    assert len(told("com", where="subset=Leeds")[0]) == 307


def test_options_are_kept_in_a_file(pairs, cli, tmp_path):
    (tmp_path / "lab").mkdir()
    write("lab/scale.csv", "grade,dE\n1,10\n5,0\n")
    write("lab/ours.toml", 'grey-scale = "scale.csv"\nwhite = "D50/2"\n[columns]\ngrade = "Note"\n')
    pairs.drop(columns="dv").assign(Note=3).to_csv("data.csv", index=False)
    table = load("data.csv", options="lab/ours.toml", white="D65/10")
    assert (set(table["dv"]), set(table["white_X"])) == ({5}, {94.81})
    assert cli("convert", "data.csv", "a.parquet", "--options", "lab/ours.toml").status == 0
    with pytest.raises(InputError, match=r"(?s)bad\.yaml.*whit: there is no such setting"):
        load("data.csv", options=write("bad.yaml", "whit: D65/10"))


def test_further_statistics_after_a_mean_are_passed_over(pairs):
    below = [["Snitt", *pairs.mean()], ["Antall", *[60] * 7], ["SEM", *pairs.sem()]]
    assert_same_pairs(load(write("data.csv", csv([*with_ids(pairs), *below]))), pairs)


def test_a_dataframe_keeps_its_summary_with_a_warning(pairs):
    table, said = told(pd.concat([pairs, pairs.mean().to_frame("Avg").T]))
    assert (len(table), "seem to sum up others, and were read as data: Avg" in said) == (61, True)


@pytest.mark.parametrize(
    "heading",
    [
        lambda name: [[f"Centre: {name}"], ["measured twice"], COLUMNS],
        lambda name: [["Centre", name], COLUMNS],
        lambda name: [[name], ["Standard", "", "", "Batch"], [*["L*", "a*", "b*"] * 2, "dV"]],
    ],
)
def test_headings_of_several_cells_or_lines(pairs, heading):
    rows = rows_of(pairs)[1:]
    lines = [["My study"], [], *heading("Red"), *rows[:20], [], *heading("Grey"), *rows[20:]]
    table = load(write_sheets("b.xlsx", {"Data": lines}))
    assert_same_pairs(table, pairs)
    assert table["centre"].tolist() == ["Red"] * 20 + ["Grey"] * 40


def test_records_under_one_key_with_their_samples_nested():
    colour = {"L": 50, "a": 1, "b": 2}
    records = {"P1": {"standard": colour, "batch": colour | {"L": 51}, "dv": 1.5}}
    document = {"title": "Run 2", "illuminant": "D65", "observer": 10, "pairs": records}
    table = load(write("a.json", json.dumps(document)))
    assert table[["pair_id", "L2", "dv", "white_X"]].iloc[0].tolist() == ["P1", 51, 1.5, 94.81]


def test_a_row_of_grades_near_their_means_is_no_summary():
    rng = np.random.default_rng(0)
    grades = np.round(2 * (rng.uniform(2, 5, (300, 1)) + rng.normal(0, 0.2, (300, 8)))) / 2
    grades[150] = np.round(2 * grades[:150].mean(axis=0)) / 2
    header = [*COLUMNS[:6], *(f"Obs{k}" for k in range(8))]
    rows = [[50, 1, 1, 52, 1, 1, *row] for row in np.clip(grades, 1, 5)]
    assert len(load(write("g.csv", csv([header, *rows])), grey_scale="iso105-a02")) == 300
    means = [50, 1, 1, 52, 1, 1, *np.clip(grades, 1, 5).mean(axis=0).round(2)]
    assert len(load(write("g.csv", csv([header, *rows, means])), grey_scale="iso105-a02")) == 300


def test_subtotals_between_groups_with_one_standard(grouped):
    lines = [["centre", *COLUMNS]]
    for k, name in enumerate(["red", "grey", "blue"]):
        block = grouped[20 * k : 20 * k + 20].round(2)
        lines += [
            *([name, *row] for row in rows_of(block)[1:]),
            [f"{name} Ergebnis", *block.mean().round(2)],
        ]
    assert_same_pairs(load(write("data.csv", csv(lines))), grouped.round(2))
