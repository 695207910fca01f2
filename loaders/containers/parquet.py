"""Parquet files, through pyarrow or fastparquet, and the stamp that ours carry."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...core.errors import InputError
from ...core.types import Json
from ...core.version import FORMAT_VERSION, package_version, require_readable
from .. import files
from ..grid import Grid

ENGINES = ("pyarrow", "fastparquet")
STAMP_KEY = "chromaudit"


def require_engine(engine: str) -> None:
    if engine not in ENGINES:
        raise InputError(f"There is no Parquet engine '{engine}'. Choose {' or '.join(ENGINES)}.")


def read(data: bytes, source: str, engine: str) -> Grid:
    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        files.require_shape(source, metadata.num_rows, metadata.num_columns)
        stamp = _stamp(metadata.metadata or {}, source)
        if engine == "pyarrow":
            frame = pq.read_table(pa.BufferReader(data)).to_pandas()
        else:
            import fastparquet

            frame = fastparquet.ParquetFile(io.BytesIO(data)).to_pandas()
            texts = [name for name in frame if _holds_text(frame[name])]
            frame = frame.astype(dict.fromkeys(texts, "str"))
    except InputError:
        raise
    except Exception as error:  # Both engines raise many types for a damaged file.
        raise InputError(
            f"{source} cannot be opened as Parquet ({error}). Check that it was copied whole."
        ) from None
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(np.arange(1, len(frame) + 1))
    cells.attrs = {}
    return Grid(
        source,
        "Parquet",
        cells,
        names=[str(name) for name in frame.columns],
        stored=stamp is not None,
        loaded_as=stamp.get("kind") if stamp else None,
        facts={"derived_from": stamp} if stamp else {},
    )


def _holds_text(column: "pd.Series[Any]") -> bool:
    return column.dtype == object and pd.api.types.infer_dtype(column) in ("string", "empty")


def _stamp(metadata: dict[bytes, bytes], source: str) -> Json | None:
    if STAMP_KEY.encode() not in metadata:
        return None
    stamp: Json = json.loads(metadata[STAMP_KEY.encode()])
    require_readable(stamp, source)
    return stamp


def write(table: pd.DataFrame, path: Path, kind: str, provenance: Json, engine: str) -> None:
    require_engine(engine)
    stamp = {
        "kind": kind,
        "format_version": FORMAT_VERSION,
        "version": package_version(),
        "provenance": provenance,
    }
    text = json.dumps(stamp, allow_nan=False)
    plain = table.reset_index(drop=True).rename(columns=str)
    plain.attrs = {}
    if engine == "pyarrow":
        arrow = pa.Table.from_pandas(plain, preserve_index=False)
        metadata = {**arrow.schema.metadata, STAMP_KEY: text}
        pq.write_table(arrow.replace_schema_metadata(metadata), path)
    else:
        import fastparquet

        fastparquet.write(
            str(path),
            plain,
            compression="SNAPPY",
            write_index=False,
            custom_metadata={STAMP_KEY: text},
        )
