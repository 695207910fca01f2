"""A mismatch analysis in words and tables."""

import pandas as pd

from ...core.naming import option
from ...core.wording import plural, sentence_list
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content, tables_of
from ...reports.wording import cell, figure, span
from ...uncertainty import Mismatch
from ...uncertainty.result import MismatchSummary

FILES = (
    "intervals.parquet",
    "thresholds.parquet",
    "matches.parquet",
    "findings.parquet",
    "findings.csv",
    "pairs.parquet",
    "pairs.csv",
    "tolerances.csv",
    "laws.csv",
    "ellipses.csv",
)
ELLIPSES, RECORDS, SUSPECTS = "Ellipses", "The records", "Flagged matches"
ASYMMETRY = "Asymmetry of the intervals"

_NOTICEABLE_ASYMMETRY = 0.05
"""A ± interval is then wrong in the second digit, which is as many as a threshold is given to."""
_FAULTS = {
    "chromaticity": "in chromaticity",
    "ds": "in standard deviation",
    "centre": "by lying far from their centre",
}


def files(result: Mismatch) -> dict[str, Content]:
    return {**tables_of(result, FILES)}


def sheets(result: Mismatch) -> dict[str, pd.DataFrame]:
    names = [name.partition(".")[0] for name in files(result)]
    return {name.title(): getattr(result, name) for name in names}


def opening(result: Mismatch) -> Opening:
    summary, alpha = result.summary, min(result.summary["settings"]["alpha"])
    answer, actions = [_records_in_words(result)], _record_actions(result)
    if summary["ellipses"]:
        answer.append(
            f"The one-sigma thresholds give {plural(len(summary['ellipses']), 'ellipse')}."
        )

    ratios = result.thresholds["ds_ratio"][result.thresholds["alpha"] == alpha].dropna()
    if len(ratios):
        answer.append(
            f"At α = {alpha:g}, ds₊/ds₋ ranges from {span(ratios.min(), ratios.max(), 3)}."
        )
    if skewed := int(((ratios - 1).abs() > _NOTICEABLE_ASYMMETRY).sum()):
        advice = (
            f"Quote both ends of an interval, not ±: in {skewed:,} of the matches the two sides "
            f"differ by over {_NOTICEABLE_ASYMMETRY:.0%}. intervals.parquet has them."
        )
        actions.append(Action(advice, ASYMMETRY))
    return Opening(answer, actions)


def _records_in_words(result: Mismatch) -> str:
    summary = result.summary
    if not {"x", "y", "ds", "centre_x"} & set(result.matches):
        return f"The {summary['matches']:,} matches have no recorded x, y or ds to check."
    if not summary["suspects"]:
        return f"All {summary['matches']:,} matches agree with their own filters and angle."
    counts = [
        f"{summary['findings'][kind]:,} {words}"
        for kind, words in _FAULTS.items()
        if kind in summary["findings"]
    ]
    sentence = (
        f"Of {summary['matches']:,} matches, {summary['suspects']:,} disagree with their own "
        f"filters and angle: {sentence_list(counts)}"
    )
    if sum(summary["findings"].get(kind, 0) for kind in _FAULTS) > summary["suspects"]:
        return f"{sentence}, some in more than one way."
    return f"{sentence}."


def _record_actions(result: Mismatch) -> list[Action]:
    summary, actions = result.summary, []
    if summary["suspects"]:
        if summary["settings"]["drop_suspects"]:
            use = "They are left out of the fits and the exported pairs."
        else:
            remedy = option("drop_suspects", True)
            use = f"They are still used; {remedy} leaves them out."
        actions.append(Action(f"Check each flagged match against your records. {use}", SUSPECTS))
    return actions


def laws(summary: MismatchSummary) -> Table:
    """At the smallest alpha, for increments."""
    alpha = min(summary["settings"]["alpha"])
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for each in summary["laws"]:
        if each["alpha"] != alpha or each["side"] != "increment":
            continue
        shown = figure(each["estimate"], 4)
        if each["high"] is not None and each["estimate"] is not None:
            shown += f" ± {figure(each['high'] - each['estimate'], 4)}"
        row = cells.setdefault((each["subset"], each["filter_group"]), {})
        row[each["parameter"]], row["Matches"] = shown, f"{each['matches']:,}"
    columns = ["Matches", "C", "k", "W", "a"]
    rows = [[*key, *(row.get(name, "-") for name in columns)] for key, row in cells.items()]
    models = f"ΔS = C(S + k·S0) and ΔL = W(L + M) + a·|L − 2M|, for increments at α = {alpha:g}."
    note = (
        f"{models} ± is the 95% interval. S0 = {summary['settings']['s0']:g}, and a unit of Y is "
        f"{cell(summary['troland_scale'])} trolands. Filters are dominant, complementary or other."
    )
    return Table(["Subset", "Filters", *columns], rows, note, left=2, key=models)


def ellipses(summary: MismatchSummary) -> Table:
    rows = [
        [
            each["centre"],
            str(each["matches"]),
            *_semi_axis(each["a"], each["a_low"], each["a_high"]),
            *_semi_axis(each["b"], each["b_low"], each["b_high"]),
            figure(each["theta"], 1),
            span(each["theta_low"], each["theta_high"], 1),
        ]
        for each in summary["ellipses"]
    ]
    header = ["Centre", "Matches", "1000 a", "95%", "1000 b", "95%", "θ, °", "95%"]
    return Table(header, rows, "Semi-axes in x, y at one sigma, and the angle of a from +x.")


def _semi_axis(estimate: float | None, low: float | None, high: float | None) -> list[str]:
    shown = "not bounded" if estimate is None else figure(1000 * estimate)
    if low is None:
        return [shown, "-"]
    if high is None:
        return [shown, f"over {figure(1000 * low)}, not bounded"]
    return [shown, span(1000 * low, 1000 * high)]


def brief(result: Mismatch) -> list[str | Table]:
    blocks: list[str | Table] = []
    if len(result.laws):
        blocks.append(laws(result.summary))
    if len(result.pairs):
        blocks.append("To compare formulas on these matches, give pairs.parquet to compare.")
    return blocks
