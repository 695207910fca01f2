"""Formulas on several sources, in words and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile

from ...core.naming import option
from ...core.tables import records
from ...core.types import Json
from ...core.wording import listed, plural, sentence_list
from ...fitting import DatasetComparison
from ...fitting.formulas.results import DatasetsSummary, SourceEntry, Standing
from ...reports.document import Action, Opening, Table
from ...reports.wording import figure, span
from .ranking import FITTED_MARK

SCORES, OVERALL, SOURCES = "Each formula on each source", "Overall tests", "The sources"
POWER_MARK, _BEST_MARK = "‡", "*"
_KEY = {
    _BEST_MARK: "Best, or not significantly worse.",
    FITTED_MARK: "Fitted to these data.",
    POWER_MARK: "Not comparable.",
}
_MOST_NAMED, _MOST_OWN = 5, 3
_WORDS = {
    "better": "significantly better",
    "not distinct": "not significantly different",
    "worse": "significantly worse",
}
_REFERENCE = "ciede2000"
"""The CIE's formula is the one that a reader looks for."""

# --- The tables.


def index_name(criterion: str) -> str:
    return "STRESS" if criterion == "stress" else "log loss"


def _digits(criterion: str) -> int:
    return 2 if criterion == "stress" else 3


def _titles(summary: DatasetsSummary) -> dict[str, str]:
    return {each["name"]: each["title"] for each in summary["overall"]}


def all_tables(result: DatasetComparison) -> dict[str, Table]:
    tables = {SCORES: scores(result)}
    if len(result.summary["overall"]) > 1:
        tables |= against_each(result) | {
            "Each formula against the others": standings(result.summary)
        }
    return tables | {SOURCES: sources(result.summary)}


def leading(source: SourceEntry) -> set[str]:
    """The best, and the next until one is significantly worse. Empty where there is no test."""
    tested = [row for row in source["scores"] if row["in_general"]]
    tested.sort(key=lambda row: row[source["criterion"]])
    tied = takewhile(lambda row: row["in_general"] != "worse", tested)
    best = [row for row in source["scores"] if row["best"]]
    return {row["formula"] for row in [*best, *tied]} if tested and best else set()


def scores(result: DatasetComparison) -> Table:
    summary = result.summary
    leaders = {source["name"]: leading(source) for source in summary["datasets"]}

    def cell(source: SourceEntry, row: Json) -> str:
        return str(
            figure(row[source["criterion"]], _digits(source["criterion"]))
            + _BEST_MARK * (row["formula"] in leaders[source["name"]])
            + FITTED_MARK * row["fitted_on"]
            + POWER_MARK * row["flattered"]
        )

    columns = [
        {row["formula"]: cell(source, row) for row in source["scores"]}
        for source in summary["datasets"]
    ]
    rows = [
        [title, *(column.get(name, "-") for column in columns)]
        for name, title in _titles(summary).items()
    ]
    legend = {
        _BEST_MARK: "The best on that source, and the next best until one is significantly worse.",
        FITTED_MARK: "The formula was fitted to these data, or to data that overlap them.",
        POWER_MARK: "Not comparable: every ΔV is the same, and the formula has a power.",
    }
    printed = "".join(text for column in columns for text in column.values())
    notes = [_what_is_shown(summary), *(f"{k} {v}" for k, v in legend.items() if k in printed)]
    header = ["Formula", *(source["name"] for source in summary["datasets"])]
    own = {k for k, each in enumerate(summary["overall"]) if each["is_own"]}
    # To the left, or the marks would push the figures out of line.
    key = " ".join(
        [f"{index_name(summary['criterion'])}.", *(f"{k} {_KEY[k]}" for k in _KEY if k in printed)]
    )
    return Table(header, rows, " ".join(notes), left=len(header), highlighted=own, key=key)


def _what_is_shown(summary: DatasetsSummary) -> str:
    criterion = summary["criterion"]
    text = f"The {index_name(criterion)} of each formula; lower is better."
    for source in summary["datasets"]:
        if source["criterion"] != criterion:
            text += f" For {source['name']}, the held-out log loss."
        if source["weights"]:
            text += f" {source['name']} is weighted by '{source['weights']}'."
        if dropped := source["pairs"] - source["scores"][0]["pairs"]:
            text += f" Cleaning leaves {plural(dropped, 'pair')} out of {source['name']}."
    return text


def against_each(result: DatasetComparison) -> dict[str, Table]:
    """For each of the user's own formulas, its test against every other."""
    summary, tables = result.summary, {}
    titles, criterion = _titles(summary), summary["criterion"]
    digits = _digits(criterion)
    for own in (each for each in summary["overall"] if each["is_own"] and len(titles) > 1):
        rows = [
            [
                titles[row["against"]],
                _WORDS.get(row["verdict"], "no test") + _exceptions(row),
                listed(row["datasets"].split(", "), _MOST_NAMED) or "none",
                figure(row["difference"], digits),
                span(row["low"], row["high"], digits),
            ]
            for row in records(result.overall[result.overall["formula"] == own["name"]])
        ]
        note = (
            f"The difference is the mean {index_name(criterion)} of {own['title']} less the other "
            "formula’s, on the sources that neither was fitted to."
        )
        header = [f"{own['title']} against", "Verdict", "Tested on", "Difference", "95% interval"]
        tables[f"{own['title']} against each formula"] = Table(header, rows, note, left=3)
    return tables


def _exceptions(test: Json) -> str:
    """A mean can hide a source that points another way."""
    return "".join(
        f", but {word} on {test[f'{word}_on']}"
        for word in ("better", "worse")
        if test[f"{word}_on"] and test["verdict"] != word
    )


def standings(summary: DatasetsSummary) -> Table:
    rows = [
        [
            each["title"],
            "not stated" if each["fitted_on"] is None else listed(each["fitted_on"], 3) or "none",
            *(str(len(each[k])) for k in ("better_than", "tied_with", "worse_than", "untested")),
        ]
        for each in summary["overall"]
    ]
    note = (
        "How many of the other formulas each is significantly better than, not significantly "
        "different from, and significantly worse than. Each two are tested on the sources that "
        "neither was fitted to. overall.csv has every test."
    )
    header = ["Formula", "Fitted to", "Better", "Not different", "Worse", "No test"]
    return Table(header, rows, note, left=2)


def sources(summary: DatasetsSummary) -> Table:
    rows = [
        [
            each["name"],
            each["table_kind"],
            listed(each["overlaps"], 3) or "-",
            f"no: {each['not_counted']}" if each["not_counted"] else "yes",
            f"{each['measurements']:,}",
            f"{each['centres']:,}",
        ]
        for each in summary["datasets"]
    ]
    header = ["Source", "Holds", "Overlaps", "In the tests", "Measurements", "Centres"]
    note = (
        "In each test, sources that overlap count as one, and a source whose pairs are all in the "
        "others is left out."
    )
    return Table(header, rows, note, left=4)


# --- The answer.


def opening(result: DatasetComparison) -> Opening:
    summary = result.summary
    formulas = summary["overall"]
    if len(formulas) == 1:
        only = formulas[0]
        answer = f"{only['title']} was scored on {plural(len(summary['datasets']), 'source')}."
        return Opening([answer], [Action("Name other formulas, or 'standard', to test it.")])
    if not (own := [each for each in formulas if each["is_own"]][:_MOST_OWN]):
        return Opening(_among_all(summary), _actions(summary))
    answers = [_of_one(result, each) for each in own]
    firsts, others = [each[0] for each in answers], [text for each in answers for text in each[1:]]
    return Opening([*firsts, *others], _actions(summary))


def _named(names: Sequence[str], titles: Mapping[str, str]) -> str:
    shown = [titles.get(name, name) for name in sorted(names, key=_REFERENCE.__ne__)]
    return sentence_list(shown) if len(shown) <= _MOST_NAMED else listed(shown, _MOST_NAMED - 1)


def _of_one(result: DatasetComparison, own: Standing) -> list[str]:
    """Its test against one rival in full, since each test has sources of its own."""
    summary, title = result.summary, own["title"]
    titles = _titles(summary)
    tests = records(result.overall[result.overall["formula"] == own["name"]])
    if not (tests := [test for test in tests if test["verdict"]]):
        return [f"{title} cannot be tested overall: {_why_untested(summary)}."]
    first, *others = sorted(tests, key=lambda test: test["against"] != _REFERENCE)
    fair = "which neither was fitted to"
    if own["fitted_on"] is None:
        fair = f"if {title} was not fitted to those data"

    def in_words(test: Json) -> str:
        than = "from" if test["verdict"] == "not distinct" else "than"
        return (
            f"On {_named(test['datasets'].split(', '), {})}, {fair}, {title} is "
            f"{_WORDS[test['verdict']]} {than} {titles[test['against']]}{_exceptions(test)}."
        )

    answer = [in_words(first)]
    rows = result.datasets[result.datasets["formula"] == own["name"]]
    if won := rows["dataset"][rows["fitted_on"] & rows["best"]].tolist():
        answer.append(f"{title} is the best on {_named(won, {})}, but it was fitted to those data.")
    if len(others) == 1:
        answer.insert(1, in_words(others[0]))
    elif others:
        counts = Counter(test["verdict"] for test in others)
        answer.append(
            f"Against {plural(len(others), 'other formula')}, each on its own sources, {title} is "
            f"significantly better than {counts['better'] or 'none'} and significantly worse than "
            f"{counts['worse'] or 'none'}."
        )
    return answer


def _why_untested(summary: DatasetsSummary) -> str:
    reasons = {each["not_counted"] for each in summary["datasets"]}
    if None in reasons:
        return "one formula or the other was fitted to every source"
    return "; ".join(f"for {k['name']}, {k['not_counted']}" for k in summary["datasets"][:3])


def _among_all(summary: DatasetsSummary) -> list[str]:
    titles, formulas = _titles(summary), summary["overall"]
    tested = [each for each in formulas if len(each["untested"]) < len(formulas) - 1]
    winners = [each["name"] for each in tested if len(each["better_than"]) == len(formulas) - 1]
    unbeaten = [each["name"] for each in tested if not each["worse_than"]]
    fair = "on data that they were not fitted to"
    if not tested:
        answer = [f"There is no overall test: {_why_untested(summary)}."]
    elif winners:
        others = _named([name for name in titles if name != winners[0]], titles)
        answer = [f"{titles[winners[0]]} is significantly better than {others}, {fair}."]
    elif len(unbeaten) == len(tested):
        answer = [f"No formula is significantly better than another, {fair}."]
    else:
        answer = [f"No formula is significantly better than all the others, {fair}."]
        if unbeaten:
            answer.append(f"Not significantly worse than any other: {_named(unbeaten, titles)}.")
    if tested and (untested := [each["name"] for each in formulas if each not in tested]):
        answer.append(f"{_named(untested, titles)} cannot be tested: {_why_untested(summary)}.")
    return answer


def _actions(summary: DatasetsSummary) -> list[Action]:
    actions = [
        Action(
            f"State what {each['title']} was fitted to, with {option('fitted_on')}. The test "
            "is valid only if that is none of these sources."
        )
        for each in summary["overall"]
        if each["is_own"] and each["fitted_on"] is None
    ]
    rows = [row for source in summary["datasets"] for row in source["scores"]]
    has_a_power = {row["formula"] for row in rows if row["flattered"]}
    for each in summary["overall"]:
        if each["is_own"] and each["name"] in has_a_power:
            advice = (
                f"Compare {each['title']} with formulas that also have a power, such as "
                "ciede2000-huang: a power alone can lower STRESS."
            )
            actions.append(Action(advice, SCORES))
    if any(row["fitted_on"] for row in rows):
        advice = (
            f"Keep the marks {FITTED_MARK} when you quote the table: a formula is not tested by "
            "the data that it was fitted to."
        )
        actions.append(Action(advice, SCORES))
    if any(each["untested"] for each in summary["overall"]):
        actions.append(Action("To test the rest, add data that no formula was fitted to.", OVERALL))
    return actions
