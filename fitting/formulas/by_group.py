"""``compare`` and ``tune`` in each group of a column, and each group beside the reference."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from ...colorimetry.metrics import scale_factor
from ...core.errors import ChromauditError, InputError
from ...core.naming import option
from ...core.tables import number, records
from ...core.types import Floats, Integers, Mask
from ...core.wording import listed, sentence_list
from ..conditions import Contrast, Groups
from ..resampling import FEWEST_UNITS, Summed
from .evidence import Evidence
from .objective import LogLossObjective, Objective, StressObjective
from .ranking import Score, Scores, pairwise_tests, ties_of
from .results import GroupRanking, GroupTuning, ParameterEntry

Entry = TypeVar("Entry", GroupRanking, GroupTuning)


@dataclass(frozen=True)
class ByGroup(Generic[Entry]):
    """Empty where no groups are compared."""

    entries: list[Entry] = field(default_factory=list)
    table: pd.DataFrame | None = None
    contrasts: list[Contrast] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Quantities:
    """Some of one group's, in logarithms."""

    names: Sequence[str]
    logs: Summed


_UNLIKE_SIZES = 1.25
"""Under a power of 0.7, pairs this much larger look 7% smaller for their ΔE."""


def _contrasts(
    evidence: Evidence,
    groups: Groups,
    sizes: Floats,
    quantities_of: Callable[[Mask, Floats], list[_Quantities]],
    *,
    has_intervals: bool,
    has_power: bool,
) -> tuple[list[Contrast], list[str]]:
    """The ratios to the reference group, and warnings. ``quantities_of`` takes rows and dv."""
    sources, is_reference = groups.sources_of(evidence.table), groups.codes == 0
    numbers = pd.factorize(sources)[0]
    contrasts, warnings = [], groups.panel_warnings(evidence.observers, sources)
    for code, name in enumerate(groups.names[1:], 1):
        own, both = groups.codes == code, f"'{name}' and '{groups.names[0]}'"
        used = sizes * groups.paired_rows(evidence.observers, code)
        rows, dv, cautions = _comparable(evidence, sources, used * own, used * is_reference, both)
        share_a_source = bool(np.isin(numbers[own], numbers[is_reference]).any())
        has_scale = share_a_source or groups.stand_alone(numbers, code, 0)
        if not has_scale:
            cautions = [
                f"No source holds both {both}, so their scales are not compared. Give "
                f"{option('reference')} a group that every source holds."
            ]
        warnings += cautions
        if not has_power and _differ_in_size(
            evidence, sizes * rows * own, sizes * rows * is_reference
        ):
            warnings.append(
                f"The pairs of {both} differ in size. Where ΔV grows more slowly than ΔE, that "
                "alone changes the ratio of their scales. Run tune with power among "
                f"{option('parameters')}."
            )

        jackknife = evidence.jackknife(sizes * rows, groups.codes)
        if jackknife.too_few and has_intervals:
            warnings.append(
                f"The ratios of {both} have no intervals, because one of them has only "
                f"{sentence_list(jackknife.shortages())}, and each needs {FEWEST_UNITS}."
            )
            if jackknife.too_few == ["centres"]:
                warnings[-1] += f" The command fit, with {option('by')}, needs only one."
        jackknife = jackknife.or_none() if has_intervals else replace(jackknife, units={})
        with _naming(name):
            sides = quantities_of(rows & own, dv), quantities_of(rows & is_reference, dv)
        levelled = _levelling(numbers, sizes * rows)
        for mine, theirs in zip(*sides, strict=True):
            logs = jackknife.difference(levelled(mine.logs), levelled(theirs.logs))
            found = groups.contrasts(name, mine.names, logs)
            contrasts += [each for each in found if has_scale or each["parameter"] != "scale"]
    return contrasts, warnings


def _comparable(
    evidence: Evidence, sources: "pd.Series[str]", own: Floats, reference: Floats, both: str
) -> tuple[Mask, Floats, list[str]]:
    """The rows on which two groups are compared, their dv, and any warning.

    ``own`` and ``reference`` are above 0 in each group's rows. No factor may take out a condition's
    effect, and no lab's own unit may pass for one. So only sources or subsets that hold both groups
    are used, and each is brought to one scale by its reference group.
    """
    rows, warnings = (own > 0) | (reference > 0), []
    shared = sorted(set(sources[own > 0]) & set(sources[reference > 0]))
    if not shared:
        warnings.append(
            f"No source or subset holds both {both}, so the ratio of their scales means something "
            "only if all were judged on one scale."
        )
    elif not (is_shared := sources.isin(shared).to_numpy())[rows].all():
        left_out = sorted(set(sources[rows & ~is_shared]))
        warnings.append(f"The ratios of {both} leave out {listed(left_out)}, where one is missing.")
        rows &= is_shared
    if evidence.kind == "decisions":
        return rows, np.empty(0), warnings

    de, dv = evidence.reference[1], evidence.dv.copy()
    for name in shared:
        members = sources.eq(name).to_numpy()
        weights = members * (reference > 0) * evidence.weights.values
        dv[members] *= np.nan_to_num(scale_factor(de, evidence.dv, weights), nan=1.0)
    return rows, dv, warnings


def _levelling(sources: Integers, sizes: Floats) -> Callable[[Summed], Summed]:
    """Without an observer, each source keeps its scale, or uneven groups would show the change."""
    totals = np.bincount(sources, sizes)

    def relative(factor: Floats) -> Floats:
        sums = np.bincount(sources, sizes * factor)
        levels = np.divide(sums, totals, out=np.ones(len(sums)), where=sums > 0)
        return np.asarray(factor / levels[sources])

    return lambda each: Summed(lambda factor: each.terms(relative(factor)), each.statistic)


def _differ_in_size(evidence: Evidence, own: Floats, reference: Floats) -> bool:
    if evidence.kind == "decisions" or evidence.dv_is_constant:
        return False
    small, large = sorted(np.mean(evidence.reference[1][each > 0]) for each in (own, reference))
    return bool(large > _UNLIKE_SIZES * small)


@contextmanager
def _naming(group: str) -> Iterator[None]:
    try:
        yield
    except ChromauditError as error:
        raise InputError(f"In the group '{group}': {error}") from None


def _rows_of(evidence: Evidence, groups: Groups) -> Iterator[tuple[str, Mask]]:
    for name, rows in groups.items():
        if not (rows & evidence.kept & evidence.counted).any():
            raise InputError(
                f"No row of the group '{name}' is left: all are errors, or have a weight of 0. "
                f"Correct them, or leave the group out with {option('where')}."
            )
        yield name, rows


# --- The ranking in each group.


def compared_by_group(
    evidence: Evidence,
    names: list[str],
    criterion: str,
    score_of: Callable[[Mask], Score],
    scale_of: Callable[[Mask, Floats], Summed],
    *,
    has_intervals: bool,
) -> ByGroup[GroupRanking]:
    """The functions take a group's rows. The contrasts are of the first formula of ``names``."""
    if (groups := evidence.groups) is None:
        return ByGroup()
    sizes = np.zeros(len(evidence))
    entries: list[GroupRanking] = []
    tables = []
    for name, rows in _rows_of(evidence, groups):
        with _naming(name):
            score = score_of(rows)
        sizes += score.sizes / score.sizes.sum()
        scores = Scores.of(evidence, score, has_intervals=has_intervals)
        tests = pairwise_tests(names, scores, None)
        low, high = scores.interval if criterion == "log_loss" else np.minimum(scores.interval, 100)
        table = pd.DataFrame(
            {"group": name, "formula": names, criterion: scores.values, "low": low, "high": high}
        ).sort_values(criterion, kind="stable")
        table.insert(2, "rank", np.arange(len(names)) + 1)
        order = table["formula"].tolist()
        tests = tests.sort_values("formula", key=lambda each: each.map(order.index))
        verdicts = tests[tests["against"] == order[0]].set_index("formula")
        verdicts = verdicts[["these_colours", "bootstrap"]].rename(
            columns={"bootstrap": "in_general"}
        )
        tables.append(table.join(verdicts, on="formula"))
        entries.append(
            {
                "group": name,
                "pairs": int((score.sizes > 0).sum()),
                "best": order[0],
                "scores": {k: number(v) for k, v in zip(order, table[criterion], strict=True)},
                "ties": ties_of(order[0], tests),
                "ties_on_these_colours": ties_of(order[0], tests, "these_colours"),
            }
        )

    def quantities_of(rows: Mask, dv: Floats) -> list[_Quantities]:
        score = _log_of_first(score_of(rows).summed)
        return [_Quantities(["scale"], scale_of(rows, dv)), _Quantities([criterion], score)]

    contrasts, warnings = _contrasts(
        evidence, groups, sizes, quantities_of, has_intervals=has_intervals, has_power=False
    )
    return ByGroup(entries, pd.concat(tables, ignore_index=True), contrasts, warnings)


def _log_of_first(score: Summed) -> Summed:
    return Summed(score.terms, lambda sums: np.log(score.statistic(sums)[..., :1]))


# --- The parameters of each group.


def tuned_by_group(
    evidence: Evidence, objective: Objective, start: Floats, *, has_intervals: bool
) -> ByGroup[GroupTuning]:
    if (groups := evidence.groups) is None:
        return ByGroup()
    entries: list[GroupTuning] = []
    tables, warnings, sizes = [], [], np.zeros(len(evidence))
    for name, rows in _rows_of(evidence, groups):
        counts = (rows & evidence.kept).astype(np.float64)
        with _naming(name):
            best = _best(objective, counts, start)
        own_sizes = objective.sizes(counts)
        is_counted = counts * objective.weights > 0
        sizes += np.maximum(own_sizes / own_sizes.sum(), is_counted * np.finfo(float).eps)
        fit, jackknife = objective.linearised(best, counts), evidence.jackknife(own_sizes).or_none()
        spread = (jackknife if has_intervals else replace(jackknife, units={})).spread(*fit)
        parameters = objective.table_of(best, spread)
        warnings += [f"In the group '{name}', {each}" for each in objective.cautions(parameters)]
        predicted = np.array([objective.predict(each, counts) for each in (objective.start, best)])
        before, after = objective.score(predicted, counts).summed.values(len(counts))
        entries.append(
            {
                "group": name,
                "pairs": int(is_counted.sum()),
                "formula": objective.formula_at(best).name,
                "scale": _scale(_as_given(objective, evidence), best, counts),
                "parameters": {
                    row.pop("name"): cast(ParameterEntry, row) for row in records(parameters)
                },
                "score": {"start": number(before), "tuned": number(after)},
            }
        )
        tables.append(parameters.assign(group=name)[["group", *parameters]])

    def quantities_of(rows: Mask, dv: Floats) -> list[_Quantities]:
        own, counts = _as_given(objective, evidence, dv), rows.astype(np.float64)
        best = _best(own, counts, start)
        return [_Quantities(["scale", *own.free], _logs(own, own.linearised(best, counts), best))]

    has_power = "power" in objective.free or objective.formula.has_power
    contrasts, cautions = _contrasts(
        evidence, groups, sizes, quantities_of, has_intervals=has_intervals, has_power=has_power
    )
    return ByGroup(entries, pd.concat(tables, ignore_index=True), contrasts, warnings + cautions)


def _best(objective: Objective, counts: Floats, start: Floats) -> Floats:
    if isinstance(objective, LogLossObjective):
        objective.decisions.weighted(counts * objective.weights).require_both()
    objective.require_identified(counts)
    return objective.converged(objective.solve(counts, start))


def _as_given(objective: Objective, evidence: Evidence, dv: Floats | None = None) -> Objective:
    """With one scale for all rows, and the table's own dv or this one."""
    if not isinstance(objective, StressObjective):
        return objective
    return replace(objective, groups=0 * objective.groups, dv=evidence.dv if dv is None else dv)


def _scale(objective: Objective, best: Floats, counts: Floats) -> float:
    return float(np.exp(objective.linearised(best, counts).values(len(counts))[0]))


def _logs(objective: Objective, fit: Summed, best: Floats) -> Summed:
    """Held to the estimate, from which a Newton step would move a parameter that is at a bound."""
    is_log = np.append(True, objective.bounds[0] > 0)
    shift = np.append(0, objective.transformed(best) - fit.values(len(objective.weights))[1:])

    def statistic(sums: Floats) -> Floats:
        numbers = fit.statistic(sums) + shift
        return np.asarray(np.log(numbers, out=numbers, where=~is_log))

    return Summed(fit.terms, statistic)
