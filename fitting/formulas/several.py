"""Formulas scored on several sources, each at its own scale, and one verdict over them all.

Two formulas are tested against each other on the sources that neither was fitted to. The statistic
is the mean difference in STRESS, with the same weight w for each independent source. Its interval
is ±√Σ(w·h)², where h is the half-width of each source's own (Banerjee, 1961). Sources that overlap
share one weight, and their half-widths are added, which holds however closely they are correlated.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import combinations, permutations
from typing import Any, cast

import numpy as np
import pandas as pd

from ...audit import Settings
from ...audit.settings import resolve
from ...colorimetry.formula import Formula
from ...colorimetry.grouping import linked_groups
from ...core.errors import InputError
from ...core.naming import option
from ...core.parallel import no_progress
from ...core.settings import from_keywords, keywords_from
from ...core.tables import column_named, inputs_of, records
from ...core.types import Floats, Integers, Json, Progress
from ...core.version import summary_stamp
from ...core.wording import listed, sentence_list
from ...loaders import datasets
from ...loaders.sources import Source, read_each
from ..weights import column_meant
from .candidates import Chosen, choose
from .comparison import ranked
from .evidence import KINDS, Evidence, gather
from .overlap import Contents
from .ranking import verdicts
from .results import (
    OVERALL_COLUMNS,
    Comparison,
    DatasetComparison,
    DatasetsSummary,
    SourceEntry,
    Standing,
)
from .settings import CompareSettings

_REPEATED = 0.9
"""A source with this share of its pairs in smaller ones adds nothing to them."""


@keywords_from(CompareSettings, positional=["formulas"])
def compare_datasets(
    sources: str | Sequence[Source] | Mapping[str, pd.DataFrame],
    *,
    pooled: pd.DataFrame | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    **given: Any,
) -> DatasetComparison:
    """Score formulas on each of several sources, and test them on data that are new to them.

    Each source has its own scale and its own test, as in ``compare``. They may be of different
    kinds.

    Parameters
    ----------
    sources : "published", list or dict
        Names, paths or tables, or a dict of tables by the names to show. "published" stands for
        every named dataset that can score a formula.
    **given
    pooled : DataFrame, optional
        The sources as one table, on which the formulas are then ranked as well. ``by`` needs it.
    settings : Settings or dict, optional
        As in ``compare``.
    jobs : int, optional
        Cores to use. By default all.
    progress : callable, optional
        Called with a stage's name, the units done and their total.

    Returns
    -------
    DatasetComparison

    References
    ----------
    S. Banerjee, On confidence interval for two-means problem based on separate estimates of
    variances and tabulated values of t-table, Sankhyā A 23, 359-378 (1961).

    Examples
    --------
    >>> result = compare_datasets(["witt", "luo-rigg"], ["cie76", "bfd"])
    >>> result.datasets.query("fitted_on")[["formula", "dataset"]].to_numpy().tolist()
    [['bfd', 'luo-rigg']]
    """
    own, audit_settings = from_keywords(CompareSettings, given), resolve(settings)
    progress = progress or no_progress
    tables = sources if isinstance(sources, Mapping) else read_each(sources, KINDS).tables
    if not tables:
        raise InputError("Give at least one source.")
    if own.by and pooled is None:
        raise InputError(
            f"{option('by')} needs sources of one kind that share no pairs. Leave it out, or "
            "compare them one by one."
        )
    apart, warnings = _settings_of_each(own, tables)
    # Sources that can be pooled need not each be enough for a comparison.
    failures: list[str] | None = None if pooled is None else []

    evidence: dict[str, Evidence] = {}
    for done, (name, table) in enumerate(tables.items()):
        progress("Checking each source", done, len(tables))
        with _naming(name, failures):
            evidence[name] = gather(
                table, KINDS, apart[name], audit_settings, jobs=jobs, progress=None
            )
    contents = {name: Contents.of(each, name) for name, each in evidence.items()}
    whole = None
    if pooled is not None:
        whole = gather(pooled, KINDS, own, audit_settings, jobs=jobs, progress=progress)
    kinds = [each.kind for each in [*evidence.values(), whole] if each]
    chosen = choose(own, kinds, list(contents.values()))

    results: dict[str, Comparison] = {}
    for done, (name, each) in enumerate(evidence.items()):
        progress("Scoring each source", done, len(evidence))
        with _naming(name, failures):
            quiet = replace(chosen, warnings=[])
            results[name] = ranked(each, contents[name], quiet, apart[name], in_full=False)
    together = None
    if whole:
        of_whole = Contents.of(whole)
        together = ranked(whole, of_whole, chosen, own, progress)
        if not results:
            results, contents = {of_whole.name: together}, {of_whole.name: of_whole}
    warnings = [*chosen.warnings, *warnings, *(failures or [])]
    return _assembled(results, contents, chosen, together, warnings)


def _settings_of_each(
    settings: CompareSettings, tables: Mapping[str, pd.DataFrame]
) -> tuple[dict[str, CompareSettings], list[str]]:
    """With no groups. A column of weights need not be in every source."""
    apart = settings.model_copy(update={"by": None, "reference": None})
    column = column_meant(settings.weights or "none")
    lacking = [
        name
        for name, table in tables.items()
        if column not in ("none", "consistency")
        and not column_named(table, column, table.attrs.get("provenance", {"inputs": []}))
    ]
    if not lacking or len(lacking) == len(tables):
        return dict.fromkeys(tables, apart), []
    equal = apart.model_copy(update={"weights": "none"})
    warning = f"There is no column '{column}' in {listed(lacking)}, so all rows count alike there."
    return dict.fromkeys(tables, apart) | dict.fromkeys(lacking, equal), [warning]


@contextmanager
def _naming(source: str, failures: list[str] | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if failures is None:
            raise InputError(f"{source}: {error}", error.problems) from None
        failures.append(f"{source} has no scores of its own. {error}")


# --- Each formula on one source.


def scores_on(source: str, result: Comparison) -> pd.DataFrame:
    """The rows of datasets.csv: each formula's score, and its test against the best."""
    summary, formulas = result.summary, result.formulas
    index, column, pairs = "log_loss", "log_loss", summary["pairs"]
    if summary["criterion"] == "stress":
        index, column = "stress", summary["ranked_by"]
        if summary["ranked_on"] == "cleaned" and summary["cleaning"]:
            column, pairs = f"cleaned_{column}", summary["cleaning"]["kept"]
    rows = pd.DataFrame({"formula": formulas["name"], "title": formulas["title"]})
    rows = rows.assign(dataset=source, kind=summary["table_kind"], pairs=pairs)
    for end in ("", "_low", "_high"):
        rows[f"stress{end}"] = np.nan
    for end in ("", "_low", "_high"):
        rows[f"{index}{end}"] = formulas[f"{column}{end}"]
    rows = rows.join(formulas.reindex(columns=["fitted_on", "fitted_through", "flattered"]))

    rivals = rows[~rows["flattered"]] if not rows["flattered"].all() else rows
    best = rivals["formula"].iloc[0]
    leads = _leads(result).query("against == @best").set_index("formula").reindex(rivals["formula"])
    tests = leads.reindex(columns=["difference", "low", "high", "f_test"])
    # Each by its own interval. The ranking's rule for ties would let one erratic formula hide all.
    for name, prefix in (("in_general", ""), ("these_colours", "these_colours_")):
        tests[name] = verdicts(leads[f"{prefix}low"], leads[f"{prefix}high"]).array
    rows["best"] = (rows["formula"] == best) & summary["dv_is_difference"]
    return rows.join(tests, on="formula")


def _leads(result: Comparison) -> pd.DataFrame:
    """Those on the pairs that were ranked."""
    return result.leads[result.leads["data"] == result.summary.get("ranked_on", "raw")]


# --- The verdict over all the sources.


def _why_not_counted(result: Comparison, criterion: str) -> str | None:
    if result.summary["criterion"] != criterion:
        return "it holds decisions, which have no STRESS"
    if not result.summary["dv_is_difference"]:
        return "its data do not follow the colour differences"
    return None if result.summary["generalises_over"] else "its scores have no interval"


def _independent(sources: Sequence[Contents]) -> dict[str, int]:
    """Those that add pairs to the others, each with a number that overlapping ones share."""
    kept = {each.name: each for each in sources}
    # From the largest down, so that the parts count and their whole does not.
    for each in sorted(sources, key=lambda each: -len(each.fingerprints)):
        others = [kept[name].fingerprints for name in kept if name != each.name]
        is_shared = np.isin(each.fingerprints, np.concatenate([[], *others]))
        if is_shared.any() and is_shared.mean() >= _REPEATED:
            del kept[each.name]
    own = list(kept.values())
    couples = [(i, j) for i, j in combinations(range(len(own)), 2) if own[i].overlaps(own[j])]
    groups = linked_groups(np.array(couples, np.int64).reshape(-1, 2), len(own))
    return dict(zip(kept, groups.tolist(), strict=True))


def _overall(
    scores: pd.DataFrame, results: Mapping[str, Comparison], counted: Mapping[str, Contents]
) -> pd.DataFrame:
    """A row for each formula against each other."""
    fair = scores[~scores["fitted_on"] & ~scores["flattered"]]
    is_fair = set(zip(fair["formula"], fair["dataset"], strict=True))
    leads = {
        (source, row["formula"], row["against"]): (row["difference"], row["low"], row["high"])
        for source in counted
        for row in _leads(results[source]).to_dict("records")
    }
    independent = cache(lambda names: _independent([counted[name] for name in names]))
    rows = []
    for one, other in permutations(scores["formula"].unique(), 2):
        row: Json = {"formula": one, "against": other, "datasets": ""}
        if new_to_both := tuple(k for k in counted if {(one, k), (other, k)} <= is_fair):
            groups = independent(new_to_both)
            own = np.array([leads[source, one, other] for source in groups])
            row |= _mean_difference(own, np.array(list(groups.values())))
            words = dict(zip(groups, verdicts(own[:, 1], own[:, 2]), strict=True))
            row["datasets"] = ", ".join(groups)
            for word in ("better", "worse"):
                row[f"{word}_on"] = ", ".join(k for k in groups if words[k] == word)
        rows.append(row)
    overall = pd.DataFrame(rows, columns=OVERALL_COLUMNS)
    return overall.assign(verdict=verdicts(overall["low"], overall["high"]))


def _mean_difference(own: Floats, groups: Integers) -> Json:
    """``own`` has a row for each source: the difference, and the ends of its interval."""
    _, groups, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    weights = 1 / (len(sizes) * sizes[groups])
    difference, low, high = own.T
    mean = float(weights @ difference)
    below, above = (
        np.linalg.norm(np.bincount(groups, weights * half))
        for half in (difference - low, high - difference)
    )
    return {"difference": mean, "low": mean - below, "high": mean + above}


def _standing(name: str, title: str, formula: Formula | None, overall: pd.DataFrame) -> Standing:
    own = overall[overall["formula"] == name]
    fitted_on = None
    if formula and (formula.fitted_on is not None or formula.tuned_on):
        fitted_on = [*(each.name for each in formula.tuned_on), *(formula.fitted_on or ())]
    return {
        "name": name,
        "title": title,
        "is_own": bool(formula and (formula.is_plugin or formula.tuned_on)),
        "fitted_on": fitted_on and list(dict.fromkeys(fitted_on)),
        "better_than": own["against"][own["verdict"] == "better"].tolist(),
        "tied_with": own["against"][own["verdict"] == "not distinct"].tolist(),
        "worse_than": own["against"][own["verdict"] == "worse"].tolist(),
        "untested": own["against"][own["verdict"].isna()].tolist(),
    }


# --- The result.


def _assembled(
    results: Mapping[str, Comparison],
    contents: Mapping[str, Contents],
    chosen: Chosen,
    pooled: Comparison | None,
    warnings: list[str],
) -> DatasetComparison:
    scores = pd.concat([scores_on(*each) for each in results.items()], ignore_index=True)
    # In the order in which they were given, for no one score ranks them.
    places = {
        k: place for place, k in enumerate(dict.fromkeys([*chosen.formulas, *scores["formula"]]))
    }
    scores = scores.sort_values("formula", key=lambda k: k.map(places), kind="stable")
    scores = scores.reset_index(drop=True)

    has_stress = any(each.summary["criterion"] == "stress" for each in results.values())
    criterion = "stress" if has_stress else "log_loss"
    reasons = {name: _why_not_counted(result, criterion) for name, result in results.items()}
    overall = _overall(scores, results, {k: contents[k] for k in results if not reasons[k]})

    entries: list[SourceEntry] = [
        {
            "name": name,
            "table_kind": summary["table_kind"],
            "criterion": summary["criterion"],
            "pairs": summary["pairs"],
            "measurements": summary["measurements"],
            "centres": summary["centres"],
            "observers": summary["observers"],
            "generalises_over": summary["generalises_over"],
            "weights": summary["weights"] if summary.get("ranked_by") != "stress" else None,
            "table_sha256": summary["table_sha256"],
            "experiment": summary["experiment"],
            "cleaning": summary["cleaning"],
            "ranked_on": summary["ranked_on"] if summary["criterion"] == "stress" else "cleaned",
            "files": [[each["source"], each.get("sheet")] for each in summary["inputs"]],
            "overlaps": [k for k in results if k != name and contents[k].overlaps(contents[name])],
            "not_counted": reasons[name],
            "scores": records(scores[scores["dataset"] == name].drop(columns=["dataset", "kind"])),
        }
        for name, summary in ((name, each.summary) for name, each in results.items())
    ]
    titles = scores.drop_duplicates("formula").set_index("formula")["title"]
    standings = [_standing(k, titles[k], chosen.formulas.get(k), overall) for k in titles.index]
    summary = _shared(results, pooled, warnings) | {"datasets": entries, "overall": standings}
    summary.setdefault("criterion", criterion)
    return DatasetComparison(scores, overall, cast(DatasetsSummary, summary), pooled)


def _shared(
    results: Mapping[str, Comparison], pooled: Comparison | None, warnings: list[str]
) -> Json:
    """The keys of every summary, over any of the pooled table's."""
    own: dict[str, Any] = {name: result.summary for name, result in results.items()}

    for name in set(own) & set(datasets()) if pooled is None else ():
        # What is known of the published data need not stand before the answer.
        own[name] = {
            **own[name],
            "notices": [],
            "warnings": own[name]["notices"] + own[name]["warnings"],
        }

    def of_each(key: str) -> list[str]:
        sources: dict[str, list[str]] = {}
        for name, summary in own.items():
            for text in summary[key]:
                sources.setdefault(text, []).append(name)
        return [f"{sentence_list(names)}: {text}" for text, names in sources.items()]

    if pooled:
        summary, notices = pooled.summary, of_each("notices")
        errors = [(each["cleaning"] or {}).get("errors", 0) for each in [summary, *own.values()]]
        if summary["by"]:
            notices = summary["notices"]
        elif errors[0] != sum(errors[1:]):
            notices += [f"Pooled: {text}" for text in summary["notices"]]
        shared = {*warnings, *(text for each in own.values() for text in each["warnings"])}
        of_pooled = [
            k if summary["by"] else f"Pooled: {k}" for k in summary["warnings"] if k not in shared
        ]
        return {
            **summary,
            "notices": notices,
            "warnings": warnings + of_each("warnings") + of_pooled,
        }
    first = next(iter(own.values()))
    return {
        **summary_stamp(),
        "kind": "compare",
        "references": list(dict.fromkeys(k for each in own.values() for k in each["references"])),
        "settings": first["settings"],
        "assumed": of_each("assumed"),
        "inputs": inputs_of(own.values()),
        "notices": of_each("notices"),
        "warnings": warnings + of_each("warnings"),
    }
