"""What a real effect could explain, so that it is not taken for a mistake.

A material, an observer or a region of colour may have its own scale, exponent and weights for
lightness, chroma and hue. Such an effect is shared by many pairs; a typing error is not.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.geometry import step_axes, step_shares
from ...colorimetry.grouping import first_rows, group_rows, number_rows
from ...core.robust import student_log_density
from ...core.types import Floats, Integers, Mask
from .record import Record
from .regression import REAL_EFFECT_SD, terms_of

CLEARLY = 1.5
"""A mistake must account for a residual so many times larger than a real effect does."""
DEGREES_OF_FREEDOM = 8.0
"""Of the residuals in a block."""

_FEW_ROWS, _FEW_OF_ALL = 3, 0.05
"""Typing errors in one direction are taken to spoil at most so many rows, and this share more."""
_SIMILAR, _NEARBY, _MOST_PARALLEL = 3, 11, 201
_CENTRE_WIDTH, _SIZE_WIDTH, _AXIS_WIDTH = 10.0, 1.0, 0.4
"""Differences that make two pairs about equally unlike: in CIELAB, in log ΔE, and in radians."""
_ELSEWHERE = 20.0
"""Among steps of one direction, place and size count for so many times less."""
_ODD_SD, _NEAR_THE_TOP = 2.0, 0.95
_LARGEST_FACTOR = 3.0
"""In COM, a run of rows differs from its centre by up to 1.5, and a centre by up to 2."""
_SCATTERS = ((0.4, 0.0), (0.6, 0.0), (1.0, 0.0), (2.0, 3.0))
"""Factors on a block's sd, each with minus its log prior. The scatter is often less than in the
whole table, where the formula's misfit adds to it, and now and then more."""


@dataclass(frozen=True)
class Peers:
    """What other pairs show of each pair's residual. Each array has an entry for each row."""

    share_it: Mask
    """Pairs like it, or many others, depart nearly as far."""
    saturated: Mask
    """Its dv is too small, but is at the top of the scale."""
    sd: Floats
    """The regression's, or that of the nearby pairs where they scatter more."""

    @property
    def excuse(self) -> Mask:
        return self.share_it | self.saturated


def ask_peers(record: Record) -> Peers:
    """Each group of peers shows its median residual, which one or two typing errors cannot move."""
    residual, sd, shown = record.residual, record.expected.sd.copy(), np.zeros(len(record))
    axes = step_axes(record.data.first, record.data.second) / _AXIS_WIDTH
    shares = step_shares(record.data.first, record.data.second) / _AXIS_WIDTH
    place = record.centres / _CENTRE_WIDTH
    likeness = np.column_stack([place, record.expected.size / _SIZE_WIDTH, axes])
    by_share, by_axis = (np.column_stack([k, likeness / _ELSEWHERE]) for k in (shares, axes))

    # A row that repeats another's colours and dv must not vouch for it.
    entries = number_rows(np.column_stack([*np.sort(record.samples, axis=0), record.data.dv]), 9)
    distinct = record.in_value_order(~record.coded)
    distinct = distinct[np.sort(first_rows(entries[distinct]))]
    # Mistyped colours make overlong steps, which are alike in that. So they count only in numbers.
    is_overlong = record.size_score > np.where(residual < -np.log(_LARGEST_FACTOR), 1.5, 3)
    at_the_top = np.zeros(len(record), dtype=bool)
    for rows in group_rows(record.experiment):
        everyone = distinct[np.isin(distinct, rows)]
        ordinary, odd = everyone[~is_overlong[everyone]], rows[np.abs(record.z[rows]) > _ODD_SD]
        if len(ordinary) <= _SIMILAR or not len(odd):
            continue
        # A rating scale has a top, which a very large difference gets however large it is.
        usual, top = np.quantile(record.data.dv[ordinary], [0.5, 1])
        at_the_top[rows] = record.data.dv[rows] >= max(_NEAR_THE_TOP * top, CLEARLY * usual)
        few = int(_FEW_ROWS + _FEW_OF_ALL * len(ordinary))
        by_size = ordinary[np.argsort(record.expected.size[ordinary].round(9), kind="stable")]
        groups = [
            residual[_nearest_others(points, entries, odd, witnesses, count)]
            for points, witnesses, count in (
                (place, ordinary, _NEARBY),
                (likeness, ordinary, _SIMILAR),
                (by_share, ordinary, _SIMILAR),
                (
                    record.expected.size[:, None],
                    by_size[: max(len(by_size) // 2, _SIMILAR + 1)],
                    _SIMILAR,
                ),
                (by_axis, everyone, min(few + 2, _MOST_PARALLEL)),
            )
        ]
        medians = [np.median(each, axis=1) for each in groups]
        ranked = np.sort(residual[ordinary])
        many = np.where(residual[odd] > 0, ranked[-few - 1], ranked[few])
        shown[odd] = (np.stack([*medians, many]) * np.sign(residual[odd])).max(axis=0)
        sd[odd] = np.maximum(sd[odd], np.median(np.abs(groups[0] - medians[0][:, None]), axis=1))
    return Peers(np.abs(residual) < CLEARLY * shown, at_the_top & (residual < 0), sd)


def _nearest_others(
    points: Floats, entries: Integers, rows: Integers, witnesses: Integers, count: int
) -> Integers:
    count = min(count, len(witnesses) - 1)
    near = witnesses[cKDTree(points[witnesses]).query(points[rows], count + 1)[1]]
    others = np.argsort(entries[near] == entries[rows, None], axis=1, kind="stable")[:, :count]
    return np.asarray(np.take_along_axis(near, others, axis=1))


class Fit(NamedTuple):
    log_likelihood: float
    rms: float
    """Of the residuals that are left."""


def effect_terms(record: Record, rows: Integers) -> Floats:
    """The terms of a real effect in these rows, each of unit prior sd."""
    size = record.expected.size[rows]
    terms = terms_of(size - size.mean(), record.data.first[rows], record.data.second[rows])
    return np.asarray(terms * REAL_EFFECT_SD)


def fit_with_effect(residual: Floats, sd: Floats, terms: Floats) -> Fit:
    """How well a block's residuals fit, as they are or with a real effect, whichever is likelier.

    The effect is a ridge regression, and is charged for by Laplace's approximation.
    """
    fits = []
    for factor, rarity in _SCATTERS:
        width = factor * sd
        scaled = terms / width[:, None]
        precision = scaled.T @ scaled + np.eye(terms.shape[1])
        effect = np.linalg.solve(precision, scaled.T @ (residual / width))
        charge = (effect @ effect + np.linalg.slogdet(precision)[1]) / 2
        fitted = terms @ effect
        level = fitted.mean()
        fitted += np.clip(level, -np.log(_LARGEST_FACTOR), np.log(_LARGEST_FACTOR)) - level
        # Leaving each row out, so that a few rows cannot be fitted exactly.
        leverage = (scaled * np.linalg.solve(precision, scaled.T).T).sum(axis=1)
        for left, cost, inflation in ((residual, 0, 1), (residual - fitted, charge, 1 - leverage)):
            log_likelihood = student_log_density(left, width, DEGREES_OF_FREEDOM).sum()
            rms = float(np.sqrt(np.mean(left**2 / inflation)))
            fits.append(Fit(log_likelihood - cost - rarity, rms))
    return Fit(float(max(fit.log_likelihood for fit in fits)), min(fit.rms for fit in fits))
