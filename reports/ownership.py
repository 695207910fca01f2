"""Which files in a folder an earlier result wrote, and which of those the user has changed since.

A result lists its files in its summary. One from release 0.1 has no list, so each of its files
must bear a name that the release wrote, and look as the release wrote it.
"""

import csv
import hashlib
import json
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..core.types import Json
from ..loaders.containers.parquet import STAMP_KEY

SUMMARY, REPORT = "summary.json", "report.html"
_ACCOUNT = ("files", "earlier_files", "checksums")
_SEAL = b"<!-- SHA-256 of all before this: "
_COPYING_SECONDS = 2
"""The times of files that were copied together may differ by this."""


@dataclass(frozen=True)
class EarlierResult:
    folder: Path
    summary: Json
    files: list[str]
    """Its own, with the summary first."""
    inherited: list[str]
    """Those of results before it, which it left in place."""

    def is_edited(self, name: str) -> bool:
        if name not in (*self.files, *self.inherited):
            return False
        path, written = self.folder / name, self.summary.get("checksums", {}).get(name)
        if name == SUMMARY:
            return written not in (None, _checksum_of_summary(self.summary))
        if written:
            return bool(checksum(path) != written)
        if name == REPORT and SUMMARY in self.summary.get("checksums", {}):
            html, mark, rest = path.read_bytes().rpartition(_SEAL)
            if mark or name in self.files:
                return mark + rest != _seal_of(html)
        # Earlier releases kept no checksums, but they wrote the summary last.
        later = path.stat().st_mtime - (self.folder / SUMMARY).stat().st_mtime
        return later > _COPYING_SECONDS or (name == "corrections.csv" and _has_a_review(path))


def earlier_result(folder: Path) -> EarlierResult | None:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(summary, dict) or not {"format_version", "version", "kind"} <= set(summary):
        return None
    present = sorted(path.name for path in folder.iterdir() if path.is_file())
    present = [name for name in present if name != SUMMARY]
    if "files" in summary:
        own = [name for name in present if name in summary["files"]]
    else:
        own = [name for name in present if _is_from_first_release(folder / name, summary)]
    inherited = [name for name in present if name in summary.get("earlier_files", [])]
    return EarlierResult(folder, summary, [SUMMARY, *own], inherited)


@dataclass(frozen=True)
class _FirstRelease:
    """What release 0.1 wrote for one kind of result. Names are patterns."""

    always: str
    parquet: str
    first_sheet: str
    figures: str
    sometimes: tuple[tuple[str, str], ...] = ()
    """CSV files that were left out when empty, each with a column that marks it."""


_FIRST_RELEASE = {
    "audit": _FirstRelease(
        r"cleaned\.csv",
        "pairs|couples|findings|cleaned",
        "Pairs",
        "map-ab|map-lc|scatter|couples|neighbours|consistency|stress|subsets|scales"
        "|coverage-(regions|magnitudes)",
    ),
    "compare": _FirstRelease(
        r"formulas\.(csv|md|tex)|(metrics|leads|residuals)\.csv",
        "differences",
        "Formulas",
        "ranking|leads|residuals-(lightness|chroma|hue|magnitude)",
    ),
    "tune": _FirstRelease(
        r"formula\.json|parameters\.csv",
        "draws|pairs",
        "Parameters",
        r"draws-\d+|folds",
        (("folds.csv", "fold"),),
    ),
    "fit": _FirstRelease(
        r"parameters\.csv",
        "observations|draws",
        "Parameters",
        r"centres|centre-\d+-(12|13|23|curve|traces|moving-averages|densities|autocorrelation)",
        (("contrasts.csv", "quantity"), ("tolerances.csv", "group")),
    ),
    "design": _FirstRelease(
        r"answers(-measured)?\.csv|sheet\.(pdf|svg)|targets\.(csv|cgats\.txt)",
        "",
        "Answers",
        "patches",
    ),
    "study": _FirstRelease(r"precision\.csv", "runs", "Precision", "bias|precision"),
    "mismatch": _FirstRelease(
        "",
        "intervals|thresholds|matches|findings|pairs",
        "Intervals",
        r"filters|ellipses|density|asymmetry|q-(plus|minus)|law-\d+-[sl]|contrast-[lms]",
        (
            ("pairs.csv", "pair_id"),
            ("tolerances.csv", "centre"),
            ("laws.csv", "filter_group"),
            ("ellipses.csv", "centre"),
        ),
    ),
    "simulated": _FirstRelease("", "", "Simulated", ""),
}


def _is_from_first_release(path: Path, summary: Json) -> bool:
    release = _FIRST_RELEASE.get(str(summary["kind"]))
    if release is None:
        return False
    simulated = Path(str(summary.get("file", "")))
    if re.fullmatch(release.always, path.name) or path.name == simulated.name:
        return True
    try:
        if path.suffix == ".parquet":
            is_named = re.fullmatch(release.parquet, path.stem) or path.stem == simulated.stem
            return bool(is_named) and STAMP_KEY.encode() in (pq.read_metadata(path).metadata or {})
        if path.name == "report.html":
            return b"<dt>chromaudit</dt>" in path.read_bytes()
        if path.name == "results.xlsx":
            return _is_our_workbook(path, release.first_sheet)
        if column := dict([*release.sometimes, ("skipped.csv", "reason")]).get(path.name):
            with path.open("rb") as file:
                return f'"{column}"'.encode() in file.readline()
    except (OSError, KeyError, pa.ArrowException, zipfile.BadZipFile):
        return False
    return bool(re.fullmatch(rf"figure-({release.figures})\.(svg|pdf|png)", path.name))


def _is_our_workbook(path: Path, first_sheet: str) -> bool:
    """Ours keep their text in the cells. A spreadsheet program that saves one moves it out."""
    with zipfile.ZipFile(path) as book:
        has_sheet = f'<sheet name="{first_sheet}" sheetId="1"'.encode() in book.read(
            "xl/workbook.xml"
        )
        with book.open("xl/worksheets/sheet1.xml") as sheet:
            return has_sheet and b't="inlineStr"' in sheet.read(100_000)


# --- Checksums, by which an edit is noticed.


def checksum(path: Path) -> str | None:
    """None for the report, which holds its own.

    It quotes the command, and the summary must not depend on how that was typed.
    """
    if path.name == REPORT:
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def seal(folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Give the checksums for the summary, and end the report with its own."""
    if (report := folder / REPORT).exists():
        html = report.read_bytes()
        report.write_bytes(html + _seal_of(html))
    return {name: digest for name in names if (digest := checksum(folder / name))}


def _seal_of(html: bytes) -> bytes:
    return _SEAL + hashlib.sha256(html).hexdigest().encode() + b" -->\n"


def write_summary(path: Path, summary: Json) -> None:
    summary["checksums"] = summary["checksums"] | {SUMMARY: _checksum_of_summary(summary)}
    path.write_bytes((json.dumps(summary, indent=2, allow_nan=False) + "\n").encode())


def _checksum_of_summary(summary: Json) -> str:
    """Of its values, apart from its account of the files."""
    values = {key: summary[key] for key in summary if key not in _ACCOUNT}
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def _has_a_review(path: Path) -> bool:
    """An audit of release 0.2 left the first column, accept, empty."""
    lines = path.read_bytes().decode(errors="replace").replace("\0", "").splitlines()
    return any(cells and cells[0] for cells in csv.reader(lines[1:]))
