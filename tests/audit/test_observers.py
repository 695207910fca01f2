"""What is said of observers where dv is constant, or one judgement is mistyped."""

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_stress

from chromaudit.audit import audit, simulate_pairs
from chromaudit.loaders import load

GRADES = [5, 4.5, 4, 3.5, 3, 2.5, 2, 1.5, 1]
ISO_105_A02 = [0, 0.8, 1.7, 2.5, 3.4, 4.8, 6.8, 9.6, 13.6]
OF_OBSERVERS = {"outlying_observer", "inconsistent_observer"}


@pytest.fixture(scope="module")
def pairs():
    return simulate_pairs(48, centres=2, noise=0.03, seed=3)[COLUMNS].round(2)


def judged(pairs, dv):
    """``dv`` has a row for each observer."""
    each = [pairs.assign(observer=f"O{k}", dv=own) for k, own in enumerate(dv)]
    return pd.concat(each, ignore_index=True)


@pytest.mark.parametrize("observers", ["average", "keep"])
@pytest.mark.parametrize("design", ["constant", "mistyped", "levels"])
def test_a_dv_that_the_design_sets_gives_no_observers_stress(pairs, observers, design):
    dv = np.ones((8, 48)) * (np.ceil(pairs["dv"].to_numpy()) if design == "levels" else 1)
    dv[2, 5] *= 10 if design == "mistyped" else 1
    table = judged(pairs, dv).assign(observer=np.repeat(np.arange(8) % 4, 48).astype(str))
    result = audit(load(table, observers=observers))
    figures = result.summary["observers"]
    assert (figures["inter_stress"], figures["intra_stress"]) == (None, None)
    assert result.observers[["inter_stress", "intra_stress", "scale"]].isna().all(axis=None)
    assert result.observers["judgements"].tolist() == [96] * 4
    (message,) = result.findings.query("check == 'observers'")["message"]
    assert "no STRESS between or within observers" in message


def test_a_constant_subset_does_not_dilute_the_observers_stress(pairs):
    dv = pairs["dv"].to_numpy() * np.random.default_rng(0).lognormal(0, 0.2, (4, 48))
    dv[:, 24:] = 1
    table = judged(pairs.assign(subset=np.repeat(["rated", "matched"], 24)), dv)
    figures = audit(table, checks=["observers"]).summary["observers"]["each"]
    assert figures["O0"]["inter_stress"] == pytest.approx(
        plain_stress(dv[0, :24], dv[:, :24].mean(axis=0))
    )


@pytest.fixture
def grades(pairs):
    exact = np.interp(pairs["dv"], ISO_105_A02, GRADES)[:, None]
    given = exact + np.random.default_rng(1).normal(0, 0.3, (48, 20))
    names = [f"Obs{k}" for k in range(1, 21)]
    return pd.DataFrame(np.clip(np.round(2 * given) / 2, 1, 5), columns=names)


def graded(pairs, grades):
    return load(pairs[COLUMNS[:6]].join(grades), grey_scale="iso105-a02")


def test_one_mistyped_grade_is_blamed_on_neither_the_observer_nor_the_pair(pairs, grades):
    row = int((pairs["dv"] - 1.7).abs().idxmin())
    grades.loc[row, "Obs7"] = 1
    table = graded(pairs, grades)
    result = audit(table)
    (finding,) = result.findings.query("kind == 'outlying_judgement'").itertuples()
    assert finding.row == row
    assert "'Obs7'" in finding.message
    assert not OF_OBSERVERS & set(result.findings["kind"])
    (note,) = result.findings.query("kind == 'stress_from_few_judgements'")["message"]
    assert "'Obs7'" in note
    assert f"pair {row + 1}" in note
    assert result.pairs.loc[row, ["kept", "doubt"]].tolist() == [True, "suspect"]
    # The published method stays as published.
    assert not audit(table, policy="fuzzy").pairs["kept"][row]


def test_one_mistyped_repeat_does_not_make_an_observer_inconsistent(pairs):
    dv = pairs["dv"].to_numpy() * np.random.default_rng(0).lognormal(0, 0.1, (12, 48))
    dv[3, 7] *= 10
    table = judged(pairs, dv).assign(observer=np.repeat(list("ABCDEF") * 2, 48))
    kinds = set(audit(table, checks=["observers"]).findings["kind"])
    assert kinds == {"observer_agreement", "stress_from_few_judgements"}


def test_an_observer_who_misses_a_kind_of_difference_is_still_named(pairs, grades):
    grades.loc[pairs["dv"].nlargest(16).index[::2], "Obs7"] = 5
    findings = audit(graded(pairs, grades)).findings
    (message,) = findings.query("kind == 'outlying_observer'")["message"]
    assert "'Obs7'" in message
    assert "colour vision" in message
