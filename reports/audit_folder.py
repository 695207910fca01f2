"""The folder of files that an audit leaves."""

import json
import os
from pathlib import Path

import pandas as pd

from ..audit import AuditResult
from ..core.atomic import atomic_folder, require_writable
from ..loaders import write_parquet
from ..loaders.writing import write_csv

# The summary comes last: where it stands, the result is whole.
AUDIT_FILES = (
    "pairs.parquet",
    "couples.parquet",
    "findings.parquet",
    "cleaned.parquet",
    "cleaned.csv",
    "skipped.csv",
    "report.html",
    "summary.json",
)


def write_audit(
    result: AuditResult,
    out: str | os.PathLike[str],
    *,
    report: bool = True,
    overwrite: bool = False,
    parquet_engine: str = "pyarrow",
    skipped: pd.DataFrame | None = None,
) -> None:
    """Write every output of an audit into the folder ``out``, or, on any failure, none.

    ``skipped`` holds the invalid rows of the input, as ``chromaudit.loaders.read`` gives them.
    """
    folder = Path(out)
    inputs = [Path(record["source"]) for record in result.summary["inputs"]]
    require_writable([folder / name for name in AUDIT_FILES], inputs, overwrite)
    with atomic_folder(folder, AUDIT_FILES) as stage:
        for name in ("pairs", "couples", "findings", "cleaned"):
            table = getattr(result, name)
            write_parquet(table, stage / f"{name}.parquet", parquet_engine=parquet_engine)
        write_csv(result.cleaned, stage / "cleaned.csv")
        if skipped is not None and len(skipped):
            write_csv(skipped, stage / "skipped.csv")
        if report:
            from .audit_page import audit_page  # Altair is slow to import.

            (stage / "report.html").write_text(audit_page(result), encoding="utf-8")
        text = json.dumps(result.summary, indent=2, allow_nan=False)
        (stage / "summary.json").write_text(text + "\n", encoding="utf-8")
