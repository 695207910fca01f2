"""Formulas ranked by STRESS, on the pairs as given and without their errors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
import pandas as pd

from ...colorimetry.metrics import stress, trimmed_stress
from ...core.schema import floats
from ...core.tables import number, records, stamped
from ...core.types import Floats, Json, Mask
from ...core.wording import plural
from ..weights import effective_count
from .by_group import compared_by_group
from .candidates import Candidates
from .ellipse_errors import ellipse_errors, mean_errors
from .evidence import Evidence
from .fitted import at_their_best
from .indices import INDICES, indices, parts_of, residual_bands
from .objective import proportional_fit
from .ranking import Scores, critical_f, first_leads, pairwise_tests, stress_score, ties_of
from .results import Comparison, FormulaEntry, FTest, Part, StressRanking
from .settings import CompareSettings

_NOTICEABLE_CHANGE = 0.05
"""Errors matter where they change the leader, or its STRESS by this share. That is about the least
that the F-test can detect in the largest published set, and far less than it can in a small one."""
_PREFIXES: dict[Part, str] = {"raw": "", "cleaned": "cleaned_"}
_NESTED = {"subsets": "subset", "magnitudes": "magnitude", "directions": "direction"}


@dataclass(frozen=True)
class _Selection:
    """Some rows with their weights, and ΔE and the scaled ΔV in a row for each formula."""

    rows: Mask
    weights: Floats
    """0 outside ``rows``."""
    de: Floats
    dv: Floats

    @classmethod
    def of(
        cls, evidence: Evidence, candidates: Candidates, rows: Mask, weights: Floats | None = None
    ) -> "_Selection":
        """By default under the weights that the result rests on."""
        weights = rows * (evidence.weights.values if weights is None else weights)
        de = np.array(list(candidates.differences.values()))
        return cls(rows, weights, de, np.array([evidence.scaled_dv(each, weights) for each in de]))

    def stress(self) -> Floats:
        both = zip(self.de, self.dv, strict=True)
        return np.array([stress(de, dv, self.weights) for de, dv in both])

    def leader(self) -> tuple[int, float]:
        values = self.stress()
        best = int(np.argsort(values, kind="stable")[0])
        return best, float(values[best])

    def scores(self, evidence: Evidence, settings: CompareSettings) -> Scores:
        score = stress_score(self.de, self.dv, self.weights)
        return Scores.of(evidence, score, has_intervals=settings.bootstrap > 0)


@dataclass(frozen=True)
class _Side:
    """The raw or the cleaned pairs, under the weights of STRESS and under any of WSTRESS."""

    selections: dict[str, _Selection]
    scores: dict[str, Scores]
    ranked_by: str

    @property
    def ranked(self) -> _Selection:
        return self.selections[self.ranked_by]


def rank_by_stress(
    evidence: Evidence, candidates: Candidates, settings: CompareSettings, *, in_full: bool
) -> Comparison:
    is_cleaned = evidence.cleaning is not None
    masks: dict[Part, Mask] = {"raw": evidence.kept}
    if is_cleaned:
        masks = {"raw": np.ones(len(evidence), dtype=bool), "cleaned": evidence.kept}
    ranked_on, effect = _effect_of_errors(evidence, candidates, masks["raw"])
    order = np.argsort(
        _Selection.of(evidence, candidates, masks[ranked_on]).stress(), kind="stable"
    )
    candidates = candidates.only([candidates.names[k] for k in order])
    names = candidates.names

    source, weights = _weights_of_wstress(evidence, settings)
    sides = {part: _side(evidence, candidates, masks[part], weights, settings) for part in masks}
    counts = {part: _measurements(evidence, sides[part].ranked) for part in sides}
    tests = {
        part: pairwise_tests(names, side.scores[side.ranked_by], counts[part])
        for part, side in sides.items()
    }
    ranked, ranked_by = sides[ranked_on].ranked, sides[ranked_on].ranked_by
    scores = sides[ranked_on].scores[ranked_by]

    metrics = pd.DataFrame(_metrics(evidence, names, sides, in_full))
    ranking = pd.DataFrame({"rank": np.arange(len(names)) + 1, "name": names})
    ranking["title"] = candidates.titles
    for part in sides:
        ranking = ranking.join(_columns(part, sides, metrics, settings).add_prefix(_PREFIXES[part]))
    ellipses = None
    if evidence.kind == "ellipses":
        ellipses = ellipse_errors(evidence, candidates.formulas, sides["raw"].ranked.dv)
        ranking = ranking.join(mean_errors(ellipses, evidence), on="name")
    if in_full:
        ranking = ranking.join(at_their_best(evidence, candidates, ranked.weights), on="name")
    ranking = ranking.join(candidates.marks)

    by_group = compared_by_group(
        evidence,
        names,
        ranked_by,
        lambda rows: stress_score(ranked.de, ranked.dv, rows * ranked.weights),
        lambda rows, dv: proportional_fit(ranked.de[0], dv, rows * ranked.weights),
        has_intervals=settings.bootstrap > 0,
    )
    warnings = candidates.warnings + evidence.warnings
    warnings += _cautions(evidence, candidates, ranked, settings)
    if settings.bootstrap:
        warnings += evidence.resampling_warnings(scores.jackknife)
    summary: StressRanking = {
        **evidence.described("compare", candidates.formulas.values(), scores.over),
        "criterion": "stress",
        "ranked_on": ranked_on,
        "ranked_by": "stress" if ranked_by == "stress" else "wstress",
        "ties": ties_of(names[0], tests[ranked_on]),
        "ties_on_these_colours": ties_of(names[0], tests[ranked_on], "these_colours"),
        "these_colours_over": scores.these_colours_over,
        "best_without_power": _best_without_power(candidates),
        "weights": source,
        "formulas": _entries(ranking, metrics, tests),
        "f_test": {part: _f_matrix(names, counts[part], tests[part]) for part in sides},
        "groups": by_group.entries,
        "contrasts": by_group.contrasts,
        "settings": evidence.recorded(settings.model_dump(mode="json") | {"formulas": names}),
        "notices": evidence.notices(effect, masks[ranked_on]),
        "warnings": warnings + by_group.warnings,
    }
    if summary["cleaning"]:
        summary["cleaning"]["favours"] = _favoured(evidence, candidates, settings)
    differences = evidence.table[["pair_id", "dv"]].assign(**candidates.differences)
    differences = differences.assign(**evidence.scale_column)
    if is_cleaned:
        differences["kept"] = evidence.kept
    if evidence.weights.name:
        differences["weight"] = evidence.weights.values
    return Comparison(
        formulas=ranking,
        metrics=metrics,
        leads=pd.concat(
            [each.assign(data=part) for part, each in tests.items()], ignore_index=True
        ),
        residuals=residual_bands(evidence, names, ranked.de, ranked.dv, ranked.weights),
        differences=stamped(differences, "differences", summary),
        summary=summary,
        ellipses=ellipses,
        groups=by_group.table,
    )


def _effect_of_errors(evidence: Evidence, candidates: Candidates, raw: Mask) -> tuple[Part, str]:
    """The part to rank on, and a sentence on what the errors do to the result.

    Where they make no noticeable difference the ranking is on all pairs, as papers give it.
    """
    screening = evidence.screening
    if screening is None:
        return "raw", ""
    can_clean = screening.is_cleaned and screening.errors_dropped
    is_calibrated = can_clean and screening.settings.policy == "calibrated"
    is_ruled = is_calibrated and (~screening.kept & ~screening.errors).any()
    if not screening.errors.any():
        return ("cleaned" if is_ruled else "raw"), ""

    leader, value = _Selection.of(evidence, candidates, raw).leader()
    usable = screening.kept if screening.settings.policy == "calibrated" else raw
    new_leader, new_value = _Selection.of(evidence, candidates, usable & ~screening.errors).leader()
    title, new_title = candidates.titles[leader], candidates.titles[new_leader]
    index = "WSTRESS" if evidence.weights.name else "STRESS"
    is_noticeable = leader != new_leader or abs(value - new_value) > _NOTICEABLE_CHANGE * new_value
    if not (is_noticeable or is_ruled):
        return "raw", (
            f"{title} is the best either way, with a {index} of {value:.2f} on all pairs and "
            f"{new_value:.2f} without errors."
        )
    verb = "would still be the best" if leader == new_leader else "would be the best"
    if can_clean:
        return "cleaned", f"On all pairs, {title} {verb}, at a {index} of {value:.2f}."
    return "raw", f"Without errors, {new_title} {verb}, at a {index} of {new_value:.2f}."


def _weights_of_wstress(
    evidence: Evidence, settings: CompareSettings
) -> tuple[str | None, Floats | None]:
    """A named dataset's WSTRESS stands beside its STRESS, even where it was not asked for."""
    if evidence.weights.name:
        return evidence.weights.name, evidence.weights.values
    weights = floats(evidence.table.reindex(columns=["weight"]), "weight")
    if settings.weights is None and weights.min() > 0:
        return "weight", weights
    return None, None


def _side(
    evidence: Evidence,
    candidates: Candidates,
    rows: Mask,
    weights: Floats | None,
    settings: CompareSettings,
) -> _Side:
    selections = {"stress": _Selection.of(evidence, candidates, rows, np.ones(len(evidence)))}
    if weights is not None:
        selections["wstress"] = _Selection.of(evidence, candidates, rows, weights)
    scores = {index: each.scores(evidence, settings) for index, each in selections.items()}
    return _Side(selections, scores, "wstress" if evidence.weights.name else "stress")


def _metrics(
    evidence: Evidence, names: list[str], sides: dict[Part, _Side], by_part: bool
) -> Iterator[Json]:
    parts = [part for part in parts_of(evidence) if by_part or part[0] == "all"]
    for k, name in enumerate(names):
        for data, side in sides.items():
            for by, group, members in parts:
                ranked = side.ranked
                rows = members[ranked.rows[members]]
                place = {"formula": name, "data": data, "by": by, "group": group}
                figures = {"pairs": len(rows), "stress": np.nan, "wstress": np.nan}
                for index, each in side.selections.items():
                    figures[index] = stress(each.de[k, rows], each.dv[k, rows], each.weights[rows])
                others = indices(ranked.de[k, rows], ranked.dv[k, rows], ranked.weights[rows])
                yield place | figures | others


def _columns(
    part: Part, sides: dict[Part, _Side], metrics: pd.DataFrame, settings: CompareSettings
) -> pd.DataFrame:
    """Each formula's overall figures on the raw or the cleaned pairs."""
    side = sides[part]
    overall = metrics.loc[(metrics["by"] == "all") & (metrics["data"] == part), list(INDICES)]
    columns = overall.reset_index(drop=True)
    for index in ("stress", "wstress"):
        ends = side.scores[index].interval if index in side.scores else np.full((2, 1), np.nan)
        ends = np.broadcast_to(np.minimum(ends, 100), (2, len(columns)))
        columns[f"{index}_low"], columns[f"{index}_high"] = ends
    scores = side.scores[side.ranked_by]
    columns["share_best"] = scores.share_best(settings.bootstrap, settings.seed)
    if part == "cleaned":
        raw, count = sides["raw"].selections["stress"], side.ranked.rows.sum()
        both = zip(raw.de, raw.dv, strict=True)
        columns["trimmed_stress"] = [trimmed_stress(*each, count) for each in both]
    return columns


def _measurements(evidence: Evidence, selection: _Selection) -> float:
    """For the F-test: copies count once, and unequal weights count for fewer."""
    rows = selection.rows
    copies = np.bincount(evidence.measurements[rows])
    sums = np.bincount(evidence.measurements[rows], selection.weights[rows])
    return round(effective_count(sums / np.maximum(copies, 1)), 6)


def _entries(
    ranking: pd.DataFrame, metrics: pd.DataFrame, tests: dict[Part, pd.DataFrame]
) -> list[FormulaEntry]:
    """The formulas for the summary, with the same keys for raw data and, nested, for cleaned."""
    groups: defaultdict[tuple[str, str, str], Json] = defaultdict(dict)
    for row in records(metrics):
        place = row.pop("formula"), row.pop("data"), row.pop("by")
        groups[place][row.pop("group")] = row
    leads = {part: first_leads(pairwise) for part, pairwise in tests.items()}

    prefix, entries = _PREFIXES["cleaned"], []
    for row in records(ranking):
        name = row["name"]
        sides: dict[Part, Json] = {
            "raw": {key: row[key] for key in row if not key.startswith(prefix)},
            "cleaned": {
                key.removeprefix(prefix): row[key] for key in row if key.startswith(prefix)
            },
        }
        for part in tests:
            sides[part] |= {key: groups[name, part, by] for key, by in _NESTED.items()}
            sides[part]["lead"] = leads[part].get(name)
        entries.append(cast(FormulaEntry, sides["raw"] | {"cleaned": sides["cleaned"] or None}))
    return entries


def _f_matrix(names: list[str], measurements: float, tests: pd.DataFrame) -> FTest:
    couples = zip(tests["formula"], tests["against"], strict=True)
    ratios = dict(zip(couples, tests["f_ratio"], strict=True))
    return {
        "critical": number(critical_f(measurements)),
        "names": names,
        "ratios": [[number(ratios.get((one, other), 1.0)) for other in names] for one in names],
    }


def _best_without_power(candidates: Candidates) -> str | None:
    plain = [name for name in candidates.names if name not in candidates.flattered]
    return plain[0] if plain and plain[0] != candidates.names[0] else None


def _favoured(evidence: Evidence, candidates: Candidates, settings: CompareSettings) -> list[str]:
    """Steps 1 and 2 favour the formula that they used. The search for errors favours none."""
    is_filtered = settings.clean and evidence.settings.policy != "calibrated"
    if evidence.screening is None or not (is_filtered or settings.weights == "consistency"):
        return []
    family = evidence.settings.formula.family.removesuffix("-huang")
    return [
        name
        for name, formula in candidates.formulas.items()
        if formula.family.removesuffix("-huang") == family
    ]


def _cautions(
    evidence: Evidence, candidates: Candidates, ranked: _Selection, settings: CompareSettings
) -> list[str]:
    cautions = []
    if _favoured(evidence, candidates, settings):
        cautions.append(
            f"Steps 1 and 2 used {evidence.settings.formula.title}, which is among the formulas "
            f"ranked, so what they leave and any consistency weights favour it."
        )
    if candidates.flattered:
        cautions.append(
            "Every ΔV is the same, so any power below 1, such as Huang's, lowers STRESS without "
            "being better. Compare formulas with similar powers."
        )
    if np.ptp(evidence.once) > 0:
        leader, value = replace(ranked, weights=ranked.weights * evidence.once).leader()
        cautions.append(
            f"STRESS is of the rows as given. With each copy counted once, "
            f"{candidates.titles[leader]} is the best, with {value:.2f}."
        )
    if zeros := int(((ranked.de == 0) | (ranked.dv == 0)).sum(axis=1).max()):
        cautions.append(f"gamma and VAB leave out {plural(zeros, 'pair')} whose ΔV or ΔE is zero.")
    return cautions
