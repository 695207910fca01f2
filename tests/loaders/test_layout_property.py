"""Any layout of a known experiment gives that experiment, or is refused."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from records import csv
from support import COLUMNS, sample_pairs, write, write_sheets

from chromaudit.core import InputError
from chromaudit.loaders import read
from chromaudit.loaders.grid import column_letters

OBSERVERS = [["Obs1", "Obs2", "Obs3"], ["Subject 1", "Subject 2"], ["AK", "DL", "LA", "GS"]]
SESSIONS = [[""], ["Session 1", "Session 2"], ["1st", "2nd"], ["Sitzung 1", "Sitzung 2"], [1, 2, 3]]
CONDITIONS = [[""], ["Gap", "No gap"], ["Glossy", "Matt", "Satin"]]
PAIRS = 14


@dataclass
class Experiment:
    rows: list
    merges: list
    said: dict
    """The options that describe the layout outright."""
    colours: np.ndarray
    dv: dict
    """Each condition's means."""
    observers: list


@st.composite
def experiments(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    pairs = sample_pairs(PAIRS, int(rng.integers(1000))).round(2)
    factors = [draw(st.sampled_from(each)) for each in (OBSERVERS, SESSIONS, CONDITIONS)]
    observers, _, conditions = factors
    shape = [len(each) for each in factors]
    seen = (pairs["dv"].to_numpy() * rng.lognormal(0, 0.3, (*shape, PAIRS))).round(2)
    nesting = [k for k in draw(st.permutations(range(3))) if shape[k] > 1]
    columns = [
        tuple(dict(zip(nesting, each, strict=True)).get(k, 0) for k in range(3))
        for each in itertools.product(*(range(shape[k]) for k in nesting))
    ]

    # The headings of the judgements: on one row, or on several, written out or merged.
    style = draw(st.sampled_from(["one row", "repeated", "gaps", "merged"]))
    levels = [[factors[k][column[k]] for column in columns] for k in nesting]
    if style == "one row":
        levels = [["_".join(map(str, own)) for own in zip(*levels, strict=True)]]
    top, left = draw(st.integers(0, 2)), draw(st.integers(0, 2))
    names = ["Pair", *COLUMNS[:6]]
    first = left + len(names)
    merges = []
    for depth, level in enumerate(levels[:-1] if style != "repeated" else []):
        span = int(np.prod([shape[k] for k in nesting[depth + 1 :]]))
        for start in range(0, len(level), span):
            level[start + 1 : start + span] = [""] * (span - 1)
            ends = (column_letters(first + k) for k in (start, start + span - 1))
            merges.append(":".join(f"{letters}{top + depth + 1}" for letters in ends))
    named_row = draw(st.sampled_from([0, len(levels) - 1]))
    header = [
        [*(names if k == named_row else [""] * len(names)), *level]
        for k, level in enumerate(levels)
    ]
    values = np.column_stack([pairs[COLUMNS[:6]], *(seen[column] for column in columns)])
    body = [[f"P{k + 1}", *row] for k, row in enumerate(values.tolist())]

    if draw(st.booleans()):
        header[named_row] += ["Mean"]
        body = [[*row, round(np.mean(row[7:]), 2)] for row in body]
    below = draw(st.sampled_from(["", "mean", "note", "table"]))
    if below == "mean":
        body.append(["Average", *np.mean([row[1:] for row in body], axis=0).round(2)])
    elif below == "note":
        body += [[], ["Judged in a viewing booth"]]
    elif below == "table":
        body += [[], *([""] * 3 + row for row in [*header, *body[:3]])]
    above = [["Observer study"], []][:top] if draw(st.booleans()) else [[]] * top
    rows = [*above, *([""] * left + row for row in header + body)]
    start = top + len(levels) + 1
    said = {
        "header_rows": f"{top + 1}:{start - 1}",
        "rows": f"{start}:{start + PAIRS - 1}",
        "observer_columns": ":".join(column_letters(first + k) for k in (0, len(columns) - 1)),
    }
    dv = dict(zip(conditions, seen.mean(axis=(0, 1)), strict=True))
    return Experiment(rows, merges * (style == "merged"), said, values[:, :6], dv, observers)


def saved(experiment, as_workbook):
    if as_workbook:
        return write_sheets("data.xlsx", {"Data": experiment.rows}, experiment.merges)
    width = max(map(len, experiment.rows))
    return write("data.csv", csv([*row, *[""] * (width - len(row))] for row in experiment.rows))


def assert_is(table, experiment):
    assert len(table) == PAIRS * len(experiment.dv)
    assert set(table["dv_count"]) == {len(experiment.observers)}
    for condition, dv in experiment.dv.items():
        own = table[table["subset"] == condition] if condition else table
        np.testing.assert_allclose(own[COLUMNS[:6]], experiment.colours)
        np.testing.assert_allclose(own["dv"], dv)


PROPERTY = settings(max_examples=60, suppress_health_check=list(HealthCheck))


@pytest.mark.slow
@PROPERTY
@given(experiments(), st.booleans(), st.booleans())
def test_a_layout_gives_its_experiment_or_a_refusal(experiment, as_workbook, names_observers):
    options = {"observer_columns": experiment.observers} if names_observers else {}
    try:
        table = read(saved(experiment, as_workbook), **options).table
    except InputError:
        return
    assert_is(table, experiment)


@pytest.mark.slow
@PROPERTY
@given(experiments(), st.booleans())
def test_explicit_options_describe_any_layout(experiment, as_workbook):
    name = saved(experiment, as_workbook)
    table = read(name, **experiment.said).table
    assert_is(table, experiment)
    assert_is(
        read(name, options=table.attrs["provenance"]["inputs"][0]["reading"]).table, experiment
    )
