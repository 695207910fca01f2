"""A limit in words and tables."""

import numpy as np
import pandas as pd

from ...core.advice import advised_command, result_file
from ...core.naming import option
from ...core.tables import name_pairs
from ...core.types import Integers
from ...core.wording import listed, plural, sentence_list
from ...fitting import Threshold
from ...fitting.resampling import scope
from ...fitting.thresholds.batches import with_pair_ids
from ...fitting.thresholds.decisions import scope_of
from ...fitting.thresholds.groups import FEWEST_DECISIONS, MOST_GROUPS, OF_PRODUCTS, SMALLEST_RATIO
from ...fitting.thresholds.limit import FILE_NAME, limit_as_json
from ...fitting.thresholds.summaries import Estimate, GroupRow, ThresholdSummary
from ...reports.contrasts import TITLE as COMPARED
from ...reports.contrasts import contrast_sentence, contrast_table, differs
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content, tables_of
from ...reports.limits import de, de_range, level, limit_sentence, percent, with_interval
from ...reports.wording import figure

# --- A limit's files and tables.

_TABLES = (
    "decisions.csv",
    "levels.csv",
    "groups.csv",
    "roc.csv",
    "calibration.csv",
    "contrasts.csv",
)
FILES = (FILE_NAME, *_TABLES)
_BRIEF_LEVELS = (0.1, 0.5, 0.9)
_MOST_DOUBTFUL = 100
_PARAMETERS = {
    "midpoint": "Midpoint, in ΔE",
    "alpha": "Steepness α",
    "false_alarm": "False-alarm rate",
    "lapse": "Lapse rate",
}


def files(result: Threshold) -> dict[str, Content]:
    summary = result.summary
    about = {
        "decisions": summary["decisions"],
        "wrong_decisions": summary["wrong_decisions"],
        "table_sha256": summary["table_sha256"],
    }
    return {FILE_NAME: limit_as_json(result.limit, about), **tables_of(result, _TABLES)}


def sheets(result: Threshold) -> dict[str, pd.DataFrame]:
    tables = tables_of(result, _TABLES)
    return {name.removesuffix(".csv").capitalize(): table for name, table in tables.items()}


def brief(result: Threshold) -> list[str | Table]:
    summary = result.summary
    groups = [groups_table(summary)] if any(k["own_limit"] for k in summary["groups"]) else []
    levels = levels_table(summary, (*_BRIEF_LEVELS, summary["level"]))
    if products_apart(summary):
        return [*compared_tables(summary), *groups, levels]
    return [*compared_tables(summary), levels, *groups]


def compared_tables(summary: ThresholdSummary) -> list[Table]:
    """Each group of ``by``, and its ratios. There are none without ``by``."""
    if not (groups := summary["by_group"]):
        return []

    def cells(value: Estimate | None) -> list[str]:
        return (
            [de(value["estimate"]), de_range(value["low"], value["high"])] if value else ["-"] * 2
        )

    rows = [
        [
            group["group"],
            *cells(group["threshold"]),
            *cells(group["slope"]),
            f"{group['rejected']:,} of {group['decisions']:,}",
        ]
        for group in groups
    ]
    scopes: dict[str, list[str]] = {}
    for group in groups:
        if group["threshold"]:
            scopes.setdefault(scope_of(group["generalises_over"]), []).append(group["group"])
    sentences = ["Each group is fitted by itself."]
    for holds_for, names in scopes.items():
        whose = f" of {sentence_list(names)}" if len(scopes) > 1 else ""
        sentences.append(f"The intervals{whose} hold for {holds_for}.")
    if any(group["threshold"] is None for group in groups):
        sentences.append("The warnings say why a group has no limit.")
    sentences.append("threshold.json has the limit of all the groups together.")
    header = ["Group", "Limit", "95% interval", "Slope", "95% interval", "Rejected"]
    note = "scale is how much larger the same ΔE looks: the inverse of the ratio of the limits."
    if "alpha" in summary["parameters"]:
        note += " alpha is the curve’s steepness."
    if any(each["low"] is not None for each in summary["contrasts"]):
        note += f" The intervals hold for {scope_of(summary['contrasts_generalise_over'])}."
    return [Table(header, rows, " ".join(sentences)), contrast_table(summary["contrasts"], note)]


def levels_table(summary: ThresholdSummary, only: tuple[float, ...] | None = None) -> Table:
    levels = [row for row in summary["levels"] if only is None or row["level"] in only]
    rows = [
        [
            level(row["level"]),
            de(row["estimate"]) + ("*" if row["extrapolated"] else ""),
            de_range(row["low"], row["high"]),
            percent(row["false_accept_rate"]),
            percent(row["false_reject_rate"]),
            percent(row["wrong_decisions"]),
        ]
        for row in levels
    ]
    note = "False accepts are a share of the rejected lots, and false rejects of the accepted."
    if any(row["extrapolated"] for row in levels):
        note += " A limit marked * lies outside the range of ΔE that was judged."
    note += f" threshold.json has the {level(summary['level'])} limit."
    header = [
        "Level",
        "One limit for all" if products_apart(summary) else "Limit",
        "95% interval",
        "False accepts",
        "False rejects",
        "Wrong",
    ]
    own = [k for k, row in enumerate(levels) if row["level"] == summary["level"]]
    key = "Level is the probability of rejection at the limit."
    key += " * Outside the range that was judged." * any(row["extrapolated"] for row in levels)
    return Table(header, rows, note, highlighted=own, key=key)


def parameters_table(summary: ThresholdSummary) -> Table:
    estimates = {_PARAMETERS[name]: value for name, value in summary["parameters"].items()}
    estimates["Slope, per unit of ΔE"] = summary["slope"]
    rows = [
        [name, de(value["estimate"]), de_range(value["low"], value["high"])]
        for name, value in estimates.items()
    ]
    note = (
        "The midpoint is half-way up the curve, and the slope is the rise there in the probability "
        "of rejection."
    )
    if "alpha" in summary["parameters"]:
        note += " α has no unit, so it can be compared between formulas."
    return Table(["Parameter", "Estimate", "95% interval"], rows, note, title="Its parameters")


def wrong_table(summary: ThresholdSummary) -> Table:
    agreement = summary["agreement"]
    shares = {
        "False accepts": (agreement["false_accepts"], "rejected"),
        "False rejects": (agreement["false_rejects"], "accepted"),
        "Both": (agreement["wrong"], "decisions"),
    }
    rows = [
        [
            name,
            f"{each['share']:.1%}",
            f"{each['low']:.1%} to {each['high']:.1%}",
            f"{each['count']:,} of {each['of']:,} {whole}",
        ]
        for name, (each, whole) in shares.items()
    ]
    note = (
        "Always giving the more common decision, with no measurement, would be wrong "
        f"{percent(agreement['wrong_without_a_limit'])} of the time. The rates hold for lots "
        "like these: the more of them lie near the limit, the more are decided wrongly. The "
        "intervals hold for these products and observers only."
    )
    if summary["weights"]:
        note += " The shares are weighted, and the counts are not."
    return Table(["Kind", "Share", "95% interval", "Count"], rows, note)


def groups_table(summary: ThresholdSummary) -> Table:
    groups = summary["groups"]
    rows = [
        [
            f"{group['by'].capitalize()} {group['group']}",
            "needed" if group["own_limit"] else "no",
            "-" if group["estimate"] is None else de(group["estimate"]),
            "-" if group["low"] is None else de_range(group["low"], group["high"]),
            figure(group["ratio"]),
            "<0.001" if group["p_value"] < 0.001 else figure(group["p_value"], 3),
            f"{group['rejected']:,} of {group['decisions']:,}",
        ]
        for group in groups
    ]
    note = (
        "The ratio is the group’s limit over that of the rest. A group needs its own, and is "
        f"highlighted, where p is below 0.05 and the two differ by {SMALLEST_RATIO - 1:.0%} or "
        "more. p allows for the number of groups, and holds for these products and observers."
    )
    kinds = list(dict.fromkeys(group["by"] for group in groups))
    if len(kinds) > 1:
        note += (
            f" Each figure allows for an uneven mix of {sentence_list([k + 's' for k in kinds])}."
        )
    if of_panel := [f"{kind}’s" for kind in kinds if kind != "observer"]:
        panel = scope(summary["generalises_over"], ["observers"])
        note += f" A {' or '.join(of_panel)} interval holds for {panel}."
    if "observer" in kinds:
        note += " An observer’s interval holds for these products only."
    if any(group["estimate"] is None for group in groups):
        note += " No limit is given for a group whose decisions all agree."
    if untested := summary["diagnostics"]["untested_groups"]:
        note += (
            f" The test leaves out {plural(untested, 'group')}: it takes the {MOST_GROUPS} largest "
            f"of a kind that have {FEWEST_DECISIONS} decisions or more."
        )
    header = ["Group", "Own limit", "Limit", "95% interval", "Ratio", "p", "Rejected"]
    apart = [k for k, group in enumerate(groups) if group["own_limit"]]
    return Table(header, rows, note, left=2, highlighted=apart)


def doubtful_rows(result: Threshold) -> Integers:
    table = result.decisions
    return np.flatnonzero(
        table["error"] | table["unlikely"] | (~table["used"] & (result.weights > 0))
    )


def doubtful_table(result: Threshold) -> Table:
    table = with_pair_ids(result.decisions)
    places = doubtful_rows(result)
    shown = places[:_MOST_DOUBTFUL]
    names, records = name_pairs(table, shown), table.take(shown).to_dict("records")
    rows = [
        [
            name,
            "used" if row["used"] else "left out",
            "-" if np.isnan(row["de"]) else de(row["de"]),
            f"{row['different']:,.0f} of {row['trials']:,.0f}",
            "-" if np.isnan(row["de"]) else percent(row["p_fail"]),
        ]
        for name, row in zip(names, records, strict=True)
    ]
    note = "decisions.csv has every row."
    if len(shown) < len(places):
        note = f"These are the first {len(shown)} of {len(places):,}. {note}"
    return Table(["Lot", "In the fit", "ΔE", "Rejected", "Expected"], rows, note, left=2)


# --- The limit in a few sentences, and what to do about it.

CURVE, LEVELS, GROUPS = (
    "The rejection curve",
    "Stricter and looser limits",
    "Limits by product and observer",
)
WRONG, DOUBTFUL = "Wrong decisions", "Flagged rows"

_GROUPS_LISTED = 3
_STRICT_LEVEL = 0.1
_MANY_WRONG = 0.1
"""Above this share, another formula is worth a try."""
_WIDE = 1.5
"""An interval whose ends differ by more than this factor is too wide for a specification."""


def opening(result: Threshold) -> Opening:
    return Opening(_answer(result.summary), _actions(result.summary, len(doubtful_rows(result))))


def _answer(summary: ThresholdSummary) -> list[str]:
    agreement = summary["agreement"]
    title, share = summary["formula_title"], summary["level"]
    if products := products_apart(summary):
        own = [f"{de(each['estimate'] or 0)} for {each['group']}" for each in products]
        return [
            limit_sentence(listed(own, _GROUPS_LISTED), summary["other_products"], title, share),
            f"One limit does not suit all: it would be {with_interval(summary['threshold'])}, and "
            f"disagree with {percent(summary['wrong_decisions'])} of the "
            f"{plural(summary['decisions'], 'decision')}.",
            *_on_contrasts(summary),
        ]
    return [
        limit_sentence("", summary["threshold"], title, share),
        *_on_contrasts(summary),
        *_on_groups([] if _depends_on_group(summary) else summary["groups"]),
        f"The limit disagrees with {percent(summary['wrong_decisions'])} of the "
        f"{plural(summary['decisions'], 'decision')}{', by weight' if summary['weights'] else ''}: "
        f"{plural(agreement['false_accepts']['count'], 'false accept')} and "
        f"{plural(agreement['false_rejects']['count'], 'false reject')}.",
        f"The limit’s interval holds for {scope_of(summary['generalises_over'])}.",
    ]


def products_apart(summary: ThresholdSummary) -> list[GroupRow]:
    """Those that ``judge`` holds to a limit of their own."""
    if _depends_on_group(summary):
        return []
    apart = [each for each in summary["groups"] if each["by"] in OF_PRODUCTS and each["own_limit"]]
    return [each for each in apart if each["estimate"] is not None]


def _on_contrasts(summary: ThresholdSummary) -> list[str]:
    sentences = []
    if found := [each for each in summary["contrasts"] if each["ratio"]]:
        sentences.append(contrast_sentence(found))
    if without := [f"'{each['group']}'" for each in summary["by_group"] if not each["threshold"]]:
        sentences.append(f"No limit or ratio can be given for {listed(without)}.")
    return sentences


def _depends_on_group(summary: ThresholdSummary) -> bool:
    return any(each["parameter"] == "limit" and differs(each) for each in summary["contrasts"])


def _on_groups(groups: list[GroupRow]) -> list[str]:
    if not groups:
        return []
    if apart := [name_of(group) for group in groups if group["own_limit"]]:
        return [f"One limit does not suit all: it differs for {listed(apart, _GROUPS_LISTED)}."]
    columns = " or ".join(dict.fromkeys(group["by"] for group in groups))
    return [f"No {columns} is shown to need a limit of its own."]


def name_of(group: GroupRow) -> str:
    return f"{group['by']} {group['group']}"


def _actions(summary: ThresholdSummary, doubtful: int) -> list[Action]:
    actions = []
    if doubtful:
        text = f"Check {plural(doubtful, 'flagged row')} against the records, and run again."
        actions.append(Action(text, DOUBTFUL))

    apart = [group for group in summary["groups"] if group["own_limit"]]
    depends_on_group = _depends_on_group(summary)
    if depends_on_group:
        text = (
            f"The limit depends on {summary['settings']['by']}, so judge each group by its own. "
            "Run threshold on its rows alone, which also tests its products and observers."
        )
        actions.append(Action(text, COMPARED))
        apart = []  # Those of one group would be blamed for its effect.
    in_the_answer = products_apart(summary)
    further = [each for each in apart if each not in in_the_answer]
    actions += [Action(_on_own_limit(each), GROUPS) for each in further[:_GROUPS_LISTED]]
    if rest := further[_GROUPS_LISTED:]:
        names = sentence_list([name_of(group) for group in rest])
        actions.append(Action(f"Do likewise for {names}.", GROUPS))

    limit = summary["threshold"]
    if limit["high"] is None or limit["high"] > _WIDE * limit["low"]:
        text = (
            "Collect more decisions before you rely on this limit, especially on lots with a ΔE "
            f"of {de_range(limit['low'], limit['high'])}."
        )
        if in_the_answer:
            text = "Collect decisions on any new product: these give it no reliable limit."
        elif summary["generalises_over"]:
            kinds = sentence_list(summary["generalises_over"])
            text += f" If the {kinds} differ, only more {kinds} will narrow the interval."
        actions.append(Action(text, CURVE))
    if not depends_on_group:
        place = bool(doubtful) if in_the_answer else len(actions)
        actions.insert(place, Action(_on_judging(summary), GROUPS if apart else CURVE))
    for row in summary["levels"]:
        is_supported = not (row["extrapolated"] or summary["diagnostics"]["gap"])
        if (
            row["level"] == _STRICT_LEVEL < summary["level"]
            and is_supported
            and not depends_on_group
        ):
            gives = "stricter limits" if in_the_answer else f"a limit of {de(row['estimate'])}"
            text = (
                "If a false accept costs more than a false reject, "
                f"{option('level', _STRICT_LEVEL)} gives {gives}."
            )
            actions.append(Action(text, LEVELS, advised_command("threshold", level=_STRICT_LEVEL)))
    if summary["wrong_decisions"] > _MANY_WRONG and summary["table_kind"] == "decisions":
        text = "Compare formulas on these decisions: another may agree with them better."
        actions.append(Action(text, WRONG, advised_command("compare", formulas="standard")))
    return actions


def _on_own_limit(group: GroupRow) -> str:
    manner = "stricter" if group["ratio"] < 1 else "looser"
    own = f"a {manner} limit"
    if group["estimate"] is not None and group["low"] is not None:
        own += f", of {de(group['estimate'])} ({de_range(group['low'], group['high'])})"
    if group["by"] == "observer":
        return (
            f"Observer {group['group']} applies {own}, {figure(group['ratio'])} times that of the "
            "others. Let the observers judge some borderline lots together."
        )
    if group["estimate"] is None:
        return f"Collect more decisions on {name_of(group)}. It needs {own}, but they all agree."
    return f"Give {name_of(group)} {own}."


def _on_judging(summary: ThresholdSummary) -> str:
    how = f"by the command judge with {option('threshold', result_file(FILE_NAME))}"
    if not any(group["by"] in OF_PRODUCTS and group["own_limit"] for group in summary["groups"]):
        return f"Pass new lots up to a ΔE of {de(summary['threshold']['estimate'])}, {how}."
    return f"Pass each product up to its limit, {how}."
