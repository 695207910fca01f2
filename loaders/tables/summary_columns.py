"""Columns that sum up the observers' columns: kept out of the panel, and used to check it."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import floats
from ...core.types import Floats, Mask
from ...core.wording import listed
from .draft import Draft
from .names import spellings_of, squash
from .numbers import parse_numbers
from .rows import spans
from .summaries import MEAN_LABEL, SUMMARY_LABEL, last_digits, statistics

_SAMPLED_ROWS = 100
# With no label to say so, a column must be a statistic in this share of at least this many rows.
_NEARLY_ALL, _TELLING_ROWS = 0.8, 10
_INITIALS = re.compile(r"(?i)[a-z]{1,2}|max|min|ave|sem|var")


def _words(header: str) -> list[str]:
    return re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+", header)


def is_labelled(header: str, label: re.Pattern[str] = SUMMARY_LABEL) -> bool:
    """True for such headers as 'Mean', 'ObsSD' and 'mean_of_obs'."""
    return any(map(label.fullmatch, [header, *_words(header)]))


def _tolerance(column: Floats) -> float:
    """Half the last digit shown."""
    given = column[np.isfinite(column)]
    return float(0.51 * last_digits(given).min()) if len(given) else 0.0


def drop_summary_columns(draft: Draft) -> list[str]:
    """Give the columns of judgements, without any such as 'Obs mean' that a pattern took in."""
    mapping = draft.header.mapping
    names = mapping.plan.judgements
    if not names:
        return []
    rows = np.linspace(0, len(draft.table) - 1, min(len(draft.table), _SAMPLED_ROWS)).astype(int)
    values = floats(draft.table.iloc[rows], tuple(names)).T
    headers = [draft.header_of(name) for name in names]
    # A word that most headers have, such as the n of 'Obs n°1', labels none of them.
    labelled = [k for k, header in enumerate(headers) if is_labelled(header)]
    labelled = labelled if len(labelled) < len(names) else []
    found: set[int] = set()
    for order in (range(len(names)), range(len(names) - 1, -1, -1)):
        for k in order:
            groups = _groups(k, len(names), found | set(labelled)) if k not in found else ()
            if any(_sums_up(values[k], values[group], k in labelled) for group in groups):
                found.add(k)

    def is_stated(k: int) -> bool:
        return mapping.positions[names[k]] in mapping.stated

    for k in labelled:
        is_a_name = all(
            _INITIALS.fullmatch(word) for word in _words(headers[k]) if is_labelled(word)
        )
        if (
            k not in found
            and not is_stated(k)
            and not (is_a_name and headers[k] in _words(headers[k]))
        ):
            others = [header for j, header in enumerate(headers) if j != k and j not in found]
            raise InputError(
                f"{draft.grid.title}: '{headers[k]}' is headed like a summary, but its values do "
                f"not sum up the other columns ({listed(others)}). Check the file, and name each "
                f"observer in {option('observer_columns')}.",
                guess={"observer_columns": ",".join(others)},
            )
    for k in sorted(found):
        if is_stated(k):
            draft.warn(
                f"'{headers[k]}' sums up other columns, and was read as an observer because "
                f"{option('observer_columns')} names it. If it is none, leave it out there."
            )
            continue
        draft.carried[headers[k]] = draft.table.pop(names[k]).array
        draft.faults = [fault for fault in draft.faults if fault.column != names[k]]
        del draft.record["columns"][names[k]]
        draft.note(f"'{headers[k]}' sums up other columns, and is no observer.")
    return [name for name in names if name in draft.table]


def _groups(column: int, count: int, summaries: set[int]) -> Iterator[list[int]]:
    """What it could sum up: the run of columns on either side, that whole side, or all."""
    others = [k for k in range(count) if k != column and k not in summaries]
    before, after = [k for k in others if k < column], [k for k in others if k > column]
    groups = [others, before, after]
    if before:
        groups.append([k for k in before if not summaries & set(range(k, before[-1]))])
    if after:
        groups.append([k for k in after if not summaries & set(range(after[0], k))])
    return (list(group) for group in dict.fromkeys(map(tuple, groups)) if len(group) > 1)


def _sums_up(column: Floats, others: Floats, is_labelled: bool) -> bool:
    tolerance = _tolerance(column)
    found = statistics(others, every=is_labelled)
    # Where the observers agree, any of them equals their mean.
    rows = np.isfinite(column) & (is_labelled | (found[3] > 2 * tolerance))
    if rows.sum() < (1 if is_labelled else _TELLING_ROWS):
        return False
    share = max((np.abs(column - each) <= tolerance)[rows].mean() for each in found)
    return bool(share > (0.5 if is_labelled else _NEARLY_ALL))


# --- The file's own means, as a check on the reading.


def own_means(draft: Draft) -> dict[str, "pd.Series[float]"]:
    """The carried columns that are headed as the mean of the judgements."""
    names_of_dv = spellings_of(["dv"])
    return {
        name: draft.carried[name]
        for name in map(str, draft.carried)
        if squash(name).lower() in names_of_dv
        or (is_labelled(name, MEAN_LABEL) and _is_of_judgements(name))
    }


def check_means(
    draft: Draft, own: dict[str, "pd.Series[float]"], ours: list[Floats], observers: list[str]
) -> None:
    """Warn of each of the file's ``own`` means that is none of ``ours``."""
    for name, column in own.items():
        theirs = parse_numbers(column).values
        differs = min((_differs(theirs, each) for each in ours), key=np.count_nonzero)
        if differs.any():
            draft.warn(
                f"The file's '{name}' is not the mean of the observers' columns "
                f"({listed(observers, 3)}) in {differs.sum():,} of {len(differs):,} rows: "
                f"{spans(pd.Index(column.index[differs]), 5)}. Check that those are all the "
                f"observers' columns ({option('observer_columns')}), and the file's mean."
            )


def _is_of_judgements(name: str) -> bool:
    """'Mean dE00' and 'Mean time' are the means of something else."""
    return not re.search(
        r"(?i)(?<![a-z])(d|Δ|delta)\W?[ELCHab](?![a-z])|time|age\b|stress",
        re.sub("(?i)average", "", name),
    )


def _differs(theirs: Floats, ours: Floats) -> Mask:
    # The judgements may have been rounded after their mean was taken, and each by as much.
    return np.asarray(np.abs(theirs - ours) > max(2 * _tolerance(theirs), 0.0051))
