"""Formulas ranked by STRESS, and their errors on observed ellipses."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from ...audit.results.verdicts import consistency_weights
from ...colorimetry.as_pairs import POINTS, Centres, centres_of, matrices_of, section_points
from ...colorimetry.formula import Formula
from ...colorimetry.metrics import MAGNITUDES, magnitude_of, stress, trimmed_stress
from ...core.tables import number, records, stamped
from ...core.types import Floats, Integers, Json, Mask
from ...core.wording import plural
from .. import cleaning
from .evidence import Candidates, Evidence
from .ranking import (
    INDICES,
    critical_f,
    first_leads,
    indices,
    pairwise_tests,
    residual_bands,
    stress_scores,
    ties_of,
)
from .results import Comparison, FormulaEntry, FTest, Part, StressRanking
from .settings import CompareSettings

# --- Each observed ellipse beside a formula's contour at its centre: size, shape and angle.
#
# Both are taken at constant lightness, in the table's own coordinates. The contour is where ΔE
# equals the scale factor F, so a formula is not blamed for its unit.

_ROUND = 1.1
"""An ellipse whose axes are nearer than this ratio has no angle worth comparing."""
_SECANT_STEPS = 4
"""log ΔE is all but straight in the log of a step's length, so these give six digits."""


def ellipse_errors(
    evidence: Evidence, formulas: dict[str, Formula], dv_scaled: Floats
) -> pd.DataFrame:
    """A row for each formula and ellipse. ``dv_scaled`` has a row for each formula."""
    ellipses = evidence.source
    ranked = evidence.table["ellipse"].to_numpy(np.int64)[::POINTS] - 1
    centres, G = centres_of(ellipses), matrices_of(ellipses)[ranked]
    steps = section_points(G)
    a, b, theta = _axes(G[:, :2, :2])
    observed = pd.DataFrame(
        {
            "ellipse": ranked + 1,
            "centre": ellipses.reindex(columns=["centre"])["centre"].astype("str").array[ranked],
            "coordinates": np.where(centres.in_xyy[ranked], "xyy", "lab"),
            "x": centres.position[ranked, 0],
            "y": centres.position[ranked, 1],
            "a": a,
            "b": b,
            "theta": theta,
        }
    )
    tables = []
    for (name, formula), level in zip(formulas.items(), dv_scaled, strict=True):
        contour = _contour(evidence, formula, centres, steps, level)
        own_a, own_b, own_theta = _axes(_fitted_matrices(contour))
        have_angles = (a > _ROUND * b) & (own_a > _ROUND * own_b)
        table = observed.assign(
            formula_a=own_a,
            formula_b=own_b,
            formula_theta=own_theta,
            size_ratio=np.sqrt(own_a * own_b / (a * b)),
            shape_ratio=(own_a / own_b) / (a / b),
            angle_difference=np.where(have_angles, (own_theta - theta + 90) % 180 - 90, np.nan),
        )
        table.insert(0, "formula", name)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def mean_errors(errors: pd.DataFrame) -> pd.DataFrame:
    """By formula: the typical factor of error in size and in a/b, as per cent, and in degrees."""
    magnitudes = pd.DataFrame(
        {
            "size_error": np.abs(np.log(errors["size_ratio"])),
            "shape_error": np.abs(np.log(errors["shape_ratio"])),
            "angle_error": errors["angle_difference"].abs(),
        }
    )
    means = magnitudes.groupby(errors["formula"]).mean()
    ratios = ["size_error", "shape_error"]
    means[ratios] = 100 * np.expm1(means[ratios])
    return means


def _contour(
    evidence: Evidence, formula: Formula, centres: Centres, steps: Floats, level: Floats
) -> Floats:
    """Stretch each step until its ΔE is ``level``, by the secant method in logarithms."""
    rows = evidence.table["ellipse"].to_numpy(np.int64) - 1
    flat, conditions = steps.reshape(-1, 3), evidence.conditions(formula)

    def excess(log_stretch: Floats) -> Floats:
        sample = centres.lab(rows, flat * np.exp(log_stretch)[:, None])
        return np.asarray(np.log(formula(evidence.samples[0], sample, conditions) / level))

    with np.errstate(all="ignore"):
        log_stretch, slope = np.zeros(len(flat)), np.ones(len(flat))
        before = excess(log_stretch)
        for _ in range(_SECANT_STEPS):
            move = -before / slope
            log_stretch += move
            after = excess(log_stretch)
            slope = np.where(np.abs(move) > 1e-9, (after - before) / move, slope)
            before = after
    return np.asarray(steps[..., :2] * np.exp(log_stretch).reshape(len(steps), POINTS, 1))


def _fitted_matrices(points: Floats) -> Floats:
    """G of each ellipse, by least squares on g1·Δa² + g2·Δb² + 2·g4·Δa·Δb = 1."""
    is_defined = np.isfinite(points).all(axis=(1, 2))
    da, db = np.moveaxis(points[is_defined], 2, 0)
    g = np.full((len(points), 3), np.nan)
    g[is_defined] = np.linalg.pinv(np.stack([da**2, db**2, 2 * da * db], axis=2)).sum(axis=2)
    return g[:, [[0, 2], [2, 1]]]


def _axes(G: Floats) -> tuple[Floats, Floats, Floats]:
    """The semi-axes a ≥ b, and the angle of a in degrees from 0 to 180."""
    g1, g2, g4 = G[:, 0, 0], G[:, 1, 1], G[:, 0, 1]
    mean, spread = (g1 + g2) / 2, np.hypot((g1 - g2) / 2, g4)
    with np.errstate(invalid="ignore", divide="ignore"):
        a, b = 1 / np.sqrt(mean - spread), 1 / np.sqrt(mean + spread)
    return a, b, np.degrees(np.arctan2(-2 * g4, g2 - g1) / 2) % 180


# --- Formulas ranked by STRESS, on the pairs as given and without their errors.

_NOTICEABLE_CHANGE = 0.05
"""Errors matter where they change the leader, or its STRESS by this share. That is about the least
that the F-test can detect in the largest published set, and far less than it can in a small one."""
_PREFIXES: dict[Part, str] = {"raw": "", "cleaned": "cleaned_"}


@dataclass(frozen=True)
class _Selection:
    """Some rows, with ΔE and the scaled ΔV in a row for each formula."""

    rows: Mask
    de: Floats
    dv: Floats

    @classmethod
    def of(cls, evidence: Evidence, candidates: Candidates, rows: Mask) -> "_Selection":
        de = np.array(list(candidates.differences.values()))
        return cls(rows, de, np.array([evidence.scaled_dv(each, rows) for each in de]))

    def stress(self, weights: Floats | None = None) -> Floats:
        used = None if weights is None else weights[self.rows]
        both = zip(self.de[:, self.rows], self.dv[:, self.rows], strict=True)
        return np.array([stress(de, dv, used) for de, dv in both])

    def leader(self, weights: Floats | None = None) -> tuple[int, float]:
        values = self.stress(weights)
        best = int(np.argsort(values, kind="stable")[0])
        return best, float(values[best])


def rank_by_stress(
    evidence: Evidence, candidates: Candidates, settings: CompareSettings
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
    parts = {part: _Selection.of(evidence, candidates, rows) for part, rows in masks.items()}
    source, weights = _weights(evidence, settings.weights)

    metrics = pd.DataFrame(_metrics(evidence, names, parts, weights))
    ranking = pd.DataFrame({"rank": np.arange(len(names)) + 1, "name": names})
    ranking["title"] = candidates.titles
    tests = {}
    for part, selection in parts.items():
        columns, tests[part] = _resampled(evidence, names, selection, weights, settings)
        overall = metrics.loc[(metrics["by"] == "all") & (metrics["data"] == part), list(INDICES)]
        columns = overall.reset_index(drop=True).join(columns)
        if part == "cleaned":
            both = zip(parts["raw"].de, parts["raw"].dv, strict=True)
            columns["trimmed_stress"] = [
                trimmed_stress(*each, selection.rows.sum()) for each in both
            ]
        ranking = ranking.join(columns.add_prefix(_PREFIXES[part]))
    ellipses = None
    if evidence.kind == "ellipses":
        ellipses = ellipse_errors(evidence, candidates.formulas, parts["raw"].dv)
        ranking = ranking.join(mean_errors(ellipses), on="name")

    warnings = candidates.warnings + evidence.warnings
    warnings += _cautions(evidence, candidates, parts[ranked_on], settings)
    summary: StressRanking = {
        **evidence.described("compare", candidates.formulas.values()),
        "criterion": "stress",
        "ranked_on": ranked_on,
        "ties": ties_of(names[0], tests[ranked_on]),
        "best_without_power": _best_without_power(evidence, candidates),
        "weights": source,
        "formulas": _entries(ranking, metrics, tests),
        "f_test": {part: _f_matrix(evidence, names, parts[part], tests[part]) for part in parts},
        "settings": evidence.recorded(settings.model_dump(mode="json") | {"formulas": names}),
        "notices": evidence.notices(effect, masks[ranked_on]),
        "warnings": warnings,
    }
    if summary["cleaning"]:
        summary["cleaning"]["favours"] = _favoured(evidence, candidates, settings)
    differences = evidence.table[["pair_id", "dv"]].assign(**candidates.differences)
    if is_cleaned:
        differences["kept"] = evidence.kept
    ranked = parts[ranked_on]
    return Comparison(
        formulas=ranking,
        metrics=metrics,
        leads=pd.concat(
            [each.assign(data=part) for part, each in tests.items()], ignore_index=True
        ),
        residuals=residual_bands(evidence, names, ranked.de, ranked.dv, ranked.rows),
        differences=stamped(differences, "differences", summary),
        summary=summary,
        ellipses=ellipses,
    )


def _effect_of_errors(evidence: Evidence, candidates: Candidates, raw: Mask) -> tuple[Part, str]:
    """The part to rank on, and a sentence on what the errors do to the result.

    Where they make no noticeable difference the ranking is on all pairs, as papers give it.
    """
    screening = evidence.screening
    if screening is None:
        return "raw", ""
    can_clean = screening.is_cleaned and screening.errors_dropped
    if not screening.errors.any():
        is_ruled = (
            can_clean and screening.settings.policy == "calibrated" and not screening.kept.all()
        )
        return ("cleaned" if is_ruled else "raw"), ""

    leader, value = _Selection.of(evidence, candidates, raw).leader()
    usable = screening.kept if screening.settings.policy == "calibrated" else raw
    new_leader, new_value = _Selection.of(evidence, candidates, usable & ~screening.errors).leader()
    title, new_title = candidates.titles[leader], candidates.titles[new_leader]
    if leader == new_leader and abs(value - new_value) <= _NOTICEABLE_CHANGE * new_value:
        return "raw", (
            f"{title} leads either way, with a STRESS of {value:.2f} on all pairs and "
            f"{new_value:.2f} without errors."
        )
    verb = "would still lead" if leader == new_leader else "would lead"
    if can_clean:
        return "cleaned", f"On all pairs, {title} {verb}, at a STRESS of {value:.2f}."
    return "raw", f"Without errors, {new_title} {verb}, at a STRESS of {new_value:.2f}."


def _weights(evidence: Evidence, choice: str | None) -> tuple[str | None, Floats | None]:
    table = evidence.table
    if choice == "consistency" and evidence.screening:
        # The WSTRESS of Morillas et al. (2016) is of the scored pairs alone.
        return choice, consistency_weights(evidence.screening.audit.pairs, unscored=0.0)
    if choice is None and "weight" in table and not table["weight"].hasnans:
        choice = "weight"
    if choice is None or choice == "none":
        return None, None
    return choice, cleaning.column_weights(table, choice)


def _groups(evidence: Evidence) -> Iterator[tuple[str, str, Integers]]:
    yield "all", "all", np.arange(len(evidence))
    for name, rows in evidence.subsets.items():
        yield "subset", name, rows
    if evidence.kind == "differences":
        return
    # By ΔE*ab, so that every formula is judged on the same pairs, and no band is chosen by its dv.
    first, second = evidence.samples
    bands = magnitude_of(np.linalg.norm(second - first, axis=1))
    for band in np.unique(bands):
        yield "magnitude", list(MAGNITUDES)[band], np.flatnonzero(bands == band)


def _metrics(
    evidence: Evidence, names: list[str], parts: dict[Part, _Selection], weights: Floats | None
) -> Iterator[Json]:
    groups = list(_groups(evidence))
    for k, name in enumerate(names):
        for part, selection in parts.items():
            for by, group, members in groups:
                rows = members[selection.rows[members]]
                used = None if weights is None else weights[rows]
                place = {
                    "formula": name,
                    "data": part,
                    "by": by,
                    "group": group,
                    "pairs": len(rows),
                }
                yield place | indices(selection.de[k, rows], selection.dv[k, rows], used)


def _resampled(
    evidence: Evidence,
    names: list[str],
    selection: _Selection,
    weights: Floats | None,
    settings: CompareSettings,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give the intervals of each formula, and the tests of each lead."""
    de, dv, used = selection.de, selection.dv, selection.rows.astype(np.float64)
    scores = stress_scores(de, dv, used, evidence.centres, settings.bootstrap, settings.seed)
    weighted_ends = np.full((2, len(names)), np.nan)
    if weights is not None:
        weighted_ends = stress_scores(
            de, dv, used * weights, evidence.centres, settings.bootstrap, settings.seed
        ).interval
    columns = pd.DataFrame(
        np.minimum(np.vstack([scores.interval, weighted_ends]), 100).T,
        columns=["stress_low", "stress_high", "wstress_low", "wstress_high"],
    )
    columns["share_best"] = scores.share_best
    return columns, pairwise_tests(names, scores, _measurements(evidence, selection))


def _measurements(evidence: Evidence, selection: _Selection) -> int:
    return len(np.unique(evidence.measurements[selection.rows]))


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
            sides[part]["subsets"] = groups[name, part, "subset"]
            sides[part]["magnitudes"] = groups[name, part, "magnitude"]
            sides[part]["lead"] = leads[part].get(name)
        entries.append(cast(FormulaEntry, sides["raw"] | {"cleaned": sides["cleaned"] or None}))
    return entries


def _f_matrix(
    evidence: Evidence, names: list[str], selection: _Selection, tests: pd.DataFrame
) -> FTest:
    couples = zip(tests["formula"], tests["against"], strict=True)
    ratios = dict(zip(couples, tests["f_ratio"], strict=True))
    return {
        "critical": number(critical_f(_measurements(evidence, selection))),
        "names": names,
        "ratios": [[number(ratios.get((one, other), 1.0)) for other in names] for one in names],
    }


def _best_without_power(evidence: Evidence, candidates: Candidates) -> str | None:
    plain = [name for name, formula in candidates.formulas.items() if not formula.has_power]
    if evidence.dv_is_constant and plain and plain[0] != candidates.names[0]:
        return plain[0]
    return None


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
    if favoured := _favoured(evidence, candidates, settings):
        cautions.append(
            f"Steps 1 and 2 used {evidence.settings.formula.title}, which is among the formulas "
            f"ranked, so what they leave and any consistency weights favour {', '.join(favoured)}."
        )
    if evidence.dv_is_constant and any(each.has_power for each in candidates.formulas.values()):
        cautions.append(
            "Every dv is the same, so any power below 1, such as Huang's, lowers STRESS without "
            "being better. Compare formulas of like power."
        )
    if np.ptp(evidence.once) > 0:
        leader, value = ranked.leader(evidence.once)
        cautions.append(
            f"STRESS is of the rows as given. With each copy counted once, "
            f"{candidates.titles[leader]} leads with {value:.2f}."
        )
    if zeros := int(((ranked.de == 0) | (ranked.dv == 0)).sum(axis=1).max()):
        cautions.append(f"gamma and VAB pass over {plural(zeros, 'pair')} whose dv or dE is zero.")
    if settings.bootstrap:
        cautions += evidence.centre_warnings
    return cautions
