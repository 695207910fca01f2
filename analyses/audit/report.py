"""The HTML report of an audit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...audit import AuditResult
from ...audit.errors import SHARES
from ...audit.results.figures import AuditSummary
from ...core import references
from ...core.tables import without_attrs
from ...core.wording import plural
from ...reports.document import Block, Page, Section, Table, Widget
from ...reports.wording import data_title, figure
from . import charts, text
from .charts import POINTS_OF_A_STATUS, decisions_figure, points, slider, suspects
from .text import review_sections

LISTED_SUBSETS = 100
LISTED_ERRORS = 200
LISTED_OF_A_KIND = 20
_TERMS = {
    "error": "A record that is very likely wrong, whatever the formula.",
    "inconsistent": "Removed by Steps 1 and 2 for its distance from one formula. Most such pairs "
    "are recorded rightly.",
    "suspect": "Doubted by some check, but not surely wrong.",
    "sound": "Doubted by no check, where twice the right dv would have stood out.",
    "consistency": "Step 2’s score of a pair against similar pairs, from 0 to 1.",
    "suspicion": "The odds that a pair is wrong, as a power of ten: 0 is even, −2 is 1 to 100.",
}


def report_page(result: AuditResult) -> Page:
    result = replace(
        result, pairs=without_attrs(result.pairs), findings=without_attrs(result.findings)
    )
    if result.summary["table_kind"] == "decisions":
        return _page_of_decisions(result)
    summary, threshold = result.summary, slider(result)
    drawn = points(result, threshold)
    how = (
        "Drag on a chart to pick out a region in all three, and in the table below. "
        "Click a point to see that pair."
    )
    if len(drawn) < summary["pairs"]:
        how += (
            f" {len(drawn):,} of {summary['pairs']:,} pairs are drawn: at most "
            f"{POINTS_OF_A_STATUS:,} of each status, taken evenly along ΔE. All counts and figures "
            "use every pair."
        )
    explorer = {"threshold": threshold, "terms": ["consistency", "suspicion"], **suspects(result)}
    sections = [
        *_errors(result),
        *review_sections(result.corrections, summary),
        # A suspect pair's findings stand with that pair.
        Section(text.FINDINGS, _other_findings(result, result.pairs["verdict"] == "suspect")),
        Section(
            text.PAIRS,
            [how, charts.linked(summary, drawn, threshold), Widget("explorer", explorer)],
        ),
        Section(
            f"Agreement with {summary['formula_title']}",
            [f"With {text.scaling(summary)}.", text.stages_table(summary)],
        ),
    ]
    if len(summary["subsets"]) > 1:
        table = text.subsets_table(summary, LISTED_SUBSETS)
        sections.append(Section(text.SUBSETS, [table, charts.subsets(summary)]))
    if "observers" in summary:
        sections.append(Section(text.OBSERVERS, [text.observers_table(summary)]))
    if "step1" in summary:
        blocks: list[Block] = [text.steps(summary)]
        if "stability" in summary:
            blocks.append(text.stability(summary))
        sections.append(Section(text.STEPS, [*blocks, charts.of_the_paper(result)]))
    if "coverage" in summary:
        sections.append(Section(text.COVERAGE, [charts.coverage(summary)]))
    return Page(
        f"Consistency audit of {data_title(summary)}",
        text.opening(result),
        sections,
        _methods(summary),
        _citations(summary),
        {"pairs": drawn},
        terms=_TERMS,
        main_figure="dv-against-de",
    )


def _page_of_decisions(result: AuditResult) -> Page:
    summary = result.summary
    sections = [
        *_errors(result),
        *review_sections(result.corrections, summary),
        Section(text.FINDINGS, _other_findings(result, result.pairs["doubt"].isin(["error"]))),
        Section("The decisions", [[decisions_figure(result)]]),
    ]
    methods = (
        f"We audited the decisions on {plural(summary['pairs'], 'colour pair')} with chromaudit "
        f"{summary['version']}. Each was compared with a leave-one-out logistic regression on the "
        "size and direction of its CIEDE2000 difference, its colour centre and its observer, at a "
        f"false-discovery rate of {summary['settings']['fdr']:g} (Benjamini and Hochberg, 1995; "
        "Wang and Ramdas, 2022). "
        f"With the checks of the record, this found {plural(summary['doubts']['errors'], 'error')}."
    )
    title, cited = (
        f"Audit of the decisions in {data_title(summary)}",
        [references.FDR, references.FDR_OF_EVIDENCE, references.CIEDE2000],
    )
    return Page(title, text.opening(result), sections, methods, cited, terms=_TERMS)


def _errors(result: AuditResult) -> list[Section]:
    causes, kept = text.errors_by_cause(result), result.pairs["kept"].to_numpy()
    if not causes:
        return []
    rows = [
        ["kept" if kept[rows].all() else "dropped", message]
        for rows, message in causes[:LISTED_ERRORS]
    ]
    note = ""
    if len(causes) > LISTED_ERRORS:
        note = f"These are {LISTED_ERRORS} of {len(causes):,}; findings.csv has them all."
    return [Section(text.ERRORS, [Table(["Fate", "What is wrong"], rows, note, left=2)])]


def _other_findings(result: AuditResult, shown_elsewhere: "pd.Series[bool]") -> list[Block]:
    findings = result.findings
    if findings.empty:
        return ["The checks found nothing."]
    rest = findings[~findings["row"].isin(np.flatnonzero(shown_elsewhere))]
    listed = rest.groupby(["check", "kind"]).head(LISTED_OF_A_KIND)
    order = np.lexsort((listed["row"].notna(), listed["severity"] == "note"))
    rows = listed.iloc[order][["severity", "pair_id", "message"]].astype("str").fillna("")
    note = ""
    if len(listed) < len(rest):
        note = f"At most {LISTED_OF_A_KIND} of a kind are listed; findings.csv has them all."
    blocks: list[Block] = [text.findings_table(result.summary, with_notes=True)]
    if len(rows):
        blocks.insert(
            0, Table(["Severity", "Pair", "Finding"], rows.to_numpy().tolist(), note, left=3)
        )
    return blocks


def _citations(summary: AuditSummary) -> list[str]:
    cited = [references.STRESS]
    if "step1" in summary:
        cited.append(references.FUZZY)
    if set(summary["settings"]["checks"]) & set(SHARES):
        cited += [references.FDR, references.FDR_OF_EVIDENCE]
    if "observers" in summary:
        cited.append(references.OBSERVER_STRESS)
    return cited + summary["formula_references"]


def _methods(summary: AuditSummary) -> str:
    settings, cleaned = summary["settings"], summary["cleaned"]
    sentences = [
        f"We audited {plural(summary['pairs'], 'colour pair')} with chromaudit "
        f"{summary['version']}, taking ΔE from {summary['formula_title']}, with "
        f"{text.scaling(summary)}."
    ]
    if set(settings["checks"]) & set(SHARES):
        models = "a robust regression on CIEDE2000"
        if "local" in summary and summary["local"]["scored"]:
            models += " and a leave-one-out Gaussian-process prediction from similar pairs"
        sentences.append(
            f"Each record was compared with {models}. The evidence for a mistake was combined for "
            f"each pair, and gave {plural(summary['doubts']['errors'], 'error')} at a "
            f"false-discovery rate of {settings['fdr']:g} (Benjamini and Hochberg, 1995; Wang and "
            "Ramdas, 2022)."
        )
    if "step1" in summary:
        step1, step2 = summary["step1"], summary["step2"]
        sentences.append(
            f"Following Morillas et al. (2016), on {plural(step1['judged'], 'pair')}, we took the "
            "pair further from the formula in each couple whose inconsistency exceeded "
            f"{settings['step1']['threshold']:g} ({plural(step1['removed'], 'pair')}), then those "
            f"with a consistency below {settings['step2']['threshold']:g} "
            f"({step2['below_threshold']:,} of {step2['scored']:,} scored), to be inconsistent."
        )
    sentences.append(
        f"The policy '{settings['policy']}' kept {plural(cleaned['kept'], 'pair')}. STRESS (García "
        f"et al., 2007) was {figure(summary['stress'])} before and {figure(cleaned['stress'])} "
        "after; removing as many of the largest residuals gives "
        f"{figure(cleaned['trimmed_stress'])}."
    )
    return " ".join(sentences)
