"""The places at which an experiment's pairs lie, and where a move would lay them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.geometry import compressed
from ...colorimetry.grouping import first_rows, group_rows, linked_groups, number_rows
from ...core.types import Floats, Integers, Mask
from .record import Record

RADIUS = 3.0
"""In CIELAB with compressed chroma. Pairs this near, or with a sample in common, share a place."""
SPAN = 45.0
"""Centres are spread over about so wide a disc. Designs often keep to one lightness."""
_LINKS, _APART = 8, 1e4


@dataclass(frozen=True)
class Places:
    record: Record
    centre: Floats
    """Of each pair, with the experiments set far apart along a fourth axis."""
    of_row: Integers

    @cached_property
    def rows(self) -> list[Integers]:
        return group_rows(self.of_row)

    @cached_property
    def sizes(self) -> Integers:
        return np.bincount(self.of_row)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.centre)

    def place_at(self, rows: Integers, lab: Floats) -> Integers:
        """Where these rows would lie with these colours, of shape (2, n, 3). -1 is nowhere."""
        middle = compressed(np.nan_to_num(lab.mean(axis=0)))
        points = np.column_stack([middle, self.centre[rows, -1]])
        nearest = self._tree.query(points, distance_upper_bound=RADIUS)[1]
        return np.asarray(np.append(self.of_row, -1)[nearest])


def find_places(record: Record, left_out: Mask) -> Places:
    """Link each pair to its nearest few. An error links nothing by its samples."""
    centre = np.column_stack([record.centres, _APART * record.experiment])
    cells = number_rows(centre, 0)
    leaders = record.by_value[first_rows(cells[record.by_value])]
    near = cKDTree(centre[leaders]).query(centre[leaders], _LINKS, distance_upper_bound=RADIUS)[1]
    one, slot = np.nonzero(near < len(leaders))
    links = [np.column_stack([record.rows, leaders[cells]])]
    links.append(np.column_stack([leaders[one], leaders[near[one, slot]]]))

    holders = np.tile(np.flatnonzero(~left_out), 2)
    if len(holders):
        samples = record.samples[:, ~left_out].ravel()
        keys = samples * (record.experiment.max() + 1) + record.experiment[holders]
        _, firsts, shared = np.unique(keys, return_index=True, return_inverse=True)
        links.append(np.column_stack([holders, holders[firsts][shared]]))
    return Places(record, centre, linked_groups(np.vstack(links), len(record)))
