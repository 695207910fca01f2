"""Steps 1 and 2 again under other formulas and nearby parameters."""

from functools import partial

import numpy as np
import pandas as pd

from ...core.parallel import no_progress, run_many
from ...core.runner import Runner
from ...core.types import Integers, Mask
from ..dataset import prepare, rescaled
from ..fuzzy.steps import run_steps
from ..kinds import WITH_DV
from ..parameters import Parameters
from ..results.summary_types import Stability
from .base import Check, Context, Outcome
from .findings import findings

_VARIED = {
    "step1": ("distance", "very_small", "not_small", "threshold"),
    "step2": ("distance", "similar_dv", "min_weight", "threshold"),
}


def _variations(settings: Parameters) -> dict[str, Parameters]:
    runs = {"as given": settings}
    for formula in settings.sweep.formulas:
        if formula.name != settings.formula.name:
            runs[formula.name] = settings.model_copy(update={"formula": formula})
    for step, names in _VARIED.items():
        for name in names:
            for factor in (1 - settings.sweep.change, 1 + settings.sweep.change):
                values = getattr(settings, step).model_dump()
                changed = np.multiply(values[name], factor)
                values[name] = (changed.clip(max=1) if name == "threshold" else changed).tolist()
                varied = type(getattr(settings, step))(**values)
                runs[f"{step}.{name} × {factor:g}"] = settings.model_copy(update={step: varied})
    return runs


def _dropped(table: pd.DataFrame, trusted: Mask, scales: Integers, settings: Parameters) -> Mask:
    data = rescaled(prepare(table, settings), settings.scale, scales, trusted)
    step1, step2 = run_steps(data, settings.step1, settings.step2, Runner(1, no_progress))
    return np.asarray(step1.removed | (step2.consistency < settings.step2.threshold))


def run(context: Context) -> Outcome:
    data, runner, runs = context.data, context.runner, _variations(context.settings)
    work = partial(_dropped, data.table, data.trusted, data.scale_numbers)
    dropped = np.array(run_many(work, [*runs.values()], "Stability", runner.jobs, runner.progress))
    share = dropped.mean(axis=0)
    rows = np.flatnonzero(dropped[0] & (share < 0.5))
    messages = [
        f"Steps 1 and 2 drop this pair in only {dropped[:, row].sum()} of {len(runs)} runs. "
        "Its removal probably says more about the formula or the settings than about the pair."
        for row in rows
    ]
    totals: Stability = {
        "runs": dict(zip(runs, dropped.sum(axis=1).tolist(), strict=True)),
        "always": int((share == 1).sum()),
        "mostly": int((share >= 0.5).sum()),
        "ever": int((share > 0).sum()),
    }
    return Outcome(
        [findings(data, "fragile_removal", "note", messages, rows=rows, value=share[rows])],
        columns={"removal_share": share},
        totals={"stability": totals},
    )


CHECK = Check(
    "The share of reruns of Steps 1 and 2, under other settings, that drop a pair.",
    run,
    kinds=WITH_DV,
    by_default=False,
)
