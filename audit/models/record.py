"""A table as it was recorded: the values typed, and what the checks work out from them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from ...colorimetry.conversions import lab_to_xyy, lab_to_xyz, lch_to_lab, xyy_to_xyz, xyz_to_lab
from ...colorimetry.geometry import chroma, compressed, hue
from ...colorimetry.grouping import first_rows, group_rows, number_rows, number_samples
from ...colorimetry.whites import whites_of
from ...core.schema import floats
from ...core.types import Floats, Integers, Mask
from ..dataset import Dataset, reference_difference
from ..results.corrections import Proposal
from .regression import (
    Expectation,
    Regression,
    fit_regression,
    median_scales,
    number_experiments,
    stated_sd,
)

# --- Each sample's values as the user typed them, which is where slips are made.

SPACES = ("Lab", "XYZ", "xyY", "LCh")
LAB, XYZ, XYY, LCH = range(len(SPACES))
MOST_DECIMALS = 6
_SAME_COLOUR = 1e-6  # The loader's own conversion, repeated.
_NEARLY_ALL = 0.9  # A column's precision is that of most of its cells, whatever a few slips have.
_SAMPLED = 2_000


@dataclass(frozen=True)
class Typed:
    space: Integers
    """For each row, the place in SPACES of the space that its file gives."""
    values: Floats
    """Shape (2, n, 3): both samples of each row, in that space."""
    white: Floats

    def column(self, row: int, side: int, axis: int) -> str:
        """Our name for a cell's column, such as 'a2' or 'Y1'."""
        return f"{SPACES[self.space[row]][axis]}{side + 1}"

    def to_lab(self, rows: Integers, values: Floats) -> Floats:
        """Convert one sample's values for each of these rows."""
        lab = values.copy()
        for space in np.unique(self.space[rows]).tolist():
            some = self.space[rows] == space
            lab[some] = _to_lab(space, values[some], self.white[rows[some]])
        return lab

    def from_lab(self, rows: Integers, lab: Floats) -> Floats:
        """The inverse of ``to_lab``."""
        white, space = self.white[rows], self.space[rows, None]
        lch = np.column_stack([lab[:, 0], chroma(lab), hue(lab)])
        choices = [lab_to_xyz(lab, white), lab_to_xyy(lab, white), lch]
        return np.select([space == XYZ, space == XYY, space == LCH], choices, lab)


def typed_values(data: Dataset, spaces: tuple[int, ...]) -> Typed:
    """The loader keeps the columns that it converted. They are those that still give the CIELAB."""
    table, lab = data.table, np.stack([data.first, data.second])
    typed = Typed(np.full(len(data), LAB), lab.copy(), whites_of(table)[0])
    for space in spaces:
        names = [tuple(f"{letter}{side}" for letter in SPACES[space]) for side in (1, 2)]
        if all(name in table and table[name].dtype.kind in "iuf" for name in names[0] + names[1]):
            values = np.stack([floats(table, side) for side in names])
            converted = np.stack([_to_lab(space, side, typed.white) for side in values])
            rows = (np.abs(converted - lab) <= _SAME_COLOUR).all(axis=(0, 2))
            typed.space[rows], typed.values[:, rows] = space, values[:, rows]
    return typed


def decimals_of(values: Floats) -> int:
    """The decimals to which a column was rounded, or MOST_DECIMALS if it was not."""
    finite = np.sort(values[np.isfinite(values)])
    sampled = finite[:: len(finite) // _SAMPLED + 1]
    for decimals in range(MOST_DECIMALS):
        is_round = np.abs(sampled - np.round(sampled, decimals)) < 10.0 ** -(MOST_DECIMALS + 2)
        if is_round.sum() >= _NEARLY_ALL * len(sampled):
            return decimals
    return MOST_DECIMALS


def _to_lab(space: int, values: Floats, white: Floats) -> Floats:
    if space == LAB:
        return values
    if space == LCH:
        return lch_to_lab(values)
    return xyz_to_lab(xyy_to_xyz(values) if space == XYY else values, white)


# --- Numbers such as 999 and -99, which other programs write for a missing value.

_SMALL_CODES = (99, 99.9, 99.99)
"""A measurement can have these values, so they are codes only where they are out of place."""
_LARGE_CODES = (999, 999.9, 999.99, 9999, 9999.9, 99999, 999999)
_BEYOND_OTHER_DV = 3.0
"""A factor on the largest usual dv. A rating of 99 on a scale to 100 is no code."""
_BEYOND_PARTNER = 30.0
"""In the units of the file. The two samples of a pair never differ so much in one value."""


def spells_a_code(values: Floats) -> Mask:
    return np.isin(np.abs(values), _SMALL_CODES + _LARGE_CODES)


def coded_dv(dv: Floats, experiment: Integers) -> Mask:
    coded = spells_a_code(dv)
    for rows in group_rows(experiment) if coded.any() else ():
        usual = dv[rows[~coded[rows]]]
        if len(usual) and usual.any():
            coded[rows] &= dv[rows] > _BEYOND_OTHER_DV * np.quantile(usual, 0.9, method="higher")
        else:
            coded[rows] = False
    return coded


def coded_colours(typed: Typed) -> Mask:
    """Mark the cells, in the shape of ``typed.values``."""
    values, partners = typed.values, typed.values[::-1]
    spelt = spells_a_code(values)
    out_of_place = np.abs(values - partners) > _BEYOND_PARTNER
    out_of_place |= (values < 0) & (values == partners)
    out_of_place |= spelt.all(axis=2, keepdims=True)
    # A display's XYZ may run to thousands of cd/m², so even 999 must exceed the white.
    out_of_place |= np.abs(values) > np.maximum(4 * typed.white[:, 1:2], 400)
    return np.asarray(spelt & out_of_place)


# --- A table as the record checks see it. Each part is worked out when a check first asks for it.

SAME_DIGITS = 0.002
_SHARE_A_LIGHTNESS = 5
"""More samples than this at one L* were laid out by design."""
_A_STANDARD = 3
"""A standard is in so many times more pairs than its partner."""


@dataclass(frozen=True)
class Record:
    data: Dataset
    in_cielab: bool = False
    """Take CIELAB for what was typed, whatever other columns there are."""

    def __len__(self) -> int:
        return len(self.data)

    def as_cielab(self) -> "Record":
        return Record(self.data, in_cielab=True)

    def with_dv(self, dv: Floats) -> "Record":
        return Record(replace(self.data, dv=dv))

    @cached_property
    def rows(self) -> Integers:
        return np.arange(len(self.data))

    @cached_property
    def by_value(self) -> Integers:
        """The rows, in an order that does not depend on the file's. It settles every tie."""
        return np.lexsort((self.experiment, *self.samples, self.data.dv, self.de.round(9)))

    def in_value_order(self, rows: Mask) -> Integers:
        return self.by_value[rows[self.by_value]]

    @cached_property
    def lab(self) -> Floats:
        """Shape (2, n, 3): both samples of each row."""
        return np.stack([self.data.first, self.data.second])

    @cached_property
    def centres(self) -> Floats:
        """Where each pair lies, in CIELAB with compressed chroma."""
        return compressed(self.lab.mean(axis=0))

    @property
    def de(self) -> Floats:
        return self.data.reference_de

    @cached_property
    def typed(self) -> Typed:
        return typed_values(self.data, () if self.in_cielab else (LCH, XYZ, XYY))

    @cached_property
    def samples(self) -> Integers:
        """Shape (2, n): a number for each distinct sample."""
        return number_samples(self.lab.reshape(-1, 3)).reshape(2, -1)

    @cached_property
    def uses(self) -> Integers:
        """Shape (2, n): how many times the table gives each sample."""
        return np.bincount(self.samples.ravel())[self.samples]

    @cached_property
    def firsts(self) -> Integers:
        """A place of each distinct sample, in ``lab.reshape(-1, 3)``."""
        places = np.r_[self.by_value, self.by_value + len(self)]
        return np.asarray(places[first_rows(self.samples.ravel()[places])])

    @cached_property
    def colours(self) -> Floats:
        """Of each distinct sample."""
        return self.lab.reshape(-1, 3)[self.firsts]

    @cached_property
    def is_measured(self) -> Mask:
        """For each distinct sample: its digits could hardly have come from a design."""
        is_round = np.abs(self.colours * 2 - np.round(self.colours * 2)) < 1e-6
        lightness = number_rows(self.colours[:, :1])
        is_nominal = is_round.sum(axis=1) >= 2
        is_measured = ~is_nominal & (np.bincount(lightness)[lightness] <= _SHARE_A_LIGHTNESS)
        # Steps that were computed from nominal standards mirror one another from centre to centre.
        samples, uses = self.samples, self.uses
        from_nominal = ~is_measured[samples[::-1]] & (uses[::-1] >= _A_STANDARD * uses)
        is_measured[samples[from_nominal | is_nominal[samples[::-1]]]] = False
        return np.asarray(is_measured)

    @cached_property
    def _tree(self) -> cKDTree:
        return cKDTree(self.colours)

    def sample_at(self, lab: Floats, tolerance: float = SAME_DIGITS) -> Integers:
        """The number of the sample that has each of these colours, or -1."""
        near = self._tree.query(np.nan_to_num(lab), distance_upper_bound=tolerance, p=np.inf)[1]
        return np.where(near < len(self.colours), near, -1)

    @cached_property
    def crowding(self) -> Floats:
        """Shape (2, n): the log density of other samples at each, over that at the pair's sparser.

        Of two samples that lie far apart, the one that stands alone is the likelier to be wrong.
        """
        # The nearest is the sample itself, and the next may be its partner.
        distance = self._tree.query(self.colours, [min(4, len(self.colours))])[0][:, 0]
        log_density = -3 * np.log(distance + 2)[self.samples]
        return np.asarray(log_density - log_density.min(axis=0))

    @cached_property
    def experiment(self) -> Integers:
        return number_experiments(self.data)

    @cached_property
    def coded_dv(self) -> Mask:
        return coded_dv(self.data.dv, self.experiment)

    @cached_property
    def coded_colours(self) -> Mask:
        return coded_colours(self.typed)

    @cached_property
    def coded(self) -> Mask:
        """The rows that hold a missing-value code."""
        return np.asarray(self.coded_dv | self.coded_colours.any(axis=(0, 2)))

    @cached_property
    def is_rejected(self) -> Mask:
        """The batches that were mostly rejected, where the table holds decisions."""
        if self.data.kind != "decisions":
            return np.zeros(len(self), dtype=bool)
        rejected, trials = floats(self.data.table, ("different", "trials")).T
        return np.asarray(2 * rejected >= trials)

    @cached_property
    def scale(self) -> Floats:
        return median_scales(self.data, self.de, ~self.coded)

    @cached_property
    def regression(self) -> Regression:
        usable, stated = self.in_value_order(~self.coded), stated_sd(self.data)
        return fit_regression(
            self.lab, self.de, self.data.dv, self.scale, self.experiment, usable, stated
        )

    @cached_property
    def log_dv(self) -> Floats:
        return self.regression.log_dv(self.rows, self.data.dv)

    @cached_property
    def expected(self) -> Expectation:
        return self.regression.expect(self.rows, self.data.first, self.data.second, self.de)

    @cached_property
    def expected_dv(self) -> Floats:
        return self.regression.dv_at(self.rows, self.expected.mean)

    @cached_property
    def residual(self) -> Floats:
        return self.log_dv - self.expected.mean

    @cached_property
    def z(self) -> Floats:
        """How many sd each dv lies above the regression."""
        return self.residual / self.expected.sd

    @cached_property
    def size_score(self) -> Floats:
        return self.regression.size_score(self.rows, self.expected.size)

    def expected_with(self, rows: Integers, lab: Floats) -> Expectation:
        """For these rows with other colours, of shape (2, n, 3)."""
        return self.regression.expect(rows, lab[0], lab[1], reference_difference(lab[0], lab[1]))

    def gain_from_colours(self, rows: Integers, lab: Floats) -> Floats:
        """The log likelihood ratio of these rows' dv with other colours, against their own."""
        expected, density = self.expected_with(rows, lab), self.regression.log_density
        with_others = density(rows, self.log_dv[rows] - expected.mean, expected.sd)
        return with_others - density(rows, self.residual[rows], self.expected.sd[rows])

    def proposals(self, row: int, side: int, values: Floats, evidence: str) -> Iterator[Proposal]:
        """The changes that would give one sample these values, as its file has them."""
        for axis, old in enumerate(self.typed.values[side, row].tolist()):
            new = float(values[axis])
            # A value that was worked out gets no more digits than its column has.
            if np.format_float_positional(new).partition(".")[2][MOST_DECIMALS + 2 :]:
                new = round(new, self._decimals[self.typed.space[row]][axis])
            if abs(new - old) > 10.0**-MOST_DECIMALS:
                yield Proposal(row, self.typed.column(row, side, axis), old, new, evidence)

    @cached_property
    def _decimals(self) -> dict[int, list[int]]:
        typed = self.typed
        return {
            space: [decimals_of(typed.values[:, typed.space == space, k].ravel()) for k in range(3)]
            for space in np.unique(typed.space).tolist()
        }
