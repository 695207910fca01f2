"""How well a limit agrees with the decisions, with its warnings and its summary."""

from typing import cast

import numpy as np
import pandas as pd
from scipy import stats

from ...core.naming import option
from ...core.tables import records
from ...core.types import Floats, Integers, Json
from ...core.version import summary_stamp
from ...core.wording import sentence_list
from ..inference.sampling import MOST_DIVERGENT_SHARE, convergence
from ..rejection import Counts, central_interval
from ..resampling import FEWEST_UNITS
from ..weights import Weights, effective_weights
from .batches import Batches
from .decisions import Decisions
from .groups import GroupLimits
from .limit import Limit
from .posterior import Posterior
from .screening import Selection, dependence_of
from .summaries import (
    Agreement,
    CurveDiagnostics,
    Estimate,
    GroupRow,
    LevelRow,
    Share,
    ThresholdSummary,
    estimate_of,
)

# --- How well a limit and its curve agree with the decisions that people made.

_MOST_BANDS, _DECISIONS_IN_A_BAND = 10, 15
_LEAST_VARIANCE = 1.0
"""Of a band's count. Below it, one stray decision would pass for a misfit of the whole curve."""


def share(among: Floats, total: Floats, weights: Floats) -> Share:
    """Each array has an entry for each row."""
    scaled = effective_weights(weights, total)
    low, high = wilson_interval(np.array(scaled @ among), np.array(scaled @ total))
    return {
        "count": round(among.sum()),
        "of": round(total.sum()),
        "share": float(scaled @ among / (scaled @ total)),
        "low": float(low),
        "high": float(high),
    }


def wilson_interval(count: Floats, total: Floats) -> tuple[Floats, Floats]:
    """The 95% score interval of a share. Unlike SciPy's, it takes weighted counts."""
    z = stats.norm.ppf(0.975)
    middle = (count + z**2 / 2) / (total + z**2)
    half = z * np.sqrt(np.abs(count * (total - count)) / total + z**2 / 4) / (total + z**2)
    return np.clip(middle - half, 0, 1), np.clip(middle + half, 0, 1)


def wrong_at(counts: Counts, limit: float) -> tuple[Floats, Floats]:
    """Each row's false accepts and false rejects. A batch at the limit passes."""
    is_within = counts.de <= limit
    return counts.rejected * is_within, counts.accepted * ~is_within


def agreement_at(decisions: Decisions, limit: float) -> Agreement:
    counts, weights, weighted = decisions.counts, decisions.weights, decisions.weighted
    false_accepts, false_rejects = wrong_at(counts, limit)
    rejected = float(weighted.rejected.sum() / weighted.trials.sum())
    return {
        "wrong": share(false_accepts + false_rejects, counts.trials, weights),
        "false_accepts": share(false_accepts, counts.rejected, weights),
        "false_rejects": share(false_rejects, counts.accepted, weights),
        "wrong_without_a_limit": min(rejected, 1 - rejected),
        "auc": dependence_of(weighted).auc,
    }


def roc_table(counts: Counts) -> pd.DataFrame:
    """What each ΔE in the data would do as the limit."""
    levels = counts.by_de()
    false_accepts = np.cumsum(levels.rejected)
    false_rejects = levels.accepted.sum() - np.cumsum(levels.accepted)
    return pd.DataFrame(
        {
            "limit": levels.de,
            "false_accept_rate": false_accepts / levels.rejected.sum(),
            "false_reject_rate": false_rejects / levels.accepted.sum(),
            "wrong_decisions": (false_accepts + false_rejects) / levels.trials.sum(),
        }
    )


def calibration(posterior: Posterior) -> tuple[pd.DataFrame, float | None]:
    """The shares rejected and predicted in bands of ΔE, and the p-value of their χ²."""
    decisions = posterior.decisions
    bands = _bands(decisions.weighted)
    evidence, p = decisions.evidence(bands), posterior.curves.probability(decisions.counts.de)
    plain, weighted = decisions.counts.pooled(bands), evidence.pooled(bands)
    predicted = np.bincount(bands, evidence.trials * p) / weighted.trials
    low, high = wilson_interval(weighted.rejected, weighted.trials)
    table = pd.DataFrame(
        {
            "de": decisions.weighted.pooled(bands).de,
            "decisions": plain.trials.round().astype(int),
            "predicted": predicted,
            "observed": weighted.rejected / weighted.trials,
            "low": low,
            "high": high,
        }
    )
    degrees_of_freedom = len(table) - 2
    if degrees_of_freedom < 1:
        return table, None
    expected = weighted.trials * predicted
    variance = np.maximum(expected * (1 - predicted), _LEAST_VARIANCE)
    chi_squared = ((weighted.rejected - expected) ** 2 / variance).sum()
    return table, float(stats.chi2.sf(chi_squared, degrees_of_freedom))


def _bands(counts: Counts) -> Integers:
    """Number bands of about equal numbers of decisions. Equal ΔE stay together."""
    levels, codes = np.unique(counts.de, return_inverse=True)
    if len(levels) <= _MOST_BANDS:
        return codes
    trials = np.bincount(codes, counts.trials)
    band_count = np.clip(trials.sum() // _DECISIONS_IN_A_BAND, 2, _MOST_BANDS)
    places = (np.cumsum(trials) - trials / 2) / trials.sum()
    return np.unique(np.floor(places * band_count)[codes], return_inverse=True)[1]


# --- The warnings that a fitted limit may need.

_FEWEST_OF_EACH = 10
"""With fewer passes or fails, the prior's share in the answer is no longer small."""
_WEAK_DEPENDENCE, MISFIT = 0.001, 0.01
"""p-values. The second is strict, because a small misfit hardly moves the 50% limit."""
_WORST_RHAT, _LEAST_ESS = 1.01, 400
"""As Vehtari et al. (2021) advise."""


def diagnostics_of(posterior: Posterior) -> CurveDiagnostics:
    dependence = dependence_of(posterior.decisions.counts)
    mixing = convergence(np.log(posterior.sampled.parameter("midpoint")))
    gap = [dependence.largest_accepted, dependence.smallest_rejected]
    return {
        "dependence_p_value": posterior.dependence_p_value,
        "gap": gap if dependence.separates else None,
        "calibration_p_value": calibration(posterior)[1],
        "correlation_within_batches": posterior.correlation,
        "curve_power": posterior.curves.link.power,
        "effective_decisions": float(posterior.decisions.evidence().trials.sum()),
        "rhat": mixing["rhat"],
        "ess": mixing["ess"],
        "divergent_share": posterior.divergent_share,
    }


def cautions(posterior: Posterior, diagnostics: CurveDiagnostics, level: float) -> list[str]:
    counts, warnings = posterior.decisions.counts, []
    accepted, rejected = round(counts.accepted.sum()), round(counts.rejected.sum())
    if posterior.too_few:
        warnings.append(
            f"The {sentence_list(posterior.too_few)} are too few for an interval that holds for "
            f"others, which takes at least {FEWEST_UNITS}. The intervals hold for these only."
        )
    if gap := diagnostics["gap"]:
        warnings.append(
            f"The decisions separate perfectly: every lot up to a ΔE of {gap[0]:.3g} was "
            f"accepted, and every one from {gap[1]:.3g} rejected. So the slope and the other "
            "levels come mostly from the prior. If the decisions were made by a limit in ΔE, "
            "this only finds that limit again."
        )
    if min(accepted, rejected) < _FEWEST_OF_EACH:
        warnings.append(
            f"With only {accepted:,} accepted and {rejected:,} rejected, the limit depends partly "
            f"on the prior. Collect at least {_FEWEST_OF_EACH} of each."
        )
    elif diagnostics["dependence_p_value"] > _WEAK_DEPENDENCE:
        warnings.append(
            "The decisions depend on ΔE only weakly (p = "
            f"{diagnostics['dependence_p_value']:.3f}), so do not rely on this limit yet."
        )
    if not counts.de.min() <= posterior.curves.median.limits(level)[0] <= counts.de.max():
        warnings.append(
            "The limit lies outside the range of ΔE that was judged, so it depends on the curve's "
            "shape alone. Add lots on both sides of it."
        )
    if correlation := diagnostics["correlation_within_batches"]:
        warnings.append(
            f"Decisions on one lot agree more than its ΔE explains (correlation "
            f"{correlation:.2f}), so the {accepted + rejected:,} decisions count as "
            f"{diagnostics['effective_decisions']:,.0f} independent ones. The intervals allow for "
            "that. More lots would help more than more repeats."
        )
    if (p_value := diagnostics["calibration_p_value"]) is not None and p_value < MISFIT:
        warnings.append(
            "The curve does not follow the shares rejected closely, so its probabilities and the "
            f"levels far from 50% are rough. Try {option('lapse', 'fit')}, "
            f"{option('false_alarm', 'fit')} or another {option('link')}."
        )
    is_mixed = diagnostics["rhat"] <= _WORST_RHAT and diagnostics["ess"] >= _LEAST_ESS
    # At a gap, draws diverge where the curve is all but a step. That leaves the limit as it is.
    diverges = diagnostics["divergent_share"] > MOST_DIVERGENT_SHARE and not gap
    if diverges or not is_mixed:
        warnings.append(
            f"The sampler mixed poorly (R-hat {diagnostics['rhat']:.3f}, ESS "
            f"{diagnostics['ess']:,.0f}, {diagnostics['divergent_share']:.1%} of draws divergent), "
            f"so the intervals are rough. Raise {option('draws')}, or fit fewer rates."
        )
    return warnings


# --- The figures of a fitted limit, gathered into its summary.

LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
"""The probabilities of rejection whose limits are always given."""


def summarise(
    batches: Batches,
    selection: Selection,
    posterior: Posterior,
    groups: GroupLimits,
    limit: Limit,
    weights: Weights,
    settings: Json,
) -> ThresholdSummary:
    decisions, estimate, others = posterior.decisions, limit.at(), groups.other_curves
    agreement, weighted = agreement_at(decisions, estimate["estimate"]), decisions.weighted
    false_accepts, false_rejects = wrong_at(weighted, estimate["estimate"])
    diagnostics = diagnostics_of(posterior)
    return {
        **summary_stamp(),
        "kind": "threshold",
        "table_kind": batches.kind,
        "formula": limit.formula.name,
        "formula_title": limit.formula.title,
        "level": limit.level,
        "threshold": estimate,
        "generalises_over": list(limit.generalises_over),
        "weights": weights.name,
        "wrong_decisions": agreement["wrong"]["share"],
        "false_accepts": float(false_accepts.sum() / weighted.trials.sum()),
        "false_rejects": float(false_rejects.sum() / weighted.trials.sum()),
        "pairs": len(batches.pairs),
        "errors": int(selection.errors.sum()),
        "left_out": int((~selection.used).sum()),
        "decisions": agreement["wrong"]["of"],
        "rejected": agreement["false_accepts"]["of"],
        "agreement": agreement,
        "slope": slope_of(posterior),
        "parameters": {
            name: _of_draws(limit.curves.parameter(name), posterior.sampled.parameter(name))
            for name in posterior.fit.model.priors.free
        },
        "levels": _levels(limit, weighted),
        "groups": cast(list[GroupRow], records(groups.table)),
        "other_products": estimate_of(*others.limit(limit.level)) if others else None,
        "by_group": [],
        "contrasts": [],
        "contrasts_generalise_over": [],
        "diagnostics": {
            **diagnostics,
            "unlikely_decisions": int((selection.unlikely & selection.used).sum()),
            "untested_groups": groups.untested,
        },
        "references": list(limit.formula.references),
        "settings": settings,
        **batches.provenance,
        "assumed": list(batches.notes),
        "notices": selection.notices,
        "warnings": [
            *weights.notes,
            *selection.warnings,
            *cautions(posterior, diagnostics, limit.level),
            *groups.warnings,
        ],
    }


def slope_of(posterior: Posterior) -> Estimate:
    return _of_draws(posterior.curves.slopes(), posterior.sampled.slopes())


def _of_draws(widened: Floats, sampled: Floats) -> Estimate:
    low, high = central_interval(widened)
    return estimate_of(float(np.median(sampled)), low, high)


def _levels(limit: Limit, counts: Counts) -> list[LevelRow]:
    """Those that the curve reaches."""
    rows: list[LevelRow] = []
    for level in sorted({*LEVELS, limit.level}):
        estimate, low, high = limit.curves.limit(level)
        if not 0 < estimate < np.inf:
            continue
        false_accepts, false_rejects = (float(each.sum()) for each in wrong_at(counts, estimate))
        rows.append(
            {
                "level": level,
                **estimate_of(estimate, low, high),
                "false_accept_rate": false_accepts / float(counts.rejected.sum()),
                "false_reject_rate": false_rejects / float(counts.accepted.sum()),
                "wrong_decisions": (false_accepts + false_rejects) / float(counts.trials.sum()),
                "extrapolated": not counts.de.min() <= estimate <= counts.de.max(),
            }
        )
    return rows
