"""Mistakes that move a whole sample, and where undoing each would put it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.conversions import lab_to_xyz, xyz_to_lab
from ...colorimetry.geometry import compressed
from ...colorimetry.grouping import first_rows, group_rows, linked_groups, number_rows
from ...colorimetry.whites import parse_white
from ...core.types import Floats, Integers, Mask
from .record import LAB, SPACES, XYY, XYZ, Record

# --- The mistakes that move a sample as a whole, each as the change that would undo it.

_USUAL_WHITES = ("D65/10", "D65/2")
_OTHER_WHITES = ("D50/2", "D50/10", "C/2", "A/2", "A/10")
Y_CORRECTED_ALONE = (
    "their X and Z were worked out from another Y, as when a misprinted Y is corrected alone"
)


@dataclass(frozen=True)
class Transform:
    kind: str
    mistake: str
    """Completes 'In these rows, ...'."""
    space: int
    undo: Callable[[Floats], Floats]
    """Takes and gives values of shape (..., 3), in that space."""
    is_exact: bool = True
    """It gives back the very digits that were meant."""

    @property
    def keeps_lightness(self) -> bool:
        probe = np.array([1.0, 2.0, 3.0])
        return self.space == LAB and bool(np.isclose(self.undo(probe)[0], probe[0]))


def _exchanged(one: int, other: int, values: Floats) -> Floats:
    order = [0, 1, 2]
    order[one], order[other] = other, one
    return values[..., order]


def _scaled(factors: tuple[float, float, float], values: Floats) -> Floats:
    return np.asarray(values * factors + 0.0)


def _under(used: str, meant: str, lab: Floats) -> Floats:
    return xyz_to_lab(lab_to_xyz(lab, np.array(parse_white(used))), np.array(parse_white(meant)))


def transforms_in(space: int) -> Iterator[Transform]:
    names = [f"{letter}*" if space == LAB else letter for letter in SPACES[space]]
    for one, other in ((1, 2), (0, 1), (0, 2)):
        cause = f"{names[one]} and {names[other]} may be swapped"
        yield Transform("exchanged_columns", cause, space, partial(_exchanged, one, other))
    if space == LAB:
        for which, signs in (("a*", (1, -1, 1)), ("b*", (1, 1, -1)), ("a* and b*", (1, -1, -1))):
            yield Transform(
                "lost_sign", f"{which} may have the wrong sign", space, partial(_scaled, signs)
            )
    if space in (XYZ, XYY):
        for factor in (100, 0.01):
            which, factors = ("XYZ", (factor,) * 3) if space == XYZ else ("Y", (1, 1, factor))
            cause = f"{which} may be {1 / factor:g} times the right value"
            yield Transform("other_scale", cause, space, partial(_scaled, factors))


def changes_of_white() -> Iterator[Transform]:
    for meant in _USUAL_WHITES:
        for used in _OTHER_WHITES:
            cause = f"CIELAB may have been computed with the white {used} in place of {meant}"
            yield Transform("other_white", cause, LAB, partial(_under, used, meant), is_exact=False)


def _roots(lab: Floats) -> tuple[Floats, Floats, Floats]:
    """f(X/Xn), f(Y/Yn) and f(Z/Zn), the cube roots in the definition of CIELAB."""
    fy = (lab[..., 0] + 16) / 116
    fx, fz = fy + lab[..., 1] / 500, fy - lab[..., 2] / 200
    return np.maximum(fx, 1e-3), fy, np.maximum(fz, 1e-3)


def lightness_and_x_over_z(lab: Floats) -> Floats:
    """What stays when X and Z are worked out from another Y, in units like those of CIELAB."""
    fx, fy, fz = _roots(lab)
    return np.stack([lab[..., 0], 200 * fy * np.log(fx / fz)], axis=-1)


def x_and_z_rescaled(lab: Floats, wrong: Floats, right: Floats) -> Floats:
    """Rescale X and Z by the factor that takes the colour ``wrong`` to ``right``."""
    fx, fy, fz = _roots(lab)
    factor = _roots(right)[0] / _roots(right)[1] * _roots(wrong)[1] / _roots(wrong)[0]
    return np.stack([lab[..., 0], 500 * (factor * fx - fy), 200 * (fy - factor * fz)], axis=-1)


def y_corrected_alone(record: Record, row: int) -> int | None:
    """The lonelier sample, where the two lie far apart and yet have about the same Y and X/Z."""
    lab = record.lab[:, row]
    apart, left = (np.linalg.norm(np.diff(k, axis=0)) for k in (lab, lightness_and_x_over_z(lab)))
    is_so = record.typed.space[row] == XYZ and apart > max(15, 8 * left)
    return int(record.crowding[:, row].argmin()) if is_so else None


# --- The places at which an experiment's pairs lie, and where a move would lay them.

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
