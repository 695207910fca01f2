"""Runs of consecutive rows that undoing one mistake would improve together.

Row order is weak evidence. In a sorted or designed table, neighbouring rows share the formula's
misfit, and many changes improve them a little. So a run counts only if the change explains it
clearly better than a real effect does: its own factor, exponent and direction weights.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.robust import student_log_density
from ...core.types import Floats, Integers, Mask
from .real_effects import DEGREES_OF_FREEDOM, effect_terms, fit_with_effect
from .record import Record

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
        says = ~record.is_rejected[rows]  # A batch that was rejected may be off by any amount.
        return cls(record.residual[rows] * says, undone * says, sd, of_size)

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
