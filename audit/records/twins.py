"""Samples that agree in two of their three values. In measured data, one is miscopied."""

from dataclasses import dataclass, replace

import numpy as np

from ...colorimetry.grouping import number_rows
from ...core.types import Floats, Mask
from .record import Record
from .retyping import MISCOPIED, Retyping
from .typed import LAB, MOST_DECIMALS

_LEAST_DISTANCE = 1.0
"""In CIELAB. A nearer twin is a remeasurement, or a slip that does no harm."""
_SLIPS_EXPECTED = 3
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

    chance = min((max(relations - _SLIPS_EXPECTED, 0) + 0.3) / len(firsts), 1.0)
    holds_twin = np.isin(record.samples, [twin for _, twin in meant.values()]).any(axis=0)
    # Where every pair is judged again and again, a correction must give a pair that is there.
    pair = number_rows(np.sort(record.samples, axis=0).T.astype(float))
    is_repeated = np.bincount(pair)[pair] > 1
    held = record.samples[:, holds_twin & ~(is_repeated.mean() > 0.9)].T.tolist()
    pairs = {(one, other) for one, other in held} | {(other, one) for one, other in held}
    rows = np.isin(record.samples, [sample for sample, _ in meant]).any(axis=0)
    # Where nearly every sample is in several pairs, one that is in a single pair is a surprise.
    lone_share = ((record.uses == 1).sum(axis=1) + 1) / (len(record) + 1)
    rarity = np.where(uses == 1, lone_share[firsts // len(record)], 1)
    return Twins(meant, pairs, -np.log(chance * rarity), np.asarray(rows))
