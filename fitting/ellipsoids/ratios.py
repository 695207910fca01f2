"""One group's fit over the reference group's at one centre, with what they share cancelled.

Observers cancel in the jackknife, which leaves each out of both groups. Pairs cancel here: an
ellipsoid misses a pair alike in each group, so the two estimates err together.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...colorimetry.grouping import number_rows
from ...core.types import Floats, Integers
from .ellipsoid import derive, exponents_of
from .geometry import COEFFICIENTS, axis_scales, lengths
from .models.least_squares_2020 import least_squares, standardised_errors
from .models.visual_differences import with_noise_weights
from .observations import Group

PARAMETERS = ("scale", "K", "a", "b", "c", "a/b", "exponent")
# With fewer, the residuals of two groups can agree closely by chance.
_FEWEST_DEGREES_OF_FREEDOM = 10
# So many rows at a time are taken through every draw, to bound the memory.
_ROWS_AT_ONCE = 2000


@dataclass(frozen=True)
class Side:
    """One group's fit at a centre."""

    group: Group
    values: pd.DataFrame
    """As in an ``Ellipsoid``, with the model's own draws."""


@dataclass(frozen=True)
class Ratios:
    own: Side
    reference: Side

    @cached_property
    def names(self) -> list[str]:
        """An exponent is compared only where both were fitted."""
        absent = {"1d": ["b", "c", "a/b"], "2d": ["c"]}.get(self.own.group.form, [])
        if (self.own.group.exponent, self.reference.group.exponent) != (None, None):
            absent.append("exponent")
        return [name for name in PARAMETERS if name not in absent]

    @cached_property
    def _steps(self) -> Floats:
        """Those that either group judged. The scale is the geometric mean dv over them."""
        steps = np.vstack([self.own.group.steps, self.reference.group.steps])
        seen = steps[:, :2] if self.own.group.form == "2d" else steps
        return np.unique(steps[seen.any(axis=1)], axis=0)

    def logs(self, values: pd.DataFrame) -> Floats:
        """The logarithm of each parameter, for each row of either side's ``values``."""
        g, exponents, group = (
            values[list(COEFFICIENTS)].to_numpy(),
            exponents_of(values),
            self.own.group,
        )
        sums = [
            np.log(np.maximum(lengths(g, block), 1e-100)).sum(axis=1)
            for block in _blocks(self._steps)
        ]
        table = derive(g, group.form, None, group.space)
        table["a/b"], table["exponent"] = table["a"] / table.get("b", np.nan), exponents
        table["scale"] = np.exp(exponents * np.sum(sums, axis=0) / len(self._steps))
        return np.asarray(np.log(table[self.names].to_numpy()))

    def estimate_and_draws(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Of the logarithms of the ratios. Unless both fits have draws, there are none."""
        own, reference = self.logs(self.own.values), self.logs(self.reference.values)
        estimate, own, reference = own[0] - reference[0], own[1:], reference[1:]
        if min(len(own), len(reference)) < 2:
            return estimate, own[:0]
        sds = np.array([own.std(axis=0), reference.std(axis=0)])
        shared = 2 * self._correlations(own, reference) * sds.prod(axis=0)
        left = 1 - shared / np.maximum((sds**2).sum(axis=0), 1e-300)
        independent = rng.permutation(own) - rng.permutation(reference)
        return estimate, estimate + (independent - estimate) * np.sqrt(np.maximum(left, 0))

    def _correlations(self, own: Floats, reference: Floats) -> Floats | float:
        """Of the two estimates of each parameter: that of the shared rows' residuals, times how
        alike the two depend on those rows. The chance errors of counts are independent.
        """
        groups = self.own.group, self.reference.group
        spare = min(len(group.observed) - group.unknowns for group in groups)
        if groups[0].has_counts or spare < _FEWEST_DEGREES_OF_FREEDOM:
            return 0.0
        codes = _number_judgements(*groups)
        is_shared = np.isin(np.arange(max(map(max, codes)) + 1), np.intersect1d(codes[0], codes[1]))
        if is_shared.sum() < _FEWEST_DEGREES_OF_FREEDOM:
            return 0.0
        errors, influences = zip(
            _errors_and_influences(self.own, own),
            _errors_and_influences(self.reference, reference),
            strict=True,
        )
        of_shared = [each * is_shared[k, None] for each, k in zip(errors, codes, strict=True)]
        return _cosines(of_shared, codes) * _cosines(list(influences), codes)


def _blocks(rows: Floats) -> list[Floats]:
    return np.array_split(rows, len(rows) // _ROWS_AT_ONCE + 1)


def _number_judgements(one: Group, other: Group) -> list[Integers]:
    """For each group's rows: one number for one step, or tolerance's direction, and observer."""
    steps = np.vstack([one.steps, other.steps])
    steps = steps / axis_scales(steps)
    if one.kind == "tolerances":
        steps /= np.linalg.norm(steps, axis=1, keepdims=True)
    largest = np.abs(steps).round(6).argmax(axis=1)
    steps *= np.sign(steps[np.arange(len(steps)), largest])[:, None]
    judges = pd.factorize(np.array([*one.judges, *other.judges]))[0]
    return np.split(number_rows(np.c_[steps, judges], decimals=6), [len(one.steps)])


def _errors_and_influences(side: Side, logs: Floats) -> tuple[Floats, Floats]:
    """Each row's standardised residual, in one column; and how far it moves each parameter.

    That is in proportion to the covariance of the parameter with the row's fitted dv.
    """
    weighted, draws = with_noise_weights(side.group), side.values[1:]
    g, exponents = draws[list(COEFFICIENTS)].to_numpy(), exponents_of(draws)[:, None]
    centred = logs - logs.mean(axis=0)
    covariances = [
        (lengths(g, block) ** exponents).T @ centred for block in _blocks(weighted.steps)
    ]
    errors = standardised_errors(weighted, least_squares(weighted))
    return errors[:, None], np.vstack(covariances) * np.sqrt(weighted.n)[:, None]


def _cosines(sides: list[Floats], codes: list[Integers]) -> Floats:
    """Between the two sides' columns, with their rows matched by code. Repeats share a match."""
    count, matched = max(map(max, codes)) + 1, []
    for columns, own in zip(sides, codes, strict=True):
        sums = np.zeros((count, columns.shape[1]))
        np.add.at(sums, own, columns / np.sqrt(np.bincount(own)[own, None]))
        matched.append(sums / np.maximum(np.linalg.norm(columns, axis=0), 1e-300))
    return np.asarray((matched[0] * matched[1]).sum(axis=0))
