"""Type names used across the layers, and the keys that every summary shares."""

from collections.abc import Callable
from typing import Any, NotRequired, TypeAlias, TypedDict

import numpy as np
from numpy.typing import NDArray

# --- Type names used across the layers.

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Json: TypeAlias = dict[str, Any]
Progress: TypeAlias = Callable[[str, int, int], None]
"""Called with a stage's name, the units done and their total (0 where it is unknown)."""
COMPILING = "Compiling"
"""The stage that progress reports while numba compiles."""


# --- The keys that every result's summary shares. A summary is a plain dict, ready for JSON.

InputRecord: TypeAlias = dict[str, Any]
"""How one file was read. Its keys depend on the file's format; ``loaders.grid.Record`` has them."""


class Stamp(TypedDict):
    format_version: int
    version: str


class SummaryStamp(Stamp):
    libraries: dict[str, str]
    """The versions of Python and of the numerical libraries."""


class Experiment(TypedDict):
    """What the table tells of it, before anything is removed."""

    table: str
    rows: int
    centres: int | None
    products: int | None
    subsets: dict[str, int]
    """The rows of each."""
    observers: int | None
    sessions: int | None
    """The most judgements of one pair by one observer."""
    judgements: int | None
    de_ab_quartiles: list[float] | None
    whites: list[list[float]]
    viewing: dict[str, list[float | str]]


class Provenance(TypedDict):
    inputs: list[InputRecord]
    experiment: Experiment
    table_sha256: str
    changed_since_loading: bool | None


class Summary(SummaryStamp):
    """What the terminal and the reports may read of any result."""

    kind: str
    inputs: list[InputRecord]
    warnings: list[str]
    notices: NotRequired[list[str]]
    """What must be read before the result, such as errors in the input. They head every output."""
    assumed: NotRequired[list[str]]
    """What the table did not give. The first sentence of each goes into the methods section."""
