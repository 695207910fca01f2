"""The options that are likeliest to be wanted, where a header does not fit.

A guess is only ever offered, beside the refusal. Nothing is read by it.
"""

from difflib import get_close_matches

from ...core.schema import PAIRS, names_a_difference
from ...core.settings import items_of
from ...core.types import Json
from ..grid import Grid
from ..options import CARRIED
from .decisions import is_decision
from .header import Header
from .names import JUDGEMENT, SPACES, Layout
from .roles import column_ranges, is_datum
from .summary_columns import is_labelled

_SAMPLED_ROWS = 30


def best_guess(grid: Grid, header: Header, layout: Layout) -> Json:
    mapping, argument = header.mapping, layout.columns_option
    if argument is None:
        return {}
    if mapping.guess is not None:
        return mapping.guess
    if mapping.misdirected:
        return _nearest_observers(header, layout)
    if twice := _colours_in_turn(header, layout):
        return {argument: _standard_first(grid, header, twice)}
    if mapping.rivals:
        chosen = [f"{name}={positions[0] + 1}" for name, positions in mapping.rivals.items()]
        others = sorted(k for positions in mapping.rivals.values() for k in positions[1:])
        if set(mapping.rivals) in ({"dv"}, {"grade"}) and layout.has_observers:
            (positions,) = mapping.rivals.values()
            return {"observer_columns": ",".join(column_ranges(grid, positions))}
        chosen += [f"{CARRIED}={each}" for each in column_ranges(grid, others)]
        return {argument: ",".join(chosen)}

    if not any(map(layout.token, mapping.names)) and all(
        map(is_datum, filter(None, mapping.names))
    ):
        header = Header(mapping, [])
    free = _unused_values(grid, header)
    missing = mapping.plan.missing
    if missing in (["dv"], ["grade"], [JUDGEMENT]):
        # Those after the colours, unless they are differences that a formula gave.
        last = max(mapping.required, default=-1)
        free = [k for k in free if k > last and not names_a_difference(mapping.names[k])]
        judged = [k for k in free if not is_labelled(mapping.names[k])]
        if len(judged) > 1 and layout.name == PAIRS.name:
            return {"observer_columns": ",".join(column_ranges(grid, judged))}
        free = free[:1]
    elif "L1" in missing:
        is_decided = "different" in missing
        free = [k for k in free if not names_a_difference(mapping.names[k])]
        free = [k for k in free if is_decided or not _holds_decisions(grid, header, k)]
        if is_decided and free and _holds_decisions(grid, header, free[-1]):
            missing = [*missing[:-1], "decision"]
    if not missing or JUDGEMENT in missing or not 0 <= len(free) - len(missing) <= 1:
        return {}
    # One column more is the pairs' numbers, which stand first, or else a result, which stands last.
    is_numbered = all(cells[free[0]].isdecimal() for cells in _some_rows(grid, header))
    wanted = free[-len(missing) :] if is_numbered else free[: len(missing)]
    places = dict(zip(missing, wanted, strict=True))
    return {argument: _standard_first(grid, header, places)}


def _some_rows(grid: Grid, header: Header) -> list[list[str]]:
    end = min(header.body_start + _SAMPLED_ROWS, len(grid.cells))
    return [cells for cells in grid.texts(range(header.body_start, end)) if any(cells)]


def _holds_decisions(grid: Grid, header: Header, position: int) -> bool:
    return any(is_decision(cells[position]) for cells in _some_rows(grid, header))


def _standard_first(grid: Grid, header: Header, places: dict[str, int]) -> str:
    """As the option's text. Of two colours, the one that recurs more is the standard."""
    sides = [[name for name in places if name[1:] == side] for side in "12"]
    rows = _some_rows(grid, header)
    first, second = (len({tuple(cells[places[k]] for k in own) for cells in rows}) for own in sides)
    if len(sides[0]) == len(sides[1]) and second < first:
        other = dict(zip(sides[0] + sides[1], sides[1] + sides[0], strict=True))
        places = {name: places[other.get(name, name)] for name in places}
    return ",".join(f"{name}={position + 1}" for name, position in places.items())


def _colours_in_turn(header: Header, layout: Layout) -> dict[str, int]:
    """L*, a* and b* twice, under headings that are not understood: the standard, then the batch."""
    tokens = [layout.token(heading.name) for heading in header.mapping.headings]
    for letters in SPACES.values():
        places = {
            letter: [k for k, each in enumerate(tokens) if each == letter] for letter in letters
        }
        if layout.first_column is None and {len(each) for each in places.values()} == {2}:
            return {f"{k}{side + 1}": places[k][side] for side in (0, 1) for k in letters}
    return {}


def _unused_values(grid: Grid, header: Header) -> list[int]:
    """The columns of numbers or decisions that the table does not need."""
    mapping = header.mapping
    rows = _some_rows(grid, header)
    ids = {mapping.positions.get(name) for name in ("pair_id", "weight", "dv_sd", "dv_count")}
    return [
        k
        for k, cells in enumerate(zip(*rows, strict=True))
        if k not in {*mapping.required, *ids, *mapping.stated}
        and 2 * sum(map(is_datum, cells)) > len(cells)
    ]


def _nearest_observers(header: Header, layout: Layout) -> Json:
    """Replace each name that no column has with the nearest that one has."""
    mapping = header.mapping
    items = items_of(layout.observer_columns or "")
    spare = [name for k, name in enumerate(mapping.names) if name and k not in mapping.required]
    nearest = [
        [item] if item in mapping.names else get_close_matches(item, spare, n=1, cutoff=0.5)
        for item in items
    ]
    names = [each[0] for each in nearest if each]
    return {"observer_columns": ",".join(names)} if all(nearest) and names != items else {}
