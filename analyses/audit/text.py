"""An audit in words and tables: its answer, its files and its corrections to review."""

import json
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import pandas as pd

from ...audit import AuditResult
from ...audit.results.figures import AfterDropping, Agreement, AuditSummary, Figures, Observer
from ...audit.results.verdicts import ruled, settled
from ...colorimetry.as_pairs import POINTS
from ...colorimetry.scales import factors_in_words
from ...core.advice import advised_command, result_file
from ...core.naming import option, speaking_to
from ...core.places import CORRECTION_COLUMNS
from ...core.tables import excluded_observers, records
from ...core.types import Json
from ...core.wording import plural, sentence_list
from ...reports.document import Action, Opening, Section, Table, Widget
from ...reports.kind import Content, tables_of
from ...reports.wording import figure
from .data_package import package_files
from .findings import FINDINGS, OUTCOMES, open_findings, with_places

# --- The part of a report in which proposed corrections are reviewed, and saved as a file.

REVIEW = "Corrections"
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
    widget = Widget("review", data | {"file": file, "again": again})
    if len(proposed):
        return [Section(REVIEW, [widget], folded=False)]
    return [Section("Corrections that were applied", [widget])]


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

PAIRS, COVERAGE = "Every pair", "What could be checked"
STEPS, SUBSETS, OBSERVERS = "Steps 1 and 2", "Subsets", "Observers"


def opening(result: AuditResult) -> Opening:
    return Opening(answer(result), _actions(result))


def answer(result: AuditResult) -> list[str]:
    summary = result.summary
    doubts, cleaned = summary["doubts"], summary["cleaned"]
    is_of_decisions = summary["table_kind"] == "decisions"
    counts = [plural(doubts["errors"], "error")]
    if dropped := int((result.pairs["doubt"].isin(["error"]) & ruled(result.pairs, "drop")).sum()):
        counts[0] += f" ({dropped:,} already removed by your corrections)"
    counts += [
        f"{doubts[key]:,} {OUTCOMES[key].lower()}"
        for key in ("inconsistent", "suspect", "uncheckable", "sound")
        if doubts[key]
    ]
    audited = plural(summary["pairs"], "row" if is_of_decisions else "pair")
    reasons = {
        plural(cleaned["dropped_errors"], "error"): cleaned["dropped_errors"],
        plural(cleaned["dropped_inconsistent"], "inconsistent pair"): cleaned[
            "dropped_inconsistent"
        ],
        f"{cleaned['dropped_by_ruling']:,} by your corrections": cleaned["dropped_by_ruling"],
    }
    removed = sentence_list([text for text, count in reasons.items() if count]) or "nothing"
    sentences = [
        f"Of {audited}: {sentence_list(counts)}.",
        f"Cleaning removes {removed}, and keeps {cleaned['kept']:,}.",
    ]
    if is_of_decisions:
        why = "A lot near the pass/fail limit cannot be checked, because either decision is likely."
        return sentences + [why] * bool(doubts["uncheckable"])

    stresses = [f"{figure(summary['stress'])} {_as_read(summary)}"]
    if doubts["errors"]:
        stresses.append(f"{figure(summary['without_errors']['stress'])} without the errors")
    if cleaned["dropped"] > cleaned["dropped_errors"]:
        stresses.append(f"{figure(cleaned['stress'])} after cleaning")
    sentences.append(f"The STRESS of {summary['formula_title']} is {sentence_list(stresses)}.")
    if summary["table_kind"] == "ellipses":
        sentences.append(f"Each ellipse is taken as {POINTS} pairs around it, with a ΔV of 1.")
    return sentences


def _as_read(summary: AuditSummary) -> str:
    is_changed = any(each["action"] == "change" for each in _applied(summary))
    return "as corrected" if is_changed else "as given"


def _actions(result: AuditResult) -> list[Action]:
    summary, found, actions = result.summary, open_findings(result), []
    to_check = {"error": "error", "inconsistent": "inconsistent pair", "suspect": "flagged pair"}
    # Of the inconsistent pairs, only those that another check questions need a look.
    is_listed = (
        result.pairs["doubt"].ne("inconsistent").to_numpy(dtype=bool, na_value=True, copy=True)
    )
    is_listed[[row for each in found for row in each.rows]] = True
    counts = result.pairs["doubt"][is_listed & ~settled(result.pairs)].value_counts()
    if named := [plural(int(counts[k]), noun) for k, noun in to_check.items() if k in counts]:
        text = f"Check {sentence_list(named)} against your records."
        actions.append(Action(text + " Flagged pairs are kept." * ("suspect" in counts), FINDINGS))
    if proposed := int(result.corrections["accept"].isna().sum()):
        file = result_file(CORRECTIONS)
        command = advised_command("audit", corrections=file)
        again = "audit again." if command else f"audit again with {option('corrections', file)}."
        text = (
            f"Accept or reject {plural(proposed, 'proposed correction')}, in the report or in "
            f"{file}, and {again}"
        )
        actions.append(Action(text, REVIEW, command))
    if result.corrections["accept"].eq("no").any():
        text = (
            "Rejecting a correction does not confirm its pair. If the pair is right, set the "
            "line’s action to keep, and accept it."
        )
        actions.append(Action(text, REVIEW))
    if outlying := summary["observers"]["outlying"] if "observers" in summary else []:
        names = ",".join([*excluded_observers(summary["inputs"]), *outlying])
        command = advised_command("audit", exclude_observers=names)
        how = "" if command else f", with {option('exclude_observers', names)}"
        text = f"Decide whether to exclude {sentence_list(outlying)}{how}."
        actions.append(Action(text, OBSERVERS, command))
    if any(not each.rows and each.check != "observers" for each in found):
        actions.append(Action("Read the findings about the table as a whole.", FINDINGS))
    unchecked = summary["doubts"]["uncheckable"]
    if "coverage" in summary and 4 * unchecked > summary["pairs"]:
        text = f"Proofread the {plural(unchecked, 'pair')} that could not be checked."
        actions.append(Action(text, COVERAGE))
    return [*actions, _next_step(result, is_ready=not (proposed or outlying))]


def _next_step(result: AuditResult, is_ready: bool) -> Action:
    """A command is offered only once nothing is left to decide, for it repeats this reading."""
    summary = result.summary
    if summary["table_kind"] == "decisions":
        command = advised_command("threshold") if is_ready else ""
        return Action("Fit a pass/fail limit to these decisions.", command=command)
    command = advised_command("compare", formulas="standard") if is_ready else ""
    if not summary["cleaned"]["dropped_inconsistent"]:
        return Action("Compare formulas on these data, or fit ellipsoids.", command=command)
    biased = f"cleaned.csv, which favours {summary['formula_title']}"
    if result.without_errors is None:
        text = f"Do not fit on {biased}. Leave out {option('checks')} to get without-errors.csv."
        return Action(text, STEPS)
    text = f"Compare formulas, or fit ellipsoids. Use without-errors.csv, not {biased}."
    if command:  # It reads the source again, and finds the errors by itself.
        text = f"Compare formulas, or fit ellipsoids. Do not use {biased}."
    return Action(text, STEPS, command)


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
_SUBSETS_IN_BRIEF, _FINDINGS_IN_BRIEF = 12, 30
OBSERVER_STRESS = (
    "Inter-observer STRESS compares an observer’s mean ΔV with the panel’s. Intra-observer STRESS "
    "compares each of their sessions with their own mean. Scale is their ΔV over the others’."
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
        return "ΔV not scaled"
    how = f"by F = {figure(summary['scale'], 4)}"
    if summary["scale"] is None:
        how = f"by a factor for each scale (F is {factors_in_words(summary['scales'])})"
    if summary["doubts"]["errors"] and summary["settings"]["policy"] != "fuzzy":
        return f"ΔV scaled {how}, fitted without the errors"
    return f"ΔV scaled {how}"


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
    header = ["Subset", "Pairs", "STRESS", "MSE", "Errors", "Inconsistent", "Not checked", "Kept"]
    note = ""
    if len(summary["subsets"]) > most:
        note = f"summary.json has all {len(summary['subsets']):,} subsets."
    return Table(header, rows, note, title="The subsets, as given")


def stages_table(summary: AuditSummary) -> Table:
    def row(name: str, count: int, each: Agreement, trimmed: float | None = None) -> list[str]:
        return [name, f"{count:,}", figure(each["stress"]), figure(each["mse"], 3), figure(trimmed)]

    def after(name: str, count: int, each: AfterDropping) -> list[str]:
        return row(name, count, each, each["trimmed_stress"])

    rows = [row(_as_read(summary).capitalize(), summary["pairs"], summary)]
    if errors := summary["doubts"]["errors"]:
        rows.append(
            row(
                f"Without {plural(errors, 'error')}",
                summary["pairs"] - errors,
                summary["without_errors"],
            )
        )
    if "step1" in summary and summary["step1"]["removed"]:
        step1 = summary["step1"]
        name = f"Without Step 1’s {plural(step1['removed'], 'pair')}"
        rows.append(after(name, summary["pairs"] - step1["removed"], step1))
    rows.append(after("After cleaning", summary["cleaned"]["kept"], summary["cleaned"]))
    note = (
        f"With {scaling(summary)}. A lower STRESS does not prove good cleaning: trimming removes "
        "as many of the largest residuals."
    )
    header = ["Pairs", "Number", "STRESS", "MSE", "STRESS by trimming"]
    return Table(
        header,
        rows,
        note,
        title=f"Agreement with {summary['formula_title']}",
        key="Trimming removes as many of the largest residuals.",
    )


def ranked_observers(summary: AuditSummary) -> list[tuple[str, Observer]]:
    """Those who agree least with the panel come first."""
    each = summary["observers"]["each"]
    return sorted(each.items(), key=lambda item: -(item[1]["inter_stress"] or 0))


def observers_table(summary: AuditSummary) -> Table:
    panel, ranked = summary["observers"], ranked_observers(summary)
    rows = [
        [name, f"{each['judgements']:,}"]
        + [figure(value) for value in (each["inter_stress"], each["intra_stress"], each["scale"])]
        for name, each in ranked
    ]
    rows.append(["Mean", "", figure(panel["inter_stress"]), figure(panel["intra_stress"]), ""])
    header = ["Observer", "Judgements", "Inter-observer", "Intra-observer", "Scale"]
    apart = [k for k, (name, _) in enumerate(ranked) if name in panel["outlying"]]
    title = "Inter- and intra-observer STRESS"
    return Table(header, rows, OBSERVER_STRESS, highlighted=apart, title=title)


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
    summary, found = result.summary, open_findings(result)[:_FINDINGS_IN_BRIEF]
    lines = [
        f"{each.outcome}: {'. '.join(filter(None, (each.place, each.message)))}"
        for each in with_places(result, found)
    ]
    grave = sum(each.outcome in (OUTCOMES["error"], "Warning") for each in found)
    blocks: list[str | Table] = [*lines[:grave]]
    if "stability" in summary:
        blocks.append(stability(summary))
    if summary["table_kind"] != "decisions":
        blocks.append(stages_table(summary))
    blocks += lines[grave:]
    if "observers" in summary:
        blocks.append(observers_table(summary))
    if len(summary["subsets"]) > 1:
        blocks.append(subsets_table(summary, _SUBSETS_IN_BRIEF))
    return blocks


def stability(summary: AuditSummary) -> str:
    sweep = summary["stability"]
    return (
        f"Over {len(sweep['runs'])} runs of Steps 1 and 2 with other formulas and nearby "
        f"parameters, {plural(sweep['ever'], 'pair')} were removed at least once, "
        f"{sweep['mostly']:,} in at least half of the runs, and {sweep['always']:,} always."
    )
