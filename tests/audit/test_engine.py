"""The indexed engine against the dense reference."""

import numpy as np
import pandas as pd
import pytest
from dense import dense_audit
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from support import COLUMNS, sample_pairs, samples, table_of

from chromaudit.audit import audit
from chromaudit.core import parallel

VERDICTS = ["removed_step1", "consistency", "neighbour_weight", "kept", "reason"]


@pytest.fixture(
    autouse=True, scope="module", params=["numpy", pytest.param("compiled", marks=pytest.mark.slow)]
)
def engine(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "compiled":
            patch.setattr(parallel, "MOST_ROWS_UNCOMPILED", 0)
        yield


@pytest.fixture(scope="module")
def com_fuzzy(com, engine):
    return fuzzy(com)


def fuzzy(table, **options):
    return audit(table, checks=["fuzzy"], **options)


def assert_equals_dense(result, table, **parameters):
    pairs = result.pairs
    dense = dense_audit(table, pairs["de"].to_numpy(), pairs["dv_scaled"].to_numpy(), **parameters)
    np.testing.assert_array_equal(pairs["removed_step1"], dense.removed)
    np.testing.assert_array_equal(pairs["neighbours_1_1"], dense.neighbours_1)
    np.testing.assert_array_equal(pairs["neighbours_1_2"], dense.neighbours_2)
    np.testing.assert_allclose(pairs["neighbour_weight"], dense.weight, rtol=0, atol=1e-9)
    np.testing.assert_allclose(pairs["consistency"], dense.consistency, rtol=0, atol=1e-9)
    first, second = result.couples["row_1"], result.couples["row_2"]
    assert len(first) == dense.inconsistent.sum() / 2
    assert dense.inconsistent[first, second].all()
    np.testing.assert_allclose(result.couples["degree_1_1"], dense.rule_1[first, second], atol=1e-9)
    np.testing.assert_allclose(result.couples["degree_1_2"], dense.rule_2[first, second], atol=1e-9)
    return dense


def test_com_equals_dense(com, com_fuzzy):
    dense = assert_equals_dense(com_fuzzy, com)
    subsets = pd.factorize(com["subset"])[0]
    across = (dense.inconsistent & (subsets[:, None] != subsets)).sum() / 2
    assert com_fuzzy.summary["step1"]["cross_subset"]["couples"] == across > 0
    curve = com_fuzzy.summary["step1"]["couples_above"]
    assert curve["rule_1_2"] == [(dense.rule_2 > level).sum() / 2 for level in curve["threshold"]]


@st.composite
def awkward_tables(draw):
    """Few standards and few directions, so that ties, duplicates and collinear pairs abound."""
    coordinate = st.integers(-12, 12).map(lambda k: k / 4) | st.sampled_from([-30.0, 30.0])
    standards = draw(
        st.lists(st.tuples(coordinate, coordinate, coordinate), min_size=1, max_size=4)
    )
    row = st.tuples(
        st.sampled_from(standards),
        st.sampled_from([(1, 0, 0), (-1, 0, 0), (0, 1, 0), (0.6, 0, 0.8), (1, 1, -1)]),
        st.sampled_from([0, 0.3, 0.7, 1.1, 2.3, 4.1]),
        st.sampled_from([0, 0.45, 1.05, 1.3, 2.9, 5.3]),
        st.booleans(),
    )
    rows = []
    for standard, direction, length, dv, swap in draw(st.lists(row, min_size=1, max_size=70)):
        first = np.add(standard, (50, 10, -10))
        second = first + length * np.array(direction)
        rows.append([*second, *first, dv] if swap else [*first, *second, dv])
    table = table_of(rows)
    assume((np.ptp(samples(table), axis=0).any(axis=1) & (table["dv"] > 0)).any())
    return table


@pytest.mark.slow
@settings(max_examples=120)
@given(awkward_tables(), st.sampled_from(["ciede2000", "cie76", "cie94"]))
@example(table_of([[50, 0, 0, 51, 0, 0, 1]]), "ciede2000")
@example(table_of([[20, 0, 0, 21, 0, 0, 1], [80, 0, 0, 81, 0, 0, 4]]), "ciede2000")
def test_awkward_tables_equal_dense(table, formula):
    assert_equals_dense(fuzzy(table, formula=formula), table)


def test_every_parameter_reaches_the_engine():
    table = sample_pairs(400, spread=5)
    step1 = {"distance": [2, 7], "very_small": [0.1, 1.5], "not_small": [0.3, 1], "threshold": 0.3}
    step2 = {"distance": [0.5, 6], "similar_dv": [0.2, 1], "min_weight": 4, "min_neighbours": 2}
    result = fuzzy(table, settings={"step1": step1, "step2": step2 | {"neighbour_similarity": 0.6}})
    dense = assert_equals_dense(
        *(result, table),
        **{"near": (2, 7), "very_small": (0.1, 1.5), "not_small": (0.3, 1), "threshold": 0.3},
        **{"far": (0.5, 6), "similar": (0.2, 1), "min_weight": 4, "min_neighbours": 2},
        strong=0.6,
    )
    assert 0 < dense.removed.sum() < np.isnan(dense.consistency).sum() < len(table)


def test_an_exact_tie_removes_both():
    table = table_of([[50, 0, 0, 53, 0, 0, 1.5], [50, 0, 0, 53, 0, 0, 4.5]])
    result = fuzzy(table, formula="cie76", scale="none")
    assert result.pairs["removed_step1"].all()
    assert result.couples["tie"].tolist() == [True]
    assert result.cleaned.empty
    assert result.summary["cleaned"]["stress"] is None


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 3, 8])
def test_no_bit_depends_on_threads_or_row_order(com, com_fuzzy, jobs):
    shuffled = fuzzy(com.sample(frac=1, random_state=jobs), jobs=jobs)
    pd.testing.assert_frame_equal(
        shuffled.pairs.sort_index()[VERDICTS], com_fuzzy.pairs[VERDICTS], check_exact=True
    )
    for key in ("scale", "stress", "mse", "step1", "step2", "cleaned"):
        assert shuffled.summary[key] == com_fuzzy.summary[key]


def test_sample_order_does_not_matter_to_a_symmetric_formula(com, com_fuzzy):
    swapped = com.copy()
    swapped.loc[::2, COLUMNS[:6]] = com.loc[::2, COLUMNS[3:6] + COLUMNS[:3]].to_numpy()
    pd.testing.assert_frame_equal(fuzzy(swapped).pairs[VERDICTS], com_fuzzy.pairs[VERDICTS])


def test_a_capped_list_of_couples_changes_no_verdict(com, com_fuzzy):
    capped = fuzzy(com, settings={"step1": {"max_couples": 100}})
    assert 67 <= len(capped.couples) <= 100 < len(com_fuzzy.couples)
    assert capped.summary["step1"]["couples"] == len(com_fuzzy.couples)
    assert "max_couples" in capped.summary["warnings"][0]
    pd.testing.assert_frame_equal(capped.pairs, com_fuzzy.pairs)
