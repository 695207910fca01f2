"""Matching the names of one header, and the user's choices, to the columns of a layout."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TypeAlias

from ...colorimetry.whites import illuminant_named, name_of
from ...core.naming import option
from ...core.types import Json
from ...core.wording import listed
from ..options import ColumnChoice
from .chosen import Heading, Observers, chosen_columns, observer_columns
from .names import JUDGEMENT, Layout, Plan, numbered, squash

_RESPONSES = ("dv", "grade", "decision", "different", "same", "response")
_Candidates: TypeAlias = dict[str, list[int]]
"""For each token, the file's columns that could have that meaning."""


@dataclass(frozen=True)
class Mapping:
    names: list[str]
    """What the file calls each of its columns; '' where it does not say."""
    headings: list[Heading]
    plan: Plan
    positions: dict[str, int]
    """The file's column for each of ours."""
    faults: list[str]
    """Why the mapping cannot be used, apart from missing columns."""
    warnings: list[str]
    misdirected: bool = False
    """The user's choice of columns does not fit this header."""
    stated: frozenset[int] = frozenset()
    """The columns whose role the user has given."""
    rivals: _Candidates = field(default_factory=dict)
    """Each of our columns that several of the file's could be."""
    guess: Json | None = None
    """The options that are likeliest to settle its faults, where the values have shown them."""

    @property
    def covers(self) -> bool:
        return not self.plan.missing

    @property
    def required_count(self) -> int:
        """How many of the required columns it has."""
        return len(self.plan.required) - len(self.plan.missing)

    @property
    def is_usable(self) -> bool:
        return self.covers and not self.faults

    @property
    def required(self) -> list[int]:
        """The positions of the required columns that it has."""
        return [k for name, k in self.positions.items() if name in self.plan.required]

    @property
    def judgements(self) -> list[int]:
        return [self.positions[name] for name in self.plan.judgements if name in self.positions]


def match(headings: list[Heading], layout: Layout, choice: ColumnChoice | None) -> Mapping:
    names, columns = [], defaultdict(list)
    for position, heading in enumerate(headings):
        name, token = _read_name(heading, layout)
        names.append(name)
        if token:
            columns[numbered(token, position)].append(position)
    # The user may call a column by the name that our messages give it.
    known = [each._replace(name=name) for each, name in zip(headings, names, strict=True)]
    chosen, carried, faults = chosen_columns(known, layout, choice)
    stated = {*(k for k in chosen.values() if k is not None), *carried}
    candidates = _with_chosen(columns, chosen, stated, replaces_all=isinstance(choice, list))
    warnings = []
    if layout.has_observers:
        colours = _colours(candidates, chosen, layout)
        headings = known = _without_titles(known, colours)
        observers = observer_columns(known, layout.observer_columns)
        faults += observers.faults
        if both := [names[k] or str(k + 1) for k in observers.outright if k in stated]:
            faults.append(
                f"{option('columns')} and {option('observer_columns')} both name {listed(both)}."
            )
        warnings = _add_observers(candidates, observers, stated | colours, names)
        stated |= set(observers.outright)
    misdirected = bool(faults)
    plan = _plan_for(candidates, chosen, names, layout)
    mapping = Mapping(names, headings, plan, {}, faults, warnings, misdirected, frozenset(stated))
    _take_one_column_each(mapping, candidates, layout)
    _name_judgements_in_full(mapping)

    used = plan.tokens.values()
    unused = [token for token, place in chosen.items() if place is not None and token not in used]
    if unused and not plan.missing and isinstance(choice, dict):
        faults.append(
            f"{option(layout.columns_option or 'columns')} names {', '.join(unused)}, which this "
            "layout does not use."
        )
    return mapping


def _read_name(heading: Heading, layout: Layout) -> tuple[str, str | None]:
    """Give a column's full name and its token. 'L*' under 'Standard' is 'Standard L*'."""
    name, levels = heading.name, heading.levels
    token = layout.token(name)
    row = levels.index(name) if name in levels else len(levels)
    above, below = ([k for k in part if k and k != name] for part in (levels[:row], levels[row:]))
    if above and token in ("L", "a", "b") and "hunter" in above[-1].lower() and "*" not in name:
        return f"Hunter {name}", None
    needs_group = token is None or len(token) == 1 or token == "hex" or token.startswith("sample")
    full_names = [f"{name} {part}" for part in below]
    full_names += [f"{group} {name}" for group in above[::-1] if needs_group]
    for full_name in full_names if squash(name) else ():
        if joined := layout.token(full_name):
            return full_name, joined
    return name, token


def _with_chosen(
    columns: _Candidates, chosen: dict[str, int | None], stated: set[int], replaces_all: bool
) -> _Candidates:
    """An explicit column replaces whichever the header offers for it, in either letter case."""
    left = {}
    for token, positions in columns.items():
        replaced = replaces_all or token in chosen
        replaced |= token.swapcase() in chosen and token[0].lower() not in "yb"
        left[token] = [] if replaced else [k for k in positions if k not in stated]
    explicit = {token: [position] for token, position in chosen.items() if position is not None}
    return defaultdict(list, left | explicit)


def _colours(columns: _Candidates, chosen: dict[str, int | None], layout: Layout) -> set[int]:
    """The columns that give the colours, or the samples' ids."""
    plan = layout.plan([token for token in columns if columns[token]], chosen)
    names = [name for name in plan.required if name in plan.tokens and name not in _RESPONSES]
    return {k for name in names for k in columns[plan.tokens[name]]}


def _without_titles(headings: list[Heading], colours: set[int]) -> list[Heading]:
    """What also stands over the colours says nothing of an observer's column."""
    titles = {(row, text) for k in colours for row, text in enumerate(headings[k].levels[:-1])}
    return [
        heading._replace(
            levels=tuple(
                "" if k not in colours and (row, text) in titles else text
                for row, text in enumerate(heading.levels)
            )
        )
        for k, heading in enumerate(headings)
    ]


def _add_observers(
    columns: _Candidates, observers: Observers, settled: set[int], names: list[str]
) -> list[str]:
    """Add the columns of judgements to ``columns``, and give the warnings.

    Initials such as LA or DL also spell names of ours. A pattern leaves those out, and says so.
    Between observers' columns they have no meaning of ours either.
    """
    tokens = {k: token for token, positions in columns.items() for k in positions}
    matched = [k for k in observers.matched if k not in settled]
    meant = [k for k in matched if k in tokens and names[k] not in observers.names]
    meant = [k for k in meant if not re.fullmatch(r"[A-Z]\d*", names[k])]
    taken = sorted({*observers.outright, *matched} - set(meant))
    initials = [k for k in tokens if re.fullmatch(r"(?!ID)[A-Z]{2,3}", names[k])]
    among = [k for k in initials if taken and taken[0] < k < taken[-1] and k not in settled]
    for k in {*taken, *among} & set(tokens):
        columns[tokens[k]].remove(k)
    columns.update({numbered(JUDGEMENT, k): [k] for k in taken})
    if ambiguous := [repr(names[k]) for k in meant if k in initials]:
        return [
            f"{listed(ambiguous)} could be an observer or a column of ours, and was not read as an "
            f"observer. If it is one, name it in {option('observer_columns')}."
        ]
    return []


def _name_judgements_in_full(mapping: Mapping) -> None:
    """Where names recur, 'Obs1' under 'Gap' is 'Gap Obs1'."""
    if len({mapping.names[k] for k in mapping.judgements}) == len(mapping.judgements):
        return
    levels = [mapping.headings[k].levels for k in mapping.judgements]
    varies = [len(set(labels)) > 1 for labels in zip(*levels, strict=True)]
    for k, own in zip(mapping.judgements, levels, strict=True):
        parts = [label for label, counts in zip(own, varies, strict=True) if counts and label]
        mapping.names[k] = " ".join(dict.fromkeys(parts)) or mapping.names[k]


def _plan_for(
    columns: _Candidates, chosen: dict[str, int | None], names: list[str], layout: Layout
) -> Plan:
    """Where only the layout's first column is missing, add one before the others to ``columns``."""
    plan = layout.plan([token for token in columns if columns[token]], chosen)
    if plan.missing != [layout.first_column] or layout.first_column in chosen:
        return plan
    first = min(k for token in plan.tokens.values() for k in columns[token])
    if before := [k for k in range(first) if names[k]][:1] or list(range(first))[-1:]:
        columns[plan.missing[0]] = before
    return layout.plan([token for token in columns if columns[token]], chosen)


def _take_one_column_each(mapping: Mapping, columns: _Candidates, layout: Layout) -> None:
    """Choose among columns of one meaning, and fill in the mapping's positions."""
    plan, names = mapping.plan, mapping.names
    faults = []
    for name, token in plan.tokens.items():
        rivals = _under_the_white(columns[token], names, layout)
        if len(rivals) == 1:
            mapping.positions[name] = rivals[0]
            continue
        ambiguity = " and ".join(f"'{names[k]}' (column {k + 1})" for k in rivals)
        ambiguity += f" could each be {name}"
        remedy = "Keep one."
        if layout.columns_option:
            choices = [option(layout.columns_option, f"{name}={k + 1}") for k in rivals]
            remedy = f"Choose with {' or '.join(choices)}."
        if (preferred := _preferred(name, rivals, names)) is not None:
            mapping.positions[name] = preferred
            if len({names[k].lower() for k in rivals}) > 1:
                mapping.warnings.append(f"{ambiguity}; '{names[preferred]}' was taken. {remedy}")
        elif name in plan.required or plan.optional[name] is not None:
            mapping.rivals[name] = rivals
            faults.append(f"{ambiguity}. {remedy}")
        else:
            mapping.warnings.append(f"{ambiguity}, so neither was taken. {remedy}")
    if len(faults) > 2 and set(plan.required) <= set(mapping.rivals) | set(plan.judgements):
        faults = [
            "the header occurs more than once, side by side. Put the blocks under one another, "
            f"or choose one with {option(layout.columns_option or 'columns')}."
        ]
    mapping.faults.extend(faults)


def _under_the_white(rivals: list[int], names: list[str], layout: Layout) -> list[int]:
    if len(rivals) == 1 or layout.white is None or (asked := name_of(layout.white)) is None:
        return rivals
    illuminants = {k: re.findall(r"\(([^()/]+)", names[k]) for k in rivals}
    under = [k for k in rivals if asked.illuminant in map(illuminant_named, illuminants[k])]
    return under or rivals


def _preferred(name: str, rivals: list[int], names: list[str]) -> int | None:
    """The column with a star, for L, a and b beside L*, a* and b* are Hunter's. Else our name."""
    starred = [k for k in rivals if re.search(r"(?i)\*|star|cie", names[k])]
    exact = [k for k in rivals if names[k] == name]
    # DV beside ΔV or Visual difference is a real doubt, and L beside l may be.
    if len(name) > 2 and not exact:
        exact = [k for k in rivals if squash(names[k]).lower() == squash(name).lower()]
    if len(starred) == 1 and name.rstrip("12") in ("L", "a", "b", "dL", "da", "db"):
        return starred[0]
    return exact[0] if len(exact) == 1 else None
