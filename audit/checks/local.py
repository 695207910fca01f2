"""The check of each pair against its neighbours, and where there are too few for it."""

from functools import partial

import numpy as np

from ...colorimetry.geometry import chroma, hue
from ...colorimetry.metrics import MAGNITUDES, magnitude_of, stress
from ...core.tables import number
from ...core.types import Floats, Integers, Mask
from ...core.wording import listed
from ..dataset import WITH_DV
from ..errors import Evidence
from ..local.model import FEWEST_PAIRS, INTERVAL
from ..results.figures import CheckFigures, LocalFigures, Tally, after_dropping
from .base import Check, Context, Outcome, Stage, findings

# --- Each pair's ΔV against what its neighbours predict.

_ORDINARY_SD = 2.5
_NUMBERS = ("expected_dv", "expected_low", "expected_high")


def weigh_local(context: Context) -> Evidence | None:
    if (model := context.prediction) is None:
        return None
    # The regression alone knows how little the table says of a rare direction, or a rare size.
    record = context.record
    beyond = record.regression.beyond_usual_sizes(record.rows, record.expected.size)
    lacks_grounds = (np.abs(record.z) < _ORDINARY_SD) | (beyond != 0)
    return Evidence(model.log_ratio, context.is_predicted | context.peers.excuse | lacks_grounds)


def check_local(context: Context) -> Outcome:
    data, model, decision = context.data, context.prediction, context.decision
    if model is None:
        return _not_run(context)
    entry, critical = model.features.of_row, model.null.critical_value(INTERVAL)
    expected, low, high = (model.dv_at(z)[entry] for z in (0, -critical, critical))
    flagged = decision.errors

    possible = np.flatnonzero(model.stands_out & ~flagged & ~context.in_runs)
    rows = np.union1d(decision.errors_of("local"), possible)
    messages = [
        f"Its ΔV is {data.dv[row]:.3g}, where similar pairs predict {expected[row]:.3g} "
        f"({INTERVAL:.0%} interval {low[row]:.3g} to {high[row]:.3g}). "
        + (
            f"Check {data.place(row, 'dv').in_words}, and then the colours, against the source."
            if flagged[row]
            else "It may be wrong."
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
            "ones. Only gross errors can be found, so no pair passes all checks."
        )
    else:
        kind, message = (
            "no_difference",
            "The visual differences cannot be checked, so no pair passes all checks.",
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


LOCAL = Check(
    "Each pair's ΔV against what its neighbours predict.",
    check_local,
    Stage.RECORDS,
    WITH_DV,
    weigh_local,
)


# --- The regions of colour, and the sizes of difference, where the data cannot be checked.

_LIGHTNESS = {"dark": 40, "medium": 70, "light": np.inf}
_HUES = ("red", "yellow", "green", "cyan", "blue", "purple")
_HUE_EDGES = (60, 120, 185, 235, 300, 350)
_NEUTRAL_BELOW = 10
REGIONS = [f"{light} {name}" for light in _LIGHTNESS for name in ("grey", *_HUES)]


def _region_of(lab: Floats) -> Integers:
    sector = 1 + np.searchsorted(_HUE_EDGES, hue(lab)) % len(_HUES)
    band = np.searchsorted(list(_LIGHTNESS.values()), lab[:, 0])
    return np.asarray(band * (1 + len(_HUES)) + np.where(chroma(lab) < _NEUTRAL_BELOW, 0, sector))


def _tally(names: list[str], codes: Integers, checkable: Mask) -> list[Tally]:
    pairs = np.bincount(codes, minlength=len(names)).tolist()
    unchecked = np.bincount(codes[~checkable], minlength=len(names)).tolist()
    return [
        {"name": name, "pairs": count, "uncheckable": uncheckable}
        for name, count, uncheckable in zip(names, pairs, unchecked, strict=True)
    ]


def check_coverage(context: Context) -> Outcome:
    data, model = context.data, context.prediction
    checkable = np.zeros(len(data), dtype=bool) if model is None else model.checkable
    tallies = {
        "regions": _tally(REGIONS, _region_of((data.first + data.second) / 2), checkable),
        "magnitudes": _tally(list(MAGNITUDES), magnitude_of(data.de), checkable),
    }
    notes = []
    for key, kind, place in (
        ("regions", "region", "{} colours"),
        ("magnitudes", "magnitude", "ΔE {}"),
    ):
        thin = [each for each in tallies[key] if 2 * each["uncheckable"] > each["pairs"] and model]
        messages = [
            f"Of the pairs with {place.format(each['name'])}, {each['uncheckable']:,} of "
            f"{each['pairs']:,} cannot be checked: similar pairs are too few or too scattered to "
            "show a twofold error. Judge more pairs like them."
            for each in thin
        ]
        shares = [each["uncheckable"] / each["pairs"] for each in thin]
        notes.append(findings(data, f"thin_{kind}", "note", messages, value=shares))
        if empty := [each["name"] for each in tallies[key] if not each["pairs"]]:
            message = f"There are no pairs with {place.format(listed(empty, len(empty)))}."
            notes.append(findings(data, f"empty_{kind}", "note", [message], value=len(empty)))
    return Outcome(
        notes,
        columns={"checkable": checkable},
        figures=lambda rows: {"coverage": {"uncheckable": int((~checkable[rows]).sum())}},
        totals={"coverage": tallies},
    )


COVERAGE = Check(
    "The regions and magnitudes where the data cannot be checked.", check_coverage, kinds=WITH_DV
)
