"""Columns that sum up the observers' columns: kept out of the panel, and used to check it."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import floats
from ...core.statistics import last_digits
from ...core.types import Floats, Integers, Mask
from ...core.wording import listed
from .draft import Draft
from .names import NUMBERED_OBSERVER, spellings_of, squash
from .numbers import parse_numbers
from .roles import column_ranges
from .rows import SUMMARY, spans
from .summaries import MEAN_LABEL, SUMMARY_LABEL, statistics

_SAMPLED_ROWS = 100
# With no label to say so, a column must be a statistic in this share of at least this many rows.
_NEARLY_ALL, _TELLING_ROWS = 0.8, 10
_MOST_OBSERVERS = 100
# A mean that is wrong in this many rows, and this share of them, puts the reading itself in doubt.
_MANY_ROWS, _MANY_ROWS_SHARE = 5, 0.05
_NAME = re.compile(r"(?i)[a-z]{1,2}|max|min|ave|sem|var")
"""Words for a summary that are also initials or names."""


def _words(header: str) -> list[str]:
    return re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+", header)


def is_labelled(header: str, label: re.Pattern[str] = SUMMARY_LABEL) -> bool:
    """True for such headers as 'Mean', 'ObsSD' and 'mean_of_obs'."""
    return any(map(label.fullmatch, [header, *_words(header)]))


def _tolerance(column: Floats) -> float:
    """Half the last digit shown."""
    given = column[np.isfinite(column)]
    return float(0.51 * last_digits(given).min()) if len(given) else 0.0


def _summaries(values: Floats, headers: list[str]) -> tuple[list[int], list[int]]:
    """Of observers' judgements, a row each: those that sum up others, and those only headed so."""
    # A word that every header has, such as the n of 'Obs n°1', labels none of them.
    labelled = [k for k, header in enumerate(headers) if is_labelled(header)]
    labelled = labelled if len(labelled) < len(headers) else []
    found: set[int] = set()
    for k in [*range(len(headers)), *range(len(headers) - 1, -1, -1)]:
        groups = _groups(k, len(headers), found | set(labelled)) if k not in found else ()
        if any(_sums_up(values[k], values[group], k in labelled) for group in groups):
            found.add(k)
    return sorted(found), [
        k for k in labelled if k not in found and not _NAME.fullmatch(headers[k])
    ]


def drop_summary_columns(draft: Draft) -> list[str]:
    """Give the columns of judgements, without any such as 'Obs mean' that a pattern took in."""
    mapping = draft.header.mapping
    names = mapping.plan.judgements
    if not names:
        return []
    rows = np.linspace(0, len(draft.table) - 1, min(len(draft.table), _SAMPLED_ROWS)).astype(int)
    headers = [draft.header_of(name) for name in names]
    found, unproven = _summaries(floats(draft.table.iloc[rows], tuple(names)).T, headers)
    is_stated = [mapping.positions[name] in mapping.stated for name in names]
    for k in list(found):
        if NUMBERED_OBSERVER.fullmatch(headers[k]):
            found.remove(k)
            draft.warn(
                f"'{headers[k]}' sums up other columns, but was read as the observer it names."
            )
        elif is_stated[k]:
            draft.warn(
                f"'{headers[k]}' sums up other columns, and was read as an observer because "
                f"{option('observer_columns')} names it. If it is none, leave it out there."
            )
        else:
            draft.carry(names[k])
            draft.note(f"'{headers[k]}' sums up other columns, and is no observer.")

    # One observer's statistic, such as 'Obs1 SD', is told by its heading among the others.
    is_numbered = [NUMBERED_OBSERVER.search(header) is not None for header in headers]
    left = [k for k in range(len(names)) if k not in found]
    are_numbered = 2 * sum(is_numbered[k] for k in left) > len(left)
    odd = [k for k in left if (k in unproven or are_numbered) and not is_numbered[k]]
    if odd := [k for k in odd if not is_stated[k]]:
        others = [mapping.positions[names[k]] for k in left if k not in odd]
        how = "like a summary" if odd[0] in unproven else "unlike the other observers"
        raise InputError(
            f"{draft.grid.title}: '{headers[odd[0]]}' is headed {how}, but its values do not sum "
            f"up the other columns. Check the file, and name each observer in "
            f"{option('observer_columns')}.",
            guess={"observer_columns": ",".join(column_ranges(draft.grid, others))}
            if others
            else {},
        )
    return [name for name in names if name in draft.table]


def drop_summary_observers(draft: Draft, pairs: Integers) -> Mask:
    """Pass over the rows of an 'observer' such as Mean, and give those that stay."""
    is_kept = np.ones(len(pairs), dtype=bool)
    rows = draft.table[pairs < _SAMPLED_ROWS]
    judged = rows["dv"].groupby([rows["observer"].array, pairs[pairs < _SAMPLED_ROWS]]).mean()
    names = rows["observer"].dropna().unique().tolist()
    if not 2 < len(names) <= _MOST_OBSERVERS:
        return is_kept
    found, unproven = _summaries(judged.unstack().loc[names].to_numpy(), list(map(str, names)))
    if summaries := [names[k] for k in found if is_labelled(names[k])]:
        is_kept &= ~draft.table["observer"].isin(summaries).to_numpy()
        draft.pass_over(~is_kept, SUMMARY)
        draft.warn(
            f"The rows of the observer {listed([repr(name) for name in summaries])} sum up the "
            f"others', and were left out. To read them, give {option('summary_rows', 'keep')}."
        )
    if flagged := [repr(names[k]) for k in (*found, *unproven) if names[k] not in summaries]:
        draft.warn(
            f"The observer {listed(flagged)} looks like a summary of the others, but was read as a "
            f"person. To leave it out, choose the others with {option('where')}."
        )
    return is_kept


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
) -> bool:
    """Warn of each of the file's ``own`` means that is none of ``ours``. True if all agree."""
    all_agree = True
    for name, column in own.items():
        theirs = parse_numbers(column).values
        differs = min((_differs(theirs, each) for each in ours), key=np.count_nonzero)
        if not differs.any():
            continue
        all_agree = False
        message = (
            f"The file's '{name}' is not the mean of the observers' columns "
            f"({listed(observers, 3)}) in {differs.sum():,} of {len(differs):,} rows: "
            f"{spans(pd.Index(column.index[differs]), 5)}. Check that those are all the "
            f"observers' columns ({option('observer_columns')}), and the file's mean."
        )
        draft.warn(message)
        if differs.sum() >= max(_MANY_ROWS, _MANY_ROWS_SHARE * len(differs)):
            draft.record.setdefault("notices", []).append(message)
    return all_agree


def _is_of_judgements(name: str) -> bool:
    """'Mean dE00' and 'Mean time' are the means of something else."""
    return not re.search(
        r"(?i)(?<![a-z])(d|Δ|delta)\W?[ELCHab](?![a-z])|time|age\b|stress",
        re.sub("(?i)average", "", name),
    )


def _differs(theirs: Floats, ours: Floats) -> Mask:
    # The judgements may have been rounded after their mean was taken, and each by as much.
    return np.asarray(np.abs(theirs - ours) > max(2 * _tolerance(theirs), 0.0051))
