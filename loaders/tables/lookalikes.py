"""Warnings about columns that were passed over, or taken, and look like something else."""

import re

import numpy as np

from ...core.errors import InputError
from ...core.naming import option
from ...core.schema import WHITE, floats
from ...core.wording import listed
from ..grid import HEAD_ROWS, column_letters
from .draft import Draft
from .names import NUMBERED_OBSERVER, STEPS, spellings_of, squash
from .numbers import parse_numbers
from .rows import spans
from .summary_rows import summary_rows

# What a carried column may be, a pattern for its name, and the columns that would settle that.
_LOOKALIKES = {
    "subset": (r"subset|dataset|experiment|^(group|study|series|source)$", ("subset",)),
    "centre": (r"centre(?!.*[XYZ]$)", ("centre", "centre_a", "centre_x")),
    "white": (r"white|illum|lightsource", WHITE),
}
_SHORTEST_BLOCK = 4
_UNIT_LENGTH = 0.01


def warn_of_lookalikes(draft: Draft) -> None:
    plan = draft.header.mapping.plan
    for meaning, (pattern, columns) in _LOOKALIKES.items():
        if columns[0] not in plan.optional or any(name in draft.table for name in columns):
            continue
        names = [str(k) for k in draft.carried if re.search(pattern, squash(str(k)), re.IGNORECASE)]
        if not names:
            continue
        remedy = (
            option("white") if meaning == "white" else option("columns", f"{meaning}={names[0]}")
        )
        draft.warn(
            f"{listed([repr(name) for name in names])} looks like a {meaning}, and was only "
            f"carried through. To use it, give {remedy}."
        )
    placing = [str(k) for k in draft.carried if re.fullmatch(r"(?i)centre[a-z]", squash(str(k)))]
    if placing and "centre_a" in plan.optional and not {"centre_a", "centre_x"} & set(draft.table):
        draft.warn(
            f"{listed(placing)} place no centre, and were only carried through. Give centre_L, "
            "centre_a and centre_b, or centre_x, centre_y and centre_Y."
        )
    observers = [str(name) for name in draft.carried if NUMBERED_OBSERVER.match(str(name))]
    if len(observers) > 1 and "dv" in plan.required:
        draft.warn(
            f"{listed(observers, 3)} look like observers, and were only carried through. To make "
            f"dv from them, give {option('observer_columns')}."
        )
    if draft.grid.container == "DataFrame":
        rows = summary_rows(draft.grid, draft.header, np.arange(len(draft.grid.cells)))
        if len(rows):
            labels = spans(draft.grid.cells.index[rows])
            draft.warn(f"These rows seem to sum up others, and were read as data: {labels}.")
    _warn_of_second_block(draft)


def _warn_of_second_block(draft: Draft) -> None:
    """Numbers beside the table, as many as a row needs, with no names or with the table's own."""
    mapping = draft.header.mapping
    taken = set(mapping.positions.values())
    own_names = {mapping.names[k] for k in taken}
    columns = [
        k
        for k, name in enumerate(mapping.names)
        if k not in taken
        and (not name or re.sub(r"[._ ]\d$", "", name) in own_names)
        and np.isfinite(parse_numbers(draft.cells[k].iloc[:HEAD_ROWS]).values).any()
    ]
    needed = max(sum(rule is not None for rule in mapping.plan.required.values()), _SHORTEST_BLOCK)
    if len(columns) >= needed and (draft.header.rows or any(mapping.names[k] for k in columns)):
        first, last = columns[0], columns[-1]
        if draft.grid.unit == "cell":
            span = f"{column_letters(first)} to {column_letters(last)}"
        else:
            span = f"{first + 1} to {last + 1}"
        draft.warn(
            f"Columns {span} look like a second block of data, and were only carried through. "
            "To have them read, move them under the first block."
        )


def require_a_visual_difference(draft: Draft) -> None:
    """A tolerance or a grade that the user mapped to dv would give a result with no meaning."""
    if "dv" not in draft.header.mapping.positions:
        return
    header = draft.header_of("dv")
    meaning = spellings_of(["t50", "grade"]).get(squash(header).lower())
    if meaning == "grade":
        draft.warn(
            f"'{header}' is read as dv, but a grade falls as the difference grows. Give the scale "
            f"with {option('grey_scale')} instead."
        )
    elif meaning == "t50" and all(name in draft.table for name in STEPS):
        lengths = np.linalg.norm(floats(draft.table, STEPS), axis=1)
        if np.allclose(lengths, 1, atol=_UNIT_LENGTH):
            raise InputError(
                f"{draft.grid.title}: '{header}' is the length of a tolerance along a unit vector, "
                f"and no visual difference. Leave out {option('columns', f'dv={header}')}: the "
                "table is then read as tolerances."
            )
