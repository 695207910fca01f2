"""A comparison of formulas in words and tables."""

from dataclasses import replace

import pandas as pd

from ...core.naming import option
from ...core.wording import listed, plural
from ...fitting import Comparison
from ...fitting.formulas._old import FEW_CENTRES, FEWEST_CENTRES
from ...fitting.formulas.results import (
    Agreement,
    FormulaEntry,
    Judged,
    Lead,
    LogLossRanking,
    StressRanking,
)
from ...reports.document import Action, Opening, Table
from ...reports.kind import Content
from ...reports.typesetting import latex, markdown
from ...reports.wording import figure, span

# --- The tables of a comparison of formulas.

RANKING, F_TEST, ELLIPSES = "Ranking", "F-test", "Size, shape and angle"
_MOST_GROUPS = 12


def ranked_part(summary: StressRanking, formula: FormulaEntry) -> Agreement:
    """The figures that the ranking rests on."""
    if summary["ranked_on"] == "cleaned" and formula["cleaned"]:
        return formula["cleaned"]
    return formula


def share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def all_tables(summary: StressRanking | LogLossRanking) -> dict[str, Table]:
    if summary["criterion"] == "log_loss":
        return {RANKING: _ranking_by_log_loss(summary)}
    tables = {RANKING: _ranking_by_stress(summary)}
    if summary["table_kind"] == "ellipses":
        tables[ELLIPSES] = _ellipse_errors(summary)
    tables["Other indices"] = _other_indices(summary)
    return tables | _by_group(summary) | _f_ratios(summary)


def _leaders(summary: StressRanking | LogLossRanking) -> set[int]:
    """The rows of the first formula and its ties, where there is a verdict."""
    if summary["ties"] is None or not summary["dv_is_difference"] or len(summary["formulas"]) < 2:
        return set()
    return {0} | {
        each["rank"] - 1 for each in summary["formulas"] if each["name"] in summary["ties"]
    }


def _ranking(
    summary: StressRanking | LogLossRanking, rows: list[dict[str, str]], notes: dict[str, str]
) -> Table:
    """Leave out the empty columns, and their notes."""
    header = [key for key in rows[0] if any(row[key] != "-" for row in rows)]
    sentences = [text for key, text in notes.items() if key in header]
    if leaders := _leaders(summary):
        sentences.insert(0, "The first formula is marked, with any that cannot be told from it.")
    cells = [[row[key] for key in header] for row in rows]
    return Table(header, cells, " ".join(sentences), highlighted=leaders)


def _against_first(rank: int, lead: Lead | None) -> tuple[str, str]:
    if rank == 1 or lead is None:
        return "-", "-"
    return lead["bootstrap"] or "-", lead.get("f_test") or "-"


def _has_dropped(summary: StressRanking) -> bool:
    return bool(summary["cleaning"] and summary["cleaning"]["dropped"])


def _ranking_by_stress(summary: StressRanking) -> Table:
    rows = []
    for formula in summary["formulas"]:
        ranked, cleaned = ranked_part(summary, formula), formula["cleaned"]
        row = {
            "Formula": formula["title"],
            "STRESS": figure(ranked["stress"]),
            "95% interval": span(ranked["stress_low"], ranked["stress_high"], 1),
        }
        row["Bootstrap"], row["F-test"] = _against_first(formula["rank"], ranked["lead"])
        row["WSTRESS"] = figure(ranked["wstress"])
        if summary["ranked_on"] == "cleaned":
            row["All pairs"] = figure(formula["stress"])
        elif cleaned and _has_dropped(summary):
            row["Cleaned"] = figure(cleaned["stress"])
            row["Trimmed"] = figure(cleaned["trimmed_stress"])
        rows.append(row)
    notes = {
        "F-test": "The tests are against the first formula.",
        "WSTRESS": f"WSTRESS takes its weights from '{summary['weights']}'.",
        "All pairs": "‘All pairs’ is STRESS with the dropped pairs put back.",  # noqa: RUF001
        "Trimmed": "Trimmed drops as many of each formula’s largest residuals as cleaning drops.",
    }
    return _ranking(summary, rows, notes)


def _ranking_by_log_loss(summary: LogLossRanking) -> Table:
    rows = [
        {
            "Formula": formula["title"],
            "Log loss": figure(formula["log_loss"], 3),
            "95% interval": span(formula["log_loss_low"], formula["log_loss_high"], 3),
            "Bootstrap": _against_first(formula["rank"], formula["lead"])[0],
            "Wrong": share(formula["wrong_decisions"]),
            "False accepts": share(formula["false_accepts"]),
            "False rejects": share(formula["false_rejects"]),
            "Limit": f"{formula['limit']:#.3g}",
        }
        for formula in summary["formulas"]
    ]
    notes = {
        "Log loss": f"With no formula the log loss is {summary['baseline_log_loss']:.3f}.",
        "Wrong": "The rates are shares of all decisions, each predicted while it was held out.",
    }
    return _ranking(summary, rows, notes)


def _ellipse_errors(summary: StressRanking) -> Table:
    rows = [
        [
            formula["title"],
            figure(formula["size_error"], 1),
            figure(formula["shape_error"], 1),
            figure(formula["angle_error"], 1),
        ]
        for formula in summary["formulas"]
    ]
    note = (
        "Mean errors at constant lightness, in the table’s coordinates: of √(ab) after one common "
        "scale, of a/b, and of the angle where both ellipses have one. ellipses.csv has each."
    )
    header = ["Formula", "Size, %", "Shape, %", "Angle, °"]
    return Table(header, rows, note, highlighted=_leaders(summary))


def _sides(summary: StressRanking, formula: FormulaEntry) -> list[Agreement]:
    if formula["cleaned"] and _has_dropped(summary):
        return [formula, formula["cleaned"]]
    return [formula]


def _sides_note(summary: StressRanking) -> str:
    return "All pairs / cleaned. " if _has_dropped(summary) else ""


def _other_indices(summary: StressRanking) -> Table:
    def cells(side: Agreement) -> list[str]:
        return [
            figure(side["mse"], 3),
            figure(side["pf3"], 1),
            figure(side["gamma"], 3),
            figure(side["vab"], 3),
            figure(side["cv"], 1),
            figure(side["r"], 3),
        ]

    rows = [
        [each["title"], *map(" / ".join, zip(*map(cells, _sides(summary, each)), strict=True))]
        for each in summary["formulas"]
    ]
    note = f"{_sides_note(summary)}MSE is in each formula’s own units, so it cannot rank them."
    header = ["Formula", "MSE", "PF/3", "γ", "VAB", "CV", "r"]
    return Table(header, rows, note, highlighted=_leaders(summary))


def _by_group(summary: StressRanking) -> dict[str, Table]:
    tables = {}
    for title in ("STRESS by subset", "STRESS by ΔE*ab"):
        rows = []
        for formula in summary["formulas"]:
            sides = [
                side["subsets"] if title == "STRESS by subset" else side["magnitudes"]
                for side in _sides(summary, formula)
            ]
            groups = list(sides[0])[:_MOST_GROUPS]
            cells = [" / ".join(figure(side[g]["stress"], 1) for side in sides) for g in groups]
            rows.append([formula["title"], *cells])
        if len(groups) > 1:
            header = ["Formula", *(f"{g} ({sides[0][g]['pairs']:,})" for g in groups)]
            note = f"{_sides_note(summary)}metrics.csv has every index and group."
            tables[title] = Table(header, rows, note, highlighted=_leaders(summary))
    return tables


def _f_ratios(summary: StressRanking) -> dict[str, Table]:
    test, formulas = summary["f_test"][summary["ranked_on"]], summary["formulas"]
    critical = test["critical"]
    if len(formulas) < 2 or not critical:
        return {}

    def cell(ratio: float | None) -> str:
        is_significant = ratio is not None and not critical <= ratio <= 1 / critical
        return f"{figure(ratio, 3)}*" if is_significant else figure(ratio, 3)

    rows = [
        [f"{formula['rank']} {formula['title']}", *map(cell, ratios)]
        for formula, ratios in zip(formulas, test["ratios"], strict=True)
    ]
    note = (
        f"The row’s squared STRESS over the column’s. The critical values at 95% are "
        f"{critical:.3f} and {1 / critical:.3f}. A star marks a ratio beyond them: below, the row "
        "is better, and above, it is worse."
    )
    return {F_TEST: Table(["Formula", *(str(each["rank"]) for each in formulas)], rows, note)}


# --- Which formula is best, how sure that is, and what to do about it.

_NOUNS = {
    "pairs": "pair",
    "differences": "pair",
    "tolerances": "tolerance",
    "ellipses": "ellipse",
    "decisions": "decision",
}
_MOST_NAMED = 4


def counted(summary: Judged) -> str:
    """Give '307 pairs' or '132 ellipses'."""
    kind = summary["table_kind"]
    if kind == "decisions":
        return f"the decisions on {plural(summary['pairs'], 'pair')}"
    return plural(summary["measurements"] if kind == "ellipses" else summary["pairs"], _NOUNS[kind])


def opening(result: Comparison) -> Opening:
    summary = result.summary
    if not summary["dv_is_difference"]:
        return Opening(
            ["No formula is declared best, because the data do not follow the colour differences."],
            [Action("Mend the table as the notice above says, and compare again.", "Data")],
        )
    answer = _by_stress(summary) if summary["criterion"] == "stress" else _by_log_loss(summary)
    return Opening(answer, _actions(summary))


def _by_stress(summary: StressRanking) -> list[str]:
    best, *others = summary["formulas"]
    stress, data = figure(ranked_part(summary, best)["stress"]), counted(summary)
    if summary["ranked_on"] == "cleaned" and summary["cleaning"]:
        data = f"the {summary['cleaning']['kept']:,} kept of {data}"
    if not others:
        return [f"{best['title']} has a STRESS of {stress} on {data}."]
    if summary["ties"] == []:
        answer = [f"{best['title']} fits {data} best, with a STRESS of {stress}."]
    else:
        answer = [f"{best['title']} has the lowest STRESS on {data}, {stress}."]
    if lead := ranked_part(summary, others[0])["lead"]:
        answer += _on_chance(summary, others[0]["title"], lead, digits=2)
        if lead["f_test"] == "worse" and lead["bootstrap"] is None:
            answer.append(
                "By the F-test it is significant at these colours; it may not be at others."
            )
        elif lead["f_test"] == "worse" and lead["bootstrap"] != "worse":
            answer.append(
                "The F-test calls that lead significant, but it takes every measurement to be "
                "independent, which those at one centre are not."
            )
    return answer


def _by_log_loss(summary: LogLossRanking) -> list[str]:
    best, *others = summary["formulas"]
    decisions, loss = plural(summary["trials"], "decision"), figure(best["log_loss"], 3)
    if not others:
        answer = [f"{best['title']} has a held-out log loss of {loss} on {decisions}."]
    elif summary["ties"] == []:
        answer = [f"{best['title']} predicts {decisions} best, with a held-out log loss of {loss}."]
    else:
        answer = [f"{best['title']} has the lowest held-out log loss on {decisions}, {loss}."]
    answer.append(
        f"Its limit is {best['limit']:.3g}, and it gets {share(best['wrong_decisions'])} of "
        "held-out decisions wrong."
    )
    if others and (lead := others[0]["lead"]):
        answer += _on_chance(summary, others[0]["title"], lead, digits=3)
    return answer


def _on_chance(
    summary: StressRanking | LogLossRanking, second: str, lead: Lead, digits: int
) -> list[str]:
    its_lead = f"Its lead of {figure(lead['difference'], digits)} over {second}"
    ties = summary["ties"]
    if ties is None:
        if not summary["settings"]["bootstrap"]:
            return [f"{its_lead} was not tested by resampling."]
        return [f"{its_lead} may be chance: there are too few colour centres for a verdict."]
    outcome = "holds" if lead["bootstrap"] == "worse" else "could be chance"
    units = "rows" if _rows_are_units(summary) else "colour centres"
    sentences = [
        f"{its_lead} {outcome}: over the {summary['centres']:,} {units}, its 95% interval is "
        f"{span(lead['low'], lead['high'], digits)}."
    ]
    if ties and len(summary["formulas"]) > 2:
        others = len(summary["formulas"]) - 1
        sentences.append(f"Of the other {others}, {len(ties)} cannot be told from it.")
    return sentences


def _rows_are_units(summary: Judged) -> bool:
    return summary["table_kind"] == "differences" and summary["centres"] == summary["pairs"]


def data_actions(summary: Judged) -> list[Action]:
    """What to do about the table itself, for ``compare`` and ``tune`` alike."""
    actions = []
    if summary["cleaning"] and summary["cleaning"]["errors"]:
        actions.append(Action("Run audit on this table, correct its errors, and run this again."))
    if summary["assumed"]:
        advice = "Give the viewing conditions or the white that were assumed, if you know them."
        actions.append(Action(advice, "Methods"))
    return actions


def _actions(summary: StressRanking | LogLossRanking) -> list[Action]:
    actions = data_actions(summary)
    titles = {each["name"]: each["title"] for each in summary["formulas"]}
    best = summary["formulas"][0]
    if summary["criterion"] == "stress" and summary["best_without_power"]:
        advice = (
            "Every dv is the same, so a power correction leads without being better. Quote "
            f"{titles[summary['best_without_power']]}, the best formula that has none."
        )
        return [Action(advice, RANKING), *actions]

    verdict = []
    if summary["ties"]:
        ties = listed([titles[name] for name in summary["ties"]], _MOST_NAMED)
        advice = (
            f"Do not claim that {best['title']} beats {ties}: other colours could reverse that."
        )
        verdict.append(Action(advice, RANKING))
    elif summary["ties"] == [] and len(titles) > 1:
        verdict.append(Action(f"Use {best['title']} for colours like these.", RANKING))
    if summary["ties"] != [] and len(titles) > 1 and summary["centres"] < FEW_CENTRES:
        advice = "To tell them apart, add colour centres, which help more than more pairs at each."
        if summary["centres"] < FEWEST_CENTRES:
            advice += f" A verdict needs at least {FEWEST_CENTRES}."
        verdict.append(Action(advice, RANKING))
    if summary["criterion"] == "log_loss":
        advice = (
            f"Run threshold with {option('formula', best['name'])} for a limit and its interval."
        )
        verdict.append(Action(advice))
    has_errors = bool(summary["cleaning"] and summary["cleaning"]["errors"])
    if has_errors:
        return [actions[0], *verdict, *actions[1:]]
    return verdict + actions


# --- The files of a comparison of formulas, and what the terminal shows.

_TABLES = ("formulas", "metrics", "leads", "residuals", "ellipses")
FILES = (*(f"{name}.csv" for name in _TABLES), "formulas.md", "formulas.tex", "differences.parquet")
_ROWS_IN_A_TERMINAL = 10


def _tables(result: Comparison) -> dict[str, pd.DataFrame]:
    return {name: table for name in _TABLES if (table := getattr(result, name)) is not None}


def files(result: Comparison) -> dict[str, Content]:
    typeset = all_tables(result.summary)
    return {
        **{f"{name}.csv": table for name, table in _tables(result).items()},
        "formulas.md": markdown(typeset),
        "formulas.tex": latex(typeset),
        "differences.parquet": result.differences,
    }


def sheets(result: Comparison) -> dict[str, pd.DataFrame]:
    tables = _tables(result) | {"differences": result.differences}
    return {name.capitalize(): table for name, table in tables.items()}


def brief(result: Comparison) -> list[str | Table]:
    tables = all_tables(result.summary)
    return [_shortened(tables[title]) for title in (RANKING, ELLIPSES) if title in tables]


def _shortened(table: Table) -> Table:
    if len(table.rows) <= _ROWS_IN_A_TERMINAL:
        return table
    note = (
        f"The best {_ROWS_IN_A_TERMINAL} of {len(table.rows)}; formulas.csv has all. {table.note}"
    )
    return replace(table, rows=table.rows[:_ROWS_IN_A_TERMINAL], note=note)
