"""The kinds of table, their columns, and the values that those may hold."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .errors import MAX_LISTED_PROBLEMS, InputError, Problem
from .registry import Registry
from .threads import in_threads
from .types import Floats, Mask

LAB_1 = ("L1", "a1", "b1")
LAB_2 = ("L2", "a2", "b2")
WHITE = ("white_X", "white_Y", "white_Z")
VIEWING = ("adapting_luminance", "background_Y", "surround")
DIFFERENCE = ("da", "db", "dL")
CENTRE_LAB = ("centre_L", "centre_a", "centre_b")
CENTRE_XYY = ("centre_x", "centre_y", "centre_Y")
FILTER_0 = ("X_0", "Y_0", "Z_0")
FILTER_90 = ("X_90", "Y_90", "Z_90")
BY_OBSERVER = "dv_by_observer"
ORIGIN = ("source_file", "source_row")

# No measurement comes near this, and below it no sum of squares can overflow.
LARGEST_VALUE = 1e12


@dataclass(frozen=True)
class Number:
    """The values that a numeric column may hold."""

    low: float = -np.inf
    high: float = np.inf
    whole: bool = False
    may_be_empty: bool = False


ANY = Number()
NOT_NEGATIVE = Number(low=0)
COUNT = Number(low=0, whole=True)
OPTIONAL = Number(low=0, may_be_empty=True)


@dataclass(frozen=True)
class Kind:
    """A kind of table. A column's rule is None where it holds labels."""

    name: str
    required: dict[str, Number | None]
    optional: dict[str, Number | None]

    @property
    def columns(self) -> dict[str, Number | None]:
        return self.required | self.optional


PAIRS = Kind(
    "pairs",
    required={**dict.fromkeys(LAB_1 + LAB_2, ANY), "dv": NOT_NEGATIVE},
    optional={
        **dict.fromkeys(("pair_id", "subset", "observer", "centre", "surround")),
        **dict.fromkeys(("weight", "dv_sd", "dv_count", *WHITE, *VIEWING[:2]), OPTIONAL),
    },
)
_DIFFERENCES: dict[str, Number | None] = dict.fromkeys(DIFFERENCE, ANY)
_CENTRE: dict[str, Number | None] = {"centre": None}

KINDS = Registry(
    "kind of table",
    {
        kind.name: kind
        for kind in (
            PAIRS,
            Kind("pass-fail", {**_DIFFERENCES, "different": COUNT, "trials": COUNT}, _CENTRE),
            Kind("strips-wide", {"strip": None, **_DIFFERENCES, "r1": COUNT, "r2": COUNT}, _CENTRE),
            Kind(
                "strips-long",
                {"strip": None, "pair": COUNT, **_DIFFERENCES, "count": COUNT},
                _CENTRE,
            ),
            Kind("tolerances", _DIFFERENCES, {**_CENTRE, "t50": NOT_NEGATIVE}),
            Kind(
                "matches",
                {
                    **dict.fromkeys(("filter_0", "filter_90")),
                    **dict.fromkeys(FILTER_0 + FILTER_90, NOT_NEGATIVE),
                    "theta": Number(low=0, high=90),
                    "theta_sd": NOT_NEGATIVE,
                },
                {
                    **dict.fromkeys(("subset", "centre")),
                    **dict.fromkeys(("x", "y", "ds", *CENTRE_XYY[:2]), OPTIONAL),
                },
            ),
        )
    },
)


@dataclass(frozen=True)
class Fault:
    """The rows of one column that are wrong in one way. '{}' in the message is the value."""

    column: str
    rows: Mask
    message: str


def value_faults(column: str, values: Floats, rule: Number) -> Iterator[Fault]:
    """Find the values that break a column's rule, each under one cause only."""
    low, high = max(rule.low, -LARGEST_VALUE), min(rule.high, LARGEST_VALUE)
    if not rule.whole and len(values) and low <= values.min() and values.max() <= high:
        return iter(())
    sane = np.abs(values) <= LARGEST_VALUE
    tests = []
    if not sane.all():
        infinite, missing = np.isinf(values), np.isnan(values)
        tests.append((infinite, "{} is infinite; give a finite number"))
        tests.append((~(sane | infinite | missing), "{} is too large to be a measurement"))
        if not rule.may_be_empty:
            tests.append((missing, "the value is missing (empty or NaN); give a number"))
    below = "is negative; it must be 0 or more" if rule.low == 0 else f"is below {rule.low:g}"
    tests.append((sane & (values < rule.low), "{} " + below))
    tests.append((sane & (values > rule.high), f"{{}} is above the largest value, {rule.high:g}"))
    if rule.whole:
        fractional = sane & (values >= rule.low) & (values != np.round(values))
        tests.append((fractional, "{} is not a whole number"))
    return (Fault(column, rows, message) for rows, message in tests if rows.any())


def first_faults(faults: list[Fault]) -> tuple[list[tuple[int, Fault]], int]:
    """Give the first faulty cells in row order, as many as an error lists, and the total."""
    cells = [
        (int(row), fault)
        for fault in faults
        for row in np.flatnonzero(fault.rows)[:MAX_LISTED_PROBLEMS]
    ]
    cells.sort(key=lambda cell: cell[0])
    return cells[:MAX_LISTED_PROBLEMS], sum(int(fault.rows.sum()) for fault in faults)


def require_pairs(table: pd.DataFrame) -> None:
    """Raise InputError unless ``table`` is a pairs table with at least one sound row."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"Expected a pandas DataFrame, not {type(table).__name__}. "
            "Read a file or a published dataset with chromaudit.loaders.load() first."
        )
    if not table.columns.is_unique:
        repeated = ", ".join(map(str, table.columns[table.columns.duplicated()].unique()))
        raise InputError(f"The table has more than one column named {repeated}. Rename them.")
    if missing := [name for name in PAIRS.required if name not in table]:
        raise InputError(
            f"The table is missing the columns {', '.join(missing)}. A pairs table needs "
            f"{' '.join(PAIRS.required)}; chromaudit.loaders.load() converts other layouts."
        )
    if table.empty:
        raise InputError("The table is empty: it has no rows. Give it at least one pair.")

    faults: list[Fault] = []
    for name, rule in PAIRS.columns.items():
        if rule is None or name not in table:
            continue
        if table[name].dtype.kind not in "iuf" and table[name].notna().any():
            raise InputError(
                f"Column {name} holds {table[name].dtype} values, not numbers. "
                "Pass the table through chromaudit.loaders.load(), which reads numbers from text."
            )
        faults.extend(value_faults(name, floats(table, name), rule))
    if faults:
        cells, total = first_faults(faults)
        problems = [
            Problem(
                f"row {table.index[row]}",
                fault.column,
                fault.message.format(table[fault.column].iloc[row]),
            )
            for row, fault in cells
        ]
        raise InputError.listing("The table", problems, total, "Correct or remove these rows.")


def floats(table: pd.DataFrame, columns: str | tuple[str, ...]) -> Floats:
    """Give one column as a vector, or several as a matrix, with NaN for missing values."""
    chosen = table[columns] if isinstance(columns, str) else table[list(columns)]
    return np.asarray(chosen.to_numpy(dtype=np.float64, na_value=np.nan))


def table_digest(table: pd.DataFrame, kind: Kind) -> str:
    """SHA-256 of the SHA-256s of the required numeric columns, as little-endian doubles."""
    columns = [
        np.ascontiguousarray(floats(table, name), dtype="<f8")
        for name, rule in kind.required.items()
        if rule is not None
    ]
    digests = in_threads(lambda column: hashlib.sha256(column.data).digest(), columns)
    return hashlib.sha256(b"".join(digests)).hexdigest()
