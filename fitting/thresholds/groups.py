"""Whether a product, an observer or a subset needs a limit of its own.

A group's own limit multiplies the midpoint, and shares the curve's shape. Groups are tested against
the rest by the ratio of posterior modes. The clearest is given its limit, and the others are tested
again, so that one odd product does not make the rest, or its observer, look odd too.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from ...colorimetry.grouping import colour_centres
from ...core.types import Floats, Mask
from ..rejection import PARAMETERS, Counts, Curves, fit_curve
from .settings import ThresholdSettings

SIGNIFICANCE = 0.05
"""For all the groups together, by Bonferroni's rule."""
SMALLEST_RATIO = 1.1
"""A limit within 10% of the rest's is not worth keeping apart, however sure the difference."""
FEWEST_DECISIONS = 10
MOST_GROUPS = 40
"""Of each column, the largest so many are tested, which bounds the time."""
_DRAWS = 2000

COLUMNS = [
    "by",
    "group",
    "decisions",
    "rejected",
    "estimate",
    "low",
    "high",
    "ratio",
    "p_value",
    "own_limit",
]


@dataclass(frozen=True, eq=False)
class _Group:
    by: str
    name: str
    rows: Mask


@dataclass(frozen=True)
class _Test:
    ratio: float
    """The group's limit over that of the rest."""
    p_value: float

    @property
    def needs_own_limit(self) -> bool:
        return self.p_value < SIGNIFICANCE and max(self.ratio, 1 / self.ratio) >= SMALLEST_RATIO


@dataclass(frozen=True)
class GroupLimits:
    table: pd.DataFrame
    """A row for each group that was tested."""
    untested: int
    own_curves: dict[str, Curves | None]
    """Of each product that needs its own limit. None where its decisions all agree."""
    other_curves: Curves | None
    """Of the other products, where there are both kinds."""


def products_of(pairs: pd.DataFrame) -> "pd.Series[str]":
    """Where the table names no products, the standards' colours stand for them."""
    return pairs["product"].astype("str") if "product" in pairs else colour_centres(pairs)


def _labels(pairs: pd.DataFrame) -> "dict[str, pd.Series[str]]":
    labels = {"product" if "product" in pairs else "standard": products_of(pairs)}
    return labels | {by: pairs[by].astype("str") for by in ("observer", "subset") if by in pairs}


def group_limits(
    pairs: pd.DataFrame, counts: Counts, weights: Floats, settings: ThresholdSettings
) -> GroupLimits:
    groupings, untested = [], 0
    for by, labels in _labels(pairs).items():
        sizes = pd.Series(counts.trials).groupby(labels.to_numpy()).sum()
        names = sorted(sizes[sizes >= FEWEST_DECISIONS].nlargest(MOST_GROUPS).index)
        if len(sizes) < 2:
            continue
        if by != "standard":
            untested += len(sizes) - len(names)
        if names:
            groupings.append([_Group(by, name, labels.eq(name).to_numpy()) for name in names])

    weighted = counts.weighted(weights)
    tests = _test_stepwise(groupings, weighted, settings)
    rows, odd_products = [], {}
    for groups in groupings:
        for group, curves in zip(groups, _curves(groups, weighted, settings), strict=True):
            own, test = counts.take(group.rows), tests[group]
            is_mixed = own.rejected.any() and own.accepted.any()  # Else the prior alone places it.
            limit = curves.limit(settings.level) if is_mixed else (np.nan, np.nan, np.nan)
            tally = (round(own.trials.sum()), round(own.rejected.sum()))
            verdict = (test.ratio, test.p_value, test.needs_own_limit)
            rows.append([group.by, group.name, *tally, *limit, *verdict])
            if group.by == "product" and test.needs_own_limit:
                odd_products[group] = curves if is_mixed else None
    return GroupLimits(
        table=pd.DataFrame(rows, columns=COLUMNS),
        untested=untested,
        own_curves={group.name: curves for group, curves in odd_products.items()},
        other_curves=_curves_of_the_rest(list(odd_products), weighted, settings),
    )


def _members(groups: list[_Group]) -> Floats | None:
    return np.column_stack([each.rows for each in groups]).astype(float) if groups else None


def _test_stepwise(
    groupings: list[list[_Group]], counts: Counts, settings: ThresholdSettings
) -> dict[_Group, _Test]:
    # Two groups that hold every row between them make one comparison.
    mirrors = {
        groups[0]: groups[1]
        for groups in groupings
        if len(groups) == 2 and (groups[0].rows | groups[1].rows).all()
    }
    waiting = [each for groups in groupings for each in groups if each not in mirrors.values()]
    comparisons = len(waiting)
    apart: list[_Group] = []
    tests: dict[_Group, _Test] = {}
    while waiting:
        without = fit_curve(counts, settings, _members(apart)).log_posterior
        gains = {}
        for group in waiting:
            fit = fit_curve(counts, settings, _members([*apart, group]))
            gains[group] = fit.log_posterior - without
            p_value = comparisons * float(stats.chi2.sf(2 * gains[group], df=1))
            tests[group] = _Test(float(np.exp(fit.mode[-1])), min(p_value, 1.0))
        in_need = [group for group in waiting if tests[group].needs_own_limit]
        if not in_need:
            break
        apart.append(max(in_need, key=gains.__getitem__))
        waiting.remove(apart[-1])
    if len(apart) > 1:
        log_ratios = fit_curve(counts, settings, _members(apart)).mode[len(PARAMETERS) :]
        for group, log_ratio in zip(apart, log_ratios, strict=True):
            tests[group] = _Test(float(np.exp(log_ratio)), tests[group].p_value)
    for first, second in mirrors.items():
        tests[second] = _Test(1 / tests[first].ratio, tests[first].p_value)
    return tests


def _curves(groups: list[_Group], counts: Counts, settings: ThresholdSettings) -> list[Curves]:
    """Each group's curves, from one fit in which every group has its own midpoint."""
    fit = fit_curve(counts, settings, _members(groups))
    draws = fit.approximate_draws(_DRAWS, settings.seed)
    curves = []
    for log_factor in draws[:, len(PARAMETERS) :].T:
        values = draws[:, : len(PARAMETERS)].copy()
        values[:, PARAMETERS.index("midpoint")] *= np.exp(log_factor)
        curves.append(Curves(fit.link, values))
    return curves


def _curves_of_the_rest(
    apart: list[_Group], counts: Counts, settings: ThresholdSettings
) -> Curves | None:
    if not apart:
        return None
    rest = _Group("product", "the rest", ~np.any([group.rows for group in apart], axis=0))
    if not (counts.rejected[rest.rows].any() and counts.accepted[rest.rows].any()):
        return None
    return _curves([*apart, rest], counts, settings)[-1]
