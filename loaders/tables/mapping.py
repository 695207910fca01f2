"""Matching the names of one header, and the user's choices, to the columns of a layout."""

from collections import defaultdict
from dataclasses import dataclass

from ...core.errors import InputError
from ..options import ColumnChoice
from .layouts import Layout, Plan
from .spellings import squash

IGNORED = ("", "_", "-")


@dataclass(frozen=True)
class Mapping:
    names: list[str]
    """What the file calls each of its columns; '' where it does not say."""
    plan: Plan
    positions: dict[str, int]
    """The file's column for each of ours."""
    faults: list[str]
    """Why the mapping cannot be used, apart from missing columns."""
    warnings: list[str]

    @property
    def covers(self) -> bool:
        return not self.plan.missing

    @property
    def found(self) -> int:
        return len(self.plan.required) - len(self.plan.missing)


def match(
    names: list[str], groups: list[list[str]], layout: Layout, choice: ColumnChoice | None
) -> Mapping:
    """``groups`` holds, for each column, the names that stand over it in the rows above."""
    names = list(names)
    columns: dict[str, list[int]] = defaultdict(list)
    for position, above in enumerate(groups):
        names[position], token = _read_name(names[position], above, layout)
        if token:
            columns[token].append(position)

    chosen, faults = _chosen_columns(names, layout, choice)
    for token in list(columns):
        # An explicit column replaces whichever the header offers for it, in either letter case.
        replaced = isinstance(choice, list) or token in chosen
        replaced |= token.swapcase() in chosen and token[0].lower() not in "yb"
        columns[token] = [] if replaced else [k for k in columns[token] if k not in chosen.values()]
    columns |= {token: [position] for token, position in chosen.items() if position is not None}

    plan = layout.plan([token for token in columns if columns[token]], chosen)
    positions, warnings = {}, []
    for name, token in plan.tokens.items():
        rivals = columns[token]
        exact = [position for position in rivals if names[position] == name]
        listed = " and ".join(f"'{names[k]}' (column {k + 1})" for k in rivals)
        settle = f"Choose with {layout.option} {name}=NUMBER." if layout.option else "Keep one."
        if len(rivals) == 1 or len(exact) == 1:
            positions[name] = (exact or rivals)[0]
            if len({names[k].lower() for k in rivals}) > 1:
                warnings.append(f"{listed} could each be {name}; '{name}' was taken. {settle}")
        elif name in plan.required or plan.optional[name] is not None:
            faults.append(f"{listed} could each be {name}. {settle}")
        else:
            warnings.append(f"{listed} could each be {name}, so neither was taken. {settle}")
    unused = [
        token
        for token, position in chosen.items()
        if position is not None and token not in plan.tokens.values()
    ]
    if unused and not plan.missing and isinstance(choice, dict):
        faults.append(f"{layout.option} names {', '.join(unused)}, which this layout does not use.")
    return Mapping(names, plan, positions, faults, warnings)


def _read_name(name: str, above: list[str], layout: Layout) -> tuple[str, str | None]:
    """Give a column's full name and its token. 'L*' under 'Standard' is 'Standard L*'."""
    token = layout.token(name)
    needs_group = token is None or len(token) == 1 or token == "hex" or token.startswith("sample")
    if name and needs_group:
        for group in above:
            if squash(name) and (joined := layout.token(f"{group} {name}")):
                return f"{group} {name}", joined
    return name, token


def _chosen_columns(
    names: list[str], layout: Layout, choice: ColumnChoice | None
) -> tuple[dict[str, int | None], list[str]]:
    if choice is None:
        return {}, []
    chosen: dict[str, int | None] = {}
    faults = []
    if isinstance(choice, list):
        for position, name in enumerate(choice):
            if (token := layout.token(name)) in chosen:
                raise InputError(f"{layout.option} gives {token} twice. Give each name once.")
            if token:
                chosen[token] = position
        return chosen, []

    for ours, theirs in choice.items():
        token = layout.token(ours)
        if token is None or len(token) == 1:
            reverse = layout.token(theirs) if isinstance(theirs, str) else None
            if reverse and (token is None or len(reverse) > 1):
                token, theirs = reverse, ours
        if token is None:
            raise InputError(
                f"{layout.option}: '{ours}' is not a column of a {layout.name} table. "
                "Write ours=theirs, such as dv=Score."
            )
        found = [] if theirs is None else _find(theirs, names)
        chosen[token] = found[0] if len(found) == 1 else None
        if theirs is not None and len(found) != 1:
            how_many = "more than one column" if found else "no column"
            faults.append(f"{layout.option}: there is {how_many} '{theirs}'; give its number.")
    taken = [position for position in chosen.values() if position is not None]
    if len(set(taken)) < len(taken):
        faults.append(f"{layout.option} gives one of the file's columns two meanings.")
    return chosen, faults


def _find(theirs: str | int, names: list[str]) -> list[int]:
    """Find a column by its name, by its name in any spelling, or by its number from 1."""
    if isinstance(theirs, str):
        exact = [k for k, name in enumerate(names) if name == theirs]
        if theirs.isdecimal():
            return [int(theirs) - 1] if 1 <= int(theirs) <= len(names) else exact
        wanted = squash(theirs).lower()
        return exact or [k for k, name in enumerate(names) if wanted == squash(name).lower() != ""]
    return [theirs - 1] if 1 <= theirs <= len(names) else []
