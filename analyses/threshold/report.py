"""The HTML report of a limit, with its charts."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from ...core.tables import name_pairs
from ...core.wording import plural, sentence_list, were
from ...fitting import Threshold
from ...fitting.rejection import MIDPOINT_LOG_SD, SLOPE_PRIOR
from ...fitting.thresholds.batches import with_pair_ids
from ...fitting.thresholds.decisions import scope_of
from ...fitting.thresholds.summaries import ThresholdSummary
from ...fitting.thresholds.summarising import MISFIT
from ...reports.bibliography import cite
from ...reports.contrasts import TITLE as COMPARED
from ...reports.contrasts import contrast_figure
from ...reports.document import Figure, Methods, Page, Section
from ...reports.limits import TERMS, level
from ...reports.style import BLUE, GREY, INK, VERMILION, chart, diagonal, rule
from ...reports.wording import data_title
from . import text
from .text import CURVE, DOUBTFUL, GROUPS, LEVELS, WRONG, name_of, opening

# --- The charts of a limit.

_CURVE_POINTS, _MOST_TICKS, _MOST_ROC_POINTS = 120, 1000, 500
_WIDEST_IN_LIMITS = 4
"""The axis of dE ends here at the latest, so that a few gross batches do not squash the curve."""
_SHARE = alt.Scale(domain=[0, 1])
_PERCENT = alt.Axis(format="%")


def curve(result: Threshold) -> Figure:
    summary, curves = result.summary, result.limit.curves
    used, limit = result.decisions[result.decisions["used"]], summary["threshold"]["estimate"]
    widest = _WIDEST_IN_LIMITS * max(limit, summary["parameters"]["midpoint"]["estimate"])
    end = 1.04 * max(min(used["de"].max(), widest), limit)
    scale = alt.Scale(domain=[0, end], nice=False)
    x = alt.X("de:Q", title=f"ΔE, {summary['formula_title']}", scale=scale)

    def y(field: str) -> Any:
        with_room_for_ticks = alt.Scale(domain=[-0.07, 1.07], nice=False)
        return alt.Y(f"{field}:Q", title="Rejected", scale=with_room_for_ticks, axis=_PERCENT)

    grid = np.linspace(0, end, _CURVE_POINTS)
    low, high = curves.band(grid)
    points = pd.DataFrame({"de": grid, "p": curves.probability(grid), "low": low, "high": high})
    fitted, observed = chart(points), chart(result.calibration[result.calibration["de"] <= end])
    layers = [
        fitted.mark_area(opacity=0.2).encode(x=x, y=y("low"), y2="high:Q"),
        fitted.mark_line().encode(x=x, y=y("p")),
        observed.mark_rule(color=INK).encode(x=x, y=y("low"), y2="high:Q"),
        observed.mark_circle(color=INK, size=45, opacity=1).encode(
            x=x, y=y("observed"), tooltip=["de:Q", "observed:Q", "decisions:Q"]
        ),
        rule("x", limit),
    ]
    caption = (
        "The fitted curve with its 95% interval, and the shares that were rejected, with theirs. "
        f"The dashed line is the {level(summary['level'])} limit."
    )
    table = result.decisions
    single = table[is_single := table["used"] & (table["trials"] == 1) & (table["de"] <= end)]
    if 0 < len(single) <= _MOST_TICKS:
        ticks = pd.DataFrame({"de": single["de"], "at": np.where(single["different"], 1.04, -0.04)})
        ticks["lot"] = name_pairs(with_pair_ids(result.decisions), np.flatnonzero(is_single))
        marks = chart(ticks).mark_tick(color=GREY, orient="vertical", size=10, thickness=1)
        layers.append(marks.encode(x=x, y=y("at"), tooltip=["lot:N", "de:Q"]))
        caption += " Each tick is a lot: rejected above, accepted below."
    if beyond := int((used["de"] > end).sum()):
        caption += f" The right edge cuts off {beyond:,} more."
    return Figure("rejection-curve", alt.layer(*layers), caption, "wide", height=320)


def groups(result: Threshold) -> list[Figure]:
    summary = result.summary
    kinds = ["Needs none of its own", "Needs its own limit"]
    rows = [
        {**group, "name": name_of(group), "limit": kinds[1] if group["own_limit"] else kinds[0]}
        for group in summary["groups"]
        if group["estimate"] and group["low"] and group["high"]
    ]
    if not rows:
        return []
    order = alt.Scale(domain=[str(row["name"]) for row in rows])
    base = chart(rows).encode(
        y=alt.Y("name:N", title=None, scale=order, axis={"labelLimit": 140}),
        color=alt.Color("limit:N", scale={"domain": kinds, "range": [BLUE, VERMILION]}),
    )
    x = alt.X("low:Q", title=f"Limit, {summary['formula_title']}", scale=alt.Scale(zero=False))
    bars = base.mark_rule(strokeWidth=1.5).encode(x=x, x2="high:Q")
    dots = base.mark_point(filled=True, size=60, opacity=1).encode(
        x="estimate:Q",
        shape=alt.Shape("limit:N", scale={"domain": kinds, "range": ["circle", "square"]}),
        tooltip=["name:N", "estimate:Q", "low:Q", "high:Q"],
    )
    caption = "Each group’s limit, with its 95% interval. The dashed line is one limit for all."
    layers = dots + bars + rule("x", summary["threshold"]["estimate"])
    return [Figure("limits-by-group", layers, caption, "wide", 80 + 22 * len(rows), for_paper=True)]


def roc(result: Threshold) -> Figure:
    agreement, table = result.summary["agreement"], result.roc
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_ROC_POINTS).round().astype(int))
    points = pd.DataFrame(
        {
            "good": [1.0, *table["false_reject_rate"].take(shown)],
            "bad": [1.0, *(1 - table["false_accept_rate"].take(shown))],
            "step": np.arange(len(shown) + 1),
        }
    )
    x = alt.X("good:Q", title="Accepted lots that fail", scale=_SHARE, axis=_PERCENT)
    y = alt.Y("bad:Q", title="Rejected lots that fail", scale=_SHARE, axis=_PERCENT)
    own = {
        "good": agreement["false_rejects"]["share"],
        "bad": 1 - agreement["false_accepts"]["share"],
    }
    line = chart(points).mark_line().encode(x=x, y=y, order="step:Q")
    dot = chart([own]).mark_circle(color=INK, size=80, opacity=1).encode(x=x, y=y)
    caption = (
        f"The ROC curve, with this limit as a dot. The area under it is {agreement['auc']:.2f}, "
        "where 0.5 is chance and 1 is perfect."
    )
    return Figure("roc-curve", line + dot + diagonal("good", "bad", 1), caption, "square")


def calibration(result: Threshold) -> Figure:
    x = alt.X("predicted:Q", title="Predicted to be rejected", scale=_SHARE, axis=_PERCENT)
    y = alt.Y("observed:Q", title="Rejected", scale=_SHARE, axis=_PERCENT)
    bands = chart(result.calibration)
    dots = bands.mark_circle(size=55, opacity=1)
    dots = dots.encode(x=x, y=y, tooltip=["de:Q", "decisions:Q", "predicted:Q", "observed:Q"])
    bars = bands.mark_rule(color=BLUE).encode(x=x, y="low:Q", y2="high:Q")
    caption = (
        "The share rejected in each band of ΔE, with its 95% interval, against the curve’s "
        "prediction. Nearly every bar should cross the diagonal."
    )
    layers = dots + bars + diagonal("predicted", "observed", 1)
    return Figure("calibration", layers, caption, "square")


# --- The HTML report of a limit.

_TERMS = TERMS | {
    "false accept": "A lot that observers rejected, and that the limit would pass.",
    "false reject": "A lot that observers accepted, and that the limit would fail.",
    "level": "The probability that a lot right at the limit is rejected.",
    "ROC curve": "What every possible limit would do: the share of rejected lots that it "
    "fails, against the share of accepted ones.",
    "lapse rate": "The share of gross mismatches that are accepted nevertheless.",
    "false-alarm rate": "The share of perfect matches that are rejected nevertheless.",
}


def report_page(result: Threshold) -> Page:
    summary = result.summary
    flagged = text.doubtful_table(result)
    sections = [Section(DOUBTFUL, [flagged], folded=False)] * bool(flagged.rows)
    if contrasts := summary["contrasts"]:
        ratios = [contrast_figure(contrasts)] if any(each["ratio"] for each in contrasts) else []
        sections.append(Section(COMPARED, [*text.compared_tables(summary), ratios], folded=False))
    sections.append(Section(LEVELS, [text.levels_table(summary)], folded=False))
    if summary["groups"]:
        are_alike = not any(group["own_limit"] for group in summary["groups"])
        sections.append(Section(GROUPS, [groups(result), text.groups_table(summary)], are_alike))
    figures = [roc(result), calibration(result)]
    sections += [
        Section(CURVE, [[curve(result)], text.parameters_table(summary)]),
        Section(WRONG, [text.wrong_table(summary), figures, _on_calibration(summary)]),
    ]
    methods = Methods(_analysis(summary), _removed(summary), references=summary["references"])
    title = f"A pass/fail limit from {data_title(summary)}"
    main = "limits-by-group" if text.products_apart(summary) else "rejection-curve"
    return Page(title, opening(result), sections, methods, terms=_TERMS, main_figure=main)


def _removed(summary: ThresholdSummary) -> str:
    sentences = []
    if summary["errors"]:
        sentences.append(f"{were(summary['errors'], 'row')} found to be erroneous.")
    if summary["left_out"]:
        sentences.append(f"In all, {were(summary['left_out'], 'row')} left out of the fit.")
    return " ".join(sentences)


def _on_calibration(summary: ThresholdSummary) -> str:
    question = "Are lots rejected as often as the curve says?"
    p_value = summary["diagnostics"]["calibration_p_value"]
    if p_value is None:
        return f"{question} There are too few bands of ΔE to test it."
    if p_value < MISFIT:
        return f"{question} No: the shares differ from it by more than chance (p < {MISFIT})."
    return f"{question} The test finds no clear misfit (p = {p_value:.2f})."


def _analysis(summary: ThresholdSummary) -> str:
    settings, diagnostics = summary["settings"], summary["diagnostics"]
    rates = [
        f"the {name} was fitted" if value == "fit" else f"the {name} was held at {value:g}"
        for name, value in (
            ("false-alarm rate", settings["false_alarm"]),
            ("lapse rate", settings["lapse"]),
        )
    ]
    priors = f"about the median ΔE for the midpoint (SD {MIDPOINT_LOG_SD:g} in the logarithm)"
    if "alpha" in summary["parameters"]:
        priors += (
            f", and about {SLOPE_PRIOR.typical:g} for the steepness α (SD {SLOPE_PRIOR.log_sd:g})"
        )
    sentences = [
        f"ΔE was computed with {summary['formula_title']}{cite(summary['references'])}.",
        f"The probability of rejection was fitted to {plural(summary['decisions'], 'decision')} as "
        f"a {settings['link']} function of ΔE (Brusola et al., 2015); {' and '.join(rates)}.",
        f"The pass/fail limit is the ΔE at which that probability is {level(summary['level'])}.",
        f"Priors were log-normal, {priors}.",
        f"Parameters are posterior medians with central 95% intervals, from four chains of "
        f"{settings['draws']:,} draws of the No-U-Turn sampler (Hoffman and Gelman, 2014); the "
        f"midpoint has an R-hat of {diagnostics['rhat']:.3f} and an effective sample size "
        f"of {diagnostics['ess']:,.0f} (Vehtari et al., 2021).",
        "Wrong decisions were counted on the same data.",
    ]
    if (power := diagnostics["curve_power"]) != 1:
        sentences.insert(
            2,
            f"The curve was taken in ΔE to the power {power:.2f} (Box and Cox, 1964), to allow for "
            "the skew that comes from differences between products or observers.",
        )
    if over := summary["generalises_over"]:
        sentences.insert(
            -1,
            "The draws were widened about their medians wherever a delete-one jackknife over "
            f"{sentence_list(over)}, with Student’s t, showed more spread.",
        )
    sentences.insert(-1, f"The intervals of this curve hold for {scope_of(over)}.")
    if summary["weights"]:
        sentences.append(
            f"Decisions were weighted by '{summary['weights']}', scaled to their effective count."
        )
    if correlation := diagnostics["correlation_within_batches"]:
        sentences.append(
            f"Repeated decisions on a lot were weighted for a correlation of {correlation:.2f}."
        )
    if summary["groups"]:
        kinds = list(dict.fromkeys(each["by"] for each in summary["groups"]))
        sentences.append(
            f"Each {' and each '.join(kinds)} was tested against the rest, with a common "
            "steepness, by a penalised likelihood ratio with Bonferroni’s correction."
        )
        if kinds[1:]:
            sentences.append("In each test, the factors that were not tested had random effects.")
        if apart := [name_of(each) for each in summary["groups"] if each["own_limit"]]:
            sentences.append(
                f"A separate limit was needed for {sentence_list(apart)}. The intervals of "
                "separate limits came from a normal approximation to the posterior, and hold for "
                "these products only."
            )
    if summary["contrasts"]:
        sentences.append(
            f"A curve was also fitted to each group of {settings['by']}. A ratio’s interval is "
            "that of the two posteriors, less the variance that shared lots cancel, or that of "
            "the paired jackknife where it is wider."
        )
    return " ".join(sentences)
