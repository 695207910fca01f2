"""Observers' columns that are shifted, are reversed, or are copies, judged against the panel."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from ...core.robust import robust_sd, student_log_density
from ...core.types import Floats, Integers
from ...core.wording import plural
from .meaning import rank_correlation
from .panel import Panel, row_means
from .real_effects import DEGREES_OF_FREEDOM
from .record import Record
from .runs import SHIFTS, Known, Undoing, convincing_runs, evidence_needed, shifted

_FEWEST_PAIRS, _FEWEST_OTHERS = 12, 3
_OFFSET, _LEAST_SD = 0.3, 0.05
"""The offset is a share of the median dv. One judgement is coarse, and is often 0."""
_OF_PLAIN_SD = 0.7
"""On a coarse scale the robust sd can vanish, so it is held above this share of the plain one."""
_NEARLY_ALL = 0.9
_COPIES_ARE_RARE = 3.0
"""Added to the log likelihood ratio that a copy needs."""
_CLEAR_CORRELATION, _SURE_CORRELATION = 3.5, 0.8
"""The first is in standard errors. The second is for tables so short that it would pass 1."""


class Fault(NamedTuple):
    kind: str
    column: int
    pairs: Integers
    what: str
    """Completes 'The column of observer A ...'."""
    meant: Floats | None = None
    """The judgements of those pairs, if the column still holds them. NaN for one that is lost."""


def faulty_columns(panel: Panel, record: Record) -> Iterator[Fault]:
    """ΔE stands in for the panel where that is small."""
    copies = list(_copies(panel))
    yield from copies
    count = panel.dv.shape[1]
    for column in sorted(set(range(count)) - {fault.column for fault in copies}):
        if count > _FEWEST_OTHERS:
            others = row_means(np.delete(panel.dv, column, axis=1))
        else:
            others = record.de[panel.rows[:, column]]
        pairs = np.flatnonzero(np.isfinite(panel.dv[:, column]) & np.isfinite(others))
        if len(pairs) < _FEWEST_PAIRS:
            continue
        own, others = panel.dv[pairs, column], others[pairs]
        if reversal := _reversal(own, others):
            yield Fault("reversed_observer", column, pairs, *reversal)
        elif slide := _slide(record, panel.rows[pairs, column], own, others, count):
            rows, shift = slide
            what = f"may be shifted {'down' if shift > 0 else 'up'} by {plural(abs(shift), 'row')}"
            yield Fault("slid_observer", column, pairs[rows], what, shifted(own[rows], shift))


def _copies(panel: Panel) -> Iterator[Fault]:
    """Two columns agree by chance about as often as any other two do."""
    dv, has = panel.dv, np.isfinite(panel.dv)
    shared = has.T.astype(np.int64) @ has
    equal = np.array([(dv == column[:, None]).sum(axis=0) for column in dv.T])
    ones, others = np.nonzero(np.triu(shared >= _FEWEST_PAIRS, 1))
    shares = equal[ones, others] / shared[ones, others]
    ordinary = shares[shares < _NEARLY_ALL]
    if len(shares) > 1 and len(ordinary) < len(shares) / 2:
        return  # Careful observers on a coarse scale may all agree.
    copied: set[int] = set()
    for k in np.flatnonzero(shares >= _NEARLY_ALL).tolist():
        one, other, share = int(ones[k]), int(others[k]), shares[k]
        counts = np.unique(dv[has[:, one], one], return_counts=True)[1]
        at_random = ((counts / counts.sum()) ** 2).sum()
        # Two who see the same pairs agree more than at random: about as its square root.
        chance = max(ordinary.max(initial=0), np.sqrt(at_random))
        if other in copied or share <= chance:
            continue
        matches, misses = equal[one, other], shared[one, other] - equal[one, other]
        evidence = xlogy(matches, share / chance) + xlogy(misses, (1 - share) / (1 - chance))
        if evidence > evidence_needed(len(shares)) + _COPIES_ARE_RARE:
            copied.add(other)
            what = f"is a copy of that of {panel.name(one)}, in {plural(matches, 'pair')}"
            yield Fault("copied_observer", other, np.flatnonzero(has[:, other]), what)


def _reversal(own: Floats, others: Floats) -> tuple[str, Floats | None] | None:
    clear = _CLEAR_CORRELATION / np.sqrt(len(own) - 1)
    as_given, upside_down = rank_correlation(own, others), rank_correlation(own[::-1], others)
    if upside_down > max(clear, abs(as_given), as_given + clear):
        return "fits the others only when read from the last row up", own[::-1]
    if as_given < -min(clear, _SURE_CORRELATION):
        return "falls where the others rise, as when a scale is used the wrong way round", None
    return None


def _noise(residuals: Floats) -> float:
    return max(robust_sd(residuals), _OF_PLAIN_SD * float(residuals.std()), _LEAST_SD)


def _slide(
    record: Record, rows: Integers, own: Floats, others: Floats, columns: int
) -> tuple[Integers, int] | None:
    """The positions of the likeliest run that is shifted, and its shift."""
    offset = _OFFSET * max(float(np.median(others)), 1e-9)
    own, others = np.log(own + offset), np.log(others + offset)
    expected = others + np.median(own - others)
    needed = evidence_needed(len(own) * len(SHIFTS) * columns)
    alone = student_log_density(own - own.mean(), max(own.std(), _LEAST_SD), DEGREES_OF_FREEDOM)
    runs = []
    for shift in SHIFTS:
        # Most of the column may be shifted, so its noise is taken where it is the less.
        sd = np.full(len(own), min(_noise(own - expected), _noise(np.roll(own, -shift) - expected)))
        change = Undoing(own - expected, shifted(own, shift) - expected, sd, 0, shift, alone)
        known = Known(*np.zeros((2, len(record)), dtype=bool))
        runs += [(run, shift) for run in convincing_runs(record, change, rows, known, needed)]
    if not runs:
        return None
    run, shift = max(runs, key=lambda each: each[0].evidence)
    return run.rows, shift
