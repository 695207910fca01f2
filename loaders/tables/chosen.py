"""The columns that the user names: by header, by pattern, by number or by letters."""

import re
from collections import Counter
from fnmatch import fnmatchcase
from typing import NamedTuple

from ...core.errors import InputError
from ...core.naming import option
from ...core.settings import items_of
from ...core.wording import listed
from ..grid import column_number
from ..options import CARRIED, ColumnChoice
from .names import NUMBERED_OBSERVER, Layout, numbered, squash

_RANGE = re.compile(r"([A-Za-z]{1,3}):([A-Za-z]{1,3})|(\d+):(\d+)")
_SHOWN_NAMES = 30


class Heading(NamedTuple):
    """What stands over one column."""

    name: str
    levels: tuple[str, ...]
    """Its text in each row of the header from the top, with that of merged cells."""
    letters: str = ""


class Chosen(NamedTuple):
    columns: dict[str, int | None]
    """The file's column for each token. None where the user says that there is none."""
    carried: list[int]
    faults: list[str]


def chosen_columns(headings: list[Heading], layout: Layout, choice: ColumnChoice | None) -> Chosen:
    argument = option(layout.columns_option or "columns")
    chosen: dict[str, int | None] = {}
    if not isinstance(choice, dict):
        for position, name in enumerate(choice or []):
            if (token := layout.token(name)) in chosen:
                raise InputError(f"{argument} gives {token} twice. Give each name once.")
            if token:
                chosen[numbered(token, position)] = position
        return Chosen(chosen, [], [])

    wanted = [_ours_first(*item, layout) for item in choice.items() if item[0] != CARRIED]
    wanted += [(CARRIED, item) for item in items_of(str(choice.get(CARRIED) or ""))]
    places, faults = _locate([str(theirs) for _, theirs in wanted if theirs is not None], headings)
    carried = []
    for token, theirs in wanted:
        positions = [] if theirs is None else places[str(theirs)]
        if token == CARRIED:
            carried += positions
        elif token in chosen:
            raise InputError(f"{argument} gives {token} twice. Give each name once.")
        elif len(positions) == 1:
            chosen[numbered(token, positions[0])] = positions[0]
        else:
            chosen[token] = None
            if positions:
                faults.append(f"there is more than one column '{theirs}'; give its letter.")
    taken = [*(position for position in chosen.values() if position is not None), *set(carried)]
    if len(set(taken)) < len(taken):
        faults.append("one of the file's columns is given two meanings.")
    return Chosen(chosen, carried, [f"{argument}: {fault}" for fault in faults])


def _ours_first(ours: str, theirs: str | int | None, layout: Layout) -> tuple[str, object]:
    """Take 'Score=dv' for 'dv=Score'."""
    token = layout.token(ours)
    reverse = layout.token(theirs) if isinstance(theirs, str) else None
    if reverse and (token is None or len(token) == 1 < len(reverse)):
        return reverse, ours
    if token is None:
        raise InputError(
            f"{option(layout.columns_option or 'columns')}: '{ours}' is not a column of a "
            f"{layout.name} table. Write ours=theirs, such as dv=Score."
        )
    return token, theirs


def _locate(
    items: list[str], headings: list[Heading], *, numbers_are_names: bool = False
) -> tuple[dict[str, list[int]], list[str]]:
    """Give each item's columns, and the faults.

    AK and B may be names or letters. They are names if all such items are, and otherwise letters.
    """
    named = {item: _by_name(item, headings) for item in items}
    lettered = {
        item: [k for k, heading in enumerate(headings) if heading.letters == item][:1]
        for item in items
    }
    uses_letters = any(lettered[item] and not named[item] for item in items)
    places, faults = {}, []
    for item in items:
        by_name, by_letters = named[item], lettered[item]
        is_exact = any(item in headings[k].levels for k in by_name)
        if item.isdecimal() and not (numbers_are_names and by_name):
            places[item] = [int(item) - 1] if 1 <= int(item) <= len(headings) else by_name
        elif by_name and by_letters and by_name != by_letters:
            places[item] = by_letters if uses_letters else by_name
            if (is_exact and len(item) > 1) if uses_letters else not is_exact:
                faults.append(
                    f"'{item}' could be column {item} or the column '{headings[by_name[0]].name}'; "
                    f"write {item}:{item} or {by_name[0] + 1}."
                )
        else:
            places[item] = by_name or by_letters or _in_range(item, headings)
        if not places[item]:
            names = listed(
                [heading.name[:40] for heading in headings if heading.name], _SHOWN_NAMES
            )
            faults.append(
                f"there is no column '{item}'." + (f" There are: {names}." if names else "")
            )
    return places, faults


def _by_name(item: str, headings: list[Heading]) -> list[int]:
    """By a column's name, or any of its headings, or all of them; and then in any spelling."""
    texts = [_texts(each) for each in headings]
    wanted = squash(item).lower()
    return (
        [k for k, heading in enumerate(headings) if heading.name == item]
        or [k for k, own in enumerate(texts) if item in own]
        or [
            k
            for k, own in enumerate(texts)
            if wanted and ":" not in item and wanted in (squash(text).lower() for text in own)
        ]
    )


def _in_range(item: str, headings: list[Heading]) -> list[int]:
    if (ends := _RANGE.fullmatch(item)) is None:
        return []
    if ends[1]:
        first, last = column_number(ends[1]), column_number(ends[2])
        numbers = [column_number(heading.letters) for heading in headings]
    else:
        first, last = int(ends[3]), int(ends[4])
        numbers = list(range(1, len(headings) + 1))
    inside = [k for k, number in enumerate(numbers) if first <= number <= last]
    return inside if first in numbers and last in numbers else []


# --- The columns that each hold one observer's judgements.


class Observers(NamedTuple):
    outright: list[int]
    """The user has named each, so it is an observer's whatever it looks like."""
    matched: list[int]
    """These only fit a pattern, or stand under a heading that the user has named."""
    names: list[str]
    faults: list[str]


def observer_columns(headings: list[Heading], given: str | None) -> Observers:
    if given is None:
        is_numbered = NUMBERED_OBSERVER.match
        found = {k for k, each in enumerate(headings) if any(map(is_numbered, each.levels))}
        return Observers([], _without_strangers(headings, found), [], [])
    items = items_of(given)
    patterns = [item for item in items if _is_pattern(item) and not _is_a_name(item, headings)]
    names = [item for item in items if item not in patterns]
    places, faults = _locate(names, headings, numbers_are_names=True)
    faults = [f"{option('observer_columns')}: {fault}" for fault in faults]
    outright: set[int] = set()
    matched: set[int] = set()
    for item, positions in places.items():
        # A heading over several columns may have their mean among them.
        is_group = len({headings[k].levels for k in positions}) > 1 and ":" not in item
        (matched if is_group else outright).update(positions)
    for pattern in patterns:
        found = {
            k for k, each in enumerate(headings) if any(fits(t, pattern) for t in _texts(each))
        }
        matched |= found
        if not found:
            faults.append(f"No header matches {option('observer_columns', pattern)}.")
    others = _without_strangers(headings, matched - outright)
    return Observers(sorted(outright), others, names, faults)


def _is_pattern(item: str) -> bool:
    return bool(set(item) & set("*?["))


def fits(label: str, pattern: str) -> bool:
    return fnmatchcase(label.lower(), pattern.lower())


def _is_a_name(item: str, headings: list[Heading]) -> bool:
    return any(item in heading.levels for heading in headings)


def _texts(heading: Heading) -> set[str]:
    """Each of a column's headings, and all of them together."""
    return {*heading.levels, " ".join(filter(None, heading.levels))} - {""}


def _without_strangers(headings: list[Heading], columns: set[int]) -> list[int]:
    """A heading seems to reach to the sheet's edge, over such columns as 'Remarks'.

    Where the other columns' lowest labels recur, those after them whose labels do not are left out.
    """
    kept = sorted(columns)
    counts = Counter(headings[k].levels[-1] for k in kept)
    if 2 * sum(count for count in counts.values() if count > 1) <= len(kept):
        return kept
    usual = {re.sub(r"\d+", "", label) for label, count in counts.items() if count > 1}
    while len(kept) > 1:
        *upper, lowest = headings[kept[-1]].levels
        is_inherited = any(upper) and tuple(upper) == headings[kept[-2]].levels[:-1]
        if not is_inherited or re.sub(r"\d+", "", lowest) in usual:
            break
        kept.pop()
    return kept
