"""An audit's files, and its figures in words and tables."""

import json

import pandas as pd

from ...audit import AuditResult
from ...audit.results.summary_types import AfterDropping, Agreement, AuditSummary, Figures
from ...colorimetry.scales import factors_in_words
from ...core.wording import plural
from ..shared.document import Table
from ..shared.kind import Content, tables_of
from ..shared.wording import figure
from .opening import answer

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
    # Even with no line, for the user may add their own.
    return {**tables_of(result, _TABLES), CORRECTIONS: result.corrections}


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
