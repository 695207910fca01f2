"""Audits of decisions, tolerances and ellipses."""

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, report_of

from chromaudit.audit import audit, simulate_pairs
from chromaudit.fitting import simulate_decisions
from chromaudit.loaders import load


@pytest.fixture(scope="module")
def batches():
    table = simulate_pairs(300, centres=4, noise=0.1, seed=6)
    table["decision"] = np.where(table["dv"] > 1.8, "Fail", "Pass")
    return table[[*COLUMNS[:6], "decision"]].round(2), table["true_dv"]


def test_unlikely_decisions_and_errors_of_record(batches, cli):
    table, size = batches[0].copy(), batches[1]
    assert audit(load(table)).summary["doubts"]["errors"] == 0
    wrong, signed = [size.idxmax(), size.idxmin()], int(table["a2"].abs().idxmax())
    table.loc[wrong, "decision"] = ["Pass", "Fail"]
    table.loc[signed, "a2"] *= -1
    result = audit(load(table))
    assert set(wrong) <= set(result.findings.query("kind == 'unlikely_decision'")["row"])
    assert (result.pairs["verdict"] == "suspect").sum() <= 6
    assert (result.pairs["doubt"][signed], result.summary["stress"]) == ("error", None)
    assert "dv" not in result.pairs
    assert "decisions-against-de" in report_of(result)[1]["charts"]
    for name in ("cleaned.csv", "cleaned.parquet"):
        again = load(f"out/{name}")
        assert (again.attrs["kind"], len(again)) == ("decisions", len(result.cleaned))


def test_a_slid_column_of_decisions(batches):
    table = batches[0].copy()
    table.loc[100:140, "decision"] = np.roll(table.loc[100:140, "decision"], 1)
    slid = audit(load(table)).findings.query("kind == 'slid_dv'")["row"]
    assert len(set(slid) & set(range(100, 141))) >= 35
    assert len(slid) <= 47


@pytest.mark.slow
def test_decisions_in_random_order_are_seldom_called_shifted():
    tables = (simulate_decisions(600, alpha=4, seed=seed) for seed in range(40))
    assert sum("slid_dv" in set(audit(each, jobs=1).findings["kind"]) for each in tables) <= 1


def test_tolerances_are_audited_as_pairs():
    pairs = simulate_pairs(60, centres=4, noise=0.05, seed=7)
    steps = (pairs[["a2", "b2", "L2"]].to_numpy() - pairs[["a1", "b1", "L1"]].to_numpy()) / pairs[
        ["dv"]
    ].to_numpy()
    steps[17] *= 10
    table = pd.DataFrame(steps, columns=["da", "db", "dL"]).assign(
        centre_L=pairs["L1"], centre_a=pairs["a1"], centre_b=pairs["b1"]
    )
    result = audit(load(table), policy="calibrated")
    assert np.flatnonzero(~result.pairs["kept"]).tolist() == [17]
    assert (result.summary["table_kind"], result.summary["notices"]) == ("tolerances", [])


def test_an_ellipse_ten_times_too_large():
    table = load("luo-rigg")[:30].copy()
    table.loc[12, ["g1", "g2", "g4"]] /= 100
    pairs = audit(table, policy="calibrated").pairs
    assert set(pairs["ellipse"][~pairs["kept"]]) == {13}
