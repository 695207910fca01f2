"""Whether a product, an observer or a subset needs a limit of its own.

A group's own limit multiplies the midpoint, and shares the curve's shape. Groups are tested against
the rest of their kind by the ratio of posterior modes. The clearest is given its limit, and the
others are tested again, so that one odd product does not make the rest look odd too.

The groups of the other kinds are in the model as random effects. So a product is not blamed for the
strict observer who judged most of it, nor an observer for the product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
from scipy import stats

from ...colorimetry.grouping import colour_centres, linked_groups
from ...core.types import Floats, Integers, Mask
from ..rejection import GROUP_PRIOR, PARAMETERS, Counts, Curves, Fit, fit_curve
from ..resampling import Jackknife, Spread, newton_step
from .decisions import Decisions
from .posterior import curves_of, spread_of, widened
from .settings import ThresholdSettings
from .skew import common_curve

SIGNIFICANCE = 0.05
"""For all the groups together, by Bonferroni's rule."""
SMALLEST_RATIO = 1.1
"""A limit within 10% of the rest's is not worth keeping apart, however sure the difference."""
FEWEST_DECISIONS = 10
MOST_GROUPS = 40
"""Of each column, the largest so many are tested, which bounds the time."""
OF_PRODUCTS = ("product", "standard")
"""The kinds of group whose own limits new batches are judged by."""
_DRAWS = 2000
_FACTORS = slice(len(PARAMETERS), None)
"""Where a fit's parameters hold the groups' log factors."""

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
    warnings: list[str]


def products_of(pairs: pd.DataFrame) -> "pd.Series[str]":
    """Where the table names no products, the standards' colours stand for them."""
    return pairs["product"].astype("str") if "product" in pairs else colour_centres(pairs)


def _labels(pairs: pd.DataFrame) -> "dict[str, pd.Series[str]]":
    labels = {"product" if "product" in pairs else "standard": products_of(pairs)}
    return labels | {by: pairs[by].astype("str") for by in ("observer", "subset") if by in pairs}


def group_limits(decisions: Decisions, settings: ThresholdSettings) -> GroupLimits:
    groupings, untested = _groupings(decisions)
    comparisons = sum(len(groups) - _are_mirrored(groups) for groups in groupings)
    effects = [_random_effects(groups, decisions, settings) for groups in groupings]
    rows, own_curves, other_curves = [], {}, None
    for number, groups in enumerate(groupings):
        others = [np.empty((len(decisions.pairs), 0)), *effects[:number], *effects[number + 1 :]]
        kind = _Kind(decisions, np.hstack(others), settings)
        tests, apart = kind.tests(groups, comparisons), []
        for group, curves in zip(groups, kind.curves(groups), strict=True):
            own, test = decisions.counts.take(group.rows), tests[group]
            limit = curves.limit(settings.level) if curves else (np.nan, np.nan, np.nan)
            tally = (round(own.trials.sum()), round(own.rejected.sum()))
            verdict = (test.ratio, test.p_value, test.needs_own_limit)
            rows.append([group.by, group.name, *tally, *limit, *verdict])
            if group.by in OF_PRODUCTS and test.needs_own_limit:
                own_curves[group.name] = curves
                apart.append(group)
        if apart and (rest := ~np.any([each.rows for each in apart], axis=0)).any():
            other_curves = kind.curves([*apart, _Group("product", "the rest", rest)])[-1]
    table = pd.DataFrame(rows, columns=COLUMNS)
    return GroupLimits(table, untested, own_curves, other_curves, _confounding(groupings))


def _groupings(decisions: Decisions) -> tuple[list[list[_Group]], int]:
    """The groups of each kind that are tested, and how many others there are."""
    groupings, untested = [], 0
    for by, labels in _labels(decisions.pairs).items():
        sizes = pd.Series(decisions.counts.trials).groupby(labels.to_numpy()).sum()
        names = sorted(sizes[sizes >= FEWEST_DECISIONS].nlargest(MOST_GROUPS).index)
        if len(sizes) < 2:
            continue
        if by != "standard":
            untested += len(sizes) - len(names)
        if names:
            groupings.append([_Group(by, name, labels.eq(name).to_numpy()) for name in names])
    return groupings, untested


def _are_mirrored(groups: list[_Group]) -> bool:
    """Two groups that hold every row between them make one comparison."""
    return len(groups) == 2 and bool((groups[0].rows | groups[1].rows).all())


def _members(groups: list[_Group], row_count: int) -> Floats:
    return np.array([each.rows for each in groups], float).reshape(-1, row_count).T


def _column(number: int) -> Callable[[Floats], Floats]:
    return lambda values: values[..., [number]]


def _parts(members: Floats) -> Integers:
    """Each row's group, numbered from 1, or 0 for the rest."""
    return np.asarray(members @ np.arange(1, members.shape[1] + 1), np.int64)


def _random_effects(
    groups: list[_Group], decisions: Decisions, settings: ThresholdSettings
) -> Floats:
    """The groups' columns, scaled so that their prior has the spread that the groups show."""
    members = _members(groups, len(decisions.pairs))
    log_factors = fit_curve(decisions.evidence(_parts(members)), settings, members).mode[_FACTORS]
    sd = log_factors.std(ddof=1) if len(groups) > 1 else GROUP_PRIOR.sd
    return np.asarray(members * sd / GROUP_PRIOR.sd)


def _confounding(groupings: list[list[_Group]]) -> list[str]:
    """Warn where the products fall into sets that have no observer in common."""
    kinds = {groups[0].by: groups for groups in groupings}
    products, observers = kinds.get("product", kinds.get("standard")), kinds.get("observer")
    if not (products and observers):
        return []
    first, second = (_members(each, len(each[0].rows)) for each in (products, observers))
    links = np.argwhere(first.T @ second).astype(np.int64)
    links[:, 1] += len(products)
    if len(set(linked_groups(links, len(products) + len(observers))[links[:, 0]])) < 2:
        return []
    return [
        f"Some {products[0].by}s have no observer in common, so a difference between them may be "
        "one between their observers, and the test of who needs a limit of their own can miss "
        f"it. Have each observer judge several {products[0].by}s."
    ]


@dataclass(frozen=True)
class _Kind:
    """The fits for groups of one kind, such as the products."""

    decisions: Decisions
    others: Floats
    """A column for each group of the other kinds."""
    settings: ThresholdSettings

    def tests(self, groups: list[_Group], comparisons: int) -> dict[_Group, _Test]:
        def test(gain: float, ratio: float) -> _Test:
            return _Test(ratio, min(comparisons * float(stats.chi2.sf(2 * gain, df=1)), 1.0))

        # Fits are much quicker with the other kinds' effects taken as known. That overstates the
        # evidence, so a group that it picks out is tested again in full.
        effects = self._fit(groups).mode[_FACTORS][len(groups) :]
        level = self.decisions.over(np.exp(self.others @ effects))
        quick = _Kind(level, self.others[:, :0], self.settings)
        waiting = groups[: len(groups) - _are_mirrored(groups)]
        apart: list[_Group] = []
        tests: dict[_Group, _Test] = {}
        while waiting:
            gains = quick._gains(apart, waiting)
            tests |= {group: test(*gains[group]) for group in waiting}
            in_need = [group for group in waiting if tests[group].needs_own_limit]
            for group in sorted(in_need, key=gains.__getitem__, reverse=True):
                if self.others.size:
                    tests[group] = test(*self._gains(apart, [group])[group])
                waiting.remove(group)
                if tests[group].needs_own_limit:
                    apart.append(group)
                    break
            else:
                break
        if len(apart) > 1:
            for group, log_ratio in zip(apart, self._fit(apart).mode[_FACTORS], strict=False):
                tests[group] = _Test(float(np.exp(log_ratio)), tests[group].p_value)
        if _are_mirrored(groups):
            tests[groups[1]] = _Test(1 / tests[groups[0]].ratio, tests[groups[0]].p_value)
        return tests

    def curves(self, groups: list[_Group]) -> list[Curves | None]:
        """Each group's curves, as if the whole panel had judged it, and widened for other panels.

        None where its decisions all agree, for the prior alone would then place them.
        """
        members = _members(groups, len(self.others))
        evidence, seed = self.decisions.evidence(_parts(members)), self.settings.seed
        # Without the other kinds, so that the slope is the whole panel's and not one observer's.
        fit, rng = fit_curve(evidence, self.settings, members), np.random.default_rng([seed, 2])
        level = self._levelled(members, fit, members)
        common = common_curve(level, self.decisions, self.settings)
        if common.link.power != 1:
            fit = fit_curve(evidence, self.settings, members, power=common.link.power)
        draws = fit.approximation.positions(rng.normal(size=(_DRAWS, len(fit.model.priors.free))))
        midpoints = draws[:, :1] + draws[:, -len(groups) :]
        draws = draws[:, : -len(groups)]

        full = self._fit(groups) if self.others.size else fit
        effects = full.approximate_draws(_DRAWS, seed)[:, _FACTORS][:, len(groups) :]
        mixes = (members.T * evidence.trials) @ self.others / (evidence.trials @ members)[:, None]
        midpoints -= (
            effects @ (mixes - np.average(self.others, 0, self.decisions.weighted.trials)).T
        )

        of_panel = np.zeros(draws.shape)
        if groups[0].by != "observer" and (panel := self.decisions.jackknife(products=False)).over:
            # What one curve for all the groups owes to its observers, each group's owes too.
            own = common.approximation.positions(rng.normal(size=draws.shape))
            of_panel = widened(own, spread_of(common, level, panel), rng) - own
            spread = self._disagreement(members, full, panel)
            for k in range(len(groups)):
                midpoints[:, [k]] = widened(midpoints[:, [k]], spread.mapped(_column(k)), rng)
        is_mixed = (evidence.rejected @ members > 0) & (evidence.accepted @ members > 0)
        return [
            curves_of(common, np.column_stack([own, draws[:, 1:]]) + of_panel) if mixed else None
            for own, mixed in zip(midpoints.T, is_mixed, strict=True)
        ]

    def _levelled(self, columns: Floats, fit: Fit, members: Floats) -> Counts:
        """The evidence, once the factors that ``fit`` gives its ``columns`` are taken out."""
        return self.decisions.over(np.exp(columns @ fit.mode[_FACTORS])).evidence(_parts(members))

    def _disagreement(self, members: Floats, full: Fit, panel: Jackknife) -> Spread:
        """Of each group's log midpoint, because an observer may be strict about it alone."""
        level = self._levelled(np.hstack([members, self.others]), full, members)
        of_midpoint = list(islice(fit_curve(level, self.settings).newton_terms(level), 2))

        def steps(sums: Floats) -> Floats:
            by_group = sums.reshape(*sums.shape[:-1], -1, 2)
            return newton_step(by_group, curvature=GROUP_PRIOR.sd**-2)[..., 0]

        return panel.spread(lambda _: (m * term for m in members.T for term in of_midpoint), steps)

    def _fit(self, groups: list[_Group], parted_by: list[_Group] | None = None) -> Fit:
        """Weights are scaled in each group, so that a heavy one claims no more than it has."""
        members, parts = (
            _members(each, len(self.others)) for each in (groups, parted_by or groups)
        )
        evidence = self.decisions.evidence(_parts(parts))
        return fit_curve(evidence, self.settings, np.hstack([members, self.others]))

    def _gains(self, apart: list[_Group], tried: list[_Group]) -> dict[_Group, tuple[float, float]]:
        """What a midpoint of its own adds to the log posterior, and its ratio to the rest's."""
        gains, without = {}, None
        for group in tried:
            if without is None or np.ptp(self.decisions.weights):
                without = self._fit(apart, [*apart, group]).log_posterior
            fit = self._fit([*apart, group])
            ratio = float(np.exp(fit.mode[_FACTORS][len(apart)]))
            gains[group] = fit.log_posterior - without, ratio
        return gains
