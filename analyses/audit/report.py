"""The HTML report of an audit."""

from dataclasses import replace

from ...audit import AuditResult
from ...audit.errors import SHARES
from ...audit.results.figures import AuditSummary
from ...core.tables import without_attrs
from ...core.wording import plural, sentence_list, were
from ...reports.bibliography import cite
from ...reports.document import Block, Methods, Page, Section, Widget
from ...reports.methods import search_for_errors
from ...reports.wording import data_title, figure
from . import charts, text
from .charts import POINTS_OF_A_STATUS, decisions_figure, points, slider, suspects
from .findings import FINDINGS, findings_table, notes_table

LISTED_SUBSETS = 100
_TERMS = {
    "error": "A record that is very likely wrong, whatever the formula.",
    "inconsistent": "Removed by Steps 1 and 2 for its distance from one formula. Most such pairs "
    "are recorded correctly.",
    "flagged": "A possible error. Flagged pairs are kept.",
    "passed all checks": "No check flagged it, and twice the correct ΔV would have been found.",
    "consistency": "Step 2’s score of a pair against similar pairs, from 0 to 1.",
    "log odds": "The odds that a pair is wrong, as a power of ten: 0 is even, −2 is 1 to 100.",
}


def report_page(result: AuditResult) -> Page:
    summary, found, notes = result.summary, findings_table(result), notes_table(result)
    result = replace(
        result, pairs=without_attrs(result.pairs), findings=without_attrs(result.findings)
    )
    first = [Section(FINDINGS, [found], folded=False)] * bool(found.rows)
    first += text.review_sections(result.corrections, summary)
    last = [Section("Notes", [notes])] * bool(notes.rows)
    if summary["table_kind"] == "decisions":
        return Page(
            f"Audit of the decisions in {data_title(summary)}",
            text.opening(result),
            [*first, Section("The decisions", [[decisions_figure(result)]]), *last],
            _methods_of_decisions(summary),
            terms=_TERMS,
        )

    threshold = slider(result)
    drawn = points(result, threshold)
    how = (
        "Drag on a chart to select a region in the others too, and in the table below. "
        "Click a point to see that pair."
    )
    if len(drawn) < summary["pairs"]:
        how += (
            f" {len(drawn):,} of {summary['pairs']:,} pairs are drawn: at most "
            f"{POINTS_OF_A_STATUS:,} of each status, taken evenly along ΔE. All counts and figures "
            "use every pair."
        )
    explorer = {"threshold": threshold, "terms": ["consistency", "log odds"], **suspects(result)}
    sections = first
    if "observers" in summary:
        of_observers: list[Block] = [charts.observers(summary), text.observers_table(summary)]
        sections.append(Section(text.OBSERVERS, of_observers, folded=False))
    sections += [
        Section(
            text.PAIRS,
            [how, charts.linked(summary, drawn, threshold), Widget("explorer", explorer)],
        ),
        Section(f"Agreement with {summary['formula_title']}", [text.stages_table(summary)]),
    ]
    if len(summary["subsets"]) > 1:
        table = text.subsets_table(summary, LISTED_SUBSETS)
        sections.append(Section(text.SUBSETS, [table, charts.subsets(summary)]))
    if "step1" in summary:
        blocks: list[Block] = [text.steps(summary)]
        if "stability" in summary:
            blocks.append(text.stability(summary))
        sections.append(Section(text.STEPS, [*blocks, charts.of_the_paper(result)]))
    if "coverage" in summary:
        sections.append(Section(text.COVERAGE, [charts.coverage(summary)]))
    return Page(
        f"Audit of {data_title(summary)}",
        text.opening(result),
        sections + last,
        _methods(summary),
        {"pairs": drawn},
        terms=_TERMS,
        main_figure="dv-against-de",
    )


def _errors_removed(summary: AuditSummary, noun: str) -> str:
    removed = summary["cleaned"]["dropped_errors"]
    return f"{were(removed, noun) if removed else f'No {noun} was'} removed as erroneous."


def _methods_of_decisions(summary: AuditSummary) -> Methods:
    model = (
        "a leave-one-out logistic regression on the size and direction of its CIEDE2000 "
        "difference (Luo et al., 2001), its colour centre and its observer"
    )
    return Methods(
        search_for_errors(summary["settings"]["fdr"], model), _errors_removed(summary, "row")
    )


def _methods(summary: AuditSummary) -> Methods:
    settings, cleaned = summary["settings"], summary["cleaned"]
    analysis = [
        f"ΔE was computed with {summary['formula_title']}{cite(summary['formula_references'])}, "
        f"with {text.scaling(summary)}."
    ]
    removed = []
    if set(settings["checks"]) & set(SHARES):
        models = "a robust regression on CIEDE2000"
        if "local" in summary and summary["local"]["scored"]:
            models += " and a leave-one-out Gaussian-process prediction from similar pairs"
        if any(each["kind"] == "derived_column" for each in summary["findings"]):
            models = f"the values that its file derives from it, {models}"
        analysis.append(search_for_errors(settings["fdr"], models))
        removed += [_errors_removed(summary, "pair")] * (settings["policy"] != "fuzzy")
    if "step1" in summary:
        step1, step2 = summary["step1"], summary["step2"]
        analysis.append(
            f"The method of Morillas et al. (2016) was applied to {plural(step1['judged'], 'pair')}"
            ". Of each two pairs whose inconsistency exceeded "
            f"{settings['step1']['threshold']:g}, the one further from the formula was called "
            f"inconsistent ({plural(step1['removed'], 'pair')}), and so was each pair with a "
            f"consistency below {settings['step2']['threshold']:g} ({step2['below_threshold']:,} "
            f"of the {step2['scored']:,} that could be scored)."
        )
    if settings["policy"] != "calibrated" and "step1" in summary:
        by_steps = cleaned["dropped_inconsistent"]
        by_steps += cleaned["dropped_errors"] * (settings["policy"] == "fuzzy")
        removed += [f"{were(by_steps, 'pair')} removed as inconsistent."] * bool(by_steps)
    removed.append(f"The cleaned data hold {plural(cleaned['kept'], 'pair')}.")
    if inconsistent := cleaned["dropped_inconsistent"]:
        removed.append(
            "Inconsistency depends on the formula, so the data for fitting and testing formulas "
            f"keep those pairs, and hold {cleaned['kept'] + inconsistent:,}."
        )
    agreement = f"STRESS (García et al., 2007) was {figure(summary['stress'])}"
    if cleaned["dropped"]:
        agreement += (
            f" before cleaning and {figure(cleaned['stress'])} after; removing as many of the "
            f"largest residuals gave {figure(cleaned['trimmed_stress'])}"
        )
    return Methods(
        " ".join([*analysis, f"{agreement}."]),
        " ".join(removed),
        _variability(summary),
        summary["formula_references"],
    )


def _variability(summary: AuditSummary) -> str:
    if "observers" not in summary:
        return ""
    panel = summary["observers"]
    means = {"inter-observer": panel["inter_stress"], "intra-observer": panel["intra_stress"]}
    parts = [f"the mean {k} STRESS was {mean:.1f}" for k, mean in means.items() if mean is not None]
    if not parts:
        return ""
    how = "Each observer’s mean was compared with the panel’s"
    how += ", and each of their sessions with their own mean" * bool(parts[1:])
    return f"{how} (Melgosa et al., 2011): {sentence_list(parts)}."
