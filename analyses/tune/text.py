"""A tuned formula in words and tables."""

import json

import pandas as pd

from ...colorimetry.formulas import as_saved
from ...core.advice import result_file
from ...core.naming import option
from ...core.wording import sentence_list
from ...fitting import Tuning
from ...fitting.formulas.results import BeforeAndAfter, HeldOut, TuningSummary
from ...reports import contrasts
from ...reports.document import DATA, WARNINGS, Action, Opening, Table
from ...reports.kind import Content, tables_of
from ...reports.wording import figure, span
from ..compare.ranking import data_actions, holds_for, share

_TABLES = ("parameters.csv", "folds.csv", "draws.parquet", "pairs.parquet")
_OF_GROUPS = ("groups.csv", "contrasts.csv")
FILES = ("formula.json", *_TABLES, *_OF_GROUPS)
PARAMETERS, GAIN = "Parameters", "Before and after tuning"


def files(result: Tuning) -> dict[str, Content]:
    tables = {name: getattr(result, name.partition(".")[0]) for name in _TABLES}
    tables |= tables_of(result, _OF_GROUPS)
    return {"formula.json": json.dumps(as_saved(result.formula), indent=2) + "\n", **tables}


def sheets(result: Tuning) -> dict[str, pd.DataFrame]:
    tables = {"Parameters": result.parameters, "Folds": result.folds, "Pairs": result.pairs}
    if result.groups is not None:
        tables |= {"Groups": result.groups, "Contrasts": result.contrasts}
    return tables


def criterion(summary: TuningSummary) -> tuple[str, int]:
    """Its name, and the decimals to show."""
    if summary["criterion"] == "log_loss":
        return "log loss", 3
    return ("WSTRESS" if summary["weights"] else "STRESS"), 2


def opening(result: Tuning) -> Opening:
    summary, held_out = result.summary, result.summary["cross_validation"]
    if not summary["dv_is_difference"]:
        return Opening(
            ["The formula cannot be tuned, because the data do not follow the colour differences."],
            [Action("Correct the table as the notice above says, and tune again.", DATA)],
        )
    if held_out is None:
        answer = [
            f"{summary['title']} fits these pairs best, but is untested.",
            "They lie at one colour centre, so none could be held out.",
        ]
        action = Action("Judge pairs at other colour centres before you use it elsewhere.", GAIN)
    else:
        answer, action = _verdict(summary, held_out)
    if summary["contrasts"]:
        answer.insert(0, contrasts.contrast_sentence(summary["contrasts"]))
        answer[1] = f"With the groups taken together: {answer[1]}"
    actions = [*data_actions(summary), action]
    unfixed = [
        name
        for name, each in summary["parameters"].items()
        if each["low"] is not None and each["high"] is not None
        if each["low"] <= each["start"] <= each["high"]
    ]
    if 0 < len(unfixed) < len(summary["parameters"]):
        advice = (
            f"Try leaving {sentence_list(unfixed)} out of {option('parameters')}: the fitted "
            "value is not significantly different from the starting one."
        )
        actions.append(Action(advice, PARAMETERS))
    return Opening(answer, actions)


def _verdict(summary: TuningSummary, held_out: HeldOut) -> tuple[list[str], Action]:
    name, digits = criterion(summary)
    start, tuned = summary["start_title"], summary["title"]
    change = (
        f"On held-out data, {name} goes from {figure(held_out['start'], digits)} to "
        f"{figure(held_out['tuned'], digits)}."
    )
    if (held_out["gain"] or 0) <= 0:
        advice = f"Keep {start}. formula.json holds the fit, which only follows the noise."
        return [f"Tuning does not improve on {start}.", change], Action(advice, GAIN)

    ends = span(held_out["gain_low"], held_out["gain_high"], digits)
    if (held_out["gain_low"] or 0) > 0:
        answer = [f"{tuned} predicts better than {start}.", change]
        answer.append(f"The gain is significant: its 95% interval is {ends}.")
        advice = (
            f"Report the held-out {name}. To use the formula, give {result_file('formula.json')} "
            "in place of a formula’s name."
        )
        return answer, Action(advice, GAIN)
    if held_out["gain_low"] is None:
        answer = [f"The best fit is {tuned}, but its gain over {start} is untested.", change]
        answer.append("There are too few colour centres or observers to give it an interval.")
        return answer, Action("Add colour centres or observers before you adopt it.", WARNINGS)
    answer = [f"The best fit is {tuned}, but it is not significantly better than {start}.", change]
    answer.append(f"The gain’s 95% interval is {ends}.")
    advice = f"Keep {start}, or add colour centres and observers, and tune again."
    return answer, Action(advice, GAIN)


def parameters(summary: TuningSummary) -> Table:
    rows = [
        [
            name,
            figure(each["start"], 3),
            figure(each["estimate"], 3),
            figure(each["sd"], 3),
            span(each["low"], each["high"], 3),
        ]
        for name, each in summary["parameters"].items()
    ]
    note = holds_for(summary) if summary["settings"]["bootstrap"] else ""
    return Table(["Parameter", "Start", "Estimate", "SD", "95% interval"], rows, note)


def by_group(summary: TuningSummary) -> list[Table]:
    """The ratios to the reference group, and each group's own parameters."""
    if not summary["groups"]:
        return []
    name, digits = criterion(summary)
    rows = [
        [
            f"{group['group']} ({group['pairs']:,})",
            *(
                figure(each["estimate"], 3)
                + (f" ({span(each['low'], each['high'])})" if each["low"] is not None else "")
                for each in group["parameters"].values()
            ),
            figure(group["score"]["tuned"], digits),
        ]
        for group in summary["groups"]
    ]
    meaning = "The scale is how large the same ΔE looks, by each group’s own fitted formula."
    header = ["Group", *summary["parameters"], name[0].upper() + name[1:]]
    return [
        contrasts.contrast_table(summary["contrasts"], f"{meaning} {holds_for(summary)}"),
        Table(
            header, rows, f"Each group of '{summary['by']}' fitted separately, with 95% intervals."
        ),
    ]


def gains(summary: TuningSummary) -> Table:
    name, digits = criterion(summary)
    parts: dict[str, BeforeAndAfter] = {}
    if scores := summary["stress"] or summary["log_loss"]:
        parts["all pairs"] = scores["raw"]
        if scores["fitted"] != scores["raw"]:
            parts["as fitted"] = scores["fitted"]
    if held_out := summary["cross_validation"]:
        parts["held out"] = held_out
    rows = [
        [
            f"{name[0].upper()}{name[1:]}, {part}",
            figure(each["start"], digits),
            figure(each["tuned"], digits),
        ]
        for part, each in parts.items()
    ]
    if held_out and (wrong := held_out.get("wrong_decisions")):
        rows.append(["Wrong decisions, held out", share(wrong["start"]), share(wrong["tuned"])])
    if limit := summary["limit"]:
        rows.append(["Pass/fail limit", figure(limit["start"], 3), figure(limit["tuned"], 3)])
    note = "Only held-out figures show what tuning gains."
    if "as fitted" in parts:
        note += " The fit leaves out the removed pairs, and counts copies once."
    return Table(["Figure", "Start", "Tuned"], rows, note)


def brief(result: Tuning) -> list[str | Table]:
    return [*by_group(result.summary), parameters(result.summary), gains(result.summary)]
