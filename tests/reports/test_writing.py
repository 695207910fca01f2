import csv
import json
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from chromaudit.core import InputError
from chromaudit.loaders import load
from chromaudit.loaders.writing import write_csv

ENGINES = ["pyarrow", "fastparquet"]


@pytest.mark.slow
@pytest.mark.parametrize("writer", ENGINES)
@pytest.mark.parametrize("reader", ENGINES)
def test_each_engine_reads_the_others_files(cli, com, writer, reader):
    assert cli("convert", "com", "com.parquet", "--parquet-engine", writer).status == 0
    pd.testing.assert_frame_equal(load("com.parquet", parquet_engine=reader), com, check_exact=True)
    stamp = json.loads(pq.read_metadata("com.parquet").metadata[b"chromaudit"])
    assert (stamp["kind"], stamp["format_version"]) == ("pairs", 1)
    assert sum(record["rows"] for record in stamp["provenance"]["inputs"]) == 3813


@pytest.mark.slow
def test_both_engines_write_the_same_audit(cli):
    for engine in ENGINES:
        cli("audit", "witt", "--no-report", "--out", engine, "--parquet-engine", engine)
    for name in ("pairs", "couples", "findings", "cleaned"):
        first, second = (
            pd.read_parquet(f"{writer}/{name}.parquet", engine=reader)
            .convert_dtypes()
            .astype("str")
            for writer, reader in (ENGINES[::-1], ENGINES[:1] * 2)
        )
        pd.testing.assert_frame_equal(first, second)


def test_convert_does_not_overwrite_unasked(cli):
    assert [cli("convert", "witt", "w.parquet").status for _ in range(2)] == [0, 2]
    assert cli("convert", "leeds", "w.parquet", "--overwrite", "--json").json["rows"] == 307
    assert cli("convert", "w.parquet", "w.parquet", "--overwrite").status == 2


def test_a_later_format_is_refused(pairs):
    stamp = {"chromaudit": json.dumps({"format_version": 99})}
    pq.write_table(pa.Table.from_pandas(pairs).replace_schema_metadata(stamp), "later.parquet")
    with pytest.raises(InputError, match=r"format version 99.*Upgrade"):
        load("later.parquet")


@pytest.mark.slow
@given(st.lists(st.from_regex(r"'{0,2}[=+\-@a][a-c1(\",;é ]{0,6}\)", fullmatch=True), min_size=3))
def test_text_like_a_formula_stays_text_and_reads_back(pairs, texts):
    texts = texts[:60]
    table = pairs[: len(texts)].assign(subset=texts, **{"=remark": texts})
    write_csv(table, Path("out.csv"))
    with Path("out.csv").open(encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    assert not any(cell[0] in "=+-@" for row in [header, *rows] for cell in row[7:])
    again = load("out.csv")
    assert again["subset"].tolist() == again["=remark"].tolist() == texts
