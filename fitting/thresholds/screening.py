"""The rows that a limit is fitted to, once the errors are named."""

from dataclasses import dataclass

import numpy as np

from ...audit import Settings
from ...audit.dataset import require_defined
from ...colorimetry.formula import Formula
from ...core.naming import option
from ...core.tables import name_pairs
from ...core.types import Mask, Progress
from ...core.wording import listed, plural
from ..cleaning import screen
from .batches import Batches
from .counts import Counts
from .dependence import dependence_of, require_both_decisions, require_dependence
from .model import fit_curve
from .settings import ThresholdSettings
from .unlikely import unlikely_decisions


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
    formula: Formula,
    settings: ThresholdSettings,
    audit_settings: Settings,
    jobs: int | None,
    progress: Progress | None,
) -> Selection:
    """Leave out the audit's errors, and refuse decisions that hold no limit."""
    used, errors = counts.trials > 0, np.zeros(len(counts.de), dtype=bool)
    notices, warnings = [], []
    if not used.all():
        warnings.append(f"There are no trials in {_names(batches, ~used)}.")
    require_both_decisions(counts.take(used), formula.title)
    if batches.is_placed:
        pairs = batches.pairs.copy(deep=False)
        pairs.attrs = {"provenance": batches.provenance}
        screening = screen(
            pairs, audit_settings, clean=settings.clean, jobs=jobs, progress=progress
        )
        used, errors = used & screening.kept, screening.errors
        notices, warnings = screening.notices(), warnings + screening.warnings
    require_defined(counts.de[used], formula, batches.pairs[used])
    _require_a_limit(counts.take(used), formula)

    unlikely = np.zeros_like(used)
    unlikely[used] = unlikely_decisions(counts.take(used), settings)
    if unlikely.any():
        limit = fit_curve(counts.take(used & ~unlikely), settings).curve.limits(settings.level)[0]
        warnings.append(
            f"The curve makes {plural(int(unlikely.sum()), 'decision')} very unlikely: "
            f"{_names(batches, unlikely)}. Without such decisions the limit is {limit:.3g}. If "
            f"they are real slips, allow for them with {option('lapse', 'fit')} and "
            f"{option('false_alarm', 'fit')}."
        )
    return Selection(used, errors, unlikely, notices, warnings)


def _require_a_limit(counts: Counts, formula: Formula) -> None:
    require_both_decisions(counts, formula.title)
    require_dependence(dependence_of(counts), formula.title)


def _names(batches: Batches, rows: Mask) -> str:
    return listed(name_pairs(batches.pairs, np.flatnonzero(rows)))
