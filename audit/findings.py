"""The findings table, which every check writes to."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.types import Integers
from .dataset import Dataset

Severity = Literal["error", "warning", "note"]


def pair_findings(
    data: Dataset,
    kind: str,
    severity: Severity,
    rows: Integers,
    messages: Sequence[str],
    *,
    related: Integers | None = None,
    value: ArrayLike = np.nan,
) -> pd.DataFrame:
    """Make one finding for each of ``rows``. ``related`` holds another row, or -1, for each."""
    related = np.full(len(rows), -1) if related is None else related
    return pd.DataFrame(
        {
            "kind": pd.Series(kind, index=range(len(rows)), dtype="str"),
            "severity": pd.Series(severity, index=range(len(rows)), dtype="str"),
            "row": pd.Series(rows, dtype="Int64"),
            "pair_id": data.ids(rows),
            "subset": data.subset_names(rows),
            "related_row": pd.Series(related, dtype="Int64").where(related >= 0),
            "related_pair_id": data.ids(related),
            "value": np.broadcast_to(np.asarray(value, dtype=np.float64), len(rows)),
            "message": pd.Series(messages, dtype="str"),
        }
    )
