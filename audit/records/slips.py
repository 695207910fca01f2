"""The evidence that one value of a row is wrong, and the likeliest value that was meant.

For each value that a cell may have been meant for, the likelihood ratio is the prior weight of that
typing error times the likelihood of the corrected row, over that of the row as it stands. Their sum
is the evidence. A sample that several rows hold is tried in all of them at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...core.schema import BY_OBSERVER
from ...core.types import Floats, Integers, Mask
from .moves import y_corrected_alone
from .real_effects import CLEARLY, Peers, effect_terms, fit_with_effect
from .record import Record
from .regression import LOG_DENSITY_OF_ANY_VALUE
from .retyping import MISCOPIED, Retyping, retypings, retypings_of_dv
from .twins import Twins, find_twins
from .typed import MOST_DECIMALS, decimals_of

MOST_ROWS = 500
"""Particular values are tried in so many of the oddest rows, and "any value" in every row."""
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
"""In sd. A change explains a row only if the row then fits."""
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
    has_twin: Mask
    """One change gives a sample the very digits of another, as chance would hardly do."""
    own: dict[int, Slip]
    shared: dict[int, Slip]


def weigh_slips(record: Record, peers: Peers) -> Slips:
    twins = find_twins(record)
    oddness = np.maximum(np.abs(record.z), record.size_score) + _ODD_SD * twins.rows
    odd = record.in_value_order(oddness >= _ODD_SD)
    rows = odd[np.argsort(-oddness[odd].round(9), kind="stable")[:MOST_ROWS]]

    regression, everywhere = record.regression, record.rows
    as_given = regression.log_density(everywhere, record.residual, peers.sd)
    any_sample = regression.log_density_alone(everywhere, record.log_dv)
    any_sample -= regression.log_size_density(everywhere, record.expected.size)
    own = np.log(_OF_ANY_VALUE) + LOG_DENSITY_OF_ANY_VALUE + np.logaddexp(0, any_sample) - as_given
    own[record.is_rejected] = -np.inf

    candidates: dict[int, list[tuple[float, Slip]]] = {row: [] for row in rows.tolist()}
    for row, log_ratio, slip in _in_dv(record, rows, as_given):
        candidates[row].append((log_ratio, slip))
    shared, has_twin = np.full(len(record), -np.inf), np.zeros(len(record), dtype=bool)
    shared_slips = {}
    for sample in _Samples(record, rows, twins, peers).tried():
        if len(sample.rows) == 1:
            candidates[int(sample.rows[0])].append((sample.log_ratio, sample.slip))
            has_twin[sample.rows] |= sample.has_twin
            continue
        for row in sample.rows[sample.log_ratio > shared[sample.rows]].tolist():
            shared[row], shared_slips[row] = sample.log_ratio, sample.slip

    own_slips = {}
    for row, tried in candidates.items():
        if tried:
            total = float(logsumexp([log_ratio for log_ratio, _ in tried]))
            log_ratio, slip = max(tried, key=lambda each: each[0] + np.log(each[1].share))
            own[row] = np.logaddexp(own[row], total)
            # Two values that are wrong together are no typing error, unless a twin says so.
            if has_twin[row] or y_corrected_alone(record, row) is None:
                share = slip.share * float(np.exp(log_ratio - total))
                own_slips[row] = slip._replace(share=share)
    return Slips(own, shared, has_twin, own_slips, shared_slips)


def _moved_point_evidence(old: Floats, new: Floats, decimals: int, causes: list[str]) -> Floats:
    """The log of how many true values give the typed one, where a decimal point has moved.

    In a column of fixed decimals, a moved point leaves too few or too many: 5.43 becomes 54.3.
    """
    moved = np.array(causes) == "decimal_point"
    log_factor = np.log(np.abs(new / np.where(old == 0, 1, old)), where=moved, out=0 * new)
    if decimals < MOST_DECIMALS:
        is_round = np.abs(new - np.round(new, decimals)) < 1e-9
        log_factor = np.where(is_round, np.maximum(log_factor, 0), log_factor)
    return np.asarray(log_factor)


def _in_dv(record: Record, rows: Integers, as_given: Floats) -> Iterator[tuple[int, float, Slip]]:
    data, regression = record.data, record.regression
    if data.kind != "pairs":
        return
    if BY_OBSERVER in data.table:  # Nobody typed a mean.
        rows = rows[data.table[BY_OBSERVER].isna().to_numpy()[rows]]
    decimals = decimals_of(data.dv)
    for row in rows[~record.coded[rows]].tolist():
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


class _Sample(NamedTuple):
    rows: Integers
    log_ratio: float
    has_twin: bool
    slip: Slip


class _Changes(NamedTuple):
    """The other colours that one sample may have been. Each field has an entry for each."""

    lab: Floats
    log_prior: Floats
    of_twin: Floats
    slips: list[Slip]


@dataclass(frozen=True)
class _Samples:
    """Tries the samples of some rows. All changes are weighed in one pass, for speed."""

    record: Record
    odd_rows: Integers
    twins: Twins
    peers: Peers

    def tried(self) -> Iterator[_Sample]:
        record = self.record
        if not self._places:
            return
        changes = [self._changes(sides, rows) for sides, rows in self._places]
        some = [
            (
                sides[:: len(rows) // _ROWS_OF_A_SAMPLE + 1],
                rows[:: len(rows) // _ROWS_OF_A_SAMPLE + 1],
            )
            for sides, rows in self._places
        ]
        # One line for each change and each pair that it touches.
        lines = [
            (
                np.tile(rows, len(own.lab)),
                np.tile(1 - sides, len(own.lab)),
                own.lab.repeat(len(rows), 0),
            )
            for (sides, rows), own in zip(some, changes, strict=True)
        ]
        row, partner, lab = (np.concatenate(each) for each in zip(*lines, strict=True))
        partners, regression = record.lab[partner, row], record.regression
        expected = record.expected_with(row, np.stack([lab, partners]))
        residual, size = record.log_dv[row] - expected.mean, record.expected.size[row]
        # A sample lies on a shell about its partner, which has fewer dimensions in a design that
        # steps along one axis or in one plane.
        differs = record.lab[1, row] != record.lab[0, row]
        dimensions = (differs | (lab != partners)).sum(axis=1)
        of_step = regression.log_size_density(row, expected.size)
        of_step += dimensions * (size - expected.size) - regression.log_size_density(row, size)
        figures = np.stack(
            [regression.log_density(row, residual, expected.sd), of_step, residual, expected.sd]
        )
        parts = np.split(figures, np.cumsum([len(each[0]) for each in lines])[:-1], axis=1)
        for (_, rows), counted, own, part in zip(self._places, some, changes, parts, strict=True):
            if sample := self._weighed(rows, counted, own, part.reshape(4, -1, len(counted[1]))):
                yield sample

    @cached_property
    def _places(self) -> list[tuple[Integers, Integers]]:
        """The sides and rows at which each sample stands. A shared one must spoil most of them."""
        record = self.record
        places = np.r_[record.by_value, record.by_value + len(record)]
        places = places[np.isin(record.samples.ravel()[places], record.samples[:, self.odd_rows])]
        by_sample = pd.Series(places).groupby(record.samples.ravel()[places])
        is_odd = np.maximum(np.abs(record.z), record.size_score) >= _ODD_SD
        held = (np.divmod(own.to_numpy(), len(record)) for _, own in by_sample)
        return [
            (sides, rows) for sides, rows in held if len(rows) == 1 or is_odd[rows].mean() >= 0.5
        ]

    def _weighed(
        self, rows: Integers, counted: tuple[Integers, Integers], changes: _Changes, figures: Floats
    ) -> _Sample | None:
        record, (sides, some) = self.record, counted
        of_dv, of_step, residual, sd = figures
        fits = (np.abs(residual) < _FITS_WITHIN * sd).mean(axis=1) >= 2 / 3
        given = record.residual[some]
        as_given = record.regression.log_density(some, given, self.peers.sd[some]).sum()
        if len(some) > 1:  # The pairs of one sample may share a real effect.
            rival = fit_with_effect(given, record.expected.sd[some], effect_terms(record, some))
            as_given = max(as_given, rival.log_likelihood)
            fits &= CLEARLY * np.sqrt((residual**2).mean(axis=1)) < np.sqrt((given**2).mean())
        if record.is_rejected[some].all():
            # Its dv says nothing, and it may be off by any amount. Only a typing error tells.
            of_dv, as_given = 0 * of_dv, 0
            fits &= np.array([slip.cause for slip in changes.slips], dtype=bool)
        if not (fits := fits & np.isfinite(changes.log_prior)).any():
            return None
        alone = -record.crowding[sides, some].mean()
        log_ratios = of_dv.sum(axis=1) - as_given + of_step.mean(axis=1) + changes.log_prior
        log_ratios += np.where(changes.of_twin > 0, changes.of_twin, alone)
        log_ratios[~fits] = -np.inf
        total, best = float(logsumexp(log_ratios)), int(log_ratios.argmax())
        slip = changes.slips[best]._replace(share=float(np.exp(log_ratios[best] - total)))
        if not slip.cause:  # The mean over that quantity's grid, for either side may fit.
            same = [
                k for k, each in enumerate(changes.slips) if each[:2] == slip[:2] and not each.cause
            ]
            values = [changes.slips[k].new for k in same]
            slip = slip._replace(new=np.average(values, weights=np.exp(log_ratios[same] - total)))
        has_twin = bool(changes.of_twin[best] > np.log(len(record)))
        return _Sample(np.unique(rows), total, has_twin, slip)

    def _changes(self, sides: Integers, rows: Integers) -> _Changes:
        retyped, shifted = self._retyped(int(sides[0]), int(rows[0])), self._shifted(sides, rows)
        lab, log_prior, of_twin = (
            np.concatenate(each) for each in zip(retyped[:3], shifted[:3], strict=True)
        )
        slips = retyped.slips + shifted.slips
        possible = np.flatnonzero((lab[:, 0] >= 0) & (np.abs(lab) < _ANY_COLOUR).all(axis=1))
        return _Changes(
            lab[possible], log_prior[possible], of_twin[possible], [slips[k] for k in possible]
        )

    @cached_property
    def _decimals(self) -> int:
        return decimals_of(self.record.typed.values.ravel())

    def _retyped(self, side: int, row: int) -> _Changes:
        """By one typing error in a cell, in the colour space of the file."""
        record, typed = self.record, self.record.typed
        values, coded = typed.values[side, row], record.coded_colours[side, row]
        sample, partner = record.samples[[side, 1 - side], row].tolist()
        tried: list[tuple[int, Retyping]] = []
        # In a row with a code, that cell is the one to correct.
        for axis in np.flatnonzero(coded | ~record.coded[row]).tolist():
            if record.data.colours_were_typed and not coded.any():
                tried += [(axis, each) for each in retypings(float(values[axis]))]
            tried += [
                (axis, MISCOPIED._replace(value=k)) for k in self.twins.values_for(sample, axis)
            ]
        axes = np.array([axis for axis, _ in tried], dtype=np.int64)
        new, weights = (np.array([each[k] for _, each in tried], dtype=float) for k in (0, 2))
        changed = np.tile(values, (len(tried), 1))
        changed[np.arange(len(tried)), axes] = new
        causes = [each.cause for _, each in tried]
        return _Changes(
            typed.to_lab(np.full(len(tried), row), changed),
            np.log(_OF_A_COORDINATE * weights)
            + _moved_point_evidence(values[axes], new, self._decimals, causes),
            np.array([self.twins.evidence(sample, partner, axis, each) for axis, each in tried]),
            [
                Slip(typed.column(row, side, axis), values[axis], each.value, each.cause, 1, side)
                for axis, each in tried
            ],
        )

    def _shifted(self, sides: Integers, rows: Integers) -> _Changes:
        """By any amount in one quantity, on a grid that passes the sample's partners."""
        record, side = self.record, int(sides[0])
        lab, white = record.lab[side, rows[0]], record.typed.white[rows[0]]
        partners = np.median(record.lab[1 - sides, rows], axis=0)
        step = np.exp(record.regression.usual_size[record.experiment[rows[0]]]) * _GRID
        xyz, slips, colours, widths = lab_to_xyz(lab, white), [], [], []
        for k, name in enumerate(_SHIFTED):
            if k < 3:
                old, new = lab[k], partners[k] + step
                moved = lab + np.outer(new - old, np.eye(3)[k])
            else:  # Y alone moves a* four times as far as L*.
                lightness = partners[0] + step / (4 if k == 3 else 1)
                old, new = xyz[1], white[1] * ((lightness + 16) / 116) ** 3
                along = np.eye(3)[1] if k == 3 else xyz / max(old, 1e-9)
                moved = xyz_to_lab(xyz + np.outer(new - old, along), white)
            colours.append(moved)
            widths.append(np.linalg.norm(np.gradient(moved, axis=0), axis=1))
            slips += [Slip(name, float(old), each, "", 1, side) for each in new.tolist()]
        moved = np.vstack(colours)
        shift, (least, most) = np.linalg.norm(moved - lab, axis=1), _SHIFT_RANGE
        density = 1 / (2 * np.maximum(shift, least) * np.log(most / least))
        prior = _OF_ANY_VALUE / (2 * len(_SHIFTED)) * density * np.concatenate(widths)
        log_prior = np.where(shift >= least, np.log(prior + 1e-300), -np.inf)
        return _Changes(moved, log_prior, np.zeros(len(moved)), slips)
