"""The checks of colours alone: those that cannot exist, and isolated pairs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from ...colorimetry.conversions import beyond_locus, beyond_surface_colours, lab_to_xyz
from ...colorimetry.grouping import group_rows
from ...colorimetry.whites import whites_of
from ...core.types import Floats, Integers
from ...core.wording import show_lab
from ..dataset import KINDS, OF_RECORD
from ..errors import CERTAIN, Evidence
from ..models.record import SAME_DIGITS, Record
from ..models.transforms import (
    RADIUS,
    SPAN,
    Y_CORRECTED_ALONE,
    Places,
    lightness_and_x_over_z,
    transforms_in,
    x_and_z_rescaled,
)
from ..results.corrections import Proposal
from .base import Check, Context, Outcome, Stage, findings, findings_of_rows

# --- Colours that cannot exist, or that no ordinary surface has.

# Room for measurement noise near black, and for a white that is not quite D65.
_NOISE, _LOCUS_MARGIN, _SOLID_MARGIN = 0.002, 0.02, 0.02
_BY_CHANCE = 1e-4
"""How many correct rows of a table are expected to be the first with an impossible colour."""
_TYPING_ERROR = "Look for a lost sign, a misplaced decimal point, or columns in the wrong order."
_CAUSES = (
    ("impossible_colour", f"has a negative lightness. {_TYPING_ERROR}"),
    ("impossible_colour", f"has a negative X or Z, which no light has. {_TYPING_ERROR}"),
    ("impossible_colour", f"lies outside the spectral locus. {_TYPING_ERROR}"),
    (
        "unusual_colour",
        "is lighter than the white. Unless it glows or fluoresces, check its scale and the white.",
    ),
    (
        "unusual_colour",
        "is more vivid than a surface of its lightness can be in daylight. Unless it glows or "
        "fluoresces, one of its values is wrong.",
    ),
)
_IMPOSSIBLE = [k for k, (kind, _) in enumerate(_CAUSES) if kind == "impossible_colour"]


def _causes(context: Context) -> Integers:
    """Shape (2, n): the first of _CAUSES that holds for each sample, or -1."""
    data = context.data
    whites, causes = whites_of(data.table)[0], []
    for lab in (data.first, data.second):
        relative = lab_to_xyz(lab, np.ones(3))
        tests = [
            lab[:, 0] < 0,
            relative.min(axis=1) < -_NOISE,
            (relative.sum(axis=1) > 10 * _NOISE)
            & (beyond_locus(relative * whites) > _LOCUS_MARGIN),
            relative[:, 1] > 1 + _SOLID_MARGIN,
            beyond_surface_colours(relative) > _SOLID_MARGIN,
        ]
        causes.append(np.select(tests, range(len(tests)), -1))
    return np.array(causes)


def weigh_colours(context: Context) -> Evidence:
    """A table that has several impossible colours may hold extrapolated or simulated ones."""
    causes = context.once(_causes)
    impossible = np.isin(causes, _IMPOSSIBLE).any(axis=0)
    chance = (max(impossible.sum() - 1, 0) + _BY_CHANCE) / len(context.data)
    log_ratio = np.select(
        [(causes == 0).any(axis=0), impossible], [CERTAIN, -np.log(chance)], -CERTAIN
    )
    return Evidence(log_ratio, context.is_predicted & (causes != 0).all(axis=0))


def check_colours(context: Context) -> Outcome:
    data, found, errors = context.data, [], context.decision.errors
    for side, causes in enumerate(context.once(_causes)):
        for number, (kind, cause) in enumerate(_CAUSES):
            rows = np.flatnonzero((causes == number) & (errors | ~context.in_runs))
            colours = (data.first, data.second)[side][rows]
            messages = [f"Sample {side + 1}, {show_lab(lab)}, {cause}" for lab in colours]
            is_cause = np.isin(rows, context.decision.errors_of("colours")) & (
                number in _IMPOSSIBLE
            )
            severities = np.where(is_cause, "error", "warning").tolist()
            if messages:
                found.append(findings(data, kind, severities, messages, rows=rows, value=side + 1))
    return Outcome(found)


COLOURS = Check(
    "Colours that cannot exist, or that no ordinary surface has.",
    check_colours,
    Stage.RECORDS,
    KINDS,
    weigh_colours,
)


# --- Isolated pairs: a few that lie far from all others, and that one change would take home.
#
# Both samples have moved, so ΔE looks right. The evidence is that pairs seldom stand alone in this
# table, and that undoing a mistake gives one of their samples the very digits of another row's.

_FEW_ROWS, _FEW_OF_ALL, _NEVER_FEW = 4, 0.02, 8
"""A small place has up to 4 pairs, or 2% of its experiment, but never more than 8."""
_SELDOM = 0.1
"""Where a larger share of an experiment's pairs stands alone, that is its design."""
_FAR = 8.0
"""In CIELAB with compressed chroma: more than the width of a published centre."""
_SAME_SAMPLE = 0.02
_FEWEST_WITH_A_LABEL, _BEYOND_THE_QUARTILE = 5, 6.0


class _Isolated(NamedTuple):
    log_ratio: float
    """Of 0 where the pairs merely land among others."""
    rows: Integers
    kind: str
    cause: str
    values: Floats
    """Both samples of its rows, as they would be typed."""


def _ways_back(places: Places, rows: Integers, settled: Integers) -> Iterator[_Isolated]:
    record = places.record
    own, others = record.lab[:, rows].reshape(-1, 3), record.lab[:, settled].reshape(-1, 3)
    samples = record.samples[:, settled]

    def surprise(gap: float) -> float:
        """Minus the log of the chance that a correct sample matches another so in two values."""
        return float(-np.log(len(np.unique(samples)) * (max(gap, SAME_DIGITS) / SPAN) ** 2))

    for transform in transforms_in(record.typed.space[rows[0]]):
        values = transform.undo(record.typed.values[:, rows])
        lab = np.stack([record.typed.to_lab(rows, side) for side in values])
        if np.isin(places.place_at(rows, lab), places.of_row[settled]).all():
            matches = np.isin(record.sample_at(lab), samples)
            is_telling = (matches & record.is_measured[record.samples[:, rows]]).any()
            cause = f"Once corrected, they would lie with the others: {transform.mistake}."
            yield _Isolated(
                surprise(_SAME_SAMPLE / 2) * is_telling, rows, transform.kind, cause, values
            )

    gaps, twins = cKDTree(lightness_and_x_over_z(others)).query(lightness_and_x_over_z(own))
    if gaps[k := int(gaps.argmin())] < _SAME_SAMPLE:
        lab = x_and_z_rescaled(record.lab[:, rows], own[k], others[twins[k]])
        # Each sample becomes the nearest one with the same Y, where there is one.
        distance = np.linalg.norm(lab[..., None, :] - others, axis=-1)
        distance[np.abs(lab[..., None, 0] - others[:, 0]) > SAME_DIGITS] = np.inf
        is_known = distance.min(axis=-1, keepdims=True) < RADIUS
        lab = np.where(is_known, others[distance.argmin(axis=-1)], lab)
        values = np.stack([record.typed.from_lab(rows, side) for side in lab])
        # Greys of one lightness, and other nominal colours, match by design.
        is_telling = np.ptp(others[np.abs(others[:, 0] - own[k, 0]) < RADIUS, 0]) > _SAME_SAMPLE
        is_telling &= bool(np.abs(own[k] * 2 - np.round(own[k] * 2)).min() > 1e-6)
        cause = f"Most likely {Y_CORRECTED_ALONE}."
        if is_telling:
            yield _Isolated(surprise(gaps[k]), rows, "y_corrected_alone", cause, values)


def _isolated(context: Context) -> list[_Isolated]:
    places, free, found = context.places, ~context.gross.errors, []
    for rows in group_rows(context.record.experiment):
        rows = rows[free[rows]]
        few = np.clip(_FEW_OF_ALL * len(rows), _FEW_ROWS, _NEVER_FEW)
        is_small = places.sizes[places.of_row[rows]] <= few
        small, settled = rows[is_small], rows[~is_small]
        if not 0 < len(small) <= max(_SELDOM * len(rows), _FEW_ROWS) or not len(settled):
            continue
        distance = pd.Series(cKDTree(places.centre[settled]).query(places.centre[small])[0])
        small = small[distance.groupby(places.of_row[small]).transform("min") > _FAR]
        for place in np.unique(places.of_row[small]):
            ways = _ways_back(places, small[places.of_row[small] == place], settled)
            if best := max(ways, key=lambda way: way.log_ratio, default=None):
                rarity = np.log(len(rows) / len(small)) if best.log_ratio else 0
                found.append(best._replace(log_ratio=best.log_ratio + rarity))
    return found


def weigh_isolated(context: Context) -> Evidence:
    log_ratio = np.full(len(context.data), -CERTAIN)
    for each in context.once(_isolated):
        log_ratio[each.rows] = each.log_ratio
    return Evidence(log_ratio)


def _where(record: Record, rows: Integers) -> str:
    return show_lab(np.median(record.lab[:, rows], axis=(0, 1)))


def _report_labels(context: Context, free: Integers, outcome: Outcome) -> None:
    """A pair far from a tight centre of its own label may be an anchor, and so is only flagged."""
    record, places = context.record, context.places
    labels = record.data.table.reindex(columns=["centre"])["centre"].astype("str").to_numpy()
    free = free[pd.notna(labels[free])]
    for _, members in pd.Series(free).groupby([labels[free], record.experiment[free]]):
        rows = members.to_numpy()
        if len(rows) <= _FEWEST_WITH_A_LABEL or not np.ptp(places.of_row[rows]):
            continue
        offsets = np.linalg.norm(places.centre[rows] - np.median(places.centre[rows], 0), axis=1)
        for row in rows[offsets > max(2 * _FAR, _BEYOND_THE_QUARTILE * np.quantile(offsets, 0.75))]:
            message = (
                f"It is labelled with the centre '{labels[row]}', whose pairs lie near "
                f"{_where(record, rows)}, but it lies at {_where(record, np.array([row]))}. "
            )
            there = pd.Series(labels[places.rows[places.of_row[row]]]).value_counts()
            if there.iloc[0] >= _FEWEST_WITH_A_LABEL and (right := there.index[0]) != labels[row]:
                message += f"That is the centre '{right}', so its label is probably wrong."
                change = Proposal(int(row), "centre", labels[row], right, "The pair lies there.")
                outcome.proposals.append(change)
            else:
                message += "Check its colours and its label."
            outcome.findings.append(
                findings_of_rows(record.data, "stray_pair", "warning", message, np.array([row]))
            )


def check_isolated(context: Context) -> Outcome:
    record, outcome, errors = context.record, Outcome(), context.decision.errors
    free = ~errors & ~context.in_runs
    for each in context.once(_isolated):
        if not (errors[each.rows].all() or free[each.rows].all()):
            continue
        free[each.rows] = False
        message = (
            f"Both samples lie near {_where(record, each.rows)}, far from every other pair. "
            f"{each.cause}"
        )
        severity = "error" if errors[each.rows].all() else "warning"
        outcome.findings.append(
            findings_of_rows(record.data, each.kind, severity, message, each.rows)
        )
        for side, k in np.ndindex(2, len(each.rows)):
            row, values = int(each.rows[k]), each.values[side, k]
            outcome.proposals.extend(record.proposals(row, side, values, each.cause))
    _report_labels(context, np.flatnonzero(free), outcome)
    return outcome


ISOLATED = Check(
    "An isolated pair, far from the centre that it belongs to.",
    check_isolated,
    Stage.RECORDS,
    OF_RECORD,
    weigh_isolated,
)
