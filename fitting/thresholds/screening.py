"""The checks of decisions before a limit is fitted to them."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...audit import Settings
from ...audit.dataset import require_defined
from ...colorimetry.formula import Formula
from ...core.errors import InputError
from ...core.naming import option
from ...core.tables import name_pairs
from ...core.types import Floats, Mask, Progress, Provenance
from ...core.wording import listed, plural
from ..cleaning import screen
from ..conditions import Groups
from ..rejection import LAPSE_RATE, Counts, Curves, fit_curve
from ..weights import effective_weights
from .batches import Batches
from .decisions import Decisions
from .settings import ThresholdSettings

# --- Whether decisions depend on ΔE at all. It rests on ranks, so it assumes no curve.

SIGNIFICANCE = 0.025
"""One side of the usual 5%."""
_FEWEST_TO_TELL = 15


@dataclass(frozen=True)
class Dependence:
    auc: float
    """The chance that a rejected batch has a larger ΔE than an accepted one."""
    p_value: float
    """Of so large an ``auc`` by chance: the one-sided Mann-Whitney test, allowing for ties."""
    largest_accepted: float
    smallest_rejected: float

    @property
    def separates(self) -> bool:
        return self.largest_accepted < self.smallest_rejected


def dependence_of(counts: Counts) -> Dependence:
    levels = counts.by_de()
    rejected, accepted, total = levels.rejected.sum(), levels.accepted.sum(), levels.trials.sum()
    accepted_below = np.cumsum(levels.accepted) - levels.accepted / 2
    auc = levels.rejected @ accepted_below / (rejected * accepted)
    ranks = np.cumsum(levels.trials) - levels.trials / 2
    rank_variance = np.average((ranks - total / 2) ** 2, weights=levels.trials)
    auc_sd = np.sqrt(rank_variance / (rejected * accepted * max(total - 1, 1)))
    return Dependence(
        auc=float(auc),
        p_value=float(special.ndtr((0.5 - auc) / auc_sd)),
        largest_accepted=float(levels.de[levels.accepted > 0].max()),
        smallest_rejected=float(levels.de[levels.rejected > 0].min()),
    )


def require_both_decisions(counts: Counts, formula_title: str) -> None:
    """Refuse decisions that all agree, or that all lie at one ΔE."""
    decisions = plural(round(counts.trials.sum()), "decision")
    if not counts.trials.any():
        raise InputError("The table holds no decisions: every row has 0 trials, or is left out.")
    if not counts.rejected.any():
        raise InputError(
            f"Every lot was accepted ({decisions}), so the limit is somewhere above the largest "
            f"ΔE, {np.nanmax(counts.de):.3g} in {formula_title}. Add lots that were rejected."
        )
    if not counts.accepted.any():
        raise InputError(
            f"Every lot was rejected ({decisions}), so the limit is somewhere below the smallest "
            f"ΔE, {np.nanmin(counts.de):.3g} in {formula_title}. Add lots that were accepted."
        )
    if np.allclose(counts.de, counts.de[0], rtol=1e-6, atol=1e-9):
        raise InputError(
            f"Every lot has the same ΔE, {counts.de[0]:.3g} in {formula_title}, so no curve can "
            "be fitted. Add lots that are nearer to the standard and farther from it."
        )


def require_dependence(dependence: Dependence, formula_title: str) -> None:
    """A perfect separation passes, however few its decisions: its interval shows the doubt."""
    if dependence.p_value < SIGNIFICANCE or dependence.separates:
        return
    if dependence.p_value > 1 - SIGNIFICANCE:
        raise InputError(
            f"Rejections become rarer as ΔE rises in {formula_title}, so pass and fail seem to be "
            f"exchanged. Name the value that means a fail with {option('fail_value')}, or check "
            "which column holds the rejections."
        )
    raise InputError(
        f"The decisions do not depend on ΔE in {formula_title}, or are too few to show it: a "
        f"rejected lot has the larger ΔE {dependence.auc:.0%} of the time, where chance gives "
        f"50% (p = {dependence.p_value:.2f}). So there is no limit to find. Check that each "
        "decision is beside its own lot, and was made on colour. Otherwise add lots "
        "that are clearly good and clearly bad."
    )


def by_an_instrument(decisions: Decisions, provenance: Provenance) -> list[str]:
    """People do not follow a formula without fail, so decisions that do may be an instrument's."""
    pairs, counts = decisions.pairs, decisions.counts

    def separates(rows: Mask) -> bool:
        own = counts.take(rows)
        has_both = min(own.rejected.sum(), own.accepted.sum()) >= _FEWEST_TO_TELL
        return has_both and dependence_of(own).separates

    if separates(np.ones(len(pairs), dtype=bool)):
        records = provenance["inputs"]
        used = {header for record in records for header in record["columns"].values()}
        carried = {name for record in records for name in record["carried"]} - used
        rivals = [name for name in pairs if name in carried and pairs[name].nunique() == 2]
        return [
            f"The decisions follow ΔE exactly, as an instrument's do. If '{name}' holds the visual "
            f"ones, give {option('columns', f'decision={name}')}."
            for name in rivals
        ]
    observers = pairs.reindex(columns=["observer"])["observer"]
    return [
        f"The decisions of '{name}' follow ΔE exactly. If they are an instrument's, leave them out."
        for name in observers.dropna().unique()
        if separates(observers.eq(name).to_numpy())
    ]


# --- Decisions that the curve of all the others makes very unlikely.

_FALSE_ALARMS = 0.05
"""The chance that a sound table has any decision called unlikely."""


def unlikely_decisions(counts: Counts, settings: ThresholdSettings) -> Mask:
    """The curve is fitted with room for slips, so that they cannot bend it towards themselves."""
    tolerant = settings.model_copy(
        update={
            "false_alarm": settings.false_alarm or LAPSE_RATE,
            "lapse": settings.lapse or LAPSE_RATE,
        }
    )
    curve = fit_curve(counts, tolerant).curve
    expected_rates = [1, 1, settings.false_alarm != 0, settings.lapse != 0]
    p = Curves(curve.link, np.where(expected_rates, curve.values, 0.0)).probability(counts.de)
    # A row counts as one decision, and only if it is unanimous: its trials may be correlated.
    chance = np.select([counts.accepted == 0, counts.rejected == 0], [p, 1 - p], 1.0)
    return np.asarray(chance < _FALSE_ALARMS / len(chance))


# --- The rows that a limit is fitted to, once the errors are named.


@dataclass(frozen=True)
class Selection:
    """Each mask has an entry for every row of the table."""

    used: Mask
    errors: Mask
    unlikely: Mask
    notices: list[str]
    warnings: list[str]


def select(
    batches: Batches,
    counts: Counts,
    weights: Floats,
    conditions: Groups | None,
    formula: Formula,
    settings: ThresholdSettings,
    audit_settings: Settings,
    jobs: int | None,
    progress: Progress | None,
) -> Selection:
    """Leave out the audit's errors, and refuse decisions that hold no limit."""

    def weighted(rows: Mask) -> Counts:
        return counts.take(rows).weighted(effective_weights(weights[rows], counts.trials[rows]))

    counted, errors = weights > 0, np.zeros(len(counts.de), dtype=bool)
    used = counted & (counts.trials > 0)
    notices, warnings = [], []
    if (empty := counted & ~used).any():
        warnings.append(f"There are no trials in {_names(batches, empty)}.")
    require_both_decisions(counts.take(used), formula.title)
    if batches.is_placed:
        pairs = conditions.as_subsets(batches.pairs) if conditions else batches.pairs
        pairs = pairs[counted].reset_index(drop=True)
        pairs.attrs = {"provenance": batches.provenance}
        screening = screen(
            pairs, audit_settings, clean=settings.clean, jobs=jobs, progress=progress
        )
        used[counted] &= screening.kept
        errors[counted] = screening.errors
        notices, warnings = screening.notices(), warnings + screening.warnings
    require_defined(counts.de[used], formula, batches.pairs[used])
    require_both_decisions(counts.take(used), formula.title)
    require_dependence(dependence_of(weighted(used)), formula.title)

    unlikely = np.zeros_like(used)
    unlikely[used] = unlikely_decisions(weighted(used), settings)
    if unlikely.any():
        limit = fit_curve(weighted(used & ~unlikely), settings).curve.limits(settings.level)[0]
        warnings.append(
            f"The curve makes {plural(int(unlikely.sum()), 'decision')} very unlikely: "
            f"{_names(batches, unlikely)}. Without such decisions the limit is {limit:.3g}. If "
            "they are real mistakes by the observers, allow for them with "
            f"{option('lapse', 'fit')} and {option('false_alarm', 'fit')}."
        )
    return Selection(used, errors, unlikely, notices, warnings)


def _names(batches: Batches, rows: Mask) -> str:
    return listed(name_pairs(batches.pairs, np.flatnonzero(rows)))
