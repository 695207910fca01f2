"""The findings table, which every check writes to."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...core.types import Integers, Mask
from ...core.wording import listed, plural
from ..dataset import Dataset
from ..records.runs import Run
from ..results.corrections import Proposal
from .base import Context, Outcome

SEVERITIES = ("error", "warning", "note")


def findings(
    data: Dataset,
    kind: str | Sequence[str],
    severity: str | Sequence[str],
    messages: Sequence[str],
    *,
    rows: ArrayLike = -1,
    related: ArrayLike = -1,
    subset: str | None = None,
    value: ArrayLike = np.nan,
    low: ArrayLike = np.nan,
    high: ArrayLike = np.nan,
) -> pd.DataFrame:
    """Make a finding for each message. ``rows`` and ``related`` are positions, or -1 for none."""
    index = range(len(messages))
    at, other = (np.broadcast_to(np.asarray(k, np.int64), len(index)) for k in (rows, related))
    # An error is read apart from its table, so its message says which pair it is.
    is_error = np.broadcast_to(np.asarray(severity) == "error", len(index)) & (at >= 0)
    if is_error.any():
        messages = _named(data, list(messages), at, is_error)
    figures = {"value": value, "low": low, "high": high}
    return pd.DataFrame(
        {
            "kind": pd.Series(kind, index=index, dtype="str"),
            "severity": pd.Series(severity, index=index, dtype="str"),
            "row": pd.Series(at, dtype="Int64").where(at >= 0),
            "pair_id": data.ids(at),
            "subset": data.subset_names(at).where(at >= 0, subset),
            "related_row": pd.Series(other, dtype="Int64").where(other >= 0),
            "related_pair_id": data.ids(other),
            **{k: np.broadcast_to(np.asarray(v, float), len(index)) for k, v in figures.items()},
            "message": pd.Series(messages, dtype="str"),
        }
    )


def _named(data: Dataset, messages: list[str], rows: Integers, is_error: Mask) -> list[str]:
    """The rows of one mistake share their message, which then names them all."""
    wanted = np.flatnonzero(is_error)
    names: dict[str, list[str]] = {}
    for k, name in zip(wanted.tolist(), data.describe(rows[wanted]), strict=True):
        names.setdefault(messages[k], []).append(name)
    for k in wanted.tolist():
        if (own := names[messages[k]])[0] not in messages[k]:
            messages[k] = f"Check {listed(own, 4)}. {messages[k]}"
    return messages


def findings_of_rows(
    data: Dataset, kind: str, severity: str, message: str, rows: Integers, value: float = np.nan
) -> pd.DataFrame:
    """One mistake that spoils several rows: the same finding for each."""
    return findings(data, kind, severity, [message] * len(rows), rows=rows, value=value)


def warn_of_run(
    context: Context,
    outcome: Outcome,
    kind: str,
    run: Run,
    cause: str,
    grounds: str,
    proposals: Iterable[Proposal],
    value: float = np.nan,
) -> None:
    """A run or block heads the result and offers its corrections, but removes nothing."""
    data, changes = context.data, list(proposals)
    message = f"In {data.describe_run(run.rows)}, {cause}. {grounds}"
    outcome.findings.append(findings_of_rows(data, kind, "warning", message, run.rows, value))
    fate = "This warning removes no rows."
    if errors := int(context.decision.errors[run.rows].sum()):
        fate += f" They include {plural(errors, 'error')}, which any row order would show."
    offer = " An audit's corrections.csv proposes the changes." if changes else ""
    outcome.notices.append(f"{message} {fate}{offer}")
    outcome.proposals.extend(changes)
