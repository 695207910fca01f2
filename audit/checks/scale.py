"""A subset or a colour centre whose scaled dv still lies above or below the rest."""

import numpy as np
import pandas as pd

from ...colorimetry.grouping import colour_centres
from ...colorimetry.scales import FEWEST_FOR_A_SCALE, MOST_SUBSETS, fit_levels
from ...core.naming import option
from ...core.statistics import robust_sd, student_critical_value, student_two_sided_p
from ...core.types import Integers
from ...core.wording import plural
from ..dataset import WITH_DV
from ..results.figures import ScaleFactor
from .base import Check, Context, Outcome, findings

_LEAST_FACTOR = 1.1
_FEWEST_IN_A_CENTRE = 5
_USUAL_SD, _USUAL_SD_CENTRES = 0.15, 6
"""With few centres, their levels are taken to scatter so, on the strength of so many centres."""


def _figures(gap: float, sd: float, centres: int) -> ScaleFactor:
    degrees_of_freedom = centres - 1 + _USUAL_SD_CENTRES
    margin = sd * student_critical_value(0.95, degrees_of_freedom)
    factor, low, high = np.exp([gap, gap - margin, gap + margin]).tolist()
    p = float(student_two_sided_p(gap / sd, degrees_of_freedom))
    return {"factor": factor, "low": low, "high": high, "p": p, "centres": centres}


def _findings(
    context: Context, kind: str, figures: ScaleFactor, tests: int, subset: str, text: str
) -> list[pd.DataFrame]:
    """``text`` has a place for the factor and its interval."""
    factor, low, high = figures["factor"], figures["low"], figures["high"]
    if figures["p"] * tests >= context.settings.fdr or 1 / _LEAST_FACTOR < factor < _LEAST_FACTOR:
        return []
    size = f"{factor:.2f} times the ΔV of the rest (95% interval {low:.2f} to {high:.2f})"
    message = size.join(text.rsplit("{}", 1))
    return [
        findings(
            context.data,
            kind,
            "warning",
            [message],
            subset=subset,
            value=factor,
            low=low,
            high=high,
        )
    ]


def _of_subsets(context: Context, subsets: dict[str, Integers], cells: pd.DataFrame) -> Outcome:
    """Each against the middle one, and that against all the others."""
    data, outcome = context.data, Outcome()
    factors: dict[str, ScaleFactor | None] = dict.fromkeys(data.subsets)
    outcome.totals["scale_check"] = {"subsets": factors}
    if len(subsets) < 2:
        return outcome
    levels, covariance = fit_levels(
        data.table, context.record.de, data.dv_scaled, [*subsets.values()]
    )
    sizes, order = np.array([len(rows) for rows in subsets.values()]), np.argsort(levels)
    middle = order[np.searchsorted(np.cumsum(sizes[order]), sizes.sum() / 2)]
    for k, name in enumerate(subsets):
        own = np.arange(len(subsets)) == k
        others = sizes * (~own if k == middle else np.arange(len(subsets)) == middle)
        contrast = own - others / others.sum()
        sd, centres = np.sqrt(contrast @ covariance @ contrast), (cells["subset"] == name).sum()
        factors[name] = figures = _figures(contrast @ levels, sd, int(centres))
        text = (
            f"Subset '{name}' has {{}}. It may have used another anchor, scale or viewing "
            f"condition. {option('scale', 'per-subset')} gives every subset its own factor."
        )
        if k != middle:
            outcome.findings.extend(
                _findings(context, "subset_scale", figures, len(sizes), name, text)
            )
    return outcome


def check_scale(context: Context) -> Outcome:
    data, record = context.data, context.record
    if not context.dv_is_usable:
        return Outcome()
    usable = data.trusted & ~context.decision.errors & (record.de > 0) & (data.dv > 0)
    pairs = pd.DataFrame({"subset": data.subset_names(record.rows), "level": record.residual})
    pairs["centre"] = colour_centres(data.table).to_numpy()
    cells = (
        pairs[usable].groupby(["subset", "centre"])["level"].agg(["median", "size"]).reset_index()
    )

    counted = {name: rows[usable[rows]] for name, rows in data.subsets.items()}
    largest = sorted(counted, key=lambda name: (-len(counted[name]), name))[:MOST_SUBSETS]
    compared = {k: counted[k] for k in largest if len(counted[k]) >= FEWEST_FOR_A_SCALE}
    outcome = _of_subsets(context, compared, cells)

    cells = cells[cells["size"] >= _FEWEST_IN_A_CENTRE]
    if len(cells) > 2:
        gaps = (cells["median"] - cells["median"].median()).to_numpy()
        variance = len(gaps) * robust_sd(gaps) ** 2 + _USUAL_SD_CENTRES * _USUAL_SD**2
        sd = np.sqrt(variance / (len(gaps) + _USUAL_SD_CENTRES))
        # The residuals are of log(dv + c), in which a factor on dv shrinks.
        share = 1 - np.median(record.regression.offset[record.experiment] / np.exp(record.log_dv))
        for (name, centre, _, size), gap in zip(cells.to_numpy(), gaps, strict=True):
            text = (
                f"The colour centre {centre} of '{name}', with {plural(size, 'pair')}, has {{}}. "
                "It may have been judged in another session, or against another anchor."
            )
            figures = _figures(gap / max(share, 0.3), sd / max(share, 0.3), len(gaps))
            outcome.findings.extend(
                _findings(context, "centre_scale", figures, len(gaps), name, text)
            )
    return outcome


SCALE = Check(
    "A subset or colour centre on another scale than the rest.", check_scale, kinds=WITH_DV
)
