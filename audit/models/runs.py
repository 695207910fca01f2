"""Runs of consecutive rows that share one mistake, told apart from real effects.

In a sorted or designed table, neighbouring rows share the formula's misfit, so many changes improve
them a little. Each change is therefore set against a real effect: the block's own factor (up to 3),
exponent, scatter, and weights for lightness, chroma and hue.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.geometry import step_axes, step_shares
from ...colorimetry.grouping import first_rows, group_rows, number_rows
from ...core.statistics import student_log_density
from ...core.types import Floats, Integers, Mask
from .record import Record
from .regression import REAL_EFFECT_SD, terms_of

# --- What a real effect could explain, so that it is not taken for a mistake.
#
# A material, an observer or a region of colour may have its own scale, exponent and weights for
# lightness, chroma and hue. Such an effect is shared by many pairs; a typing error is not.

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


# --- Runs of consecutive rows that undoing one mistake would improve together.
#
# Row order is weak evidence. In a sorted or designed table, neighbouring rows share the formula's
# misfit, and many changes improve them a little. So a run counts only if the change explains it
# clearly better than a real effect does: its own factor, exponent and direction weights.

FEWEST_ROWS = 3
SHIFTS = (1, -1, 2, -2)
_MOST_OF_ONE_ROW = 6.0
"""No row counts for more than this log likelihood ratio in the search."""
_SURE = 2.0
"""Log odds beyond the number of runs tried."""
_WORTH_A_LOOK, _MOST_RUNS = 3.0, 12
"""The evidence from which a run is tested, and the most that are tested for one change."""
_CLEARLY_BETTER = 1.3
"""The least factor by which the rms residual must fall below that of a real effect."""
_NEARLY_AS_LIKELY, _ENDS_MOVE_BY = 1.0, 4
_TYPING_ERROR_SD = 4.0
_ORDINARY = 1.8
"""In sd. In a block that is wrong for another reason, a change may fit better, but not so well."""


class Run(NamedTuple):
    start: int
    stop: int
    evidence: float
    """A log likelihood ratio."""

    @property
    def rows(self) -> Integers:
        return np.arange(self.start, self.stop)


def evidence_needed(hypotheses: float) -> float:
    """The log likelihood ratio that the best of so many hypotheses must reach."""
    return float(np.log(max(hypotheses, 1))) + _SURE


def shifted(values: Floats, shift: int) -> Floats:
    """The value that stands ``shift`` rows below each row, and NaN beyond the table."""
    sources = np.arange(len(values)) + shift
    return np.where((sources >= 0) & (sources < len(values)), np.roll(values, -shift), np.nan)


def find_runs(gains: Floats, needed: float, fewest_rows: int) -> list[Run]:
    """The runs whose rows' gains add up to ``needed``, in one pass (Page's cumulative sum).

    >>> find_runs(np.array([-5.0, 4, 3, -1, 6, -5, 2]), 10, 3)
    [Run(start=1, stop=5, evidence=12.0)]
    """
    total = np.r_[0, np.cumsum(gains)]
    runs, spans = [], [(0, len(gains))]
    while spans:
        low, high = spans.pop()
        part = total[low : high + 1]
        rise = part - np.minimum.accumulate(part)
        resets = np.r_[np.flatnonzero(rise == 0), len(part)]
        peaks = np.maximum.reduceat(rise, resets[:-1])
        for k in np.flatnonzero(peaks >= needed).tolist():
            start, end = low + int(resets[k]), low + int(resets[k + 1])
            stop = start + int(total[start:end].argmax())
            if stop - start >= fewest_rows:
                runs.append(Run(start, stop, float(total[stop] - total[start])))
            if end - stop > fewest_rows:  # A second run may hide in the fall from this one.
                spans.append((stop, end - 1))
    return sorted(runs)


@dataclass(frozen=True)
class Undoing:
    """One change, tried in every row. Each array has an entry for each row."""

    given: Floats
    """The residuals as they stand."""
    undone: Floats
    """Those after the change. NaN where it cannot be made."""
    sd: Floats
    other_gain: Floats | float = 0.0
    """The log likelihood ratio from the colours alone, as where the step becomes a usual one."""
    shift: int = 0
    """Where each row takes the value that stands so many rows below it."""
    log_density_alone: Floats | None = None
    """With a shift: of each row's value where it belongs to no row, if that is known."""
    may_be_real: bool = True
    """False for a change that is itself a factor, and so has no rival in a real effect."""

    @classmethod
    def of_colours(cls, record: Record, rows: Integers, lab: Floats, dv: Floats) -> "Undoing":
        """These rows with other colours, of shape (2, n, 3), and perhaps another dv."""
        regression, expected = record.regression, record.expected_with(rows, lab)
        undone = regression.log_dv(rows, np.maximum(dv, 0)) - expected.mean
        undone[(dv < 0) | (lab[..., 0] < 0).any(axis=0)] = np.nan
        of_size = regression.log_size_density(rows, expected.size)
        of_size -= regression.log_size_density(rows, record.expected.size[rows])
        sd = np.minimum(record.expected.sd[rows], expected.sd)
        is_informative = ~record.is_rejected[
            rows
        ]  # A batch that was rejected may be off by any amount.
        return cls(record.residual[rows] * is_informative, undone * is_informative, sd, of_size)

    @property
    def gains(self) -> Floats:
        undone, given = (
            student_log_density(each, self.sd, DEGREES_OF_FREEDOM)
            for each in (self.undone, self.given)
        )
        # A wild row may be wrong for any reason, so it gains only from a change that really fits.
        given = np.maximum(given, -np.log(self.sd) - _MOST_OF_ONE_ROW - 2)
        gains = np.nan_to_num(undone - given + self.other_gain, nan=-_MOST_OF_ONE_ROW)
        return np.asarray(gains.clip(-_MOST_OF_ONE_ROW, _MOST_OF_ONE_ROW))


class Known(NamedTuple):
    """Masks over the table's rows."""

    explained: Mask
    """By a code, a wrong sample or another run. They give no evidence."""
    typos: Mask
    """The errors that one typing error explains."""


def convincing_runs(
    record: Record, change: Undoing, positions: Integers, known: Known, needed: float
) -> Iterator[Run]:
    """The runs that the change explains clearly better than a real effect, and than a typing error.

    ``positions`` are the table's rows that the change's arrays stand for. A run of shifted values
    includes the rows at its end that lost their own.
    """
    explained, typos = (each[positions] for each in known)
    # A row that a typing error explains is no greater surprise than that error.
    most = np.where(typos & bool(change.shift), _TYPING_ERROR_SD * change.sd, np.inf)
    change = replace(change, given=np.clip(change.given, -most, most) * ~explained)
    gains = np.where(explained, -_NEARLY_AS_LIKELY, change.gains)
    rough = find_runs(gains, _WORTH_A_LOOK, FEWEST_ROWS - bool(change.shift))
    for run in sorted(rough, key=lambda run: -run.evidence)[:_MOST_RUNS]:
        rows = run.rows[~explained[run.rows]]
        # One odd value must not make a run. A shift would discard it, at the run's start.
        ends = _ends(run, change.shift)[1] if change.shift else rows[[gains[rows].argmax()]]
        rows = np.setdiff1d(rows, ends[typos[ends] | (change.log_density_alone is None)])
        if len(rows) > 1 and (evidence := _evidence(record, change, positions, run, rows)) > needed:
            yield _widened(run, gains, change.shift)._replace(evidence=evidence)


def _ends(run: Run, shift: int) -> tuple[Integers, Integers]:
    """The rows beyond a shifted run that lost their value, and its rows whose value is spare."""
    step = np.arange(abs(shift))
    if shift < 0:
        return run.start - 1 - step, run.stop - 1 - step
    return run.stop + step, run.start + step


def _evidence(
    record: Record, change: Undoing, positions: Integers, run: Run, rows: Integers
) -> float:
    lost, spare = _ends(run, change.shift)
    spoilt = np.r_[rows, lost]
    terms = effect_terms(record, positions[spoilt]) * change.may_be_real
    # The change does not say what the last rows held. Either they share the real effect, or they
    # count for no more than a typing error.
    most = _TYPING_ERROR_SD * change.sd[lost]
    given = max(
        fit_with_effect(np.r_[change.given[rows], last], change.sd[spoilt], terms)
        for last in (change.given[lost], np.clip(change.given[lost], -most, most))
    )
    undone = fit_with_effect(change.undone[rows], change.sd[rows], terms[: len(rows)])
    is_ordinary = np.median(np.abs(change.undone[rows]) / change.sd[rows]) < _ORDINARY
    of_step = np.broadcast_to(change.other_gain, len(positions))[rows].mean()
    # Any long block has some misfit that mixing its columns would cancel. A real mix is grosser.
    is_gross = bool(change.shift) or np.quantile(np.abs(change.given[rows]), 0.75) > np.log(2)
    is_better = is_gross and given.rms > _CLEARLY_BETTER * undone.rms
    is_better |= of_step > _MOST_OF_ONE_ROW * 2 / 3
    if not (is_better and is_ordinary):
        return -np.inf
    evidence = undone.log_likelihood - given.log_likelihood
    if change.log_density_alone is not None:
        evidence += change.log_density_alone[spare[np.isin(spare, rows)]].sum()
    # The rows of a block may all have unusual steps by design, so those count as only a few.
    return float(evidence + np.sqrt(len(rows)) * of_step)


def _widened(run: Run, gains: Floats, shift: int) -> Run:
    """With the rows at either end that may well belong to it."""

    def reach(outward: Floats) -> int:
        is_likely = np.cumsum(outward[:_ENDS_MOVE_BY]) > -_NEARLY_AS_LIKELY
        return int(np.cumprod(is_likely).sum())

    start = run.start - reach(gains[: run.start][::-1]) + min(shift, 0)
    stop = run.stop + reach(gains[run.stop :]) + max(shift, 0)
    return Run(max(start, 0), min(stop, len(gains)), run.evidence)


def strongest_apart(candidates: list[Run], taken: Mask) -> list[int]:
    """Choose among rival explanations: the strongest first, and none that mostly overlaps one.

    ``taken`` marks the rows that are explained already, and gains those of the chosen runs.
    """
    chosen = []
    for k in sorted(range(len(candidates)), key=lambda k: -candidates[k].evidence):
        rows = candidates[k].rows
        if taken[rows].mean() < 0.5:
            taken[rows] = True
            chosen.append(k)
    return sorted(chosen, key=lambda k: candidates[k].start)
