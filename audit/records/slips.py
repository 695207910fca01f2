"""The evidence that one value of a row is wrong, and the likeliest value that was meant.

For each value that a cell may have been meant for, the likelihood ratio is the prior weight of that
typing error times the likelihood of the corrected row, over that of the row as it stands. Their sum
is the evidence. A sample that several rows hold is tried in all of them at once.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...core.schema import BY_OBSERVER
from ...core.types import Floats, Integers, Mask
from ..errors import CERTAIN
from .moves import y_corrected_alone
from .real_effects import CLEARLY, Peers, effect_terms, fit_with_effect
from .record import Record
from .regression import LOG_DENSITY_OF_ANY_VALUE
from .retyping import MISCOPIED, Retyping, retypings, retypings_of_dv
from .twins import Twins, find_twins
from .typed import MOST_DECIMALS, decimals_of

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
_SHIFTED = ("L*", "a*", "b*", "Y, with X and Z as they are,", "Y, with x and y as they are,")


class Slip(NamedTuple):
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


@dataclass(frozen=True)
class Slips:
    """Log likelihood ratios for each row, and the likeliest changes where some were tried."""

    in_own_cells: Floats
    """From dv, and from the samples that no other row holds."""
    in_shared_samples: Floats
    of_a_colour: Floats
    """The density of log dv, supposing that one of the row's own colours is wrong."""
    has_twin: Mask
    """One change gives a sample the very digits of another, as chance would hardly do."""
    own: dict[int, Slip]
    shared: dict[int, Slip]


def weigh_slips(record: Record, peers: Peers) -> Slips:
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
    candidates: defaultdict[int, list[tuple[float, Slip]]] = defaultdict(list)
    for row, log_ratio, slip in _in_dv(record, rows, as_given):
        in_dv[row] = np.logaddexp(in_dv[row], log_ratio)
        candidates[row].append((log_ratio, slip))
    shared, has_twin = np.full(len(record), -np.inf), np.zeros(len(record), dtype=bool)
    shared_slips = {}
    for sides, holders, log_ratio, is_twin, slip in _in_samples(record, rows, twins, peers):
        if len(holders) == 1:
            in_colour[holders] = np.logaddexp(in_colour[holders], log_ratio)
            has_twin[holders] |= is_twin
            candidates[int(holders[0])].append((log_ratio + np.log(slip.share), slip))
        else:
            for side, row in zip(sides.tolist(), holders.tolist(), strict=True):
                if log_ratio > shared[row]:  # It may be sample 1 of one pair and 2 of the next.
                    column = f"{slip.column[0]}{side + 1}" if slip.cause else slip.column
                    shared[row] = log_ratio
                    shared_slips[row] = slip._replace(column=column, side=side)

    own, own_slips = np.logaddexp(in_dv, in_colour), {}
    for row, tried in candidates.items():
        # Two values that are wrong together are no typing error, unless a twin says so.
        if has_twin[row] or y_corrected_alone(record, row) is None:
            log_ratio, slip = max(tried, key=lambda each: each[0])
            own_slips[row] = slip._replace(share=float(np.exp(log_ratio - own[row])))
    of_a_colour = np.exp(np.minimum(in_colour + as_given, CERTAIN))
    return Slips(own, shared, of_a_colour, has_twin, own_slips, shared_slips)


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


def _in_dv(record: Record, rows: Integers, as_given: Floats) -> Iterator[tuple[int, float, Slip]]:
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
            yield row, float(log_ratios[k]), Slip("dv", old, new[k], causes[k], 1.0)


class _Changes(NamedTuple):
    """The other colours that one sample may have been. Each field has an entry for each."""

    lab: Floats
    log_prior: Floats
    of_twin: Floats
    slips: list[Slip]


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
        return np.where(fits & [bool(k.cause) for k in changes.slips], log_ratios, -np.inf)
    as_given = regression.log_density(rows, given, peers.sd[rows]).sum()
    if len(rows) > 1:  # The pairs of one sample may share a real effect.
        rival = fit_with_effect(given, record.expected.sd[rows], effect_terms(record, rows))
        as_given = max(as_given, rival.log_likelihood)
        fits &= CLEARLY * np.sqrt(each(residual**2)) < np.sqrt(np.mean(given**2))
    of_dv = len(rows) * each(regression.log_density(row, residual, sd)) - as_given
    return np.where(fits, log_ratios + of_dv, -np.inf)


def _in_samples(
    record: Record, odd_rows: Integers, twins: Twins, peers: Peers
) -> Iterator[tuple[Integers, Integers, float, bool, Slip]]:
    """For each sample: where it stands, its evidence, whether by a twin, and its best change."""
    decimals = decimals_of(record.typed.values.ravel())
    for sides, rows in _samples_to_try(record, odd_rows):
        retyped = _retyped(record, twins, int(sides[0]), int(rows[0]), decimals)
        shifted = _shifted(record, sides, rows)
        lab, log_prior, of_twin = map(np.concatenate, zip(retyped[:3], shifted[:3], strict=True))
        changes = _Changes(lab, log_prior, of_twin, retyped.slips + shifted.slips)
        some = slice(None, None, len(rows) // _ROWS_OF_A_SAMPLE + 1)
        log_ratios = _weigh_changes(record, peers, sides[some], rows[some], changes)
        if not np.isfinite(log_ratios[best := int(log_ratios.argmax())]):
            continue
        total, slip = float(logsumexp(log_ratios)), changes.slips[best]
        shares = np.exp(log_ratios - total)
        if not slip.cause:  # The mean over that quantity's grid, for either side may fit.
            shares *= [each.column == slip.column and not each.cause for each in changes.slips]
            slip = slip._replace(new=np.average([k.new for k in changes.slips], weights=shares))
        has_twin = bool(of_twin[best] > np.log(len(record)))
        yield sides, rows, total, has_twin, slip._replace(share=shares[best])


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
        [Slip(typed.column(row, side, k), values[k], *each[:2], 1, side) for k, each in tried],
    )


def _shifted(record: Record, sides: Integers, rows: Integers) -> _Changes:
    """By any amount in one quantity, on a grid that passes the sample's partners."""
    lab, white = record.lab[sides[0], rows[0]], record.typed.white[rows[0]]
    partners = np.median(record.lab[1 - sides, rows], axis=0)
    step = np.exp(record.regression.usual_size[record.experiment[rows[0]]]) * _GRID
    xyz, slips, grids = lab_to_xyz(lab, white), [], []
    for k, name in enumerate(_SHIFTED):
        if k < 3:
            old, new = lab[k], partners[k] + step
            grids.append(lab + np.outer(new - old, np.eye(3)[k]))
        else:  # Y alone moves a* four times as far as L*.
            lightness = partners[0] + step / (4 if k == 3 else 1)
            old, new = xyz[1], white[1] * ((lightness + 16) / 116) ** 3
            along = np.eye(3)[1] if k == 3 else xyz / max(old, 1e-9)
            grids.append(xyz_to_lab(xyz + np.outer(new - old, along), white))
        slips += [Slip(name, float(old), each, "", 1, int(sides[0])) for each in new.tolist()]
    moved, widths = np.vstack(grids), np.linalg.norm(np.gradient(grids, axis=1), axis=2).ravel()
    shift, (least, most) = np.linalg.norm(moved - lab, axis=1), _SHIFT_RANGE
    density = 1 / (2 * np.maximum(shift, least) * np.log(most / least))
    log_prior = np.log(_OF_ANY_VALUE / (2 * len(_SHIFTED)) * density * widths + 1e-300)
    return _Changes(moved, np.where(shift >= least, log_prior, -np.inf), 0 * shift, slips)
