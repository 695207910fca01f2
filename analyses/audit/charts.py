"""The charts of an audit, and the data behind them.

Channels are given as objects, for Altair goes through its whole schema for each plain string.
"""

from typing import Any, Literal

import altair as alt
import numpy as np
import pandas as pd

from ...audit import AuditResult
from ...audit.fuzzy import curves
from ...audit.results.figures import AuditSummary
from ...audit.results.result import most_similar, ranked_suspects
from ...audit.results.verdicts import doubts, marked
from ...colorimetry.display import hex_codes, to_srgb
from ...colorimetry.geometry import chroma
from ...colorimetry.whites import whites_of
from ...core.schema import LAB_1, LAB_2, ORIGIN, floats
from ...core.tables import name_pairs, records
from ...core.types import Integers, Json
from ...reports.document import Figure
from ...reports.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    chart,
    diagonal,
    equal_scales,
    rule,
    series,
)
from .findings import OUTCOMES, kind_in_words
from .text import ranked_observers

# --- The data behind the audit report's linked charts and its table of suspects.

STATUSES = (
    "Passed",
    "Could not be checked",
    "Flagged",
    "Inconsistent, Step 2",
    "Inconsistent, Step 1",
    "Error",
)
PASSED, UNCHECKABLE, SUSPECT, LOW_CONSISTENCY, REMOVED, ERROR = range(len(STATUSES))
POINTS_OF_A_STATUS = 4_000
LISTED_SUSPECTS = 1_000
SEARCHABLE_PAIRS = 10_000
_NEIGHBOURS, _FINDINGS_OF_A_PAIR, _LONGEST_LABEL = 5, 8, 80


def slider(result: AuditResult) -> Json | None:
    if "step2" not in result.summary or not result.summary["step2"]["scored"]:
        return None
    used = result.summary["settings"]["step2"]["threshold"]
    steps = curves.kept_by_threshold(result.pairs, used)
    return {"steps": records(steps), "used": steps["threshold"].tolist().index(used)}


def _label(column: "pd.Series[str]") -> "pd.Series[str]":
    return column.astype("str").str.slice(0, _LONGEST_LABEL)


def _rows_of(pairs: pd.DataFrame, rows: Integers) -> pd.DataFrame:
    return pairs.iloc[rows].reset_index(drop=True)


def _places(pairs: pd.DataFrame, rows: Integers) -> pd.DataFrame:
    """Where the linked charts put these rows."""
    some = _rows_of(pairs, rows)
    middle = (floats(some, LAB_1) + floats(some, LAB_2)) / 2
    places = pd.DataFrame(np.column_stack([middle, chroma(middle)]), columns=[*"LabC"]).round(2)
    sizes = {"E": some["de"], "V": some["dv_scaled"]}
    digits = 3 - int(np.floor(np.log10(max(pairs["de"].median(), 1e-6))))
    rounded = {name: values.round(digits) for name, values in sizes.items()}
    return places.assign(row=rows, pair=_label(some["pair_id"]), **rounded)


def points(result: AuditResult, threshold: Json | None) -> list[Json]:
    """The pairs to draw, with suspects on top. The page works out Step 2's status itself: a
    pair has it once the slider reaches the step ``fails``.
    """
    pairs, doubted = result.pairs, doubts(result.findings)
    status = np.where(pairs["verdict"] == "sound", PASSED, UNCHECKABLE)
    if "coverage" in result.summary:
        status[pairs["checkable"].to_numpy()] = PASSED
    status[marked(doubted[doubted["kind"] != "low_consistency"], len(pairs))] = SUSPECT
    if "step1" in result.summary:
        status[pairs["removed_step1"].to_numpy()] = REMOVED
    status[pairs["doubt"].isin(["error"]).to_numpy()] = ERROR
    groups, de = [], floats(pairs, "de")
    shown_as = np.where(
        (status < SUSPECT) & (pairs["verdict"] == "suspect"), LOW_CONSISTENCY, status
    )
    for code in range(len(STATUSES)):
        rows = np.flatnonzero(shown_as == code)
        if len(rows) > POINTS_OF_A_STATUS:
            picks = np.linspace(0, len(rows) - 1, POINTS_OF_A_STATUS).astype(np.int64)
            rows = rows[np.argsort(de[rows])[picks]]
        groups.append(rows)
    rows = np.concatenate(groups)
    fails = np.ones(len(rows), dtype=np.int64)
    if threshold:
        steps = [step["threshold"] for step in threshold["steps"]]
        fails = np.searchsorted(steps, floats(pairs, "consistency")[rows], side="right")
    return records(_places(pairs, rows).assign(code=status[rows], fails=fails))


def suspects(result: AuditResult) -> Json:
    ranked = ranked_suspects(result)
    rows = ranked[:LISTED_SUSPECTS]
    similar = most_similar(result.pairs, rows, _NEIGHBOURS)
    findings = result.findings[result.findings["row"].isin(rows)]
    findings = findings.groupby("row").head(_FINDINGS_OF_A_PAIR)
    messages: dict[int, list[Json]] = {row: [] for row in rows.tolist()}
    for each in records(findings[["row", "check", "kind", "related_row", "message"]]):
        messages[each.pop("row")].append(each | {"kind": kind_in_words(each["kind"])})
    related = findings["related_row"].dropna().to_numpy(np.int64)
    searchable = np.arange(min(len(result.pairs), SEARCHABLE_PAIRS))
    return {
        "total": len(ranked),
        "count": len(result.pairs),
        "suspects": [
            {"row": row, "findings": messages[row], "similar": others}
            for row, others in zip(rows.tolist(), similar.tolist(), strict=True)
        ],
        "pairs": _cards(result, np.unique(np.r_[rows, similar.ravel(), related, searchable])),
    }


def _cards(result: AuditResult, rows: Integers) -> Json:
    """As a header and rows of values, which takes half the room of records."""
    some, cards = _rows_of(result.pairs, rows), _places(result.pairs, rows)
    numbers = ["dv"]
    if "step2" in result.summary:
        numbers.append("consistency")
    if "local" in result.summary:
        numbers += ["expected_dv", "expected_low", "expected_high", "suspicion"]
    cards[numbers] = some[numbers].map(lambda value: float(f"{value:.4g}"))
    cards["kept"] = some["kept"]
    cards["outcome"] = some["doubt"].fillna("sound").map(OUTCOMES).str.lower()
    if "subset" in some:
        cards["subset"] = _label(some["subset"])
    if set(ORIGIN) <= set(some):
        cards["place"] = _label(some["source_file"]) + ", row " + _label(some["source_row"])
    for side, columns in enumerate((LAB_1, LAB_2), 1):
        lab = floats(some, columns)
        levels, outside = to_srgb(lab, whites_of(some)[0])
        cards[f"hex{side}"], cards[f"outside{side}"] = hex_codes(levels), outside
        cards[f"lab{side}"] = ["{:.2f}, {:.2f}, {:.2f}".format(*each) for each in lab]
    return {"keys": list(cards), "values": [list(card.values()) for card in records(cards)]}


# --- The charts of an audit.

_CHARTED_SUBSETS, _CHARTED_OBSERVERS = 30, 40
_FAR_BEYOND = 5
_COLOURS = [BLUE, GREY, PURPLE, ORANGE, INK, VERMILION]
_SHAPES = ["circle", "square", "diamond", "triangle-up", "triangle-down", "cross"]
_RULES = {"rule_1_1": "Rule 1.1: ΔV differs", "rule_1_2": "Rule 1.2: ΔE differs"}
_IN_REGION = (
    "!region || (inrange(datum[region[0]], region[1]) && inrange(datum[region[2]], region[3]))"
)


def linked(summary: AuditSummary, drawn: list[Json], threshold: Json | None) -> list[Figure]:
    """Three views of the pairs. The page's script keeps their parameters in step."""
    a, b, de, dv = (np.array([point[key] for point in drawn]) for key in "abEV")
    across, up = equal_scales(a, b)
    largest = float(max(de.max(), dv.max()))
    # A gross error would otherwise press all the other pairs into one corner.
    is_stretched = bool(largest > _FAR_BEYOND * np.quantile([de, dv], 0.9))
    sizes = alt.Scale(
        type="sqrt" if is_stretched else "linear", domain=[0, 1.03 * largest], nice=False
    )
    ticks = [tick * 10.0**power for power in range(-3, 6) for tick in (1, 2, 5)]
    axis: Any = {
        "values": [0, *(k for k in ticks if largest / 60 < k <= largest)],
        "format": "~g",
        "tickCount": 12,
    }
    axis = axis if is_stretched else {}
    used = threshold["used"] if threshold else 0

    def view(x: Any, y: Any) -> Any:
        colours, shapes = (
            alt.Scale(domain=list(STATUSES), range=each) for each in (_COLOURS, _SHAPES)
        )
        return (
            alt.Chart(alt.NamedData("pairs"))
            .transform_calculate(
                now="datum.code < 4 && datum.fails <= step ? 3 : datum.code",
                status=f"{list(STATUSES)}[datum.now]",
            )
            .mark_point(
                filled=True,
                stroke=INK,
                size={"expr": "datum.row == picked ? 220 : [13, 13, 42, 42, 42, 110][datum.now]"},
                strokeWidth={"expr": "datum.row == picked ? 2.5 : 0"},
                opacity={"expr": f"!({_IN_REGION}) ? 0.04 : datum.now ? 0.9 : 0.35"},
            )
            .encode(
                x=x,
                y=y,
                tooltip=[
                    alt.Tooltip("pair:N"),
                    alt.Tooltip("status:N"),
                    alt.Tooltip("E:Q", title="ΔE"),
                    alt.Tooltip("V:Q", title="ΔV"),
                ],
                color=alt.Color("status:N", scale=colours, legend={"columns": 2}),
                shape=alt.Shape("status:N", scale=shapes, legend={"columns": 2}),
            )
            .add_params(
                alt.selection_interval(name="brush"),
                alt.param(name="step", value=used),
                alt.param(name="picked", value=-1),
                alt.param(name="region", value=False),
            )
        )

    visual = "ΔV" if summary["settings"]["scale"] == "none" else "Scaled ΔV"
    scatter = view(
        alt.X("E:Q", title=f"ΔE ({summary['formula_title']})", scale=sizes, axis=axis),
        alt.Y("V:Q", title=visual, scale=sizes, axis=axis),
    ) + diagonal("E", "V", largest)
    hues = view(alt.X("a:Q", title="a*", scale=across), alt.Y("b:Q", title="b*", scale=up))
    tones = view(alt.X("C:Q", title="C*"), alt.Y("L:Q", title="L*"))
    return [
        Figure("map-ab", hues, "The pairs’ centres in a* and b*.", "square", 285, True),
        Figure("map-lc", tones, "The pairs’ centres in lightness and chroma.", "square", 285),
        Figure(
            "dv-against-de",
            scatter,
            "The visual difference of each pair against its "
            f"ΔE{', on square-root axes' * is_stretched}.",
            "square",
            285,
        ),
    ]


def _unit_axis(field: str, title: str) -> Any:
    return alt.X(f"{field}:Q", title=title, scale=alt.Scale(domain=[0, 1]))


def _memberships(summary: AuditSummary) -> Any:
    step1, step2 = summary["settings"]["step1"], summary["settings"]["step2"]
    ramps = {
        "Step 1: distance": step1["distance"],
        "Step 1: very small": step1["very_small"],
        "Step 1: not small": step1["not_small"],
        "Step 2: distance": step2["distance"],
        "Step 2: similar ΔV": step2["similar_dv"],
    }
    return (
        chart(curves.membership_curves(ramps))
        .mark_line()
        .encode(
            x=alt.X("x:Q", title="Difference, in units of CIELAB or of ΔE"),
            y=alt.Y("membership:Q", title="Membership, μ"),
            **series("ramp", list(ramps)),
        )
    )


def _share_of_couples(result: AuditResult) -> Any:
    """A couple is compared under a rule where its two pairs are neighbours under it."""
    above = pd.DataFrame(dict(result.summary["step1"]["couples_above"]))
    for name in _RULES:
        compared = result.pairs[name.replace("rule", "neighbours")].sum() / 2
        above[name] = above[name] / max(compared, 1)
    long = above.rename(columns=_RULES).melt("threshold", var_name="rule", value_name="share")
    return (
        chart(long)
        .mark_line()
        .encode(
            x=_unit_axis("threshold", "Threshold of inconsistency"),
            y=alt.Y("share:Q", title="Compared couples above it", axis=alt.Axis(format="%")),
            tooltip=[
                alt.Tooltip("rule:N"),
                alt.Tooltip("threshold:Q"),
                alt.Tooltip("share:Q", format=".2%"),
            ],
            **series("rule", list(_RULES.values())),
        )
    )


def _couples(summary: AuditSummary) -> Any:
    counts = pd.DataFrame(dict(summary["step1"]["couples_above"])).rename(columns=_RULES)
    long = counts.melt("threshold", var_name="rule", value_name="couples")
    ticks = [0, *(10**power for power in range(len(str(long["couples"].max())) + 1))]
    return (
        chart(long)
        .mark_line()
        .encode(
            x=_unit_axis("threshold", "Threshold of inconsistency"),
            y=alt.Y(
                "couples:Q",
                title="Couples above the threshold",
                scale=alt.Scale(type="symlog", domain=[0, ticks[-1]]),
                axis=alt.Axis(values=ticks, format=",d", tickCount=len(ticks)),
            ),
            tooltip=[alt.Tooltip("rule:N"), alt.Tooltip("threshold:Q"), alt.Tooltip("couples:Q")],
            **series("rule", list(_RULES.values())),
        )
    )


def _histogram(table: pd.DataFrame, x: Any) -> Any:
    bars = chart(table).mark_rect(stroke="white", strokeWidth=0.5, color=BLUE)
    y = alt.Y("pairs:Q", title="Pairs", axis=alt.Axis(format=",d", tickMinStep=1))
    return bars.encode(
        x=x, x2=alt.X2("high:Q"), y=y, y2=alt.Y2Datum(0), tooltip=[alt.Tooltip("pairs:Q")]
    )


def of_the_paper(result: AuditResult) -> list[Figure]:
    """Figures 2 to 5 of Morillas et al. (2016)."""
    step1, step2 = (result.summary["settings"][name] for name in ("step1", "step2"))
    neighbours = curves.neighbour_histogram(result.pairs)
    figures = [
        Figure(
            "couples",
            _couples(result.summary) + rule("x", step1["threshold"]),
            "Inconsistent couples under each rule. The dashed line is the threshold used.",
        ),
        Figure(
            "share-of-couples",
            _share_of_couples(result) + rule("x", step1["threshold"]),
            "The same, as a share of the couples that each rule compares.",
        ),
        Figure("membership-curves", _memberships(result.summary), "The fuzzy sets of both steps."),
        Figure(
            "neighbours",
            _histogram(neighbours, alt.X("low:Q", title="Fuzzy number of neighbours, ΣS"))
            + rule("x", step2["min_weight"]),
            f"Neighbours in Step 2. A pair is scored beyond the dashed line, or with "
            f"{step2['min_neighbours']} neighbours more similar than "
            f"{step2['neighbour_similarity']}.",
        ),
    ]
    if not result.summary["step2"]["scored"]:
        return figures
    curve, used = curves.consistency_curve(result.pairs), rule("x", step2["threshold"])
    stress = (
        chart(curve.dropna())
        .mark_line(point=True)
        .encode(
            x=_unit_axis("threshold", "Threshold of consistency"),
            y=alt.Y("stress:Q", title="STRESS of the rest", scale=alt.Scale(zero=False)),
            tooltip=[
                alt.Tooltip("threshold:Q"),
                alt.Tooltip("kept:Q"),
                alt.Tooltip("stress:Q", format=".2f"),
            ],
        )
    )
    return [
        *figures,
        Figure(
            "consistency",
            _histogram(curve, _unit_axis("threshold", "Consistency, C")) + used,
            "Consistency of the scored pairs. Step 2 removes those left of the dashed line.",
        ),
        Figure("stress", stress + used, "STRESS of the scored pairs that reach each threshold."),
    ]


def _stacked(rows: list[Json], colours: dict[str, str], share: bool = False) -> Any:
    axis = alt.Axis(format="%" if share else "~s")
    return (
        chart(rows)
        .mark_bar()
        .encode(
            y=alt.Y("name:N", title=None, sort=None),
            x=alt.X("pairs:Q", title="Pairs", stack="normalize" if share else "zero", axis=axis),
            color=alt.Color(
                "part:N", scale=alt.Scale(domain=[*colours], range=[*colours.values()])
            ),
            tooltip=[alt.Tooltip("name:N"), alt.Tooltip("part:N"), alt.Tooltip("pairs:Q")],
        )
    )


def subsets(summary: AuditSummary) -> list[Figure]:
    largest = sorted(summary["subsets"].items(), key=lambda each: -each[1]["pairs"])
    largest = largest[:_CHARTED_SUBSETS]
    height = 110 + 20 * len(largest)
    caption = "The share of each subset’s pairs with each outcome."
    if len(largest) < len(summary["subsets"]):
        caption += f" These are the {len(largest)} largest."
    doubts = [
        {"name": name, "part": OUTCOMES.get(word, OUTCOMES["error"]), "pairs": count}
        for name, each in largest
        for word, count in each["doubts"].items()
    ]
    colours = dict(zip(OUTCOMES.values(), (VERMILION, ORANGE, PURPLE, GREY, BLUE), strict=True))
    figures = [Figure("subsets", _stacked(doubts, colours, share=True), caption, height=height)]
    compared = summary["scale_check"]["subsets"] if "scale_check" in summary else {}
    factors = [{"name": name, **factor} for name, _ in largest if (factor := compared.get(name))]
    if factors:
        base = chart(factors).encode(y=alt.Y("name:N", title=None, sort=None))
        x = alt.X("low:Q", title="Factor on ΔV", scale=alt.Scale(zero=False))
        marks = base.mark_rule(strokeWidth=2, color=BLUE).encode(x=x, x2=alt.X2("high:Q"))
        marks += base.mark_circle(size=70, opacity=1).encode(
            x=alt.X("factor:Q"), tooltip=[alt.Tooltip("factor:Q")]
        )
        caption = "Each subset’s ΔV against the rest, with its 95% interval."
        figures.append(Figure("scales", marks + rule("x", 1), caption, height=height))
    return figures


def observers(summary: AuditSummary) -> list[Figure]:
    panel, ranked = summary["observers"], ranked_observers(summary)
    kinds: dict[str, Literal["inter_stress", "intra_stress"]] = {
        "Inter-observer": "inter_stress",
        "Intra-observer": "intra_stress",
    }
    rows = [
        {"observer": name, "kind": kind, "stress": each[key]}
        for name, each in ranked[:_CHARTED_OBSERVERS]
        for kind, key in kinds.items()
        if each[key] is not None
    ]
    if not rows:
        return []
    names = list(dict.fromkeys(str(row["observer"]) for row in rows))
    means = [{"kind": kind, "stress": panel[key]} for kind, key in kinds.items() if panel[key]]
    by_kind = series("kind", list(dict.fromkeys(str(row["kind"]) for row in rows)), "point")
    x = alt.X("stress:Q", title="STRESS")
    marks = chart(rows).mark_point(filled=True, size=60, opacity=1)
    marks = marks.encode(
        x,
        alt.Y("observer:N", title="Observer", sort=names, axis={"labelLimit": 110, "grid": True}),
        tooltip=[alt.Tooltip("observer:N"), alt.Tooltip("kind:N"), alt.Tooltip("stress:Q")],
        **by_kind,
    )
    lines = chart(means).mark_rule(strokeDash=[4, 4]).encode(x, color=by_kind["color"])
    caption = "The STRESS of each observer. A dashed line marks the panel’s mean."
    if len(ranked) > _CHARTED_OBSERVERS:
        caption += f" These are the {_CHARTED_OBSERVERS} who agree least with the panel."
    return [
        Figure("observers", marks + lines, caption, height=50 + 16 * len(names), for_paper=True)
    ]


def coverage(summary: AuditSummary) -> list[Figure]:
    figures = []
    for key, tallies, what in (
        ("regions", summary["coverage"]["regions"], "region of colour"),
        ("magnitudes", summary["coverage"]["magnitudes"], "size of ΔE"),
    ):
        rows = [
            {"name": each["name"], "part": part, "pairs": count}
            for each in tallies
            for part, count in (
                ("Checked", each["pairs"] - each["uncheckable"]),
                (OUTCOMES["uncheckable"], each["uncheckable"]),
            )
        ]
        bars = _stacked(rows, {"Checked": BLUE, OUTCOMES["uncheckable"]: ORANGE})
        caption = f"Pairs by {what}. A pair can be checked if twice its ΔV would be found."
        figures.append(Figure(f"coverage-{key}", bars, caption, height=90 + 8 * len(rows)))
    return figures


# --- The chart of an audit of pass/fail decisions.

_MOST_POINTS = 4_000
_KINDS = {
    "Not flagged": (BLUE, "circle"),
    "Flagged": (PURPLE, "diamond"),
    "Error": (VERMILION, "cross"),
}


def decisions_figure(result: AuditResult) -> Figure:
    pairs = result.pairs
    doubted = (pairs["verdict"] == "suspect").to_numpy()
    rows = np.flatnonzero(doubted | (np.arange(len(pairs)) % (len(pairs) // _MOST_POINTS + 1) == 0))
    some = pairs.iloc[rows[np.argsort(doubted[rows], kind="stable")][-2 * _MOST_POINTS :]]
    points = some[["de"]].assign(
        pair=name_pairs(some, np.arange(len(some))),
        rejected=some["different"] / some["trials"].clip(lower=1),
        status=some["doubt"].map({"error": "Error", "suspect": "Flagged"}).fillna("Not flagged"),
    )
    colours, shapes = zip(*_KINDS.values(), strict=True)
    marks = (
        chart(points)
        .mark_point(filled=True, size={"expr": "datum.status == 'Not flagged' ? 25 : 130"})
        .encode(
            x=alt.X(
                "de:Q",
                title=f"ΔE ({result.summary['formula_title']})",
                scale=alt.Scale(type="symlog"),
            ),
            y=alt.Y(
                "rejected:Q",
                title="Share rejected",
                scale=alt.Scale(domain=[-0.05, 1.05], nice=False),
            ),
            color=alt.Color("status:N", scale=alt.Scale(domain=list(_KINDS), range=list(colours))),
            shape=alt.Shape("status:N", scale=alt.Scale(domain=list(_KINDS), range=list(shapes))),
            tooltip=[alt.Tooltip("pair:N"), alt.Tooltip("status:N"), alt.Tooltip("de:Q")],
        )
    )
    caption = "Each lot’s decision against its colour difference."
    return Figure("decisions-against-de", marks, caption, "wide")
