"""The ranking of formulas on one table, in words and tables."""

from typing import Literal

from ...colorimetry.as_pairs import POINTS
from ...core.advice import advised_command
from ...core.naming import option
from ...core.wording import listed, plural, sentence_list
from ...fitting import Comparison
from ...fitting.formulas.results import (
    Agreement,
    FormulaEntry,
    Judged,
    Lead,
    LogLossRanking,
    StressRanking,
)
from ...fitting.resampling import FEW_UNITS, FEWEST_UNITS, scope
from ...reports import contrasts
from ...reports.document import DATA, METHODS, Action, Opening, Table
from ...reports.methods import is_built_in
from ...reports.wording import audit_the_errors, figure, span

# --- The tables of a comparison of formulas.

RANKING, F_TEST, ELLIPSES = "Ranking", "F-test", "Size, shape and angle"
FITTED, GROUPS = "With kL and a power fitted", "The ranking in each group"
FITTED_MARK = "†"
_FITTED = f"{FITTED_MARK} Fitted to these data, or to data that overlap them."
_NOT_SIGNIFICANT = "n.s.: not significantly different."
_MOST_GROUPS = 12
_PARTS: dict[str, Literal["subsets", "magnitudes", "directions"]] = {
    "subset": "subsets",
    "ΔE*ab": "magnitudes",
    "direction": "directions",
}


def ranked_part(summary: StressRanking, formula: FormulaEntry) -> Agreement:
    """The figures that the ranking rests on."""
    if summary["ranked_on"] == "cleaned" and formula["cleaned"]:
        return formula["cleaned"]
    return formula


def score_name(summary: StressRanking | LogLossRanking) -> str:
    """What the ranking rests on."""
    return "log loss" if summary["criterion"] == "log_loss" else summary["ranked_by"].upper()


def holds_for(summary: Judged) -> str:
    """What the intervals generalise over, in a sentence. Empty where there are none."""
    if not summary["generalises_over"]:
        return ""
    return f"The intervals hold for {scope(summary['generalises_over'])}."


def share(value: float | None) -> str:
    return "-" if value is None else f"{value:.1%}"


def all_tables(summary: StressRanking | LogLossRanking) -> dict[str, Table]:
    if summary["criterion"] == "log_loss":
        return {RANKING: _ranking_by_log_loss(summary)} | _groups(summary)
    tables = {RANKING: _ranking_by_stress(summary)} | _groups(summary)
    if summary["table_kind"] == "ellipses":
        tables[ELLIPSES] = _ellipse_errors(summary)
    tables["Other indices"] = _other_indices(summary)
    return tables | _by_part(summary) | _at_their_best(summary) | _f_ratios(summary)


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
    if all(row.get("WSTRESS") == row.get("STRESS") for row in rows):
        header = [key for key in header if key != "WSTRESS"]
    sentences = [text for key, text in notes.items() if key in header]
    for row, formula in zip(rows, summary["formulas"], strict=True):
        row["Formula"] += f" {FITTED_MARK}" * formula["fitted_on"]
    if leaders := _leaders(summary):
        sentences.append(
            "Bold: the best, and those not significantly different from it in general."
        )
    cells = [[row[key] for key in header] for row in rows]
    printed, marks = (
        " ".join(map(" ".join, cells)),
        {"n.s.": _NOT_SIGNIFICANT, FITTED_MARK: _FITTED},
    )
    key = " ".join(text for mark, text in marks.items() if mark in printed)
    return Table(header, cells, " ".join([*sentences, key]).strip(), highlighted=leaders, key=key)


def _against_first(rank: int, lead: Lead | None) -> dict[str, str]:
    if rank == 1 or lead is None:
        return dict.fromkeys(("These colours", "In general", "F-test"), "-")
    verdicts = {
        "These colours": lead["these_colours"],
        "In general": lead["bootstrap"],
        "F-test": lead.get("f_test"),
    }
    return {key: (word or "-").replace("not distinct", "n.s.") for key, word in verdicts.items()}


def _notes_on_tests(summary: StressRanking | LogLossRanking) -> dict[str, str]:
    others = {"observers": "other observers", "pairs": "other pairs at these centres"}
    here = sentence_list([others[name] for name in summary["these_colours_over"]] or [""])
    return {
        "95% interval": holds_for(summary),
        "These colours": (
            "Each formula is tested against the first. The test on these colours allows for "
            f"{here}."
        ),
    }


def _has_dropped(summary: StressRanking) -> bool:
    return bool(summary["cleaning"] and summary["cleaning"]["dropped"])


def _ranking_by_stress(summary: StressRanking) -> Table:
    rows, index = [], summary["ranked_by"]
    for formula in summary["formulas"]:
        ranked, cleaned = ranked_part(summary, formula), formula["cleaned"]
        ends = ranked["stress_low"], ranked["stress_high"]
        if index == "wstress":
            ends = ranked["wstress_low"], ranked["wstress_high"]
        row = {
            "Formula": formula["title"],
            index.upper(): figure(ranked[index]),
            "95% interval": span(*ends, 1),
            **_against_first(formula["rank"], ranked["lead"]),
        }
        if index == "wstress":
            row["Unweighted"] = figure(ranked["stress"])
        else:
            row["WSTRESS"] = figure(ranked["wstress"])
        if summary["ranked_on"] == "cleaned":
            row["All pairs"] = figure(formula[index])
        elif cleaned and _has_dropped(summary):
            row["Cleaned"] = figure(cleaned[index])
            row["Trimmed"] = figure(cleaned["trimmed_stress"] if index == "stress" else None)
        rows.append(row)
    weighted = f"WSTRESS takes its weights from '{summary['weights']}'."
    if index == "stress":
        weighted += f" To rank by it, give {option('weights', 'manifest')}."
    notes = _notes_on_tests(summary) | {
        "WSTRESS": weighted,
        "All pairs": "‘All pairs’ includes those that were removed.",  # noqa: RUF001
        "Trimmed": "Trimmed is without as many of the largest residuals as cleaning removes.",
    }
    return _ranking(summary, rows, notes)


def _ranking_by_log_loss(summary: LogLossRanking) -> Table:
    rows = [
        {
            "Formula": formula["title"],
            "Log loss": figure(formula["log_loss"], 3),
            "95% interval": span(formula["log_loss_low"], formula["log_loss_high"], 3),
            **_against_first(formula["rank"], formula["lead"]),
            "Wrong": share(formula["wrong_decisions"]),
            "False accepts": share(formula["false_accepts"]),
            "False rejects": share(formula["false_rejects"]),
            "Limit": f"{formula['limit']:#.3g}",
        }
        for formula in summary["formulas"]
    ]
    notes = _notes_on_tests(summary) | {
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


def _by_part(summary: StressRanking) -> dict[str, Table]:
    tables, index = {}, summary["ranked_by"]
    for word, key in _PARTS.items():
        rows = []
        for formula in summary["formulas"]:
            sides = [side[key] for side in _sides(summary, formula)]
            parts = list(sides[0])[:_MOST_GROUPS]
            cells = [" / ".join(figure(side[k][index], 1) for side in sides) for k in parts]
            rows.append([formula["title"], *cells])
        if len(parts) > 1:
            header = ["Formula", *(f"{k} ({sides[0][k]['pairs']:,})" for k in parts)]
            note = f"{_sides_note(summary)}Each part has its own scale factor. "
            if key == "directions":
                note += "A pair is mixed unless ΔL*², ΔC*ab² or ΔH*ab² is over half of ΔE*ab². "
            note += "metrics.csv has every index."
            title = f"{index.upper()} by {word}"
            tables[title] = Table(header, rows, note, highlighted=_leaders(summary))
    return tables


def _at_their_best(summary: StressRanking) -> dict[str, Table]:
    name, rows = score_name(summary), []
    for each in summary["formulas"]:
        both = f"{figure(each['fitted_both_kL'])}, {figure(each['fitted_both_power'])}"
        row = {
            "Formula": each["title"],
            f"{name} as given": figure(ranked_part(summary, each)[summary["ranked_by"]]),
            "Fitted kL": figure(each["fitted_kL"]),
            f"{name}, kL fitted": figure(each["fitted_kL_stress"]),
            "Fitted power": figure(each["fitted_power"]),
            f"{name}, power fitted": figure(each["fitted_power_stress"]),
            "Fitted kL, power": both if each["fitted_both_kL"] else "-",
            f"{name}, both fitted": figure(each["fitted_both_stress"]),
        }
        if each["fitted_kL"] or each["fitted_power"]:
            rows.append(row)
    if not rows:
        return {}
    header = [key for key in rows[0] if any(row[key] != "-" for row in rows)]
    note = (
        "The fitted values come from these same pairs, so the gains are overstated. They play no "
        "part in the ranking. The command tune tests such a gain. For CMC, kL is l."
    )
    return {FITTED: Table(header, [[row[key] for key in header] for row in rows], note)}


def _groups(summary: StressRanking | LogLossRanking) -> dict[str, Table]:
    if not (groups := summary["groups"]):
        return {}
    digits, best = 3 if summary["criterion"] == "log_loss" else 2, summary["formulas"][0]["title"]
    rows = [
        [
            formula["title"],
            *(
                figure(each["scores"][formula["name"]], digits)
                + "*" * (each["best"] == formula["name"])
                for each in groups
            ),
        ]
        for formula in summary["formulas"]
    ]
    header = ["Formula", *(f"{each['group']} ({each['pairs']:,})" for each in groups)]
    note = (
        f"The {score_name(summary)} in each group of '{summary['by']}', at the group’s own scale. "
        "A star marks the lowest. groups.csv has the intervals and tests."
    )
    meaning = f"The scale is how large the same ΔE by {best} looks. {holds_for(summary)}"
    return {
        contrasts.TITLE: contrasts.contrast_table(summary["contrasts"], meaning),
        GROUPS: Table(header, rows, note),
    }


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
_MOST_NAMED = 3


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
            [
                "The formulas cannot be ranked, because the data do not follow the colour "
                "differences."
            ],
            [Action("Correct the table as the notice above says, and compare again.", DATA)],
        )
    answer = _by_stress(summary) if summary["criterion"] == "stress" else _by_log_loss(summary)
    if summary["contrasts"]:
        answer.insert(0, contrasts.contrast_sentence(summary["contrasts"]))
    return Opening(answer, _actions(summary))


def _by_stress(summary: StressRanking) -> list[str]:
    best, *others = summary["formulas"]
    name, data = score_name(summary), counted(summary)
    stress = figure(ranked_part(summary, best)[summary["ranked_by"]])
    if summary["ranked_on"] == "cleaned" and summary["cleaning"]:
        kept = summary["cleaning"]["kept"]
        kept //= POINTS if summary["table_kind"] == "ellipses" else 1
        data = f"the {plural(kept, 'remaining ' + _NOUNS[summary['table_kind']])}"
    if not others:
        return [f"{best['title']} has a {name} of {stress} on {data}."]
    if summary["ties"] == []:
        answer = [f"{best['title']} fits {data} best, with a {name} of {stress}."]
    else:
        answer = [f"{best['title']} has the lowest {name} on {data}, {stress}."]
    own = [each for each in others if not is_built_in(each["name"])]
    if own and summary["table_kind"] != "differences":
        score = figure(ranked_part(summary, own[0])[summary["ranked_by"]])
        answer[0] = f"{answer[0][:-1]}; {own[0]['title']} has {score}."
    if lead := ranked_part(summary, others[0])["lead"]:
        answer += _verdicts(summary, others[0]["title"], lead, digits=2)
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
    if others and (lead := others[0]["lead"]):
        answer += _verdicts(summary, others[0]["title"], lead, digits=3)
    answer.append(
        f"With a pass/fail limit of {best['limit']:.3g}, {best['title']} predicts "
        f"{share(best['wrong_decisions'])} of the held-out decisions wrongly."
    )
    return answer


def _titles(summary: StressRanking | LogLossRanking, names: list[str]) -> str:
    titles = [each["title"] for each in summary["formulas"] if each["name"] in names]
    return sentence_list(titles) if len(titles) <= _MOST_NAMED else listed(titles, _MOST_NAMED - 1)


def _verdicts(
    summary: StressRanking | LogLossRanking, second: str, lead: Lead, digits: int
) -> list[str]:
    difference = figure(lead["difference"], digits)
    if not summary["settings"]["bootstrap"]:
        return [f"Its difference of {difference} from {second} was not tested by resampling."]
    others = len(summary["formulas"]) - 1

    def verdict(*, is_here: bool) -> str:
        ties, low, high = summary["ties"], lead["low"], lead["high"]
        if is_here:
            ties = summary["ties_on_these_colours"]
            low, high = lead["these_colours_low"], lead["these_colours_high"]
        if ties is None:
            few = "observers" if 1 < summary["observers"] < FEWEST_UNITS else "colour centres"
            return f"there are too few {'pairs' if is_here else few} for a test"
        if others > 1 and len(ties) == others:
            return "it is not significantly better than any other formula"
        if others > 1 and ties:
            return (
                f"it is significantly better than {others - len(ties)} of the other {others}, and "
                f"not significantly different from {_titles(summary, ties)}"
            )
        interval = f"(difference {difference}; 95% interval {span(low, high, digits)})"
        if ties:
            return f"it is not significantly different from {second} {interval}"
        if others > 1:
            return f"it is significantly better than all the others; {second} is next {interval}"
        return f"it is significantly better than {second} {interval}"

    if summary["ties"] == summary["ties_on_these_colours"] == []:
        return [f"On these colours and in general, {verdict(is_here=False)}."]
    here, general = (
        f"On these colours, {verdict(is_here=True)}.",
        f"On colours in general, {verdict(is_here=False)}.",
    )
    # The groups take a sentence of the answer, and the weaker claim must not stand alone.
    return [general, here] if summary["contrasts"] else [here, general]


def data_actions(summary: Judged) -> list[Action]:
    """What to do about the table itself, for ``compare`` and ``tune`` alike."""
    actions = []
    if summary["cleaning"] and summary["cleaning"]["errors"]:
        actions.append(audit_the_errors())
    if summary["assumed"]:
        advice = "Give the white or the viewing conditions that were assumed, if you know them."
        actions.append(Action(advice, METHODS))
    return actions


def _actions(summary: StressRanking | LogLossRanking) -> list[Action]:
    actions = data_actions(summary)
    titles = {each["name"]: each["title"] for each in summary["formulas"]}
    best = summary["formulas"][0]
    if summary["criterion"] == "stress" and summary["best_without_power"]:
        advice = (
            "Every ΔV is the same, so a power lowers STRESS without being better. Report "
            f"{titles[summary['best_without_power']]}, the best formula without a power."
        )
        return [Action(advice, RANKING), *actions]

    verdict = []
    wins_here = len(titles) > 1 and summary["ties_on_these_colours"] == []
    if best["fitted_on"] and len(titles) > 1:
        advice = (
            f"Test {best['title']} on other data before you call it the best: it was fitted to "
            f"{best['fitted_through']}."
        )
        verdict.append(Action(advice, RANKING))
    elif summary["ties"] == [] and len(titles) > 1:
        verdict.append(Action(f"Use {best['title']} for colours like these.", RANKING))
    elif wins_here:
        advice = f"Report that {best['title']} is the best on these colours, but not in general."
        verdict.append(Action(advice, RANKING))
    ties = summary["ties_on_these_colours"] or summary["ties"]
    if ties and not wins_here and summary["ties"] != []:
        advice = f"Do not report {best['title']} as the best: the difference is not significant."
        verdict.append(Action(advice, RANKING))
    if summary["ties"] != [] and len(titles) > 1 and 1 < summary["observers"] < FEWEST_UNITS:
        verdict.append(Action("For a test in general, add observers.", RANKING))
    elif summary["ties"] != [] and len(titles) > 1 and summary["centres"] < FEW_UNITS:
        advice = "For a test in general, add colour centres. They help more than further pairs."
        if summary["centres"] < FEWEST_UNITS:
            advice += f" It needs at least {FEWEST_UNITS}."
        verdict.append(Action(advice, RANKING))
    if summary["criterion"] == "log_loss":
        advice = f"Run threshold with {option('formula', best['name'])} for a pass/fail limit."
        verdict.append(Action(advice, command=advised_command("threshold", formula=best["name"])))
    has_errors = bool(summary["cleaning"] and summary["cleaning"]["errors"])
    if has_errors:
        return [actions[0], *verdict, *actions[1:]]
    return verdict + actions
