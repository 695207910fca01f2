"""Leaving out the observers that the user names, whether they have columns or rows."""

from collections.abc import Iterable, Sequence

import pandas as pd

from ...core.errors import InputError
from ...core.naming import option
from ...core.tables import excluded_observers, judgements_by_observer
from ...core.types import InputRecord
from ...core.wording import listed, sentence_list
from .draft import Draft
from .panel import Judge


def _matching(observers: Iterable[object], wanted: str | None) -> list[str]:
    """A name may itself hold a comma."""
    names = {name.strip().casefold() for name in (wanted, *wanted.split(","))} if wanted else set()
    return [name for name in dict.fromkeys(map(str, observers)) if name.casefold() in names]


def _record(draft: Draft, excluded: list[str], is_anyone_left: bool) -> None:
    if not is_anyone_left:
        raise InputError(
            f"{draft.grid.title}: {option('exclude_observers')} names every observer. Keep at "
            "least one."
        )
    draft.record.setdefault("procedure", {})["excluded_observers"] = excluded
    draft.note(f"Excluded: {sentence_list(excluded)}.")


def exclude_columns(draft: Draft, judges: dict[str, Judge], wanted: str | None) -> dict[str, Judge]:
    """Give the judges that remain. The others' columns leave the table, with their faults."""
    if not (excluded := _matching((judge.observer for judge in judges.values()), wanted)):
        return judges
    columns = [name for name, judge in judges.items() if judge.observer in excluded]
    _record(draft, excluded, len(columns) < len(judges))
    draft.table = draft.table.drop(columns=columns)
    draft.faults = [fault for fault in draft.faults if fault.column not in columns]
    draft.record["excluded_columns"] = columns
    for name in columns:
        del draft.record["columns"][name]
    return {name: judge for name, judge in judges.items() if name not in columns}


def exclude_rows(draft: Draft, wanted: str | None) -> None:
    if not wanted or "observer" not in draft.table:
        return
    observers = draft.table["observer"].astype("str")
    if excluded := _matching(observers.dropna(), wanted):
        rows = observers.isin(excluded).to_numpy()
        _record(draft, excluded, not rows.all())
        draft.pass_over(rows, "an excluded observer")


def require_excluded(
    wanted: str, records: Sequence[InputRecord], tables: Sequence[pd.DataFrame]
) -> None:
    """Each name must be an observer of some source, and none may stay in a mean."""
    averaged = [name for table in tables for name in judgements_by_observer(table)["observer"]]
    if staying := _matching(averaged, wanted):
        raise InputError(
            f"The judgements of {sentence_list(staying)} are already part of this table's means. "
            f"Give {option('exclude_observers')} with the file of single judgements."
        )
    done = excluded_observers(records)
    found = {name.casefold() for name in done}
    names = [] if wanted.strip().casefold() in found else map(str.strip, wanted.split(","))
    if unknown := [repr(name) for name in names if name and name.casefold() not in found]:
        in_rows = [name for table in tables if "observer" in table for name in table["observer"]]
        known = list(dict.fromkeys(map(str, [*done, *averaged, *in_rows])))
        remedy = f"The observers are {listed(known, 30)}." if known else "The data name none."
        raise InputError(
            f"There is no observer {sentence_list(unknown)}. {remedy} Correct "
            f"{option('exclude_observers')}."
        )
