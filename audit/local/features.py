"""The distinct pairs of a dataset, as the numbers that the model works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...colorimetry.geometry import in_sample_order, step_axes
from ...core.types import Floats, Integers
from ..records.experiments import likeliest_offset, stated_sd
from ..records.record import Record


@dataclass(frozen=True)
class Features:
    """One entry for each distinct pair, in an order that does not depend on the table's.

    A row that repeats another's colours and dv is the same judgement, and must not vouch for it.
    """

    of_row: Integers
    """The entry of each row of the table."""
    row: Integers
    """A row of the table for each entry."""
    first: Floats
    second: Floats
    group: Integers
    """The experiment, which has a noise of its own."""
    scale: Floats
    """Takes the pair's dv to the scale of ΔE."""
    offset: float
    """Added to dv and ΔE under every logarithm, so that zero has one."""
    usual_log_de: float
    log_de: Floats
    log_dv: Floats
    stated_variance: Floats
    """Of ``log_dv``, from dv_sd; zero where the table has none."""
    centre: Floats

    def __len__(self) -> int:
        return len(self.group)

    @property
    def size(self) -> Floats:
        return self.log_de - self.usual_log_de

    @cached_property
    def axis(self) -> Floats:
        return step_axes(self.first, self.second)


def distinct_pairs(record: Record) -> Features:
    data, stated = record.data, stated_sd(record.data)
    first, second = in_sample_order(data.first, data.second)
    keys = np.column_stack([first, second, data.dv])
    order = np.lexsort((stated, record.scale, record.experiment, *keys.T[::-1]))
    is_new = np.r_[True, (np.diff(keys[order], axis=0) != 0).any(axis=1)]
    of_row = np.empty(len(data), dtype=np.int64)
    of_row[order] = np.cumsum(is_new) - 1
    rows = order[is_new]

    first, second, de, dv = first[rows], second[rows], record.de[rows], data.dv[rows]
    scale = record.scale[rows]
    offset = likeliest_offset(de, scale * dv)
    return Features(
        of_row=of_row,
        row=rows,
        first=first,
        second=second,
        group=np.unique(record.experiment[rows], return_inverse=True)[1],
        scale=scale,
        offset=offset,
        usual_log_de=float(np.log(np.median(de) + offset)),
        log_de=np.log(de + offset),
        log_dv=np.log(scale * dv + offset),
        # Against the larger of the two, so that a mistyped dv does not widen its own interval.
        stated_variance=(scale * stated[rows] / (np.maximum(scale * dv, de) + offset)) ** 2,
        centre=record.centres[rows],
    )
