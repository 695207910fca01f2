"""Each pair's dv against what its neighbours predict."""

from functools import partial

import numpy as np

from ...colorimetry.metrics import stress
from ...core.tables import number
from ...core.types import Floats, Integers, Mask
from ..errors import Evidence
from ..kinds import WITH_DV
from ..local.model import FEWEST_PAIRS, INTERVAL
from ..results.agreement import after_dropping
from ..results.summary_types import CheckFigures, LocalFigures
from .base import Check, Context, Outcome, Stage
from .findings import findings

_ORDINARY_SD = 2.5
_NUMBERS = ("expected_dv", "expected_low", "expected_high")


def weigh(context: Context) -> Evidence | None:
    if (model := context.prediction) is None:
        return None
    # The regression alone knows how little the table says of a rare direction, or a rare size.
    record = context.record
    beyond = record.regression.beyond_usual_sizes(record.rows, record.expected.size)
    lacks_grounds = (np.abs(record.z) < _ORDINARY_SD) | (beyond != 0)
    return Evidence(model.log_ratio, context.is_predicted | context.peers.excuse | lacks_grounds)


def run(context: Context) -> Outcome:
    data, model, decision = context.data, context.prediction, context.decision
    if model is None:
        return _not_run(context)
    entry, critical = model.features.of_row, model.null.critical_value(INTERVAL)
    expected, low, high = (model.dv_at(z)[entry] for z in (0, -critical, critical))
    flagged = decision.errors

    possible = np.flatnonzero(model.stands_out & ~flagged & ~context.in_runs)
    rows = np.union1d(decision.errors_of("local"), possible)
    messages = [
        f"Its dv is {data.dv[row]:.3g}, where similar pairs predict {expected[row]:.3g} "
        f"({INTERVAL:.0%} interval {low[row]:.3g} to {high[row]:.3g}). "
        + (
            f"Check {data.place(row, 'dv').in_words}, and then the colours, against the source."
            if flagged[row]
            else "It may be wrong, and is kept."
        )
        for row in rows.tolist()
    ]
    found = findings(
        data,
        np.where(flagged[rows], "flagged", "suspect").tolist(),
        np.where(flagged[rows], "error", "note").tolist(),
        messages,
        rows=rows,
        related=model.features.row[model.neighbours.similar[entry[rows], 0]],
        value=expected[rows],
        low=low[rows],
        high=high[rows],
    )
    numbers = dict(zip(_NUMBERS, (expected, low, high), strict=True))
    return Outcome(
        findings=[found],
        columns=numbers,
        figures=partial(_figures, context, expected, flagged),
        totals={
            "local": {
                "distinct_pairs": len(model.features),
                "tails": model.null.tails,
                "offset": model.features.offset,
                "median_sd": float(np.median(model.sd) * model.null.width),
            }
        },
    )


def _figures(context: Context, expected: Floats, flagged: Mask, rows: Integers) -> CheckFigures:
    data = context.data  # By now, scaled without the errors.
    after = after_dropping(data, rows, flagged)
    return {
        "local": {
            "scored": len(rows),
            "flagged": int(flagged[rows].sum()),
            "prediction_stress": number(stress(expected[rows], data.dv[rows])),
            "stress": after["stress"],
            "mse": after["mse"],
            "trimmed_stress": after["trimmed_stress"],
        }
    }


def _not_run(context: Context) -> Outcome:
    if context.dv_is_usable:
        kind = "too_few_pairs"
        message = (
            f"There are too few pairs for the local check, which needs {FEWEST_PAIRS} distinct "
            "ones. Only gross errors can be found, so no pair is called sound."
        )
    else:
        kind, message = (
            "no_difference",
            "Errors in dv cannot be sought, so no pair is called sound.",
        )
    blank: LocalFigures = {
        "scored": 0,
        "flagged": 0,
        "prediction_stress": None,
        "stress": None,
        "mse": None,
        "trimmed_stress": None,
    }
    return Outcome(
        findings=[findings(context.data, kind, "note", [message])],
        columns=dict.fromkeys(_NUMBERS, np.nan),
        figures=lambda rows: {"local": blank.copy()},
        warnings=[message],
    )


CHECK = Check(
    "Each pair's dv against what its neighbours predict.", run, Stage.RECORDS, WITH_DV, weigh
)
