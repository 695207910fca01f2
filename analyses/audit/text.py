"""An audit in words and tables: its answer, its files and its corrections to review."""

import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from ...audit import AuditResult
from ...audit.results.figures import AfterDropping, Agreement, AuditSummary, Figures
from ...colorimetry.as_pairs import POINTS
from ...colorimetry.scales import factors_in_words
from ...core.advice import advised_command, result_file
from ...core.naming import option, speaking_to
from ...core.places import CORRECTION_COLUMNS
from ...core.tables import records
from ...core.types import Json
from ...core.wording import plural, sentence_list
from ...reports.document import Action, Opening, Section, Table, Widget
from ...reports.kind import Content, tables_of
from ...reports.wording import figure
from .data_package import package_files

# --- The part of a report in which proposed corrections are reviewed, and saved as a file.

REVIEW = "Review"
"""The section's title, for an action to link to."""
_FROM_THE_MANIFEST = "the manifest's errata"


def review_sections(proposed: pd.DataFrame, summary: Mapping[str, Any]) -> list[Section]:
    """One section, or none where there is nothing to review.

    Corrections that this run applied are listed too, so that the saved file replaces the last.
    """
    rows = [*records(proposed), *_applied(summary)]
    if not rows:
        return []
    file = result_file(CORRECTIONS)
    with speaking_to("command"):
        again = advised_command("audit", corrections=file) or option("corrections", file)
    cells = [{name: _text(row.get(name)) for name in CORRECTION_COLUMNS} for row in rows]
    data = {"columns": CORRECTION_COLUMNS, "rows": cells, "proposed": len(proposed)}
    return [Section(REVIEW, [Widget("review", data | {"file": file, "again": again})])]


def _applied(summary: Mapping[str, Any]) -> list[Json]:
    return [
        {"accept": "yes", "file": PurePath(record["source"]).name, "sheet": record.get("sheet")}
        | correction
        for record in summary["inputs"]
        for correction in record.get("corrections", [])
        if correction["origin"] != _FROM_THE_MANIFEST
    ]


def _text(value: object) -> str:
    """With every digit, for the old value must match the file's."""
    if value is None:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


# --- The answer of an audit, and what to do about it.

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

    if proposed := len(result.corrections):
        file = result_file(CORRECTIONS)
        text = (
            f"{CORRECTIONS} proposes {plural(proposed, 'correction')}. Check each against your "
            "records, then accept or reject it, there or in the report, and audit "
            f"again with {option('corrections', file)}."
        )
        actions.append(Action(text, REVIEW, advised_command("audit", corrections=file)))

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


# --- An audit's files, and its figures in words and tables.

_TABLES = (
    "pairs.parquet",
    "couples.parquet",
    "findings.parquet",
    "findings.csv",
    "cleaned.parquet",
    "cleaned.csv",
    "without-errors.parquet",
    "without-errors.csv",
    "observers.csv",
)
CORRECTIONS = "corrections.csv"
FILES = (*_TABLES, CORRECTIONS)
_SUBSETS_IN_BRIEF, _OBSERVERS_IN_BRIEF = 12, 5
OBSERVER_STRESS = (
    "STRESS between is an observer’s mean judgements against the whole panel’s mean. STRESS within "
    "is each of their sessions against their own mean, with a scale factor of its own, averaged "
    "over the sessions. Scale is their dv over the other observers’."
)


def files(result: AuditResult) -> dict[str, Content]:
    tables = tables_of(result, _TABLES)
    # Even with no line, for the user may add their own.
    return {**tables, CORRECTIONS: _with_applied(result), **package_files(result, tables)}


def _with_applied(result: AuditResult) -> pd.DataFrame:
    """The file of the next round must not lose the corrections that were accepted in this one."""
    if not (applied := _applied(result.summary)):
        return result.corrections
    rows = [*records(result.corrections), *applied]
    cells = [[_text(row.get(name)) or None for name in CORRECTION_COLUMNS] for row in rows]
    return pd.DataFrame(cells, columns=list(CORRECTION_COLUMNS), dtype=object)


def sheets(result: AuditResult) -> dict[str, pd.DataFrame]:
    pairs = result.pairs.reset_index(drop=True)
    messages = result.findings.groupby("row")["message"].agg(" ".join).reindex(pairs.index)
    front = ["pair_id", "verdict", "doubt", "kept", "reason"]
    pairs = pairs[[*front, *pairs.columns.drop(front)]]
    pairs.insert(len(front), "findings", messages.to_numpy(), allow_duplicates=True)
    summary = result.summary
    about: list[tuple[str, object]] = [("notice", text) for text in summary["notices"]]
    about += [("verdict", text) for text in answer(result)]
    about += [(key, json.dumps(value)) for key, value in summary["settings"].items()]
    about += [
        ("version", summary["version"]),
        ("format_version", summary["format_version"]),
        ("table_sha256", summary["table_sha256"]),
    ]
    tables = {"Pairs": pairs, "Findings": result.findings, "Corrections": result.corrections}
    if len(result.observers):
        tables["Observers"] = result.observers
    return tables | {"About": pd.DataFrame(about, columns=["item", "value"])}


def scaling(summary: AuditSummary) -> str:
    mode = summary["settings"]["scale"]
    if mode == "none":
        return "dv not scaled"
    how = f"by F = {figure(summary['scale'], 4)}"
    if summary["scale"] is None:
        how = f"by a factor for each scale (F is {factors_in_words(summary['scales'])})"
    if summary["doubts"]["errors"] and summary["settings"]["policy"] != "fuzzy":
        return f"dv scaled {how}, fitted without the errors"
    return f"dv scaled {how}"


def subsets_table(summary: AuditSummary, most: int) -> Table:
    parts: list[tuple[str, Figures]] = [*list(summary["subsets"].items())[:most], ("All", summary)]
    rows = []
    for name, each in parts:
        doubts = each["doubts"]
        counts = (
            doubts["errors"],
            doubts["inconsistent"],
            doubts["uncheckable"],
            each["cleaned"]["kept"],
        )
        agreement = [figure(each["stress"]), figure(each["mse"], 3)]
        rows.append([name, f"{each['pairs']:,}", *agreement, *(f"{count:,}" for count in counts)])
    header = ["Subset", "Pairs", "STRESS", "MSE", "Errors", "Inconsistent", "Uncheckable", "Kept"]
    note = ""
    if len(summary["subsets"]) > most:
        note = f"summary.json has all {len(summary['subsets']):,} subsets."
    return Table(header, rows, note, title="The subsets, as given")


def stages_table(summary: AuditSummary) -> Table:
    def row(name: str, count: int, each: Agreement, trimmed: float | None = None) -> list[str]:
        return [name, f"{count:,}", figure(each["stress"]), figure(each["mse"], 3), figure(trimmed)]

    def after(name: str, count: int, each: AfterDropping) -> list[str]:
        return row(name, count, each, each["trimmed_stress"])

    rows = [row("As given", summary["pairs"], summary)]
    if errors := summary["doubts"]["errors"]:
        rows.append(
            row(
                f"Less {plural(errors, 'error')}",
                summary["pairs"] - errors,
                summary["without_errors"],
            )
        )
    if "step1" in summary and summary["step1"]["removed"]:
        step1 = summary["step1"]
        name = f"Less the {step1['removed']:,} of Step 1"
        rows.append(after(name, summary["pairs"] - step1["removed"], step1))
    rows.append(after("Kept", summary["cleaned"]["kept"], summary["cleaned"]))
    note = "The last column drops as many of the largest residuals: a lower STRESS is no proof."
    header = ["Pairs", "Number", "STRESS", "MSE", "STRESS by trimming"]
    return Table(header, rows, note, title=f"Agreement with {summary['formula_title']}")


def findings_table(summary: AuditSummary, with_notes: bool) -> Table:
    rows = [
        [each["severity"], each["check"], each["kind"].replace("_", " "), f"{each['count']:,}"]
        for each in summary["findings"]
        if with_notes or each["severity"] != "note"
    ]
    return Table(["Severity", "Check", "Finding", "Count"], rows, left=3, title="Findings by kind")


def observers_table(summary: AuditSummary, most: int | None = None) -> Table:
    """Those who agree least with the panel come first."""
    panel = summary["observers"]
    ranked = sorted(panel["each"].items(), key=lambda item: -(item[1]["inter_stress"] or 0))
    rows = [
        [name, f"{each['judgements']:,}"]
        + [figure(value) for value in (each["inter_stress"], each["intra_stress"], each["scale"])]
        for name, each in ranked[:most]
    ]
    rows.append(
        [
            f"Mean of {len(ranked):,}",
            "",
            figure(panel["inter_stress"]),
            figure(panel["intra_stress"]),
            "",
        ]
    )
    header = ["Observer", "Judgements", "STRESS between", "STRESS within", "Scale"]
    note = OBSERVER_STRESS if most is None else "observers.csv has every observer."
    return Table(header, rows, note, title="Inter- and intra-observer STRESS")


def steps(summary: AuditSummary) -> str:
    step1, step2, alone = summary["step1"], summary["step2"], summary["step1"]["no_neighbours"]
    by_rule = f"{step1['rule_1_1']:,} by rule 1.1, {step1['rule_1_2']:,} by rule 1.2"
    if len(summary["subsets"]) > 1:
        by_rule += f", {step1['cross_subset']['couples']:,} across subsets"
    return (
        f"Step 1 found {plural(step1['couples'], 'inconsistent couple')} ({by_rule}), and removed "
        f"{plural(step1['removed'], 'pair')}. It had no neighbour for "
        f"{plural(alone['rule_1_1'], 'pair')} under rule 1.1, and {alone['rule_1_2']:,} under rule "
        f"1.2. Step 2 scored {plural(step2['scored'], 'pair')}, with a WSTRESS of "
        f"{figure(step2['wstress'])} when weighted by consistency, and found "
        f"{step2['below_threshold']:,} below the threshold."
    )


def brief(result: AuditResult) -> list[str | Table]:
    summary = result.summary
    blocks: list[str | Table] = []
    if summary["table_kind"] != "decisions":
        blocks += [f"{summary['formula_title']}, with {scaling(summary)}:", stages_table(summary)]
    if len(summary["subsets"]) > 1:
        blocks.append(subsets_table(summary, _SUBSETS_IN_BRIEF))
    if (grave := findings_table(summary, with_notes=False)).rows:
        blocks.append(grave)
    if "observers" in summary:
        blocks.append(observers_table(summary, _OBSERVERS_IN_BRIEF))
    if "stability" in summary:
        blocks.append(stability(summary))
    return blocks


def stability(summary: AuditSummary) -> str:
    sweep = summary["stability"]
    return (
        f"Over {len(sweep['runs'])} runs of Steps 1 and 2 with other formulas and nearby "
        f"parameters, {plural(sweep['ever'], 'pair')} were ever dropped, {sweep['mostly']:,} in at "
        f"least half of the runs, and {sweep['always']:,} always."
    )
