"""From pass/fail decisions to a limit in ΔE."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.settings import resolve
from ...colorimetry.conditions import conditions_of
from ...colorimetry.formula import Formula
from ...colorimetry.formulas import as_formula
from ...core.schema import LAB_1, VIEWING, WHITE, floats
from ...core.settings import from_keywords, keywords_from
from ...core.tables import with_columns
from ...core.types import Floats, Mask, Progress
from ..conditions import CONTRAST_COLUMNS, Groups
from ..rejection import Counts
from ..weights import weights_of
from .batches import DECIDED_KINDS, Batches, batches_of, stated_whites
from .contrasts import compare_groups
from .cross_checks import logged_differences
from .decisions import Decisions
from .groups import group_limits, products_of
from .limit import Limit
from .posterior import posterior_of
from .results import Threshold
from .screening import Selection, by_an_instrument, select
from .settings import ThresholdSettings
from .summarising import calibration, roc_table, summarise


@keywords_from(ThresholdSettings, positional=["formula"])
def threshold(
    table: pd.DataFrame,
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> Threshold:
    """Fit the probability of rejection against a formula's ΔE, and give the limit.

    Parameters
    ----------
    table : DataFrame
        Two colours and a decision in each row, or steps ``da``, ``db`` and ``dL`` with counts
        ``different`` out of ``trials``. ``product``, ``observer`` and ``subset`` are optional.
    **given
    settings : Settings or dict, optional
        Those of the search for errors, and the viewing conditions.
    jobs : int, optional
        Cores for that search. By default, all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    Threshold
        With the limit in ``summary['threshold']``, and ``predict`` for new pairs.

    Raises
    ------
    InputError
        If the decisions all agree, or do not depend on ΔE.

    References
    ----------
    The curves and the likelihood: Brusola et al., Opt. Express 23, 15290 (2015).

    Examples
    --------
    >>> trials = pd.DataFrame({"dL": [0.5, 1, 1.5], "different": [3, 15, 27], "trials": 30})
    >>> result = threshold(trials, draws=200)
    >>> round(result.summary["threshold"]["estimate"], 1)
    1.0
    """
    own = from_keywords(ThresholdSettings, given)
    audit_settings = resolve(settings)
    batches = batches_of(table, DECIDED_KINDS, own.centre)
    by = Groups.of(batches.pairs, own.by, own.reference, batches.provenance)
    chosen = weights_of(batches.pairs, own.weights, batches.provenance)
    # The sampler would magnify a change in the last bits, such as a change of unit makes.
    weights = (chosen.values / chosen.values.max()).astype(np.float32).astype(np.float64)
    used_formula, notes = _formula_for(batches, own)
    conditions, assumed = conditions_of(batches.pairs, audit_settings.viewing, {used_formula.needs})
    every_row = Counts(
        de=batches.differences(used_formula, conditions),
        rejected=floats(batches.pairs, "different"),
        trials=floats(batches.pairs, "trials"),
    )
    selection = select(
        batches, every_row, weights, by, used_formula, own, audit_settings, jobs, progress
    )
    used = selection.used
    pairs = batches.pairs[used]
    fitted = Decisions.of(pairs, every_row.take(used), weights[used])

    if progress:
        progress("Sampling", 0, 0)
    posterior = posterior_of(fitted, used_formula.title, own)
    groups = group_limits(posterior.decisions, own)
    standards = floats(pairs, LAB_1).round() + 0.0
    products, rejected = products_of(pairs).to_numpy(), fitted.counts.accepted == 0

    def standards_of(rows: Mask | slice) -> Floats:
        return np.unique(standards[rows], axis=0) if batches.is_placed else np.empty((0, 3))

    limit = Limit(
        formula=used_formula,
        level=own.level,
        curves=posterior.curves,
        standards=standards_of(slice(None)),
        whites=np.unique(stated_whites(pairs), axis=0),
        viewing=audit_settings.viewing,
        usual_conditions=_shared_conditions(pairs),
        own_curves=groups.own_curves,
        other_curves=groups.other_curves,
        generalises_over=posterior.generalises_over,
        products={
            k: standards_of(products == k) for k in sorted(pd.Series(products).dropna().unique())
        },
        names_products="product" in pairs,
        never_accepted=[name for name in groups.own_curves if rejected[products == name].all()],
    )

    recorded = {
        **own.model_dump(mode="json"),
        "formula": used_formula.name,
        "viewing": audit_settings.viewing.model_dump(exclude_none=True),
    }
    summary = summarise(batches, selection, posterior, groups, limit, chosen, recorded)
    if by:
        power = posterior.curves.link.power
        compared = compare_groups(fitted, by.only(used), used_formula.title, own, power)
        summary["by_group"], summary["contrasts"] = compared.fits, compared.contrasts
        summary["contrasts_generalise_over"] = compared.generalises_over
        summary["warnings"] += compared.warnings
    decisions, renamed = _decisions(batches, every_row, selection, limit)
    summary["assumed"] += notes + assumed
    summary["warnings"] += logged_differences(batches, used_formula, every_row.de)
    summary["warnings"] += by_an_instrument(fitted, batches.provenance) + renamed
    return Threshold(
        summary=summary,
        limit=limit,
        decisions=decisions,
        levels=pd.DataFrame(summary["levels"]),
        groups=groups.table,
        roc=roc_table(fitted.weighted),
        calibration=calibration(posterior)[0],
        contrasts=pd.DataFrame(summary["contrasts"], columns=CONTRAST_COLUMNS),
        weights=weights,
    )


def _formula_for(batches: Batches, settings: ThresholdSettings) -> tuple[Formula, list[str]]:
    if settings.formula is not None:
        return settings.formula, []
    if batches.is_placed:
        return as_formula("ciede2000"), []
    return as_formula("cie76"), ["The steps have no centre, so ΔE is their length in CIELAB."]


def _shared_conditions(pairs: pd.DataFrame) -> dict[str, float | str]:
    shared: dict[str, float | str] = {}
    for name in (*WHITE, *VIEWING):
        if (
            name in pairs
            and pairs[name].notna().all()
            and pairs[name].eq(pairs[name].iloc[0]).all()
        ):
            value = pairs[name].iloc[0]
            shared[name] = value.lower() if isinstance(value, str) else float(value)
    if not all(name in shared for name in WHITE):
        return {name: value for name, value in shared.items() if name not in WHITE}
    return shared


def _decisions(
    batches: Batches, counts: Counts, selection: Selection, limit: Limit
) -> tuple[pd.DataFrame, list[str]]:
    is_within = counts.de <= limit.at()["estimate"]
    added = {
        "de": counts.de,
        "p_fail": limit.curves.probability(counts.de),
        "within_limit": is_within,
        "wrong": np.where(is_within, counts.rejected, counts.accepted).astype(int),
        "error": selection.errors,
        "unlikely": selection.unlikely,
        "used": selection.used,
    }
    return with_columns(batches.source, added)
