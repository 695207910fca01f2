"""Sources and subsets get their own factor where their scales clearly differ, and only there."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import COLUMNS, plain_stress, samples

from chromaudit.audit import audit, simulate_pairs
from chromaudit.colorimetry import colour_difference
from chromaudit.colorimetry.geometry import step_shares
from chromaudit.fitting import compare, fit, tune
from chromaudit.loaders import load


def factor(table):
    de = colour_difference(*samples(table))
    return de @ de / (de @ table["dv"])


def groups(summary):
    return [each["subsets"] for each in summary["scales"]]


@pytest.fixture
def two_labs():
    table = simulate_pairs(160, centres=4, noise=0.1, seed=30)[COLUMNS]
    return table.assign(subset=np.repeat(["A", "B"], 80))


@pytest.mark.slow
def test_a_file_on_its_own_scale_loses_no_more_pairs_than_on_the_published_one():
    mine = simulate_pairs(120, centres=5, noise=0.1, seed=31)[COLUMNS]
    mine.assign(dv=11 * mine["dv"]).to_csv("mine.csv", index=False)
    table = load(["leeds", "witt", "mine.csv"])
    summary = audit(table).summary
    assert groups(summary) == [["Leeds", "Witt"], ["mine"]]
    assert summary["subsets"]["mine"]["scale"] == pytest.approx(factor(mine) / 11)
    assert summary["subsets"]["mine"]["cleaned"]["dropped"] <= 6
    assert f"{factor(mine) / 11:.3g} for mine" in " ".join(summary["warnings"])

    published = audit(table, policy="fuzzy").summary
    assert (published["settings"]["scale"], len(published["scales"])) == ("global", 1)
    assert published["scale"] == pytest.approx(factor(table))
    assert "pooled here as one" in " ".join(published["warnings"])


@pytest.mark.slow
def test_compare_and_tune_scale_each_source():
    table = load(["leeds", "macadam1974"])
    parts = [rows for _, rows in table.groupby("subset", sort=False)]
    scaled = np.concatenate([factor(rows) * rows["dv"] for rows in parts])
    expected = plain_stress(colour_difference(*samples(table)), scaled)
    result = compare(table, ["ciede2000"], bootstrap=0)
    assert result.formulas["stress"][0] == pytest.approx(expected) == pytest.approx(22.2, abs=0.05)
    assert [each["factor"] for each in result.summary["scales"]] == pytest.approx(
        [*map(factor, parts)]
    )
    assert "1.06 for Leeds; 3.89 for MacAdam 1974" in " ".join(result.summary["warnings"])

    pooled = compare(table, ["ciede2000"], bootstrap=0, settings={"scale": "global"})
    assert pooled.formulas["stress"][0] == pytest.approx(45.9, abs=0.05)
    assert "pooled here as one" in " ".join(pooled.summary["warnings"])
    tuned, apart = (
        tune(table, "cie94", bootstrap=0, settings={"scale": mode}).summary["parameters"]
        for mode in ("auto", "per-subset")
    )
    assert tuned["kL"]["estimate"] == pytest.approx(apart["kL"]["estimate"], rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("times", "scales"), [(1, 1), (1.15, 1), (1.5, 2), (0.02, 2)])
def test_a_subset_needs_a_clear_difference(two_labs, times, scales):
    two_labs.loc[80:, "dv"] *= times
    result = audit(two_labs, checks=["gross"], policy="calibrated")
    assert (len(result.summary["scales"]), result.summary["doubts"]["errors"]) == (scales, 0)
    warnings = " ".join(fit(two_labs, "mle", bootstrap=0).summary["warnings"])
    assert ("on 2 scales" in warnings) == (scales == 2)


def test_subsets_of_one_direction_keep_the_weight_that_tune_seeks(two_labs):
    first, second = samples(two_labs)
    is_lightness = np.arange(160) % 3 == 0
    second = np.where(is_lightness[:, None] == np.array([True, False, False]), second, first)
    dv = colour_difference(first, second, "ciede2000:kL=2")
    table = pd.DataFrame(np.column_stack([first, second, dv]), columns=COLUMNS)
    table["subset"] = np.where(step_shares(first, second)[:, 0] > 0.5, "lightness", "chromatic")
    summary = tune(table, "ciede2000", parameters=["kL"], bootstrap=0).summary
    assert len(summary["scales"]) == 1
    assert summary["parameters"]["kL"]["estimate"] == pytest.approx(2, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("declared", "scales"), [("", 2), ("\n    scale: ours", 1)])
def test_the_manifest_can_put_sources_on_one_scale(declared, scales):
    Path("m.yaml").write_text(
        f"datasets:\n  both:\n    source: {{parts: [leeds, macadam1974]}}{declared}\n"
    )
    summary = compare(load("both", manifest="m.yaml"), ["cie76"], bootstrap=0).summary
    assert len(summary["scales"]) == scales
