import numpy as np
import pandas as pd
import pytest

from chromaudit.colorimetry.grouping import (
    centre_codes,
    colour_centres,
    copies_note,
    copy_weights,
    number_measurements,
)
from chromaudit.loaders import load

COLUMNS = ["L1", "a1", "b1", "L2", "a2", "b2", "dv"]


def around(centre, count, seed=0):
    rng = np.random.default_rng(seed)
    steps = rng.normal(size=(count, 3))
    first = np.tile(centre, (count, 1))
    dv = np.linalg.norm(steps, axis=1)
    return pd.DataFrame(np.column_stack([first, first + steps, dv]), columns=COLUMNS)


def reversed_rows(table):
    return table[["L2", "a2", "b2", "L1", "a1", "b1", "dv"]].set_axis(COLUMNS, axis=1)


def mirrored_rows(table):
    return table.assign(**{f"{k}2": 2 * table[f"{k}1"] - table[f"{k}2"] for k in "Lab"})


def test_rit_dupont_is_156_measurements_at_19_centres():
    table = load("rit-dupont")
    measurements = number_measurements(table)
    assert measurements.tolist() == [*range(156), *range(156)]
    assert copy_weights(measurements).sum() == 156
    assert "312 rows hold 156 measurements" in copies_note(measurements)[0]
    assert sorted(colour_centres(table).value_counts()) == [14] * 10 + [18] * 8 + [28]
    assert number_measurements(table.round(2)).max() == 155


@pytest.mark.parametrize(
    "copy",
    [pd.DataFrame.copy, reversed_rows, mirrored_rows, lambda t: reversed_rows(mirrored_rows(t))],
)
def test_each_kind_of_copy_shares_its_number(copy):
    table = around([50.0, 20, -10], 12)
    both = pd.concat([table, copy(table)], ignore_index=True)
    assert number_measurements(both).tolist() == [*range(12), *range(12)]
    assert number_measurements(both.assign(observer=["a"] * 12 + ["b"] * 12)).max() == 23
    both.loc[12:, "dv"] *= 1.01
    assert copies_note(number_measurements(both)) == []


def test_equal_ratings_of_a_pair_judged_many_times_are_not_copies():
    table = pd.concat([around([50.0, 20, -10], 12)] * 5, ignore_index=True)
    table["dv"] = np.random.default_rng(1).integers(1, 5, len(table))
    assert number_measurements(table).max() == 59


def test_the_even_steps_of_a_scale_are_not_mirror_images():
    lightness = np.arange(20.0, 80.0, 5)
    scale = pd.DataFrame({"L1": lightness, "L2": lightness + 5, "dv": 1.0})
    assert number_measurements(scale.assign(a1=0.0, b1=0.0, a2=0.0, b2=0.0)).max() == 11


def test_a_label_is_one_centre_only_where_the_subsets_put_it_at_one_colour():
    places = [("A", "1", [44.0, 37, 23]), ("B", "1", [56.0, -32, 0])]
    places += [("A", "grey", [62.0, 0, 0]), ("B", "grey", [61.0, 0.5, 0])]
    table = pd.concat(
        [around(lab, 8).assign(subset=subset, centre=name) for subset, name, lab in places]
    )
    assert centre_codes(table).tolist() == [0] * 8 + [1] * 8 + [2] * 16
    assert centre_codes(table[::-1]).tolist() == centre_codes(table)[::-1].tolist()


def test_other_subsets_do_not_cut_up_a_subsets_centres():
    table = load("com")
    rit = (table["subset"] == "RIT-DuPont").to_numpy()
    assert colour_centres(table)[rit].nunique() == 19
    codes = pd.Series(centre_codes(table))
    assert (codes.groupby(colour_centres(table).to_numpy()).nunique() == 1).all()
    # All four experiments have CIE's red.
    assert table["subset"].groupby(codes).nunique().max() == 4
