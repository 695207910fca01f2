"""``compare`` and ``tune`` in each group of a column, and each group beside the reference."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar, cast

import numpy as np
import pandas as pd

from ...core.errors import ChromauditError, InputError
from ...core.naming import option
from ...core.tables import number, records
from ...core.types import Floats, Mask
from ...core.wording import sentence_list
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


def _contrasts(
    evidence: Evidence,
    groups: Groups,
    sizes: Floats,
    quantities: dict[str, list[_Quantities]],
    *,
    has_intervals: bool,
) -> tuple[list[Contrast], list[str]]:
    """The ratios to the reference group, and a warning for any that has no interval."""
    contrasts, lacking = [], {}
    reference, *others = groups.names
    for code, name in enumerate(others, 1):
        jackknife = evidence.jackknife(sizes * np.isin(groups.codes, [0, code]), groups.codes)
        if jackknife.too_few:
            lacking[f"'{name}'"] = jackknife.shortages()
        jackknife = jackknife.or_none() if has_intervals else replace(jackknife, units={})
        for own, base in zip(quantities[name], quantities[reference], strict=True):
            contrasts += groups.contrasts(
                name, own.names, jackknife.difference(own.logs, base.logs)
            )
    if not (lacking and has_intervals):
        return contrasts, []
    shortages = sentence_list(list(dict.fromkeys(k for each in lacking.values() for k in each)))
    return contrasts, [
        f"The ratios of {sentence_list(list(lacking))} to '{reference}' have no intervals: each "
        f"group needs {FEWEST_UNITS} units of each kind to resample, and one has {shortages}. The "
        f"command fit, with {option('by')}, compares groups at single colour centres."
    ]


def _comparable_dv(evidence: Evidence, groups: Groups) -> Floats:
    """dv as it was given, for no factor may take out a condition's effect.

    Only sources or subsets that each hold the reference group are brought to one scale, by it.
    """
    if evidence.kind == "decisions":
        return np.empty(0)
    codes, de, dv = evidence.given_subsets, evidence.reference[1], evidence.dv
    weights = evidence.kept * evidence.weights.values * (groups.codes == 0)
    ev, ee = np.bincount(codes, weights * de * dv), np.bincount(codes, weights * de * de)
    if not ((ev > 0) & (np.bincount(codes, groups.codes) > 0)).all():
        return dv
    return np.asarray(dv * (ev.sum() / ee.sum()) / (ev / ee)[codes])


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
    dv, sizes = _comparable_dv(evidence, groups), np.zeros(len(evidence))
    entries: list[GroupRanking] = []
    tables, quantities = [], {}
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
        quantities[name] = [
            _Quantities(["scale"], scale_of(rows, dv)),
            _Quantities([criterion], _log_of_first(score.summed)),
        ]
    contrasts, warnings = _contrasts(
        evidence, groups, sizes, quantities, has_intervals=has_intervals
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
    if isinstance(objective, StressObjective):
        dv = _comparable_dv(evidence, groups)
        objective = replace(objective, groups=0 * objective.groups, dv=dv)
    entries: list[GroupTuning] = []
    tables, quantities, warnings, sizes = [], {}, [], np.zeros(len(evidence))
    for name, rows in _rows_of(evidence, groups):
        counts = (rows & evidence.kept).astype(np.float64)
        with _naming(name):
            if isinstance(objective, LogLossObjective):
                objective.decisions.weighted(counts * objective.weights).require_both()
            objective.require_identified(counts)
            best = objective.converged(objective.solve(counts, start))
        own_sizes = objective.sizes(counts)
        sizes += own_sizes / own_sizes.sum()
        fit, jackknife = objective.linearised(best, counts), evidence.jackknife(own_sizes).or_none()
        spread = (jackknife if has_intervals else replace(jackknife, units={})).spread(*fit)
        parameters = objective.table_of(best, spread)
        warnings += [f"In the group '{name}', {each}" for each in objective.cautions(parameters)]
        predicted = np.array([objective.predict(each, counts) for each in (objective.start, best)])
        before, after = objective.score(predicted, counts).summed.values(len(counts))
        entries.append(
            {
                "group": name,
                "pairs": int((own_sizes > 0).sum()),
                "formula": objective.formula_at(best).name,
                "scale": float(np.exp(spread.estimate[0])),
                "parameters": {
                    row.pop("name"): cast(ParameterEntry, row) for row in records(parameters)
                },
                "score": {"start": number(before), "tuned": number(after)},
            }
        )
        tables.append(parameters.assign(group=name)[["group", *parameters]])
        quantities[name] = [_Quantities(["scale", *objective.free], _logs(objective, fit, best))]
    contrasts, lacking = _contrasts(
        evidence, groups, sizes, quantities, has_intervals=has_intervals
    )
    return ByGroup(entries, pd.concat(tables, ignore_index=True), contrasts, warnings + lacking)


def _logs(objective: Objective, fit: Summed, best: Floats) -> Summed:
    """Held to the estimate, from which a Newton step would move a parameter that is at a bound."""
    is_log = np.append(True, objective.bounds[0] > 0)
    shift = np.append(0, objective.transformed(best) - fit.values(len(objective.weights))[1:])

    def statistic(sums: Floats) -> Floats:
        numbers = fit.statistic(sums) + shift
        return np.asarray(np.log(numbers, out=numbers, where=~is_log))

    return Summed(fit.terms, statistic)
