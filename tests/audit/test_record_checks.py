import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_stress

from chromaudit.audit import audit, simulate_pairs
from chromaudit.colorimetry.grouping import number_measurements
from chromaudit.loaders import load

XYZ = ["X1", "Y1", "Z1", "X2", "Y2", "Z2"]


def found(table, check):
    return audit(table, checks=[check]).findings


@pytest.fixture
def clean():
    return simulate_pairs(1000, centres=25, noise=0.06, seed=51)


@pytest.mark.slow
def test_clean_data_give_only_notes(clean):
    findings = audit(clean).findings
    assert set(findings.query("check != 'fuzzy'")["severity"]) == {"note"}


@pytest.mark.slow
def test_duplicates(com, pairs):
    in_com = found(com, "duplicates")
    is_mirrored = in_com["kind"] == "mirrored_duplicate"
    assert in_com["subset"][~is_mirrored].value_counts().to_dict() == {"Leeds": 66, "BFD-P": 7}
    # Berns et al. (1991) measured 156 tolerances, and COM gives each in both directions.
    mirrored = in_com[is_mirrored & (in_com["subset"] == "RIT-DuPont")]
    assert (len(mirrored), set(mirrored["severity"])) == (156, {"note"})
    copies = (in_com["kind"] != "conflicting_duplicate").sum()
    assert len(com) - copies == number_measurements(com).max() + 1
    reverse = pairs.iloc[[1]].set_axis([*COLUMNS[3:6], *COLUMNS[:3], "dv"], axis=1)
    extra = [pairs.iloc[[0]], reverse, pairs.iloc[[2]].assign(dv=9.0)]
    findings = found(pd.concat([pairs, *extra]), "duplicates")
    assert findings[["kind", "row", "related_row"]].to_numpy().tolist() == [
        ["exact_duplicate", 60, 0],
        ["reversed_duplicate", 61, 1],
        ["conflicting_duplicate", 62, 2],
    ]


def test_impossible_colours(pairs):
    pairs.loc[0, "L1"] = -45
    pairs.loc[1, ["L2", "a2", "b2"]] = [20, 0, 120]
    pairs.loc[2, "L1"] = 450
    pairs.loc[3, ["L1", "a1", "b1"]] = [95, 60, -40]
    kinds = found(pairs, "colours").set_index("row")["kind"].to_dict()
    assert kinds == dict(enumerate(["impossible_colour"] * 2 + ["unusual_colour"] * 2))


def test_slips_are_offered_and_never_applied(clean):
    table = clean.copy()
    swapped = table.index[table["L2"].between(70, 72) & (table["dv"] < 2)][0]
    signed = table.index[table["a2"] > 20][0]
    text = f"{table['L2'][swapped]:.3f}"
    table.loc[swapped, "L2"] = float(text[1] + text[0] + text[2:])
    table.loc[signed, "a2"] *= -1
    table.loc[500, "dv"] *= 10
    result = audit(table, checks=["slips"])
    offers = result.findings.set_index("row")
    for row, column, kind in (
        (swapped, "L2", "transposed_digits"),
        (signed, "a2", "sign"),
        (500, "dv", "decimal_point"),
    ):
        assert offers["kind"][row] == kind
        assert offers["value"][row] == pytest.approx(clean[column][row])
    pd.testing.assert_frame_equal(result.cleaned[COLUMNS], table[COLUMNS])


@pytest.mark.parametrize("printed_as", ["XYZ", "xyY"])
def test_witts_misprinted_sample_is_found(printed_as):
    table = load("witt")[[*XYZ, "dv"]].copy()
    rows = set()
    for x, y, z in (XYZ[:3], XYZ[3:]):
        yellow = np.isclose(table[y], 69.62) & np.isclose(table[x], 63.125, atol=0.01)
        table.loc[yellow, [y] if printed_as == "XYZ" else [x, y, z]] *= 32.93 / 69.62
        rows |= set(np.flatnonzero(yellow))
    findings = found(load(table, white="94.81,100,107.33"), "samples")
    findings = findings[~findings["row"].isin(found(load("witt"), "samples")["row"])].reset_index()
    assert set(findings["row"]) == rows != set()
    assert "in place of 32.93" in findings["message"][0]
    assert float(findings["message"][0].split("were about ")[1][:4]) == pytest.approx(69.62, abs=1)


def test_a_wrong_standard_with_many_pairs_is_found(clean):
    clean.loc[clean["centre"] == "3", "L1"] += 12
    findings = found(clean, "samples")
    assert set(findings["row"]) == set(np.flatnonzero(clean["centre"] == "3"))
    assert "L* were about" in findings["message"][0]


def test_a_subset_on_another_scale(clean):
    other = np.arange(1000) % 4 == 0
    clean["subset"], clean["dv"] = np.where(other, "b", "a"), clean["dv"] * np.where(other, 1.4, 1)
    (finding,) = found(clean, "scale").itertuples()
    assert (finding.kind, finding.subset) == ("subset_scale", "b")
    assert 1.25 < finding.low < 1.4 < finding.high < 1.55
    assert audit(clean, checks=["scale"], scale="per-subset").findings.empty


def test_a_centre_on_another_scale(clean):
    clean.loc[clean["centre"] == "7", "dv"] *= 2.2
    (finding,) = found(clean, "scale").itertuples()
    assert "centre 7 " in finding.message
    assert finding.low < 2.2 < finding.high


@pytest.mark.parametrize("observers", ["average", "keep"])
def test_observers(pairs, observers):
    rng = np.random.default_rng(0)
    noise = dict.fromkeys("ABCDEF", 0.1) | {"G": 0.6}
    table = pd.concat(
        pairs.assign(observer=name, dv=pairs["dv"] * rng.lognormal(0, sd, 60))
        for name, sd in noise.items()
        for _ in range(2)
    )
    result = audit(load(table.reset_index(drop=True), observers=observers), checks=["observers"])
    judged = table["dv"].to_numpy().reshape(7, 2, 60)
    figures = result.summary["observers"]["each"]["A"]
    assert figures["inter_stress"] == pytest.approx(
        plain_stress(judged[0].mean(0), judged.mean((0, 1)))
    )
    assert figures["intra_stress"] == pytest.approx(
        np.mean([plain_stress(session, judged[0].mean(0)) for session in judged[0]])
    )
    warned = result.findings.query("severity == 'warning'")
    assert set(warned["kind"]) == {"outlying_observer", "inconsistent_observer"}
    assert warned["message"].str.contains("'G'").all()
    quoted = f"{result.summary['observers']['each']['G']['inter_stress']:.1f}"
    assert quoted in warned["message"].iloc[0]


def test_coverage_names_what_cannot_be_checked():
    table = simulate_pairs(300, centres=1, seed=52)
    table.loc[299, COLUMNS] = [92, -10, 90, 80, -10, 70, 9]
    result = audit(table, checks=["coverage"])
    assert not result.pairs["checkable"][299]
    assert result.pairs["checkable"].mean() > 0.9
    thin = result.findings.query("kind.str.startswith('thin')")["message"].str.cat()
    assert "light yellow" in thin
    assert result.pairs["verdict"][299] == "uncheckable"
