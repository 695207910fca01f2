"""The table of ellipses at constant lightness."""

import numpy as np
import pandas as pd
import pytest

from chromaudit.fitting import fit


def pairs_on(g11, g12, g22, g13, noise, seed=0):
    rng = np.random.default_rng(seed)
    da, db, dL = rng.normal(size=(3, 60))
    de = np.sqrt(g11 * da**2 + 2 * g12 * da * db + g22 * db**2 + dL**2 + 2 * g13 * da * dL)
    standard = {"L1": 50.0, "a1": 30.0, "b1": -40.0}
    table = pd.DataFrame({"L2": 50 + dL, "a2": 30 + da, "b2": db - 40}).assign(**standard)
    return table.assign(dv=de * rng.lognormal(0, noise, 60))


def ellipse_of(table, bootstrap):
    fits = fit(table, "mle", exponent=1, bootstrap=bootstrap, clean=False)
    return fits.ellipses.iloc[0], fits


def test_it_is_the_section_and_not_the_projection():
    g11, g12, g22 = 0.5, 0.2, 0.25
    row, fits = ellipse_of(pairs_on(g11, g12, g22, g13=0.3, noise=1e-5), bootstrap=0)
    # The closed forms of Wyszecki and Stiles (1982), for g11 > g22.
    theta = 0.5 * np.arctan(2 * g12 / (g11 - g22)) + np.pi / 2
    major = (g22 + g12 / np.tan(theta)) ** -0.5
    minor = (g11 - g12 / np.tan(theta)) ** -0.5
    names = ["semi_major", "semi_minor", "axis_ratio", "theta", "size", "centre_C", "centre_h"]
    expected = [major, minor, major / minor, np.degrees(theta), np.sqrt(np.pi * major * minor)]
    assert row[names].tolist() == pytest.approx([*expected, 50, 306.87], rel=1e-3)
    assert fits.parameters.set_index("parameter")["estimate"]["a"] > 1.05 * major
    assert np.isnan(row["axis_ratio_low"])


@pytest.mark.slow
@pytest.mark.parametrize("ratio", [1, 2])
def test_the_interval_of_the_ratio_holds_the_truth_even_for_a_circle(ratio):
    rows = [ellipse_of(pairs_on(ratio**-2, 0, 1, 0, 0.15, seed), 200)[0] for seed in range(40)]
    assert sum(row["axis_ratio_low"] <= ratio <= row["axis_ratio_high"] for row in rows) >= 35
