"""The account of how one file was read, which goes into the provenance of every result."""

import hashlib
from typing import Literal, NotRequired, TypedDict

from ..core.types import Json


class PassedOver(TypedDict):
    """Rows that are no data, for one reason."""

    reason: str
    count: int
    rows: str
    text: NotRequired[list[str]]


class AppliedCorrection(TypedDict):
    action: Literal["change", "keep", "drop"]
    file: NotRequired[str]
    sheet: NotRequired[str]
    row: int | str | None
    column: str | None
    pair_id: str | None
    old: float | str | None
    new: float | str | None
    evidence: str | None
    reason: str | None
    origin: str
    """Where the correction is written."""


class Record(TypedDict, total=False):
    """Which keys it has depends on the file's format, and on whether it is a named dataset."""

    source: str
    sha256: str
    bytes: int
    role: str
    rows: int
    container: str
    sheet: str
    encoding: str
    delimiter: str
    decimal: str
    derived_from: Json
    options: Json
    header_rows: list[int]
    columns: dict[str, str]
    sheet_columns: dict[str, str]
    """The letters of each column, in a spreadsheet."""
    judgement_columns: dict[str, list[str | int]]
    """For each column of judgements: its observer, its session from 1, and its header."""
    grades: list[list[float]]
    """Grades, each with the dv that it was read as."""
    carried: list[str]
    colour_space: str
    whites: list[list[float]]
    white_from: str
    skipped: list[PassedOver]
    invalid_rows: int
    corrections: list[AppliedCorrection]
    notes: list[str]
    warnings: list[str]
    dataset: str
    collection: str
    collection_citation: str
    citation: str
    licence: str
    scale: str
    errata: list[str]


def fingerprint(source: str, data: bytes) -> Record:
    return {"source": source, "sha256": hashlib.sha256(data).hexdigest(), "bytes": len(data)}
