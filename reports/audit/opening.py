"""The answer of an audit, and what to do about it."""

import numpy as np

from ...audit import AuditResult
from ...colorimetry.as_pairs import POINTS
from ...core.naming import option
from ...core.wording import plural, sentence_list
from ..shared.document import Action, Opening
from ..shared.review import REVIEW
from ..shared.wording import figure

ERRORS, FINDINGS, PAIRS, COVERAGE = "Errors", "Other findings", "The pairs", "Coverage"
STEPS, SUBSETS, OBSERVERS = "Steps 1 and 2", "Subsets", "Observers"
_ERRORS_LISTED, _FINDINGS_LISTED = 4, 3
_SECTION_OF_CHECK = {"observers": OBSERVERS, "judgements": OBSERVERS}


def opening(result: AuditResult) -> Opening:
    return Opening(answer(result), _actions(result))


def answer(result: AuditResult) -> list[str]:
    summary = result.summary
    doubts, cleaned = summary["doubts"], summary["cleaned"]
    counts = [plural(doubts["errors"], "error")]
    if "step1" in summary:
        counts.append(f"{doubts['inconsistent']:,} inconsistent")
    if doubts["suspect"]:
        counts.append(f"{doubts['suspect']:,} otherwise suspect")
    counts += [f"{doubts['uncheckable']:,} uncheckable", f"{doubts['sound']:,} sound"]

    dropped = [
        text
        for count, text in (
            (cleaned["dropped_errors"], plural(cleaned["dropped_errors"], "error")),
            (
                cleaned["dropped_inconsistent"],
                plural(cleaned["dropped_inconsistent"], "inconsistent pair"),
            ),
            (cleaned["dropped_by_ruling"], f"{cleaned['dropped_by_ruling']:,} that you ruled out"),
        )
        if count
    ]
    stresses = [f"{figure(summary['stress'])} as given"]
    if doubts["errors"]:
        stresses.append(f"{figure(summary['without_errors']['stress'])} without the errors")
    if cleaned["dropped"] > cleaned["dropped_errors"]:
        stresses.append(f"{figure(cleaned['stress'])} after cleaning")
    sentences = [
        f"Of {plural(summary['pairs'], 'pair')}: {sentence_list(counts)}.",
        f"Cleaning drops {sentence_list(dropped) or 'nothing'}, and leaves {cleaned['kept']:,} "
        "kept.",
    ]
    if summary["table_kind"] == "decisions":
        return [
            *sentences,
            "Near the limit either decision is likely, so such batches are uncheckable.",
        ]
    if summary["table_kind"] == "ellipses":
        sentences.append(f"Each ellipse stands as {POINTS} pairs round it, with a dv of 1.")
    return [*sentences, f"The STRESS of {summary['formula_title']} is {sentence_list(stresses)}."]


def errors_by_cause(result: AuditResult) -> list[tuple[list[int], str]]:
    """The rows of each error and its message. The rows of one mistake stand together."""
    findings, is_error = result.findings, result.pairs["doubt"].isin(["error"]).to_numpy()
    errors = findings[findings["row"].isin(np.flatnonzero(is_error))]
    first = errors[errors["severity"] == "error"].drop_duplicates("row")
    causes = [
        (rows.tolist(), str(text)) for text, rows in first.groupby("message", sort=False)["row"]
    ]
    return sorted(causes, key=lambda cause: -len(cause[0]))


def _actions(result: AuditResult) -> list[Action]:
    summary, findings = result.summary, result.findings
    causes = errors_by_cause(result)
    actions = [Action(message, ERRORS) for _, message in causes[:_ERRORS_LISTED]]
    if rest := sum(len(rows) for rows, _ in causes[_ERRORS_LISTED:]):
        actions.append(Action(f"Check the other {plural(rest, 'error')}.", ERRORS))

    if changes := int((result.corrections["action"] == "change").sum()):
        actions.append(
            Action(
                f"corrections.csv proposes {plural(changes, 'change')}. Check each against your "
                "records, then accept or reject it, there or in the report, and audit "
                f"again with {option('corrections', 'corrections.csv')}.",
                REVIEW,
            )
        )

    of_the_whole = findings[findings["row"].isna() & (findings["severity"] != "note")]
    of_the_whole = of_the_whole[
        ~of_the_whole["message"].map(" ".join(summary["notices"]).count).astype(bool)
    ]
    for check, message in of_the_whole[["check", "message"]][:_FINDINGS_LISTED].to_numpy().tolist():
        actions.append(Action(message, _SECTION_OF_CHECK.get(check, FINDINGS)))

    doubts = summary["doubts"]
    if doubts["suspect"] and summary["table_kind"] == "decisions":
        unlikely = plural(doubts["suspect"], "suspect row")
        actions.append(Action(f"Look over {unlikely}, which cleaning keeps.", FINDINGS))
    elif doubts["suspect"]:
        actions.append(
            Action(
                f"Look over {plural(doubts['suspect'], 'suspect pair')}, which cleaning keeps: "
                "rows named in a warning, repeated rows, unusual colours, or a dv that stands out "
                "without being surely wrong.",
                PAIRS,
            )
        )
    if summary["cleaned"]["dropped_inconsistent"]:
        instead = "Use without-errors.csv, which lacks only the errors."
        if result.without_errors is None:
            instead = f"Leave out {option('checks')} to get without-errors.csv for that."
        actions.append(
            Action(
                "Do not fit or rank formulas on cleaned.csv: the inconsistent pairs were dropped "
                f"for their distance from {summary['formula_title']}, and most are recorded "
                f"correctly. {instead}",
                STEPS,
            )
        )
    if "coverage" in summary and 4 * doubts["uncheckable"] > summary["pairs"]:
        actions.append(
            Action(
                f"Proofread the {plural(doubts['uncheckable'], 'uncheckable pair')} against the "
                "source. The data cannot show a twofold error in them.",
                COVERAGE,
            )
        )
    return actions
