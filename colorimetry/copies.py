"""Rows that repeat one measurement: exactly, with its samples reversed, or mirrored.

A copy is no new evidence. RIT-DuPont's 312 rows, for instance, are 156 tolerances, each given once
in each direction from its standard.
"""

import numpy as np
import pandas as pd

from ..core.schema import LAB_1, LAB_2, floats
from ..core.types import Floats, Integers
from ..core.wording import plural
from .grouping import (
    first_rows,
    group_rows,
    linked_groups,
    near_couples,
    number_rows,
    number_samples,
)

STEP_TOLERANCE = 0.015
"""In CIELAB units. Steps between coordinates that were rounded to two decimals agree so closely."""

_COARSE_SCALE = 0.02
"""A dv is a coarse rating where two pairs taken at random share it this often: on a scale of fifty
steps or fewer. Means of a panel, to two decimals, stay well below it."""

_OFTEN_REJUDGED, _MOSTLY_REJUDGED = 0.1, 0.75
"""The share of repeated pairs with more than one dv that shows a design with repeats: on a coarse
scale, and on any other."""

_JUDGES = ("observer", "session", "trial", "repeat", "rep", "repetition", "replicate", "run")
_MOST_SUBSETS = 200


def number_measurements(table: pd.DataFrame) -> Integers:
    """Number the rows of a pairs table 0, 1, 2..., so that copies share a number.

    Two rows are copies where they have one dv, the same observer and session, and either the same
    two samples, in any order, or opposite steps from one standard. Where a subset's pairs were
    judged again and again, equal ratings are a coincidence, and every row counts.

    >>> rows = [[50, 0, 0, 51, 0, 0, 1.1], [50, 0, 0, 49, 0, 0, 1.1], [50, 0, 0, 50, 2, 0, 1.7]]
    >>> number_measurements(pd.DataFrame(rows, columns=[*LAB_1, *LAB_2, "dv"]))
    array([0, 0, 1])
    """
    dv = floats(table, "dv")
    dv_codes = number_rows(dv[:, None] / (np.abs(dv).max(initial=0) or 1), decimals=9)
    if dv_codes.max(initial=-1) + 1 == len(table):
        return np.arange(len(table))

    judges = [pd.factorize(table[name])[0] for name in table if str(name).lower() in _JUDGES]
    placements = number_rows(np.column_stack([_number_placements(table), *judges]).astype(float))
    measurements = number_rows(np.column_stack([placements, dv_codes]).astype(float)).copy()
    subsets = pd.factorize(table.reindex(columns=["subset"])["subset"], use_na_sentinel=False)[0]
    for rows in group_rows(subsets if subsets.max() < _MOST_SUBSETS else 0 * subsets):
        if _are_repeated_trials(placements[rows], measurements[rows], dv_codes[rows]):
            measurements[rows] = len(table) + rows
    return np.asarray(pd.factorize(measurements)[0], dtype=np.int64)


def copy_weights(measurements: Integers) -> Floats:
    """Give each row 1 over its number of copies, so that every measurement weighs 1 in all."""
    return np.asarray(1 / np.bincount(measurements)[measurements])


def copies_note(measurements: Integers) -> list[str]:
    """Give the sentence that says that copies count once, or nothing where there are none."""
    count = len(np.unique(measurements))
    if count == len(measurements):
        return []
    return [
        f"The {len(measurements):,} rows hold {plural(count, 'measurement')}: the rest are exact, "
        "reversed or mirrored copies, with the same dv. Intervals and tests count each once."
    ]


def _number_placements(table: pd.DataFrame) -> Integers:
    """Number the pairs by their samples alone: the same two, or mirror images about a standard."""
    first, second = floats(table, LAB_1), floats(table, LAB_2)
    samples = number_samples(np.vstack([first, second])).reshape(2, -1)
    pairs = number_rows(np.sort(samples, axis=0).T.astype(float))
    rows = np.unique(pairs, return_index=True)[1]
    samples, steps = samples[:, rows], (second - first)[rows]

    # A standard is in more pairs than its partner, so the even steps of a scale are not mirrors.
    uses = np.bincount(samples.ravel())[samples]
    anchored = np.flatnonzero(uses[0] != uses[1])
    first_is_standard = (uses[0] > uses[1])[anchored]
    standards = np.where(first_is_standard, samples[0, anchored], samples[1, anchored])
    outward = np.where(first_is_standard[:, None], steps[anchored], -steps[anchored])

    points = np.vstack(
        [np.column_stack([standards, outward]), np.column_stack([standards, -outward])]
    )
    couples = near_couples(points, STEP_TOLERANCE)
    return linked_groups(np.tile(anchored, 2)[couples], len(rows))[pairs]


def _are_repeated_trials(placements: Integers, measurements: Integers, dv_codes: Integers) -> bool:
    distinct = first_rows(measurements)
    repeated = (np.unique(placements, return_counts=True)[1] > 1).sum()
    rejudged = (np.unique(placements[distinct], return_counts=True)[1] > 1).sum()
    sharing = np.unique(dv_codes[distinct], return_counts=True)[1]
    couples = len(distinct) * (len(distinct) - 1)
    is_coarse = (sharing * (sharing - 1)).sum() > _COARSE_SCALE * couples
    if is_coarse:
        return bool(rejudged > _OFTEN_REJUDGED * repeated)
    return bool(rejudged > max(_MOSTLY_REJUDGED * repeated, _OFTEN_REJUDGED * len(distinct)))
