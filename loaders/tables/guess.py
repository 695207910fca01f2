"""The options that are likeliest to be wanted, where a header does not fit.

A guess is only ever offered, beside the refusal. Nothing is read by it.
"""

from difflib import get_close_matches

from ...core.schema import PAIRS, names_a_difference
from ...core.settings import items_of
from ...core.types import Json
from ..grid import Grid
from ..options import CARRIED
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
        return {argument: twice}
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
    if not missing or JUDGEMENT in missing or not 0 <= len(free) - len(missing) <= 1:
        return {}
    # One column more is most likely the pairs' numbers, which stand first.
    places = zip(missing, free[-len(missing) :], strict=True)
    return {argument: ",".join(f"{name}={position + 1}" for name, position in places)}


def _colours_in_turn(header: Header, layout: Layout) -> str:
    """L*, a* and b* twice, under headings that are not understood: the standard, then the batch."""
    tokens = [layout.token(heading.name) for heading in header.mapping.headings]
    for letters in SPACES.values():
        places = {
            letter: [k for k, each in enumerate(tokens) if each == letter] for letter in letters
        }
        if layout.first_column is None and {len(each) for each in places.values()} == {2}:
            return ",".join(
                f"{k}{side + 1}={places[k][side] + 1}" for side in (0, 1) for k in letters
            )
    return ""


def _unused_values(grid: Grid, header: Header) -> list[int]:
    """The columns of numbers or decisions that the table does not need."""
    mapping = header.mapping
    end = min(header.body_start + _SAMPLED_ROWS, len(grid.cells))
    rows = [cells for cells in grid.texts(range(header.body_start, end)) if any(cells)]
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
