"""The evidence that one value of a row is mistyped, and the value that was meant."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...colorimetry.grouping import number_rows, pairs_of_samples
from ...core.schema import BY_OBSERVER
from ...core.types import Floats, Integers, Mask
from ..errors import CERTAIN
from .record import LAB, MOST_DECIMALS, Record, decimals_of
from .regression import LOG_DENSITY_OF_ANY_VALUE
from .retyping import MISCOPIED, Retyping, retypings, retypings_of_dv
from .runs import CLEARLY, Peers, effect_terms, fit_with_effect
from .transforms import y_corrected_alone

# --- Samples that agree in two of their three values. In measured data, one is miscopied.

_LEAST_DISTANCE = 1.0
"""In CIELAB. A nearer twin is a remeasurement, or a slip that does no harm."""
_ERRORS_EXPECTED = 3
"""So many twins in a table are taken for slips. More show a design, or coarse rounding."""
_DIGIT = np.log(10)


@dataclass(frozen=True)
class Twins:
    meant: dict[tuple[int, int], tuple[float, int]]
    """For a sample and an axis: its twin's value there, and the twin's number."""
    pairs: set[tuple[int, int]]
    """The table's pairs that hold a twin, as two samples' numbers, in both orders."""
    log_surprise: Floats
    """For each sample: minus the log of the chance that a sound one is as rare, and has a twin."""
    rows: Mask
    """The rows with a sample that has a twin."""

    def values_for(self, sample: int, axis: int) -> list[float]:
        return [self.meant[sample, axis][0]] if (sample, axis) in self.meant else []

    def evidence(self, sample: int, partner: int, axis: int, change: Retyping) -> float:
        """The log likelihood ratio from the change's giving a sample of another pair."""
        value, twin = self.meant.get((sample, axis), (np.nan, -1))
        if not abs(change.value - value) < 10.0**-MOST_DECIMALS:
            return 0.0
        if (twin, partner) in self.pairs or twin == partner:
            return 0.0  # Steps either way along an axis are a design, and so is a step of zero.
        if change.cause == MISCOPIED.cause:
            return float(self.log_surprise[sample])
        # The other digits of the third value agree as well.
        digits = np.format_float_positional(abs(value), MOST_DECIMALS).strip("0.").replace(".", "")
        return float(self.log_surprise[sample] + _DIGIT * min(len(digits) - 1, 3))


def find_twins(record: Record) -> Twins:
    """A sample's twin is the one that is used most on the same line, if that is another."""
    spaces = record.typed.space
    if (spaces == LAB).any() and (spaces != LAB).any():  # Only CIELAB is common to all the rows.
        twins, is_typed = find_twins(record.as_cielab()), spaces[record.firsts % len(record)] == LAB
        return replace(twins, meant={k: v for k, v in twins.meant.items() if is_typed[k[0]]})
    firsts = record.firsts
    values, lab = record.typed.values.reshape(-1, 3)[firsts], record.colours
    uses = record.uses.ravel()[firsts]
    by_use = np.argsort(-uses, kind="stable")
    meant, relations = {}, 0
    for axis in range(3):
        line = number_rows(np.delete(values, axis, axis=1), MOST_DECIMALS)
        ranked = by_use[np.argsort(line[by_use], kind="stable")]
        starts, sizes = np.searchsorted(line[ranked], line), np.bincount(line)[line]
        leader, runner_up = ranked[starts], ranked[np.minimum(starts + 1, len(ranked) - 1)]
        own = np.arange(len(firsts))
        twin = np.where(leader == own, runner_up, leader)
        relations += len(firsts) - int(line.max()) - 1
        apart = np.linalg.norm(lab[twin] - lab, axis=1) > _LEAST_DISTANCE
        for sample in np.flatnonzero((sizes > 1) & (uses[twin] >= uses) & apart).tolist():
            meant[sample, axis] = float(values[twin[sample], axis]), int(twin[sample])

    chance = min((max(relations - _ERRORS_EXPECTED, 0) + 0.3) / len(firsts), 1.0)
    holds_twin = np.isin(record.samples, [twin for _, twin in meant.values()]).any(axis=0)
    # Where every pair is judged again and again, a correction must give a pair that is there.
    pair = pairs_of_samples(record.samples)
    is_repeated = np.bincount(pair)[pair] > 1
    held = record.samples[:, holds_twin & ~(is_repeated.mean() > 0.9)].T.tolist()
    pairs = {(one, other) for one, other in held} | {(other, one) for one, other in held}
    rows = np.isin(record.samples, [sample for sample, _ in meant]).any(axis=0)
    # Where nearly every sample is in several pairs, one that is in a single pair is a surprise.
    lone_share = ((record.uses == 1).sum(axis=1) + 1) / (len(record) + 1)
    rarity = np.where(uses == 1, lone_share[firsts // len(record)], 1)
    return Twins(meant, pairs, -np.log(chance * rarity), np.asarray(rows))


# --- The evidence that one value of a row is wrong, and the likeliest value that was meant.
#
# For each value that a cell may have been meant for, the likelihood ratio is the prior weight of
# that typing error times the likelihood of the corrected row, over that of the row as it stands.
# Their sum is the evidence. A sample that several rows hold is tried in all of them at once.

MOST_ROWS = 2_000
"""Particular values are tried in so many of the oddest rows, and "any value" in every row."""
_ALWAYS_TRIED, _VERY_ODD_SD = 300, 3.5
"""Beyond so many rows, only the very odd are tried."""
_ODD_SD = 2.0
_OF_DV, _OF_A_COORDINATE, _OF_ANY_VALUE = 0.25, 0.11, 0.03
"""Prior shares of a row's mistakes: a typing error in dv, and one in each of six coordinates; then
any other wrong dv, any other wrong coordinate, and a wrong sample altogether."""
_SHIFT_RANGE = (2.0, 200.0)
"""In CIELAB. Any other wrong coordinate is off by so much, evenly on a logarithmic scale."""
_GRID = np.linspace(-3, 3, 25)
"""In usual steps, about the place where the sample is nearest to its partners."""
_ROWS_OF_A_SAMPLE = 24
_FITS_WITHIN = 3.5
"""In sd. A change explains a row only if its dv and its step are then ordinary."""
_ANY_COLOUR = 250.0
_NEARLY_AS_LIKELY = np.log(20)
_SHIFTED = ("L*", "a*", "b*", "Y, with X and Z as they are,", "Y, with x and y as they are,")


class TypingError(NamedTuple):
    """The likeliest explanation of a row."""

    column: str
    """Our name of a cell's column, or where ``cause`` is empty, a quantity in words."""
    old: float
    new: float
    cause: str
    """One of CAUSES. Empty where no typing error gives the value, which is then approximate."""
    share: float
    """Its part of the evidence."""
    side: int = -1
    has_rival: bool = False
    """Another typing error is nearly as likely."""


@dataclass(frozen=True)
class TypingErrors:
    """Log likelihood ratios for each row, and the likeliest changes where some were tried."""

    in_own_cells: Floats
    """From dv, and from the samples that no other row holds."""
    in_shared_samples: Floats
    of_a_colour: Floats
    """The density of log dv, supposing that one of the row's own colours is wrong."""
    has_twin: Mask
    """One change gives a sample the very digits of another, as chance would hardly do."""
    own: dict[int, TypingError]
    shared: dict[int, TypingError]


def typing_error_evidence(record: Record, peers: Peers) -> TypingErrors:
    twins = find_twins(record)
    oddness = np.maximum(np.abs(record.z), record.size_score) + _ODD_SD * twins.rows
    odd = record.in_value_order(oddness >= _ODD_SD)
    rows = odd[np.argsort(-oddness[odd].round(9), kind="stable")[:MOST_ROWS]]
    rows = rows[(np.arange(len(rows)) < _ALWAYS_TRIED) | (oddness[rows] > _VERY_ODD_SD)]

    regression, everywhere = record.regression, record.rows
    as_given = regression.log_density(everywhere, record.residual, peers.sd)
    any_sample = regression.log_density_alone(everywhere, record.log_dv)
    any_sample -= regression.log_size_density(everywhere, record.expected.size)
    in_dv = np.log(_OF_ANY_VALUE) + LOG_DENSITY_OF_ANY_VALUE - as_given
    in_dv[record.is_rejected] = -np.inf
    in_colour = in_dv + any_sample

    # For each row, its likeliest changes, each with the log of its own part of the evidence.
    candidates: defaultdict[int, list[tuple[float, TypingError]]] = defaultdict(list)
    for row, log_ratio, mistake in _in_dv(record, rows, as_given):
        in_dv[row] = np.logaddexp(in_dv[row], log_ratio)
        candidates[row].append((log_ratio, mistake))
    shared, has_twin = np.full(len(record), -np.inf), np.zeros(len(record), dtype=bool)
    shared_errors = {}
    for sides, holders, log_ratio, is_twin, mistake in _in_samples(record, rows, twins, peers):
        if len(holders) == 1:
            in_colour[holders] = np.logaddexp(in_colour[holders], log_ratio)
            has_twin[holders] |= is_twin
            candidates[int(holders[0])].append((log_ratio + np.log(mistake.share), mistake))
        else:
            for side, row in zip(sides.tolist(), holders.tolist(), strict=True):
                if log_ratio > shared[row]:  # It may be sample 1 of one pair and 2 of the next.
                    column = f"{mistake.column[0]}{side + 1}" if mistake.cause else mistake.column
                    shared[row] = log_ratio
                    shared_errors[row] = mistake._replace(column=column, side=side)

    own, own_errors = np.logaddexp(in_dv, in_colour), {}
    for row, tried in candidates.items():
        # Two values that are wrong together are no typing error, unless a twin says so.
        if has_twin[row] or y_corrected_alone(record, row) is None:
            log_ratio, mistake = max(tried, key=lambda each: each[0])
            own_errors[row] = mistake._replace(
                share=float(np.exp(log_ratio - own[row])),
                has_rival=mistake.has_rival or _has_rival(mistake, log_ratio, tried),
            )
    of_a_colour = np.exp(np.minimum(in_colour + as_given, CERTAIN))
    return TypingErrors(own, shared, of_a_colour, has_twin, own_errors, shared_errors)


def _has_rival(
    best: TypingError, log_ratio: float, tried: Iterable[tuple[float, TypingError]]
) -> bool:
    return any(
        other.cause and (other.column, other.new) != (best.column, best.new)
        for own, other in tried
        if own > log_ratio - _NEARLY_AS_LIKELY
    )


def _moved_point_evidence(old: Floats, new: Floats, decimals: int, causes: list[str]) -> Floats:
    """The log of how many true values give the typed one, where a decimal point has moved.

    In a column of fixed decimals, a moved point leaves too few or too many: 5.43 becomes 54.3.
    """
    moved = np.array(causes) == "decimal_point"
    log_factor = np.log(np.abs(new / np.where(old == 0, 1, old)), where=moved, out=0 * new)
    if decimals < MOST_DECIMALS:
        is_round, was_round = (np.abs(k - np.round(k, decimals)) < 1e-9 for k in (new, old))
        log_factor = np.where(is_round, np.maximum(log_factor, 0), log_factor)
        log_factor += np.log(10) * (moved & is_round & ~was_round)  # Under a tenth of cells are so.
    return np.asarray(log_factor)


def _in_dv(
    record: Record, rows: Integers, as_given: Floats
) -> Iterator[tuple[int, float, TypingError]]:
    data, regression = record.data, record.regression
    if data.kind != "pairs":
        return
    if BY_OBSERVER in data.table:  # Nobody typed a mean.
        rows = rows[data.table[BY_OBSERVER].isna().to_numpy()[rows]]
    decimals = decimals_of(data.dv)
    for row in rows[~record.coded[rows] & (record.size_score[rows] < _FITS_WITHIN)].tolist():
        old = float(data.dv[row])
        grades = data.place(row, "dv").grades if data.is_graded else None
        if not (meant := retypings_of_dv(old, grades)):
            continue
        new, causes, weights = (list(each) for each in zip(*meant, strict=True))
        at = np.full(len(new), row)
        log_new = regression.log_dv(at, np.array(new))
        residual, sd = log_new - record.expected.mean[row], record.expected.sd[at]
        log_ratios = regression.log_density(at, residual, sd) - as_given[row]
        # The regression gives a density of y, and a typing error maps values of dv.
        log_ratios += record.log_dv[row] - log_new + np.log(_OF_DV * np.array(weights))
        log_ratios += _moved_point_evidence(data.dv[at], np.array(new), decimals, causes)
        for k in np.flatnonzero(np.abs(residual) < _FITS_WITHIN * sd).tolist():
            yield row, float(log_ratios[k]), TypingError("dv", old, new[k], causes[k], 1.0)


class _Changes(NamedTuple):
    """The other colours that one sample may have been. Each field has an entry for each."""

    lab: Floats
    log_prior: Floats
    of_twin: Floats
    typing_errors: list[TypingError]


def _samples_to_try(record: Record, odd_rows: Integers) -> Iterator[tuple[Integers, Integers]]:
    """The sides and rows at which each sample stands. A shared one must spoil most of its rows."""
    places = np.r_[record.by_value, record.by_value + len(record)]
    places = places[np.isin(record.samples.ravel()[places], record.samples[:, odd_rows])]
    is_odd = np.maximum(np.abs(record.z), record.size_score) >= _ODD_SD
    for _, own in pd.Series(places).groupby(record.samples.ravel()[places]):
        sides, rows = np.divmod(own.to_numpy(), len(record))
        if len(rows) == 1 or is_odd[rows].mean() >= 0.5:
            yield sides, rows


def _weigh_changes(
    record: Record, peers: Peers, sides: Integers, rows: Integers, changes: _Changes
) -> Floats:
    """The log likelihood ratio of each change of one sample, over the pairs that hold it."""
    regression, count = record.regression, len(changes.lab)
    row, lab = np.tile(rows, count), changes.lab.repeat(len(rows), axis=0)
    partners = record.lab[np.tile(1 - sides, count), row]
    size, mean, sd = record.expected_with(row, np.stack([lab, partners]))
    residual, given = record.log_dv[row] - mean, record.residual[rows]

    def each(values: Floats | Mask) -> Floats:
        return np.asarray(values.reshape(count, -1).mean(axis=1))

    # A sample lies on a shell about its partner, which has fewer dimensions in a design that steps
    # along one axis or in one plane. The steps of one sample count as one.
    dimensions = ((record.lab[1, row] != record.lab[0, row]) | (lab != partners)).sum(axis=1)
    of_step = dimensions * (record.expected.size[row] - size) + regression.log_size_density(
        row, size
    )
    log_ratios = each(of_step - regression.log_size_density(row, record.expected.size[row]))
    alone = -record.crowding[sides, rows].mean()
    log_ratios += changes.log_prior + np.where(changes.of_twin > 0, changes.of_twin, alone)

    fits = each(np.abs(residual) < _FITS_WITHIN * sd) >= 2 / 3
    fits &= each(regression.size_score(row, size) < _FITS_WITHIN) >= 2 / 3
    fits &= (changes.lab[:, 0] >= 0) & (np.abs(changes.lab) < _ANY_COLOUR).all(axis=1)
    if record.is_rejected[rows].all():
        # Its dv says nothing, and it may be off by any amount. Only a typing error tells.
        return np.where(fits & [bool(k.cause) for k in changes.typing_errors], log_ratios, -np.inf)
    as_given = regression.log_density(rows, given, peers.sd[rows]).sum()
    if len(rows) > 1:  # The pairs of one sample may share a real effect.
        rival = fit_with_effect(given, record.expected.sd[rows], effect_terms(record, rows))
        as_given = max(as_given, rival.log_likelihood)
        fits &= CLEARLY * np.sqrt(each(residual**2)) < np.sqrt(np.mean(given**2))
    of_dv = len(rows) * each(regression.log_density(row, residual, sd)) - as_given
    return np.where(fits, log_ratios + of_dv, -np.inf)


def _in_samples(
    record: Record, odd_rows: Integers, twins: Twins, peers: Peers
) -> Iterator[tuple[Integers, Integers, float, bool, TypingError]]:
    """For each sample: where it stands, its evidence, whether by a twin, and its best change."""
    decimals = decimals_of(record.typed.values.ravel())
    for sides, rows in _samples_to_try(record, odd_rows):
        retyped = _retyped(record, twins, int(sides[0]), int(rows[0]), decimals)
        shifted = _shifted(record, sides, rows)
        lab, log_prior, of_twin = map(np.concatenate, zip(retyped[:3], shifted[:3], strict=True))
        changes = _Changes(lab, log_prior, of_twin, retyped.typing_errors + shifted.typing_errors)
        some = slice(None, None, len(rows) // _ROWS_OF_A_SAMPLE + 1)
        log_ratios = _weigh_changes(record, peers, sides[some], rows[some], changes)
        if not np.isfinite(log_ratios[best := int(log_ratios.argmax())]):
            continue
        total, mistake = float(logsumexp(log_ratios)), changes.typing_errors[best]
        shares = np.exp(log_ratios - total)
        if not mistake.cause:  # The mean over that quantity's grid, for either side may fit.
            shares *= [
                each.column == mistake.column and not each.cause for each in changes.typing_errors
            ]
            mistake = mistake._replace(
                new=np.average([k.new for k in changes.typing_errors], weights=shares)
            )
        has_twin = bool(of_twin[best] > np.log(len(record)))
        tried = zip(log_ratios.tolist(), changes.typing_errors, strict=True)
        mistake = mistake._replace(has_rival=_has_rival(mistake, log_ratios[best], tried))
        yield sides, rows, total, has_twin, mistake._replace(share=shares[best])


def _retyped(record: Record, twins: Twins, side: int, row: int, decimals: int) -> _Changes:
    """By one typing error in a cell, in the colour space of the file."""
    typed = record.typed
    values, coded = typed.values[side, row], record.coded_colours[side, row]
    sample, partner = record.samples[[side, 1 - side], row].tolist()
    tried: list[tuple[int, Retyping]] = []
    # In a row with a code, that cell is the one to correct.
    for axis in np.flatnonzero(coded | ~record.coded[row]).tolist():
        if record.data.colours_were_typed and not coded.any():
            tried += [(axis, each) for each in retypings(float(values[axis]))]
        tried += [(axis, MISCOPIED._replace(value=k)) for k in twins.values_for(sample, axis)]
    axes = np.array([axis for axis, _ in tried], dtype=np.int64)
    new, weights = (np.array([each[k] for _, each in tried], dtype=float) for k in (0, 2))
    changed = np.where(np.arange(3) == axes[:, None], new[:, None], values)
    of_point = _moved_point_evidence(values[axes], new, decimals, [k.cause for _, k in tried])
    return _Changes(
        typed.to_lab(np.full(len(tried), row), changed),
        np.log(_OF_A_COORDINATE * weights) + of_point,
        np.array([twins.evidence(sample, partner, axis, each) for axis, each in tried]),
        [
            TypingError(typed.column(row, side, k), values[k], *each[:2], 1, side)
            for k, each in tried
        ],
    )


def _shifted(record: Record, sides: Integers, rows: Integers) -> _Changes:
    """By any amount in one quantity, on a grid that passes the sample's partners."""
    lab, white = record.lab[sides[0], rows[0]], record.typed.white[rows[0]]
    partners = np.median(record.lab[1 - sides, rows], axis=0)
    step = np.exp(record.regression.usual_size[record.experiment[rows[0]]]) * _GRID
    xyz, typing_errors, grids = lab_to_xyz(lab, white), [], []
    for k, name in enumerate(_SHIFTED):
        if k < 3:
            old, new = lab[k], partners[k] + step
            grids.append(lab + np.outer(new - old, np.eye(3)[k]))
        else:  # Y alone moves a* four times as far as L*.
            lightness = partners[0] + step / (4 if k == 3 else 1)
            old, new = xyz[1], white[1] * ((lightness + 16) / 116) ** 3
            along = np.eye(3)[1] if k == 3 else xyz / max(old, 1e-9)
            grids.append(xyz_to_lab(xyz + np.outer(new - old, along), white))
        typing_errors += [
            TypingError(name, float(old), each, "", 1, int(sides[0])) for each in new.tolist()
        ]
    moved, widths = np.vstack(grids), np.linalg.norm(np.gradient(grids, axis=1), axis=2).ravel()
    shift, (least, most) = np.linalg.norm(moved - lab, axis=1), _SHIFT_RANGE
    density = 1 / (2 * np.maximum(shift, least) * np.log(most / least))
    log_prior = np.log(_OF_ANY_VALUE / (2 * len(_SHIFTED)) * density * widths + 1e-300)
    return _Changes(moved, np.where(shift >= least, log_prior, -np.inf), 0 * shift, typing_errors)
